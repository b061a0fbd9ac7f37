"""Replay a text table in blocks."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from daq.encoding import detect
from daq.formats.rows.columns import Rows
from daq.formats.rows.source import RowsRecording
from daq.formats.table.layout import Layout
from daq.formats.table.learning import learn_layout
from daq.formats.table.lines import LineSplitter, lines_of, quoted
from daq.formats.table.starts import set_start, with_own_clocks
from daq.limits import MAX_PREAMBLE_LINES
from daq.messages import Message
from daq.recording import RateUnknown, ReadOptions
from daq.source import DaqError

READ_BYTES = 1 << 19
# The layout is learnt from enough lines to leave the longest preamble a minority.
HEAD_LINES = 2 * MAX_PREAMBLE_LINES + 100
HEAD_CHARACTERS = 1 << 21
# With fewer whole lines than this, a last one without a line end is needed to learn the layout.
FEW_LINES = 3
# A last line is compared with this many before it. Fewer than the least cannot show it to be cut.
ENDING_LINES, MIN_ENDING_LINES = 200, 8
# No number is longer.
ENDING_CHARACTERS = 64


class TableFile(RowsRecording):
    """A table of text."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        # Lines of a new kind can come at any time, as a tacho's do once the rotor turns.
        unread = self._open(path, options, [])
        if unread:
            self.close()
            self._open(path, options, unread)

    def _open(self, path: Path, options: ReadOptions, unread: list[str]) -> list[str]:
        """Read the file. Return the lines with which it would have had more columns, if any."""
        with path.open("rb") as file:
            name, start = path.name, file.read(READ_BYTES)
            codec, mark = detect(start, encoding=options.encoding)
            splitter = LineSplitter(codec, name)
            data = chain([start[mark:]], iter(lambda: file.read(READ_BYTES), b""))
            pieces = map(splitter.text, data)
            head: list[str] = []
            characters = 0
            for text in pieces:
                head += text.split("\n")[:-1]
                characters += len(text)
                if len(head) >= HEAD_LINES or characters >= HEAD_CHARACTERS:
                    break
            known = head[:HEAD_LINES] + [splitter.rest] * (sum(map(bool, head)) < FEW_LINES)
            layout = learn_layout(known + unread, decimal=options.decimal, name=name)
            if layout is None or layout.first_row > MAX_PREAMBLE_LINES:
                raise _no_rows(name, head)
            first = "\n".join([*head[layout.first_row :], ""])
            chunks = _read(layout, chain([first], pieces), splitter)
            try:
                super().__init__(
                    path,
                    *with_own_clocks(layout.columns, chunks, layout.stated, options.rate_hz),
                    options,
                    stated_rate_hz=layout.stated_rate_hz,
                    description=[f"text table, {codec}, {layout.form.describe()}"],
                )
            except DaqError as error:
                raise _with_cause(error, layout) from None
            self.warnings = (*layout.warnings, *self.warnings)
            set_start(self, layout.stated)
        wider = layout.unread and learn_layout(
            known + layout.unread, decimal=options.decimal, name=name
        )
        return layout.unread if wider and len(wider.columns) > len(layout.columns) else []


def _no_rows(name: str, head: list[str]) -> DaqError:
    lines = [x for x in head[len(head) // 2 :] if re.search("[0-9]", x) and x.isascii()]
    example = f" A line such as {quoted(lines[0])} cannot be read." if lines else ""
    return DaqError(
        f"{name} has no rows of numbers in its first {MAX_PREAMBLE_LINES} lines, and is not audio "
        f"either.{example} Export the recording as WAV, or as CSV with a row per sample."
    )


def _with_cause(error: DaqError, layout: Layout) -> DaqError:
    """Add to a refusal of the rows what only their text can tell."""
    if isinstance(error, RateUnknown) and layout.stated.unclear_rates:
        return RateUnknown(
            Message(
                "{name} states more than one sample rate, or one that reads in two ways: "
                "{lines}. Give the right one with {rate_hz}, in Hz.",
                name=layout.name,
                lines=" and ".join(map(quoted, dict.fromkeys(layout.stated.unclear_rates[-3:]))),
            )
        )
    for notice in layout.warnings:
        if notice.code == "unreadable-lines":
            error.args = (Message("{said} {cause}", said=error.args[0], cause=notice.message),)
    return error


def _read(layout: Layout, pieces: Iterable[str], splitter: LineSplitter) -> Iterator[Rows]:
    before = recent = ""
    for text in pieces:
        yield layout.read_text(text)
        before, recent = recent, text
    if (last := splitter.rest.strip("\x00\x1a")).strip("\ufffd"):
        rows = layout.read([last])
        yield rows * np.nan if _is_cut(last, lines_of(before + recent)[-ENDING_LINES:]) else rows


def _is_cut(last: str, before: list[str]) -> bool:
    """Tell whether a last line without a line end stops short of how the others end."""

    def ending(line: str) -> tuple[int, bool]:
        tail = re.split(r"[^0-9.eE+-]", line.rstrip()[-ENDING_CHARACTERS:])[-1].lstrip("+-")
        return len(tail), "e" in tail.lower()

    endings = [ending(line) for line in before]
    length, has_exponent = ending(last)
    if len(endings) < MIN_ENDING_LINES:
        return False
    return length < min(n for n, _ in endings) or (not has_exponent and all(e for _, e in endings))
