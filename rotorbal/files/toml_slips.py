"""Name the slip behind a TOML parser's complaint, and its line."""

import re

from rotorbal.files.toml_text import line_at, masked

# Far more than anyone types on a line, and little enough for any pattern.
_NEAR = 300
# Each pattern is sought in the line's structure, and counts if the parser stopped within it.
_SLIPS = (
    (r"=\s*=", "Write one = after a key, not two."),
    (
        r"=\s*(?:\d\d?[./-]\d\d?[./-]\d{2,4}|\d{4}[./-]\d\d?[./-]\d\d?)\b(?![.,]\d).*",
        "Write a date with the year first, like 2026-12-20, or with its time and seconds, like "
        "2026-12-20T10:30:00.",
    ),
    (
        r'=\s*\(.*|^[^\[{]*=\s*(?:"+\s*,\s*"|[\d.]+(?:, +[\d.]|,[\d.]+,\d{1,2}\b)'
        r"|0(?:,\d+){2}|\d+,\d{1,2},(?!000)\d)[^=]*$",
        'A list goes in square brackets, like ["left", "right"] or [1, 2, 5].',
    ),
    (r";\s*(?:#|$)", "A line does not end in a semicolon. Delete it."),
    (r"(?<=\[)[\d\s,.]*\d,0\d", "This number has a decimal comma. Write a point, like 0.05."),
    (r",\s*\}", "There is a trailing comma before the }. Delete it."),
    (r",\s*,", "There are two commas in a row. Delete one."),
    (
        r"(?i)(?<=[=\[,])\s*(?:true|false|yes|no|on|off|wahr|falsch)\s*(?:[,\]}#]|$)",
        "Write true or false in small letters and without quotes, not True, False, yes or no.",
    ),
    (
        r"""=\s*\d{1,3}(?:(?:[ ,]\d{3})+(?:[.,]\d+)?\s*(?:[,}#]|$)|\.\d{3}[.,]\d|"{4})""",
        "A bare number takes no thousands mark and no decimal comma. Write it like 2950 or 2.95.",
    ),
    (
        r"=\s*[+-]?\d+,\d+\s*(?:[,}#]|$)",
        "This number has a decimal comma. Write a point, like 2.5.",
    ),
    (r",\s*(?:#|$)", "There is a trailing comma. Delete it, and keep all of a { } on one line."),
    (
        r"(?<=[=\[,])\s*[+-]?(?:\.\d+|\d+\.|0\d[\d.]*)\s*(?:[,\]}#]|$)",
        "A bare number has digits on both sides of its point, and no leading zero: 0.5, 5, 45.",
    ),
    (r";\s*[\w\"]+\s*(?:[=;\]]|,\d)", "Items are parted by commas, not by semicolons."),
    (r"(?:;|//).*", "A comment starts with #."),
    (r"=\s*(?:[,}#]|$)", "The value is missing. Add it, or delete the key."),
    (
        r'["\d]\s+(?:"|[\w-]+\s*=|[\d.]+\s*[,\]])',
        "A comma, or a new line, is missing between two items.",
    ),
    (r'(?:^|[{,])\s*[\w"-]+\s*:', "Write = after a key, not a colon."),
)
_HEADING = re.compile(r"^[ \t]*\[+([^\[\]\n]*)\]", re.M)
# Under these headings the keys are the user's own names.
_OF_NAMES = re.compile(r"run\.|influence|runout|weights|max_residual", re.I)
_RUN_HEADING = "Each run is headed [[run]], with two pairs of brackets and no number."
_BARE_TEXT = 'Put text, vectors and numbers with a unit in quotes, like "7.2@238" or "8 in".'


def describe(text: str, error: Exception) -> str:
    """Return the refusal for a text that tomllib could not read."""
    cause, _, where = str(error).partition(" (at ")
    text = text.replace("\r\n", "\n")
    mask = masked(text)
    position = len(text)
    if found := re.match(r"line (\d+), column (\d+)", where):
        earlier = text.split("\n", int(found[1]) - 1)[:-1]
        position = sum(len(line) + 1 for line in earlier) + int(found[2]) - 1
    position, cure = _left_open(text, mask, position) or (
        position,
        _slip(text, mask, position, cause),
    )
    start, end = _line_around(text, position)
    line = text[max(start, position - 60) : end].strip()
    return f"line {line_at(text, position)} is not valid TOML ({cause[:80]}): {line[:100]}\n{cure}"


