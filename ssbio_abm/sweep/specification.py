"""What a sweep is to run: the product of its lists."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssbio_abm import checks, limits
from ssbio_abm.analysis.readout import METHODS
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.device.junctions import Junction
from ssbio_abm.errors import InputError, warn
from ssbio_abm.files.devices import device_document, grid_from_document
from ssbio_abm.files.schema import check_document, listed
from ssbio_abm.simulation.engines import ENGINES, choose_engine
from ssbio_abm.theory.paper import blind_chances

if TYPE_CHECKING:
    from ssbio_abm.simulation.filament import Filament

VERSION = 1

_AXES = {"pass_error": 0.0, "split_ratio": 0.5, "loss": 0.0}
_DEVICE_KEYS = ("problem", "design", "landing", "timing", "maps", "faults", "junctions")
_RUN_KEYS = ("filaments", "replicates", "seed", "engine", "confidence", "method")
_SWITCHES = ("discard_errors", "certainty")


@dataclass(frozen=True)
class Settings:
    """What all runs of a sweep share."""

    replicates: int
    seed: int
    engine: str
    confidence: float
    method: str
    discard_errors: bool
    certainty: bool = False
    filament_class: type[Filament] | None = None

    def seed_of(self, row: int) -> int:
        """48 bits, so that a spreadsheet keeps every digit."""
        return int(np.random.SeedSequence([self.seed, row]).generate_state(1, np.uint64)[0]) >> 16


@dataclass(frozen=True)
class Specification:
    grids: list[Grid]
    filaments: list[int | None]
    """None stands for the plan."""
    settings: Settings

    @property
    def points(self) -> list[tuple[Grid, int | None]]:
        return list(itertools.product(self.grids, self.filaments))

    @property
    def rows(self) -> int:
        return len(self.grids) * len(self.filaments) * self.settings.replicates

    def fingerprint(self) -> str:
        """Of the settings, and of the grids as they were built; it cannot see inside a method.

        Stored journals hold it, so a further setting may enter only where it is used.
        """
        settings = dict(vars(self.settings))
        if not self.settings.certainty:
            del settings["certainty"]
        if own := settings.pop("filament_class"):
            settings["filament_class"] = own.__name__
        digest = hashlib.sha256(json.dumps([self.filaments, settings]).encode())
        for grid in self.grids:
            digest.update(json.dumps(device_document(grid)).encode())
        return digest.hexdigest()


def specification_from(
    document: dict[str, Any],
    classes: Iterable[type[Junction]] = (),
    prepare: Callable[[Grid], Grid | None] | None = None,
    filament_class: type[Filament] | None = None,
) -> Specification:
    check_document(document, VERSION, ("sets",), (*_AXES, *_RUN_KEYS, *_SWITCHES, *_DEVICE_KEYS))
    document = {key: _as_lists(value) for key, value in document.items()}
    settings = _settings(document, filament_class)
    sets = listed(document, "sets")
    if not sets or not all(isinstance(values, list) for values in sets):
        raise InputError("sets must be a list of lists, such as [[2, 5, 9], [5, 6, 7]]")
    axes = [
        [checks.probability(value, name) for value in _axis(document, name, default)]
        for name, default in _AXES.items()
    ]
    filaments = [
        None if n == "plan" else checks.filaments(n) for n in _axis(document, "filaments", "plan")
    ]
    number = len(sets) * math.prod(map(len, axes))
    limits.require(number, limits.SWEEP_GRIDS, "the sweep has {} grids", "split it")
    rows = number * len(filaments) * settings.replicates
    limits.require(rows, limits.SWEEP_ROWS, "the sweep has {} rows", "split it")

    shared = {"version": 1} | {key: document[key] for key in _DEVICE_KEYS if key in document}
    grids, classes = [], list(classes)
    for values, *point in itertools.product(sets, *axes):
        grid = grid_from_document(
            shared | dict(zip(_AXES, point, strict=True), values=values), classes
        )
        prepared = prepare(grid) if prepare else None
        grids.append(checked_grid(grid if prepared is None else prepared))
        most = max(n or 1 for n in filaments)
        choose_engine(grids[-1], most, settings.engine, False, None, filament_class)
        if settings.method == "blind" and not grids[-1].layout.is_plain:
            blind_chances(grids[-1])  # refuses such a design, before the sweep takes its folder
    for name in sorted(_AXES.keys() & document.keys() & document.get("maps", {}).keys()):
        warn(f"the sweep's {name} does not replace its map: it holds only where that has nan")
    return Specification(grids, filaments, settings)


def _settings(document: dict[str, Any], filament_class: type[Filament] | None) -> Settings:
    switches = {key: document.get(key, False) for key in _SWITCHES}
    for key, value in switches.items():
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {checks.shown(value)}")
    if filament_class and switches["certainty"]:
        raise InputError(
            "a certainty assumes independent, memoryless filaments, which those of "
            f"{filament_class.__name__} may not be: leave certainty out"
        )
    return Settings(
        checks.whole(document.get("replicates", 1), "replicates", 1),
        checks.whole(document.get("seed", 0), "seed"),
        checks.choice(document.get("engine", "auto"), ENGINES, "engine"),
        checks.confidence(document.get("confidence", 0.99)),
        checks.choice(document.get("method", "exact"), METHODS, "method"),
        filament_class=filament_class,
        **switches,
    )


def _axis(document: dict[str, Any], key: str, default: Any) -> list[Any]:
    value = document.get(key, default)
    if value == []:
        raise InputError(f"{key} is an empty list: give a value, or leave the key out")
    return value if isinstance(value, list) else [value]


def _as_lists(value: Any) -> Any:
    """Tuples, ranges and arrays from Python, as the lists that a file would have."""
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_as_lists(part) for part in value]
    return value
