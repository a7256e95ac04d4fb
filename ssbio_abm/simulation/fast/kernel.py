"""The compiled walk of the fast engine.

A filament carries a budget, drawn from the exponential distribution, and each pass junction that it
crosses straight takes its hazard off that. The junction at which the budget runs out flips or loses
it. Hazards are summed along each column and diagonal, so a straight stretch is crossed in one
subtraction, and a filament costs its splits plus its errors.

Numba leaves out the code for an argument that is None, such as `paths`. Indices are made
unsigned (`at`) to spare each look-up the test for a negative one.
"""

from typing import NamedTuple

import numpy as np

from ssbio_abm.compiling import compiled
from ssbio_abm.simulation.fast.flat_grid import CERTAIN as CERTAIN
from ssbio_abm.simulation.fast.flat_grid import MAX_SKIP, FlatGrid, Lines, SkipTable, Splits, Uneven
from ssbio_abm.simulation.fast.random_numbers import (
    UNIT,
    Stream,
    draw,
    inlined,
    renewed,
    spent,
    stream_for,
)

at = np.uint64

_COLUMNS = 2**32 - 1  # the part of a gain that counts columns


class Walker(NamedTuple):
    """A filament as it enters the node at (row, column)."""

    row: int
    column: int
    heading: int
    erred: int
    lost: bool


class PathArrays(NamedTuple):
    """Where to record paths: a filament's slot is its number less `offset`, if not negative."""

    offset: int
    bits: np.ndarray
    starts: np.ndarray
    stop_rows: np.ndarray


@compiled(nogil=True, error_model="numpy", _nrt=False)
def send(
    key: np.uint64,
    job: tuple[int, int, int, int],
    chip: FlatGrid,
    tally: np.ndarray,
    paths: PathArrays | None,
) -> int:
    """Count filaments `first` to `stop` in `tally`. Return the first correct one at `watched`."""
    first, stop, chunk, watched = job
    witness = -1
    for chunk_start in range(first, stop, chunk):
        stream = stream_for(key, chunk_start)
        for number in range(chunk_start, min(chunk_start + chunk, stop)):
            stream, walker = _walk(chip, chip.skips, stream, paths, number)
            if not walker.lost:
                tally[at(walker.erred), at(walker.column)] += 1
                if witness < 0 and walker.column == watched and not walker.erred:
                    witness = number
    return witness


@inlined
def _walk(
    chip: FlatGrid, skips: SkipTable | None, stream: Stream, paths: PathArrays | None, number: int
) -> tuple[Stream, Walker]:
    """One filament, from where it starts to its exit or its loss."""
    edges, blocks = chip.edges, len(chip.edges) - 1
    walker, block = Walker(0, 0, 0, 0, False), 0
    if skips is not None and paths is None and stream.budget >= skips.across:
        return _skip(chip, skips, stream, walker, (0, blocks), paths, number)
    if chip.landing > 0:
        stream, walker = _land(chip, stream)
        block = _bisect(edges, 0, blocks, walker.row + 1) - 1
    _record_start(paths, number, walker)
    while block < blocks and not walker.lost:
        if walker.row == edges[at(block)]:
            if skips is not None and skips.spans[at(block), -1]:
                level = min(stream.budget * skips.scale, skips.spans.shape[1] - 1)
                span = int(skips.spans[at(block), at(level)])
                stream, walker = _skip(chip, skips, stream, walker, (block, span), paths, number)
                block += span
                if block == blocks:
                    break
            stream, turned = _split(chip, chip.splits, stream, walker, block)
            walker = _record(paths, number, walker, turned)
        block += 1
        stream, walker = _glide(chip, stream, walker, edges[at(block)], paths, number)
    return stream, _finish(chip, walker, paths, number)


@inlined
def _land(chip: FlatGrid, stream: Stream) -> tuple[Stream, Walker]:
    """Start at the entrance, or land at a uniformly random junction and heading."""
    stream, bits = draw(stream)
    if bits * UNIT >= chip.landing:
        return stream, Walker(0, 0, 0, 0, False)
    total = chip.edges[-1]
    stream, bits = draw(stream)
    row = int(bits * UNIT * total)  # draw from a rectangle, and fold it into the triangle
    stream, bits = draw(stream)
    column = int(bits * UNIT * (total + 1))
    if column > row:
        row, column = total - 1 - row, total - column
    return stream, Walker(row, column, int(bits & 1), 1, False)


