"""Learn from a table's first lines where its rows start and what its columns are called."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from daq.formats.rows.columns import DataColumn, Rows, is_filled
from daq.formats.rows.names import is_mark, known_unit, name_and_unit
from daq.formats.table.cells import is_missing, is_stamp, unstamped
from daq.formats.table.columns import learn_kinds
from daq.formats.table.dialect import learn_format, learn_labelled
from daq.formats.table.header import HEADER_REACH_LINES, Header, headings
from daq.formats.table.kinds import MIN_LINES, Kind, has_tag
from daq.formats.table.lines import lines_of, quoted
from daq.formats.table.marks import (
    doubtful_commas,
    is_value,
    may_hide_decimal_commas,
    refuse_eaten_marks,
)
from daq.formats.table.rows import (
    RAGGED_LINES,
    Delimited,
    Field,
    Labelled,
    RowFormat,
    full_rows,
    skeletons,
    split,
)
from daq.formats.table.settings import Stated, stated
from daq.formats.table.shapes import (
    JOINT,
    LOST,
    NUMBER,
    Cycle,
    find_cycle,
    refuse_bare_groups,
    wording,
)
from daq.formats.table.spelling import Respelling, learn_spelling, respell
from daq.recording import printable
from daq.source import DaqError, Notice

# Enough lines to outvote broken ones, and few enough to keep learning quick.
SAMPLE_LINES = 128
SAMPLE_CHARACTERS = 100_000
# A setting that happens to look like a row is followed by more settings, and a row by rows.
ROWS_IN_A_RUN = 4
# A table this short has no lines to spare; and even of very long lines it takes a few to outvote.
SHORT_TABLE_LINES, MIN_SAMPLE_LINES = 8, 3
# Steps of the golden ratio cannot fall in with a period of the signal.
GOLDEN_STEP = 0.6180339887
# A row need not fill the columns that are emptier than this, to be the first.
FULL_SHARE = 0.75
# A line that is this share of all lines is printed by the loop, whatever it says.
ROUTINE_SHARE = 0.02
# Of each kind of line that was not seen at first, so many are kept, with so many lines after them.
STRANGERS, STRANGER_CONTEXT_LINES, MAX_UNREAD_LINES = 12, 300, 20_000
# Fewer unreadable lines than this count and this share are told only as the gaps that they leave.
MANY_UNREADABLE, UNREADABLE_SHARE = 20, 0.01
# Empty lines that stand between all samples show within this much of a text.
OPENING_CHARACTERS = 1000
# An oscilloscope's settings stand beside fewer rows than this, in columns that are then empty.
SETTINGS_ROWS = 64

_DIGIT = re.compile(r"\d")
_COMMENT = re.compile(r"\s*+(?:#|//|%|```|[-=*_~+ ]{3,}+$)")
_PROSE = re.compile(r"[\s\"'*=~<>\[(-]*+[^\W\d_]{3}[^\ufffd\x00-\x08]*+")
_RESTART = re.compile(r"boot|reset|start|ready|init|setup|end_of_header", re.I)


@dataclass
class Layout:
    """How to read one table. It remembers a sample that has only partly come."""

    name: str
    kinds: tuple[Kind, ...]
    columns: tuple[DataColumn, ...]
    first_row: int
    stated: Stated
    spelling: list[Respelling]
    cycle: Cycle | None
    header: Header
    preamble: frozenset[str]
    routine: frozenset[str]
    """The wordings of the header and of other lines that come between rows without a loss."""
    unread: list[str] = field(init=False, default_factory=list)
    """Lines of kinds that came later, amid their neighbours. Learn from these too, and compare."""
    _strangers: Counter[str] = field(init=False, default_factory=Counter)
    _held: list[str] = field(init=False, default_factory=list)
    _rows: int = field(init=False, default=0)
    _unreadable: int = field(init=False, default=0)
    _example: str = field(init=False, default="")

    @property
    def form(self) -> RowFormat:
        return self.kinds[0].form

    @property
    def stated_rate_hz(self) -> float | None:
        return max(self.stated.rates_hz, default=None)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The doubts about the lines that have been read so far."""
        doubts = {}
        if self._unreadable >= max(MANY_UNREADABLE, UNREADABLE_SHARE * self._rows):
            doubts["unreadable-lines"] = (
                f"{self._unreadable} lines of {self.name} cannot be read, such as "
                f"{quoted(self._example)}, and count as lost samples. Write every row alike, with "
                "plain numbers; if they were garbled on the way, check the cable."
            )
        if self.cycle and self.cycle.is_doubtful:
            doubts["line-order"] = (
                f"In {self.name}, a sample takes several lines, and nothing shows for certain "
                "which is its first. The phase may be off by one sample. Print all the values of "
                "a sample on one line, or else the time first and an empty line last."
            )
        return tuple(Notice(code, message) for code, message in doubts.items())

    def read(self, given: list[str]) -> Rows:
        """Return rows over all the columns, with NaN where a line has no such value.

        A broken line gives a row of NaN. Prose, comments and headers give no row.
        """
        return self.read_text("\n".join([*given, ""]))

    def read_text(self, text: str) -> Rows:
        """As `read`. Lines that are all of one labelled shape need not even be cut apart."""
        text = respell(text, self.spelling)
        if form := self._sample_form:
            whole = "\n".join([*self._held, text]).lstrip("\n")
            while "\n\n" in whole[:OPENING_CHARACTERS]:
                whole = whole.replace("\n\n", "\n")
            with suppress(ValueError):
                rows, rest = form.read_text(whole, form.skeleton.count(b"\n"))
                self._rows += len(rows)
                self._held.clear()
                return np.concatenate((rows, self._read(rest))) if rest else rows
        return self._read(lines_of(text))

    @cached_property
    def _sample_form(self) -> Labelled | None:
        """The format of a whole sample, line ends and all, if it fills all the columns."""
        form = self.form
        if not isinstance(form, Labelled) or self.kinds[1:] or len(self.columns) != form.width:
            return None
        joint = "\n" if self.cycle else JOINT
        return replace(form, pieces=tuple(piece.replace(JOINT, joint) for piece in form.pieces))

    def _read(self, given: list[str]) -> Rows:
        lines = self.cycle.fold(given, self._held) if self.cycle else given
        rows, is_known = self._spread(lines)
        self._rows += len(rows)
        if is_known.all() and len(self.kinds) == 1:
            return rows
        is_row = is_filled(rows)
        others = {n: unstamped(lines[n]) for n in np.flatnonzero(~is_known).tolist()}
        self._note_strangers(given, {lines[n]: is_row[n] for n in others})
        for n, line in others.items():
            if not is_row[n]:
                self._refuse_other_header(line)
                is_row[n] = self._is_break(line)
                if is_row[n] and _DIGIT.search(line) and not (self.cycle and LOST in line):
                    self._unreadable += 1
                    self._example = line if self._unreadable <= MANY_UNREADABLE else self._example
        return rows[is_row]

    def _refuse_other_header(self, line: str) -> None:
        cells = split(line, self.form.separator)
        titles, units = self.header
        moved = [a for a, b in zip_longest(cells, titles) if a != b and a in titles]
        said = [known_unit(cell) or name_and_unit(cell)[1] for cell in cells]
        are_units = any(a and b and a != b for a, b in zip(said, units, strict=False))
        if (moved[1:] or are_units) and len(cells) >= len(titles) and NUMBER not in wording(line):
            raise DaqError(
                f"The columns of {self.name} change {'places' if moved[1:] else 'units'} partway, "
                f"at the header {quoted(line)}. Cut the file in two above that line, and measure "
                "each part."
            )

    def _spread(self, lines: list[str]) -> tuple[Rows, NDArray[np.bool_]]:
        """Return a row for each line, and which lines are of a known kind."""
        if len(self.kinds) == 1 and not self.kinds[0].tag:
            rows, kept = self.form.read(lines), list(self.kinds[0].places)
            return rows[:, kept] if len(kept) < rows.shape[1] else rows, is_filled(rows)
        table = np.full((len(lines), len(self.columns)), np.nan)
        is_known = np.zeros(len(lines), np.bool_)
        for form, is_likely in self._sorted(lines):
            numbers = np.flatnonzero(is_likely & ~is_known)
            chosen = [lines[n] for n in numbers.tolist()]
            rows = form.read(chosen)
            fits = is_filled(rows) if form.fields else [form.values(x) == [] for x in chosen]
            kinds = [kind for kind in self.kinds if kind.form is form]
            for kind in kinds:
                taken = np.logical_and(fits, has_tag(rows, kind.tag))
                is_known[numbers[taken]] = True
                if len(kinds) == 1:  # A tag that had never changed may be a state that now has.
                    for n in np.flatnonzero(np.logical_and(fits, ~taken)).tolist():
                        taken[n] = not is_mark(chosen[n])
                for source, (column, scale) in kind.places.items():
                    table[numbers[taken], column] = scale * rows[taken, source]
                for column in kind.marks:
                    table[numbers[taken], column] = 1
        return table, is_known

    def _sorted(self, lines: list[str]) -> Iterator[tuple[RowFormat, NDArray[np.bool_]]]:
        """Yield the lines to try with each format: by their skeletons first, to read in bulk."""
        forms = list(dict.fromkeys(kind.form for kind in self.kinds))
        if lines and forms[1:]:
            own = np.array(skeletons("\n".join(lines)).split(b"\n"), object)
            yield from ((f, own == f.skeleton) for f in forms[1:] if isinstance(f, Labelled))
        yield from ((form, np.ones(len(lines), np.bool_)) for form in forms)

    def _note_strangers(self, lines: list[str], strangers: dict[str, bool]) -> None:
        """Keep some of the `strangers` that have words of their own, or were rows but for a tag."""
        for line, is_row in islice(strangers.items(), STRANGERS**2):
            if len(self.unread) < MAX_UNREAD_LINES and (own := wording(line)) not in self.routine:
                key = own.strip(NUMBER) + NUMBER * bool(is_row)
                self._strangers[key] += 1
                if key and self._strangers[key] <= STRANGERS and line in lines:
                    self.unread.extend(
                        lines[max(lines.index(line) - 1, 0) :][:STRANGER_CONTEXT_LINES]
                    )
                    return

    def _is_break(self, line: str) -> bool:
        """Tell whether a line that is no row shows that samples were lost."""
        if not line.strip(' \t,;|"\x00\x1a') or wording(line) in self.routine:
            return False
        if _COMMENT.match(line) and not line.startswith("#N/A"):
            return False
        if line in self.preamble or _RESTART.search(line):
            return True
        if self.cycle:
            return JOINT in line
        if not _PROSE.fullmatch(line) or is_missing(line.strip()):
            return True
        labels = [each.label for each in self.form.fields if each.label]
        return any(re.search(rf"\b{re.escape(label)}\W", line) for label in labels)


