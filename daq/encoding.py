"""Turn the bytes of a text file into text, however an editor or instrument saved it."""

import codecs
import re

from daq.messages import Message
from daq.source import DaqError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# A code page cannot be told from its bytes. Digits and punctuation are alike in all of them,
# so a wrong choice can misspell a name but never change a number.
LEGACY_CODE_PAGE = "cp1252"
# In UTF-16, every digit and Latin letter has a zero byte, always on the same side.
UTF16_ZERO_SHARE = 0.3
UTF16_SAMPLE_BYTES = 4096

_NOT_ASCII = re.compile(r"[^\x00-\x7f]")


def decode(data: bytes, *, encoding: str | None = None) -> str:
    """Return the text of a whole file, without its byte-order mark.

    >>> decode("7.2@238°".encode("utf-16")), decode("7.2@238°".encode("cp1252"))
    ('7.2@238°', '7.2@238°')
    """
    name, mark = detect(data, encoding=encoding)
    try:
        return data[mark:].decode(name)
    except UnicodeError as error:
        if encoding is None and not mark and name == "utf-8":
            return data.decode(LEGACY_CODE_PAGE, errors="replace")
        if encoding is None and name == LEGACY_CODE_PAGE:
            return data.decode("latin-1")
        raise DaqError(f"The text is not valid {name}. Save the file again as UTF-8.") from error


def detect(head: bytes, *, encoding: str | None = None) -> tuple[str, int]:
    """Return the encoding of a file that starts with `head`, and the length of its mark.

    A byte-order mark outranks `encoding`, which in turn outranks every guess.
    """
    asked = None if encoding is None else _known(encoding)
    for mark, name in BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name, len(mark)
    if asked not in (None, "utf-16"):
        return asked, 0
    sample = head[:UTF16_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    one_sided = min(even, odd) <= max(even, odd) // 4
    if asked or (one_sided and max(even, odd) > UTF16_ZERO_SHARE * len(sample) / 2):
        return "utf-16-le" if odd >= even else "utf-16-be", 0
    # A serial log may hold a few bytes of line noise among good UTF-8.
    text = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(head)
    broken = text.count("\ufffd")
    if broken and 2 * broken > len(_NOT_ASCII.findall(text)):
        return LEGACY_CODE_PAGE, 0
    return "utf-8", 0


def _known(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
        b"0000".decode(name, errors="replace")
    except (LookupError, ValueError) as error:
        raise DaqError(
            Message(
                "{given!r} is not a text encoding. Give {encoding} a name such as utf-8, utf-16, "
                "cp1252 or shift_jis.",
                given=encoding,
            )
        ) from error
    return "utf-8" if name == "utf-8-sig" else name
