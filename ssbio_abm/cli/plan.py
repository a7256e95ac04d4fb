"""``ssbio plan`` and ``ssbio predict``: the commands that simulate nothing."""

from __future__ import annotations

import dataclasses
from typing import Any

import click

from ssbio_abm.cli import options, wording
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import Report, bar, check_plot, progress_bar, save_plot, table
from ssbio_abm.errors import InfeasibleError
from ssbio_abm.notation import parse_whole, percent, time_span


def _per_path(text: str, name: str) -> int | str:
    return (
        text
        if text in ("bands", "eq12")
        else parse_whole(text, f"{name}, unless it is bands or eq12,", 1)
    )


@options.command("Tell how many filaments an answer takes.")
@options.chip_options
@options.confidence
@options.target
@options.discard_errors
@options.parsed(
    "--per-path",
    _per_path,
    "N|bands|eq12",
    "The paper's n_i, or the rule that chooses it.",
    default="bands",
    show_default=True,
)
@click.option("--sigmas", type=float, default=3, show_default=True, help="The paper's band width.")
@options.file("--plot", "Draw the confidence against filaments, or against minutes.")
@options.as_json
@click.pass_obj
def plan(
    report: Report,
    chip: Chip,
    per_path: int | str,
    sigmas: float,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Tell how many filaments make the read-out right, by the exact model and by the paper.

    \b
    Examples:
      ssbio plan 5 6 7 --pass-error 2% --per-path 10
      ssbio plan 2 5 9 --pass-error 0.02 --feed-rate 0.5 --plot minutes.png
    """
    import ssbio_abm as ssb

    grid, target = chip.grid(), given["target"]
    check_plot(plot)
    with progress_bar("Planning"):
        planned = ssb.plan(grid, **given)
        try:
            papers = ssb.paper.plan(
                grid, per_path, sigmas=sigmas, discard_errors=given["discard_errors"]
            )
            paper: dict[str, Any] = dataclasses.asdict(papers)
            remark = f"{papers.filaments:,} filaments, for n_i = {papers.per_path:,} per path"
        except InfeasibleError as error:
            paper, remark = {"per_path": None, "filaments": None, "note": str(error)}, str(error)
        if plot:
            save_plot(plot, lambda ax: ssb.plots.confidence(grid, ax=ax, **given))
    what = "every call" if target is None else f"the call at exit {target}"
    reached = percent(planned.confidence)
    ours = f"{planned.filaments:,} filaments make {what} right with {reached} confidence"
    if not planned.filaments:
        ours = f"no filaments, as {target} is above the total of {grid.total} and so no sum"
    lines = [wording.describe(grid), f"Exact model: {ours}", f"The paper:   {remark}"]
    if planned.duration:
        lines.append(f"The experiment typically takes {time_span(planned.duration)}.")
    data = {"values": grid.values, **dataclasses.asdict(planned), "target": target, "paper": paper}
    report.result(as_json, data, lines)


@options.command("Compute the exact probability of every exit.")
@options.chip_options
@options.file("--plot", "Draw the probabilities into this file.")
@options.file("--sensitivity", "Draw into this file how much each junction's failure would harm.")
@options.as_json
@click.pass_obj
def predict(
    report: Report, chip: Chip, plot: str | None, sensitivity: str | None, as_json: bool
) -> None:
    """Compute the exact probability of every exit, split into the correct part and the noise.

    \b
    Examples:
      ssbio predict 2 5 9 --pass-error 0.02 --plot exits.png
      ssbio predict 2 5 9 --pass-error 2% --replace "4,0 pass error=0.3" --json
    """
    import ssbio_abm as ssb

    grid = chip.grid()
    check_plot(plot)
    check_plot(sensitivity)
    with progress_bar("Computing"):
        if sensitivity:
            harm = ssb.sensitivity(grid)
            save_plot(
                sensitivity,
                lambda ax: ssb.plots.grid(
                    grid, heat=harm, heat_label="exits misread if stuck", ax=ax
                ),
                height=6,
            )
        model = ssb.exact_model(grid)
        if plot:
            save_plot(plot, lambda ax: ssb.plots.probabilities(grid, ax=ax))
    parts = {name: getattr(model, name) for name in ("probabilities", "correct", "noise")}
    exits, remark = wording.window(grid.total + 1, int(model.probabilities.argmax()))
    top = model.probabilities.max()
    rows = (
        (
            exit,
            *(f"{part[exit]:.6g}" for part in parts.values()),
            bar(model.probabilities[exit], top, width=28),
        )
        for exit in exits
    )
    lines = [
        wording.describe(grid),
        table(("exit", "probability", "correct", "noise", ""), rows, left=(1, 2, 3, 4)),
        *remark,
        f"Correct {model.correct.sum():.6g}, noise {model.noise.sum():.6g}, lost {model.lost:.6g}",
    ]
    report.result(as_json, {"values": grid.values, **parts, "lost": model.lost}, lines)
