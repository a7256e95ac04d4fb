import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import ZOO, Alternating, Leaning, design, needs, with_junction

import ssbio_abm as ssb


def designed(last_column=None, uneven=False, **settings):
    roles = ssb.Design(
        [3, 2, 3],
        last_column=last_column,
        reset=[(3, 3), (5, 0)],
        force=[(1, 0), (6, 2)],
        split=[(2, 1)],
        one_sided_split=[4],
        absent=[(7, 1)],
        passing=[(3, 1)],
    )
    errors = np.random.default_rng(1).uniform(0, 0.3, (8, 8)) if uneven else 0.1
    return ssb.Grid(roles, **{"pass_error": errors, "split_ratio": 0.4} | settings)


CHIPS = ZOO | {
    "tiny error": lambda: ssb.Grid([2, 3], 1e-7),
    "every role": designed,
    "every role, ideal": lambda: designed(pass_error=0),
    "cut": lambda: with_junction(designed(4, landing=0.2), (6, 4), Leaning()),
    "cut and uneven": lambda: designed(3, uneven=True, loss=0.05, landing=0.1),
    "only cut": lambda: ssb.Grid(ssb.Design([2, 3], last_column=2), 0.1),
}


@pytest.mark.parametrize("name", CHIPS)
def test_storm_computes_the_same_exits(name):
    stormpy = needs("stormpy")
    grid = CHIPS[name]()
    ssb.export(grid, "chip.pm")
    program = stormpy.parse_prism_program("chip.pm")
    events = [*(f'"exited" & column={exit}' for exit in range(grid.total + 1)), '"lost"']
    formulas = stormpy.parse_properties(";".join(f"P=? [F {event}]" for event in events), program)
    model = stormpy.build_model(program, formulas)
    found = [
        stormpy.model_checking(model, formula).get_value(model.initial_states[0])
        for formula in formulas
    ]
    assert found == pytest.approx(
        [*ssb.exit_probabilities(grid), ssb.exact_model(grid).lost], abs=1e-12
    )


@pytest.mark.parametrize("name", CHIPS)
def test_graphml_holds_the_whole_chain(name):
    grid = CHIPS[name]()
    ssb.export(grid, "chip.graphml")
    graph, total = nx.read_graphml("chip.graphml"), grid.total
    landing = graph.graph["landing"]
    flow = {
        node: dict.fromkeys(("down", "diagonal"), landing / total / (total + 1) * (kind != "exit"))
        for node, kind in graph.nodes(data="kind")
    }
    flow["0,0"]["down"] += 1 - landing
    for node in nx.topological_sort(graph):
        for there, edge in graph.adj[node].items():
            flow[there][edge["heading"]] += sum(
                p * edge[f"probability_from_{h}"] for h, p in flow[node].items()
            )
    exits = [sum(flow[f"{total},{exit}"].values()) for exit in range(total + 1)]
    assert exits == pytest.approx(ssb.exit_probabilities(grid))


def test_graphml_describes_its_nodes_with_booleans_in_lower_case():
    ssb.export(ZOO["faulty"](), "chip.graphml")
    node = nx.read_graphml("chip.graphml").nodes["5,2"]
    assert node == {"row": 5, "column": 2, "kind": "Leaning", "replaced": True}
    text = Path("chip.graphml").read_text()
    assert set(re.findall(">(true|false)<", text, re.IGNORECASE)) == {"true", "false"}
    ssb.export(designed(4), "chip.graphml")
    roles = nx.read_graphml("chip.graphml").nodes(data="role")
    assert [roles[node] for node in ("1,0", "4,2", "6,5")] == ["force", "one-sided split", "absent"]


def test_a_prism_model_of_a_tall_chip_stays_short():
    ssb.export(with_junction(ssb.Grid([10**6, 10**6], 1e-7), (9, 3), Leaning()), "chip.pm")
    assert Path("chip.pm").stat().st_size < 3000
    with pytest.raises(ssb.LimitError):
        ssb.export(ssb.Grid([2001], np.broadcast_to(0.1, (2001, 2001))), "chip.pm")


@pytest.mark.parametrize("name", ["chip.pm", "chip.graphml"])
def test_memory_is_refused_by_name(name):
    with pytest.raises(ssb.UnsupportedError, match="Alternating"):
        ssb.export(with_junction(design(), 0, Alternating()), name)
