"""Turns Excel and OpenDocument workbooks into cells. calamine reads the values."""

import io

import numpy as np
import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ssbio_abm.checks import shown
from ssbio_abm.errors import FileError, InputError, LimitError, SsbioError, argument, warn
from ssbio_abm.files.laboratory.workbook_formats import OLD_EXCEL, ZIP, Details, opened
from ssbio_abm.tables.cells import Rows, Sheet, cell_text
from ssbio_abm.tables.numbers import looks_numeric, unsaved_formula


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_EXCEL))


def read_workbook(data: bytes, name: str, only: str | None) -> tuple[list[Sheet], list[str]]:
    """The sheet called `only`, or else the visible ones; and the titles of all."""
    if not isinstance(only, str | None):
        raise InputError(f"{argument('sheet')} is one sheet's name, or all, not {shown(only)}")
    try:
        data, inspect = opened(data, only)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        worksheets = (one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet)
        known = {one.name: one for one in worksheets}
        titles = [title for title, one in known.items() if one.visible == SheetVisibleEnum.Visible]
        titles = titles if only is None else chosen_titles(only, list(known), titles, name)
        sheets, too_large = [], {}
        for title in titles:
            where = f"{name}, sheet {title!r}"
            try:
                sheets.append(_sheet(where, inspect(title), book.get_sheet_by_name(title)))
            except LimitError as error:
                too_large[where] = error
    except (SsbioError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # damage can show anywhere, even as a panic of calamine's Rust
        kind = "another zip archive" if data.startswith(ZIP) else "damaged, too old or encrypted"
        cause = f"{name}: cannot read it as a workbook; it may be {kind}: save it as .xlsx or .csv"
        raise FileError(cause) from error
    for where, fault in too_large.items():
        if not any(len(sheet.rows) > 1 for sheet in sheets):
            raise LimitError(f"{where}: {fault}")
        warn(f"{where} was passed over: {fault}", "sheet-too-large")
    return sheets, list(known)


def chosen_titles(only: str, known: list[str], visible: list[str], name: str) -> list[str]:
    """The title that `only` matches, or for ``all`` the `visible` titles."""
    alike = [title for title in known if title.casefold().strip() == only.casefold().strip()]
    if not alike and only.casefold() != "all":
        cause = f"{name} has no sheet {shown(only)}: choose among {', '.join(map(shown, visible))}"
        raise FileError(cause, code="no-such-sheet")
    if alike and only.casefold() == "all" and len(visible) > 1:
        warn(f"{name}: only its sheet {alike[0]!r} was read: rename it to read all", "not-read")
    return [only] if only in known else alike[:1] or visible


def _sheet(name: str, details: Details, source: CalamineSheet) -> Sheet:
    values = source.to_python(skip_empty_area=False)
    marked = details.errors | _without_values(name, details)
    height = max([len(values), *(row + 1 for row, _ in marked)])
    width = max([1, *map(len, values[:1]), *(column + 1 for _, column in marked)])
    cells = np.full((height, width), "", dtype=object)
    for row, given in zip(cells, values, strict=False):
        row[: len(given)] = [cell_text(value) for value in given]
    for place, text in marked.items():
        cells[place] = text
    copies = _fill_merged(cells, details.merged or source.merged_cell_ranges or [])
    codes, texts = pd.factorize(cells.ravel())
    lines, widths = np.arange(1, height + 1), np.full(height, width)
    rows = Rows.of_codes(texts.tolist(), codes.reshape(cells.shape), lines, widths)
    if not details.known:
        numeric = rows.mapped(str.isdigit, rows.leading(), bool)
        for line in rows.lines[:-1][numeric[:-1] & (np.diff(rows.lines) > 1)][:1]:
            warn(f"{name}: line {line + 1} is empty or holds errors: check it", "empty-row")
    hidden = tuple(line for line in rows.lines.tolist() if line - 1 in details.hidden_rows)
    return Sheet(name, rows, title=source.name, copies=copies, hidden=hidden)


def _without_values(name: str, details: Details) -> dict[tuple[int, int], str]:
    """Libraries that write formulas without calculating them save no value, or a 0 or a blank."""
    values = {value for _, value in details.formulas.values()}
    placeholders: set[str | None] = {None} if details.calculated else {None, "", "0"}
    if not values <= placeholders and "0" in values & placeholders:  # the zeros may be real
        placeholders.remove("0")
        cells = [_place(*place) for place, (_, value) in details.formulas.items() if value == "0"]
        cause = f"{name}: a program that does not calculate saved the formula in {cells[0]} as 0"
        warn(f"{cause}: if it was read, check it in a spreadsheet", "formula-saved-as-zero")
    return {
        place: unsaved_formula(formula, _place(*place))
        for place, (formula, value) in details.formulas.items()
        if value in placeholders
    }


def _fill_merged(cells: np.ndarray, merged: list) -> frozenset[tuple[int, int]]:
    """Give the cells of a merged range its text, and say where a number was copied.

    No title or empty row is filled, and no number is copied sideways: it is still one number.
    """
    filled, copies = np.count_nonzero(cells != "", axis=1), set()
    for (top, left), (bottom, right) in merged:
        text = cells[top, left] if top < cells.shape[0] and left < cells.shape[1] else ""
        rows = [r for r in range(top, min(bottom + 1, len(cells))) if filled[r] > (r == top)]
        if looks_numeric(text):
            right = left
            copies |= {(row + 1, left) for row in rows if row > top}
        if text:
            cells[rows, left : right + 1] = text
    return frozenset(copies)


def _place(row: int, column: int) -> str:
    """As in ``B3``."""
    letters = chr(65 + column % 26)
    while column := column // 26:
        column -= 1
        letters = chr(65 + column % 26) + letters
    return f"{letters}{row + 1}"
