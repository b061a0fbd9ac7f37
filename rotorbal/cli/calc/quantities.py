"""The units of one calculation: what bare numbers mean, and what results are shown in."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from rotorbal.cli.output import say, say_json
from rotorbal.errors import RotorbalError, place
from rotorbal.text import doubts, lists, notation, units
from rotorbal.text.doubtful_masses import mass_doubt, sure_masses
from rotorbal.text.figures import amount, angle_of, angle_text
from rotorbal.text.units import Dimension

Inch = Annotated[
    bool, typer.Option("--inch", help="Bare numbers and results are in oz, in, lb and lbf.")
]
MassUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="Of bare masses and results. [default: g]")
]
LengthUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="Of bare lengths and results. [default: mm]")
]
Rpm = Annotated[str, typer.Option(metavar="SPEED", help="In rpm, or with Hz or rad/s after it.")]

SAME_WAY = "Angles count from the same mark, and the same way round, as those you gave."


@dataclass(frozen=True)
class Scale:
    """The unit in which a calculation holds one kind of quantity.

    With `clock`, its vectors are shown with clock angles too.
    """

    kind: Dimension
    unit: str
    clock: bool = False

    def signed(self, typed: object, where: str) -> float:
        with place(where):
            return notation.quantity(typed, self.unit, self.kind)

    def magnitude(self, typed: object, where: str) -> float:
        with place(where):
            return notation.magnitude(typed, self.unit, self.kind)

    def positive(self, typed: object, where: str) -> float:
        with place(where):
            return notation.positive(typed, self.unit, self.kind)

    def vector(self, typed: object, where: str) -> complex:
        with place(where):
            return notation.vector(typed, self.unit, self.kind)

    def to(self, unit: str) -> float:
        """Return how many `unit` make one of ours."""
        return self.kind.factor(self.unit, unit)

    def text(self, value: float) -> str:
        return amount(value, self.unit, 4)

    def vector_text(self, vector: complex, unit: str | None = None) -> str:
        size = amount(abs(vector), unit or self.unit, 4)
        angle = angle_text(angle_of(vector), 1, clock=self.clock)
        return f"{size} at {angle}" if vector else size

    def given(self, value: float) -> str:
        """Write back a value that the user typed, without added zeros."""
        return f"{value + 0.0:g} {self.unit}"


def unit_typed(typed: object, kind: Dimension) -> str | None:
    """Return the unit after a number or a vector's magnitude, if it is of this kind.

    >>> unit_typed("2.5 oz@30", units.MASS), unit_typed("1e3", units.MASS)
    ('oz', None)
    """
    return kind.find(notation.unit_after(typed))


def scale_for(kind: Dimension, typed: Iterable[object], chosen: str | None, default: str) -> Scale:
    """Take the chosen unit, or else the first one typed, or else the default.

    A bare number beside others in another unit could be in either, so that is refused.
    """
    if chosen is not None:
        return Scale(kind, kind.unit(chosen))
    values = [value for value in typed if value is not None]
    stated = [unit for value in values if (unit := unit_typed(value, kind))]
    other = next((unit for unit in stated if unit != default), None)
    for value in values if other else ():
        size = notation.size_of(value)
        if not unit_typed(value, kind) and notation.quantity(size, default, kind):
            raise RotorbalError(
                f'"{value}" could mean {size} {default} or {size} {other}. Give every '
                f"{kind.name} its unit, or none of them."
            )
    return Scale(kind, stated[0] if stated else default)


def masses_in(
    typed: Sequence[object], chosen: str | None, inch: bool = False, *, angles: Sequence[str] = ()
) -> Scale:
    """Results are given as on a clock if any of the masses, or of the other `angles`, is."""
    scale = scale_for(units.MASS, typed, chosen, "oz" if inch else "g")
    beside = sure_masses(typed, scale.unit)
    for mass in typed:
        with suppress(RotorbalError):  # refused where it is read, with its place
            doubts.tell(mass_doubt(mass, scale.unit, beside=beside))
    return replace(scale, clock=notation.has_clock([typed, angles]))


def lengths_in(typed: Iterable[object], chosen: str | None, inch: bool = False) -> Scale:
    lengths = list(typed)
    scale = scale_for(units.LENGTH, lengths, chosen, "in" if inch else "mm")
    for length in lengths:
        with suppress(RotorbalError):
            notation.question_length(length, scale.unit)
    return scale


def speed_rpm(typed: object) -> float:
    with place("The speed"):
        return notation.speed(typed)


def items(typed: str | None) -> list[str]:
    return lists.numbers(typed or "")


def one_or_more(typed: str | None) -> list[str]:
    return lists.one_or_more(typed or "")


def per_plane(values: list[float], planes: int, what: str) -> list[float]:
    """Return one value for each plane, from one for all or one each."""
    if len(values) not in (0, 1, planes):
        raise RotorbalError(
            f"Give one {what}, or one for each plane ({planes}), not {len(values)}."
        )
    return values * planes if len(values) == 1 else values


def vector_json(vector: complex, size: str = "mass") -> dict[str, float]:
    return {size: abs(vector), "angle_deg": angle_of(vector)}


def report(as_json: bool, result: dict[str, Any], *lines: str) -> None:
    if as_json:
        say_json({"warnings": []} | result)
    else:
        say("\n".join(lines))
