"""``ssbio yield`` and ``ssbio sensitivity``: what faults do to a design."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ssbio_abm import checks
from ssbio_abm.cli import options, wording
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import Bar, Report, bar_chart, check_plot, progress_bar, save_plot
from ssbio_abm.errors import InputError, warn

if TYPE_CHECKING:
    import numpy as np

    from ssbio_abm.device.grid import Grid

_WORST_SHOWN = 10
_filaments = options.whole("--filaments", "How many a chip is read with.  [default: the plan]", 1)


@options.command(
    "Tell what share of fabricated chips would read right.",
    name="yield",
    groups={"Fabrication": "--chips --scatter --split-scatter --defects --defect-error"},
)
@options.chip_options
@options.whole("--chips", "How many to simulate.", 1, default="1000", show_default=True)
@options.probability(
    "--scatter",
    "The standard deviation of the pass error from junction to junction.",
    default="0",
    show_default=True,
)
@options.probability("--split-scatter", "That of the split ratio.", default="0", show_default=True)
@options.probability(
    "--defects", "The share of pass junctions that are defective.", default="0", show_default=True
)
@options.probability("--defect-error", "The error of a defective junction.  [default: 0.5]")
@_filaments
@options.confidence
@options.seed
@options.as_json
@click.pass_obj
def chip_yield(
    report: Report,
    chip: Chip,
    scatter: float,
    split_scatter: float,
    defects: float,
    defect_error: float | None,
    seed: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Simulate chips with random faults, and read each with the thresholds of the design.

    \b
    Examples:
      ssbio yield 2 5 9 --pass-error 2% --scatter 0.02
      ssbio yield 2 5 9 --pass-error 2% --defects 1% --filaments 1000
    """
    import ssbio_abm as ssb

    if defect_error is not None and not defects:
        raise InputError("--defect-error is about defective junctions: give --defects too")
    design, seed, made = chip.grid(), checks.seed(seed), 0
    error = 0.5 if defect_error is None else defect_error
    if scatter or defects:
        design.require_plain_pass_junctions()
    if scatter and not design.pass_error:
        raise InputError("--scatter spreads the pass error, which is 0: give --pass-error too")
    if design.replaced and (scatter or split_scatter or defects):
        warn(f"the {len(design.replaced):,} junctions with figures of their own get no new faults")
    defective = len(ssb.faults.defects(design, defects, seed=0).replaced) - len(design.replaced)
    if defects and not defective:
        warn("every chip gets the same number of defects, and this share rounds to none: raise it")

    def fabricate(chip_seed: int) -> Grid:
        nonlocal made
        progress(made := made + 1, given["chips"])
        faulty = ssb.faults.defects(design, defects, error=error, seed=chip_seed)
        return ssb.faults.scatter(faulty, scatter, split_spread=split_scatter, seed=chip_seed + 1)

    with progress_bar("Fabricating") as progress:
        result = ssb.chip_yield(design, fabricate, seed=seed, **given)
    low, high = result.interval
    lines = [
        wording.describe(design),
        f"Scatter {scatter:g}, split scatter {split_scatter:g}, defective junctions {defective:,}"
        + (f" with an error of {error:g}" if defective else ""),
        f"Yield: {round(result.share * result.chips):,} of {result.chips:,} simulated chips read "
        f"wholly right; 95 % interval {100 * low:.1f} to {100 * high:.1f} %",
        f"{result.filaments:,} filaments for each chip. Repeat with --seed {seed}",
    ]
    data = {name: getattr(result, name) for name in ("share", "interval", "chips", "filaments")}
    data |= {"defective": defective, "seed": seed}
    report.result(as_json, {"values": design.values, **data}, lines)


@options.command("Name the junctions whose failure would do most harm.")
@options.chip_options
@click.option(
    "--failure",
    type=click.Choice(["stuck", "blocked"]),
    default="stuck",
    show_default=True,
    help="How a junction fails: it sends every filament the worse way, or loses them all.",
)
@_filaments
@options.file("--plot", "Draw the harm of every junction into this file.")
@options.as_json
@click.pass_obj
def sensitivity(
    report: Report, chip: Chip, failure: str, filaments: int | None, plot: str | None, as_json: bool
) -> None:
    """Compute how many more exits are misread, on average, if one junction fails.

    \b
    Examples:
      ssbio sensitivity 2 5 9 --pass-error 2% --plot harm.png
      ssbio sensitivity chip.toml --failure blocked --json
    """
    import ssbio_abm as ssb

    grid = chip.grid()
    check_plot(plot)
    with progress_bar("Computing"):
        junction = ssb.PassJunction(loss=1) if failure == "blocked" else None
        harm = ssb.sensitivity(grid, failure=junction, filaments=filaments)
        if plot:
            save_harm_map(plot, grid, harm, failure)
    rows = [harm[row, : row + 1].tolist() for row in range(grid.total)]
    places = [(row, column) for row in range(grid.total) for column in range(row + 1)]
    worst = sorted(places, key=lambda place: -round(harm[place], 9))[:_WORST_SHOWN]
    lines = [
        wording.describe(grid),
        f"How many more exits are misread, on average, if one junction is {failure}:",
        bar_chart(
            ("junction", "exits"),
            ((place, f"{harm[place]:.2f}") for place in worst),
            [Bar(max(harm[place], 0)) for place in worst],
            left=(0,),
        ),
    ]
    if len(places) > len(worst):
        lines.append(f"The worst {len(worst)} of {len(places):,}; --json and --plot give all.")
    report.result(as_json, {"values": grid.values, "failure": failure, "harm": rows}, lines)


def save_harm_map(path: str, grid: Grid, harm: np.ndarray, failure: str) -> None:
    import ssbio_abm as ssb

    label = f"exits misread if {failure}"
    save_plot(path, lambda ax: ssb.plots.grid(grid, heat=harm, heat_label=label, ax=ax), height=6)
