"""From spots in the image to crossings: clean the tracks, match them, and count."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ssbio_abm.analysis.tally import LOST
from ssbio_abm.device.grid import Grid
from ssbio_abm.errors import InputError, warn
from ssbio_abm.tracking.breaks import Ends, find_breaks
from ssbio_abm.tracking.counting import Tracks, counted, speeds_of
from ssbio_abm.tracking.matching import matched
from ssbio_abm.tracking.placement import Placement, misfit, placed
from ssbio_abm.tracking.spots import Spots, Visits, by_track, firsts, lasts, turning_back

# Lengths are shares of the shorter channel's.
_LEAST_NOISE = 0.06  # however precise the tracker, a filament may cut a corner
_MOST_NOISE = 0.12
_MARGIN = 0.3
_SHORTEST = 2.5  # rows, for a track that starts in mid-grid


@dataclass(frozen=True)
class _Trails:
    """Spots as steps on the grid, by track and time."""

    tracks: np.ndarray
    steps: np.ndarray
    times: np.ndarray
    final: np.ndarray
    """Whether the tracker's own track ends with this spot, before the film does."""

    def where(self, kept: np.ndarray) -> Self:
        tracks = np.cumsum(firsts(self.tracks[kept])) - 1
        return type(self)(tracks, self.steps[kept], self.times[kept], self.final[kept])

    def places(self, chosen: np.ndarray) -> np.ndarray:
        steps = self.steps[chosen]
        return np.column_stack([steps.sum(axis=1), steps[:, 1], self.times[chosen]])


def count_spots(spots: Spots, grid: Grid, corners: np.ndarray, open_ends: bool) -> Tracks:
    """Lay `grid` over the spots, and count the crossings that their tracks show."""
    _require_order(spots, Placement(corners, grid.total))
    placement = placed(spots, corners, grid.total)
    noise = max(placement.noise, _LEAST_NOISE)
    dropped = dict(spots.dropped)
    trails = _on_grid(spots, placement, dropped)
    trails, gaps = _cut_at_jumps(trails, placement, timed=spots.times is not None)

    stuck = _stuck(trails, placement, noise)
    back = _after_u_turn(trails, placement, noise)
    forward = ~stuck & ~back
    if not forward.any():
        raise misfit("no track moves between them", spots)
    turned = np.roll(back, -1)[forward]
    dropped["tracks that stand still"] = int((firsts(trails.tracks) & stuck).sum())
    backward = np.bincount(trails.tracks, back)[~stuck[firsts(trails.tracks)]]
    trails = trails.where(forward)
    visits, costs = matched(trails.tracks, trails.steps, gaps[forward], placement, noise)

    first, last = firsts(trails.tracks), lasts(trails.tracks)
    ends = Ends(trails.places(first), trails.places(last), turned[last], ~trails.final[last])
    sizes = np.bincount(trails.tracks)
    astray = np.bincount(trails.tracks, costs) > 1.5 * sizes + 5 * np.sqrt(2 * sizes)
    _check_astray(sizes[astray].sum() / sizes.sum(), spots)
    ends, sound = Ends(*(part[~astray] for part in ends)), np.flatnonzero(~astray)
    visits = visits.of(sound)
    breaks = find_breaks(visits, ends, grid)
    # Junk can fit a few channels by chance, so a short track must come from somewhere.
    advance = ends.stops[:, 0] - ends.starts[:, 0]
    used = sound[(advance >= _SHORTEST) | (ends.starts[:, 0] < 1) | (breaks.after & ~ends.turned)]
    dropped["tracks that follow no channels"] = int(astray.sum())
    dropped["tracks too short to judge"] = len(sound) - len(used)
    dropped["spots after a U-turn"] = int(backward[used].sum())
    kept = np.isin(sound, used)[visits.tracks]
    visits = Visits(*(part[kept] for part in visits))
    result = counted(visits, ends, breaks, grid, open_ends)
    _check(result, grid, spots, placement)

    lengths = (trails.steps[last] - trails.steps[first]) @ np.hypot(*placement.channels.T)
    durations = trails.times[last] - trails.times[first]
    used = used[lengths[used] > 2 * placement.pitch]
    unit = f"{spots.length_unit or 'image units'}/{spots.time_unit}"
    return replace(
        result,
        dropped={reason: count for reason, count in dropped.items() if count},
        speeds=speeds_of(lengths[used], durations[used], unit),
        placement=placement,
        spots=spots,
        headers=spots.headers,
    )


