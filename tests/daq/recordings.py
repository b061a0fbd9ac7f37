"""A known signal, and ways to save it and read it back."""

import numpy as np

from daq.files import open_file

RATE_HZ = 2000
SHAFT_HZ = 24.7


def signal_at(times_s):
    """A vibration and a 0/1 tacho, rounded so that text holds them exactly."""
    turns = SHAFT_HZ * np.asarray(times_s)
    return np.column_stack([np.round(1.5 * np.cos(2 * np.pi * turns - 1), 4), turns % 1 < 0.2])


TIMES_S = np.arange(1500) / RATE_HZ
SIGNAL = signal_at(TIMES_S)


def rows(template, times_s=TIMES_S):
    """One line for each time. The template may use t, ms, us, n, a (vibration) and k (tacho)."""
    return [
        template.format(t=t, ms=int(t * 1e3 + 1e-6), us=round(t * 1e6), n=n, a=a, k=int(k))
        for n, (t, (a, k)) in enumerate(zip(times_s, signal_at(times_s), strict=True))
    ]


def text_of(lines):
    return "".join(line + "\n" for line in lines)


class Replay:
    """All that a source or a decoder gave."""

    def __init__(self, source, blocks):
        self.source, self.blocks = source, list(blocks)
        self.rate_hz = source.rate_hz
        self.names = [channel.name for channel in source.channels]
        self.units = [channel.unit for channel in source.channels]
        self.codes = [notice.code for notice in source.warnings]
        self.samples = np.concatenate([block.samples for block in self.blocks])
        self.indices = np.concatenate([np.arange(block.start, block.stop) for block in self.blocks])
        jumps = np.diff(self.indices, prepend=self.indices[0] - 1) - 1
        self.gaps = [(int(at), int(jumps[at])) for at in np.flatnonzero(jumps)]
        """(frames delivered before the gap, frames lost)"""


def replay(path, **options):
    with open_file(path, **options) as source:
        return Replay(source, source.blocks())


def replay_text(folder, content, **options):
    """Save lines, text or bytes as a file and read it."""
    content = text_of(content) if isinstance(content, list) else content
    path = folder / "table.csv"
    path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
    return replay(path, **options)
