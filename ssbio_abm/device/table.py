"""A grid without memory as arrays: what the exact model and the compiled engine read."""

import itertools
from dataclasses import dataclass

import numpy as np

from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.device.junctions import ROUNDING, PassJunction, SplitJunction, turn_matrix
from ssbio_abm.errors import UnsupportedError

FLIPS = np.array([[False, True], [True, False]])
"""The wrong turns of a pass junction, by [entrance, turn]."""


@dataclass(frozen=True, eq=False)
class TurnTable:
    """The chance of every turn. Each 2x2 matrix is indexed by [entrance, turn].

    Junctions that differ from the rest of their row are *special*; they are listed by row, then
    column.
    """

    values: tuple[int, ...]
    split_rows: np.ndarray
    landing: float
    passing: np.ndarray
    splitting: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    turns: np.ndarray
    wrong: np.ndarray
    """For each special junction, the turns that the design forbids."""

    @property
    def total(self) -> int:
        return int(self.split_rows[-1]) + self.values[-1]

    @property
    def landing_per_entrance(self) -> float:
        """The chance that a filament lands at one given entrance of one given junction."""
        return self.landing / (self.total * (self.total + 1))

    @property
    def is_lossless(self) -> bool:
        return not any(losses(part).any() for part in (self.passing, self.splitting, self.turns))

    def row(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The turns of one row, and which are wrong, both by [entrance, turn, column]."""
        split = row in self.split_rows
        turns = np.repeat((self.splitting if split else self.passing)[..., None], row + 1, axis=2)
        wrong = np.repeat((FLIPS & (not split))[..., None], row + 1, axis=2)
        here = slice(*np.searchsorted(self.rows, (row, row + 1)))
        turns[..., self.columns[here]] = self.turns[here].transpose(1, 2, 0)
        wrong[..., self.columns[here]] = self.wrong[here].transpose(1, 2, 0)
        return turns, wrong

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The turn matrices of the junctions at `rows` and `columns`."""
        split = np.isin(rows, self.split_rows)
        turns = np.where(split[:, None, None], self.splitting, self.passing)
        if len(self.rows):
            special = self.rows * self.total + self.columns
            asked = rows.astype(np.int64) * self.total + columns
            index = np.minimum(np.searchsorted(special, asked), len(special) - 1)
            found = special[index] == asked
            turns[found] = self.turns[index[found]]
        return turns

    def same_as(self, other: "TurnTable") -> bool:
        return all(np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items())


def losses(turns: np.ndarray) -> np.ndarray:
    """The chance of loss that goes with (down, diagonal) chances on the last axis."""
    missing = 1 - turns.sum(axis=-1)
    return np.where(missing < ROUNDING, 0.0, missing)


def refuse_memory(grid: Grid, user: str) -> None:
    """Refuse, in the name of `user`, a grid on which a junction overrides `route`."""
    for position, junction in grid.with_memory().items():
        raise UnsupportedError(
            f"{user} cannot honour {type(junction).__name__} at {position}, which overrides "
            "route(): simulate it on the mesa engine, and do the rest on the nominal design, "
            "without that junction"
        )


def turn_table(grid: Grid, user: str = "the exact model") -> TurnTable:
    """Ask every junction for its probabilities. `user` is named if one has memory."""
    refuse_memory(checked_grid(grid), user)
    special = {place: grid.design(*place) for place in grid.resets()} | dict(grid.replaced)
    positions = np.fromiter(itertools.chain.from_iterable(special), np.int64).reshape(-1, 2)
    distinct = {id(junction): junction for junction in special.values()}
    numbers = {identity: number for number, identity in enumerate(distinct)}
    matrices = np.array([turn_matrix(junction) for junction in distinct.values()]).reshape(-1, 2, 2)
    order = np.lexsort(positions.T[::-1])
    rows, columns = np.ascontiguousarray(positions[order].T)
    which = np.array([numbers[id(junction)] for junction in special.values()], dtype=int)
    return TurnTable(
        values=grid.values,
        split_rows=np.array(grid.split_rows),
        landing=grid.landing,
        passing=np.array(turn_matrix(PassJunction(grid.pass_error, grid.loss))),
        splitting=np.array(turn_matrix(SplitJunction(grid.split_ratio, grid.loss))),
        rows=rows,
        columns=columns,
        turns=matrices[which[order]],
        wrong=grid.is_wrong_turn(rows[:, None, None], columns[:, None, None], [[0], [1]], [0, 1]),
    )
