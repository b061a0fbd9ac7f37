"""Follow one series through the rows: drop what is broken, and find the gaps in the rest."""

import math
from dataclasses import dataclass

import numpy as np

from daq.formats.rows.cadence import Cadence, is_outlier, steps_between
from daq.formats.rows.columns import Rows, Values
from daq.formats.rows.roles import Clock
from daq.formats.rows.series import COUNT, Series

# A clock that starts again cannot say for how long it was away.
RESTART_GAP_ROWS = 1000
# A stamp that falls back by fewer steps is out of order, not a restart.
RESTART_STEPS = 4
# A clock that wraps in a longer gap was more likely restarted. So many restarts are remembered.
MAX_WRAP_GAP_ROWS, MAX_RESTARTS = 100, 100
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
# Where samples are read at their own times, a hole of this many rows is too long to interpolate.
MAX_HOLE_ROWS = 1.5
# A gap is a whole number of rows if it lies within this multiple of the steps' scatter of one,
# plus this share of its length for the error of the rate.
WHOLE_SCATTERS, RATE_ERROR = 4, 1e-3


@dataclass(frozen=True, eq=False)
class Piece:
    """Whole rows. Before each, `lost` are missing, the clock `steps`, and time moves on by
    `advances` ordinary steps."""

    rows: Rows
    lost: Values
    steps: Values
    advances: Values


