"""Turns a text file, a workbook or a frame into cells."""

import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ssbio_abm import limits
from ssbio_abm.checks import shown
from ssbio_abm.errors import FileError, InputError, argument
from ssbio_abm.files.disk import PathLike, decode, name_of, read_bytes
from ssbio_abm.files.laboratory.workbooks import is_workbook, read_workbook
from ssbio_abm.tables.cells import Rows, Sheet, frame_sheet

_DELIMITERS = ("\t", ";", "|", ",", " ")
TIFF = b"II*\0", b"II+\0", b"MM\0*", b"MM\0+"
_SAMPLE_LINES = 200
_END = "\x02"  # appended to each line as a cell, because pandas does not report the rows' widths
HEAD_LINES = 300  # enough for any preamble, the header, and the rows that show the delimiter


class Content(NamedTuple):
    """What a file holds. It is read once, since a pipe cannot be read again."""

    name: str
    text: str = ""
    sheets: list[Sheet] | None = None
    """The sheets that were loaded from a workbook or a frame."""
    titles: Sequence[str] = ()
    """The titles of all sheets of a workbook, loaded or not."""

    def head(self, lines: int) -> "Content":
        """The first `lines` of a text."""
        end = 0
        for _ in range(lines):
            end = self.text.find("\n", end) + 1 or len(self.text)
        return self._replace(text=self.text[:end])


Source: TypeAlias = PathLike | pd.DataFrame | Content


def loaded(source: Source, sheet: str | None = None) -> Content:
    """Load a file, standard input (``-``) or a frame. `sheet` limits a workbook to that sheet."""
    if isinstance(source, Content):
        return source
    if isinstance(source, pd.Series | pd.DataFrame):
        return Content("the frame", sheets=[frame_sheet(pd.DataFrame(source))])
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"a table is a file's name or a pandas frame, not {shown(source)}")
    return content_of(read_bytes(source), name_of(source), sheet)


def content_of(data: bytes, name: str, sheet: str | None = None) -> Content:
    if is_workbook(data):
        return Content(name, "", *read_workbook(data, name, sheet))
    if data.startswith(TIFF):
        raise FileError(f"{name}: this is a TIFF movie: give it to {argument('read_movie()')}")
    if data.startswith(b"MATLAB "):
        cause = "this is a MATLAB file: give FIESTA's or AutoTipTrack's as tracks, or save as .csv"
        raise FileError(f"{name}: {cause}", code="unknown-tracker-file")
    return Content(name, decode(data, name))


def read_sheets(content: Content) -> Iterator[list[Sheet]]:
    """A workbook's sheets, or a text as one sheet for each possible delimiter, likeliest first."""
    name, text, sheets, _ = content
    if sheets is not None:
        yield sheets
        return
    lines = content.head(10 * _SAMPLE_LINES).text.split("\n")
    if declared := re.fullmatch(r'"?sep=([^"])"?', lines[0].strip(" "), re.IGNORECASE):
        yield [delimited(text[len(lines[0]) :], declared[1], name)]
        return
    with_digits = (line.strip(" ") for line in lines if re.search(r"\d", line))
    sample = [re.sub(r'"[^"]*"', "", line) for line in itertools.islice(with_digits, _SAMPLE_LINES)]
    common = [d for d in _DELIMITERS if 2 * sum(d in line for line in sample) >= len(sample)]
    if {"\t", ";", "|"} & set(common[:1]) and sample:  # then spaces are within the cells
        common = [mark for mark in common if mark != " "]
    for delimiter in [*common, ""]:
        yield [delimited(text, delimiter, name)]


def delimited(text: str, delimiter: str, name: str) -> Sheet:
    """Cut `text` into cells. With no `delimiter`, each line is one cell."""
    text, mark = _normalised(text.replace(_END, "").rstrip("\n") + "\n", delimiter)
    codes, texts = _cells(text.encode(errors="replace"), mark, name)
    widths = np.full(len(codes), codes.shape[1])
    columns, rows_ended = np.nonzero((np.array(texts, dtype=object) == _END)[codes.T])
    widths[rows_ended] = columns
    lines = np.arange(1, len(codes) + 1)
    if '"' in text and any("\n" in word for word in texts):
        texts = [word.replace(mark + _END, "") for word in texts]
        breaks = np.array([word.count("\n") for word in texts])[codes].sum(axis=1)
        lines += np.cumsum(breaks) - breaks
    texts = ["" if word == _END else word.strip() for word in texts]
    rows = Rows.of_codes(texts, codes[:, : max(widths.max(), 1)], lines, widths)
    last_line = text[text.rfind("\n", 0, -1) + 1 :]
    quotes_first = last_line.startswith('"') and mark in re.sub(f'[{mark}]"', "", last_line)
    return Sheet(name, rows, delimiter, quotes_first=quotes_first)


