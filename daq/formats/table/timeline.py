"""Give rows their place in time: find the gaps between them, and make blocks of the rest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from daq.formats.table.cadence import Cadence, Values, is_outlier, steps_between
from daq.formats.table.resampler import Resampler
from daq.formats.table.roles import Clock, Roles
from daq.formats.table.rows import Rows
from daq.source import Block

# A clock that starts again cannot say for how long it was away.
RESTART_GAP_ROWS = 1000
# A stamp that falls back by fewer steps is out of order, not a restart.
RESTART_STEPS = 4
# Keeps frame indices exact, whatever a garbled stamp claims.
MAX_GAP_ROWS = 10**9
# A longer gap after the very first row means that the log began in the middle of its stamp.
MAX_FIRST_GAP_ROWS = 16
# How many rows after a long step may show that it was lateness and not loss.
CATCH_UP_ROWS = 8
MAX_CATCH_UP_ROWS = 2048
# Rows that arrive in bursts need this many of them to catch up.
CATCH_UP_BURSTS = 3
# A row was only late if less than half a row of its delay remains, plus this multiple of the
# jitter; or if the rows after it regain this share of the most that they could, and are not done.
LATE_ROWS, LATE_JITTERS, STILL_CATCHING_UP = 0.5, 1.5, 0.75


@dataclass(frozen=True, eq=False)
class Segment:
    """Rows that follow each other, after `lost` missing ones. `steps` lead up to each row."""

    lost: int
    samples: Rows
    steps: Values


class GapFinder:
    """Takes rows in pieces of any size and gives segments, which the pieces do not change."""

    def __init__(self, roles: Roles, cadence: Cadence | None) -> None:
        self._roles, self._cadence = roles, cadence
        self._time = roles.time if cadence else None
        self._counter = roles.counter
        clocks = [clock for clock in (self._time, self._counter) if clock]
        self._needed = [*roles.signals, *(clock.field for clock in clocks)]
        self._stamped = [clock.field for clock in clocks if not clock.is_interval]
        bursts = cadence.burst_rows if cadence else 1
        self._reach = min(
            max(CATCH_UP_ROWS, math.ceil(CATCH_UP_BURSTS * bursts)), MAX_CATCH_UP_ROWS
        )
        self.rows_fed = 0
        self._unjudged: tuple[Rows, NDArray[np.int64]] | None = None
        self._waiting: tuple[Rows, NDArray[np.int64]] | None = None
        self.rows_used = 0
        self.last_used = -1
        """The number of the last row that was used, counting broken ones."""

    def feed(self, rows: Rows, *, final: bool = False) -> Iterator[Segment]:
        numbers = np.arange(self.rows_fed, self.rows_fed + len(rows))
        self.rows_fed += len(rows)
        if np.isnan(rows).any():
            whole = ~np.isnan(rows[:, self._needed]).any(axis=1)
            rows, numbers = rows[whole], numbers[whole]
        rows, numbers = self._without_garbled_stamps(rows, numbers, final)
        if self._waiting:
            rows, numbers = _join(self._waiting, rows, numbers)
        if not len(rows):
            return
        # Row 0 was given before, and is here to step from; except at the very start.
        first = 1 if self.rows_used else 0
        lost, steps = self._losses(rows, numbers)
        if not first and len(rows) > 1 and lost[1] > MAX_FIRST_GAP_ROWS:
            rows, numbers, steps = rows[1:], numbers[1:], steps[1:]
            lost = np.append(0.0, lost[2:])
        stop = len(rows) if final else max(len(rows) - self._reach * bool(self._time), first)
        self._waiting = rows[max(stop - 1, 0) :], numbers[max(stop - 1, 0) :]
        if stop == first:
            return
        self.rows_used += stop - first
        self.last_used = int(numbers[stop - 1])
        samples = rows[:, self._roles.signals]
        cuts = [first, *(np.flatnonzero(lost[first + 1 : stop]) + first + 1).tolist(), stop]
        for start, end in pairwise(cuts):
            yield Segment(int(lost[start]), samples[start:end], steps[start:end])

    def _without_garbled_stamps(
        self, rows: Rows, numbers: NDArray[np.int64], final: bool
    ) -> tuple[Rows, NDArray[np.int64]]:
        """Drop the rows whose stamp is out of line. A row is judged once the next has come."""
        if not self._stamped:
            return rows, numbers
        judged = 0
        if self._unjudged:
            judged = len(self._unjudged[0]) - 1
            rows, numbers = _join(self._unjudged, rows, numbers)
        if len(rows):
            self._unjudged = rows[-2:], numbers[-2:]
        garbled = np.logical_or.reduce([is_outlier(rows[:, field]) for field in self._stamped])
        fresh = slice(judged, None if final else -1)
        rows, numbers, garbled = rows[fresh], numbers[fresh], garbled[fresh]
        return (rows[~garbled], numbers[~garbled]) if garbled.any() else (rows, numbers)

    def _losses(self, rows: Rows, numbers: NDArray[np.int64]) -> tuple[Values, Values]:
        """Return how many rows are missing before each row, and the time step up to it."""
        broken = np.diff(numbers) - 1.0
        lost, steps = np.zeros_like(broken), np.ones_like(broken)
        # A clock that would show a single lost row also shows that a broken line was only noise.
        is_sure = False
        if self._counter:
            counts = _steps(rows, self._counter) / self._counter.stride
            lost = np.where(counts < 0, RESTART_GAP_ROWS, np.maximum(np.rint(counts) - 1, 0))
            is_sure = True
        if self._time and self._cadence:
            steps = _steps(rows, self._time)
            # Stamps given on arrival can stall while the counter shows that nothing was lost.
            if not is_sure or self._cadence.burst_rows == 1:
                lost = np.maximum(lost, self._lost_by_time(steps, self._cadence))
            is_sure |= self._cadence.shows_one_lost_row and not self._time.is_interval
        if not is_sure:
            lost = np.maximum(lost, broken)
        return np.append(0.0, np.minimum(lost, MAX_GAP_ROWS)), np.append(np.nan, steps)

    def _lost_by_time(self, steps: Values, cadence: Cadence) -> Values:
        lost = np.where(steps < -RESTART_STEPS * cadence.step, float(RESTART_GAP_ROWS), 0.0)
        long = np.flatnonzero(steps > cadence.longest)
        if not len(long):
            return lost
        # How much later than its turn each row comes than the row before it.
        delay = np.clip(steps / cadence.step - 1, -RESTART_STEPS, MAX_GAP_ROWS)
        padded = np.append(delay, np.zeros(self._reach))
        after = np.lib.stride_tricks.sliding_window_view(padded, self._reach)[long + 1]
        regained = -np.minimum(np.cumsum(after, axis=1).min(axis=1), 0)
        jump = delay[long]
        caught_up = jump - regained < LATE_ROWS + LATE_JITTERS * cadence.jitter
        was_late = caught_up | (regained > STILL_CATCHING_UP * self._reach)
        lasting = jump - regained if cadence.burst_rows > 1 else jump
        lost[long] = np.where(was_late, 0, np.maximum(np.rint(lasting), 1))
        return lost


def _steps(rows: Rows, clock: Clock) -> Values:
    values = rows[:, clock.field]
    return values[1:] if clock.is_interval else steps_between(values)


def _join(
    earlier: tuple[Rows, NDArray[np.int64]], rows: Rows, numbers: NDArray[np.int64]
) -> tuple[Rows, NDArray[np.int64]]:
    return np.concatenate((earlier[0], rows)), np.concatenate((earlier[1], numbers))


class Timeline:
    """Turns rows into blocks at an even rate."""

    def __init__(self, roles: Roles, cadence: Cadence | None) -> None:
        self._gaps = GapFinder(roles, cadence)
        self._step = cadence.step if cadence and cadence.is_uneven else None
        self._resampler = Resampler()
        self._position = 0

    def feed(self, rows: Rows, *, final: bool = False) -> Iterator[Block]:
        for segment in self._gaps.feed(rows, final=final):
            if segment.lost:
                yield from self._block(self._resampler.finish())
                self._position += segment.lost
            if self._step is None:
                yield from self._block(segment.samples)
            else:
                yield from self._block(
                    self._resampler.feed(segment.steps / self._step, segment.samples)
                )
        if final:
            yield from self._block(self._resampler.finish())

    def _block(self, samples: Rows) -> Iterator[Block]:
        if len(samples):
            self._position += len(samples)
            yield Block(self._position - len(samples), samples)
