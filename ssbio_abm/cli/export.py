"""``ssbio export``."""

from __future__ import annotations

import click

from ssbio_abm.cli import options
from ssbio_abm.cli.options import ChipOptions
from ssbio_abm.cli.output import Output
from ssbio_abm.description import Description


@options.command(
    "Write a chip as a PRISM model, GraphML or a device file.", groups={"Output": "--format"}
)
@options.chip_options
@click.option(
    "--format",
    type=click.Choice(["prism", "graphml", "device"], case_sensitive=False),
    help="What to write.  [default: as the file ends (.pm, .graphml, .toml), or prism]",
)
@options.file("--out", "Where to write it.  [default: standard output]")
def export(output: Output, chip: ChipOptions, format: str | None, out: str | None) -> None:
    """Write a chip for a model checker, for a graph tool, or as a device file.

    \b
    Examples:
      ssbio export 2 5 9 --pass-error 0.02 --out chip.pm
      ssbio export 2 5 9 --pass-error 0.02 --format device
    """
    from ssbio_abm.files import exports

    grid = chip.grid()
    if out is None:
        text = exports.exported(grid, format := format or "prism")
        output.show(Description(text.rstrip("\n"), data={"format": format, "text": text}))
    else:
        exports.export(grid, out, format := format or exports.format_of(out))
        output.show(Description(f"Wrote {out}", data={"format": format, "file": out}))
