"""A run with its read-out, and what its paths add to that."""

from dataclasses import dataclass, field, replace

from ssbio_abm.analysis.counts import Observed, observed
from ssbio_abm.analysis.readout import Reader, ReadOut
from ssbio_abm.analysis.solving.witness import Search
from ssbio_abm.description import Description, Displayed
from ssbio_abm.errors import warn
from ssbio_abm.reporting import reading
from ssbio_abm.simulation.run import Run


@dataclass(frozen=True, eq=False)
class Solution(Displayed):
    """A run and what it says."""

    run: Run
    read_out: ReadOut
    subset: tuple[int, ...] | None = None
    """The values chosen by a filament that reached the target without an error."""
    remarks: tuple[str, ...] = field(default=(), repr=False)
    search: Search | None = field(default=None, repr=False)
    """The search for a witness, if that gave the answer."""

    @property
    def sums(self) -> list[int]:
        """The exits that were called sums."""
        return self.read_out.sums

    @property
    def answer(self) -> str | None:
        """For a target: ``yes``, ``no``, or ``inconclusive``."""
        return self.read_out.answer

    @property
    def certainty(self) -> float | None:
        """The probability, given the counts, that every call is right."""
        return self.read_out.certainty

    @property
    def target_certainty(self) -> float | None:
        """The probability that the call at the target is right; 1 if a path proves it."""
        return self.read_out.target_certainty

    def _description_(self) -> Description:
        return reading.solution(self)


def judged(run: Run, reader: Reader) -> Solution:
    """The read-out of `run`, with what its paths say of the target."""
    result, target = reader.read(observed(reader.grid, run)), reader.question.target
    if target is None or target > reader.grid.total:
        return Solution(run, result)
    called = result.counts[target] >= result.thresholds[target]
    if run.correct[target]:
        if not called:
            warn(
                f"exit {target} is below its threshold, but a filament's path proves it a sum",
                "path-proves",
            )
        proven = replace(result, answer="yes", target_confidence=1.0, target_certainty=1.0)
        return Solution(run, proven, run.subset(target))
    if not called:
        return Solution(run, result)
    warn(f"exit {target} is called a sum, but no filament got there without an error", "no-witness")
    unsure = replace(result, answer="inconclusive", target_confidence=0.0, target_certainty=0.0)
    return Solution(run, unsure)


def ruled_out_by_paths(solution: Solution, reader: Reader) -> Solution:
    """Where the counts stay in doubt, the filaments that did not err may still say no."""
    run, question = solution.run, reader.question.but(method="exact", discard_errors=True)
    if solution.answer != "inconclusive" or run.grid.with_memory() or run.dependence:
        return solution
    correct = Observed(run.correct, run.filaments, discard_errors=True)
    traced = Reader(reader.grid, question).read(correct)
    if traced.answer != "no":
        return solution
    warn(
        f"the counts leave exit {question.target} in doubt: the no rests on the paths, as all "
        "there erred",
        "no-by-paths",
    )
    names = ("answer", "target_confidence", "target_certainty")
    result = replace(solution.read_out, **{name: getattr(traced, name) for name in names})
    return Solution(run, result)
