"""The page's words. What it says of a read-out comes from `reporting`."""

import numpy as np

from ssbio_abm.analysis.auditing import Audit
from ssbio_abm.analysis.auditing.path_audit import audit_path
from ssbio_abm.analysis.readout import ReadOut
from ssbio_abm.analysis.solving import Solution
from ssbio_abm.description import capital, line
from ssbio_abm.device.grid import Grid, Position
from ssbio_abm.device.junctions import Junction, turn_matrix
from ssbio_abm.device.roles import Role
from ssbio_abm.device.table import losses
from ssbio_abm.notation import certainty_text, listing, percent, time_span
from ssbio_abm.reporting import reading
from ssbio_abm.simulation.model import FilamentModel
from ssbio_abm.simulation.paths import Path
from ssbio_abm.viz.live.setup import CONFIDENCE, Setup
from ssbio_abm.viz.live.watch import Watch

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
    return f"{capital(clause)}."


def about(setup: Setup) -> list[str]:
    """For a first visitor: what this is, and what to try."""
    design = setup.grid.layout.design
    return [
        "This simulated chip computes with protein filaments, which enter at the top and choose a "
        "way at each split junction. One that makes no error leaves at an exit that is "
        f"{design.answer}, so the tall bars are the result.",
        "Try it: press Play, then choose a junction on a busy path, press Break, and play again.",
    ]


def question(setup: Setup, target: int | None) -> str:
    design = setup.grid.layout.design
    return f"Which exits are {design.answers}?" if target is None else design.question(target)


def plan(setup: Setup) -> str:
    number = len(setup.grid.replaced)
    kept = f" These fields do not apply to {number:,} changed junction{'s' * (number > 1)}."
    return _plan(setup) + (kept if number else "")


def _plan(setup: Setup) -> str:
    whose = "the healthy design" if setup.grid.replaced and not setup.knows_faults else "this chip"
    if setup.planned is None:
        return f"No practical number of filaments is enough to read every exit of {whose}."
    right = f"{percent(CONFIDENCE)} of the runs read every exit right"
    words = f"The plan for {whose} is {setup.planned:,} filaments, with which {right}."
    if setup.filaments is None and setup.launches < setup.planned:
        return f"{words} The page runs {setup.launches:,} at most."
    return words


def progress(model: FilamentModel) -> str:
    born = f"{model.collector.born:,} born, " if model.collector.born else ""
    moving = model.launched + model.collector.born - model.exited - model.lost
    return (
        f"{model.launched:,} of {model.filaments:,} filaments launched, {born}{moving:,} moving, "
        f"{model.exited:,} exited, {model.lost:,} lost."
    )


def clock(model: FilamentModel) -> str:
    return time_span(model.clock) if model.grid.timing else f"Step {model.clock:.0f}"


def verdict(watch: Watch, solution: Solution | None) -> dict[str, str]:
    """The `answer`, any `proof` of it, its `grounds` in the counts, and how far to `trust` them."""
    model = watch.model
    if solution is None:
        waiting = "No filament has reached an exit" + (" yet." if model.running else ".")
        if model.exited:
            waiting = "The reading waits for the filaments that were launched first."
        return {"answer": "", "grounds": waiting}
    result, design = solution.read_out, model.grid.layout.design
    sums = reading.sums(result.sums)
    trust = [line(part).rstrip(".") + "." for part in reading.trust(result)]
    if result.certainty is None and solution.run.dependence:
        trust.append(sentence(solution.run.dependence))
    elif model.grid.with_memory() and (result.certainty is None or watch.setup.knows_faults):
        trust.append("The reader cannot know the junctions with memory.")
    if result.target is None:
        return {"answer": sums, "trust": "\n".join(trust)}
    answer = (result.answer or "").capitalize()
    if result.answer == "inconclusive" and model.running:
        answer = "Not sure yet"
    grounds = reading.target(result)
    if solution.subset is not None:
        grounds = f"yes, {reading.proof(solution)}"
    return {
        "answer": answer,
        "proof": line((f"target {result.target}", f"{grounds}.")),
        "grounds": line((design.answers + " so far" * model.running, f"{sums}.")),
        "trust": "\n".join(trust),
    }


def meter(solution: Solution, certainty: float | None) -> str:
    """What stands beside the meter. A path proves a yes, and the total a no beyond it."""
    if solution.subset is not None or (solution.read_out.target or 0) > solution.run.grid.total:
        return "proven"
    return "" if certainty is None else f"{certainty_text(certainty)} certain"


def harm(setup: Setup, result: ReadOut, misread: list[int]) -> str:
    """The calls of a finished run, held against what the design's exits really are."""
    if not misread:
        return f"Every exit was called right{', despite the faults' * bool(setup.grid.replaced)}."
    missed = [exit for exit in misread if exit not in result.sums]
    false = [exit for exit in misread if exit in result.sums]
    parts = [f"it misses {listing(missed, 10, ', ')}"] if missed else []
    if false:
        parts.append(f"it wrongly counts {listing(false, 10, ', ')}")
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


def junction(grid: Grid, position: Position, counts: np.ndarray) -> list[str]:
    """A heading, and a line for each entrance. `counts` are by [entrance, outcome]."""
    placed, (row, column) = grid[position], position
    has_channel = column < row or not row, column > 0
    role = grid.layout.role_at(*position)
    lines = [f"{role.word.capitalize()} junction {position}"]
    if position in grid.replaced:
        built_in = type(placed).__module__ == Junction.__module__
        lines[0] += ", not as designed" if built_in else f", replaced by {type(placed).__name__}"
    for entrance, name in enumerate(_ENTRANCES):
        if not has_channel[entrance]:
            if not counts[entrance].any():
                continue
            name = f"Landed heading {_OUTCOMES[entrance]}"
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


def story(watch: Watch, number: int, path: Path | None) -> str:
    """What one filament has done."""
    if path is None:
        return f"Filament {number} has not been launched."
    if watch.model.collector.finished[number]:
        told = str(audit_path(path, watch.setup.chip)).replace("\n", " ")
    else:
        errors = f"It erred at {listing(path.errors, 10)}." if path.errors else "No error so far."
        told = f"On its way to {path.nodes[-1]}. {errors}"
    return f"Filament {number}: {told}"
