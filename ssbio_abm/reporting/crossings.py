"""What was seen at the junctions: tallies, and the tracks of films."""

from __future__ import annotations

from typing import Any

from ssbio_abm.description import Description, attributes
from ssbio_abm.notation import listing


def seen(counted: Any) -> Description:
    """What a file says of the junctions."""
    if counted is None or not (counted.headers or counted.call):
        return Description()
    told = _tracks(counted) if is_filmed(counted) else tally(counted)
    columns = ", in the columns " * bool(counted.headers) + ", ".join(counted.headers.values())
    facts = (fact for fact in told.facts() if fact[1] != "0")
    return Description("", [told.title + columns, *facts], told.data, list(counted.remarks))


def tally(result: Any) -> Description:
    junctions = len(set(zip(result.rows.tolist(), result.columns.tolist(), strict=True)))
    crossings, lost = result.counts[:, :2].sum(), result.counts[:, 2].sum()
    return Description(f"{crossings:,} crossings of {junctions:,} junctions").add(
        ("lost", f"{lost:,}" if result.watched.any() else "not looked for"),
        ("U-turns", f"{result.u_turns.sum():,}"),
        crossings=crossings,
        u_turns=result.u_turns.sum(),
    )


def tracks(result: Any) -> Description:
    return _tracks(result).add(*dropped(result))


def _tracks(result: Any) -> Description:
    description = tally(result)
    description.title += f", from {result.tracks:,} tracks"
    description.title += f" in {len(result.films)} films" * bool(result.films)
    description.add(("gaps", f"{result.gaps:,}"), ("breaks", f"{result.breaks:,}"))
    if result.crowding:
        mean, most, share = result.crowding
        cost = f"; {100 * share:.2g} % of the crossings were too near another" * bool(share)
        description.add(
            ("on the chip at once", f"{mean:.3g} filaments, and {most:,} at most{cost}")
        )
    if result.speeds:
        median, mean, spread, unit = result.speeds
        text = f"median {median:.4g} {unit}, mean {mean:.4g}, standard deviation {spread:.4g}"
        description.add(("speed", text))
    for name, film in (result.films or {"": result}).items():
        if film.placement:
            how = "found from the tracks" if film.corners_found else "as refined"
            noise = f"the spots scatter by {100 * film.placement.noise:.1f} % of a channel's length"
            description.add(
                (f"corners{' of ' * bool(name)}{name}", f'"{film.corners}", {how}; {noise}')
            )
    films = [{"name": name} | _track_data(film) for name, film in result.films.items()]
    return description.add(tracks=_track_data(result) | {"films": films})


def _track_data(result: Any) -> dict[str, Any]:
    return attributes(result, "gaps mid_grid_starts breaks dropped corners_found") | {
        "used": result.tracks,
        "speeds": result.speeds and result.speeds._asdict(),
        "crowding": result.crowding and result.crowding._asdict(),
        "corners": result.placement and result.placement.corners,
        "noise": result.placement and result.placement.noise,
    }


def dropped(counted: Any) -> list[tuple[str, str]]:
    reasons = getattr(counted, "dropped", {})
    return [(f"left out, {reason}", f"{count:,}") for reason, count in reasons.items()]


def is_filmed(counted: Any) -> bool:
    return hasattr(counted, "tracks")


def sighting(film: str | None, x: float, y: float, frames: list[float]) -> str:
    where = f"x = {x:.5g}, y = {y:.5g}" + ("" if film is None else f" in {film}")
    return where + f", in the frames {listing(frames, separator=', ')}" * bool(frames)
