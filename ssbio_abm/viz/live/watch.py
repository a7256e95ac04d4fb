"""A model that is watched: any `FilamentModel` in a user's app, or the one that the page runs."""

import math
import threading
from dataclasses import replace

import numpy as np

from ssbio_abm.analysis.tally import Tally
from ssbio_abm.errors import gathered_warnings
from ssbio_abm.simulation.engines import scratch_copy
from ssbio_abm.simulation.mesa_import import release
from ssbio_abm.simulation.model import FilamentModel
from ssbio_abm.simulation.model.subclasses import new_model
from ssbio_abm.simulation.paths import LOST, Path, Paths
from ssbio_abm.simulation.run import Run, mesa_run
from ssbio_abm.viz.live.legs import Legs
from ssbio_abm.viz.live.setup import Setup


class Watch:
    """Looks at `model` without changing it. `setup` says what the reader takes its chip for."""

    def __init__(self, model: FilamentModel, setup: Setup) -> None:
        self.model, self.setup, self.legs = model, setup, Legs(model)
        self.own_class = model.result().filament_class
        """The name of the filaments' class, if it is a user's."""

    def fair_sample(self) -> Run:
        """The filaments launched before the first that is still moving.

        Those that finish early are no fair sample: they were lost, landed, or took a short way.
        """
        model = self.model
        numbers, paths = model.collector.packed(model.grid)
        if not (model.collector.born or self.own_class):
            numbers = numbers[numbers == np.arange(len(numbers))]
        born = int((numbers >= model.filaments).sum())
        return mesa_run(paths.select(slice(len(numbers))), model.random_seed, born, self.own_class)


class PageModel(Watch):
    """Runs a model for the page, and stands for it before Mesa's controls, which need `step`,
    `running`, `steps` and `time`. They step in a thread, hence the lock."""

    def __init__(self, setup: Setup) -> None:
        with gathered_warnings():
            grid, filaments = setup.grid, setup.launches
        if setup.filament_class or setup.model_class or grid.with_memory():
            grid = scratch_copy(grid)
        model = new_model(setup.model_class, grid, filaments, setup.seed, setup.filament_class)
        if setup.feed or model.feed == filaments:  # else its class has chosen one
            model.feed = setup.feed or math.ceil(filaments / (2 * grid.total + 8))
        super().__init__(model, setup)
        self.lock, self.running, self.steps, self.time = threading.RLock(), True, 0, 0.0
        self.mesa_steps = 0
        """How many of the steps came from Mesa's controls."""
        self._crossings: np.ndarray | None = None
        self._tallied = np.zeros(0, dtype=int)
        self._finished_crossings = self._counted(model.collector.paths_so_far([]), [])

    def step(self) -> None:
        self.advance()
        self.mesa_steps += 1

    def advance(self, *, with_legs: bool = True) -> None:
        with self.lock:
            if not self.running:
                return
            model, self._crossings = self.model, None
            self.running = False  # and so it stays if a user's class raises
            model.step()
            self.running, self.steps, self.time = model.running, model.steps, float(model.steps)
            if with_legs:
                self.legs.record()

    @property
    def duration(self) -> float:
        """About where the clock will stand at the end."""
        grid = self.model.grid
        rate = grid.timing.feed_rate if grid.timing else self.model.feed
        return self.model.filaments / rate + grid.total * self.legs.crossing_time

    def path(self, number: int) -> Path | None:
        """The path of one filament so far; None if it has not started."""
        finished = self.model.collector.finished
        if number < len(finished) and finished[number]:
            return self.model.collector.path(number)
        return next((one.path for one in self.model.moving if one.number == number), None)

    def crossings(self) -> np.ndarray:
        """How often each way was taken so far, by [row, column, entrance, outcome]."""
        if self._crossings is None:
            self._crossings = self._count_crossings()
        return self._crossings

    def _count_crossings(self) -> np.ndarray:
        finished = np.flatnonzero(self.model.collector.finished)
        if len(finished) > len(self._tallied):
            fresh = ~np.isin(finished, self._tallied)
            paths = self.model.collector.paths(self.model.grid).select(fresh)
            self._finished_crossings += self._counted(paths, finished[fresh].tolist())
            self._tallied = finished
        numbers = [filament.number for filament in self.model.moving]
        on_their_way = self._counted(self.model.collector.paths_so_far(self.model.moving), numbers)
        on_their_way[..., LOST] = 0  # a path that ends in mid-grid reads as a loss
        return self._finished_crossings + on_their_way

    def retire(self) -> None:
        """Let go of the run, as Mesa 3.3 never frees a model. A late step finds it ended."""
        with self.lock:
            self.running = False
            release(self.model)

    def _counted(self, paths: Paths, numbers: list[int]) -> np.ndarray:
        """A child counts from its birth on: the crossings before that were its parent's."""
        total, starts, turns = (
            self.model.grid.total,
            paths.starts.copy(),
            np.unpackbits(paths.bits, 1),
        )
        for index, number in enumerate(numbers):
            if number >= self.model.filaments:
                birthplace = self.model.collector.birthplaces[number - self.model.filaments]
                starts[index, :3] = *birthplace.node, birthplace.heading
                turns[index, : birthplace.row] = 0
        tally = Tally.of_paths(replace(paths, starts=starts, bits=np.packbits(turns, 1)))
        counts = np.zeros((total, total, 2, 3), dtype=np.int64)
        counts[tally.rows, tally.columns, tally.entrances] = tally.counts
        return counts