class Track:
    """Takes rows in chunks and gives pieces. The size of the chunks changes no row's fate."""

    def __init__(self, series: Series) -> None:
        self._series, self._cadence = series, series.cadence
        self._time, self._counter = series.time if series.cadence else None, series.counter
        clocks = [clock for clock in (self._time, self._counter) if clock]
        self._needed = [*series.fields, *(clock.field for clock in clocks)]
        self._stamped = [clock.field for clock in clocks if not clock.is_interval]
        bursts = self._cadence.burst_rows if self._cadence else 1
        self._reach = min(
            max(CATCH_UP_ROWS, math.ceil(CATCH_UP_BURSTS * bursts)), MAX_CATCH_UP_ROWS
        )
        self._waiting: list[Rows] = []
        self._last_two: Rows = np.empty((0, 0))
        self._number = self.rows_own = self.rows_used = self.gaps = 0
        self.frames, self._behind, self._last_used = 0.0, 0.0, -1
        self.restarts: list[tuple[float, float]] = []
        """Where the clock starts again: the frame after one run, and the first of the next."""

    @property
    def rows_broken_at_end(self) -> int:
        return self.rows_own - 1 - self._last_used

    def feed(self, chunk: Rows, *, final: bool = False) -> Piece | None:
        rows = self._series.select(chunk, self._number, self.rows_own)
        self._number += len(chunk)
        self.rows_own += len(rows)
        if np.isnan(chunk).any():
            rows = rows[~np.isnan(rows[:, self._needed]).any(axis=1)]
        rows = np.concatenate([*self._waiting, *self._without_garbled_stamps(rows, final)])
        if not len(rows):
            return None
        # Row 0 was given before, and is here to step from; except at the very start.
        first = 1 if self.rows_used else 0
        losses = self._losses(rows)
        if not first and len(rows) > 1 and losses[0][1] > MAX_FIRST_GAP_ROWS:
            rows = rows[1:]
            losses = self._losses(rows)
        stop = len(rows) if final else max(len(rows) - self._reach * bool(self._time), first)
        self._waiting = [rows[max(stop - 1, 0) :]]
        if stop == first:
            return None
        piece = Piece(rows[first:stop], *(each[first:stop] for each in losses))
        if self._cadence and self._cadence.is_rounded and self._stamped and not self._counter:
            self._keep_to_clock(piece, self._cadence)
        self._count(piece, rows[:stop])
        return piece

    def _keep_to_clock(self, piece: Piece, cadence: Cadence) -> None:
        """Let each gap make up for the rounding of those before.

        Else the frames drift from the clock, which moves the speed, and the phase against a tacho
        in another file.
        """
        is_restart = piece.steps < -RESTART_STEPS * cadence.step
        slips = np.where(is_restart, 0, piece.steps / cadence.step - piece.advances)
        behind, made_up = self._behind + np.cumsum(slips), 0.0
        most = 1 if cadence.is_coarse else math.ceil(cadence.burst_rows)
        for n in np.flatnonzero((piece.lost > 0) & (piece.steps > cadence.longest)).tolist():
            due = round(behind[n] - made_up)
            due -= min(max(due, 1 - most), most - 1)  # Rows that share a stamp differ by so much.
            more = min(max(due, -most, math.ceil(1 - piece.lost[n])), most)
            piece.lost[n] += more
            piece.advances[n] += more
            made_up += more
        self._behind = float(behind[-1]) - made_up

    def _count(self, piece: Piece, rows: Rows) -> None:
        """`rows` are the piece's, after the one that it steps from."""
        gaps = np.flatnonzero(piece.lost > 0)
        lost = piece.lost[gaps]
        if self._time and len(gaps) and len(self.restarts) < MAX_RESTARTS:
            after, at = self.frames + gaps + np.cumsum(lost), gaps + len(rows) - len(piece.rows)
            falls = rows[at, self._time.field] < rows[at - 1, self._time.field]
            is_restart = falls & (lost > MAX_WRAP_GAP_ROWS) & (not self._time.is_interval)
            self.restarts += zip((after - lost)[is_restart], after[is_restart], strict=True)
        self.frames += len(piece.rows) + float(lost.sum())
        self.rows_used += len(piece.rows)
        self.gaps += len(gaps)
        self._last_used = int(piece.rows[-1, COUNT])

    def _without_garbled_stamps(self, rows: Rows, final: bool) -> list[Rows]:
        """Drop the rows whose stamp is out of line. A row is judged once the next has come."""
        if not self._stamped:
            return [rows]
        earlier = self._last_two if len(self._last_two) else rows[:0]
        self._last_two = np.concatenate((earlier, rows[-2:]))[-2:]
        kept = ~np.logical_or.reduce(
            [is_outlier(np.append(earlier[:, n], rows[:, n])) for n in self._stamped]
        )
        kept[: max(len(earlier) - 1, 0)] = False
        kept[-1:] &= final
        fresh = kept[len(earlier) :]
        is_clean = not final and fresh[:-1].all()
        return [earlier[kept[: len(earlier)]], rows[:-1] if is_clean else rows[fresh]]

    def _losses(self, rows: Rows) -> list[Values]:
        """Return `lost`, `steps` and `advances`, as for a `Piece`."""
        time, cadence = self._time, self._cadence
        lost, steps = np.zeros(len(rows)), _steps(rows, time) if time else np.ones(len(rows))
        # A clock that would show a single lost row also shows that a broken line was only noise.
        is_sure = False
        if self._counter:
            counts = _steps(rows, self._counter) / self._counter.stride
            lost = np.where(
                counts < 0, RESTART_GAP_ROWS, (np.rint(counts) - 1).clip(0, MAX_GAP_ROWS)
            )
            is_sure = True
        if time and cadence:
            # Stamps given on arrival can stall while the counter shows that nothing was lost.
            is_odd = steps.min() < 0 or steps.max() > cadence.longest
            if is_odd and (not is_sure or cadence.burst_rows == 1):
                lost = np.maximum(lost, self._lost_by_time(steps, cadence))
            is_sure |= cadence.shows_one_lost_row and not time.is_interval
        if not is_sure:
            lost = np.maximum(lost, np.diff(rows[:, COUNT], prepend=rows[0, COUNT]) - 1)
        advances = 1 + lost
        if time and cadence and cadence.is_uneven:
            own = (steps / cadence.step).clip(max=MAX_GAP_ROWS)
            # Intervals do not tell of the time that lost rows took, nor stamps that of a restart.
            is_untold = (lost > 0) & ((own < 0) | time.is_interval & (steps <= cadence.longest))
            advances = np.where(is_untold, advances, own)
            # Even if later rows seem to catch up, so long a hole is a gap and is not filled in.
            lost = np.where(advances > MAX_CATCH_UP_ROWS, advances - 1, lost)
        advances[0] = 0
        return [lost, steps, advances]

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
        if cadence.is_uneven and cadence.burst_rows == 1:
            was_late &= jump < MAX_HOLE_ROWS
        lasting = (jump - regained if cadence.burst_rows > 1 else jump).clip(LATE_ROWS)
        # After a stall the samples may go on between the old instants, and keep those times.
        uncertainty = WHOLE_SCATTERS * cadence.scatter + RATE_ERROR * lasting
        whole = np.rint(lasting).clip(1)
        lost[long] = np.where(
            was_late, 0, np.where(abs(lasting - whole) <= uncertainty, whole, lasting)
        )
        return lost


def _steps(rows: Rows, clock: Clock) -> Values:
    """Return the step before each row, which is 0 for the first."""
    values = rows[:, clock.field]
    return np.append(0.0, values[1:] if clock.is_interval else steps_between(values))
