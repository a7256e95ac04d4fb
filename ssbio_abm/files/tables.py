"""The one table reader: finds the header, the data and the total in a file as people save it."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn, TypeAlias

from ssbio_abm.checks import shown
from ssbio_abm.errors import FileError, warn
from ssbio_abm.files.cells import CellError, looks_numeric, whole_number_reader
from ssbio_abm.files.disk import PathLike
from ssbio_abm.files.sheets import Row, Sheet, read_sheets

Headers: TypeAlias = Mapping[str, str]
"""For each column, its synonyms. Those before a ``|`` win over those after it."""

_TOTALS = re.compile(r"(grand)?total.*|sum|summe|summa|gesamt.*|all|\u03c3")
_SCALED = re.compile(r"%|[(\[].*(/|\b(per|pro|rel|norm|frac|mean|av|min))", re.IGNORECASE)
_HEADER_ROWS = 100


def plain(cell: str) -> str:
    """A header or label without case, accents, spaces, punctuation or a unit in brackets."""
    text = re.sub(r"(?<=\S)\s*[(\[].*[)\]]", "", unicodedata.normalize("NFKD", cell))
    return "".join(filter(str.isalnum, text.casefold()))


@dataclass
class Table:
    """The data rows of a file, and which column is which."""

    sheet: Sheet
    header: Row | None
    columns: dict[str, int]
    rows: list[Row]
    totals: list[Row] = field(default_factory=list)

    def refuse(self, row: Row | None, cause: str) -> NoReturn:
        raise FileError(f"{self.sheet.name}{f', line {row.line}' if row else ''}: {cause}")

    def note(self, remark: str) -> None:
        warn(f"{self.sheet.name}: {remark}")

    def title(self, index: int) -> str:
        """What a message calls a column."""
        name = self.header.cell(index) if self.header else ""
        return f"column {shown(name)}" if name else f"column {index + 1}"

    def texts(self, name: str) -> list[str]:
        return [row.cell(self.columns[name]) for row in self.rows]

    def numbers(self, name: str, rows: list[Row] | None = None) -> list[int]:
        """A column of whole numbers: of the data rows, or of `rows`."""
        index, remarks = self.columns[name], list[str]()
        cells = (row.cell(index) for row in [*self.rows, *self.totals])
        read = whole_number_reader(filter(None, cells), self.sheet.delimiter, remarks.append)
        numbers = []
        for row in self.rows if rows is None else rows:
            try:
                numbers.append(read(row.cell(index)))
            except CellError as error:
                self.refuse(row, f"the {name} {error}")
        if remarks and rows is None:
            self.note(remarks[0])
        return numbers

    def check_totals(self, name: str, *sums: int) -> None:
        """Each total row must give one of `sums` in the column `name`."""
        filled = [row for row in self.totals if row.cell(self.columns[name])]
        for row, total in zip(filled, self.numbers(name, filled), strict=True):
            if total not in sums:
                self.refuse(
                    row, f"the total is {total:,} but the rows add up to {sums[0]:,}: check them"
                )

    def take_columns_in_order(self, *names: str) -> None:
        """For a table with no header that is known."""
        used = used_columns(self.rows)
        if len(used) != len(names):
            self.refuse(
                self.header or self.rows[0],
                f"cannot tell the columns apart: head them {', '.join(names)}",
            )
        self.columns = dict(zip(names, used, strict=True))
        if self.header:
            self.note(
                f"line {self.header.line} is no header that is known, so the columns were taken "
                f"as {', '.join(names)}"
            )


def used_columns(rows: list[Row]) -> list[int]:
    return sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})


def read_table(path: PathLike, headers: Headers, is_header: Callable[[set[str]], bool]) -> Table:
    """The table in a file. `columns` is empty if no row has names that satisfy `is_header`."""
    fallback: list[Sheet] = []
    for sheets in read_sheets(path):
        sheets = [sheet for sheet in sheets if sheet.rows]
        tables = [table for sheet in sheets if (table := _headed(sheet, headers, is_header))]
        tables = [table for table in tables if any(map(_is_data, table.rows))] or tables[:1]
        if len(tables) > 1:
            tables[1].refuse(None, "more than one sheet holds such a table: save one by itself")
        if tables:
            return _trimmed(tables[0])
        fallback = fallback or sheets
    if len(fallback) != 1:
        cause = "no sheet has a header that is known" if fallback else "it holds no table"
        raise FileError(f"{path}: {cause}: it needs the columns {', '.join(headers)}")
    sheet = fallback[0]
    first = next((n for n, row in enumerate(sheet.rows) if _is_data(row)), len(sheet.rows))
    above = sheet.rows[first - 1] if first else None
    return _trimmed(Table(sheet, above, {}, sheet.rows[first:]))


def _is_data(row: Row) -> bool:
    """A title has one cell, and a header no number."""
    filled = [cell for cell in row.cells if cell]
    return not filled[0].startswith("#") and any(map(looks_numeric, filled[:2]))


def _headed(sheet: Sheet, headers: Headers, is_header: Callable[[set[str]], bool]) -> Table | None:
    """The header is the row that names most columns, above the first row of plain numbers."""
    best: Table | None = None
    for number, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        if all(looks_numeric(cell) for cell in row.cells if cell) and sum(map(bool, row.cells)) > 1:
            break
        if any(map(looks_numeric, row.cells)) and best:
            break
        table = Table(sheet, row, {}, [])
        table.columns = _named_columns(table, row, headers)
        if is_header(set(table.columns)) and len(table.columns) >= len(
            best.columns if best else ()
        ):
            table.rows, best = sheet.rows[number + 1 :], table
    return best


def _named_columns(table: Table, row: Row, headers: Headers) -> dict[str, int]:
    names = [
        "" if _SCALED.search(cell) else plain(cell) for cell in row.cells
    ]  # no shares or rates
    columns: dict[str, int] = {}
    if any(map(looks_numeric, row.cells[1:2])):  # such as "Filaments, 2000" in a title
        return columns
    for column, synonyms in headers.items():
        for rank in synonyms.split("|"):
            found = [
                i
                for i, name in enumerate(names)
                if name in rank.split() and i not in columns.values()
            ]
            for twin in [names[index] for index in found]:  # such as "Count" and "Count 2"
                found += [i for i, name in enumerate(names) if re.fullmatch(twin + r"\d+", name)]
            if len(found) > 1:
                table.refuse(
                    row,
                    f"both {shown(row.cells[found[0]])} and {shown(row.cells[found[1]])} could be "
                    f"the {column}: rename or remove one",
                )
            if found:
                columns[column] = found[0]
                break
    return columns


def _trimmed(table: Table) -> Table:
    """Set comments, closing notes and totals apart from the data, and check the rows' widths."""
    rows = [row for row in table.rows if not _is_comment(row)]
    while rows and _is_note(rows[-1]):
        rows.pop()
    table.totals = [row for row in rows if _is_total(row)]
    table.rows = [row for row in rows if not _is_total(row)] if table.totals else rows
    if not table.rows:
        table.refuse(table.header if table.columns else None, "there are no rows of data: add them")
    if table.columns and table.header and table.sheet.delimiter in (",", " "):
        width = len(table.header.cells)
        usual = min(len(row.cells) for row in table.rows)
        for row in table.rows:
            spilt = any(row.cells[width:]) or len(row.cells) > max(width, usual)
            after = row.cells[min(table.columns.values()) + 1 :]
            if spilt and any(cell.isdigit() for cell in after[1:] or after):
                table.refuse(
                    row,
                    f"this row has {len(row.cells)} cells and the header {width}: "
                    "quote numbers that hold a separator, or head every column",
                )
    return table


def _first(row: Row) -> str:
    return next(cell for cell in row.cells if cell)


def _is_comment(row: Row) -> bool:
    return bool(re.match(r"#(?![A-Z/]{3})(?!\d)", _first(row)))  # but not #N/A, #REF! or #7


def _is_note(row: Row) -> bool:
    """A sentence, whose commas may have cut it into cells, none of which ends in a number."""
    first, filled = _first(row), [cell for cell in row.cells if cell]
    wordy = first[0].isalpha() and (len(" ".join(filled).split()) > 2 or first.endswith((":", ".")))
    return wordy and not any(cell[-1].isdigit() for cell in filled[1:])


def _is_total(row: Row) -> bool:
    first = _first(row)
    return not first[0].isdigit() and bool(_TOTALS.fullmatch(plain(first)))
