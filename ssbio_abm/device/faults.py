"""Faults in one line each. Every function returns a new grid and leaves the old one alone.

>>> grid = ssb.Grid([2, 5, 9], pass_error=0.02)
>>> chip = ssb.faults.blocked(ssb.faults.scatter(grid, 0.01, seed=1), (4, 1))
>>> len(grid.replaced), len(chip.replaced)
(0, 124)
"""

import math
from collections.abc import Callable

import numpy as np

from ssbio_abm import checks
from ssbio_abm.device.grid import Grid, Position, Region
from ssbio_abm.device.junctions import (
    ByEntrance,
    Heading,
    PassJunction,
    SplitJunction,
    at_entrance,
)
from ssbio_abm.errors import InputError

__all__ = ["bad_region", "blocked", "defects", "landing", "scatter", "stuck"]

Distribution = Callable[[np.random.Generator, int], np.ndarray]


def scatter(
    grid: Grid, spread: float | Distribution, *, split_spread: float = 0.0, seed: int | None = None
) -> Grid:
    """Fabrication scatter: each pass junction gets an error of its own.

    A number `spread` is the standard deviation of a beta distribution whose mean is the grid's
    pass error. A function ``spread(rng, size)`` draws the errors itself. `split_spread` scatters
    the split ratios likewise. Junctions that were replaced before are kept.

    >>> chip = ssb.faults.scatter(ssb.Grid([3]), lambda rng, n: rng.uniform(0, 0.1, n), seed=1)
    >>> round(chip[1, 0].error, 3), round(chip[1, 1].error, 3)
    (0.051, 0.095)
    """
    rng = np.random.default_rng(checks.seed(seed))
    chip = grid.copy()
    places = _intact(grid, PassJunction)
    if callable(spread):
        errors = np.asarray(spread(rng, len(places)))
        if errors.shape != (len(places),):
            raise InputError(f"spread(rng, size) must give {len(places)} errors, one per junction")
    else:
        errors = _beta(grid.pass_error, spread, "spread", len(places), rng)
    if callable(spread) or spread:
        for place, error in zip(places, errors.tolist(), strict=True):
            chip[place] = PassJunction(error, grid.loss)
    if checks.positive(split_spread, "split_spread", or_zero=True):
        places = _intact(grid, SplitJunction)
        ratios = _beta(grid.split_ratio, split_spread, "split_spread", len(places), rng)
        for place, ratio in zip(places, ratios.tolist(), strict=True):
            chip[place] = SplitJunction(ratio, grid.loss)
    return chip


def defects(grid: Grid, share: float, *, error: ByEntrance = 0.5, seed: int | None = None) -> Grid:
    """Give `error` to a `share` of the pass junctions not yet replaced, chosen at random.

    >>> len(ssb.faults.defects(ssb.Grid([2, 5, 9]), 0.05, seed=1).replaced)
    6
    """
    places = _intact(grid, PassJunction)
    number = round(checks.probability(share, "share") * len(places))
    chip, junction = grid.copy(), PassJunction(error, grid.loss)
    for index in np.random.default_rng(checks.seed(seed)).permutation(len(places))[:number]:
        chip[places[index]] = junction
    return chip


def bad_region(grid: Grid, where: Region, *, error: ByEntrance) -> Grid:
    """Give `error` to the pass junctions of a region. Its split junctions stay as they are.

    >>> import numpy as np
    >>> sorted(ssb.faults.bad_region(ssb.Grid([2, 5]), np.s_[1:4, 0], error=0.2).replaced)
    [(1, 0), (3, 0)]
    """
    chip, junction = grid.copy(), PassJunction(error, grid.loss)
    for place in grid.positions(where):
        if isinstance(grid.design(*place), PassJunction):
            chip[place] = junction
    return chip


def stuck(grid: Grid, where: Region, heading: Heading) -> Grid:
    """Make the junctions at `where` send every filament one way.

    >>> ssb.exit_probabilities(ssb.faults.stuck(ssb.Grid([1]), (0, 0), ssb.Heading.DOWN)).tolist()
    [1.0, 0.0]
    """
    if heading not in tuple(Heading):
        raise InputError(
            f"heading must be Heading.DOWN or Heading.DIAGONAL, not {checks.shown(heading)}"
        )
    chip = grid.copy()
    chip[where] = SplitJunction(float(heading), grid.loss)
    return chip


def blocked(grid: Grid, where: Region) -> Grid:
    """Make the junctions at `where` lose every filament.

    >>> ssb.exit_probabilities(ssb.faults.blocked(ssb.Grid([2]), (1, 0))).tolist()
    [0.0, 0.0, 0.5]
    """
    chip = grid.copy()
    chip[where] = PassJunction(loss=1.0)
    return chip


def landing(grid: Grid, share: float) -> Grid:
    """Let a `share` of the filaments land from solution, at any junction and heading alike.

    >>> round(float(ssb.exact_model(ssb.faults.landing(ssb.Grid([2, 5]), 0.1)).noise.sum()), 6)
    0.1
    """
    return grid.copy(landing=share)


def _intact(grid: Grid, kind: type) -> list[Position]:
    replaced = grid.replaced
    return [
        place
        for place in grid.positions(slice(None))
        if place not in replaced and isinstance(grid.design(*place), kind)
    ]


def _beta(
    means: ByEntrance, spread: float, name: str, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws with these means and standard deviation: one each, or a pair if the means are."""
    if not checks.positive(spread, name, or_zero=True):
        return np.empty(0)
    mean = np.array([at_entrance(means, heading) for heading in Heading])
    widest = math.sqrt((mean * (1 - mean)).min())
    if spread >= widest:
        raise InputError(
            f"{name} must be below {widest:.3g} for probabilities whose mean is {means}, "
            f"not {spread:g}"
        )
    weight = mean * (1 - mean) / max(spread, 1e-100) ** 2 - 1
    if isinstance(means, tuple):
        return rng.beta(mean * weight, (1 - mean) * weight, (size, 2))
    return rng.beta(means * weight[0], (1 - means) * weight[0], size)
