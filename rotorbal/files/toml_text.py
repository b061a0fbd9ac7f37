"""TOML as text: what a keyboard or Windows did to it is put right, and its size is bounded."""

import re
from functools import lru_cache

from rotorbal.errors import RotorbalError
from rotorbal.text.lists import array_doubt
from rotorbal.text.names import narrowed

# tomllib's memory grows with the square of a key's parts, and by a kilobyte with each table.
# Our deepest key has 6 parts, and the largest job some 40 000 tables and 200 000 values.
MAX_KEY_PARTS = 8
MAX_NESTING = 16
MAX_WORD = 1000
MAX_TABLES, MAX_VALUES = 100_000, 400_000

_DOUBLE, _SINGLE = "“”„«»＂", "‘’‚＇"
# A string that is never closed runs to the end of its line, so that no text is searched twice.
_TOKEN = re.compile(
    r"(?P<comment>[#＃].*)"
    r'|(?P<long>"""[^"\\]*(?:(?:\\[\s\S]|"(?!""))[^"\\]*)*(?:"{3,5}|\\?\Z))'
    r'|(?P<basic>"[^"\\\n]*(?:\\.[^"\\\n]*)*")'
    r'|(?P<open>".*)'
    r"|(?P<literal>'''[\s\S]*?(?:'{3,5}|\Z)|'[^'\n]*'?)"
    rf"|(?P<curly>[{_DOUBLE}][^{_DOUBLE}\"\n]*[{_DOUBLE}\"]|[{_SINGLE}][^{_SINGLE}'\n]*[{_SINGLE}'])"
    r"|(?P<wide>[^\x00-\x7f])"
)
_CLOSED_OTHERWISE = re.compile(rf'"([^"{_DOUBLE}]*)[{_DOUBLE}"]([\s\]}},]*(?:#.*)?)')
_ESCAPE = re.compile(r'\\(?:[\\"nt]|r\\n|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|\s*$)')
_PATH_START = re.compile(r"(?<![\w°/\\])\\\\[\w.$-]+\\[nt]|^\.\.?\\[nt]")
_DRIVE = re.compile(r"(?<![\w°/\\])[C-Zc-f]:\\[nt][a-z]")
# Planes, sensors and axes have letters too, with a tab or a new line after the colon.
_LABEL = re.compile(
    r"(?:\b(?i:plane|sensor|bearing|channel|axis|blade|point|probe|side|run|phase|fan|ebene|lager)"
    r" [A-Za-z]|(?:(?<![\w\\])|(?<=\\[nt]))[ABY]):\\[nt]"
)
_ANY_PATH_START = re.compile(r"(?<![\w\\])(?:[A-Za-z]:\\|\\\\\w)")
_FILE_NAME = re.compile(r"[\w.-]+(?:\\[nt][\w.-]*)+\.[A-Za-z]\w{1,3}")
# The other lists are of names or counts, or we write them ourselves.
_SIZES = re.compile(r"\b(masses|holes|blades|rpm_range)[ \t]*=[ \t]*\[([\d,\s#+-]{1,5000})\]", re.I)
_BRACKET = re.compile(r"[\[\]{}]")
_KEY_PART = r'[ \t]*[\w"-]+[ \t]*'
_TOO_LARGE = {
    f"a key of more than {MAX_KEY_PARTS} parts": rf"(?:\.{_KEY_PART}){{{MAX_KEY_PARTS}}}",
    f"a key or number of over {MAX_WORD} characters": (
        rf'(?<![\w-])[\w-]{{{MAX_WORD}}}[\w-]|(?<!")"{{{MAX_WORD}}}"+[ \t]*[=.]'
    ),
}


@lru_cache(maxsize=1)  # several steps of reading or editing one text need it
def masked(text: str) -> str:
    """Return the text with each string turned to quotes, and each comment to hashes.

    What is left is its structure, at the same positions.
    """

    def mask(token: re.Match[str]) -> str:
        if token.lastgroup == "wide":
            return token[0]
        return ("#" if token.lastgroup == "comment" else '"') * len(token[0])

    return _TOKEN.sub(mask, text)


