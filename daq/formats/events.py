"""A tacho that was kept as a list of times: of its marks, or of each change of its level."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.formats.rows.cadence import WRAPS
from daq.formats.rows.columns import DataColumn, Rows, mostly
from daq.formats.rows.mark_times import lateness
from daq.formats.rows.names import DAY_S, SECONDS, time_unit
from daq.formats.rows.roles import is_of_times, is_speed
from daq.formats.rows.spool import Spool
from daq.recording import Recording
from daq.source import Block, Channel, DaqError, Notice
from daq.tacho_trace import FULL_PULSE_FRAMES, Floats, draw_pulses, leading_level, pulses_between

# Fewer give no speed. More are the samples' own times, or too many to hold in memory.
MIN_EVENTS, MAX_EVENTS = 4, 1 << 21
# A list of changes has one in at least this share of its rows; its first and last may have none.
CHANGING_SHARE = 0.9
# One recorder's marks begin and end within this many of their intervals of its samples.
TOGETHER_INTERVALS = 3
# Times that share less than this of their span with the samples may count from another zero.
LEAST_FIT = 0.5
# One file's channels that state their starts are in step if they share this much of their time.
SHARED_SHARE = 0.9
# Whole numbers are a counter that wraps, from this width on, if that makes no two turns longer
# than the two before by this factor. A missed mark makes them half as long again.
LEAST_WRAP, MAX_TURNS_RATIO = 2**15, 2.1
# A column only repeats the turns' lengths, as a period or a speed, if it mostly agrees with them to
# the first share and on average to the second. One without a name must always do the second.
TURN_SPREAD, TURN_TOLERANCE = 0.1, 0.005
SAMPLE_NUMBERS = "sample numbers"
_TURN_NAME = re.compile(r"period|delta|diff|freq|hz|rps|dauer", re.I)


@dataclass(frozen=True, eq=False)
class Events:
    """One tacho. `unit` is a key of `SECONDS`, or None where the file does not say."""

    name: str
    times: Floats
    unit: str | None = None
    levels: Floats | None = None
    """The level from each time on, of two. Bare marks have none."""
    first_index: int = 0
    """The number of the first sample, should the times be sample numbers."""
    wrap: float = 0.0
    """Where their counter started again, if it did. The times count on."""


class OnlyEvents(DaqError):
    """There are no samples to draw these beside. Whoever joins files takes them over."""

    def __init__(self, name: str, events: Sequence[Events]) -> None:
        super().__init__(
            f"{name} holds only a list of times, such as a tacho's, and no vibration. Join it to "
            "the vibration, as in accel.csv+tacho.csv; on the screen, choose both files."
        )
        self.events = events


def as_times(values: Floats) -> tuple[Floats, float] | None:
    """Return values as rising times, with the width of their counter if it wraps."""
    if not MIN_EVENTS <= len(values) <= MAX_EVENTS:
        return None
    if ((steps := np.diff(values)) > 0).all():
        return values, 0.0
    wrap = float(WRAPS[np.ptp(values) < WRAPS].min(initial=np.inf))
    is_counter = wrap == DAY_S or (LEAST_WRAP <= wrap < np.inf and not (values % 1).any())
    # Times that fall throughout, or mostly where no turn is as long as a wrap, are newest first.
    is_falling = (steps < 0).all() or (wrap > 2 * LEAST_WRAP and mostly(steps < 0))
    if is_falling or not (is_counter and steps.all()):
        return None
    times = values[0] + np.append(0, np.cumsum(steps % wrap))
    ratios = np.diff(np.log(times[2:] - times[:-2]))
    return (times, wrap) if np.abs(ratios).max() < np.log(MAX_TURNS_RATIO) else None


def on_day_of(time_s: float, other_s: float) -> float:
    """Return a time as near to another as whole days bring it, if either can be a time of day."""
    days = round((other_s - time_s) / DAY_S)
    return time_s + days * DAY_S * any(0 < each < DAY_S for each in (time_s, other_s))


def offer_events(columns: Sequence[DataColumn], spool: Spool, name: str) -> None:
    """Raise `OnlyEvents` if the rows are a list of times and not samples."""
    if not len(spool) or len(spool) * len(spool[0]) > MAX_EVENTS:
        return
    for order in (1, -1):
        if _events_in(columns, spool[0][::order]) and (
            events := _events_in(columns, np.concatenate(list(spool))[::order])
        ):
            raise OnlyEvents(name, events)


def _events_in(columns: Sequence[DataColumn], rows: Rows) -> list[Events]:
    rows = rows[np.isfinite(rows).all(axis=1)]
    steps = np.diff(rows, axis=0)
    # A constant or a count of the rows says no more than that there was a mark.
    telling = np.flatnonzero(steps.any(axis=0) & (steps != 1).any(axis=0)).tolist()
    for n in telling:
        if counted := as_times(rows[:, n]):
            times, wrap = counted
            unit = "s" if columns[n].is_time_of_day else time_unit(columns[n].name, columns[n].unit)
            others = [m for m in telling if m != n and not _repeats(columns[m], rows[:, m], times)]
            if found := _tachos(columns, rows, others, Events("tacho", times, unit, wrap=wrap)):
                return found
    return []


def _repeats(column: DataColumn, values: Floats, times: Floats) -> bool:
    """Tell a column of the period or speed of the turn that each mark ends, in any unit."""
    is_named = is_speed(column) or is_of_times(column) or _TURN_NAME.search(column.name)
    turns, values = np.diff(times), values[1:]
    # A speed that is logged on a timer can agree by chance, but its times are even.
    if (column.name and not is_named) or not mostly(values > 0) or np.allclose(turns, turns[0]):
        return False
    for own in (turns, 60 / turns, 1 / turns):
        own = own * 1000 ** np.rint(np.log10(np.median(values) / np.median(own)) / 3)
        agrees = np.abs(values - own) <= (TURN_SPREAD if is_named else TURN_TOLERANCE) * own
        if mostly(agrees) and abs(values[agrees].sum() / own[agrees].sum() - 1) < TURN_TOLERANCE:
            return True
    return False


def _tachos(
    columns: Sequence[DataColumn], rows: Rows, levels: list[int], marks: Events
) -> list[Events]:
    """Return the bare `marks`, or the edges in the columns of `levels` if that is all they hold."""
    if not levels:
        return [marks]
    steps = np.diff(rows, axis=0)
    are_changes = steps[1:-1, levels].any(axis=1).mean() >= CHANGING_SHARE
    if not are_changes or any(len(np.unique(rows[:, n])) != 2 for n in levels):
        return []
    found = []
    for n in levels:
        # The first row gives the level at the start, which is no edge.
        changes = np.flatnonzero(steps[:, n]) + 1
        if len(changes) >= MIN_EVENTS:
            name = columns[n].name or marks.name
            found.append(
                replace(marks, name=name, times=marks.times[changes], levels=rows[changes, n])
            )
    return found


class Marked(Recording):
    """A recording with a channel of pulses drawn from `events`, inserted at `place`."""

    def __init__(
        self, inner: Recording, events: Events, origin: str, place: int, *, of_one_device: bool
    ) -> None:
        self._inner, self._events, self._origin, self._place = inner, events, origin, place
        self.path, self.rate_hz, self.frames = inner.path, inner.rate_hz, inner.frames
        self.part, self.start_s, self.simulated = inner.part, inner.start_s, inner.simulated
        self.wasapi_mode, self.unseen_gaps = inner.wasapi_mode, inner.unseen_gaps
        pulses = Channel(events.name, "pulses")
        self.channels = (*inner.channels[:place], pulses, *inner.channels[place:])
        self._length = inner.frames or max(block.stop for block in inner.blocks())
        self._own_s = self.start_s or 0.0
        if events.unit == "s":
            self._own_s = on_day_of(self._own_s, events.times[0]) if self.start_s else 0.0
        unit, zero_s = self._likeliest_clock()
        instants = self._instants(unit, zero_s)
        self._refuse_misfit(instants)
        levels = events.levels
        leads = None if levels is None else levels == leading_level(instants, levels)
        self._rises, self._falls = pulses_between(instants + self._lateness(instants, unit), leads)
        self.description = (
            *inner.description,
            f"channel {events.name} drawn from the {len(instants)} times in {origin} ({unit})",
        )
        self._doubts = tuple(self._doubt(instants, unit, zero_s, of_one_device))
        self.warnings = (*self._doubts, *inner.warnings)

    def blocks(self) -> Iterator[Block]:
        for block in self._inner.blocks():
            frames = np.arange(block.start, block.stop, dtype=np.float64)
            levels = draw_pulses(frames, self._rises, self._falls)
            yield Block(block.start, np.insert(block.samples, self._place, levels, axis=1))
        self.warnings = (*self._doubts, *self._inner.warnings)

    def close(self) -> None:
        self._inner.close()

    def _likeliest_clock(self) -> tuple[str, float]:
        """Return the times' unit, and the time of frame 0 on their clock."""
        stated, own_s = self._events.unit, self._own_s
        units = [stated] if stated else ["s", "ms", "us", "ns", SAMPLE_NUMBERS]
        clocks = [(unit, own_s) for unit in units]
        if max(map(self._fit, clocks)) < LEAST_FIT:
            clocks += [(unit, 0.0) for unit in units]
        return max(clocks, key=self._fit)

    def _instants(self, unit: str, zero_s: float) -> Floats:
        if unit == SAMPLE_NUMBERS:
            return self._events.times - self._events.first_index
        instants = (self._events.times * SECONDS[unit] - zero_s) * self.rate_hz
        if not (wrap := self._events.wrap * SECONDS[unit] * self.rate_hz):
            return instants
        # A counter does not say how often it wrapped before the first mark, or within a slow turn.
        hidden = (self._length - (instants[-1] - instants[0])) / len(instants) / wrap
        hidden = max(round(hidden), 0) if self._events.unit and self._events.levels is None else 0
        lead = wrap / 2 if wrap > 2 * self._length else 0
        first = (instants[0] + lead) % wrap - lead
        return np.asarray(first + instants - instants[0] + hidden * wrap * np.arange(len(instants)))

    def _fit(self, clock: tuple[str, float]) -> float:
        """Return the time that marks and samples share, as a share of what either covers."""
        first, last = self._instants(*clock)[[0, -1]]
        shared = min(last, self._length) - max(first, 0)
        return float(max(shared, 0) / (max(last, self._length) - min(first, 0)))

    def _lateness(self, instants: Floats, unit: str) -> float:
        """Return how many frames after its stated time an edge came, on average."""
        is_whole = not (self._events.times % 1).any()
        if unit == SAMPLE_NUMBERS:  # of the first sample to see the edge
            return -0.5 * is_whole
        return lateness(instants, instants, is_whole * SECONDS[unit] * self.rate_hz)

    def _turns(self, instants: Floats) -> Floats:
        return np.diff(instants[:: 1 if self._events.levels is None else 2])

    def _refuse_misfit(self, instants: Floats) -> None:
        if instants[-1] <= 0 or instants[0] >= self._length:
            raise DaqError(
                f"{self._spans(instants)}, so they do not overlap. Save the tacho's times in "
                "seconds, on the same clock as the samples."
            )
        if self._turns(instants).mean() < FULL_PULSE_FRAMES:
            raise DaqError(
                f"The times in {self._origin} are too close together to be a tacho's beside "
                f"samples at {self.rate_hz:g} Hz. Keep one mark a turn. If they are the times of "
                "a tacho's samples, its level never changes: check the probe."
            )

    def _doubt(
        self, instants: Floats, unit: str, zero_s: float, of_one_device: bool
    ) -> Iterator[Notice]:
        if not self._events.unit and unit != "s":
            counted = f", counted from {self._events.first_index}" * (unit == SAMPLE_NUMBERS)
            yield Notice(
                "time-unit",
                f"The times in {self._origin} do not say their unit. They are taken as {unit}"
                f"{counted}; speed and phase are wrong if that is. To be sure, save them in "
                "seconds.",
            )
        wrap_s = self._events.wrap * SECONDS.get(unit, 1 / self.rate_hz)
        if 0 < wrap_s * self.rate_hz <= 2 * self._length:
            yield Notice(
                "unsynchronised",
                f"The times in {self._origin} start again every {wrap_s:.3g} s, so they are "
                "taken to begin within that of the samples, and on their clock. The phase is wrong "
                "if they do not. To be sure, log both from one 32-bit counter.",
            )
        turns = self._turns(instants)
        apart = max(abs(instants[0]), abs(instants[-1] - self._length))
        is_apart = apart > TOGETHER_INTERVALS * max(turns[0], turns[-1], np.median(turns))
        is_on_its_clock = (
            of_one_device and self.start_s is not None and self._fit((unit, zero_s)) >= SHARED_SHARE
        )
        if zero_s != self._own_s or (is_apart and not is_on_its_clock):
            yield Notice(
                "unsynchronised",
                f"{self._spans(self._instants(unit, self._own_s))}. The phase is wrong "
                "unless the tacho's times count from "
                f"{'the same zero as the samples' if zero_s else 'the first sample'}, to well "
                "under a millisecond. If in doubt, record all channels on one device.",
            )

    def _spans(self, instants: Floats) -> str:
        frames = np.array([instants[0], instants[-1], 0, self._length])
        first, last, start, end = self._own_s + frames / self.rate_hz
        return (
            f"The times in {self._origin} run from {first:.3f} to {last:.3f} s, and the samples "
            f"from {start:.3f} to {end:.3f} s"
        )
