"""Join a source to the meter: channel names to columns, and settings to a calibration."""

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import dsp
from daq.recording import Recording
from daq.source import Block, Source
from dsp.inputs import Inputs
from dsp.meter.bands import in_bands
from dsp.tacho.swap import check_not_swapped
from rotorbal.acquisition.auto_setup import RAW_UNIT, Wiring, complete
from rotorbal.acquisition.scaling import scaled
from rotorbal.acquisition.setup import SCALES, Setup, lists_of
from rotorbal.errors import RotorbalError
from rotorbal.messages import Message, message_of, sentences, settings_in
from rotorbal.notices import Notice, gathered, warnings_json

# So much of the start shows which channel has the pulses: ten turns at 120 rpm, and quickly seen.
_OPENING_S, _OPENING_FRAMES = 5, 100_000
# A live source's columns are judged by its last so many seconds, and again after so many.
_TRIAL_S, _RETRY_S = 5.0, 0.5

Result = TypeVar("Result", dsp.Reading, dsp.Sweep)


@dataclass(frozen=True)
class Measurement:
    """A reading with the warnings of both meter and source, and the settings that repeat it.

    `waveform` holds the last few turns, and `capture` is the file that the samples went to.
    `sweep` is there if the settings ask for one and the speed did sweep. `reading` is then a mean
    over all its speeds, and the warnings are those that hold for a sweep.
    """

    reading: dsp.Reading
    warnings: tuple[Notice, ...]
    setup: Setup
    waveform: dsp.Waveform
    capture: Path | None = None
    sweep: dsp.Sweep | None = None

    def to_json(self) -> dict[str, Any]:
        """Return what `rotorbal measure --json` prints."""
        return reading_json(self.reading) | {"warnings": warnings_json(self.warnings)}


class Analyser:
    """A meter set up for one source. Its results are calibrated."""

    def __init__(self, source: Source, setup: Setup) -> None:
        if len(lists_of(setup).keys() & set(SCALES)) > 1:
            raise RotorbalError(
                Message("Give only one of {sensitivity_mv_g}, {counts_per_g} and {scale}.")
            )
        check_sweep(setup)
        self._source = source
        self._channels = [replace(c, unit=c.unit or RAW_UNIT) for c in source.channels]
        self._said = self._wiring = Wiring.as_said(source, setup)
        _check_for_tacho_lines(source, setup)
        try:
            self._as_wired = self._wiring.meter()
        except dsp.NoTacho as error:
            raise dsp.NoTacho(sentences(message_of(error), self._other_parts())) from None
        self._opening = [Block(0, np.empty((0, len(self._channels)), np.float32))]
        self._opening_left = min(round(_OPENING_S * source.rate_hz), _OPENING_FRAMES)
        self._trial: deque[Block] = deque()
        self._untried = 0

    def feed(self, block: Block) -> None:
        self._as_wired.feed(self._wiring.kept(block.samples), block.start)
        if self._opening_left:
            samples = np.array(block.samples[: self._opening_left], np.float32)
            self._opening.append(Block(block.start, samples))
            self._opening_left -= len(samples)
        if not self._wiring.is_settled:
            self._trial.append(Block(block.start, np.array(block.samples)))
            self._untried += len(block.samples)
            if self._source.live:
                while block.stop - self._trial[0].stop > _TRIAL_S * self._source.rate_hz:
                    self._trial.popleft()
            elif self._untried >= _OPENING_FRAMES:
                self._rewire()
                self._trial.clear()

    @property
    def _meter(self) -> dsp.Meter:
        """The meter, once the settings have been completed from the samples so far."""
        if self._untried > self._source.live * _RETRY_S * self._source.rate_hz:
            self._rewire()
        return self._as_wired

    def _rewire(self) -> None:
        before, self._untried = self._wiring, 0
        self._wiring = now = complete(self._said, self._trial)
        if (now.columns, now.settings) != (before.columns, before.settings):
            self._as_wired = now.meter(self._trial)

    def reading(self) -> dsp.Reading:
        """Return the reading over all that was fed. `DspError` says why there is none yet."""
        reading, skipped_s = self._meter.reading(), self._said.setup.start_s or 0
        speeds = tuple(replace(s, start_s=s.start_s + skipped_s) for s in reading.steady_speeds)
        reading = replace(reading, steady_speeds=speeds)
        return self._calibrated(reading, reading.channels)

    def recent(self, seconds: float) -> dsp.Reading:
        reading = self._meter.recent(seconds)
        return self._calibrated(reading, reading.channels)

    def recent_rpm(self, seconds: float) -> float:
        return self._meter.recent_rpm(seconds)

    def waveform(self, *, max_age_s: float | None = None) -> dsp.Waveform:
        return self._meter.waveform(max_age_s=max_age_s)

    def sweep(self) -> dsp.Sweep:
        sweep = self._meter.sweep()
        return self._calibrated(sweep, sweep.points[0].channels)

    @property
    def assumptions(self) -> tuple[Notice, ...]:
        """What the columns were taken for, where the settings left that open."""
        return self._wiring.notices

    def measurement(self) -> Measurement:
        if self._untried:
            self._rewire()
        self._check_not_swapped()
        try:
            reading = self.reading()
        except dsp.DspError as error:
            # What the source knows, such as two identical channels, is often the real cause.
            causes = [warning.message for warning in self._source.warnings]
            if isinstance(error, dsp.NoTacho) and not any("part" in settings_in(c) for c in causes):
                causes.append(self._other_parts())
            raise type(error)(sentences(message_of(error), *causes)) from None
        setup = replace(self._wiring.setup, channels=tuple(c.channel for c in reading.channels))
        if tacho := reading.tacho:
            setup = replace(setup, tacho=tacho.channel, tacho_edge=(setup.mark or tacho).edge)
        sweep, of_meter = None, gathered(reading.warnings)
        if setup.sweep and in_bands(swept := self.sweep()):
            sweep = swept
            of_meter = gathered(w for w in sweep.warnings if w.code != "speed-mismatch")
        elif setup.sweep:
            of_meter += (_no_sweep(reading),)
        is_broken = tacho and (tacho.dropouts or (tacho.missed and tacho.false))
        unseen = [self._source.unseen_gaps] if is_broken and self._source.unseen_gaps else []
        warnings = gathered(self._source.warnings, unseen, self.assumptions, of_meter)
        return Measurement(reading, warnings, setup, self.waveform(), sweep=sweep)

    def _calibrated(self, result: Result, read: Sequence[dsp.ChannelVector]) -> Result:
        setup = self._wiring.setup
        channels = [self._channels[self._wiring.names.index(vector.channel)] for vector in read]
        try:
            result = scaled(result, setup, channels)
        except dsp.DspError:
            self._check_not_swapped()  # pulses lack a sensitivity, but giving one is no cure
            raise
        tacho = result.tacho
        return replace(
            result, tacho=tacho and replace(tacho, index=self._wiring.columns[tacho.index])
        )

    def _check_not_swapped(self) -> None:
        wiring = self._wiring
        channels = [self._channels[index] for index in wiring.columns]
        names, units = tuple(c.name for c in channels), tuple(c.unit for c in channels)
        inputs = Inputs(self._source.rate_hz, names, units, (None,) * len(names), wiring.settings)
        frames = np.concatenate([block.samples for block in self._opening])
        indices = np.concatenate([np.arange(block.start, block.stop) for block in self._opening])
        check_not_swapped(wiring.kept(frames), indices, inputs)

    def _other_parts(self) -> str:
        """Return where else a file may hold the tacho that was not found."""
        source, setup = self._source, self._said.setup
        if not (isinstance(source, Recording) and setup.has_tacho) or setup.part:
            return ""
        unread = [line for line in source.description if "part" in settings_in(line)]
        if not unread:
            return ""
        return Message(
            "If the tacho is in another part of this file ({unread}), name both: '{read},NAME'.",
            unread=unread[0],
            read=source.part,
        )


