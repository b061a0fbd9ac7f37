"""Signals with a known 1×, built from closed forms, and jobs to put them in."""

import cmath
import math
import shutil
from pathlib import Path

import numpy as np
import soundfile

from daq import Block, Channel, Source

CASES = Path(__file__).parent.parent / "cases"
RATE_HZ = 4000


def polar(size, degrees):
    return cmath.rect(size, math.radians(degrees))


def vector(entry):
    """Return a weight or a reading of the JSON output as a complex number."""
    if "mass" in entry:
        return polar(entry["mass"], entry["angle_deg"])
    return polar(entry["amplitude"], entry["phase_deg"])


def case(name, to="job.toml"):
    return Path(shutil.copyfile(CASES / f"{name}.toml", to))


def samples_at(turns, phasors, *, noise=1e-3, seed=0):
    """Return the vibration channels, then a tacho that rises through half height at each turn."""
    rng = np.random.default_rng(seed)
    waves = [
        abs(p) * np.cos(math.tau * turns - cmath.phase(p)) + noise * rng.normal(size=len(turns))
        for p in phasors
    ]
    part = (turns + 0.5) % 1 - 0.5
    tacho = 0.8 * np.clip(np.minimum(0.5 + 50 * part, 0.5 + 50 * (0.15 - part)), 0, 1)
    return np.column_stack([*waves, tacho])


def write_capture(path, phasors, *, rpm=1473, seconds=3, invert_tacho=False, **signal):
    samples = samples_at(np.arange(seconds * RATE_HZ) / RATE_HZ * rpm / 60, phasors, **signal)
    samples[:, -1] *= -1 if invert_tacho else 1
    soundfile.write(path, samples, RATE_HZ, subtype="PCM_24")
    return path


class Playing(Source):
    """A live source whose clock is its own samples, so that a minute takes a moment."""

    live = True
    rate_hz = RATE_HZ

    def __init__(self, samples):
        self.samples, self.played = samples, 0
        self.channels = tuple(Channel(str(n + 1), "FS", (-1, 1)) for n in range(samples.shape[1]))

    def blocks(self):
        for start in range(0, len(self.samples), 200):
            self.played = start + 200
            yield Block(start, self.samples[start : self.played].astype(np.float32))
