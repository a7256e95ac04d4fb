import gc
import inspect
import math
import weakref

import mesa
import numpy as np
import pytest
from scipy import stats
from support import ZOO, Alternating, design, with_junction

import ssbio_abm as ssb

pytestmark = pytest.mark.filterwarnings("error::FutureWarning", "error::DeprecationWarning")


@pytest.mark.parametrize(
    ("name", "feed"), [("faulty", None), ("landing", 7), ("timed", None), ("all lost", 50)]
)
def test_no_filament_goes_missing_at_any_step(name, feed):
    model = ssb.FilamentModel(ZOO[name](), filaments=200, feed=feed, random_seed=1)
    while model.running:
        model.step()
        assert set(model.agents) == set(model.moving)
    frame = model.datacollector.get_model_vars_dataframe()
    assert len(frame) == model.steps
    assert frame["launched"].equals(frame["moving"] + frame["exited"] + frame["lost"])
    assert frame["counts"].map(sum).equals(frame["exited"])
    assert frame.iloc[-1][["launched", "moving", "finished"]].tolist() == [200, 0, True]


def test_a_filament_crosses_one_junction_per_step():
    model = ssb.FilamentModel(design(), filaments=6, feed=2, random_seed=1)
    for _ in range(4):
        model.step()
    assert [(f.unique_id, f.node[0]) for f in model.moving] == [
        (1, 4),
        (2, 4),
        (3, 3),
        (4, 3),
        (5, 2),
        (6, 2),
    ]
    begun = [filament.path.nodes for filament in model.moving]
    assert model.result().filaments == 0
    model.run_model()
    assert [
        path.nodes[: len(nodes)] for path, nodes in zip(model.result().paths, begun, strict=True)
    ] == begun


def test_a_running_model_sees_a_change():
    grid = ssb.Grid([3])
    model = ssb.FilamentModel(grid, filaments=100, feed=50, random_seed=1)
    model.step()
    grid[0, 0] = ssb.PassJunction(loss=1)
    model.run_model()
    assert (model.exited, model.lost) == (50, 50)


def test_feed_and_timing_leave_the_paths_alone():
    grid = ZOO["landing and faulty"]()
    timed = grid.copy(timing=ssb.Timing(feed_rate=20, speed_spread=2))
    bits = []
    for chip, feed in ((grid, None), (grid, 13), (timed, None)):
        model = ssb.FilamentModel(chip, 500, feed=feed, random_seed=4)
        model.run_model()
        bits.append(model.result().paths.bits.tolist())
    assert bits[0] == bits[1] == bits[2]


