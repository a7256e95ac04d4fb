"""``ssbio sweep``."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click

import ssbio_abm as ssb
from ssbio_abm.cli import options
from ssbio_abm.cli.output import Output, progress_bar, save_plot
from ssbio_abm.errors import warnings_to
from ssbio_abm.reporting import designs


@options.command(
    "Run many simulations into one table.",
    groups={"Where it runs": "--processes --scheduler --patience"},
)
@click.argument("file")
@click.option(
    "--out", metavar="DIR", help="Where the results go.  [default: FILE's name, with -results]"
)
@options.whole("--processes", "How many local processes.  [default: one per core]", 1)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@options.whole(
    "--patience",
    "The seconds for which the cluster may have no workers.  [default: warn, and wait]",
    1,
)
@options.junction_class
@options.own_classes
@options.picture("Where the plot goes.  [default: sweep.png in the results]")
def sweep(
    output: Output,
    file: str,
    out: str | None,
    scheduler: str | None,
    junction_classes: tuple[str, ...],
    plot: str | None,
    **given: Any,
) -> None:
    """Run the product of the lists in a TOML FILE. Run it again to resume.

    \b
    An example of FILE:
      version = 1
      sets = [[2, 5, 9], [5, 6, 7]]
      pass_error = [0.01, 0.02, 0.05]
      filaments = [500, "plan"]
      replicates = 100
      engine = "counts"

    \b
    Examples:
      ssbio sweep errors.toml
      ssbio sweep errors.toml --scheduler tcp://127.0.0.1:8786
    """
    from ssbio_abm.sweep.journal import TABLE

    out = out or f"{Path(file).stem}-results"
    classes = options.load_classes(junction_classes)
    cluster = contextlib.nullcontext() if scheduler is None else _connected(scheduler)
    with cluster as client, progress_bar("Sweeping") as progress, warnings_to(output.at_once):
        runs = ssb.run_sweep(
            file, out, client=client, junction_classes=classes, progress=progress, **given
        )
    plot = plot or str(Path(out, "sweep.png"))
    save_plot(plot, partial(ssb.plots.sweep, runs), height=4.8)
    table = str(Path(out, TABLE))
    closing = f"{len(runs):,} simulated runs are in {table}, and their plot in {plot}"
    output.show(designs.sweep(runs).add(closing, table=table, plot=plot))


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client with logging off, as Dask logs tracebacks for errors that the sweep reports."""
    from ssbio_abm.sweep.workers import connect

    logging.disable(logging.ERROR)
    try:
        with connect(address) as client:
            yield client
    finally:
        logging.disable(logging.NOTSET)
