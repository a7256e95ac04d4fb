"""The command's flags, for the library's messages that name an argument."""

from typing import Any

# Any other argument has a flag of its own name.
_FLAGS = {
    "columns": "--column",
    "junction_classes": "--junction-class",
    "read_counts()": "--counts",
    "read_intensities()": "--intensities",
    "read_junctions()": "--junctions",
    "read_movie()": "--movie",
    "read_tracks()": "--tracks",
}


def flag(name: str, value: Any = None) -> str:
    """What to type on the command line for Python's argument `name`, with `value`."""
    option = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    value = f"{100 * value:g}%" if name == "sure" and value else value
    if value is None or value is True:
        return option
    return f'{option} "{value}"' if " " in str(value) else f"{option} {value}"
