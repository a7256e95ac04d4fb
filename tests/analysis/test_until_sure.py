"""Runs that go on: until every call is sure, or until a target has its answer."""

import numpy as np
import pytest
from support import (
    PRIMES,
    SUMS,
    Alternating,
    at_most,
    codes,
    design,
    ssbio,
    subset_sums,
    with_junction,
)

import ssbio_abm as ssb

quiet = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")


@quiet
@pytest.mark.parametrize("runs", [25, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("grid", "method"),
    [(design(), "exact"), (ssb.Grid([5, 6, 7], 0.01), "blind"), (ssb.Grid([2, 5, 9]), "exact")],
)
def test_stopping_when_sure_is_right_and_takes_less_than_the_plan(grid, method, runs):
    options = {"until_sure": True, "engine": "counts", "method": method}
    found = [ssb.solve(grid, seed=seed, **options) for seed in range(runs)]
    assert min(one.certainty for one in found) >= 0.99
    assert sum(bool(one.remarks) for one in found) <= at_most(runs, 0.01, 0.05)  # the mirror's test
    assert sum(one.sums != subset_sums(grid.values) for one in found) <= at_most(runs, 0.005, 0.05)
    assert np.mean([one.run.filaments for one in found]) < ssb.plan(grid, method=method).filaments


@pytest.mark.parametrize("engine", ["mesa", "fast"])
def test_the_batches_make_one_run(engine):
    grid = design().copy(loss=0.01, timing=ssb.Timing())
    run, again = (ssb.solve(grid, until_sure=True, seed=2, engine=engine).run for _ in range(2))
    exits = run.paths.exits
    assert len(run.paths) == run.filaments > 0.15 * ssb.plan(grid).filaments
    assert np.bincount(exits[exits >= 0], minlength=17).tolist() == run.counts.tolist()
    assert again.counts.tolist() == run.counts.tolist()
    if engine == "mesa":
        assert (np.diff(run.paths.times[:, 0]) > 0).all()
        assert run.paths.times[-1, 0] == pytest.approx(run.filaments, rel=0.3)
    ssb.save_run(run, "run")
    assert ssb.audit(ssb.load_run("run")).passed


def test_a_number_given_is_the_most_that_is_launched():
    with pytest.warns(ssb.SsbioWarning):
        few = ssb.solve(design(), until_sure=True, filaments=20, seed=1)
    assert (few.run.filaments, codes(few)) == (20, ["too-few-filaments"])
    assert ssb.solve(design(), until_sure=True, filaments=10**6, seed=1).run.filaments < 500


@quiet
@pytest.mark.parametrize("target", [None, 9])
def test_a_run_goes_on_beyond_the_plan_while_it_is_not_sure(target):
    grid = ssb.Grid([1, 1, 2, 2, 3], 0.03)
    planned = ssb.solve(grid, target=target, all_sums=True, seed=0, engine="counts").run.filaments
    kept, found = (
        [ssb.solve(grid, target=target, seed=n, engine="counts", all_sums=keep) for n in range(12)]
        for keep in (True, False)
    )
    assert {one.run.filaments for one in kept} == {planned}
    assert min(one.certainty for one in kept) < 0.99 <= min(one.certainty for one in found)
    assert [one.run.filaments > planned for one in found] == [one.certainty < 0.99 for one in kept]


def test_the_first_twelve_primes_end_sure():
    solution = ssb.solve(ssb.Grid(PRIMES[:12], 0.001), seed=1, engine="counts")
    assert (solution.sums, solution.certainty >= 0.99) == (subset_sums(PRIMES[:12]), True)


@quiet
def test_the_paths_say_no_where_the_counts_cannot():
    options = {"target": 8, "method": "blind", "all_sums": True, "engine": "counts"}
    found = [ssb.solve(ssb.Grid([5, 6, 7], 0.1), seed=seed, **options) for seed in range(3)]
    assert {one.answer for one in found} == {"no"}
    assert any("no-by-paths" in codes(one) for one in found)


def test_junctions_with_memory_are_refused_by_name():
    with pytest.raises(ssb.UnsupportedError, match="Alternating"):
        ssb.solve(with_junction(design(), (0, 0), Alternating()), until_sure=True)


def test_the_command():
    result = ssbio("solve 2 5 9 --pass-error 2% --until-sure --method blind --seed 2 --json").json
    assert (result["sums"], result["method"], result["certainty"] >= 0.99) == (SUMS, "blind", True)
    shown = ssbio("solve 2 5 9 --pass-error 2% --filaments 15 --target 8 --seed 1").out
    assert "(?): " in shown


def test_a_chip_without_a_plan_is_told_how_to_run_all_the_same():
    line = "solve 2 5 9 --pass-error 2% --seed 1 --replace"
    assert ssbio(line, "4,0 blocked").refused("--filaments")
    assert ssbio(line, "4,0 blocked", "--filaments=500", "--json").json["filaments"] == 500
