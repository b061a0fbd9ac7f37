"""Fonts for the PDF: DejaVu Sans, and the system's own for characters that it lacks."""

import functools
import struct
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from rotorbal.notices import Notice
from rotorbal.report.content import shown
from rotorbal.report.glyphs import code_of, covered
from rotorbal.report.typesetting import as_seen, joined, lines_of
from rotorbal.text.direction import END_ISOLATE, ISOLATE, isolated

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"

# Syriac, N'Ko and Mandaic, Devanagari to Myanmar, Khmer and Adlam: letters change shape or order
# with their neighbours, and unlike Arabic have no characters for those shapes.
_SHAPED = (
    range(0x0700, 0x0750), range(0x07C0, 0x0870), range(0x0900, 0x0E00), range(0x0F00, 0x10A0),
    range(0x1780, 0x1800), range(0x1E900, 0x1E960),
)  # fmt: skip
_MOST_NAMED = 8


@dataclass(frozen=True)
class Lettering:
    """The font for each character of one report; None where no font has it."""

    fonts: dict[str, str | None]
    typed: tuple[str, ...]

    def markup(self, text: str, *, bold: bool, size: float, width: float) -> str:
        """Return plain text in reportlab's markup, so that it prints as typed.

        Right-to-left text can be put in order only line by line, so it is broken to `width` here.
        """
        text = joined(isolated(_composed(text), map(_composed, self.typed)))
        text = "".join(c if self.fonts.get(c, REGULAR) else f"[{code_of(c)}]" for c in text)

        def fits(line: str) -> bool:
            runs = self._runs(line.replace(ISOLATE, "").replace(END_ISOLATE, ""), bold)
            return sum(pdfmetrics.stringWidth(run, font, size) for font, run in runs) < width

        if ISOLATE in text:
            text = "\n".join(map(as_seen, lines_of(text, fits)))
        parts = (
            f'<font name="{font}">{escape(run)}</font>' for font, run in self._runs(text, bold)
        )
        return "".join(parts).replace("\n", "<br/>").replace("  ", " &nbsp;")

    def _runs(self, text: str, bold: bool) -> list[tuple[str, str]]:
        in_bold = _bundled(BOLD).face.charToGlyph

        def font_of(char: str) -> str:
            font = self.fonts.get(char) or REGULAR
            return BOLD if bold and font == REGULAR and ord(char) in in_bold else font

        return [(font, "".join(chars)) for font, chars in groupby(text, key=font_of)]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        problems = []
        if lacking := [char for char, font in self.fonts.items() if not font]:
            codes = ", ".join(map(code_of, lacking[:_MOST_NAMED]))
            problems.append(
                f"No font on this computer could print {codes}"
                f"{' and others' if len(lacking) > _MOST_NAMED else ''}, "
                "so the PDF gives their Unicode numbers in brackets."
            )
        if any(font and _needs_shaping(char) for char, font in self.fonts.items()):
            problems.append("The PDF sets joined scripts other than Arabic letter by letter.")
        message = " ".join([*problems, "The HTML report has the text as typed."])
        return (Notice("pdf-characters", message),) if problems else ()


def lettering_for(texts: Iterable[str], typed: tuple[str, ...]) -> Lettering:
    _bundled(BOLD)
    bundled = _bundled(REGULAR).face.charToGlyph
    chars = sorted({char for text in texts for char in joined(_composed(text))} - {"\n"})
    fonts: dict[str, str | None] = {c: REGULAR if ord(c) in bundled else None for c in chars}
    for path in _system_fonts() if None in fonts.values() else ():
        lacking = [char for char, font in fonts.items() if not font]
        if not lacking:
            break
        if covered(path, lacking) and (font := _embeddable(path)):
            fonts |= {c: font.fontName for c in lacking if font.face.charToGlyph.get(ord(c))}
    return Lettering(fonts, typed)


def _composed(text: str) -> str:
    """An accent typed as a character of its own is set better as part of its letter."""
    return unicodedata.normalize("NFC", shown(text))


def _needs_shaping(char: str) -> bool:
    return any(ord(char) in r for r in _SHAPED)


@functools.cache
def _bundled(name: str) -> TTFont:
    font = TTFont(name, str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    pdfmetrics.registerFont(font)
    return font


def _system_fonts() -> list[str]:
    """Return the system's font files, upright and regular ones first."""
    from matplotlib.font_manager import findSystemFonts

    def rank(path: str) -> tuple[bool, bool, str]:
        name = Path(path).stem.casefold()
        styled = any(word in name for word in ("bold", "italic", "oblique", "light", "thin"))
        return styled, "sans" not in name, path

    # A last-resort font has a box for every character.
    return sorted(
        (path for path in findSystemFonts() if "lastresort" not in path.casefold()), key=rank
    )


@functools.cache
def _embeddable(path: str) -> TTFont | None:
    """Return the font, unless it has no TrueType outlines or its licence forbids embedding."""
    try:
        font = TTFont(f"system-{path.encode(errors='replace').hex()}", path)
    except (TTFError, OSError, LookupError, ValueError, struct.error):
        return None
    pdfmetrics.registerFont(font)
    return font
