import numpy as np
import pytest
from scipy import stats
from support import at_most, design, ssbio, subset_sums, with_junction

import ssbio_abm as ssb
from ssbio_abm.analysis.readout import Reader


@pytest.mark.parametrize("failure", [None, ssb.PassJunction(loss=1), ssb.PassJunction((0.3, 0.1))])
def test_sensitivity_is_what_one_solve_per_junction_finds(failure):
    grid = with_junction(
        ssb.Grid([2, 4], 0.05, 0.45, 0.01, landing=0.05), (3, 2), ssb.PassJunction(0.2)
    )
    limits, valid = Reader(grid).tests.thresholds(80), np.isin(range(7), subset_sums(grid.values))

    def misread(chip):
        reaches = stats.binom.sf(limits - 1, 80, ssb.exit_probabilities(chip))
        return np.where(valid, 1 - reaches, reaches).sum()

    harm = ssb.sensitivity(grid, failure=failure, filaments=80)
    failures = [failure] if failure else [ssb.SplitJunction(0), ssb.SplitJunction(1)]
    for place in grid.positions(slice(None)):
        worst = max(misread(with_junction(grid, place, one)) for one in failures)
        assert harm[place] == pytest.approx(worst - misread(grid), abs=1e-10)
    assert np.isnan(harm[0, 1])


def test_errors_do_no_harm_where_equal_traffic_crosses():
    harm = ssb.sensitivity(design(), failure=ssb.PassJunction(0.3))
    assert harm[4, 2] == pytest.approx(0, abs=1e-12)
    assert harm[4, 0] > 0.05


def test_perfect_chips_yield_the_confidence_and_faulty_ones_less():
    """False alarms: 1e-4; the faulty chips are the wrong model."""
    allowed = 1 - at_most(200, 0.01) / 200
    perfect = ssb.chip_yield(design(), lambda seed: design(), chips=200, seed=1)
    faulty = ssb.chip_yield(
        design(), lambda seed: ssb.faults.defects(design(), 0.1, seed=seed), chips=200, seed=1
    )
    assert faulty.interval[1] < allowed <= perfect.share
    assert perfect.filaments == ssb.plan(design()).filaments


def test_a_yield_reads_as_read_out_does():
    """At this error, the thresholds of the design alone get no such run right."""
    worse = design().copy(pass_error=0.07)
    assert ssb.chip_yield(design(), lambda _: worse, chips=20, filaments=20_000, seed=1).share == 1


@pytest.mark.parametrize("failure", ["stuck", "blocked"])
def test_a_sensitivity_map_is_an_array_with_the_dict_of_its_command(failure):
    junction = ssb.PassJunction(loss=1) if failure == "blocked" else None
    harm = ssb.sensitivity(ssb.Grid([1, 2], 0.02), failure=junction)
    line = f"sensitivity 1 2 --pass-error 0.02 --failure {failure} --json"
    assert harm.to_dict() == ssbio(line).json
    assert harm.to_dict()["harm"][2] == harm[2].tolist()
    assert type(2 * harm) is np.ndarray
