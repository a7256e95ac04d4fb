"""The Mesa model: filaments that cross the grid's graph, by steps or in continuous time."""

from __future__ import annotations

import contextlib
import gc
import heapq
from array import array
from collections.abc import Iterator
from typing import Any

import mesa
import numpy as np

from ssbio_abm import checks
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.device.junctions import Junction
from ssbio_abm.device.timing import Timing
from ssbio_abm.errors import InputError
from ssbio_abm.simulation.collector import Collector
from ssbio_abm.simulation.engines import require_mesa_size
from ssbio_abm.simulation.filament import Filament
from ssbio_abm.simulation.run import Run
from ssbio_abm.simulation.stations import Stations

_LAUNCH_BATCH = 256


class FilamentModel(mesa.Model):
    """Filament agents on ``grid.graph``. At every step, launched = moving + exited + lost.

    On a grid without a timing, each step launches `feed` filaments (by default all), and each
    filament crosses one junction. On a grid with one, a step handles, in time order, the events
    of the next stretch of time that a channel takes at the mean speed; ties go by launch order.
    Without junctions that have memory, one seed gives the same paths for any feed or timing.

    Give the seed as `random_seed`: Mesa's ``batch_run`` overwrites a swept ``seed`` or ``rng``.
    What it passes as `rng` is mixed into the seed, so its replicates differ.

    >>> model = ssb.FilamentModel(ssb.Grid([2, 5, 9], pass_error=0.02), 500, random_seed=1)
    >>> model.run_model()
    >>> last = model.datacollector.get_model_vars_dataframe().iloc[-1]
    >>> model.steps, int(last["exited"]), model.result().engine
    (16, 500, 'mesa')
    """

    def __init__(
        self,
        grid: Grid,
        filaments: int = 500,
        *,
        feed: int | None = None,
        random_seed: int | None = None,
        rng: Any = None,
    ) -> None:
        seed = _combined_seed(random_seed, rng)
        super().__init__(rng=seed)
        self.random_seed = seed
        self.grid = checked_grid(grid)
        self.filaments = checks.filaments(filaments)
        require_mesa_size(grid, self.filaments)
        if feed is not None and grid.timing:
            raise InputError("this grid's timing sets its feed rate: leave feed out")
        self.feed = self.filaments if feed is None else checks.whole(feed, "feed", 1)
        self.stations = Stations(grid)
        self.collector = Collector(grid, self.filaments)
        self.moving: list[Filament] = []
        self.launched = 0
        self.clock = 0.0
        self.tick = grid.timing.channel_length / grid.timing.speed if grid.timing else 1.0
        """How far a step moves the clock."""

        streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(4))
        self._turn_rng, landing_rng, arrival_rng, speed_rng = streams
        _draw_landings(grid, self.collector.starts, landing_rng)
        self._events: list[tuple[float, int, Filament | None]] = []
        if grid.timing and (times := self.collector.times) is not None:
            times[:, 0] = arrival_rng.exponential(1 / grid.timing.feed_rate, len(times)).cumsum()
            times[:, 2] = grid.timing.draw_speeds(len(times), speed_rng)
            self._events.append((float(times[0, 0]), 0, None))

        self.datacollector = mesa.DataCollector(
            model_reporters={
                **{name: name for name in ("clock", "launched", "exited", "lost", "counts")},
                "moving": _number_moving,
                "finished": _has_finished,
            }
        )

    @property
    def exited(self) -> int:
        return self.collector.exited

    @property
    def lost(self) -> int:
        return self.collector.lost

    @property
    def counts(self) -> tuple[int, ...]:
        """The filaments that have reached each exit so far, with or without errors."""
        return tuple(self.collector.counts.tolist())

    def junction_at(self, row: int, column: int) -> Junction:
        """The junction at work in this run: for one with memory, the copy that holds its state."""
        self.stations.follow_grid()
        return self.stations.junction(self.grid.position((row, column)))

    def step(self) -> None:
        self.stations.follow_grid()
        with _without_cycle_collection():
            timing = self.grid.timing
            self._retire(self._run_events(timing) if timing else self._cross_row())
        self.running = self.exited + self.lost < self.filaments
        self.datacollector.collect(self)

    def result(self) -> Run:
        """The filaments that have finished so far, as a `Run`."""
        paths = self.collector.paths(self.grid.copy())
        correct = np.bincount(
            paths.exits[(paths.exits >= 0) & (paths.error_counts == 0)],
            minlength=self.grid.total + 1,
        )
        erred = self.collector.counts - correct
        return Run(paths.grid, len(paths), "mesa", self.random_seed, correct, erred, paths=paths)

    def _launch(self, number: int) -> list[Filament]:
        total, stop = self.grid.total, min(self.launched + number, self.filaments)
        top, filaments = self.stations.entrance((0, 0), 0), list[Filament]()
        for first in range(self.launched, stop, _LAUNCH_BATCH):
            starts = self.collector.starts[first : min(first + _LAUNCH_BATCH, stop)].tolist()
            draws = array("d", self._turn_rng.random(len(starts) * total).tobytes())
            for index, (row, column, heading, landed) in enumerate(starts):
                entrance = self.stations.entrance((row, column), heading) if landed else top
                own = draws[index * total : (index + 1) * total]
                filaments.append(Filament(self, first + index, entrance, own))
        self.launched = stop
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # or Mesa 3.3 never frees this model
        return filaments

    def _retire(self, finished: list[Filament]) -> None:
        self.collector.record(finished)
        for filament in finished:
            filament.remove()

    def _cross_row(self) -> list[Filament]:
        moving: list[Filament] = []
        finished: list[Filament] = []
        for filament in self.moving + self._launch(self.feed):
            if filament.step():
                moving.append(filament)
            else:
                finished.append(filament)
        self.moving = moving
        self.clock += 1
        return finished

    def _run_events(self, timing: Timing) -> list[Filament]:
        """An event is a filament that reaches a node; None stands for one not yet launched."""
        events, times, lengths = self._events, self.collector.times, timing.lengths
        finished: list[Filament] = []
        if times is None or not events:
            return finished
        until = max(self.clock + self.tick, events[0][0])
        while events and events[0][0] <= until:
            self.clock, number, filament = heapq.heappop(events)
            if filament is None:
                (filament,) = self._launch(1)
                filament.speed = float(times[number, 2])
                if self.launched < self.filaments:
                    heapq.heappush(events, (float(times[number + 1, 0]), number + 1, None))
            node = filament.node
            if node[0] < self.grid.total:
                filament.step()
            if filament.node == node:  # it has reached its exit, or was lost at this junction
                times[number, 1] = self.clock
                finished.append(filament)
            else:
                arrival = self.clock + lengths[filament.heading] / float(times[number, 2])
                heapq.heappush(events, (arrival, number, filament))
        if events:
            self.clock = until
        self.moving = [filament for _, _, filament in events if filament is not None]
        return finished


@contextlib.contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Filaments form no cycles, and searching them for some makes a long run more than linear."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _number_moving(model: FilamentModel) -> int:
    return len(model.moving)


def _has_finished(model: FilamentModel) -> bool:
    """False in the last row of a run that ``batch_run`` cut short at its ``max_steps``."""
    return not model.running


def _combined_seed(random_seed: int | None, rng: Any) -> int:
    if rng is not None and not checks.is_number(rng):
        rng = int(np.random.default_rng(rng).integers(2**32))
    if random_seed is None or rng is None:
        return checks.seed(rng if random_seed is None else random_seed)
    both = np.random.SeedSequence([checks.seed(random_seed), checks.seed(rng)])
    return int(both.generate_state(1, np.uint64)[0])


def _draw_landings(grid: Grid, starts: np.ndarray, rng: np.random.Generator) -> None:
    landed = np.flatnonzero(rng.random(len(starts)) < grid.landing)
    if len(landed):
        rows, columns = np.tril_indices(grid.total)
        place = rng.integers(len(rows), size=len(landed))
        headings = rng.integers(2, size=len(landed))
        starts[landed] = np.column_stack(
            [rows[place], columns[place], headings, np.ones_like(place)]
        )
