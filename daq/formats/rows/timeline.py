"""Bring a table's series onto one even grid, and cut that into blocks at the gaps.

The main series, which is the fastest, sets the grid and says what its clock read at each frame.
The others are read at those times. A frame that any of them lacks is a gap.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from daq.formats.rows.columns import Flags, Rows, Values
from daq.formats.rows.followers import INDEX, VALUES, Follower, Marks, Stopwatch
from daq.formats.rows.resampler import GAP_MARGIN, Resampler
from daq.formats.rows.series import COUNT, NUMBER, Series
from daq.formats.rows.spool import Chunks
from daq.formats.rows.track import MAX_GAP_ROWS, Piece, Track
from daq.recording import split_at_gaps
from daq.source import Block
from daq.tacho_trace import FULL_PULSE_FRAMES

# Frames wait for a series that has fallen silent for this many of their own steps and of its.
PATIENCE_FRAMES, PATIENCE_STEPS = 4096, 64


@dataclass(frozen=True)
class Plan:
    signals: tuple[int, ...]
    main: Series
    followers: tuple[Series, ...]
    marks: tuple[Series, ...]
    flags: tuple[int, ...]
    held: Mapping[int, float]
    """Each with its first value."""


def _covered_frames(times: Values, after_gap: Flags) -> Values:
    """Return the whole frames that are nearest to a sample, or between two with no gap."""
    firsts = np.ceil(times[:-1])
    counts = ((np.ceil(times[1:]) - firsts) * ~after_gap[1:]).astype(np.intp)
    between = np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    return np.union1d(between, np.rint(times))


class Timeline:
    """Turns rows into blocks at an even rate. A mark's row may come `late_frames` out of order.

    With `chunks`, which are all the rows that will be fed, series that lie apart read them at
    their own pace, so that little has to wait in memory.
    """

    def __init__(
        self, plan: Plan, *, late_frames: int = PATIENCE_FRAMES, chunks: Chunks | None = None
    ) -> None:
        self._plan, self._late_frames, self._chunks = plan, late_frames, chunks
        main = plan.main
        self._track, self._held = Track(main), dict(plan.held)
        self._step = main.cadence.step if main.cadence else 1.0
        restart = MAX_GAP_ROWS * self._step
        self._watch = Stopwatch(main, restart)
        self._others = [Follower(series, self._watch, restart) for series in plan.followers] + [
            Marks(series, self._watch, restart) for series in plan.marks
        ]
        fields = [*main.fields, *plan.flags, *plan.held]
        self._samples = Resampler(1.0, len(fields))
        self._clocks: Rows = np.empty((0, VALUES))
        self._frames: Rows = np.empty((0, VALUES + len(fields)))
        fields += [field for other in self._others for field in other.series.fields]
        self._order = [fields.index(field) for field in plan.signals]
        self._position = self._next = 0.0
        self._origin: float | None = None
        self.first_stamp = np.nan
        """What the main clock read at frame 0."""

    def feed(self, rows: Rows, *, final: bool = False) -> Iterator[Block]:
        self._place(self._track.feed(self._with_fills(rows), final=final))
        self._samples.is_complete = final
        indices, values = self._due()
        if self._others:
            indices, values = self._join(indices, values, rows, final)
        if np.isnan(values).any():
            is_whole = ~np.isnan(values).any(axis=1)
            indices, values = indices[is_whole], values[is_whole]
        if len(indices):
            if self._origin is None:
                self._origin = float(indices[0])
                self.first_stamp += self._origin * self._step
            if self._order != sorted(self._order):
                values = values[:, self._order]
            yield from split_at_gaps(indices - self._origin, values)

    def _with_fills(self, rows: Rows) -> Rows:
        """Add a column without empty cells for each of the flags and the held values."""
        fills = [~np.isnan(rows[:, field]) for field in self._plan.flags]
        for field, before in self._held.items():
            values = np.append(before, rows[:, field])
            values = values[np.maximum.accumulate(np.arange(len(values)) * ~np.isnan(values))]
            self._held[field] = values[-1]
            fills.append(values[1:])
        return np.column_stack((rows, *fills)) if fills else rows

    def _place(self, piece: Piece | None) -> None:
        if piece is None:
            return
        main, rows = self._plan.main, piece.rows
        positions = self._position + np.cumsum(piece.advances)
        self._position = float(positions[-1])
        fills = range(COUNT - len(self._plan.flags) - len(self._held), COUNT)
        self._samples.extend(positions, rows[:, [*main.fields, *fills]], piece.lost > 0)
        stamps = rows[:, main.time.field if main.time and main.cadence else NUMBER]
        if np.isnan(self.first_stamp):
            self.first_stamp = float(stamps[0])
        if self._others:
            times = self._watch.unwrap(stamps, rows[:, NUMBER]) - self._watch.rounding(piece)
            clocks = np.column_stack((positions, times, rows[:, NUMBER]))
            self._clocks = np.maximum.accumulate(np.concatenate((self._clocks, clocks)))

    def _due(self) -> tuple[Values, Rows]:
        """Return the frames of the main series that later rows cannot change."""
        samples, cadence = self._samples, self._plan.main.cadence
        times = samples.times
        if not (cadence and cadence.is_uneven) and (times == np.rint(times)).all():
            fresh = np.searchsorted(times, self._next)
            indices, values = times[fresh:], samples.values[fresh:]
        else:
            indices = _covered_frames(times, samples.after_gap)
            indices = indices[(indices >= self._next) & (indices < samples.horizon)]
            values = samples.at(indices)
        if len(indices):
            self._next = indices[-1] + 1
            samples.forget(self._next - GAP_MARGIN)
        return indices, values

    def _join(self, indices: Values, values: Rows, rows: Rows, final: bool) -> tuple[Values, Rows]:
        """Add these frames to those in waiting, and return the ones that all series have passed."""
        if len(indices):
            positions, *clocks = self._clocks.T
            read = [np.interp(indices, positions, clock) for clock in clocks]
            self._frames = np.concatenate((self._frames, np.column_stack((indices, *read, values))))
            self._clocks = self._clocks[max(np.searchsorted(positions, indices[-1]) - 1, 0) :]
        frames, count = self._frames, len(self._frames)
        for other in self._others:
            self._feed_other(other, rows, frames[:, other.key], final)
            count = min(count, self._passed(other, frames[:, other.key]))
        if not final and self._plan.marks:
            # An edge shows in the frames just before it, so those wait until it is placed.
            count = max(min(count, len(frames) - int(FULL_PULSE_FRAMES) - 1), 0)
        self._frames = frames[count:]
        if not count:
            return indices[:0], values[:0]
        others = [other.read(frames, count) for other in self._others]
        return frames[:count, INDEX], np.column_stack((frames[:count, VALUES:], *others))

    def _feed_other(self, other: Follower | Marks, rows: Rows, times: Values, final: bool) -> None:
        """Give a series these rows; or, if it lies apart, as many chunks as these times need."""
        if not (other.series.is_apart and self._chunks):
            other.feed(rows, final)
            return
        while len(times) and other.horizon <= times[-1]:
            chunk = self._chunks[other.chunks_read]
            other.chunks_read += 1
            other.feed(chunk, other.chunks_read == len(self._chunks))
            other.forget(times[0])

    def _passed(self, other: Follower | Marks, times: Values) -> int:
        """Count the frames at these times that a series has passed, or is too late for."""
        if not len(times):
            return 0
        overdue = np.searchsorted(times, times[-1] - PATIENCE_STEPS * other.step, "right")
        overdue -= PATIENCE_FRAMES if other.step else self._late_frames
        return int(max(np.searchsorted(times, other.horizon), overdue))
