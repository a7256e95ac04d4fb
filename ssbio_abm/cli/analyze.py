"""``ssbio analyze``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from ssbio_abm.cli import options, wording
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import Report, check_plot, progress_bar, save_plot
from ssbio_abm.errors import InputError
from ssbio_abm.notation import p_statement

if TYPE_CHECKING:
    import numpy as np

    from ssbio_abm.analysis.experiment import Analysis
    from ssbio_abm.analysis.tally import Tally
    from ssbio_abm.device.grid import Grid

_NAMES = {
    "pass_error": "Pass error",
    "split_ratio": "Split ratio",
    "loss": "Loss",
    "reset_error": "Reset error",
}


@dataclass
class _Data:
    grid: Grid
    counts: np.ndarray | None = None
    tally: Tally | None = None
    filaments: int | None = None
    discard_errors: bool = False


@click.command(short_help="Read laboratory data: the sums, the junctions' errors, the bad ones.")
@options.chip_options
@options.file("--counts", "A table of exit and count, or of one exit per filament.")
@options.file("--tracks", "A table of filament, row and column.")
@options.file("--junctions", "A table of row, column, entrance, exit and count.")
@click.option("--run", "saved", metavar="DIR", help="A saved run, with its chip.")
@options.whole("--filaments", "How many were launched. With it, the loss is fitted too.", 1)
@options.flag("--fit-split-ratio", "Fit the split ratio to the counts too.")
@options.flag("--open-ends", "A track that ends in mid-grid left the view, and was not lost.")
@options.discard_errors
@options.target
@options.confidence
@options.method
@options.file("--plot", "Draw the counts, and the grid with its suspects.")
@options.file("--save-device", "Write the fitted chip as a device file.")
@options.file("--save-table", "Write the estimates of every junction as CSV.")
@options.as_json
@click.pass_obj
def analyze(
    report: Report,
    chip: Chip,
    fit_split_ratio: bool,
    target: int | None,
    confidence: float,
    method: str,
    plot: str | None,
    save_device: str | None,
    save_table: str | None,
    as_json: bool,
    **sources: Any,
) -> None:
    """Fit the chip to what was counted, and read the subset sums under the fitted model.

    A setting that is given, such as --pass-error, is held instead of fitted.

    \b
    Examples:
      ssbio analyze 2 5 9 --counts counts.xlsx --plot fit.png
      ssbio analyze 2 5 9 --tracks tracks.csv --save-device fitted.toml
    """
    import ssbio_abm as ssb
    from ssbio_abm.analysis.experiment import analyze_experiment
    from ssbio_abm.files.disk import write_file

    check_plot(plot)
    _check_outputs(
        [plot, save_device, save_table],
        [chip.device, *(sources[name] for name in ("counts", "tracks", "junctions"))],
    )
    if fit_split_ratio and "split_ratio" in chip.settings:
        raise InputError("the split ratio is both given and to be fitted: choose one")
    with progress_bar("Analysing"):
        data, remark = _read(chip, **sources)
        if save_table and data.tally is None:
            raise InputError("--save-table lists junctions: give --tracks or --junctions")
        result = analyze_experiment(
            **vars(data),
            held=tuple(name for name in chip.settings if name != "landing"),
            fit_split_ratio=fit_split_ratio,
            target=target,
            confidence=confidence,
            method=method,
        )
    if save_device:
        ssb.save_device(result.grid, save_device)
    if save_table and result.junctions:
        write_file(save_table, result.junctions.estimates.to_csv(index=False, lineterminator="\n"))
    if plot:
        _plot(plot, result)
    summary, lines = _outcome(result, chip)
    lines.insert(0, wording.title(result.grid) + remark)
    if sources["tracks"] and summary["loss"]:
        lines.append(
            "Tracks that end in mid-grid count as lost; if they left the view, say --open-ends."
        )
    report.result(as_json, summary, lines)


def _check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    from pathlib import Path

    from ssbio_abm.files.disk import require_writable

    read = {Path(name).resolve() for name in inputs if name}
    for name in filter(None, outputs):
        require_writable(name)
        if Path(name).resolve() in read:
            raise InputError(f"{name} is being read, and would be overwritten: choose another name")


def _read(
    chip: Chip,
    counts: str | None,
    tracks: str | None,
    junctions: str | None,
    saved: str | None,
    filaments: int | None,
    open_ends: bool,
    discard_errors: bool,
) -> tuple[_Data, str]:
    """The data, and a remark on where the counts came from."""
    import ssbio_abm as ssb
    from ssbio_abm.analysis.tally import Tally
    from ssbio_abm.files.laboratory import read_exit_table

    if open_ends and not tracks:
        raise InputError("--open-ends is about tracks: give --tracks too")
    if saved is not None:
        chip.refuse_beside_run(settings_too=False)
        if counts or tracks or junctions or filaments or discard_errors:
            raise InputError("a saved run has its own data: with --run, give no other")
        run = ssb.load_run(saved, junction_classes=chip.classes)
        tally = None if run.paths is None else Tally.of_paths(run.paths)
        grid = run.grid.copy(**chip.settings)
        if tally is None:
            return _Data(grid, run.counts, None, run.filaments, run.discard_errors), ""
        design = grid.nominal().copy(landing=grid.landing)  # its faults are for the paths to show
        return _Data(design, run.counts, tally, None, run.discard_errors), ""
    if filaments and (tracks or junctions):
        raise InputError(
            "tracks and junction counts tell the loss themselves: leave --filaments out"
        )
    if not (counts or tracks or junctions) or (tracks and junctions):
        raise InputError("give the data: --counts, one of --tracks and --junctions, both, or --run")
    data = _Data(chip.grid(), filaments=filaments, discard_errors=discard_errors)
    remark = ""
    if counts:
        data.counts, lost, source = read_exit_table(counts, data.grid)
        remark = f"; {data.counts.sum():,} filaments counted, from {source}"
        if lost is not None and not (tracks or junctions):
            data.filaments = int(data.counts.sum()) + lost
            if filaments not in (None, data.filaments):
                raise InputError(
                    f"{counts} lists {data.filaments:,} filaments: leave --filaments out"
                )
    if tracks:
        data.tally = ssb.read_tracks(tracks, data.grid, open_ends=open_ends)
    if junctions:
        data.tally = ssb.read_junctions(junctions, data.grid)
    return data, remark


def _outcome(result: Analysis, chip: Chip) -> tuple[dict[str, Any], list[str]]:
    read, lines = result.read_out, list[str]()
    data: dict[str, Any] = {"values": result.grid.values}
    data |= dict.fromkeys(("sums", "counts", "thresholds", "confidence", "method"))
    if read is None:
        lines.append("These data hold no exits, so there are no sums to read.")
    else:
        data |= wording.read_out_data(read)
        lines += [*wording.chart(read), wording.sums_line(read)]
        if read.target is not None:
            data |= {"target": read.target, "answer": read.answer}
            lines.append(f"Target {read.target}: {read.answer}")
        lines.append(wording.confidence_line(read, ", under the fitted model"))
        lines.append(f"Goodness of fit: {p_statement(result.p_value or 0)}")
    data["p_value"] = result.p_value

    for name, (value, interval) in result.estimates.items():
        data |= {name: value, f"{name}_interval": interval}
        label = _NAMES.get(name) or f"  entering {name.rpartition('_')[2]}"
        if interval is not None:
            lines.append(
                f"{label}: {value:.4g}, 95 % interval {interval[0]:.4g} to {interval[1]:.4g}"
            )
        elif value is None and name in _NAMES:
            lines.append(f"{label}: these data cannot identify it")
        elif name in chip.settings:
            lines.append(f"{label}: held at {value:.4g}")
    if result.junctions:
        data["suspects"] = wording.suspects_data(result.junctions.junctions)
        lines += wording.suspects_lines(result.junctions.junctions)
        if data["suspects"]:
            lines.append(f"The fitted chip: {wording.describe(result.grid).partition('}, ')[2]}")
    return data, lines


def _plot(path: str, result: Analysis) -> None:
    import ssbio_abm as ssb

    grid, read, junctions, panels = result.grid, result.read_out, result.junctions, []
    if read is not None:
        bands = read.method == "paper"
        panels.append(lambda ax: ssb.plots.counts(grid, read, bands=bands, ax=ax))
    if junctions is not None:
        panels.append(lambda ax: ssb.plots.grid(grid.nominal(), suspects=junctions.suspects, ax=ax))
    save_plot(path, *panels, height=4 if junctions is None else 5.5)
