"""Packets to blocks: follow the counter, and start afresh after each break."""

import numpy as np

from daq.serial_adc.alignment import REACH_FRAMES, Deskewer
from daq.serial_adc.protocol import (
    DATA,
    FAULT,
    GREETING,
    Data,
    Deframer,
    Greeting,
    parse_data,
    parse_fault,
    parse_greeting,
)
from daq.source import Block, Channel, DaqError, Notice, SourceLost
from daq.tacho_trace import TachoTrace

COUNTER_MODULUS = 2**32
# A counter that jumps further than this, or backwards, has been reset; and a reset takes about
# a second.
LONGEST_GAP_S = 600.0
RESET_S = 1.0
# Pulses are counted for this long: less than a reading takes, and more than a burst of noise.
SPEED_WINDOW_S = 0.5

TOO_MANY_EDGES = Notice(
    "tacho-overrun",
    "The tacho gave more edges than the board can time, so some were lost. Its signal is noisy: "
    "shade the probe, adjust its threshold, and keep its cable away from the motor's.",
)


class BinaryDecoder:
    """Feed it a port's bytes. `rate_hz` and `channels` are known once it has given a block."""

    marks_gaps, hides_idle_tacho = True, False
    unseen_gaps: Notice | None = None

    def __init__(self) -> None:
        self.packets = 0
        self.warnings: tuple[Notice, ...] = ()
        self.rate_hz = 0.0
        self.channels: tuple[Channel, ...] = ()
        self._deframer = Deframer()
        self._greeting: Greeting | None = None
        self._stretch: _UnbrokenFrames | None = None
        self._next_counter = 0
        self._watched_s = self._watched_pulses = 0.0

    def feed(self, data: bytes) -> list[Block]:
        blocks = []
        for kind, payload in self._deframer.feed(data):
            self.packets += 1
            if kind == GREETING:
                self._greet(parse_greeting(payload))
            elif kind == DATA and self._greeting:
                blocks += self._extend(parse_data(payload, self._greeting), self._greeting)
            elif kind == FAULT:
                raise (SourceLost if self._stretch else DaqError)(parse_fault(payload))
        return blocks + (self._stretch.take() if self._stretch else [])

    def _greet(self, greeting: Greeting) -> None:
        if self._greeting not in (None, greeting):
            raise SourceLost(
                "The board changed its rate, channels or scale while it was being read. "
                "Repeat the measurement."
            )
        self._greeting, self.channels = greeting, greeting.channels
        self.rate_hz = greeting.rate_hz * greeting.oversampling

    def _extend(self, data: Data, greeting: Greeting) -> list[Block]:
        finished = []
        lost = (data.counter - self._next_counter) % COUNTER_MODULUS
        if self._stretch is None:
            self._stretch = _UnbrokenFrames(greeting, -REACH_FRAMES, data.tacho_high)
        elif lost:
            if lost > LONGEST_GAP_S * greeting.rate_hz:
                lost = round(RESET_S * greeting.rate_hz)
            finished = self._stretch.take()
            self._stretch = _UnbrokenFrames(greeting, self._stretch.stop + lost, data.tacho_high)
        self._stretch.add(data)
        self._next_counter = data.counter + len(data.counts)
        if data.edges_lost:
            self._warn(TOO_MANY_EDGES)
        elif greeting.top_pulse_hz:
            self._watch_speed(data, greeting)
        return finished

    def _watch_speed(self, data: Data, greeting: Greeting) -> None:
        self._watched_s += len(data.counts) / greeting.rate_hz
        self._watched_pulses += len(data.edges) / 2
        if self._watched_s >= SPEED_WINDOW_S:
            if self._watched_pulses > greeting.top_pulse_hz * self._watched_s + 1:
                self._warn(_too_fast(greeting.top_pulse_hz))
            self._watched_s = self._watched_pulses = 0.0

    def _warn(self, notice: Notice) -> None:
        if notice not in self.warnings:
            self.warnings += (notice,)


def _too_fast(top_pulse_hz: int) -> Notice:
    message = (
        f"The tacho gives more than {60 * top_pulse_hz} pulses a minute, the most that this board "
        "and its sensors can follow, so amplitude and phase may be wrong. Balance at a lower "
        "speed, with one mark on the shaft, or use a faster set-up from docs/firmware.md."
    )
    return Notice("above-top-speed", message)


class _UnbrokenFrames:
    """Frames with no break between them. Interpolation costs REACH_FRAMES at either end."""

    def __init__(self, greeting: Greeting, start: int, tacho_high: bool) -> None:
        self.stop = start
        self._counts = np.empty((0, len(greeting.inputs)), np.int16)
        self._oversampling = greeting.oversampling
        self._deskewer = Deskewer(greeting.inputs, greeting.oversampling)
        self._tacho = TachoTrace(high=tacho_high) if greeting.has_tacho else None

    def add(self, data: Data) -> None:
        if self._tacho:
            missed = (0.0,) if self._tacho.high != data.tacho_high else ()
            for edge in missed + data.edges:
                self._tacho.flip((self.stop + edge) * self._oversampling)
        self._counts = np.concatenate([self._counts, data.counts])
        self.stop += len(data.counts)

    def take(self) -> list[Block]:
        if len(self._counts) <= 2 * REACH_FRAMES:
            return []
        samples = self._deskewer.apply(self._counts)
        self._counts = self._counts[-2 * REACH_FRAMES :]
        stop = (self.stop - REACH_FRAMES) * self._oversampling
        start = stop - len(samples)
        if self._tacho:
            samples = np.column_stack([samples, self._tacho.draw(start, stop)])
        return [Block(start, samples)]
