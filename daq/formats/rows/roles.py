"""Tell the clock columns of a table from its signals."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.formats.rows.cadence import GAP_STEPS, clean_steps, is_ramp
from daq.formats.rows.columns import DataColumn, Rows, Values, mostly
from daq.formats.rows.names import (
    DAY_S,
    SECONDS,
    SPEED_NAME,
    Hint,
    hint,
    is_mark,
    known_unit,
    time_unit,
)
from daq.limits import check_channels
from daq.messages import Message
from daq.recording import RATE_TOLERANCE
from daq.source import DaqError

UNITS_S = {**SECONDS, "d": DAY_S, "ticks": 1e-7}
# A date that is spread over several columns.
_DATE_PART = re.compile(r"year|month|day|weekday|jahr|monat", re.I)
# How the second and later of several clocks may be called: t2, t_b, x1.
_SHORT_TIME_NAME = re.compile(r"(t|ts|x)(?![a-z])", re.I)
_AGE_NAME = re.compile(r"since|after|elapsed|seit|(?<![a-z])age", re.I)
# A time since the mark rises this often in a turn of four samples, mostly to this share alike.
AGE_RISES, AGE_SPREAD = 2, 0.5
# Clocks in different units are the channels' own only if they start within this of each other.
MAX_OFFSET_S = 1.0
# Clocks without units whose steps differ by more than this are in different units.
MAX_RATE_RATIO = 100
# A column that rises fewer times than this may keep pace with the clock by chance.
MIN_ECHO_RISES = 20
# Clocks of one recording share this much of the longer one's time, even if their rates differ.
MIN_SHARED_TIME = 0.15
# One series' rows alone may show the clock if they are at least this share of all.
MIN_SERIES_SHARE = 0.05

# A column called "time" that does not rise is only taken for intervals if they are this short.
MAX_UNNAMED_INTERVAL_S = 0.1
# They must also lie within this factor of each other, between these quantiles.
INTERVAL_SPREAD, INTERVAL_QUANTILES = 2, (0.1, 0.5, 0.9)
# Any column of intervals is positive in at least this share of its rows.
POSITIVE_SHARE = 0.5
# Lost rows only lengthen a counter's steps, so a low quantile of them is its stride.
STRIDE_QUANTILE = 0.1
# A row number rises by a whole number in this share of the rows; the rest may be garbled.
COUNTING_SHARE = 0.9
# An unnamed counter mostly steps by one, and all but never stands still, as milliseconds can.
UNIT_STEP_SHARE, MAX_STANDSTILL_SHARE = 0.8, 0.01
# Below this rate the mean of the small steps tells milliseconds from a counter. Longer are gaps.
MILLISECONDS_SHOW_BELOW_HZ, MAX_SMALL_STEP = 990, 3
# A clock that stands still in more than this share of the rows is coarser than the samples.
COARSE_SHARE = 0.1


@dataclass(frozen=True)
class Clock:
    """A column of time stamps, intervals or row numbers. `field` is its place in a row."""

    field: int
    column: DataColumn
    is_interval: bool = False
    unit: str | None = None
    stride: float = 1.0
    """What a counter adds for each row."""

    def steps(self, rows: Rows) -> Values:
        """Return the steps between the rows, leaving out those that cannot be read."""
        values = rows[:, self.field]
        if self.is_interval:
            # The first interval is often the time since the board started.
            return values[1:][values[1:] > 0]
        return clean_steps(values)


@dataclass(frozen=True)
class Roles:
    signals: tuple[int, ...]
    clocks: Mapping[int, Clock | None]
    """The time of each signal. One that holds the times of tacho marks is its own clock."""
    time: Clock | None
    counter: Clock | None
    unusable_time: DataColumn | None
    """A column that is called time but does not behave like it."""
    ages: tuple[int, ...] = ()
    """The signals that hold the time since the latest tacho mark."""


class _Candidates:
    def __init__(self) -> None:
        self.times: list[Clock] = []
        self.counters: list[Clock] = []
        self.unusable: list[int] = []
        self.ignored: list[int] = []
        self.ages: list[int] = []

    @property
    def best_stamps(self) -> Clock | None:
        stamps = [clock for clock in (*self.times, *self.counters) if not clock.is_interval]
        return max(stamps, key=self.certainty, default=None)

    def certainty(self, clock: Clock | None) -> int:
        return 0 if clock is None else 1 + (clock in self.times) + is_called_time(clock.column)


def assign_roles(
    columns: Sequence[DataColumn], rows: Rows, *, time: str | None, rate_hz: float | None, name: str
) -> Roles:
    """Give each column its role, from its heading and its values in the first `rows`.

    `time` is the user's choice: `COLUMN`, `COLUMN:UNIT` or `none`. `rate_hz` is the rate, if
    that is known otherwise.
    """
    no_clock = _is_none(time)
    rows, found = _candidates(columns, rows, no_clock, rate_hz)
    chosen = None if time is None or no_clock else _chosen(time, columns, rows, name)
    times = [clock for clock in found.times if not chosen or clock.field != chosen.field]
    times = [chosen, *times] if chosen else times
    # A column of the times at which the mark was seen is a tacho, where another gives the time.
    marks = {c.field: c for c in times if c is not chosen and is_mark(c.column.name)}
    taken = {clock.field for clock in (*times, *found.counters)} | {*found.unusable, *found.ignored}
    signals = [n for n in range(len(columns)) if n not in taken]
    ages = tuple(n for n in found.ages if n in signals)
    marks = {n: c for n, c in marks.items() if _holds_marks(c, rows) and len(marks) < len(times)}
    times = [clock for clock in times if clock.field not in marks]
    if len(signals) <= len(ages):
        raise DaqError(
            Message(
                "{name} has a time or index column but no signal. Export the channels as well, or "
                "use {time} none if that column is a signal.",
                name=name,
            )
        )
    check_channels(len(signals), name=name)
    if no_clock:
        return Roles(tuple(signals), dict.fromkeys(signals), None, None, None, ages)
    best = chosen or min(times, key=lambda clock: _rank(clock, rows), default=None)
    if best and not best.is_interval:
        echoes = [n for n in signals if _echoes(rows[:, n], rows[:, best.field], columns[n])]
        signals = [n for n in signals if n not in echoes] or signals
    counter = next((c for c in found.counters if not best or c.field != best.field), None)
    clocks = {**_own_clocks(signals, times, best, rows), **marks}
    unusable = columns[found.unusable[0]] if found.unusable else None
    return Roles(tuple(sorted(clocks)), clocks, best, counter, unusable, ages)


def falling_clock(columns: Sequence[DataColumn], rows: Rows, time: str | None) -> DataColumn | None:
    """Return the clock that shows these rows to be newest first, if they are."""
    if (
        time is not None
        and not _is_none(time)
        and (named := named_field(time, columns)) is not None
    ):
        values = rows[:, named]
        is_falling = is_ramp(values[::-1], strict=False) and not is_ramp(values, strict=False)
        is_interval = hint(columns[named].name, columns[named].unit) is Hint.INTERVAL
        return columns[named] if is_falling and not is_interval else None
    forward = _candidates(columns, rows, _is_none(time), None)[1]
    if (rising := forward.best_stamps) and is_called_time(rising.column):
        return None
    backward = _candidates(columns, rows[::-1], _is_none(time), None)[1]
    clock = backward.best_stamps
    if not clock or backward.certainty(clock) <= forward.certainty(rising):
        return None
    # A slow signal can fall as steadily as a clock.
    is_clock = clock.field == 0 or hint(clock.column.name, clock.column.unit) is not Hint.NONE
    is_clock |= clock.column.is_time_of_day
    return clock.column if is_clock and not is_speed(clock.column) else None


def is_called_time(column: DataColumn) -> bool:
    return column.is_time_of_day or hint(column.name, column.unit) is Hint.TIME


def is_of_times(column: DataColumn) -> bool:
    """Tell whether a heading is one for stamps, intervals or marks, and not for a sensor's."""
    said, is_timed = hint(column.name, column.unit), column.is_time_of_day or _unit(column)
    return bool(is_timed or column.is_event or said in (Hint.TIME, Hint.INTERVAL))


