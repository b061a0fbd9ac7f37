"""Replay rows of numbers in blocks."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from daq.formats.events import offer_events
from daq.formats.rows.columns import DataColumn, Rows
from daq.formats.rows.roles import UNITS_S, falling_clock, is_called_time
from daq.formats.rows.spool import Spool
from daq.formats.rows.survey import survey
from daq.formats.rows.tidying import Tidier
from daq.formats.rows.timeline import Timeline
from daq.recording import ReadOptions, Recording, printable
from daq.source import Block, DaqError


class RowsRecording(Recording):
    """The signal columns among rows of numbers, as float64 in their own units.

    `chunks` are read once, here. Each is shaped (rows, columns), with NaN where a cell is empty.
    `description` says what kind of file they came from.
    """

    def __init__(
        self,
        path: Path,
        columns: Sequence[DataColumn],
        chunks: Iterable[Rows],
        options: ReadOptions,
        *,
        stated_rate_hz: float | None = None,
        description: Sequence[str] = (),
    ) -> None:
        self.path, self.description = path, (*description, _describe_header(columns))
        self.columns, self.stated_rate_hz = tuple(columns), stated_rate_hz
        tidier = Tidier(columns, options.time)
        self._spool = Spool(len(columns), path.name, tidier.as_meant)
        try:
            for rows in chunks:
                self._spool.write(tidier.feed(rows))
            self._spool.write(tidier.feed(np.empty((0, len(columns))), final=True))
            self.description += tuple(tidier.notes)
            if options.is_joined:
                offer_events(self.columns, self._spool, path.name)
            self._understand(options.rate_hz, options.time)
            self.warnings += tidier.warnings(path.name)
        except BaseException:
            self.close()
            raise

    def blocks(self) -> Iterator[Block]:
        if not self._is_plain:
            yield from self._replay(Timeline(self._plan, chunks=self._spool))
            return
        # Each row is one frame. To follow the clock again would take a sixth of the time.
        start = 0
        for rows in self._spool:
            yield Block(start, rows[:, self._plan.signals])
            start += len(rows)

    def close(self) -> None:
        self._spool.close()

    def _replay(self, timeline: Timeline) -> Iterator[Block]:
        for number, rows in enumerate(self._spool, start=1):
            yield from timeline.feed(rows, final=number == len(self._spool))

    def _understand(self, rate_hz: float | None, time: str | None) -> None:
        name, spool = self.path.name, self._spool
        if not len(spool):
            raise DaqError(f"{name} has no whole row of numbers. Export it again.")
        falling = falling_clock(self.columns, spool[0], time)
        spool.is_reversed = falling is not None
        found = survey(self, spool, rate_hz=rate_hz, time=time, name=name)
        self._plan, self.channels, self.frames = found.plan, found.channels, found.frames
        timebase, main = found.timebase, found.plan.main
        self.rate_hz, self.warnings = timebase.rate_hz, timebase.warnings
        self.description += timebase.description
        self.marks_gaps, self.unseen_gaps = main.cadence is not None, timebase.unseen_gaps
        timeline = Timeline(self._plan, chunks=spool)
        if next(self._replay(timeline), None) is None:
            raise DaqError(
                f"The channels of {name} have no stretch of time in common. Export them from one "
                "recording, with a time in every row and from the same clock."
            )
        cadence, track = main.cadence, found.track
        is_even = not (main.others or track.gaps or (cadence and cadence.is_uneven))
        self._is_plain = is_even and track.rows_used == track.rows_own
        is_stamped = main.time and not main.time.is_interval
        if is_stamped and cadence and not cadence.is_coarse and timebase.unit:
            # A counter whose ticks the samples do not follow shows half a count too little.
            lag = (cadence.is_rounded and cadence.resolution == 1) / 2
            self.start_s = (timeline.first_stamp + lag) * UNITS_S[timebase.unit]
        if falling:
            self.description += ("newest row first: read from the end",)
        if falling and (not is_called_time(falling) or (cadence and cadence.burst_rows > 1)):
            self._warn(
                "row-order",
                f"In {name}, {falling} falls, so the rows are read from the last to the first. The "
                "phase is wrong unless they stand newest first throughout. To be sure, export them "
                "oldest first, with a column called time.",
            )
        used, broken = track.rows_used, track.rows_broken_at_end
        if broken:
            self._warn(
                "truncated",
                f"{name} ends in {f'{broken} broken lines' if broken > 1 else 'a broken line'}. "
                f"The {used} whole rows are used; export it again if there were more.",
            )


def _describe_header(columns: Sequence[DataColumn]) -> str:
    if not any(column.name for column in columns):
        return "no column names: the channels are numbered from 1"
    return "columns: " + printable(", ".join(c.name or str(c.number) for c in columns))
