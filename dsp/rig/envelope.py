"""A whole record's extremes, mean and variance in short slices, and the dropouts that they show."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.results import Flags, Floats

SLICE_S, FEWEST_IN_SLICE = 0.005, 8
MOST_SLICES = 2**17  # eleven minutes; beyond that the slices grow, so that memory is bounded
WINDOW_TURNS = 2  # over so many, nothing at another frequency cancels the 1×
USUAL = 0.75  # the quantile of the windows that is the working sensor's, even if most are not
FAINT = 0.15  # of the usual RMS, or half of the 1×'s if that is less: the sensor hears nothing
LOUD = 0.6  # of the usual RMS, just before or after: a beat or a coast-down fades more slowly
STUCK_TURNS = 0.5  # on one value: longer than any crest that a coarse converter flattens
JUMP, CALM = 1.5, 1.2  # usual swings: a step in level, and the most on either side of it


@dataclass(frozen=True, eq=False)
class Envelope:
    """Each array is (slices, channels), and a slice has `frames` frames."""

    frames: int
    low: Floats
    high: Floats
    mean: Floats
    variance: Floats

    def swing(self, column: int, frames: float) -> Floats:
        """Return the peak-to-peak value in a window of `frames` that begins at each slice."""
        high, low = (self._windows(part[:, column], frames) for part in (self.high, self.low))
        swing: Floats = high.max(axis=1) - low.min(axis=1)
        return swing

    def rms(self, column: int, frames: float) -> Floats:
        """Return the RMS about the window's own mean, likewise."""
        mean = self.mean[:, column] - self.mean[:, column].mean()
        power = self._windows(self.variance[:, column] + mean**2, frames).mean(axis=1)
        rms: Floats = np.sqrt(np.maximum(power - self._windows(mean, frames).mean(axis=1) ** 2, 0))
        return rms

    def slices(self, frames: float) -> int:
        return min(max(2, math.ceil(frames / self.frames)), len(self.mean))

    def _windows(self, values: Floats, frames: float) -> Floats:
        return sliding_window_view(values, self.slices(frames))


class EnvelopeFollower:
    """Takes blocks of (frames, channels). Gaps between them are closed up."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._frames = max(FEWEST_IN_SLICE, round(SLICE_S * rate_hz))
        self._left: Floats = np.empty((0, channels))
        self._parts: list[Floats] = [np.empty((4, 0, channels))]
        self._count = 0

    def feed(self, samples: Floats) -> None:
        samples = np.concatenate([self._left, samples])
        whole = len(samples) // self._frames * self._frames
        self._left, channels = samples[whole:], samples.shape[1]
        if not whole:
            return
        cut = np.ascontiguousarray(samples[:whole].T).reshape(channels, -1, self._frames)
        figures = [cut.min(axis=2), cut.max(axis=2), cut.mean(axis=2), cut.var(axis=2)]
        self._parts.append(np.array(figures).transpose(0, 2, 1))
        self._count += cut.shape[1]
        if self._count > MOST_SLICES:
            self._pair_up()

    def envelope(self) -> Envelope:
        return Envelope(self._frames, *np.concatenate(self._parts, axis=1))

    def _pair_up(self) -> None:
        self._count, self._frames = self._count // 2, 2 * self._frames
        joined = np.concatenate(self._parts, axis=1)[:, : 2 * self._count]
        low, high, mean, variance = joined.reshape(4, self._count, 2, -1)
        spread = variance.mean(axis=1) + mean.var(axis=1)
        self._parts = [np.array([low.min(axis=1), high.max(axis=1), mean.mean(axis=1), spread])]


def all_stuck(envelope: Envelope, columns: list[int]) -> bool:
    """Tell whether the channels ever hold still all at once, as where a driver fills in zeros."""
    return bool((envelope.high == envelope.low)[:, columns].all(axis=1).any())


def first_dropout(
    envelope: Envelope,
    column: int,
    period: float,
    amplitude: float,
    *,
    tacho: int | None,
    clips: bool,
) -> int | None:
    """Return about the frame at which a sensor first goes faint, sticks, or jumps in level.

    `period` is a turn in frames, and `amplitude` the 1×. While the `tacho` rests too, the machine
    or the stream has stopped, not the sensor. One that `clips` sticks as a matter of course.
    """
    window = WINDOW_TURNS * period
    reach = envelope.slices(window)
    if len(envelope.mean) < 3 * reach:
        return None
    rms = envelope.rms(column, window)
    usual, count = float(np.quantile(rms, USUAL)), len(rms)
    loud = np.pad(rms > LOUD * usual, reach + 1)
    found = rms < min(FAINT * usual, amplitude / 2 / math.sqrt(2))
    found &= loud[:count] | loud[-count:]
    if not clips:
        found |= (envelope.swing(column, STUCK_TURNS * period) == 0)[:count]
    if tacho is not None:
        pulses = np.pad(envelope.swing(tacho, window / 2), (reach // 2, 0), "edge")
        is_pulsing = pulses > LOUD * np.quantile(pulses, USUAL)
        found &= is_pulsing[:count] & is_pulsing[reach // 2 :][:count]
    swing = float(np.quantile(envelope.swing(column, window), USUAL))
    found |= _jumps(envelope, column, swing, count)
    return int(found.argmax()) * envelope.frames if found.any() else None


def _jumps(envelope: Envelope, column: int, swing: float, count: int) -> Flags:
    """A knock rings about the old level, but an open wire rests on a new one."""
    mean = envelope.mean[:, column]
    calm = envelope.swing(column, 2 * envelope.frames) <= CALM * swing
    jumps = calm[:-3] & calm[3:] & (np.abs(mean[3:-1] - mean[1:-3]) > JUMP * swing)
    return np.pad(jumps, 2)[:count]
