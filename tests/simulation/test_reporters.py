"""Reporters, and what ``batch_run`` makes of them."""

import inspect

import mesa
import pytest
from support import design

import ssbio_abm as ssb
from ssbio_abm.errors import gathered_warnings

pytestmark = pytest.mark.filterwarnings("error::FutureWarning", "error::DeprecationWarning")

CHIPS = {
    "at once": {"grid": design().copy(loss=0.02)},
    "fed": {"grid": design().copy(loss=0.02), "feed": 7},
    "timed": {"grid": design().copy(loss=0.02, timing=ssb.Timing(speed_spread=1))},
    "one step": {"grid": ssb.Grid([1])},
}


class CollectingFirst(ssb.FilamentModel):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.datacollector.collect(self)


class CollectingAlways(CollectingFirst):
    def step(self):
        super().step()
        self.datacollector.collect(self)


class Bystander(mesa.Agent):
    pass


def agents(model):
    return len(model.agents)


def batch(model_class, parameters, **options):
    return mesa.batch_run(model_class, parameters, display_progress=False, **options)


@pytest.mark.parametrize("chip", CHIPS)
def test_an_agent_reporter_sees_each_filament_once_as_it_finishes(chip):
    reporters = {"number": "number", "exit": "exit", "time": "time", "end": lambda f: f.node}
    model = ssb.FilamentModel(**CHIPS[chip], filaments=40, agent_reporters=reporters, random_seed=1)
    model.run_model()
    frame = model.datacollector.get_agent_vars_dataframe().sort_values("number")
    paths = model.result().paths
    assert frame["end"].tolist() == [path.nodes[-1] for path in paths]
    assert frame["exit"].fillna(-1).tolist() == paths.exits.tolist()
    assert paths.times is None or frame["time"].tolist() == paths.times[:, 1].tolist()
    steps = model.datacollector.get_model_vars_dataframe()
    reported = [
        (frame.index.get_level_values("Step") <= step + 1).sum() for step in range(model.steps)
    ]
    assert reported == (steps["exited"] + steps["lost"]).tolist()


@pytest.mark.parametrize("period", [-1, 1, 7])
@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("model_class", [ssb.FilamentModel, CollectingFirst, CollectingAlways])
def test_batch_run_ends_with_a_row_for_each_filament(model_class, chip, period):
    parameters = CHIPS[chip] | {"filaments": 40, "random_seed": 1}
    run = ssb.simulate(parameters["grid"], 40, seed=1)
    last = batch(model_class, parameters, data_collection_period=period)[-1]
    assert (last["counts"], last["finished"]) == (tuple(run.counts), True)
    parameters |= {"model_reporters": [{"agents": agents}], "agent_reporters": [{"n": "number"}]}
    rows = batch(model_class, parameters, data_collection_period=period)
    final = [row for row in rows if "n" in row]
    assert sorted(row["n"] for row in final) == list(range(40))
    assert {(row["counts"], row["agents"], row["finished"]) for row in final} == {
        (tuple(run.counts), 0, True)
    }


def test_a_step_has_one_row_and_the_first_one_stays():
    model = CollectingAlways(grid=design(), filaments=5)
    model.run_model()
    frame = model.datacollector.get_model_vars_dataframe()
    assert frame["clock"].tolist() == list(range(model.steps + 1))


def test_a_run_that_is_cut_short_says_so():
    (row,) = batch(CollectingFirst, {"grid": design(), "filaments": 5}, max_steps=4)
    assert (row["finished"], row["moving"]) == (False, 5)


@pytest.mark.parametrize("given", [{}, {"random_seed": [1, 2]}])
def test_each_row_has_the_seed_that_repeats_it(given):
    has_rng = "rng" in inspect.signature(mesa.batch_run).parameters
    how = {"rng": [None, 8]} if has_rng else {"iterations": 2}
    rows = batch(ssb.FilamentModel, {"grid": design(), "filaments": 100, **given}, **how)
    for row in rows:
        assert row["counts"] == tuple(ssb.simulate(design(), 100, seed=row["random_seed"]).counts)
        assert row["random_seed"] < 10**15


@pytest.mark.parametrize(
    ("reporters", "words"),
    [
        ({"model_reporters": {"exited": agents}}, "'exited'"),
        ({"model_reporters": {"n": agents}, "agent_reporters": {"n": "number"}}, "'n'"),
        ({"agent_reporters": "exit"}, "agent_reporters"),
    ],
)
def test_reporters_that_would_go_astray_are_refused(reporters, words):
    with pytest.raises(ssb.InputError, match=words):
        ssb.FilamentModel(design(), **reporters)


@pytest.mark.parametrize("chip", ["at once", "one step"])
@pytest.mark.parametrize(
    ("reporters", "warnings"),
    [
        ({"agent_reporters": {"exit": "exit"}}, 1),
        ({"agenttype_reporters": {ssb.Filament: {"exit": "exit"}}}, 1),
        ({"agenttype_reporters": {Bystander: {"id": "unique_id"}}}, 0),
        ({"model_reporters": {"exited": "exited"}}, 0),
    ],
)
def test_a_collector_that_would_miss_the_exits_is_warned_of(chip, reporters, warnings):
    model = ssb.FilamentModel(**CHIPS[chip], filaments=5)
    model.datacollector = mesa.DataCollector(**reporters)
    with gathered_warnings() as warned:
        model.run_model()
    assert [one.code for one in warned] == ["own-data-collector"] * warnings
