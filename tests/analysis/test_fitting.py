import numpy as np
import pytest
from scipy import optimize, stats
from support import ZOO, at_most, codes, design, with_junction

import ssbio_abm as ssb

quiet = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
BLANK = ssb.Grid([2, 5, 9])


def fits(grid, filaments, runs, **options):
    counts = (
        ssb.simulate(grid, filaments, seed=seed, engine="counts").counts for seed in range(runs)
    )
    return [ssb.fit(ssb.Grid(grid.values), one, **options) for one in counts]


def covered(results, name, truth):
    return sum(
        low <= truth <= high for low, high in (getattr(r, f"{name}_interval") for r in results)
    )


@quiet
@pytest.mark.slow
def test_intervals_cover_the_truth_95_times_in_100():
    """Exact coverage leaves 93 to 97 % for 3 seeds in 100. A truth 15 % off is far outside."""
    results = fits(design(), 2000, 500)
    assert 465 <= covered(results, "pass_error", 0.02) <= 485
    assert covered(results, "pass_error", 0.023) < 350
    assert sum(result.p_value < 0.01 for result in results) <= at_most(500, 0.01)


@quiet
@pytest.mark.parametrize(("error", "filaments"), [(0.02, 100), (0.003, 100), (0.0, 2000)])
@pytest.mark.slow
def test_small_runs_and_errors_get_honest_intervals(error, filaments):
    """False alarms: 1e-4 each. The plain chi-square cutoff covers 87 % of the second case."""
    results = fits(ssb.Grid([2, 5, 9], error), filaments, 250)
    assert 250 - covered(results, "pass_error", error) <= at_most(250, 0.05)
    assert all(result.pass_error_interval[1] > 0 for result in results)


def test_with_no_error_seen_the_bound_is_the_rule_of_three():
    fitted = ssb.fit(ssb.Grid([2]), [500, 0, 500])
    assert (fitted.pass_error, *fitted.pass_error_interval) == pytest.approx(
        (0, 0, 1 - 0.05**0.001), rel=1e-3
    )


def test_three_settings_match_their_closed_forms():
    """On one value of 2 the likelihood is a product of three binomials."""
    fitted = ssb.fit(
        ssb.Grid([2]), [540, 100, 360], free=("pass_error", "split_ratio", "loss"), filaments=1250
    )
    assert (fitted.pass_error, fitted.split_ratio, fitted.loss) == pytest.approx(
        (0.1, 0.4, 1 - 0.8**0.5), rel=1e-5
    )

    def drop(ratio):
        return 2 * np.diff(stats.binom.logpmf(360, 900, [ratio, 0.4]))[0] - stats.chi2.ppf(0.95, 1)

    edges = optimize.brentq(drop, 0.3, 0.4), optimize.brentq(drop, 0.4, 0.5)
    assert fitted.split_ratio_interval == pytest.approx(edges, rel=1e-4)


def test_the_profile_lets_the_other_settings_move():
    grid = ssb.Grid([4, 1], 0.2, split_ratio=0.1)
    counts = np.round(500 * ssb.exit_probabilities(grid))
    fitted = ssb.fit(grid, counts, free=("pass_error", "split_ratio"))

    def best(ratio):
        return optimize.minimize_scalar(
            lambda p: -2 * counts @ np.log(ssb.exit_probabilities(ssb.Grid([4, 1], p, ratio))),
            bounds=(0.01, 0.5),
        ).fun

    rises = [best(edge) - best(fitted.split_ratio) for edge in fitted.split_ratio_interval]
    assert rises == pytest.approx([3.8415, 3.8415], abs=0.01)


@pytest.mark.parametrize("error", [1e-5, 0.3, 0.8])
def test_huge_counts_give_the_truth_back(error):
    counts = np.round(1e11 * ssb.exit_probabilities(ssb.Grid([2, 5, 9], error)))
    fitted = ssb.fit(BLANK, counts)
    assert fitted.pass_error == pytest.approx(error, rel=1e-4)
    assert fitted.pass_error_interval[0] < error < fitted.pass_error_interval[1]


def test_what_counts_cannot_identify_is_said():
    with pytest.warns(ssb.SsbioWarning):
        fitted = ssb.fit(ssb.Grid([1, 1, 1]), [10, 30, 30, 10])
    assert (fitted.pass_error, fitted.pass_error_interval, fitted.unidentified) == (
        None,
        None,
        ("pass_error",),
    )
    assert codes(fitted) == ["unidentified"]
    for options in ({"free": ["loss"]}, {"free": ["speed"]}, {"filaments": 3}):
        with pytest.raises(ssb.InputError):
            ssb.fit(BLANK, [1] * 17, **options)
    with pytest.raises(ssb.InputError):
        ssb.fit(BLANK, [0] * 17)


@pytest.mark.parametrize("other", [ssb.Grid([3, 6, 7], 0.02), design().copy(split_ratio=0.4)])
def test_counts_of_another_device_get_a_warning(other):
    with pytest.warns(ssb.SsbioWarning):
        fitted = ssb.fit(BLANK, ssb.simulate(other, 2000, seed=1).counts)
    assert fitted.p_value < 0.01 and codes(fitted) == ["misfit"]


