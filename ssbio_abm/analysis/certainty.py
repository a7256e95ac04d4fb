"""How likely each exit is to be a sum, given the counts in hand.

An exit gets its noise and, if it is a sum, a signal of one of a few strengths. Its count scatters
about that mean by chance, and because no junction is quite as declared: it is negative binomial.
It is not known how much worse the junctions are than declared, how widely they scatter, or what
share of the exits are sums. All three are summed over, each case weighted by how well it explains
all the counts.

Nothing here knows which exits are sums, apart from the two at the ends.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ssbio_abm.analysis.counts import Observed

# The true error over the declared one: log-normal, with a small share of far worse guesses.
_LOG_FACTORS = np.concatenate([[-3.5, -2.5, -1.8], np.arange(-9, 10) * 0.15, [1.6, 2, 2.5, 3, 3.5]])
_FACTOR_WEIGHTS = np.gradient(_LOG_FACTORS) * (
    0.97 * np.exp(-2 * _LOG_FACTORS**2) / 0.5 + 0.03 * np.exp(-(_LOG_FACTORS**2) / 4.5) / 1.5
)
# The relative scatter of a signal from exit to exit, and its weight. Noise scatters more, as it
# comes from few junctions.
_SPREADS = {0.0: 6, 0.02: 2, 0.05: 4, 0.1: 4, 0.2: 3, 0.35: 1}
_NOISE_SPREAD = 1.5
_BLIND_NOISE_WIDTH = 0.15  # how far the paper's curve is from a set's own noise, at the least
# Where some exits were not watched, the number that arrived in all is uncertain too.
_LOG_SCALES = np.arange(-12, 7) * 0.1
_ABOUT_THE_SAME = math.log(1.3)

_DENSITIES = (0.5, 0.9, 0.995)
# In a dense set most signals follow the hump of the noise, give or take.
_HUMP_WIDTHS, _HUMP_WEIGHTS = (0.08, 0.3), (0.4, 0.4)

_IMPOSSIBLE = -700.0  # as log odds
_MOST_STRENGTHS = 16
_POOLED_EXITS = 400  # with more exits than this, those that are alike share one term
_POOLS_PER_SIGMA = 8
_CHIPS_KEPT = 12
_TERMS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Expectation:
    """What a reader expects before any count, in shares of the filaments that are counted."""

    noise: np.ndarray
    """Of each exit."""
    strengths: np.ndarray
    """The signals that a sum may have."""
    weights: np.ndarray
    """How common each strength is."""
    widths: np.ndarray
    """The relative scatter of the signals that one strength stands for."""
    sums: float
    """About how many exits are sums."""
    most_sums: float
    """How many there can be at most, as each takes its share of the correct filaments."""
    ends: tuple[float, float]
    """The signal of the one path that can lead to exit 0, and to exit Z; 0 if it cannot."""
    dense: bool
    """Whether paths so outnumber exits that the strengths alone would describe them badly."""
    noise_width: float = 0.0

    @property
    def densities(self) -> np.ndarray:
        """The shares of the exits that may be sums: half or more, or as few as there are."""
        rare = 2 * max(self.sums, 1) / len(self.noise)
        return np.array([*_DENSITIES, rare] if rare < 0.5 else _DENSITIES)

    def weakest(self) -> Self:
        """What to expect if every sum were as weak as the weakest."""
        one = [int(np.argmin(self.strengths))]
        strengths, widths = self.strengths[one], self.widths[one]
        return replace(self, strengths=strengths, widths=widths, weights=np.ones(1), dense=False)


class Evidence(NamedTuple):
    """What the counts say."""

    sum_probabilities: np.ndarray
    certainty: float
    """The probability that every call is right."""
    target_certainty: float | None
    """The probability that the call at the target is right; None if it has no call."""
    noise_factor: float
    """The likeliest noise over the declared one."""
    signal_factor: float
    as_declared: float
    """The probability that the noise per signal is about the declared one."""


def exact_expectation(correct: np.ndarray, noise: np.ndarray, sums: int) -> Expectation:
    """The exact noise, and the strengths that sums have on this chip, but not whose they are.

    Those of the `sums` that no correct path gets through to have the strength 0.
    """
    signals = correct[correct > 0]
    total = float(signals.sum() + noise.sum()) or 1.0
    sample = np.sort(signals[:: max(1, len(signals) // 100_000)]) / total
    classes = np.round(np.log(sample) * 100)
    if len(np.unique(classes)) > _MOST_STRENGTHS:
        classes = np.round((classes - classes[0]) / np.ptp(classes) * (_MOST_STRENGTHS - 1))
    groups = np.split(sample, np.flatnonzero(np.diff(classes)) + 1) if len(sample) else []
    rows = [
        (group.mean(), len(group) / len(sample) * len(signals), (group / group.mean()).std())
        for group in groups
    ]
    if sums > len(signals) or not rows:
        rows.append((0.0, max(sums - len(signals), 1), 0.0))
    strengths, weights, widths = np.array(rows).T
    most = np.floor(signals.sum() / signals.min() + 1e-6) if strengths.all() else math.inf
    dense = signals.sum() > 2 * len(noise) * signals.min(initial=1)
    # The counts may be those of another set, whose sums have more paths.
    strengths = np.append(strengths, strengths.max() * np.array([2, 4]))
    weights = np.append(weights / weights.sum(), [0.02, 0.005])
    widths = np.append(widths, [0.1, 0.3])
    shares = noise / total if noise.any() else noise
    ends = correct[0] / total, correct[-1] / total
    return Expectation(shares, strengths, weights / weights.sum(), widths, sums, most, ends, dense)


def blind_expectation(noise: np.ndarray, signal: float, size: int) -> Expectation:
    """A `noise` that is only roughly right, and whole numbers of the 2^`size` equal paths."""
    size, exits = min(size, 1000), len(noise)
    most = float(math.comb(size, size // 2))  # no sum has more paths (Erdos, Bull. AMS 1945)
    paths = np.arange(1.0, min(most, 4) + 1)
    if most > 4:
        steps = min(math.ceil(math.log(most / 4, 1.5)), 2 * _MOST_STRENGTHS)
        paths = np.append(paths, np.geomspace(4, most, steps + 1)[1:])
    gaps = np.diff(paths, prepend=0)
    weights = gaps * (1 + (paths - 1) / max(1, 2.0**size / exits)) ** -3
    widths = np.where(paths > 4, 0.4 * gaps / paths, 0)
    return Expectation(
        noise,
        paths * signal,
        weights / weights.sum(),
        widths,
        min(2.0**size, exits),
        2.0**size,
        (signal, signal),
        2.0**size > exits,
        _BLIND_NOISE_WIDTH,
    )


def weigh(
    expected: Expectation,
    seen: Observed,
    called: np.ndarray,
    arrived: float,
    target: int | None = None,
) -> Evidence:
    """The evidence for the calls `called`, if `arrived` filaments reached an exit, seen or not."""
    exits, active, pool = _pooled(expected, seen, called, arrived)
    chips = _possible_chips(float(expected.noise.sum()), seen.watched is not None)
    if len(exits) > _POOLED_EXITS:  # so many exits leave few chips in question: a sample finds them
        scores, _ = _explain(expected, arrived, exits[:: len(exits) // _POOLED_EXITS], chips)
        chips = chips[np.argsort(-scores.max(axis=0))[:_CHIPS_KEPT]]
    scores, evidence = _explain(expected, arrived, exits, chips)

    # With no noise each count proves a sum, and enough of them leave no path for another.
    complete = np.count_nonzero(called) == expected.most_sums and not expected.noise.any()
    if complete:
        evidence[:, ~exits["called"]] = _IMPOSSIBLE

    # By [density, chip, pool].
    odds = special.logit(expected.densities)[:, None, None] + evidence
    weights = special.softmax(scores)
    all_right = special.log_expit(np.where(exits["called"], odds, -odds)) @ exits["number"]
    certainty = min(1.0, float((weights * np.exp(all_right)).sum()))
    by_pool = np.minimum(np.tensordot(weights, special.expit(odds)), 1)
    probabilities = np.full(len(called), by_pool[0])
    probabilities[active] = by_pool[pool]
    if seen.watched is not None:
        probabilities[~seen.watched] = np.nan
    at_target = None
    if target is not None and target < len(called) and not np.isnan(probabilities[target]):
        # A target is no exit at random. So its call must also hold if it was an even bet, and a
        # no must hold against the weakest sum.
        own = int(pool[active == target].sum())  # the first pool, if it is not active
        factors = [evidence[:, own]]
        if not called[target] and not complete:
            factors.append(_explain(expected.weakest(), arrived, exits[[own]], chips)[1][:, 0])
        chances = np.append(special.expit(factors) @ weights.sum(axis=0), by_pool[own]).clip(0, 1)
        # But if every call is right, so is this one, whichever exit was chosen.
        at_target = max(certainty, float(min(chances if called[target] else 1 - chances)))
    best = chips[np.argmax(scores.max(axis=0))]
    near = np.abs(np.log(chips["noise"] / np.maximum(chips["signal"], 1e-300))) < _ABOUT_THE_SAME
    factors_and_weight = best["noise"], best["signal"], weights[:, near].sum()
    return Evidence(probabilities, certainty, at_target, *map(float, factors_and_weight))


def score_as_declared(expected: Expectation, seen: Observed, arrived: float) -> float:
    """The log likelihood of the counts if the error is as expected, but for a constant."""
    exits = _pooled(expected, seen, seen.counts < 0, arrived)[0]
    chips = _possible_chips(0.0, seen.watched is not None)
    return float(special.logsumexp(_explain(expected, arrived, exits, chips)[0]))


def _pooled(
    expected: Expectation, seen: Observed, called: np.ndarray, arrived: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pools of the watched exits that are alike; the active exits; and the pool of each of these.

    The first pool holds the exits that are not active: those with neither a count nor noise. Of
    many others, those share a pool whose counts and noise differ by a fraction of a sigma.
    """
    is_active = (seen.counts > 0) | (expected.noise > 0)
    is_active[[0, -1]] = True
    active = np.flatnonzero(is_active if seen.watched is None else is_active & seen.watched)
    counts, noise, called = seen.counts[active], arrived * expected.noise[active], called[active]
    end, pool = (active == 0) + 2 * (active == len(is_active) - 1), np.arange(len(active))
    if len(active) > _POOLED_EXITS:
        steps = 2 * _POOLS_PER_SIGMA
        pool = _numbered((np.sqrt(counts) * steps).astype(np.int64) * 6 + called + 2 * end)
        if noise.any():
            level = np.sqrt(noise) * steps + 4 * np.log(noise + 1e-300) + 3000
            pool = _numbered(pool + _numbered(level.astype(np.int64)) * (pool.max() + 1))
    pool += 1
    number = np.bincount(pool, minlength=1)

    def mean(figures: np.ndarray) -> np.ndarray:
        return np.bincount(pool, figures, 1) / np.maximum(number, 1)

    columns = {"count": mean(counts), "noise": mean(noise)}
    columns |= {"called": mean(called) > 0, "own": mean(np.take([0, *expected.ends], end))}
    number[0] = len(seen.counts[seen.seen]) - len(active)
    return _table(columns | {"number": number}), active, pool


