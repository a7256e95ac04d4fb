"""``ssbio cover`` and ``ssbio sat``: problems that one checked path answers."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from ssbio_abm.cli import options, run_output, wording
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import Outcome, Report, progress_bar
from ssbio_abm.cli.run_output import Outputs
from ssbio_abm.errors import InputError
from ssbio_abm.notation import listing

if TYPE_CHECKING:
    from ssbio_abm.analysis.witness import Search
    from ssbio_abm.device.cover import ExactCover
    from ssbio_abm.device.grid import Grid
    from ssbio_abm.device.satisfiability import Satisfiability

_problem_options = options.with_options(
    click.argument("file"),
    functools.partial(options.chip_options, with_values=False),
    options.file("--save-device", "Write the chip as a device file, for the other commands."),
    run_output.run_options,
    click.pass_obj,
)
_DEFAULTS = {"--filaments": "growing batches"}


@options.command(
    "Solve the exact-cover problems in a file.",
    groups={"The design": "--order --cut", "The run": "--budget"},
    defaults=_DEFAULTS,
)
@click.option(
    "--order",
    type=click.Choice(["given", "frequency", "best"]),
    default="given",
    show_default=True,
    help="The order of elements and subsets on the chip: that of the file; the commonest element "
    "first, as in BNVerify; or the one with the smallest plan that a search finds.",
)
@options.flag("--cut", "Leave out the columns above the target.")
@_problem_options
def cover(report: Report, file: str, chip: Chip, order: str, cut: bool, **given: Any) -> int:
    """Make a chip of each exact-cover problem in a BNVerify FILE, and search for a cover.

    \b
    Examples:
      ssbio cover problems.txt --pass-error 1%
      ssbio cover problems.txt --problem 2 --order best --cut --save-device cover.toml
    """
    from ssbio_abm.analysis.ordering import reorder
    from ssbio_abm.files.problems import cover_readers

    asked = {name: given[name] for name in ("confidence", "discard_errors")}
    asked |= chip.settings | {"cut": cut}

    def solved(read: Callable[[], ExactCover]) -> Outcome:
        as_given = read()
        with progress_bar("Ordering"):
            problem = reorder(as_given, order, **asked)
        found, data, lines = _searched(problem.grid(cut=cut, **chip.settings), chip, **given)
        chosen = None if found.witness is None else problem.decode(found.witness)
        if chosen is not None:
            chosen = [sorted(subset, key=as_given.universe.index) for subset in chosen]
        data |= {"universe": problem.universe, "cover": chosen, "order": order, "cut": cut}
        shown = " ".join("{" + ", ".join(map(str, subset)) + "}" for subset in chosen or ())
        lines.insert(2, f"Exact cover: {run_output.verdict(found, shown)}")
        if order != "given":
            lines.insert(1, f"Elements from the lowest bit: {listing(problem.universe)}")
        advice = [] if order == "best" or chip.replace else _advice(problem, asked)
        return data | {"advice": advice}, [*lines, *advice]

    return _all(report, file, chip, solved, cover_readers(file), **given)


@options.command(
    "Find an assignment that satisfies a formula.",
    groups={"The run": "--budget"},
    defaults=_DEFAULTS,
)
@_problem_options
def sat(report: Report, file: str, chip: Chip, **given: Any) -> int:
    """Make a chip of the formula in a DIMACS FILE, and search for a satisfying assignment.

    \b
    Examples:
      ssbio sat formula.cnf --pass-error 1%
      ssbio sat formula.cnf --save-device formula.toml
    """
    from ssbio_abm.files.problems import formula_readers

    def solved(read: Callable[[], Satisfiability]) -> Outcome:
        found, data, lines = _searched(read().grid(**chip.settings), chip, **given)
        shown = " ".join(map(str, found.witness or ()))
        lines.insert(2, f"Satisfiable: {run_output.verdict(found, f'by the assignment {shown}')}")
        return data | {"assignment": found.witness}, lines

    return _all(report, file, chip, solved, formula_readers(file), **given)


def _all(
    report: Report,
    file: str,
    chip: Chip,
    solved: Callable[[Any], Outcome],
    readers: list[Any],
    outputs: Outputs,
    save_device: str | None,
    **_: Any,
) -> int:
    readers = chip.chosen(readers)
    if save_device and len(readers) > 1:
        raise InputError(f"{file} holds {len(readers)} problems: choose one with --problem")
    outputs.check(len(readers))
    jobs = [functools.partial(solved, read) for read in readers]
    return report.problems(outputs.as_json, jobs, first=chip.problem)


def _searched(
    grid: Grid, chip: Chip, outputs: Outputs, save_device: str | None, **given: Any
) -> tuple[Search, dict[str, Any], list[str]]:
    """The search, its JSON, and its lines but for the answer, which follows the first two."""
    import ssbio_abm as ssb
    from ssbio_abm.analysis.witness import search

    grid = chip.fitted_out(grid)
    if save_device:
        ssb.save_device(grid, save_device)
    with progress_bar("Searching") as progress:
        found = search(grid, keep_paths=outputs.paths_for(grid), progress=progress, **given)
    data, closing = outputs.made(found.run, found.read_out, repeat="")
    if found.obstacle and not (outputs.plot or outputs.out):
        closing = []  # the run is no part of the answer
    evidence, grounds = run_output.grounds(found)
    census = {role.word: number for role, number in grid.layout.census().items() if number}
    size = ", ".join(f"{number:,} {word}" for word, number in census.items())
    data |= evidence | {"subset": found.witness, "rows": grid.total, "junctions": census}
    rows = f"{grid.total:,} row{'s' * (grid.total > 1)}"
    lines = [wording.describe(grid), f"{rows}; junctions by role: {size}"]
    return found, data, [*lines, *grounds, *closing]


def _advice(problem: ExactCover, asked: dict[str, Any]) -> list[str]:
    from ssbio_abm.analysis.ordering import saving

    if not (saved := saving(problem, **asked)):
        return []
    before = "over 10^12" if saved.before is None else f"{saved.before:,}"
    after = f"about {saved.after:,} or fewer" if saved.order == "best" else f"{saved.after:,}"
    return [
        f"--order {saved.order} would take the plan for the target from {before} filaments to "
        f"{after}."
    ]
