"""All that exists only for programs written against an earlier release."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# In 1.0 and 1.1, the modules of `analysis` on the left defined public names.
_MOVED = {
    "calls": "readout.result",
    "intensities": "readout.intensities",
    "junction_check": "auditing.junction_check",
    "junction_fit": "fitting.junction_fit",
    "ordering": "planning.ordering",
    "path_audit": "auditing.path_audit",
    "robustness": "planning.robustness",
    "witness": "solving.witness",
}


def keep_moved_modules(package: str) -> None:
    """Keep the old modules of `package` importable, for programs and for pickles."""
    for old, new in _MOVED.items():
        alias = sys.modules[f"{package}.{old}"] = _alias(f"{package}.{old}", f"{package}.{new}")
        setattr(sys.modules[package], old, alias)


def _alias(old: str, new: str) -> ModuleType:
    """A module named `old`, which imports the module `new` when one of its names is asked for."""

    def attribute(name: str) -> Any:
        if name == "__all__":
            return [one for one in vars(importlib.import_module(new)) if one[0] != "_"]
        if name.startswith("__"):  # tools ask every module for `__file__`, which must not import
            raise AttributeError(name)
        return getattr(importlib.import_module(new), name)

    alias = ModuleType(old)
    vars(alias).update(__getattr__=attribute, __spec__=ModuleSpec(old, None))
    return alias
