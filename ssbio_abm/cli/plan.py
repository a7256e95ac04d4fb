"""``ssbio plan`` and ``ssbio predict``: the commands that simulate nothing."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import click

from ssbio_abm import checks
from ssbio_abm.cli import options, wording
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import (
    Bar,
    Outcome,
    Report,
    bar_chart,
    check_plot,
    progress_bar,
    save_plot,
    terminal_width,
)
from ssbio_abm.cli.yield_and_sensitivity import save_harm_map
from ssbio_abm.errors import InfeasibleError, InputError
from ssbio_abm.notation import assumed_timing, parse_whole, percent, time_span

if TYPE_CHECKING:
    from ssbio_abm.device.grid import Grid

_METHODS = {"exact": "Exact model:", "blind": "Read blind: "}
_ROOM_FOR_SIX_DIGITS = 60  # columns


def _per_path(text: str, name: str) -> int | str:
    return (
        text
        if text in ("bands", "eq12")
        else parse_whole(text, f"{name}, unless it is bands or eq12,", 1)
    )


@options.command(
    "Tell how many filaments an answer takes.",
    groups={"The paper's plan": "--per-path --sigmas"},
)
@options.chip_options
@options.confidence
@options.target
@click.option(
    "--method",
    type=click.Choice(list(_METHODS)),
    default="exact",
    show_default=True,
    help="The read-out to plan for: by the exact model of this chip, or by its size and error "
    "alone. The paper's plan is shown beside either.",
)
@options.discard_errors
@options.whole(
    "--filaments",
    "Tell the confidence that this many give, and the largest pass error that they tolerate.",
    1,
)
@options.parsed(
    "--per-path",
    _per_path,
    "N|bands|eq12",
    "The least number of filaments on each correct path (the paper's n_i), or the rule that "
    "chooses it: the bands must part, or its Equation 12.",
    default="bands",
    show_default=True,
)
@click.option(
    "--sigmas",
    type=float,
    metavar="X",
    default=3,
    show_default=True,
    help="The half width of its bands, in standard deviations.",
)
@options.file("--plot", "Draw the confidence against filaments, or against minutes.")
@options.as_json
@click.pass_obj
def plan(
    report: Report,
    chip: Chip,
    filaments: int | None,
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
      ssbio plan 2 5 9 --pass-error 2% --filaments 1000
      ssbio plan 2 5 9 --pass-error 0.02 --feed-rate 0.5 --plot minutes.png
    """
    import ssbio_abm as ssb

    grid = chip.grid()
    check_plot(plot)
    with progress_bar("Planning"):
        if filaments is None or (given["target"] or 0) > grid.total:
            data, lines = _planned(grid, given)
        else:
            data, lines = _rated(grid, filaments, given)
        paper, remark = _papers_plan(grid, per_path, sigmas, given["discard_errors"])
        if plot:
            save_plot(plot, lambda ax: ssb.plots.confidence(grid, ax=ax, **given))
    lines = [wording.describe(grid), *lines, f"The paper:   {remark}"]
    if grid.timing:
        data["timing"] = dataclasses.asdict(grid.timing)
    if data["duration"]:
        lines.append(
            f"The experiment typically takes {time_span(data['duration'])}, "
            f"{assumed_timing(grid.timing)}."
        )
    data |= {"target": given["target"], "method": given["method"], "paper": paper}
    report.result(as_json, {"values": grid.values, **data}, lines)


def _planned(grid: Grid, given: dict[str, Any]) -> Outcome:
    import ssbio_abm as ssb

    planned, target = ssb.plan(grid, **given), given["target"]
    line = _promise(planned.filaments, planned.confidence, target)
    if not planned.filaments:
        line = f"no filaments, as {target} is above the total of {grid.total} and so no sum"
    data = {name: getattr(planned, name) for name in ("filaments", "confidence", "duration")}
    return data, [f"{_METHODS[given['method']]} {line}"]


def _rated(grid: Grid, filaments: int, given: dict[str, Any]) -> Outcome:
    """What a given number of filaments is good for."""
    import numpy as np

    import ssbio_abm as ssb
    from ssbio_abm.analysis.planning import confidence_at
    from ssbio_abm.theory.duration import duration

    asked = dict(given)
    wanted, filaments = checks.confidence(asked.pop("confidence")), checks.filaments(filaments)
    reached = max(0.0, float(confidence_at(grid, np.array([filaments]), **asked)[0]))
    try:
        error = ssb.tolerable_error(grid, filaments, wanted, **asked)
        verdict = f"they reach {percent(wanted)} up to a pass error of {error}"
        if error is None:
            verdict = f"they are too few for {percent(wanted)}, even at a pass error of 0"
    except InputError as refusal:
        error, verdict = None, f"no tolerable pass error can be given: {refusal}"
    data = {"filaments": filaments, "confidence": reached, "tolerable_error": error}
    data["duration"] = duration(grid, filaments) if grid.timing else None
    promise = _promise(filaments, reached, given["target"])
    return data, [
        f"{_METHODS[given['method']]} {promise} or more",
        f"Tolerance:   {verdict}",
    ]


def _promise(filaments: int, confidence: float, target: int | None) -> str:
    what = "every call" if target is None else f"the call at exit {target}"
    return f"{filaments:,} filaments make {what} right with {percent(confidence)} confidence"


def _papers_plan(
    grid: Grid, per_path: int | str, sigmas: float, discard_errors: bool
) -> tuple[dict[str, Any], str]:
    import ssbio_abm as ssb

    try:
        papers = ssb.paper.plan(grid, per_path, sigmas=sigmas, discard_errors=discard_errors)
    except InfeasibleError as error:
        return {"per_path": None, "filaments": None, "note": str(error)}, str(error)
    line = f"{papers.filaments:,} filaments, for at least {papers.per_path:,} on each correct path"
    return dataclasses.asdict(papers), line


@options.command("Compute the exact probability of every exit.", groups={"Output": "--sensitivity"})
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
            save_harm_map(sensitivity, grid, ssb.sensitivity(grid), "stuck")
        model = ssb.exact_model(grid)
        if plot:
            save_plot(plot, lambda ax: ssb.plots.probabilities(grid, ax=ax))
    parts = {name: getattr(model, name) for name in ("probabilities", "correct", "noise")}
    exits, remark = wording.window(grid.total + 1, int(model.probabilities.argmax()))
    digits = 6 if terminal_width() >= _ROOM_FOR_SIX_DIGITS else 3
    rows = ((exit, *(f"{part[exit]:.{digits}g}" for part in parts.values())) for exit in exits)
    bars = [Bar(model.probabilities[exit]) for exit in exits]
    lines = [
        wording.describe(grid),
        bar_chart(("exit", "probability", "correct", "noise"), rows, bars, (1, 2, 3), widest=28),
        *remark,
        f"Correct {model.correct.sum():.{digits}g}, noise {model.noise.sum():.{digits}g}, "
        f"lost {model.lost:.{digits}g}",
    ]
    report.result(as_json, {"values": grid.values, **parts, "lost": model.lost}, lines)
