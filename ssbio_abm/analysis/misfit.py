"""Counts that the grid does not explain.

No real chip is just as declared, so enough filaments always show a misfit: that is worth a remark.
Only counts that no imperfect chip of this design would give lose their certainty. These checks can
withhold a certainty, but never raise one.
"""

import math

import numpy as np
from scipy import special

from ssbio_abm.analysis.certainty import Evidence, Expectation
from ssbio_abm.analysis.counts import Observed
from ssbio_abm.analysis.statistics import binomial_p_values
from ssbio_abm.notation import listing

STRICT = 1e-6
"""A count whose p-value is below this does not fit."""

_GROSS = 1e-4  # the chance that counting alone takes some exit beyond its generous range
_NOISE_RANGE = 4.0
_MISPLACED = 0.25  # with this share of the filaments in the wrong place, no exit means anything


def missing_remark(seen: Observed, chance: float) -> str | None:
    """A remark if the number counted is not what a `chance` of being counted would give."""
    if seen.launched is None:
        return None
    if binomial_p_values(seen.counted, seen.launched, min(max(chance, 0), 1)) >= STRICT:
        return None
    expected = round(seen.launched * chance)
    return (
        f"{seen.counted:,} of {seen.launched:,} filaments were counted, where this grid gives "
        f"about {expected:,}, so the thresholds follow the number counted and the confidence "
        "does not hold: check the loss, or fit it"
    )


def other_error_remark(noise_factor: float) -> str | None:
    """A remark if the thresholds follow another error than the declared one."""
    if noise_factor == 1:
        return None
    return (
        f"this grid could hardly have given these counts: they show about {noise_factor:.2g} "
        "times its noise per signal, so the thresholds follow that and the confidence does not "
        "hold: check the pass error, or fit it"
    )


def senseless_remark(exits: list[int], watched: int) -> str:
    """What to say of `exits` whose counts make no sense, among so many `watched` ones."""
    if len(exits) == watched:
        return (
            "this grid could hardly have given these counts, however uneven its junctions, so "
            "no call is certain: check the values, the pass error and the numbering of the exits"
        )
    return (
        f"this grid could hardly have given the counts at exit{'s' * (len(exits) > 1)} "
        f"{listing(exits, 8)}, however uneven its junctions, so no call there is certain: check "
        "the values and the pass error, or look for a bad junction in the paths"
    )


def shift_hint(counts: np.ndarray, correct: np.ndarray) -> str:
    """The end of a remark, if the counts look as if their exits had been numbered from 1."""
    if counts[0] or not counts.any() or not correct.any():
        return ""
    seen, expected = np.sqrt(counts / counts.sum()), np.sqrt(correct / correct.sum())
    if seen[1:] @ expected[:-1] <= max(0.6, seen @ expected):  # how alike they are, 1 at most
        return ""
    return "; they fit better one exit lower, so if the first exit is called 1, say --first-exit 1"


def against_values(
    seen: Observed, correct: np.ndarray, noise: np.ndarray, evidence: Evidence, size: int
) -> np.ndarray:
    """The exits whose counts make no sense for a grid of `size` values, which expects these."""
    counts = seen.counts[seen.seen]
    correct, noise = correct[seen.seen], noise[seen.seen]
    scale = seen.counted / (
        evidence.signal_factor * correct.sum() + evidence.noise_factor * noise.sum() or 1
    )
    correct, noise = (
        correct * (scale * evidence.signal_factor),
        noise * (scale * evidence.noise_factor),
    )
    room = _signal_range(size)
    high = correct * room
    if noise.any():  # one bad junction may fill an exit with a part of what a path carries
        high += noise * _NOISE_RANGE + (noise > 0) * correct.sum() / (
            2 * max((correct > 0).sum(), 1)
        )
    senseless = _beyond(counts, (correct + noise) * (correct > 0) / room, high)
    mean = correct + noise
    misplaced = np.abs(counts - mean).sum()
    if not senseless.any():  # then leave out what counting alone may have misplaced
        misplaced -= np.minimum(2 * mean, np.sqrt(mean)).sum() + 2 * math.sqrt(seen.counted)
    if misplaced > 2 * _MISPLACED * seen.counted:
        senseless[:] = True
    return np.arange(len(seen.counts))[seen.seen][senseless]


def against_any_set(
    seen: Observed, called: np.ndarray, expected: Expectation, signal: float, size: int
) -> np.ndarray:
    """The exits whose counts make no sense for any `size` values: the blind reader's check.

    Exits 0 and Z have one path each, which brings `signal` filaments; there are 2^s sums at most;
    and the values that a subset leaves out make Z minus its sum.
    """
    watched = np.ones(len(called), dtype=bool) if seen.watched is None else seen.watched
    ends, room = seen.counts[[0, -1]][watched[[0, -1]]], _signal_range(size)
    odd_ends = _beyond(ends, np.full(len(ends), signal / room), np.full(len(ends), signal * room))
    if odd_ends.any() or (not expected.noise.any() and called.sum() > expected.sums):
        return np.flatnonzero(watched)
    proven = called & (expected.noise == 0)
    return np.flatnonzero((called != called[::-1]) & watched & watched[::-1] & ~proven)


def _signal_range(size: int) -> float:
    """By what factor `size` uneven splits may change a signal, generously."""
    return max(2.5, math.exp(0.35 * math.sqrt(size)))


def _beyond(counts: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Which counts no Poisson mean from `low` to `high` would give."""
    level, beyond = _GROSS / max(len(counts), 1), np.zeros(len(counts), dtype=bool)
    under, over = np.flatnonzero(counts < low - 5), np.flatnonzero(counts > high)
    beyond[under] = special.pdtr(counts[under], low[under]) < level
    beyond[over] = special.pdtrc(counts[over] - 1, high[over]) < level
    return beyond
