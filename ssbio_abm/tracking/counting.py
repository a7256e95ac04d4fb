"""From the junctions at which tracks were seen to a tally.

A crossing counts only if the track was seen at the junction before it, at it and after it. What
lies in a gap is never filled in: that can be done where a filament went straight and not where it
turned, and so would hide errors.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ssbio_abm.analysis.tally import BACK, LOST, OUTCOMES, Tally
from ssbio_abm.description import Description
from ssbio_abm.device.grid import Grid
from ssbio_abm.errors import argument, warn
from ssbio_abm.reporting import crossings
from ssbio_abm.tracking.breaks import Breaks, Ends, with_clear_losses
from ssbio_abm.tracking.placement import Placement
from ssbio_abm.tracking.spots import Spots, Visits, firsts, lasts
from ssbio_abm.tracking.view import View

MET = "crossings made near another filament"
_FRAMES_SHOWN = 5  # This many frames are listed for the errors of a junction.
_PERIODS = 40  # The traffic over time is given for this many periods.
_MANY_BREAKS = 0.1  # If a smaller share of the tracks breaks, misplaced losses make no suspect.


class Speeds(NamedTuple):
    """The speeds of the tracks along their channels."""

    median: float
    mean: float
    standard_deviation: float
    unit: str


class Crowding(NamedTuple):
    """How many filaments were on the chip at once, and how many crossings that cost."""

    mean: float
    most: int
    left_out: float
    """The share of the crossings that were made near another filament, and are not counted."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Tracks(Tally):
    """The tally of a set of tracks, with an account of what went into it."""

    exits: np.ndarray = field(repr=False)
    """The tracks that were seen to reach each exit."""
    tracks: int
    """How many tracks, or pieces of one, gave a crossing."""
    gaps: int
    """How often a track was not seen at one or more junctions on its way."""
    mid_grid_starts: int
    breaks: int
    """The ends that are not losses, since one of the `mid_grid_starts` continues them."""
    dropped: dict[str, int] = field(default_factory=dict)
    """What was left out, by reason."""
    speeds: Speeds | None = None
    placement: Placement | None = None
    """For image coordinates: the refined `corners`, the `pitch` and the `noise`."""
    spots: Spots | None = field(default=None, repr=False)
    corners_found: bool = False
    """Whether the corners were found from the tracks, and not given."""
    crowding: Crowding | None = None
    """None if no clock tells which tracks were on the chip together."""
    time_unit: str = ""
    films: dict[str, "Tracks"] = field(default_factory=dict, repr=False)
    """If there are several films: the tracks of each, with its own `placement` and `spots`."""
    stays: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """For each track: its start and stop in time, whether it arrived, and its speed."""
    events: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """Each error and loss that is counted: row, column, entrance, outcome and frame."""
    view: View | None = field(default=None, repr=False)
    """Pictures of a single film, if its frames were read."""
    method: str = field(default="", repr=False)
    """For a report: how the crossings were found, if not from a tracker's tracks."""

    filmed: ClassVar[bool] = True

    @property
    def corners(self) -> str | None:
        """The refined corners of a single film, as the text that `read_tracks` takes."""
        return str(self.placement) if self.placement else None

    def position(self, row: int, column: int) -> tuple[float, float] | None:
        """The x and y of a junction in the image of a single film."""
        if not self.placement:
            return None
        x, y = self.placement.points(np.array([row - column, column])).tolist()
        return x, y

    def error_frames(self, row: int, column: int, event: str | None = None) -> list[float]:
        """A few frames, from all over a single film, in which a filament erred or was lost there.

        `event` is the way out to look for. They are times if the table has no frames.
        """
        if self.events.empty:
            return []
        here = self.events[(self.events["row"] == row) & (self.events["column"] == column)]
        here = here if event is None else here[here["outcome"] == OUTCOMES.index(event)]
        frames = np.unique(here["frame"].dropna())
        chosen = np.linspace(0, len(frames) - 1, min(len(frames), _FRAMES_SHOWN)).astype(int)
        return [int(frame) if frame % 1 == 0 else frame for frame in frames[chosen].tolist()]

    def sightings(self, row: int, column: int, event: str | None = None) -> list[dict[str, Any]]:
        """Where to look at a junction: for each film its name, x, y and `error_frames`."""
        films: dict[Any, Tracks] = self.films or {None: self}
        return [
            {"film": name, "x": at[0], "y": at[1], "frames": film.error_frames(row, column, event)}
            for name, film in films.items()
            if (at := film.position(row, column))
        ]

    def traffic(self) -> pd.DataFrame:
        """For periods of each film: their middle time, the mean `on_chip`, and those `arrived`."""
        if self.films:
            return pd.concat(
                [film.traffic().assign(film=name) for name, film in self.films.items()],
                ignore_index=True,
            )
        if not self.crowding:
            return pd.DataFrame(columns=["film", "time", "on_chip", "arrived"])
        start, stop, arrived = (self.stays[key].to_numpy() for key in ("start", "stop", "arrived"))
        edges = np.linspace(start.min(), stop.max(), _PERIODS + 1)
        spent = [(np.clip(edge, start, stop) - start).sum() for edge in edges]
        columns = {"film": None, "time": (edges[1:] + edges[:-1]) / 2}
        columns["on_chip"] = np.diff(spent) / np.diff(edges)
        columns["arrived"] = np.histogram(stop, edges, weights=1 * arrived)[0]
        return pd.DataFrame(columns)

    def exit_counts(self, total: int) -> np.ndarray:
        """The tracks that reached each exit of their grid, which has `total` rows."""
        return self.exits.copy()

    def _description_(self) -> Description:
        return crossings.tracks(self)


