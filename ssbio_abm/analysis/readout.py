"""From exit counts to subset sums, and how sure they are."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ssbio_abm import checks, limits
from ssbio_abm.analysis import certainty, misfit
from ssbio_abm.analysis.calls import ReadOut as ReadOut
from ssbio_abm.analysis.certainty import Evidence
from ssbio_abm.analysis.counts import Observed, observed
from ssbio_abm.analysis.counts import checked_counts as checked_counts
from ssbio_abm.analysis.counts import checked_launched as checked_launched
from ssbio_abm.analysis.planning import enough_filaments
from ssbio_abm.analysis.statistics import worst_class
from ssbio_abm.analysis.thresholds import METHODS as METHODS
from ssbio_abm.analysis.thresholds import BlindTests, ExitTests, exit_tests, threshold
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.errors import warn, with_remarks
from ssbio_abm.notation import percent

MISFIT_WARNING = (
    "this grid could hardly have given these counts, so its confidence does not hold; the "
    "certainty allows for a chip that is not quite as declared"
)

_FEW_DOUBTFUL, _MOST_DOUBTFUL = 20, 10_000
_RULED_OUT = 1e-3  # so small a chance hardly touches what the design promises


@with_remarks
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
    """Call each exit a subset sum or not from its count, and tell how sure that is.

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
        the number of values and the pass error. ``paper`` calls what lies above the red band.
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
    reader = Reader(grid, method, seen.discard_errors, follow_counts=True)
    result = reader.read(seen, target, confidence)
    for remark in (reader.doubt(seen, result, confidence), reader.misfit(seen, result)):
        if remark:
            warn(remark)
    return result


