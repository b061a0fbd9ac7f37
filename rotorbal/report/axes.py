"""The axes and the grid of a chart."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rotorbal.report import sketch
from rotorbal.report.sketch import Label, Line, Shape


@dataclass(frozen=True)
class Axis:
    """From `low` to `high`, drawn over `length` points from `start`."""

    low: float
    high: float
    start: float
    length: float

    def at(self, value: float) -> float:
        return self.start + self.length * (value - self.low) / (self.high - self.low)

    def ticks(self, step: float) -> list[float]:
        return [
            k * step for k in range(math.ceil(self.low / step), int(self.high / step + 1e-9) + 1)
        ]


def round_step(span: float, most: int) -> float:
    """Return the least round step of which `most` cover `span`.

    >>> round_step(13.5, 4), round_step(950, 6)
    (5.0, 200.0)
    """
    decade = 10.0 ** math.floor(math.log10(span / most))
    return next(k * decade for k in (1, 2, 2.5, 5, 10, 20) if k * decade * most >= span)


def grid(across: Axis, ticks: Sequence[float], up: Axis, step: float, unit: str) -> Iterator[Shape]:
    left, right = across.start, across.start + across.length
    for x in map(across.at, ticks):
        yield Line((complex(x, up.start), complex(x, up.start + up.length)), sketch.RULE, 0.3)
    for tick in up.ticks(step):
        y, text = up.at(tick), f"{tick:g}{unit}"
        yield Line((complex(left, y), complex(right, y)), sketch.RULE, 0.3 if tick else 0.8)
        yield Label(complex(left - 4 - 2 * len(text), y), text)
