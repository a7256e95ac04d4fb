"""What a running model has read off the graph, so that a crossing costs one look-up."""

from __future__ import annotations

import copy

from ssbio_abm.device.grid import Grid, Position
from ssbio_abm.device.junctions import ROUNDING, Junction, turn_matrix
from ssbio_abm.errors import InputError


class Station:
    """One node of the graph, for the length of one run."""

    __slots__ = ("ahead", "junction", "limits", "placed")

    def __init__(self, placed: Junction, ahead: tuple[Position, Position]) -> None:
        self.placed = placed
        self.ahead = ahead
        self.junction = placed
        # By entrance, the draws below which a filament goes down, and goes on at all.
        self.limits: list[tuple[float, float]] | None = None
        if placed.has_memory:
            self.junction = fresh_copy(placed)
        else:
            self.limits = [_limits(*turns) for turns in turn_matrix(placed)]


class Stations(dict[Position, Station]):
    """The stations of a grid by node, each made when the first filament comes to it."""

    def __init__(self, grid: Grid) -> None:
        super().__init__()
        self.grid = grid
        self.graph = grid.graph
        self.revision = grid.revision

    def __missing__(self, node: Position) -> Station:
        ahead = {edge["heading"]: there for there, edge in self.graph.adj[node].items()}
        station = self[node] = Station(self.graph.nodes[node]["junction"], (ahead[0], ahead[1]))
        return station

    def follow_grid(self) -> None:
        """Forget the stations whose junction was replaced; the others keep their memory."""
        if self.revision != self.grid.revision:
            self.revision = self.grid.revision
            for node in [node for node, old in self.items() if old.placed is not self.grid[node]]:
                del self[node]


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
