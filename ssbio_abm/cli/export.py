"""``ssbio export``."""

import click

from ssbio_abm.cli import options
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import Report


@options.command(
    "Write a chip as a PRISM model, GraphML or a device file.", groups={"Output": "--format"}
)
@options.chip_options
@click.option(
    "--format",
    type=click.Choice(["prism", "graphml", "device"]),
    help="What to write.  [default: as the file ends (.pm, .graphml, .toml), or prism]",
)
@options.file("--out", "Where to write it.  [default: standard output]")
@options.as_json
@click.pass_obj
def export(report: Report, chip: Chip, format: str | None, out: str | None, as_json: bool) -> None:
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
        report.result(as_json, {"format": format, "text": text}, [text.rstrip("\n")])
    else:
        exports.export(grid, out, format := format or exports.format_of(out))
        report.result(as_json, {"format": format, "file": out}, [f"Wrote {out}"])
