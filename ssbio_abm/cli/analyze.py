"""``ssbio analyze``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ssbio_abm.cli import options, wording
from ssbio_abm.cli.measurements import GROUPS, Measured, Sources, data_options
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import (
    Bar,
    Outcome,
    Report,
    bar_chart,
    check_plot,
    progress_bar,
    save_plot,
)
from ssbio_abm.errors import InputError
from ssbio_abm.notation import listing, p_statement

if TYPE_CHECKING:
    from ssbio_abm.analysis.analyzing import Analysis
    from ssbio_abm.analysis.tally import Tally

_NO_READ_OUT = dict.fromkeys(("sums", "counts", "thresholds", "confidence", "certainty", "method"))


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
@options.file("--plot", "Draw the counts, and the grid with its suspects over the tracks.")
@options.file("--save-device", "Write the fitted chip as a device file.")
@options.file("--save-table", "Write every junction's estimates and counts as CSV.")
@options.as_json
@click.pass_obj
def analyze(
    report: Report,
    chip: Chip,
    fit_split_ratio: bool,
    fit_landing: bool,
    discard_errors: bool,
    target: int | None,
    confidence: float,
    method: str,
    plot: str | None,
    save_device: str | None,
    save_table: str | None,
    as_json: bool,
    **named: Any,
) -> None:
    """Fit the chip to what was counted, and read the subset sums under the fitted model.

    A setting that is given, such as --pass-error, is held instead of fitted.

    \b
    Examples:
      ssbio analyze 2 5 9 --counts counts.xlsx --plot fit.png
      ssbio analyze 2 5 9 --tracks spots.csv --corners "20,15 20,143 148,143"
      ssbio analyze 2 5 9 --junctions tallies.csv --save-device fitted.toml
    """
    import ssbio_abm as ssb

    sources = Sources(**named)
    check_plot(plot)
    _check_outputs([plot, save_device, save_table], [chip.device, *sources.files])
    wanted = {"split_ratio": fit_split_ratio, "landing": fit_landing}
    free = [name for name in wanted if wanted[name]]
    for name in set(free) & set(chip.settings):
        raise InputError(f"the {name.replace('_', ' ')} is both given and to be fitted: choose one")
    with progress_bar("Analysing"):
        data = _read(sources, chip, discard_errors, plot)
    if data.exits and not data.exits.are_counts:
        if data.tally or data.filaments or free or save_device or save_table:
            raise InputError("no chip is fitted to intensities: give only --target and --plot")
        return report.result(as_json, *_intensities(data, target, plot))
    if save_table and data.tally is None:
        raise InputError("--save-table lists junctions: give --tracks or --junctions")
    with progress_bar("Analysing"):
        result = ssb.analyze(
            data.grid,
            data.counts,
            tally=data.tally,
            filaments=data.filaments,
            watched=data.exits.watched if data.exits else None,
            held=list(chip.settings),
            free=free,
            discard_errors=discard_errors,
            target=target,
            confidence=confidence,
            method=method,
        )
    if save_device:
        ssb.save_device(result.grid, save_device)
    if save_table:
        _save_table(save_table, result, data.tally)
    if plot:
        _plot(plot, result, data.tally)
    summary, lines = dict[str, Any](), list[str]()
    for keys, text in (_origin(data), _read_out(result), _figures(result, chip)):
        summary, lines = summary | keys, lines + text
    if sources.tracks and summary["loss"]:
        lines.append(
            "Tracks that end in mid-grid count as lost; if they left the view, say --open-ends."
        )
    return report.result(as_json, summary, lines)


def _check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    from pathlib import Path

    from ssbio_abm.files.disk import require_writable

    read = {Path(name).resolve() for name in inputs if name}
    for name in filter(None, outputs):
        require_writable(name)
        if Path(name).resolve() in read:
            raise InputError(f"{name} is being read, and would be overwritten: choose another name")


def _read(sources: Sources, chip: Chip, discard_errors: bool, plot: str | None) -> Measured:
    """If the corners are missing or wrong, `plot` gets the tracks to read them from."""
    from ssbio_abm.tracking.placement import CornersError

    try:
        return sources.read(chip, discard_errors)
    except CornersError as error:
        if not plot:
            raise InputError(
                f"{error.cause}; --plot tracks.png draws the tracks to read them from"
            ) from None
        from ssbio_abm.viz.track_plot import tracks

        spots = error.spots
        save_plot(plot, lambda ax: tracks(spots, ax=ax), height=6.4)
        raise InputError(f"{error.cause}; {plot} shows the tracks to read them from") from None


def _origin(data: Measured) -> Outcome:
    """The chip, which columns were read, and what became of the tracks."""
    from ssbio_abm.tracking.counting import Tracks

    keys: dict[str, Any] = {"values": data.grid.values, "columns": data.headers}
    lines, exits, tally = [wording.title(data.grid)], data.exits, data.tally
    if exits:
        what = f"{exits.values.sum():,} filaments counted," if exits.are_counts else "intensities"
        lines[0] += f"; {what} from {exits.source}"
        keys |= {"source": exits.source, "watched": exits.watched}
    if tally and tally.headers:
        title, facts = tally.summary()
        lines.append(f"{title}, in the columns {', '.join(tally.headers.values())}")
        lines += [f"  {label}: {text}" for label, text in facts if text != "0"]
        keys["u_turns"] = tally.u_turns.sum()
    if isinstance(tally, Tracks):
        placement = tally.placement
        keys["tracks"] = {
            "used": tally.tracks,
            **{name: getattr(tally, name) for name in ("gaps", "mid_grid_starts", "breaks")},
            "dropped": tally.dropped,
            "speeds": tally.speeds and tally.speeds._asdict(),
            "corners": placement and placement.corners,
            "noise": placement and placement.noise,
        }
    return keys, lines


def _read_out(result: Analysis) -> Outcome:
    keys = _NO_READ_OUT | {"p_value": result.p_value}
    if result.read_out is None:
        return keys, ["These data hold no exits, so there are no sums to read."]
    lines = wording.read_out_lines(result.read_out, ", under the fitted model")
    if result.p_value is not None:
        lines.append(f"Goodness of fit: {p_statement(result.p_value)}")
    return keys | wording.read_out_data(result.read_out), lines


def _figures(result: Analysis, chip: Chip) -> Outcome:
    from ssbio_abm.analysis.fitting import estimate_text

    keys: dict[str, Any] = {"caveats": result.caveats}
    lines = []
    for name, (value, interval) in result.estimates.items():
        keys |= {name: value, f"{name}_interval": interval}
        entrance = name.rpartition("_")[2]
        whole = entrance not in ("down", "diagonal")
        label = name.replace("_", " ").capitalize() if whole else f"  entering {entrance}"
        if value is not None and interval is not None:
            lines.append(f"{label}: {estimate_text(value, interval)}")
        elif value is None and whole:
            lines.append(f"{label}: these data cannot identify it")
        elif name in chip.settings:
            lines.append(f"{label}: held at {value:.4g}")
    lines += result.caveats
    if result.junctions:
        keys["suspects"] = wording.suspects_data(result.junctions.junctions)
        lines += wording.suspects_lines(result.junctions.junctions)
        if keys["suspects"]:
            settings = wording.describe(result.grid).removeprefix(wording.title(result.grid))
            lines.append(f"The fitted chip: {settings.removeprefix(', ')}")
    return keys, lines


def _intensities(data: Measured, target: int | None, plot: str | None) -> Outcome:
    from ssbio_abm.analysis.intensities import read_out_intensities

    keys, lines = _origin(data)
    read = read_out_intensities(data.grid, data.counts, target=target, watched=keys["watched"])
    if plot:
        from ssbio_abm.viz.track_plot import intensities

        save_plot(plot, lambda ax: intensities(read, ax=ax))
    values = read.intensities
    exits, remark = wording.window(len(values), read.sums[0] if target is None else target)
    shown = [exit for exit in exits if read.watched is None or exit in read.watched]
    rows = [(exit, f"{values[exit]:.4g}", "sum" if exit in read.sums else "-") for exit in shown]
    bars = [Bar(max(values[exit], 0), note="target" * (exit == target)) for exit in shown]
    if shown:
        lines += [bar_chart(("exit", "intensity", "call"), rows, bars, left=(2,)), *remark]
    lines.append(f"Sums: {listing(read.sums)}")
    lines.append("Any threshold from {:.4g} to {:.4g} gives these sums.".format(*read.band))
    keys |= _NO_READ_OUT | {"sums": read.sums, "intensities": values, "threshold_band": read.band}
    if target is not None:
        keys |= {"target": target, "answer": read.answer, "target_certainty": None}
        lines.append(f"Target {target}: {read.answer}")
    return keys, [*lines, "No certainty can be given, as nothing was counted."]


def _save_table(path: str, result: Analysis, tally: Tally | None) -> None:
    from ssbio_abm.files.disk import write_file

    if result.junctions and tally:
        table = result.junctions.estimates.join(tally.by_outcome())
        write_file(path, table.to_csv(index=False, lineterminator="\n"))


def _plot(path: str, result: Analysis, tally: Tally | None) -> None:
    import ssbio_abm as ssb
    from ssbio_abm.tracking.counting import Tracks
    from ssbio_abm.viz.track_plot import tracks

    grid, read, junctions, panels = result.grid, result.read_out, result.junctions, []
    if read is not None:
        bands = read.method == "paper"
        panels.append(lambda ax: ssb.plots.counts(grid, read, bands=bands, ax=ax))
    if junctions is not None and isinstance(tally, Tracks) and tally.placement:
        panels.append(lambda ax: tracks(tally, suspects=junctions.suspects, ax=ax))
    elif junctions is not None:
        panels.append(lambda ax: ssb.plots.grid(grid.nominal(), suspects=junctions.suspects, ax=ax))
    save_plot(path, *panels, height=4 if junctions is None else 5.5)
