import networkx as nx
import pytest
from support import ZOO, Alternating, design, needs, with_junction

import ssbio_abm as ssb


@pytest.mark.parametrize("name", [*ZOO, "tiny error"])
def test_storm_computes_the_same_exits(name):
    stormpy = needs("stormpy")
    grid = ZOO.get(name, lambda: ssb.Grid([2, 3], 1e-7))()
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


def test_graphml_holds_the_whole_chain():
    grid = ZOO["faulty"]()
    ssb.export(grid, "chip.graphml")
    graph = nx.read_graphml("chip.graphml")
    flow = {node: {"down": float(node == "0,0"), "diagonal": 0.0} for node in graph}
    for node in nx.topological_sort(graph):
        for there, edge in graph.adj[node].items():
            flow[there][edge["heading"]] += sum(
                p * edge[f"probability_from_{h}"] for h, p in flow[node].items()
            )
    assert [sum(flow[f"9,{exit}"].values()) for exit in range(10)] == pytest.approx(
        ssb.exit_probabilities(grid)
    )
    assert graph.nodes["5,2"] == {"row": 5, "column": 2, "kind": "Leaning", "replaced": True}


@pytest.mark.parametrize("name", ["chip.pm", "chip.graphml"])
def test_memory_is_refused_by_name(name):
    with pytest.raises(ssb.InputError, match="Alternating"):
        ssb.export(with_junction(design(), 0, Alternating()), name)