def _line_around(text: str, position: int) -> tuple[int, int]:
    start, end = text.rfind("\n", 0, position) + 1, (text + "\n").find("\n", position)
    return max(start, position - _NEAR), min(end, position + _NEAR)


def _left_open(text: str, mask: str, position: int) -> tuple[int, str] | None:
    """The parser notices a bracket or a long string that is left open only on a later line."""
    if position == len(text) and mask.endswith('"'):
        start = len(mask.rstrip('"'))
        if text.startswith(('"""', "'''"), start):
            return start, "The quotes that open here are never closed. Close them."
    opened: list[int] = []
    for bracket in re.finditer(r"[\[\]]", mask):
        if bracket[0] == "[":
            opened.append(bracket.start())
        elif opened:
            opened.pop()
    start, end = _line_around(text, position)
    if opened and opened[0] < position and not _has_open_quote(text[start:end], mask[start:end]):
        return opened[0], "The [ here is never closed. Add its ]."
    return None


def _has_open_quote(line: str, shape: str) -> bool:
    """A quote too few pairs the others wrongly, up to the end of the line."""
    code = line[: len(shape.rstrip("#"))]
    return code.replace('\\"', "").count('"') % 2 == 1


def _misspelt(line: str, under: list[str]) -> str:
    """Give the right spelling of a heading, or of a key of several words."""
    if re.match(r"\s*\[+\s*runs?[ .#_-]*\d+\s*\]", line, re.I):
        return _RUN_HEADING
    if found := re.match(r"\s*\[+\s*(?:planes\s*\.|planes?[ :]+(?![ .]))([^\]]+)\]", line, re.I):
        name = found[1].strip(' "')
        key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else f'"{name}"'
        return f"Write this heading as [plane.{key}]."
    words = re.match(r"\s*([a-z_]+(?: +[a-z_]+)+)\s*=", line, re.I)
    if words and not any(map(_OF_NAMES.search, under)):
        return f"A key has no spaces. Write {'_'.join(words[1].split())}."
    return ""


def _slip(text: str, mask: str, position: int, cause: str) -> str:
    start, end = _line_around(text, position)
    line, shape, column = text[start:end], mask[start:end], position - start
    if "Unclosed array" in cause and shape[:column].strip() == "":
        return "A comma is missing at the end of the line before."
    if cure := _misspelt(line, under := _HEADING.findall(mask, 0, start)[-1:]):
        return cure
    if re.search("overwrite|Duplicate|twice|immutable|redefine", cause):
        if re.match(r"\s*\[+\s*run\s*\]", line, re.I):
            return _RUN_HEADING
        if "inline table" in cause and re.match(r"\s*weights", line, re.I):
            return 'Two weights in one plane go in a list, like left = ["5@0", "2@90"].'
        if "overwrite" in cause and re.match(r"(?i)\s*run\b", "".join(under)):
            return "This run has that key already. Put a line [[run]] above each new run."
        return "A name is given twice: keep one."
    if re.search("[“”„‘’]", line) and not re.search(r"\d’\d", line):
        return 'Use straight quotes ("), not curly ones.'
    if '\\"' in line:
        return "A \\ before a quote keeps the text open. Delete it, or write / in a path."
    if re.search(r"=\s*'.*\w'\w", line):
        return "An apostrophe ends text in single quotes. Put this text in double quotes."
    if _has_open_quote(line, shape):
        return "A quote is missing, or is one too many. Close the text, and write in for inches."
    for pattern, cure in _SLIPS:
        if any(found.start() <= column <= found.end() for found in re.finditer(pattern, shape)):
            return cure
    if shape.count("{") > shape.count("}"):
        return "The { is not closed. Add its }, on the same line."
    if re.search("Expected '=' after|declaration|initial character", cause) or not column:
        if "=" in shape or shape.lstrip().startswith("["):
            return 'A name with spaces, accents or signs goes in quotes, like "drive end".'
        return "A line is KEY = VALUE or a [heading]: delete this one, or start it with #."
    if re.search("Illegal|invalid character|Unicode", cause):
        return "It holds a control character: type the line again."
    return _BARE_TEXT
