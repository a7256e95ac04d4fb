"""What a laboratory records: exit counts, tracks, and counts per junction."""

import itertools
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from ssbio_abm.analysis.tally import WAYS, Tally
from ssbio_abm.checks import shown
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.files.cells import looks_numeric
from ssbio_abm.files.disk import PathLike
from ssbio_abm.files.sheets import Row
from ssbio_abm.files.tables import Table, plain, read_table, used_columns

_EXIT = (
    "exit exits exitno exitnr exitnumber exitindex exitid ausgang ausgangnr sortie utgang salida | "
    "output outlet subsetsum sum exitcolumn column channel"
)
_COUNT = (
    "count counts exitcount filamentcount anzahl antal nombre | "
    "filaments nfilaments numberoffilaments nooffilaments numfilaments agents microtubules "
    "filamente frequency freq hits observed | n number"
)
_FILAMENT = (
    "filament filamentid filamentno filamentnr filamentnumber track trackid trackno agent agentid "
    "particle trajectory | id filaments tracks"
)
_ROW = "row rows rowindex rowno junctionrow zeile reihe rad | r"
_COLUMN = "column columns col columnindex columnno junctioncolumn spalte kolumn | c"
_ENTRANCE = "entrance entry enter in from incoming inlet input eingang"
_WAY_OUT = "exit out to outgoing outlet output turn outcome ausgang"

_WAYS = {
    word: way
    for way, words in enumerate(
        (
            "down vertical vert v 0 runter senkrecht",
            "diagonal diag 1",
            "lost loss detached verloren",
        )
    )
    for word in words.split()
}
_NO_NAME = re.compile(r"|-|nan|n/a|inf|null|none|#[a-z/]{3}\S*", re.IGNORECASE)
_LOST = WAYS.index("lost")


class ExitTable(NamedTuple):
    counts: np.ndarray
    lost: int | None
    """The filaments that the file lists as lost; None if it lists none."""
    source: str
    """Where in the file the counts came from, in words."""


def read_counts(path: PathLike, grid: Grid) -> np.ndarray:
    """The count at each exit of `grid`, from a table with one row per exit or one per filament.

    >>> _ = open("counts.csv", "w").write("Chip 3\\nExit;Count\\n0;1.200\\n3;980,0\\nTotal;2180\\n")
    >>> ssb.read_counts("counts.csv", ssb.Grid([1, 2])).tolist()
    [1200, 0, 0, 980]
    """
    return read_exit_table(path, grid).counts


def read_exit_table(path: PathLike, grid: Grid) -> ExitTable:
    total = checked_grid(grid).total
    headers = {"exit": _EXIT, "count": _COUNT, "filament": _FILAMENT}
    table = read_table(path, headers, lambda names: bool(names & {"exit", "count"}))
    if not table.columns:
        _guess_exit_columns(table, total)
    if "exit" not in table.columns:
        return ExitTable(_counts_in_order(table, total), None, table.title(table.columns["count"]))

    place = table.columns["exit"]
    if "count" in table.columns and not table.rows[-1].cell(place) and len(table.rows) > 1:
        table.totals.append(table.rows.pop())  # a total with no label
    is_lost = [
        not cell.isdigit() and _WAYS.get(plain(cell)) == _LOST for cell in table.texts("exit")
    ]
    lost_rows = list(itertools.compress(table.rows, is_lost))
    table.rows = [row for row, lost in zip(table.rows, is_lost, strict=True) if not lost]
    exits = table.numbers("exit")
    for row, exit in zip(table.rows, exits, strict=True):
        if exit > total:
            table.refuse(
                row,
                f"exit {exit} is off the grid, whose exits are 0 to {total}: check the values, "
                "and count from 0",
            )
    if "count" in table.columns:
        _refuse_repeats(table, exits, "exit")
        if len(exits) > 3 and table.texts("count") == [str(n + 1) for n in range(len(exits))]:
            name = table.title(table.columns["count"])
            table.refuse(table.header, f"{name} only numbers the rows: head the counts 'count'")
        numbers, lost = table.numbers("count"), sum(table.numbers("count", lost_rows))
        table.check_totals("count", sum(numbers), sum(numbers) + lost)
    else:
        _check_one_row_per_filament(table, exits, lost_rows, total)
        numbers, lost = [1] * len(exits), len(lost_rows)
        table.totals = [row for row in table.totals if looks_numeric(row.cell(place))]
        table.check_totals("exit", len(exits), len(exits) + lost, sum(exits))
    counts = np.zeros(total + 1, dtype=np.int64)
    np.add.at(counts, np.array(exits, dtype=int), np.array(numbers, dtype=int))
    source = table.title(table.columns["count"]) if "count" in table.columns else "one row each"
    return ExitTable(counts, lost if lost_rows else None, source)


