"""Measure a clock's step over all of its rows."""

import math
from dataclasses import replace

import numpy as np

from daq.formats.rows.cadence import WHOLE_TOLERANCE, Cadence
from daq.formats.rows.columns import Flags, Rows, Values, mostly
from daq.formats.rows.track import Piece

# A step that differs from the learnt one by this factor was spoilt by garbled stamps.
MAX_REFINEMENT = 4
# So many stamps of a run, and so many in all, average their rounding far below a crystal's error.
RUN_POINTS, MAX_POINTS = 1024, 1 << 16
# A count of the clock that holds so many rows shows a stall, by lacking this share of them and
# this multiple of what the counts usually differ by. Lines that arrive by USB vary by under 2 %.
MIN_COUNT_ROWS, STALL_SHARE, STALL_SPREADS = 50, 0.03, 6
# It takes so many counts to outvote one.
MIN_COUNTS = 3
# Lines that arrive a buffer at a time leave some counts one buffer short, all alike to this share.
# A buffer is under the first share of a count if it shows once, and the second if more often.
BUFFER_SPREAD, BUFFER_SHARES = 0.1, (0.1, 0.25)


class StepFit:
    """The slope of time against row, pooled over the runs between the gaps.

    A least-squares slope is far less moved by rounding than the first and last stamps are.
    Intervals and uneven steps wander off any line, so those are summed.
    """

    def __init__(self, cadence: Cadence, *, is_interval: bool) -> None:
        self._cadence, self._is_interval = cadence, is_interval
        self._points: Rows = np.empty((0, 3))  # row, time without the gaps, run
        self._end = np.zeros(3)

    def add(self, piece: Piece) -> None:
        gaps, steps = np.flatnonzero(piece.lost > 0), piece.steps.copy()
        steps[gaps] = 0
        if len(self._points) < MAX_POINTS:
            if self._cadence.is_coarse:
                at = np.flatnonzero(steps > 2 * self._cadence.step)
            else:
                at = np.arange(0, len(steps), len(steps) // (RUN_POINTS * (len(gaps) + 1)) + 1)
            points = np.column_stack((at, np.cumsum(steps)[at], np.searchsorted(gaps, at, "right")))
            self._points = np.concatenate((self._points, self._end + points))
        self._end += len(steps), steps.sum(), len(gaps)

    def refined(self) -> Cadence | None:
        """Return the cadence with its step refined, or None if the clock never ticked twice."""
        cadence, (rows, time, gaps) = self._cadence, self._end.tolist()
        is_summed = self._is_interval or cadence.is_uneven
        if not is_summed:
            x, t, run = self._points.T
            is_open = np.diff(run) == 0
            if cadence.is_coarse:
                stalls = _stalls(np.diff(x)[is_open], np.diff(t)[is_open])
                is_open[is_open.copy()] = ~stalls
                cadence = replace(cadence, has_stalls=bool(stalls.any()))
            runs = np.cumsum(np.append(0, ~is_open))[: len(x)]
            x, t = (v - (np.bincount(runs, v) / np.bincount(runs))[runs] for v in (x, t))
        rise, span = (time, rows - 1 - gaps) if is_summed else (float(x @ t), float(x @ x))
        if not span:
            return None
        is_near = 1 / MAX_REFINEMENT < rise / span / cadence.step < MAX_REFINEMENT
        return replace(cadence, step=rise / span) if is_near else cadence


def _stalls(rows: Values, times: Values) -> Flags:
    """Tell which counts of a clock far coarser than the samples, as of whole seconds, lack rows."""
    none = np.zeros(len(rows), np.bool_)
    if len(rows) < MIN_COUNTS or (usual := np.median(rows)) < MIN_COUNT_ROWS:
        return none
    # Stamps that are given on arrival step by anything, and a late one is made up for.
    if abs(math.remainder(math.log10(count := np.median(times)), 1)) > WHOLE_TOLERANCE:
        return none
    lacking = times / count * usual - rows
    least = max(STALL_SHARE * usual, STALL_SPREADS * np.median(np.abs(lacking)))
    stalls: Flags = (np.abs(lacking) > least) & (np.abs(rows - usual) > least)
    if lacking[stalls].sum() <= least:
        return none
    size = np.median(short := lacking[stalls & (lacking > 0)])
    is_alike = mostly(np.abs(short - size) < BUFFER_SPREAD * size)
    is_buffer = is_alike and size < BUFFER_SHARES[len(short) > 1] * usual
    return none if is_buffer else stalls