def _check_for_tacho_lines(source: Source, setup: Setup) -> None:
    """A board that prints a line for each mark shows no tacho while the rotor is at rest."""
    if setup.has_tacho and len(source.channels) == 1 and source.hides_idle_tacho:
        raise dsp.NoTacho(
            Message(
                "The board sends one channel and no tacho marks. If it prints a mark only when the "
                "rotor turns, start the rotor first, or allow time for that with {wait_s} 30. "
                "To measure without phase, use {tacho} none."
            )
        )


def check_sweep(setup: Setup) -> None:
    if setup.sweep and not setup.has_tacho:
        raise RotorbalError(
            Message(
                "Balancing from a coast-down needs a tacho, for the phase at each speed. Fit one "
                "and name its channel with {tacho}, or hold one speed and use {no_sweep}."
            )
        )


def _no_sweep(reading: dsp.Reading) -> Notice:
    message = Message(
        "The speed stayed near {rpm:.0f} rpm, so this is a steady reading. For a coast-down, "
        "switch off while the recording goes on. To balance at one speed, use {no_sweep}.",
        rpm=reading.rpm,
    )
    return Notice("no-sweep", message)


def vector_json(vector: dsp.ChannelVector) -> dict[str, Any]:
    keys = ("channel", "amplitude", "phase_deg", "uncertainty", "unit", "detector")
    return {key: getattr(vector, key) for key in keys}


def reading_json(reading: dsp.Reading) -> dict[str, Any]:
    tacho = reading.tacho
    return {
        "rpm": reading.rpm,
        "rpm_range": list(reading.rpm_range),
        "revolutions": reading.revolutions,
        "seconds": reading.seconds,
        "order": reading.order,
        "steady_speeds": [asdict(speed) for speed in reading.steady_speeds],
        "tacho": tacho
        and {key: getattr(tacho, key) for key in ("channel", "edge", "level", "missed", "false")},
        "channels": [
            vector_json(channel)
            | {
                "overall_rms": channel.overall,
                "noise_floor": channel.noise_floor,
                "velocity_rms_mm_s": channel.velocity_rms,
                "harmonics": [
                    {"order": h.order, "amplitude": h.amplitude, "phase_deg": h.phase_deg}
                    for h in channel.harmonics
                ],
            }
            for channel in reading.channels
        ],
        "warnings": warnings_json(reading.warnings),
    }


def sweep_json(sweep: dsp.Sweep) -> dict[str, Any]:
    points = [
        {
            "rpm": point.rpm,
            "time_s": point.time_s,
            "direction": point.direction,
            "channels": [vector_json(channel) for channel in point.channels],
        }
        for point in sweep.points
    ]
    return {
        "points": points,
        "critical_rpm": list(sweep.critical_rpm),
        "warnings": warnings_json(sweep.warnings),
    }
