"""The Mesa model: filaments that cross the grid's graph, by steps or in continuous time."""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np

from ssbio_abm import checks, limits
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.device.junctions import Junction
from ssbio_abm.errors import FrozenError, InputError, LimitError
from ssbio_abm.simulation.chance import Chance, WatchedRandom, combined_seed
from ssbio_abm.simulation.chip import Chip
from ssbio_abm.simulation.collector import Collector
from ssbio_abm.simulation.filament import Filament, checked_filament_class
from ssbio_abm.simulation.mesa_import import Agent, Model
from ssbio_abm.simulation.reporters import FilamentDataCollector, Reporters, collect_step
from ssbio_abm.simulation.run import Run
from ssbio_abm.simulation.sizes import require_mesa_size


class FilamentModel(Model):
    """Filament agents on ``grid.graph``. At all times, launched + born = moving + exited + lost.

    On a grid without a timing, each step launches `feed` filaments and steps every filament once.
    On a grid with one, a step handles, in time order, the events of the next stretch of time that
    a channel takes at the mean speed; ties go by launch order. For plain filaments and junctions
    without memory, one seed gives the same paths for any feed or timing.

    Parameters
    ----------
    grid : Grid
        The chip. A junction that is replaced in it holds from the next step on.
    filaments : int
        How many to launch.
    feed : int, optional
        How many to launch per step; by default, all. A timing sets its own feed rate.
    random_seed : int, optional
        The seed; by default, a fresh one. Mesa's ``batch_run`` overwrites a swept ``seed`` or
        ``rng``, so sweep this one. The attribute and the column of this name repeat the run.
    rng : int or numpy.random.Generator, optional
        What ``batch_run`` passes. It is mixed into the seed, so that Mesa's replicates differ.
    filament_class : type, optional
        A subclass of `Filament` to launch instead.
    model_reporters : dict, optional
        As for Mesa's ``DataCollector``: columns to add to the row that each step collects.
    agent_reporters : dict, optional
        As for Mesa's ``DataCollector``, but each sees a filament once: when it exits or is lost.

    Raises
    ------
    LimitError
        If the job is too large for Mesa.

    Examples
    --------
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
        filament_class: type[Filament] | None = None,
        model_reporters: Reporters = None,
        agent_reporters: Reporters = None,
    ) -> None:
        seed = combined_seed(random_seed, rng)
        super().__init__(rng=seed)
        self.grid = checked_grid(grid)
        self.filaments = checks.filaments(filaments)
        self.filament_class = checked_filament_class(filament_class)
        require_mesa_size(grid, self.filaments, self.filament_class is not Filament)
        if feed is not None and grid.timing:
            raise InputError("this grid's timing sets its feed rate: leave feed out")
        self.feed = self.filaments if feed is None else checks.whole(feed, "feed", 1)
        self.chip = self.stations = Chip(grid)
        self.collector = Collector(grid, self.filaments)
        self.datacollector = FilamentDataCollector(model_reporters, agent_reporters)
        self.launched = 0
        self.clock = 0.0
        self._rest = grid.timing.channel_length / grid.timing.speed if grid.timing else 1.0
        self.tick = self._rest
        """How far a step moves the clock."""
        self._events: list[tuple[float, int, Filament | None]] = []
        self._moving: dict[Filament, None] = {}  # quicker to go through than Mesa 3.3's weak sets
        self._last_id = 0
        self._last_step = 0
        self._final_grid: Grid | None = None  # the user may go on to change `grid` for another run
        self._last_progress: tuple[float, object] = (0.0, None)
        self.random = self.agents.random = WatchedRandom()
        self._seed_all(seed)

    @property
    def moving(self) -> list[Filament]:
        """The filaments on the chip: those of ``model.agents``."""
        return list(self._moving)

    @property
    def born(self) -> int:
        """How many filaments came from division."""
        return self.collector.born

    @property
    def exited(self) -> int:
        """How many filaments have reached an exit."""
        return self.collector.exited

    @property
    def lost(self) -> int:
        """How many filaments were lost at a junction, or removed."""
        return self.collector.lost

    @property
    def counts(self) -> tuple[int, ...]:
        """The filaments that have reached each exit so far, with or without errors."""
        return tuple(self.collector.counts.tolist())

    @property
    def finished(self) -> bool:
        """Whether all have been launched, and none is moving."""
        return self.exited + self.lost == self.filaments + self.born

    def junction_at(self, row: int, column: int) -> Junction:
        """The junction at work in this run: for one with memory, the copy that holds its state.

        Parameters
        ----------
        row, column : int
            Its position.
        """
        self.chip.follow_grid()
        return self.chip.junction(self.grid.position((row, column)))

    def step(self) -> None:
        """Launch, step the filaments, and collect. Other agents are left to a subclass."""
        try:
            self._take_in_changes()
            if self.grid.timing:
                self._run_events()
            else:
                self._step_filaments()
            self._require_progress()
            self.collector.pack()
            in_step = collect_step(self)
        except Exception:
            self.running = False  # Mesa 3.5 ignores all later steps, so a loop would never end
            raise
        self._last_step = self.steps
        if self.finished and (in_step or self._final_grid is not None):
            self.running = False
        if self.finished and self._final_grid is None:
            self._final_grid = self.grid.copy()

    def run_model(self) -> None:
        """Step until all filaments have finished, or ``running`` is set to False."""
        while self.running:
            self.step()
            if self.steps - self._last_step >= limits.MESA_IDLE_STEPS:
                raise LimitError(
                    f"no filament was launched or stepped in {limits.MESA_IDLE_STEPS:,} steps, "
                    f"the limit: let {type(self).__name__}.step call super().step()"
                )

    def result(self) -> Run:
        """The filaments that have finished so far, as a `Run`."""
        grid = self.grid if self._final_grid is None else self._final_grid
        paths = self.collector.paths(grid.copy())
        correct = np.bincount(
            paths.exits[(paths.exits >= 0) & (paths.error_counts == 0)],
            minlength=self.grid.total + 1,
        )
        born = int(self.collector.finished[self.filaments :].sum())
        plain = self.filament_class is Filament
        return Run(
            paths.grid,
            len(paths) - born,
            "mesa",
            self.random_seed,
            correct,
            self.collector.counts - correct,
            paths=paths,
            born=born,
            filament_class=None if plain else self.filament_class.__name__,
        )

    def register_agent(self, agent: Agent) -> None:
        """Take in `agent`. Mesa calls this."""
        super().register_agent(agent)
        if isinstance(agent, Filament):
            self._moving[agent] = None
        # Mesa 3.3 counts ids outside the model, so in a copy it would give them out again.
        if agent.unique_id <= self._last_id:
            agent.unique_id = self._last_id + 1
        self._last_id = agent.unique_id

    def deregister_agent(self, agent: Agent) -> None:
        """Take out `agent`. However that comes about, a filament is counted."""
        if agent in self._moving and not agent.finished:
            agent.remove()
        else:
            self._moving.pop(agent, None)
            super().deregister_agent(agent)

    def expect(self, filament: Filament, time: float) -> None:
        """On a grid with a timing: give `filament` its next turn at `time`."""
        heapq.heappush(self._events, (time, filament.number, filament))

    def _launch(self, number: int) -> None:
        top = self.chip.entrance((0, 0), 0)
        stop = min(self.launched + number, self.filaments)
        for row, column, heading, landed in self.collector.starts[self.launched : stop].tolist():
            entrance = self.chip.entrance((row, column), heading) if landed else top
            self.launched += 1
            self.filament_class(self, self.launched - 1, entrance, self.chance.draws())

    def _step_filaments(self) -> None:
        self._launch(self.feed)
        for filament in self.moving:
            if not filament.finished:  # another may have removed it
                filament.step()
        self.clock += 1

    def _run_events(self) -> None:
        """An event is a filament's turn; None stands for the next one to be launched."""
        events = self._events
        until = max(self.clock + self.tick, events[0][0] if events else 0.0)
        while events and events[0][0] <= until:
            time, _, filament = heapq.heappop(events)
            if filament is None:
                self.clock = time
                self._launch(1)
                self._expect_launch()
            elif not filament.finished:
                self.clock = time
                self._take_turn(filament)
        if not self.finished:
            self.clock = until

    def _take_turn(self, filament: Filament) -> None:
        here = filament.entrance
        if filament.arrival <= self.clock:
            if here.row == here.total:
                filament.remove()
            else:
                filament.step()
        if not filament.finished:
            rested = filament.entrance is here and filament.arrival <= self.clock
            self.expect(filament, self.clock + self._rest if rested else filament.arrival)

    def _expect_launch(self) -> None:
        times = self.collector.times
        if times is not None and self.launched < self.filaments:
            heapq.heappush(self._events, (float(times[self.launched, 0]), self.launched, None))

    def _take_in_changes(self) -> None:
        """Follow what the user did between steps: replaced junctions, or a new seed."""
        if self.grid is not self.chip.grid:
            raise FrozenError(
                "a model stays on its grid: change that with model.grid[row, column] = ..., "
                "or make another model"
            )
        if self.filaments != self.collector.filaments:
            raise FrozenError("a model keeps its number of filaments: make another model")
        self.chip.follow_grid()
        seed, rng, random = self._seeding
        seeds = [checks.seed(self.random_seed)] if self.random_seed != seed else []
        if self.rng is not rng:
            seeds.append(int(self.rng.integers(2**48)))
        if self.random is not random or random.reseeded:
            seeds.append(self.random.getrandbits(48))
        if seeds:
            self.random = random
            self._seed_all(sum(seeds))

    def _seed_all(self, seed: int) -> None:
        """Let all that has not happened yet follow from `seed`."""
        self.random_seed, self.chance = seed, Chance(self.grid, seed)
        self.rng = np.random.default_rng(seed)
        self.random.seed(seed)
        self.random.reseeded = False
        self._seeding = seed, self.rng, self.random
        for filament in self.moving:
            filament.draws = self.chance.draws()
        waiting, count = slice(self.launched, self.filaments), self.filaments - self.launched
        self.collector.starts[waiting] = self.chance.starts(count)
        if self.collector.times is not None:
            self.collector.times[waiting] = self.chance.times(count, self.clock)
            self._events = sorted(event for event in self._events if event[2] is not None)
            self._expect_launch()

    def _require_progress(self) -> None:
        since, before = self._last_progress
        if self.clock - since >= limits.MESA_IDLE_STEPS * self._rest:
            now = self.exited + self.lost, [(each.number, each.node) for each in self._moving]
            resting = [filament.arrival <= self.clock for filament in self._moving]
            if now == before and resting and all(resting):
                raise LimitError(
                    f"no filament has crossed a junction in {limits.MESA_IDLE_STEPS:,} steps, the "
                    f"limit: let {self.filament_class.__name__}.step call super().step()"
                )
            self._last_progress = self.clock, now