def text_columns(text: str, delimiter: str, columns: dict[str, int], name: str) -> pd.DataFrame:
    """Some columns of a long text. Coordinates and times are parsed as numbers, for speed."""
    text, mark = _normalised(text, delimiter)
    sample, used = text[:20_000], sorted(set(columns.values()))
    has_commas = mark != "," and len(re.findall(r"\d,\d", sample)) > sample.count(".")
    kinds = {i: object for key, i in columns.items() if not re.match(r"(?i)[xy]|time", key)}
    options = {"usecols": used, "dtype": kinds, "decimal": "," if has_commas else "."}
    data = text.encode(errors="replace")
    frame = _parsed(data, mark, used[-1] + 1, name, index_col=False, **options)
    return pd.DataFrame({key: frame.iloc[:, used.index(i)] for key, i in columns.items()})


def _normalised(text: str, delimiter: str) -> tuple[str, str]:
    """The text with one ASCII delimiter, which is returned too, and without stray quotes.

    A quotation mark is stray if it opens a cell that never ends, or one that would swallow rows.
    """
    separator = delimiter if delimiter and delimiter.isascii() else "\x1f"
    if delimiter and separator != delimiter:
        text = text.replace(delimiter, separator)
    if separator == " " and ("  " in text or "\t" in text):
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$|(?<= ) +", "", text)
    mark = re.escape(separator)
    harmless = re.compile(rf'(?:[^"]++|(?<=[^{mark}\n ])"|"(?:[^"\n]++|"")*+")*+')
    quoted = re.compile(rf'"(?:[^"]++|"")*+"(?= *(?:{mark}|\n|$))')
    number = r" *-?\d[\d.]* *"
    row = re.compile(rf'\n(?:{number}(?:{mark}|\n)|.*{mark}{number}(?:{mark}|\n|"$))')
    parts, start, place = [], 0, 0 if '"' in text else len(text)
    while (found := harmless.match(text, place)) and (place := found.end()) < len(text):
        if (cell := quoted.match(text, place)) and not row.search(cell[0]):
            place = cell.end()
        else:
            parts.append(text[start:place])
            start = place = place + 1
    return "".join([*parts, text[start:]]), separator


def _parsed(data: bytes, mark: str, width: int, name: str, **options: Any) -> pd.DataFrame:
    """Parse delimited text under an added first row, which fixes the number of columns."""
    top = (mark.join(f"\x03{index}" for index in range(width)) + "\n").encode()
    options |= {"sep": mark, "skipinitialspace": True, "low_memory": False}
    try:
        return pd.read_csv(io.BytesIO(top + data), **options)
    except ValueError as error:
        raise FileError(f"{name}: its quotation marks do not pair up: fix them") from error


def _cells(data: bytes, mark: str, name: str) -> tuple[np.ndarray, list[str]]:
    """The index of each cell's text, by [row, column], and the texts."""
    others = bytes(set(range(256)) - {ord(mark), ord("\n")})
    marks = np.frombuffer(data.translate(None, others), dtype=np.uint8)
    widths = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)
    what = name.replace("{", "{{").replace("}", "}}") + " spans {} cells"
    data = data.replace(b"\n", f"{mark}{_END}\n".encode())

    def parsed(width: int) -> pd.DataFrame:
        limits.require(len(widths) * width, limits.TABLE_CELLS, what, "split it")
        kind = "category" if len(widths) > width else object  # categories suit long columns only
        options = {"header": None, "dtype": kind, "na_filter": False, "skip_blank_lines": False}
        return _parsed(data, mark, width + 1, name, **options).iloc[1:]

    try:
        frame = parsed(int(widths.max()))
    except FileError:  # quoted line breaks make a row wider than its lines
        frame = parsed(4 * int(widths.max()))
    if frame.dtypes[0] != "category":
        codes, distinct = pd.factorize(frame.to_numpy().ravel())
        return codes.reshape(frame.shape), distinct.tolist()
    codes, texts = np.empty(frame.shape, dtype=np.int32, order="F"), list[str]()
    for index, column in frame.items():
        codes[:, index] = column.cat.codes.astype(np.int32) + len(texts)
        texts += column.cat.categories.tolist()
    return codes, texts
