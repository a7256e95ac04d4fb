"""The compiled walk of the fast engine.

A filament carries a budget, drawn from the exponential distribution, and each pass junction that it
crosses straight takes its hazard, -log(chance of going straight), off that. The junction at which
the budget runs out flips or loses it. A straight stretch is thus crossed in one subtraction, and a
filament costs its splits plus its errors.

Special junctions are listed along each column and each diagonal with a running sum of their excess
hazard, so they cost a bisection, and only to the filaments on their lines.

Numba compiles a version for each optional argument that is None, without the code for it.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

CERTAIN = 40.0
"""A hazard above every budget, since a 53-bit draw gives at most 36.8."""

LEAP = 32
"""The most blocks that are crossed in one leap: a multiple of 8, within one draw's 53 bits."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_UNIT = 2.0**-53
_COLUMNS = 2**32 - 1  # the part of a gain that counts columns


class Leaps(NamedTuple):
    """Ways straight through several blocks. Each split has a coin, which is 1 for diagonally."""

    scale: float  # turns a budget into a level
    spans: np.ndarray  # by first block and level: how many blocks the budget is sure to last
    gains: np.ndarray  # by eight blocks and their coins: columns + (diagonal passes << 32)


class Design(NamedTuple):
    edges: np.ndarray  # the split rows, then Z
    leaps: Leaps
    limits: np.ndarray
    hazards: np.ndarray
    flips: np.ndarray
    landing: float


class Splits(NamedTuple):
    """The special junctions of the split rows, by row and then column."""

    first: np.ndarray
    columns: np.ndarray
    limits: np.ndarray
    resets: np.ndarray


class Lines(NamedTuple):
    """The special junctions of the pass rows: by heading, then line, then row."""

    first: np.ndarray
    rows: np.ndarray
    excess: np.ndarray
    flips: np.ndarray


class Tape(NamedTuple):
    """Where to record the paths of the filaments from number `offset` on."""

    offset: int
    bits: np.ndarray
    starts: np.ndarray
    stop_rows: np.ndarray


