import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import PAPER_CASES

import ssbio_abm as ssb
from ssbio_abm import paper

pytestmark = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")

# By figure: p_c, p_eff, p_max, the band rule's n_i and N_non, and the n_i of Equation 12.
REFERENCE = {
    "5a": (0.9135, 0.16542, 0.11166, 6, 168, 9),
    "5b": (0.8601, 0.11653, 0.07314, 6, 182, 9),
    "5c": (0.8687, 0.14943, 0.08053, 10, 474, 19),
    "5d": (0.8429, 0.15236, 0.07188, 16, 1298, 66),
    "6a": (0.7386, 0.12397, 0.07473, 10, 287, 21),
    "6b": (0.4633, 0.14638, 0.07981, 26, 870, pytest.approx(540, rel=0.02)),
    "6c": (0.2863, 0.16890, 0.08527, 55, 2474, None),
    "6d": (0.2059, 0.18399, 0.08909, 86, 4935, None),
}


@pytest.mark.parametrize(
    ("figure", "values", "error", "per_path", "ideal", "published"), PAPER_CASES
)
def test_the_eight_cases(figure, values, error, per_path, ideal, published):
    correct, effective, largest, band_per_path, band_filaments, by_equation_12 = REFERENCE[figure]
    grid = ssb.Grid(values, error)
    given_plan, by_bands = paper.plan(grid, per_path), paper.plan(grid)
    assert (given_plan.ideal_filaments, given_plan.filaments) == (ideal, published)
    assert given_plan.correct_probability == pytest.approx(correct, abs=5e-5)
    assert paper.effective_error(sum(values), len(values), error) == pytest.approx(
        effective, abs=5e-6
    )
    assert paper.noise(grid).max() == pytest.approx(largest, abs=5e-6)
    assert (by_bands.per_path, by_bands.filaments) == (band_per_path, band_filaments)
    assert paper.bands(grid, published).red_mean.sum() == pytest.approx(published - ideal)
    if by_equation_12 is None:
        with pytest.raises(ssb.InfeasibleError):
            paper.plan(grid, "eq12")
    else:
        assert paper.plan(grid, "eq12").per_path == by_equation_12


@given(st.floats(1e-6, 0.5), st.integers(1, 1000), st.floats(0.5, 6))
def test_equation_3_solves_equation_2(chance, per_path, sigmas):
    filaments = paper.ideal_filaments(chance, per_path, sigmas)
    assert paper.assured_filaments(filaments, chance, sigmas) >= per_path - 1e-6
    assert paper.assured_filaments(filaments - 1, chance, sigmas) < per_path + 1e-6


def test_equation_1_is_the_multinomial_distribution():
    counts, chances = [3, 0, 7, 2], [0.2, 0.1, 0.4, 0.3]
    assert paper.multinomial_probability(counts, chances) == pytest.approx(
        stats.multinomial.pmf(counts, 12, chances)
    )
    assert paper.multinomial_probability([1, 1], [1, 0]) == 0


def test_a_biased_split_plans_for_the_least_likely_path():
    biased = paper.plan(ssb.Grid([2, 3, 7], split_ratio=0.6), 1)
    assert biased.filaments == paper.ideal_filaments(0.4**3) == 162


def test_success_at_another_sigma_level():
    assert paper.success_probability(3, sigmas=2) == pytest.approx(0.9545**8, abs=1e-4)


@pytest.mark.parametrize("total", range(1, 12))
def test_path_counts_match_brute_force(total):
    counted = np.zeros((total + 3, total + 1), dtype=int)
    for turns in itertools.product((0, 1), repeat=total):
        counted[len(list(itertools.groupby(turns))), sum(turns)] += 1
    for runs in range(1, total + 3):
        assert paper.path_counts(total, runs) == counted[runs].tolist()
        assert paper.path_counts_by_recursion(total, runs) == counted[runs].tolist()


@pytest.mark.parametrize(("error", "centre"), [(0.01, 0.0589612), (0.15, 0.0806659)])
def test_the_noise_is_the_sum_of_equation_8(error, centre):
    terms = [
        np.array(paper.path_counts(18, m)) * error ** (m - 1) * (1 - error) ** (18 - m)
        for m in range(2, 18)
    ]
    summed = np.sum(terms, axis=0)
    assert paper.noise_distribution(18, error) == pytest.approx(summed / summed.sum(), abs=1e-12)
    assert paper.noise_distribution(18, error)[9] == pytest.approx(centre, abs=1e-7)


def test_nothing_overflows_at_ten_thousand_rows():
    assert paper.path_counts(10_000, 2000)[5000] == 2 * math.comb(4999, 999) ** 2
    assert paper.path_counts_by_recursion(120, 60) == paper.path_counts(120, 60)
    for error in (0, 1e-6, 0.15, 1):
        assert paper.noise_distribution(10_000, error).sum() == pytest.approx(1)
    assert paper.plan(ssb.Grid([2000, 3000, 5000], 1e-5)).filaments > 79
    with pytest.raises(ssb.InfeasibleError):
        paper.plan(ssb.Grid([2000, 3000, 5000], 0.15))


def test_bands_at_the_noisiest_exit():
    bands = paper.bands(ssb.Grid([5, 6, 7], 0.1), 5765)
    mean, variance = 4670 * 0.08909, 4670 * 0.08909 * (1 - 0.08909)
    blue, spread = mean + 1095 / 8, math.sqrt(variance + 1095 * 7 / 64)
    assert (bands.red_low[9], bands.red_high[9]) == pytest.approx(
        (mean - 3 * variance**0.5, mean + 3 * variance**0.5), abs=0.05
    )
    assert (bands.blue_low[9], bands.blue_high[9]) == pytest.approx(
        (blue - 3 * spread, blue + 3 * spread), abs=0.05
    )
    assert bands.red_high[[0, 18]].tolist() == [0, 0]


def test_discarding_errors_needs_one_filament_per_path():
    assert paper.plan(ssb.Grid([5, 6, 7], 0.1), discard_errors=True).ideal_filaments == 79


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: paper.plan(ssb.Grid([5, 6, 7], 0.05)), "paper-many-errors"),
        (lambda: paper.bands(ssb.Grid([5, 6, 7], 0.01), 30), "paper-few-filaments"),
        (lambda: paper.plan(ssb.Grid([5, 6, 7], loss=0.01)), "paper-leaves-out"),
    ],
)
def test_there_is_a_warning_outside_the_papers_range(call, code):
    with pytest.warns(ssb.SsbioWarning) as warned:
        call()
    assert code in [one.message.code for one in warned]


@pytest.mark.filterwarnings("error")
def test_there_is_none_inside_it():
    assert paper.plan(ssb.Grid([5, 6, 7], 0.02)).filaments == 287
