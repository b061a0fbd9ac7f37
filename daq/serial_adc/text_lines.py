"""Decode the text lines that hobby sketches print, as they arrive from a serial port."""

import math
from collections.abc import Callable
from dataclasses import replace
from time import monotonic

import numpy as np

from daq.formats.rows.columns import Rows, is_filled
from daq.formats.rows.names import SECONDS, is_mark
from daq.formats.rows.roles import assign_roles
from daq.formats.rows.survey import survey
from daq.formats.rows.tidying import Tidier
from daq.formats.rows.timebase import assumed_unit, suspected_clocks
from daq.formats.rows.timeline import Timeline
from daq.formats.table.layout import Layout
from daq.formats.table.learning import learn_layout
from daq.formats.table.lines import LineSplitter, LineTooLong
from daq.limits import MAX_PREAMBLE_LINES, check_rate
from daq.messages import Message
from daq.recording import RateUnknown
from daq.source import Block, Channel, DaqError, Notice, SourceLost

NAME = "the serial stream"
# Lines between looks at the layout, and the rows it takes to tell a clock from a signal.
LEARNING_ROWS = 64
MAX_LEARNING_ROWS = 4096
# Each look waits for a third more lines, so that all looks together cost little more than the last.
LOOK_GROWTH_DIVISOR = 3
MAX_PREAMBLE_CHARACTERS = 1 << 21
# The rate is settled once the stamps' resolution is this small a part of the time seen, or
# once this many seconds have been seen.
RATE_PRECISION = 2e-3
LEARNING_S = 0.6
# Samples without a tacho are watched this long for lines of marks: three turns at 120 rpm.
MARKS_S = 1.5
# USB delivers in bursts up to 16 ms apart, so this long tells the lines' pace to within 2 %.
PACING_S = 0.8
PACE_TOLERANCE = 0.04
# Lines that claim more time than has passed, by more than a buffer can hold, are not waited for.
MAX_BACKLOG_S = 1.4
# A tacho mark's line may come this long after those of the samples around it.
LATE_MARK_S = 0.1
# A radio link may deliver a packet of lines this late. Only the rows after a hole wait for it.
LATE_PACKET_S = 0.25


