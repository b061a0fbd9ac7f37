"""From the source's own unit to what the settings ask for: a motion, or plain volts."""

from collections.abc import Sequence
from typing import TypeVar

import dsp
from daq.source import Channel
from dsp.calibration import ResultT, rescale
from rotorbal.acquisition.setup import SCALE_UNITS, Setup
from rotorbal.errors import RotorbalError
from rotorbal.messages import Message
from rotorbal.text import notation, units

Value = TypeVar("Value")


def scaled(result: ResultT, setup: Setup, channels: Sequence[Channel]) -> ResultT:
    """Return the `result` of these vibration channels in the unit and detector of `setup`."""
    detector, count = setup.detector or "peak", len(channels)
    volts = [voltage_of(setup, one, index, count) for index, one in enumerate(channels)]
    if known := [each for each in volts if each]:
        if len(known) < count:
            raise _no_volts()
        unit = known[0][1]
        factors = [size * units.VOLTAGE.factor(own, unit) for size, own in known]
        return dsp.convert(rescale(result, factors, unit), detector=detector)
    calibrations = [calibration_of(setup, one, index, count) for index, one in enumerate(channels)]
    return dsp.convert(result, calibrations, unit=setup.unit, detector=detector)


def voltage_of(setup: Setup, channel: Channel, index: int, count: int) -> tuple[float, str] | None:
    """Return what one of a channel's units stands for, where the settings lead to a voltage."""
    size, unit = 1.0, channel.unit
    if setup.sensitivity_mv_g or setup.counts_per_g:
        return None
    if setup.scale:
        size, unit = notation.sized(_own(setup.scale, index, count), SCALE_UNITS)
    elif setup.full_scale_v and not _is_known(unit):  # it says nothing of a logger's own unit
        size, unit = setup.full_scale_v, "V"
    elif not (setup.full_scale_v or units.VOLTAGE.find(setup.unit or "")):
        return None
    has, wanted = units.VOLTAGE.find(unit), units.VOLTAGE.find(setup.unit or unit)
    if not (has or wanted):
        return None
    if not (has and wanted) or setup.highpass_hz:
        raise _no_volts()
    return size * units.VOLTAGE.factor(has, wanted), wanted


def _no_volts() -> RotorbalError:
    return RotorbalError(
        Message(
            "To read volts, give {full_scale_v}, or each channel a {scale} like '2 V'. For a "
            "motion, or with {highpass_hz}, give {sensitivity_mv_g} beside {full_scale_v}."
        )
    )


def _is_known(unit: str) -> bool:
    return any(kind.find(unit) for kind in units.READING)


def _own(values: Sequence[Value], index: int, count: int) -> Value:
    if len(values) not in (1, count):
        raise RotorbalError(
            f"There are {len(values)} calibrations for {count} vibration channels. "
            "Give one for all, or one for each."
        )
    return values[index % len(values)]


def calibration_of(
    setup: Setup, channel: Channel, index: int, count: int
) -> dsp.Calibration | None:
    corner_hz = setup.highpass_hz
    if setup.sensitivity_mv_g:
        return dsp.Calibration.from_sensitivity(
            _own(setup.sensitivity_mv_g, index, count),
            full_scale_v=setup.full_scale_v,
            source_unit=channel.unit,
            highpass_hz=corner_hz,
        )
    if setup.counts_per_g:
        counts = _own(setup.counts_per_g, index, count)
        return dsp.Calibration.from_counts(counts, highpass_hz=corner_hz)
    if setup.scale:
        per_unit, unit = notation.sized(_own(setup.scale, index, count), units.VIBRATION)
        return dsp.Calibration(unit, per_unit, highpass_hz=corner_hz)
    return dsp.Calibration(channel.unit, highpass_hz=corner_hz) if corner_hz else None
