"""Listen to a port until its baud rate, its format and its channels are known."""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle
from typing import TYPE_CHECKING, Protocol

from daq.messages import Message
from daq.recording import printable
from daq.serial_adc.binary import BinaryDecoder
from daq.source import Block, Channel, DaqError, Notice, SourceLost

if TYPE_CHECKING:
    from serial import Serial

    from daq.serial_adc.text_lines import SketchDecoder

FIRMWARE_BAUD = 500_000
# The commonest rate of text sketches comes first, because they print their header only once.
BAUD_RATES = (
    *(115_200, FIRMWARE_BAUD, 9600, 57_600, 230_400, 250_000),
    *(1_000_000, 2_000_000, 921_600, 460_800, 38_400, 19_200),
)
# Opening the port resets most Arduinos for up to 3 s, and a sketch may then calibrate in silence.
BOOT_S = 15.0
# One that prints prose is alive, and gets longer.
PATIENCE_S = 25.0
# Whoever waits is told what for after the usual start, and then this often.
USUAL_START_S, REPORT_S = 4.0, 1.0
# Long enough for two packets or a few lines at 9600 baud.
LISTEN_S = 0.25
# At a wrong baud rate about a third of the bytes are printable.
PRINTABLE_SHARE = 0.85
UNPRINTABLE = re.compile(r"[^\t\n\r -~\xa0-\ufffc]")
UP_TO_NOISE = re.compile(r"(?s).*[\0-\x08\x0b\x0c\x0e-\x1a\x7f\udc80-\udcff]")
# Half the true rate, or 8 % more than it, turns numbers into printable nonsense instead. No sketch
# runs on for this long before its rows begin, but the log of Espressif's framework does.
PROSE_BYTES = 2000
ESP_LOG = re.compile(rb"[IWE] \(\d+\) \w+: ")
# Rows are lines that are alike but for their numbers: this share, and more than a chance pair.
ROW_SHARE, MIN_ROWS = 0.7, 3
# Fewer bytes than this can be printable by chance.
CONVINCING_BYTES = 24
# A board that resets can leave a few stray bytes on the line, or a boot log at another baud rate.
# Noise means a wrong rate only if it lasts, or comes in this many bursts with no text between.
GLITCH_BYTES, NOISE_BURSTS = 8, 3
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
    @property
    def marks_gaps(self) -> bool: ...
    @property
    def hides_idle_tacho(self) -> bool: ...
    @property
    def unseen_gaps(self) -> Notice | None: ...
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


class Handshake:
    """Listens to a port. `wait_s` is how long the board may stay silent."""

    def __init__(
        self,
        *,
        rate_hz: float | None,
        time_field: str | None,
        wait_s: float | None,
        on_wait: Callable[[str], None] | None,
    ) -> None:
        self._rate_hz, self._time_field = rate_hz, time_field
        self._wait_s, self._on_wait = wait_s, on_wait
        self.missed_start = False
        """The board spoke while the port was set to another rate."""

    def listen(self, port: "Serial", *, search_baud: bool) -> tuple[Decoder, list[Block]]:
        """Return a decoder that is ready, and its first blocks."""
        bauds = cycle(BAUD_RATES[1:] + BAUD_RATES[:1])
        binary, text, detector = BinaryDecoder(), self._sketch(0), _TextDetector()
        boot_s, started = self._wait_s or BOOT_S, time.monotonic()
        heard, limit_s, report_s = False, boot_s, USUAL_START_S
        while (waited_s := time.monotonic() - started) < limit_s:
            try:
                data = read_waiting(port)
            except SourceLost:
                with suppress(DaqError):
                    if blocks := text.finish():
                        return text, blocks
                raise
            if data:
                heard, limit_s = True, boot_s + PATIENCE_S - BOOT_S
            if blocks := binary.feed(data):
                self.missed_start = False
                return binary, blocks
            if self._on_wait and waited_s >= report_s:
                report_s += REPORT_S
                self._on_wait(_waiting(port, limit_s, text, detector.sample))
            if binary.packets:
                continue
            if blocks := text.feed(detector.sift(data, waited_s)):
                self.missed_start &= not text.has_names
                return text, blocks
            if search_baud and detector.garbled:
                _retune(port, bauds)
                self.missed_start, text = True, self._sketch(waited_s)
        self.missed_start = False
        raise DaqError(_failure(port, boot_s, heard, binary, detector.sample, search_baud))

    def _sketch(self, waited_s: float) -> "SketchDecoder":
        from daq.serial_adc.text_lines import SketchDecoder

        wait_s = (self._wait_s or 0) - waited_s
        return SketchDecoder(rate_hz=self._rate_hz, time=self._time_field, wait_s=wait_s)


