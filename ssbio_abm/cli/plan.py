"""``ssbio plan`` and ``ssbio predict``: the commands that simulate nothing."""

from __future__ import annotations

from typing import Any

import click

import ssbio_abm as ssb
from ssbio_abm import checks
from ssbio_abm.cli import options
from ssbio_abm.cli.options import ChipOptions
from ssbio_abm.cli.output import Output, progress_bar, save_plot
from ssbio_abm.cli.yield_and_sensitivity import save_harm_map
from ssbio_abm.description import Description, describe
from ssbio_abm.errors import InputError
from ssbio_abm.notation import parse_whole, percent
from ssbio_abm.reporting import designs


def _per_path(text: str, name: str) -> int | str:
    if text in ("bands", "eq12"):
        return text
    return parse_whole(text, f"{name}, unless it is bands or eq12,", 1)


@options.command(
    "Tell how many filaments an answer takes.",
    groups={"The paper's plan": "--per-path --sigmas"},
)
@options.chip_options
@options.confidence
@options.target
@options.choice(
    "--method",
    "exact blind",
    "The read-out to plan for: by the exact model of this chip, or by its size and error "
    "alone. The paper's plan is shown beside either.",
)
@options.discard_errors
@options.probability(
    "--sure", "Plan for this share of runs, such as 95%, to end sure and right, by simulating them."
)
@options.whole("--seed", "Of the runs that --sure simulates.", default="0", show_default=True)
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
@options.picture("Draw the confidence against filaments, or against minutes.")
def plan(
    output: Output,
    chip: ChipOptions,
    filaments: int | None,
    sure: float | None,
    seed: int,
    per_path: int | str,
    sigmas: float,
    plot: str | None,
    **given: Any,
) -> None:
    """Tell how many filaments make the read-out right, by the exact model and by the paper.

    \b
    Examples:
      ssbio plan 5 6 7 --pass-error 2% --per-path 10
      ssbio plan 2 5 9 --pass-error 2% --method blind --sure 95%
      ssbio plan 2 5 9 --pass-error 2% --filaments 1000
      ssbio plan 2 5 9 --pass-error 0.02 --feed-rate 0.5 --plot minutes.png
    """
    grid = chip.grid()
    if filaments and sure is not None:
        raise InputError("--sure finds a number of filaments, and --filaments rates one: choose")
    with progress_bar("Planning") as progress:
        if filaments is None or (given["target"] or 0) > grid.total:
            planned = ssb.plan(grid, sure=sure, seed=seed, progress=progress, **given)
            tolerance = None
        else:
            planned, tolerance = _rated(grid, checks.filaments(filaments), **given)
        description = designs.plan(planned, tolerance, per_path=per_path, sigmas=sigmas)
        save_plot(plot, lambda ax: ssb.plots.confidence(grid, ax=ax, **given))
    output.show(description)


def _rated(
    grid: ssb.Grid, filaments: int, confidence: float, **asked: Any
) -> tuple[Any, Description]:
    """What a given number of filaments is good for: as a plan, and the error that it tolerates."""
    import numpy as np

    from ssbio_abm.analysis.planning.plans import confidence_at, rated
    from ssbio_abm.analysis.question import Question

    wanted = percent(checks.confidence(confidence))
    question = Question(**asked)
    reached = max(0.0, float(confidence_at(grid, np.array([filaments]), question)[0]))
    try:
        error = ssb.tolerable_error(grid, filaments, confidence, **asked)
        verdict = f"they reach {wanted} up to a pass error of {error}"
        if error is None:
            verdict = f"they are too few for {wanted}, even at a pass error of 0"
    except InputError as refusal:
        error, verdict = None, f"no tolerable pass error can be given: {refusal}"
    tolerance = Description().add(("tolerance", verdict), tolerable_error=error)
    return rated(grid, filaments, reached, question), tolerance


@options.command("Compute the exact probability of every exit.", groups={"Output": "--sensitivity"})
@options.chip_options
@options.picture("Draw the probabilities into this file.")
@options.picture(
    "Draw into this file how much each junction's failure would harm.", "--sensitivity"
)
def predict(output: Output, chip: ChipOptions, plot: str | None, sensitivity: str | None) -> None:
    """Compute the exact probability of every exit, split into the correct part and the noise.

    \b
    Examples:
      ssbio predict 2 5 9 --pass-error 0.02 --plot exits.png
      ssbio predict 2 5 9 --pass-error 2% --replace "4,0 pass error=0.3" --json
    """
    grid = chip.grid()
    with progress_bar("Computing"):
        if sensitivity:
            save_harm_map(sensitivity, grid, ssb.sensitivity(grid), "stuck")
        model = ssb.exact_model(grid)
        save_plot(plot, lambda ax: ssb.plots.probabilities(grid, ax=ax))
    output.show(designs.chip(grid).add(describe(model)))