def _numbered(keys: np.ndarray) -> np.ndarray:
    """The rank of each key among the distinct ones; by counting, where that is quicker."""
    if keys.max() > 10 * len(keys) + 10**6:
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def _possible_chips(noise_share: float, scale_unknown: bool) -> np.ndarray:
    """The chips summed over: by what they multiply noise and signal, their spread and weight.

    With f times the errors, the share of correct filaments is the declared one to the power f.
    """
    errors = [(1.0, 1.0, 1.0)]
    if 0 < noise_share < 1:
        correct = math.log1p(-noise_share)
        errors = [
            (-math.expm1(factor * correct) / noise_share, math.exp((factor - 1) * correct), weight)
            for factor, weight in zip(np.exp(_LOG_FACTORS), _FACTOR_WEIGHTS, strict=True)
        ]
    scales = _LOG_SCALES if scale_unknown else [0.0]
    rows = [
        (noise * math.exp(scale), signal * math.exp(scale), spread, math.log(a * b) - 4 * scale**2)
        for (noise, signal, a), (spread, b), scale in itertools.product(
            errors, _SPREADS.items(), scales
        )
    ]
    return _table(
        dict(zip(("noise", "signal", "spread", "log_prior"), np.array(rows).T, strict=True))
    )


def _table(columns: dict[str, np.ndarray]) -> np.ndarray:
    kinds = [(name, column.dtype) for name, column in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype=kinds)


