"""Lay a report out on A4."""

import io
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from functools import partial
from typing import Any, Literal

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Paragraph

from rotorbal.notices import Notice
from rotorbal.report import sketch
from rotorbal.report.content import (
    COLOURS,
    LOGO_FRAME,
    PHOTO_FRAME,
    Block,
    Callout,
    Facts,
    Note,
    Panel,
    Panels,
    Photos,
    Report,
    Section,
    Signatures,
    Table,
    Text,
    Tone,
    shown,
)
from rotorbal.report.fonts import BOLD, REGULAR, Lettering, lettering_for
from rotorbal.report.images import Image
from rotorbal.report.pdf_sketch import Drawn
from rotorbal.report.sketch import Sketch
from rotorbal.text.direction import has_right_to_left

_SIDE, _TOP, _BOTTOM = 16 * mm, 14 * mm, 17 * mm
_WIDTH, _HEIGHT = A4[0] - 2 * _SIDE, A4[1] - _TOP - _BOTTOM
_BODY, _SMALL = 8.2, 6.8
_GUTTER, _ROOM_TO_SIGN = 16.0, 34.0
# A section up to this tall moves to the next page whole; a taller one needs this much to start.
_KEPT_WHOLE, _ROOM_TO_START = _HEIGHT / 3, 140.0
# reportlab keeps fonts, and its place in their files, for the whole process.
_ONE_AT_A_TIME = threading.Lock()

Align = Literal["left", "center", "right"]
_ALIGNMENTS: dict[Align, Literal[0, 1, 2]] = {
    "left": TA_LEFT,
    "center": TA_CENTER,
    "right": TA_RIGHT,
}


@dataclass(frozen=True)
class Pdf:
    """`warnings` tells of text that could not be printed as typed; the PDF says so too."""

    data: bytes
    warnings: tuple[Notice, ...]


def render(report: Report) -> Pdf:
    with _ONE_AT_A_TIME:
        lettering = lettering_for(_texts(report), report.typed)
        # "Page 1 of 2" needs the number of pages, which only laying them out can tell.
        data, pages = _build(report, lettering, 2)
        if pages != 2:
            data, _ = _build(report, lettering, pages)
    return Pdf(data, lettering.warnings)


def _texts(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, tuple):
        for item in part:
            yield from _texts(item)
    elif is_dataclass(part) and not isinstance(part, Sketch):
        yield from _texts(tuple(vars(part).values()))


def _build(report: Report, lettering: Lettering, pages: int) -> tuple[bytes, int]:
    def foot(canvas: Canvas, _: object) -> None:
        canvas.setFont(BOLD, _SMALL)
        canvas.setFillColor(sketch.NOT_YET)
        canvas.drawCentredString(A4[0] / 2 + 22 * mm, 10 * mm, report.banner)
        canvas.setFont(REGULAR, _SMALL)
        canvas.setFillColor(sketch.GREY)
        canvas.drawString(_SIDE, 10 * mm, report.footer)
        number = f"Page {canvas.getPageNumber()} of {pages}"
        canvas.drawRightString(A4[0] - _SIDE, 10 * mm, number)

    file = io.BytesIO()
    frame = platypus.Frame(_SIDE, _BOTTOM, _WIDTH, _HEIGHT, 0, 0, 0, 0)
    document = platypus.BaseDocTemplate(
        file,
        pagesize=A4,
        pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=foot)],
        title=shown(report.title),
        author="",
        subject=report.result.headline,
        creator="rotorbal",
        lang="en",
        initialFontName=REGULAR,
    )
    document.build(list(_Layout(lettering).story(report)))
    return file.getvalue(), document.page


