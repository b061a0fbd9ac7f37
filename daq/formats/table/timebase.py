"""Settle a table's sample rate from its clock, its header and the user's word."""

import math
from dataclasses import dataclass

import numpy as np

from daq.formats.table.cadence import Cadence
from daq.formats.table.layout import Column, Layout
from daq.formats.table.names import SECONDS
from daq.formats.table.roles import Clock, Roles
from daq.formats.table.rows import Rows
from daq.limits import check_rate
from daq.recording import RATE_TOLERANCE, RateUnknown, rates_disagree
from daq.source import Notice

# Fractions without a unit are seconds if that gives at least this rate. Were they milliseconds,
# the rate would be 100 kHz or more, and instruments that fast name their units.
MIN_BARE_SECONDS_RATE_HZ = 99.0
# Whole numbers without a unit are taken in the unit that gives a rate in this range. The range
# is narrower than the factor of 1000 between units, so at most one fits.
LOGGED_RATES_HZ = (90.0, 11_000.0)
# A serial line carries no more, and a slower stream would not have delivered its rows in time.
LIVE_RATES_HZ = (20.1, 20_000.0)
# The present, from 2001 to 2096, in seconds since 1970.
UNIX_TIME_S = (1e9, 4e9)
# Beyond this scatter of the intervals, interpolation visibly blurs tacho edges.
SEVERE_JITTER = 0.3


@dataclass(frozen=True)
class Timebase:
    rate_hz: float
    description: tuple[str, ...]
    warnings: tuple[Notice, ...]


def settle_rate(
    layout: Layout,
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
    own_hz, origin, warnings = stated_hz, "the header", []
    if clock and cadence:
        unit = clock.unit or _evident_unit(clock, cadence.step, rows, rate_hz or stated_hz)
        if unit is None and not rate_hz and not stated_hz:
            unit = _likely_unit(clock, cadence, rows, name, live)
            if unit != "s" and (not live or _counts_rows(cadence)):
                warnings.append(assumed_unit(clock.column, unit, cadence.step, name))
        if unit:
            own_hz = float(f"{1 / cadence.step / SECONDS[unit]:.6g}")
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
    lines = [f"rate from {'--rate' if rate_hz else origin}", *_describe(roles, cadence)]
    return Timebase(settled_hz, tuple(lines), tuple(warnings))


def _evident_unit(clock: Clock, step: float, rows: Rows, known_hz: float | None) -> str | None:
    """Return the unit that a rate known otherwise, or a count from 1970, points to."""
    size = float(np.nanmedian(rows[:, clock.field]))
    for unit in ("s", "ms", "us", "ns"):
        if known_hz and abs(known_hz * step * SECONDS[unit] - 1) <= RATE_TOLERANCE:
            return unit
        # A 32-bit count of microseconds passes through the same values as Unix seconds.
        if UNIX_TIME_S[0] < size * SECONDS[unit] < UNIX_TIME_S[1] and step * SECONDS[unit] < 0.1:
            return unit
    is_seconds = 1 / step >= MIN_BARE_SECONDS_RATE_HZ and not _is_whole(rows, clock)
    return "s" if is_seconds else None


def _is_whole(rows: Rows, clock: Clock) -> bool:
    values = rows[:, clock.field]
    return bool(np.mean(values[np.isfinite(values)] % 1 == 0) > 0.98)


def _counts_rows(cadence: Cadence) -> bool:
    return math.isclose(cadence.step, 1) and cadence.shows_one_lost_row


def _likely_unit(clock: Clock, cadence: Cadence, rows: Rows, name: str, live: bool) -> str:
    low_hz, high_hz = LIVE_RATES_HZ if live else LOGGED_RATES_HZ
    rates = {unit: 1 / cadence.step / SECONDS[unit] for unit in ("s", "ms", "us", "ns")}
    fitting = [unit for unit, rate in rates.items() if low_hz <= rate <= high_hz]
    if fitting and (live or (_is_whole(rows, clock) and not _counts_rows(cadence))):
        return fitting[0]
    nearest = sorted(rates, key=lambda unit: abs(math.log(rates[unit] / 1000)))[:2]
    key = _option_key(clock.column)
    choices = " or ".join(f"--time {key}:{unit} ({rates[unit]:.6g} Hz)" for unit in nearest)
    raise RateUnknown(
        f"In {name}, {clock.column} steps by {cadence.step:.6g} but does not say its unit. "
        f"Give {choices}, or the sample rate with --rate."
    )


def _option_key(column: Column) -> str:
    return column.name if column.name.isidentifier() else str(column.number)


def _no_clock(layout: Layout, roles: Roles, rows: Rows, name: str) -> str:
    message = f"{name} does not say its sample rate. Give it with --rate, in Hz."
    if column := roles.unusable_time or (roles.time and roles.time.column):
        return f"{message} Its {column} is of no use: the times do not rise, or too seldom."
    for suspect, unit, _ in suspected_clocks(layout, roles, rows):
        holds = "intervals" if unit == "us" else "milliseconds and not a row count"
        return f"{message} If {suspect} holds {holds}, give --time {_option_key(suspect)}:{unit}."
    return f"{message} If a column holds the time, name it with --time COLUMN:UNIT."


def suspected_clocks(layout: Layout, roles: Roles, rows: Rows) -> list[tuple[Column, str, float]]:
    """Return the unnamed columns that could be a clock, each with its unit and mean step.

    Their values cannot tell: milliseconds at 1 kHz look like a counter, and intervals like a
    sensor at rest.
    """
    suspects = []
    if roles.counter and not roles.counter.column.name:
        suspects.append((roles.counter.column, "ms", float(roles.counter.steps(rows).mean())))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) and len(roles.signals) > 1:
        low, usual, high = np.quantile(rows, (0.05, 0.5, 0.95), axis=0)
        for field in reversed(roles.signals):
            column = layout.columns[field]
            if not column.name and 50 <= high[field] <= 1.1 * low[field]:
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


def assumed_unit(column: Column, unit: str, step: float, name: str) -> Notice:
    """Return the warning that goes with a unit of time that nothing stated."""
    key = _option_key(column)
    return Notice(
        "time-unit",
        f"In {name}, {column} does not say its unit. It is taken as {unit}, which gives "
        f"{1 / step / SECONDS[unit]:.6g} Hz; the speed is wrong if that is. Confirm it "
        f"with --time {key}:{unit}, or give --rate.",
    )


def _header_disagrees(name: str, stated_hz: float, own_hz: float, origin: str) -> Notice:
    return Notice(
        "rate-mismatch",
        f"The header of {name} gives {stated_hz:g} Hz, but {origin} gives {own_hz:g} Hz, which "
        "is used. If the header is right, give --rate.",
    )


def _jittery(name: str, cadence: Cadence) -> Notice:
    return Notice(
        "jitter",
        f"The intervals between the samples of {name} scatter by {cadence.jitter:.0%}. They are "
        "resampled to an even rate, which blurs tacho edges. Sample on a timer if you can.",
    )