@pytest.mark.parametrize("processes", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_batch_run_replicates_differ_and_reruns_match(processes):
    def batch():
        parameters = {"grid": design(), "filaments": 300, "random_seed": [1, 2, 3]}
        rows = mesa.batch_run(
            ssb.FilamentModel, parameters, number_processes=processes, display_progress=False
        )
        assert [row["exited"] for row in rows] == [300] * 3
        return {row["random_seed"]: row["counts"] for row in rows}

    first = batch()
    assert len(set(first.values())) == 3
    assert batch() == first
    assert first[1] == tuple(ssb.simulate(design(), 300, seed=1, engine="mesa").counts)


def test_mesas_own_replicates_differ():
    how = (
        {"rng": [1, 2]}
        if "rng" in inspect.signature(mesa.batch_run).parameters
        else {"iterations": 2}
    )
    rows = mesa.batch_run(ssb.FilamentModel, {"grid": design()}, display_progress=False, **how)
    assert rows[0]["counts"] != rows[1]["counts"]
    assert (
        len({ssb.FilamentModel(design(), random_seed=1, rng=n).random_seed for n in (1, 1, 2)}) == 2
    )


def test_simulate_leaves_nothing_large_behind():
    """Mesa 3.3 keeps every model that had agents."""
    grid = design()
    ssb.simulate(grid, 10, engine="mesa")
    reference = weakref.ref(grid.graph)
    del grid
    gc.collect()
    assert reference() is None


def test_a_run_prints_what_became_of_its_filaments():
    run = ssb.simulate(ssb.Grid([2], split_ratio=1), 1200, seed=1)
    assert str(run).splitlines()[0] == "1,200 simulated filaments, mesa engine, seed 1"
    assert dict(run.summary().facts)["counts by exit"] == "2: 1,200"
    assert dict(ssb.simulate(ZOO["all lost"](), 9).summary().facts)["lost"] == "9"
    crowded = ssb.simulate(design(), 10**6, seed=1, engine="counts")
    assert f"11: {crowded.counts[11]:,}" in dict(crowded.summary().facts)["busiest exits"]


def test_memory_belongs_to_one_position_and_one_run():
    junction = Alternating()
    grid = with_junction(ssb.Grid([1, 1]), slice(None), junction)
    for _ in range(2):
        model = ssb.FilamentModel(grid, 8, random_seed=1)
        model.run_model()
        assert model.counts == (2, 4, 2)
        assert [len(model.junction_at(*place).seen) for place in grid.replaced] == [8, 4, 4]
    assert junction.seen == []


@pytest.mark.parametrize(("turn", "lost"), [(None, 5), (1, 0), ("down", None), (2, None)])
def test_what_route_may_return(turn, lost):
    class Fixed(ssb.Junction):
        def route(self, filament, rng):
            return turn

    grid = with_junction(ssb.Grid([1]), 0, Fixed())
    if lost is None:
        with pytest.raises(ssb.InputError, match="Fixed.route"):
            ssb.simulate(grid, 5)
    else:
        assert ssb.simulate(grid, 5).lost == lost


def timed_frame(**timing):
    grid = ssb.Grid([2, 5], 0.05, loss=0.02, timing=ssb.Timing(**timing))
    run = ssb.simulate(grid, 4000, seed=1)
    return run, run.paths.to_frame()


def test_transit_times_are_length_over_speed():
    run, frame = timed_frame(speed_spread=1.5, channel_length=7)
    lengths = [7 * sum(math.sqrt(2) if turn else 1 for turn in path.turns) for path in run.paths]
    np.testing.assert_allclose(
        frame["end_time"] - frame["start_time"], lengths / frame["speed"], atol=1e-9
    )
    assert frame["lost"].any()
    assert run.duration == frame["end_time"].max()


def test_arrivals_are_poisson_and_speeds_gamma():
    """Two KS tests with false-alarm rates of 1e-4, each of which a wrong scale fails."""
    _, frame = timed_frame(feed_rate=4, speed_spread=1)
    for sample, law, scale in (
        (np.diff(frame["start_time"]), stats.gamma(1), 1 / 4),
        (frame["speed"], stats.gamma(25), 1 / 5),
    ):
        assert (
            stats.kstest(sample / scale, law.cdf).pvalue
            > 1e-4
            > stats.kstest(sample / scale / 1.2, law.cdf).pvalue
        )


def test_events_run_in_time_order():
    grid = ssb.Grid([2, 3], timing=ssb.Timing(feed_rate=10, speed_spread=2))
    grid[3, 2] = Alternating()
    model = ssb.FilamentModel(grid, 400, random_seed=1)
    model.run_model()
    seen = model.junction_at(3, 2).seen
    assert len(seen) > 50
    assert seen == sorted(seen)


def test_a_wearing_junction_errs_as_its_closed_form_says():
    """The tolerance is 4.5 standard deviations (false alarms: 1e-5); no wear would give 400."""
    grid = with_junction(ssb.Grid([2], split_ratio=0), (1, 0), ssb.WearingJunction(0.1, 1e-4))
    chances = 0.1 + 1e-4 * np.arange(4000)
    spread = math.sqrt((chances * (1 - chances)).sum())
    assert ssb.simulate(grid, 4000, seed=1).counts[1] == pytest.approx(
        chances.sum(), abs=4.5 * spread
    )


def test_a_crowded_junction_errs_exactly_after_short_gaps():
    grid = ssb.Grid([2], split_ratio=0, timing=ssb.Timing(feed_rate=2))
    grid[1, 0] = ssb.CrowdedJunction(error=0, crowded_error=1, window=0.3)
    frame = ssb.simulate(grid, 500, seed=1).paths.to_frame()
    assert frame["errors"].tolist() == (frame["start_time"].diff() <= 0.3).astype(int).tolist()


def test_simulate_leaves_a_users_model_whole_and_lets_it_be_freed():
    models = []

    class Noting(ssb.FilamentModel):
        def __init__(self, grid, filaments, **kwargs):
            super().__init__(grid, filaments, **kwargs)
            self.note = "mine"
            models.append(self)

    run = ssb.simulate(design(), 20, seed=1, model_class=Noting)
    assert (models[0].note, models[0].counts) == ("mine", tuple(run.counts))
    reference = weakref.ref(models.pop())
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("name", ["random_seed", "seed", "rng"])
def test_a_seed_may_come_as_text_and_under_mesas_names(name):
    seeds = [ssb.FilamentModel(design(), **{name: seed}).random_seed for seed in (8, "8", " 8 ")]
    assert seeds == [8, 8, 8]
    assert len({ssb.FilamentModel(design(), **{name: ""}).random_seed for _ in range(2)}) == 2
    with pytest.raises(ssb.InputError):
        ssb.FilamentModel(design(), **{name: "eight"})
    with pytest.raises(TypeError, match="sed"):
        ssb.FilamentModel(design(), sed=8)


def test_batch_run_keeps_a_swept_seed():
    parameters = {"grid": design(), "filaments": 5, "seed": [4, 5]}
    rows = mesa.batch_run(ssb.FilamentModel, parameters, display_progress=False)
    assert [(row["seed"], row["random_seed"]) for row in rows] == [(4, 4), (5, 5)]
