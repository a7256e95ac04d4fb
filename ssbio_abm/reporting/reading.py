"""Answers and how sure they are: read-outs, runs, solutions and searches."""

from __future__ import annotations

from typing import Any

from ssbio_abm.description import Bar, Description, Part, Table, attributes, window
from ssbio_abm.errors import argument, gathered_warnings
from ssbio_abm.notation import certainty_text, listing
from ssbio_abm.reporting import designs

MISFIT = "The counts do not fit the model of this chip."
_EXITS_SHOWN = 12
_ROOM_FOR_SUMS = 60  # characters


def read_out(result: Any, answer: str | None = None) -> Description:
    """`answer` is what to say of the target, if more is known than the counts tell."""
    title = f"Read-out of {result.counts.sum():,} filaments, {result.method} method"
    description = Description(
        title, [_chart(result), (result.answers, sums(result.sums))], _data(result)
    )
    if result.target is not None:
        description.add((f"target {result.target}", answer or target(result)))
    return description.add(*trust(result))


def sums(exits: list[int]) -> str:
    """As many as fit a line."""
    return listing(exits, _ROOM_FOR_SUMS // (len(str(exits[-1])) + 1)) if exits else "none"


def target(result: Any) -> str:
    """The answer for the target, and how sure it is."""
    total = len(result.counts) - 1
    if result.target is not None and result.target > total:
        return f"no, it is above the total of {total}"
    if result.target_certainty is None:
        return str(result.answer)
    sure = certainty_text(result.target_certainty)
    if result.answer == "inconclusive":
        return f"inconclusive, as its call has a certainty of only {sure}"
    return f"{result.answer}, with a certainty of {sure}"


def certainty(result: Any, short: bool = False) -> str:
    """The one number to quote."""
    if result.certainty is None:
        return "none can be given"  # a warning tells why
    given = "" if short else ", given these counts"
    return f"{certainty_text(result.certainty)} that every call is right{given}"


def trust(result: Any) -> list[Part]:
    """How sure the calls are, and which of them to look at."""
    parts: list[Part] = [("certainty", certainty(result))]
    if result.senseless and len(result.senseless) == len(result.watched or result.counts):
        chip = "so many values and this total" if result.method == "blind" else "these values"
        return [*parts, f"No call is certain, as no healthy chip of {chip} gives such counts."]
    for label, exits in (
        ("doubtful exits (?)", result.doubtful),
        ("thresholds moved by the other exits' counts (*)", result.overruled),
        ("exits that disagree with their mirror", result.unmirrored),
    ):
        if exits:
            parts.append((label, listing(exits, _EXITS_SHOWN)))
    return parts if result.fits or result.certainty is None else [*parts, MISFIT]


def _data(result: Any) -> dict[str, Any]:
    data = attributes(result, "sums counts thresholds method certainty fits")
    data |= attributes(result, "doubtful overruled unmirrored")
    if result.target is not None:
        data |= attributes(result, "target answer target_certainty target_confidence")
    return data | {"confidence": result.confidence if result.fits else None}


def _chart(result: Any) -> Table:
    """The counts as bars; of a large grid, those around the target or the middle sum."""
    counts, thresholds, centre = result.counts, result.thresholds, result.target
    if centre is None or centre >= len(counts):
        centre = result.sums[len(result.sums) // 2] if result.sums else int(counts.argmax())
    exits, note = window(len(counts), centre)
    rows: list[tuple[Any, ...]] = []
    bars, word = [], "sum" if result.answers == "sums" else "yes"
    for exit in exits:
        label = "target" * (exit == result.target)
        if result.watched is not None and exit not in result.watched:
            rows.append((exit, "", "", "unwatched"))
            bars.append(Bar(0, note=label))
            continue
        call = word if counts[exit] >= thresholds[exit] else "-"
        marks = "?" * (exit in result.doubtful) + "*" * (exit in result.overruled)
        rows.append((exit, counts[exit], thresholds[exit], call + marks))
        bars.append(Bar(counts[exit], thresholds[exit], label))
    return Table(("exit", "count", "threshold", "call"), rows, (3,), bars, note)


def run(result: Any) -> Description:
    counts = result.counts
    reached = counts.nonzero()[0]
    busiest = sorted(reached[(-counts[reached]).argsort(kind="stable")[:_EXITS_SHOWN]])
    facts = {
        "chip": repr(result.grid),
        "class": result.filament_class,
        **{fate: f"{n:,}" for fate, n in attributes(result, "born lost discarded").items() if n},
        "counted": f"{counts.sum():,}, of which {result.correct.sum():,} made no error",
        "counts by exit" if len(busiest) == len(reached) else "busiest exits": ", ".join(
            f"{exit}: {counts[exit]:,}" for exit in busiest
        ),
        "duration": result.duration and f"{result.duration:,.1f} s",
    }
    names = "counts correct erred lost discarded born filaments engine seed duration"
    return Description(
        simulated(result),
        [(label, text) for label, text in facts.items() if text],
        {"values": result.grid.values} | attributes(result, names),
    )


def simulated(result: Any) -> str:
    return f"{result.filaments:,} simulated filaments, {result.engine} engine, seed {result.seed}"


def _launch(result: Any, name_engine: bool) -> Description:
    """What was launched, how long it took, and what repeats it."""
    from ssbio_abm.device.memory import without_memory
    from ssbio_abm.theory.duration import duration

    description, grid = Description(), result.grid
    if result.duration:
        description = designs.timing(grid, result.duration, "took")
    elif grid.timing:
        with gathered_warnings():
            description = designs.timing(grid, duration(without_memory(grid), result.filaments))
    data = attributes(result, "lost discarded filaments engine seed")
    gone = "".join(f", {data[fate]:,} {fate}" for fate in ("lost", "discarded") if data[fate])
    engine = f"{argument('engine', result.engine)} " * name_engine
    return description.add(
        f"{result.filaments:,} simulated filaments{gone}, {result.engine} engine. "
        f"Repeat with {engine}{argument('seed', result.seed)}",
        **data,
    )


def solution(result: Any) -> Description:
    description, read = designs.chip(result.run.grid), result.read_out
    design = result.run.grid.layout.design
    if read.target is not None:
        description.add(subset=result.subset)
    if result.search:
        answer = verdict(result.search, proof(result))
        description.add((f"target {read.target}", answer), grounds(result.search), **_data(read))
    elif obstacle := result.answer == "no" and read.target == design.target and design.obstacle():
        description.add(read_out(read, f"no, as {obstacle}"))
    elif result.subset is not None:
        description.add(read_out(read, f"yes, {proof(result)}"))
    elif result.answer == "yes":
        description.add(
            read_out(read, "yes (the counts engine has no paths to show a subset from)")
        )
    else:
        description.add(read_out(read))
    return description.add(_launch(result.run, result.run.engine != "mesa" and not result.search))


def proof(result: Any) -> str:
    """What the filament chose that proves a yes."""
    layout, subset = result.run.grid.layout, result.subset or ()
    if not layout.is_plain:
        return f"a filament chose {layout.design.explain(subset)}" if result.subset else ""
    terms = " + ".join(map(str, subset)) or "the empty sum"
    return f"{result.read_out.target} = {terms}"


def search(result: Any, answer: tuple[str, str] | None = None) -> Description:
    """`answer` is the question and the witness in the problem's own terms."""
    grid = result.run.grid
    design = grid.layout.design
    chosen = "" if result.witness is None else f"a filament chose {design.explain(result.witness)}"
    census = {role.word: number for role, number in grid.layout.census().items() if number}
    roles = ", ".join(f"{number:,} {word}" for word, number in census.items())
    description = designs.chip(grid).add(
        f"{grid.total:,} row{'s' * (grid.total > 1)}; junctions by role: {roles}",
        None if answer else design.question(result.target),
        (answer[0], verdict(result, answer[1])) if answer else ("answer", verdict(result, chosen)),
        grounds(result),
        subset=result.witness,
        rows=grid.total,
        junctions=census,
    )
    description.slow_data = lambda: _data(result.read_out())
    launch = _launch(result.run, name_engine=False)
    return description.add(**launch.data) if result.obstacle else description.add(launch)


def verdict(found: Any, witness: str) -> str:
    """The answer, with the `witness` in words or with the confidence of a no."""
    if found.witness is not None:
        return f"yes, {witness}"
    if found.answer == "no" and not found.obstacle:
        return f"no, at a confidence of {certainty_text(found.confidence)}"
    return found.answer


def grounds(found: Any) -> Description:
    """What the answer of a search rests on, and beside it what the exact model knows."""
    data = attributes(found, "budget least_chance ruled_out obstacle exact_chance")
    description = Description("", [found.grounds], data)
    if found.answer == "inconclusive":
        description.add(f"The search stopped at its budget of {found.budget:,} filaments.")
    if data["exact_chance"] is not None and not found.obstacle:
        description.add(
            "Not part of the evidence: the exact model, which knows the answer, gives a witness "
            f"a chance of {data['exact_chance']:.6g}."
        )
    return description
