"""The exact model of any grid without memory: probability pushed down row by row.

The state is indexed by [errors, heading, column]. Layer k holds the filaments with k errors, and
the last layer all with that many or more: one layer gives the exits, two split them into correct
and noise. Landing in mid-grid counts as one error.
"""

from collections.abc import Iterator

import numpy as np

from ssbio_abm import limits
from ssbio_abm.device.table import TurnTable

COMPILED_TOTAL = 1500
"""From this many rows on, loading the compiled kernel pays."""

_JUNCTIONS_PER_CALL = 10**8  # Ctrl-C is heard between calls


def push_exits(table: TurnTable, layers: int) -> np.ndarray:
    """The chance of each exit, by [errors, exit]."""
    limits.require(
        table.total,
        limits.ROW_BY_ROW_TOTAL,
        "with faults, landing or resets the exact model goes row by row; this grid has {} rows",
        "make it smaller, or only simulate it, on the fast engine",
    )
    if table.total >= COMPILED_TOTAL:
        return _compiled(table, layers)
    for state in arrivals(table, layers):  # noqa: B007
        pass
    return state.sum(axis=1)


def arrivals(table: TurnTable, layers: int) -> Iterator[np.ndarray]:
    """The state that enters each row, and last the one at the exits."""
    state = np.zeros((layers, 2, 1))
    state[0, 0, 0] = 1 - table.landing
    for row in range(table.total):
        state[min(1, layers - 1)] += table.landing_per_entrance
        yield state
        turns, wrong = table.row(row)
        leaving = np.einsum("kec,etc->ktc", state, turns * ~wrong)
        erring = np.einsum("kec,etc->ktc", state, turns * wrong)
        leaving[1:] += erring[:-1]
        leaving[-1] += erring[-1]
        state = np.zeros((layers, 2, row + 2))
        state[:, 0, :-1], state[:, 1, 1:] = leaving[:, 0], leaving[:, 1]
    yield state


def _compiled(table: TurnTable, layers: int) -> np.ndarray:
    from ssbio_abm.theory.rows_kernel import push_rows

    total = table.total
    down, diagonal = np.zeros((2, layers, total + 1))
    down[0, 0] = 1 - table.landing
    is_split = np.zeros(total, dtype=bool)
    is_split[table.split_rows] = True
    first_special = np.searchsorted(table.rows, np.arange(total + 1))
    stride = max(1, _JUNCTIONS_PER_CALL // (total * layers))
    for start in range(0, total, stride):
        push_rows(
            down,
            diagonal,
            (start, min(start + stride, total)),
            (is_split, table.passing, table.splitting, table.landing_per_entrance),
            (first_special, table.columns, table.turns, table.wrong),
        )
    return down + diagonal
