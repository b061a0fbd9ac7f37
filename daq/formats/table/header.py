"""Read the lines above a table's rows: column names and units."""

import re
from collections.abc import Iterator, Sequence

from daq.formats.rows.names import known_unit
from daq.formats.table.cells import Notation, is_missing, unstamped
from daq.formats.table.rows import RowFormat, split

# Names and units stand at most this far above the first whole row.
HEADER_REACH_LINES = 12

Header = tuple[list[str], list[str]]

_COMMENT_MARK = re.compile(r"^\s*+(?:#+|//|%)(?![,;\t]) ?")
_NOISE = re.compile(r"^.*[\0-\x08\x0b-\x1a\x1c-\x1f\x7f-\x9f\ufffd]")
_SENTENCE = re.compile(
    r"(?:!|\.\.\.|[a-z]{4}\.)\s*$|\b(?:the|is|to|for|with|and|hello|ready|starting|started|"
    r"running|booting|found|done|ok|0x[0-9a-f]{4,})\b(?![_)])",
    re.I,
)


def headings(preamble: Sequence[str], form: RowFormat) -> Header | None:
    """Return a heading and a unit for each column, or None if the table has no header."""
    rows: list[list[str]] = []
    for line in reversed(preamble[-HEADER_REACH_LINES:]):
        cells = _fitting_cells(line, form)
        if cells:
            rows.append(cells)
        if rows and (len(rows) == 2 or not cells) and any(map(str.isalnum, line)):
            break
    if not rows:
        return None
    if len(rows) == 2 and _are_units([rows[0][field.column] for field in form.fields]):
        return rows[1], [known_unit(cell) or cell.strip("()[]- ") for cell in rows[0]]
    return rows[0], _labview_units(preamble, form)


def _cuts(line: str, form: RowFormat) -> Iterator[list[str]]:
    """Yield the ways to cut a header, which need not use the separator of the rows."""
    text = unstamped(line)
    stamp = [""] * (text != line and form.fields[0].is_time_of_day)
    line = _COMMENT_MARK.sub("", _NOISE.sub("", text, count=1))
    if form.separator:
        yield (cells := stamp + split(line, form.separator))
        if len(cells) == form.width > 1:
            return
    others = [split(line, separator) for separator in "\t;," if separator in line]
    others += [re.split(r"\s{2,}", line.strip()), split(re.sub(r" (?=[(\[])", "", line), None)]
    if form.separator is None:
        others.append(split(line, None))
    yield from (stamp + cells for cells in others if len(stamp + cells) == form.width)


def _fitting_cells(line: str, form: RowFormat) -> list[str] | None:
    if _SENTENCE.search(line) and not re.search(r"[(\[_]", line):
        return None
    for all_cells in _cuts(line, form):
        if len(all_cells) <= form.fields[-1].column:
            continue
        cells = [all_cells[field.column] for field in form.fields]
        numbers = [cell for cell in cells if Notation(",").reads(cell) and not cell.isalpha()]
        words = [c for c in cells if any(map(str.isalpha, c)) and not is_missing(c)]
        # Oscilloscopes call their channels 1 and 2; other numbers belong to a setting or a row.
        if not words or not set(numbers) <= set("12345678") or len(set(numbers)) < len(numbers):
            continue
        is_title = len(cells) > 1 and cells[0] and not any(cells[1:]) and not _are_units(cells)
        is_setting = re.search(r"[:=] *+[^\s0-9]|[:=]$|[:=] *+[0-9]{2}", cells[0])
        if not is_title and not is_setting:
            return all_cells
    return None


def _are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("()[]- ")]
    units = [c for c in filled if known_unit(c) or re.fullmatch(r"[(\[].*[)\]]|Sequence", c)]
    return 2 * len(units) >= len(filled)


def _labview_units(preamble: Sequence[str], form: RowFormat) -> list[str]:
    cells: list[str] = []
    for line in preamble:
        if line.startswith("Y_Unit_Label"):
            cells = ["", *split(line, form.separator)[1:]]
    units = (cells + [""] * form.fields[-1].column + [""])[: form.fields[-1].column + 1]
    if any(line.startswith("X_Dimension") and "Time" in line for line in preamble):
        units = [unit or "s" for unit in units] if cells else units
    return [known_unit(unit) or unit for unit in units]
