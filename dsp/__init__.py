"""From samples to phasors: trigger unit, tracking filter, vibration meter and phase meter.

`measure` reads an array; a `Meter` reads a stream, in constant memory. Phase is the lag from the
tacho's leading edge to the next positive peak, and a phasor is amplitude · exp(+i · lag).
"""

import importlib
from typing import TYPE_CHECKING, Any

from dsp.errors import DspError, NoTacho, Notice

if TYPE_CHECKING:
    from dsp.calibration import Calibration, convert
    from dsp.meter.meter import Meter, measure
    from dsp.orders.tracking_filter import Filtered, TrackingFilter, shaft_turns
    from dsp.results import (
        ChannelReading,
        ChannelVector,
        Critical,
        Harmonic,
        Reading,
        Spectrum,
        SteadySpeed,
        Sweep,
        SweepPoint,
        TachoReport,
        Waveform,
    )
    from dsp.settings import Mark, MeterSettings
    from dsp.units import canonical_unit

__all__ = [
    "Calibration",
    "ChannelReading",
    "ChannelVector",
    "Critical",
    "DspError",
    "Filtered",
    "Harmonic",
    "Mark",
    "Meter",
    "MeterSettings",
    "NoTacho",
    "Notice",
    "Reading",
    "Spectrum",
    "SteadySpeed",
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

# Loaded on first use, so that whoever needs only the units does not pay for the meter.
_HOMES = {
    "Calibration": "dsp.calibration",
    "ChannelReading": "dsp.results",
    "ChannelVector": "dsp.results",
    "Critical": "dsp.results",
    "Filtered": "dsp.orders.tracking_filter",
    "Harmonic": "dsp.results",
    "Mark": "dsp.settings",
    "Meter": "dsp.meter.meter",
    "MeterSettings": "dsp.settings",
    "Reading": "dsp.results",
    "Spectrum": "dsp.results",
    "SteadySpeed": "dsp.results",
    "Sweep": "dsp.results",
    "SweepPoint": "dsp.results",
    "TachoReport": "dsp.results",
    "TrackingFilter": "dsp.orders.tracking_filter",
    "Waveform": "dsp.results",
    "canonical_unit": "dsp.units",
    "convert": "dsp.calibration",
    "measure": "dsp.meter.meter",
    "shaft_turns": "dsp.orders.tracking_filter",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dsp' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
