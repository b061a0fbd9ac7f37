"""Which characters a font can print, so that none comes out as an empty box."""

from collections.abc import Iterable


def covered(font_path: str, chars: Iterable[str]) -> set[str]:
    """Return those of `chars` that the font has. A broken font has none."""
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(font_path)
    except (OSError, RuntimeError):
        return set()
    return {char for char in chars if font.get_char_index(ord(char))}


def code_of(char: str) -> str:
    """
    >>> code_of("風")
    'U+98A8'
    """
    return f"U+{ord(char):04X}"
