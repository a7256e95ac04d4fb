"""The grid as a NetworkX DAG that cannot drift apart from it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NoReturn

import networkx as nx

from ssbio_abm import limits
from ssbio_abm.device.junctions import Heading
from ssbio_abm.errors import FrozenError

if TYPE_CHECKING:
    from ssbio_abm.device.grid import Grid, Position


class _GuardedAttributes(dict[str, Any]):
    """Attributes of which one, `guarded`, belongs to the grid. The others are the user's."""

    __slots__ = ()
    guarded: str

    def _set_guarded(self, value: Any) -> None:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise FrozenError(
            f"cannot change {self.guarded!r} like that in a grid's graph: "
            "use grid[row, column] = junction, or work on grid.graph.copy()"
        )

    def __setitem__(self, key: str, value: Any) -> None:
        if key == self.guarded:
            self._set_guarded(value)
        else:
            super().__setitem__(key, value)

    def __delitem__(self, key: str) -> None:
        if key == self.guarded:
            self._refuse()
        super().__delitem__(key)

    def update(self, *args: Any, **kwargs: Any) -> None:
        for key, value in dict(*args, **kwargs).items():
            self[key] = value

    def __ior__(self, other: Any) -> Any:  # type: ignore[misc, override]
        self.update(other)
        return self

    def pop(self, key: str, *default: Any) -> Any:
        if key == self.guarded:
            self._refuse()
        return super().pop(key, *default)

    def popitem(self) -> NoReturn:
        self._refuse()

    def clear(self) -> NoReturn:
        self._refuse()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is a plain dictionary, with no tie to the grid."""
        return dict, (dict(self),)


class _EdgeAttributes(_GuardedAttributes):
    __slots__ = ()
    guarded = "heading"


class _NodeAttributes(_GuardedAttributes):
    __slots__ = ("grid", "position")
    guarded = "junction"
    grid: Grid
    position: Position

    def _set_guarded(self, value: Any) -> None:
        self.grid[self.position] = value

    def refresh(self) -> None:
        """Take over the junction that the grid has here."""
        grid, position = self.grid, self.position
        junction = grid.replaced.get(position)
        if junction is None and position[0] < grid.total:
            junction = grid.design(*position)
        dict.__setitem__(self, "junction", junction)


def build_graph(grid: Grid) -> nx.DiGraph:
    limits.require(
        grid.node_count,
        limits.GRAPH_NODES,
        "the graph would have {} nodes",
        "the fast and counts engines and the exact model need no graph",
    )
    graph = nx.DiGraph(values=grid.values)
    graph.node_attr_dict_factory = _NodeAttributes
    graph.edge_attr_dict_factory = _EdgeAttributes
    rows = [[(row, column) for column in range(row + 1)] for row in range(grid.total + 1)]
    graph.add_nodes_from(node for row in rows for node in row)
    graph.add_edges_from(
        (node, rows[node[0] + 1][node[1] + step])
        for row in rows[:-1]
        for node in row
        for step in (0, 1)
    )
    for node, attributes in graph.nodes(data=True):
        attributes.grid, attributes.position = grid, node
        attributes.refresh()
    headings = tuple(Heading)
    for node, ahead, attributes in graph.edges(data=True):
        dict.__setitem__(attributes, "heading", headings[ahead[1] - node[1]])
    return nx.freeze(graph)
