import copy
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from support import ZOO, Checkered, brute_force, grids, is_error

import ssbio_abm as ssb


class NoNeighbours(ssb.Design):
    """Powers of two, of which no two in a row may be chosen."""

    def role(self, row, columns):
        if row not in self.split_rows[1:]:
            return super().role(row, columns)
        before = self.values[self.split_rows.index(row) - 1]
        return np.where(columns & before, ssb.Role.RESET, ssb.Role.SPLIT)


@pytest.mark.parametrize(
    ("key", "from_down", "from_diagonal"),
    [
        ("passing", (0.9, 0.1), (0.1, 0.9)),
        ("split", (0.7, 0.3), (0.7, 0.3)),
        ("reset", (1, 0), (1, 0)),
        ("force", (0, 1), (0, 1)),
        ("one_sided_split", (0.7, 0.3), (0.1, 0.9)),
        ("absent", (0, 0), (0, 0)),
    ],
)
def test_each_role_does_what_the_table_says(key, from_down, from_diagonal):
    junction = ssb.Grid(ssb.Design([3], **{key: [(2, 1)]}), 0.1, 0.3)[2, 1]
    assert [junction.probabilities(heading) for heading in ssb.Heading] == [
        from_down,
        from_diagonal,
    ]


@given(grids())
def test_the_views_and_the_answers_follow_from_the_roles(grid):
    ideal = ssb.Grid(grid.layout.design)
    assert np.array_equal(grid.valid_exits(), brute_force(ideal).correct > 0)
    places = [place for place in grid.positions(slice(None)) if place[1] <= grid.layout.last_column]
    for place, entrance, turn in itertools.product(places, (0, 1), (0, 1)):
        assert grid.is_wrong_turn(*place, entrance, turn) == is_error(grid, *place, entrance, turn)
    resets = [place for place in places if isinstance(grid.design(*place), ssb.ResetJunction)]
    assert grid.resets() == resets == [place for place in places if grid.is_reset(*place)]
    roles = [grid.layout.role_at(*place) for place in grid.positions(slice(None))]
    assert grid.layout.census() == {role: roles.count(role) for role in ssb.Role}
    assert grid.layout.roles.tolist() == roles


def test_a_rule_of_ones_own_is_planned_read_audited_and_fitted():
    """The audit and the interval are seeded; they would fail by chance in 1 % and 5 % of seeds."""
    design = ssb.Grid(NoNeighbours([1, 2, 4, 8]), pass_error=0.02)
    answers = [number for number in range(16) if not number & number << 1]
    assert ssb.solve(design, seed=1, confidence=0.9999).sums == answers
    chip = design.copy()
    chip[3, 2] = ssb.SplitJunction()  # a reset that fails
    sound, faulty = (ssb.simulate(grid, 5000, seed=2, engine="fast") for grid in (design, chip))
    assert ssb.audit(sound).passed
    assert ssb.audit(faulty, against=design).suspects == [(3, 2)]
    low, high = ssb.fit(design.copy(pass_error=0), sound.counts).pass_error_interval
    assert low < 0.02 < high
    with pytest.raises(ssb.InputError, match="design"):
        ssb.audit(sound, against=ssb.Grid([1, 2, 4, 8], 0.02))


def test_every_role_is_fitted_from_its_own_crossings():
    """Tolerances are over five standard errors."""
    chip = ssb.Grid(Checkered([4, 4]), 0.05, 0.4, 0.02)
    fitted = ssb.fit_junctions(
        ssb.Grid(Checkered([4, 4])), ssb.simulate(chip, 50_000, seed=1, engine="fast").paths
    )
    found = {name: estimate.value for name, estimate in fitted.pooled.items() if estimate}
    assert (found["pass_error"], found["loss"]) == pytest.approx((0.05, 0.02), abs=0.004)
    assert found["split_ratio"] == pytest.approx(0.4, abs=0.01)
    assert (found["reset_error"], found["force_error"], fitted.suspects) == (0, 0, [])


