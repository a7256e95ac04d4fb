"""Kernels in files of their own, imported afresh as a new process would import them."""

import importlib
import os
import sys
import tempfile
from pathlib import Path

import pytest
from support import write

HEAD = "from ssbio_abm.compiling import compiled\n"
CALLEE = HEAD + "@compiled()\ndef step(x):\n    return x + {}\n"
CALLER = HEAD + (
    "from toy_callee import step\nfrom toy_numbers import FACTOR\n"
    "@compiled(nogil=True)\ndef walk(x):\n    return FACTOR * step(x)\n"
)


@pytest.fixture(autouse=True)
def kernels(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    write("toy_callee.py", CALLEE.format(1))
    write("toy_numbers.py", "FACTOR = 2")
    write("toy_caller.py", CALLER)


def walked():
    """What walk(10) gives, and whether its code came from the cache."""
    importlib.invalidate_caches()
    try:
        walk = importlib.import_module("toy_caller").walk
        return walk(10), bool(walk.stats.cache_hits)
    finally:
        for name in ("toy_caller", "toy_callee", "toy_numbers"):
            sys.modules.pop(name, None)


def refuse(*arguments, **keywords):
    raise OSError(30, "Read-only file system")


def test_the_cache_is_used_until_a_callee_or_a_number_changes():
    assert [walked(), walked()] == [(22, False), (22, True)]
    write("toy_callee.py", CALLEE.format(2))
    assert walked() == (24, False)
    write("toy_numbers.py", "FACTOR = 3")
    assert [walked(), walked()] == [(36, False), (36, True)]


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:-99], lambda old: old[:999] + bytes(99) + old[1098:]],
    ids=["emptied", "cut short", "overwritten"],
)
def test_a_damaged_cache_is_made_again(damage):
    walked()
    for path in Path("__pycache__").iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [walked(), walked()] == [(22, False), (22, True)]


def test_no_folder_can_be_written(monkeypatch):
    monkeypatch.setattr(os, "makedirs", refuse)
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert [walked(), walked()] == [(22, False), (22, False)]


def test_a_failed_write_leaves_no_litter_and_no_outdated_code(monkeypatch):
    walked()
    files = set(Path("__pycache__").iterdir())
    write("toy_callee.py", CALLEE.format(2))
    monkeypatch.setattr(os, "replace", refuse)
    assert [walked(), walked()] == [(24, False), (24, False)]
    assert set(Path("__pycache__").iterdir()) == files


def test_the_cache_follows_the_fields_of_a_tuple_from_another_file():
    kernel = "from toy_numbers import pair\n@compiled()\ndef _first(both):\n    return both.a\n"
    write(
        "toy_caller.py",
        HEAD + kernel + "walk = lambda x: _first(pair(a=x, b=0))\nwalk.stats = _first.stats",
    )
    for fields in ("a b", "b a"):
        write(
            "toy_numbers.py",
            f"import collections\npair = collections.namedtuple('pair', '{fields}')",
        )
        assert [walked(), walked()] == [(10, False), (10, True)]


def test_closures_over_other_values_do_not_share_their_code():
    maker = (
        "def adding(n):\n    @compiled()\n    def add(x):\n        return x + n\n    return add\n"
    )
    write("toy_caller.py", HEAD + maker + "adding(1)(10)\nwalk = adding(2)")
    assert [walked(), walked()] == [(12, False), (12, True)]
