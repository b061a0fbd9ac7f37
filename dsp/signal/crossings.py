"""A first, rough look at a signal's rhythm."""

import numpy as np

from dsp.results import Floats, Integers


def mid_level_rises(signal: Floats) -> Integers:
    """Return the last sample before each rise through the middle of the signal's range.

    >>> mid_level_rises(np.array([5.0, 1, 1, 4, 5, 1, 5])).tolist()
    [2, 5]
    """
    is_high = signal > (signal.min() + signal.max()) / 2
    return np.flatnonzero(is_high[1:] & ~is_high[:-1])
