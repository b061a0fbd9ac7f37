"""Listen to a port until its baud rate, its format and its channels are known."""

import re
import time
from collections import Counter
from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Protocol

from daq.messages import Message
from daq.serial_adc.binary import BinaryDecoder
from daq.source import Block, Channel, DaqError, Notice, SourceLost

if TYPE_CHECKING:
    from serial import Serial

FIRMWARE_BAUD = 500_000
# The commonest rate of text sketches comes first, because they print their header only once.
BAUD_RATES = (
    *(115_200, FIRMWARE_BAUD, 9600, 57_600, 230_400, 250_000),
    *(1_000_000, 2_000_000, 921_600, 460_800, 38_400, 19_200),
)
# Opening the port resets most Arduinos for up to 3 s.
BOOT_S = 4.0
# Sketches print prose and wait, for a sensor to settle, say.
PATIENCE_S = 12.0
# Long enough for two packets or a few lines at 9600 baud.
LISTEN_S = 0.25
# At a wrong baud rate about a third of the bytes are printable.
PRINTABLE_SHARE = 0.85
UNPRINTABLE = re.compile(r"[^\t\n\r -~\xa0-\ufffc]")
# Half the true rate, or 8 % more than it, turns numbers into printable nonsense instead. No sketch
# runs on for this long before its rows begin.
PROSE_BYTES = 2000
# Rows are lines with equally many numbers: this share of the lines, and more than a chance pair.
ROW_SHARE, MIN_ROWS = 0.7, 3
# Fewer bytes than this can be printable by chance.
CONVINCING_BYTES = 24
# A board that resets can leave a few stray bytes on the line, at any baud rate.
GLITCH_BYTES = 8
# Holds a whole line of any sketch; a message quotes no more than fits a terminal's line.
LINE_BYTES, QUOTED_LINE_CHARACTERS = 200, 80
# Below this many bytes a read is not worth its cost: wait for more.
BULK_BYTES = 1024
POLL_S = 0.01


class Decoder(Protocol):
    @property
    def rate_hz(self) -> float: ...
    @property
    def channels(self) -> tuple[Channel, ...]: ...
    @property
    def warnings(self) -> tuple[Notice, ...]: ...
    def feed(self, data: bytes) -> list[Block]: ...


def read_waiting(port: "Serial") -> bytes:
    """All that has arrived, or nothing after a short wait."""
    try:
        if port.in_waiting < BULK_BYTES:
            time.sleep(POLL_S)
        return port.read(port.in_waiting or 1)
    except OSError as error:  # SerialException is one.
        raise SourceLost(
            f"The board on {port.port} was unplugged or lost its power. Check the USB cable, "
            "plug it in again and repeat the measurement."
        ) from error


def handshake(
    port: "Serial", *, search_baud: bool, rate_hz: float | None, time_field: str | None
) -> tuple[Decoder, list[Block]]:
    """Return a decoder that is ready, and its first blocks."""
    from daq.serial_adc.text_lines import SketchDecoder

    bauds = cycle(BAUD_RATES[1:] + BAUD_RATES[:1])
    binary, text = BinaryDecoder(), SketchDecoder(rate_hz=rate_hz, time=time_field)
    detector, heard, started = _TextDetector(), False, time.monotonic()
    while (now := time.monotonic()) < started + (PATIENCE_S if heard else BOOT_S):
        data = read_waiting(port)
        heard = heard or bool(data)
        if blocks := binary.feed(data):
            return binary, blocks
        if binary.packets:
            continue
        if blocks := text.feed(detector.sift(data, now)):
            return text, blocks
        if search_baud and detector.garbled:
            _retune(port, bauds)
            text = SketchDecoder(rate_hz=rate_hz, time=time_field)
    raise DaqError(_failure(port, heard, binary, detector.sample, search_baud))


class _TextDetector:
    """Tells text from what a wrong baud rate makes of it."""

    def __init__(self) -> None:
        self.garbled = False
        self._last_text = self._unjudged = self._passage = b""
        self._since_s = 0.0
        self._stray_bytes = 0

    @property
    def sample(self) -> bytes:
        return self._last_text or self._unjudged

    def sift(self, data: bytes, now_s: float) -> bytes:
        """Return the bytes that have proved to be text, and set `garbled`."""
        self._since_s = self._since_s if self._unjudged else now_s
        self._unjudged += data
        heard, text, self.garbled = self._unjudged, b"", False
        if not _is_text(heard):
            if now_s - self._since_s >= LISTEN_S:
                self._unjudged = b""
                self._stray_bytes += len(heard)
                recovered = _is_text(heard[-LINE_BYTES:])
                self.garbled = self._stray_bytes > GLITCH_BYTES and not recovered
        elif len(heard) >= CONVINCING_BYTES:
            text, self._unjudged = heard, b""
            self._last_text = (self._last_text + text)[-LINE_BYTES:]
            self._passage += text
            if len(self._passage) > PROSE_BYTES:
                self.garbled, self._passage = not _has_rows(self._passage), b""
        return text


def _has_rows(passage: bytes) -> bool:
    """Whether most lines of the latter half hold equally many numbers."""
    lines = passage[len(passage) // 2 :].splitlines()[1:-1]
    counts = Counter(len(re.findall(rb"\d+(?:\.\d+)?", line)) for line in lines)
    rows = max((rows for numbers, rows in counts.items() if numbers), default=0)
    return rows >= max(MIN_ROWS, ROW_SHARE * len(lines))


def _is_text(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    return len(UNPRINTABLE.findall(text)) <= (1 - PRINTABLE_SHARE) * len(text)


def _retune(port: "Serial", bauds: Iterator[int]) -> None:
    """Go on to the next rate that the port can do. It stays open, so the board is not reset."""
    for _ in BAUD_RATES:
        try:
            port.baudrate = next(bauds)
            port.reset_input_buffer()
        except Exception:  # ValueError or termios.error; if it is unplugged, the next read says so.
            continue
        return


def _failure(
    port: "Serial", heard: bool, binary: BinaryDecoder, text: bytes, searched: bool
) -> str:
    if not heard:
        return Message(
            "Nothing came from {port} in {wait_s:g} s. Check that it is the board's port "
            "(`rotorbal devices`) and that the sketch is uploaded, press its reset button, and "
            "give the sketch's rate with {baud}.",
            port=port.port,
            wait_s=BOOT_S,
        )
    if binary.packets:
        return (
            f"The board on {port.port} sends packets, but no greeting followed by samples. "
            "Try a shorter cable, or upload the firmware again."
        )
    if _is_text(text) and text.split():
        line = text.strip().splitlines()[-2:][0].decode("ascii", "replace")[:QUOTED_LINE_CHARACTERS]
        return (
            f"The board on {port.port} prints text such as {line!r}, but no steady lines of "
            "numbers. The sketch must print one line for each sample, hundreds a second."
        )
    tried = "any usual baud rate" if searched else f"{port.baudrate} baud"
    return Message(
        "What comes from {port} makes no sense at {tried}. Give the number in the sketch's "
        "Serial.begin() with {baud} ({ours} for our firmware).",
        port=port.port,
        tried=tried,
        ours=FIRMWARE_BAUD,
    )