def is_speed(column: DataColumn) -> bool:
    return bool(SPEED_NAME.search(f"{column.name} {column.unit}")) and "/s" not in column.unit


def _is_none(time: str | None) -> bool:
    return time is not None and time.strip().lower() == "none"


def _candidates(
    columns: Sequence[DataColumn], rows: Rows, no_clock: bool, rate_hz: float | None
) -> tuple[Rows, _Candidates]:
    """Return the columns that may be clocks, and the rows in which they behave so.

    Where the rows of several series are mixed, only those of one need be in order.
    """
    is_event = [column.is_event for column in columns]
    filled = ~np.isnan(rows)
    counts = np.where(is_event, 0, filled.sum(axis=0))
    views = [rows]
    some = np.where(counts < counts.max(), counts, 0)
    if some.max() > MIN_SERIES_SHARE * len(rows):
        views.append(rows[filled[:, some.argmax()]])
    tried = []
    for view in views:
        tried.append((view, found := _Candidates()))
        for n in np.flatnonzero(np.logical_not(is_event)).tolist():
            _consider(found, n, columns, view, no_clock, rate_hz)
        if any(not clock.is_interval for clock in found.times):
            return view, found
    # What rises in the rows of several series alike, such as a count of samples, is their clock.
    shared = np.flatnonzero(counts == counts.max()).tolist()
    is_open = (
        views[1:] and not (no_clock or tried[0][1].counters) and len(shared) < len(columns) - 1
    )
    if is_open and all(is_ramp(view[:, n], strict=True) for n in shared):
        found.times, found.counters = [Clock(n, columns[n]) for n in shared], []
        return view, found
    return tried[0]


