"""Whether two signals are one, but for the noise and the gain of two converters."""

import numpy as np

from dsp.results import Floats

MOST_FRAMES = 4096  # enough to compare noise to a few per cent
SAME_GAIN = 0.12  # a decibel: a cheap codec's two channels match no worse
CONVERTER_NOISE = 0.15  # of the signal's RMS; more only where the signal is too faint to use


def difference(one: Floats, other: Floats) -> Floats:
    """Return what is left of `one` once `other`, at the gain that fits best, is taken away."""
    one, other = one - one.mean(dtype=float), other - other.mean(dtype=float)
    left: Floats = one - other * (float(one @ other) / float(other @ other))
    return left


def is_copy(one: Floats, other: Floats) -> bool:
    """Tell whether two live signals have the same shape, size and sign."""
    step = len(one) // MOST_FRAMES | 1
    one, other = one[::step].astype(float), other[::step].astype(float)
    size = float(one.std())
    if not np.ptp(one) or (one - other).std() > np.hypot(SAME_GAIN, CONVERTER_NOISE) * size:
        return False
    return bool(difference(one, other).std() < CONVERTER_NOISE * size)