class Reader:
    """Reads any number of runs of one grid by one method; what they share is computed once.

    With `follow_counts`, the thresholds give way if the counts show another pass error.
    """

    def __init__(
        self,
        grid: Grid,
        method: str = "exact",
        discard_errors: bool = False,
        follow_counts: bool = False,
    ) -> None:
        self.follows_counts = follow_counts and method != "paper"
        self.grid = checked_grid(grid)
        self.tests = exit_tests(grid, method, discard_errors)

    @cached_property
    def expected(self) -> certainty.Expectation:
        tests = self.tests
        if isinstance(tests, BlindTests):
            return certainty.blind_expectation(tests.blind_noise, tests.blind_signal, self.size)
        return certainty.exact_expectation(tests.correct, tests.noise, int(tests.valid.sum()))

    @property
    def size(self) -> int:
        return len(self.grid.values)

    def read(self, seen: Observed, target: int | None = None, level: float = 0.99) -> ReadOut:
        """The read-out, with no remarks. `level` is the certainty that an answer needs."""
        level = checks.confidence(level)
        target = None if target is None else checks.whole(target, "target")
        result, arrived = self._called(seen)
        result = replace(result, target=target)
        if not seen.dependence and (result.fits or not seen.with_memory):
            result = self._weighed(result, seen, arrived, level)
        return result if target is None else self._answered(result, target, level)

    def calls(self, seen: Observed) -> ReadOut:
        """The calls and the confidence alone, which take less time than the certainty."""
        return self._called(seen)[0]

    def _called(self, seen: Observed) -> tuple[ReadOut, float]:
        """The calls, and about how many filaments arrived at the exits, watched or not."""
        tests, layout, chance = self.tests, self.grid.layout, self._chance_counted(seen)
        estimate = min(round(seen.counted / max(chance, 1e-12)), limits.FILAMENTS)
        adds_up = not misfit.missing_remark(seen, chance)
        filaments = seen.launched if seen.launched and adds_up else estimate
        arrived = seen.counted if seen.watched is None else estimate * tests.counted
        if isinstance(tests, BlindTests):
            arrived = seen.arrived_blind
            thresholds = tests.thresholds_for_counted(arrived)
        else:
            thresholds = tests.thresholds(filaments)
        if tests.method == "exact" and seen.watched is None:
            risk = tests.risk(filaments)
        else:
            risk = tests.risk_with(filaments, thresholds, seen.watched)
        chances = tests.noise[seen.seen] + tests.correct[seen.seen]
        result = ReadOut(
            np.flatnonzero(seen.counts >= thresholds).tolist(),
            1 - risk,
            seen.launched or estimate,
            seen.counts,
            thresholds,
            tests.method,
            tests.discard_errors,
            answers="sums" if layout.is_plain else layout.design.answers,
            fits=adds_up and worst_class(seen.counts[seen.seen], chances) >= misfit.STRICT,
            watched=None if seen.watched is None else np.flatnonzero(seen.watched).tolist(),
        )
        if seen.dependence:
            result = replace(result, confidence=0.0, fits=False)
        return result, arrived

    def _chance_counted(self, seen: Observed) -> float:
        if seen.watched is None:
            return self.tests.counted
        return float((self.tests.correct + self.tests.noise)[seen.watched].sum())

    def _weighed(self, result: ReadOut, seen: Observed, arrived: float, level: float) -> ReadOut:
        called = seen.counts >= result.thresholds
        evidence = certainty.weigh(self.expected, seen, called, arrived, result.target)
        if self.follows_counts and evidence.certainty < 0.5 and evidence.as_declared < _RULED_OUT:
            other = self._at_likeliest_error(result, evidence, seen, arrived)
            again = certainty.weigh(
                self.expected, seen, seen.counts >= other.thresholds, arrived, result.target
            )
            other = self._with_evidence(other, again, seen, arrived, level)
            if (other.certainty or 0) > 0.5:
                return other
        return self._with_evidence(result, evidence, seen, arrived, level)

    def _at_likeliest_error(
        self, result: ReadOut, evidence: Evidence, seen: Observed, arrived: float
    ) -> ReadOut:
        """The calls for the error that the counts show."""
        noise = np.minimum(evidence.noise_factor * self.expected.noise, 1)
        strengths = evidence.signal_factor * self.expected.strengths
        signal = strengths[strengths > 0].min(initial=1)
        thresholds = threshold(round(arrived), noise, signal).astype(np.int64)
        return replace(
            result,
            sums=np.flatnonzero(seen.counts >= thresholds).tolist(),
            thresholds=thresholds,
            noise_factor=evidence.noise_factor / evidence.signal_factor,
            fits=False,
        )

    def _with_evidence(
        self, result: ReadOut, evidence: Evidence, seen: Observed, arrived: float, level: float
    ) -> ReadOut:
        tests, target, called = self.tests, result.target, seen.counts >= result.thresholds
        senseless = np.empty(0, dtype=int)
        if isinstance(tests, BlindTests):
            signal = arrived * tests.blind_signal * evidence.signal_factor
            senseless = misfit.against_any_set(seen, called, self.expected, signal, self.size)
        elif not result.fits:
            senseless = misfit.against_values(seen, tests.correct, tests.noise, evidence, self.size)
        doubtful = senseless
        if evidence.certainty < level:
            doubtful = np.union1d(senseless, _doubtful(called, evidence.sum_probabilities, level))
        at_target = 0.0 if target in senseless.tolist() else evidence.target_certainty
        return replace(
            result,
            certainty=0.0 if len(senseless) else evidence.certainty,
            target_certainty=at_target,
            sum_probabilities=evidence.sum_probabilities,
            doubtful=doubtful.tolist(),
            senseless=senseless.tolist(),
        )

    def _answered(self, result: ReadOut, target: int, level: float) -> ReadOut:
        if target > self.grid.total:
            return replace(result, answer="no", target_confidence=1.0, target_certainty=1.0)
        if result.target_certainty is None:
            return replace(result, answer="inconclusive", target_confidence=0.0)
        limit, promised = result.thresholds[target], 1.0
        called = result.counts[target] >= limit
        if not (called and self.tests.noise[target] == 0):  # else only a correct path leads there
            promised -= self.tests.target_risk(result.filaments, target, limit)
        answer = "inconclusive" if result.target_certainty < level else "yes" if called else "no"
        return replace(result, answer=answer, target_confidence=promised)

    def doubt(self, seen: Observed, result: ReadOut, level: float) -> str | None:
        """Why `result` falls short of `level`, unless that is mere chance or a misfit says it."""
        target = result.target
        if seen.dependence:
            return (
                "no certainty is given: it assumes independent, memoryless filaments, but "
                + seen.dependence
            )
        if result.certainty is None:
            return (
                f"no certainty is given: {', '.join(seen.with_memory)} has memory, and the counts "
                "do not fit the chip without it, so a sum may be hidden: audit the paths"
            )
        if result.answer in ("yes", "no"):
            return None
        if target is not None and result.target_certainty is None:
            return f"exit {target} was not watched, so there is no answer for it"
        if self.senseless_remark(seen, result):
            return None
        if misfit.missing_remark(seen, self._chance_counted(seen)):
            return None
        if (result.confidence if target is None else result.target_confidence or 0.0) < level:
            estimated = seen.launched is None and result.filaments != seen.counted
            hint = " (the number launched was estimated: give it if it is known)" * estimated
            return _shortfall(self.tests, result, level, target) + hint
        if target is None:
            return None
        return (
            f"the call at exit {target} has a certainty of {percent(result.target_certainty or 0)}"
            f", below {percent(level)}: "
            + ("count more filaments" if result.fits else "the paths would tell more")
        )

    def misfit(self, seen: Observed, result: ReadOut) -> str | None:
        """The one remark on counts that do not fit."""
        if result.certainty is None or result.fits:
            return None
        return (
            self.senseless_remark(seen, result)
            or misfit.other_error_remark(result.noise_factor)
            or misfit.missing_remark(seen, self._chance_counted(seen))
            or MISFIT_WARNING + misfit.shift_hint(seen.counts, self.tests.correct)
        )

    def senseless_remark(self, seen: Observed, result: ReadOut) -> str | None:
        """The remark on counts that make no sense for these values, if there are any."""
        watched, exits = len(seen.counts[seen.seen]), result.senseless
        if result.fits or not exits or (result.method == "blind" and len(exits) < watched):
            return None
        hint = misfit.shift_hint(seen.counts, self.tests.correct)
        return misfit.senseless_remark(exits, watched) + hint