def _consider(
    found: _Candidates,
    n: int,
    columns: Sequence[DataColumn],
    rows: Rows,
    no_clock: bool,
    rate_hz: float | None,
) -> None:
    column, values = columns[n], rows[:, n]
    clock, said = Clock(n, column, unit=_unit(column)), hint(column.name, column.unit)
    if is_called_time(column):
        said = Hint.TIME
    elif said is Hint.NONE and found.times and not column.unit:
        names = column.name, found.times[0].column.name
        is_short = all(map(_SHORT_TIME_NAME.match, names))
        is_second = is_short or _keeps_pace(values, rows[:, found.times[0].field])
        said = Hint.MAYBE_TIME if is_second else said
    if _is_age(column, columns, values):
        found.ages.append(n)
    elif said in (Hint.TIME, Hint.INTERVAL):
        if said is Hint.TIME and is_ramp(values, strict=False):
            found.times.append(clock)
        elif _are_intervals(values, column, said):
            found.times.append(replace(clock, is_interval=True))
        else:
            found.unusable.append(n)
    elif no_clock or len(columns) == 1:
        return
    elif _is_clock(column, said, n, values):
        if said is Hint.MAYBE_INDEX or (said is Hint.NONE and _counts_by_one(values, rate_hz)):
            steps = clean_steps(values)
            stride = np.quantile(steps[steps > 0], STRIDE_QUANTILE, method="lower")
            found.counters.append(Clock(n, column, stride=float(stride)))
        else:
            found.times.append(clock)
    elif _DATE_PART.fullmatch(column.name) or (
        (said is Hint.MAYBE_INDEX or not column.name) and _counts_down(values)
    ):
        found.ignored.append(n)


def _keeps_pace(values: Values, times: Values) -> bool:
    """Tell a column that runs through the same times as a clock, whatever it is called."""
    values, times = values[~np.isnan(values)], times[~np.isnan(times)]
    if len(values) < MIN_ECHO_RISES or (values[1:] < values[:-1]).any():
        return False
    shared = min(values[-1], times.max()) - max(values[0], times.min())
    return bool(shared > MIN_SHARED_TIME * max(np.ptp(values), np.ptp(times)))


