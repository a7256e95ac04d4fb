"""What faults do to a read-out: which junctions matter most, and how many chips still work."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ssbio_abm import checks
from ssbio_abm.analysis.planning import plan
from ssbio_abm.analysis.statistics import binomial_interval
from ssbio_abm.analysis.thresholds import ExitTests
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.table import turn_table
from ssbio_abm.errors import InputError
from ssbio_abm.simulation.engines import simulate
from ssbio_abm.theory.exact import traffic

FAILURES = ("turning", "blocked")


def sensitivity(
    grid: Grid, *, failure: str = "turning", filaments: int | None = None
) -> np.ndarray:
    """How much each junction's failure harms the read-out, by [row, column]; NaN off the grid.

    The figure is the slope of the read-out's risk (the bound on 1 - confidence, at `filaments` or
    else the plan, with the thresholds held) against the share of crossings on which the junction
    fails. At a slope of 0.5, failing one crossing in a hundred adds 0.005 to the risk. A `turning`
    pass junction flips the filament, and a split junction sends it whichever way is worse; a
    `blocked` one loses it. One pass down the grid gives the traffic, and one pass back up what a
    filament at each place is worth.

    >>> import numpy as np
    >>> harm = ssb.sensitivity(ssb.Grid([2, 5, 9], pass_error=0.02))
    >>> [int(index) for index in np.unravel_index(np.nanargmax(harm), harm.shape)]
    [1, 0]
    """
    checks.choice(failure, FAILURES, "failure")
    entering, table, tests = traffic(grid, by_entrance=True), turn_table(grid), ExitTests(grid)
    filaments = plan(grid).filaments if filaments is None else checks.filaments(filaments)
    slopes = _tail_slopes(filaments, tests.thresholds(filaments), tests.noise + tests.correct)
    worth = np.tile(np.where(tests.valid, -slopes, slopes), (2, 1))  # by [heading, column]
    harm = np.full((grid.total, grid.total), np.nan)
    for row in reversed(range(grid.total)):
        ahead = np.stack([worth[0, :-1], worth[1, 1:]])
        worth = np.einsum("etc,tc->ec", table.row(row)[0], ahead)
        arriving = entering[row, : row + 1].T
        if failure == "blocked":
            failed = np.zeros(row + 1)
        elif row in grid.split_rows:
            failed = arriving.sum(axis=0) * ahead.max(axis=0)
        else:
            failed = (arriving * ahead[::-1]).sum(axis=0)
        harm[row, : row + 1] = failed - (arriving * worth).sum(axis=0)
    return harm


def _tail_slopes(filaments: int, thresholds: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """d/dp of P(count >= threshold): a beta density."""
    below, above = thresholds - 1, np.maximum(filaments - thresholds, 0)
    logarithm = special.xlogy(below, chance) + special.xlog1py(above, -np.minimum(chance, 1))
    return np.exp(logarithm - special.betaln(below + 1, above + 1)) * (thresholds <= filaments)


@dataclass(frozen=True)
class ChipYield:
    """How many simulated chips read wholly right."""

    share: float
    interval: tuple[float, float]
    """The exact 95 % interval of the share."""
    chips: int
    filaments: int


def chip_yield(
    design: Grid,
    fabricate: Callable[[int], Grid],
    *,
    chips: int = 1000,
    filaments: int | None = None,
    confidence: float = 0.99,
    seed: int | None = None,
) -> ChipYield:
    """The share of chips that read wholly right with the plan and thresholds of `design`.

    ``fabricate(seed)`` makes one chip, and each chip is run once. Perfect copies of the design
    give about `confidence`.

    >>> design = ssb.Grid([2, 5, 9], pass_error=0.02)
    >>> made = lambda seed: ssb.faults.defects(design, 0.05, seed=seed)
    >>> ssb.chip_yield(design, made, chips=100, seed=1).share < 0.8
    True
    """
    chips = checks.whole(chips, "chips", 1)
    filaments = (
        plan(design, confidence).filaments if filaments is None else checks.filaments(filaments)
    )
    tests, rng = ExitTests(design), np.random.default_rng(checks.seed(seed))
    thresholds, right = tests.thresholds(filaments), 0
    for _ in range(chips):
        chip_seed, run_seed = rng.integers(2**63, size=2).tolist()
        chip = fabricate(chip_seed)
        if not isinstance(chip, Grid) or chip.values != design.values:
            raise InputError("fabricate(seed) must give a Grid with the values of the design")
        engine = "mesa" if chip.with_memory() else "counts"
        counts = simulate(chip, filaments, seed=run_seed, engine=engine).counts
        right += np.array_equal(counts >= thresholds, tests.valid)
    low, high = binomial_interval(right, chips)
    return ChipYield(right / chips, (float(low), float(high)), chips, filaments)
