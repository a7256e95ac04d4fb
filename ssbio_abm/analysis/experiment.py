"""The analysis under the name and with the arguments that version 1.0 gave it."""

import numpy as np

from ssbio_abm.analysis.analyzing import Analysis as Analysis
from ssbio_abm.analysis.analyzing import analyze
from ssbio_abm.analysis.fitting import FITTED
from ssbio_abm.analysis.tally import Tally
from ssbio_abm.device.grid import Grid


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
    """`analyze`, with every argument spelt out."""
    return analyze(
        grid,
        counts,
        tally=tally,
        filaments=filaments,
        held=[name for name in held if name in FITTED],
        free=["split_ratio"] if fit_split_ratio and "split_ratio" not in held else [],
        discard_errors=discard_errors,
        target=target,
        confidence=confidence,
        method=method,
    )