def _is_age(column: DataColumn, columns: Sequence[DataColumn], values: Values) -> bool:
    """Tell a time since the latest mark: it rises from row to row, and falls only to near zero.

    So does the wrapping clock of a sampled tacho, but that tacho then has a column too.
    """
    is_alone = not any(is_mark(other.name) for other in columns if other is not column)
    if not (is_mark(column.name) and (is_alone or _AGE_NAME.search(column.name))):
        return False
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    rises, falls = steps[steps > 0], np.flatnonzero(steps < 0)
    if len(rises) <= AGE_RISES * len(falls) or len(falls) < 2 or values.min() < 0:
        return False
    usual = np.median(rises)
    is_steady = mostly(np.abs(rises - usual) <= AGE_SPREAD * usual)
    return is_steady and mostly(values[falls + 1] <= GAP_STEPS * usual)


def _counts_down(values: Values) -> bool:
    """Tell the row numbers of a table that was turned over."""
    return len(values) > 2 and bool(np.mean(np.diff(values) == -1) > COUNTING_SHARE)


def _echoes(values: Values, times: Values, column: DataColumn) -> bool:
    """Tell a column that only repeats the time in some unit, such as a log's prefix."""
    both = ~np.isnan(values + times)
    own, theirs = np.diff(values[both]), np.diff(times[both])
    if is_mark(column.name) or (own < 0).any() or np.count_nonzero(own) < MIN_ECHO_RISES:
        return False
    decades = np.log10(own.sum() / theirs.sum()) if theirs.sum() > 0 else np.nan
    return bool(abs(10 ** (decades - np.rint(decades)) - 1) < RATE_TOLERANCE)


def _holds_marks(clock: Clock, rows: Rows) -> bool:
    """Tell a column that changes in few rows from a clock that runs beside a sampled tacho."""
    filled = np.flatnonzero(~np.isnan(rows[:, clock.field]))
    changes = np.count_nonzero(clock.steps(rows))
    return not clock.is_interval and bool(2 * changes <= filled[-1] - filled[0])


def _own_clocks(
    signals: Sequence[int],
    times: Sequence[Clock],
    best: Clock | None,
    rows: Rows,
) -> dict[int, Clock | None]:
    """Give each signal the clock that stands beside it, or the best."""
    shared: dict[int, Clock | None] = dict.fromkeys(signals, best)
    if best is None or best.is_interval:
        return shared
    clocks = dict(shared)
    stamps = [c if c.unit else replace(c, unit=best.unit) for c in times if not c.is_interval]
    alike = [clock for clock in stamps if _are_alike(clock, best, rows)]
    side = -1 if min(clock.field for clock in alike) < signals[0] else 1
    for n in signals:
        beside = [clock for clock in alike if (clock.field - n) * side > 0]
        nearest = min(beside, key=lambda clock: abs(clock.field - n), default=best)
        # Clocks with no signal between them are readings of one time.
        low, high = sorted((nearest.field, best.field))
        clocks[n] = nearest if any(low < other < high for other in signals) else best
    return clocks if len(set(clocks.values())) > 1 else shared


def _are_alike(clock: Clock, best: Clock, rows: Rows) -> bool:
    if clock.column.is_time_of_day != best.column.is_time_of_day:
        return False
    if clock == best or _unit(clock.column) == _unit(best.column) is not None:
        return True
    if _unit(clock.column) == _unit(best.column):
        own_step, best_step = (np.abs(c.steps(rows)).mean() for c in (clock, best))
        return bool(own_step < MAX_RATE_RATIO * best_step < MAX_RATE_RATIO**2 * own_step)
    own_s, best_s = (np.nanmin(rows[:, c.field]) * UNITS_S[c.unit or "s"] for c in (clock, best))
    return bool(abs(own_s - best_s) < MAX_OFFSET_S)


def _unit(column: DataColumn) -> str | None:
    if column.is_time_of_day:
        return None if column.is_clipped else "s"
    return time_unit(column.name, column.unit)


def _is_clock(column: DataColumn, said: Hint, field: int, values: Values) -> bool:
    """Tell whether a column whose heading is ambiguous is a clock."""
    if said is Hint.NONE and column.name and (field > 0 or known_unit(column.unit)):
        return False
    if said is Hint.MAYBE_INDEX and not _counts_rows(values):
        return False
    is_marks = said is Hint.MAYBE_TIME and is_mark(column.name)
    is_likely = said is Hint.MAYBE_TIME and field == 0 and _unit(column)
    return is_ramp(values, strict=not (is_likely or is_marks))


