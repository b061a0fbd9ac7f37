"""The units that people type, each with its size in SI."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from dsp.units import MOTIONS, respell
from rotorbal.errors import RotorbalError
from rotorbal.text.names import folded

GRAVITY_M_S2 = MOTIONS["g"].si
INCH_M = MOTIONS["in"].si
POUND_KG = 0.45359237
OUNCE_KG = POUND_KG / 16

_OTHER_NAMES = {
    "g": "gram grams gramm gramme grammes gm gms г",
    "mg": "milligram milligrams",
    "kg": "kgs kilo kilos kilogram kilograms kilogramm кг",
    "oz": "ozs ounce ounces",
    "lb": "lbs pound pounds",
    "mm": "millimeter millimeters millimetre millimetres мм",
    "in": "” “ ′′ '' ’’ zoll",
    "ft": "foot feet ' ′ ’",
    "t": "tonne tonnes tonnen",
    "ozin": "inoz",
    "rpm": "cpm rpms 1/min /min min1 r/min rev/min revs/min u/min upm tr/min t/min "
    "tr/mn giri/min об/мин 回転/分",
    "hz": "hertz cps rps 1/s /s r/s rev/s u/s",
    "v": "volt volts",
    "mv": "millivolt millivolts",
}
# These can be typed, but nothing is shown in them.
_MULTIPLES = {"ft": (12, "in"), "t": (1000, "kg")}
_SPELLINGS = {name: unit for unit, names in _OTHER_NAMES.items() for name in names.split()}


@lru_cache(maxsize=256)
def _key(unit: str) -> str:
    key = re.sub(r"[\s·⋅*^_.−-]", "", respell(folded(unit)))
    return _SPELLINGS.get(key) or respell(key)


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
            f'"{unit[:40]}" is not a unit of {self.name}. Use one of: {", ".join(self.sizes)}.'
        )

    def factor(self, source: str, target: str) -> float:
        """Return how many `target` make one `source`.

        >>> MASS.factor("KG", "grams")
        1000.0
        """
        return self.sizes[self.unit(source)] / self.sizes[self.unit(target)]


def _motion(name: str, derivative: int) -> Dimension:
    """A job takes exactly the units of motion that the meter can read in."""
    return Dimension(
        name, {unit: m.si for unit, m in MOTIONS.items() if m.derivative == derivative}
    )


MASS = Dimension("mass", {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "oz": OUNCE_KG, "lb": POUND_KG})
LENGTH = _motion("length", 0)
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
VELOCITY = _motion("velocity", 1)
ACCELERATION = _motion("acceleration", 2)
VIBRATION = (VELOCITY, ACCELERATION, LENGTH)
VOLTAGE = Dimension("voltage", {"uV": 1e-6, "mV": 1e-3, "V": 1.0, "kV": 1e3})
# Without a calibration, a reading is in what the logger wrote, and that may differ by a factor.
READING = (
    *VIBRATION,
    Dimension("force", FORCE.sizes | {"mN": 1e-3}),
    VOLTAGE,
    Dimension("current", {"uA": 1e-6, "mA": 1e-3, "A": 1.0}),
    Dimension("pressure", {"Pa": 1.0, "hPa": 1e2, "kPa": 1e3, "mbar": 1e2, "bar": 1e5}),
)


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
    if _key(source) == "gr" and MASS in kinds:
        raise RotorbalError('"gr" could mean grams or grains. Write g; a grain is 0.0648 g.')
    size, base = _MULTIPLES.get(_key(source), (0, ""))
    if any(kind.find(base) and kind.find(target) for kind in kinds):
        return size * factor(base, target, kinds)
    if not target:
        raise RotorbalError(f'This is a plain number. Leave out "{source}".')
    raise RotorbalError(f'"{source}" cannot be converted to {target}. Give the value in {target}.')


def is_motion(unit: str) -> bool:
    """Tell a calibrated unit of vibration from a mere label, such as FS."""
    return any(kind.find(unit) for kind in VIBRATION)
