"""From the source's own unit to acceleration, velocity or displacement."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self, TypeVar, cast, overload

import numpy as np

from dsp.errors import DspError, Notice
from dsp.orders.composition import NOT_UNBALANCE, unbalance_notices
from dsp.results import (
    ChannelReading,
    ChannelVector,
    Complexes,
    Detector,
    Floats,
    Reading,
    Spectrum,
    Sweep,
    Vector,
)
from dsp.settings import require_positive
from dsp.signal.noise_floor import floor_band_hz
from dsp.signal.spectrum import SEVERITY_BAND_HZ, band_rms, velocity_rms
from dsp.units import MOTIONS, canonical_unit, motion_of, per_peak

VectorT = TypeVar("VectorT", bound=Vector)
ChannelT = TypeVar("ChannelT", bound=ChannelVector)
ResultT = TypeVar("ResultT", Reading, Sweep)
VOLTS = {"V": 1.0, "mV": 1e-3}
REFERENCE_UNCERTAINTY = 0.05  # a calibration less sure than this would spoil every later reading


@dataclass(frozen=True)
class Calibration:
    """What the source's numbers mean: one of its units is `per_unit` of `unit`, a unit of motion.

    `highpass_hz` is the corner of a first-order high-pass ahead of the converter, such as a sound
    card's coupling capacitor. `convert` undoes its loss and its phase lead.
    """

    unit: str = "g"
    per_unit: float = 1.0
    _: KW_ONLY
    highpass_hz: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", canonical_unit(self.unit))
        require_positive("The calibration factor", self.per_unit)
        if self.highpass_hz is not None:
            require_positive("The high-pass corner", self.highpass_hz)

    @classmethod
    def from_sensitivity(
        cls,
        mv_per_unit: float,
        *,
        unit: str = "g",
        full_scale_v: float | None = None,
        source_unit: str = "V",
        highpass_hz: float | None = None,
    ) -> Self:
        """Return the calibration of a sensor that gives `mv_per_unit` millivolts for one `unit`.

        `full_scale_v` is the peak voltage that the source calls 1. It may be left out where
        `source_unit` is V or mV.

        >>> Calibration.from_sensitivity(100, full_scale_v=1.5).per_unit
        15.0
        """
        require_positive("The sensitivity", mv_per_unit)
        volts = VOLTS.get(source_unit) if full_scale_v is None else full_scale_v
        if volts is None:
            raise DspError(
                f"The samples are in {source_unit or 'an unknown unit'}, not volts, so a "
                "sensitivity is not enough. Also give the input's volts at full scale."
            )
        require_positive("The volts at full scale", volts)
        return cls(unit, 1e3 * volts / mv_per_unit, highpass_hz=highpass_hz)

    @classmethod
    def from_counts(
        cls, counts_per_unit: float, *, unit: str = "g", highpass_hz: float | None = None
    ) -> Self:
        """Return the calibration of an ADC or digital sensor, from its counts for one `unit`."""
        require_positive("The counts per unit", counts_per_unit)
        return cls(unit, 1 / counts_per_unit, highpass_hz=highpass_hz)

    @classmethod
    def from_reference(
        cls,
        reading: Reading,
        level: float,
        unit: str,
        *,
        detector: Detector = "rms",
        channel: int = 0,
        senses: str = "g",
        highpass_hz: float | None = None,
    ) -> Self:
        """Return the calibration that makes a reading of a known level, as a shaker's, come right.

        `reading` is in the source's own unit, and may be measured with `tacho="none"`. The truth on
        its `channel`, counted from 0, is `level` of `unit` by `detector`.

        `senses` is a unit of what the sensor responds to. It matters: an accelerometer that is
        calibrated at 10 mm/s still gives acceleration at every other frequency.
        """
        require_positive("The reference level", level)
        if not 0 <= channel < len(reading.channels):
            raise DspError(f"The reference reading has no channel with index {channel}.")
        seen = reading.channels[channel]
        if seen.uncertainty >= REFERENCE_UNCERTAINTY * seen.amplitude:
            raise DspError(
                f"The reference tone on channel {seen.channel} is too weak or unsteady to "
                "calibrate by. Fix the sensor firmly to the shaker and record it again."
            )
        unscaled = cls(senses, highpass_hz=highpass_hz)
        gain = unscaled.response(reading.order * reading.rpm / 60, canonical_unit(unit))
        peak = float(abs(gain)) * seen.amplitude / per_peak(seen.detector)
        return replace(unscaled, per_unit=level / per_peak(detector) / peak)

    def response(self, frequency_hz: float | Floats, unit: str) -> Complexes:
        """Return what multiplies a source phasor at `frequency_hz` to give one in `unit`.

        The result is shaped as `frequency_hz`. Each integration adds 90° of lag.
        """
        have, want = MOTIONS[self.unit], MOTIONS[canonical_unit(unit)]
        hz = np.asarray(frequency_hz, dtype=float)
        integration = (1j / (2 * np.pi * hz)) ** (have.derivative - want.derivative)
        highpass = 1 + 1j * (self.highpass_hz or 0.0) / hz
        return np.asarray(self.per_unit * have.si / want.si * integration * highpass)


Calibrations = Calibration | Sequence[Calibration | None] | None


@overload
def convert(
    result: Reading,
    calibration: Calibrations = None,
    *,
    unit: str | None = None,
    detector: Detector = "peak",
) -> Reading: ...
@overload
def convert(
    result: Sweep,
    calibration: Calibrations = None,
    *,
    unit: str | None = None,
    detector: Detector = "peak",
) -> Sweep: ...
def convert(
    result: Reading | Sweep,
    calibration: Calibrations = None,
    *,
    unit: str | None = None,
    detector: Detector = "peak",
) -> Reading | Sweep:
    """Restate a reading or a sweep in `unit` (None: the calibration's own) and by `detector`.

    Give one calibration for all channels or one for each. None trusts a channel's own unit.
    Amplitudes, uncertainties and spectra follow `detector`; `overall` and `noise_floor` stay RMS.
    Raises `DspError` where `unit` is asked of a channel with no calibration and no unit of motion.
    A calibration tells what a sensor responds to, so `not-unbalance` is judged afresh.
    """
    channels = result.channels if isinstance(result, Reading) else result.points[0].channels
    each = calibration if isinstance(calibration, Sequence) else [calibration] * len(channels)
    if len(each) != len(channels):
        raise DspError(
            f"There are {len(each)} calibrations for {len(channels)} vibration channels. "
            "Give one for all, or one for each."
        )
    scales = [_Scale.of(*pair, unit, detector) for pair in zip(channels, each, strict=True)]
    if isinstance(result, Reading) and any(each):
        result = replace(result, warnings=_judged_afresh(result, each))
    return _scaled(result, scales)


def rescale(result: ResultT, factors: Sequence[float], unit: str) -> ResultT:
    """Restate a result in a `unit` that is no motion, such as V, by each channel's factor."""
    channels = result.channels if isinstance(result, Reading) else result.points[0].channels
    pairs = zip(channels, factors, strict=True)
    scales = [_Scale(None, unit, one.detector, 1.0, size) for one, size in pairs]
    return cast(ResultT, _scaled(result, scales))


def _scaled(result: Reading | Sweep, scales: Sequence["_Scale"]) -> Reading | Sweep:
    if isinstance(result, Reading):
        pairs = zip(scales, result.channels, strict=True)
        converted = (scale.reading(one, result.rpm / 60, result.order) for scale, one in pairs)
        return replace(result, channels=tuple(converted))
    points = (
        replace(
            point,
            channels=tuple(
                scale.channel(one, result.order * point.rpm / 60)
                for scale, one in zip(scales, point.channels, strict=True)
            ),
        )
        for point in result.points
    )
    return replace(result, points=tuple(points))


def _judged_afresh(reading: Reading, each: Sequence[Calibration | None]) -> tuple[Notice, ...]:
    """Return the warnings, now that calibrations say what the sensors respond to."""
    notices = [notice for notice in reading.warnings if notice.code != NOT_UNBALANCE]
    for channel, calibration in zip(reading.channels, each, strict=True):
        scale = _Scale.of(channel, calibration, None, "peak")
        sensed = scale.reading(channel, reading.rpm / 60, reading.order)
        notices += unbalance_notices(reading, sensed)
    return tuple(notices)


@dataclass(frozen=True)
class _Scale:
    """One channel's conversion. `ratio` changes its detector, and `size` a unit of no motion."""

    calibration: Calibration | None
    unit: str
    detector: Detector
    ratio: float
    size: float = 1.0

    @classmethod
    def of(
        cls,
        channel: ChannelVector,
        calibration: Calibration | None,
        unit: str | None,
        detector: Detector,
    ) -> Self:
        if calibration is None and unit is not None:
            if motion_of(channel.unit) is None:
                raise DspError(
                    f"Channel {channel.channel} is in {channel.unit or 'an unknown unit'}, so it "
                    f"cannot be shown in {canonical_unit(unit)}. Give the sensor's sensitivity, "
                    "or leave the unit out: balancing needs no calibration."
                )
            calibration = Calibration(channel.unit)
        if calibration is not None:
            unit = calibration.unit if unit is None else canonical_unit(unit)
        ratio = per_peak(detector) / per_peak(channel.detector)
        return cls(calibration, unit or channel.unit, detector, ratio)

    def gain(self, hz: float) -> complex:
        if self.calibration is None:
            return self.ratio * self.size
        return self.ratio * complex(self.calibration.response(hz, self.unit))

    def vector(self, vector: VectorT, hz: float, **changes: Any) -> VectorT:
        gain, lag = self.gain(hz), vector.phase_deg
        if lag is not None:
            lag = (lag + float(np.angle(gain, deg=True))) % 360 % 360
        return replace(vector, amplitude=vector.amplitude * abs(gain), phase_deg=lag, **changes)

    def channel(self, channel: ChannelT, hz: float) -> ChannelT:
        radius = channel.uncertainty * abs(self.gain(hz))
        return self.vector(channel, hz, uncertainty=radius, unit=self.unit, detector=self.detector)

    def slope(self, channel: ChannelReading, hz: float) -> complex | None:
        """The gain has a slope of its own: each integration takes one power of the speed away."""
        if channel.slope is None or channel.phasor is None:
            return None
        gain, step = self.gain(hz), 1e-6
        return gain * channel.slope + (self.gain(hz * (1 + step)) - gain) / step * channel.phasor

    def reading(self, channel: ChannelReading, shaft_hz: float, order: float) -> ChannelReading:
        hz = channel.spectrum.frequency_hz
        peak = Spectrum(hz, channel.spectrum.amplitude * self.size / per_peak(channel.detector))
        overall, velocity = channel.overall * self.size, channel.velocity_rms
        floor = channel.noise_floor and channel.noise_floor * self.size
        if (calibration := self.calibration) is not None:
            integrated = MOTIONS[calibration.unit].derivative != MOTIONS[self.unit].derivative
            # Integration blows drift up without limit, so the lowest lines are left out.
            lowest_hz = min(SEVERITY_BAND_HZ[0], shaft_hz * min(order, 1)) / 2
            gain = np.abs(calibration.response(np.maximum(hz, lowest_hz), self.unit))
            before, peak = peak, Spectrum(hz, peak.amplitude * gain)
            if integrated:
                peak.amplitude[hz < lowest_hz] = 0
            above_band = max(0, overall**2 - band_rms(before, 0, math.inf) ** 2) * gain[-1] ** 2
            if integrated or calibration.highpass_hz:
                overall = math.sqrt(
                    band_rms(peak, 0, math.inf) ** 2 + above_band * (not integrated)
                )
            else:
                overall *= float(gain[-1])
            velocity = velocity_rms(peak, self.unit)
            if floor:
                floor *= float(abs(calibration.response(sum(floor_band_hz(peak)) / 2, self.unit)))
        return replace(
            self.channel(channel, order * shaft_hz),
            harmonics=tuple(self.vector(one, one.order * shaft_hz) for one in channel.harmonics),
            overall=overall,
            spectrum=replace(channel.spectrum, amplitude=peak.amplitude * per_peak(self.detector)),
            noise_floor=floor,
            velocity_rms=velocity,
            slope=self.slope(channel, order * shaft_hz),
            slope_uncertainty=channel.slope_uncertainty * abs(self.gain(order * shaft_hz)),
        )