@dataclass(frozen=True)
class _Layout:
    lettering: Lettering

    def story(self, report: Report) -> Iterator[Flowable]:
        kind = self.words(report.kind if report.name else "", tone="real", bold=True)
        dated = self.words(report.dated, tone="muted", align="right")
        title = self.words(report.name or report.kind, size=16, bold=True, before=2, after=7)
        if report.logo:
            logo = _picture(report.logo, LOGO_FRAME)
            share = (logo.drawWidth + _GUTTER) / _WIDTH
            line = _grid([[kind, dated]], [(1 - share) / 2] * 2, padding=0)
            yield _grid(
                [[[line, title], logo]], [1 - share, share], _all("ALIGN", "RIGHT"), padding=0
            )
            yield platypus.Spacer(0, 7)
        else:
            yield from (_grid([[kind, dated]], [0.5, 0.5], padding=0), title)
        if report.parties.pairs:
            yield from (*self.block(report.parties), platypus.Spacer(0, 5))
        if report.banner:
            banner = self.words(report.banner, tone="not-yet", bold=True)
            outline = ("BOX", (0, 0), (-1, -1), 0.9, sketch.NOT_YET, 0, sketch.DASH)
            yield _grid([[banner]], [1], outline, _all("LEFTPADDING", 12), padding=3)
            yield platypus.Spacer(0, 4)
        yield self.callout(report.result)
        for section in report.sections:
            yield from self.section(section)
        for warning in self.lettering.warnings:
            yield self.words(warning.message, size=_SMALL, tone="doubt", before=8)

    def section(self, section: Section) -> Iterator[Flowable]:
        title = self.words(section.title, size=10, bold=True)
        heading = _grid([[title]], [1], _all("LINEBELOW", 0.9, sketch.INK), before=9)
        heading.spaceAfter = 2
        parts = [heading, *(part for block in section.blocks for part in self.block(block))]
        height = _height(parts, _WIDTH) + sum(part.getSpaceAfter() for part in parts)
        # A legend stays with its drawings.
        legends = [index for index, part in enumerate(parts) if isinstance(part, Drawn)]
        for index in legends:
            parts[index - 1].keepWithNext = True
        opening = _height(parts[: 3 if 2 in legends else 2], _WIDTH)
        if not isinstance(section.blocks[0], Panels | Photos):
            opening = min(opening, _ROOM_TO_START)
        yield platypus.CondPageBreak(height if height <= _KEPT_WHOLE else min(opening, _HEIGHT / 2))
        yield from parts

    def block(self, block: Block) -> Sequence[Flowable]:
        match block:
            case Text():
                return self.text(block, before=4)
            case Note():
                return [self.words(block.text, size=_SMALL, tone="muted", before=3)]
            case Facts():
                cells = [
                    cell
                    for key, value in block.pairs
                    for cell in (self.words(key, tone="muted"), self.words(value))
                ]
                shares = [0.16, 1 / block.per_row - 0.16] * block.per_row
                rows = _rows(cells, len(shares))
                return [_grid(rows, shares, _all("RIGHTPADDING", 8), padding=1.2)]
            case Table():
                return [self.table(block)]
            case Panels():
                return self.panels(block)
            case Callout():
                return [self.callout(block)]
            case Sketch():
                return [Drawn(block)]
            case Photos():
                figures = [
                    [_picture(image, PHOTO_FRAME), self.words(caption, before=2, after=3)]
                    for image, caption in block.photos
                ]
                return [_pair(row) for row in _rows(figures, 2)]
            case Signatures():
                lines = [("LINEABOVE", (at, 0), (at, 0), 0.5, sketch.INK) for at in (0, 2)]
                labels = [self.text(label) for label in block.labels]
                return [platypus.Spacer(0, _ROOM_TO_SIGN), _pair(labels, *lines)]

    def words(
        self,
        text: str,
        *,
        size: float = _BODY,
        tone: Tone = "plain",
        bold: bool = False,
        align: Align = "left",
        before: float = 0,
        after: float = 0,
    ) -> Flowable:
        style = ParagraphStyle(
            "words",
            fontName=REGULAR,
            bulletFontName=REGULAR,
            fontSize=size,
            leading=1.32 * size,
            textColor=HexColor(COLOURS[tone]),
            alignment=_ALIGNMENTS[align],
            spaceBefore=before,
            spaceAfter=after,
        )
        markup = partial(self.lettering.markup, text, bold=bold, size=size)
        if has_right_to_left(text):
            return _SetToWidth(lambda width: Paragraph(markup(width=width), style), style)
        return Paragraph(markup(width=_WIDTH), style)

    def text(
        self,
        text: Text,
        *,
        size: float = _BODY,
        bold: bool = False,
        align: Align = "left",
        before: float = 0,
    ) -> list[Flowable]:
        bold = bold or text.bold
        main = self.words(
            text.text, size=size, tone=text.tone, bold=bold, align=align, before=before
        )
        detail = self.words(text.detail, size=_SMALL, tone="muted", align=align)
        return [main, detail] if text.detail else [main]

    def callout(self, box: Callout) -> Flowable:
        cell = [self.words(" ".join(box.lines))]
        if box.headline:
            cell.insert(0, self.words(box.headline, size=12.5, tone=box.tone, bold=True, after=2))
        return _grid(
            [[cell]],
            [1],
            _all("BACKGROUND", sketch.WASH),
            _all("LINEBEFORE", 3.5, COLOURS[box.tone], 0),
            _all("LEFTPADDING", 12),
            _all("RIGHTPADDING", 10),
            padding=7 if box.headline else 3.5,
            before=3,
        )

    def table(self, table: Table) -> Flowable:
        aligns: list[Align] = ["right" if column.figures else "left" for column in table.columns]
        header = [
            self.text(column.title, size=7.4, bold=True, align=align)
            for column, align in zip(table.columns, aligns, strict=True)
        ]
        rows = [
            [
                Drawn(cell) if isinstance(cell, Sketch) else self.text(cell, align=align)
                for cell, align in zip(row, aligns, strict=True)
            ]
            for row in table.rows
        ]
        gaps = [
            ("LEFTPADDING" if align == "right" else "RIGHTPADDING", (index, 0), (index, -1), 5)
            for index, align in enumerate(aligns)
        ]
        rules = _all("LINEBELOW", 0.5, sketch.RULE)
        grid = _grid([header, *rows], table.shares, rules, _all("ALIGN", "RIGHT"), *gaps, header=1)
        grid.spaceAfter = 3
        return grid

    def panels(self, block: Panels) -> list[Flowable]:
        share = 1 / block.per_row
        if block.beside:
            drawn = block.panels[0].sketch.width / _WIDTH
            cells = [c for p in block.panels for c in (Drawn(p.sketch), self.caption(p, "left"))]
            shares = [drawn, share - drawn] * block.per_row
            rows = _rows(cells, 2 * block.per_row)
            return [_grid([row], shares, _all("VALIGN", "MIDDLE")) for row in rows]
        cells = [[*self.caption(panel, "center"), Drawn(panel.sketch)] for panel in block.panels]
        styles = _all("VALIGN", "BOTTOM"), _all("ALIGN", "CENTER")
        shares = [share] * block.per_row
        return [_grid([row], shares, *styles) for row in _rows(cells, block.per_row)]

    def caption(self, panel: Panel, align: Align) -> list[Flowable]:
        lines: list[Flowable] = [self.words(panel.title, size=9, bold=True, align=align)]
        for line in panel.lines:
            size = _SMALL if line.tone == "muted" else 7.6
            lines += self.text(line, size=size, align=align, before=4 if line.bold else 1)
        return lines


