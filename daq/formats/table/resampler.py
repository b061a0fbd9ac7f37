"""Bring samples taken at uneven times onto an even grid."""

import math

import numpy as np

from daq.formats.table.cadence import Values
from daq.formats.table.rows import Rows

# Keeps two samples with the same stamp apart, in grid steps.
MIN_STEP = 1e-3


class Resampler:
    """Cubic Hermite interpolation of one unbroken run of samples after another.

    At 10 samples a turn a straight line would lose 3 % of the amplitude, and this loses 0.3 %.
    """

    def __init__(self) -> None:
        self._start_run()

    def _start_run(self) -> None:
        self._times: Values = np.empty(0)
        self._samples: Rows = np.empty((0, 0))
        self._next = 0
        self._stamped = 0.0

    def feed(self, steps: Values, samples: Rows) -> Rows:
        """Take samples and the steps up to each, in grid steps; return the grid points now due."""
        if len(self._times):
            self._samples = np.concatenate((self._samples, samples))
        else:
            self._samples, steps = samples, np.append(0.0, steps[1:])
        stamped = self._stamped + np.cumsum(steps)
        self._stamped = float(stamped[-1])
        # Stamps out of order must not reorder the samples.
        apart = MIN_STEP * np.arange(len(self._samples))
        self._times = np.maximum.accumulate(np.append(self._times, stamped) - apart) + apart
        # The slope at the last sample depends on the next one.
        due = self._until(self._times[-2]) if len(self._times) > 2 else samples[:0]
        self._times, self._samples = self._times[-3:], self._samples[-3:]
        return due

    def finish(self) -> Rows:
        """Return the rest of the run, and make ready for the next."""
        rest = self._until(self._times[-1]) if len(self._times) > 1 else self._samples
        self._start_run()
        return rest

    def _until(self, end: float) -> Rows:
        grid = np.arange(self._next, math.floor(end) + 1)
        self._next += len(grid)
        times, values = self._times, self._samples
        left = np.clip(np.searchsorted(times, grid) - 1, 0, len(times) - 2)
        span = (times[left + 1] - times[left])[:, None]
        u = (grid - times[left])[:, None] / span
        slopes, rise = _slopes(times, values), values[left + 1] - values[left]
        bend = (1 - u) * (slopes[left] * span - rise) - u * (slopes[left + 1] * span - rise)
        points: Rows = values[left] + u * rise + u * (1 - u) * bend
        return points


def _slopes(times: Values, values: Rows) -> Rows:
    """Return the slope at each sample: none beside a flat stretch, so a tacho cannot overshoot."""
    index = np.arange(len(times))
    before, after = np.maximum(index - 1, 0), np.minimum(index + 1, len(times) - 1)
    slopes: Rows = (values[after] - values[before]) / (times[after] - times[before])[:, None]
    flat = values[1:] == values[:-1]
    slopes[1:][flat] = 0
    slopes[:-1][flat] = 0
    return slopes
