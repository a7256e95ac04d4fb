import numpy as np
import pandas as pd
import pytest
from support import codes, subset_sums

import ssbio_abm as ssb
from ssbio_abm.analysis.readout.intensities import read_out_intensities
from ssbio_abm.files.laboratory import read_intensities


@pytest.mark.filterwarnings("ignore:no exit is dark")
@pytest.mark.parametrize("values", [[3, 7, 11], [3, 7, 9, 11], [1, 2, 4], [1, 2, 3, 4, 15]])
def test_uneven_signals_are_told_from_noise_that_spans_decades(values):
    """Signals run from a tenth of the ideal one to twice it, and noise up to a fiftieth."""
    rng, grid, sums = np.random.default_rng(1), ssb.Grid(values), subset_sums(values)
    for _ in range(20):
        light = 0.02 * 10 ** rng.uniform(-4, 0, grid.total + 1)
        light[sums] = rng.permutation(np.geomspace(0.1, 2, len(sums)))
        result = read_out_intensities(grid, 7 * light)
        assert result.sums == sums
        assert result.band == (7 * np.delete(light, sums).max(initial=0), pytest.approx(0.7))


def test_an_exit_between_bright_and_dark_is_inconclusive():
    light = pd.Series([1, 0.01, 1, 0.12, 0, 1, 0.01, 1], name="intensity")
    with pytest.warns(
        ssb.SsbioWarning,
    ):
        result = read_intensities(light, ssb.Grid([2, 5]), target=3)
    assert (result.answer, codes(result)) == ("inconclusive", ["no-clear-step"])


def test_intensities_are_never_taken_for_counts():
    light = pd.DataFrame({"exit": [0, 1, 2], "Intensity (a.u.)": [900, 4, 2500]})
    with pytest.raises(ssb.InputError, match="read_intensities"):
        ssb.read_counts(light, ssb.Grid([2]))


LIGHT = np.array([0.091, 0.0004, 0.252, 0.0011, 0.0002, 0.311, 0.003, 0.341])


@pytest.mark.parametrize(
    ("name", "levels", "words"),
    [
        ("power (dBm)", 10 * np.log10(LIGHT) + 40, "decibels"),
        ("power", 10 * np.log10(LIGHT) + 8, "decibels"),
        ("port", np.arange(8), "rows"),
    ],
)
def test_what_is_no_linear_intensity_is_refused(name, levels, words):
    with pytest.raises(ssb.InputError, match=words):
        read_intensities(pd.DataFrame({name: levels}), ssb.Grid([2, 5]))


def test_a_background_gives_no_yes():
    with pytest.warns(ssb.SsbioWarning):
        result = read_out_intensities(ssb.Grid([2, 5]), 100 + 1000 * LIGHT, target=3)
    assert (result.answer, codes(result)) == ("inconclusive", ["too-many-bright"])


def test_grey_levels_may_have_thousands_separators():
    light = pd.DataFrame({"exit": range(8), "grey": [f"{int(20000 * n):,}" for n in LIGHT]})
    assert read_intensities(light, ssb.Grid([2, 5])).band == (60, 1820)


def test_all_columns_of_light_are_added():
    light = pd.DataFrame({"port": range(8), "Intensity 1": LIGHT, "b": LIGHT, "background": 0.5})
    result = read_intensities(light, ssb.Grid([2, 5]), columns="all")
    assert result.intensities == pytest.approx(2 * LIGHT)
