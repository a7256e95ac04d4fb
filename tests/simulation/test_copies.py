"""Copies of a running model, and what a run leaves alone in its process."""

import copy
import gc
import pickle
import random
import subprocess
import sys

import mesa
import numpy as np
import pytest
from support import Alternating, design, with_junction

import ssbio_abm as ssb
from ssbio_abm.errors import FrozenError

pytestmark = pytest.mark.filterwarnings("ignore:The use of the `seed`:FutureWarning")
both_ways = pytest.mark.parametrize(
    "timing", [None, ssb.Timing(feed_rate=3, speed_spread=1)], ids=["stepped", "timed"]
)
copiers = pytest.mark.parametrize(
    "copied",
    [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))],
    ids=["deep", "pickle"],
)


class Dividing(ssb.Filament):
    def step(self):
        super().step()
        if self.random.random() < 0.01:
            self.divide()


def after(steps, grid, filaments=60, **options):
    feed = None if grid.timing else 6
    model = ssb.FilamentModel(grid, filaments, feed=feed, random_seed=1, **options)
    for _ in range(steps):
        model.step()
    return model


def future(model):
    model.run_model()
    return {name: part.tolist() for name, part in model.result().paths.arrays().items()}


@both_ways
@copiers
def test_a_copy_goes_on_as_the_model_does(timing, copied):
    grid = with_junction(design().copy(landing=0.1, timing=timing), (2, 2), Alternating())
    model = after(5, grid, filament_class=Dividing, agent_reporters={"number": "number"})
    twin = copied(model)
    assert mesa.Agent(twin).unique_id == mesa.Agent(model).unique_id
    assert future(twin) == future(model)
    assert twin.junction_at(2, 2).seen == model.junction_at(2, 2).seen != []
    for table in ("get_model_vars_dataframe", "get_agent_vars_dataframe"):
        assert getattr(twin.datacollector, table)().equals(getattr(model.datacollector, table)())


@copiers
def test_a_tall_grid_is_copied_without_recursing_down_it(copied):
    model = ssb.FilamentModel(ssb.Grid([200], 0.01), 3, feed=1, random_seed=1)
    for _ in range(200):
        model.step()
    assert future(copied(model)) == future(model)


@both_ways
@copiers
def test_a_copy_follows_its_own_grid(timing, copied):
    model = after(5, design().copy(timing=timing))
    twin = copied(model)
    twin.grid[12] = ssb.PassJunction(loss=1)
    twin.run_model()
    model.run_model()
    assert (twin.lost, model.lost) == (60, 0)


@both_ways
def test_a_new_random_seed_is_the_seed_of_the_run(timing):
    grid = design().copy(timing=timing)
    model = ssb.FilamentModel(grid, 60, random_seed=1)
    model.random_seed = 5
    assert future(model) == future(ssb.FilamentModel(grid, 60, random_seed=5))
    assert model.result().seed == 5


def test_a_result_keeps_the_chip_that_was_simulated():
    grid = design()
    model = ssb.FilamentModel(grid, 20)
    model.run_model()
    grid[3] = ssb.PassJunction(loss=1)
    assert not model.result().grid.replaced


def test_a_model_keeps_its_number_of_filaments():
    model = after(1, design())
    model.filaments = 30
    with pytest.raises(FrozenError):
        model.run_model()


def test_a_model_stays_on_its_grid():
    model = after(1, design())
    model.grid = design()
    with pytest.raises(FrozenError):
        model.step()


def test_a_change_elsewhere_leaves_a_junctions_memory():
    model = after(3, with_junction(design(), 0, Alternating()))
    model.grid[9] = ssb.PassJunction()
    assert len(model.junction_at(0, 0).seen) == 18
    model.grid[0] = Alternating()
    assert model.junction_at(0, 0).seen == []


RESEEDS = {
    "reset_rng": lambda model, seed: model.reset_rng(seed),
    "reset_randomizer": lambda model, seed: model.reset_randomizer(seed),
    "random.seed": lambda model, seed: model.random.seed(seed),
    "rng =": lambda model, seed: setattr(model, "rng", np.random.default_rng(seed)),
    "random =": lambda model, seed: setattr(model, "random", random.Random(seed)),
}


@both_ways
@pytest.mark.parametrize("how", RESEEDS)
def test_reseeding_a_copy_changes_its_future_and_not_its_past(timing, how):
    model = after(4, design().copy(landing=0.2, timing=timing))
    begun = {filament.number: filament.path.nodes for filament in model.moving}
    twins = [copy.deepcopy(model) for _ in range(3)]
    for twin, seed in zip(twins, (7, 7, 8), strict=True):
        RESEEDS[how](twin, seed)
    twins[1] = copy.deepcopy(twins[1])
    first, same, other, original = map(future, (*twins, model))
    assert first == same
    for name in ("bits", "starts", *(["times"] if timing else [])):
        assert other[name] != first[name] != original[name]
    assert [first["bits"][n] for n in begun] != [original["bits"][n] for n in begun]
    paths = twins[0].result().paths
    assert all(paths[number].nodes[: len(nodes)] == nodes for number, nodes in begun.items())
    assert not timing or np.all(np.diff(paths.times[:, 0]) > 0)


def test_a_model_reseeded_before_it_starts_records_the_seed_that_repeats_it():
    model = ssb.FilamentModel(design(), 100, random_seed=1)
    model.reset_rng(5)
    model.run_model()
    assert model.counts == tuple(ssb.simulate(design(), 100, seed=model.result().seed).counts)
    assert model.random_seed != 1


def test_garbage_collection_stays_on():
    class Looking(ssb.Filament):
        def step(self):
            assert gc.isenabled()
            super().step()

    assert ssb.simulate(design(), 2, filament_class=Looking).counts.sum() == 2


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, "forkserver"])
def test_simulate_leaves_the_start_method_alone(method):
    code = f"""
import multiprocessing, ssbio_abm as ssb
multiprocessing.set_start_method({method!r}, force=True)
assert ssb.simulate(ssb.Grid([2]), 5).engine == "mesa"
assert multiprocessing.get_start_method(allow_none=True) == {method!r}
"""
    subprocess.run([sys.executable, "-c", code], check=True)
