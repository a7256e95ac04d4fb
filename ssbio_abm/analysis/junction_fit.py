"""Errors, split ratios and loss from what was seen at the junctions themselves."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

from ssbio_abm.analysis.auditing import checked_significance
from ssbio_abm.analysis.fitting import PARAMETERS, checked_free
from ssbio_abm.analysis.solving import without_memory
from ssbio_abm.analysis.statistics import binomial_interval
from ssbio_abm.analysis.suspects import rank_junctions, suspect_positions
from ssbio_abm.analysis.tally import WAYS, Tally
from ssbio_abm.device.grid import Grid, Position, checked_grid
from ssbio_abm.device.junctions import (
    ByEntrance,
    Junction,
    PassJunction,
    ResetJunction,
    SplitJunction,
    at_entrance,
)
from ssbio_abm.device.table import turn_table
from ssbio_abm.errors import InputError, warn
from ssbio_abm.simulation.paths import Paths

Events: TypeAlias = dict[str, tuple[np.ndarray, np.ndarray]]

_ENTRANCES_DIFFER = 0.01  # below this p-value, the fitted chip gets one figure per entrance


class Estimate(NamedTuple):
    """A share of crossings, with its exact 95 % interval."""

    value: float
    interval: tuple[float, float]
    crossings: int


@dataclass(frozen=True, eq=False)
class JunctionFit:
    """What the junctions of a chip do. An estimate is None where nothing was seen."""

    grid: Grid = field(repr=False)
    """The fitted chip: the pooled figures of the sound junctions, and each suspect's own."""
    pooled: dict[str, Estimate | None]
    """Over all junctions: ``pass_error``, ``split_ratio`` and ``loss``, and each of them with
    ``_down`` and ``_diagonal`` for one entrance."""
    estimates: pd.DataFrame = field(repr=False)
    """One row per junction entrance, with intervals."""
    junctions: pd.DataFrame = field(repr=False)
    """One row per junction, most suspect first, as in an audit."""

    @property
    def suspects(self) -> list[Position]:
        return suspect_positions(self.junctions)


