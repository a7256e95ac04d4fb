"""How many filaments an answer takes, and how large an error a budget of them tolerates."""

from dataclasses import InitVar, dataclass, field

import numpy as np

from ssbio_abm import checks
from ssbio_abm.analysis.planning.advice import infeasible, largest_error, refuse_hopeless
from ssbio_abm.analysis.planning.enough import number_for_all, number_planned
from ssbio_abm.analysis.planning.sure import filaments_to_be_sure
from ssbio_abm.analysis.question import Question
from ssbio_abm.analysis.readout import Reader
from ssbio_abm.analysis.readout.thresholds import ExitTests, exit_tests
from ssbio_abm.description import Description, Displayed
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.errors import InfeasibleError
from ssbio_abm.notation import percent
from ssbio_abm.reporting import designs
from ssbio_abm.simulation.run import Progress
from ssbio_abm.theory import paper
from ssbio_abm.theory.duration import duration, finished_by, timing_of

PLANNED_METHODS = ("exact", "blind")


@dataclass(frozen=True)
class Plan(Displayed):
    """A number of filaments that is enough."""

    filaments: int
    confidence: float
    """What the design's thresholds promise at this number: without `sure`, at least what was
    asked for."""
    duration: float | None = None
    """How long the experiment typically takes, in seconds, on a grid with a timing."""
    target: int | None = field(default=None, repr=False, compare=False)
    method: str = field(default="exact", repr=False, compare=False)
    discard_errors: bool = field(default=False, repr=False, compare=False)
    sure: float | None = field(default=None, repr=False, compare=False)
    """The share of runs that is to end sure and right, if the plan is for that."""
    grid: InitVar[Grid | None] = None
    """The chip. It is no field, so that `dataclasses.asdict` gives plain numbers."""

    def __post_init__(self, grid: Grid | None) -> None:
        object.__setattr__(self, "grid", grid)

    def _description_(self) -> Description:
        return designs.plan(self)


def plan(
    grid: Grid,
    confidence: float = 0.99,
    *,
    target: int | None = None,
    discard_errors: bool = False,
    method: str = "exact",
    sure: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Plan:
    """Find how many filaments to launch, so that `read_out` is wholly right with `confidence`.

    That number is a bound, from each exit taken alone. With `sure` it is found by reading simulated
    runs instead, and is often smaller.

    Parameters
    ----------
    grid : Grid
        The chip. The plan holds if it is just as declared.
    confidence : float
        The share of runs that is to be right; with `sure`, the certainty that counts as sure.
    target : int, optional
        With it, only the call at this exit has to be right.
    discard_errors : bool
        Plan for a run in which the filaments that erred are recognised, and not counted.
    method : {"exact", "blind"}
        The read-out to plan for. The paper's own numbers come from `paper.plan`.
    sure : float, optional
        The share of runs that is to end both sure and right.
    seed : int
        Of the runs that are simulated for `sure`.
    progress : callable, optional
        Called now and then, for `sure`, with the work done and the work in all.

    Returns
    -------
    Plan

    Raises
    ------
    InfeasibleError
        If 10^12 filaments are not enough. The message says what would help.

    Examples
    --------
    >>> grid = ssb.Grid([5, 6, 7], pass_error=0.01)
    >>> ssb.plan(grid).filaments, ssb.plan(grid, target=11).filaments
    (154, 85)
    >>> ssb.plan(grid, sure=0.9).filaments < 100
    True
    """
    grid, question = checked_grid(grid), Question(target, confidence, method, discard_errors)
    checks.choice(question.method, PLANNED_METHODS, "the method of a plan")
    if (question.target or 0) > grid.total:
        return rated(grid, 0, 1.0, question, sure)
    refuse_hopeless(grid, question)
    reader = Reader(grid, question)
    if sure is None:
        filaments = _required(reader.tests)
    else:
        filaments = filaments_to_be_sure(reader, sure, checks.seed(seed), progress)
    return rated(grid, filaments, 1 - reader.tests.asked_risk(filaments), question, sure)


def rated(
    grid: Grid, filaments: int, confidence: float, question: Question, sure: float | None = None
) -> Plan:
    """The plan of so many `filaments`, which reach `confidence`."""
    seconds = (duration(grid, filaments) if filaments else 0.0) if grid.timing else None
    asked = question.target, question.method, question.discard_errors
    return Plan(filaments, confidence, seconds, *asked, sure, grid.copy())


def filaments_to_launch(tests: ExitTests) -> int:
    """Enough for all the sums and for the target; for the target alone if no more is feasible."""
    if tests.question.method == "paper":
        return paper.plan(tests.grid, discard_errors=tests.question.discard_errors).filaments
    return number_for_all(tests) or _required(tests)


def _required(tests: ExitTests) -> int:
    """The number planned, or a refusal that says what would help."""
    grid, question = tests.grid, tests.question
    if filaments := number_planned(tests):
        return filaments
    if question.method == "exact":
        raise infeasible(grid, question)
    exact = _required(ExitTests(grid, question.but(method="exact")))
    raise InfeasibleError(
        f"no number of filaments up to 10^12 reaches {percent(question.confidence)} with the "
        f"{question.method} method, whose noise is too far from this chip's: lower the pass "
        f"error, or use the exact method, which takes {exact:,}"
    )


def tolerable_error(
    grid: Grid,
    filaments: int,
    confidence: float = 0.99,
    *,
    target: int | None = None,
    discard_errors: bool = False,
    method: str = "exact",
) -> float | None:
    """Find the largest pass error, to two digits, at which `filaments` are enough for `grid`.

    Parameters
    ----------
    grid : Grid
        The chip. Replaced junctions keep their own error.
    filaments : int
        The number that can be launched.
    confidence : float
        The share of runs that is to be right.
    target : int, optional
        With it, only the call at this exit has to be right.
    discard_errors : bool
        Whether the filaments that erred are recognised, and not counted.
    method : {"exact", "blind"}
        The read-out.

    Returns
    -------
    float or None
        None if the filaments are too few even with no error. For the exact method on a uniform
        grid with Z above 100,000 the result is a safe bound, and somewhat low.

    Examples
    --------
    >>> ssb.tolerable_error(ssb.Grid([5, 6, 7]), filaments=4001)
    0.1
    """
    question = Question(target, confidence, method, discard_errors)
    checks.choice(question.method, PLANNED_METHODS, "the method of a plan")
    return largest_error(checked_grid(grid), checks.filaments(filaments), question)


def confidence_at(grid: Grid, filaments: np.ndarray, question: Question) -> np.ndarray:
    """The confidence of a read-out at each of these numbers of filaments."""
    tests = exit_tests(grid, question)
    return np.array([1 - tests.asked_risk(int(number)) for number in filaments])


def confidence_over_time(grid: Grid, seconds: np.ndarray, question: Question) -> np.ndarray:
    """The confidence of a read-out at each of `seconds`, with the feed running from time 0.

    It counts the filaments expected to have had time for the longest path.
    """
    timing = timing_of(grid)
    longest = timing.path_length(grid.total, [0, grid.total]).max()
    return confidence_at(grid, finished_by(timing, longest, seconds), question)
