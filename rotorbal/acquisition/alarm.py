"""Follow a machine's level from its first turn, tacho or none, and say when to stop it."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import dsp
from daq.source import Block, Source
from dsp.signal.decimation import decimate, step_for
from dsp.signal.gaps import LONGEST_BRIDGE_S, straight_across
from dsp.signal.median import median
from dsp.signal.spectrum import hann
from dsp.units import PER_PEAK, motion_of
from rotorbal.acquisition.auto_setup import RAW_UNIT
from rotorbal.acquisition.channel_names import (
    alternatives,
    channel_index,
    not_vibration,
    says_speed,
)
from rotorbal.acquisition.scaling import calibration_of, voltage_of
from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.vibration_limits import PASSING_FACTOR, STOP, Limit, Limits
from rotorbal.errors import RotorbalError
from rotorbal.text.figures import amount
from rotorbal.text.measures import beside_masses

# The level is the lesser of two windows in a row, since a knock is over before the second. Each is
# this long, or this many turns, so that an alarm takes half a second on most machines.
WINDOW_S, WINDOW_TURNS, LONGEST_WINDOW_S = 0.25, 6, 3.0
# With fewer cycles in a window, a line cannot be told from a sensor's drift.
FEWEST_CYCLES = 2
# The 1× is sought between these shares of the speed: hum, blades and bearings sing higher.
BAND = (0.25, 1.25)
# The top of the band over which the severity of vibration is judged.
HIGHEST_HZ = 1000.0
# Noise does not reach this multiple of the spectrum's median in two windows.
CLEAR_OF_NOISE = 8.0
# A belt drive wanders by about 1 %. A speed that has kept within twice that for this long is held.
HELD_WITHIN, HELD_S = 0.02, 1.0
# An alarm stays this long after its cause, so that it is seen and does not flicker.
LINGER_S = 3.0
# Samples beyond this share of an input's range are taken to be clipped.
CLIPPED_SHARE = 0.95
# A wave that is clipped for more of its time than this is square, and its height unknown.
MOST_CLIPPED = 0.98
# With a spectrum this much finer than the window resolves, a line reads at most 1 % low.
_PADDING = 4


@dataclass(frozen=True, kw_only=True)
class Vibration:
    """The strongest line that could be the 1×, on the channel where it is worst.

    Unless it is `from_tacho`, `rpm` is that line's, or None if none stands out. The amplitude of a
    `clipped` line is an estimate. `limit` is in the same unit, for a machine that holds its speed.
    """

    channel: str
    amplitude: float
    unit: str
    detector: str
    rpm: float | None
    from_tacho: bool
    clipped: bool
    limit: float | None


class _Line(NamedTuple):
    vibration: Vibration
    hz: float
    limit: Limit | None
    rise: float  # the louder window over the quieter

    @property
    def share(self) -> float:
        return self.vibration.amplitude / self.limit.amplitude if self.limit else 0.0


class Alarm:
    """Works on the raw samples, so that it needs nothing of the meter that shaking could upset."""

    def __init__(self, source: Source, setup: Setup, limits: Limits) -> None:
        self._source, self._setup, self._limits = source, setup, limits
        self._names = [channel.name for channel in source.channels]
        self._columns = _vibration_columns(source, setup)
        self._blocks: deque[np.ndarray] = deque()
        self._frames = self._stop = 0
        self._speeds: deque[tuple[float, float, float | None]] = deque()
        self._sounded_s, self._due_s = -math.inf, 0.0
        self._level: Vibration | None = None
        self.last_cause = ""
        """What last set the alarm off, however long ago."""

    def feed(self, block: Block) -> None:
        samples, lost, self._stop = block.samples, block.start - self._stop, block.stop
        if self._blocks and 0 < lost <= LONGEST_BRIDGE_S * self._source.rate_hz:
            # Closing the gaps up would raise the line's frequency and smear it.
            filling = straight_across(self._blocks[-1][:, -1], samples[0], lost)
            samples = np.concatenate([filling, samples])
        self._blocks.append(np.array(samples.T, np.float32, order="C"))
        self._frames += len(samples)
        while self._frames - self._blocks[0].shape[1] > 2 * LONGEST_WINDOW_S * self._source.rate_hz:
            self._frames -= self._blocks.popleft().shape[1]

    def look(
        self, seconds: float, reading: dsp.Reading | None, rpm: float | None
    ) -> tuple[Vibration | None, str]:
        """Return the level now, and the alarm if it sounds. `rpm` is the meter's latest speed."""
        if reading:
            self._columns = [self._names.index(one.channel) for one in reading.channels]
        if seconds >= self._due_s:
            self._judge(seconds, rpm if reading and reading.tacho else None)
        sounds = seconds - self._sounded_s < LINGER_S
        return self._level, f"{STOP} {self.last_cause}" * sounds

    def _judge(self, seconds: float, tacho_rpm: float | None) -> None:
        lines = self._lines(tacho_rpm)
        worst = max(lines, key=lambda line: (line.share, line.vibration.amplitude), default=None)
        if worst:
            is_held = self._is_held(seconds, worst.hz, tacho_rpm)
            if worst.share > (1 if is_held else PASSING_FACTOR):
                self._sounded_s, self.last_cause = seconds, _cause(worst)
        self._level = worst.vibration if worst else None
        # A level takes a whole window to pass from the newer window into both.
        if lines and all(line.share * line.rise < 1 for line in lines):
            self._due_s = seconds + WINDOW_S

    def _is_held(self, seconds: float, line_hz: float, tacho_rpm: float | None) -> bool:
        """A resonance rings on at its own frequency, so the tacho has a say too."""
        speeds = self._speeds
        speeds.append((seconds, line_hz, tacho_rpm))
        while len(speeds) > 1 and seconds - speeds[1][0] >= HELD_S:
            speeds.popleft()
        of_line, of_tacho = [hz for _, hz, _ in speeds], [rpm for *_, rpm in speeds if rpm]
        # A tacho that holds its speed outvotes a line that a rattle throws about.
        seen = of_tacho if len(of_tacho) == len(speeds) else of_line
        return seconds - speeds[0][0] >= HELD_S and max(seen) - min(seen) <= HELD_WITHIN * max(seen)

    def _lines(self, tacho_rpm: float | None) -> list[_Line]:
        known = [rpm / 60 for rpm in (tacho_rpm, self._limits.rpm or self._setup.rpm_hint) if rpm]
        window_s = max(WINDOW_S, WINDOW_TURNS / max(known)) if known else 2 * WINDOW_S
        frames = round(min(window_s, LONGEST_WINDOW_S) * self._source.rate_hz)
        if self._frames < 2 * frames or frames < _PADDING * FEWEST_CYCLES:
            return []
        newest, count = [], 0
        for block in reversed(self._blocks):
            newest.append(block)
            if (count := count + block.shape[1]) >= 2 * frames:
                break
        samples = np.concatenate(newest[::-1], axis=1)[:, -2 * frames :]
        band_hz = (BAND[0] * min(known), BAND[1] * max(known)) if known else (0.0, HIGHEST_HZ)
        lines = (
            self._line(index, samples[column].reshape(2, frames), band_hz, tacho_rpm)
            for index, column in enumerate(self._columns)
        )
        return list(filter(None, lines))

    def _line(
        self, index: int, windows: np.ndarray, band_hz: tuple[float, float], tacho_rpm: float | None
    ) -> _Line | None:
        setup, channel = self._setup, self._source.channels[self._columns[index]]
        hz, spectra, floor = _spectra(windows, self._source.rate_hz, band_hz)
        if not (len(hz) and np.isfinite(spectra).all()):
            return None
        try:
            which = setup, channel, index, len(self._columns)
            volts = voltage_of(*which)
            calibration = None if volts else calibration_of(*which)
        except (dsp.DspError, RotorbalError):
            return None  # the meter says what is wrong with it
        if not calibration and motion_of(channel.unit or ""):
            calibration = dsp.Calibration(channel.unit)
        # Severity goes by velocity, whatever the sensor feels.
        weighted = spectra * np.abs(calibration.response(hz, "mm/s")) if calibration else spectra
        bins = weighted.argmax(axis=1)
        weaker = int(weighted.max(axis=1).argmin())
        peak, line_hz = float(spectra[weaker, bins[weaker]]), float(hz[bins[weaker]])
        is_clear, unclipped = (
            peak > CLEAR_OF_NOISE * floor,
            _unclipped(windows, channel.limits, peak),
        )
        (gain, unit), detector = volts or (1.0, channel.unit or RAW_UNIT), setup.detector or "peak"
        if calibration:
            unit = setup.unit or calibration.unit
            gain = float(abs(calibration.response(line_hz, unit)))
        limit = self._limits.lowest(unit, detector, 60 * line_hz)
        vibration = Vibration(
            channel=channel.name,
            amplitude=unclipped * gain * PER_PEAK[detector],
            unit=unit,
            detector=detector,
            rpm=tacho_rpm or (60 * float(hz[bins[-1]]) if is_clear else None),
            from_tacho=bool(tacho_rpm),
            clipped=unclipped > peak,
            limit=limit.amplitude if limit else None,
        )
        quieter, louder = sorted(weighted.max(axis=1).tolist())
        return _Line(vibration, line_hz, limit, louder / quieter if quieter else math.inf)


