"""``ssbio plan`` and ``ssbio predict``: the commands for a chip that is not built yet."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

import ssbio_abm as ssb
from ssbio_abm import checks
from ssbio_abm.cli import options
from ssbio_abm.cli.options import ChipOptions
from ssbio_abm.cli.output import Output, progress_bar, save_plot
from ssbio_abm.cli.yield_and_sensitivity import save_harm_map
from ssbio_abm.description import Description, describe
from ssbio_abm.errors import InfeasibleError, InputError
from ssbio_abm.notation import parse_whole, percent
from ssbio_abm.reporting import designs, plans


def _per_path(text: str, name: str) -> int | str:
    if text in ("bands", "eq12"):
        return text
    return parse_whole(text, f"{name}, unless it is bands or eq12,", 1)


@options.command(
    "Plan an experiment: its filaments, its time and the chip's size.",
    groups={"The experiment": "--hours --pitch", "The paper's plan": "--per-path --sigmas"},
)
@options.chip_options
@click.option(
    "--hours",
    type=float,
    metavar="H",
    help="Tell what this much time gives, and the pass error that it demands.",
)
@click.option(
    "--pitch", type=float, metavar="X", help="The distance between junctions in um.  [default: 10]"
)
@options.confidence
@options.target
@options.choice(
    "--method",
    "exact blind",
    "The read-out for the designer's number. The recommendation is for a blind reading.",
)
@options.discard_errors
@options.probability(
    "--sure",
    "The share of simulated runs that is to end sure and right, also for the designer's number.  "
    "[default: 95%]",
)
@options.whole("--seed", "Of the simulated runs.", default="0", show_default=True)
@options.whole(
    "--filaments", "Tell what this many give, and the largest pass error that they tolerate.", 1
)
@options.own_classes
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
@options.picture("Draw the designer's confidence against filaments, or against minutes.")
def plan(
    output: Output,
    chip: ChipOptions,
    filaments: int | None,
    per_path: int | str,
    sigmas: float,
    plot: str | None,
    **given: Any,
) -> None:
    """Recommend the filaments with which 95 % of experiments end sure and right, read blind.

    The paper's number and the designer's follow. With classes of your own, Mesa makes the runs.

    \b
    Examples:
      ssbio plan 5 6 7 --pass-error 2%
      ssbio plan 2 5 9 --pass-error 2% --feed-rate 0.2 --pitch 15 --hours 1
      ssbio plan 2 5 9 --pass-error 2% --filaments 1000
      ssbio plan 2 5 9 --pass-error 2% --filament-class sticky.py:Sticky
    """
    from ssbio_abm.analysis.planning.plans import checked_request, experiment_of
    from ssbio_abm.analysis.question import Question

    grid = chip.grid()
    if filaments and (given["sure"] is not None or given["hours"] is not None):
        raise InputError("--filaments rates one number: leave out --sure and --hours")
    asked = {name: given.pop(name) for name in ("target", "confidence", "method", "discard_errors")}
    request = checked_request(grid, Question(**asked), **given)
    source = click.get_current_context().get_parameter_source("method")
    if request.own_physics and grid.layout.is_plain and source == ParameterSource.DEFAULT:
        asked["method"] = "blind"  # then one set of runs serves for both numbers
    with progress_bar("Planning") as progress:
        if filaments and (asked["target"] or 0) <= grid.total:
            planned, tolerance = _rated(replace(request, filaments=checks.filaments(filaments)))
        else:
            try:
                planned, tolerance = ssb.plan(grid, progress=progress, **asked, **given), None
            except InfeasibleError as refusal:
                return output.show(_search_alone(request, refusal))
        experiment_of(planned, progress)
        description = plans.plan(planned, tolerance, per_path=per_path, sigmas=sigmas)
        save_plot(plot, lambda ax: ssb.plots.confidence(request.design, ax=ax, **asked))
    output.show(description)


def _search_alone(request: Any, refusal: InfeasibleError) -> Description:
    """A search for one path may be feasible on a chip whose counts cannot be read."""
    from ssbio_abm.analysis.planning.experiment import recommend

    if request.laboratory_method != "search":
        raise refusal
    if (experiment := recommend(request, None, None)).filaments is None:
        raise refusal
    description = designs.chip(request.grid).add(plans.recommendation(request, experiment))
    return description.add(("the designer's number", str(refusal)), filaments=None)


def _rated(request: Any) -> tuple[Any, Description | None]:
    """What a given number of filaments is good for: as a plan, and the error that it tolerates."""
    import numpy as np

    from ssbio_abm.analysis.planning.advice import largest_error
    from ssbio_abm.analysis.planning.plans import confidence_at, rated

    grid, filaments, question = request.design, request.filaments, request.question
    wanted = percent(question.confidence)
    reached = max(0.0, float(confidence_at(grid, np.array([filaments]), question)[0]))
    try:
        error = largest_error(grid, filaments, question)
        verdict = f"{wanted} of such readings are right up to a pass error of {error}"
        if error is None:
            verdict = f"none, as the filaments are too few for {wanted} even without errors"
    except InputError as refusal:
        error, verdict = None, f"none can be given, as {refusal}"
    tolerance = Description().add(
        ("the designer's largest pass error", verdict), tolerable_error=error
    )
    return rated(request, filaments, reached), tolerance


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
