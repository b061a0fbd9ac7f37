"""Settle a table's sample rate from its clock, its header and the user's word."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from daq.formats.rows.cadence import WHOLE_SHARE, Cadence
from daq.formats.rows.columns import DataColumn, Rows, Values
from daq.formats.rows.roles import UNITS_S, Clock, Roles
from daq.formats.setting_names import DATENUMS
from daq.limits import check_rate
from daq.messages import Message
from daq.recording import RATE_TOLERANCE, RateUnknown, rates_disagree
from daq.source import Notice

COUNTED_UNITS = ("s", "ms", "us", "ns")
# Fractions without a unit are seconds if that gives at least this rate. Were they milliseconds,
# the rate would be 100 kHz or more, and instruments that fast name their units.
MIN_UNITLESS_SECONDS_RATE_HZ = 99.0
# Whole numbers without a unit are taken in the unit that gives a rate in this range. The range
# is narrower than the factor of 1000 between units, so at most one fits.
LOGGED_RATES_HZ = (90.0, 11_000.0)
# A serial line carries no more, and a slower stream would not have delivered its rows in time.
LIVE_RATES_HZ = (20.1, 20_000.0)
# The present, from 2001 to 2096, in seconds since 1970.
UNIX_TIME_S = (1e9, 4e9)
# Beyond this scatter of the intervals, interpolation visibly blurs tacho edges.
SEVERE_JITTER = 0.3
# Stamps that more rows than this share can hide a stall that breaks the rhythm of a tacho.
MAX_SEEING_ROWS = 2
# A 32-bit count of microseconds passes through the same values as Unix seconds, but in steps that
# would then be longer than this.
MAX_UNIX_STEP_S = 0.9
# The present as a number of days, by the epochs of Excel, MATLAB and the Julian date. Were such
# values seconds, steps of under a second a day would be a rate of over 86 kHz.
DAY_NUMBERS = ((35_000, 73_000), DATENUMS, (2_451_000, 2_489_000))
# The present in ticks of 100 ns: of Windows since 1601, and of .NET since the year 1.
TICK_COUNTS = ((1.26e17, 1.56e17), (6.31e17, 6.61e17))
# Excel keeps a time without a date as a fraction of a day. It starts at least this many steps from
# zero, as an oscilloscope's seconds seldom do.
MIN_DAY_FRACTION_STEPS = 1e6
# Where the unit must be asked for, the two that give the rates nearest to this are suggested.
TYPICAL_RATE_HZ = 1000
# A column could hold intervals in microseconds if they give no more than 20 kHz, and all but its
# extremes lie within a tenth of each other.
MIN_INTERVAL_US, INTERVAL_SPREAD, INTERVAL_QUANTILES = 50, 1.1, (0.05, 0.5, 0.95)


class Headed(Protocol):
    @property
    def columns(self) -> tuple[DataColumn, ...]: ...
    @property
    def stated_rate_hz(self) -> float | None: ...


@dataclass(frozen=True)
class Timebase:
    rate_hz: float
    description: tuple[str, ...]
    warnings: tuple[Notice, ...]
    unit: str | None
    """That of the clock, as a key of `UNITS_S`."""
    unseen_gaps: Notice | None


def settle_rate(
    layout: Headed,
    roles: Roles,
    cadence: Cadence | None,
    rows: Rows,
    *,
    rate_hz: float | None,
    name: str,
    live: bool = False,
) -> Timebase:
    """Return the rate: `rate_hz` if given, else the time column's, else the header's."""
    clock, stated_hz = roles.time, layout.stated_rate_hz
    own_hz, origin, unit, warnings = stated_hz, "the header", None, []
    if clock and cadence:
        stamps = rows[np.isfinite(rows[:, clock.field]), clock.field]
        unit = clock.unit or _evident_unit(stamps, cadence.step, rate_hz or stated_hz)
        if unit is None and not rate_hz and not stated_hz:
            unit = _likely_unit(clock, cadence, stamps, name, live)
            if unit != "s" and (not live or unit in ("min", "d") or _steps_by_one(cadence)):
                warnings.append(assumed_unit(clock.column, unit, cadence.step, name))
        if unit:
            own_hz = float(f"{1 / cadence.step / UNITS_S[unit]:.6g}")
            origin = f"{clock.column} ({'intervals' if clock.is_interval else 'time'} in {unit})"
            if stated_hz and not rate_hz and rates_disagree(stated_hz, own_hz, origin):
                warnings.append(_header_disagrees(name, stated_hz, own_hz, origin))
    if rate_hz and own_hz and (mismatch := rates_disagree(rate_hz, own_hz, f"{origin} of {name}")):
        warnings.append(mismatch)
    settled_hz = rate_hz or own_hz
    if settled_hz is None:
        raise RateUnknown(_no_clock(layout, roles, rows, name))
    check_rate(settled_hz, name=name)
    if cadence and cadence.jitter > SEVERE_JITTER:
        warnings.append(_jittery(name, cadence))
    if roles.unusable_time and not clock and _is_shuffled(layout, roles.unusable_time, rows):
        warnings.append(_out_of_order(roles.unusable_time, name))
    rate_line = Message("rate from {rate_hz}") if rate_hz else f"rate from {origin}"
    is_blind = cadence.burst_rows > MAX_SEEING_ROWS if cadence else not stated_hz
    unseen = _unseen_gaps(name, cadence) if is_blind else None
    if unseen and cadence and cadence.has_stalls:
        warnings.append(unseen)
    description = rate_line, *_describe(roles, cadence)
    return Timebase(settled_hz, description, tuple(warnings), unit, unseen)


def _evident_unit(stamps: Values, step: float, known_hz: float | None) -> str | None:
    """Return the unit that a rate known otherwise, or a count from a usual epoch, points to."""
    size = float(np.median(stamps))
    for unit in (*COUNTED_UNITS, "min", "d"):
        if known_hz and abs(known_hz * step * UNITS_S[unit] - 1) <= RATE_TOLERANCE:
            return unit
    for unit in COUNTED_UNITS:
        is_present = UNIX_TIME_S[0] < size * UNITS_S[unit] < UNIX_TIME_S[1]
        if is_present and step * UNITS_S[unit] < MAX_UNIX_STEP_S:
            return unit
    if any(low < size < high for low, high in TICK_COUNTS):
        return "ticks"
    if step * UNITS_S["d"] < MAX_UNIX_STEP_S and any(a < size < b for a, b in DAY_NUMBERS):
        return "d"
    is_seconds = 1 / step >= MIN_UNITLESS_SECONDS_RATE_HZ and not _are_counts(stamps)
    return "s" if is_seconds and not _is_day_fraction(size, step) else None


def _is_day_fraction(size: float, step: float) -> bool:
    rate_hz = 1 / step / UNITS_S["d"]
    return (
        MIN_DAY_FRACTION_STEPS * step < size < 1 and LIVE_RATES_HZ[0] < rate_hz < LIVE_RATES_HZ[1]
    )


def _is_shuffled(layout: Headed, column: DataColumn, rows: Rows) -> bool:
    return bool((np.diff(rows[:, layout.columns.index(column)]) < 0).any())


def _are_counts(stamps: Values) -> bool:
    return bool(np.mean(stamps % 1 == 0) > WHOLE_SHARE)


def _steps_by_one(cadence: Cadence) -> bool:
    return math.isclose(cadence.step, 1) and cadence.shows_one_lost_row


def _likely_unit(clock: Clock, cadence: Cadence, stamps: Values, name: str, live: bool) -> str:
    if clock.column.is_clipped:
        return "min"
    if _is_day_fraction(float(np.median(stamps)), cadence.step):
        return "d"
    low_hz, high_hz = LIVE_RATES_HZ if live else LOGGED_RATES_HZ
    rates = {unit: 1 / cadence.step / UNITS_S[unit] for unit in COUNTED_UNITS}
    fitting = [unit for unit, rate in rates.items() if low_hz <= rate <= high_hz]
    if fitting and (live or (_are_counts(stamps) and not _steps_by_one(cadence))):
        return fitting[0]
    nearest = sorted(rates, key=lambda unit: abs(math.log(rates[unit] / TYPICAL_RATE_HZ)))[:2]
    key = _time_key(clock.column)
    first, second = (
        Message("{time} {key}:{unit} ({hz:.6g} Hz)", key=key, unit=unit, hz=rates[unit])
        for unit in nearest
    )
    raise RateUnknown(
        Message(
            "In {name}, {column} steps by {step:.6g} but does not say its unit. Give {first} or "
            "{second}, or the sample rate with {rate_hz}.",
            name=name,
            column=str(clock.column),
            step=cadence.step,
            first=first,
            second=second,
        )
    )


def _time_key(column: DataColumn) -> str:
    return column.name if column.name.isidentifier() else str(column.number)


def _no_clock(layout: Headed, roles: Roles, rows: Rows, name: str) -> str:
    return Message(
        "{name} does not say its sample rate. Give it with {rate_hz}, in Hz. {advice}",
        name=name,
        advice=_clock_advice(layout, roles, rows),
    )


def _clock_advice(layout: Headed, roles: Roles, rows: Rows) -> str:
    if column := roles.unusable_time or (roles.time and roles.time.column):
        return f"Its {column} is of no use: the times do not rise, or too seldom."
    for suspect, unit, _ in suspected_clocks(layout, roles, rows):
        return Message(
            "If {column} holds {holds}, give {time} {key}:{unit}.",
            column=str(suspect),
            holds="intervals" if unit == "us" else "milliseconds and not a row count",
            key=_time_key(suspect),
            unit=unit,
        )
    return Message("If a column holds the time, name it with {time} COLUMN:UNIT.")


def suspected_clocks(
    layout: Headed, roles: Roles, rows: Rows
) -> list[tuple[DataColumn, str, float]]:
    """Return the unnamed columns that could be a clock, each with its unit and mean step.

    Their values cannot tell: milliseconds at 1 kHz look like a counter, and intervals like a
    sensor at rest.
    """
    suspects = []
    if roles.counter and not roles.counter.column.name:
        suspects.append((roles.counter.column, "ms", float(roles.counter.steps(rows).mean())))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) and len(roles.signals) > 1:
        low, usual, high = np.quantile(rows, INTERVAL_QUANTILES, axis=0)
        for field in reversed(roles.signals):
            column = layout.columns[field]
            if not column.name and MIN_INTERVAL_US <= high[field] <= INTERVAL_SPREAD * low[field]:
                suspects.append((column, "us", float(usual[field])))
    return suspects


def _describe(roles: Roles, cadence: Cadence | None) -> list[str]:
    lines = []
    if roles.counter:
        lines.append(f"{roles.counter.column} counts the rows")
    if cadence and cadence.is_uneven:
        lines.append(f"intervals scatter by {cadence.jitter:.0%}: resampled to an even rate")
    elif cadence and not cadence.shows_one_lost_row:
        lines.append("the times are too coarse to show a single lost row")
    return lines


def assumed_unit(column: DataColumn, unit: str, step: float, name: str) -> Notice:
    """Return the warning that goes with a unit of time that nothing stated."""
    return Notice(
        "time-unit",
        Message(
            "In {name}, {column} does not say its unit. It is taken as {unit}, which gives "
            "{hz:.6g} Hz; the speed is wrong if that is. Confirm it with {time} {key}:{unit}, or "
            "give {rate_hz}.",
            name=name,
            column=str(column),
            unit=unit,
            hz=1 / step / UNITS_S[unit],
            key=_time_key(column),
        ),
    )


def _header_disagrees(name: str, stated_hz: float, own_hz: float, origin: str) -> Notice:
    return Notice(
        "rate-mismatch",
        Message(
            "The header of {name} gives {stated_hz:g} Hz, but {origin} gives {own_hz:g} Hz, which "
            "is used. If the header is right, give {rate_hz}.",
            name=name,
            stated_hz=stated_hz,
            origin=origin,
            own_hz=own_hz,
        ),
    )


def _out_of_order(column: DataColumn, name: str) -> Notice:
    return Notice(
        "row-order",
        f"In {name}, {column} neither rises nor falls, so the rows are read in the order in which "
        "they stand. If they were sorted by another column, sort them by time and save again.",
    )


def _unseen_gaps(name: str, cadence: Cadence | None) -> Notice:
    clock = "its times are too coarse" if cadence else "has no times"
    said = (
        f"{name} may have lost samples, as when a logger stalls, and {clock} to show where. That "
        "looks like a faulty tacho or an unsteady rotor, and the speed may be wrong. Log the time "
        "of each sample in microseconds."
    )
    advised = Message(
        "{said} For this log, give the logger's rate between stalls with {rate_hz}.", said=said
    )
    return Notice("unseen-gaps", advised if cadence else said)


def _jittery(name: str, cadence: Cadence) -> Notice:
    return Notice(
        "jitter",
        f"The intervals between the samples of {name} scatter by {cadence.jitter:.0%}. They are "
        "resampled to an even rate, which blurs tacho edges. Sample on a timer if you can.",
    )
