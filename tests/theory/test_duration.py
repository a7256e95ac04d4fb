import numpy as np
import pytest
from scipy import stats

import ssbio_abm as ssb
from ssbio_abm.analysis.planning.plans import confidence_over_time
from ssbio_abm.analysis.question import Question
from ssbio_abm.theory.duration import duration, finished_by


def test_one_speed_and_equal_channels_give_the_closed_form():
    grid = ssb.Grid([2, 5, 9], timing=ssb.Timing(feed_rate=0.5, diagonal_length=10))
    assert duration(grid, 100) == pytest.approx(100 / 0.5 + 16 * 10 / 5)


@pytest.mark.parametrize(("feed_rate", "spread"), [(1, 0), (50, 1.0), (2, 2.0)])
def test_the_duration_is_the_median_of_simulated_runs(feed_rate, spread):
    """A sign test with a false-alarm rate of 1e-4, which a 15 % error fails."""
    grid = ssb.Grid([2, 3], 0.05, timing=ssb.Timing(feed_rate=feed_rate, speed_spread=spread))
    times = np.array([ssb.simulate(grid, 100, seed=seed).duration for seed in range(150)])
    for factor, agrees in ((1, True), (1.15, False)):
        below = int((times < factor * duration(grid, 100)).sum())
        assert (stats.binomtest(below, 150).pvalue > 1e-4) == agrees


def test_the_number_finished_is_the_integral_of_the_transit_times():
    timing, seconds = ssb.Timing(feed_rate=3, speed_spread=2), np.linspace(1e-9, 60, 60_001)
    arrived = stats.gamma.sf(200 / seconds, 6.25, scale=5 / 6.25)
    assert finished_by(timing, 200, 60) == pytest.approx(3 * np.trapezoid(arrived, seconds))


def test_confidence_is_reached_at_the_planned_time():
    grid = ssb.Grid([2, 5, 9], 0.02, timing=ssb.Timing(feed_rate=0.2))
    early, planned = confidence_over_time(grid, np.array([30, ssb.plan(grid).duration]), Question())
    assert (early, planned) == pytest.approx((0, 0.99), abs=0.002)


def test_confidence_waits_for_the_longest_path():
    grid = ssb.Grid([2, 5, 9], timing=ssb.Timing(feed_rate=1000))
    longest = 16 * 10 * 2**0.5 / 5
    assert confidence_over_time(
        grid, np.array([longest - 1, longest + 1]), Question()
    ) == pytest.approx([0, 1])