def test_junction_estimates_recover_a_chip():
    """Tolerances are five standard errors or more (false alarms: under 1e-5)."""
    chip = ssb.Grid([2, 5, 9], 0.02, split_ratio=(0.45, 0.6), loss=0.005)
    chip[4, 2], chip[2, 0] = ssb.PassJunction(0.4, 0.005), ssb.SplitJunction(0.2, 0.1)
    fitted = ssb.fit_junctions(BLANK, ssb.simulate(chip, 200_000, seed=1).paths, significance=1e-4)
    assert sorted(fitted.suspects) == sorted(fitted.grid.replaced) == [(2, 0), (4, 2)]
    assert (fitted.grid.pass_error, fitted.grid.loss) == pytest.approx((0.02, 0.005), abs=5e-4)
    assert fitted.grid.split_ratio == pytest.approx((0.45, 0.6), abs=0.008)
    assert fitted.pooled["pass_error"].value > 0.025
    assert ssb.exit_probabilities(fitted.grid) == pytest.approx(
        ssb.exit_probabilities(chip), abs=0.004
    )
    own = fitted.estimates.query("row == 4 and column == 2")
    assert own["pass_error"].tolist() == pytest.approx([0.4, 0.4], abs=0.02)
    assert own["split_ratio"].isna().all()


def test_junctions_are_fitted_to_a_run_or_a_solution_as_to_its_paths():
    solution = ssb.solve(
        with_junction(design(), (4, 2), ssb.PassJunction(0.4)), filaments=600, seed=1
    )
    first, *others = (
        ssb.fit_junctions(BLANK, seen) for seen in (solution.run.paths, solution.run, solution)
    )
    assert first.suspects == [(4, 2)]
    assert [other.to_dict() for other in others] == [first.to_dict()] * 2
    without_paths = ssb.simulate(design(), 10, engine="counts")
    with pytest.raises(ssb.InputError, match="keep_paths"):
        ssb.fit_junctions(BLANK, without_paths)


def test_healthy_chips_rarely_have_a_suspect():
    """False alarms: 1e-4. The test above shows that suspects are found."""
    runs = (ssb.simulate(design(), 1000, seed=seed, engine="fast") for seed in range(200))
    assert sum(bool(ssb.fit_junctions(BLANK, run.paths).suspects) for run in runs) <= at_most(
        200, 0.01
    )


def test_a_held_setting_is_the_yardstick():
    paths = ssb.simulate(design(), 5000, seed=1).paths
    fitted = ssb.fit_junctions(BLANK.copy(pass_error=0.001), paths, free=("loss",))
    assert (fitted.grid.pass_error, len(fitted.suspects) > 20) == (0.001, True)


def test_resets_are_not_taken_for_splits():
    grid = with_junction(ZOO["exact cover"](), (0, 0), ssb.SplitJunction(loss=0.01))
    fitted = ssb.fit_junctions(grid.nominal(), ssb.simulate(grid, 20_000, seed=1).paths)
    assert fitted.pooled["split_ratio"].value == pytest.approx(0.5, abs=0.015)
    assert (fitted.suspects, type(fitted.grid[3, 1])) == ([(3, 1)], ssb.ResetJunction)


@quiet
def test_one_dead_exit_among_many_is_a_misfit():
    grid = ssb.Grid([3, 7, 19, 51, 100, 230, 420], 0.0005)
    counts = ssb.simulate(grid, 8000, seed=6, engine="counts").counts
    assert ssb.fit(grid, counts).p_value > 0.01
    counts[129] = 0
    assert ssb.fit(grid, counts).p_value < 1e-10


def test_settings_that_only_act_together_are_not_reported():
    counts = ssb.simulate(design(), 2000, seed=1, discard_errors=True).counts
    with pytest.warns(ssb.SsbioWarning):
        fitted = ssb.fit(
            BLANK,
            counts,
            free=["pass_error", "split_ratio", "loss"],
            filaments=2000,
            discard_errors=True,
        )
    assert (fitted.pass_error, fitted.loss, fitted.unidentified) == (
        None,
        None,
        ("pass_error", "loss"),
    )
    assert fitted.split_ratio == pytest.approx(0.5, abs=0.04) and "confounded" in codes(fitted)


def test_known_faults_are_kept_and_resets_are_pooled():
    known = with_junction(ssb.CoverGrid([5, 10, 11, 7], 0.01), (3, 0), ssb.PassJunction(0.3))
    chip = known.copy()
    for place in chip.resets():
        chip[place] = ssb.ResetJunction(0.02)
    fitted = ssb.fit_junctions(known, ssb.simulate(chip, 5000, seed=1).paths)
    assert (fitted.suspects, fitted.grid[3, 0].error) == ([], 0.3)
    assert fitted.grid[15, 15].error == pytest.approx(0.02, abs=0.008)


@pytest.mark.parametrize(("values", "row"), [([9, 5, 2], "row 9 "), ([7, 9], "row 2 ")])
def test_tracks_of_other_values_are_noticed(values, row):
    with pytest.warns(ssb.SsbioWarning) as caught:
        ssb.fit_junctions(ssb.Grid(values), ssb.simulate(design(), 3000, seed=1).paths)
    assert any(one.message.code == "row-amiss" and row in str(one.message) for one in caught)