@lru_cache(maxsize=1)
def mended(text: str) -> str:
    """Return the TOML that was meant, line for line, or refuse what is too large to parse."""
    if "\\" in text or not text.isascii():
        text = _TOKEN.sub(_as_meant, text)
    _check_size(text, masked(text))
    return text


def array_doubts(text: str) -> list[tuple[str, str]]:
    """Return the key of each array that seems to hold decimal commas, and a warning."""
    if not re.search(r"\d,\s*\d", text):
        return []
    arrays = _SIZES.findall(masked(text if text.isascii() else mended(text)))
    found = ((key, array_doubt(inside.replace("#", ""))) for key, inside in arrays)
    return [(key, doubt) for key, doubt in found if doubt]


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def quoted(text: str) -> str:
    """Write a string for TOML 1.0, such that `mended` leaves it alone."""
    text = text.encode("utf-8", "replace").decode().replace("\\", "\\\\").replace('"', '\\"')
    inside = re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", lambda char: f"\\u{ord(char[0]):04x}", text)
    usual = inside.replace("\n", "\\n")
    return '"{}"'.format(usual if _with_paths(usual) == usual else inside.replace("\n", "\\u000a"))


def _as_meant(token: re.Match[str]) -> str:
    kind, typed = token.lastgroup, token[0]
    if kind == "wide":
        return narrowed(typed)
    if kind == "comment":
        return "#" + typed[1:]
    if kind == "curly":
        return quoted(typed[1:-1])
    if kind == "open" and (found := _CLOSED_OTHERWISE.fullmatch(typed)):
        return quoted(found[1]) + found[2]
    if kind == "basic":
        return f'"{_with_paths(typed[1:-1])}"'
    if kind == "long" and typed[3:].endswith('"""'):
        return '"""{}"""'.format("\n".join(map(_with_paths, typed[3:-3].split("\n"))))
    return typed


def _with_paths(inside: str) -> str:
    r"""Double the backslashes of a Windows path, which TOML would take for escapes.

    It is one if it has an escape that nobody means, or begins or ends as paths do.

    >>> print(_with_paths(r"One\nTwo"), _with_paths(r"One\nIn C:\new"))
    One\nTwo One\nIn C:\\new
    """
    if "\\" not in inside:
        return inside
    is_no_escape = "\\" in _ESCAPE.sub("", inside)
    has_drive = _DRIVE.search(inside) and not _LABEL.search(inside)
    if not (
        is_no_escape or has_drive or _PATH_START.search(inside) or _FILE_NAME.fullmatch(inside)
    ):
        return inside
    drive = _ANY_PATH_START.search(inside)
    start = drive.start() if drive and "\\" not in _ESCAPE.sub("", inside[: drive.start()]) else 0
    path = re.sub(r'\\+"?', _doubled, inside[start:])
    return inside[:start] + path


def _doubled(run: re.Match[str]) -> str:
    """A quote within a string stays escaped."""
    escapes_quote = run[0].endswith('"') and len(run[0]) % 2 == 0
    return run[0][:-2] * 2 + '\\"' if escapes_quote else run[0].replace("\\", "\\\\")


def _check_size(text: str, mask: str) -> None:
    def refusal(what: str, position: int | None = None) -> RotorbalError:
        where = "It" if position is None else f"line {line_at(text, position)}"
        return RotorbalError(
            f"{where} has {what}, which no file of rotorbal's needs. "
            "Check that it is the right file, and whole."
        )

    for what, pattern in _TOO_LARGE.items():
        if found := re.search(pattern, mask):
            raise refusal(what, found.start())
    depth = 0
    for bracket in _BRACKET.finditer(mask):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > MAX_NESTING:
            raise refusal(f"brackets nested more than {MAX_NESTING} deep", bracket.start())
    dotted = sum(1 for _ in re.finditer(rf"\.(?={_KEY_PART}[.=\]])", mask))
    if mask.count("[") + mask.count("{") + dotted > MAX_TABLES:
        raise refusal(f"over {MAX_TABLES} tables and lists")
    if mask.count(",") > MAX_VALUES:
        raise refusal(f"over {MAX_VALUES} values")
