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
from typing import NamedTuple

import numba
import numpy as np

CERTAIN = 40.0
"""A hazard above every budget, since a 53-bit draw gives at most 36.8."""

LEAP = 6
"""How many blocks with fair splits are crossed in one look-up."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_UNIT = 2.0**-53


class Leaps(NamedTuple):
    """Ways straight through the next few blocks, by first block and by their splits' coins."""

    tolls: np.ndarray  # a budget that is sure to last; infinite where there is a special junction
    costs: np.ndarray  # the hazard on the way
    shifts: np.ndarray  # the columns gained


class Design(NamedTuple):
    edges: np.ndarray  # the split rows, then Z
    one: Leaps
    several: Leaps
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
def _draw(state: np.uint64) -> tuple[np.uint64, np.int64]:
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
    edges, one, several, limits, hazards, flips, landing = design
    blocks, witness = len(edges) - 1, -1
    total = edges[blocks]
    holds_all = limits[0, 1] == limits[1, 1] == 2**53
    fair = limits[0, 0] == limits[1, 0] == 2**52
    # With this budget a filament crosses a small grid in a single leap, as it would further down.
    one_leap = several.tolls[0] if fair and holds_all and blocks <= LEAP and not landing else np.inf
    for chunk_start in range(first, stop, chunk):
        state, budget = _budget(_mix(key + _mix(np.uint64(chunk_start) * _GOLDEN)))
        state, spare = _budget(state)  # drawn one ahead, so that nothing waits for the logarithm
        for filament in range(chunk_start, min(chunk_start + chunk, stop)):
            if tape is None and budget >= one_leap:
                state, bits = _draw(state)
                coins = np.uint64(bits & (2**LEAP - 1))
                budget -= several.costs[0, coins]
                tally[0, np.uint64(several.shifts[0, coins])] += 1
                if witness < 0 and several.shifts[0, coins] == watched:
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
                    while True:
                        here = np.uint64(block)
                        if fair and budget >= several.tolls[here]:
                            state, bits = _draw(state)
                            span, coins = min(LEAP, blocks - block), np.uint64(bits & (2**LEAP - 1))
                            budget -= several.costs[here, coins]
                            column += several.shifts[here, coins]
                        elif budget >= one.tolls[here]:
                            state, bits = _draw(state)
                            span, coins = 1, np.uint64(bits >= limits[np.uint64(heading), 0])
                            budget -= one.costs[here, coins]
                            column += one.shifts[here, coins]
                        else:
                            break
                        if tape is not None and slot >= 0:
                            for step in range(span):
                                if np.int64(coins) >> step & 1:
                                    _mark(
                                        tape.bits,
                                        slot,
                                        edges[block + step],
                                        edges[block + step + 1],
                                    )
                        heading = int(np.int64(coins) >> (span - 1) & 1)
                        block += span
                    row = edges[np.uint64(block)]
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
