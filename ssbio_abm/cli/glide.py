"""``ssbio glide``."""

from __future__ import annotations

from typing import Any

import click

import ssbio_abm as ssb
from ssbio_abm.cli import options
from ssbio_abm.cli.export import CELL_OPTIONS, cell_options
from ssbio_abm.cli.flags import flag
from ssbio_abm.cli.options import ChipOptions
from ssbio_abm.cli.output import Output, progress_bar
from ssbio_abm.description import describe
from ssbio_abm.errors import InputError, warn

_PREDICTED = {"pass_error", "split_ratio", "loss", "channel_length"}


@options.command(
    "Predict the junctions' rates from their shapes, and test a mask.",
    groups={"The tips": "--filament --persistence --filaments --seed", "The mask": CELL_OPTIONS},
)
@options.chip_options
@cell_options
@options.choice("--filament", "actin microtubule", "Sets the persistence length: 10 or 111 um.")
@click.option("--persistence", type=float, metavar="X", help="Another persistence length, in um.")
@options.whole(
    "--filaments",
    "The tips for each inlet of a cell, or with a chip for its mask.  [default: 20000, or 2000]",
    1,
)
@options.seed
@options.file("--save-device", "Write the chip with the predicted rates and lengths.")
@options.picture("Draw the cells with some tracks into this file.")
def glide(
    output: Output, chip: ChipOptions, save_device: str | None, plot: str | None, **given: Any
) -> int:
    """Glide simulated filament tips through the junction cells, to predict their rates.

    With a chip, tips also cross its whole mask. The exit status is 1 if it does not route as
    designed.

    \b
    Examples:
      ssbio glide --plot cells.png
      ssbio glide --cells mine.gds --filament microtubule
      ssbio glide 2 5 9 --save-device chip.toml
    """
    grid = chip.grid() if chip.is_given else None
    if save_device and grid is None:
        raise InputError("--save-device needs a chip: give its values too", code="no-chip")
    if unused := sorted({*chip.settings, *chip.timing} & _PREDICTED):
        warn(
            f"gliding predicts the rates and lengths: {', '.join(map(flag, unused))} had no effect",
            "unused-option",
        )
    with progress_bar("Gliding") as progress:
        result = ssb.glide(grid, progress=progress, **given)
        if plot:
            from ssbio_abm.viz.cell_plot import cell_figure
            from ssbio_abm.viz.style import save_figure

            save_figure(cell_figure(result), plot)
    description = describe(result)
    if save_device and grid is not None and result.grid is not None:
        ssb.save_device(result.grid, save_device)
        description.add(f"Wrote {save_device}")
        if given["filament"] != "actin" and not grid.timing:
            warn(f"{save_device} has the speed of actin: give yours with --speed", "assumed-speed")
    output.show(description)
    return int(grid is not None and not result.passed)
