"""Two junctions with memory: worked examples of `Junction.route`."""

from __future__ import annotations

import math

import numpy as np

from ssbio_abm import checks
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.junctions import Arrival, Heading, Junction
from ssbio_abm.errors import warn


class WearingJunction(Junction):
    """A pass junction whose error grows by `wear` with each filament that crosses it.

    Parameters
    ----------
    error : float
        The probability that it flips the first filament.
    wear : float
        What each crossing adds to that probability.

    Examples
    --------
    >>> grid = ssb.Grid([2, 5, 9])
    >>> grid[1, 0] = ssb.WearingJunction(error=0.0, wear=0.001)
    >>> ssb.simulate(grid, filaments=200, seed=1).engine
    'mesa'
    """

    def __init__(self, error: float = 0.0, wear: float = 0.0001) -> None:
        self.error = checks.probability(error, "error")
        self.wear = checks.probability(wear, "wear")
        self._crossings = 0

    def route(self, filament: Arrival, rng: np.random.Generator) -> Heading:
        error = self.error + self.wear * self._crossings
        self._crossings += 1
        return _passed(filament.heading, error, rng)


class CrowdedJunction(Junction):
    """A pass junction that errs with `crowded_error` within `window` of the last crossing.

    Parameters
    ----------
    error : float
        The probability that it flips a filament that comes alone.
    crowded_error : float
        The probability that it flips one that follows another within `window`.
    window : float
        In seconds on a grid with a `Timing`, and in steps on one without.

    Examples
    --------
    >>> grid = ssb.Grid([2], timing=ssb.Timing(feed_rate=0.001))
    >>> grid[1] = ssb.CrowdedJunction(error=0.0, crowded_error=1.0, window=0.01)
    >>> int(ssb.simulate(grid, filaments=50, seed=1).counts[1])
    0
    """

    def __init__(self, error: float = 0.0, crowded_error: float = 0.2, window: float = 1.0) -> None:
        self.error = checks.probability(error, "error")
        self.crowded_error = checks.probability(crowded_error, "crowded_error")
        self.window = checks.positive(window, "window", or_zero=True)
        self._last_crossing = -math.inf

    def route(self, filament: Arrival, rng: np.random.Generator) -> Heading:
        crowded = filament.time - self._last_crossing <= self.window
        self._last_crossing = filament.time
        return _passed(filament.heading, self.crowded_error if crowded else self.error, rng)


def _passed(heading: Heading, error: float, rng: np.random.Generator) -> Heading:
    return Heading(1 - heading) if rng.random() < error else heading


def without_memory(grid: Grid) -> Grid:
    """`grid` with the design's junction wherever one has memory, and a warning if so."""
    remembering = grid.with_memory()
    if not remembering:
        return grid
    design = grid.copy()
    for position in remembering:
        del design[position]
    names = ", ".join(sorted({type(junction).__name__ for junction in remembering.values()}))
    warn(
        f"the exact model cannot describe {names}: the plan and the read-out take the design's own "
        "junctions at these positions",
        "memory-ignored",
    )
    return design
