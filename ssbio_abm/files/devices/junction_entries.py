"""Junctions as tables of keys, and back. No class is ever looked up because a file names it."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from ssbio_abm import checks
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.junctions import (
    Arrival,
    ForceJunction,
    Heading,
    Junction,
    MissingJunction,
    OneSidedSplitJunction,
    PassJunction,
    ResetJunction,
    SplitJunction,
    turn_matrix,
)
from ssbio_abm.device.memory import CrowdedJunction, WearingJunction
from ssbio_abm.errors import InputError, UnsupportedError, argument, warn
from ssbio_abm.files.schema import check_keys, parameters


class TabulatedJunction(Junction):
    """A user's junction without memory, as it is stored: its probabilities by entrance."""

    def __init__(self, down: list[float], diagonal: list[float], name: str = "") -> None:
        for key, pair in (("down", down), ("diagonal", diagonal)):
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                raise InputError(f"{key} must be two probabilities, not {checks.shown(pair)}")
        self.down = tuple(checks.probability(part, "down") for part in down)
        self.diagonal = tuple(checks.probability(part, "diagonal") for part in diagonal)
        self.name = str(name)

    def probabilities(self, heading: Heading) -> tuple[float, float]:
        down, diagonal = self.diagonal if heading else self.down
        return down, diagonal


class AbsentJunction(Junction):
    """A saved run's placeholder for a junction with memory whose class was not supplied."""

    def __init__(self, entry: dict[str, Any]) -> None:
        self.entry = entry

    def route(self, filament: Arrival, rng: np.random.Generator) -> NoReturn:
        name = checks.shown(self.entry["kind"])
        raise UnsupportedError(f"the class {name} was not supplied: {_how_to_supply()}")


KINDS: dict[str, type[Junction]] = {
    "pass": PassJunction,
    "split": SplitJunction,
    "reset": ResetJunction,
    "wearing": WearingJunction,
    "crowded": CrowdedJunction,
    "table": TabulatedJunction,
}
LATER_KINDS: dict[str, type[Junction]] = {
    "force": ForceJunction,
    "one-sided-split": OneSidedSplitJunction,
    "missing": MissingJunction,
}
"""The kinds that need version 2 of the device file."""
KINDS |= LATER_KINDS

_NAMES = {kind: name for name, kind in KINDS.items()}


def _how_to_supply() -> str:
    return f"give it with {argument('junction_classes')}"


class JunctionReader:
    """Makes junctions for `grid`. Keys left out of a built-in one take the grid's own values."""

    def __init__(
        self, grid: Grid, classes: Iterable[type[Junction]] = (), allow_absent: bool = False
    ) -> None:
        self.kinds = {kind.__name__: kind for kind in classes} | KINDS
        self.allow_absent = allow_absent
        self.defaults: dict[str, dict[str, Any]] = {
            "pass": {"error": grid.pass_error, "loss": grid.loss},
            "split": {"ratio": grid.split_ratio, "loss": grid.loss},
            "reset": {"loss": grid.loss},
            "force": {"loss": grid.loss},
            "one-sided-split": {
                "ratio": grid.split_ratio,
                "error": grid.pass_error,
                "loss": grid.loss,
            },
            "wearing": {"error": float(np.mean(grid.pass_error))},
            "crowded": {"error": float(np.mean(grid.pass_error))},
        }
        self.parameters = {name: parameters(kind) for name, kind in self.kinds.items()}

    def __call__(self, entry: dict[str, Any]) -> Junction:
        arguments = dict(entry)
        name = arguments.pop("kind", None)
        if not isinstance(name, str):
            own = f"for your own class, write its name, and {_how_to_supply()}"
            raise InputError(f"the key 'kind' must be one of {', '.join(self.kinds)}; {own}")
        if name not in self.kinds:
            if self.allow_absent:
                return _placeholder(name)(entry)
            own = f"if it is your own class, {_how_to_supply()}"
            if name.lower() not in KINDS:
                raise InputError(
                    f"unknown kind {checks.shown(name)}: use {', '.join(self.kinds)}; {own}"
                )
            if name in ("Wearing", "Crowded"):  # likely names for a user's own class
                warn(f"the kind {name!r} was taken as the built-in one; {own}", "built-in-kind")
            name = name.lower()
        check_keys(arguments, *self.parameters[name])
        return self.kinds[name](**self.defaults.get(name, {}) | arguments)


def junction_entry(junction: Junction) -> dict[str, Any]:
    """The keys that `JunctionReader` turns back into a junction that behaves like this one."""
    kind = type(junction)
    if isinstance(junction, AbsentJunction):
        return junction.entry
    if kind in _NAMES:
        public = {key: value for key, value in vars(junction).items() if key[0] != "_"}
        return {"kind": _NAMES[kind], **public}
    if not junction.has_memory:
        down, diagonal = ([min(part, 1.0) for part in pair] for pair in turn_matrix(junction))
        return {"kind": "table", "down": down, "diagonal": diagonal, "name": kind.__name__}
    required, optional = parameters(kind)
    held = {key: _plain(getattr(junction, key, None)) for key in [*required, *optional]}
    return {"kind": kind.__name__} | {key: held[key] for key in held if held[key] is not None}


def unstored_arguments(junction: Junction) -> list[str]:
    """The arguments of a user's junction with memory that its entry cannot hold."""
    if not junction.has_memory or type(junction) in _NAMES or isinstance(junction, AbsentJunction):
        return []
    required, optional = parameters(type(junction))
    entry = junction_entry(junction)
    missing = [key for key in [*required, *optional] if key not in entry]
    return [key for key in missing if getattr(junction, key, ...) is not None]


@functools.cache
def _placeholder(name: str) -> type[AbsentJunction]:
    """An empty subclass, so that refusals name the junction as its author did."""
    return type(name, (AbsentJunction,), {}) if name.isidentifier() else AbsentJunction


def _plain(value: Any) -> Any:
    """`value` as a type that TOML can store, or None if there is no such type."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        parts = [_plain(part) for part in value]
        return None if None in parts else parts
    if isinstance(value, Heading):
        return int(value)
    return value if isinstance(value, bool | int | float | str) else None
