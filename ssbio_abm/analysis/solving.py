"""The whole job: plan, simulate, read out, answer."""

from dataclasses import dataclass, replace

from ssbio_abm import checks
from ssbio_abm.analysis.planning import enough_filaments, plan
from ssbio_abm.analysis.readout import METHODS, MISFIT_WARNING, ReadOut, call_exits, shortfall
from ssbio_abm.analysis.thresholds import ExitTests
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.errors import InfeasibleError, warn
from ssbio_abm.simulation.engines import ENGINES, choose_engine, simulate
from ssbio_abm.simulation.run import Progress, Run
from ssbio_abm.theory import paper


@dataclass(frozen=True, eq=False)
class Solution:
    """A run and what it says."""

    run: Run
    read_out: ReadOut
    subset: tuple[int, ...] | None = None
    """The values chosen by a filament that reached the target without an error."""

    @property
    def sums(self) -> list[int]:
        return self.read_out.sums

    @property
    def answer(self) -> str | None:
        """For a target: ``yes``, ``no``, or ``inconclusive``."""
        return self.read_out.answer


def solve(
    grid: Grid,
    *,
    target: int | None = None,
    filaments: int | None = None,
    confidence: float = 0.99,
    seed: int | None = None,
    engine: str = "auto",
    method: str = "exact",
    discard_errors: bool = False,
    keep_paths: bool | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Plan the number of filaments unless it is given, simulate them, and read the exits.

    The sums follow the counts alone. A target's answer also weighs the paths: one without an error
    proves ``yes``, and a count that holds only filaments that erred is ``inconclusive``.

    >>> solution = ssb.solve(ssb.Grid([2, 5, 9], pass_error=0.02), target=11, seed=1)
    >>> solution.sums, solution.answer, solution.subset
    ([0, 2, 5, 7, 9, 11, 14, 16], 'yes', (2, 9))
    """
    grid, confidence, seed = checked_grid(grid), checks.confidence(confidence), checks.seed(seed)
    target = None if target is None else checks.whole(target, "target")
    checks.choice(method, METHODS, "method")
    if checks.choice(engine, ENGINES, "engine") != "auto" or filaments is not None:
        choose_engine(
            grid,
            checks.filaments(1 if filaments is None else filaments),
            engine,
            keep_paths,
            target,
        )
    design = without_memory(grid)
    if filaments is None and method == "paper":
        filaments = paper.plan(design, discard_errors=discard_errors).filaments
    elif filaments is None:
        filaments = planned_filaments(design, confidence, target, discard_errors)
    ExitTests(design)  # refuses a grid that cannot be read before any time goes into the run
    run = simulate(
        grid,
        filaments,
        seed=seed,
        engine=engine,
        keep_paths=keep_paths,
        discard_errors=discard_errors,
        target=target,
        progress=progress,
    )
    return interpret(run, design, target, confidence, method)


def read_run(run: Run, design: Grid, target: int | None, confidence: float, method: str) -> ReadOut:
    """The read-out of `run` as if it came from `design`, which may know nothing of its losses."""
    unforeseen_loss = run.lost and ExitTests(design, run.discard_errors).counted == 1
    launched = None if unforeseen_loss else run.filaments
    return call_exits(design, run.counts, target, confidence, launched, method, run.discard_errors)


def interpret(
    run: Run, design: Grid, target: int | None, confidence: float, method: str
) -> Solution:
    """Read `run`, warn of what falls short, and answer for `target`."""
    result = read_run(run, design, target, confidence, method)
    if result.confidence < confidence:
        warn(shortfall(design, result, confidence, None))
    if not result.fits:
        warn(MISFIT_WARNING)
    if target is None or target > design.total:
        return Solution(run, result)
    if run.correct[target]:
        if target not in result.sums:
            warn(f"exit {target} is below its threshold, but a filament's path proves it a sum")
        return Solution(
            run, replace(result, answer="yes", target_confidence=1.0), run.subset(target)
        )
    if result.answer == "yes":
        warn(f"exit {target} is above its threshold, but every filament there erred: run again")
    elif result.answer == "inconclusive" and result.confidence >= confidence:
        warn(shortfall(design, result, confidence, target))
    if result.answer == "yes" or not result.fits:
        result = replace(result, answer="inconclusive", target_confidence=0.0)
    return Solution(run, result)


def planned_filaments(
    grid: Grid, confidence: float, target: int | None, discard_errors: bool
) -> int:
    """Enough for all the sums and for the target; for the target alone if no more is feasible."""
    try:
        whole = plan(grid, confidence, discard_errors=discard_errors).filaments
    except InfeasibleError:
        if target is None:
            raise
        return max(
            1, plan(grid, confidence, target=target, discard_errors=discard_errors).filaments
        )
    tests = ExitTests(grid, discard_errors)
    if target is None or tests.target_risk(whole, target) <= 1 - confidence:
        return whole
    both = enough_filaments(
        lambda n: max(tests.risk(n), tests.target_risk(n, target)), 1 - confidence, least=whole
    )
    return both or whole


def without_memory(grid: Grid) -> Grid:
    """`grid` with the design's junction wherever one has memory, and a warning if so."""
    remembering = grid.with_memory()
    if not remembering:
        return grid
    design = grid.copy()
    for position in remembering:
        del design[position]
    names = ", ".join(sorted({type(junction).__name__ for junction in remembering.values()}))
    warn(
        f"the exact model cannot honour {names}: the plan, thresholds and confidence are those of "
        "the nominal design at these positions"
    )
    return design