def learn_layout(lines: Sequence[str], *, decimal: str | None, name: str) -> Layout | None:
    """Return the layout of a table that starts with `lines`, or None if they hold no rows."""
    given, spelling = lines, list(learn_spelling(lines))
    lines = respell("\n".join(lines), spelling).split("\n") if spelling else lines
    refuse_bare_groups(lines, name)
    found = _find_rows(lines, decimal, name)
    if not found:
        return None
    form, cycle, first_row, body = found
    preamble = [line for line in lines[:first_row] if line.strip(" \t,;")]
    others = [body[n] for n in np.flatnonzero(~is_filled(form.read(body))).tolist()]
    header, header_lines = _header(preamble, others, form)
    titles, units = header or ([each.label for each in form.fields], [])
    if header_lines & {*map(unstamped, others)}:
        body = [line for line in body if unstamped(line) not in header_lines]
    if isinstance(form, Delimited):
        rows = full_rows(_sample(body) + body[:SAMPLE_LINES], form.separator, form.width)
        refuse_eaten_marks(rows, name)
        if form.separator == "," and not decimal and not any("," in line for line in header_lines):
            later = full_rows(_sample(_later_half(body)), ",", form.width)
            if may_hide_decimal_commas([row for row in later if row[0].lstrip("-").isdigit()]):
                if _has_one_heading(preamble) and form.width == 2:
                    return learn_layout(given, decimal=",", name=name)
                raise doubtful_commas(lines[first_row], name)
        form = form.with_fields(_short_columns(titles[: form.width], rows))
    named = [
        (own[0], own[1] or printable(unit))
        for title, unit, _ in zip_longest(titles, units, [""] * form.width, fillvalue="")
        if (own := name_and_unit(title))
    ]
    kinds, columns = learn_kinds(form, body, named, name)
    if not columns:
        return None
    return Layout(
        name,
        tuple(kinds),
        tuple(columns),
        first_row,
        stated(preamble, form),
        spelling,
        cycle,
        (titles, [unit for _, unit in named]) if header else ([], []),
        frozenset(map(unstamped, preamble)),
        _routine(others, form, len(body)) | {*map(wording, header_lines)} - {NUMBER},
    )


