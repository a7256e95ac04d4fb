"""The Mesa model of the page."""

import math
import threading
from dataclasses import replace

import numpy as np

from ssbio_abm.analysis.tally import Tally
from ssbio_abm.errors import gathered_remarks
from ssbio_abm.simulation.engines import scratch_copy
from ssbio_abm.simulation.filament import Filament
from ssbio_abm.simulation.mesa_import import Agent, release
from ssbio_abm.simulation.model import FilamentModel
from ssbio_abm.simulation.paths import LOST, Path, Paths
from ssbio_abm.simulation.run import Run
from ssbio_abm.viz.live.legs import Legs
from ssbio_abm.viz.live.setup import Setup


class PageModel(FilamentModel):
    """A `FilamentModel` that is watched. Mesa's controls step it in a thread, hence the lock."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.lock = setup, threading.RLock()
        self._arrivals: list[Filament] = []
        with gathered_remarks():
            grid, filaments = setup.grid, setup.launches
        feed = setup.feed or math.ceil(filaments / (2 * grid.total + 8))
        super().__init__(
            scratch_copy(grid) if setup.filament_class or grid.with_memory() else grid,
            filaments,
            feed=None if grid.timing else feed,
            random_seed=setup.seed,
            filament_class=setup.filament_class,
        )
        self.legs = Legs(self)
        self.watched = True
        """Whether steps leave legs."""
        self._crossings: np.ndarray | None = None
        self._tallied = np.zeros(0, dtype=int)
        self._finished_crossings = self._counted(self.collector.paths_so_far([]), [])

    def register_agent(self, agent: Agent) -> None:
        super().register_agent(agent)
        if isinstance(agent, Filament):
            self._arrivals.append(agent)

    def step(self) -> None:
        with self.lock:
            if self.running:
                since, self._crossings = self.clock, None
                super().step()
                arrivals, self._arrivals = self._arrivals, []
                if self.watched:
                    self.legs.record(arrivals, since)

    @property
    def duration(self) -> float:
        """About where the clock will stand at the end."""
        rate = self.grid.timing.feed_rate if self.grid.timing else self.feed
        return self.filaments / rate + self.grid.total * self.legs.crossing_time

    def fair_sample(self) -> Run:
        """The filaments launched before the first that is still moving.

        Those that finish early are no fair sample: they were lost, landed, or took a short way.
        """
        run, waiting = self.result(), np.flatnonzero(~self.collector.finished)
        if run.dependence or run.paths is None or not len(waiting):
            return run
        paths = run.paths.select(slice(waiting[0]))
        correct, erred = (
            np.bincount(paths.exits[(paths.exits >= 0) & chosen], minlength=self.grid.total + 1)
            for chosen in (paths.error_counts == 0, paths.error_counts > 0)
        )
        return replace(run, filaments=len(paths), correct=correct, erred=erred, paths=paths)

    def path(self, number: int) -> Path | None:
        """The path of one filament so far; None if it has not started."""
        finished = self.collector.finished
        if number < len(finished) and finished[number]:
            return self.collector.path(number)
        return next((one.path for one in self.moving if one.number == number), None)

    def crossings(self) -> np.ndarray:
        """How often each way was taken so far, by [row, column, entrance, outcome]."""
        if self._crossings is None:
            self._crossings = self._count_crossings()
        return self._crossings

    def _count_crossings(self) -> np.ndarray:
        finished = np.flatnonzero(self.collector.finished)
        if len(finished) > len(self._tallied):
            fresh = ~np.isin(finished, self._tallied)
            paths = self.collector.paths(self.grid).select(fresh)
            self._finished_crossings += self._counted(paths, finished[fresh].tolist())
            self._tallied = finished
        numbers = [filament.number for filament in self.moving]
        on_their_way = self._counted(self.collector.paths_so_far(self.moving), numbers)
        on_their_way[..., LOST] = 0  # a path that ends in mid-grid reads as a loss
        return self._finished_crossings + on_their_way

    def retire(self) -> None:
        """Let go of the run, as Mesa 3.3 never frees a model. A late step finds it ended."""
        with self.lock:
            kept = {name: vars(self).get(name) for name in ("lock", "steps", "time")}
            release(self)
            self.__dict__.update(kept, running=False)

    def _counted(self, paths: Paths, numbers: list[int]) -> np.ndarray:
        """A child counts from its birth on: the crossings before that were its parent's."""
        total, starts, turns = self.grid.total, paths.starts.copy(), np.unpackbits(paths.bits, 1)
        for index, number in enumerate(numbers):
            if number >= self.filaments:
                birthplace = self.collector.birthplaces[number - self.filaments]
                starts[index, :3] = *birthplace.node, birthplace.heading
                turns[index, : birthplace.row] = 0
        tally = Tally.of_paths(replace(paths, starts=starts, bits=np.packbits(turns, 1)))
        counts = np.zeros((total, total, 2, 3), dtype=np.int64)
        counts[tally.rows, tally.columns, tally.entrances] = tally.counts
        return counts
