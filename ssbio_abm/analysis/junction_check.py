"""A check for the authors of junction classes."""

from collections.abc import Iterable

import numpy as np

from ssbio_abm import checks
from ssbio_abm.analysis.statistics import binomial_p_values
from ssbio_abm.analysis.tally import WAYS
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.junctions import Heading, Junction, routed, turn_matrix
from ssbio_abm.device.table import losses
from ssbio_abm.errors import InputError
from ssbio_abm.simulation.chip import fresh_copy

_FALSE_ALARMS = 1e-4


def check_junction(junction: Junction, *, filaments: int = 10_000, seed: int = 0) -> None:
    """Raise `InputError` unless `junction` does what its `probabilities` declare.

    `route` must repeat with its seed. Declared probabilities must be valid, the same each time, and
    match `route` over `filaments` first crossings from each entrance, each on a fresh copy. A sound
    junction fails for one seed in 10,000.

    >>> class TwoFaced(ssb.PassJunction):
    ...     def route(self, filament, rng):
    ...         return filament.heading
    >>> ssb.check_junction(TwoFaced(error=0.0))
    >>> ssb.check_junction(TwoFaced(error=0.1))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ssbio_abm.errors.InputError: TwoFaced sent 10,000 of 10,000 filaments...
    """
    from ssbio_abm.simulation.model import FilamentModel

    filaments, seed = checks.whole(filaments, "filaments", 1), checks.seed(seed)
    name, grid = type(junction).__name__, Grid([3])
    grid[2, 1] = fresh_copy(junction)
    declares = type(junction).probabilities is not Junction.probabilities
    declared = np.array(turn_matrix(grid[2, 1])) if declares else None
    if declared is not None and not np.array_equal(declared, turn_matrix(grid[2, 1])):
        raise InputError(f"{name}.probabilities changes from call to call: put chance into route")
    model = FilamentModel(grid, 1, random_seed=seed)
    model.step()
    filament = model.moving[0]

    def outcomes(copies: Iterable[Junction]) -> list[int]:
        rng = np.random.default_rng(seed)
        turns = (routed(copy, filament, rng) for copy in copies)
        return [2 if turn is None else turn for turn in turns]

    for heading in Heading:
        filament.entrance = model.chip.entrance((2, 1), heading)
        once, again = (outcomes([fresh_copy(junction)] * filaments) for _ in range(2))
        if once != again:
            raise InputError(
                f"{name}.route differs between two runs with one seed: draw only from the rng that "
                "it is handed, and keep state on the instance, not on the class"
            )
        if declared is None:
            continue
        first = outcomes(fresh_copy(junction) for _ in range(filaments))
        seen = np.bincount(first, minlength=3)
        chances = np.append(declared[heading], losses(declared[heading]))
        p_values = binomial_p_values(seen, filaments, np.minimum(chances, 1))
        if p_values.min() < _FALSE_ALARMS / 6:
            way = int(np.argmin(p_values))
            raise InputError(
                f"{name} sent {seen[way]:,} of {filaments:,} filaments that entered heading "
                f"{WAYS[heading]} the way '{WAYS[way]}', but declares a probability of "
                f"{chances[way]:.4g}: make route and probabilities agree"
            )
