"""Every warning has a code, and only the command names its flags."""

import ast
import re
from pathlib import Path

import pytest

import ssbio_abm as ssb
from ssbio_abm.cli.flags import flag
from ssbio_abm.cli.main import ssbio

PACKAGE = Path(ssb.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
}
FLAGS = {name for command in ssbio.commands.values() for name in command.options}


def calls(source, function):
    nodes = ast.walk(ast.parse(source))
    return [
        node
        for node in nodes
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == function
    ]


def texts(node):
    """The strings in `node`, but for docstrings."""
    documents = {one.value for one in ast.walk(node) if isinstance(one, ast.Expr)}
    found = (
        one for one in ast.walk(node) if isinstance(one, ast.Constant) and one not in documents
    )
    return [one for one in found if isinstance(one.value, str)]


def without_code(source):
    """A warning that is only passed on has no text of its own, and keeps the code that it has."""
    made = [*calls(source, "warn"), *calls(source, "Message")]
    return [
        call.lineno
        for call in made
        if texts(call.args[0]) and len(call.args) + len(call.keywords) < 2
    ]


def naming_flags(source):
    return [
        text.lineno
        for text in texts(ast.parse(source))
        if FLAGS & set(re.findall(r"--[a-z-]+", text.value))
    ]


def unknown_arguments(source):
    names = [call.args[0] for call in calls(source, "argument")]
    return [
        name.value
        for name in names
        if isinstance(name, ast.Constant) and flag(name.value) not in FLAGS
    ]


@pytest.mark.parametrize(
    ("fault", "example", "exempt"),
    [
        (without_code, 'warn(f"{n} are odd")', ()),
        (naming_flags, 'raise InputError("say --sheet all")', ("cli/", "viz/live/captions.py")),
        (unknown_arguments, 'argument("shet", "all")', ()),
    ],
)
def test_messages(fault, example, exempt):
    assert fault(example)
    found = {name: fault(source) for name, source in SOURCES.items() if not name.startswith(exempt)}
    assert {name: places for name, places in found.items() if places} == {}
