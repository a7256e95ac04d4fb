"""The grid: a design, and the junctions that were replaced in it."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ssbio_abm import checks, limits
from ssbio_abm.device.junctions import (
    ByEntrance,
    Junction,
    PassJunction,
    SplitJunction,
    by_entrance,
    freeze,
    independent,
)
from ssbio_abm.device.timing import Timing
from ssbio_abm.errors import FrozenError, InputError, PositionError
from ssbio_abm.notation import listing

if TYPE_CHECKING:
    import networkx as nx

Position: TypeAlias = tuple[int, int]
Region: TypeAlias = int | slice | tuple[int | slice, int | slice]

SETTINGS = ("pass_error", "split_ratio", "loss", "landing", "timing")


class Grid:
    """The network whose exits are the subset sums of `values`.

    Junctions sit at ``(row, column)`` with ``0 <= column <= row < total``. `pass_error`,
    `split_ratio` and `loss` describe every junction that is not replaced; each may be a pair, for
    the (down, diagonal) entrance. `landing` is the share of filaments that land from solution at
    a random junction instead of coming through the entrance.

    >>> grid = ssb.Grid([2, 5, 9], pass_error=0.02)
    >>> grid[4, 1] = ssb.PassJunction(error=0.3)      # one junction
    >>> grid[7] = ssb.SplitJunction(ratio=0.4)        # a row
    >>> grid[10:12, 0:3] = ssb.PassJunction(loss=1)   # a region
    >>> del grid[10, 0]                               # back to the design
    >>> grid.total, len(grid.replaced), grid[4, 1]
    (16, 14, PassJunction(error=0.3, loss=0.0))
    """

    __iter__ = None  # Mesa's batch_run sweeps over whatever it can iterate

    problem: ClassVar[str] = "subset-sum"
    values: tuple[int, ...]
    total: int
    """Z: the sum of the values, the number of rows, and the last exit."""
    split_rows: tuple[int, ...]
    pass_error: ByEntrance
    split_ratio: ByEntrance
    loss: ByEntrance
    landing: float
    timing: Timing | None

    def __init__(
        self,
        values: Iterable[int],
        pass_error: ByEntrance = 0.0,
        split_ratio: ByEntrance = 0.5,
        loss: ByEntrance = 0.0,
        *,
        landing: float = 0.0,
        timing: Timing | None = None,
    ) -> None:
        values = _checked_values(values)
        if timing is not None and not isinstance(timing, Timing):
            raise InputError(f"timing must be a Timing or None, not {checks.shown(timing)}")
        vars(self).update(
            values=values,
            total=sum(values),
            split_rows=(0, *itertools.accumulate(values[:-1])),
            pass_error=by_entrance(pass_error, "pass_error"),
            split_ratio=by_entrance(split_ratio, "split_ratio"),
            loss=by_entrance(loss, "loss"),
            landing=checks.probability(landing, "landing"),
            timing=timing,
        )
        self._split_rows = frozenset(self.split_rows)
        self._pass = freeze(PassJunction(self.pass_error, self.loss))
        self._split = freeze(SplitJunction(self.split_ratio, self.loss))
        self._replaced: dict[Position, Junction] = {}
        self._graph: nx.DiGraph | None = None
        self._revision = 0

    def __init_subclass__(cls) -> None:
        if "design" in vars(cls) and "resets" not in vars(cls):
            raise FrozenError(
                f"not every engine would see {cls.__name__}.design: "
                "put the junctions in with grid[row, column] = ... instead"
            )

    # The design

    def design(self, row: int, column: int) -> Junction:
        """The junction that belongs at a position, whatever was put there since."""
        return self._split if row in self._split_rows else self._pass

    def is_reset(self, row: ArrayLike, column: ArrayLike) -> np.ndarray:
        """Where the design sends every filament down: nowhere, on a subset-sum grid."""
        return np.zeros(np.broadcast(row, column).shape, dtype=bool)

    def resets(self) -> list[Position]:
        """The positions at which `is_reset` holds."""
        return []

    def is_wrong_turn(
        self, row: ArrayLike, column: ArrayLike, entrance: ArrayLike, turn: ArrayLike
    ) -> np.ndarray:
        """Whether the design forbids leaving with heading `turn` after entering with `entrance`."""
        forbidden = self.is_reset(row, column) & np.equal(turn, 1)
        return np.where(np.isin(row, self.split_rows), forbidden, np.not_equal(entrance, turn))

    def valid_exits(self) -> np.ndarray:
        """For each exit, whether a correct path leads there. No threshold depends on this."""
        self.require_exits()
        valid = np.zeros(self.total + 1, dtype=bool)
        valid[0] = True
        for row, value in zip(self.split_rows, self.values, strict=True):
            columns = np.flatnonzero(valid[: row + 1])
            valid[columns[~self.is_reset(row, columns)] + value] = True
        return valid

    def require_exits(self) -> None:
        """Refuse a grid that is too large to hold one number per exit."""
        limits.require(self.total, limits.TOTAL, "the values add up to {}", "use smaller values")

    # The junctions

    def __getitem__(self, position: Position) -> Junction:
        position = self.position(position)
        junction = self._replaced.get(position)
        return self.design(*position) if junction is None else junction

    def __setitem__(self, region: Region, junction: Junction) -> None:
        positions = self.positions(region)
        added = sum(position not in self._replaced for position in positions)
        _require_room(len(self._replaced) + added)
        self._replaced.update(dict.fromkeys(positions, freeze(junction)))
        self._changed(positions)

    def __delitem__(self, region: Region) -> None:
        positions = self.positions(region)
        for position in positions:
            self._replaced.pop(position, None)
        self._changed(positions)

    def _changed(self, positions: list[Position]) -> None:
        self._revision += 1
        if self._graph is not None:
            for position in positions:
                self._graph.nodes[position].refresh()

    @property
    def replaced(self) -> Mapping[Position, Junction]:
        """The junctions that were put in, by position (read-only)."""
        return MappingProxyType(self._replaced)

    @property
    def revision(self) -> int:
        """Counts the changes to this grid, so that a running model can follow them."""
        return self._revision

    def with_memory(self) -> dict[Position, Junction]:
        """The junctions that override `route`, by position."""
        return {place: found for place, found in self._replaced.items() if found.has_memory}

    def position(self, position: Any) -> Position:
        """`position` as two plain integers, if a junction is there."""
        if isinstance(position, tuple) and len(position) == 2 and all(map(_is_index, position)):
            row, column = int(position[0]), int(position[1])
            if 0 <= column <= row < self.total:
                return row, column
            position = row, column
        raise self._off_grid(position)

    def positions(self, region: Region) -> list[Position]:
        """The junctions in ``row``, ``(row, column)``, or either with slices.

        A slice of columns is cut to the triangle; a bound beyond the grid is refused.
        """
        parts = region if isinstance(region, tuple) else (region, slice(None))
        if len(parts) != 2 or not any(isinstance(part, slice) for part in parts):
            return [self.position(region)]
        rows, columns = (self._span(part, region) for part in parts)
        first_row = max(0, -((rows.start - columns.start) // rows.step))
        rows = rows[first_row:]
        if not rows or not columns:
            raise self._off_grid(region)
        _require_room(len(rows))
        last_columns = np.minimum(np.arange(rows.start, rows.stop, rows.step), columns[-1])
        _require_room(float(((last_columns - columns.start) // columns.step + 1).sum(dtype=float)))
        return [
            (row, column)
            for row in rows
            for column in range(columns.start, min(columns.stop, row + 1), columns.step)
        ]

    def _span(self, part: Any, region: Region) -> range:
        if _is_index(part):
            part = slice(part, part + 1)
        if not isinstance(part, slice) or part.step == 0:
            raise self._off_grid(region)
        for bound in (part.start, part.stop, part.step):
            if bound is not None and not (_is_index(bound) and 0 <= bound <= self.total):
                raise self._off_grid(region)
        return range(self.total)[part]

    def _off_grid(self, where: Any) -> PositionError:
        return PositionError(
            f"{checks.shown(where)} is off the grid: junctions sit at (row, column) with "
            f"0 <= column <= row <= {self.total - 1}"
        )

    # The whole

    @property
    def is_uniform(self) -> bool:
        """Whether each row is alike throughout and splits ignore the heading: a convolution."""
        by_heading = isinstance(self.split_ratio, tuple) or isinstance(self.loss, tuple)
        return not (by_heading or self._replaced or self.landing or self.problem != Grid.problem)

    def require_plain_pass_junctions(self) -> None:
        """Refuse to vary `pass_error` where it has no effect, as on a scattered chip."""
        passing = self.total * (self.total + 1) // 2 - sum(self.split_rows) - len(self.values)
        if 0 < passing == sum(row not in self._split_rows for row, _ in self._replaced):
            raise InputError(
                "every pass junction of this chip has an error of its own, so the chip's pass "
                "error has no effect: change it before the junctions are scattered"
            )

    @property
    def node_count(self) -> int:
        """The number of junctions and exits."""
        return (self.total + 1) * (self.total + 2) // 2

    @property
    def graph(self) -> nx.DiGraph:
        """The grid as a NetworkX DAG, built when first asked for.

        Nodes are ``(row, column)``; exits are those of row `total`, and their ``junction`` is
        None. Edges have a ``heading``. Setting a node's ``junction`` changes the grid; a change
        to the structure is refused.
        """
        if self._graph is None:
            from ssbio_abm.device.graph import build_graph

            self._graph = build_graph(self)
        return self._graph

    def copy(self, **settings: Any) -> Self:
        """An independent grid with the same replaced junctions, and any of its settings changed."""
        for name in settings:
            checks.choice(name, SETTINGS, "a setting of a grid")
        grid = type(self)(
            self.values, **{name: getattr(self, name) for name in SETTINGS} | settings
        )
        distinct = {id(junction): junction for junction in self._replaced.values()}
        copies = {identity: independent(junction) for identity, junction in distinct.items()}
        grid._replaced = {place: copies[id(found)] for place, found in self._replaced.items()}
        return grid

    def nominal(self) -> Self:
        """The healthy design: this grid with no junction replaced and no filament landing."""
        grid = self.copy(landing=0.0)
        grid._replaced.clear()
        return grid

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise FrozenError(
                f"cannot set {name!r} on a grid: make another, as in grid.copy(pass_error=0.01)"
            )
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_graph": None, "_replaced": dict(self._replaced)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for junction in {
            id(j): j for j in (self._pass, self._split, *self._replaced.values())
        }.values():
            freeze(junction)

    def __repr__(self) -> str:
        shown = [f"[{listing(self.values).replace(' ', ', ')}]"]
        shown += [
            f"{name}={getattr(self, name)}"
            for name in SETTINGS
            if getattr(self, name) or name == "split_ratio"
        ]
        replaced = f" with {len(self._replaced)} replaced" if self._replaced else ""
        return f"{type(self).__name__}({', '.join(shown)}){replaced}"


def checked_grid(grid: Any) -> Grid:
    """`grid`, if it is one and is small enough to compute on."""
    if not isinstance(grid, Grid):
        raise InputError(f"expected a Grid, such as Grid([2, 5, 9]), not {checks.shown(grid)}")
    grid.require_exits()
    return grid


def _checked_values(values: Any) -> tuple[int, ...]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"values must be a list, such as [2, 5, 9], not {checks.shown(values)}")
    if isinstance(values, set | frozenset):
        values = sorted(checks.whole(value, "each value", 1) for value in values)
    listed = list(itertools.islice(values, limits.VALUES + 1))
    if not listed:
        raise InputError(
            "no values were given: give at least one positive whole number, such as 2 5 9"
        )
    limits.require(len(listed), limits.VALUES, "there are {} values or more", "give fewer")
    checked = tuple(checks.whole(value, "each value", 1) for value in listed)
    limits.require(sum(checked), 10**15, "the values add up to {}", "use smaller values")
    return checked


def _is_index(value: Any) -> bool:
    return type(value) is int or (
        isinstance(value, numbers.Integral) and not isinstance(value, bool)
    )


def _require_room(junctions: float) -> None:
    limits.require(
        junctions,
        limits.REPLACED_JUNCTIONS,
        "that takes {} junctions or more",
        "choose a smaller region, or change the grid's own pass_error",
    )
