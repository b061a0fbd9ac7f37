"""Read a table's other series, samples or tacho marks, at the times of the main one's frames."""

import numpy as np

from daq.formats.rows.cadence import steps_between
from daq.formats.rows.columns import Rows, Values
from daq.formats.rows.resampler import Resampler
from daq.formats.rows.series import NUMBER, ROW_CLOCK, Series
from daq.formats.rows.track import RESTART_STEPS, Piece, Track
from daq.tacho_trace import draw_pulses, pulses_between

# Rounded stamps of even samples are averaged over this many rows.
SMOOTHING_ROWS = 64
# A row can be this far out of order across a restart of the clock that it shares.
DISORDER_ROWS = 4
# So many past edges are kept: those of the pulse that is being drawn, with its bounce.
EDGES_KEPT = 64
# The first columns of a frame in waiting: its index, the main clock, and the table's row number.
INDEX, TIME, ROW, VALUES = range(4)
# So many rows of the main series are kept to unwrap the others' stamps by.
RECENT_ROWS = 4096


class Stopwatch:
    """The times of a series' rows, across wraps and restarts and less the stamps' rounding."""

    def __init__(self, series: Series, restart: float) -> None:
        self._series, self._restart = series, restart
        self._errors: Values = np.empty(0)
        self._recent: Rows = np.empty((0, 3))  # row number, stamp, and what the wraps add to it
        self.last_row, self._wrap = -1.0, 0.0

    def unwrap(self, stamps: Values, numbers: Values) -> Values:
        recent = self._recent[-RECENT_ROWS:]
        both = np.append(recent[-1:, 1] if len(recent) else stamps[:1], stamps)
        steps, cadence = steps_between(both), self._series.cadence
        is_restart = steps < -RESTART_STEPS * (cadence.step if cadence else 0)
        wraps = steps - np.diff(both)
        self._wrap = max(self._wrap, float(wraps.max()))
        added = np.cumsum(wraps + self._restart * is_restart) + recent[-1:, 2].sum()
        self._recent = np.concatenate((recent, np.column_stack((numbers, stamps, added))))
        self.last_row = float(numbers[-1])
        times: Values = stamps + added
        return times

    def unwrap_beside(self, stamps: Values, numbers: Values) -> Values:
        """Unwrap stamps of other rows on the same clock as the own rows around them were."""
        if not len(self._recent):
            return stamps
        places = np.searchsorted(self._recent[:, 0], numbers)
        around = np.add.outer(places, (-DISORDER_ROWS, DISORDER_ROWS))
        near = self._recent.take(around, axis=0, mode="clip")
        nearest = np.abs(near[:, :, 1] - stamps[:, None]).argmin(axis=1)
        _, beside, added = near[np.arange(len(stamps)), nearest].T
        times: Values = stamps + added
        return times - self._wrap * np.rint((stamps - beside) / self._wrap) if self._wrap else times

    def rounding(self, piece: Piece) -> Values | float:
        cadence = self._series.cadence
        if not (cadence and cadence.is_rounded):
            return 0.0
        is_restart = piece.steps < -RESTART_STEPS * cadence.step
        slips = np.where(is_restart, 0, piece.steps - piece.advances * cadence.step)
        errors = np.append(self._errors, self._errors[-1:].sum() + np.cumsum(slips))
        self._errors = errors[-SMOOTHING_ROWS:]
        stops = np.arange(len(errors) - len(slips), len(errors)) + 1
        starts, sums = (stops - SMOOTHING_ROWS).clip(0), np.append(0, np.cumsum(errors))
        rounding: Values = errors[stops - 1] - (sums[stops] - sums[starts]) / (stops - starts)
        return rounding


class _Other:
    """A series that is read at the main one's times."""

    def __init__(self, series: Series, main: Stopwatch, restart: float) -> None:
        self.series, self._main = series, main
        self.key = ROW if series.time == ROW_CLOCK else TIME
        self._field = series.time.field if series.time else NUMBER
        self._watch = Stopwatch(series, restart / series.scale)
        self.chunks_read = 0

    def _times(self, stamps: Values, numbers: Values) -> Values:
        if self.series.is_apart:
            return self._watch.unwrap(stamps, numbers) * self.series.scale
        if self.key == ROW:
            return stamps
        return self._main.unwrap_beside(stamps * self.series.scale, numbers) + self.series.offset


