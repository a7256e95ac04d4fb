import copy
import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import subset_sums

import ssbio_abm as ssb
from ssbio_abm.errors import FrozenError, PositionError

BLOCK = ssb.PassJunction(loss=1)


def test_every_junction_of_a_split_row_splits():
    grid = ssb.Grid([2, 5, 9])
    splits = {
        place for place in grid.positions(slice(None)) if isinstance(grid[place], ssb.SplitJunction)
    }
    assert splits == {(row, column) for row in (0, 2, 7) for column in range(row + 1)}


@pytest.mark.parametrize(
    "values", [[], [0], [2, -1], [2.5], ["2"], "259", 5, [True], [math.nan], None]
)
def test_bad_values_are_refused(values):
    with pytest.raises(ssb.InputError, match="value"):
        ssb.Grid(values)


def test_values_may_come_in_any_container():
    assert ssb.Grid({9, 2, 5}).values == ssb.Grid(np.array([2.0, 5, 9])).values == (2, 5, 9)


@pytest.mark.parametrize(
    "where",
    [
        (3, 4),
        (7, 0),
        (-1, 0),
        (1, -1),
        (1.0, 0),
        (1, 0, 0),
        7,
        -1,
        "a",
        np.s_[2:9],
        np.s_[1, 3:5],
        np.s_[3:3],
        np.s_[::0],
    ],
)
def test_positions_off_the_grid_are_refused(where):
    grid = ssb.Grid([2, 5])
    with pytest.raises(PositionError):
        grid[where] = BLOCK
    assert not grid.replaced


bounds = st.none() | st.integers(0, 7)
slices = st.builds(slice, bounds, bounds, st.none() | st.integers(1, 3))


@given(slices, slices)
def test_a_region_is_its_rectangle_cut_to_the_triangle(rows, columns):
    grid = ssb.Grid([2, 5])
    wanted = {(r, c) for r in range(7)[rows] for c in range(7)[columns] if c <= r}
    if wanted:
        grid[rows, columns] = BLOCK
    else:
        with pytest.raises(ssb.InputError):
            grid[rows, columns] = BLOCK
    assert set(grid.replaced) == wanted


def test_a_huge_grid_costs_nothing_and_refuses_what_would():
    tracemalloc.start()
    grid = ssb.Grid([10**7, 3])
    grid[9_000_000, 17] = BLOCK
    for too_much in (
        lambda: grid.graph,
        lambda: grid.positions(slice(None)),
        lambda: grid.positions(9_000_000),
    ):
        with pytest.raises(ssb.LimitError):
            too_much()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6
    assert grid[9_000_000, 17] is BLOCK


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6))
def test_valid_exits_are_the_subset_sums(values):
    assert np.flatnonzero(ssb.Grid(values).valid_exits()).tolist() == subset_sums(values)


def test_copies_are_independent():
    grid = ssb.Grid([2, 5], landing=0.1)
    grid[1, 0] = BLOCK
    assert grid.graph.nodes[1, 0]["junction"] is BLOCK
    for other in (grid.copy(), copy.copy(grid), copy.deepcopy(grid)):
        other.graph.nodes[1, 1]["junction"] = BLOCK
        assert (list(grid.replaced), len(other.replaced)) == ([(1, 0)], 2)
    assert (grid.nominal().landing, len(grid.nominal().replaced)) == (0, 0)
    with pytest.raises(FrozenError):
        grid.pass_error = 0.5


def test_the_graph_is_the_grid():
    graph = ssb.Grid([1, 2]).graph
    assert type(graph) is nx.DiGraph
    assert nx.is_directed_acyclic_graph(graph)
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (10, 12)
    assert dict(graph.adj[1, 1]) == {
        (2, 1): {"heading": ssb.Heading.DOWN},
        (2, 2): {"heading": ssb.Heading.DIAGONAL},
    }
    assert graph.nodes[3, 1]["junction"] is None


@pytest.mark.parametrize(
    "change",
    [
        lambda grid: grid.__setitem__((1, 0), BLOCK),
        lambda grid: grid.graph.nodes[1, 0].__setitem__("junction", BLOCK),
        lambda grid: grid.graph.nodes[1, 0].update(junction=BLOCK),
        lambda grid: nx.set_node_attributes(grid.graph, {(1, 0): BLOCK}, "junction"),
        lambda grid: nx.set_node_attributes(grid.graph, {(1, 0): {"junction": BLOCK}}),
    ],
)
@pytest.mark.parametrize("engine", ["mesa", "fast", "counts"])
def test_every_engine_sees_a_change_however_it_is_made(change, engine):
    grid = ssb.Grid([2])
    assert ssb.simulate(grid, 100, seed=1, engine=engine).counts[0] > 0
    change(grid)
    assert grid.graph.nodes[1, 0]["junction"] is grid[1, 0] is BLOCK
    counts = ssb.simulate(grid, 100, seed=1, engine=engine).counts
    assert counts[0] == 0 < counts[2]


def test_a_change_inside_a_junction_is_seen():
    class Listed(ssb.Junction):
        def __init__(self):
            self.chances = [1.0, 0.0]

        def probabilities(self, heading):
            return tuple(self.chances)

    grid = ssb.Grid([1])
    grid[0, 0] = Listed()
    assert ssb.exact_model(grid).probabilities.tolist() == [1, 0]
    earlier = grid.copy()
    grid[0, 0].chances.reverse()
    assert ssb.exact_model(earlier).probabilities.tolist() == [1, 0]
    assert ssb.exact_model(grid).probabilities.tolist() == [0, 1]


@pytest.mark.parametrize(
    "change",
    [
        lambda graph: graph.remove_edge((0, 0), (1, 0)),
        lambda graph: graph.add_node((1, 0), junction=BLOCK),
        lambda graph: graph.edges[(0, 0), (1, 0)].update(heading=1),
        lambda graph: graph.nodes[1, 0].pop("junction"),
        lambda graph: graph.nodes[1, 0].clear(),
        lambda graph: graph.nodes[2, 0].update(junction=BLOCK),
        lambda graph: graph.nodes[1, 0].update(junction="pass"),
    ],
)
def test_other_changes_to_the_graph_are_refused(change):
    grid = ssb.Grid([2])
    with pytest.raises((ssb.InputError, nx.NetworkXError)):
        change(grid.graph)
    assert not grid.replaced


def test_a_copy_of_the_graph_and_other_attributes_are_the_users():
    grid = ssb.Grid([2])
    grid.graph.nodes[1, 0]["colour"] = "red"
    for graph in (grid.graph.copy(), copy.deepcopy(grid.graph), grid.graph.reverse()):
        graph.nodes[1, 0]["junction"] = BLOCK
        assert graph.nodes[1, 0]["colour"] == "red"
    assert not grid.replaced


def test_a_design_that_only_mesa_would_see_is_refused():
    with pytest.raises(FrozenError):
        type("Mine", (ssb.Grid,), {"design": lambda self, row, column: BLOCK})


def test_a_route_set_on_one_junction_is_honoured():
    grid, junction = ssb.Grid([1]), ssb.SplitJunction()
    junction.route = lambda filament, rng: None
    grid[0] = junction
    assert ssb.simulate(grid, 10).lost == 10