@numba.njit
def _mix(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@numba.njit
def _draw(state: np.uint64) -> tuple[np.uint64, Any]:
    """The next state, and 53 random bits."""
    state += _GOLDEN
    return state, np.int64(_mix(state) >> np.uint64(11))


@numba.njit
def _budget(state: np.uint64) -> tuple[np.uint64, float]:
    state, bits = _draw(state)
    return state, -math.log((bits + 1) * _UNIT)


@numba.njit
def _bisect(sorted_values: np.ndarray, low: int, high: int, value: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if sorted_values[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@numba.njit(inline="always")
def _gain(gains: np.ndarray, first: int, octets: int, coins: int) -> int:
    """The gain of `coins`, which are eight for each row of `gains` from `first` on."""
    gain = gains[np.uint64(first), np.uint64(coins & 255)]
    for octet in range(1, LEAP // 8):
        if octet < octets:
            gain += gains[np.uint64(first + octet), np.uint64(coins >> 8 * octet & 255)]
    return gain


@numba.njit
def _mark(bits: np.ndarray, slot: int, row: int, stop: int) -> None:
    """Record diagonal turns from `row` up to `stop`."""
    while row < stop:
        width = min(8 - (row & 7), stop - row)
        bits[slot, row >> 3] |= (0xFF00 >> width & 0xFF) >> (row & 7)
        row += width


@numba.njit(cache=True, nogil=True, error_model="numpy")
def send(
    key: np.uint64,
    job: tuple[int, int, int, int],
    design: Design,
    splits: Splits | None,
    lines: Lines | None,
    tally: np.ndarray,
    tape: Tape | None,
) -> int:
    """Walk filaments `first` to `stop` into `tally`; give the first correct one at `watched`."""
    first, stop, chunk, watched = job
    edges, (scale, spans, gains), limits, hazards, flips, landing = design
    blocks, witness = len(edges) - 1, -1
    total = edges[blocks]
    holds_all = limits[0, 1] == limits[1, 1] == 2**53
    fair = limits[0, 0] == limits[1, 0] == 2**52
    top, octets = spans.shape[1] - 1, (min(LEAP, blocks) + 7) >> 3
    # With this budget a filament crosses a small grid in a single leap, as it would further down.
    small = spans[0, top] == blocks and fair and holds_all and not landing
    one_leap = top if small else np.inf
    whole, surcharge = hazards[0] * (total - blocks), hazards[1] - hazards[0]
    for chunk_start in range(first, stop, chunk):
        state, budget = _budget(_mix(key + _mix(np.uint64(chunk_start) * _GOLDEN)))
        state, spare = _budget(state)  # drawn one ahead, so that nothing waits for the logarithm
        for filament in range(chunk_start, min(chunk_start + chunk, stop)):
            if tape is None and budget * scale >= one_leap:
                state, coins = _draw(state)
                gain = _gain(gains, 0, octets, coins)
                budget -= whole + surcharge * (gain >> 32)
                tally[0, np.uint64(gain & _COLUMNS)] += 1
                if witness < 0 and gain & _COLUMNS == watched:
                    witness = filament
                continue
            row = column = heading = block = erred = 0
            lost = False
            if landing > 0:
                state, bits = _draw(state)
                if bits * _UNIT < landing:
                    state, bits = _draw(state)
                    row = int(bits * _UNIT * total)  # a square's cell, folded into the triangle
                    state, bits = _draw(state)
                    column, heading, erred = int(bits * _UNIT * (total + 1)), int(bits & 1), 1
                    if column > row:
                        row, column = total - 1 - row, total - column
                    block = _bisect(edges, 0, blocks, row + 1) - 1
            slot = -1
            if tape is not None:
                slot = filament - tape.offset
                if slot >= 0:
                    tape.starts[slot, 0], tape.starts[slot, 1] = row, column
                    tape.starts[slot, 2], tape.starts[slot, 3] = heading, erred

            while block < blocks and not lost:
                # Most blocks are crossed with no mishap: a short way for those. Tables and unsigned
                # indices keep it free of branches that the processor would have to guess.
                if holds_all and row == edges[np.uint64(block)]:
                    span = int(spans[np.uint64(block), np.uint64(min(budget * scale, top))])
                    if fair:
                        state, coins = _draw(state)
                        coins &= (1 << span) - 1
                    else:
                        coins = 0
                        for step in range(span):
                            state, bits = _draw(state)
                            heading = int(bits >= limits[np.uint64(heading), 0])
                            coins |= heading << step
                    heading = (coins << 1 | heading) >> span & 1
                    if tape is not None and slot >= 0:
                        for step in range(span):
                            if coins >> step & 1:
                                _mark(tape.bits, slot, edges[block + step], edges[block + step + 1])
                    gain = _gain(gains, block >> 3, octets, coins << (block & 7))
                    block += span
                    passes = edges[np.uint64(block)] - row - span
                    budget = max(budget - (hazards[0] * passes + surcharge * (gain >> 32)), 0.0)
                    row, column = edges[np.uint64(block)], column + (gain & _COLUMNS)
                    if block == blocks:
                        break

                end = edges[block + 1]
                if row == edges[block]:
                    down, onward, reset = limits[heading, 0], limits[heading, 1], 0
                    if splits is not None:
                        high = splits.first[block + 1]
                        at = _bisect(splits.columns, splits.first[block], high, column)
                        if at < high and splits.columns[at] == column:
                            down, onward = (
                                splits.limits[at, heading, 0],
                                splits.limits[at, heading, 1],
                            )
                            reset = splits.resets[at]
                    state, bits = _draw(state)
                    if bits >= onward:
                        lost = True
                        break
                    heading = int(bits >= down)
                    erred |= reset & heading
                    if tape is not None and slot >= 0:
                        _mark(tape.bits, slot, row, row + heading)
                    row += 1
                    column += heading

                while True:
                    hazard = hazards[heading]
                    cost = hazard * (end - row)
                    low = high = 0
                    if lines is not None:
                        line = row - column if heading else column
                        low, high = lines.first[heading, line], lines.first[heading, line + 1]
                        if low < high:
                            low = _bisect(lines.rows[heading], low, high, row)
                            high = _bisect(lines.rows[heading], low, high, end)
                            cost += lines.excess[heading, high] - lines.excess[heading, low]
                    if budget >= cost:
                        budget -= cost
                        if tape is not None and slot >= 0 and heading:
                            _mark(tape.bits, slot, row, end)
                        column += heading * (end - row)
                        row = end
                        break

                    # The budget runs out on this stretch: find the junction at which it does.
                    flip, last = flips[heading], end - 1
                    if lines is not None and low < high:
                        budget += lines.excess[heading, low]
                        at, above = low, high
                        while at < above:
                            middle = (at + above) >> 1
                            plain = hazard * (lines.rows[heading, middle] + 1 - row)
                            if plain + lines.excess[heading, middle + 1] > budget:
                                above = middle
                            else:
                                at = middle + 1
                        budget -= lines.excess[heading, at]
                        if at < high:
                            last = lines.rows[heading, at]
                            if budget >= hazard * (last - row):
                                flip = lines.flips[heading, at]
                    mishap = last if budget >= hazard * (last - row) else row + int(budget / hazard)
                    if tape is not None and slot >= 0 and heading:
                        _mark(tape.bits, slot, row, mishap)
                    column += heading * (mishap - row)
                    row, budget = mishap, spare
                    state, spare = _budget(state)
                    if flip < 1:
                        state, bits = _draw(state)
                        if bits * _UNIT >= flip:
                            lost = True
                            break
                    heading, erred = 1 - heading, 1
                    if tape is not None and slot >= 0:
                        _mark(tape.bits, slot, row, row + heading)
                    row += 1
                    column += heading
                block += 1

            if tape is not None and slot >= 0:
                tape.stop_rows[slot] = row
            if not lost:
                tally[np.uint64(erred), np.uint64(column)] += 1
                if witness < 0 and column == watched and not erred:
                    witness = filament
    return witness
