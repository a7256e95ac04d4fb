import math

import numpy as np
import pytest
from hypothesis import given
from support import PRIMES, ZOO, Alternating, brute_force, design, grids, with_junction

import ssbio_abm as ssb
from ssbio_abm.device.table import turn_table
from ssbio_abm.theory import convolution, rows
from ssbio_abm.theory.exact import error_distribution

P02 = [267, 493, 869, 961, 1000, 1153, 1246, 1598, 1766, 1922]  # from John Burkardt's data set


def assert_matches_brute_force(grid):
    truth, model = brute_force(grid), ssb.exact_model(grid)
    np.testing.assert_allclose(model.correct, truth.correct, rtol=1e-11)
    np.testing.assert_allclose(model.noise, truth.noise, rtol=1e-11)
    np.testing.assert_allclose(
        ssb.exit_probabilities(grid), truth.correct + truth.noise, rtol=1e-11
    )
    np.testing.assert_allclose(ssb.traffic(grid), truth.traffic, rtol=1e-11)
    assert model.lost == pytest.approx(truth.lost, abs=1e-12)
    errors = [truth.errors[0], truth.errors[1], sum(p for n, p in truth.errors.items() if n > 1)]
    np.testing.assert_allclose(error_distribution(grid, 2), errors, rtol=1e-11)


@pytest.mark.parametrize("name", ZOO)
@pytest.mark.parametrize("compiled", [False, True])
def test_every_kind_of_grid_matches_brute_force(name, compiled, monkeypatch):
    if compiled:
        monkeypatch.setattr(rows, "COMPILED_TOTAL", 0)
        monkeypatch.setattr(rows, "_JUNCTIONS_PER_CALL", 40)
    assert_matches_brute_force(ZOO[name]())


@given(grids())
def test_any_grid_matches_brute_force(grid):
    assert_matches_brute_force(grid)


def test_reference_values():
    half = [0.096127799, 0.012171117, 0.104902143, 0.017213755, 0.017589207, 0.110042367]
    half += [0.022059445, 0.110572761, 0.018642813]
    assert ssb.exit_probabilities(design()) == pytest.approx(half + half[-2::-1], abs=1e-9)
    lossy = ssb.exit_probabilities(design().copy(split_ratio=0.45, loss=0.001))
    expected = [0.125914245, 0.099287946, 0.068964301, 0.984119442]
    assert [*lossy[[0, 7, 16]], lossy.sum()] == pytest.approx(expected, abs=1e-9)
    primes = ssb.exit_probabilities(ssb.Grid(PRIMES[:10], 0.01))
    assert primes[64] == pytest.approx(0.01663564440947181, rel=1e-13)
    assert ssb.exit_probabilities(ssb.Grid(P02, 1e-4))[5842] == pytest.approx(
        4.584244835986e-4, rel=1e-11
    )


def test_a_fault_with_equal_traffic_from_both_sides_leaves_the_exits_alone():
    chip = with_junction(design(), (4, 2), ssb.PassJunction(0.3))
    np.testing.assert_allclose(ssb.exit_probabilities(chip), ssb.exit_probabilities(design()))
    assert ssb.exact_model(chip).noise.sum() > ssb.exact_model(design()).noise.sum() + 0.05


@pytest.mark.parametrize("error", [1e-15, 1e-4, 0.02, (0.3, 0.001)])
def test_the_fft_agrees_with_the_rows(error, monkeypatch):
    monkeypatch.setattr(convolution, "DIRECT_PRODUCTS", 50)
    grid = ssb.Grid([700, 1, 311, 64, 1025], error, split_ratio=0.4, loss=1e-5)
    correct, noise = rows.push_exits(turn_table(grid), layers=2)
    model = ssb.exact_model(grid)
    np.testing.assert_allclose(model.correct, correct, rtol=1e-10, atol=1e-300)
    np.testing.assert_allclose(model.noise, noise, rtol=1e-10, atol=1e-13 * noise.max())
    assert model.noise.min() == 0


def test_a_large_ideal_grid_has_true_zeros():
    chances = ssb.exit_probabilities(ssb.Grid([100_003, 250_000, 7]))
    assert chances[chances != 0].tolist() == [0.125] * 8


def test_sixty_values_keep_their_smallest_probabilities():
    grid = ssb.Grid(PRIMES[:60], 1e-5)
    model = ssb.exact_model(grid)
    assert model.probabilities[0] == pytest.approx(
        2**-60 * (1 - 1e-5) ** (grid.total - 60), rel=1e-10, abs=0
    )
    assert model.correct[1] == 0
    assert math.fsum(model.probabilities) == pytest.approx(1, abs=1e-12)


def test_a_lossless_grid_loses_exactly_nothing():
    model = ssb.exact_model(ssb.Grid([300_000, 500_001], 1e-8))
    assert model.lost == 0
    assert model.probabilities.sum() == pytest.approx(1, abs=1e-13)


def test_memory_is_refused_by_name():
    with pytest.raises(ssb.UnsupportedError, match=r"Alternating at \(1, 0\)"):
        ssb.exit_probabilities(with_junction(design(), (1, 0), Alternating()))
