"""The passages that several commands print."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ssbio_abm.cli.report import Bar, bar_chart, table
from ssbio_abm.notation import listing, percent

if TYPE_CHECKING:
    import pandas as pd

    from ssbio_abm.analysis.readout import ReadOut
    from ssbio_abm.device.grid import Grid

_ALL_EXITS = 25  # up to this many, a chart shows them all
_WINDOW = 11
_SUSPECTS_SHOWN = 8


def title(grid: Grid) -> str:
    return str(grid.layout.design)


def describe(grid: Grid) -> str:
    def shown(value: float | tuple[float, float]) -> str:
        return "{:.4g}/{:.4g}".format(*value) if isinstance(value, tuple) else f"{value:.4g}"

    parts = [title(grid), f"pass error {shown(grid.pass_error)}"]
    for name, usual in (("split_ratio", 0.5), ("loss", 0), ("landing", 0)):
        if getattr(grid, name) != usual:
            parts.append(f"{name.replace('_', ' ')} {shown(getattr(grid, name))}")
    if grid.replaced:
        parts.append(f"{len(grid.replaced):,} replaced")
    return ", ".join(parts)


def window(exits: int, centre: int) -> tuple[range, list[str]]:
    """The exits that a chart shows, and a line that says so if they are not all."""
    if exits <= _ALL_EXITS:
        return range(exits), []
    first = min(max(centre - _WINDOW // 2, 0), exits - _WINDOW)
    last = first + _WINDOW - 1
    remark = f"Exits {first} to {last} of 0 to {exits - 1}; --json and --plot give all."
    return range(first, last + 1), [remark]


def chart(result: ReadOut) -> list[str]:
    """The counts as bars; of a large grid, those around the target or the middle sum."""
    counts, thresholds = result.counts, result.thresholds
    centre = result.target
    if centre is None or centre >= len(counts):
        centre = result.sums[len(result.sums) // 2] if result.sums else int(counts.argmax())
    exits, remark = window(len(counts), centre)
    rows: list[tuple[Any, ...]] = []
    bars, word = [], "sum" if result.answers == "sums" else "yes"
    for exit in exits:
        note = "target" if exit == result.target else ""
        if result.watched is not None and exit not in result.watched:
            rows.append((exit, "", "", "unwatched"))
            bars.append(Bar(0, note=note))
            continue
        call = word if counts[exit] >= thresholds[exit] else "-"
        rows.append((exit, counts[exit], thresholds[exit], call + "?" * (exit in result.doubtful)))
        bars.append(Bar(counts[exit], thresholds[exit], note))
    return [bar_chart(("exit", "count", "threshold", "call"), rows, bars, left=(3,)), *remark]


def sums_line(result: ReadOut) -> str:
    sums, name = result.sums, result.answers.capitalize()
    most = 70 // (len(str(sums[-1])) + 1) if sums else 0
    if len(sums) <= most:
        return f"{name}: {listing(sums, most) or 'none'}"
    return f"{name} ({len(sums):,}): {listing(sums, most * 5 // 6)}"


def target_line(result: ReadOut) -> str:
    """The answer for the target, and how sure it is."""
    line, total = f"Target {result.target}: {result.answer}", len(result.counts) - 1
    if result.target is not None and result.target > total:
        return f"{line}, it is above the total of {total}"
    if result.target_certainty is None:
        return line
    if result.answer == "inconclusive":
        return f"{line}, as its call has a certainty of only {percent(result.target_certainty)}"
    return f"{line}, with a certainty of {percent(result.target_certainty)}"


def certainty_lines(result: ReadOut, model: str = "") -> list[str]:
    """How sure this run is, which exits are in doubt, and what the design promises."""
    if result.certainty is None:
        return ["No certainty can be given, as these filaments need not have acted independently."]
    lines = [f"Certainty that every call is right, given these counts: {percent(result.certainty)}"]
    if len(result.senseless) == len(result.watched or result.counts):
        lines = ["No call is certain, as the counts make no sense for these values."]
    elif result.doubtful:
        lines.append(f"Doubtful exits (?): {listing(result.doubtful, 12)}")
    return [*lines, confidence_line(result, model)] if result.fits else lines


def confidence_line(result: ReadOut, model: str = "") -> str:
    """What the design promises for a run of this size, whatever its counts."""
    if not result.fits:
        return "No confidence can be given, as the counts do not fit the model."
    return f"Confidence that the design promises for such runs: {percent(result.confidence)}{model}"


def read_out_lines(result: ReadOut, model: str = "") -> list[str]:
    """The chart, the sums, the answer, and how sure they are."""
    target = [] if result.target is None else [target_line(result)]
    return [*chart(result), sums_line(result), *target, *certainty_lines(result, model)]


def read_out_data(result: ReadOut) -> dict[str, Any]:
    """The keys of a read-out in ``--json``."""
    names = ["sums", "counts", "thresholds", "method", "certainty", "doubtful"]
    if result.target is not None:
        names += ["target", "answer", "target_certainty", "target_confidence"]
    data = {name: getattr(result, name) for name in names}
    return data | {"confidence": result.confidence if result.fits else None}


def suspects_lines(ranking: pd.DataFrame) -> list[str]:
    suspects = ranking[ranking["suspect"]]
    if suspects.empty:
        return [f"No suspect among the {len(ranking):,} junctions that were entered."]
    rows = (
        (
            f"({s.row}, {s.column})",
            s.entrance,
            s.event,
            s.filaments,
            s.seen,
            f"{s.expected:.1f}",
            f"{s.p_value:.2g}" if s.p_value > 1e-300 else "<1e-300",
        )
        for s in suspects.head(_SUSPECTS_SHOWN).itertuples()
    )
    headers = ("junction", "entrance", "way out", "filaments", "seen", "expected", "p")
    more = len(suspects) - _SUSPECTS_SHOWN
    lines = ["Suspect junctions, worst first:", table(headers, rows, left=(0, 1, 2))]
    return lines + ([f"and {more:,} more; --json gives all."] if more > 0 else [])


def suspects_data(ranking: pd.DataFrame) -> list[dict[str, Any]]:
    return list(ranking[ranking["suspect"]].drop(columns="suspect").to_dict("records"))
