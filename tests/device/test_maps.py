import copy
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from support import DATA, ZOO, design, grids, write

import ssbio_abm as ssb
from ssbio_abm.errors import FrozenError


def test_seeded_faults_are_drawn_junction_by_junction_in_the_order_of_the_rows():
    grid = ssb.faults.blocked(design().copy(loss=0.01), (4, 1))
    places = [p for p in grid.positions(slice(None)) if p[0] not in (0, 2, 7) and p != (4, 1)]
    weight = 0.02 * 0.98 / 0.01**2 - 1
    drawn = np.random.default_rng(7).beta(0.02 * weight, 0.98 * weight, len(places))
    chip = ssb.faults.scatter(grid, 0.01, seed=7).copy(loss=0.5)
    assert [(chip[place].error, chip[place].loss) for place in places] == [(e, 0.01) for e in drawn]
    chosen = np.random.default_rng(7).permutation(len(places))[:12]
    assert list(ssb.faults.defects(grid, 0.1, seed=7).replaced)[1:] == [places[i] for i in chosen]


def test_the_junctions_of_a_map_behave_as_replaced_ones():
    chip = ssb.faults.scatter(design(), 0.01, seed=1)
    other = copy.deepcopy(chip)
    assert chip.graph.nodes[4, 2]["junction"] is chip[4, 2] is chip.replaced[4, 2]
    assert (2, 1) not in chip.replaced and "text" not in chip.replaced
    with pytest.raises(FrozenError):
        chip[4, 2].error = 0.5
    with pytest.raises(TypeError):
        chip.replaced[4, 2] = ssb.PassJunction()
    chip[5, 1] = ssb.PassJunction(0.5)
    del chip[4]
    assert (chip.graph.nodes[4, 2]["junction"].error, len(chip.replaced)) == (0.02, 119)
    assert (len(other.replaced), len(list(other.replaced))) == (124, 124)
    del chip[:]
    assert chip.is_uniform


@given(grids())
def test_the_maps_that_a_chip_gives_make_the_same_chip(grid):
    maps = {
        name: grid.map(name, by_entrance=True) for name in ("pass_error", "split_ratio", "loss")
    }
    assert ssb.exit_probabilities(grid.copy(**maps)) == pytest.approx(ssb.exit_probabilities(grid))
    for place in grid.positions(slice(None)):
        if (
            type(grid[place]) is type(grid.design(*place)) is ssb.PassJunction
            and grid[place].loss == 0
        ):
            assert maps["pass_error"][place] == pytest.approx(np.broadcast_to(grid[place].error, 2))


def test_a_whole_map_sets_the_grids_own_figure_and_one_with_gaps_leaves_it():
    errors = np.full((16, 16), 0.04)
    assert design().copy(pass_error=errors).nominal().pass_error == pytest.approx(0.04)
    errors[5:] = np.nan
    chip = design().copy(pass_error=errors.tolist())
    assert (chip.pass_error, chip[4, 0].error, chip[5, 0].error) == (0.02, 0.04, 0.02)
    assert chip.copy(loss=0.1)[4, 0].loss == 0.1
    assert np.isnan(chip.map("pass_error")[[2, 0], [1, 5]]).all()


def test_scatter_and_a_map_of_losses_go_together():
    chip = ssb.faults.scatter(design().copy(loss=np.full((16, 16), 0.1)), 0.01, seed=1)
    assert np.nanstd(chip.map("pass_error")) > 0.005
    assert np.nanmin(chip.map("loss")) == 0.1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (np.zeros((15, 16)), r"shape \(16, 16\)"),
        (np.full((16, 16), 2.0), r"not 2 as at \(1, 0\)"),
        ([["a"] * 16] * 16, "array of numbers"),
        (np.zeros((16, 16)), r"differs at \(4, 2\).*del grid\[4, 2\]"),
    ],
)
def test_bad_maps_are_refused(given, words):
    grid = design()
    grid[4, 2] = ssb.PassJunction(0.3)
    with pytest.raises(ssb.InputError, match=words):
        grid.copy(pass_error=given)


def test_a_large_uneven_chip_is_saved_packed_and_makes_no_objects():
    tracemalloc.start()
    chip = ssb.faults.scatter(ssb.Grid([200, 300], (0.01, 0.02)), 0.005, split_spread=0.1, seed=1)
    ssb.save_device(chip, "chip.toml")
    loaded = ssb.load_device("chip.toml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * len(chip.replaced)
    for name in ("pass_error", "split_ratio", "loss"):
        assert np.array_equal(
            *(g.map(name, by_entrance=True) for g in (chip, loaded)), equal_nan=True
        )


def test_version_2_means_what_it_says():
    loaded = ssb.load_device(DATA / "device-v2.toml")
    nan = np.nan
    made = ssb.Design(
        [2, 2], target=3, last_column=2, passing=[2], force=[(3, 0)], one_sided_split=[(2, 0)]
    )
    errors = [[nan] * 4, [0.1, 0.2, 0, 0], [0.1, nan, 0.3, 0], [nan, 0.05, 0.05, nan]]
    chip = ssb.Grid(made, 0.01).copy(pass_error=errors, loss=np.full((4, 4), 0.125))
    chip[3, 0] = ssb.ForceJunction(0.25)
    assert (loaded.layout.design.target, loaded.loss) == (3, 0.125)
    assert np.array_equal(ssb.exit_probabilities(loaded), ssb.exit_probabilities(chip))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[maps]\nloss = [[0.1], [0.1]]", "maps, loss: a map must be 2 lists"),
        ("[maps]\nloss = [[0.1], [0.1, true]]", "maps, loss: a map must be"),
        ("[maps]\nloss = [[0.1], [0.1, 7]]", r"not 7 as at \(1, 1\)"),
        ("[maps]\nloss = 'eJw='", "damaged"),
        ("[maps]\nerror = []", "maps: unknown key 'error'"),
        ("problem = 'custom'\n[design]\nresets = [1]", "did you mean 'reset'"),
        ("[design]\nreset = [1]", 'design: .*say problem = "custom"'),
    ],
)
def test_bad_files_are_refused(text, words):
    with pytest.raises(ssb.FileError, match=words):
        ssb.load_device(write("chip.toml", "version = 2\nvalues = [2]\n" + text))


def test_a_setting_that_a_map_overrides_is_warned_of():
    ssb.save_device(ZOO["scattered"](), "chip.toml")
    with pytest.warns(ssb.SsbioWarning):
        ssb.load_device("chip.toml", pass_error=0.3)
