"""Sort a table's signals into series: columns that are sampled together, by one clock.

A plain table is one series. Long form, a clock for each channel and tacho marks on lines of
their own make several, which `timeline` brings onto one grid.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from daq.formats.rows.cadence import Cadence
from daq.formats.rows.columns import DataColumn, Rows, Values, mostly
from daq.formats.rows.names import is_mark
from daq.formats.rows.roles import Clock, Roles, is_speed

# `Series.select` adds two columns: a row's place among the series' own rows, and among all.
COUNT, NUMBER = -2, -1
ROW_CLOCK = Clock(NUMBER, DataColumn(0, "row", ""))
# Columns that are filled together in more than this share of their rows are one series.
TOGETHER = 0.6
# A column is sparse if it is filled less often than this, against the fullest.
SPARSE = 0.95
# A tacho's levels alternate in this share of its cells; its count of turns rises in the second.
ALTERNATING, COUNTING = 0.9, 0.6
# So many values of each column show what kind it is.
HEAD_VALUES = 2048
# What loggers write into a cell for "seen": one, the supply's volts, or a converter's top.
MARK_VALUES = (1, 3.3, 5, 255, 1023, 4095)
# A slow reading that its name does not give away mostly repeats, within this share of its level.
STEADY_RANGE = 0.05
_SLOW_NAME = re.compile(r"°|(?<![a-z])(te?mp|v?batt|humid|pressure|baro|gps|rssi|status)", re.I)


@dataclass(frozen=True)
class Age:
    """How a column of the time since the latest tacho mark gives that mark's time."""

    worth: float
    """That of one count, in the unit of the rows' clock."""
    offset: float
    fresh: float
    """Up to this value, the mark has only just passed."""


@dataclass(frozen=True)
class Series:
    fields: tuple[int, ...]
    time: Clock | None
    counter: Clock | None = None
    others: tuple[int, ...] = ()
    """A row that fills only these fields is another series', and is not missed here."""
    cadence: Cadence | None = None
    scale: float = 1.0
    """The worth of this clock's unit in that of the main series."""
    offset: float = 0.0
    """What its times lack, in the unit of the main series."""
    leading: float | None = None
    """Of tacho marks at both edges, the value that opens a pulse."""
    age: Age | None = None
    is_apart: bool = False
    """Its rows need not lie near those of the main series that have the same times."""

    def select(self, rows: Rows, number: int, count: int = 0) -> Rows:
        """Return its own among `rows`, which start at row `number`, after `count` of its own."""
        numbers = np.arange(number, number + len(rows), dtype=np.float64)
        if self.others:
            is_empty = np.isnan(rows)
            own = ~is_empty[:, self.fields].all(axis=1) | is_empty[:, self.others].all(axis=1)
            rows, numbers = rows[own], numbers[own]
        # Column by column in memory, as nearly all later work goes.
        selected = np.empty((len(rows), rows.shape[1] + 2), order="F")
        selected[:, :COUNT], selected[:, NUMBER] = rows, numbers
        selected[:, COUNT] = np.arange(count, count + len(rows), dtype=np.float64)
        return selected


