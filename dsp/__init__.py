"""From samples to phasors: trigger unit, tracking filter, vibration meter and phase meter.

`measure` reads an array; a `Meter` reads a stream, in constant memory. Phase is the lag from the
tacho's leading edge to the next positive peak, and a phasor is amplitude · exp(+i · lag).
"""

from dsp.calibration import Calibration, convert
from dsp.errors import DspError, NoTacho, Notice
from dsp.meter.meter import Meter, measure
from dsp.orders.tracking_filter import Filtered, TrackingFilter, shaft_turns
from dsp.results import (
    ChannelReading,
    ChannelVector,
    Critical,
    Harmonic,
    Reading,
    Spectrum,
    Sweep,
    SweepPoint,
    TachoReport,
    Waveform,
)
from dsp.settings import MeterSettings
from dsp.units import canonical_unit

__all__ = [
    "Calibration",
    "ChannelReading",
    "ChannelVector",
    "Critical",
    "DspError",
    "Filtered",
    "Harmonic",
    "Meter",
    "MeterSettings",
    "NoTacho",
    "Notice",
    "Reading",
    "Spectrum",
    "Sweep",
    "SweepPoint",
    "TachoReport",
    "TrackingFilter",
    "Waveform",
    "canonical_unit",
    "convert",
    "measure",
    "shaft_turns",
]