class _TextDetector:
    """Tells text from what a wrong baud rate makes of it."""

    def __init__(self) -> None:
        self.garbled = False
        self._last_text = self._unjudged = self._passage = b""
        self._since_s = self._latest_s = 0.0
        self._stray_bytes = self._bursts = 0

    @property
    def sample(self) -> bytes:
        return self._last_text or self._unjudged

    def sift(self, data: bytes, now_s: float) -> bytes:
        """Return the bytes that have proved to be text, and set `garbled`."""
        self._since_s = self._since_s if self._unjudged else now_s
        self._latest_s = now_s if data else self._latest_s
        self._unjudged += data
        heard, text, self.garbled = self._unjudged, b"", False
        if not _is_text(heard):
            if now_s - self._since_s >= LISTEN_S:
                # What follows the noise may be the header.
                after = UP_TO_NOISE.sub("", heard.decode("utf-8", "surrogateescape"), count=1)
                tail = after.encode() if _is_text(after.encode()) else b""
                self._stray_bytes += len(heard) - len(tail)
                self._bursts += 1
                lasts = now_s - self._latest_s < LISTEN_S / 2 or self._bursts >= NOISE_BURSTS
                recovered = len(tail) >= CONVINCING_BYTES or _is_text(heard[-LINE_BYTES:])
                self.garbled = self._stray_bytes > GLITCH_BYTES and lasts and not recovered
                self._unjudged, self._since_s = b"" if self.garbled else tail, now_s
        elif len(heard) >= CONVINCING_BYTES:
            text, self._unjudged, self._bursts = heard, b"", 0
            self._last_text = (self._last_text + text)[-LINE_BYTES:]
            self._passage += text
            if len(self._passage) > PROSE_BYTES:
                self.garbled = not (_has_rows(self._passage) or ESP_LOG.search(self._passage))
                self._passage = b""
        return text


def _has_rows(passage: bytes) -> bool:
    """Whether most lines of the latter half are of a few shapes, and hold numbers."""
    lines = passage[len(passage) // 2 :].splitlines()[1:-1]
    shapes = Counter(re.sub(rb"[-+ ]*\d[\d.]*", b"0", line) for line in lines)
    usual = {shape: count for shape, count in shapes.items() if count >= MIN_ROWS}
    return sum(usual.values()) >= ROW_SHARE * len(lines) and any(b"0" in s for s in usual)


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


def _last_line(text: bytes) -> str:
    """Return the last whole line of `text`, or nothing if it is not text."""
    lines = text.lstrip().splitlines() if _is_text(text) else []
    whole = [
        line for line in lines[: None if text.endswith(b"\n") else -1] or lines if line.strip()
    ]
    return printable(whole[-1].decode("utf-8", "replace"))[:QUOTED_LINE_CHARACTERS] if whole else ""


def _waiting(port: "Serial", limit_s: float, text: "SketchDecoder", said: bytes) -> str:
    if text.awaits_marks:
        return f"Samples come from {port.port}, but no tacho pulses. Is the rotor turning?"
    line = _last_line(said)
    says = f" It says {line!r}." if sum(map(str.isalpha, line)) > len(line) / 2 else ""
    return f"Waiting up to {limit_s:g} s for samples from the board on {port.port}.{says}"


def _failure(
    port: "Serial", wait_s: float, heard: bool, binary: BinaryDecoder, text: bytes, searched: bool
) -> str:
    if not heard:
        return Message(
            "Nothing came from {port} in {seconds:g} s. Check that it is the board's port "
            "(`rotorbal devices`) and that the sketch is uploaded, press its reset button, and "
            "give the sketch's rate with {baud}. If it takes longer to start, give {wait_s}.",
            port=port.port,
            seconds=wait_s,
        )
    if binary.packets:
        return (
            f"The board on {port.port} sends packets, but no greeting followed by samples. "
            "Try a shorter cable, or upload the firmware again."
        )
    if line := _last_line(text):
        return Message(
            "The board on {port} prints text such as {line!r}, but no steady lines of numbers. The "
            "sketch must print hundreds of samples a second. If it takes longer to start, give "
            "{wait_s}.",
            port=port.port,
            line=line,
        )
    tried = "any usual baud rate" if searched else f"{port.baudrate} baud"
    return Message(
        "What comes from {port} makes no sense at {tried}. Give the number in the sketch's "
        "Serial.begin() with {baud} ({ours} for our firmware).",
        port=port.port,
        tried=tried,
        ours=FIRMWARE_BAUD,
    )