@inlined
def _skip(
    chip: FlatGrid,
    skips: SkipTable,
    stream: Stream,
    walker: Walker,
    blocks: tuple[int, int],
    paths: PathArrays | None,
    number: int,
) -> tuple[Stream, Walker]:
    """Cross the `blocks` (first, count) with one draw. The budget is known to last for them."""
    edges, hazards, (block, span) = chip.edges, chip.hazards, blocks
    stream, coins = draw(stream)
    coins &= (1 << span) - 1
    if paths is not None:
        for step in range(span):
            if coins >> step & 1:
                _mark(paths, number, edges[block + step], edges[block + step + 1])
    gain = _gain(skips, block, coins)
    row, heading = edges[at(block + span)], (coins << 1 | walker.heading) >> span & 1
    hazard = hazards[0] * (row - walker.row - span) + (hazards[1] - hazards[0]) * (gain >> 32)
    beyond = Walker(row, walker.column + (gain & _COLUMNS), heading, walker.erred, False)
    return spent(stream, hazard), beyond


@inlined
def _gain(skips: SkipTable, block: int, coins: int) -> int:
    """What `coins` add to the column and to the diagonal passes, looked up eight at a time."""
    coins, gains = coins << (block & 7), skips.gains
    gain = gains[at(block >> 3), at(coins & 255)]
    for octet in range(1, MAX_SKIP // 8):
        if octet < len(gains) - MAX_SKIP // 8:
            gain += gains[at((block >> 3) + octet), at(coins >> 8 * octet & 255)]
    return gain


@inlined
def _split(
    chip: FlatGrid, splits: Splits | None, stream: Stream, walker: Walker, block: int
) -> tuple[Stream, Walker]:
    """Cross the junction in the top row of `block`."""
    if splits is None:
        return _turn(stream, walker, chip.limits[at(walker.heading)], None)
    kind = splits.kinds[at(splits.offsets[at(block)] + walker.column)]
    place = at(kind), at(walker.heading)
    return _turn(stream, walker, splits.limits[place], splits.wrong[place])


@inlined
def _turn(
    stream: Stream, walker: Walker, limits: np.ndarray, wrong: np.ndarray | None
) -> tuple[Stream, Walker]:
    """Draw the way through one junction."""
    stream, bits = draw(stream)
    if bits >= limits[1]:
        return stream, Walker(walker.row, walker.column, walker.heading, walker.erred, True)
    turn = int(bits >= limits[0])
    erred = walker.erred if wrong is None else walker.erred | wrong[at(turn)]
    return stream, Walker(walker.row + 1, walker.column + turn, turn, erred, False)


@inlined
def _glide(
    chip: FlatGrid, stream: Stream, walker: Walker, end: int, paths: PathArrays | None, number: int
) -> tuple[Stream, Walker]:
    """Cross the pass rows down to row `end`: straight, but where the budget runs out."""
    while not walker.lost:
        hazard = _hazard_to(chip, chip.uneven, chip.lines, walker, end)
        if hazard <= stream.budget:
            return spent(stream, hazard), _record(paths, number, walker, _straight(walker, end))
        ahead = _straight(walker, _failure_row(chip, chip.uneven, walker, end, stream.budget))
        walker = _record(paths, number, walker, ahead)
        stream, turned = _fail(chip, chip.uneven, chip.lines, renewed(stream), walker)
        walker = _record(paths, number, walker, turned)
    return stream, walker


@inlined
def _straight(walker: Walker, row: int) -> Walker:
    column = walker.column + walker.heading * (row - walker.row)
    return Walker(row, column, walker.heading, walker.erred, False)


@inlined
def _hazard_to(
    chip: FlatGrid, uneven: Uneven | None, lines: Lines | None, walker: Walker, end: int
) -> float:
    """The hazards, added up, of going straight on to row `end`."""
    heading = at(walker.heading)
    hazard = _hazard(chip, walker) * (end - walker.row)
    if uneven is not None:
        ahead = _straight(walker, end)
        hazard = uneven.summed[_index(ahead), heading] - uneven.summed[_index(walker), heading]
    low, high = _specials_ahead(lines, walker, end)
    if lines is not None and low < high:
        hazard += lines.excess[heading, high] - lines.excess[heading, low]
    return hazard


@inlined
def _hazard(chip: FlatGrid, walker: Walker) -> float:
    return chip.hazards[1] if walker.heading else chip.hazards[0]


@inlined
def _index(walker: Walker) -> np.uint64:
    return at((walker.row * (walker.row + 1) >> 1) + walker.column)


@inlined
def _specials_ahead(lines: Lines | None, walker: Walker, end: int) -> tuple[int, int]:
    """The stretch of `lines` that lies on the straight way to row `end`."""
    if lines is None:
        return 0, 0
    heading = at(walker.heading)
    line = walker.row - walker.column if heading else walker.column
    low, high = lines.first[heading, at(line)], lines.first[heading, at(line + 1)]
    low = _bisect(lines.rows[heading], low, high, walker.row)
    return low, _bisect(lines.rows[heading], low, high, end)


@inlined
def _failure_row(
    chip: FlatGrid, uneven: Uneven | None, walker: Walker, end: int, budget: float
) -> int:
    """The row, above `end`, in which `budget` runs out."""
    low, high = _specials_ahead(chip.lines, walker, end)
    if low == high and uneven is None:
        return min(walker.row + int(budget / _hazard(chip, walker)), end - 1)
    low, high = walker.row, end - 1
    while low < high:
        middle = (low + high) >> 1
        if _hazard_to(chip, chip.uneven, chip.lines, walker, middle + 1) > budget:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def _fail(
    chip: FlatGrid, uneven: Uneven | None, lines: Lines | None, stream: Stream, walker: Walker
) -> tuple[Stream, Walker]:
    """Cross the junction at which the budget ran out: a pass junction flips or loses."""
    heading = walker.heading
    low, high = _specials_ahead(lines, walker, walker.row + 1)
    if lines is not None and low < high:
        return _turn(stream, walker, lines.limits[heading, low], lines.wrong[heading, low])
    flip = chip.flips[at(heading)]
    if uneven is not None and uneven.flips.size:
        flip = uneven.flips[min(heading, len(uneven.flips) - 1), _index(walker)]
    if flip < 1:
        stream, bits = draw(stream)
        if bits * UNIT >= flip:
            return stream, Walker(walker.row, walker.column, heading, walker.erred, True)
    return stream, Walker(walker.row + 1, walker.column + 1 - heading, 1 - heading, 1, False)


@inlined
def _finish(chip: FlatGrid, walker: Walker, paths: PathArrays | None, number: int) -> Walker:
    """A filament cannot return from beyond the cut, so the cut is checked only at the end."""
    last_junction = walker.column - (0 if walker.lost else walker.heading)
    is_cut_off = last_junction > chip.last_column
    if paths is not None and number >= paths.offset:
        paths.stop_rows[number - paths.offset] = walker.row
        if is_cut_off:
            _rewind(paths, number - paths.offset, walker.column - chip.last_column - 1)
    return Walker(walker.row, walker.column, walker.heading, walker.erred, walker.lost | is_cut_off)


@inlined
def _bisect(sorted_values: np.ndarray, low: int, high: int, value: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if sorted_values[at(middle)] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _record_start(paths: PathArrays | None, number: int, walker: Walker) -> None:
    if paths is not None and number >= paths.offset:
        start = paths.starts[number - paths.offset]
        start[0], start[1], start[2], start[3] = walker[:4]


@inlined
def _record(paths: PathArrays | None, number: int, before: Walker, after: Walker) -> Walker:
    """Note a move in one direction, and give where it leads."""
    if paths is not None and after.column > before.column:
        _mark(paths, number, before.row, after.row)
    return after


@compiled(_nrt=False)
def _mark(paths: PathArrays, number: int, row: int, stop: int) -> None:
    """Record diagonal turns from `row` up to `stop`."""
    while row < stop and number >= paths.offset:
        width = min(8 - (row & 7), stop - row)
        paths.bits[number - paths.offset, row >> 3] |= (0xFF00 >> width & 0xFF) >> (row & 7)
        row += width


@compiled(_nrt=False)
def _rewind(paths: PathArrays, slot: int, columns: int) -> None:
    """End a path at the first junction that it entered within `columns` of its last column."""
    row = paths.stop_rows[slot]
    while row > paths.starts[slot, 0]:
        bit = 0x80 >> ((row - 1) & 7)
        if paths.bits[slot, (row - 1) >> 3] & bit:
            if not columns:
                break
            paths.bits[slot, (row - 1) >> 3] ^= bit
            columns -= 1
        row -= 1
    paths.stop_rows[slot] = row
