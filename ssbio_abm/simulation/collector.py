"""Records what became of each filament."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ssbio_abm.device.grid import Grid
from ssbio_abm.simulation.paths import Path, Paths

if TYPE_CHECKING:
    from ssbio_abm.simulation.filament import Filament


class Collector:
    """The exit counts so far, and the path of every filament that has finished."""

    def __init__(self, grid: Grid, filaments: int) -> None:
        self._paths = Paths.blank(grid, filaments, timed=grid.timing is not None)
        self.starts, self.times = self._paths.starts, self._paths.times
        self.finished = np.zeros(filaments, dtype=bool)
        self.counts = np.zeros(grid.total + 1, dtype=np.int64)
        self.exited = 0
        self.lost = 0

    def record(self, filaments: list[Filament]) -> None:
        """Take in filaments that have just reached an exit or been lost."""
        if not filaments:
            return
        numbers, new = [filament.number for filament in filaments], self.paths_so_far(filaments)
        self._paths.bits[numbers], self._paths.stop_rows[numbers] = new.bits, new.stop_rows
        self.finished[numbers] = True
        exits = new.exits[new.exits >= 0]
        np.add.at(self.counts, exits, 1)
        self.exited += len(exits)
        self.lost += len(filaments) - len(exits)

    def paths_so_far(self, filaments: list[Filament]) -> Paths:
        """The paths of these filaments, each ending where it is now."""
        grid = self._paths.grid
        turns = np.frombuffer(b"".join([filament.turns for filament in filaments]), dtype=np.uint8)
        return Paths(
            grid,
            np.packbits(turns.reshape(len(filaments), grid.total), axis=1),
            self.starts[[filament.number for filament in filaments]],
            np.array([filament.entrance.row for filament in filaments], dtype=np.int32),
        )

    def path(self, number: int) -> Path:
        """The path of a filament that has finished."""
        return self._paths[number]

    def paths(self, grid: Grid) -> Paths:
        """A copy of the finished paths, in launch order."""
        return self._paths.select(self.finished, grid)
