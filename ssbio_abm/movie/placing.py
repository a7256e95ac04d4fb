"""Choose one placement of the grid on a movie, or refuse."""

import itertools

import numpy as np
from scipy.signal import find_peaks

from ssbio_abm.errors import InputError, argument
from ssbio_abm.movie.lattice import ACROSS, Channels, crests, placements, profiles, sampled, score
from ssbio_abm.tracking.films import MIRROR, oriented, warn_of_mirror
from ssbio_abm.tracking.placement import CORNERS, FURTHEST, CornersError, Placement
from ssbio_abm.tracking.view import View

_LEAST_CONTRAST = 6  # of the brightest ridges, in standard deviations of the projection's noise
_CLEAR = 1.03  # times the score of any other placement
_ON_RIDGES = 0.5  # of the predicted traffic in view: a blocked junction may take the rest
_LONG = 3  # channels: a shorter line may be a stuck filament
_BETWEEN = 0.22  # steps from a line
_FEED = np.linspace(-1, -0.4, 5)  # steps before the entrance


def placed(
    image: np.ndarray, channels: Channels, total: int, given: np.ndarray | None, view: View
) -> Placement:
    """The placement on the ridges in `image`, which must lie near the `given` corners, if any."""
    noise = 1.4826 * np.median(np.abs(image - np.median(image)))
    if np.quantile(image, 0.999) <= _LEAST_CONTRAST * noise:
        raise InputError(
            "no moving filaments stand out from the noise: the movie is too dim, far out of focus, "
            "or of another colour channel",
            code="too-dim",
        )
    found = placements(image, channels, total, given)
    if given is not None:
        found = [(value, one) for value, one in found if _near(one, given)]
    if not found or not _on_ridges(image, found[0][1], channels):
        raise misfit("the bright channels are not those of this chip", view, given is not None)
    best, placement = found[0]
    if _between_lines(image, placement, channels, noise):
        raise misfit("filaments run between its channels", view, given is not None)
    if given is not None:
        return placement
    corners = placement.corners
    rivals = [v for v, one in found if not (_near(one, corners) or _near(one, corners[MIRROR]))]
    if best < _CLEAR * max(rivals, default=0):
        raise misfit(
            "several placements fit equally well, as when part of the chip is out of view",
            view,
            False,
        )
    if best > _CLEAR * score(image, Placement(corners[MIRROR], total), channels):
        return placement
    # The design is its own mirror image. But the channel into the entrance heads down.
    down, diagonal = (sampled(image, placement.points(np.outer(_FEED, step))) for step in np.eye(2))
    feeds = np.nan_to_num([down, diagonal]).mean(axis=1)
    if feeds.max() > max(3 * feeds.min(), 0.3):
        return Placement(corners[MIRROR] if feeds.argmax() else corners, total)
    corners, assumed = oriented(corners, None)
    warn_of_mirror(placement := Placement(corners, total), assumed)
    return placement


def misfit(cause: str, view: View, given: bool) -> CornersError:
    """The refusal of a movie on which the grid cannot be placed."""
    problem = "the corners do not fit" if given else "the grid was not found in the movie"
    return CornersError.of(
        f"{problem}, as {cause}: check the values and their order, and say in which pixels "
        f"{CORNERS} are with {argument('corners', 'X,Y X,Y X,Y')}",
        view,
    )


def _near(placement: Placement, corners: np.ndarray) -> bool:
    return bool(np.hypot(*(placement.corners - corners).T).max() < FURTHEST * placement.pitch)


def _between_lines(
    image: np.ndarray, placement: Placement, channels: Channels, noise: float
) -> bool:
    """Whether faint ridges lie between the lines: other values can have the same bright ones."""
    across, found = profiles(image, placement, channels), 0
    for heading, line in itertools.product((0, 1), range(placement.total - _LONG)):
        on = (channels.headings == heading) & (channels.middles[:, 1 - heading] == line)
        profile = (
            np.median(across[on & (channels.traffic > 0)], axis=0)
            if (on & (channels.traffic > 0)).any()
            else np.zeros(3)
        )
        peaks = find_peaks(profile, prominence=max(2 * noise, 0.02))[0]
        found += (np.abs(ACROSS[peaks]) > _BETWEEN).any()
    return found > 1


def _on_ridges(image: np.ndarray, placement: Placement, channels: Channels) -> bool:
    """Whether the channels that the design makes busy are bright."""
    heights = crests(profiles(image, placement, channels))[1]
    weights = channels.traffic * np.isfinite(sampled(image, placement.points(channels.middles)))
    return bool(weights @ (heights > 0.15 * heights.max()) > _ON_RIDGES * weights.sum())
