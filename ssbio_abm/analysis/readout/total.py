"""The law of the total: the paths of all pairs of mirror exits add up to a known number."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_TOLERANCE = 0.1  # the priors of many pairs add up to a total only this well


def exact_total(of_paths: np.ndarray, total: int) -> np.ndarray:
    """The probability of the `total`, by [run, h], from that of each k by [pair, k, run, h]."""
    return _added_up(of_paths, total)[-1, -1]


def with_exact_total(of_paths: np.ndarray, total: int) -> np.ndarray:
    """The probability of each k together with the `total`, by a pass from each end."""
    classes = of_paths.shape[1]
    before, after = _added_up(of_paths[:-1], total), _added_up(of_paths[:0:-1], total)
    # If a pair has k paths and those before it have t, those after it must have the rest.
    rest = sliding_window_view(after[::-1, ::-1], classes, axis=1)
    return of_paths * np.einsum("ptrh,ptrhk->pkrh", before[:, classes - 1 :], rest)


def normal_total(mean: np.ndarray, variance: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The log probability of the `total`; `mean` and `variance` are those of a share of it."""
    variance = np.maximum(variance, 0) + _TOLERANCE**2
    return -((mean - 1) ** 2 / variance + np.log(2 * math.pi * variance)) / 2 - np.log(total)


def _added_up(of_paths: np.ndarray, total: int) -> np.ndarray:
    """The probability of each sum, by [pairs so far, sum, run, h], behind a margin of zeros."""
    pairs, classes, *others = of_paths.shape
    sums = np.zeros((pairs + 1, classes + total, *others))
    sums[0, classes - 1] = 1
    windows = sliding_window_view(sums, classes, axis=1)
    for pair, own in enumerate(of_paths):
        np.einsum("trhk,krh->trh", windows[pair], own[::-1], out=sums[pair + 1, classes - 1 :])
    return sums
