"""A CSV, TSV or xlsx file as rows of text cells."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from ssbio_abm import limits
from ssbio_abm.errors import FileError, LimitError
from ssbio_abm.files.disk import PathLike, decode, read_bytes

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 200
_MOST_COLUMNS = 200


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Sheet(NamedTuple):
    """Its empty rows are left out."""

    name: str
    rows: list[Row]
    delimiter: str = ""


def read_sheets(path: PathLike) -> Iterator[list[Sheet]]:
    """The ways to read a file, likeliest first. Each is a list of sheets: one, for a text file."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{path}: this is an old or encrypted Excel file: save it as .xlsx or .csv")
    if data.startswith(b"PK\x03\x04"):
        yield _workbook(data, path)
        return
    lines = decode(data, path).split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        yield [_delimited(["", *lines[1:]], declared[1], path)]
        return
    with_digits = (line.strip(" ") for line in lines if re.search(r"\d", line))
    sample = [re.sub(r'"[^"]*"', "", line) for line in itertools.islice(with_digits, _SAMPLE_LINES)]
    common = [
        mark for mark in _DELIMITERS if 2 * sum(mark in line for line in sample) >= len(sample)
    ]
    for delimiter in [*common, ""]:
        yield [_delimited(lines, delimiter, path)]


def _delimited(lines: list[str], delimiter: str, path: PathLike) -> Sheet:
    """With no `delimiter`, each line is one cell."""
    lines = [line.strip() + "\n" if delimiter == " " else line + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any("\n" in cell and re.search(r"\n\s*\d+\s*[,;\t]\s*\d", cell) for cell in cells):
                raise csv.Error("a quotation mark here swallows the rows below")
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise FileError(f"{path}, line {line}: cannot read this row ({error}): mend it") from error
    return Sheet(str(path), [row for row in rows if any(row.cells)], delimiter)


def _workbook(data: bytes, path: PathLike) -> list[Sheet]:
    import openpyxl

    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.require(
            size, limits.FILE_BYTES, "the workbook unpacks to {} bytes", "save it as CSV"
        )
        sheets = []
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in (one for one in workbook.worksheets if one.sheet_state == "visible"):
                sheet.reset_dimensions()
                rows = (
                    Row(line, [_text(value) for value in values[:_MOST_COLUMNS]])
                    for line, values in enumerate(sheet.iter_rows(values_only=True), 1)
                )
                sheets.append(
                    Sheet(f"{path}, sheet {sheet.title!r}", [r for r in rows if any(r.cells)])
                )
    except LimitError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        raise FileError(
            f"{path}: cannot read it as a workbook: save it as .xlsx or .csv"
        ) from error
    return sheets


def _text(value: object) -> str:
    """A number is written so that no reader could take its point for a thousands separator."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float):
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else str(value).strip()
