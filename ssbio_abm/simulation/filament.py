"""The agent: one filament, which crosses one junction per step."""

from __future__ import annotations

from array import array
from typing import TYPE_CHECKING

import mesa

from ssbio_abm.device.grid import Position
from ssbio_abm.device.junctions import Heading
from ssbio_abm.simulation.paths import Path
from ssbio_abm.simulation.stations import Entrance

if TYPE_CHECKING:
    from ssbio_abm.simulation.model import FilamentModel


class Filament(mesa.Agent):
    """A filament on its way. This is what `Junction.route` is handed.

    >>> model = ssb.FilamentModel(ssb.Grid([2, 5, 9]), filaments=1, random_seed=1)
    >>> model.step()
    >>> filament = model.moving[0]
    >>> filament.node, filament.heading, filament.time
    ((1, 1), <Heading.DIAGONAL: 1>, 1.0)
    """

    model: FilamentModel

    speed: float | None = None
    """In um/s, on a grid with a timing."""

    def __init__(
        self, model: FilamentModel, number: int, entrance: Entrance, draws: array[float]
    ) -> None:
        super().__init__(model)
        self.unique_id = number + 1
        self.number = number
        """Its place in the launch order, from 0."""
        self.entrance = entrance
        self.turns = bytearray(len(draws))
        self._draws = draws  # one per row, so its path does not depend on the order of events

    @property
    def node(self) -> Position:
        """The (row, column) that it is entering."""
        return self.entrance.node

    @property
    def heading(self) -> Heading:
        return self.entrance.heading

    @property
    def time(self) -> float:
        """The model's clock: seconds on a grid with a timing, steps on one without."""
        return self.model.clock

    @property
    def path(self) -> Path:
        """Its path up to the junction that it is entering."""
        row, column, entrance, landed = self.model.collector.starts[self.number].tolist()
        nodes = [(row, column)]
        for turn in self.turns[row : self.node[0]]:
            nodes.append((nodes[-1][0] + 1, nodes[-1][1] + turn))
        return Path(self.model.grid, nodes, entrance, bool(landed))

    def step(self) -> bool:
        """Cross one junction, and tell whether another lies ahead."""
        here = self.entrance
        draw = self._draws[here.row]
        if draw < here.down:
            self.entrance = here.below
        elif draw < here.onward:
            self.entrance, self.turns[here.row] = here.beside, 1
        elif (turn := self.model.stations.cross(self, draw)) is None:
            return False
        else:
            self.entrance, self.turns[here.row] = here.beside if turn else here.below, turn
        return here.inner
