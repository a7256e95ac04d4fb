"""The agent: one filament, which crosses one junction per step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

from ssbio_abm import checks
from ssbio_abm.device.grid import Position
from ssbio_abm.device.junctions import Heading
from ssbio_abm.device.timing import Timing
from ssbio_abm.errors import InputError
from ssbio_abm.simulation.chip import Chip, Entrance
from ssbio_abm.simulation.mesa_import import Agent
from ssbio_abm.simulation.paths import Path


class Filament(Agent):
    """A filament on its way: the model's agent, and what `Junction.route` is handed.

    A subclass overrides `step`, and may add attributes in an ``__init__`` that first passes its
    arguments on. The model makes the filaments: give it the class as ``filament_class``.

    Parameters
    ----------
    model : FilamentModel
        The model that launches it.
    number : int
        Its place in the launch order, from 0. Those that are born come after all that are launched.
    entrance : Entrance
        The way into its first junction.
    draws : sequence of float
        A random number for each row, so that its path does not depend on the order of events.
    parent : Filament, optional
        The filament that it splits from.

    Attributes
    ----------
    parent : int or None
        The `number` of the filament that it split from; None if it was launched.
    finished : bool
        Whether it has reached an exit or been lost.
    exit : int or None
        The exit that it has reached; None on its way, and if it was lost.
    speed : float or None
        In um/s, on a grid with a timing. A subclass may set it, for the channels to come.
    departure, arrival : float
        On a grid with a timing: when it left the last junction, and when it reaches `node`.

    Examples
    --------
    >>> class Resting(ssb.Filament):
    ...     def step(self):
    ...         if self.random.random() < 0.9:
    ...             super().step()
    >>> model = ssb.FilamentModel(ssb.Grid([2, 5, 9]), 1, filament_class=Resting, random_seed=1)
    >>> model.step()
    >>> filament = model.moving[0]
    >>> filament.node, filament.heading, filament.time
    ((1, 1), <Heading.DIAGONAL: 1>, 1.0)
    """

    model: Any

    parent: int | None = None
    exit: int | None = None
    speed: float | None = None
    departure = arrival = 0.0

    def __init__(
        self,
        model: Any,
        number: int,
        entrance: Entrance,
        draws: Sequence[float],
        parent: Filament | None = None,
    ) -> None:
        super().__init__(model)
        self._number = number
        self.entrance = entrance
        self.draws = draws
        self.turns = bytearray(len(draws))
        self.finished = False
        self._chip: Chip = model.chip
        self._timing: Timing | None = model.grid.timing
        self._start = entrance
        self._landed = bool(model.grid.landing and model.collector.starts[number, 3])
        if parent is not None:
            self.parent, self.turns[:], self._start = parent.number, parent.turns, parent._start
            self.speed = parent.speed
            self.departure, self.arrival = parent.departure, parent.arrival
        elif self._timing:
            if self.speed is None:
                self.speed = float(model.collector.times[number, 2])
            self.departure = self.arrival = model.clock
        if self._timing:
            model.expect(self, max(self.arrival, model.clock))

    def step(self) -> None:
        """Cross one junction, which may lose the filament. The last one leads to its exit.

        The model calls this once per step, or, on a grid with a timing, whenever the filament
        comes to a junction. An override may rest by not crossing, `divide`, or `remove` itself.

        Raises
        ------
        InputError
            On a grid with a timing, if the filament is still in the channel to its junction.
        """
        if self.finished:
            return
        if self._timing:
            self._require_arrival()
        here = self.entrance
        turn = self._chip.cross(self, self.draws[here.row])
        if turn is None:
            self.remove()
            return
        if turn:
            self.entrance, self.turns[here.row] = here.beside, 1
        else:
            self.entrance = here.below
        if self._timing:
            self._glide(self._timing.lengths[turn])
        elif not here.inner:
            self.remove()

    def divide(self) -> Self | None:
        """Split in two, here. The child has this path so far and this speed, and goes its own way.

        Its other attributes come from ``__init__``: set on it those that it should inherit. Its
        first `step` is at the junction that this filament is entering, so divide after crossing,
        or it may divide there again.

        Returns
        -------
        Filament or None
            The child; None if this filament is lost or has crossed its last junction.

        Raises
        ------
        LimitError
            If the run would grow past the number of filaments that Mesa is given.
        """
        if self.finished or self.entrance.row == self.entrance.total:
            return None
        number = self.model.collector.add_child(self)
        return type(self)(self.model, number, self.entrance, self.model.chance.draws(), self)

    def remove(self) -> None:
        """Leave the chip. Short of an exit, the filament is lost at the junction that it is at."""
        if not self.finished:
            self._settle(self.model.clock)
            self.model.collector.record([self])
            super().remove()

    @property
    def number(self) -> int:
        """Its place in the launch order, by which the model keeps its path."""
        return self._number

    @property
    def node(self) -> Position:
        """The (row, column) that it is entering."""
        return self.entrance.node

    @property
    def heading(self) -> Heading:
        """The heading with which it enters `node`."""
        return self.entrance.heading

    @property
    def time(self) -> float:
        """The model's clock, in seconds with a timing and else in steps; it stops at the finish."""
        return self._end_time if self.finished else float(self.model.clock)

    @property
    def path(self) -> Path:
        """Its path up to the junction that it is entering, that of its ancestors included."""
        nodes = [self._start.node]
        for turn in self.turns[self._start.row : self.entrance.row]:
            nodes.append((nodes[-1][0] + 1, nodes[-1][1] + turn))
        return Path(self._chip.grid, nodes, int(self._start.heading), self._landed)

    def _require_arrival(self) -> None:
        if self.arrival > self.model.clock:
            raise InputError(
                f"filament {self.number} was stepped before it reached its junction: on a grid "
                "with a timing the model steps the filaments, once per junction, so step only "
                "your other agents, as in model.agents_by_type[Mine].do('step')"
            )

    def _glide(self, length: float) -> None:
        speed = self.speed
        if type(speed) is not float or not 0 < speed < 1e300:
            speed = checks.positive(speed, "a filament's speed")
        self.departure = self.model.clock
        self.arrival = self.departure + length / speed

    def _settle(self, clock: float) -> None:
        """One that is taken out of the channel to its exit is lost at the last junction."""
        self._end_time, self.finished, self.exit = clock, True, None
        if self.entrance.row < self.entrance.total:
            return
        if self.departure < clock < self.arrival:
            path = self.path
            self.entrance = self._chip.entrance(path.nodes[-2], path.entrances[-2])
            self.turns[-1] = 0
        else:
            self.exit, self._end_time = self.entrance.node[1], max(clock, self.arrival)


def checked_filament_class(filament_class: Any) -> type[Filament]:
    """`filament_class`, if it is a kind of `Filament`; for None, that class itself."""
    if filament_class is None:
        return Filament
    if not (isinstance(filament_class, type) and issubclass(filament_class, Filament)):
        raise InputError(
            f"filament_class must be a subclass of Filament, not {checks.shown(filament_class)}"
        )
    return filament_class
