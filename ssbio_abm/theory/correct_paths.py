"""The paths without an error that lead to one exit: how rare they can be, and one of them."""

import math

import numpy as np

from ssbio_abm import limits
from ssbio_abm.device.layout import Layout
from ssbio_abm.device.roles import SPLITS, WRONG, Role
from ssbio_abm.device.table import TurnTable
from ssbio_abm.errors import LimitError

_MEND = "for one, keep to the fast engine and give it a budget as large as this batch"


def least_chance(table: TurnTable, exit: int) -> float:
    """A bound from below on the chance of any correct path to `exit`, should there be one.

    It follows no path, so it cannot tell whether there is one. A filament is taken to meet the
    worst junction of every row, among those from which the exit lies within reach, and the less
    likely way of as many splits as a path can hold.
    """
    held, share = _worst_by_row(table, exit)
    weakest = np.sort(share[share < 1])[: _most_splits(table.layout)]
    with np.errstate(divide="ignore"):  # a product would stick at the smallest float
        unharmed = math.exp(np.log(held).sum())
    chance = (1 - table.landing) * unharmed * float(weakest.prod())
    return chance if chance > 1e-300 else 0.0


def _worst_by_row(table: TurnTable, exit: int) -> tuple[np.ndarray, np.ndarray]:
    """The least chance of leaving a junction correctly, and the least share of one way in that."""
    total, layout = table.total, table.layout
    usual = np.array([table.passing, table.splitting])
    kept, shares = _ways(usual, WRONG[[Role.PASS, Role.SPLIT]])
    held, share = np.full(total, kept[Role.PASS]), np.ones(total)
    held[layout.split_rows], share[layout.split_rows] = kept[Role.SPLIT], shares[Role.SPLIT]
    if table.is_ideal:  # all roles lose alike, and any row that is marked may split
        share[layout.marked_rows] = shares[Role.SPLIT]
    elif table.maps:
        for row in range(total):
            near = np.arange(max(0, exit - total + row), min(row, exit) + 1)
            roles = layout.whole_row(row)[near]
            kept, shares = _ways(table.at(np.full(len(near), row), near, roles), WRONG[roles])
            held[row], share[row] = kept.min(), shares.min()
    else:
        rows, columns, turns, wrong = table.specials
        near = (columns <= exit) & (rows - columns <= total - exit)
        kept, shares = _ways(turns[near], wrong[near])
        np.minimum.at(held, rows[near], kept)
        np.minimum.at(share, rows[near], shares)
    return held, share


def _ways(turns: np.ndarray, wrong: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each junction, at its worse entrance; 1 where no correct path goes on."""
    kept = np.where(wrong.all(axis=2), 1, (turns * ~wrong).sum(axis=2))
    least = np.where(wrong, np.inf, turns).min(axis=2)
    share = np.divide(least, kept, out=np.ones_like(kept), where=kept > 0)
    return kept.min(axis=1), np.minimum(share, 1).min(axis=1)


def _most_splits(layout: Layout) -> int:
    if vars(type(layout.design)).get("splits_once_per_block"):  # a subclass may add splits
        return len(layout.split_rows)
    try:
        rows, _, roles = layout.exceptions
    except LimitError:
        return len(layout.marked_rows)
    return len(np.union1d(layout.split_rows, rows[SPLITS[roles].any(axis=1)]))


def drawn_path(table: TurnTable, exit: int, rng: np.random.Generator) -> np.ndarray:
    """The column in each row of a filament that is known to have reached `exit` correctly.

    Each such path comes with its true share. Correct paths are followed down through the rows
    that do not just pass; the one to tell is then drawn upwards from the exit.
    """
    total, held = table.total, np.diag(table.passing)
    stops = _rows_that_matter(table)
    columns, headings = np.zeros((2, 1), dtype=int)
    chances: np.ndarray = np.ones(1)
    steps, followed = [], 0
    for row, passes in zip(stops.tolist(), np.diff(stops, append=total) - 1, strict=True):
        roles = table.layout.row(row, columns)
        turns = table.at(np.full(len(columns), row), columns, roles) * ~WRONG[roles]
        ways = chances[:, None] * turns[np.arange(len(columns)), headings] * held**passes
        ends = columns[:, None] + np.array([0, 1 + passes])
        missing = exit - ends
        source, turn = np.nonzero((ways > 0) & (missing >= 0) & (missing < total - row - passes))
        states, state = np.unique(2 * ends[source, turn] + turn, return_inverse=True)
        steps.append((source, turn, state, ways[source, turn]))
        (columns, headings), chances = np.divmod(states, 2), np.bincount(state, ways[source, turn])
        followed += len(source)
        limits.require(followed, limits.DRAWN_STEPS, "a path would be drawn from {} steps", _MEND)

    here, taken = rng.choice(len(chances), p=chances / chances.sum()), np.zeros_like(stops)
    for stop, (source, turn, state, chance) in reversed(list(enumerate(steps))):
        into = np.flatnonzero(state == here)
        way = rng.choice(into, p=chance[into] / chance[into].sum())
        here, taken[stop] = source[way], turn[way]
    return np.concatenate([[0], np.cumsum(np.repeat(taken, np.diff(stops, append=total)))])


def _rows_that_matter(table: TurnTable) -> np.ndarray:
    """In all others, a correct path meets only the grid's own pass junctions, or their like."""
    if table.is_ideal:
        return np.array([row for row, _ in table.layout.reached])
    if table.maps:
        return np.arange(table.total)
    return np.union1d(table.layout.marked_rows, table.object_keys // table.total)