class SketchDecoder:
    """Takes a port's bytes in pieces of any size, and gives blocks once it knows the stream.

    The first rows teach it the fields, the clock and the rate, and are then delivered too. Until
    it is `ready`, `rate_hz` is NaN and `channels` is empty. `rate_hz` and `time` are as for
    `daq.files.open_file`. Feed the bytes as they arrive: where an unnamed field may or may not
    be a clock, their pace on `clock` decides. Samples without a tacho wait up to `wait_s` for
    lines of marks to begin, since no channel can be added later.
    """

    hides_idle_tacho = True

    def __init__(
        self,
        *,
        rate_hz: float | None = None,
        time: str | None = None,
        clock: Callable[[], float] = monotonic,
        wait_s: float = 0.0,
    ) -> None:
        if rate_hz is not None:
            check_rate(rate_hz, name="A serial stream")
        self.rate_hz = float("nan")
        self.channels: tuple[Channel, ...] = ()
        self.description: tuple[str, ...] = ()
        self._given_hz, self._time = rate_hz, time
        self._splitter = LineSplitter("utf-8", "The serial stream")
        self._lines: list[str] = []
        self._last_byte = b""
        self._next_look = LEARNING_ROWS
        self._clock = clock
        self._wait_ends_s = clock() + wait_s
        self._due_s = math.inf
        """When to make do with the rows so far, should no more come."""
        self.awaits_marks = self.marks_gaps = False
        self.unseen_gaps: Notice | None = None
        self._doubts: tuple[Notice, ...] = ()
        self._learnt: list[str] = []
        self._unread_judged = 0
        self.has_names = False
        self._paced_from: tuple[float, int] | None = None
        self._reader: tuple[Layout, Tidier, Timeline] | None = None

    @property
    def ready(self) -> bool:
        return self._reader is not None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The doubts about the lines so far."""
        if self._reader is None:
            return ()
        layout, tidier, _ = self._reader
        return *layout.warnings, *self._doubts, *tidier.warnings(NAME)

    def feed(self, data: bytes) -> list[Block]:
        """Return the blocks that `data` completes. Raises `DaqError` if it cannot be understood."""
        lines = self._lines_in(data)
        if self._reader is None:
            self._lines += lines
            while not self.ready and len(self._lines) >= self._next_look:
                self._learn(self._lines[: self._next_look], final=False)
            if not self.ready and self._clock() > self._due_s:
                self._learn(self._lines, final=True)
            lines = []
        else:
            self._refuse_new_kinds(self._reader[0], lines)
        return self._decode(lines, final=False)

    def finish(self) -> list[Block]:
        """Return the last few rows, which are held back until the rows after them are seen."""
        if self._reader is None:
            self._learn(self._lines, final=True)
        return self._decode([], final=True)

    def _lines_in(self, data: bytes) -> list[str]:
        """Empty lines are kept: they show where a sample of several lines begins."""
        whole = data.removeprefix(b"\n") if self._last_byte == b"\r" else data
        self._last_byte = data[-1:] or self._last_byte
        try:
            return self._splitter.text(whole).split("\n")[:-1]
        except LineTooLong:
            if not self.ready:
                raise
            return ["\ufffd"]

    def _decode(self, lines: list[str], *, final: bool) -> list[Block]:
        if self._reader is None or not (lines or self._lines or final):
            return []
        layout, tidier, timeline = self._reader
        lines, self._lines = self._lines + lines, []
        return list(timeline.feed(tidier.feed(layout.read(lines), final=final), final=final))

    def _refuse_new_kinds(self, layout: Layout, lines: list[str]) -> None:
        """End the stream if lines have begun that would have been a channel."""
        if len(layout.unread) <= self._unread_judged:
            return
        self._unread_judged = len(layout.unread) + len(layout.unread) // LOOK_GROWTH_DIVISOR
        wider = learn_layout(self._learnt + layout.unread, decimal=".", name=NAME)
        if wider and len(wider.columns) > len(layout.columns):
            self._lines += lines
            raise SourceLost(
                Message(
                    "The board has begun to print lines for {column}, which were not there when "
                    "the port was opened. Start the rotor first and measure again, or give "
                    "{wait_s} the seconds that it takes to start.",
                    column=str(next(c for c in wider.columns if c not in layout.columns)),
                )
            )

    def _learn(self, lines: list[str], *, final: bool) -> None:
        """Become ready if `lines` suffice. Looks fall on fixed counts, so pieces do not matter."""
        self._next_look += max(LEARNING_ROWS // 2, len(lines) // LOOK_GROWTH_DIVISOR)
        layout = learn_layout(lines, decimal=".", name=NAME)
        # The port may have opened in the middle of the first line.
        first_row = max(layout.first_row, 1) if layout else len(lines)
        rows = replace(layout).read(lines[first_row:]) if layout else np.empty((0, 1))
        rows = Tidier(layout.columns, self._time).feed(rows, final=True) if layout else rows
        whole = int(is_filled(rows).sum())
        if layout is None or whole < (2 if final else LEARNING_ROWS):
            too_much = sum(map(len, lines)) > MAX_PREAMBLE_CHARACTERS
            if final or too_much or len(lines) > MAX_PREAMBLE_LINES:
                raise DaqError(
                    Message(
                        "The serial stream has no rows of numbers. Check {baud}, and that the "
                        "sketch prints a line for each sample, such as 1000,512,0."
                    )
                )
            return
        self._due_s = self._clock() + MARKS_S
        is_last_look = final or len(rows) >= MAX_LEARNING_ROWS
        try:
            self._settle(layout, rows, is_last_look)
        except RateUnknown:
            if not self._try_by_pace(layout, rows, is_last_look):
                raise
        else:
            if self.ready and not final and not _has_tacho(layout, rows):
                self._await_marks(len(rows), first_row)
        if self.ready:
            self.has_names = any(c.name for c in layout.columns if not c.is_event)
            self._learnt = lines
            del self._lines[:first_row]

    def _await_marks(self, rows: int, first_row: int) -> None:
        """Stay unready while lines of marks may yet begin, keeping only the latest lines."""
        is_early = self._clock() < self._wait_ends_s
        if is_early or rows < min(MARKS_S * self.rate_hz, MAX_LEARNING_ROWS):
            self._reader, self.awaits_marks = None, True
            self._due_s = max(self._due_s, self._wait_ends_s)
            if rows > 2 * MAX_LEARNING_ROWS:
                del self._lines[first_row : first_row + MAX_LEARNING_ROWS]
                self._next_look -= MAX_LEARNING_ROWS

    def _try_by_pace(self, layout: Layout, rows: Rows, is_last_look: bool) -> bool:
        """Take an ambiguous field for the clock if it keeps pace; return False once none can."""
        roles = assign_roles(layout.columns, rows, time=None, rate_hz=None, name=NAME)
        suspects = suspected_clocks(layout, roles, rows)
        if self._time is not None or roles.time or not suspects:
            return False
        now_s = self._clock()
        began_s, lines_then = self._paced_from = self._paced_from or (now_s, len(self._lines))
        if now_s - began_s < PACING_S:
            claimed_s = (len(self._lines) - LEARNING_ROWS) * min(
                step * SECONDS[unit] for _, unit, step in suspects
            )
            is_far_ahead = claimed_s > now_s - began_s + MAX_BACKLOG_S
            return not (is_last_look or is_far_ahead)
        pace_hz = (len(self._lines) - lines_then) / (now_s - began_s)
        for column, unit, step in suspects:
            if abs(pace_hz * step * SECONDS[unit] - 1) <= PACE_TOLERANCE:
                self._time = f"{column.number}:{unit}"
                self._settle(layout, rows, is_last_look=True)
                self._doubts += (
                    assumed_unit(column, unit, 1 / self.rate_hz / SECONDS[unit], NAME),
                )
                return True
        return False

    def _settle(self, layout: Layout, rows: Rows, is_last_look: bool) -> None:
        found = survey(
            layout, [rows], rate_hz=self._given_hz, time=self._time, name=NAME, live=True
        )
        timebase, cadence = found.timebase, found.plan.main.cadence
        if cadence and not is_last_look:
            is_precise = cadence.resolution < RATE_PRECISION * cadence.step * found.frames
            is_steady = is_precise and not cadence.is_uneven
            if not is_steady and found.frames < LEARNING_S * timebase.rate_hz:
                return
        self.rate_hz, self.channels = timebase.rate_hz, found.channels
        self._doubts, self.unseen_gaps = timebase.warnings, timebase.unseen_gaps
        self.marks_gaps = cadence is not None
        self.description = (f"text lines, {layout.form.describe()}", *timebase.description)
        tidier = Tidier(layout.columns, self._time, math.ceil(LATE_PACKET_S * self.rate_hz))
        timeline = Timeline(found.plan, late_frames=round(LATE_MARK_S * self.rate_hz))
        self._reader = layout, tidier, timeline


def _has_tacho(layout: Layout, rows: Rows) -> bool:
    """Tell whether a column is a tacho by its name, or by holding nothing but 0 and 1."""
    return any(
        column.is_event or is_mark(column.name) or np.isin(values[~np.isnan(values)], (0, 1)).all()
        for column, values in zip(layout.columns, rows.T, strict=True)
    )
