"""Numba's compiler, with a cache on disk that can save time but never fail a run."""

import contextlib
import hashlib
import os
import pickle
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.extending import is_jitted

_SEAL_BYTES = hashlib.sha256().digest_size


def compiled(**numba_options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like ``numba.njit(cache=True, **numba_options)``.

    Where no cache can be kept, or it is damaged or stale, the function is compiled afresh. It is
    stale after a change to the function's file, to a number that the file imports, or to the file
    of a compiled function that it imports by name.
    """

    def compile_on_first_call(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(**numba_options)(function)
        with contextlib.suppress(Exception):  # no folder can be written
            dispatcher._cache = _ForgivingCache(function)
        return dispatcher

    return compile_on_first_call


class _ForgivingCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(Path(self.cache_path, self._impl.filename_base), function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


class _SealedFiles:
    """A file per signature, which starts with a checksum of its machine code and of the sources.

    Numba's own files have none: it runs damaged code, and after a failed write, outdated code.
    """

    def __init__(self, stem: Path, function: Callable[..., Any]) -> None:
        self.stem, self.function = stem, function
        self.source = Path(function.__code__.co_filename).read_bytes()  # as it was imported

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return pickle.loads(code) if seal == self._seal(code) else None

    def save(self, key: Any, data: Any) -> None:
        code, path = serialize.dumps(data), self._path(key)
        partial = path.with_suffix(f".{secrets.token_hex(6)}")
        try:
            partial.write_bytes(self._seal(code) + code)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.stem.parent.glob(f"{self.stem.name}.*.nbc"):
            path.unlink()

    def _path(self, key: Any) -> Path:
        """Numba's `key` starts with the types of the arguments and the kind of processor."""
        return Path(f"{self.stem}.{hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:16]}.nbc")

    def _seal(self, code: bytes) -> bytes:
        sources = sorted(self._sources({}).values())
        return hashlib.sha256(b"".join([numba.__version__.encode(), *sources, code])).digest()

    def _sources(self, found: dict[str, bytes]) -> dict[str, bytes]:
        """By module: the text and the numbers of this one, and of those that it can call."""
        if self.function.__module__ not in found:
            names = dict(self.function.__globals__)
            numbers = {name: one for name, one in names.items() if isinstance(one, int | float)}
            found[self.function.__module__] = self.source + repr(numbers).encode()
            for callee in filter(is_jitted, names.values()):
                if isinstance(cache := vars(callee)["_cache"], _ForgivingCache):
                    cache._cache_file._sources(found)
        return found
