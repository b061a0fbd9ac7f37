"""A microcontroller's converter as a live source."""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Iterator
from time import perf_counter, sleep

from daq.backlog import WATCHDOG_S, BlockBacklog
from daq.messages import Message
from daq.recording import RateUnknown
from daq.serial_adc.binary import BinaryDecoder
from daq.serial_adc.handshake import BAUD_RATES, Decoder, Handshake, read_waiting
from daq.serial_adc.pace import PaceCheck
from daq.serial_adc.ports import choose_port, list_ports, open_port
from daq.source import Block, DaqError, Source, SourceLost

# A rate written down with a few digits still means the board's own.
SAME_RATE = 1e-3
CLOSE_S = 1.0
# A port stays closed this long for the board to notice, and reset when it opens again.
REOPEN_S = 0.2
# Text rows that are held back must be given out before the watchdog ends the reading.
SILENCE_S = 0.9 * WATCHDOG_S


class SerialAdc(Source):
    """Samples from a serial port, as text lines or in our binary protocol. Reading starts at once.

    `port` is a device (`COM3`, `/dev/ttyUSB0`), part of its description, an `identity`, or "" for
    the only USB board. Without `baud` the usual rates are tried; the attribute holds the one found.
    `rate_hz` and `time` are for text: the lines a second, and the field that holds the time.
    `wait_s` is how long the board may take to start, and its tacho lines to begin. After the first
    few seconds of that, `on_wait` is told each second what is awaited; it may raise to give up.
    """

    live = True

    def __init__(
        self,
        port: str | os.PathLike[str],
        *,
        baud: int | None = None,
        rate_hz: float | None = None,
        time: str | None = None,
        wait_s: float | None = None,
        on_wait: Callable[[str], None] | None = None,
    ) -> None:
        if baud is not None and not baud > 0:
            raise DaqError(
                Message(
                    "{given} is no baud rate. Give the sketch's own, such as {baud} 115200.",
                    given=baud,
                )
            )
        if rate_hz is not None and not 0 < rate_hz < math.inf:
            raise DaqError(
                Message(
                    "{hz:g} Hz is no sample rate. Give {rate_hz} in lines a second.", hz=rate_hz
                )
            )
        if wait_s is not None and not 0 < wait_s < math.inf:
            raise DaqError(Message("Give {wait_s} in seconds, not {given:g}.", given=wait_s))
        handshake = Handshake(rate_hz=rate_hz, time_field=time, wait_s=wait_s, on_wait=on_wait)
        chosen = choose_port(list_ports(), os.fspath(port))
        self.identity = chosen.identity
        self._port = open_port(chosen.device, baud or BAUD_RATES[0])
        try:
            self._decoder, blocks = self._greet(handshake, chosen.device, search_baud=baud is None)
            self.baud = self._port.baudrate
            self.reopen_with = {"name": self.identity, "baud": self.baud}
            self.rate_hz, self.channels = self._decoder.rate_hz, self._decoder.channels
            self.warnings, self.marks_gaps = self._decoder.warnings, self._decoder.marks_gaps
            self.hides_idle_tacho = self._decoder.hides_idle_tacho
            self.unseen_gaps = self._decoder.unseen_gaps
            if rate_hz and isinstance(self._decoder, BinaryDecoder):
                _check_rate(rate_hz, self.rate_hz)
        except BaseException:
            self._release()
            raise
        self._pace = PaceCheck(rate_hz) if rate_hz and not self.warnings else None
        self._backlog = BlockBacklog()
        self._backlog.put(blocks)
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._pump, name="serial port", daemon=True)
        self._reader.start()

    def blocks(self) -> Iterator[Block]:
        """Yield the samples as they arrive, in the channels' units, or raise `SourceLost`."""
        return self._backlog.drain(self._stalled)

    def close(self) -> None:
        """Stop reading and release the port. Closing twice is harmless."""
        self._closing.set()
        self._backlog.close()
        self._reader.join(CLOSE_S)

    def _greet(
        self, handshake: Handshake, device: str, *, search_baud: bool
    ) -> tuple[Decoder, list[Block]]:
        """Listen. If a header may have gone by during the search, have the board start again."""
        try:
            found = handshake.listen(self._port, search_baud=search_baud)
            if not handshake.missed_start:
                return found
        except RateUnknown:
            if not handshake.missed_start:
                raise
        self._release()
        sleep(REOPEN_S)
        self._port = open_port(device, self._port.baudrate)
        return handshake.listen(self._port, search_baud=False)

    def _pump(self) -> None:
        from daq.serial_adc.text_lines import SketchDecoder

        heard_s = perf_counter()
        try:
            while not self._closing.is_set():
                if data := read_waiting(self._port):
                    heard_s = perf_counter()
                elif perf_counter() - heard_s > SILENCE_S:
                    raise SourceLost(self._stalled())
                if blocks := self._decoder.feed(data):
                    if self._pace:
                        self._pace.arrived(blocks[-1].stop, perf_counter())
                    paced = self._pace.warnings if self._pace else ()
                    self.warnings = self._decoder.warnings + paced
                    self._backlog.put(blocks)
        except Exception as error:
            if isinstance(self._decoder, SketchDecoder):
                with contextlib.suppress(DaqError):
                    self._backlog.put(self._decoder.finish())
            self._backlog.fail(error)
        finally:
            self._release()

    def _release(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()

    def _stalled(self) -> str:
        return (
            f"The board on {self._port.port} sent no readable samples for {WATCHDOG_S:g} s: it has "
            "hung, or its data are garbled. Press its reset button, keep the USB cable away from "
            "the motor's, and repeat the measurement."
        )


def _check_rate(asked_hz: float, own_hz: float) -> None:
    if not math.isclose(asked_hz, own_hz, rel_tol=SAME_RATE):
        raise DaqError(
            Message(
                "The board samples at {own_hz:g} Hz, not {asked_hz:g}, and says so itself. Leave "
                "{rate_hz} out.",
                own_hz=own_hz,
                asked_hz=asked_hz,
            )
        )
