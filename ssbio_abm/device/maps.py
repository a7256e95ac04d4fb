"""The numbers of an uneven chip: a pass error, split ratio and loss for each junction.

A map is an array by [entrance, junction], with the junctions row after row. It has one row if both
entrances are alike. NaN stands for the grid's own value. Maps never change, so copies share them.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from ssbio_abm.device.junctions import ByEntrance
from ssbio_abm.device.lattice import unpacked
from ssbio_abm.device.layout import Layout
from ssbio_abm.device.roles import APPLIES
from ssbio_abm.errors import InputError

Maps: TypeAlias = Mapping[str, np.ndarray]

DEFAULTS = {"pass_error": 0.0, "split_ratio": 0.5, "loss": 0.0}
PARAMETERS = tuple(DEFAULTS)


def is_map(value: Any) -> bool:
    """Whether `value` is a table of numbers, and not one number or a pair."""
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return getattr(value, "ndim", 0) >= 2


def applies(name: str, layout: Layout) -> np.ndarray:
    """For each junction, whether its role has such a parameter."""
    return APPLIES[name].any(axis=1).take(layout.roles)


def packed_map(given: Any, name: str, layout: Layout) -> np.ndarray:
    """The map that a user gave by [row, column] or [row, column, entrance]."""
    total = layout.total
    try:
        square: np.ndarray = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"the map of {name} must be an array of numbers") from None
    if square.shape not in ((total, total), (total, total, 2)):
        raise InputError(
            f"the map of {name} must have the shape {total, total}, by [row, column], or "
            f"{total, total, 2} with the entrance last, not {square.shape}"
        )
    wanted = applies(name, layout)
    numbers = square[np.tri(total, dtype=bool)].reshape(len(wanted), -1).T
    return checked_map(np.where(wanted, numbers, np.nan), name)


def checked_map(numbers: np.ndarray, name: str) -> np.ndarray:
    """`numbers` as a map, if they are all probabilities or NaN."""
    if np.fmin.reduce(numbers, axis=None) < 0 or np.fmax.reduce(numbers, axis=None) > 1:
        entrance, index = np.argwhere((numbers < 0) | (numbers > 1))[0]
        row, column = unpacked(index)
        raise InputError(
            f"{name} must be a probability from 0 to 1, not {numbers[entrance, index]:g} "
            f"as at ({row}, {column})"
        )
    return read_only(numbers)


def read_only(numbers: np.ndarray) -> np.ndarray:
    numbers = np.ascontiguousarray(numbers)
    numbers.flags.writeable = False
    return numbers


def with_numbers(old: np.ndarray | None, where: np.ndarray, numbers: Any) -> np.ndarray:
    """A copy of the map `old` with `numbers`, by [entrance, junction], at the mask `where`."""
    numbers = np.asarray(numbers, dtype=float)
    if old is None and numbers.shape[1] == 1:
        return read_only(np.where(where, numbers, np.nan))
    new = np.empty((max(len(numbers), 1 if old is None else len(old)), len(where)))
    new[:] = np.nan if old is None else old
    for entrance, line in enumerate(new):
        line[where] = numbers[entrance % len(numbers)]
    return read_only(new)


def without(maps: Maps, index: Any) -> Maps:
    """`maps` with the grid's own parameters at `index`."""
    kept = dict(maps)
    for name, numbers in maps.items():
        if not np.isnan(numbers[:, index]).all():
            numbers = numbers.copy()
            numbers[:, index] = np.nan
            kept[name] = read_only(numbers)
    return {name: numbers for name, numbers in kept.items() if not np.isnan(numbers).all()}


def has_own(maps: Maps, index: Any = slice(None)) -> Any:
    """Whether the junctions at `index` have a parameter of their own."""
    return np.logical_or.reduce([~np.isnan(part[:, index]).all(axis=0) for part in maps.values()])


def parameters_at(maps: Maps, name: str, usual: ByEntrance, index: Any) -> np.ndarray:
    """One parameter of the junctions at `index`, with the entrance as the last axis."""
    pair = np.broadcast_to(usual, 2)
    if name not in maps:
        return pair
    own = maps[name][:, index].T
    return np.where(np.isnan(own), pair, own)


def parameters_and_maps(
    given: Mapping[str, Any], usual: Mapping[str, Any], layout: Layout
) -> tuple[dict[str, Any], Maps]:
    """Separate the user's arguments into the grid's own parameters and its maps."""
    parameters = {name: given[name] for name in PARAMETERS}
    own: dict[str, np.ndarray] = {}
    for name in PARAMETERS:
        if is_map(given[name]):
            numbers = packed_map(given[name], name, layout)
            mean = mean_if_whole(numbers, name, layout)
            parameters[name] = usual[name] if mean is None else mean
            own |= {} if np.isnan(numbers).all() else {name: numbers}
    return parameters, own


def mean_if_whole(numbers: np.ndarray, name: str, layout: Layout) -> float | None:
    """The mean of a map that leaves no junction to the grid's own parameter."""
    gaps = np.isnan(numbers).all(axis=0)
    return None if gaps.all() or gaps[applies(name, layout)].any() else float(np.nanmean(numbers))


def mean_of_entrances(numbers: np.ndarray) -> np.ndarray:
    """The mean over the entrances of parameters by [junction, entrance]. NaN is ignored."""
    return (np.fmin(*numbers.T) + np.fmax(*numbers.T)) / 2


def square(numbers: np.ndarray, total: int, by_entrance: bool) -> np.ndarray:
    """Convert parameters by [junction, entrance] into an array by [row, column]."""
    numbers = numbers if by_entrance else mean_of_entrances(numbers)
    laid_out = np.full((total, total, *numbers.shape[1:]), np.nan)
    laid_out[np.tri(total, dtype=bool)] = numbers
    return laid_out
