"""The exact model of a uniform grid: a convolution of one block per value.

A distribution over columns is the list of coefficients of a polynomial, and a stretch of pass rows
is a power of a 2x2 polynomial matrix. The correct part is kept apart from the noise throughout. It
never passes through an FFT, so it keeps its relative precision and its zeros, and the noise is
never found as a difference.
"""

import math

import numpy as np

from ssbio_abm.device.table import TurnTable, losses

DIRECT_PRODUCTS = 3 * 10**7
"""Up to this many products a convolution is summed directly, which has no round-off floor."""

_CACHED_ROWS = 4096


def convolve_exits(table: TurnTable) -> tuple[np.ndarray, np.ndarray]:
    """The correct part and the noise of every exit."""
    return _joined(table.values, _Blocks(table))


class _Blocks:
    """What one value does to a filament: its split row and the pass rows below."""

    def __init__(self, table: TurnTable) -> None:
        self.split = table.splitting[0]
        flips = np.array([table.passing[0, 1], table.passing[1, 0]])
        self.leave = np.minimum(flips + losses(table.passing), 1).tolist()
        one_row = np.zeros((2, 2, 2))
        one_row[0, 1, 1], one_row[1, 0, 0] = flips
        self.known = {0: np.zeros((2, 2, 1)), 1: one_row}
        self.ideal = not flips.any()

    def straight(self, rows: int) -> list[float]:
        """The chance to cross `rows` pass rows without a turn, by heading."""
        return [
            math.exp(rows * math.log1p(-leave)) if leave < 1 else float(rows == 0)
            for leave in self.leave
        ]

    def strayed(self, rows: int) -> np.ndarray:
        """The chance to cross `rows` pass rows with a flip, by [entrance, last turn, columns]."""
        if rows in self.known:
            return self.known[rows]
        upper = rows - 1 if rows % 2 else rows // 2
        lower = rows - upper
        first = self.strayed(upper)
        second = first if lower == upper else self.strayed(lower)
        both = _matrix_product(first, second)
        down, diagonal = self.straight(upper)
        both[0, :, : lower + 1] += down * second[0]
        both[1, :, upper:] += diagonal * second[1]
        down, diagonal = self.straight(lower)
        both[:, 0, : upper + 1] += down * first[:, 0]
        both[:, 1, lower:] += diagonal * first[:, 1]
        if rows <= _CACHED_ROWS:
            self.known[rows] = both
        return both

    def noise(self, value: int) -> np.ndarray:
        noise = np.zeros(value + 1)
        if not self.ideal:
            down, diagonal = self.strayed(value - 1).sum(axis=1)
            noise[:-1] = self.split[0] * down
            noise[1:] += self.split[1] * diagonal
        return noise

    def add_correct(self, before: np.ndarray, values: tuple[int, ...]) -> np.ndarray:
        """The distribution `before`, carried without an error through the blocks of `values`."""
        size = len(before)
        after = np.zeros(size + sum(values))
        after[:size] = before
        for value in values:
            down, diagonal = self.straight(value - 1)
            taken = after[:size] * (diagonal * self.split[1])
            after[:size] *= down * self.split[0]
            after[value : size + value] += taken
            size += value
        return after


def _joined(values: tuple[int, ...], blocks: _Blocks) -> tuple[np.ndarray, np.ndarray]:
    if len(values) == 1 or blocks.ideal:
        return blocks.add_correct(np.ones(1), values), blocks.noise(sum(values))
    upper, lower = values[: len(values) // 2], values[len(values) // 2 :]
    upper_correct, upper_noise = _joined(upper, blocks)
    lower_correct, lower_noise = _joined(lower, blocks)
    lower_correct += lower_noise
    noise = _convolve(upper_noise, lower_correct)
    del upper_noise, lower_correct
    noise += _convolve(upper_correct, lower_noise)
    return blocks.add_correct(upper_correct, lower), noise


def _convolve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if len(first) * len(second) <= DIRECT_PRODUCTS:
        return np.convolve(first, second)
    return _by_fft(first[None, None], second[None, None])[0, 0]


def _matrix_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if first.shape[2] * second.shape[2] > DIRECT_PRODUCTS:
        return _by_fft(first, second)
    product = np.empty((2, 2, first.shape[2] + second.shape[2] - 1))
    for entrance, turn in ((0, 0), (0, 1), (1, 0), (1, 1)):
        product[entrance, turn] = np.convolve(first[entrance, 0], second[0, turn]) + np.convolve(
            first[entrance, 1], second[1, turn]
        )
    return product


def _by_fft(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A product of polynomial matrices, with whatever could be round-off set to zero."""
    from scipy import fft

    size = first.shape[2] + second.shape[2] - 1
    padded = fft.next_fast_len(size, real=True)
    left = fft.rfft(first, padded, workers=-1)
    right = left if second is first else fft.rfft(second, padded, workers=-1)
    spectrum = np.einsum("ijw,jkw->ikw", left, right)
    del left, right
    product = fft.irfft(spectrum, padded, overwrite_x=True, workers=-1)[..., :size]
    round_off = 8 * np.finfo(float).eps * np.linalg.norm(first) * np.linalg.norm(second)
    product[product < round_off] = 0
    return product
