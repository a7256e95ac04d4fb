"""How likely each exit is to be a sum, given the counts in hand.

An exit gets its noise and, if it is a sum, a signal of one of a few strengths. Its count scatters
about that mean by chance, and because no junction is quite as declared: it is negative binomial.
How much worse the junctions are than declared, and how widely they scatter, is not known. So both
are summed over, each pair weighted by how well it explains all the counts.

Nothing here knows which exits are sums.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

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
    noise_width: float = 0.0
    single_paths: tuple[int, ...] = ()
    """Exits that are sums of the first strength, whatever the set."""

    @property
    def prior(self) -> float:
        """The chance that an exit is a sum: even, unless sums are rare."""
        return min(0.5, 2 * max(self.sums, 1) / len(self.noise))


class Evidence(NamedTuple):
    """What the counts say."""

    sum_probabilities: np.ndarray
    certainty: float
    """The probability that every call is right."""
    noise_factor: float
    """The likeliest noise over the declared one."""
    signal_factor: float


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
    # The counts may be those of another set, whose sums have more paths.
    strengths = np.append(strengths, strengths.max() * np.array([2, 4]))
    weights = np.append(weights / weights.sum(), [0.02, 0.005])
    widths = np.append(widths, [0.1, 0.3])
    return Expectation(noise / total, strengths, weights / weights.sum(), widths, sums)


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
        _BLIND_NOISE_WIDTH,
        (0, exits - 1),
    )


def weigh(
    expected: Expectation,
    counts: np.ndarray,
    called: np.ndarray,
    arrived: float,
    watched: np.ndarray | None = None,
) -> Evidence:
    """The evidence of `counts` for the calls `called`, if `arrived` filaments reached any exit."""
    seen = slice(None) if watched is None else watched
    exits, pool = _pooled(expected, counts, called, arrived, seen)
    chips = _possible_chips(float(expected.noise.sum()), watched is not None)
    if len(exits) > _POOLED_EXITS:  # so many exits leave few chips in question: a sample finds them
        sample = exits[:: len(exits) // _POOLED_EXITS]
        chips = chips[np.argsort(-_explain(expected, arrived, sample, chips)[0])[:_CHIPS_KEPT]]
    scores, odds = _explain(expected, arrived, exits, chips)

    weights = special.softmax(scores)
    all_right = special.log_expit(np.where(exits["called"], odds, -odds)) @ exits["number"]
    probabilities = np.full(len(counts), np.nan)
    probabilities[seen] = np.minimum(weights @ special.expit(odds), 1)[pool]
    best = chips[np.argmax(scores)]
    certainty = min(1.0, float(weights @ np.exp(all_right)))
    return Evidence(probabilities, certainty, float(best["noise"]), float(best["signal"]))


def score_as_declared(
    expected: Expectation, counts: np.ndarray, arrived: float, watched: np.ndarray | None = None
) -> float:
    """The log likelihood of `counts` if the error is as expected, but for a constant."""
    exits, _ = _pooled(
        expected, counts, counts < 0, arrived, slice(None) if watched is None else watched
    )
    chips = _possible_chips(0.0, watched is not None)
    return float(special.logsumexp(_explain(expected, arrived, exits, chips)[0]))


def call_certainty(expected: Expectation, probability: float, called: bool) -> float:
    """The probability that the call at an exit that somebody asked about is right.

    Such an exit is not one at random, so that sums are rare does not count towards a no.
    """
    if called:
        return probability
    against = (1 - probability) * expected.prior
    return against / (against + probability * (1 - expected.prior))


def _pooled(
    expected: Expectation,
    counts: np.ndarray,
    called: np.ndarray,
    arrived: float,
    seen: np.ndarray | slice,
) -> tuple[np.ndarray, np.ndarray]:
    """Pools of exits whose counts and noise differ by a fraction of a sigma; each exit's pool."""
    single = np.zeros(len(counts), dtype=bool)
    single[list(expected.single_paths)] = True
    counts, called, single = counts[seen], called[seen], single[seen]
    noise, pool = arrived * expected.noise[seen], np.arange(len(counts))
    if len(counts) > _POOLED_EXITS:
        steps = 2 * _POOLS_PER_SIGMA
        pool = _numbered((np.sqrt(counts) * steps).astype(np.int64) * 4 + called + 2 * single)
        if noise.any():
            level = np.sqrt(noise) * steps + 4 * np.log(noise + 1e-300) + 3000
            pool = _numbered(pool + _numbered(level.astype(np.int64)) * (pool.max() + 1))
    number = np.bincount(pool)
    member = np.zeros(len(number), dtype=np.int64)
    member[pool] = np.arange(len(pool))
    columns = {
        "number": number,
        "count": np.bincount(pool, counts) / number,
        "noise": np.bincount(pool, noise) / number,
        "called": called[member],
        "single": single[member],
    }
    return _table(columns), pool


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


def _explain(
    expected: Expectation, arrived: float, exits: np.ndarray, chips: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each chip's log posterior, and on each chip the log odds that each exit is a sum."""
    # The last axis runs over "no sum" and then the strengths.
    strengths, widths = np.append(0, expected.strengths), np.append(0, expected.widths)
    priors = np.log(np.append(1 - expected.prior, expected.prior * expected.weights) + 1e-300)
    priors = np.where(exits["single"][:, None], -1e300 * (np.arange(len(priors)) != 1), priors)
    scores, odds = [], []
    batches = math.ceil(len(chips) * priors.size / _TERMS_AT_ONCE)
    for some in np.array_split(chips[:, None, None], min(batches, len(chips))):
        noise = some["noise"] * exits["noise"][:, None]
        signal = some["signal"] * arrived * strengths
        scatter = ((_NOISE_SPREAD * some["spread"]) ** 2 + expected.noise_width**2) * noise**2
        scatter = scatter + (some["spread"] ** 2 + widths**2) * signal**2
        terms = priors + _log_likelihood(exits["count"][:, None], noise + signal, scatter)
        no_sum, is_sum = terms[..., 0], np.logaddexp.reduce(terms[..., 1:], axis=-1)
        scores.append(np.logaddexp(no_sum, is_sum) @ exits["number"])
        odds.append(is_sum - no_sum)
    return chips["log_prior"] + np.concatenate(scores), np.concatenate(odds)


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