class Census:
    """Which cells are filled, over all the rows."""

    def __init__(self, chunks: Iterable[Rows], width: int) -> None:
        self.together = np.zeros((width, width))
        self.first, self.last = np.full(width, np.inf), np.full(width, -np.inf)
        self.heads: list[Values] = [np.empty(0)] * width
        self.starts, self.broken = [0], 0
        in_chunks = []
        for rows in chunks:
            start, is_full = self.starts[-1], not np.isnan(rows.min())
            self.starts.append(start + len(rows))
            if is_full:
                self.together += len(rows)
                seen, first, last = np.ones(width, np.bool_), start, start + len(rows) - 1
            else:
                filled = ~np.isnan(rows)
                self.together += filled.T.astype(np.float32) @ filled.astype(np.float32)
                self.broken += int(np.sum(~filled.any(axis=1)))
                seen, first = np.asarray(filled.any(axis=0)), start + filled.argmax(axis=0)
                last = start + len(rows) - 1 - filled[::-1].argmax(axis=0)
            in_chunks.append(seen)
            self.first = np.minimum(self.first, np.where(seen, first, np.inf))
            self.last = np.where(seen, last, self.last)
            for n, head in enumerate(self.heads):
                if len(head) < HEAD_VALUES:
                    self.heads[n] = np.append(head, rows[~np.isnan(rows[:, n]), n][:HEAD_VALUES])
        self.counts, self.in_chunks = self.together.diagonal(), np.array(in_chunks)
        self.is_full = bool((self.counts == self.starts[-1]).all())

    def follow_each_other(self, one: int, other: int) -> bool:
        """Tell whether all of one column's cells precede the other's, as when sorted by name."""
        is_parted = self.last[one] < self.first[other] or self.last[other] < self.first[one]
        return bool(is_parted and min(self.counts[one], self.counts[other]) > 1)


@dataclass
class Signals:
    """What each signal's cells are."""

    sampled: list[list[int]] = field(default_factory=list)
    """Groups of fields, the fullest first."""
    marks: list[int] = field(default_factory=list)
    """Tacho marks with times of their own."""
    flags: list[int] = field(default_factory=list)
    """Filled while the mark is seen, so that an empty cell is 0."""
    held: list[int] = field(default_factory=list)
    """Filled when there is news, and valid until the next."""
    slow: list[int] = field(default_factory=list)
    """Temperatures and the like, which are left out."""


def sort_signals(columns: Sequence[DataColumn], roles: Roles, census: Census) -> Signals:
    found, counts, together = Signals(), census.counts, census.together
    signals = sorted(
        roles.signals, key=lambda n: (columns[n].is_event or n in roles.ages, -counts[n])
    )
    lead = signals[0]
    for n in signals:
        column, values = columns[n], census.heads[n]
        heading, clock = f"{column.name} {column.unit}", roles.clocks[n]
        is_sparse = counts[n] < SPARSE * counts[lead]
        is_beside = clock == roles.clocks[lead] and together[n, lead] >= TOGETHER * counts[n]
        if n in roles.ages or (n != lead and clock and clock.field == n):
            found.marks.append(n)
        elif n != lead and (column.is_event or (is_sparse and _are_marks(column, values))):
            in_rows = found.held if are_levels(values) else found.flags
            is_timed = not is_beside or (column.is_event and not counts[n])
            (found.marks if is_timed else in_rows).append(n)
        elif n != lead and (not counts[n] or (is_sparse and _SLOW_NAME.search(heading))):
            found.slow.append(n)
        elif (
            is_speed(column)
            and together[n, lead] < counts[lead]
            and clock == roles.clocks[lead]
            and not census.follow_each_other(n, lead)
        ):
            found.held.append(n)
        elif counts[n] < TOGETHER * counts[lead] and _is_steady(values) and not is_speed(column):
            found.slow.append(n)
        else:
            for group in found.sampled:
                is_joined = together[n, group[0]] > TOGETHER * counts[group[0]]
                if is_joined and clock == roles.clocks[group[0]]:
                    group.append(n)
                    break
            else:
                found.sampled.append([n])
    return found


def are_levels(values: Values) -> bool:
    """Tell whether a tacho's cells give each change between two levels, not each mark."""
    return len(np.unique(values)) == 2 and bool(np.mean(np.diff(values) != 0) > ALTERNATING)


def _are_marks(column: DataColumn, values: Values) -> bool:
    steps = np.diff(values)
    if is_mark(column.name) and not is_speed(column):
        return not steps.any() or are_levels(values) or bool(np.mean(steps == 1) > COUNTING)
    is_constant = len(values) > 0 and not steps.any() and values[0] in MARK_VALUES
    return is_constant and not _SLOW_NAME.search(column.name)


def _is_steady(values: Values) -> bool:
    return bool(not mostly(np.diff(values)) and np.ptp(values) <= STEADY_RANGE * abs(values[0]))
