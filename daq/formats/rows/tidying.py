"""Mend what loggers do to rows: mark a failed reading, garble a cell, wrap, repeat or come late."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from daq.formats.rows.cadence import GAP_STEPS, is_clock, is_outlier, is_ramp
from daq.formats.rows.columns import DataColumn, Rows, Values, mostly
from daq.formats.rows.names import is_mark
from daq.formats.rows.roles import is_called_time, is_of_times, named_field
from daq.formats.rows.signedness import Word, meant_word
from daq.source import Notice

# New rows are judged beside so many earlier ones: four turns of any rotor that a sketch can log.
CONTEXT_ROWS = 4096
# What loggers write for "no value". A failed read of an I²C sensor gives -1, among its counts.
FAILED_READ = -1
SENTINELS = {FAILED_READ, -999, -9999, -99999, 9999, 99999}
# A sentinel fills no more than this share of a column, beside so many other values, and lies
# outside their range by this share of it.
MAX_SENTINEL_SHARE, MIN_VALUES, CLEARANCE = 0.3, 16, 0.25
# Values may first wrap when the rotor starts. In a few new rows, it takes a jump this large.
LATE_JUMP = 2**15
# A cell that gained a digit or lost its point is this many times as large as any that lasts for
# two rows, and lies so many times their range outside it. A lesser one hardly moves the 1×.
WILD_SIZE, WILD_RANGES = 5, 10
# A converter's full scale is up to this many times the level of a sensor at rest.
FULL_SCALE_LEVELS = 3
# A hammer's blow on a signal about zero can last one row too, but it keeps its decimals. It lies
# within so many times the room that the other values take.
BLOW_RANGES = 50
# Two rows running are garbled in no more than this share of all.
GARBLED_PAIRS = 0.002
# What is not wild beside so few rows is not wild beside all.
GLANCE_ROWS = 256
# Beside no more values than these, as in a column of flags, any pulse is far out.
MIN_LEVELS = 2
# So many lone values are a tacho's pulses or a rub, if their spacings mostly agree to this share.
MIN_PULSES, PULSE_SPREAD = 4, 0.3
# Where more rows than this repeat another, the clock is coarse and the signal at rest.
MAX_REPEATED_SHARE = 0.4
# A packet of rows comes no later than this many rows. A longer fall is a wrap or a restart.
MAX_LATE_ROWS = 1000
# Once sorted, such rows have no step that is shorter than the usual one by this share.
SORTED_SPREAD = 0.25


class Tidier:
    """Mends a stream of rows, in pieces of any size. `notes` and `warnings` say what it did.

    `time` is the user's choice of clock. After a hole in the times, up to `late_rows` wait for the
    packet that would fill it.
    """

    def __init__(
        self, columns: Sequence[DataColumn], time: str | None, late_rows: int = MAX_LATE_ROWS
    ) -> None:
        self._columns, self._late_rows = columns, late_rows
        named = named_field(time or "", columns)
        called = (n for n, column in enumerate(columns) if is_called_time(column))
        self._clock = next(called, 0) if named is None else named
        self._signals = [n for n, c in enumerate(columns) if n != named and not is_of_times(c)]
        self._sensors = {n for n, column in enumerate(columns) if not is_mark(column.name)}
        self._may_be_tacho = len(self._sensors) == len(columns)
        """No column is named as the tacho, so any may be it."""
        self._recent: Rows = np.empty((0, len(columns)))
        self._given = 0
        """So many of the recent rows were given out. The others wait."""
        self._words: dict[int, Word] = {}
        self._ended: set[int] = set()
        self._wild: dict[int, float] = {}
        self.notes: dict[str, None] = {}

    def feed(self, new: Rows, *, final: bool = False) -> Rows:
        rows = np.empty((len(self._recent) + len(new), len(self._columns)), order="F")
        np.concatenate((self._recent, new), out=rows)
        self._blank_padding(rows)
        rows, first = self._in_order(rows), self._given
        stop = len(rows) if final else max(self._settled(rows[:, self._clock]), first)
        self._recent = rows[max(stop - CONTEXT_ROWS, 0) :].copy("F")
        self._given = min(stop, CONTEXT_ROWS)
        for n, values in enumerate(rows.T if stop > first else ()):
            ends = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
            if n in self._sensors and not SENTINELS.isdisjoint(ends):
                self._blank_sentinels(n, values)
            if n in self._signals:
                self._unwrap(n, values, is_due=stop > 2 * first or ends[1] - ends[0] > LATE_JUMP)
                self._blank_wild(n, rows, max(ends, key=abs), range(first, stop))
        return rows[first:stop]

    def as_meant(self, rows: Rows) -> Rows:
        """Mend, in place, rows that were given out before their values were seen to wrap."""
        for n, word in self._words.items():
            rows[:, n] = word.read(rows[:, n])
        return rows

    def warnings(self, name: str) -> tuple[Notice, ...]:
        doubts = {}
        if wrapped := " and ".join(str(self._columns[n]) for n in sorted(self._words)):
            doubts["wrapped-values"] = (
                f"In {name}, the values of {wrapped} wrap from one end of their range to the "
                "other, as signed numbers do when printed unsigned, or the reverse. They are read "
                "as meant. Print them in the sensor's own type, such as int16_t."
            )
        if wild := " and ".join(f"{x:g} in {self._columns[n]}" for n, x in self._wild.items()):
            doubts["wild-values"] = (
                f"In {name}, single values lie far beyond all others, such as {wild}. They are "
                "taken as garbled, and count as lost samples. If they are many, check the cable "
                "or lower the baud rate."
            )
        return tuple(Notice(code, message) for code, message in doubts.items())

    def _blank_padding(self, rows: Rows) -> None:
        """Empty the zeros that fill up a clock which has ended, and the signals after it."""
        if len(rows) < MIN_VALUES or np.count_nonzero(rows[-1] == 0) < 2:
            return
        is_zero = ~np.nan_to_num(rows[-MIN_VALUES:]).any(axis=0) & (rows[-1] == 0)
        for n in np.flatnonzero(is_zero[:-1] & is_zero[1:]).tolist():
            end = np.flatnonzero(np.nan_to_num(rows[:, n])).max(initial=-1) + 1
            stamps = rows[:end, n]
            if n in self._ended or (mostly(np.diff(stamps) > 0) and is_ramp(stamps, strict=True)):
                self._ended.add(n)
                width = np.append(np.nan_to_num(rows[end:, n:]).any(axis=0), True).argmax()
                rows[end:, n : n + width] = np.nan

    def _in_order(self, rows: Rows) -> Rows:
        """Sort late rows in and drop repeated ones, if the clock is then even.

        It is not after jitter, wraps or garbling. Rows without a stamp keep their places.
        """
        stamps = rows[:, self._clock]
        if rows.shape[1] < 2 or (stamps[1:] > stamps[:-1]).all():
            return rows
        places = np.flatnonzero(~np.isnan(stamps))
        if not (way := _way(stamps := stamps[places])):
            return rows
        steps, order = np.diff(stamps := way * stamps), np.argsort(stamps, kind="stable")
        tidy, order = np.diff(stamps[order]), places[order]
        twins = np.flatnonzero(tidy == 0)
        is_rare = len(twins) < MAX_REPEATED_SHARE * len(order)
        if not (is_rare and np.array_equal(rows[order[twins]], rows[order[twins + 1]])):
            return rows
        kept = np.delete(np.arange(len(rows)), order[twins + 1])
        if steps.min() < 0:
            usual, order = np.median(np.abs(steps)), np.delete(order, twins + 1)
            is_even = tidy[tidy > 0].min() > (1 - SORTED_SPREAD) * usual
            is_late = steps.min() > -self._late_rows * usual
            fills_holes = tidy.sum() < steps.clip(0).sum() - usual / 2
            if not (is_even and is_late and fills_holes) or is_outlier(stamps)[stamps.argmax()]:
                return rows
            kept[np.isin(kept, order)] = order
        if not np.array_equal(kept[: self._given], np.arange(self._given)):
            return rows
        if (np.diff(kept) < 0).any():
            self.notes["rows that came out of order are sorted by their times"] = None
        if len(twins):
            self.notes["rows that repeat another, time and all, are left out"] = None
        return np.asfortranarray(rows[kept])

    def _settled(self, stamps: Values) -> int:
        """Count the rows that later ones cannot change. It takes the next to show a wild value."""
        steps = np.diff(stamps[-self._late_rows - 1 :])
        if mostly(steps < 0) and is_clock(stamps[-self._late_rows :]):
            return len(stamps) - len(steps)
        usual = np.sort(steps)[len(steps) // 2] if mostly(steps > 0) else np.inf
        holes = np.flatnonzero(steps > GAP_STEPS * usual)
        return len(stamps) - int(len(steps) - holes[0] if len(holes) else 1)

    def _blank_sentinels(self, n: int, values: Values) -> None:
        for find in (np.fmin, np.fmax):
            while (end := find.reduce(values)) in SENTINELS and _is_sentinel(end, values):
                if self._may_be_tacho and _is_pulse_level(end, values):
                    break
                values[values == end] = np.nan
                self.notes[f"{end:g} in {self._columns[n]} is a missing value"] = None

    def _unwrap(self, n: int, values: Values, *, is_due: bool) -> None:
        is_open = is_due and n in self._sensors and n not in self._words
        if is_open and (word := meant_word(values)) and not is_clock(values):
            self._words[n] = word
        if n in self._words:
            values[:] = self._words[n].read(values)

    def _blank_wild(self, n: int, rows: Rows, peak: float, fresh: range) -> None:
        values = rows[:, n]
        start = max(int(np.argmax(values == peak)) - GLANCE_ROWS // 2, 0)
        low, high = _sound_range(values[start : start + GLANCE_ROWS], WILD_RANGES, WILD_SIZE)
        # A tacho's first narrow pulses are lone values too.
        if low <= peak <= high or (n not in self._sensors and 2 * len(values) < CONTEXT_ROWS):
            return
        # So are those of an unnamed one, which lie within the range of the converter.
        others = (rows[-GLANCE_ROWS:, other] for other in self._signals if other != n)
        levels = (np.median(np.nan_to_num(each)) for each in others if not is_clock(each))
        if self._may_be_tacho and 0 < peak <= FULL_SCALE_LEVELS * max(levels, default=0):
            return
        places = np.flatnonzero(~np.isnan(values))
        wild = places[_garbled(values[places])]
        if len(wild := wild[(wild >= fresh.start) & (wild < fresh.stop)]):
            self._wild.setdefault(n, float(values[wild[0]]))
            values[wild] = np.nan


def _way(stamps: Values) -> int:
    """Return 1 or -1 for stamps that rise or fall on the whole, and 0 if they mostly do neither."""
    if 2 * abs(np.sign(np.diff(stamps)).sum()) <= len(stamps):
        return 0
    quarter = len(stamps) // 4
    return int(np.sign(stamps[-1 - quarter] - stamps[quarter]))


def _is_sentinel(sentinel: float, values: Values) -> bool:
    if sentinel == FAILED_READ and (values[:GLANCE_ROWS] % 1 > 0).any():
        return False
    values = values[~np.isnan(values)]
    others = values[values != sentinel]
    if len(others) < (1 - MAX_SENTINEL_SHARE) * len(values):
        return False
    outside = max(others.min() - sentinel, sentinel - others.max())
    return bool(outside > CLEARANCE * np.ptp(others)) and len(np.unique(others)) >= MIN_VALUES


def _is_pulse_level(level: float, values: Values) -> bool:
    """Tell whether a value recurs evenly, with only noise between, which changes at every row."""
    rest = values[~np.isnan(values) & (values != level)]
    return bool(np.diff(rest).std() > rest.std()) and _are_pulses(np.flatnonzero(values == level))


def _sound_range(values: Values, ranges: float, size: float = 0) -> tuple[float, float]:
    """Return the range of the values that last for two rows, widened by so many `ranges` and to
    so many times their `size`."""
    if len(values := values[~np.isnan(values)]) < MIN_VALUES:
        return np.nan, np.nan
    pairs, spare = (values[1:], values[:-1]), int(GARBLED_PAIRS * len(values))
    low = float(np.partition(np.maximum(*pairs), spare)[spare])
    high = float(np.partition(np.minimum(*pairs), -1 - spare)[-1 - spare])
    room, reach = ranges * abs(high - low), size * max(-low, high)
    return (min(low - room, -reach), max(high + room, reach)) if size else (low - room, high + room)


def _are_pulses(places: NDArray[np.intp]) -> bool:
    """Tell whether these rows come in runs that recur evenly."""
    spacings = np.diff(places[np.diff(places, prepend=-2) > 1])
    is_even = mostly(np.abs(np.diff(spacings)) <= PULSE_SPREAD * spacings[1:])
    return is_even and len(spacings) + 1 >= MIN_PULSES


def _garbled(values: Values) -> NDArray[np.intp]:
    """Return where lone values lie far out. A knock rings on, and pulses recur evenly."""
    low, high = _sound_range(values, WILD_RANGES, WILD_SIZE)
    far = np.flatnonzero((values < low) | (values > high))
    if not len(far) or _are_pulses(far):
        return far[:0]
    if len(np.unique(np.delete(values, far))) <= MIN_LEVELS or is_clock(values):
        return far[:0]
    low, high = _sound_range(values, 1)
    is_calm = np.pad((values >= low) & (values <= high), 1, constant_values=True)
    far = far[is_calm[far] & is_calm[far + 2]]
    is_blow = (values[far] % 1 > 0) & (np.abs(values[far]) < BLOW_RANGES * (high - low))
    return far[~(is_blow & (low < 0 < high))]
