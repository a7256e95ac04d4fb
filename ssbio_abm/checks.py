"""Checks of single arguments, shared by every layer."""

import math
import numbers
import os
import reprlib
import secrets
import traceback
from collections.abc import Collection
from typing import Any, TypeVar

from ssbio_abm import limits
from ssbio_abm.errors import InputError, SsbioError

_Base = TypeVar("_Base")


def shown(value: Any) -> str:
    """`value` as it should stand in a message: short, on one line."""
    if isinstance(value, numbers.Integral) and abs(int(value)) > 10**30:
        return "a number of over 30 digits"
    text = str(value) if isinstance(value, numbers.Real) else reprlib.repr(value)
    return " ".join(text.split())


def is_number(value: Any) -> bool:
    """Whether `value` is a finite real number; True and False are not."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and abs(value.item() if hasattr(value, "item") else value) < 1e300


def probability(value: Any, name: str) -> float:
    if not (is_number(value) and 0 <= value <= 1):
        raise InputError(f"{name} must be a probability from 0 to 1, not {shown(value)}")
    return float(value)


def confidence(value: Any) -> float:
    if not (is_number(value) and 0 < value < 1):
        raise InputError(
            f"confidence must lie between 0 and 1, both excluded, such as 0.99, not {shown(value)}"
        )
    return float(value)


def positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    if not (is_number(value) and (value > 0 or (or_zero and value == 0))):
        bound = "of 0 or more" if or_zero else "above 0"
        raise InputError(f"{name} must be a number {bound}, not {shown(value)}")
    return float(value)


def whole(value: Any, name: str, minimum: int = 0) -> int:
    if not (is_number(value) and value == math.floor(value) and value >= minimum):
        raise InputError(f"{name} must be a whole number of {minimum} or more, not {shown(value)}")
    return int(value)


def filaments(value: Any) -> int:
    number = whole(value, "filaments", 1)
    limits.require(number, limits.FILAMENTS, "{} filaments were asked for", "ask for fewer")
    return number


def seed(value: Any) -> int:
    """The given seed, or a fresh one that is short enough to type."""
    return secrets.randbits(32) if value is None else whole(value, "seed")


def subclass(value: Any, base: type[_Base], name: str) -> type[_Base]:
    """`value`, if it is a kind of `base`; for None, that class itself."""
    if value is None:
        return base
    if not (isinstance(value, type) and issubclass(value, base)):
        raise InputError(f"{name} must be a subclass of {base.__name__}, not {shown(value)}")
    return value


def choice(value: Any, options: Collection[str], name: str, *, any_case: bool = True) -> str:
    """The one of `options` that `value` names. Use the result: its letter case may differ."""
    for option in options if isinstance(value, str) else ():
        if option == value or (any_case and option.casefold() == value.casefold()):
            return option
    raise InputError(f"{name} must be one of {', '.join(options)}, not {shown(value)}")


def call_method(owner: object, method: str, *arguments: Any) -> Any:
    """Call a method that a user may have written. If it raises, say where in one line."""
    try:
        return getattr(owner, method)(*arguments)
    except SsbioError:
        raise
    except Exception as error:  # a user's method may raise anything
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise InputError(
            f"{type(owner).__name__}.{method} raised {error!r} in line {place.lineno} of "
            f"{os.path.basename(place.filename)}: fix the class"
        ) from error
