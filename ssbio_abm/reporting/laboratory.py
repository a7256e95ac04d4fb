"""An analysis of laboratory data: its sources, its runs, its answer and its suspects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ssbio_abm.description import Bar, Description, Table, attributes, window
from ssbio_abm.errors import argument
from ssbio_abm.notation import certainty_text, listing, p_statement
from ssbio_abm.reporting import audits, crossings, designs, fits, reading

if TYPE_CHECKING:
    from ssbio_abm.device.grid import Grid

NO_EXITS = "These data hold no exits, so there are no sums to read."

_SUMS_OF_A_RUN, _UNUSED_SHOWN = 8, 12
_NO_READ_OUT = dict.fromkeys(("sums", "counts", "thresholds", "confidence", "certainty", "method"))


def analysis(result: Any) -> Description:
    pooled = None if result.runs is None else "All runs together:"
    return origin(result).add(
        runs(result), pooled, answer(result), fitted(result), suspects(result)
    )


def origin(result: Any) -> Description:
    """The chip, which columns were read, and what became of the tracks."""
    description = _table(result.grid, result.table)
    if result.run:
        description.title += f"; {reading.simulated(result.run)}"
    elif result.origin != "measured":
        description.title += f"; {result.origin} data"
    if result.tally and result.tally.headers:
        kind = "tracks" if crossings.is_filmed(result.tally) else "junctions"
        description.data["columns"][kind] = result.tally.headers
    return description.add(crossings.seen(result.tally), *left_out(result).parts)


def left_out(result: Any, numbers_too: bool = False) -> Description:
    """Sheets, exits and spots that were not used. Of a table's numbers, a warning tells too."""
    description, watched = Description(), (getattr(result, "read_out", None) or result)
    if result.table and result.table.passed_over:
        description.add(("sheets that hold no run", ", ".join(result.table.passed_over)))
    if numbers_too and result.table and (unused := result.table.unused):
        named = [f"{one}" + f" of {one.sheet}" * bool(one.sheet) for one in unused]
        description.add(("numbers that were not read", listing(named, _UNUSED_SHOWN, "; ")))
    if exits := getattr(watched, "watched", None):
        unwatched = sorted(set(range(result.grid.total + 1)) - set(exits))
        description.add(
            ("exits that were not watched", listing(unwatched, 12)) if unwatched else None
        )
    return description.add(*crossings.dropped(getattr(result, "tally", None)))


def _table(grid: Grid | None, table: Any) -> Description:
    """The chip, and the table of exits if there is one."""
    data: dict[str, Any] = {"values": grid and grid.values, "columns": {}}
    description = Description(
        str(grid.layout.design) if grid else "Sums from intensities", data=data
    )
    if table is None:
        return description
    what = f"{table.values.sum():,} filaments counted," if table.are_counts else "intensities"
    description.title += f"; {what} from {table.source}"
    description.data["columns"]["counts" if table.are_counts else "intensities"] = table.headers
    description.warnings += table.remarks
    description.add(unused=[one._asdict() for one in table.unused])
    return description.add(**attributes(table, "source watched passed_over"))


def runs(result: Any, blind: bool = False) -> Description:
    """Each run on its own, and whether they differ."""
    if result.runs is None:
        return Description(data={"runs": [], "comparison": None})
    frame = result.runs.drop(columns="counts")
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    sums, sure = ("blind_sums", "blind_certainty") if blind else ("sums", "certainty")
    rows = [
        (
            run["name"],
            f"{run['filaments']:,}",
            listing(run[sums], _SUMS_OF_A_RUN) or "none",
            "-" if run[sure] is None else certainty_text(run[sure]),
            *(fits.rounded(run["pass_error"], run["pass_error_interval"]) or "--"),
        )
        for run in records
    ]
    headers = (
        "run",
        "filaments",
        "sums" + ", read blind" * blind,
        "certainty",
        "pass error",
        "95 % interval",
    )
    description = Description().add(
        Table(headers, rows, left=(0, 2)), runs=records, comparison=None
    )
    if found := result.comparison:
        description.add(comparison(found, len(rows)), comparison=found._asdict())
    return description


