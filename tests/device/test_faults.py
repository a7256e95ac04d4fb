import numpy as np
import pytest
from support import design

import ssbio_abm as ssb


def errors(grid):
    return np.array([junction.error for junction in grid.replaced.values()])


def test_scatter_has_the_mean_and_spread_asked_for():
    """Both tolerances are over five standard errors: a false alarm in under 1e-5 of seeds."""
    drawn = errors(ssb.faults.scatter(ssb.Grid([200], 0.02), 0.01, seed=1))
    assert len(drawn) == 200 * 201 // 2 - 1
    assert (drawn.mean(), drawn.std()) == pytest.approx((0.02, 0.01), abs=4e-4)


@pytest.mark.parametrize(
    "fault",
    [
        lambda grid, seed: ssb.faults.scatter(grid, 0.01, seed=seed),
        lambda grid, seed: ssb.faults.defects(grid, 0.1, seed=seed),
    ],
)
def test_random_faults_are_seeded_and_keep_earlier_ones(fault):
    grid = ssb.faults.blocked(design(), (4, 1))
    first, again, other = (ssb.exit_probabilities(fault(grid, seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert fault(grid, 1)[4, 1].loss == 1
    assert list(grid.replaced) == [(4, 1)]


def test_defects_hit_the_share_of_pass_junctions():
    chip = ssb.faults.defects(design(), 0.25, error=0.4, seed=3)
    assert errors(chip).tolist() == [0.4] * 31
    assert not {row for row, _ in chip.replaced} & {0, 2, 7}


def test_a_stuck_junction_sends_all_one_way():
    chip = ssb.faults.stuck(ssb.Grid([3]), (1, 0), ssb.Heading.DIAGONAL)
    assert ssb.exit_probabilities(chip).tolist() == [0, 0, 0.5, 0.5]


@pytest.mark.parametrize(
    "fault",
    [
        lambda: ssb.faults.scatter(design(), 0.5),
        lambda: ssb.faults.scatter(ssb.Grid([3]), 0.01),
        lambda: ssb.faults.scatter(design(), lambda rng, size: rng.normal(0, 1, size), seed=1),
        lambda: ssb.faults.scatter(design(), lambda rng, size: 0.1),
        lambda: ssb.faults.defects(design(), 2),
        lambda: ssb.faults.stuck(design(), (1, 0), "left"),
        lambda: ssb.faults.blocked(design(), (1, 2)),
        lambda: ssb.faults.landing(design(), -1),
        lambda: ssb.Timing(speed=0),
        lambda: ssb.Timing(speed_spread=4),
    ],
)
def test_bad_faults_and_timings_are_refused(fault):
    with pytest.raises(ssb.InputError):
        fault()