def call_exits(
    grid: Grid,
    counts: Any,
    target: int | None,
    confidence: float,
    filaments: int | None,
    method: str,
    discard_errors: bool,
) -> ReadOut:
    """`read_out` without its remarks."""
    seen = observed(grid, counts, filaments, discard_errors)
    return Reader(grid, method, seen.discard_errors).read(seen, target, confidence)


def shortfall(grid: Grid, result: ReadOut, confidence: float, target: int | None) -> str:
    """Why `result` does not reach `confidence`, for `target` or as a whole, and what would."""
    tests = exit_tests(grid, result.method, result.discard_errors)
    return _shortfall(tests, result, confidence, target)


def _shortfall(tests: ExitTests, result: ReadOut, confidence: float, target: int | None) -> str:
    reached = result.confidence if target is None else result.target_confidence or 0.0
    what = "the read-out as a whole" if target is None else f"the call at exit {target}"
    state = (
        f"{result.filaments:,} filaments give {what} a confidence of {percent(reached)}, "
        f"below {percent(confidence)}"
    )

    def enough(by: ExitTests, least: int) -> int | None:
        risk = by.risk if target is None else lambda n: by.target_risk(n, target)
        return enough_filaments(risk, 1 - confidence, least=least)

    banded = tests.method == "paper" and not tests.discard_errors
    if not banded and (more := enough(tests, max(result.filaments, 1))):
        return f"too few filaments: {state}; {more:,} would do"
    if tests.method != "exact" and (more := enough(ExitTests(tests.grid, tests.discard_errors), 1)):
        rule = "the paper's bands" if banded else "the blind method"
        return f"with {rule}, {state}; with the exact method, {more:,} would do"
    return f"{state}, and no number up to 10^12 is enough on this chip: plan tells why"


def _doubtful(called: np.ndarray, sum_probabilities: np.ndarray, level: float) -> np.ndarray:
    """The exits whose calls fall short of `level`; if none does alone, the least certain ones."""
    right = 1 - sum_probabilities
    np.copyto(right, sum_probabilities, where=called)
    exits = np.flatnonzero(right < level)
    if len(exits) > _MOST_DOUBTFUL:
        exits = np.sort(exits[np.argpartition(right[exits], _MOST_DOUBTFUL)[:_MOST_DOUBTFUL]])
    if len(exits):
        return exits
    exits = np.flatnonzero(right <= (1 + np.nanmin(right)) / 2)  # half the largest doubt, or more
    return exits if len(exits) <= _FEW_DOUBTFUL else exits[:0]  # else the doubt is everywhere