def _find_rows(
    lines: Sequence[str], decimal: str | None, name: str
) -> tuple[RowFormat, Cycle | None, int, list[str]] | None:
    """Return the rows' format and cycle, the place of the first, and the lines from there on."""
    form: RowFormat | None
    if cycled := find_cycle(lines):
        cycle, start = cycled
        body = cycle.fold(list(filter(None, lines[start:])), [])
        form = learn_labelled(_sample(_later_half([x for x in body if JOINT in x])), decimal, name)
        return (form, cycle, start, body) if form else None
    numeric = list(filter(_DIGIT.search, lines))
    later = _later_half(numeric)
    form = learn_format(_sample(later), max(later, numeric[SETTINGS_ROWS:], key=len), decimal, name)
    if form is None or (first_row := _first_row(lines, form)) is None:
        return None
    # Longer rows that lead straight into these are those of columns that end early.
    above = lines[max(first_row - RAGGED_LINES, 0) : first_row]
    is_ragged = sum(_is_longer_row(line, form) for line in above) == RAGGED_LINES
    if is_ragged and (longer := _find_rows(lines[:first_row], decimal, name)):
        form, _, first_row, _ = longer
    return form, None, first_row, list(filter(None, lines[first_row:]))


def _is_longer_row(line: str, form: RowFormat) -> bool:
    cells = split(line, form.separator)
    return len(cells) > form.width and all(is_value(c) or is_stamp(c) or not c for c in cells)


