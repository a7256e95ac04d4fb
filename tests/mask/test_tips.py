"""The walls against KLayout, and the gliding rule against closed forms and another program.

A comparison at 4 standard errors has a false-alarm rate of 6e-5.
"""

import gdstk
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import Read, cross, db, every_role, squares, write_cells

import ssbio_abm as ssb
from ssbio_abm.mask import courses
from ssbio_abm.mask.gliding import Glider
from ssbio_abm.mask.library import library
from ssbio_abm.mask.placement import mask_of
from ssbio_abm.mask.tips import Course, send
from ssbio_abm.mask.walls import walls_of

OURS = library(None, None, None)


def tracks(top, start, tips, persistence, points, goal=(np.inf, np.inf)):
    """Tips may glide anywhere, as all of `top` lies in one large square."""
    walls = walls_of(top, 140.0, np.pad([[True]], 1), 0.05)
    goals = np.pad([[(0, *goal)]], ((1, 1), (1, 1), (0, 0)), constant_values=np.inf)
    return send(
        Course(walls, start, goals, 0.3), tips, persistence, np.random.SeedSequence(1), points
    )


def room(*points):
    cell = gdstk.Cell("room").add(gdstk.Polygon(points, layer=1))
    return gdstk.Cell("top").add(gdstk.Reference(cell))


def test_free_paths_follow_the_worm_like_chain_in_two_dimensions():
    paths = tracks(
        room((-60, -60), (60, -60), (60, 60), (-60, 60)), (0.0, 0.0, 1.0, 0.0), 1000, 5, 401
    )
    for steps in (20, 100, 400):
        cosines = (paths.tracks[:, steps, 0] - paths.tracks[:, steps - 1, 0]) / 0.05
        squares = (paths.tracks[:, steps] ** 2).sum(axis=1)
        for persistence, is_right in ((5, True), (2.5, False)):
            s, decay = 0.05 * steps, 2 * persistence
            chain = 2 * decay * s - 2 * decay**2 * (1 - np.exp(-s / decay))
            for seen, expected in ((cosines, np.exp(-s / decay)), (squares, chain)):
                assert (abs(seen.mean() - expected) < 4 * seen.std() / 1000**0.5) == is_right


@settings(max_examples=20)
@given(st.floats(0.3, 2.8).filter(lambda angle: abs(angle - np.pi / 2) > 0.01))
def test_a_straight_tip_follows_a_wall_the_nearer_way(angle):
    start = (0.0, 0.0, float(np.cos(angle)), float(np.sin(angle)))
    path = tracks(room((-60, -1), (60, -1), (60, 1), (-60, 1)), start, 1, 1e15, 101).tracks[0]
    along = np.sign(np.cos(angle)) * (5 - 1 / np.sin(angle))
    assert path[100] == pytest.approx((1 / np.tan(angle) + along, 1), abs=1e-5)


def test_walls_are_those_of_the_union_in_the_file_and_tips_keep_to_the_floor():
    ssb.export(every_role(), "chip.gds")
    floor = Read("chip.gds").floor
    course = courses.through_mask(mask_of(every_role(), OURS), 0.05)
    outline, walls = floor.edges(), course.walls
    for i, j in np.argwhere(walls.patterns >= 0).tolist():
        first = walls.patterns[i, j] * walls.bins**2
        rows = np.unique(
            walls.edges[walls.starts[first] : walls.starts[first + walls.bins**2]], axis=0
        )
        x, y = 10_000 * (i - 1), -10_000 * (j - 1)
        theirs = outline & db.Region(db.Box(x - 5100, y - 5100, x + 5100, y + 5100))
        assert 1000 * rows[:, 4].sum() == pytest.approx(theirs.length(), rel=0.002, abs=2)
    points = send(course, 20, 10, np.random.SeedSequence(1), 1500).tracks.reshape(-1, 2)
    points = np.rint(1000 * points[~np.isnan(points[:, 0])]).astype(int).tolist()
    dots = squares(points[::5], 2)
    assert dots.count() > 3000 and dots.not_interacting(floor).is_empty()


def test_a_seed_gives_the_same_tips_on_any_number_of_cores(monkeypatch):
    lengths = []
    for threads, seed in ((1, 1), (3, 1), (3, 2)):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        lengths.append(Glider(OURS, 10, 0.05, seed).through_cell(ssb.Role.SPLIT, 3000)[0].lengths)
    assert (lengths[0] == lengths[1]).all() and (lengths[0] != lengths[2]).mean() > 0.5


def differ(first, second, tips):
    mean = (first + second) / 2
    return abs(first - second) > 4 * np.sqrt(mean * (1 - mean) * (1 / tips[0] + 1 / tips[1]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("opening", "width", "persistence", "error", "back"),
    [
        (1, 0.2, 10, 0.131, 0.115),
        (1, 0.25, 111, 0.074, 0.068),
        (1.5, 0.2, 10, 0.051, 0.018),
        (1.5, 0.25, 111, 0.0056, 0.0006),
        (2.5, 0.2, 10, 0.036, 0.0005),
        (2.5, 0.25, 111, 0.0006, 0),
    ],
)
def test_crossings_match_a_separate_program_of_40_000_tips(
    opening, width, persistence, error, back
):
    cells = library(None, None, write_cells("mine.gds", {"pass": cross(10, width, opening)}))
    tally = Glider(cells, persistence, 0.05, 1).tally(ssb.Role.PASS, 5000)
    assert not differ(tally.rate("error")[0], error, (9000, 36_000))
    assert not differ(tally.rate("loss")[0] + 1e-9, back, (10_000, 40_000))
    floppy = Glider(cells, persistence / 10, 0.05, 1).tally(ssb.Role.PASS, 1000)
    assert differ(floppy.rate("error")[0], error, (1500, 36_000))


@pytest.mark.slow
@pytest.mark.parametrize("is_ours", [True, False])
def test_halving_the_step_changes_no_rate(is_ours):
    cells = OURS if is_ours else library(None, None, write_cells("mine.gds", {"pass": cross()}))
    whole, half = (
        Glider(cells, 10, step, 1).tally(ssb.Role.PASS, 20_000) for step in (0.05, 0.025)
    )
    for name in ("error", "loss"):
        assert not differ(whole.rate(name)[0], half.rate(name)[0], (36_000, 36_000))


@pytest.mark.parametrize(
    "start", [(20.0, 0.0, 0.6, -0.8), (3.0, 30.0, 0.0, 1.0)], ids=["exit", "zone"]
)
def test_the_return_channel_and_the_loading_zone_lead_to_the_entrance(start):
    ends = tracks(mask_of(ssb.Grid([2]), OURS).top, start, 200, 10, 4000, goal=(0, 7.5))
    x, y = ends.tracks[:, 50:].T
    behind_an_exit = ((x > -1) & (y < 0) & (x - y < 21)).any(axis=0)
    assert (ends.goals == 0).sum() >= 197 and behind_an_exit.sum() <= 3


def test_a_trap_keeps_tips_and_a_dead_end_turns_them_round():
    top = mask_of(ssb.Grid(ssb.Design([2], absent=[(1, 0)])), OURS).top
    assert (tracks(top, (0.0, -5.5, 0.0, -1.0), 50, 10, 0, goal=(0, -4.5)).goals == 0).sum() <= 2
    turned = tracks(top, (-5.0, 0.0, -1.0, 0.0), 50, 10, 0, goal=(-4.5, 0))
    assert (turned.goals == 0).all() and np.median(turned.lengths) < 3
