"""What ``solve``, ``cover`` and ``sat`` do with a run: save it, plot it, and say what it was."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from ssbio_abm.cli import options, wording
from ssbio_abm.cli.options import Command
from ssbio_abm.cli.report import Outcome, check_plot, save_plot
from ssbio_abm.errors import InputError
from ssbio_abm.notation import assumed_timing, percent, time_span

if TYPE_CHECKING:
    from ssbio_abm.analysis.readout import ReadOut
    from ssbio_abm.analysis.witness import Search
    from ssbio_abm.device.grid import Grid
    from ssbio_abm.simulation.run import Run


@dataclass(frozen=True)
class Outputs:
    """What the options ask to be made of a run."""

    plot: str | None
    out: str | None
    overwrite: bool
    keep_paths: bool
    as_json: bool

    def check(self, jobs: int) -> None:
        """Refuse, before any work, what could not be written."""
        if jobs > 1 and (self.plot or self.out):
            raise InputError("--plot and --out take one problem: choose it with --problem")
        if self.out is None and (self.overwrite or self.keep_paths):
            raise InputError("--overwrite and --keep-paths are about a saved run: give --out too")
        check_plot(self.plot)
        if self.out is not None:
            from ssbio_abm.files.runs import require_room_for_run

            require_room_for_run(self.out, self.overwrite)

    def paths_for(self, grid: Grid) -> bool | None:
        """The argument ``keep_paths`` of the run."""
        return True if self.keep_paths else None if self.out is not None or grid.timing else False

    def made(self, run: Run, read_out: Callable[[], ReadOut], repeat: str) -> Outcome:
        """Save and plot `run`. Gives its JSON, and the lines that close its text."""
        import ssbio_abm as ssb
        from ssbio_abm.analysis.solving import without_memory
        from ssbio_abm.theory.duration import duration

        grid, result = run.grid, read_out() if self.plot or self.as_json else None
        if self.out is not None:
            ssb.save_run(run, self.out, overwrite=self.overwrite)
        if self.plot and result:
            design = without_memory(grid)
            drawn = {"bands": result.method == "paper", "exact": result.method != "paths"}
            save_plot(self.plot, lambda ax: ssb.plots.counts(design, result, ax=ax, **drawn))

        names = ("lost", "discarded", "filaments", "engine", "seed")
        data = {"values": grid.values, **(wording.read_out_data(result) if result else {})}
        data |= {name: getattr(run, name) for name in names}
        gone = "".join(f", {data[word]:,} {word}" for word in names[:2] if data[word])
        lines = [
            f"{run.filaments:,} simulated filaments{gone}, {run.engine} engine. "
            f"Repeat with {repeat}--seed {run.seed}"
        ]
        if grid.timing:
            data["duration"] = run.duration or duration(without_memory(grid), run.filaments)
            data["timing"] = dataclasses.asdict(grid.timing)
            took, span = "took" if run.duration else "typically takes", time_span(data["duration"])
            lines.insert(0, f"The experiment {took} {span}, {assumed_timing(grid.timing)}.")
        return data, lines + ([f"Saved in {self.out}"] if self.out is not None else [])


def run_options(command: Command) -> Command:
    """Adds the options of a run, and passes on those about its outputs as `outputs`."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **given: Any) -> Any:
        outputs = Outputs(*(given.pop(field.name) for field in dataclasses.fields(Outputs)))
        return command(*arguments, outputs=outputs, **given)

    return options.with_options(
        options.whole("--filaments", "How many to launch.  [default: the plan]", 1),
        options.whole(
            "--budget",
            "The largest batch of a search for a witness.  [default: a few seconds' work]",
            1,
        ),
        options.confidence,
        options.seed,
        options.engine,
        options.discard_errors,
        options.file("--plot", "Draw the counts into this file."),
        click.option("--out", metavar="DIR", help="Save the run in this folder."),
        options.flag("--overwrite", "Replace a run that is in that folder."),
        options.flag("--keep-paths", "Save the paths even when they take over 8 MB."),
        options.as_json,
    )(gathered)


def verdict(found: Search, witness: str) -> str:
    """The answer, with the `witness` in words or with the confidence of a no."""
    if found.witness is not None:
        return f"yes, {witness}"
    if found.answer == "no" and not found.obstacle:
        return f"no, at a confidence of {percent(found.confidence)}"
    return found.answer


def grounds(found: Search) -> Outcome:
    """What the answer of a search rests on, and beside it what the exact model knows."""
    names = ("budget", "least_chance", "ruled_out", "obstacle", "exact_chance")
    data = {name: getattr(found, name) for name in names}
    lines = [found.grounds]
    if found.answer == "inconclusive":
        lines.append(f"The search stopped at its budget of {found.budget:,} filaments.")
    if data["exact_chance"] is not None and not found.obstacle:
        lines.append(
            "Not part of the evidence: the exact model, which knows the answer, gives a witness "
            f"a chance of {data['exact_chance']:.6g}."
        )
    return data, lines
