"""The row-by-row pass, compiled. `rows.arrivals` is the same pass in plain NumPy.

The diagonal state is stored shifted: column c of row r sits at index ``total - r + c``. Both turns
of a junction then write to the slots that it read, so a row is updated in place.
"""

import numba
import numpy as np

_compile = numba.njit(cache=True, nogil=True, fastmath={"contract"})


@_compile
def push_rows(
    down: np.ndarray, diagonal: np.ndarray, span: tuple[int, int], design: tuple, special: tuple
) -> None:
    is_split, passing, splitting, landing = design
    first_special, columns, turns, wrong = special
    layers, total = down.shape[0], down.shape[1] - 1
    leaving = np.empty((total + 1, layers, 2))
    for row in range(span[0], span[1]):
        shift, first, stop = total - row, first_special[row], first_special[row + 1]
        if landing:
            for column in range(row + 1):
                down[min(1, layers - 1), column] += landing
                diagonal[min(1, layers - 1), shift + column] += landing
        for index in range(first, stop):
            for layer in range(layers):
                leaving[index - first, layer, 0] = leaving[index - first, layer, 1] = 0.0
            for layer in range(layers):
                entering = down[layer, columns[index]], diagonal[layer, shift + columns[index]]
                for entrance in range(2):
                    for turn in range(2):
                        to = min(layer + wrong[index, entrance, turn], layers - 1)
                        flow = entering[entrance] * turns[index, entrance, turn]
                        leaving[index - first, to, turn] += flow
        for layer in range(layers - 1, -1, -1):
            here = down[layer, : row + 1], diagonal[layer, shift:]
            if is_split[row]:
                _mix(here, splitting, 1.0)
            else:
                _mix(here, passing, 1.0 if layer == layers - 1 else 0.0)
                if layer:
                    _add_flips(here, (down[layer - 1], diagonal[layer - 1, shift:]), passing)
        for index in range(first, stop):
            for layer in range(layers):
                down[layer, columns[index]] = leaving[index - first, layer, 0]
                diagonal[layer, shift + columns[index]] = leaving[index - first, layer, 1]


@_compile
def _mix(state: tuple, turns: np.ndarray, flips_stay: float) -> None:
    down, diagonal = state
    keep_down, keep_diagonal = turns[0, 0], turns[1, 1]
    to_diagonal, to_down = turns[0, 1] * flips_stay, turns[1, 0] * flips_stay
    for column in range(len(down)):
        from_above, from_left = down[column], diagonal[column]
        down[column] = keep_down * from_above + to_down * from_left
        diagonal[column] = to_diagonal * from_above + keep_diagonal * from_left


@_compile
def _add_flips(state: tuple, source: tuple, turns: np.ndarray) -> None:
    down, diagonal = state
    source_down, source_diagonal = source
    to_diagonal, to_down = turns[0, 1], turns[1, 0]
    for column in range(len(down)):
        down[column] += to_down * source_diagonal[column]
        diagonal[column] += to_diagonal * source_down[column]
