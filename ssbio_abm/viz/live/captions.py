"""What the page says in words. Whatever names the problem comes from the design."""

import numpy as np

from ssbio_abm.analysis.auditing import Audit
from ssbio_abm.analysis.path_audit import audit_path
from ssbio_abm.analysis.readout import ReadOut
from ssbio_abm.analysis.solving import Solution
from ssbio_abm.device.grid import Position
from ssbio_abm.device.junctions import Junction, turn_matrix
from ssbio_abm.device.roles import Role
from ssbio_abm.device.table import losses
from ssbio_abm.notation import listing, percent, time_span
from ssbio_abm.simulation.paths import Path
from ssbio_abm.viz.live.page_model import PageModel
from ssbio_abm.viz.live.setup import CONFIDENCE, Setup

ROLES = {
    Role.PASS: "goes straight on, unless it errs",
    Role.SPLIT: "either way, by chance",
    Role.RESET: "always down",
    Role.FORCE: "always diagonally",
    Role.ONE_SIDED_SPLIT: "splits only those from above",
    Role.ABSENT: "loses every filament",
}
_ENTRANCES = ("From above", "From the left")
_OUTCOMES = ("down", "diagonally", "lost")


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


def about(setup: Setup) -> str:
    design = setup.grid.layout.design
    return (
        "Filaments enter at the top, and choose a way at each split junction. One that makes no "
        f"error leaves at an exit that is {design.answer}. The others add noise, so an exit is "
        "called one only when its bar reaches the threshold."
    )


def question(setup: Setup, target: int | None) -> str:
    design = setup.grid.layout.design
    return f"Which exits are {design.answers}?" if target is None else design.question(target)


def plan(setup: Setup) -> str:
    number = len(setup.grid.replaced)
    kept = f" Junctions that keep figures of their own, whatever is typed here: {number:,}."
    return _plan(setup) + (kept if number else "")


def _plan(setup: Setup) -> str:
    whose = "the healthy design" if setup.grid.replaced and not setup.knows_faults else "this chip"
    if setup.planned is None:
        return f"No practical number of filaments is enough to read every exit of {whose}."
    level = f"a confidence of {percent(CONFIDENCE)}"
    words = f"The plan for {whose} is {setup.planned:,} filaments, for {level}."
    if setup.filaments is None and setup.launches < setup.planned:
        return f"{words} The page runs {setup.launches:,} at most."
    return words


def progress(model: PageModel) -> str:
    born = f"{model.born:,} born, " if model.born else ""
    moving = model.launched + model.born - model.exited - model.lost
    return (
        f"{model.launched:,} of {model.filaments:,} filaments launched, {born}{moving:,} moving, "
        f"{model.exited:,} exited, {model.lost:,} lost."
    )


def clock(model: PageModel) -> str:
    return time_span(model.clock) if model.grid.timing else f"Step {model.clock:.0f}"


def verdict(model: PageModel, solution: Solution | None) -> dict[str, str]:
    """The `answer`, any `proof` of it, its `grounds` in the counts, and how far to `trust` them."""
    if solution is None:
        waiting = "No filament has reached an exit" + (" yet." if model.running else ".")
        if model.exited:
            waiting = "The reading waits for the filaments that were launched first."
        return {"answer": "", "grounds": waiting}
    result, design = solution.read_out, model.grid.layout.design
    sums = listing(result.sums, 16) or "none"
    sums += f" ({len(result.sums)} in all)" if len(result.sums) > 16 else ""
    if result.target is None:
        return {"answer": sums, "trust": _trust(solution, model)}
    answer = (result.answer or "").capitalize()
    if result.answer == "inconclusive" and model.running:
        answer = "Not sure yet"
    grounds = f"{'So far the' if model.running else 'The'} {design.answers} read: {sums}."
    words = {"answer": answer, "grounds": grounds, "trust": _trust(solution, model)}
    if solution.subset is not None:
        words["proof"] = f"A filament proves it: it chose {design.explain(solution.subset)}."
    elif _is_proven(solution):
        words["proof"] = f"The last exit is {model.grid.total}."
    return words


def _is_proven(solution: Solution) -> bool:
    """By a path, or since there is no such exit."""
    return solution.subset is not None or (solution.read_out.target or 0) > solution.run.grid.total


