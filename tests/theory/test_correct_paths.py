from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from support import ZOO, grids, smallest_p_value, with_junction

import ssbio_abm as ssb
from ssbio_abm.device.cover import CoverDesign
from ssbio_abm.device.table import turn_table
from ssbio_abm.theory.correct_paths import drawn_path, least_probability

ALLOWED = {
    "pass": [[0], [1]],
    "split": [[0, 1], [0, 1]],
    "reset": [[0], [0]],
    "force": [[1], [1]],
    "one-sided split": [[0, 1], [1]],
    "absent": [[], []],
}
FORMULA = ssb.Satisfiability([[1, 2], [-1, 2, 3], [-2, 3]])


class Branching(CoverDesign):
    """A subclass with more splits than its parent promises."""

    def role(self, row, columns):
        return ssb.Role.SPLIT

    def marked_rows(self):
        return range(self.total)


CHIPS = ZOO | {
    "formula": lambda: FORMULA.grid(split_ratio=0.3, loss=0.01),
    "erring formula": lambda: FORMULA.grid(pass_error=(0.02, 0.1), split_ratio=(0.6, 0.1)),
    "scattered formula": lambda: ssb.faults.scatter(FORMULA.grid(pass_error=0.1), 0.05, seed=1),
    "cut cover": lambda: ssb.ExactCover([[1], [2], [1, 2], [2]]).grid(cut=True, pass_error=0.1),
    "own": lambda: ssb.Grid(ssb.Design([5], split=[1, (3, 1)], absent=[(2, 2)], force=[(4, 0)])),
    "subclass": lambda: ssb.Grid(Branching([3, 2])),
}


def correct_paths(grid):
    """The chance of every path that the design allows, by its columns."""
    paths = {(0,): 1 - grid.landing}
    for row in range(grid.total):
        below = {}
        for path, chance in paths.items():
            heading = path[-1] - path[-2] if row else 0
            shares = grid[row, path[-1]].probabilities(ssb.Heading(heading))
            for turn in ALLOWED[grid.layout.role_at(row, path[-1]).word][heading]:
                below[*path, path[-1] + turn] = chance * shares[turn]
        paths = below
    return paths


@given(grids())
def test_no_correct_path_is_rarer_than_the_bound(grid):
    for path, chance in correct_paths(grid).items():
        assert least_probability(turn_table(grid), path[-1]) <= chance * (1 + 1e-9)


@pytest.mark.parametrize("name", CHIPS)
def test_the_bound_holds_on_every_kind_of_chip(name):
    grid = CHIPS[name]()
    paths = correct_paths(grid).items()
    assert all(
        least_probability(turn_table(grid), p[-1]) <= chance * (1 + 1e-9) for p, chance in paths
    )


def test_the_bound_is_the_weakest_path_and_the_same_whatever_the_answer():
    table = turn_table(ssb.Grid([2, 5, 9], 0.02, 0.4, 0.01, landing=0.1))
    weakest = 0.9 * 0.4**3 * 0.98**13 * 0.99**16
    assert [least_probability(table, exit) for exit in range(17)] == pytest.approx([weakest] * 17)
    assert least_probability(turn_table(FORMULA.grid()), 7) == 1 / 8


def test_a_fault_counts_if_it_could_bar_the_way_even_where_no_path_runs():
    table = turn_table(ssb.faults.blocked(ssb.Grid([2, 5, 9]), (15, 3)))
    assert [least_probability(table, exit) for exit in (2, 3, 4, 5)] == [1 / 8, 0, 0, 1 / 8]


@pytest.mark.parametrize(
    ("grid", "exit"),
    [
        (
            with_junction(
                ssb.Grid([1, 2, 1, 3], (0.05, 0.2), (0.3, 0.6)), (2, 1), ssb.PassJunction(0.6)
            ),
            4,
        ),
        (ssb.faults.scatter(FORMULA.grid(pass_error=0.1, split_ratio=0.3), 0.05, seed=1), 7),
    ],
)
def test_paths_are_drawn_with_their_true_shares(grid, exit):
    """False alarms: 1e-4. Equal shares are far off."""
    paths = {path: chance for path, chance in correct_paths(grid).items() if path[-1] == exit}
    rng, table = np.random.default_rng(1), turn_table(grid)
    drawn = Counter(tuple(drawn_path(table, exit, rng).tolist()) for _ in range(300))
    counts, chances = np.array([drawn[path] for path in paths]), np.array(list(paths.values()))
    assert counts.sum() == 300
    assert smallest_p_value(counts, chances / chances.sum()) > 1e-4
    assert smallest_p_value(counts, np.full(len(paths), 1 / len(paths))) < 1e-4


def test_a_bound_too_small_for_a_float_is_0():
    assert least_probability(turn_table(ssb.Grid([100_000], pass_error=0.01)), 0) == 0