def test_a_stored_rule_loads_without_its_class_as_the_same_design():
    grid = ZOO["own design"]()
    ssb.save_device(grid, "chip.toml")
    loaded = ssb.load_device("chip.toml")
    assert type(loaded.layout.design) is ssb.Design
    assert loaded.layout.same_as(grid.layout)
    assert not loaded.layout.same_as(ssb.Grid([4, 4]).layout)


def test_a_design_that_changes_later_leaves_its_grids_alone():
    class Listed(ssb.Design):
        def role(self, row, columns):
            return self.by_row[row]

    design = Listed([2])
    design.by_row = [ssb.Role.SPLIT, ssb.Role.PASS]
    grid = ssb.Grid(design)
    design.by_row[0] = ssb.Role.RESET
    assert ssb.exit_probabilities(grid).tolist() == [0.5, 0, 0.5]


def test_an_ideal_chip_of_millions_of_rows_needs_only_the_junctions_that_are_reached():
    grid = ssb.CoverGrid([2**20 + 1, 2**19 + 2, 2**20 + 4, 2**19 + 1])
    exits = {0: 1, 2**20 + 1: 4, 2**19 + 2: 1, 2**20 + 4: 1, 2**19 + 1: 1}
    exits |= {2**20 + 2**19 + 3: 4, 2**20 + 2**19 + 6: 2, 2**20 + 2**19 + 5: 1}
    exits[2**19 + 2] = 2
    chances = ssb.exit_probabilities(grid)
    assert {exit: 16 * chances[exit] for exit in np.flatnonzero(chances)} == exits
    assert set(np.flatnonzero(ssb.simulate(grid, 2000, engine="fast", seed=1).counts)) == set(exits)


class Barred(ssb.Grid):
    """A design made of the four methods of a grid."""

    def resets(self):
        return [(2, 2)]

    def is_reset(self, row, column):
        return np.equal(row, 2) & np.equal(column, 2)

    def design(self, row, column):
        return ssb.ResetJunction(0.25) if (row, column) == (2, 2) else super().design(row, column)


@pytest.mark.parametrize("twin", [ssb.Grid.copy, copy.deepcopy, lambda grid: grid])
def test_a_subclass_with_its_own_resets_is_honoured(twin):
    grid = twin(Barred([2, 1]))
    model = ssb.exact_model(grid)
    assert (model.correct.tolist(), model.noise[3]) == ([0.25, 0.25, 0.375, 0], 0.125)
    assert grid.valid_exits().tolist() == [True, True, True, False]
    for engine in ("mesa", "fast"):
        run = ssb.simulate(grid, 400, engine=engine, seed=1)
        assert run.correct[3] == 0 < run.erred[3] < 90


def test_a_design_survives_a_pickle():
    grid = ZOO["cut"]()
    assert np.array_equal(*map(ssb.exit_probabilities, (grid, pickle.loads(pickle.dumps(grid)))))


def ruled(rule):
    return ssb.exit_probabilities(ssb.Grid(type("Mine", (ssb.Design,), {"role": rule})([3])))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ssb.Design([3], reset=[(1, 2)]), "off the grid"),
        (lambda: ssb.Design([3], reset=(1, 0), force=[1]), "1 is listed as reset and as force"),
        (lambda: ssb.Design([3], reset=5), "must be a list"),
        (
            lambda: ssb.Grid(ssb.Design([3], last_column=0)).__setitem__(
                (2, 1), ssb.PassJunction()
            ),
            "cut off",
        ),
        (lambda: ruled(lambda self, row, columns: "split"), "Mine.role gave 'split' for row 0"),
        (lambda: ruled(lambda self, row, columns: columns > 0), "one Role"),
        (lambda: ruled(lambda self, row, columns: 1 / 0), "Mine.role raised ZeroDivisionError"),
        (lambda: ssb.Grid(ssb.Grid([2]).graph), "not made from a graph"),
    ],
)
def test_bad_designs_are_refused(make, words):
    with pytest.raises(ssb.InputError, match=words):
        make()
