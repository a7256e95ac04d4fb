"""A chip laid out for the fast engine: split rows as limits for a draw, pass rows as hazards.

The hazard of a junction is -log(the chance to cross it straight and without an error).
"""

from typing import NamedTuple

import numpy as np

from ssbio_abm import limits
from ssbio_abm.compiling import compiled
from ssbio_abm.device.lattice import packed_index
from ssbio_abm.device.roles import WRONG
from ssbio_abm.device.table import Specials, TurnTable, losses

CERTAIN = 40.0
"""A hazard above every budget, since a 53-bit draw gives at most 36.8."""

LEAP = 32
"""The most blocks that are crossed in one leap: a multiple of 8, within one draw's 53 bits."""

_LEVELS, _TOP_BUDGET = 256, 8.0  # a leap rounds its budget down to one of these levels


class Splits(NamedTuple):
    """The junctions in the top row of each block. Kind 0 is the grid's own split junction."""

    offsets: np.ndarray  # by block: where its row starts in `kinds`; -1 if it has only kind 0
    kinds: np.ndarray
    limits: np.ndarray  # by [kind, entrance]: the draws below which one goes down, and on at all
    wrong: np.ndarray  # by [kind, entrance, turn]


class Passes(NamedTuple):
    """The junctions of the other rows, but for the special ones."""

    hazards: np.ndarray  # by heading
    flips: np.ndarray  # by heading: the share of mishaps that are flips, not losses
    summed: np.ndarray  # on an uneven chip, by [junction, heading]: the hazard of the line above
    own_flips: np.ndarray  # on an uneven chip with loss, by [heading, junction]


class Lines(NamedTuple):
    """The special junctions of those rows: by heading, then column or diagonal, then row."""

    first: np.ndarray  # by [heading, line]: where the line's junctions start
    rows: np.ndarray
    excess: np.ndarray  # the running sum of their hazards, less what `Passes` has there
    limits: np.ndarray  # as for splits, given that the budget ran out here
    wrong: np.ndarray


class Leaps(NamedTuple):
    """Ways straight through several blocks. Each split has a coin, which is 1 for diagonally."""

    scale: float  # turns a budget into a level
    spans: np.ndarray  # by first block and level: how many blocks the budget is sure to last
    gains: np.ndarray  # by eight blocks and their coins: columns + (diagonal passes << 32)


class Chip(NamedTuple):
    edges: np.ndarray  # the top row of each block, then Z
    last_column: int
    landing: float
    splits: Splits
    passes: Passes
    lines: Lines
    leaps: Leaps


def laid_out(table: TurnTable) -> Chip:
    edges = np.append(table.split_rows, table.total)
    on_top = np.isin(table.specials.rows, table.split_rows)
    passes = _passes(table)
    return Chip(
        edges,
        table.layout.last_column,
        table.landing,
        _splits(table, Specials(*(part[on_top] for part in table.specials))),
        passes,
        _lines(table, Specials(*(part[~on_top] for part in table.specials)), passes),
        Leaps(*_spans(table, edges, passes.hazards.max()), _gains(np.diff(edges))),
    )


def _limits(turns: np.ndarray) -> np.ndarray:
    return (np.stack([turns[..., 0], 1 - losses(turns)], axis=-1) * 2.0**53).astype(np.int64)


def _hazards(mishaps: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(mishaps, 1)), CERTAIN)


def _splits(table: TurnTable, own: Specials) -> Splits:
    tops = table.split_rows
    if "split_ratio" in table.maps or "loss" in table.maps:  # then each is a kind of its own
        rows = np.repeat(tops, tops + 1)
        columns = np.concatenate([np.arange(top + 1) for top in tops])
        roles = table.layout.roles_at(rows, columns)
        own = Specials(rows, columns, table.at(rows, columns, roles), WRONG[roles])
    widths = (tops + 1) * np.isin(tops, own.rows)
    limits.require(
        widths.sum(),
        limits.FAST_SPLITS,
        "the split rows in which junctions differ hold {} of them",
        "make the chip smaller",
    )
    offsets = np.where(widths > 0, np.cumsum(widths) - widths, -1)
    kinds = np.zeros(widths.sum(), dtype=np.int32)
    kinds[offsets[np.searchsorted(tops, own.rows)] + own.columns] = np.arange(len(own.rows)) + 1
    turns = np.concatenate([table.splitting[None], own.turns])
    return Splits(offsets, kinds, _limits(turns), np.pad(own.wrong, ((1, 0), (0, 0), (0, 0))))


