"""From exit counts to subset sums."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ssbio_abm import checks, limits
from ssbio_abm.analysis.planning import enough_filaments
from ssbio_abm.analysis.statistics import worst_class
from ssbio_abm.analysis.thresholds import ExitTests
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.errors import InputError, warn
from ssbio_abm.notation import percent
from ssbio_abm.theory import paper

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("exact", "paper")
MISFIT_WARNING = (
    "this grid could hardly have given these counts, so the confidence does not hold: "
    "check its values and errors, or fit them"
)

_MISFIT = 1e-6


@dataclass(frozen=True, eq=False)
class ReadOut:
    """The exits that were called subset sums, and how far to trust that."""

    sums: list[int]
    confidence: float
    """At least this share of such runs is wholly right, if the chip is as the grid says."""
    filaments: int
    counts: np.ndarray = field(repr=False)
    thresholds: np.ndarray = field(repr=False)
    """The least count at which each exit is called a sum."""
    method: str = "exact"
    discard_errors: bool = False
    fits: bool = True
    """False if the grid could hardly have given these counts; the confidence then means nothing."""
    target: int | None = None
    answer: str | None = None
    """For a target: ``yes``, ``no``, or ``inconclusive``."""
    target_confidence: float | None = None

    def to_frame(self) -> pd.DataFrame:
        """One row per exit."""
        import pandas as pd

        columns = {"count": self.counts, "threshold": self.thresholds}
        frame = pd.DataFrame(columns | {"is_sum": self.counts >= self.thresholds})
        return frame.rename_axis("exit").reset_index()


def read_out(
    grid: Grid,
    counts: ArrayLike,
    *,
    target: int | None = None,
    confidence: float = 0.99,
    filaments: int | None = None,
    method: str = "exact",
    discard_errors: bool = False,
) -> ReadOut:
    """Call each exit a subset sum or not, from its count. Warns if `confidence` is not reached.

    `filaments` is the number launched; without it, that is estimated from the number counted.
    `method` ``"paper"`` is the paper's blind rule: a sum is whatever lies above the red band. Say
    `discard_errors` if the counts leave out the filaments that erred.

    >>> grid = ssb.Grid([1, 3], pass_error=0.02)
    >>> result = ssb.read_out(grid, [49, 50, 3, 51, 47], target=2)
    >>> result.sums, result.answer
    ([0, 1, 3, 4], 'no')
    """
    result = call_exits(grid, counts, target, confidence, filaments, method, discard_errors)
    reached = result.confidence if result.target_confidence is None else result.target_confidence
    if reached < confidence:
        estimated = filaments is None and result.filaments != result.counts.sum()
        remark = " (the number launched was estimated: give it if it is known)" if estimated else ""
        warn(shortfall(grid, result, confidence, result.target) + remark)
    if not result.fits:
        warn(MISFIT_WARNING)
    return result


def call_exits(
    grid: Grid,
    counts: ArrayLike,
    target: int | None,
    confidence: float,
    filaments: int | None,
    method: str,
    discard_errors: bool,
) -> ReadOut:
    """`read_out` without its warning."""
    counts, confidence = checked_counts(grid, counts), checks.confidence(confidence)
    checks.choice(method, METHODS, "method")
    tests = ExitTests(grid, discard_errors)
    if filaments is None:
        filaments = min(round(int(counts.sum()) / max(tests.counted, 1e-12)), limits.FILAMENTS)
    else:
        filaments = checked_launched(filaments, counts)
        if tests.counted == 1 and filaments > counts.sum():
            raise InputError(
                f"{filaments:,} filaments were launched and {counts.sum():,} counted, but this "
                "grid loses none: give it a loss, or leave the number launched out"
            )
    if method == "exact" or discard_errors:  # with no noise, the red band is empty
        thresholds, risk = tests.thresholds(filaments), tests.risk(filaments)
    else:
        thresholds = np.floor(paper.bands(grid, filaments).red_high).astype(np.int64) + 1
        risk = tests.risk_with(filaments, thresholds)
    fits = worst_class(counts, tests.noise + tests.correct) >= _MISFIT
    sums = np.flatnonzero(counts >= thresholds).tolist()
    result = ReadOut(
        sums, 1 - risk, filaments, counts, thresholds, method, bool(discard_errors), fits
    )
    if target is None:
        return result

    target = checks.whole(target, "target")
    answer, sure = "no", 1.0
    if target <= grid.total:
        called = counts[target] >= thresholds[target]
        if not (called and tests.noise[target] == 0):  # only a correct path can have led there
            sure = 1 - tests.target_risk(filaments, target, thresholds[target])
        answer = "inconclusive" if sure < confidence else "yes" if called else "no"
    return replace(result, target=target, answer=answer, target_confidence=sure)


def shortfall(grid: Grid, result: ReadOut, confidence: float, target: int | None) -> str:
    """Why `result` does not reach `confidence`, for `target` or as a whole, and what would."""
    tests = ExitTests(grid, result.discard_errors)
    reached = result.confidence if target is None else result.target_confidence or 0.0
    blind = result.method == "paper" and not result.discard_errors
    enough = enough_filaments(
        tests.risk if target is None else lambda n: tests.target_risk(n, target),
        1 - confidence,
        least=1 if blind else max(result.filaments, 1),
    )
    what = "the read-out as a whole" if target is None else f"the call at exit {target}"
    state = (
        f"{result.filaments:,} filaments give {what} a confidence of {percent(reached)}, "
        f"below {percent(confidence)}"
    )
    if enough is None:
        return f"{state}, and no number up to 10^12 is enough on this chip: plan tells why"
    if blind:
        return f"with the paper's bands, {state}; with the exact method, {enough:,} would do"
    return f"too few filaments: {state}; {enough:,} would do"


def checked_counts(grid: Grid, counts: Any) -> np.ndarray:
    """`counts` as one whole number of 0 or more per exit."""
    exits = checked_grid(grid).total + 1
    try:
        numbers = np.asarray(counts)
    except ValueError:
        numbers = np.empty(0)
    if numbers.shape != (exits,) or numbers.dtype.kind not in "iuf":
        raise InputError(
            f"counts must be {exits:,} numbers, one for each of the exits 0 to {exits - 1}, "
            f"not {checks.shown(counts)}"
        )
    for exit in np.flatnonzero(
        ~(np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers)))
    )[:1]:
        checks.whole(numbers[exit], f"the count of exit {exit}")
    limits.require(
        numbers.sum(dtype=float), limits.FILAMENTS, "the counts add up to {}", "check them"
    )
    return numbers.astype(np.int64)


def checked_launched(filaments: Any, counts: np.ndarray) -> int:
    launched = checks.filaments(filaments)
    if launched < counts.sum():
        raise InputError(
            f"{counts.sum():,} filaments were counted but only {launched:,} launched: "
            "check both numbers"
        )
    return launched
