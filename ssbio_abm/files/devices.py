"""Device files: a grid in TOML."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import tomli_w

from ssbio_abm import checks
from ssbio_abm.device import faults
from ssbio_abm.device.cover import CoverGrid
from ssbio_abm.device.grid import Grid, Region
from ssbio_abm.device.junctions import Heading, Junction
from ssbio_abm.device.timing import Timing
from ssbio_abm.errors import InputError, warn
from ssbio_abm.files.disk import PathLike, write_file
from ssbio_abm.files.junction_entries import JunctionReader, junction_entry, unstored_arguments
from ssbio_abm.files.schema import check_document, check_keys, listed, located, read_toml

VERSION = 1

PROBLEMS = {kind.problem: kind for kind in (Grid, CoverGrid)}
_SETTINGS = ("pass_error", "split_ratio", "loss", "landing")
_TIMING = [field.name for field in dataclasses.fields(Timing)]
_PLACE = ("row", "column")

# By kind: the function, its required keys, and its optional ones.
_FAULTS: dict[str, tuple[Callable[..., Grid], tuple[str, ...], tuple[str, ...]]] = {
    "scatter": (faults.scatter, ("spread", "seed"), ("split_spread",)),
    "defects": (faults.defects, ("share", "seed"), ("error",)),
    "bad_region": (faults.bad_region, ("row", "error"), ("column",)),
    "stuck": (faults.stuck, ("row", "heading"), ("column",)),
    "blocked": (faults.blocked, ("row",), ("column",)),
}


def load_device(
    path: PathLike, *, junction_classes: Iterable[type[Junction]] = (), **settings: Any
) -> Grid:
    """Read a device file. `settings`, such as ``pass_error=0.01``, take the place of the file's.

    A junction whose ``kind`` is the name of your own class needs it among `junction_classes`.

    >>> ssb.save_device(ssb.Grid([2, 5, 9], pass_error=0.02), "chip.toml")
    >>> ssb.load_device("chip.toml", loss=0.001)
    Grid([2, 5, 9], pass_error=0.02, split_ratio=0.5, loss=0.001)
    """
    document = read_toml(path)
    with located(path):
        grid = grid_from_document(document | settings, junction_classes)
    given = [
        name.replace("_", " ") for name in settings if name in ("pass_error", "split_ratio", "loss")
    ]
    if given and (number := len(document.get("junctions", ()))):
        warn(
            f"the {given[0]} that was given does not replace the figures in the "
            f"{number:,} junction entries of {path}"
        )
    return grid


def save_device(grid: Grid, path: PathLike) -> None:
    """Write `grid` as a device file, with its faults as single junctions.

    Your own junction without memory is stored as its probabilities, and loads without its class.
    One with memory is stored as its class name and the attributes named like its arguments.

    >>> ssb.save_device(ssb.faults.blocked(ssb.Grid([2]), (1, 0)), "chip.toml")
    >>> ssb.load_device("chip.toml")[1, 0]
    PassJunction(error=0.0, loss=1.0)
    """
    write_file(path, device_text(grid))


def device_text(grid: Grid) -> str:
    for junction in {id(found): found for found in grid.with_memory().values()}.values():
        if missing := unstored_arguments(junction):
            warn(
                f"{type(junction).__name__} is saved without {', '.join(missing)}: keep each "
                "argument as a number, text or list in an attribute of the same name"
            )
    return tomli_w.dumps(device_document(grid))


def device_document(grid: Grid) -> dict[str, Any]:
    if type(grid) not in PROBLEMS.values():
        raise InputError(f"only a Grid or a CoverGrid can be saved, not {checks.shown(grid)}")
    document: dict[str, Any] = {
        "version": VERSION,
        "problem": grid.problem,
        "values": grid.values,
        **{name: getattr(grid, name) for name in _SETTINGS},
    }
    if grid.timing:
        given = dataclasses.asdict(grid.timing)
        document["timing"] = {
            key: float(value) for key, value in given.items() if value is not None
        }
    if grid.replaced:
        distinct = {id(junction): junction for junction in grid.replaced.values()}
        entries = {identity: junction_entry(junction) for identity, junction in distinct.items()}
        document["junctions"] = [
            {"row": row, "column": column, **entries[id(grid.replaced[row, column])]}
            for row, column in sorted(grid.replaced)
        ]
    return document


def grid_from_document(
    document: dict[str, Any], classes: Iterable[type[Junction]] = (), allow_absent: bool = False
) -> Grid:
    """The design, then its faults in their order, then its single junctions."""
    check_document(
        document, VERSION, ("values",), ("problem", *_SETTINGS, "timing", "faults", "junctions")
    )
    kind = PROBLEMS[checks.choice(document.get("problem", "subset-sum"), PROBLEMS, "problem")]
    timing = document.get("timing")
    if timing is not None and not isinstance(timing, Timing):
        with located("timing"):
            timing = Timing(**check_keys(timing, (), _TIMING))
    settings = {name: document[name] for name in _SETTINGS if name in document}
    grid = kind(listed(document, "values"), timing=timing, **settings)
    for number, entry in enumerate(listed(document, "faults"), 1):
        with located(f"faults, entry {number}"):
            grid = _with_fault(grid, entry)
    reader = JunctionReader(grid, classes, allow_absent)
    for number, entry in enumerate(listed(document, "junctions"), 1):
        with located(f"junctions, entry {number}"):
            place_junction(grid, entry, reader)
    return grid


def place_junction(grid: Grid, entry: Any, reader: JunctionReader) -> None:
    check_keys(entry, (), entry)
    junction = reader({key: value for key, value in entry.items() if key not in _PLACE})
    grid[_region(check_keys(entry, ("row",), entry))] = junction


def _with_fault(grid: Grid, entry: Any) -> Grid:
    kind = checks.choice(check_keys(entry, (), entry).get("kind"), _FAULTS, "kind")
    function, required, optional = _FAULTS[kind]
    check_keys(entry, ("kind", *required), optional)
    arguments = {key: value for key, value in entry.items() if key not in ("kind", *_PLACE)}
    if "row" in entry:
        arguments["where"] = _region(entry)
    if "heading" in entry:
        name = checks.choice(entry["heading"], ("down", "diagonal"), "heading")
        arguments["heading"] = Heading[name.upper()]
    return function(grid, **arguments)


def _region(entry: dict[str, Any]) -> Region:
    """`row` and `column` are each a number or [first, last]; no column means the whole row."""

    def span(key: str) -> int | slice:
        value = entry.get(key)
        if isinstance(value, list) and len(value) == 2:
            return slice(checks.whole(value[0], key), checks.whole(value[1], key) + 1)
        return slice(None) if value is None else checks.whole(value, key)

    return span("row"), span("column")
