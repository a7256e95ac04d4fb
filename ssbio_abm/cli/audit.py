"""``ssbio audit``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ssbio_abm.cli import options, wording
from ssbio_abm.cli.options import Chip
from ssbio_abm.cli.report import Report, check_plot, progress_bar, save_plot
from ssbio_abm.errors import InputError
from ssbio_abm.notation import p_statement

if TYPE_CHECKING:
    from ssbio_abm.analysis.auditing import Audit
    from ssbio_abm.device.grid import Grid
    from ssbio_abm.simulation.run import Run

FAILED = 1
_FILAMENTS = 5000
_TESTS = {"exits": "Exits", "errors": "Errors per filament", "junctions": "Junctions"}


@options.command(
    "Test a run against the exact model, and name bad junctions.",
    groups={"The audit": "--run --against --significance --path"},
)
@options.chip_options
@click.option("--run", "saved", metavar="DIR", help="Audit this saved run instead of a new one.")
@options.whole("--filaments", f"How many to launch.  [default: {_FILAMENTS}]", 1)
@options.seed
@options.engine
@click.option(
    "--against",
    metavar="FILE|nominal",
    help="A device file, or the chip's healthy design.  [default: the chip itself]",
)
@options.probability(
    "--significance", "How often a sound run may fail.", default="0.01", show_default=True
)
@options.whole("--path", "Also audit the path of this filament, numbered from 0.")
@options.file("--plot", "Draw the grid with the suspects and that path.")
@options.as_json
@click.pass_obj
def audit(
    report: Report,
    chip: Chip,
    saved: str | None,
    against: str | None,
    significance: float,
    path: int | None,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> int:
    """Test the exits, the errors per filament and each junction. Status 1 if the run fails.

    \b
    Examples:
      ssbio audit 2 5 9 --pass-error 0.02 --path 0
      ssbio audit 2 5 9 --pass-error 0.02 --replace "4,2 error=0.3" --against nominal
      ssbio audit monday --against design.toml --plot suspects.png
    """
    import ssbio_abm as ssb
    from ssbio_abm.analysis.auditing import checked_significance

    check_plot(plot)
    checked_significance(significance)
    with progress_bar("Auditing") as progress:
        if saved is None:
            grid = chip.grid()
            reference = _reference(grid, against, chip)
            run = _simulated(grid, progress, **given)
        else:
            chip.refuse_beside_run(settings_too=True)
            if given != {"filaments": None, "seed": None, "engine": "auto"}:
                raise InputError(
                    "a saved run has its own filaments, seed and engine: leave them out"
                )
            run = ssb.load_run(saved, junction_classes=chip.classes)
            reference = _reference(run.grid, against, chip)
        if path is not None and run.paths is None:
            raise InputError("this run has no paths: make it on the mesa or the fast engine")
        paths = [] if path is None or run.paths is None else [run.paths[path]]
        result = ssb.audit(run, reference, significance=significance)
    data, lines = _outcome(run, result)
    for one in paths:
        story = ssb.audit_path(one, reference)
        lines += ["", f"Filament {path}", str(story)]
        names = ("legal", "errors", "subset", "probability", "valid_by_wrong_way")
        data["path"] = {"nodes": one.nodes, "exit": one.exit} | {
            n: getattr(story, n) for n in names
        }
    if plot:
        save_plot(
            plot,
            lambda ax: ssb.plots.grid(reference, paths=paths, suspects=result.suspects, ax=ax),
            height=6,
        )
    report.result(as_json, data, [wording.describe(run.grid), *lines])
    return 0 if result.passed else FAILED


def _reference(grid: Grid, against: str | None, chip: Chip) -> Grid:
    import ssbio_abm as ssb
    from ssbio_abm.analysis.auditing import checked_against
    from ssbio_abm.analysis.solving import without_memory

    if against == "nominal":
        return grid.nominal()
    given = None if against is None else ssb.load_device(against, junction_classes=chip.classes)
    return without_memory(checked_against(grid, given))


def _simulated(
    grid: Grid, progress: Any, filaments: int | None, seed: int | None, engine: str
) -> Run:
    import ssbio_abm as ssb
    from ssbio_abm.analysis.tally import require_tally_size

    filaments, keep = filaments or _FILAMENTS, engine != "counts"
    if keep:
        require_tally_size(grid, filaments)
    return ssb.simulate(
        grid, filaments, seed=seed, engine=engine, keep_paths=keep, progress=progress
    )


def _outcome(run: Run, result: Audit) -> tuple[dict[str, Any], list[str]]:
    lines = [f"{run.filaments:,} simulated filaments, {run.engine} engine, seed {run.seed}"]
    for name, p_value in result.p_values.items():
        verdict = "pass" if p_value > result.significance else "FAIL"
        lines.append(f"{_TESTS[name]:<20} {verdict}  {p_statement(p_value)}")
    lines.append(
        f"To match the exact model, {100 * result.distance_to_exact:.2f} % of the filaments "
        f"would have to change exit; for the paper's, {100 * result.distance_to_paper:.2f} %"
    )
    names = ("passed", "significance", "p_values", "distance_to_exact", "distance_to_paper")
    data = {name: getattr(result, name) for name in names}
    data |= {name: getattr(run, name) for name in ("filaments", "engine", "seed")}
    data["suspects"] = None if result.junctions is None else wording.suspects_data(result.junctions)
    if result.junctions is not None:
        lines += wording.suspects_lines(result.junctions)
    return data, [*lines, "Audit passed." if result.passed else "Audit failed."]
