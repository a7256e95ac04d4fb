"""The one experiment that a plan recommends to a laboratory."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ssbio_abm import limits
from ssbio_abm.analysis.planning.advice import last_passing_error
from ssbio_abm.analysis.planning.enough import filaments_to_see
from ssbio_abm.analysis.planning.ordering import reorder
from ssbio_abm.analysis.planning.request import Request
from ssbio_abm.analysis.planning.sure import Trial
from ssbio_abm.description import Description, Displayed
from ssbio_abm.device.cover import CoverDesign, ExactCover
from ssbio_abm.device.footprint import footprint
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.maps import PARAMETERS
from ssbio_abm.device.memory import without_memory
from ssbio_abm.device.roles import Role
from ssbio_abm.device.table import turn_table
from ssbio_abm.device.timing import Timing
from ssbio_abm.errors import InputError, argument, gathered_warnings, keeps_warnings, warn
from ssbio_abm.notation import percent, time_span
from ssbio_abm.reporting import plans
from ssbio_abm.simulation.run import Progress
from ssbio_abm.theory.correct_paths import least_probability
from ssbio_abm.theory.duration import duration, finished_by

FEASIBLE_HOURS = 24.0
# In the time for one channel, a movie needs this many frames, and allows this many launches.
_FRAMES_PER_CHANNEL, _LAUNCHES_PER_CHANNEL = 4, 0.6
_SHORTEST_FILAMENT = 2.0  # um; illustrative
_NEGLIGIBLE_ERRORS = 0.001  # per filament


@dataclass(frozen=True, kw_only=True)
class Experiment(Displayed):
    """An experiment for a laboratory to run, and what it takes."""

    filaments: int | None
    """None if no number is enough."""
    minutes: float | None
    junctions: int
    width_um: float
    height_um: float
    on_chip: float
    """The mean number of filaments on the chip at once, if none is lost."""
    frames_per_second: float
    feed_rate_to_film: float
    """The highest feed rate at which a movie still shows most crossings apart."""
    largest_pass_error: float | None
    """The largest with which the experiment succeeds in `hours`, or with the filaments given."""
    sure_and_right: float | None
    """The share of simulated runs. For a search, the probability that it finds a solution."""
    sure_and_wrong: float | None
    runs: int
    """How many simulated runs these shares rest on."""
    method: str
    """How it is read: ``blind``; by a ``search`` for one path; or, for other designs, ``exact``."""
    hours: float
    pitch: float
    timing: Timing = field(repr=False)
    remarks: tuple[str, ...] = field(default=(), repr=False)

    def _description_(self) -> Description:
        return plans.experiment(self)


@keeps_warnings
def recommend(request: Request, known: Trial | None, progress: Progress | None) -> Experiment:
    """`known` is the outcome of the search for the filaments, if the plan has already made it."""
    grid = request.grid
    pitch, timing = _pitch_and_timing(grid, request.pitch)
    hours = request.hours or FEASIBLE_HOURS
    longest = timing.path_length(grid.total, [0, grid.total]).max()
    in_time = min(int(finished_by(timing, longest, 3600 * hours)), limits.FILAMENTS)
    given = request.filaments or (in_time if request.hours else None)

    trial = known or _trial(request, given, progress)
    filaments = trial.filaments if trial and (trial.passed or given is not None) else given
    most = in_time if given is None else given
    largest = _largest_error(request, most) if trial else None
    seconds = None
    if filaments is not None:
        with gathered_warnings():
            seconds = duration(without_memory(grid).copy(timing=timing), filaments)
    if trial and not (trial.passed and (given or trial.filaments <= in_time)):
        _warn_of_failure(request, trial, seconds, largest, most)
    _warn_of_overlap(timing)

    transit = float(timing.path_length(grid.total, grid.total / 2)) / timing.speed
    census, (width, height) = grid.layout.census(), footprint(grid, pitch)
    return Experiment(
        filaments=filaments,
        minutes=None if seconds is None else seconds / 60,
        junctions=sum(census.values()) - census[Role.ABSENT],
        width_um=width,
        height_um=height,
        on_chip=min(timing.feed_rate * transit, math.inf if filaments is None else filaments),
        frames_per_second=_FRAMES_PER_CHANNEL * timing.speed / min(timing.lengths),
        feed_rate_to_film=_LAUNCHES_PER_CHANNEL * timing.speed / max(timing.lengths),
        largest_pass_error=largest,
        sure_and_right=trial.sure_and_right if trial and filaments is not None else None,
        sure_and_wrong=trial.sure_and_wrong if trial and filaments is not None else None,
        runs=trial.runs if trial else 0,
        method=request.laboratory_method,
        hours=hours,
        pitch=pitch,
        timing=timing,
    )


def _pitch_and_timing(grid: Grid, pitch: float | None) -> tuple[float, Timing]:
    """Channels are one pitch long, unless the chip's timing has lengths of its own."""
    timing = grid.timing or Timing()
    pitch = pitch or (Timing.channel_length if timing.diagonal_length else timing.channel_length)
    if timing.lengths == Timing().lengths:
        timing = replace(timing, channel_length=pitch, diagonal_length=pitch)
    return pitch, timing


