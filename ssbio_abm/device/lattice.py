"""Positions on the triangle of junctions, and arrays that hold one number for each."""

import numbers
from typing import Any, TypeAlias

import numpy as np

from ssbio_abm import checks, limits
from ssbio_abm.errors import PositionError

Position: TypeAlias = tuple[int, int]
Region: TypeAlias = int | slice | tuple[int | slice, int | slice]


def packed_index(row: Any, column: Any = 0) -> Any:
    """Where a junction sits in an array that lists the rows one after the other."""
    return row * (row + 1) // 2 + column


def unpacked(index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns that `packed_index` made `index` from."""
    rows = ((np.sqrt(8 * index + 1) - 1) // 2).astype(np.int64)
    return rows, index - packed_index(rows)


def require_map(total: int) -> None:
    limits.require(
        total, limits.MAP_TOTAL, "a map of every junction would have {} rows", "use a smaller grid"
    )


def checked_position(position: Any, total: int) -> Position:
    """`position` as two plain integers, if a junction is there."""
    if isinstance(position, tuple) and len(position) == 2 and all(map(is_index, position)):
        row, column = int(position[0]), int(position[1])
        if 0 <= column <= row < total:
            return row, column
        position = row, column
    raise _off_grid(position, total)


def positions_in(region: Region, total: int) -> list[Position]:
    """The junctions in ``row``, ``(row, column)``, or either with slices."""
    parts = region if isinstance(region, tuple) else (region, slice(None))
    if len(parts) != 2 or not any(isinstance(part, slice) for part in parts):
        return [checked_position(region, total)]
    rows, columns = (_span(part, region, total) for part in parts)
    first_row = max(0, -((rows.start - columns.start) // rows.step))
    rows = rows[first_row:]
    if not rows or not columns:
        raise _off_grid(region, total)
    require_room(len(rows))
    last_columns = np.minimum(np.arange(rows.start, rows.stop, rows.step), columns[-1])
    require_room(float(((last_columns - columns.start) // columns.step + 1).sum(dtype=float)))
    return [
        (row, column)
        for row in rows
        for column in range(columns.start, min(columns.stop, row + 1), columns.step)
    ]


def is_index(value: Any) -> bool:
    return type(value) is int or (
        isinstance(value, numbers.Integral) and not isinstance(value, bool)
    )


def require_room(junctions: float) -> None:
    limits.require(
        junctions,
        limits.REPLACED_JUNCTIONS,
        "that takes {} junctions or more",
        "choose a smaller region, or give the grid a map of its pass errors",
    )


def _span(part: Any, region: Region, total: int) -> range:
    if is_index(part):
        part = slice(part, part + 1)
    if not isinstance(part, slice) or part.step == 0:
        raise _off_grid(region, total)
    for bound in (part.start, part.stop, part.step):
        if bound is not None and not (is_index(bound) and 0 <= bound <= total):
            raise _off_grid(region, total)
    return range(total)[part]


def _off_grid(where: Any, total: int) -> PositionError:
    return PositionError(
        f"{checks.shown(where)} is off the grid: junctions sit at (row, column) with "
        f"0 <= column <= row <= {total - 1}"
    )
