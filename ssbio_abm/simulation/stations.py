"""What a running model has read off the graph, so that a crossing costs two comparisons."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

from ssbio_abm.device.grid import Grid, Position
from ssbio_abm.device.junctions import ROUNDING, Heading, Junction, checked_probabilities, routed
from ssbio_abm.errors import InputError

if TYPE_CHECKING:
    from ssbio_abm.simulation.filament import Filament


class Entrance:
    """One way into one node. A draw below `down` leads `below`, and one below `onward`, `beside`.

    Until the node is read off the graph, and always for a junction with memory, no draw is below
    either, and the filament asks `Stations.cross`.
    """

    __slots__ = ("below", "beside", "down", "heading", "inner", "node", "onward", "row")
    below: Entrance
    beside: Entrance

    def __init__(self, node: Position, heading: Heading, total: int) -> None:
        self.node, self.row, self.heading = node, node[0], heading
        self.inner = self.row + 1 < total
        self.down = self.onward = 0.0


class Stations:
    """The nodes of a grid as one run sees them, each read when the first filament comes to it."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._graph, self._revision = grid, grid.graph, grid.revision
        self._entrances: dict[tuple[Position, int], Entrance] = {}
        self._junctions: dict[Position, tuple[Junction, Junction]] = {}  # as placed, and at work

    def entrance(self, node: Position, heading: int) -> Entrance:
        if (node, heading) not in self._entrances:
            self._entrances[node, heading] = Entrance(node, Heading(heading), self._grid.total)
        return self._entrances[node, heading]

    def junction(self, node: Position) -> Junction:
        """The junction at work at `node`: for one with memory, this run's own copy."""
        if node not in self._junctions:
            placed = self._graph.nodes[node]["junction"]
            edges = self._graph.adj[node].items()
            ahead = {
                edge["heading"]: self.entrance(there, edge["heading"]) for there, edge in edges
            }
            for heading in Heading:
                entrance = self.entrance(node, heading)
                entrance.below, entrance.beside = ahead[Heading.DOWN], ahead[Heading.DIAGONAL]
                if not placed.has_memory:
                    entrance.down, entrance.onward = _limits(
                        *checked_probabilities(placed, heading)
                    )
            self._junctions[node] = placed, fresh_copy(placed) if placed.has_memory else placed
        return self._junctions[node][1]

    def cross(self, filament: Filament, draw: float) -> Heading | None:
        """The turn of `filament`, or None if it is lost."""
        here = filament.entrance
        junction = self.junction(here.node)
        if junction.has_memory:
            return routed(junction, filament, filament.model.rng)
        return Heading(draw >= here.down) if draw < here.onward else None

    def follow_grid(self) -> None:
        """Forget the nodes whose junction was replaced; the others keep their memory."""
        if self._revision == self._grid.revision:
            return
        self._revision = self._grid.revision
        for node, (placed, _) in list(self._junctions.items()):
            if placed is not self._grid[node]:
                del self._junctions[node]
                for heading in Heading:
                    entrance = self.entrance(node, heading)
                    entrance.down = entrance.onward = 0.0


def _limits(down: float, diagonal: float) -> tuple[float, float]:
    return down, (1.0 if down + diagonal > 1 - ROUNDING else down + diagonal)


def fresh_copy(junction: Junction) -> Junction:
    try:
        return copy.deepcopy(junction)
    except TypeError as error:
        raise InputError(
            f"each run works on a copy of {type(junction).__name__}, which cannot be made "
            f"({error}): keep only plain data in its attributes"
        ) from error