class Follower(_Other):
    def __init__(self, series: Series, main: Stopwatch, restart: float) -> None:
        super().__init__(series, main, restart)
        self._track, cadence = Track(series), series.cadence
        self.step = series.scale * (cadence.step if cadence else 1)
        self._longest = self.step + series.scale * (cadence.longest if cadence else 1)
        self._samples = Resampler(self.step, len(series.fields))

    @property
    def horizon(self) -> float:
        return self._samples.horizon

    def feed(self, rows: Rows, final: bool) -> None:
        self._samples.is_complete = final
        if piece := self._track.feed(rows, final=final):
            times = self._times(piece.rows[:, self._field], piece.rows[:, NUMBER])
            times = times - self._watch.rounding(piece) * self.series.scale
            latest = np.maximum.accumulate(np.append(self._samples.times[-1:], times))
            is_hole = np.diff(latest, prepend=-np.inf)[-len(times) :] > self._longest
            kept = times > latest[-len(times) :] - RESTART_STEPS * self.step
            after_gap = is_hole | (piece.lost > 0)
            self._samples.extend(
                times[kept], piece.rows[kept][:, self.series.fields], after_gap[kept]
            )

    def forget(self, before: float) -> None:
        self._samples.forget(before)

    def read(self, frames: Rows, count: int) -> Rows:
        values = self._samples.at(frames[:count, self.key])
        self.forget(frames[count - 1, self.key])
        return values


class Marks(_Other):
    """Draws a pulse whose leading edge passes half height at each mark's own time."""

    def __init__(self, series: Series, main: Stopwatch, restart: float) -> None:
        super().__init__(series, main, restart)
        self._rows: Rows = np.empty((0, 3))  # stamp, row number, value
        self._events: Rows = np.empty((0, 2))  # time, value
        self._edges: Rows = np.empty((0, 2))  # frame, value
        self._last_frame: Rows = np.empty((0, VALUES))
        self._number, self._last_stamp = 0, np.nan
        self.horizon, self.step = -np.inf, 0.0

    def feed(self, chunk: Rows, final: bool) -> None:
        rows = self.series.select(chunk, self._number)
        rows = rows[:, [self._field, NUMBER, *self.series.fields]]
        self._number += len(chunk)
        if age := self.series.age:
            rows = rows[rows[:, 2] <= age.fresh]
            rows[:, 0] += age.offset - age.worth * rows[:, 2]
        rows = rows[~np.isnan(rows).any(axis=1)]
        if self.series.leading is None and len(rows):
            # A column that holds the time of the latest mark repeats it until the next.
            is_new = np.diff(rows[:, 0], prepend=self._last_stamp) != 0
            rows, self._last_stamp = rows[is_new], rows[-1, 0]
        rows = np.concatenate((self._rows, rows))
        is_due = final or self.series.is_apart or self.key == ROW
        due = is_due | (rows[:, 1] < self._main.last_row - DISORDER_ROWS)
        self._rows = rows[~due][-RECENT_ROWS:]
        if due.any():
            times = self._times(rows[due, 0], rows[due, 1])
            self._events = np.concatenate((self._events, np.column_stack((times, rows[due, 2]))))
            self.horizon = float(times[-1]) if self.series.is_apart else -np.inf
        if final:
            self.horizon = np.inf

    def forget(self, before: float) -> None:
        """Marks are few, and `read` drops those that it has passed."""

    def read(self, frames: Rows, count: int) -> Rows:
        known = np.concatenate((self._last_frame, frames[:, :VALUES]))
        self._last_frame = frames[count - 1 : count, :VALUES]
        is_placed = self._events[:, 0] <= known[-1, self.key]
        times, values = self._events[is_placed & (self._events[:, 0] >= known[0, self.key])].T
        self._events = self._events[~is_placed]
        instants = np.interp(times, known[:, self.key], known[:, INDEX])
        edges = np.concatenate((self._edges, np.column_stack((instants, values))))
        edges = edges[np.argsort(edges[:, 0], kind="stable")]
        wanted = frames[:count, INDEX]
        self._edges = edges[max(np.searchsorted(edges[:, 0], wanted[-1]) - EDGES_KEPT, 0) :]
        leads = None if self.series.leading is None else edges[:, 1] == self.series.leading
        return draw_pulses(wanted, *pulses_between(edges[:, 0], leads))[:, None]
