"""Tell the clock columns of a table from its signals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.formats.table.cadence import Values, clean_steps, is_ramp
from daq.formats.table.layout import DataColumn
from daq.formats.table.names import SECONDS, Hint, hint, known_unit, time_unit
from daq.formats.table.rows import Rows
from daq.limits import check_channels
from daq.messages import Message
from daq.recording import RATE_TOLERANCE
from daq.source import Channel, DaqError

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
    channels: tuple[Channel, ...]
    time: Clock | None
    counter: Clock | None
    unusable_time: DataColumn | None
    """A column that is called time but does not behave like it."""


def assign_roles(
    columns: Sequence[DataColumn], rows: Rows, *, time: str | None, rate_hz: float | None, name: str
) -> Roles:
    """Give each column its role, from its heading and its values in the first `rows`.

    `time` is the user's choice: `COLUMN`, `COLUMN:UNIT` or `none`. `rate_hz` is the rate, if
    that is known otherwise.
    """
    no_clock = time is not None and time.strip().lower() == "none"
    chosen = None if time is None or no_clock else _chosen(time, columns, rows, name)
    times: list[Clock] = []
    counters: list[Clock] = []
    unusable: list[int] = []
    for field, column in enumerate(columns):
        values, unit = rows[:, field], _unit(column)
        said = Hint.TIME if column.is_time_of_day else hint(column.name, column.unit)
        if said in (Hint.TIME, Hint.INTERVAL):
            if said is Hint.TIME and is_ramp(values, strict=False):
                times.append(Clock(field, column, unit=unit))
            elif _are_intervals(values, column, said):
                times.append(Clock(field, column, is_interval=True, unit=unit))
            else:
                unusable.append(field)
        elif not no_clock and len(columns) > 1 and _is_clock(column, said, field, values):
            if said is Hint.MAYBE_INDEX or (said is Hint.NONE and _counts_by_one(values, rate_hz)):
                steps = clean_steps(values)
                stride = np.quantile(steps[steps > 0], STRIDE_QUANTILE, method="lower")
                counters.append(Clock(field, column, stride=float(stride)))
            else:
                times.append(Clock(field, column, unit=unit))
    taken = {clock.field for clock in (*times, *counters, chosen) if clock} | {*unusable}
    signals = tuple(field for field in range(len(columns)) if field not in taken)
    if not signals:
        raise DaqError(
            Message(
                "{name} has a time or index column but no signal. Export the channels as well, or "
                "use {time} none if that column is a signal.",
                name=name,
            )
        )
    check_channels(len(signals), name=name)
    channels = _channels([columns[field] for field in signals])
    if no_clock:
        return Roles(signals, channels, None, None, None)
    best = chosen or min(times, key=lambda clock: _rank(clock, rows), default=None)
    counter = next((c for c in counters if not best or c.field != best.field), None)
    return Roles(signals, channels, best, counter, columns[unusable[0]] if unusable else None)


def _unit(column: DataColumn) -> str | None:
    return "s" if column.is_time_of_day else time_unit(column.name, column.unit)


def _is_clock(column: DataColumn, said: Hint, field: int, values: Values) -> bool:
    """Tell whether a column whose heading is ambiguous is a clock."""
    if said is Hint.NONE and column.name and (field > 0 or known_unit(column.unit)):
        return False
    if said is Hint.MAYBE_INDEX and not _counts_rows(values):
        return False
    return is_ramp(values, strict=not (said is Hint.MAYBE_TIME and field == 0 and _unit(column)))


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


def _chosen(time: str, columns: Sequence[DataColumn], rows: Rows, name: str) -> Clock:
    wanted, colon, unit_text = (part.strip() for part in time.rpartition(":"))
    unit = known_unit(unit_text) if colon else None
    if not colon or any(column.name == time.strip() for column in columns):
        wanted, unit = time.strip(), None
    elif unit not in SECONDS:
        raise DaqError(
            Message(
                "{text!r} in {time} is not a unit of time. Use one of {units}, as in {time} 1:ms.",
                text=unit_text,
                units=", ".join(SECONDS),
            )
        )
    named = [n for n, column in enumerate(columns) if column.name.casefold() == wanted.casefold()]
    found = (wanted and named) or [n for n, c in enumerate(columns) if str(c.number) == wanted]
    if not found:
        known = ", ".join(f"{c.number} {c.name}".strip() for c in columns)
        raise DaqError(
            Message(
                "{name} has no column {wanted!r} for {time}. Its columns are: {known}.",
                name=name,
                wanted=wanted,
                known=known,
            )
        )
    field, column = found[0], columns[found[0]]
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


def _channels(columns: Sequence[DataColumn]) -> tuple[Channel, ...]:
    channels: dict[str, Channel] = {}
    for number, column in enumerate(columns, start=1):
        name = column.name or str(number)
        while name.casefold() in channels:
            name += f"_{number}"
        channels[name.casefold()] = Channel(name, column.unit)
    return tuple(channels.values())
