"""What the user may tell the meter."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

from dsp.errors import DspError, Message

Edge = Literal["rising", "falling"]
MOST_PER_TURN = 10_000  # beyond any gear's teeth or an encoder's lines
MOST_TURNS_A_PULSE = 16  # over more, one pulse says little about the angle in between
SIGNS = {"rising": 1, "falling": -1}


@dataclass(frozen=True)
class Mark:
    """The tacho pulse that phase counts from. Angles have 360° from one pass of it to the next.

    Take it from the first run's `TachoReport`, and give it to the later runs' `MeterSettings`.

    Attributes:
        edge: The edge that opens the pulse, at which the lag is zero.
        width_deg: From that edge to the next one back.
        width_uncertainty_deg: How far the width may be out: one sample, or 0.25° if that is more.
            It is 180 for a smooth wave, which has no width.
        height: The step at that edge, in the channel's unit.
        duty: The share of the turn spent in this pulse and any others. Inverted, it is 1 - duty.
        pulses: How many pulses come in each turn and can be told apart, this one included.
        gap_deg: From the like edge of the pulse before. It is 360 for a lone pulse.
        relative_height: The height as a share of the tallest pulse's.

    A value that cannot be right raises `DspError`.
    """

    edge: Edge
    width_deg: float
    width_uncertainty_deg: float
    height: float
    duty: float
    pulses: int = 1
    gap_deg: float = 360.0
    relative_height: float = 1.0

    def __post_init__(self) -> None:
        if self.edge not in ("rising", "falling"):
            raise DspError(f"A mark's edge is rising or falling, not {self.edge!r}.")
        if not isinstance(self.pulses, Integral) or self.pulses < 1:
            raise DspError(f"A mark's pulses is a whole number from 1 up, not {self.pulses!r}.")
        for name, most in _MARK_RANGES.items():
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 <= float(value) <= most):
                raise DspError(f"A mark's {name} is a number from 0 to {most:g}, not {value!r}.")


_MARK_RANGES = {
    "width_deg": 360, "width_uncertainty_deg": 360, "height": 1e30, "duty": 1, "gap_deg": 360,
    "relative_height": 1,
}  # fmt: skip


@dataclass(frozen=True)
class MeterSettings:
    """How to read the samples. Channels are indices, counted from 0.

    Attributes:
        tacho: The tacho's channel; "auto" to find it; "none" for speed and amplitude without phase.
        channels: The vibration channels. None means all but the tacho.
        edge: The edge that phase counts from. "auto" takes the pulse's leading edge.
        level: The trigger level, in the tacho channel's unit. None means each edge's half height.
        marks: The number of evenly spaced tacho pulses in a turn; 0.5 for one in two turns.
        order: The multiple of the shaft's speed at which to read the vibration.
        rpm_hint: About how fast the shaft turns, in rpm. It picks the 1× when there is no tacho,
            and is checked against the speed when there is one.
        at_rpm: Read only the turns near this speed, in rpm.
        mark: The pulse that an earlier run counted from. The meter keeps to it among other
            reflections, and to its edge even if the signal is now inverted. It overrules `edge`.

    A value that cannot be right raises `DspError`.
    """

    tacho: int | Literal["auto", "none"] = "auto"
    channels: tuple[int, ...] | None = None
    edge: Literal["auto", "rising", "falling"] = "auto"
    level: float | None = None
    marks: float = 1
    order: float = 1
    rpm_hint: float | None = None
    at_rpm: float | None = None
    mark: Mark | None = None

    def __post_init__(self) -> None:
        if self.tacho not in ("auto", "none") and not isinstance(self.tacho, Integral):
            raise DspError(f"The tacho is a channel's index, 'auto' or 'none', not {self.tacho!r}.")
        if self.edge not in ("auto", "rising", "falling"):
            raise DspError(f"The tacho edge is rising, falling or auto, not {self.edge!r}.")
        if self.level is not None and not math.isfinite(self.level):
            raise DspError(f"The tacho level must be a finite number, not {self.level}.")
        object.__setattr__(self, "marks", _exact_marks(self.marks))
        if self.mark is not None and not isinstance(self.mark, Mark):
            raise DspError(f"The mark is a Mark from an earlier reading, not {self.mark!r}.")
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


def _exact_marks(marks: float) -> float:
    """Return a whole number as an int, and a fraction as exactly one over a whole number.

    >>> _exact_marks(2.0), _exact_marks(0.5), _exact_marks(0.333) == 1 / 3
    (2, 0.5, True)
    """
    if isinstance(marks, Real) and 1 / MOST_TURNS_A_PULSE <= marks < math.inf:
        if marks == int(marks):
            return int(marks)
        if marks < 1 and (turns := round(1 / marks)) > 1 and round(marks * turns - 1, 2) == 0:
            return 1 / turns
    raise DspError(
        "Marks per turn must be a whole number from 1 up, or 0.5 for one pulse in two turns, "
        f"not {marks}."
    )


def require_positive(what: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise DspError(f"{what} must be a number above zero, not {value:g}.")
