"""A design: the rule that gives each position its role."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ssbio_abm import checks, limits
from ssbio_abm.device.lattice import Position, checked_position, is_index
from ssbio_abm.device.roles import Role
from ssbio_abm.errors import InputError
from ssbio_abm.notation import braces, listing

Places: TypeAlias = Iterable[Position | int]

ROLE_KEYS = ("passing", "split", "reset", "force", "one_sided_split", "absent")
"""The argument of `Design` that lists the places of each role."""


class Design:
    """What each junction of a chip is meant to do; ``Grid(design, pass_error=0.01)`` builds it.

    The design alone says which turns are errors and which exits are answers. Its rows are cut
    into blocks. Unless told otherwise, the top row of each block splits and all others pass.
    List the exceptions, or override `role` in a subclass.

    Parameters
    ----------
    values : iterable of int
        The number of rows in each block.
    target : int, optional
        The exit that the problem asks about.
    last_column : int, optional
        Cuts the chip: the junctions right of this column are absent.
    passing, split, reset, force, one_sided_split, absent : iterable
        The places with that `Role`: each a ``(row, column)``, or a number for a whole row. A
        position wins over its row.

    Examples
    --------
    >>> design = ssb.Design([3, 4, 8], reset=[(7, 3), (7, 4)])
    >>> ssb.solve(ssb.Grid(design, pass_error=0.01), seed=1).sums
    [0, 3, 4, 7, 8, 15]
    """

    problem = "custom"
    """The design's name in device files."""
    title = "Custom design"
    answer, answers = "an answer", "answers"
    """The words for an exit that a correct path reaches, in the singular and the plural."""
    splits_once_per_block = False
    """Whether no correct path meets more than one split in a block."""

    def __init__(
        self,
        values: Iterable[int],
        *,
        target: int | None = None,
        last_column: int | None = None,
        passing: Places = (),
        split: Places = (),
        reset: Places = (),
        force: Places = (),
        one_sided_split: Places = (),
        absent: Places = (),
    ) -> None:
        self.values = _checked_values(values)
        self.total = sum(self.values)
        self.split_rows = (0, *itertools.accumulate(self.values[:-1]))
        """The top row of each block."""
        self.target = None if target is None else checks.whole(target, "target")
        self.last_column = None if last_column is None else checks.whole(last_column, "last_column")
        self._rows: dict[int, Role] = {}
        self._positions: dict[int, dict[int, Role]] = {}
        for role, places in zip(
            Role, (passing, split, reset, force, one_sided_split, absent), strict=True
        ):
            self._list(role, places)
        self._rows = dict.fromkeys(self.split_rows, Role.SPLIT) | self._rows

    def role(self, row: int, columns: np.ndarray) -> ArrayLike:
        """The roles in one row. This is the method to override.

        Parameters
        ----------
        row : int
            The row, from 0.
        columns : numpy.ndarray
            Some columns of that row.

        Returns
        -------
        Role or array of Role
            One role for all of `columns`, or one for each.
        """
        usual = self._rows.get(row, Role.PASS)
        if row not in self._positions:
            return usual
        return [self._positions[row].get(column, usual) for column in columns.tolist()]

    def marked_rows(self) -> Iterable[int]:
        """The rows in which `role` may give anything but a pass junction.

        With a rule of your own that is every row. Override this to spare a large chip the search.
        """
        if type(self).role is Design.role:
            return {*self._rows, *self._positions}
        return range(self.total)

    def turning_rows(self) -> Iterable[int] | None:
        """The marked rows in which a correct path may turn, if the design knows fewer than all."""
        return None

    def count_roles(self) -> dict[Role, int] | None:
        """How many junctions left of the cut have each role but pass, if that is known at once."""
        return None

    def decode(self, columns: np.ndarray) -> tuple[int, ...]:
        """What a filament chose: by default, the values of the blocks that it entered diagonally.

        Parameters
        ----------
        columns : numpy.ndarray
            Its column in each of the rows 0 to Z; -1 in a row that it was not in.
        """
        before, after = columns[list(self.split_rows)], columns[np.add(self.split_rows, 1)]
        return tuple(itertools.compress(self.values, (before >= 0) & (after > before)))

    def explain(self, choices: tuple[int, ...]) -> str:
        """What `decode` gave, in words that can follow "it chose".

        Parameters
        ----------
        choices : tuple of int
            The result of `decode`.
        """
        return f"the blocks {braces(choices, 40)}" if choices else "no block"

    def question(self, target: int) -> str:
        """What is asked of the exit `target`."""
        return f"Is {target} {self.answer}?"

    def check(self, choices: tuple[int, ...], exit: int) -> bool | None:
        """Whether `choices` from `decode` lead to `exit`, judged by the problem, not the chip.

        None if the roles are all that is known of the problem.
        """
        return None

    def obstacle(self) -> str | None:
        """A clause that says why the problem as stated has no solution; None if it may have one."""
        return None

    def labels(self) -> list[str]:
        """A short name for each block, for pictures."""
        return [str(value) for value in self.values]

    def __str__(self) -> str:
        return f"{self.title} with the blocks {braces(self.values)}"

    def __repr__(self) -> str:
        return f"{type(self).__name__}([{listing(self.values, 40, ', ', '...')}])"

    def stored(self) -> dict[str, Any]:
        """What a device file holds of a built-in design besides its values."""
        return {}

    @classmethod
    def restored(cls, values: list[int], stored: Mapping[str, Any]) -> Self:
        """The design of which a device file holds these `values` and what `stored` gave."""
        return cls(values, **stored)

    def _list(self, role: Role, places: Places) -> None:
        if isinstance(places, str) or not isinstance(places, Iterable):
            raise InputError(
                f"{ROLE_KEYS[role]} must be a list of (row, column) pairs or of rows, "
                f"not {checks.shown(places)}"
            )
        for place in places:
            given: Any = tuple(place) if isinstance(place, list | np.ndarray) else place
            row, column = checked_position((given, 0) if is_index(given) else given, self.total)
            if is_index(given):
                known = self._rows.setdefault(row, role)
            else:
                known = self._positions.setdefault(row, {}).setdefault(column, role)
            if known != role:
                raise InputError(
                    f"{given} is listed as {known.word} and as {role.word}: give it one role"
                )


