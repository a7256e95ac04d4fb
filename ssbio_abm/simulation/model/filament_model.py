"""The Mesa model: filaments that cross the grid's graph, by steps or in continuous time."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterable
from typing import Any

from ssbio_abm import checks
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.device.junctions import Junction
from ssbio_abm.errors import InputError, UnsupportedError
from ssbio_abm.simulation.attributes import replaceable
from ssbio_abm.simulation.filament import Filament, checked_filament_class
from ssbio_abm.simulation.mesa_import import Agent, Model
from ssbio_abm.simulation.model.collector import Collector
from ssbio_abm.simulation.model.random_streams import RandomStreams, WatchedRandom, combined_seed
from ssbio_abm.simulation.model.reporters import FilamentDataCollector, Reporters, collect_step
from ssbio_abm.simulation.model.scheduler import Scheduler
from ssbio_abm.simulation.run import Run, mesa_run
from ssbio_abm.simulation.running_grid import RunningGrid
from ssbio_abm.simulation.sizes import require_mesa_size


class _GridAttribute:
    """Mesa's space components take any ``model.grid`` for one of Mesa's spaces, with no way to
    offer another. So they are turned away here, where the message can name what to use."""

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is None:
            return self
        if sys._getframe(1).f_globals.get("__name__", "").startswith("mesa.visualization."):
            raise UnsupportedError(
                "Mesa's space components cannot draw a chip: use ssb.make_grid_component()",
                code="mesa-space",
            )
        if "grid" not in vars(model):
            raise AttributeError("the model has no grid before FilamentModel.__init__")
        return vars(model)["grid"]

    def __set__(self, model: Any, grid: Grid) -> None:
        vars(model)["grid"] = grid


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
    scenario : optional
        What the Reset of Mesa 3.5's ``SolaraViz`` passes. It is kept, and seeds nothing.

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

    grid = _GridAttribute()
    random_seed: int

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
        scenario: Any = None,
    ) -> None:
        seed = combined_seed(random_seed, rng)
        super().__init__(rng=seed)
        if scenario is not None:
            self.scenario = scenario
        self.grid = checked_grid(grid)
        self.filaments = checks.filaments(filaments)
        filament_class = checked_filament_class(filament_class)
        require_mesa_size(grid, self.filaments, filament_class is not Filament)
        if feed is not None and grid.timing:
            raise InputError("this grid's timing sets its feed rate: leave feed out")
        self.feed = self.filaments if feed is None else checks.whole(feed, "feed", 1)
        self._ssbio = Scheduler(self, grid, filament_class)
        self.collector = Collector(grid, self.filaments)
        self.datacollector = FilamentDataCollector(model_reporters, agent_reporters)
        self.launched = 0
        self.clock = 0.0
        self.tick = self._ssbio.crossing_time
        """How far a step moves the clock."""
        self.random = self.agents.random = WatchedRandom()
        self._ssbio.seed(seed)

    @property
    def moving(self) -> list[Filament]:
        """The filaments on the chip, in the order in which they step. Set it to change either."""
        return list(self._ssbio.moving)

    @moving.setter
    def moving(self, filaments: Iterable[Filament]) -> None:
        kept = {one: None for one in filaments if one in self._ssbio.moving}
        for filament in self.moving:
            if filament not in kept:
                filament.remove()
        self._ssbio.moving = kept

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

    @replaceable
    def born(self) -> int:
        """How many filaments came from division."""
        return self.collector.born

    @replaceable
    def finished(self) -> bool:
        """Whether all have been launched, and none is moving."""
        return self.collector.is_complete

    @replaceable
    def filament_class(self) -> type[Filament]:
        """The class of the filaments that it launches."""
        return self._ssbio.filament_class

    @replaceable
    def chip(self) -> RunningGrid:
        """The grid as this run has read it; also named `stations`."""
        return self._ssbio.running_grid

    stations = chip

    @replaceable
    def chance(self) -> RandomStreams:
        """The random numbers of the filaments to come."""
        return self._ssbio.streams

    def junction_at(self, row: int, column: int) -> Junction:
        """The junction at work in this run: for one with memory, the copy that holds its state.

        Parameters
        ----------
        row, column : int
            Its position.
        """
        self._ssbio.running_grid.follow_grid()
        return self._ssbio.running_grid.junction(self.grid.position((row, column)))

    def step(self) -> None:
        """Launch, step the filaments, and collect. Other agents are left to a subclass."""
        scheduler = self._ssbio
        try:
            scheduler.step()
            self.collector.pack()
            in_step = collect_step(self)
        except Exception:
            self.running = False  # Mesa 3.5 ignores all later steps, so a loop would never end
            raise
        scheduler.last_step = self.steps
        if scheduler.is_finished:
            if in_step or scheduler.final_grid is not None:
                self.running = False
            scheduler.final_grid = scheduler.final_grid or self.grid.copy()

    def run_model(self) -> None:
        """Step until all filaments have finished, or ``running`` is set to False."""
        while self.running:
            self.step()
            self._ssbio.require_steps()

    def result(self) -> Run:
        """The filaments that have finished so far, as a `Run`."""
        paths = self.collector.paths((self._ssbio.final_grid or self.grid).copy())
        born = int(self.collector.finished[self.filaments :].sum())
        return mesa_run(paths, self.random_seed, born, self._ssbio.own_class)

    def register_agent(self, agent: Agent) -> None:
        """Take in `agent`. Mesa calls this."""
        super().register_agent(agent)
        scheduler = self._ssbio
        if isinstance(agent, Filament):
            scheduler.moving[agent] = None
            if scheduler.newcomers is not None:
                scheduler.newcomers.append(agent)
        # Mesa 3.3 counts ids outside the model, so in a copy it would give them out again.
        if agent.unique_id <= scheduler.last_id:
            agent.unique_id = scheduler.last_id + 1
        scheduler.last_id = agent.unique_id

    def deregister_agent(self, agent: Agent) -> None:
        """Take out `agent`. However that comes about, a filament is counted."""
        if agent in self._ssbio.moving and not agent._ssbio.finished:
            agent.remove()
        else:
            self._ssbio.moving.pop(agent, None)
            super().deregister_agent(agent)

    def expect(self, filament: Filament, time: float) -> None:
        """On a grid with a timing: give `filament` its next turn at `time`."""
        self._ssbio.expect(filament, time)


def checked_model_class(model_class: Any) -> type[FilamentModel]:
    return checks.subclass(model_class, FilamentModel, "model_class")


def new_model(
    model_class: type[FilamentModel] | None,
    grid: Grid,
    filaments: int,
    seed: int,
    filament_class: type[Filament] | None,
) -> FilamentModel:
    """A model of the user's class, whether that takes its arguments by name or by position."""
    kind = checked_model_class(model_class)
    if kind is FilamentModel:
        return kind(grid, filaments, random_seed=seed, filament_class=filament_class)
    options: dict[str, Any] = {"random_seed": seed}
    if filament_class not in (None, Filament):
        options["filament_class"] = filament_class
    by_name = {"grid": grid, "filaments": filaments, **options}
    calls: list[tuple[Any, Any]] = [((grid, filaments), options), ((), by_name)]
    if "grid" in inspect.signature(kind).parameters:
        calls.reverse()
    for arguments, keywords in calls:
        try:
            inspect.signature(kind).bind(*arguments, **keywords)
        except TypeError:
            continue
        model = kind(*arguments, **keywords)
        if model.filaments == filaments and model.grid.layout.same_as(grid.layout):
            return model
        break
    raise UnsupportedError(
        f"{kind.__name__} does not take {', '.join(by_name)} as FilamentModel does: write "
        "__init__(self, grid, filaments, **options), and pass them on to super().__init__",
        code="model-arguments",
    )
