"""Exact cover on the subset-sum grid: subsets are bit masks, and reset junctions bar overlaps."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssbio_abm import checks, limits
from ssbio_abm.device.design import Design
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.roles import Role
from ssbio_abm.errors import InputError
from ssbio_abm.notation import braces


class CoverDesign(Design):
    """Blocks whose values are bit masks, so that only disjoint ones can be added.

    In the top row of mask m, the junction at column c is a reset when ``c & m``.
    """

    problem = "exact-cover"
    title = "Exact cover"
    answer, answers = "a union of disjoint subsets", "unions of disjoint subsets"

    def __init__(self, values: Iterable[int]) -> None:
        super().__init__(values)
        self.target = 2 ** max(self.values).bit_length() - 1
        self._masks = dict(zip(self.split_rows, self.values, strict=True))

    def role(self, row: int, columns: np.ndarray) -> ArrayLike:
        return np.where(columns & self._masks[row], Role.RESET, Role.SPLIT)

    def marked_rows(self) -> Iterable[int]:
        return self.split_rows

    def explain(self, choices: tuple[int, ...]) -> str:
        return f"the masks {braces(choices, 40)}, which add up to {sum(choices)}"

    def __str__(self) -> str:
        return f"Exact cover of the masks {braces(self.values)}"


class CoverGrid(Grid):
    """A `Grid` whose values are the bit masks of an exact-cover problem.

    Its resets belong to the design: they are no faults, and going diagonally there is an error.

    >>> grid = ssb.CoverGrid([5, 10, 11, 7])
    >>> float(ssb.exit_probabilities(grid)[15]), grid[15, 15]
    (0.25, ResetJunction(error=0.0, loss=0.0))
    """

    problem = CoverDesign.problem
    _design_of_values = CoverDesign


class ExactCover:
    """An exact-cover problem: choose among `subsets` so that each element is in exactly one.

    The first element of `universe` is the lowest bit. By default the universe is whatever the
    subsets hold, sorted.

    >>> problem = ssb.ExactCover([[1, 3], [2, 4], [1, 2, 4], [1, 2, 3]])
    >>> problem.masks, problem.target
    ((5, 10, 11, 7), 15)
    >>> solution = ssb.solve(problem.grid(pass_error=0.01), target=problem.target, seed=1)
    >>> solution.answer, problem.decode(solution.subset)
    ('yes', [[1, 3], [2, 4]])
    """

    def __init__(
        self, subsets: Iterable[Iterable[Hashable]], universe: Iterable[Hashable] | None = None
    ) -> None:
        try:
            listed: list[list[Any]] = [list(dict.fromkeys(subset)) for subset in subsets]
            held = {element for subset in listed for element in subset}
            self.universe = tuple(dict.fromkeys(sorted(held) if universe is None else universe))
        except TypeError:
            raise InputError("subsets must be lists of elements, such as [[1, 3], [2]]") from None
        if not listed or not all(listed):
            raise InputError("an exact-cover problem needs subsets, each with an element or more")
        for element in held.difference(self.universe):
            raise InputError(
                f"a subset holds {checks.shown(element)}, which is not in the universe: "
                "add it there, or take it out"
            )
        limits.require(
            len(self.universe),
            limits.COVER_ELEMENTS,
            "the universe has {} elements",
            "each one doubles the grid",
        )
        bits = {element: 1 << place for place, element in enumerate(self.universe)}
        self.masks = tuple(sum(bits[element] for element in subset) for subset in listed)
        self.target = 2 ** len(self.universe) - 1

    def grid(self, **settings: Any) -> CoverGrid:
        """The chip for this problem; `settings` are those of `Grid`."""
        return CoverGrid(self.masks, **settings)

    def decode(self, masks: Iterable[int]) -> list[list[Hashable]]:
        """The subsets that a filament's chosen values stand for."""
        return [
            [element for place, element in enumerate(self.universe) if mask >> place & 1]
            for mask in masks
        ]