def _mishaps(error: np.ndarray, loss: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chance of a flip or a loss, and the share of flips in that."""
    flips = (1 - loss) * error
    mishaps = flips + loss
    return mishaps, np.divide(flips, mishaps, out=np.ones_like(mishaps), where=mishaps > 0)


def _passes(table: TurnTable) -> Passes:
    error, loss = (np.broadcast_to(table.figures[name], 2) for name in ("pass_error", "loss"))
    mishaps, flips = _mishaps(error, loss)
    even = Passes(_hazards(mishaps), flips, np.empty((0, 2)), np.empty((2, 0)))
    if "pass_error" not in table.maps and "loss" not in table.maps:
        return even
    mishaps, own_flips = _filled(table, "pass_error"), even.own_flips
    if not table.is_lossless:
        mishaps, own_flips = _mishaps(mishaps, _filled(table, "loss"))
    hazards = _hazards(np.broadcast_to(mishaps, (len(mishaps), packed_index(table.total))))
    for row in table.split_rows.tolist():
        hazards[:, packed_index(row) : packed_index(row + 1)] = 0
    summed = np.zeros((packed_index(table.total + 1), 2))
    _sum_along_lines(hazards, table.total, summed)
    return even._replace(summed=summed, own_flips=np.ascontiguousarray(own_flips))


def _filled(table: TurnTable, name: str) -> np.ndarray:
    usual, own = np.reshape(table.figures[name], (-1, 1)), table.maps.get(name)
    return usual if own is None else np.where(np.isnan(own), usual, own)


@compiled(nogil=True)
def _sum_along_lines(hazards: np.ndarray, total: int, summed: np.ndarray) -> None:
    for row in range(total):
        start = row * (row + 1) // 2
        for here in range(start, start + row + 1):
            summed[here + row + 1, 0] = summed[here, 0] + hazards[0, here]
            summed[here + row + 2, 1] = summed[here, 1] + hazards[-1, here]


def _lines(table: TurnTable, own: Specials, passes: Passes) -> Lines:
    parts = []
    for heading in (0, 1):
        # Where going straight is an error, every filament stops for a draw among all ways.
        turns, wrong = own.turns[:, heading].copy(), own.wrong[:, heading]
        turns[:, heading] *= wrong[:, heading]
        mishaps = turns.sum(axis=1) + losses(own.turns[:, heading])
        np.divide(turns, mishaps[:, None], out=turns, where=mishaps[:, None] > 0)
        excess = _hazards(mishaps) - _hazards_of_passes(passes, own, heading)
        line = own.rows - own.columns if heading else own.columns
        order = np.lexsort((own.rows, line))
        first = np.searchsorted(line[order], np.arange(table.total + 2 if len(line) else 0))
        summed = np.concatenate([[0.0], np.cumsum(excess[order])])
        parts.append(
            (first.astype(np.int32), own.rows[order], summed, _limits(turns)[order], wrong[order])
        )
    return Lines(*(np.stack(part) for part in zip(*parts, strict=True)))


def _hazards_of_passes(passes: Passes, own: Specials, heading: int) -> np.ndarray:
    if not len(passes.summed):
        return passes.hazards[heading]
    above = passes.summed[packed_index(own.rows, own.columns), heading]
    return passes.summed[packed_index(own.rows + 1, own.columns + heading), heading] - above


def _spans(table: TurnTable, edges: np.ndarray, hazard: float) -> tuple[float, np.ndarray]:
    """A leap needs fair coins, and stops short of a special junction or the budget's end."""
    blocks = np.arange(len(edges) - 1)
    tolls = hazard * (edges - np.arange(len(edges)))
    most = float(np.clip(1.0001 * tolls[-1], 1e-9, _TOP_BUDGET))
    budgets = np.linspace(0, most, _LEVELS)
    paid = np.searchsorted(tolls, tolls[:-1, None] + budgets, side="right") - 1
    barred = np.append(np.searchsorted(edges, table.specials.rows, side="right") - 1, len(blocks))
    furthest = np.minimum(barred[np.searchsorted(barred, blocks)], blocks - blocks % 8 + LEAP)
    spans = np.minimum(paid, furthest[:, None]) - blocks[:, None]
    is_fair = not table.maps and (table.splitting == 0.5).all()
    return (_LEVELS - 1) / most, (spans * is_fair).astype(np.int8)


def _gains(values: np.ndarray) -> np.ndarray:
    packed = np.pad(values + ((values - 1) << 32), (0, LEAP + -len(values) % 8))
    return packed.reshape(-1, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
