"""What a tracker records: positions in the image, frame by frame, or nodes of the grid."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Spots:
    """The linked spots of a film, sorted by track and time."""

    tracks: np.ndarray
    points: np.ndarray
    """By [spot, axis]: x and y."""
    times: np.ndarray | None
    """In `time_unit`. None if only the order of a track's spots is known."""
    length_unit: str = ""
    time_unit: str = ""
    dropped: dict[str, int] = field(default_factory=dict)
    """How many rows of the table are not among these, by reason."""
    headers: dict[str, str] = field(default_factory=dict)

    @classmethod
    def in_order(
        cls,
        tracks: np.ndarray,
        points: np.ndarray,
        times: np.ndarray | None,
        units: tuple[str, str],
        headers: dict[str, str],
    ) -> Self:
        """Sort the rows of a table. A negative track marks a spot that was not linked."""
        known = np.isfinite(points).all(axis=1) & (times is None or np.isfinite(times))
        kept = np.flatnonzero(known & (tracks >= 0))
        kept = kept[np.lexsort((kept if times is None else times[kept], tracks[kept]))]
        dropped = {
            "spots in no track": int((known & (tracks < 0)).sum()),
            "rows with no position or time": int((~known).sum()),
        }
        times = None if times is None else times[kept]
        return cls(tracks[kept], points[kept], times, *units, dropped, headers)


class Visits(NamedTuple):
    """The nodes at which tracks were seen, sorted by track and row."""

    tracks: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    def of(self, tracks: np.ndarray) -> "Visits":
        """Those of some `tracks`, which are sorted and get new numbers from 0."""
        kept = np.isin(self.tracks, tracks)
        return Visits(
            np.searchsorted(tracks, self.tracks[kept]), self.rows[kept], self.columns[kept]
        )


def firsts(tracks: np.ndarray) -> np.ndarray:
    """Which entries of a sorted array of track numbers begin their track."""
    return np.append(True, tracks[1:] != tracks[:-1])[: len(tracks)]


def lasts(tracks: np.ndarray) -> np.ndarray:
    """Which entries of a sorted array of track numbers end their track."""
    return np.append(tracks[1:] != tracks[:-1], True)[: len(tracks)]


def by_track(values: np.ndarray, tracks: np.ndarray, how: str) -> np.ndarray:
    """For each entry, a figure of its track, such as the ``median`` or the ``cummax`` so far."""
    return pd.Series(values).groupby(tracks, sort=False).transform(how).to_numpy()


def turning_back(rows: np.ndarray, tracks: np.ndarray, slack: float) -> np.ndarray:
    """Which entries come after a U-turn: a peak from which the track fell by over `slack` rows."""
    peak = by_track(rows, tracks, "cummax")
    fallen = by_track(rows < peak - slack, tracks, "cummax")
    if not fallen.any():
        return fallen
    climb = np.cumsum(firsts(tracks) | (np.diff(peak, prepend=0) > 0))
    at_peak = firsts(climb)
    return fallen | (by_track(fallen, climb, "max") & ~at_peak)
