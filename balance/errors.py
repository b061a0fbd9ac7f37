"""What the package says when it refuses, and when it warns."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

# No unit of mass, length or vibration needs more, and squares of these still fit in a float.
LARGEST = 1e30
SMALLEST = 1e-30
# What is left of a sum, below this share of its terms, is floating-point error.
CANCELLATION = 1e-12


class BalanceError(Exception):
    """A refusal. The message names the cause and the cure."""


class InfeasibleError(BalanceError):
    """No weights can keep to the limits that were set."""


@dataclass(frozen=True)
class Notice:
    """A warning about a result: a stable `code` for programs, and a `message` for the user."""

    code: str
    message: str


def require_finite(value: complex, what: str) -> None:
    if not math.hypot(value.real, value.imag) <= LARGEST:
        raise BalanceError(f"{what} is not a usable number ({value:g}). Check the figure.")


def require_positive(value: float, what: str, *, or_zero: bool = False) -> None:
    require_finite(value, what)
    if value < SMALLEST and not (or_zero and value >= 0):
        least = "zero or more" if or_zero else "more than zero"
        raise BalanceError(f"{what} must be {least}, not {value:g}.")


def require_known(names: Iterable[str], known: Collection[str], kind: str, where: str) -> None:
    known = dict.fromkeys(known)
    for name in names:
        if name not in known:
            raise BalanceError(
                f"Unknown {kind} '{name}' in {where}. The job's {kind}s are {listed(known)}."
            )


def listed(names: Iterable[str]) -> str:
    """Join names as a sentence does.

    >>> listed(["A", "B", "C"])
    'A, B and C'
    """
    *most, last = list(names) or ["none"]
    return f"{', '.join(most)} and {last}" if most else last


def named(kind: str, names: Collection[str]) -> str:
    """Return "sensor A" or "sensors A and B"."""
    return f"{kind}{'s' if len(names) > 1 else ''} {listed(names)}"


def figure(value: float, digits: int = 3) -> str:
    """Round for a message, without an exponent for everyday sizes.

    >>> figure(1234.5), figure(0.012345, 2)
    ('1230', '0.012')
    """
    return f"{float(f'{value:.{digits}g}'):g}"