def fit_junctions(
    grid: Grid, seen: Tally | Paths, *, free: Iterable[str] = PARAMETERS, significance: float = 0.01
) -> JunctionFit:
    """Estimate every junction from tracks or junction counts, and find those that stand out.

    `seen` comes from `read_tracks` or `read_junctions`, or is a run's paths. Each junction is
    tested against the pooled figures of those that are not suspect; for a setting that is not
    among the `free` ones, and for a junction that `grid` has replaced, against the grid's own.

    >>> chip = ssb.Grid([2, 5, 9], pass_error=0.02)
    >>> chip[4, 2] = ssb.PassJunction(error=0.3)
    >>> fitted = ssb.fit_junctions(chip.nominal(), ssb.simulate(chip, 3000, seed=1).paths)
    >>> fitted.suspects, round(fitted.grid.pass_error, 2), round(fitted.grid[4, 2].error, 1)
    ([(4, 2)], 0.02, 0.3)
    """
    grid, significance = checked_grid(grid), checked_significance(significance)
    tally = Tally.of_paths(seen) if isinstance(seen, Paths) else seen
    if not isinstance(tally, Tally) or not len(tally.rows) or tally.rows.max() >= grid.total:
        raise InputError("there are no crossings on this grid to fit: give its tracks or paths")
    events = _events(grid, tally)
    free = checked_free(free)
    _warn_of_rows(grid, tally)
    everything = np.ones(len(tally.rows), dtype=bool)
    pooled = {
        name + suffix: _estimate(*events[name], chosen)
        for name in events
        for suffix, chosen in (
            ("", everything),
            ("_down", tally.entrances == 0),
            ("_diagonal", tally.entrances == 1),
        )
    }
    for name in free:
        if pooled[name] is None:
            warn(f"these data cannot identify the {name.replace('_', ' ')}: the grid's own is kept")

    # A bad junction drags the pooled figures with it, so suspects are set aside, worst first.
    places, known = tally.rows * grid.total + tally.columns, without_memory(grid)
    aside: list[Position] = []
    while True:
        left_out = [row * grid.total + column for row, column in (*known.replaced, *aside)]
        chip = _pooled_chip(known, events, free, ~np.isin(places, left_out), tally.entrances)
        ranking = rank_junctions(tally, turn_table(chip), significance)
        set_aside = set(aside)
        fresh = [place for place in suspect_positions(ranking) if place not in set_aside]
        if not fresh:
            break
        aside += fresh[: 1 + len(aside) // 4]
    for row, column in suspect_positions(ranking):
        here = slice(*np.searchsorted(places, np.add(row * grid.total + column, (0, 1))))
        own = {name: (hits[here], trials[here]) for name, (hits, trials) in events.items()}
        chip[row, column] = _own_junction(chip.design(row, column), own, tally.entrances[here])
    return JunctionFit(chip, pooled, _estimates(tally, events), ranking)


def _pooled_chip(
    known: Grid, events: Events, free: list[str], sound: np.ndarray, entrances: np.ndarray
) -> Grid:
    figures = {name: _setting(*events[name], sound, entrances) for name in events}
    chip = known.copy(**{name: figures[name] for name in free if figures[name] is not None})
    if reset_error := figures.get("reset_error"):
        junction = ResetJunction(reset_error, chip.loss)
        for place in set(chip.resets()) - set(known.replaced):
            chip[place] = junction
    return chip


def _warn_of_rows(grid: Grid, tally: Tally) -> None:
    """A whole row that is amiss points to the data or the values, rather than to its junctions."""
    rows, index = np.unique(tally.rows, return_inverse=True)
    ways = np.zeros((len(rows), 2, 3))
    np.add.at(ways, (index, tally.entrances), tally.counts)
    crossed = ways[..., :2].sum(axis=2)
    flipped = ways[:, [0, 1], [1, 0]] / np.maximum(crossed, 1)
    busy, split = (crossed >= 15).all(axis=1), np.isin(rows, grid.split_rows)
    passing = busy & (flipped < 0.15).all(axis=1) & (grid.problem == "subset-sum")
    splitting = busy & (flipped > 0.3).all(axis=1) & passing.any()
    for amiss, remark in (
        (split & passing, "should split but passes: check the values and their order"),
        (~split & splitting, "should pass but splits: check the values and their order"),
        (
            ~crossed.any(axis=1) & (ways[..., 2].sum(axis=1) >= 15),
            "loses every filament: check the values, and that tracks list their exit",
        ),
    ):
        if amiss.any():
            warn(f"row {rows[amiss][0]} {remark}")


def _events(grid: Grid, tally: Tally) -> Events:
    """For each setting, the hits and trials of every entrance in the tally."""
    counts, crossed = tally.counts, tally.counts[:, :2].sum(axis=1)
    passing = ~np.isin(tally.rows, grid.split_rows)
    resetting = grid.is_reset(tally.rows, tally.columns)
    splitting = ~passing & ~resetting
    flips = counts[np.arange(len(counts)), 1 - tally.entrances]
    events = {
        "pass_error": (flips * passing, crossed * passing),
        "split_ratio": (counts[:, 1] * splitting, crossed * splitting),
        "loss": (counts[:, 2] * tally.watched, counts.sum(axis=1) * tally.watched),
    }
    if resetting.any():
        events["reset_error"] = counts[:, 1] * resetting, crossed * resetting
    return events


def _estimate(hits: np.ndarray, trials: np.ndarray, chosen: np.ndarray) -> Estimate | None:
    hit, tried = int(hits[chosen].sum()), int(trials[chosen].sum())
    if not tried:
        return None
    low, high = binomial_interval(hit, tried)
    return Estimate(hit / tried, (float(low), float(high)), tried)


def _setting(
    hits: np.ndarray, trials: np.ndarray, chosen: np.ndarray, entrances: np.ndarray
) -> ByEntrance | None:
    hit, tried = (np.bincount(entrances[chosen], part[chosen], 2) for part in (hits, trials))
    if not tried.any():
        return None
    comparable = tried.all() and 0 < hit.sum() < tried.sum()
    if comparable and chi2_contingency([hit, tried - hit]).pvalue < _ENTRANCES_DIFFER:
        return hit[0] / tried[0], hit[1] / tried[1]
    return hit.sum() / tried.sum()


def _own_junction(design: Junction, events: Events, entrances: np.ndarray) -> Junction:
    """The design's kind of junction, with the figures seen here where there are any."""

    def own(name: str, attribute: str) -> ByEntrance:
        value = _setting(*events[name], np.ones(len(entrances), dtype=bool), entrances)
        usual = getattr(design, attribute)
        if value is None or isinstance(value, tuple) or np.count_nonzero(events[name][1]) == 2:
            return usual if value is None else value
        pair = [at_entrance(usual, heading) for heading in (0, 1)]
        pair[int(entrances[np.argmax(events[name][1])])] = value
        return pair[0], pair[1]

    if isinstance(design, SplitJunction):
        return SplitJunction(own("split_ratio", "ratio"), own("loss", "loss"))
    if isinstance(design, ResetJunction):
        return ResetJunction(own("reset_error", "error"), own("loss", "loss"))
    return PassJunction(own("pass_error", "error"), own("loss", "loss"))


def _estimates(tally: Tally, events: Events) -> pd.DataFrame:
    columns = {
        "row": tally.rows,
        "column": tally.columns,
        "entrance": np.take(WAYS, tally.entrances),
        "filaments": tally.counts.sum(axis=1),
    }
    for name, (hits, trials) in events.items():
        low, high = binomial_interval(hits, trials)
        for suffix, value in (("", hits / np.maximum(trials, 1)), ("_low", low), ("_high", high)):
            columns[name + suffix] = np.where(trials > 0, value, np.nan)
    return pd.DataFrame(columns)
