"""The median, at a speed that suits many short arrays."""

import numpy as np

from dsp.results import Floats


def median(values: Floats) -> float:
    """Return a median, several times quicker than `np.median` on short arrays."""
    half = len(values) // 2
    return float(np.partition(values, half)[half])
