"""Equations 1 to 3 of `posterior.py`: the probability of a pair's counts, given k and h."""

import math
from typing import NamedTuple

import numpy as np

from ssbio_abm.analysis.readout.hypotheses import Hypotheses
from ssbio_abm.analysis.readout.pairs import Pairs
from ssbio_abm.analysis.readout.prior import EXPLAINED, Prior, log_tilt, tilt_variance

_OUTLIER_MEDIAN = 0.7  # as a multiple of the mean count of a sum
_MISCOUNT = 1e-12  # the probability that a filament passes for correct where no path leads


class Likelihoods(NamedTuple):
    of_pairs: np.ndarray
    """The probability of both counts, by [run, pair, class, h]."""
    paths: np.ndarray
    """Likewise, the k that stands for each class."""
    ends_regular: np.ndarray
    """By [run, h], the probability that neither exit 0 nor exit Z is an outlier."""


def likelihoods(prior: Prior, h: Hypotheses, pairs: Pairs, arrived: np.ndarray) -> Likelihoods:
    """For runs in which `arrived` filaments reached any exit. Arrays: [side, run, pair, h]."""
    h, signals = Hypotheses(*(column[:, None] for column in h)), prior.signals
    counts, watched = pairs.counts[..., None], pairs.watched[..., None]
    noise, signal, signal_variance = _expected(prior, h, pairs.exits[..., None], arrived)
    noise_variance = (noise * h.noise_scatter) ** 2
    median = _OUTLIER_MEDIAN * arrived[:, None, None] / min(prior.sums, prior.exits) + 1
    outlier = h.outlier_rate * _outlier(counts, median) + 1e-140
    regular_rate = (1 - h.outlier_rate) * watched
    outlier = np.where(watched, outlier, 1)

    runs, number, hypotheses = noise.shape[1:]
    of_pairs = np.empty((runs, number, prior.classes.shape[1], hypotheses))
    paths, ends = prior.classes[0, :, None], np.ones((runs, hypotheses))
    if (prior.classes[1] > prior.classes[0]).any():
        paths = np.broadcast_to(paths, of_pairs.shape).copy()
        # A wide class is taken at the k that fits best, times the share of the class that fits.
        mean = signals.weights @ signals.means
        spread = signals.weights @ (signals.means**2 * (1 + signals.scatter**2))
        spread = signal_variance + max(spread / max(mean**2, 1e-300) - 1, 0)
        one_path = np.maximum(np.sum(signal * mean * watched, axis=0), 1e-100)
        excess = (counts - noise) * watched
        variance = np.sum((counts + 1 + noise_variance) * watched + spread * excess**2, axis=0)
        best = excess.sum(axis=0) / one_path
        resolution = np.sqrt(2 * math.pi * variance + 1e-100) / one_path

    for index, (least, most) in enumerate(prior.classes.T):
        k, fitting = least, None
        if most > least:
            k = paths[:, :, index] = np.clip(best, least, most)
            fitting = resolution / np.hypot(resolution, (most - least) * watched.any(axis=0))
        if most == 0:
            regular = negative_binomial(counts, noise, noise_variance)
        else:
            regular = np.zeros(noise.shape)
            for mean, scatter, weight in zip(*signals[:3], strict=True):
                own = signal * (k * mean)
                if prior.size is not None:
                    own[:, :, 0] = signal[:, :, 0] * np.array(signals.ends)[:, None, None]
                variance = noise_variance + (signal_variance + scatter**2) * own**2
                regular += weight * negative_binomial(counts, noise + own, variance)
        regular *= regular_rate
        either = regular + outlier
        if most == 0 and prior.errors_discarded:
            either = regular + outlier * np.where(counts > 0, _MISCOUNT, 1)
        if least == 1 and prior.size:
            ends = np.where(watched[:, :, 0], regular[:, :, 0] / either[:, :, 0], 1).prod(axis=0)
        either.prod(axis=0, out=of_pairs[:, :, index])
        if fitting is not None:
            of_pairs[:, :, index] *= fitting
    return Likelihoods(of_pairs, paths, ends)


def _expected(
    prior: Prior, h: Hypotheses, exits: np.ndarray, arrived: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two terms of equation 1, the second without k g; and the relative variance of that."""
    arrived = arrived[:, None, None] * h.scale
    noise = prior.noise.shapes.take(h.shape * prior.exits + exits)
    noise *= arrived * -np.expm1(-h.errors)
    signal = arrived * np.exp(-h.errors) / h.multiple
    if prior.size is None:
        return np.maximum(noise, 1e-100), signal, h.signal_scatter**2
    position, ratio = exits / (prior.exits - 1), prior.ratio + h.lean
    values = np.where(np.arange(exits.shape[2])[:, None] == 0, 1, EXPLAINED) * prior.size
    declared = log_tilt(prior.ratio, position, values)
    tilt = np.exp(np.clip(log_tilt(ratio, position, values) - declared, -100, 100))
    declared[:, :, 0] = 0  # the signals of the ends are given outright
    twice = 1 + (exits[0] == exits[1])  # a subset reaches the middle exit with its complement
    signal = signal * tilt * (np.exp(declared.clip(-100, 100)) * twice)
    variance = h.signal_scatter**2 + tilt_variance(h.lean, prior.size) * (values < prior.size)
    return np.maximum(noise * tilt, 1e-100), signal, variance


def negative_binomial(count: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The probability of a Poisson count whose mean has this `variance`.

    It is divided by the Poisson probability of the count at its own mean, and uses Stirling's
    formula, so that it keeps its digits at any size.
    """
    shape = mean * mean
    shape /= variance
    total = count + shape
    log = np.log(total / (mean + shape))
    log *= total
    log -= count * np.log((count + 1e-100) / mean)
    shape /= total
    return np.exp(log, out=log) * np.sqrt(shape, out=shape)


def _outlier(count: np.ndarray, median: np.ndarray) -> np.ndarray:
    """The probability of a count that may be anything, on the scale of `negative_binomial`."""
    return median / (count + median) / (count + median + 1) * np.sqrt(2 * math.pi * count + 1)
