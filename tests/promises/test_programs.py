"""A program written against a release keeps working."""

import enum
import importlib
import json

import pytest
from promises import surface
from support import DATA

pytestmark = [
    pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning"),
    pytest.mark.parametrize("release", sorted(DATA.glob("surface-*.json")), ids=lambda p: p.stem),
]


def recorded(release, section):
    return json.loads(release.read_text())[section]


def breaks(old, new):
    """What in the arguments `new` would break a call that fits `old`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = []
    for place, (name, kind, default) in enumerate(old):
        moved = kind.startswith("POSITIONAL") and now.get(name, ())[:2] != (place, kind)
        if name not in now or moved or default not in ("required", now[name][2]):
            found.append(name)
    known = {name for name, _, _ in old}
    added = [(name, kind, default) for name, kind, default in new if name not in known]
    return found + [n for n, kind, default in added if default == "required" and "VAR" not in kind]


def test_names_and_arguments(release):
    for name, was in recorded(release, "names").items():
        thing = surface.named(name)
        if "module" in was:
            assert getattr(importlib.import_module(was["module"]), name.split(".")[-1]) is thing
        if "arguments" in was and not isinstance(thing, enum.EnumType):  # whose are Python's own
            assert not breaks(was["arguments"], surface.arguments(thing)), name


def test_the_check_of_arguments_can_fail(release):
    old = recorded(release, "names")["plan"]["arguments"]
    assert breaks(old, old[1:]) == ["grid", "confidence"]
    assert breaks(old, [*old, ["more", "KEYWORD_ONLY", "required"]]) == ["more"]
    assert breaks(old, [old[0], [*old[1][:2], "0.9"], *old[2:]]) == ["confidence"]


def test_attributes_of_results(release):
    surface.write_files()
    results = surface.results()
    for name, attributes in recorded(release, "attributes").items():
        assert [one for one in attributes if not hasattr(results[name], one)] == [], name


def test_commands_and_options(release):
    now = surface.options()
    for command, options in recorded(release, "options").items():
        for flag, was in options.items():
            assert now[command][flag]["is_flag"] == was["is_flag"], (command, flag)
            assert set(now[command][flag]["choices"]) >= set(was["choices"]), (command, flag)
