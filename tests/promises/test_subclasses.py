"""A name that a release left free stays free for the classes that users derived from ours.

The model and the filament have tests of their own, in `simulation/test_subclass_names.py`.
"""

import json

import pytest
from promises import surface
from support import DATA

import ssbio_abm as ssb

pytestmark = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")

FIRST = json.loads((DATA / "surface-1.0.0.json").read_text())


def added_since_1_0(name, example):
    known = {key.partition(".")[2] for key in FIRST["names"] if key.startswith(f"{name}.")}
    return sorted(set(surface.attributes(example)) - known - set(FIRST["attributes"].get(name, ())))


@pytest.mark.parametrize("name", [name for name in FIRST["names"] if name.endswith("Junction")])
def test_junctions_have_taken_no_name(name):
    members = {f"{name}.{member}" for member in surface.own_members(getattr(ssb, name))}
    assert members <= set(FIRST["names"])


def test_a_grid_may_have_its_own_use_for_what_was_added():
    added = added_since_1_0("Grid", ssb.Grid([1]))
    assert {"layout", "map", "place", "summary"} <= set(added)
    Own = type("Own", (ssb.Grid,), {name: "mine" for name in added if name != "layout"})

    def outcome(kind):
        grid = kind([2, 3], 0.05)
        grid[1, 0] = ssb.PassJunction(0.4)
        chip = ssb.faults.defects(ssb.faults.blocked(grid, (4, 4)), 0.3, seed=1)
        run = ssb.simulate(chip, 100, seed=1, engine="mesa")
        fitted = ssb.fit_junctions(grid.nominal(), run.paths)
        return run.counts.tolist(), ssb.read_out(chip, run).sums, fitted.suspects, bool(str(chip))

    assert outcome(Own) == outcome(ssb.Grid)


def test_the_one_name_that_a_grid_lost_is_refused_by_name():
    with pytest.raises(ssb.InputError, match="Own.layout"):
        type("Own", (ssb.Grid,), {"layout": "hexagonal"})


def test_an_exact_cover_may_set_what_was_added():
    problem = ssb.ExactCover([[1], [2], [1, 2]])
    added = added_since_1_0("ExactCover", problem)
    assert "subsets" in added
    for name in added:
        setattr(problem, name, "mine")
    found = ssb.solve(problem.grid(), target=problem.target, seed=1)
    assert problem.decode(found.subset) in ([[1], [2]], [[1, 2]])


class Doubled(ssb.Grid):
    def __init__(self, values, **settings):
        super().__init__([2 * value for value in values], **settings)


class Ladder(ssb.Grid):
    def __init__(self, n):
        super().__init__([2, n])
        self._notes = [n]


@pytest.mark.parametrize("engine", ["mesa", "fast", "counts"])
@pytest.mark.parametrize(
    "grid", [Doubled([1, 2]), Ladder(4)], ids=["other values", "other arguments"]
)
def test_a_copy_does_not_run_the_constructor_of_a_subclass(grid, engine):
    run = ssb.simulate(grid, 100, seed=1, engine=engine)
    assert (type(run.grid), run.grid.values) == (type(grid), (2, 4))
    assert (run.counts.nonzero()[0].tolist(), run.counts.sum()) == ([0, 2, 4, 6], 100)


def test_a_copy_has_the_attributes_of_its_subclass_and_its_own_settings():
    grid = Ladder(4)
    assert grid[1, 0].error == 0
    twin = grid.copy(pass_error=0.1)
    twin._notes.append("more")
    assert (grid._notes, twin._notes, twin[1, 0].error) == ([4], [4, "more"], 0.1)


@pytest.mark.parametrize("name", ssb.results.__all__)
def test_a_grid_may_have_the_name_of_a_result(name):
    grid = type(name, (ssb.Grid,), {})([1, 2])
    assert grid._repr_html_() == ssb.Grid([1, 2])._repr_html_()


def test_a_grid_passes_subclassing_on_to_other_bases():
    class Registered:
        def __init_subclass__(cls, tag=None, **kwargs):
            super().__init_subclass__(**kwargs)
            cls.tag = tag

    class Own(ssb.Grid, Registered, tag="mine"):
        pass

    assert Own.tag == "mine"
