"""Where the grid lies in the image: from three corners, refined against the tracks.

A place on the grid is given here by its *steps*: how many channels down and how many diagonal
ones lead to it. In steps the grid is a square lattice, whose channels are the lines on which one
of the two is a whole number. The row is their sum, and the column is the second.
"""

import itertools
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ssbio_abm.checks import shown
from ssbio_abm.errors import InputError
from ssbio_abm.tracking.spots import Spots, by_track

CORNERS = "the entrance junction, exit 0 and the last exit"

_SAMPLE = 4000  # spots for the coarse search
_STRETCHES = np.linspace(-1.25, 1.25, 11)  # of the grid's sides, in channels
_FURTHEST = 0.75  # that a corner may be from where the tracks put it, in channels


class CornersError(InputError):
    """The corners are missing, or do not fit. `spots` is there to draw them from."""

    spots: Spots
    cause: str

    @classmethod
    def of(cls, cause: str, spots: Spots) -> Self:
        """The error, which points to the picture that helps."""
        error = cls(f"{cause}; plots.tracks draws the tracks to read them from")
        error.cause, error.spots = cause, spots
        return error


@dataclass(frozen=True, eq=False)
class Placement:
    """The map between the image and a grid of `total` rows."""

    corners: np.ndarray
    """The entrance junction, exit 0 and exit Z, each as x and y."""
    total: int
    noise: float = 0.0
    """The standard deviation of spots about their channels, as a share of `pitch`."""

    @property
    def channels(self) -> np.ndarray:
        """A channel down and a diagonal one, as vectors in the image."""
        return (self.corners[1:] - self.corners[0]) / self.total

    @property
    def pitch(self) -> float:
        """The length of the shorter kind of channel."""
        return float(np.hypot(*self.channels.T).min())

    @property
    def spacings(self) -> np.ndarray:
        """For each of the two steps, the distance between its lines, as a share of `pitch`."""
        return 1 / np.hypot(*np.linalg.inv(self.channels)) / self.pitch

    def steps(self, points: np.ndarray) -> np.ndarray:
        """Points of the image, as steps."""
        return (points - self.corners[0]) @ np.linalg.inv(self.channels)

    def points(self, steps: np.ndarray) -> np.ndarray:
        """Steps, as points of the image."""
        return self.corners[0] + steps @ self.channels

    def length(self, steps: np.ndarray) -> np.ndarray:
        """How far a move by `steps` goes as the crow flies, as a share of `pitch`."""
        return np.hypot(*(steps @ self.channels).T) / self.pitch

    def covers(self, steps: np.ndarray, margin: float) -> np.ndarray:
        """Which places lie on the grid, or within `margin` of it."""
        down, diagonal = steps.T
        return (np.minimum(down, diagonal) > -margin) & (down + diagonal < self.total + margin)


def checked_corners(corners: Any) -> np.ndarray:
    """Three points, from pairs of numbers or from text such as ``20,15 20,135 140,135``."""
    try:
        if isinstance(corners, str):
            given = np.array(re.findall(r"[^\s,;()\[\]]+", corners), dtype=float).reshape(3, 2)
        else:
            given = np.array(corners, dtype=float)
    except (TypeError, ValueError):
        given = np.zeros((0, 2))
    if given.shape != (3, 2) or not (np.abs(given) < 1e15).all():
        raise InputError(
            f'the corners must be three points, as in "20,15 20,135 140,135", not '
            f"{shown(corners)}: give {CORNERS}"
        )
    sides = given[1:] - given[0]
    if abs(np.linalg.det(sides)) <= 0.01 * np.square(sides).sum():
        raise InputError(f"the corners lie on one line: give {CORNERS}")
    return given


