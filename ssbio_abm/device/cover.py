"""Exact cover on the subset-sum grid: subsets are bit masks, and reset junctions bar overlaps."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssbio_abm import checks, limits
from ssbio_abm.device.grid import Grid, Position
from ssbio_abm.device.junctions import Junction, ResetJunction, freeze
from ssbio_abm.errors import InputError


class CoverGrid(Grid):
    """A grid whose values are bit masks, so that only disjoint ones can be added.

    In the split row of value v, the junction at column c is a `ResetJunction` when ``c & v``.
    These belong to the design: they are no faults, and going diagonally there is an error.

    >>> grid = ssb.CoverGrid([5, 10, 11, 7])
    >>> float(ssb.exit_probabilities(grid)[15]), grid[15, 15]
    (0.25, ResetJunction(error=0.0, loss=0.0))
    """

    problem = "exact-cover"

    @cached_property
    def _reset(self) -> Junction:
        return freeze(ResetJunction(loss=self.loss))

    @cached_property
    def _masks(self) -> dict[int, int]:
        return dict(zip(self.split_rows, self.values, strict=True))

    def design(self, row: int, column: int) -> Junction:
        return self._reset if column & self._masks.get(row, 0) else super().design(row, column)

    def is_reset(self, row: ArrayLike, column: ArrayLike) -> np.ndarray:
        block = np.searchsorted(self.split_rows, row, side="right") - 1
        masks = np.where(np.take(self.split_rows, block) == row, np.take(self.values, block), 0)
        return np.bitwise_and(masks, np.asarray(column)) != 0

    def resets(self) -> list[Position]:
        limits.require(
            sum(self.split_rows),
            limits.REPLACED_JUNCTIONS,
            "the split rows of this exact-cover grid hold {} junctions",
            "use fewer elements or subsets",
        )
        return [
            (row, column)
            for row, mask in self._masks.items()
            for column in range(row + 1)
            if column & mask
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in super().__getstate__().items() if name != "_reset"}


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