def _trial(request: Request, filaments: int | None, progress: Progress | None) -> Trial | None:
    """What `filaments` achieve, or without them the smallest number that is enough."""
    if request.needs_no_filament:
        return Trial(filaments or 0, 0, 1.0, 0.0, 0.0, True)
    if request.laboratory_method == "search":
        return _search_trial(request, request.grid, filaments)
    if request.grid.total > limits.EXPERIMENT_TOTAL:
        warn(
            f"no number of filaments is recommended above Z = {limits.EXPERIMENT_TOTAL:,}, as "
            f"reading simulated runs takes long: {argument('sure', 0.95)} with "
            f"{argument('method', request.laboratory_method)} does it all the same",
            "experiment-too-large",
        )
        return None
    if filaments == 0:
        return Trial(0, 0, 0.0, 0.0, 0.0, False)
    with request.trials(request.laboratory_method) as trials:
        if filaments is None:
            return trials.search(request.most_filaments, progress)
        trial = trials.trial(filaments, whole=True)
        return trial._replace(passed=trial.sure_and_right >= request.share)


def _search_trial(request: Request, grid: Grid, filaments: int | None) -> Trial:
    """A search needs so many filaments that even the rarest path of a solution would be seen."""
    rarest = least_probability(turn_table(grid), request.target) or 0.0
    needed = filaments_to_see(rarest, request.question.confidence)
    filaments = min(needed, limits.FILAMENTS) if filaments is None else filaments
    seen = -math.expm1(filaments * math.log1p(-min(rarest, 1 - 1e-16)))
    return Trial(filaments, 0, seen, 0.0, 0.0, filaments >= needed)


def _succeeds(request: Request, grid: Grid, filaments: int) -> bool:
    """Whether `filaments` or fewer would succeed on another chip."""
    if request.laboratory_method == "search":
        return _search_trial(request, grid, filaments).passed
    with replace(request, grid=grid).trials(request.laboratory_method) as trials:
        return trials.can_pass(filaments)


def _largest_error(request: Request, filaments: int) -> float | None:
    if request.own_physics or request.needs_no_filament:
        return None
    try:
        request.grid.require_plain_pass_junctions()
    except InputError:
        return None
    return last_passing_error(
        lambda error: _succeeds(request, request.grid.copy(pass_error=error), filaments),
        least=_NEGLIGIBLE_ERRORS / request.grid.total,
    )


def _warn_of_failure(
    request: Request, trial: Trial, seconds: float | None, largest: float | None, most: int
) -> None:
    hours = f"{request.hours or FEASIBLE_HOURS:g} h"
    if trial.passed:
        cause = f"the experiment would take {time_span(seconds or 0)}, which is more than {hours}"
    elif request.hours or request.filaments:
        share = percent(trial.sure_and_right)
        cause = f"with {trial.filaments:,} filaments, only {share} of experiments succeed"
    elif request.laboratory_method == "search":
        cause = "a search would need more than 10^12 filaments"
    else:
        cause = plans.never_sure(request, trial, request.laboratory_method)
    remedies: list[str | None] = []
    if largest is not None and largest < np.mean(request.grid.pass_error):
        remedies.append(f"a pass error of {largest:g} or less")
    if request.hours or request.filaments:
        remedies.append("another number of filaments")
    elif not request.own_physics:
        remedies.append(_smaller_problem(request, most))
    if trial.passed:
        remedies.append(f"a faster feed ({argument('feed_rate')})")
    within = "" if request.filaments else f" within {hours}"
    fix = ", or ".join(filter(None, remedies)) or "a smaller problem, or less loss"
    warn(f"{cause}. To succeed{within}, it needs {fix}", "no-feasible-experiment")


def _smaller_problem(request: Request, most: int) -> str | None:
    """A better order for a cover, or fewer values for a subset sum, whose order has no effect."""
    grid = request.grid
    settings = {name: getattr(grid, name) for name in PARAMETERS}
    if isinstance(design := grid.layout.design, CoverDesign):
        bits = range(len(design.universe))
        problem = ExactCover(
            [[bit for bit in bits if mask >> bit & 1] for mask in grid.values], bits
        )
        needed = _search_trial(request, reorder(problem, "frequency").grid(**settings), None)
        if needed.passed and needed.filaments <= most:
            order = argument("order", "frequency")
            return f"a better order of the cover ({order}), with {needed.filaments:,} filaments"
        return "fewer subsets"
    values, all_exits = (
        sorted(grid.values),
        replace(request, question=request.question.but(target=None)),
    )
    count = 1
    while grid.layout.is_plain and count + 1 < len(values):
        if not _succeeds(all_exits, Grid(values[: count + 1], **settings), most):
            break
        count += 1
    return f"fewer values, such as the smallest {count}" if count > 1 else None


def _warn_of_overlap(timing: Timing) -> None:
    spacing = timing.speed / timing.feed_rate
    if spacing < _SHORTEST_FILAMENT:
        warn(
            f"at {timing.feed_rate:g} filaments/s they enter {spacing:.2g} um apart on average, so "
            f"filaments of {_SHORTEST_FILAMENT:g} um or more must overlap and cannot be counted: "
            f"feed at most {timing.speed / _SHORTEST_FILAMENT:.2g} a second",
            "filaments-overlap",
        )