def _hypotheses(
    expected: Expectation, arrived: float, exits: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The signals, their widths and their log priors. The last axis has "no sum" first."""
    signals = np.tile(np.append(0, arrived * expected.strengths), (len(exits), 1))
    widths, weights = np.append(0, expected.widths), np.append(1, expected.weights)
    noise_share = expected.noise.sum()
    if expected.dense and noise_share:
        hump = np.maximum(exits["noise"] * (1 - noise_share) / noise_share, signals[:, 1])
        signals, widths = np.column_stack([signals, hump, hump]), np.append(widths, _HUMP_WIDTHS)
        weights = np.array([1, *(expected.weights * (1 - sum(_HUMP_WEIGHTS))), *_HUMP_WEIGHTS])
    own = exits["own"] > 0
    signals[own, 1:] = arrived * exits["own"][own, None]
    return signals, np.where(own[:, None], 0, widths), np.log(weights + 1e-300)


def _explain(
    expected: Expectation, arrived: float, exits: np.ndarray, chips: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log posterior by [density, chip], and the log Bayes factor of a sum by [chip, pool]."""
    signals, widths, priors = _hypotheses(expected, arrived, exits)
    densities = expected.densities[:, None, None]
    scores, evidence = [], []
    batches = math.ceil(len(chips) * signals.size / _TERMS_AT_ONCE)
    for some in np.array_split(chips[:, None, None], min(batches, len(chips))):
        noise = some["noise"] * exits["noise"][:, None]
        signal = some["signal"] * signals
        scatter = ((_NOISE_SPREAD * some["spread"]) ** 2 + expected.noise_width**2) * noise**2
        scatter = scatter + (some["spread"] ** 2 + widths**2) * signal**2
        terms = priors + _log_likelihood(exits["count"][:, None], noise + signal, scatter)
        top = terms[..., 1:].max(axis=-1)
        is_sum = top + np.log(np.exp(terms[..., 1:] - top[..., None]).sum(axis=-1))
        either = np.logaddexp(np.log1p(-densities) + terms[..., 0], np.log(densities) + is_sum)
        scores.append(either @ exits["number"])
        evidence.append(is_sum - terms[..., 0])
    return chips["log_prior"] + np.concatenate(scores, axis=1), np.concatenate(evidence)


def _log_likelihood(count: np.ndarray, mean: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """Of a Poisson count whose mean has the variance `scatter`, but for terms of the count alone.

    This is the negative binomial with Stirling's formula, which keeps its digits at any size.
    """
    mean = np.maximum(mean, 1e-100)
    shape = 1 / np.maximum(scatter / mean**2, 1e-30)
    excess = count - mean
    return (
        (count + shape) * np.log1p(np.maximum(excess / (mean + shape), -1 + 1e-16))
        - count * np.log1p(np.maximum(excess / mean, -1 + 1e-16))
        - np.log1p(count / shape) / 2
    )
