"""Put a board's inputs and its tacho edges on one grid of sample instants."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq.serial_adc.protocol import Input

# A 17-tap Kaiser-windowed sinc: within 0.1 % and 0.05° up to 0.35 of the sample rate.
REACH_FRAMES = 8
KAISER_BETA = 9.0

# A ramp two frames wide always has a sample on either side of its half height, so linear
# interpolation finds the edge exactly. A pulse needs three frames to show its full height.
RAMP_FRAMES = 2.0
FULL_PULSE_FRAMES = 3.0
# Stretched further, a pulse would pass for a square wave, whose leading edge is chosen differently.
MAX_STRETCHED_DUTY = 0.35

Floats = NDArray[np.float64]


class Deskewer:
    """Interpolates each input back to the start of its frame, and scales it."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self._inputs = inputs
        self._taps = [_delay_taps(each.delay_frames) for each in inputs]

    def apply(self, counts: NDArray[np.int16]) -> Floats:
        """Values for all but the first and last REACH_FRAMES frames of `counts`."""
        columns = []
        for raw, taps, each in zip(counts.T, self._taps, self._inputs, strict=True):
            aligned = sliding_window_view(raw, len(taps)) @ taps
            # Interpolation must neither hide clipping nor overshoot the converter's range.
            own = raw[REACH_FRAMES:-REACH_FRAMES]
            clipped = (own <= each.lowest) | (own >= each.highest)
            aligned = np.where(clipped, own, aligned).clip(each.lowest, each.highest)
            columns.append(aligned * each.scale + each.offset)
        return np.column_stack(columns)


def _delay_taps(delay_frames: float) -> Floats:
    distance = np.arange(-REACH_FRAMES, REACH_FRAMES + 1) + delay_frames
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / (REACH_FRAMES + 1)) ** 2))
    taps: Floats = np.sinc(distance) * window
    return taps / np.sum(taps)


class TachoTrace:
    """Draws timed edges as a 0/1 channel. Instants are in frames.

    >>> trace = TachoTrace(high=False)
    >>> trace.flip(2.5), trace.flip(6.0)
    (None, None)
    >>> trace.draw(0, 9).tolist()
    [0.0, 0.0, 0.25, 0.75, 1.0, 1.0, 0.5, 0.0, 0.0]
    """

    def __init__(self, *, high: bool) -> None:
        self.high = high
        self._high_before_ramps = high
        self._ramps: list[float] = []
        self._recent = [-np.inf] * 2

    def flip(self, instant: float) -> None:
        """Add an edge. One that closes a very short pulse is drawn late, to keep the pulse."""
        self.high = not self.high
        if self._ramps and instant <= self._ramps[-1]:
            # Back before the postponed edge was due: the contact bounced.
            self._ramps.pop()
            self._recent = [-np.inf, *self._recent[:-1]]
            return
        period = instant - self._recent[-2]
        width = min(FULL_PULSE_FRAMES, max(RAMP_FRAMES, MAX_STRETCHED_DUTY * period), period / 2)
        self._ramps.append(max(instant, self._recent[-1] + width))
        self._recent = [*self._recent[-2:], instant]

    def draw(self, start: int, stop: int) -> Floats:
        """The levels of frames `start` to `stop`, which must follow those drawn before."""
        steps = np.resize([-1.0, 1.0] if self._high_before_ramps else [1.0, -1.0], len(self._ramps))
        progress = (np.arange(start, stop)[:, None] - np.array(self._ramps)) / RAMP_FRAMES + 0.5
        levels: Floats = self._high_before_ramps + progress.clip(0, 1) @ steps
        while self._ramps and self._ramps[0] + RAMP_FRAMES / 2 < stop:
            self._ramps.pop(0)
            self._high_before_ramps = not self._high_before_ramps
        return levels.clip(0, 1)
