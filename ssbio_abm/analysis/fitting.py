"""Maximum likelihood on the exact model, from exit counts."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ssbio_abm import checks, limits
from ssbio_abm.analysis.readout import checked_counts, checked_launched
from ssbio_abm.analysis.statistics import goodness_of_fit, sums_first
from ssbio_abm.device.grid import Grid
from ssbio_abm.errors import InputError, warn
from ssbio_abm.notation import p_statement
from ssbio_abm.theory.exact import exact_model

Interval: TypeAlias = tuple[float, float]

PARAMETERS = ("pass_error", "split_ratio", "loss")
MISFIT = 0.01
"""Counts whose goodness of fit has a p-value below this get a warning."""

_CUTOFF = 3.841458820694124  # the 95 % point of chi-square with one degree of freedom
# With no event seen the chi-square limit covers as little as 85 %; this is the exact bound there.
_BOUNDARY_CUTOFF = 2 * math.log(20)
_RIGHT_ANGLE = math.pi / 2


@dataclass(frozen=True, eq=False)
class Fit:
    """The device that explains a set of counts best.

    Intervals are 95 % profile-likelihood intervals. A parameter that was held has no interval, and
    one that the counts cannot identify has no value either.
    """

    grid: Grid = field(repr=False)
    """The grid with the fitted values, for `read_out` and `plan`."""
    p_value: float
    """Of the goodness-of-fit test: small when no such device gives these counts."""
    pass_error: float | None = None
    pass_error_interval: Interval | None = None
    split_ratio: float | None = None
    split_ratio_interval: Interval | None = None
    loss: float | None = None
    loss_interval: Interval | None = None
    unidentified: tuple[str, ...] = ()


def fit(
    grid: Grid,
    counts: ArrayLike,
    *,
    free: Iterable[str] = ("pass_error",),
    filaments: int | None = None,
    discard_errors: bool = False,
) -> Fit:
    """Fit the `free` settings of `grid` to exit counts. Replaced junctions stay as they are.

    `free` may hold ``pass_error``, ``split_ratio`` and ``loss``; the last needs `filaments`, the
    number launched. Warns if the counts fit no such device, or cannot identify a setting.

    >>> fitted = ssb.fit(ssb.Grid([2]), [450, 100, 450])
    >>> round(fitted.pass_error, 4), [round(edge, 4) for edge in fitted.pass_error_interval]
    (0.1, [0.0824, 0.1196])
    """
    counts = checked_counts(grid, counts)
    limits.require(grid.total, limits.ROW_BY_ROW_TOTAL, "a fit would cover {} rows", "use fewer")
    names = checked_free(free)
    if not counts.any():
        raise InputError("no filament was counted at any exit, so there is nothing to fit")
    if filaments is not None:
        counts = np.append(counts, checked_launched(filaments, counts) - counts.sum())
    elif "loss" in names:
        raise InputError("the loss can only be fitted with the number of filaments launched")

    likelihood = _Likelihood(grid, counts, names, discard_errors)
    unidentified = likelihood.drop_unidentified()
    for name in unidentified:
        warn(f"these counts cannot identify the {name.replace('_', ' ')}: no exit depends on it")
    confounded = likelihood.confounded()
    if confounded:
        words = " from the ".join(name.replace("_", " ") for name in confounded)
        warn(f"these counts cannot tell the {words}, so neither is reported: hold one of them")
    best = likelihood.maximum()
    found: dict = {name: getattr(grid, name) for name in PARAMETERS if name not in names}
    found = {name: value for name, value in found.items() if not isinstance(value, tuple)}
    for index, name in enumerate(likelihood.names):
        if name in confounded:
            continue
        found[name] = math.sin(best[index]) ** 2
        low, high = found[f"{name}_interval"] = likelihood.interval(best, index)
        if high - low > 0.5:
            warn(f"these counts say little of the {name.replace('_', ' ')}: count more filaments")

    fitted = likelihood.grid_at(best)
    inside = int(((best > 0) & (best < _RIGHT_ANGLE)).sum())
    order = sums_first(exact_model(fitted).correct, len(counts))
    p_value = goodness_of_fit(counts[order], likelihood.chances(best)[order], MISFIT / 10, inside)
    if p_value < MISFIT:
        warn(
            f"these counts fit no such device ({p_statement(p_value)}), so distrust what follows "
            "from it: check the values and their order, fit more settings, or audit the junctions"
        )
    return Fit(fitted, p_value, unidentified=unidentified + confounded, **found)


def checked_free(free: Iterable[str]) -> list[str]:
    asked = [free] if isinstance(free, str) else dict.fromkeys(free)
    return [checks.choice(name, PARAMETERS, "each free setting") for name in asked]


class _Likelihood:
    """Each setting is sin^2 of an angle, which keeps it in range and smooth at its ends."""

    def __init__(self, grid: Grid, counts: np.ndarray, names: list[str], discard: bool) -> None:
        self.grid, self.counts, self.names, self.discard = grid, counts, names, discard
        self.filaments = float(counts.sum())
        low = np.geomspace(1e-3 / grid.total, 0.3, 14)
        self.scan = np.arcsin(np.sqrt(np.concatenate([[0], low, np.arange(4, 11) / 10])))

    def grid_at(self, angles: np.ndarray) -> Grid:
        return self.grid.copy(**dict(zip(self.names, np.sin(angles) ** 2, strict=True)))

    def chances(self, angles: np.ndarray) -> np.ndarray:
        """Of each exit, and of going missing if that was counted; else given that it was not."""
        model = exact_model(self.grid_at(angles))
        exits = model.correct if self.discard else model.probabilities
        if len(self.counts) > len(exits):
            return np.append(exits, model.lost + (model.noise.sum() if self.discard else 0))
        return exits / (exits.sum() or 1)

    def residuals(self, angles: np.ndarray) -> np.ndarray:
        """Their squares add up to the deviance, -2 log(likelihood) but for a constant."""
        expected = np.maximum(self.filaments * self.chances(angles), 1e-200)
        excess = self.counts - expected
        squares = 2 * (special.xlog1py(self.counts, excess / expected) - excess)
        return np.sign(excess) * np.sqrt(np.maximum(squares, 0))

    def deviance(self, angles: np.ndarray) -> float:
        return float(np.square(self.residuals(angles)).sum())

    def typical(self) -> np.ndarray:
        small = math.asin(math.sqrt(0.3 / self.grid.total))
        return np.array([math.pi / 4 if name == "split_ratio" else small for name in self.names])

    def drop_unidentified(self) -> tuple[str, ...]:
        typical = self.typical()
        chances = self.chances(typical)
        flat = tuple(
            name
            for index, name in enumerate(self.names)
            if np.allclose(
                self.chances(_with(typical, index, typical[index] / 2)), chances, 1e-9, 0
            )
        )
        self.names = [name for name in self.names if name not in flat]
        return flat

    def confounded(self) -> tuple[str, ...]:
        """The settings of which a change in one can be undone by the others."""
        typical = self.typical()
        if len(typical) < 2:
            return ()
        slopes = np.array(
            [
                self.chances(_with(typical, index, angle * (1 + 1e-4)))
                - self.chances(_with(typical, index, angle * (1 - 1e-4)))
                for index, angle in enumerate(typical)
            ]
        )
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
        sizes, directions = np.linalg.eigh(slopes @ slopes.T)
        involved = (np.abs(directions[:, sizes < 1e-11]) > 0.01).any(axis=1)
        return tuple(itertools.compress(self.names, involved))

    def maximum(self) -> np.ndarray:
        best = self.typical()
        for index in range(len(best)):
            trials = (_with(best, index, angle) for angle in self.scan[1:-1])
            best = min(trials, key=self.deviance)
        best = self.refined(best, np.ones(len(best), dtype=bool))
        for index in range(len(best)):
            edge = _with(best, index, 0.0 if best[index] < math.pi / 4 else _RIGHT_ANGLE)
            if self.deviance(edge) <= self.deviance(best) + 1e-7:
                best = edge
        return best

    def refined(self, start: np.ndarray, moving: np.ndarray) -> np.ndarray:
        if not moving.any():
            return start
        angles = start.copy()

        def residuals(moved: np.ndarray) -> np.ndarray:
            angles[moving] = moved
            return self.residuals(angles)

        first = np.clip(start[moving], 1e-5, _RIGHT_ANGLE - 1e-5)
        precision = 1e-10 if moving.all() else 1e-5
        result = optimize.least_squares(
            residuals, first, ftol=precision, max_nfev=60, x_scale="jac"
        )
        angles[moving] = np.arcsin(np.abs(np.sin(result.x)))
        return min(start, angles, key=self.deviance)

    def interval(self, best: np.ndarray, index: int) -> Interval:
        on_edge = best[index] in (0.0, _RIGHT_ANGLE)
        floor, root = self.deviance(best), math.sqrt(_BOUNDARY_CUTOFF if on_edge else _CUTOFF)
        others = np.arange(len(best)) != index

        def beyond(angle: float) -> float:
            profile = self.deviance(self.refined(_with(best, index, angle), others))
            return math.sqrt(max(profile - floor, 0)) - root

        # Start from the outermost points known to be inside, in case there are several peaks.
        inside = [a for a in self.scan if self.deviance(_with(best, index, a)) < floor + root**2]
        edges = []
        for start, end in (
            (min([*inside, best[index]]), 0.0),
            (max([*inside, best[index]]), _RIGHT_ANGLE),
        ):
            reach, edge = 1 / math.sqrt(self.filaments * self.grid.total), start
            while edge != end:
                outer = max(start - reach, end) if end < start else min(start + reach, end)
                if beyond(outer) > 0:
                    edge = optimize.brentq(beyond, edge, outer, xtol=reach * 1e-4)
                    break
                edge, reach = outer, 3 * reach
            edges.append(math.sin(edge) ** 2)
        return edges[0], edges[1]


def _with(angles: np.ndarray, index: int, angle: float) -> np.ndarray:
    changed = angles.copy()
    changed[index] = angle
    return changed
