"""Cut a stream of bytes into lines of text."""

import codecs
import re

from daq.limits import MAX_LINE_CHARACTERS
from daq.recording import QUOTED_CHARACTERS, printable
from daq.source import DaqError

# What a power cut leaves of a card's unwritten sectors: zeros, or the ones of erased flash.
_UNWRITTEN = re.compile("[\0\xff\ufffd]{8,}")
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")


class LineTooLong(DaqError):
    """The stream is not made of lines."""


class LineSplitter:
    """Takes bytes in pieces of any size and gives the complete lines."""

    def __init__(self, encoding: str, name: str) -> None:
        self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        self._name = name
        self.rest = ""
        """What has come of a line that has not ended yet."""

    def text(self, data: bytes) -> str:
        """Return the lines that `data` completes as one text, each with its line end."""
        text = self.rest + self._decoder.decode(data)
        if any(character in text for character in "\0\xff\ufffd\x1b"):
            text = _COLOUR.sub("", _UNWRITTEN.sub("\ufffd", text))
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        reach = MAX_LINE_CHARACTERS // 2
        may_be_long = any(
            text.find("\n", n, n + reach) < 0 for n in range(0, len(text) - reach, reach)
        )
        if may_be_long and max(map(len, text.split("\n"))) > MAX_LINE_CHARACTERS:
            self.rest = ""
            raise LineTooLong(
                f"{self._name} has a line of more than {MAX_LINE_CHARACTERS} characters. "
                "It must be text with one line for each sample, and one column for each channel."
            )
        end = text.rfind("\n") + 1
        self.rest = text[end:]
        return text[:end]


def lines_of(text: str) -> list[str]:
    return list(filter(None, text.split("\n")))


def quoted(line: str) -> str:
    return repr(printable(line)[:QUOTED_CHARACTERS])
