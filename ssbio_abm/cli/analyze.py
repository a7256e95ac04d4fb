"""``ssbio analyze``."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

import ssbio_abm as ssb
from ssbio_abm.cli import options
from ssbio_abm.cli.measurements import GROUPS, Sources, data_options
from ssbio_abm.cli.options import ChipOptions
from ssbio_abm.cli.output import Output, progress_bar, save_plot
from ssbio_abm.description import describe
from ssbio_abm.errors import InputError

_OUTPUTS = ("plot", "report", "save_exits", "save_device", "save_table")


@options.command(
    "Read laboratory data: the sums, the junctions' errors, the bad ones.",
    groups=GROUPS | {"The fit": "--fit-split-ratio --fit-landing"},
    defaults={
        "--pass-error": "fitted",
        "--split-ratio": "fitted to tracks or junctions, else 0.5",
        "--loss": "fitted to tracks or junctions, or with --filaments, else 0",
    },
)
@options.chip_options
@data_options
@options.flag("--fit-split-ratio", "Fit the split ratio to the counts too.")
@options.flag("--fit-landing", "Fit the share that lands in mid-grid to the counts too.")
@options.discard_errors
@options.target
@options.confidence
@options.method
@options.picture("Draw the counts, and the grid with its suspects over the tracks.")
@options.file("--report", "Write all of it as one HTML page, with figures and methods.")
@options.file("--save-exits", "Write each exit's count, interval, expectation and call as CSV.")
@options.file("--save-device", "Write the fitted chip as a device file.")
@options.file("--save-table", "Write every junction's estimates and counts as CSV.")
def analyze(
    output: Output,
    chip: ChipOptions,
    fit_split_ratio: bool,
    fit_landing: bool,
    **given: Any,
) -> None:
    """Fit the chip to what was counted, and read the subset sums under the fitted model.

    A setting that is given, such as --pass-error, is held instead of fitted.

    \b
    Examples:
      ssbio analyze 2 5 9 --counts counts.xlsx --plot fit.pdf
      ssbio analyze 2 5 9 --counts days.xlsx --sheet all --report report.html
      ssbio analyze 2 5 9 --tracks monday.xml --tracks tuesday.xml
      ssbio analyze 2 5 9 --junctions tallies.csv --save-device fitted.toml
    """
    from ssbio_abm.analysis.origin import Counts
    from ssbio_abm.analysis.readout.intensities import read_out_table

    asked = {name: given.pop(name) for name in ("discard_errors", "target", "confidence", "method")}
    files = {name: given.pop(name) for name in _OUTPUTS}
    sources = Sources(**given)
    inputs = [*filter(None, (chip.device, chip.sets, chip.network)), *_files_of(sources.saved)]
    _check_outputs(files.values(), [*inputs, *sources.files])
    free = ["split_ratio"] * fit_split_ratio + ["landing"] * fit_landing
    for name in set(free) & set(chip.settings):
        raise InputError(f"the {name.replace('_', ' ')} is both given and to be fitted: choose one")
    with progress_bar("Analysing"):
        grid, table, tally = _read(sources, chip, asked["discard_errors"], files["plot"])
        if table is None or table.are_counts:
            asked |= {"filaments": sources.filaments, "held": list(chip.settings), "free": free}
            result: Any = ssb.analyze(grid, table and Counts.of(table), tally=tally, **asked)
        elif tally or sources.filaments or free or any(files[name] for name in _OUTPUTS[2:]):
            raise InputError(
                "no chip is fitted to intensities: give only --target, --plot and --report"
            )
        else:
            result = read_out_table(grid, table, asked["target"])
        _save(result, **{name: files[name] for name in files if name != "report"})
        if files["report"]:
            typed = ["ssbio", "analyze", *click.get_current_context().meta["typed"]]
            line = subprocess.list2cmdline(typed) if os.name == "nt" else shlex.join(typed)
            ssb.report(
                result, files["report"], command=line, inputs=inputs, warnings=output.warnings
            )
    output.show(describe(result))


def _files_of(saved_run: str | None) -> list[str]:
    if not saved_run:
        return []
    from ssbio_abm.files.runs import FILES

    return [*filter(os.path.isfile, (str(Path(saved_run, name)) for name in FILES))]


def _check_outputs(outputs: Iterable[str | None], inputs: list[str]) -> None:
    from ssbio_abm.files.disk import require_writable

    taken = {Path(name).resolve(): "is being read" for name in inputs}
    for name in filter(None, outputs):
        require_writable(name)
        if use := taken.get(Path(name).resolve()):
            raise InputError(f"{name} {use}, and would be overwritten: choose another name")
        taken[Path(name).resolve()] = "is named for two outputs"


def _read(sources: Sources, chip: ChipOptions, discard_errors: bool, plot: str | None) -> Any:
    """If the corners are missing or wrong, `plot` gets the tracks to read them from."""
    from ssbio_abm.tracking.placement import CornersError

    try:
        return sources.read(chip, discard_errors)
    except CornersError as error:
        spots, where = error.spots, f"{plot} shows" if plot else "--plot tracks.png draws"
        save_plot(plot, lambda ax: ssb.plots.tracks(spots, ax=ax), height=6.4)
        raise InputError(f"{error.cause}; {where} the tracks to read them from") from None


def _save(
    result: Any,
    plot: str | None,
    save_exits: str | None,
    save_device: str | None,
    save_table: str | None,
) -> None:
    from ssbio_abm.files.disk import write_file

    if save_table and not result.junctions:
        raise InputError("--save-table lists junctions: give --tracks or --junctions")
    if save_exits:
        if save_exits.lower().endswith((".xlsx", ".xls", ".ods")):
            raise InputError(f"{save_exits}: the exits are saved as CSV: name the file .csv")
        table = result.to_frame()
        write_file(save_exits, table.to_csv(index=False, lineterminator="\n"))
    if save_table:
        table = result.junctions.estimates.join(result.tally.by_outcome())
        write_file(save_table, table.to_csv(index=False, lineterminator="\n"))
    if save_device:
        ssb.save_device(result.grid, save_device)
    if plot:
        from ssbio_abm.viz.report import figures

        figures.save(result, plot)
