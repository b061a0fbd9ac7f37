"""What the user may tell the meter."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from dsp.errors import DspError, Message

Edge = Literal["rising", "falling"]
MOST_PER_TURN = 10_000  # beyond any gear's teeth or an encoder's lines


@dataclass(frozen=True)
class MeterSettings:
    """How to read the samples. Channels are indices, counted from 0.

    Attributes:
        tacho: The tacho's channel; "auto" to find it; "none" for speed and amplitude without phase.
        channels: The vibration channels. None means all but the tacho.
        edge: The edge that phase counts from. "auto" takes the pulse's leading edge.
        level: The trigger level, in the tacho channel's unit. None means each edge's half height.
        marks: The number of evenly spaced tacho pulses in a turn.
        order: The multiple of the shaft's speed at which to read the vibration.
        rpm_hint: About how fast the shaft turns, in rpm. It picks the 1× when there is no tacho.
        at_rpm: Read only the turns near this speed, in rpm.

    A value that cannot be right raises `DspError`.
    """

    tacho: int | Literal["auto", "none"] = "auto"
    channels: tuple[int, ...] | None = None
    edge: Literal["auto", "rising", "falling"] = "auto"
    level: float | None = None
    marks: int = 1
    order: float = 1
    rpm_hint: float | None = None
    at_rpm: float | None = None

    def __post_init__(self) -> None:
        if self.tacho not in ("auto", "none") and not isinstance(self.tacho, Integral):
            raise DspError(f"The tacho is a channel's index, 'auto' or 'none', not {self.tacho!r}.")
        if self.edge not in ("auto", "rising", "falling"):
            raise DspError(f"The tacho edge is rising, falling or auto, not {self.edge!r}.")
        if self.level is not None and not math.isfinite(self.level):
            raise DspError(f"The tacho level must be a finite number, not {self.level}.")
        if not isinstance(self.marks, Integral) or self.marks < 1:
            raise DspError(f"Marks per turn must be a whole number from 1 up, not {self.marks}.")
        require_positive("The order", self.order)
        if max(self.order, self.marks) > MOST_PER_TURN:
            raise DspError(f"The order and the marks per turn cannot exceed {MOST_PER_TURN}.")
        if self.rpm_hint is not None:
            require_positive("The rpm hint", self.rpm_hint)
        if self.at_rpm is not None:
            require_positive("The speed to read at", self.at_rpm)
        if self.channels is not None:
            if not self.channels:
                raise DspError(Message("No vibration channel is chosen. Name one with {channels}."))
            if len(set(self.channels)) < len(self.channels):
                raise DspError("A vibration channel is chosen twice. Name each one once.")


def require_positive(what: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise DspError(f"{what} must be a number above zero, not {value:g}.")
