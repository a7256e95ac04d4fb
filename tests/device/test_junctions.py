import copy
import math
import pickle

import numpy as np
import pytest
from support import Leaning

import ssbio_abm as ssb
from ssbio_abm.errors import FrozenError

DOWN, DIAGONAL = ssb.Heading


def test_loss_is_decided_before_the_turn():
    assert ssb.PassJunction(0.2, loss=0.5).probabilities(DOWN) == (0.4, 0.1)
    assert ssb.PassJunction(0.2, loss=0.5).probabilities(DIAGONAL) == (0.1, 0.4)
    assert ssb.SplitJunction(0.2, loss=0.5).probabilities(DIAGONAL) == (0.4, 0.1)
    assert ssb.ResetJunction(0.2, loss=0.5).probabilities(DIAGONAL) == (0.4, 0.1)


@pytest.mark.parametrize("pair", [(0.25, 0.5), [0.25, 0.5], {DIAGONAL: 0.5, DOWN: 0.25}])
def test_figures_may_differ_by_entrance(pair):
    assert [ssb.PassJunction(pair).probabilities(h) for h in ssb.Heading] == [
        (0.75, 0.25),
        (0.5, 0.5),
    ]
    assert ssb.SplitJunction(pair).error == (0.25, 0.0)


@pytest.mark.parametrize(
    "bad", [-0.1, 1.1, math.nan, math.inf, "0.1", None, True, (0.1,), (0.1, 2)]
)
@pytest.mark.parametrize("kind", [ssb.PassJunction, ssb.SplitJunction, ssb.ResetJunction])
def test_bad_probabilities_are_refused(kind, bad):
    with pytest.raises(ssb.InputError, match="probability"):
        kind(bad)
    with pytest.raises(ssb.InputError, match="loss"):
        kind(loss=bad)


def test_numpy_numbers_are_numbers():
    assert ssb.PassJunction(np.float32(0.5)).error == 0.5


@pytest.mark.parametrize(
    "declared", [(0.7, 0.4), (-0.1, 0.5), (math.nan, 0), (1,), 0.5, None, {0: 0.9, 1: 0.1}]
)
def test_a_subclass_with_bad_probabilities_is_refused_by_name(declared):
    class Broken(ssb.Junction):
        def probabilities(self, heading):
            return declared

    grid = ssb.Grid([2])
    with pytest.raises(ssb.InputError, match="Broken"):
        grid[1, 0] = Broken()
    assert not grid.replaced


def test_a_subclass_must_override_something():
    with pytest.raises(ssb.InputError, match="probabilities"):
        ssb.Grid([2])[1, 0] = ssb.Junction()


def test_a_junction_in_a_grid_is_frozen_and_its_copy_is_not():
    junction, grid = ssb.PassJunction(0.1), ssb.Grid([3])
    junction.error = 0.2
    grid[1] = junction
    for target in (junction, grid[2, 0], pickle.loads(pickle.dumps(grid))[1, 0]):
        with pytest.raises(FrozenError):
            target.error = 0.3
        with pytest.raises(ssb.InputError):
            del target.error
    spare = copy.copy(junction)
    spare.error = 0.4
    assert (grid[1, 0].error, spare.error) == (0.2, 0.4)


def test_the_default_route_follows_the_probabilities():
    assert ssb.check_junction(Leaning()) is None
    assert not Leaning().has_memory