def _vibration_columns(source: Source, setup: Setup) -> list[int]:
    """Until the tacho is found, any input that does not name a unit of motion might be it."""
    names = [channel.name for channel in source.channels]
    if setup.channels:
        return [n for typed in setup.channels for n in alternatives(names, typed)]
    aside = not_vibration(names)
    columns = [n for n, name in enumerate(names) if n not in aside and not says_speed(name)]
    if not setup.has_tacho:
        return columns
    if setup.tacho and setup.tacho.casefold() != "auto":
        return [n for n in columns if n != channel_index(names, setup.tacho)]
    return [n for n in columns if motion_of(source.channels[n].unit or "")]


def _spectra(
    windows: np.ndarray, rate_hz: float, band_hz: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the frequencies in a band, each window's amplitudes there, and the level of noise."""
    step = step_for(max(band_hz[1], HIGHEST_HZ) / rate_hz)
    frames, rate_hz = windows.shape[1] // step, rate_hz / step
    windows = decimate(windows.ravel(), 0, step, 2 * frames).reshape(2, frames)
    size = 2 ** math.ceil(math.log2(_PADDING * frames))
    centred = windows - windows.mean(axis=1, keepdims=True)
    spectra = np.abs(np.fft.rfft(centred * hann(frames), size, norm="forward")) * (size / frames)
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    inside = (hz >= max(band_hz[0], FEWEST_CYCLES * rate_hz / frames)) & (hz <= band_hz[1])
    return hz[inside], spectra[:, inside], median(spectra[:, hz <= HIGHEST_HZ].ravel())


def _unclipped(windows: np.ndarray, limits: tuple[float, float] | None, peak: float) -> float:
    """A sine of height A lies beyond ±L for a share p of its time, where L = A·cos(p·π/2)."""
    if not limits:
        return peak
    centre, edge = sum(limits) / 2, CLIPPED_SHARE * (limits[1] - limits[0]) / 2
    if peak < edge:  # whatever clips, it is not this line
        return peak
    share = float((np.abs(windows - centre) >= edge).mean(axis=1).min())
    return max(peak, edge / math.cos(min(share, MOST_CLIPPED) * math.pi / 2))


def _cause(line: _Line) -> str:
    assert line.limit
    seen, unit = line.vibration, beside_masses(line.vibration.unit, "g")
    return (
        f"The vibration has reached {'about ' * seen.clipped}{amount(seen.amplitude, unit)}, "
        f"which is above {line.limit.reason}."
    )
