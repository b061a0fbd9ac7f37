"""What the meter gives back. Phase is lag, and a phasor is amplitude · exp(+i · lag)."""

import cmath
import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dsp.errors import Notice
from dsp.settings import Edge

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Detector = Literal["peak", "rms", "pk-pk"]
Direction = Literal["up", "down", "steady"]


def lag_deg(phasor: complex) -> float:
    """Return a phasor's lag, from 0 up to but never 360.

    >>> lag_deg(-1j), lag_deg(1 - 1e-20j)
    (270.0, 0.0)
    """
    return math.degrees(cmath.phase(phasor)) % 360 % 360


@dataclass(frozen=True, kw_only=True)
class Vector:
    """An amplitude and its lag, which is None without a tacho."""

    amplitude: float
    phase_deg: float | None

    @property
    def phasor(self) -> complex | None:
        if self.phase_deg is None:
            return None
        return cmath.rect(self.amplitude, math.radians(self.phase_deg))


@dataclass(frozen=True, kw_only=True)
class Harmonic(Vector):
    """The vibration at a whole multiple of the speed. Its lag is in degrees of its own cycle."""

    order: int


@dataclass(frozen=True, kw_only=True)
class ChannelVector(Vector):
    """One channel's vibration at the chosen order, within `uncertainty` 95 % of the time."""

    channel: str
    unit: str
    uncertainty: float
    detector: Detector = "peak"


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The amplitude of a sine at each frequency, through a Hann window."""

    frequency_hz: Floats
    amplitude: Floats


@dataclass(frozen=True, kw_only=True)
class ChannelReading(ChannelVector):
    """A vector with the rest of the channel's vibration.

    `overall` is the RMS of everything but DC, in `unit`. `velocity_rms` is always in mm/s, over
    10–1000 Hz or as much of that as the sample rate holds; None where the unit is not a motion's.
    """

    harmonics: tuple[Harmonic, ...]
    overall: float
    spectrum: Spectrum = field(compare=False, repr=False)
    velocity_rms: float | None


@dataclass(frozen=True)
class TachoReport:
    """The trigger in use and its repairs: pulses filled in, pulses ignored, and beats lost."""

    channel: str
    index: int
    edge: Edge
    level: float
    pulses: int
    missed: int
    false: int
    dropouts: int


@dataclass(frozen=True)
class Reading:
    """The vibration averaged over `revolutions` whole turns, which took `seconds`."""

    rpm: float
    rpm_range: tuple[float, float]
    revolutions: int
    seconds: float
    order: float
    tacho: TachoReport | None
    channels: tuple[ChannelReading, ...]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Waveform:
    """A few turns for display. `raw` and `filtered` are (frames, channels), in the source's units.

    Time counts from the first of `marks_s`. `filtered` is the chosen order alone, about zero.
    """

    time_s: Floats
    channels: tuple[str, ...]
    units: tuple[str, ...]
    raw: Floats
    filtered: Floats
    tacho: Floats | None
    marks_s: Floats


@dataclass(frozen=True)
class SweepPoint:
    """A few turns of a sweep. `leg` counts the run-ups and coast-downs from 0."""

    rpm: float
    time_s: float
    leg: int
    direction: Direction
    channels: tuple[ChannelVector, ...]


@dataclass(frozen=True)
class Critical:
    """A resonance as one leg of a sweep shows it, on the channel that shows it best."""

    rpm: float
    direction: Direction
    channel: str


@dataclass(frozen=True)
class Sweep:
    """Points in time order. `critical_rpm` is `criticals` in rising order, near ones merged."""

    points: tuple[SweepPoint, ...]
    critical_rpm: tuple[float, ...]
    criticals: tuple[Critical, ...]
    order: float
    tacho: TachoReport | None
    warnings: tuple[Notice, ...]
