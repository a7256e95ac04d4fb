"""The one place that reads bytes from disk, decodes text, and writes files atomically."""

import codecs
import contextlib
import gzip
import io
import os
import re
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from ssbio_abm import limits
from ssbio_abm.errors import FileError

PathLike: TypeAlias = str | os.PathLike[str]

_GZIP = b"\x1f\x8b\x08"
_FORMULA = re.compile(r"\s*(?![-+]?[\d.]+([eE][-+]?\d+)?$)[-+=@]")  # but not a number
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def name_of(path: object) -> str:
    """The name of a file in messages."""
    return "standard input" if path == "-" else str(path)


def read_bytes(path: PathLike, limit: int = limits.FILE_BYTES) -> bytes:
    """All of a file, unpacked if it is gzipped. The name ``-`` stands for standard input."""
    name = name_of(path).replace("{", "{{").replace("}", "}}")
    try:
        data = _standard_input(limit) if path == "-" else _file(path, name, limit)
    except OSError as error:
        raise FileError(f"{path}: cannot read it ({error.strerror}): check the name") from error
    limits.require(len(data), limit, name + " has {} bytes or more", "split it")
    if not data.startswith(_GZIP):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:  # the size is checked before unpacking
            size = file.seek(limit + 1)
        limits.require(size, limit, name + " unpacks to {} bytes or more", "split it")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(
            f"{path}: this gzipped file is cut short or damaged: copy it again", code="bad-gzip"
        ) from error


def _file(path: PathLike, name: str, limit: int) -> bytes:
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.require(size, limit, name + " has {} bytes", "split it")
        return file.read(size + 1 if size else limit + 1)  # a pipe has no size


def _standard_input(limit: int) -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise FileError("nothing is piped to standard input: pipe the table in, or name its file")
    given = getattr(sys.stdin, "buffer", sys.stdin).read(limit + 1)
    return given.encode() if isinstance(given, str) else given


def decode(data: bytes, path: PathLike) -> str:
    """Text in any usual encoding, with ``\\n`` line ends.

    What is neither marked nor UTF-8 is read as Windows-1252. Digits and separators are the same in
    all Windows code pages, so a wrong guess can only garble a title.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise FileError(f"{path}: this is not a text file, or it is damaged: save it again as text")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def read_text(path: PathLike) -> str:
    """All of a text file."""
    return decode(read_bytes(path), path)


@contextlib.contextmanager
def reporting(path: PathLike) -> Iterator[None]:
    """Turn a failure to write `path` into one clear line."""
    try:
        yield
    except OSError as error:
        raise FileError(
            f"{path}: cannot write it ({error.strerror or error}): "
            "choose another place, or make room"
        ) from error


def require_writable(path: PathLike) -> None:
    """Refuse a file that cannot be written, before any work is done for it."""
    target = Path(path)
    with reporting(path):
        if target.is_dir() or not target.parent.is_dir():
            cause = "it is a folder" if target.is_dir() else "its folder does not exist"
            raise FileError(f"{path}: cannot write it, as {cause}: choose another name")
        if target.exists() and not target.is_file():
            raise FileError(f"{path}: this is not an ordinary file: choose another name")


def write_file(path: PathLike, content: str | bytes, replaces: PathLike | None = None) -> None:
    """Write `path` whole or not at all, with the permissions of the file that it `replaces`."""
    require_writable(path)
    target = Path(path).resolve()
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    with reporting(path):
        try:
            with open(partial, "xb") as file:
                if os.path.exists(replaces or target):
                    shutil.copymode(replaces or target, partial)
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, target)
        finally:
            partial.unlink(missing_ok=True)


def write_table(path: PathLike, table: Any) -> None:
    """Write a frame as CSV. An apostrophe keeps a spreadsheet from running text as a formula."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    table = table.rename(columns=as_text)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(as_text)
    write_file(path, table.to_csv(index=False, lineterminator="\n"))