def _require_order(spots: Spots, placement: Placement) -> None:
    """Where no time puts a track's spots in order, they must not zigzag up and down the grid."""
    rises = np.diff(placement.steps(spots.points).sum(axis=1), prepend=0)
    untimed = ~firsts(spots.tracks)
    if spots.times is not None:
        # Spots of one time that lie far apart are two filaments, and the track is cut between them.
        untimed &= (np.diff(spots.times, prepend=0) == 0) & (np.abs(rises) < 3)
    rises[firsts(spots.tracks)] = 0
    zigzags = untimed & (np.abs(rises) > 0.7) & (rises * np.roll(rises, 1) < -0.5)
    if zigzags.mean() > 0.05:
        raise InputError(
            "the spots of each track are not in order, and no time tells them all apart: "
            "add a column 'frame' of numbers, or sort the rows by time"
        )


def _on_grid(spots: Spots, placement: Placement, dropped: dict[str, int]) -> _Trails:
    """Without the spots outside the grid, and single ones far off their track."""
    tracks, steps = spots.tracks, placement.steps(spots.points)
    before, after = np.roll(steps, 1, axis=0), np.roll(steps, -1, axis=0)
    nearest = np.minimum(placement.length(steps - before), placement.length(after - steps))
    stray = (nearest > 0.75 + placement.length(after - before)) & ~firsts(tracks) & ~lasts(tracks)
    inside = placement.covers(steps, _MARGIN)
    dropped["spots outside the grid"] = int((~inside & ~stray).sum())
    dropped["spots far off their track"] = int(stray.sum())
    if spots.times is None:
        return _Trails(tracks, steps, np.zeros(len(steps)), lasts(tracks)).where(inside & ~stray)
    final = lasts(tracks) & (spots.times < spots.times.max() - 1.5 * _frame(tracks, spots.times))
    return _Trails(tracks, steps, spots.times, final).where(inside & ~stray)


def _frame(tracks: np.ndarray, times: np.ndarray) -> float:
    """The usual time from one spot to the next."""
    waits = np.diff(times, prepend=0)[~firsts(tracks)]
    return float(np.median(waits[waits > 0])) if (waits > 0).any() else 1.0


def _cut_at_jumps(trails: _Trails, placement: Placement, timed: bool) -> tuple[_Trails, np.ndarray]:
    """Cut tracks where the tracker jumped to another filament, or one came round to start again.

    Also gives, for each spot, how far its filament would have gone since the spot before.
    """
    first = firsts(trails.tracks)
    moves = np.diff(trails.steps, axis=0, prepend=trails.steps[:1])
    gaps = lengths = placement.length(moves)
    if timed:
        waits = np.maximum(np.diff(trails.times, prepend=0), _frame(trails.tracks, trails.times))
        speeds = by_track(np.where(first, np.nan, lengths / waits), trails.tracks, "median")
        gaps = np.maximum(speeds * waits, lengths / 2)
        first |= lengths > 1 + 2 * speeds * waits
    first |= (moves.sum(axis=1) < -2) | (moves.min(axis=1) < -1) & (moves.max(axis=1) > 0.5)
    return replace(trails, tracks=np.cumsum(first) - 1), gaps


