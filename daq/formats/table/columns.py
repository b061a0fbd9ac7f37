"""Give each kind of line its columns.

Kinds share the time, if they have one. A kind that holds nothing else marks the turns of the shaft.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from daq.formats.rows.cadence import is_clock
from daq.formats.rows.columns import DataColumn, Rows, is_filled, mostly
from daq.formats.rows.names import Hint, hint, is_mark, known_unit, name_and_unit
from daq.formats.rows.series import are_levels
from daq.formats.table.kinds import (
    MIN_LINES,
    MIN_SHARE,
    REGULAR_SHARE,
    Kind,
    extends,
    sort_lines,
    words_of,
)
from daq.formats.table.lines import quoted
from daq.formats.table.rows import Field, RowFormat
from daq.source import DaqError

# Lines of another shape hold samples, and not the board's status, if they are this share.
SAMPLES_SHARE = 0.1
# A line can be printed this many rows after its time.
MAX_LATE_ROWS = 100
# Its time may be in another of seconds, milliseconds and microseconds than the samples'.
TIME_SCALES = (1.0, 1e3, 1e-3, 1e6, 1e-6)
# A mark's line comes at most once in so many rows. A tacho that is printed more often is sampled.
MIN_ROWS_A_MARK = 2.5

_STATUS = re.compile(r"(?i)uptime|alive|beat|flush|sav|writ|elapsed|status|^(?:time|millis|micros)")


def learn_kinds(
    form: RowFormat, lines: list[str], headings: Sequence[tuple[str, str]], name: str
) -> tuple[list[Kind], list[DataColumn]]:
    """Return the kinds among `lines`, most of which are in `form`, and the columns they fill.

    `headings` are a name and a unit for each of the form's columns.
    """
    main, kinds = sort_lines(form, lines, headings)
    table = _Table(main, headings)
    return [kind for kind in kinds if table.add(kind, name)], table.named()


def _keeps_time(own: Rows, beside: Rows, clock: Rows) -> bool:
    """Tell whether values lie near the times `beside` them on a `clock`, and keep their pace."""
    ticks = np.abs(np.diff(clock))
    late = MAX_LATE_ROWS * np.nanmean(np.minimum(ticks, np.median(ticks[ticks > 0])))
    steps, true_steps = np.abs(np.diff(own)), np.abs(np.diff(beside))
    # Step by step where the clock wraps, and in sum where it is coarse.
    keeps_pace = mostly(np.abs(steps - true_steps) <= true_steps / 2)
    keeps_pace |= abs(steps.sum() - true_steps.sum()) < true_steps.sum() / 4
    return bool(keeps_pace and mostly(np.abs(own - beside) <= late))


def _spans(own: Rows, clock: Rows) -> bool:
    """Tell whether values that are listed apart from a `clock` are times on it, in its unit."""
    start, length = np.nanmin(clock), np.nanmax(clock) - np.nanmin(clock)
    return is_clock(own) and bool(start + length / 100 < own.max() < start + 100 * length)


class _Table:
    """Gives each kind its columns."""

    def __init__(self, main: Kind, headings: Sequence[tuple[str, str]]) -> None:
        self._main, self._headings = main, headings
        self._fields = fields = main.form.fields
        self._clocks = [
            n for n, f in enumerate(fields) if not f.words and is_clock(main.rows[:, n])
        ]
        self._columns: dict[tuple[Kind, int], DataColumn] = {}
        self._shared: set[tuple[Kind, int]] = set()

    def add(self, kind: Kind, name: str) -> bool:
        """Give a kind its places. Return False if its lines are only status or noise."""
        main, fields = self._main, kind.form.fields
        is_tagged, share = kind.form is main.form, len(kind.rows) / len(main.rows)
        shared = self._shared_fields(kind)
        is_used = is_filled(kind.rows.T) | (not kind.tag)
        taken = {*kind.tag, *shared}
        own = [n for n, f in enumerate(fields) if is_used[n] and not f.words and n not in taken]
        if kind is not main and not is_tagged and extends(kind.example, main):
            # Garbled lines can have a number too many, but not always the same one.
            cells = kind.rows[:, len(shared) :]
            is_flag = share >= MIN_SHARE and len(np.unique(cells)) == 1 and cells.all()
            if not (kind.words or is_flag or len(self._headings) > main.form.width):
                return False
            if not own and is_mark(" ".join(kind.words)):
                kind.marks.append(self._place(kind, -1))
        elif kind is not main and self._is_event(kind, shared, own):
            column = self._place(kind, -1, is_event=True)
            if levels := [n for n in own if set(kind.rows[:, n].tolist()) == {0, 1}]:
                kind.places[levels[0]] = column, 1.0
            else:
                kind.marks.append(column)
            own = []
        elif share < (MIN_SHARE if is_tagged else SAMPLES_SHARE) or not (is_tagged or shared):
            if own and share > 1 / 2:
                raise DaqError(
                    f"{name} has lines of several kinds, such as {quoted(kind.example)}, that "
                    "neither take turns nor each have a time. Print the time in every line, or "
                    "all the values of one sample on one line."
                )
            return False
        for n in sorted([*shared, *own]):
            other, scale = shared.get(n, (n, 1.0))
            kind.places[n] = self._place(main if n in shared else kind, other), scale
            self._shared |= {(main, other)} if n in shared else set()
        return True

    def _next_rows(self, kind: Kind) -> NDArray[np.intp]:
        """Return the main kind's row that follows each line of `kind`, or else its last."""
        return np.searchsorted(self._main.numbers[:-1], kind.numbers)

    def _shared_fields(self, kind: Kind) -> dict[int, tuple[int, float]]:
        """Return the fields that go into a column of the main kind: its field, and a factor."""
        main, rows = self._main, kind.rows
        if kind.form is main.form:
            named = [
                n
                for n, f in enumerate(self._fields)
                if not f.words
                and n not in kind.tag
                and hint(*self._headings[f.column]) in (Hint.TIME, Hint.INTERVAL)
            ]
            rising = [n for n in self._clocks if is_clock(rows[:, n]) or len(rows) <= MIN_LINES]
            return {n: (n, 1.0) for n in (*named, *rising) if kind.tag}
        if extends(kind.example, main):
            numeric = [n for n, f in enumerate(self._fields) if not f.words]
            return {n: (other, 1.0) for n, other in enumerate(numeric[: rows.shape[1]])}
        after = self._next_rows(kind)
        is_listed = not np.ptp(after) and is_mark(" ".join(kind.words))
        shared: dict[int, tuple[int, float]] = {}
        for other, (n, own) in product(self._clocks, enumerate(kind.form.fields)):
            is_alike = own.is_time_of_day == self._fields[other].is_time_of_day
            if is_alike and other not in dict(shared.values()):
                times = main.rows[:, other]
                for scale in TIME_SCALES:
                    stamps = scale * rows[:, n]
                    if (
                        _spans(stamps, times)
                        if is_listed
                        else _keeps_time(stamps, times[after], times)
                    ):
                        shared.setdefault(n, (other, scale))
        return shared

    def _is_event(self, kind: Kind, shared: dict[int, tuple[int, float]], own: list[int]) -> bool:
        """Tell whether a kind marks the turns of the shaft."""
        words, main = " ".join(kind.words), self._main
        rows_between = np.median(np.diff(self._next_rows(kind)))
        timed = [n for n in shared if not kind.form.fields[n].is_time_of_day] or [*shared]
        if timed and not rows_between:  # The lines are sorted by kind.
            other, scale = shared[timed[0]]
            clocks = scale * kind.rows[:, timed[0]], main.rows[:, other]
            own_step, step = (np.mean(np.abs(np.diff(times))) for times in clocks)
            rows_between = own_step / step
        is_rare = rows_between >= MIN_ROWS_A_MARK or any(are_levels(kind.rows[:, n]) for n in own)
        if not is_mark(words):
            is_short = 0 < len(kind.words) <= 2 and not _STATUS.search(words)
            is_bare = not own or (not np.ptp(kind.rows[:, own]) and kind.rows[0, own[0]] == 1)
            return bool(shared and is_short and is_bare and is_rare)
        if not is_rare or (not timed and len(kind.words) > 2):
            return False
        if any(not kind.form.fields[n].is_time_of_day for n in shared) or kind.tag:
            return True
        # Without a time that agrees, the number must be a level, the turn's length or a count.
        values = kind.rows[:, own]
        steps = np.diff(values, axis=0)
        turns = np.diff(main.rows[self._next_rows(kind)][:, self._clocks[:1]], axis=0)
        return bool(
            np.isin(values, (0, 1)).all()
            or any(mostly(abs(s * values[1:, :1] - turns) < turns / 4) for s in TIME_SCALES)
            or (np.median(steps, axis=0) == 1).any()
            or (steps >= rows_between / 2).mean(axis=0).max() > REGULAR_SHARE
        )

    def _place(self, kind: Kind, n: int, *, is_event: bool = False) -> int:
        """Return the column of field `n` of `kind`, or for -1 that of its mark."""
        if (kind, n) not in self._columns:
            form, numbers = kind.form, [column.number for column in self._columns.values()]
            at = form.fields[n] if n >= 0 else Field(len(self._headings), " ".join(kind.words))
            name, unit = name_and_unit(at.label)
            if n >= 0 and (form is self._main.form or not (name or kind.words)):
                name, unit = dict(enumerate(self._headings)).get(at.column, ("", ""))
            number = at.column + 1
            if number in numbers or form is not self._main.form:
                number = max([*numbers, len(self._headings)]) + 1
            self._columns[kind, n] = DataColumn(
                number,
                name,
                unit or at.unit,
                at.is_time_of_day,
                is_event=is_event,
                is_clipped=at.is_clipped,
            )
        return list(self._columns).index((kind, n))

    def named(self) -> list[DataColumn]:
        """Return the columns, with their kind in their names where those would be alike."""
        own = [key for key in self._columns if key not in self._shared and key[1] >= 0]
        kinds = Counter(kind for kind, _ in own)
        names = Counter(self._columns[key].name for key in own)
        worded = {kind: words_of(kind.example) for kind in kinds}
        common = Counter(word for words in worded.values() for word in set(words))
        for kind, n in own:
            column, fields = self._columns[kind, n], kind.form.fields
            cells = [
                f.words[int(v)]
                for f, v in zip(fields, kind.rows[0], strict=True)
                if f.words and v >= 0
            ]
            unit = next((u for w in cells[1:] if (u := known_unit(w))), "")
            words = [w for w in kind.words if not unit or known_unit(w) != unit] or [
                w for w in worded[kind] if common[w] < len(kinds)
            ]
            name, stated = name_and_unit(" ".join(words))
            if len(kinds) > 1 and (kind.tag or not column.name or names[column.name] > 1):
                place = [key for key in own if key[0] is kind].index((kind, n))
                axis = column.name or ("XYZ"[place] if kinds[kind] == len("XYZ") else place + 1)
                name = f"{name} {axis}".strip() if kinds[kind] > 1 else name
                column = replace(column, name=name, unit=stated or unit or column.unit)
            self._columns[kind, n] = column
        return list(self._columns.values())