def _counts_rows(values: Values) -> bool:
    """Tell a row number from a count of something else, such as turns."""
    steps = clean_steps(values)
    return len(steps) > 0 and bool(np.mean((steps >= 1) & (steps % 1 == 0)) > COUNTING_SHARE)


def _counts_by_one(values: Values, rate_hz: float | None) -> bool:
    """Tell a counter from milliseconds at about 1 kHz, which also step by one."""
    steps = clean_steps(values)
    small = steps[(steps >= 0) & (steps <= MAX_SMALL_STEP)]
    if rate_hz and rate_hz < MILLISECONDS_SHOW_BELOW_HZ and small.any():
        misfit = abs(small.mean() * rate_hz / 1000 - 1)
        if misfit < min(RATE_TOLERANCE, (1 - rate_hz / 1000) / 2):
            return False
    return bool(
        np.mean(steps == 1) > UNIT_STEP_SHARE and np.mean(steps == 0) < MAX_STANDSTILL_SHARE
    )


def _are_intervals(values: Values, column: DataColumn, said: Hint) -> bool:
    values = values[np.isfinite(values)]
    if column.is_time_of_day or not len(values) or np.mean(values > 0) < POSITIVE_SHARE:
        return False
    if said is Hint.INTERVAL:
        return True
    low, usual, high = np.quantile(values, INTERVAL_QUANTILES)
    is_short = usual * SECONDS[_unit(column) or "us"] <= MAX_UNNAMED_INTERVAL_S
    return bool(is_short and 0 < high <= INTERVAL_SPREAD * low and (high > low or _unit(column)))


def _rank(clock: Clock, rows: Rows) -> tuple[bool, ...]:
    """Prefer the board's clock to the computer's, a fine one to a coarse one, a known unit."""
    steps = clock.steps(rows)
    stands_still = not len(steps) or bool(np.mean(steps == 0) > COARSE_SHARE)
    return stands_still, clock.column.is_time_of_day, clock.unit is None, clock.is_interval


def named_field(time: str, columns: Sequence[DataColumn]) -> int | None:
    """Return the field that `COLUMN` or `COLUMN:UNIT` names."""
    for wanted in (time.strip(), time.rpartition(":")[0].strip()):
        named = [n for n, c in enumerate(columns) if c.name.casefold() == wanted.casefold()]
        numbered = [n for n, c in enumerate(columns) if str(c.number) == wanted]
        if found := (wanted and named) or numbered:
            return found[0]
    return None


def _chosen(time: str, columns: Sequence[DataColumn], rows: Rows, name: str) -> Clock:
    wanted, colon, unit_text = (part.strip() for part in time.rpartition(":"))
    spelt = {"d": "d", "day": "d", "days": "d", "ticks": "ticks"}
    unit = spelt.get(unit_text.lower()) or known_unit(unit_text)
    if not colon or any(column.name == time.strip() for column in columns):
        wanted, unit = time.strip(), None
    elif unit not in UNITS_S:
        raise DaqError(
            Message(
                "{text!r} in {time} is not a unit of time. Use one of {units}, as in {time} 1:ms.",
                text=unit_text,
                units=", ".join(UNITS_S),
            )
        )
    if (field := named_field(time, columns)) is None:
        known = ", ".join(f"{c.number} {c.name}".strip() for c in columns)
        raise DaqError(
            Message(
                "{name} has no column {wanted!r} for {time}. Its columns are: {known}.",
                name=name,
                wanted=wanted,
                known=known,
            )
        )
    column = columns[field]
    is_interval = not is_ramp(rows[:, field], strict=False)
    if is_interval and not _are_intervals(rows[:, field], column, Hint.INTERVAL):
        raise DaqError(
            Message(
                "In {name}, {column} holds neither rising times nor intervals. Choose another "
                "column with {time}, or give {time} none and {rate_hz}.",
                name=name,
                column=str(column),
            )
        )
    return Clock(field, column, is_interval, unit or _unit(column))
