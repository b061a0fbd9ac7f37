"""Where the tacho gave no pulses, though the vibration shows that the rotor turned.

The last turns before the pulses end, or the first after they begin, foretell a 1× of a certain
speed and size in the samples beside them. A rotor that stops, or has yet to start, has none.
"""

from dataclasses import dataclass, replace

import numpy as np

from dsp.inputs import Window
from dsp.orders.steady_speeds import INTERRUPTION_S, row_rpm
from dsp.orders.turn_record import Turns
from dsp.results import Floats
from dsp.signal.peaks import TINY, find_peaks
from dsp.tacho.channel import Tacho
from dsp.tacho.trigger import follow

SHORTEST_S, FEWEST_TURNS = 0.5, 12  # more than the meter leaves out at a sound record's ends
LOOKED_AT = 32  # turns on either side: enough to lift a 1× out of noise, and too few to wander far
WANDER = 0.1  # of the speed, over those turns: a trend up to this may as well level off
SAME_SPEED = 0.04  # a belt drive wanders by less within the turns looked at
SAME_SIZE = (0.5, 2.0)  # a neighbour at the same speed is seldom as loud too
RUNNING = 0.5  # of the top speed: below this, a sound pick-up may fade as the rotor starts or stops
PULSING = 0.5  # of the samples lie in trains of pulses, where the probe works
MAY_PULSE = 0.75  # of the turns show a pulse, or lose one same part to gaps, where the probe works
MOST_KEPT = 3  # the longest: a message that lists more is not read


@dataclass(frozen=True)
class Dropout:
    """Samples without pulses, beside a turn of `period` samples."""

    start: float
    stop: float
    period: float
    has_turns_before: bool = True
    has_turns_after: bool = True


@dataclass(frozen=True, eq=False)
class View:
    """The samples at hand, and which of their rows are the tacho and the vibration."""

    window: Window
    rate_hz: float
    tacho: Tacho
    channels: list[int]

    def dropout(self, turns: Turns, start: float, stop: float) -> Dropout | None:
        """Return the samples just before or after the `turns`, if the rotor turned in them too."""
        if stop - (first := max(start, self.window.start)) < SHORTEST_S * self.rate_hz:
            return None
        is_after = bool(turns.start[0] < stop)
        edge = -1 if is_after else 0
        is_near = np.abs(turns.turn - turns.turn[edge]) < LOOKED_AT
        near = turns[is_near & (turns.stretch == turns.stretch[edge])]
        period = 60 / float(row_rpm(near, 1.0)[edge])
        if stop - first < FEWEST_TURNS * period:
            return None
        length = min(stop - first, LOOKED_AT * period)
        first = first if is_after else stop - length
        part = self.window.part(int(first), int(first + length))
        if self._may_hold_pulses(part, period) or not self._shakes(part, near, period, is_after):
            return None
        return Dropout(start, stop, period)

    def _may_hold_pulses(self, part: Window, period: float) -> bool:
        """Pulses go unused where gaps hide their edges, or another mark was chosen since."""
        signal, trigger = part.samples[self.tacho.index], self.tacho.trigger
        if part.lost is not None:
            turn, place = np.divmod(np.arange(len(signal)), period)
            firsts = np.flatnonzero(np.diff(turn, prepend=-1))
            swings = np.maximum.reduceat(signal, firsts) - np.minimum.reduceat(signal, firsts)
            seen = np.count_nonzero(swings > trigger.height / 2)
            hidden = np.bincount(place.astype(int), part.lost).max()
            if seen + hidden > MAY_PULSE * len(firsts):
                return True
        pulses = follow(signal, trigger)
        return pulses is not None and pulses.score > PULSING

    def _shakes(self, part: Window, near: Turns, period: float, is_after: bool) -> bool:
        """Look for the 1× of the `near` turns, at their last speed and along their trend."""
        sizes = np.abs(near.phasors[:, :, 1].sum(axis=0)) / near.count.sum()
        clearest = int(np.argmax(sizes**2 / np.maximum(near.power.sum(axis=0), TINY)))
        size = sizes[clearest] * (1 - part.lost_share(part.start, part.stop))
        mean_period = near.length.sum() / near.count.sum()
        # Backwards in time, the samples before the first turns are like those after the last.
        signal = part.samples[self.channels[clearest], :: 1 if is_after else -1]
        for trend in _trends(near, period, is_after):
            force = ((1 / period + trend * len(signal) / 2) * mean_period) ** 2
            low, high = (share * size * force for share in SAME_SIZE)
            if any(low < line < high for line in _lines(signal, 1 / period, trend)):
                return True
        return False


def _trends(near: Turns, period: float, is_after: bool) -> list[float]:
    """Return how the speed may change in a sample, going away from the turns.

    A sudden start or stop foretells nothing: it passes through the speed of any neighbour.
    """
    if len(near) < 2:
        return [0.0]
    away = near.start - near.start[-1] if is_after else near.start[0] - near.start
    trend, speed = np.polyfit(away, near.count / near.length, 1).tolist()
    if abs(speed * period - 1) > SAME_SPEED:
        return []
    return [0.0, trend] if abs(trend) * LOOKED_AT * period < WANDER * speed else [trend]


def _lines(signal: Floats, speed: float, trend: float) -> list[float]:
    """Return the amplitude of each line near `speed`, in turns a sample, as that changes."""
    if abs(trend) * len(signal) > RUNNING * speed:
        return []
    times = np.arange(len(signal))
    steadied = times + trend / speed * times**2 / 2
    signal = np.interp(np.arange(steadied[-1]), steadied, signal)
    # A peak is sought by whole bins, so the band must be wider than what is taken from it.
    peaks = find_peaks(signal, (1 - 2 * SAME_SPEED) * speed, (1 + 2 * SAME_SPEED) * speed)
    return [peak.amplitude for peak in peaks if abs(peak.frequency / speed - 1) < SAME_SPEED]


@dataclass(frozen=True)
class Dropouts:
    """Those that have `ended`, and the one that has lasted until now, if there is one."""

    ended: tuple[Dropout, ...] = ()
    lasting: Dropout | None = None

    def awaited(self, view: View, recent: Turns, start: float, stop: float) -> "Dropouts":
        """Take in that the samples from `start` to `stop` had no turns, after the `recent` ones."""
        if not (found := self.lasting or view.dropout(recent, start, stop)):
            return self
        return replace(self, lasting=replace(found, stop=stop, has_turns_after=False))

    def resumed(self, view: View, rows: Turns, start: float, *, is_first: bool) -> "Dropouts":
        """Take in `rows`, the first turns after the samples from `start` had none."""
        stop = float(rows.start[0])
        is_repair = not is_first and stop - start < INTERRUPTION_S * view.rate_hz
        if is_repair or not (found := self.lasting or view.dropout(rows, start, stop)):
            return Dropouts(self.ended)
        ended = (*self.ended, Dropout(start, stop, found.period, has_turns_before=not is_first))
        longest = sorted(ended, key=lambda one: one.start - one.stop)[:MOST_KEPT]
        return Dropouts(tuple(one for one in ended if one in longest))

    def while_running(self, turns: Turns) -> list[Dropout]:
        """Return those that are not at the slow end of the `turns`' run-up or coast-down."""
        return [one for one in (*self.ended, self.lasting) if one and is_running(one.period, turns)]


def is_running(period: float, turns: Turns) -> bool:
    return bool(RUNNING * period <= (turns.length / turns.count).min())
