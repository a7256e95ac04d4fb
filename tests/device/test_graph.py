"""The chip as a plain NetworkX graph, and a user's attributes on ``grid.graph``."""

import copy
import math
import pickle
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from support import Alternating, brute_force, design, grids, with_junction

import ssbio_abm as ssb


@settings(max_examples=40, deadline=None, derandomize=True)
@given(grids(largest=2))
def test_products_along_paths_are_probabilities(grid):
    chain, truth = grid.to_networkx(), brute_force(grid)
    ends = defaultdict(float)
    exits = [(grid.total, exit) for exit in range(grid.total + 1)]
    for path in nx.all_simple_paths(chain, "start", [*exits, "lost"]):
        chance = math.prod(chain.edges[edge]["probability"] for edge in nx.utils.pairwise(path))
        assert math.exp(-nx.path_weight(chain, path, "cost")) == pytest.approx(chance)
        ends[path[-1], nx.path_weight(chain, path, "errors") > 0] += chance
    assert [ends[exit, False] for exit in exits] == pytest.approx(truth.correct)
    assert [ends[exit, True] for exit in exits] == pytest.approx(truth.noise)
    assert ends["lost", False] + ends["lost", True] == pytest.approx(truth.lost, abs=1e-12)


def test_only_what_can_happen_is_in_the_graph():
    chain = ssb.Grid([2, 5, 9]).to_networkx()
    reached = [exit for exit in range(17) if nx.has_path(chain, "start", (16, exit))]
    assert reached == [0, 2, 5, 7, 9, 11, 14, 16]


def test_the_plain_graph_is_the_users_and_networkx_writes_it():
    errors = np.random.default_rng(1).uniform(0, 0.2, (5, 5))
    grid = ssb.Grid(ssb.Design([2, 3], last_column=3, force=[(1, 0)]), errors, landing=0.1)
    chain = grid.to_networkx()
    nx.write_graphml(chain, "chain.graphml")
    back = nx.read_graphml("chain.graphml")
    flow = defaultdict(float, start=1.0)
    for node in nx.topological_sort(back):
        for there, edge in back.adj[node].items():
            flow[there] += flow[node] * edge["probability"]
    assert [flow[f"(5, {exit})"] for exit in range(6)] == pytest.approx(
        ssb.exit_probabilities(grid)
    )
    chain.remove_node("start")
    assert "start" in grid.to_networkx()


def test_what_a_graph_cannot_be_is_refused():
    with pytest.raises(ssb.UnsupportedError, match="Alternating"):
        with_junction(design(), 0, Alternating()).to_networkx()
    with pytest.raises(ssb.LimitError):
        ssb.Grid([5000]).to_networkx()
    with pytest.raises(ssb.InputError, match="graph"):
        ssb.Grid(nx.DiGraph([(1, 2), (2, 3)]))


@pytest.mark.parametrize(
    "copied",
    [
        copy.copy,
        copy.deepcopy,
        lambda grid: pickle.loads(pickle.dumps(grid)),
        lambda grid: grid.copy(loss=0.1),
        lambda grid: grid.nominal(),
        lambda grid: pickle.loads(pickle.dumps(grid.copy().copy())),
        lambda grid: ssb.simulate(grid, 5).grid,
    ],
)
def test_a_copy_has_the_users_attributes_as_its_own(copied):
    grid = ssb.Grid([2])
    grid.graph.graph["wafer"] = 7
    grid.graph.nodes[1, 0]["width"] = 0.2
    grid.graph.edges[(0, 0), (1, 1)].setdefault("length", 14)
    graph = copied(grid).graph
    grid.graph.nodes[1, 0]["width"] = 0.3
    assert graph.graph == {"values": (2,), "wafer": 7}
    assert nx.get_node_attributes(graph, "width") == {(1, 0): 0.2}
    assert graph.edges[(0, 0), (1, 1)] == {"heading": ssb.Heading.DIAGONAL, "length": 14}
