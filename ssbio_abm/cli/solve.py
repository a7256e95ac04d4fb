"""``ssbio solve`` and ``ssbio cover``."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from ssbio_abm.cli import options, wording
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import Report, check_plot, progress_bar, save_plot
from ssbio_abm.errors import InputError
from ssbio_abm.notation import assumed_timing, braces, listing, percent, time_span

if TYPE_CHECKING:
    from ssbio_abm.analysis.solving import Solution
    from ssbio_abm.device.cover import ExactCover
    from ssbio_abm.device.grid import Grid

Outcome = tuple[dict[str, Any], list[str]]

_run_options = options.with_options(
    options.whole("--filaments", "How many to launch.  [default: the plan]", 1),
    options.confidence,
    options.seed,
    options.engine,
    options.discard_errors,
    options.file("--plot", "Draw the counts into this file."),
    click.option("--out", metavar="DIR", help="Save the run in this folder."),
    options.flag("--overwrite", "Replace a run that is in that folder."),
    options.flag("--keep-paths", "Save the paths even when they take over 8 MB."),
    options.as_json,
)


@options.command("Simulate a chip and read its subset sums.", groups={"The run": "--until-sure"})
@options.chip_options
@options.target
@options.method
@options.flag(
    "--until-sure",
    "Launch until the certainty reaches --confidence; --filaments is then the most to launch.",
)
@_run_options
@click.pass_obj
def solve(
    report: Report, chip: Chip, target: int | None, as_json: bool, **given: Any
) -> int | None:
    """Plan the number of filaments, send them across the grid, and read the subset sums.

    \b
    Examples:
      ssbio solve 2 5 9 --pass-error 0.02 --target 11
      ssbio solve "{2, 3, 7}" --pass-error 1% --method paper --plot counts.pdf
      ssbio solve 2 5 9 --pass-error 0.02 --method blind --until-sure
      ssbio solve --device chip.toml --seed 1 --out monday
    """
    makers = chip.makers()
    _check_outputs(len(makers), **given)

    def solved(make: Callable[[], Grid]) -> Outcome:
        grid = make()
        asked = grid.layout.design.target if target is None else target
        solution, data, footer = _solved(grid, target=asked, **given)
        result = solution.read_out
        lines = [wording.describe(grid), *wording.chart(result), wording.sums_line(result)]
        if result.target is not None:
            lines.append(_answer(solution))
        model = ", for the nominal design" if grid.with_memory() else ""
        return data, [*lines, *wording.certainty_lines(result, model), *footer]

    if chip.sets and chip.problem is None:
        return report.problems(as_json, [functools.partial(solved, make) for make in makers])
    report.result(as_json, *solved(makers[0]))
    return None


@options.command("Solve the exact-cover problems in a file.")
@click.argument("file")
@functools.partial(options.chip_options, with_values=False)
@options.file("--save-device", "Write the chip as a device file, for the other commands.")
@_run_options
@click.pass_obj
def cover(
    report: Report, file: str, chip: Chip, as_json: bool, save_device: str | None, **given: Any
) -> None:
    """Encode each exact-cover problem of a BNVerify FILE as a chip, and read its target exit.

    \b
    Examples:
      ssbio cover problems.txt --pass-error 1%
      ssbio cover problems.txt --problem 2 --save-device cover.toml
    """
    import ssbio_abm as ssb

    problems, outcomes = chip.chosen(ssb.read_exact_covers(file)), []
    if save_device and len(problems) > 1:
        raise InputError(f"{file} holds {len(problems)} problems: choose one with --problem")
    _check_outputs(len(problems), **given)
    for problem in problems:
        grid = chip.fitted_out(problem.grid(**chip.settings))
        if save_device:
            ssb.save_device(grid, save_device)
        solution, data, footer = _solved(grid, target=problem.target, **given)
        found = None if solution.subset is None else problem.decode(solution.subset)
        lines = [*_cover_lines(problem, solution, found), *footer]
        outcomes.append((data | {"universe": problem.universe, "cover": found}, lines))
    _report(report, as_json, outcomes, as_list=True)


def _check_outputs(
    jobs: int, plot: str | None, out: str | None, overwrite: bool, keep_paths: bool, **_: Any
) -> None:
    if jobs > 1 and (plot or out):
        raise InputError("--plot and --out take one problem: choose it with --problem")
    if out is None and (overwrite or keep_paths):
        raise InputError("--overwrite and --keep-paths are about a saved run: give --out too")
    check_plot(plot)
    if out is not None:
        from ssbio_abm.files.runs import require_room_for_run

        require_room_for_run(out, overwrite)


def _solved(
    grid: Grid, plot: str | None, out: str | None, overwrite: bool, keep_paths: bool, **given: Any
) -> tuple[Solution, dict[str, Any], list[str]]:
    """The solution, its JSON, and the lines that close its text."""
    import ssbio_abm as ssb
    from ssbio_abm.analysis.solving import without_memory
    from ssbio_abm.theory.duration import duration

    with progress_bar("Solving") as progress:
        keep = True if keep_paths else None if out is not None or grid.timing else False
        solution = ssb.solve(grid, keep_paths=keep, progress=progress, **given)
    run, result, design = solution.run, solution.read_out, without_memory(grid)
    if out is not None:
        ssb.save_run(run, out, overwrite=overwrite)
    if plot:
        bands = result.method == "paper"
        save_plot(plot, lambda ax: ssb.plots.counts(design, result, bands=bands, ax=ax))

    names = ("lost", "discarded", "filaments", "engine", "seed")
    data = {"values": grid.values, **wording.read_out_data(result)}
    data |= {name: getattr(run, name) for name in names}
    if result.target is not None:
        data["subset"] = solution.subset
    gone = [f", {n:,} {word}" for word in ("lost", "discarded") if (n := getattr(run, word))]
    engine = "" if run.engine == "mesa" else f"--engine {run.engine} "
    footer = [
        f"{run.filaments:,} simulated filaments{''.join(gone)}, {run.engine} engine. "
        f"Repeat with {engine}--seed {run.seed}"
    ]
    if grid.timing:
        data["duration"] = run.duration or duration(design, run.filaments)
        took = "took" if run.duration else "typically takes"
        data["timing"] = dataclasses.asdict(grid.timing)
        span = time_span(data["duration"])
        footer.insert(0, f"The experiment {took} {span}, {assumed_timing(grid.timing)}.")
    return solution, data, footer + ([f"Saved in {out}"] if out is not None else [])


def _answer(solution: Solution) -> str:
    target, subset = solution.read_out.target, solution.subset
    if subset is not None and not (layout := solution.run.grid.layout).is_plain:
        return f"Target {target}: yes, a filament chose {layout.design.explain(subset)}"
    if subset is not None:
        terms = " + ".join(listing(subset, 30).split()) or "the empty sum"
        return f"Target {target}: yes, {target} = {terms}"
    if solution.answer == "yes":
        return f"Target {target}: yes (the counts engine has no paths to show a subset from)"
    return wording.target_line(solution.read_out)


def _cover_lines(
    problem: ExactCover, solution: Solution, found: list[list[Any]] | None
) -> list[str]:
    result, target = solution.read_out, problem.target
    lines = [f"{len(problem.masks)} subsets of {braces(problem.universe)}"]
    if target < len(result.counts):
        lines.append(
            f"Exit {target} counted {result.counts[target]:,} filaments; its threshold is "
            f"{result.thresholds[target]:,}."
        )
    shown = "".join(f" {braces(subset, 24)}" for subset in found or ())
    if not found:
        shown = f" with a certainty of {percent(result.target_certainty or 0)}"
    return [*lines, f"Exact cover: {solution.answer},{shown}"]


def _report(report: Report, as_json: bool, outcomes: list[Outcome], as_list: bool) -> None:
    data = {"problems": [data for data, _ in outcomes]} if as_list else outcomes[0][0]
    report.result(as_json, data, ["\n\n".join("\n".join(lines) for _, lines in outcomes)])
