import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import (
    PAPER_CASES,
    SUMS,
    Alternating,
    codes,
    design,
    subset_sums,
    wholly_right,
    with_junction,
)

import ssbio_abm as ssb
from ssbio_abm.analysis.question import Question
from ssbio_abm.analysis.readout import Reader
from ssbio_abm.analysis.readout.thresholds import threshold
from ssbio_abm.analysis.solving.solution import judged

quiet = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")


@given(st.integers(1, 3000), st.floats(1e-6, 0.4), st.floats(1e-4, 0.5))
def test_the_threshold_is_where_the_likelihoods_cross(filaments, noise, signal):
    limit = threshold(filaments, noise, signal)
    below, at = (
        np.diff(stats.binom.logpmf(k, filaments, [noise, noise + signal]))[0]
        for k in (limit - 1, limit)
    )
    assert below <= 1e-7
    assert at >= -1e-7


@pytest.mark.parametrize("method", ["exact", "paper"])
@quiet
def test_the_read_out_follows_the_counts(method):
    other = ssb.Grid([3, 6, 7], 0.01)
    counts = np.round(300 * ssb.exit_probabilities(other))
    result = ssb.read_out(design().copy(pass_error=0.01), counts, method=method, confidence=0.5)
    assert result.sums == subset_sums(other.values)
    assert result.to_frame().query("is_sum")["exit"].tolist() == result.sums


@quiet
@pytest.mark.parametrize(
    ("case", "share"),
    list(
        zip(
            PAPER_CASES,
            [0.9943, 0.9791, 0.9914, 0.9970, 0.9609, 0.8662, 0.5869, 0.2475],
            strict=True,
        )
    ),
)
def test_the_papers_read_out_is_right_as_often_as_it_should_be(case, share):
    """The shares are exact multinomial sums. The tolerance gives false alarms at 1e-5 each."""
    grid, runs = ssb.Grid(case[1], case[2]), 100_000
    measured = wholly_right(grid, case[-1], runs, 1, method="paper") / runs
    assert measured == pytest.approx(share, abs=5e-5 + 4.5 * (share * (1 - share) / runs) ** 0.5)
    counts = ssb.simulate(grid, case[-1], seed=1, engine="counts").counts
    assert ssb.read_out(grid, counts, method="paper").confidence <= measured + 0.002


@pytest.mark.parametrize("grid", [design(), ssb.Grid([2, 5, 9])])
@pytest.mark.parametrize("filaments", [0, 1, 10])
@quiet
def test_too_few_filaments_never_say_no(grid, filaments):
    counts = [filaments] + [0] * 16
    result = ssb.read_out(grid, counts, target=8)
    assert (result.answer, bool(result.remarks)) == ("inconclusive", True)
    assert ssb.read_out(grid, counts, target=17).answer == "no"


def test_one_filament_proves_a_sum_where_there_is_no_noise():
    assert ssb.read_out(ssb.Grid([1, 2]), [0, 0, 0, 1], target=3).answer == "yes"


@quiet
def test_a_sum_that_a_fault_hides_is_not_denied():
    chip = ssb.faults.blocked(design(), (8, 7))
    solution = ssb.solve(chip, target=7, filaments=10**6, seed=1)
    assert (7 in solution.sums, solution.answer, solution.read_out.confidence) == (
        True,
        "inconclusive",
        0,
    )
    assert ssb.solve(chip, target=11, seed=1).answer == "yes"


@pytest.mark.parametrize(
    "counts",
    [[1, 2], [-1] + [1] * 16, [0.5] * 17, [np.nan] * 17, "abc", None, [[1], [1, 2]], [10**12] * 17],
)
def test_bad_counts_are_refused(counts):
    with pytest.raises(ssb.InputError, match="count"):
        ssb.read_out(design(), counts)


def test_fewer_launched_than_counted_is_refused():
    with pytest.raises(ssb.InputError, match="launched"):
        ssb.read_out(design(), [1] * 17, filaments=16)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("target", range(18))
def test_solve_plans_enough_for_any_target(target):
    solution = ssb.solve(design(), target=target, seed=1)
    assert (solution.sums, solution.answer) == (SUMS, "yes" if target in SUMS else "no")
    assert (None if solution.subset is None else sum(solution.subset)) == (
        target if target in SUMS else None
    )


@pytest.mark.parametrize(("correct", "erred", "answer"), [(0, 40, "inconclusive"), (1, 0, "yes")])
@quiet
def test_paths_overrule_an_unlucky_count(correct, erred, answer):
    counts = np.zeros((2, 17), dtype=int)
    counts[0, [0, 2, 5, 11, 14, 16]], counts[:, 7] = [40, 80, 40, 40, 80, 40], (correct, erred)
    counts[1, 9], counts[0, [2, 14]] = erred, 80 - erred
    run = ssb.Run(
        design(), int(counts.sum()), "fast", 1, *counts, witnesses={7: (2, 5)} if correct else {}
    )
    with pytest.warns(ssb.SsbioWarning) as warned:
        assert judged(run, Reader(design(), Question(7))).answer == answer
    assert warned[0].message.code == ("path-proves" if correct else "no-witness")


def test_junctions_with_memory_are_read_against_the_design():
    chip = with_junction(design(), (0, 0), Alternating())
    with pytest.warns(ssb.SsbioWarning, match="Alternating"):
        assert ssb.solve(chip, seed=1).sums == SUMS


def test_the_number_launched_is_estimated_from_the_number_counted():
    grid = design().copy(loss=0.05)
    counts = np.round(100_000 * ssb.exit_probabilities(grid))
    assert ssb.read_out(grid, counts).filaments == pytest.approx(100_000, abs=20)


@pytest.mark.parametrize("grid", [ssb.Grid([2, 5, 9]), ssb.Grid([3, 6, 7], 0.02)])
def test_counts_that_the_grid_cannot_have_given_are_flagged(grid):
    counts = ssb.simulate(design(), 500, seed=1).counts
    assert ssb.read_out(design(), counts).fits
    with pytest.warns(ssb.SsbioWarning):
        assert not ssb.read_out(grid, counts).fits


@quiet
def test_a_junction_with_memory_that_hides_a_sum_gives_no_confident_no():
    chip = with_junction(
        design(), (8, 7), type("Sink", (ssb.Junction,), {"route": lambda *_: None})()
    )
    solution = ssb.solve(chip, target=7, filaments=2000, seed=1)
    assert (solution.read_out.fits, solution.answer) == (False, "inconclusive")
    assert "junction-memory" in codes(solution)
