"""What a report is made of, whatever it is printed on. All text is plain text."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from rotorbal.job.model import Job
from rotorbal.notices import Notice
from rotorbal.report import sketch
from rotorbal.report.images import Image
from rotorbal.report.sketch import Sketch
from rotorbal.text.names import printable

Tone = Literal["plain", "muted", "real", "not-yet", "good", "doubt", "bad"]
COLOURS: dict[Tone, str] = {
    "plain": sketch.INK,
    "muted": sketch.GREY,
    "real": sketch.REAL,
    "not-yet": sketch.NOT_YET,
    "good": sketch.GOOD,
    "doubt": sketch.DOUBT,
    "bad": sketch.BAD,
}


@dataclass(frozen=True)
class Text:
    """A paragraph or a cell, with a `detail` in small print beneath."""

    text: str
    detail: str = ""
    tone: Tone = "plain"
    bold: bool = False


@dataclass(frozen=True)
class Note:
    """Small print that explains what stands above it."""

    text: str


@dataclass(frozen=True)
class Facts:
    pairs: tuple[tuple[str, str], ...]
    per_row: Literal[1, 2] = 1


@dataclass(frozen=True)
class Column:
    """`share` is the column's width beside the others'. Figures stand flush right."""

    title: Text
    share: float
    figures: bool = False


@dataclass(frozen=True)
class Table:
    columns: tuple[Column, ...]
    rows: tuple[tuple[Text | Sketch, ...], ...]

    @property
    def shares(self) -> list[float]:
        whole = sum(column.share for column in self.columns)
        return [column.share / whole for column in self.columns]


@dataclass(frozen=True)
class Panel:
    title: str
    sketch: Sketch
    lines: tuple[Text, ...] = ()


@dataclass(frozen=True)
class Panels:
    """Drawings in rows, with their words `beside` them or else above."""

    panels: tuple[Panel, ...]
    per_row: int
    beside: bool = False


@dataclass(frozen=True)
class Callout:
    """A box that must not be overlooked."""

    tone: Tone
    headline: str
    lines: tuple[str, ...] = ()


@dataclass(frozen=True)
class Photos:
    """Images with their captions."""

    photos: tuple[tuple[Image, str], ...]


@dataclass(frozen=True)
class Signatures:
    """Room to write by hand, with a line and its label beneath."""

    labels: tuple[Text, ...]


Block = Text | Note | Facts | Table | Panels | Callout | Sketch | Photos | Signatures

# The frames that images are fitted into, in points.
LOGO_FRAME, PHOTO_FRAME = (140.0, 46.0), (244.0, 183.0)


@dataclass(frozen=True)
class Section:
    title: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Report:
    """`banner` stands on every page. `typed` is all that the user wrote, wherever it stands."""

    kind: str
    name: str
    dated: str
    banner: str
    result: Callout
    sections: tuple[Section, ...]
    footer: str
    warnings: tuple[Notice, ...]
    logo: Image | None
    parties: Facts
    typed: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"{self.kind}: {' '.join(self.name.split())}" if self.name else self.kind


def name_column(title: str, names: Iterable[str]) -> Column:
    """Return a column that grows with its names, as far as the figures beside it allow."""
    return Column(Text(title), min(42, max(20, 1.5 * max(map(len, names)))))


def typed_texts(job: Job) -> tuple[str, ...]:
    """Return the user's names and notes as they are shown, for `isolated` to keep whole."""
    details = job.report
    texts = (
        *(job.name, job.notes, job.machine.name, *job.plane_names, *job.sensors),
        *(details.customer, details.site, details.firm, details.technician, details.instrument),
        *(photo.caption for photo in details.photos),
        *(text for run in job.runs for text in (run.note, run.file or "")),
    )
    return tuple(shown(text) for text in texts if text)


def shown(text: str) -> str:
    """Return text as typed, but for control characters, which are spelled out."""
    return printable(text.replace("\r\n", "\n").replace("\t", "    "))
