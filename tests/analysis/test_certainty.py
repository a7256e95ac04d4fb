"""The certainty, held against counting on chips that the package did not make."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from real_chips import CASES, answers, counts_of, real
from scipy import stats
from support import SUMS, ZOO, at_most, design, grids, with_junction

import ssbio_abm as ssb
from ssbio_abm.analysis import certainty, misfit
from ssbio_abm.analysis.counts import Observed
from ssbio_abm.analysis.readout import Reader

pytestmark = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
SIZES = [40, pytest.param(400, marks=pytest.mark.slow)]


@pytest.fixture
def unchecked(monkeypatch):
    """Without the check of the counts against the values, which knows the answer."""
    monkeypatch.setattr(misfit, "against_values", lambda *_: np.empty(0, dtype=int))


def read_all(grid, counts, truth, method="exact", discard_errors=False):
    """For each run, whether it was wholly right, and its certainty."""
    reader = Reader(grid, method, discard_errors, follow_counts=True)
    results = [reader.read(Observed(one, None, discard_errors)) for one in counts]
    return np.array([r.sums == truth for r in results]), np.array([r.certainty for r in results])


def sure_and_wrong(right, certainties):
    return int((~right & (certainties >= 0.99)).sum())


def test_the_chips_of_these_tests_are_walked_rightly():
    """Against the exits of {1,2} at error 0.1, worked out by hand; false alarms: 1e-4."""
    counts = counts_of([1, 2], {"error": 0.1}, 10**6, 1)[0].sum(axis=0)
    assert stats.chisquare(counts, np.array([0.225, 0.275, 0.275, 0.225]) * 1e6).pvalue > 1e-4


@pytest.mark.parametrize("chips", SIZES)
@pytest.mark.parametrize("case", list(CASES)[:-1])
@pytest.mark.usefixtures("unchecked")
def test_hardly_a_run_is_sure_and_wrong(case, chips):
    """The bound is 1 % of the runs itself; the true share is far lower, so alarms are rare."""
    values, error, chip, filaments = CASES[case]
    counts = counts_of(values, chip, filaments, chips).sum(axis=1)
    for method in ("exact", "blind"):
        right, sure = read_all(ssb.Grid(values, error), counts, answers(values), method)
        assert sure_and_wrong(right, sure) <= chips / 100
        if values == [2, 5, 9] and filaments >= 1000:
            assert (sure >= 0.99).mean() >= 0.95


def test_the_count_would_catch_a_reader_that_trusts_the_declared_chip(monkeypatch, unchecked):
    values, error, chip, filaments = CASES["the same, error really 0.04"]
    possible = certainty._possible_chips
    monkeypatch.setattr(certainty, "_possible_chips", lambda *_: possible(0.0, False)[:1])
    counts = counts_of(values, chip, 3 * filaments, 400, landing=0.2).sum(axis=1)
    assert sure_and_wrong(*read_all(ssb.Grid(values, error), counts, SUMS)) > 400 / 100


@pytest.mark.slow
def test_the_certainty_ranks_the_runs_and_does_not_flatter_them():
    """It allows for worse chips than these, so on average it lies below the share that is right."""
    counts = counts_of([2, 5, 9], {"error": 0.02}, 100, 1000).sum(axis=1)
    right, sure = read_all(design(), counts, SUMS)
    assert 0.5 < right.mean() < 0.9
    assert right.mean() - 0.2 < sure.mean() < right.mean()
    assert right[sure < 0.5].mean() < 0.75 < 0.9 < right[sure > 0.9].mean()


FAULTY = with_junction(design(), (4, 0), ssb.PassJunction(0.3))
OTHER_CHIPS = {
    "dense": (ssb.Grid([2, 2, 4, 4, 6, 8], 0.01), real(0.01), 3000, {}),
    "biased": (design().copy(split_ratio=0.3), real(0.02, 0.3), 5000, {}),
    "faulty": (FAULTY, real(0.02), 400, {"fault": ((4, 0), 0.3, 0)}),
    "cover": (ssb.CoverGrid([5, 10, 11, 7], 0.02), real(0.02), 2000, {"cover": True}),
    "landing": (design(), real(0.02), 400, {"landing": 0.1}),
    "discarded": (ssb.Grid([1, 2, 3, 4, 5, 6], 0.02), real(0.02), 500, {}),
}


@pytest.mark.parametrize("chips", [30, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", OTHER_CHIPS)
@pytest.mark.usefixtures("unchecked")
def test_it_holds_on_other_chips_and_is_not_idle(kind, chips):
    grid, chip, filaments, options = OTHER_CHIPS[kind]
    values, discard = list(grid.values), kind == "discarded"
    counts = counts_of(values, chip, filaments, chips, **options)
    counts = counts[:, 0] if discard else counts.sum(axis=1)
    right, sure = read_all(grid, counts, answers(values, kind == "cover"), "exact", discard)
    assert sure_and_wrong(right, sure) <= at_most(chips, 0.005, 0.05)
    assert (sure >= 0.99).mean() > 0.2


@pytest.mark.parametrize("count", [32, 33])
def test_a_count_near_its_threshold_gives_no_answer(count):
    counts = np.round(570 * ssb.exit_probabilities(design())).astype(int)
    counts[8] = count
    counts[0] += 600 - counts.sum()
    result = ssb.read_out(design(), counts, target=8)
    assert (result.answer, result.doubtful, result.confidence > 0.9999) == (
        "inconclusive",
        [8],
        True,
    )
    assert result.certainty < 0.9
    assert result.to_frame().query("doubtful")["exit"].tolist() == [8]


def test_the_probabilities_follow_the_counts_and_not_the_values():
    counts = counts_of([3, 6, 7], {"error": 0.02}, 2000, 1)[0].sum(axis=0)
    result = ssb.read_out(design(), counts, target=3)
    assert np.flatnonzero(result.sum_probabilities > 0.5).tolist() == answers([3, 6, 7])
    assert (result.answer, result.certainty, len(result.remarks)) == ("inconclusive", 0, 1)


def test_a_sum_of_many_paths_is_answered():
    values = list(range(1, 13))
    counts = counts_of(values, {"error": 0.001}, 100_000, 1)[0].sum(axis=0)
    result = ssb.read_out(ssb.Grid(values, 0.001), counts, target=39)
    assert (result.answer, result.target_confidence < 0.99, result.remarks) == ("yes", True, ())


def test_missing_filaments_are_evidence():
    counts = counts_of([2, 5, 9], {"error": 0.02, "loss": 0.08}, 5000, 1)[0].sum(axis=0)
    for declared in (design().copy(loss=0.01), design()):
        result = ssb.read_out(declared, counts, filaments=5000, target=11)
        assert (result.answer, result.sums, result.fits) == ("yes", SUMS, False)
        assert [f"{counts.sum():,} of 5,000" in remark for remark in result.remarks] == [True]
    empty = ssb.read_out(design().copy(loss=0.01), [0] * 17, filaments=5000, target=11)
    assert (empty.answer, empty.fits, empty.certainty < 0.01) == ("inconclusive", False, True)


@pytest.mark.parametrize("method", ["exact", "blind"])
def test_the_thresholds_follow_an_error_that_is_plainly_another(method):
    values, grid = [3, 7, 11, 19], ssb.Grid([3, 7, 11, 19], 0.008)
    counts = counts_of(values, {"error": 0.03}, 50_000, 1)[0].sum(axis=0)
    assert Reader(grid, method).calls(Observed(counts)).sums != answers(values)
    held = ssb.analyze(grid, counts, held=["pass_error"], method=method)
    result = ssb.read_out(grid, counts, method=method)
    assert result.sums == held.read_out.sums == answers(values)
    assert (result.certainty > 0.9, result.fits) == (True, False)
    for remarks in (result.remarks, held.remarks):
        assert sum("hardly" in remark for remark in remarks) == 1
        assert "times its noise per signal" in remarks[-1]


def test_on_a_chip_as_declared_the_thresholds_are_those_of_the_plan():
    """Of runs this small, a third are wrong, so there is reason enough to try others."""
    counts = counts_of([2, 5, 9], {"error": 0.02}, 80, 100).sum(axis=1)
    found = {tuple(ssb.read_out(design(), one).thresholds) for one in counts}
    assert len(found) == 1


def test_an_exit_that_is_all_but_empty_against_the_values_gets_no_answer_but_the_others_do():
    counts = counts_of([2, 5, 9], real(0.02), 3000, 1, fault=((8, 7), 0, 1))[0].sum(axis=0)
    given = [ssb.read_out(design(), counts, target=exit).answer for exit in (7, 8, 11)]
    assert given == ["inconclusive", "no", "yes"]


def test_a_few_counts_that_lie_in_one_half_make_no_sense_although_none_is_odd_alone():
    counts = [0] * 9 + [8, 6, 50, 47, 6, 2, 43]
    for result in (
        ssb.read_out(ssb.Grid([3, 4, 8], 0.02), counts, target=3),
        ssb.analyze(ssb.Grid([3, 4, 8]), counts, target=3).read_out,
    ):
        assert (result.answer, result.certainty, result.noise_factor) == ("inconclusive", 0, 1)


def test_that_sums_are_rare_does_not_answer_for_a_target():
    grid = ssb.Grid([1000, 3000, 9000])
    result = ssb.read_out(grid, {0: 1}, target=4000)
    assert (result.answer, result.sum_probabilities[4000] < 0.01) == ("inconclusive", True)


@pytest.mark.parametrize("loss", [1, 0.999])
def test_a_target_whose_one_path_is_known_to_be_barred_is_not_denied(loss):
    """It is one sum in 256, and many exits that are no sums look just the same."""
    grid = ssb.Grid([2, 4, 8, 16, 32, 64, 128, 256], 1e-5)
    grid[509, 6] = ssb.PassJunction(loss=loss)
    run = ssb.simulate(grid, 20_000, seed=1, engine="counts")
    result = ssb.read_out(grid, run, target=6)
    assert (6 in result.sums, result.answer, result.certainty < 0.9) == (
        False,
        "inconclusive",
        True,
    )


def test_pooling_exits_hardly_changes_the_result(monkeypatch):
    grid = ssb.Grid([41, 73, 110, 167, 250], 0.001)
    counts = ssb.simulate(grid, 900, seed=1, engine="counts").counts
    pooled = ssb.read_out(grid, counts)
    monkeypatch.setattr(certainty, "_POOLED_EXITS", 10**6)
    single = ssb.read_out(grid, counts)
    assert 0.05 < single.certainty < 0.999
    assert pooled.certainty == pytest.approx(single.certainty, abs=0.02)
    assert pooled.sum_probabilities == pytest.approx(single.sum_probabilities, abs=0.03)


@pytest.mark.parametrize("spread", [0, 0.1, 0.3])
def test_the_likelihood_is_the_negative_binomial(spread):
    count, means = 12, np.array([3.0, 12.0, 40.0])
    ours = certainty._log_likelihood(np.array(count), means, (spread * means) ** 2)
    shape = 1 / max(spread, 1e-4) ** 2
    exact = stats.nbinom.logpmf(count, shape, shape / (shape + means))
    assert ours == pytest.approx(exact - stats.poisson.logpmf(count, count), abs=0.01)


@settings(max_examples=60)
@given(grids(), st.data())
def test_any_counts_give_probabilities(grid, data):
    numbers = st.sampled_from([0, 1, 7, 10**3, 10**10])
    counts = data.draw(st.lists(numbers, min_size=grid.total + 1, max_size=grid.total + 1))
    method = data.draw(st.sampled_from(["exact", "blind"])) if grid.layout.is_plain else "exact"
    result = Reader(grid, method).read(Observed(np.array(counts)), target=1)
    figures = [result.certainty, result.target_certainty, *result.sum_probabilities]
    assert all(0 <= figure <= 1 for figure in figures)
    assert result.certainty <= result.target_certainty
    assert (result.answer == "inconclusive") == (result.target_certainty < 0.99)


@pytest.mark.parametrize("name", ZOO)
def test_no_chip_of_the_zoo_is_read_surely_and_wrongly(name):
    grid = ZOO[name]()
    truth = np.flatnonzero(grid.valid_exits()).tolist()
    counts = [ssb.simulate(grid, n, seed=n, engine="counts").counts for n in (30, 10**3, 10**7)]
    assert not sure_and_wrong(*read_all(grid, counts, truth))