class _SetToWidth(Flowable):
    """A paragraph that can be made only once its width is known."""

    def __init__(self, make: Callable[[float], Paragraph], style: ParagraphStyle) -> None:
        super().__init__()
        self._make, self.style = make, style

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        self._paragraph = self._make(width)
        self.width, self.height = self._paragraph.wrap(width, height)
        return self.width, self.height

    def split(self, width: float, height: float) -> list[Flowable]:
        return list(self._make(width).split(width, height))

    def draw(self) -> None:
        self._paragraph.drawOn(self.canv, 0, 0)


def _picture(image: Image, frame: tuple[float, float]) -> platypus.Image:
    return platypus.Image(io.BytesIO(image.data), *image.fitted(*frame))


def _pair(cells: Sequence[Any], *styles: tuple[Any, ...]) -> platypus.Table:
    left, right = cells
    gutter = _GUTTER / _WIDTH
    return _grid([[left, "", right]], [(1 - gutter) / 2, gutter, (1 - gutter) / 2], *styles)


def _all(command: str, *values: object) -> tuple[Any, ...]:
    return (command, (0, 0), (-1, -1), *values)


def _rows(cells: Sequence[Any], per_row: int) -> list[list[Any]]:
    padded = [*cells, *[""] * (-len(cells) % per_row)]
    return [padded[first : first + per_row] for first in range(0, len(padded), per_row)]


def _grid(
    rows: Sequence[list[Any]],
    shares: Sequence[float],
    *styles: tuple[Any, ...],
    padding: float = 2.5,
    before: float = 0,
    header: int = 0,
) -> platypus.Table:
    plain = [
        _all("FONTNAME", REGULAR),
        _all("VALIGN", "TOP"),
        _all("LEFTPADDING", 0),
        _all("RIGHTPADDING", 0),
        _all("TOPPADDING", padding),
        _all("BOTTOMPADDING", padding),
    ]
    widths = [share * _WIDTH for share in shares]

    cells = (pair for row in rows for pair in zip(row, widths, strict=True))
    # A page break goes through a row only where the row might not fit on any page.
    in_rows = any(_height(cell, width) > _KEPT_WHOLE for cell, width in cells)
    return platypus.Table(
        rows,
        widths,
        style=[*plain, *styles],
        repeatRows=0 if in_rows else header,
        splitInRow=int(in_rows),
        spaceBefore=before,
    )


def _height(cell: Flowable | list[Flowable] | str, width: float) -> float:
    parts = cell if isinstance(cell, list) else [] if isinstance(cell, str) else [cell]
    return sum(part.wrap(width, _HEIGHT)[1] + part.getSpaceBefore() for part in parts)
