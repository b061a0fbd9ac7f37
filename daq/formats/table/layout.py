"""Turn a table's lines into rows over all its columns, once it is known how they are written."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from daq.formats.rows.columns import DataColumn, Rows, is_filled
from daq.formats.rows.names import is_mark, known_unit, name_and_unit
from daq.formats.table.cells import is_missing, unstamped
from daq.formats.table.header import Header
from daq.formats.table.kinds import Kind, has_tag
from daq.formats.table.lines import lines_of, quoted
from daq.formats.table.rows import Labelled, RowFormat, skeletons, split
from daq.formats.table.settings import Stated
from daq.formats.table.shapes import JOINT, LOST, NUMBER, Cycle, wording
from daq.formats.table.spelling import Respelling, respell
from daq.source import DaqError, Notice

# Of each kind of line that was not seen at first, so many are kept, with so many lines after them.
STRANGERS, STRANGER_CONTEXT_LINES, MAX_UNREAD_LINES = 12, 300, 20_000
# Fewer unreadable lines than this count and this share are told only as the gaps that they leave.
MANY_UNREADABLE, UNREADABLE_SHARE = 20, 0.01
# Empty lines that stand between all samples show within this much of a text.
OPENING_CHARACTERS = 1000

DIGIT = re.compile(r"\d")
_COMMENT = re.compile(r"\s*+(?:#|//|%|```|[-=*_~+ ]{3,}+$)")
_PROSE = re.compile(r"[\s\"'*=~<>\[(-]*+[^\W\d_]{3}[^\ufffd\x00-\x08]*+")
RESTART = re.compile(r"boot|reset|start|ready|init|setup|end_of_header", re.I)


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
                if is_row[n] and DIGIT.search(line) and not (self.cycle and LOST in line):
                    self._unreadable += 1
                    self._example = line if self._unreadable <= MANY_UNREADABLE else self._example
        return rows[is_row]

    def _refuse_other_header(self, line: str) -> None:
        cells = split(line, self.form.separator)
        titles, units = self.header
        if not 0 < len(titles) <= len(cells) or NUMBER in wording(line):
            return
        moved = [a for a, b in zip_longest(cells, titles) if a != b and a in titles]
        said = [known_unit(cell) or name_and_unit(cell)[1] for cell in cells]
        are_units = any(a and b and a != b for a, b in zip(said, units, strict=False))
        if moved[1:] or are_units:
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
        if line in self.preamble or RESTART.search(line):
            return True
        if self.cycle:
            return JOINT in line
        if not _PROSE.fullmatch(line) or is_missing(line.strip()):
            return True
        labels = [each.label for each in self.form.fields if each.label]
        return any(re.search(rf"\b{re.escape(label)}\W", line) for label in labels)