class SubsetSum(Design):
    """The paper's design: a block for each value, which a filament adds or leaves out.

    Parameters
    ----------
    values : iterable of int
        The set.
    """

    problem = "subset-sum"
    title = "Subset sum"
    answer, answers = "a subset sum", "subset sums"
    splits_once_per_block = True

    def __init__(self, values: Iterable[int]) -> None:
        super().__init__(values)

    def explain(self, choices: tuple[int, ...]) -> str:
        return f"the subset {braces(choices, 40)}, which adds up to {sum(choices)}"

    def check(self, choices: tuple[int, ...], exit: int) -> bool:
        return sum(choices) == exit and Counter(choices) <= Counter(self.values)

    def __str__(self) -> str:
        return f"Values {braces(self.values)}"


def _checked_values(values: Any) -> tuple[int, ...]:
    if hasattr(values, "adjacency"):
        raise InputError(
            "a grid is not made from a graph: give its values, such as [2, 5, 9], or a Design"
        )
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"values must be a list, such as [2, 5, 9], not {checks.shown(values)}")
    if isinstance(values, set | frozenset):
        values = sorted(checks.whole(value, "each value", 1) for value in values)
    listed = list(itertools.islice(values, limits.VALUES + 1))
    if not listed:
        raise InputError(
            "no values were given: give at least one positive whole number, such as 2 5 9"
        )
    limits.require(len(listed), limits.VALUES, "there are {} values or more", "give fewer")
    checked = tuple(checks.whole(value, "each value", 1) for value in listed)
    limits.require(sum(checked), 10**15, "the values add up to {}", "use smaller values")
    return checked
