"""From exit counts to subset sums, and how sure they are."""

from collections.abc import Iterable
from typing import Any

from ssbio_abm.analysis.counts import observed
from ssbio_abm.analysis.question import Question
from ssbio_abm.analysis.readout.reader import Reader
from ssbio_abm.analysis.readout.result import ReadOut
from ssbio_abm.analysis.readout.shortfalls import warn_of
from ssbio_abm.device.grid import Grid
from ssbio_abm.errors import keeps_warnings


@keeps_warnings
def read_out(
    grid: Grid,
    counts: Any,
    *,
    target: int | None = None,
    confidence: float = 0.99,
    filaments: int | None = None,
    method: str = "exact",
    discard_errors: bool = False,
    watched: Iterable[int] | None = None,
) -> ReadOut:
    """Read each exit as a subset sum or not, from all counts together, and tell how sure that is.

    Parameters
    ----------
    grid : Grid
        The chip as it is declared. The certainty allows for a real one that differs from it.
    counts : array, Run, dict, Series or DataFrame
        One count per exit, in order; a run; or counts labelled by exit, where an exit that is left
        out counts 0. A frame has the columns ``exit`` and ``count``.
    target : int, optional
        An exit to answer yes or no for.
    confidence : float
        The certainty that an answer needs.
    filaments : int, optional
        The number launched. Without it, that is estimated from the number counted.
    method : {"exact", "blind", "paper"}
        ``exact`` knows each exit's true noise, and is a designer's check. ``blind`` knows only Z,
        the number of values and the settings. ``paper`` calls what lies above the red band.
    discard_errors : bool
        Whether the counts leave out the filaments that erred.
    watched : list of int, optional
        The exits that were watched. The others get no call, and do not count as zeros.

    Returns
    -------
    ReadOut

    Raises
    ------
    UnsupportedError
        If the blind method is asked of another design than subset sum.

    Examples
    --------
    >>> grid = ssb.Grid([1, 3], pass_error=0.02)
    >>> result = ssb.read_out(grid, [49, 50, 3, 51, 47], target=2)
    >>> result.sums, result.answer, result.certainty > 0.99
    ([0, 1, 3, 4], 'no', True)
    """
    seen = observed(grid, counts, filaments, discard_errors, watched)
    reader = Reader(grid, Question(target, confidence, method, seen.discard_errors))
    result = reader.read(seen)
    warn_of(reader.tests, seen, result)
    return result
