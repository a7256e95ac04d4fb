"""Design, simulate and read network-based biocomputers that solve the subset sum problem.

>>> import ssbio_abm as ssb
>>> ssb.solve(ssb.Grid([2, 5, 9], pass_error=0.02), seed=1).sums
[0, 2, 5, 7, 9, 11, 14, 16]

Names are imported when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

if TYPE_CHECKING:
    from ssbio_abm.analysis.auditing import audit
    from ssbio_abm.analysis.fitting import fit
    from ssbio_abm.analysis.junction_check import check_junction
    from ssbio_abm.analysis.junction_fit import fit_junctions
    from ssbio_abm.analysis.path_audit import audit_path
    from ssbio_abm.analysis.planning import plan, tolerable_error
    from ssbio_abm.analysis.readout import read_out
    from ssbio_abm.analysis.robustness import chip_yield, sensitivity
    from ssbio_abm.analysis.solving import solve
    from ssbio_abm.device import faults
    from ssbio_abm.device.cover import CoverGrid, ExactCover
    from ssbio_abm.device.grid import Grid
    from ssbio_abm.device.junctions import (
        Heading,
        Junction,
        PassJunction,
        ResetJunction,
        SplitJunction,
    )
    from ssbio_abm.device.memory import CrowdedJunction, WearingJunction
    from ssbio_abm.device.timing import Timing
    from ssbio_abm.errors import (
        FileError,
        InfeasibleError,
        InputError,
        LimitError,
        SsbioError,
        SsbioWarning,
        UnsupportedError,
    )
    from ssbio_abm.files.devices import load_device, save_device
    from ssbio_abm.files.exports import export
    from ssbio_abm.files.laboratory import read_counts, read_junctions, read_tracks
    from ssbio_abm.files.problems import read_exact_covers, read_sets
    from ssbio_abm.files.runs import load_run, save_run
    from ssbio_abm.simulation.engines import simulate
    from ssbio_abm.simulation.filament import Filament
    from ssbio_abm.simulation.model import FilamentModel
    from ssbio_abm.simulation.run import Run
    from ssbio_abm.sweep.running import run_sweep
    from ssbio_abm.theory import paper
    from ssbio_abm.theory.exact import exact_model, exit_probabilities, traffic
    from ssbio_abm.viz import plots
    from ssbio_abm.viz.serving import page, serve

_HOMES = {
    "analysis.auditing": ["audit"],
    "analysis.fitting": ["fit"],
    "analysis.junction_fit": ["fit_junctions"],
    "analysis.junction_check": ["check_junction"],
    "analysis.path_audit": ["audit_path"],
    "analysis.planning": ["plan", "tolerable_error"],
    "analysis.readout": ["read_out"],
    "analysis.robustness": ["chip_yield", "sensitivity"],
    "analysis.solving": ["solve"],
    "device": ["faults"],
    "device.cover": ["CoverGrid", "ExactCover"],
    "device.grid": ["Grid"],
    "device.junctions": ["Heading", "Junction", "PassJunction", "ResetJunction", "SplitJunction"],
    "device.memory": ["CrowdedJunction", "WearingJunction"],
    "device.timing": ["Timing"],
    "errors": [
        "FileError",
        "InfeasibleError",
        "InputError",
        "LimitError",
        "SsbioError",
        "SsbioWarning",
        "UnsupportedError",
    ],
    "files.devices": ["load_device", "save_device"],
    "files.exports": ["export"],
    "files.laboratory": ["read_counts", "read_junctions", "read_tracks"],
    "files.problems": ["read_exact_covers", "read_sets"],
    "files.runs": ["load_run", "save_run"],
    "simulation.engines": ["simulate"],
    "simulation.filament": ["Filament"],
    "simulation.model": ["FilamentModel"],
    "simulation.run": ["Run"],
    "sweep.running": ["run_sweep"],
    "theory": ["paper"],
    "theory.exact": ["exact_model", "exit_probabilities", "traffic"],
    "viz": ["plots"],
    "viz.serving": ["page", "serve"],
}

__all__ = [
    "CoverGrid",
    "CrowdedJunction",
    "ExactCover",
    "Filament",
    "FilamentModel",
    "FileError",
    "Grid",
    "Heading",
    "InfeasibleError",
    "InputError",
    "Junction",
    "LimitError",
    "PassJunction",
    "ResetJunction",
    "Run",
    "SplitJunction",
    "SsbioError",
    "SsbioWarning",
    "Timing",
    "UnsupportedError",
    "WearingJunction",
    "audit",
    "audit_path",
    "check_junction",
    "chip_yield",
    "exact_model",
    "exit_probabilities",
    "export",
    "faults",
    "fit",
    "fit_junctions",
    "load_device",
    "load_run",
    "page",
    "paper",
    "plan",
    "plots",
    "read_counts",
    "read_exact_covers",
    "read_junctions",
    "read_out",
    "read_sets",
    "read_tracks",
    "run_sweep",
    "save_device",
    "save_run",
    "sensitivity",
    "serve",
    "simulate",
    "solve",
    "tolerable_error",
    "traffic",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            module = import_module(f"{__name__}.{home}")
            found = getattr(module, name, None) or import_module(f"{module.__name__}.{name}")
            globals()[name] = found
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