def _stuck(trails: _Trails, placement: Placement, noise: float) -> np.ndarray:
    """The spots of tracks that stay in one place for longer than a filament would."""
    tracks = trails.tracks
    centres = np.column_stack([by_track(step, tracks, "mean") for step in trails.steps.T])
    extents = by_track(placement.length(trails.steps - centres), tracks, "max")
    sizes, small = np.bincount(tracks)[tracks], extents < 0.25 + 4 * noise
    usual = np.median((sizes / (2 * extents + 1e-9))[~small]) if not small.all() else 0
    return small & (sizes > 2 * usual)


def _after_u_turn(trails: _Trails, placement: Placement, noise: float) -> np.ndarray:
    rows, tracks = trails.steps.sum(axis=1), trails.tracks
    smooth = np.median([np.roll(rows, 1), rows, np.roll(rows, -1)], axis=0)
    smooth = np.where(firsts(tracks) | lasts(tracks), rows, smooth)
    rows_per_pitch = placement.pitch * np.hypot(*np.linalg.inv(placement.channels).sum(axis=1))
    return turning_back(smooth, tracks, 6 * noise * rows_per_pitch)


def _check_astray(share: float, spots: Spots) -> None:
    if share > 0.7:
        raise misfit("most tracks follow no channels", spots)
    if share > 0.2:
        warn(
            f"{100 * share:.0f} % of the moving spots follow no channels: "
            "look at the grid over the tracks with --plot"
        )


def _check(result: Tracks, grid: Grid, spots: Spots, placement: Placement) -> None:
    if not result.counts[:, :LOST].any():
        raise InputError(
            "no track was seen at three junctions in a row: film at least one frame per channel"
        )
    if _is_mirrored(result, grid):
        raise misfit(
            f"the turns are those of a chip with exits 0 and {grid.total} exchanged", spots
        )
    if shift := _rows_off(result, grid):
        raise misfit(
            f"the filaments split {abs(shift)} row{'s' * (abs(shift) > 1)} "
            f"{'above' if shift > 0 else 'below'} the split rows",
            spots,
        )
    if (outside := 1 - placement.covers(placement.steps(spots.points), 1).mean()) > 0.4:
        warn(f"{100 * outside:.0f} % of the spots lie outside the grid: check the corners")
    if placement.noise > _MOST_NOISE:
        warn(
            f"the spots scatter by {100 * placement.noise:.0f} % of a channel's length, "
            "so noise may pass for errors"
        )


def _is_mirrored(result: Tracks, grid: Grid) -> bool:
    """Whether the turns obey the design's mirror image, where that differs from the design."""
    rows, turns = result.rows[:, None], np.arange(2)
    columns, entrances = result.columns[:, None], result.entrances[:, None]
    given = grid.is_wrong_turn(rows, columns, entrances, turns)
    mirrored = grid.is_wrong_turn(rows, rows - columns, (1 - entrances) * (rows > 0), 1 - turns)
    counts = result.counts[:, :LOST]
    return bool(counts[given & ~mirrored].sum() > 4 * counts[mirrored & ~given].sum() + 10)


def _rows_off(result: Tracks, grid: Grid) -> int:
    """By how many rows the grid lies too low, if filaments pass where they should split.

    The lattice looks the same a row further on, so only the turns can tell.
    """

    def wrong(shift: int) -> np.ndarray:
        rows = np.clip(result.rows + shift, 0, grid.total - 1)
        place = rows, np.minimum(result.columns, rows), result.entrances
        on_grid = [grid.is_wrong_turn(*place, np.full_like(rows, turn)) for turn in (0, 1)]
        off_grid = [result.entrances != turn for turn in (0, 1)]
        return np.where(rows == result.rows + shift, on_grid, off_grid).T

    turns, free = result.counts[:, :LOST], ~wrong(0).any(axis=1)
    flips = turns[np.arange(len(turns)), 1 - result.entrances]
    errors = {shift: (turns * wrong(shift)).sum() for shift in sorted(range(-12, 13), key=abs)}
    shift = min(errors, key=errors.__getitem__)
    splits_pass = flips[free].sum() <= 0.35 * turns[free].sum()
    return shift if splits_pass and errors[0] > 2 * errors[shift] + 10 else 0
