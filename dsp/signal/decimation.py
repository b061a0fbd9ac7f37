"""Lower the sample rate by one matrix product, with no delay and no droop."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dsp.results import Floats

TAPS_PER_STEP = 16
KAISER_BETA = 7.8  # with 16 taps a step: ripple and aliases both near -80 dB
PASSBAND = 0.34  # the part of the new rate that is flat and free of aliases


@dataclass(frozen=True, eq=False)
class Baseband:
    """Decimated samples, (channels, frames). Frame n stands at sample `start + n * step`."""

    start: int
    step: int
    samples: Floats

    @property
    def stop(self) -> int:
        return self.start + self.step * int(self.samples.shape[1])

    def before(self, frame: int) -> "Baseband":
        return replace(self, samples=self.samples[:, :frame])


def step_for(highest: float) -> int:
    """Return the largest power of two that keeps `highest` cycles per sample in the passband."""
    return int(2 ** max(0, math.floor(math.log2(PASSBAND / highest))))


@lru_cache(maxsize=8)
def _polyphase(step: int) -> Floats:
    half = TAPS_PER_STEP * step // 2
    taps = np.sinc(np.arange(-half, half) / step) * np.kaiser(2 * half + 1, KAISER_BETA)[:-1]
    matrix: Floats = (taps / taps.sum()).astype(np.float32).reshape(TAPS_PER_STEP, step)
    return matrix


def excerpt(signal: Floats, start: int, stop: int) -> Floats:
    """Return `signal[start:stop]`, mirrored through its end points where that reaches outside."""
    inside = signal[max(start, 0) : stop]
    outside = (max(-start, 0), max(stop - len(signal), 0))
    return np.pad(inside, outside, "reflect", reflect_type="odd") if any(outside) else inside


def decimate(signal: Floats, start: int, step: int, count: int) -> Floats:
    """Return `count` low-passed samples of `signal`, at `start`, `start + step` and so on."""
    if step == 1:
        return excerpt(signal, start, start + count)
    first = start - TAPS_PER_STEP * step // 2
    rows = excerpt(signal, first, first + (count + TAPS_PER_STEP - 1) * step).reshape(-1, step)
    partial = (_polyphase(step) @ rows.T).ravel()
    # Output n is the sum of partial[k, n + k]: in rows one longer, those stand in a column.
    diagonals = np.lib.stride_tricks.as_strided(
        partial, (TAPS_PER_STEP, count), ((len(rows) + 1) * partial.itemsize, partial.itemsize)
    )
    summed: Floats = diagonals.sum(axis=0)
    return summed
