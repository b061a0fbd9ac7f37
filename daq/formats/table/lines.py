"""Cut a stream of bytes into lines of text."""

import codecs

from daq.limits import MAX_LINE_CHARACTERS
from daq.source import DaqError


class LineTooLong(DaqError):
    """The stream is not made of lines."""


class LineSplitter:
    """Takes bytes in pieces of any size and gives the complete lines that are not empty."""

    def __init__(self, encoding: str, name: str) -> None:
        self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        self._name = name
        self.rest = ""
        """What has come of a line that has not ended yet."""

    def feed(self, data: bytes) -> list[str]:
        text = self.rest + self._decoder.decode(data)
        if "\r" in text:
            text = text.replace("\r", "\n")
        lines = text.split("\n")
        if len(text) > MAX_LINE_CHARACTERS and max(map(len, lines)) > MAX_LINE_CHARACTERS:
            self.rest = ""
            raise LineTooLong(
                f"{self._name} has a line of more than {MAX_LINE_CHARACTERS} characters. "
                "It must be text with one line for each sample, and one column for each channel."
            )
        self.rest = lines.pop()
        return list(filter(None, lines))
