"""A serial port on a pty, and the bytes that boards send down it."""

import contextlib
import os
import select
import struct
import subprocess
import sys
import threading
import time
import zlib

import numpy as np
import pytest


class VirtualPort:
    """pyserial opens `path`. Like an Arduino, the board behind it boots when that happens."""

    def __init__(self):
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)  # Or it would echo.
        self.path = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        self._stop = threading.Event()
        self._board = None

    def play(self, boot, *, baud=None):
        """Send the (seconds, bytes) pairs of `boot()` on time, afresh for each opening.

        With `baud`, a reader that is set to another rate gets what a real UART would make of it.
        """
        self.freeze()
        self._stop.clear()
        self._board = threading.Thread(target=self._serve, args=(boot, baud), daemon=True)
        self._board.start()
        return self

    def run(self, command, *, baud=None):
        """Send what `command` prints, starting it for each opening."""

        def boot():
            with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as board:
                try:
                    while data := board.stdout.read(4096):
                        yield 0, data
                finally:
                    board.kill()

        return self.play(boot, baud=baud)

    def freeze(self):
        self._stop.set()
        if self._board:
            self._board.join()

    def unplug(self):
        self.freeze()
        if self._master is not None:
            os.close(self._master)
        self._master = None

    def is_open(self):
        poll = select.poll()
        poll.register(self._master, select.POLLHUP)
        return not poll.poll(0)

    def _serve(self, boot, baud):
        while not self._stop.wait(0.005):
            # pyserial empties the port just after opening it.
            if self.is_open() and not self._stop.wait(0.25):
                self._send(boot(), baud)
                while self.is_open() and not self._stop.wait(0.005):
                    pass

    def _send(self, chunks, baud):
        started = time.monotonic()
        for due_s, data in chunks:
            if self._stop.wait(max(0, started + due_s - time.monotonic())) or not self.is_open():
                return
            rest = misread(data, baud, self._reader_baud()) if baud else data
            while rest and self.is_open() and not self._stop.is_set():
                if select.select([], [self._master], [], 0.05)[1]:
                    with contextlib.suppress(BlockingIOError):
                        rest = rest[os.write(self._master, rest) :]

    def _reader_baud(self):
        import fcntl

        tcgets2 = 0x802C542A  # Linux's termios, with the speed as a number at its end.
        return struct.unpack("40xI", fcntl.ioctl(self._master, tcgets2, bytes(44)))[0]


def misread(data, sent_baud, read_baud):
    """What a UART set to `read_baud` receives when `data` is sent at `sent_baud`."""
    if sent_baud == read_baud:
        return data
    line = [bit for byte in data for bit in (0, *((byte >> k) & 1 for k in range(8)), 1)]
    bit_length, received, position = sent_baud / read_baud, bytearray(), 0.0
    while position < len(line):
        if line[int(position)]:
            position = int(position) + 1
            continue
        instants = [int(position + (k + 1.5) * bit_length) for k in range(8)]
        received.append(sum((line[i] if i < len(line) else 1) << k for k, i in enumerate(instants)))
        position += 9.5 * bit_length
        while position < len(line) and not line[int(position)]:
            position = int(position) + 1
    return bytes(received)


@pytest.fixture
def virtual_port():
    if sys.platform != "linux":
        pytest.skip("the virtual serial port needs a Linux pty")
    port = VirtualPort()
    yield port
    port.unplug()


# The binary protocol, written from docs/serial-protocol.md and not from the driver.

RATE_HZ, TICKS, FRAMES = 2000, 1000, 20
VOLTS_PER_COUNT = 2.0**-14
DELAYS = (0.1, 0.6)
SHAFT_HZ = 24.7
TRUTH = {"left": (1.0, 40.0), "right": (0.5, 130.0)}


def packet(kind, payload):
    body = kind + struct.pack("<H", len(payload)) + payload
    return b"\xa5\x5a" + body + struct.pack("<I", zlib.crc32(body))


def greeting(*, version=1, tacho=True, ticks=TICKS, scale=VOLTS_PER_COUNT, names=tuple(TRUTH)):
    payload = struct.pack("<BBBII", version, len(names), tacho, RATE_HZ * TICKS, ticks)
    for delay, name in zip(DELAYS, names, strict=False):
        fields = (round(delay * TICKS), -32768, 32767, scale, 0, name.encode(), b"V")
        payload += struct.pack("<Ihhff8s8s", *fields)
    return packet(b"G", payload)


def data_packet(counter, counts, *, flags=0, edge_ticks=()):
    head = struct.pack("<IBB", counter % 2**32, flags, len(edge_ticks))
    edges = np.array(edge_ticks, "<u4").tobytes()
    return packet(b"D", head + np.asarray(counts).astype("<i2").tobytes() + edges)


def rotor_packet(number, *, shaft_hz=SHAFT_HZ, pulse_s=0.004, first_counter=0, gain=1):
    """Packet `number` from a board beside the rotor of TRUTH, whose tacho rises at t = 0."""
    first = number * FRAMES
    times = (first + np.arange(FRAMES)[:, None] + DELAYS) / RATE_HZ
    peak, lag_deg = np.transpose(list(TRUTH.values()))
    volts = gain * peak * np.cos(2 * np.pi * shaft_hz * times - np.radians(lag_deg))
    counts = np.clip(np.round(volts / VOLTS_PER_COUNT), -32768, 32767)
    turns = np.arange(int(first / RATE_HZ * shaft_hz) - 1, times.max() * shaft_hz + 1)
    edges_s = (turns[:, None] / shaft_hz + [0, pulse_s]).ravel()
    ticks = np.round(edges_s * RATE_HZ * TICKS) - first * TICKS
    inside = ticks[(ticks >= 0) & (ticks < FRAMES * TICKS)]
    high = np.count_nonzero(ticks < 0) % 2
    return data_packet(first_counter + first, counts, flags=high, edge_ticks=inside)


def binary_board(seconds=120, **rotor):
    for number in range(round(seconds * RATE_HZ / FRAMES)):
        hello = greeting() if number % 25 == 0 else b""
        yield number * FRAMES / RATE_HZ, hello + rotor_packet(number, **rotor)


def text_board(seconds=120, *, line="{us},{left},{right},{tacho}", rate_hz=1000, prose=""):
    """A hobby sketch beside the same rotor, printing millivolts and a 0/1 tacho."""
    yield 0, prose.encode()
    for first in range(0, round(seconds * rate_hz), 10):
        lines = []
        for count in range(first, first + 10):
            turns = SHAFT_HZ * count / rate_hz
            millivolts = {
                name: round(1000 * peak * np.cos(2 * np.pi * turns - np.radians(lag_deg)))
                for name, (peak, lag_deg) in TRUTH.items()
            }
            us = round(1e6 * count / rate_hz)
            lines.append(line.format(us=us, tacho=int(turns % 1 < 0.2), **millivolts) + "\r\n")
        yield first / rate_hz, "".join(lines).encode()
