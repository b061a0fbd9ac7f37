"""The median, at a speed that suits many short arrays."""

import numpy as np

from dsp.results import Floats


def median(values: Floats) -> float:
    """Return a median, several times quicker than `np.median` on short arrays."""
    half = len(values) // 2
    return float(np.partition(values, half)[half])


def row_medians(rows: Floats) -> Floats:
    """Return the median of each row. `np.median` is slower, and loads `numpy.ma` besides."""
    ranked, count = np.sort(rows), rows.shape[-1]
    medians: Floats = (ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2
    return medians
