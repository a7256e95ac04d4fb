from pathlib import Path

import numpy as np
import pytest
from support import DATA, write

import ssbio_abm as ssb
from ssbio_abm.files.devices.device_file import device_document

CHIPS = {
    "subset-sum": lambda: ssb.Grid([1, 2], loss=np.tril(np.full((3, 3), [0.25, 0.125, 0.5]))),
    "cover": lambda: ssb.ExactCover([["a", "b c"], ["a"], [7]], [7, "b c", "a"]).grid(
        cut=True, pass_error=0.01
    ),
    "satisfiability": lambda: ssb.Satisfiability([[1, -3], [-1], [3, 1]], 4).grid(pass_error=0.01),
    "custom": lambda: ssb.Grid(
        ssb.Design([2, 3], target=3, last_column=4, reset=[(2, 2)], force=[3]), pass_error=0.01
    ),
}


def described(grid):
    design = grid.layout.design
    chances = ssb.exit_probabilities(grid).tolist()
    return type(grid), repr(grid), str(design), design.target, design.labels(), chances


@pytest.mark.parametrize("name", CHIPS)
def test_a_design_comes_back_whole_from_a_device_file_and_a_run(name):
    grid = CHIPS[name]()
    ssb.save_device(grid, "chip.toml")
    run = ssb.simulate(grid, 50, seed=1, engine="fast")
    ssb.save_run(run, "run")
    loaded = ssb.load_run("run")
    assert described(ssb.load_device("chip.toml")) == described(loaded.grid) == described(grid)
    assert [path.subset for path in loaded.paths] == [path.subset for path in run.paths]


@pytest.mark.parametrize("name", CHIPS)
def test_the_samples_of_version_2_open(name):
    assert described(ssb.load_device(DATA / f"device-v2-{name}.toml")) == described(CHIPS[name]())


def test_an_element_that_no_subset_holds_stays_in_the_target():
    ssb.save_device(ssb.ExactCover([[1], [2]], [1, 2, 3]).grid(), "chip.toml")
    design = ssb.load_device("chip.toml").layout.design
    assert (design.target, design.obstacle()) == (7, "no subset holds element 3")


@pytest.mark.parametrize(
    ("problem", "design", "words"),
    [
        ("satisfiability", "clauses = [[1], [-1]]", r"write values = \[2\]"),
        ("satisfiability", "", "'clauses' is missing"),
        ("satisfiability", "clauses = 3", "lists of numbers"),
        ("exact-cover", "universe = [1]", "2 bits"),
        ("exact-cover", "universe = [1, 2, 2]", "none twice"),
        ("exact-cover", "universe = 2", "must list"),
        ("exact-cover", "cut = 'no'", "true or false"),
    ],
)
def test_a_design_that_does_not_fit_its_values_is_refused(problem, design, words):
    text = f"version = 2\nproblem = '{problem}'\nvalues = [3]\n[design]\n{design}"
    with pytest.raises(ssb.FileError, match=words):
        ssb.load_device(write("chip.toml", text))


def test_a_position_is_written_on_one_line():
    ssb.save_device(CHIPS["custom"](), "chip.toml")
    assert {"values = [2, 3]", "    [2, 2],"} <= set(Path("chip.toml").read_text().splitlines())


def test_names_of_elements_do_not_change_a_sweep_s_fingerprint():
    named = ssb.ExactCover([["a"], ["b"]], ["a", "b", "c"]).grid(pass_error=0.01)
    assert device_document(named) == device_document(ssb.CoverGrid([1, 2], pass_error=0.01))
    assert device_document(named)["version"] == 1 and "design" not in device_document(named)
