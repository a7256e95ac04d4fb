"""Checks that the TOML formats share: versions, keys, and where an error lies."""

import contextlib
import difflib
import inspect
import re
import tomllib
from collections.abc import Collection, Iterator
from typing import Any

from ssbio_abm import checks
from ssbio_abm.errors import FileError, InputError, LimitError
from ssbio_abm.files.disk import PathLike, read_text

_NO_BREAK = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')|[\u00a0\u2007\u202f]""")


def read_toml(path: PathLike) -> dict[str, Any]:
    # Word processors and web pages put no-break spaces between the words. Quoted text stays.
    text = _NO_BREAK.sub(lambda found: found[1] or " ", read_text(path))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path}: this is not valid TOML: {error}") from error


@contextlib.contextmanager
def located(where: object) -> Iterator[None]:
    """Prefix the message of any `InputError` with `where`."""
    try:
        yield
    except InputError as error:
        kind = LimitError if isinstance(error, LimitError) else FileError
        code = None if error.code == InputError.code else error.code
        raise kind(f"{where}: {error}", code=code) from error


def check_document(
    document: Any, newest: int, required: Collection[str], optional: Collection[str]
) -> None:
    """Check the version first, since a later one may have keys that this release does not know."""
    version = check_keys(document, (), document).get("version")
    if version is not None and checks.whole(version, "version", 1) > newest:
        raise InputError(
            f"version is {checks.shown(version)}, and this release reads up to {newest}: "
            "upgrade ssbio_abm"
        )
    check_keys(document, required, ("version", *optional))
    if version is None:
        raise InputError(f"the key 'version' is missing: start the file with version = {newest}")


def check_keys(table: Any, required: Collection[str], optional: Collection[str]) -> dict[str, Any]:
    """Return `table` if it has all `required` keys, and otherwise only `optional` ones."""
    if not isinstance(table, dict):
        raise InputError(f"expected a table of keys, not {checks.shown(table)}")
    known = [*required, *optional]
    for key in table:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            fix = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
            raise InputError(f"unknown key {checks.shown(key)}: {fix}")
    for key in required:
        if key not in table:
            raise InputError(f"the key {key!r} is missing: add it")
    return table


def parameters(kind: type) -> tuple[list[str], list[str]]:
    """The names of the required and of the optional arguments of a class."""
    named = [
        parameter
        for parameter in inspect.signature(kind).parameters.values()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        and parameter.name not in ("kind", "row", "column")
    ]
    required = [parameter.name for parameter in named if parameter.default is parameter.empty]
    return required, [parameter.name for parameter in named if parameter.name not in required]


def listed(document: dict[str, Any], key: str) -> list[Any]:
    """The list under `key`; empty if there is none."""
    entries = document.get(key, [])
    if not isinstance(entries, list):
        raise InputError(f"{key} must be a list, not {checks.shown(entries)}")
    return entries
