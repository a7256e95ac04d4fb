"""All that an experiment's data say: the fitted chip, and the read-out under it."""

from dataclasses import dataclass, replace

import numpy as np

from ssbio_abm.analysis.fitting import MISFIT, PARAMETERS, Interval, fit
from ssbio_abm.analysis.junction_fit import JunctionFit, fit_junctions
from ssbio_abm.analysis.readout import ReadOut, read_out
from ssbio_abm.analysis.solving import without_memory
from ssbio_abm.analysis.tally import Tally
from ssbio_abm.device.grid import Grid
from ssbio_abm.theory.exact import exact_model


@dataclass(frozen=True, eq=False)
class Analysis:
    grid: Grid
    estimates: dict[str, tuple[float | None, Interval | None]]
    junctions: JunctionFit | None
    p_value: float | None = None
    read_out: ReadOut | None = None


def analyze_experiment(
    grid: Grid,
    counts: np.ndarray | None,
    tally: Tally | None,
    filaments: int | None,
    discard_errors: bool,
    *,
    held: tuple[str, ...],
    fit_split_ratio: bool,
    target: int | None,
    confidence: float,
    method: str,
) -> Analysis:
    """Fit the chip to the junctions if they were seen, and else to the exit counts."""
    junctions = None
    estimates: dict[str, tuple[float | None, Interval | None]] = {}
    if tally is None:
        wanted = {"pass_error": True, "split_ratio": fit_split_ratio, "loss": filaments is not None}
        free, grid = (
            [name for name in wanted if wanted[name] and name not in held],
            without_memory(grid),
        )
    else:
        junctions = fit_junctions(
            grid, tally, free=[name for name in PARAMETERS if name not in held]
        )
        free, grid = [], junctions.grid
        estimates = {
            name: (None, None) if seen is None else seen[:2]
            for name, seen in junctions.pooled.items()
        }
        counts = tally.exit_counts(grid.total) if counts is None else counts
    if counts is None or (tally is not None and not counts.any()):
        return Analysis(grid, estimates, junctions)

    fitted = fit(grid, counts, free=free, filaments=filaments, discard_errors=discard_errors)
    if tally is None:
        shown = [name for name in PARAMETERS if name in (*free, *held)]
        estimates = {
            name: (getattr(fitted, name), getattr(fitted, f"{name}_interval")) for name in shown
        }
    result = read_out(
        fitted.grid,
        counts,
        target=target,
        confidence=confidence,
        filaments=filaments if exact_model(fitted.grid).lost else None,
        method=method,
        discard_errors=discard_errors,
    )
    if fitted.p_value < MISFIT:  # a call counts for nothing when the model behind it does not fit
        doubtful = result.target is not None and result.target <= grid.total
        result = replace(result, fits=False, answer="inconclusive" if doubtful else result.answer)
    return Analysis(fitted.grid, estimates, junctions, fitted.p_value, result)