def _guess_exit_columns(table: Table, total: int) -> None:
    """With no header, only the shape tells exits with counts from filaments with exits."""
    width, rows = len(used_columns(table.rows)), len(table.rows)
    if width == 1:
        table.take_columns_in_order("count")
        fits_exits = max(table.numbers("count")) <= total
        if fits_exits and rows == total + 1:
            table.refuse(None, "this column could be counts or exits: head it 'count' or 'exit'")
        if fits_exits:
            table.columns = {"exit": table.columns["count"]}
            table.note("there is no header, so each row was taken as the exit of one filament")
        return
    table.take_columns_in_order("exit", "count")
    first, second = table.texts("exit"), table.texts("count")
    if _is_serial(first) and all(
        cell.isdigit() and len(cell) < 10 and int(cell) <= total for cell in second
    ):
        if rows > total + 1:
            table.columns = {"filament": table.columns["exit"], "exit": table.columns["count"]}
            table.note("there is no header, so each row was taken as a filament and its exit")
        elif rows < total + 1:
            table.refuse(
                None,
                "these rows could be exits or filaments: head them 'exit,count' or 'filament,exit'",
            )


def _counts_in_order(table: Table, total: int) -> np.ndarray:
    """A count column and no exit column. An unnamed one beside it may number the rows from 0."""
    in_order = [str(exit) for exit in range(len(table.rows))]
    others = [
        [row.cell(index) for row in table.rows]
        for index in used_columns(table.rows)
        if index != table.columns["count"]
    ]
    if len(table.rows) != total + 1 or any(column != in_order for column in others):
        table.refuse(
            table.header,
            f"there is no exit column, and the rows are not simply the exits 0 to {total}: "
            "head a column 'exit'",
        )
    counts = table.numbers("count")
    table.check_totals("count", sum(counts))
    return np.array(counts, dtype=np.int64)


def _check_one_row_per_filament(
    table: Table, exits: list[int], lost: list[Row], total: int
) -> None:
    """A count column under an unknown name must not turn every exit into one filament."""
    per_exit = Counter(exits)
    like_a_list_of_exits = len(exits) <= 2 * (total + 1) or len(set(per_exit.values())) == 1 < len(
        per_exit
    )
    others = {
        table.title(index): [row.cell(index) for row in table.rows + lost]
        for index in used_columns(table.rows)
        if index != table.columns["exit"]
    }
    names = " or ".join(
        name
        for name, cells in others.items()
        if any(map(looks_numeric, cells)) and not _is_serial(cells)
    )
    if names and like_a_list_of_exits:
        table.refuse(
            table.header,
            f"there is no count column, but {names} could be one: head it 'count', "
            "or remove it if each row is one filament",
        )
    if names and "filament" not in table.columns:
        table.note(f"each row was taken as one filament; if {names} holds counts, head it 'count'")
    if "filament" in table.columns:
        _refuse_repeats(table, table.texts("filament"), "filament")
    elif sorted(exits) == list(range(total + 1)):
        table.refuse(
            table.header, "each exit is listed once, but there is no count column: add one"
        )
    if len(set(exits)) == len(exits) > 1:
        table.note("there is no count column, so each row was taken as one filament")


def _is_serial(cells: list[str]) -> bool:
    return any(set(cells) == {str(n + start) for n in range(len(cells))} for start in (0, 1))


def _refuse_repeats(table: Table, keys: list, what: str) -> None:
    lines: dict = {}
    for row, key in zip(table.rows, keys, strict=True):
        if lines.setdefault(key, row.line) != row.line:
            table.refuse(
                row, f"{what} {shown(key)} is given twice, first in line {lines[key]}: keep one row"
            )