def _trust(solution: Solution, model: PageModel) -> str:
    result = solution.read_out
    if result.certainty is None and not solution.run.dependence:
        return "No certainty is given: the counts do not fit, and a junction has memory."
    if result.certainty is None:
        return (
            "No certainty is given: it assumes independent, memoryless filaments, but "
            f"these are of the class {solution.run.filament_class}."
        )
    whole = f"{percent(result.certainty)} that every exit is called right"
    counts = "the counts so far" if model.running else "these counts"
    if result.target is None or _is_proven(solution):
        sentences = [f"Certainty, given {counts}: {whole}."]
    else:
        # The paths may have lowered the target's figure, and a part cannot be less sure than all.
        sure, called = result.target_certainty or 0, "yes" if result.target in result.sums else "no"
        beside = f", and {whole}" if result.certainty <= sure else ""
        sentences = [f"Certainty, given {counts}: {percent(sure)} for {called}{beside}."]
    if result.doubtful:
        sentences.append(f"Doubtful exits: {listing(result.doubtful, 10)}.")
    if not (result.fits or model.running):
        sentences.append("The counts do not fit the chip that the reader expects.")
    if model.setup.knows_faults and model.grid.with_memory():
        sentences.append("The reader cannot know the junctions with memory.")
    return " ".join(sentences)


def certainty(solution: Solution, figure: float | None) -> str:
    """What stands beside the meter."""
    if _is_proven(solution):
        return "proven"
    return "" if figure is None else f"{percent(figure)} certain"


def harm(setup: Setup, result: ReadOut, misread: list[int]) -> str:
    """The calls of a finished run, held against what the design's exits really are."""
    if not misread:
        return f"Every exit was called right{', despite the faults' * bool(setup.grid.replaced)}."
    missed = [exit for exit in misread if exit not in result.sums]
    false = [exit for exit in misread if exit in result.sums]
    parts = [f"it misses {listing(missed, 10)}"] if missed else []
    if false:
        parts.append(f"it wrongly counts {listing(false, 10)}")
    return (
        f"The reading of the {setup.grid.layout.design.answers} is wrong: {', and '.join(parts)}."
    )


def audit(setup: Setup, result: Audit) -> str:
    return " ".join([_finding(setup, result), *map(sentence, result.remarks)])


def _finding(setup: Setup, result: Audit) -> str:
    chip = "the chip as it is" if setup.knows_faults else "the healthy design"
    if result.passed:
        return f"The audit finds the paths true to {chip}, and suspects no junction."
    if not result.suspects or result.junctions is None:
        return f"The audit finds that the run departs from {chip}, but singles out no junction."
    worst = result.junctions.iloc[0]
    did = {"down": "went down", "diagonal": "went diagonally", "lost": "were lost"}[worst["event"]]
    side = _ENTRANCES[worst["entrance"] == "diagonal"].lower()
    return (
        f"The audit suspects {listing(result.suspects, 6)}. At {result.suspects[0]}, "
        f"{worst['seen']:,} of {worst['filaments']:,} filaments {side} {did}, where {chip} "
        f"would give {worst['expected']:,.1f}."
    )


def junction(model: PageModel, position: Position, counts: np.ndarray) -> list[str]:
    """A heading, and a line for each entrance. `counts` are by [entrance, outcome]."""
    grid, placed = model.grid, model.grid[position]
    role = grid.layout.role_at(*position)
    lines = [f"{role.word.capitalize()} junction {position}"]
    if position in grid.replaced:
        built_in = type(placed).__module__ == Junction.__module__
        lines[0] += ", not as designed" if built_in else f", replaced by {type(placed).__name__}"
    for entrance, name in enumerate(_ENTRANCES):
        outcomes = [
            word + (" (an error)" if grid.is_wrong_turn(*position, entrance, turn) else "")
            for turn, word in enumerate(_OUTCOMES[:2])
        ]
        rates = "it decides by its memory"
        if not placed.has_memory:
            turns = np.array(turn_matrix(placed)[entrance])
            shares = zip([*turns, losses(turns)], [*outcomes, "lost"], strict=True)
            rates = ", ".join(f"{100 * share:.3g} % {word}" for share, word in shares if share)
        taken = zip(counts[entrance], _OUTCOMES, strict=True)
        seen = ", ".join(f"{number:,} {word}" for number, word in taken if number)
        lines.append(f"{name}: {rates}. Counted: {seen or 'none yet'}.")
    return lines


def story(model: PageModel, number: int, path: Path | None) -> str:
    """What one filament has done."""
    if path is None:
        return f"Filament {number} has not been launched."
    if model.collector.finished[number]:
        told = str(audit_path(path, model.setup.chip)).replace("\n", " ")
    else:
        errors = f"It erred at {listing(path.errors, 10)}." if path.errors else "No error so far."
        told = f"On its way to {path.nodes[-1]}. {errors}"
    return f"Filament {number}: {told}"
