"""Four channels at 48 kHz from the virtual sound card through the meter, for ten minutes.

Passes if every sample arrives bit for bit, memory stays flat, and this process and its capture
child together use under 15 % of one core. Linux only; needs the packages of tests/rigs/card.py.
"""

import argparse
import contextlib
import os
import sys
import time

import numpy as np

import dsp
from daq.card import SoundCard
from tests.rigs.card import VirtualCard, missing
from tests.rigs.processes import capture_processes, cpu_s, resident_bytes
from tests.rigs.signals import rotor, vector

RATE_HZ = 48_000
TRUTH = [vector(0.4, 40), vector(0.2, 130), vector(0.1, 250)]
READINGS_PER_S = 2  # As a live display asks for them.
MAX_CPU_SHARE = 0.15
# Keeping the samples would add 46 MB a minute.
MAX_GROWTH_MB = 5


def soak(card, loop, seconds):
    """Return the frames read, the frames wrong or lost, the CPU share, memory, and the reading."""
    processes = [os.getpid(), *capture_processes(os.getpid())]
    meter = dsp.Meter(card.rate_hz, [channel.name for channel in card.channels])
    started_s, started_cpu_s = time.monotonic(), sum(map(cpu_s, processes))
    offset, expected, bad, memory_mb = None, 0, 0, []
    for block in card.blocks():
        if offset is None:
            offset = np.flatnonzero((loop == block.samples[0]).all(axis=1))[0]
        sent = loop.take(np.arange(block.start, block.stop) + offset, axis=0, mode="wrap")
        bad += block.start - expected + np.count_nonzero((sent != block.samples).any(axis=1))
        expected = block.stop
        meter.feed(block.samples, block.start)
        if block.stop >= (2 + len(memory_mb) / READINGS_PER_S) * RATE_HZ:
            meter.recent(2)
            memory_mb.append(sum(map(resident_bytes, processes)) / 1e6)
        if block.stop >= seconds * RATE_HZ:
            break
    cpu_share = (sum(map(cpu_s, processes)) - started_cpu_s) / (time.monotonic() - started_s)
    return expected, bad, cpu_share, memory_mb, meter.reading()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="how long to run (at least 20)")
    seconds = max(20, parser.parse_args().seconds)
    if packages := missing():
        sys.exit(f"The soak needs the Debian packages {' '.join(packages)}.")
    loop = (np.round(rotor(*TRUTH) * 32768) / 32768).astype(np.float32)
    with contextlib.closing(VirtualCard()) as rig:
        os.environ.update(rig.environment)
        rig.play(loop, RATE_HZ)
        with SoundCard("virtualcard", rate_hz=RATE_HZ, inputs=4) as card:
            frames, bad, cpu_share, memory_mb, reading = soak(card, loop, seconds)

    # The first quarter is left for buffers to fill.
    _, early_mb, _, late_mb = (max(part) for part in np.array_split(memory_mb, 4))
    error = max(abs(c.phasor / true - 1) for c, true in zip(reading.channels, TRUTH, strict=True))
    print(f"frames         {frames} of 4 channels, {frames / RATE_HZ:.0f} s")
    print(f"lost or wrong  {bad}")
    print(f"CPU            {cpu_share:.1%} of one core, capture process included")
    print(f"memory         {early_mb:.1f} MB in the second quarter, {late_mb:.1f} MB in the last")
    print(f"reading        within {error:.3%} of the truth, {len(reading.warnings)} warnings")
    if bad or cpu_share >= MAX_CPU_SHARE or late_mb - early_mb > MAX_GROWTH_MB:
        sys.exit("FAILED")


if __name__ == "__main__":
    main()