def _short_columns(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[Field]:
    """Yield named columns with few values, and a tacho's with none: the rotor may be at rest."""
    for n, title in enumerate(titles):
        cells = [row[n] for row in rows if row[n] and row[n] != title]
        if all(map(is_value, cells)) and (is_mark(title) or (title and len(cells) >= MIN_LINES)):
            yield Field(n, filled_share=0, is_plain=False)


def _later_half(lines: list[str]) -> list[str]:
    return lines[len(lines) // 2 * (len(lines) > SHORT_TABLE_LINES) :]


def _header(
    preamble: Sequence[str], others: Sequence[str], form: RowFormat
) -> tuple[Header | None, set[str]]:
    """Return the header above the rows, or else one that comes among them; and its lines."""
    # Labels name their own fields; a line above them that happens to fit is boot prose.
    if any(each.label for each in form.fields):
        return None, set()
    separator = (form.separator or " ") if isinstance(form, Delimited) else ","
    later = [line for line in others[:SAMPLE_LINES] if separator in unstamped(line)]
    later = [line for line in later if NUMBER not in wording(line)]
    counts = Counter(map(unstamped, later))
    # Any two words fit two columns, so between spaces only a line that recurs is a header.
    later = [x for x in later if separator != " " or counts[unstamped(x)] > 1][: len(counts)]
    for lines in (preamble, later):
        if header := headings(lines, form):
            near = lines[-HEADER_REACH_LINES:]
            return header, {unstamped(line) for line in near if headings([line], form)}
    return None, set()


def _routine(others: Sequence[str], form: RowFormat, count: int) -> frozenset[str]:
    """Return the wordings that recur among `count` lines, and are not those of broken rows."""
    usual = wording("".join(form.pieces)) if isinstance(form, Labelled) else NUMBER
    return frozenset(
        own
        for own, times in Counter(map(wording, others[:MAX_UNREAD_LINES])).items()
        if times >= (ROUTINE_SHARE * count if _RESTART.search(own) or NUMBER in own else 0)
        and times >= MIN_LINES
        and not (own.strip(NUMBER) in usual or own.startswith(usual) or is_missing(own))
    )


def _sample(lines: Sequence[str]) -> list[str]:
    """Pick lines from all over."""
    mean_length = sum(map(len, lines)) // max(len(lines), 1) + 1
    count = min(SAMPLE_LINES, max(SAMPLE_CHARACTERS // mean_length, MIN_SAMPLE_LINES))
    if len(lines) <= count:
        return list(lines)
    picks = {int(len(lines) * (n * GOLDEN_STEP % 1)) for n in range(count)}
    return [lines[pick] for pick in sorted(picks)]


def _first_row(lines: Sequence[str], form: RowFormat) -> int | None:
    middle = list(filter(None, lines[len(lines) // 2 :][:SAMPLE_LINES]))
    wordings = cache(lambda: Counter(map(wording, middle)))
    needed = [n for n, each in enumerate(form.fields) if each.filled_share >= FULL_SHARE]

    def is_whole(line: str) -> bool:
        values = form.values(line)
        return values is not None and not any(math.isnan(values[n]) for n in needed)

    def has_values(line: str) -> bool:
        if form.values(line) is not None:
            return True
        return (own := wording(line)) != NUMBER and wordings()[own] >= SHORT_TABLE_LINES

    for index, line in enumerate(lines):
        if not is_whole(line):
            continue
        following = [x for x in lines[index + 1 : index + 1 + ROWS_IN_A_RUN] if x.strip(" \t,;")]
        if 2 * sum(map(has_values, following)) < len(following):
            continue
        return index + _numbers_its_columns(line, following, form)
    return None


def _numbers_its_columns(line: str, following: Sequence[str], form: RowFormat) -> bool:
    """Tell whether a first row is 0,1,2 or 1,2,3 above fractions: a header in disguise."""
    count = len(form.fields)
    counts = form.values(line) in (list(range(count)), list(range(1, count + 1)))
    fractions = bool(following) and all("." in other for other in following)
    return count > 1 and counts and "." not in line and fractions


def _has_one_heading(preamble: Sequence[str]) -> bool:
    """Tell a single column's heading by its unit, or by the semicolons of the settings above it."""
    *settings, heading = preamble or [","]
    is_evident = name_and_unit(heading)[1] if not settings else ";" in settings[-1]
    return bool(is_evident) and not re.search("[,;]", heading)
