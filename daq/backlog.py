"""The buffer between a live device's reader thread and whoever iterates over its blocks."""

import threading
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from daq.source import Block, DaqError, SourceLost

# Nearly three minutes of stereo at 48 kHz: far more than any pause of a working program.
CAPACITY_BYTES = 64 << 20
# Tiny blocks cost more as Python objects than as samples.
BLOCK_OVERHEAD_BYTES = 300
# A reader that is about half a second behind gets its blocks joined, a few seconds at a time. One
# that does costly work for each block then catches up, and learns of a failure in time.
BEHIND_BLOCKS = 24
MOST_JOINED = 200
# Longer than a busy computer stalls, and short enough to end a command within 5 s.
WATCHDOG_S = 3.0
# Waits are counted in ticks, not read off a clock, so that time spent suspended (Ctrl-Z, a
# debugger) is not held against the device. Windows also needs short waits to notice Ctrl-C.
TICK_S = 0.1


class BlockBacklog:
    """Blocks waiting to be read. When it is full the oldest go, which the reader sees as a gap."""

    def __init__(self, *, capacity_bytes: int = CAPACITY_BYTES) -> None:
        self._blocks: deque[Block] = deque()
        self._room = capacity_bytes
        self._changed = threading.Condition()
        self._idle_ticks = 0
        self._error: Exception | None = None
        self._closed = False

    def put(self, blocks: list[Block]) -> None:
        """Add blocks. An empty list only tells the watchdog that the device is alive."""
        with self._changed:
            self._idle_ticks = 0
            if self._closed or self._error:
                return
            self._blocks.extend(blocks)
            self._room -= sum(map(_size, blocks))
            while self._room < 0 and len(self._blocks) > 1:
                self._room += _size(self._blocks.popleft())
            self._changed.notify_all()

    def fail(self, error: Exception) -> None:
        """Have `error` raised once the blocks before it have been read."""
        with self._changed:
            self._error = self._error or error
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._blocks.clear()
            self._changed.notify_all()

    def drain(self, stalled: Callable[[], str]) -> Iterator[Block]:
        """Yield blocks until closed. `stalled` words the error for a device that goes quiet."""
        if self._closed:
            raise DaqError("This source has been closed. Open it again to read from it.")
        while block := self._next(stalled):
            yield block

    def _next(self, stalled: Callable[[], str]) -> Block | None:
        with self._changed:
            while not self._closed:
                if self._blocks:
                    return self._pop()
                if self._error:
                    raise self._error
                if not self._changed.wait(TICK_S):
                    self._idle_ticks += 1
                    if self._idle_ticks * TICK_S >= WATCHDOG_S:
                        self._error = SourceLost(stalled())
        return None

    def _pop(self) -> Block:
        limit = MOST_JOINED if len(self._blocks) > BEHIND_BLOCKS else 1
        taken = [self._blocks.popleft()]
        while len(taken) < limit and self._blocks and self._blocks[0].start == taken[-1].stop:
            taken.append(self._blocks.popleft())
        self._room += sum(map(_size, taken))
        return Block(taken[0].start, np.concatenate([block.samples for block in taken]))


def _size(block: Block) -> int:
    return block.samples.nbytes + BLOCK_OVERHEAD_BYTES
