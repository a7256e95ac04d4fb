"""Finds what calamine does not report: a sheet's size, errors, formulas and hidden rows."""

import html
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from xml.etree.ElementTree import Element

import olefile
from defusedxml.ElementTree import fromstring

from ssbio_abm import limits

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# Records of an .xls file, from Microsoft's [MS-XLS]. Excel and LibreOffice write a RecalcId.
_FORMULA, _END, _SHEET, _RECALC_ID, _BOOL_OR_ERROR, _ROW = 0x6, 0xA, 0x85, 0x1C1, 0x205, 0x208
_ODS_TABLE = rb'(?s)(<table:table\s[^>]*?table:name="([^"]*)"[^>]*(?<!/)>).*?(</table:table>)'


@dataclass
class Details:
    """Rows and columns count from 0. To calamine, errors and unsaved formulas are empty cells."""

    calculated: bool = True
    """Whether the program that saved the file calculates formulas."""
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    formulas: dict[tuple[int, int], tuple[str, str | None]] = field(default_factory=dict)
    """Each with its value, which is None if it has none."""
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    known: bool = True
    """Whether this format could be inspected."""


def opened(data: bytes, only: str | None) -> tuple[bytes, Callable[[str], Details]]:
    """What to give to calamine, and a function that inspects a sheet, by its title."""
    if data.startswith(OLD_EXCEL):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        return _ods(archive, only)
    shared = [name for name in archive.namelist() if not re.search("sheets/.*xml|media/", name)]
    _require_bytes(archive, *shared)
    if "xl/workbook.xml" not in archive.namelist():
        return data, lambda title: Details(known=False)
    book = archive.read("xl/workbook.xml")
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    sheets = map(_attributes, fromstring(book).iterfind(".//{*}sheet"))
    parts = {sheet["name"]: targets.get(sheet["id"], "") for sheet in sheets}
    calculated = not re.search(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"', book)
    return data, lambda title: _xlsx_sheet(archive, parts[title], Details(calculated))


def _xlsx_sheet(archive: zipfile.ZipFile, part: str, details: Details) -> Details:
    _require_bytes(archive, part)
    xml = archive.read(part)
    if filled := re.findall(rb'[<:]c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>', xml):
        width = max(_column(letters.decode()) for letters in {cell[0] for cell in filled}) + 1
        _require_room(max(int(cell[1]) for cell in filled) * width)
    if not re.search(rb'[<:]f[ >/]|t="e"|hidden="[1t]', xml):
        return details
    line = 0
    for row in fromstring(xml).iterfind(".//{*}row"):
        line, column = int(row.get("r", line + 1)), -1
        if row.get("hidden") in ("1", "true"):
            details.hidden_rows.add(line - 1)
        for cell in row:
            column = _column(cell.get("r").rstrip("0123456789")) if cell.get("r") else column + 1
            formula, value = cell.findtext("{*}f"), cell.findtext("{*}v")
            if cell.get("t") == "e":
                details.errors[line - 1, column] = value or "#N/A"
            elif formula is not None:
                saved = value if cell.get("t") == "str" else _zero(value)
                details.formulas[line - 1, column] = formula, saved
    return details


def _ods(archive: zipfile.ZipFile, only: str | None) -> tuple[bytes, Callable[[str], Details]]:
    """calamine builds all sheets at once, so those that are not wanted or too large are emptied."""
    _require_bytes(archive, *archive.namelist())
    xml = archive.read("content.xml")
    tables = {_attributes(one)["name"]: one for one in fromstring(xml).iterfind(".//{*}table")}
    meta = archive.read("meta.xml") if "meta.xml" in archive.namelist() else b""
    calculated = bool(re.search(rb"generator>[^<]*(Office|[Gg]numeric)", meta))
    inspect = cache(partial(_ods_sheet, tables, calculated))

    def kept(table: re.Match[bytes]) -> bytes:
        title = html.unescape(table[2].decode())
        try:
            wanted = (only == title or only not in tables) and inspect(title)
        except limits.LimitError:
            wanted = False
        return table[0] if wanted else table[1] + table[3]

    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        written.writestr("content.xml", re.sub(_ODS_TABLE, kept, xml))
        for name in ("mimetype", "META-INF/manifest.xml"):
            written.writestr(name, archive.read(name))
    return copy.getvalue(), inspect


def _ods_sheet(tables: dict[str, Element], calculated: bool, title: str) -> Details:
    details, line, width = Details(calculated), 0, 0
    for row in tables[title].iterfind(".//{*}table-row"):
        column, repeats = 0, int(_attributes(row).get("number-rows-repeated", 1))
        for cell in row:
            given, text = _attributes(cell), "".join(cell.itertext()).strip()
            if "formula" in given and (given.get("value-type") == "error" or text[:1] == "#"):
                details.errors[line, column] = text or "#N/A"
            elif "formula" in given:
                blank = "" if len(cell) and given.get("value-type") != "float" else None
                value = _zero(given.get("value") or text) or blank
                details.formulas[line, column] = given["formula"].partition("=")[2], value
            down, across = (int(given.get(f"number-{w}-spanned", 1)) for w in ("rows", "columns"))
            if down * across > 1:
                details.merged.append(((line, column), (line + down - 1, column + across - 1)))
            column += int(given.get("number-columns-repeated", 1))
            if given.keys() & {"value-type", "formula"}:
                width = max(width, column)
                _require_room((line + repeats) * width)
                if _attributes(row).get("visibility") in ("filter", "collapse"):
                    details.hidden_rows.update(range(line, line + repeats))
        line += repeats
    return details


def _xls(data: bytes) -> tuple[bytes, Callable[[str], Details]]:
    with olefile.OleFileIO(io.BytesIO(data)) as file:
        name = "Workbook" if file.exists("Workbook") else "Book"  # the latter is Excel 95's
        stream = file.openstream(name).read()
    if name == "Book":
        return _container(name, stream), lambda title: Details(known=False)

    def records(start: int) -> list[tuple[int, bytes]]:
        found: list[tuple[int, bytes]] = []
        while not found or found[-1][0] != _END:
            kind, size = struct.unpack_from("<HH", stream, start)
            found.append((kind, stream[start + 4 : start + 4 + size]))
            start += 4 + size
        return found

    book = records(0)
    sheets = (body for kind, body in book if kind == _SHEET)
    starts = {body[8:].decode("utf-16-le" if body[7] & 1 else "latin-1"): body for body in sheets}

    def inspect(title: str) -> Details:
        details = Details(_RECALC_ID in dict(book), known=title in starts)
        for kind, body in records(int.from_bytes(starts.get(title, b"")[:4], "little")):
            if kind == _ROW and body[12] & 0x20:  # the flag for a height of zero
                details.hidden_rows.add(int.from_bytes(body[:2], "little"))
            elif kind in (_FORMULA, _BOOL_OR_ERROR):
                place, result = struct.unpack_from("<HH", body), body[6:14]
                special = result[0] if result[6:] == b"\xff\xff" else None  # 2: error, 3: blank
                if special == 2 or (kind == _BOOL_OR_ERROR and result[1]):
                    details.errors[place] = "#ERROR!"
                elif kind == _FORMULA:
                    details.formulas[place] = (
                        "",
                        "" if special == 3 else "1" if any(result) else "0",
                    )
        return details

    return _container(name, stream), inspect


def _container(name: str, stream: bytes) -> bytes:
    """A compound file of one stream, by [MS-CFB]: header, allocation table, directory, stream.

    Some releases of calamine refuse containers that Excel accepts, such as those that Icy writes.
    """
    size, free, end, table_sector = 4096, -1, -2, -3
    sectors = len(stream) // size + 1
    tables = (sectors + 1) // (size // 4 - 1) + 1
    links = [table_sector] * tables + [end, *range(tables + 2, tables + 1 + sectors), end]
    fields = 0x3E, 4, 0xFFFE, 12, 6, 1, tables, tables, 0, size, end, 0, end, 0
    header = OLD_EXCEL + b"\xa1\xb1\x1a\xe1" + struct.pack("<16x5H6x9i", *fields)
    header += struct.pack("<109i", *range(tables), *[free] * (109 - tables))
    # The root has no data. calamine 0.4 refuses the usual mark for that, `end`.
    entries = ("Root Entry", 5, 1, free, 0), (name, 2, free, tables + 1, sectors * size)
    directory = b"".join(
        struct.pack("<64sHBB3i36xiQ", n.encode("utf-16-le"), 2 * len(n) + 2, kind, 1, -1, -1, *rest)
        for n, kind, *rest in entries
    )
    table = struct.pack(f"<{len(links)}i", *links).ljust(tables * size, b"\xff")
    parts = header.ljust(size, b"\0"), table, directory.ljust(size, b"\0")
    return b"".join([*parts, stream.ljust(sectors * size, b"\0")])


def _zero(value: str | None) -> str | None:
    """``0.0`` as ``0``, and no text as None."""
    return "0" if value and not value.strip("0.") else value or None


def _require_bytes(archive: zipfile.ZipFile, *parts: str) -> None:
    size = sum(archive.getinfo(part).file_size for part in parts)
    limits.require(size, limits.FILE_BYTES, "the workbook unpacks to {} bytes", "save it as CSV")


def _require_room(cells: int) -> None:
    fix = "clear the cells that lie far from the table"
    limits.require(cells, limits.TABLE_CELLS, "it spans {} cells", fix)


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1
