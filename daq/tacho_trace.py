"""Draw tacho edges whose times are known more finely than the samples."""

import numpy as np
from numpy.typing import NDArray

# A ramp two frames wide always has a sample on either side of its half height, so linear
# interpolation finds the edge exactly. A pulse needs three frames to show its full height.
RAMP_FRAMES = 2.0
FULL_PULSE_FRAMES = 3.0
# Stretched further, a pulse would pass for a square wave, whose leading edge is chosen differently.
MAX_STRETCHED_DUTY = 0.35
# An edge opens the shorter part of a pulse; it is the rising one unless that part is this long.
LONGER_PART = 0.6

Floats = NDArray[np.float64]


def leading_level(times: Floats, levels: Floats) -> float:
    """Return the level that opens a pulse, of two that take turns."""
    spans, is_high = np.abs(np.diff(times)), levels[:-1] == levels.max()
    is_short = spans[is_high].sum() <= LONGER_PART * spans.sum()
    return float(levels.max() if is_short else levels.min())


def pulses_between(instants: Floats, leads: NDArray[np.bool_] | None) -> tuple[Floats, Floats]:
    """Return each pulse's rise and fall, from edges of which some are `leads`, or from bare marks.

    A contact's bounce adds edges that are neither.
    """
    opens = np.arange(len(instants)) if leads is None else np.flatnonzero(leads)
    opens = opens[np.diff(instants[opens], prepend=-np.inf) > FULL_PULSE_FRAMES]
    if leads is None:
        return instants[opens], instants[opens]
    # A pulse ends at the last edge before the next one, if that is a closing edge at all.
    last = np.append(opens[1:], len(leads))[: len(opens)] - 1
    unclosed = np.where(last == len(leads) - 1, np.inf, instants[opens])
    return instants[opens], np.where(leads[last], unclosed, instants[last])


def draw_pulses(frames: Floats, rises: Floats, falls: Floats) -> Floats:
    """Return the levels at `frames` of pulses whose leading edge is known to be the rising one.

    A pulse too short to show its height ends in a step after its first sample at the top. It then
    takes four frames with its foot, and the step tells `dsp` which edge is the timed one.

    >>> draw_pulses(np.arange(9.0), np.array([1.5, 5.5]), np.array([1.5, 5.5])).tolist()
    [0.0, 0.25, 0.75, 1.0, 0.0, 0.25, 0.75, 1.0, 0.0]
    """
    if not len(rises):
        return np.zeros(len(frames))
    own = (np.searchsorted(rises, frames + RAMP_FRAMES / 2) - 1).clip(0)
    since, width = frames - rises[own], (falls - rises)[own]
    closing = np.where(width < FULL_PULSE_FRAMES, since < RAMP_FRAMES, _ramp(width - since))
    return np.minimum(_ramp(since), closing)


def _ramp(frames_since_edge: Floats) -> Floats:
    return (frames_since_edge / RAMP_FRAMES + 0.5).clip(0, 1)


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
        since = np.arange(start, stop)[:, None] - np.array(self._ramps)
        levels: Floats = self._high_before_ramps + _ramp(since) @ steps
        while self._ramps and self._ramps[0] + RAMP_FRAMES / 2 < stop:
            self._ramps.pop(0)
            self._high_before_ramps = not self._high_before_ramps
        return levels.clip(0, 1)
