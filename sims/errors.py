"""The package's one error, and the checks that refuse an impossible parameter by name."""

import math
from collections.abc import Iterable
from numbers import Integral


class SimError(Exception):
    """A rotor cannot be simulated as described. The message names the parameter and the cure."""


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside `low`..`high`, NaN included."""
    if not low <= value <= high:
        raise SimError(f"{name} is {_show(value)}; it must be from {low:g} to {high:g}.")


def require_vector(name: str, value: complex, largest: float) -> None:
    size = math.hypot(value.real, value.imag)
    if not size <= largest:
        raise SimError(f"{name} has the size {size:g}; it must be a number up to {largest:g}.")


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    if value not in choices:
        raise SimError(f"{name} is {value!r}; it must be one of {', '.join(choices)}.")


def require_count(what: str, count: int, low: int, high: int) -> None:
    if not low <= count <= high:
        raise SimError(f"The number of {what} is {count}; it must be from {low} to {high}.")


def require_distinct(what: str, names: Iterable[str]) -> None:
    taken: set[str] = set()
    for name in names:
        if not name.strip():
            raise SimError(f"A {what} has an empty name; give it one.")
        if name.casefold() in taken:
            raise SimError(f"The {what} name {name!r} is already taken; choose another.")
        taken.add(name.casefold())


def _show(value: float) -> str:
    return str(value) if isinstance(value, Integral) else f"{value:g}"
