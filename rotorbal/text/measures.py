"""Lengths, rotor masses, forces and unbalances, in the units that go with a job's weights."""

from dataclasses import dataclass

from rotorbal.text import notation, units
from rotorbal.text.figures import figure
from rotorbal.text.units import Dimension

# Enough for any size that is read off a drawing, such as 11.8125 in.
_STATED_DIGITS = 6
_CONVERTED_DIGITS = 3


@dataclass(frozen=True)
class Measure:
    """A quantity that is kept in `base`, and shown and typed in `unit`.

    >>> inches = Measure(units.LENGTH, "mm", "in")
    >>> inches.read("6"), inches.text(152.4), inches.text(10, digits=2), inches.stored("6")
    (152.4, '6 in', '0.39 in', '6 in')
    """

    kind: Dimension
    base: str
    unit: str

    def shown(self, kept: float) -> float:
        """Return a value that is kept in `base` as a number of `unit`."""
        return notation.tidy(kept * self.kind.factor(self.base, self.unit))

    def number(self, kept: float, digits: int | None = None) -> str:
        """Return the bare figure: as it was stated, or a result to so many `digits`."""
        value = self.shown(kept)
        return figure(value, digits) if digits else f"{value:.{_STATED_DIGITS}g}"

    def text(self, kept: float, digits: int | None = None) -> str:
        """Return it with its unit. One that was stated in `base` is a result here."""
        if not digits and _digits(kept) < _digits(self.shown(kept)):
            digits = _CONVERTED_DIGITS
        return f"{self.number(kept, digits)} {self.unit}"

    def read(self, typed: object) -> float:
        """Return in `base` a positive value that is typed with any unit, or bare in `unit`."""
        notation.positive(typed, self.unit, self.kind)
        return notation.tidy(notation.quantity(self.stored(str(typed)), self.base, self.kind))

    def stored(self, typed: str) -> float | str:
        """Return what was typed for a place where a bare number is in `base`, as in the file."""
        value = notation.plain(typed.strip(), self.base)
        return value if isinstance(value, str) or self.unit == self.base else f"{value} {self.unit}"


@dataclass(frozen=True)
class Measures:
    """`velocity` is for overall levels, which are kept in mm/s whatever the job reads in."""

    length: Measure
    rotor_mass: Measure
    force: Measure
    unbalance: Measure
    velocity: Measure


def _digits(value: float) -> int:
    """Count the significant digits, of the seven that a job file keeps."""
    return len(f"{value:.6e}".partition("e")[0].rstrip("0"))


def is_imperial(mass_unit: str) -> bool:
    return units.MASS.find(mass_unit) in ("oz", "lb")


def measures_for(mass_unit: str, vibration_unit: str = "") -> Measures:
    """Whoever weighs in ounces or pounds measures in inches.

    >>> measures_for("oz").unbalance.text(720.08, digits=3), measures_for("g").force.text(50)
    ('1.00 oz·in', '50 N')
    """

    def measure(kind: Dimension, metric: str, imperial: str) -> Measure:
        return Measure(kind, metric, imperial if is_imperial(mass_unit) else metric)

    own = units.VELOCITY.find(vibration_unit)
    return Measures(
        length=measure(units.LENGTH, "mm", "in"),
        rotor_mass=measure(units.MASS, "kg", "lb"),
        force=measure(units.FORCE, "N", "lbf"),
        unbalance=measure(units.UNBALANCE, "g·mm", "oz·in"),
        velocity=Measure(units.VELOCITY, "mm/s", own)
        if own
        else measure(units.VELOCITY, "mm/s", "in/s"),
    )


def beside_masses(vibration_unit: str, mass_unit: str) -> str:
    """Return a unit of vibration as it is shown. Beside grams, gravity takes its symbol gn.

    >>> beside_masses("g rms", "g"), beside_masses("g", "oz"), beside_masses("mm/s", "g")
    ('gn rms', 'g', 'mm/s')
    """
    unit, space, detector = vibration_unit.partition(" ")
    has_grams = units.MASS.find(mass_unit) and not is_imperial(mass_unit)
    return f"{unit}n{space}{detector}" if has_grams and unit in ("g", "mg") else vibration_unit
