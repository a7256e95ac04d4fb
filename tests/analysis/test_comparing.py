"""Whether runs differ, on chips that are drawn and walked with no code of the package."""

import itertools

import numpy as np
import pandas as pd
import pytest
import real_chips
from hypothesis import given, settings
from hypothesis import strategies as st

import ssbio_abm as ssb
from ssbio_abm.analysis.fitting import comparing

pytestmark = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
VALUES = [2, 5]


def compared(rng, chips, filaments):
    walked = (real_chips.walk(VALUES, chip, filaments, rng).sum(axis=0) for chip in chips)
    return ssb.analyze(ssb.Grid(VALUES), dict(zip("abc", walked, strict=False)))


def test_the_run_that_stands_out_is_named_with_its_ratio():
    rng = np.random.default_rng(1)
    result = compared(rng, [real_chips.draw_chip(VALUES, rng, e) for e in (0.02, 0.06, 0.02)], 2000)
    found = result.comparison
    assert (found.differ, found.run) == (True, "b")
    assert 1.5 < found.ratio_interval[0] < 3 < found.ratio_interval[1] < 5
    assert "runs-differ" in [warning.code for warning in result.remarks]
    assert result.runs["filaments"].tolist() == [2000] * 3
    alone = ssb.analyze(ssb.Grid(VALUES), result.runs["counts"][1])
    assert result.runs["pass_error_interval"][1] == alone.estimates["pass_error"][1]


def test_runs_without_errors_or_without_filaments():
    clean, noisy = [50, 0, 50, 0, 0, 50, 0, 50], [40, 9, 40, 10, 10, 40, 9, 40]
    result = ssb.analyze(ssb.Grid(VALUES), {"clean": clean, "empty": [0] * 8, "noisy": noisy})
    assert (
        result.comparison.differ,
        result.comparison.ratio,
        result.comparison.ratio_interval[1],
    ) == (True, None, None)
    assert result.to_dict()["runs"][1]["pass_error"] is None
    assert not ssb.analyze(ssb.Grid(VALUES), {"a": clean, "b": clean}).comparison.differ


@pytest.mark.slow
def test_false_alarms_on_chips_whose_unevenness_hardly_shows(monkeypatch):
    """All pairs of 60 chips of one batch. The level is 1 %; the pairs share chips, hence the margin."""
    rng, values = np.random.default_rng(1), [2, 5, 9]
    chips = (real_chips.draw_chip(values, rng, 0.02, spread=0.01) for _ in range(60))
    counts = (real_chips.walk(values, chip, 5000, rng).sum(axis=0) for chip in chips)
    pairs = list(itertools.combinations([ssb.analyze(ssb.Grid(values), one) for one in counts], 2))

    def alarms():
        return np.mean([comparing.compare({"a": a, "b": b}).differ for a, b in pairs])

    assert alarms() < 0.025
    monkeypatch.setattr(comparing, "_SCATTER", 0)  # a plain z test on the intervals
    monkeypatch.setattr(comparing, "_DEGREES_OF_FREEDOM", 10**6)
    assert alarms() > 0.025


def test_pooled_runs_keep_what_each_knows_of_itself():
    grid = ssb.Grid(VALUES, 0.02, loss=0.03)

    def both(**options):
        return {str(seed): ssb.simulate(grid, 400, seed=seed, **options) for seed in (1, 2)}

    low, high = ssb.analyze(ssb.Grid(VALUES), both()).estimates["loss"][1]
    assert 0.02 < low < 0.03 < high < 0.04
    assert ssb.analyze(grid, both(discard_errors=True)).estimates["pass_error"] == (None, None)
    own = both(filament_class=type("Own", (ssb.Filament,), {}))
    assert ssb.analyze(grid, own).read_out.certainty is None
    with pytest.raises(ssb.InputError) as refusal:
        ssb.analyze(grid, {"all": both()["1"], "correct": both(discard_errors=True)["2"]})
    assert refusal.value.code == "different-exits"


def test_exits_that_no_run_watched_are_not_read():
    grid, counts = ssb.Grid(VALUES, 0.02), [231, 12, 12, 231, 20, 248]
    tables = (pd.DataFrame({"exit": range(2, 8), "count": np.add(counts, n)}) for n in (0, 1))
    a, b = (ssb.read_counts(table, grid, watched="listed") for table in tables)
    for read in (ssb.analyze(grid, {"a": a, "b": b}).read_out, ssb.read_out(grid, a)):
        assert (read.sums, read.watched) == ([2, 5, 7], [2, 3, 4, 5, 6, 7])


def named(result, code):
    """The runs that the warning with this code names."""
    texts = [warning for warning in result.remarks if warning.code == code]
    return [name for name in result.run_readings if any(name in text for text in texts)]


def test_a_run_that_is_unsure_or_gives_other_sums_than_the_pool_is_named():
    good, few = [238, 8, 231, 12, 12, 231, 20, 248], [2, 0, 1, 1, 0, 0, 0, 1]
    runs = {
        "Mon": good,
        "Tue": few,
        "Wed": [0] * 8,
        "Thu": [20, 1, 0, 22, 19, 1, 0, 21],
        "Fri": few,
    }
    result = ssb.analyze(ssb.Grid(VALUES), runs)
    assert result.reading.sums == [0, 2, 5, 7] and result.reading.certainty > 0.99
    assert named(result, "run-not-sure") == ["Tue", "Fri"]
    assert named(result, "run-empty") == ["Wed"]
    assert "Thu" in named(result, "run-other-sums") and "Mon" not in named(result, "run-other-sums")
    assert not ssb.analyze(ssb.Grid(VALUES), {"Mon": good, "Tue": np.add(good, 1)}).remarks


@settings(max_examples=5, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(3, 60), min_size=2, max_size=4), st.integers(0, 99))
def test_just_the_runs_that_do_not_confirm_the_pool_are_named(sizes, seed):
    rng, chances = np.random.default_rng(seed), ssb.exit_probabilities(ssb.Grid(VALUES, 0.03))
    runs = {f"day{number}": rng.multinomial(size, chances) for number, size in enumerate(sizes)}
    result = ssb.analyze(ssb.Grid(VALUES), runs)
    alone = {name: ssb.analyze(ssb.Grid(VALUES), counts).blind for name, counts in runs.items()}
    assert named(result, "run-not-sure") == [name for name in runs if alone[name].certainty < 0.99]
    differing = [name for name in runs if alone[name].sums != result.blind.sums]
    assert named(result, "run-other-sums") == differing


def test_a_run_from_another_chip_and_a_copy_are_named():
    ours, other = [238, 8, 231, 12, 12, 231, 20, 248], [120, 9, 5, 110, 131, 7, 8, 118]
    result = ssb.analyze(ssb.Grid(VALUES), {"Mon": ours, "Tue": other, "Mon (2)": ours})
    said = {warning.code: warning for warning in result.remarks}
    assert said["other-values"].startswith("Tue: ")
    assert said["runs-identical"].startswith("Mon (2) ")
