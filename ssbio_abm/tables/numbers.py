"""Numbers as spreadsheets write them, read a column at a time."""

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from ssbio_abm.checks import shown

_SPACES = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_UNSAVED = re.compile(r"=.* in cell ([A-Z]+\d+)", re.DOTALL)
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?")
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}(\{_OTHER[mark]}\d+)?")
    for mark in ".,"
}


class CellError(ValueError):
    """A cell is no whole number; the message completes "the count ..."."""


def unsaved_formula(formula: str, place: str) -> str:
    """The text of a cell whose formula has no value. It looks numeric, and cannot be read."""
    return f"={formula} in cell {place}"


def unsaved_place(cell: str) -> str | None:
    """Where `cell` is, if it is an `unsaved_formula`."""
    return found[1] if (found := _UNSAVED.fullmatch(cell)) else None


def looks_numeric(cell: str) -> bool:
    """Whether `cell` is a number in some country's spelling, or a formula for one."""
    return bool(_NUMERIC.fullmatch(cell) or unsaved_place(cell))


def whole_number_reader(
    column: Iterable[str], delimiter: str, note: Callable[[str], None]
) -> Callable[[str], int]:
    """A function that reads the cells of `column`.

    ``1.234`` is a thousand in Berlin and a fraction in Boston. The rest of the column decides;
    failing that, the file's delimiter; failing that, it is a thousand, and `note` is told.
    """
    cells = set(column)
    ambiguous = {cell for cell in cells if not cell.isdigit() and _AMBIGUOUS.fullmatch(cell)}
    decimal_marks = _decimal_marks(cells, ambiguous)
    ungrouped = any(cell.isdigit() and len(cell) > 3 for cell in cells)
    locale_mark = {",": ".", ";": ","}.get(delimiter)

    def is_thousands(cell: str) -> bool:
        mark = cell[-4]
        if len(decimal_marks) == 1:
            return mark not in decimal_marks
        if locale_mark == _OTHER[mark]:
            return True
        if locale_mark or decimal_marks or ungrouped or len({c[-4] for c in ambiguous}) > 1:
            readings = f"{cell.replace(mark, '')} or a decimal"
            raise CellError(f"{shown(cell)} could be {readings}: write it without separators")
        note(f"{shown(cell)} was read as {cell.replace(mark, '')}, with a thousands separator")
        return True

    def read(cell: str) -> int:
        if cell.isascii() and cell.isdigit() and len(cell) < 16:
            return int(cell)
        if not cell:
            raise CellError("is empty: fill it in, even if it is 0")
        text = _SPACES.sub("", cell).replace("\u2212", "-")
        if cell in ambiguous:
            text = text.replace(cell[-4], "" if is_thousands(cell) else ".")
        elif mark := _group_mark(text):
            text = text.replace(mark, "")
        text = text.replace(",", ".")
        return _whole(text, cell)

    return read


def _whole(text: str, cell: str) -> int:
    if not _NUMBER.fullmatch(text):
        raise CellError(f"{shown(cell)} is not a number: write a whole number")
    number = Decimal(text)
    if number < 0 or number != number.to_integral() or number >= 10**15:
        fault = "negative" if number < 0 else "too large" if number >= 10**15 else "fractional"
        raise CellError(f"{shown(cell)} is {fault}: write a whole number of 0 or more")
    if int(number.as_tuple().exponent) > 0 and number and not _as_r_writes(text, int(number)):
        raise CellError(f"{shown(cell)} may have been rounded: write out all its digits")
    return int(number)


def decimal_number(cell: str) -> float:
    """A number with a decimal point or comma, or NaN. A single mark is never a thousands mark."""
    text = _SPACES.sub("", cell.strip().strip('"')).replace("\u2212", "-")
    if text.count(".") + text.count(",") > 1 and (mark := _group_mark(text)):
        text = text.replace(mark, "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def may_be_grouped(cells: list[str]) -> bool:
    """Whether cells such as ``1.820`` stand only among whole numbers, and so may be thousands."""
    rest = [cell for cell in cells if not _AMBIGUOUS.fullmatch(cell)]
    return len(rest) < len(cells) and all(map(str.isdigit, rest)) and any(len(c) > 1 for c in rest)


def is_serial(cells: list[str]) -> bool:
    """Whether `cells` number the rows, in any order."""
    distinct = set(cells)
    return any(all(str(n + start) in distinct for n in range(len(cells))) for start in (0, 1))


def _as_r_writes(text: str, number: int) -> bool:
    """R writes ``1e+05`` where that is exact and shorter. A spreadsheet rounds to ``1.23E+05``."""
    return "e" in text and len(text) < len(str(number))


def _group_mark(cell: str) -> str | None:
    return next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(cell)), None)


def _decimal_marks(cells: set[str], ambiguous: set[str]) -> set[str]:
    """The decimal marks that a column's cells reveal."""
    if len(cells) > 2 and cells == ambiguous and all(cell.endswith("000") for cell in cells):
        return {cell[-4] for cell in cells}
    return {mark for c in cells - ambiguous if not c.isdigit() and (mark := _decimal_mark(c))}


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark of an unambiguous cell, if it reveals one."""
    if not looks_numeric(cell):
        return None
    if mark := _group_mark(cell):
        return _OTHER[mark]
    return next((mark for mark in ".," if mark in cell), None)
