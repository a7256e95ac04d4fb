"""What a capable user would write without this package."""

import itertools
import tempfile
from collections.abc import Callable
from pathlib import Path

import mesa
import networkx as nx
import numba
import numpy as np
from mesa.discrete_space import CellAgent, Network

import ssbio_abm as ssb


def split_rows(values: list[int]) -> set[int]:
    return set(itertools.accumulate([0, *values[:-1]]))


class Walker(CellAgent):
    def __init__(self, model: "PlainModel") -> None:
        super().__init__(model)
        self.cell = model.space[0, 0]
        self.heading = 0
        self.turns = []

    def step(self) -> None:
        model = self.model
        row, column = self.cell.coordinate
        if row in model.split_rows:
            self.heading = int(self.random.random() < 0.5)
        elif self.random.random() < model.error:
            self.heading = 1 - self.heading
        self.turns.append(self.heading)
        self.cell = model.space[row + 1, column + self.heading]
        if row + 1 == model.total:
            model.counts[column + self.heading] += 1
            model.paths.append(self.turns)
            self.remove()


class PlainModel(mesa.Model):
    """Mesa's own `Network` and `CellAgent`. With a `feed`, that many are launched per step."""

    def __init__(self, values: list[int], error: float, filaments: int, feed: int) -> None:
        super().__init__(rng=1)
        self.total, self.split_rows, self.error = sum(values), split_rows(values), error
        nodes = [(row, column) for row in range(self.total) for column in range(row + 1)]
        graph = nx.DiGraph([((r, c), (r + 1, c + turn)) for r, c in nodes for turn in (0, 1)])
        self.space = Network(graph, random=self.random)
        self.counts, self.paths = [0] * (self.total + 1), []
        self.waiting, self.feed = filaments, feed

    def step(self) -> None:
        for _ in range(min(self.feed, self.waiting)):
            Walker(self)
            self.waiting -= 1
        self.agents.do("step")
        self.running = bool(self.waiting or len(self.agents))


def plain_mesa(values: list[int], error: float, filaments: int, feed: int) -> np.ndarray:
    model = PlainModel(values, error, filaments, feed)
    model.run_model()
    return np.array(model.counts)


def numpy_walk(values: list[int], error: float, filaments: int) -> np.ndarray:
    """All filaments stepped row by row, in batches that fit the cache and without temporaries."""
    rng, total, splits = np.random.default_rng(1), sum(values), split_rows(values)
    counts = np.zeros(total + 1, dtype=np.int64)
    for first in range(0, filaments, 50_000):
        size = min(50_000, filaments - first)
        column, draws = np.zeros(size, dtype=np.int16), np.empty(size)
        heading, flips = np.zeros((2, size), dtype=bool)
        for row in range(total):
            rng.random(out=draws)
            if row in splits:
                np.less(draws, 0.5, out=heading)
            else:
                heading ^= np.less(draws, error, out=flips)
            column += heading
        counts += np.bincount(column, minlength=total + 1)
    return counts


def numpy_rows(values: list[int], error: float, faults: dict[tuple[int, int], float]) -> np.ndarray:
    """Exit probabilities pushed down row by row; `faults` are pass errors by position."""
    total, splits, by_row = sum(values), split_rows(values), {}
    for (row, column), own in faults.items():
        by_row.setdefault(row, []).append((column, own))
    down, diagonal = np.zeros((2, total + 1))
    down[0] = 1
    for row in range(total):
        above, left = down[: row + 1], diagonal[: row + 1]
        flow = (above - left) * (0.5 if row in splits else error)
        for column, own in by_row.get(row, ()):
            flow[column] = (above[column] - left[column]) * own
        above -= flow
        diagonal[1 : row + 2] = left + flow
        diagonal[0] = 0
    return down + diagonal


def drawn_errors(values: list[int], error: float, spread: float, seed: int) -> list[np.ndarray]:
    """By row, each junction's chance to change a heading: beta distributed, or 1/2 at a split."""
    splits, weight = split_rows(values), error * (1 - error) / spread**2 - 1
    widths = [0 if row in splits else row + 1 for row in range(sum(values))]
    drawn = np.random.default_rng(seed).beta(error * weight, (1 - error) * weight, sum(widths))
    ends = itertools.accumulate(widths)
    return [
        drawn[end - width : end] if width else np.full(row + 1, 0.5)
        for row, (width, end) in enumerate(zip(widths, ends, strict=True))
    ]


def numpy_uneven(values: list[int], error: float, spread: float, seed: int) -> np.ndarray:
    """Draw the errors of an uneven chip, and push the probabilities down row by row."""
    down, diagonal = np.zeros((2, sum(values) + 1))
    down[0] = 1
    for row, errors in enumerate(drawn_errors(values, error, spread, seed)):
        above, left = down[: row + 1], diagonal[: row + 1]
        flow = (above - left) * errors
        above -= flow
        diagonal[1 : row + 2] = left + flow
        diagonal[0] = 0
    return down + diagonal


def diagonal_chances(grid: ssb.Grid) -> np.ndarray:
    """By [row, column, entrance], the chance to leave a junction diagonally."""
    chances = np.zeros((grid.total, grid.total, 2))
    for place in grid.positions(slice(None)):
        chances[place] = [grid[place].probabilities(heading)[1] for heading in ssb.Heading]
    return chances


@numba.njit(parallel=True)
def numba_walk(chances: np.ndarray, filaments: int) -> np.ndarray:
    """One draw for each junction that a filament crosses, on all cores."""
    exits = np.empty(filaments, dtype=np.int64)
    for filament in numba.prange(filaments):
        column = heading = 0
        for row in range(len(chances)):
            heading = int(np.random.random() < chances[row, column, heading])  # noqa: NPY002
            column += heading
        exits[filament] = column
    return np.bincount(exits, minlength=len(chances) + 1)


def storm(grid: ssb.Grid, exit: int) -> Callable[[], float]:
    """Storm builds the chain and checks one exit. Writing and parsing the model are not timed."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        ssb.export(grid, Path(folder, "grid.pm"))
        program = stormpy.parse_prism_program(str(Path(folder, "grid.pm")))
    formulas = stormpy.parse_properties(f'P=? [F "exited" & column={exit}]', program)

    def check() -> float:
        model = stormpy.build_model(program, formulas)
        result = stormpy.model_checking(model, formulas[0], only_initial_states=True)
        return result.get_value(model.initial_states[0])

    return check
