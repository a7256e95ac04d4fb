"""``ssbio sweep``."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ssbio_abm.cli import options
from ssbio_abm.cli.report import Report, check_plot, progress_bar, save_plot, table
from ssbio_abm.errors import remarks_to
from ssbio_abm.notation import listing

_POINTS_SHOWN = 20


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
@options.filament_class
@options.file("--plot", "Where the plot goes.  [default: sweep.png in the results]")
@options.as_json
@click.pass_obj
def sweep(
    report: Report,
    file: str,
    out: str | None,
    processes: int | None,
    scheduler: str | None,
    patience: int | None,
    junction_classes: tuple[str, ...],
    filament_class: str | None,
    plot: str | None,
    as_json: bool,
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
    import ssbio_abm as ssb
    from ssbio_abm.sweep.journal import TABLE

    check_plot(plot)
    out = out or f"{Path(file).stem}-results"
    classes = options.load_classes(junction_classes)
    own_filament = options.load_filament_class(filament_class)
    cluster = contextlib.nullcontext() if scheduler is None else _connected(scheduler)
    with cluster as client, progress_bar("Sweeping") as progress, remarks_to(report.at_once):
        runs = ssb.run_sweep(
            file,
            out,
            processes=processes,
            client=client,
            patience=patience,
            junction_classes=classes,
            filament_class=own_filament,
            progress=progress,
        )
    plot = plot or str(Path(out, "sweep.png"))
    save_plot(plot, lambda ax: ssb.plots.sweep(runs, ax=ax), height=4.8)

    keys = ["values", "pass_error", "split_ratio", "loss", "filaments"]
    points = runs.groupby(keys, sort=False, dropna=False)["right"].agg(["sum", "count"])
    rows = (
        (listing(values.split(), 8), *settings, f"{right} of {count}" if count else "see its note")
        for (values, *settings), right, count in points.head(_POINTS_SHOWN).itertuples()
    )
    lines = [table([*(key.replace("_", " ") for key in keys), "wholly right"], rows, left=(0,))]
    if len(points) > _POINTS_SHOWN:
        lines.append(f"and {len(points) - _POINTS_SHOWN:,} more")
    written = str(Path(out, TABLE))
    lines.append(f"{len(runs):,} simulated runs are in {written}, and their plot in {plot}")
    report.result(as_json, {"rows": len(runs), "table": written, "plot": plot}, lines)


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client that keeps quiet: Dask logs tracebacks of what a sweep says in one line."""
    from ssbio_abm.sweep.workers import connect

    logging.disable(logging.ERROR)
    try:
        with connect(address) as client:
            yield client
    finally:
        logging.disable(logging.NOTSET)
