"""Checks of the arguments that users pass."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from sirvfit.errors import InputError


def is_number(value: Any) -> bool:
    """Whether a value is a finite number, and not a truth value."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_number(name: str, value: Any, low: float, high: float) -> None:
    """Refuse anything but a number within bounds."""
    if not is_number(value) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")


def whole_number(name: str, value: Any, minimum: int) -> int:
    """Return an option that must be a whole number, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def check_choice(what: str, value: Any, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, naming the nearest."""
    choices = list(choices)
    if value not in choices:
        near = difflib.get_close_matches(str(value), choices, 1)
        hint = f" (did you mean {near[0]!r}?)" if near else ""
        raise InputError(f"unknown {what} {value!r}{hint}; choose from {', '.join(choices)}")


def listed(items: Iterable[str]) -> str:
    """Items as a sentence lists them: "a, b and c"."""
    *others, last = items
    return " and ".join(filter(None, [", ".join(others), last]))