def placed(spots: Spots, corners: np.ndarray, total: int) -> Placement:
    """Move the corners until the channels lie under the tracks, or refuse them."""
    given = Placement(corners, total)
    steps = given.steps(spots.points)
    moves = _moves(steps, spots.tracks)
    moving = (moves.max(axis=1) > 0.4) | (moves.min(axis=1) < -0.4)
    on_grid = moving & given.covers(steps, 0.5)
    if not on_grid.any():
        (left, top), (right, bottom) = spots.points.min(axis=0), spots.points.max(axis=0)
        raise misfit(
            f"no track moves between them, and the spots span x {left:.6g} to {right:.6g}, "
            f"y {top:.6g} to {bottom:.6g}",
            spots,
        )
    # A filament that moves along one step stays on a line of the other.
    along = [on_grid & (np.abs(moves[:, held]) < 0.3 * moves[:, 1 - held]) for held in (0, 1)]
    if (along[0] | along[1]).sum() < 0.3 * on_grid.sum():
        raise misfit("the tracks do not run from the first corner towards the other two", spots)
    shifts, misses = zip(*(_lines(steps[along[h]], h, total) for h in (0, 1)), strict=True)
    if np.cos(2 * np.pi * np.concatenate(misses)).mean() < 0.4:
        raise misfit("the tracks do not follow the channels, or are too noisy to tell", spots)

    fitted = _nearest_placement(given, np.column_stack(shifts))
    moved = np.hypot(*(fitted.corners - corners).T) / given.pitch
    if moved.max() > _FURTHEST:
        name = ("the entrance", "exit 0", f"exit {total}")[moved.argmax()]
        raise misfit(f"the tracks put {name} {moved.max():.1f} channels away", spots)
    beside = fitted.steps(spots.points)
    outside = (np.abs(beside.min(axis=1) + 1) < 0.4) & (np.abs(moves).min(axis=1) < 0.3)
    outside &= (moves.max(axis=1) > 0.4) & (beside.max(axis=1) > 1) & (beside.sum(axis=1) < total)
    if (np.bincount(spots.tracks[outside]) > 1).sum() > 0.1 * len(np.unique(spots.tracks[on_grid])):
        raise misfit("many tracks run beside the grid", spots)
    distances = np.concatenate([miss * fitted.spacings[held] for held, miss in enumerate(misses)])
    return Placement(fitted.corners, total, 1.4826 * float(np.median(np.abs(distances))))


def misfit(cause: str, spots: Spots) -> CornersError:
    """The refusal of corners that do not fit."""
    return CornersError.of(
        f"the corners do not fit, as {cause}: check the values, and give {CORNERS}, "
        "in the tracks' own unit",
        spots,
    )


def _moves(steps: np.ndarray, tracks: np.ndarray) -> np.ndarray:
    """At each spot, the move of its track from about half a channel before to as far after."""
    rows, index = steps.sum(axis=1), np.arange(len(steps))
    first, last = (by_track(index, tracks, end) for end in ("min", "max"))
    extent = by_track(rows, tracks, "max") - by_track(rows, tracks, "min")
    ahead = np.minimum(index + 8, last)
    pace = by_track(np.abs(rows[ahead] - rows) / np.maximum(ahead - index, 1), tracks, "median")
    lag = np.ceil(0.4 / np.maximum(pace, 0.005)).astype(int)
    moves = steps[np.minimum(index + lag, last)] - steps[np.maximum(index - lag, first)]
    return moves * (extent > 1.5)[:, None]


def _lines(steps: np.ndarray, held: int, total: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit the lines on which the step `held` is whole, to the spots that move along them.

    Gives what must be added to that step at each corner, and by how much each spot then misses.
    """
    if not len(steps):
        return np.zeros(3), np.zeros(0)

    def corner_weights(places: np.ndarray) -> np.ndarray:
        return np.column_stack([total - places.sum(axis=1), places]) / total

    # Coarse: the stretch at which the spots are most nearly periodic. Its phase is the shift.
    sample = steps[:: len(steps) // _SAMPLE + 1]
    stretches = np.array(list(itertools.product([0], _STRETCHES, _STRETCHES)))
    waves = np.exp(2j * np.pi * (sample[:, held] + stretches @ corner_weights(sample).T)).mean(1)
    best = np.argmax(np.abs(waves) - 0.02 * np.abs(stretches).sum(axis=1))
    shift = stretches[best] - np.angle(waves[best]) / (2 * np.pi)

    # Fine: least squares on the spots that are near a line, held lightly to where it began.
    weights, on_line = corner_weights(steps), steps.copy()
    for reach in (0.35, 0.3, 0.3, 0.3):
        value = steps[:, held] + weights @ shift
        miss = value - np.round(value)
        on_line[:, held] = steps[:, held] - miss
        near = corner_weights(on_line)[np.abs(miss) < reach]
        shift -= np.linalg.solve(
            near.T @ near + 0.1 * np.eye(3), near.T @ miss[np.abs(miss) < reach]
        )
    return shift, miss


def _nearest_placement(given: Placement, shifts: np.ndarray) -> Placement:
    """The lattice repeats, so of all that fit take the one whose corners move least."""
    corner_steps = given.total * np.array([[0, 0], [1, 0], [0, 1]])
    to_image = np.linalg.lstsq(
        np.column_stack([corner_steps + shifts, np.ones(3)]), given.corners, rcond=None
    )[0]
    options = [
        np.column_stack([corner_steps + whole, np.ones(3)]) @ to_image
        for whole in itertools.product((0, -1, 1), repeat=2)
    ]
    return Placement(min(options, key=lambda c: np.square(c - given.corners).sum()), given.total)