def comparison(found: Any, runs: int) -> str:
    """Which run stands out, and by how much."""
    low, high = found.ratio_interval
    span = f"{low:.3g} times or more" if high is None else f"{low:.3g} to {high:.3g}"
    others = "the other run" if runs == 2 else "the other runs"
    size = f"has {found.ratio or 0:.3g} times the error of {others}"
    size = size if found.ratio is not None else f"has more errors than {others}"
    lead = " stands out most, and" if found.differ else " lies furthest off, and"
    test = p_statement(found.p_value) + ", above 0.01" * (not found.differ)
    return (
        f"The runs {'differ' if found.differ else 'do not clearly differ'} in their pass error "
        f"({test}): {found.run}{lead * (runs > 2)} {size} (95 % interval {span})."
    )


def answer(result: Any) -> Description:
    """The read-out under the fitted chip, and beside it the blind one."""
    read, blind = result.read_out, result.blind
    description = Description(data=_NO_READ_OUT | {"blind": None})
    if read is None:
        return description.add(NO_EXITS)
    description.add(reading.read_out(read))
    if blind is None:
        return description
    keys = "sums certainty" + " answer target_certainty" * (blind.target is not None)
    description.add(blind=attributes(blind, keys))
    return description.add(
        None if read.method == "blind" else second_reading("read blind", blind, read)
    )


def second_reading(label: str, second: Any, first: Any) -> Description:
    """One of the blind and the fitted reading, after the other."""
    differing = sorted(set(first.sums) ^ set(second.sums))
    sums = f"the sums {reading.sums(second.sums)}" if differing else "the same sums"
    if second.certainty is not None:
        sums += f", with a certainty of {certainty_text(second.certainty)}"
    if second.answer != first.answer:
        sums += f"; for the target, {second.answer}"
    blind, known = sorted((first, second), key=lambda read: read.method != "blind")
    return Description().add(
        (label, sums),
        "Only the blind reading shows what the chip computed, and it suspects a fault."
        if not differing and blind.senseless and not known.senseless
        else None,
        f"The two readings differ, at exit{'s' * (len(differing) > 1)} {listing(differing, 12)}. "
        "Only the blind one shows what the chip computed: the other knows the values."
        if differing
        else None,
    )


def fitted(result: Any) -> Description:
    """The fitted settings, how well they fit, and what they assume."""
    description = fits.parameters(result.estimates, result.held, result.p_value, result.caveats)
    if crossings.is_filmed(result.tally) and description.data.get("loss"):
        description.add(
            "Tracks that end in mid-grid count as lost; if they left the view, say "
            f"{argument('open_ends', True)}."
        )
    return description


def suspects(result: Any) -> Description:
    """The junctions that stand out, and the chip with their own values."""
    if not result.junctions:
        return Description()
    description = audits.suspects(result.junctions.junctions)
    for number, suspect in enumerate(
        description.data["suspects"] if crossings.is_filmed(result.tally) else ()
    ):
        place = suspect["row"], suspect["column"]
        sightings = result.tally.sightings(*place, suspect["event"])  # type: ignore[union-attr]
        if sightings:
            suspect |= sightings[0] | {"films": sightings}
        if number < audits.SUSPECTS_SHOWN:
            description.add(*((f"look at {place}", crossings.sighting(**one)) for one in sightings))
    if description.data["suspects"]:
        apart = "; it keeps the suspects apart, which the pooled estimates do not"
        description.add(("the fitted chip", designs.settings(result.grid) + apart))
    return description


def intensities(result: Any) -> Description:
    description = _table(result.grid, result.table).add(left_out(result))
    values, target = result.intensities, result.target
    exits, note = window(len(values), result.sums[0] if target is None else target)
    if shown := [exit for exit in exits if result.watched is None or exit in result.watched]:
        rows = [(e, f"{values[e]:.4g}", "sum" if e in result.sums else "-") for e in shown]
        bars = [Bar(max(values[exit], 0), note="target" * (exit == target)) for exit in shown]
        description.add(Table(("exit", "intensity", "call"), rows, (2,), bars, note))
    description.add(
        ("sums", reading.sums(result.sums)),
        "Any threshold from {:.4g} to {:.4g} gives these sums.".format(*result.band),
        **_NO_READ_OUT | attributes(result, "sums intensities"),
        threshold_band=result.band,
    )
    if target is not None:
        description.add((f"target {target}", str(result.answer)), target_certainty=None)
        description.add(**attributes(result, "target answer"))
    return description.add("No certainty can be given, as nothing was counted.")
