"""The units that people type, each with its size in SI."""

import math
import re
from dataclasses import dataclass

from rotorbal.errors import RotorbalError
from rotorbal.text.names import folded

GRAVITY_M_S2 = 9.80665
INCH_M = 0.0254
POUND_KG = 0.45359237
OUNCE_KG = POUND_KG / 16

_SPELLINGS = {
    "gram": "g", "grams": "g", "gramm": "g", "ounce": "oz", "ounces": "oz", "lbs": "lb",
    "pound": "lb", "pounds": "lb", "inch": "in", "inches": "in", '"': "in", "mils": "mil",
    "thou": "mil", "micron": "um", "microns": "um", "ips": "in/s", "mm/sec": "mm/s",
    "in/sec": "in/s", "1/min": "rpm", "r/min": "rpm",
}  # fmt: skip


def _key(unit: str) -> str:
    key = re.sub(r"[\s·*^_-]", "", folded(unit)).replace("μ", "u")
    return _SPELLINGS.get(key, key)


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, and the size of each of its units."""

    name: str
    sizes: dict[str, float]

    def find(self, unit: str) -> str | None:
        """Return our spelling of `unit`, or None if it is not of this kind."""
        return next((known for known in self.sizes if _key(known) == _key(unit)), None)

    def unit(self, unit: str) -> str:
        if known := self.find(unit):
            return known
        raise RotorbalError(
            f'"{unit}" is not a unit of {self.name}. Use one of: {", ".join(self.sizes)}.'
        )

    def factor(self, source: str, target: str) -> float:
        """Return how many `target` make one `source`.

        >>> MASS.factor("KG", "grams")
        1000.0
        """
        return self.sizes[self.unit(source)] / self.sizes[self.unit(target)]


MASS = Dimension("mass", {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "oz": OUNCE_KG, "lb": POUND_KG})
LENGTH = Dimension(
    "length",
    {"um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "mil": INCH_M / 1000, "in": INCH_M},
)
UNBALANCE = Dimension(
    "unbalance",
    {
        "g·mm": 1e-6,
        "g·cm": 1e-5,
        "kg·mm": 1e-3,
        "kg·m": 1.0,
        "g·in": 1e-3 * INCH_M,
        "oz·in": OUNCE_KG * INCH_M,
        "lb·in": POUND_KG * INCH_M,
    },
)
FORCE = Dimension("force", {"N": 1.0, "kN": 1e3, "lbf": POUND_KG * GRAVITY_M_S2})
SPEED = Dimension("speed", {"rpm": math.tau / 60, "Hz": math.tau, "rad/s": 1.0})
RATE = Dimension("rate", {"Hz": 1.0, "kHz": 1e3})
TIME = Dimension("time", {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0})
VELOCITY = Dimension("velocity", {"mm/s": 1e-3, "um/s": 1e-6, "m/s": 1.0, "in/s": INCH_M})
ACCELERATION = Dimension(
    "acceleration",
    {"g": GRAVITY_M_S2, "mg": GRAVITY_M_S2 / 1000, "m/s2": 1.0, "mm/s2": 1e-3, "in/s2": INCH_M},
)
VIBRATION = (VELOCITY, ACCELERATION, LENGTH)


def spelling(unit: str, kinds: tuple[Dimension, ...]) -> str:
    """Return our spelling of `unit`; one that we do not know is kept as a mere label."""
    return next(filter(None, (kind.find(unit) for kind in kinds)), unit.strip())


def factor(source: str, target: str, kinds: tuple[Dimension, ...]) -> float:
    """Return how many `target` make one `source`, where both are of the same kind."""
    if _key(source) == _key(target):
        return 1.0
    for kind in kinds:
        if kind.find(source) and kind.find(target):
            return kind.factor(source, target)
    if not target:
        raise RotorbalError(f'This is a plain number. Leave out "{source}".')
    raise RotorbalError(f'"{source}" cannot be converted to {target}. Give the value in {target}.')