def counted(
    visits: Visits,
    ends: Ends,
    breaks: Breaks,
    grid: Grid,
    open_ends: bool,
    *,
    speeds: np.ndarray,
    units: tuple[str, str],
    frames: np.ndarray,
    met: np.ndarray | None = None,
    riders: np.ndarray | None = None,
    hidden: np.ndarray | int = 0,
) -> Tracks:
    """Count the crossings that were seen. With `open_ends`, no end of a track is a loss.

    `speeds` are by track, in `units` of length and time. `frames` are by visit, and so is `met`,
    which marks the visits to leave out, or is None if the tracks share no clock. `riders` counts
    the other filaments in each track's last spot, which reach its exit too. `hidden` counts the
    other filaments in the spot of each visit.
    """
    tracks, rows, columns = visits
    last, turns = lasts(tracks), np.diff(columns, append=0)
    goes_on = ~last & (np.diff(rows, append=0) == 1) & (turns >= 0) & (turns <= 1)
    came_in = np.roll(goes_on, 1)
    entrances, outcomes = np.roll(turns, 1) * came_in, np.where(goes_on, turns, LOST)
    turned = last & ends.turned[tracks]
    lost = last & ~(ends.turned | ends.cut | breaks.before)[tracks] & (not open_ends)
    outcomes[turned] = BACK
    seen = (came_in | (rows == 0)) & (rows < grid.total) & (goes_on | lost | turned)
    near = np.zeros_like(seen) if met is None else seen & met
    at, left_out = np.flatnonzero(seen & ~near), int(near.sum())
    crossings = {"row": rows, "column": columns, "entrance": entrances, "outcome": outcomes}
    crossings = {name: part[at] for name, part in crossings.items()}
    tally = Tally.of_crossings(*crossings.values(), loss_recorded=not open_ends)
    tally = tally.with_left_out(rows, columns, entrances, near * (1 + hidden))
    amiss = np.where(goes_on[at], grid.is_wrong_turn(*crossings.values()), lost[at])
    if breaks.blur or breaks.before.any():
        tally = with_clear_losses(tally, breaks, grid.total)
    late = (ends.starts[:, 0] >= 1) & (np.bincount(tracks, minlength=len(ends.starts)) > 0)
    arrived, used = (rows == grid.total) & ~firsts(tracks), tracks[last]
    times = {"start": ends.starts[used, 2], "stop": ends.stops[used, 2]}
    stays = pd.DataFrame(times | {"arrived": arrived[last], "speed": speeds[used]})
    exits = np.repeat(columns[arrived], 1 if riders is None else 1 + riders[tracks[arrived]])
    result = Tracks(
        **vars(tally),
        exits=np.bincount(exits, minlength=grid.total + 1),
        tracks=int(firsts(tracks[seen]).sum()),
        gaps=int((~last & ~goes_on).sum()),
        mid_grid_starts=int((late | breaks.after).sum()),
        breaks=int(breaks.before.sum()),
        dropped={MET: left_out} if left_out else {},
        speeds=speeds_of(stays["speed"], "/".join(units)),
        crowding=None if met is None else _crowding(stays, left_out / max(seen.sum(), 1)),
        time_unit=units[1],
        stays=stays,
        events=pd.DataFrame(crossings | {"frame": frames[at]})[amiss],
    )
    _warn_of_ends(result, open_ends, timed=bool(ends.starts[:, 2].any()))
    return result


def speeds_of(speeds: pd.Series, unit: str) -> Speeds | None:
    """None if no track's speed is known."""
    if speeds.isna().all():
        return None
    return Speeds(float(speeds.median()), float(speeds.mean()), float(speeds.std(ddof=0)), unit)


def _crowding(stays: pd.DataFrame, left_out: float) -> Crowding | None:
    start, stop = np.sort(stays["start"]), np.sort(stays["stop"])
    if not (stop > start).any():
        return None
    at_once = np.arange(1, len(start) + 1) - np.searchsorted(stop, start)
    mean = (stop - start).sum() / (stop[-1] - start[0])
    return Crowding(float(mean), int(at_once.max()), float(left_out))


def _warn_of_ends(result: Tracks, open_ends: bool, timed: bool) -> None:
    if result.gaps:
        warn(
            f"the tracks skip one or more junctions {result.gaps:,} times. The crossings in and "
            "beside these gaps are left out",
            "gaps",
        )
    if u_turns := result.u_turns.sum():
        warn(
            f"{u_turns:,} filaments turned back, and count as neither errors nor losses", "u-turns"
        )
    if not result.mid_grid_starts or open_ends:
        return
    starts = f"{result.mid_grid_starts:,} tracks start in mid-grid"
    lost = bool(result.counts[:, LOST].any())
    if result.breaks:
        text = f"{starts}. {result.breaks:,} ends just before them are not counted as losses"
        if lost and not timed and result.breaks > _MANY_BREAKS * result.tracks:
            text += ". With no times, a loss may be put at the wrong junction and make it suspect"
        warn(text, "breaks")
    elif lost:
        warn(
            f"{starts}. If the tracker broke them off, the loss is too high: use "
            f"{argument('open_ends', True)}",
            "mid-grid-starts",
        )