def read_tracks(path: PathLike, grid: Grid, *, open_ends: bool = False) -> Tally:
    """Count the crossings in a table of (filament, row, column): every node of every track.

    A track may start in mid-grid; its first junction is then not counted, as the entrance is not
    known. One that ends at a junction was lost there, unless `open_ends` is true: say that
    if tracks leave the field of view.

    >>> _ = open("tracks.csv", "w").write("filament,row,column\\na,0,0\\na,1,1\\na,2,1\\n")
    >>> ssb.read_tracks("tracks.csv", ssb.Grid([2])).to_frame().values.tolist()
    [[0, 0, 'down', 'diagonal', 1], [1, 1, 'diagonal', 'down', 1]]
    """
    table = _table(path, {"filament": _FILAMENT, "row": _ROW, "column": _COLUMN})
    rows, columns = _positions(table, checked_grid(grid).total)
    names = [unicodedata.normalize("NFKC", name) for name in table.texts("filament")]
    numbers: dict[str, int] = {}
    tracks = np.array([numbers.setdefault(name, len(numbers)) for name in names])
    for name in filter(_NO_NAME.fullmatch, numbers):
        table.refuse(table.rows[names.index(name)], f"the filament is {name or 'empty'}: name it")
    # One node may be listed several times, once per frame.
    _, order = np.unique(np.column_stack([tracks, rows, columns]), axis=0, return_index=True)
    tracks, rows, columns = tracks[order], rows[order], columns[order]
    goes_on = np.append(tracks[1:] == tracks[:-1], False)
    turns = np.append(np.diff(columns), 0)
    for index in np.flatnonzero(
        goes_on & ((np.append(np.diff(rows), 1) != 1) | (turns < 0) | (turns > 1))
    )[:1]:
        here, there = ((int(rows[i]), int(columns[i])) for i in (index, index + 1))
        table.refuse(
            table.rows[order[index + 1]],
            f"no channel leads from {here} to {there}: list every junction of a track, "
            "or give the rest of it a new name",
        )
    came_in = np.roll(goes_on, 1)
    counted = (came_in | (rows == 0)) & (rows < grid.total) & (goes_on | (not open_ends))
    entrances, outcomes = np.roll(turns, 1) * came_in, np.where(goes_on, turns, _LOST)
    return Tally.of_crossings(
        *(part[counted] for part in (rows, columns, entrances, outcomes)),
        loss_recorded=not open_ends,
    )


def read_junctions(path: PathLike, grid: Grid) -> Tally:
    """Read a table of (row, column, entrance, exit, count).

    An entrance is ``down`` or ``diagonal``, the heading on the way in; an exit is one of those or
    ``lost``. If no row says ``lost``, the loss at a junction is what its neighbours sent there
    and it did not pass on, provided that all junctions were counted on the same filaments.

    >>> _ = open("seen.csv", "w").write("row,column,entrance,exit,count\\n1,0,down,diagonal,3\\n")
    >>> ssb.read_junctions("seen.csv", ssb.Grid([2])).counts.tolist()
    [[0, 3, 0]]
    """
    headers = {
        "row": _ROW,
        "column": _COLUMN,
        "entrance": _ENTRANCE,
        "exit": _WAY_OUT,
        "count": _COUNT,
    }
    table = _table(path, headers)
    rows, columns = _positions(table, checked_grid(grid).total - 1)
    entrances, outcomes = _ways(table, "entrance", WAYS[:2]), _ways(table, "exit", WAYS)
    ways = zip(rows.tolist(), columns.tolist(), entrances, outcomes, strict=True)
    _refuse_repeats(table, [(r, c, WAYS[i], WAYS[o]) for r, c, i, o in ways], "the way")
    counts = table.numbers("count")
    table.check_totals("count", sum(counts))
    listed = _LOST in outcomes
    tally = Tally.of_crossings(rows, columns, entrances, outcomes, counts, loss_recorded=listed)
    return (tally if listed else tally.with_loss_from_flow(grid.total)).used()


def _table(path: PathLike, headers: dict[str, str]) -> Table:
    table = read_table(path, headers, lambda names: len(names) >= 2)
    if not table.columns:
        table.take_columns_in_order(*headers)
    if missing := [name for name in headers if name not in table.columns]:
        table.refuse(table.header, f"there is no {missing[0]} column: head one {missing[0]!r}")
    return table


def _positions(table: Table, last_row: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.array(table.numbers("row")), np.array(table.numbers("column"))
    for index in np.flatnonzero((columns > rows) | (rows > last_row))[:1]:
        table.refuse(
            table.rows[index],
            f"({rows[index]}, {columns[index]}) is off the grid, where 0 <= column <= row <= "
            f"{last_row}: check the values, and count from 0",
        )
    return rows, columns


def _ways(table: Table, name: str, allowed: tuple[str, ...]) -> list[int]:
    cells = table.texts(name)
    known = {
        cell: _WAYS.get(cell if looks_numeric(cell) else plain(cell), 3)
        for cell in dict.fromkeys(cells)
    }
    for cell, way in known.items():
        if way >= len(allowed):
            table.refuse(
                table.rows[cells.index(cell)],
                f"the {name} {shown(cell)} is not known: write {' or '.join(allowed)}",
            )
    return [known[cell] for cell in cells]
