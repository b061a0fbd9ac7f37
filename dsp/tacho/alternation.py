"""Evenly spaced pulses that differ in a fixed order, as a rotor's blades do: how many to a turn?"""

import numpy as np

from dsp.results import Floats
from dsp.tacho.profile import FEWEST_REPEATS, central, folded
from dsp.tacho.shaft_angle import Stretch

MOST_BLADES = 8
MOST_PULSES = 6 * MOST_BLADES  # looked at: six turns of the most blades
BINS = 48  # to an interval; only sums over them are used
SEPARATION = 4  # standard deviations between two blades, so that a few turns tell them apart
SIGNIFICANCE = 8  # standard errors, which chance does not reach over all the counts tried
ROUNDING = 1e-3  # a smaller scatter is not believed
AS_WELL = 0.5  # of the best separation: a count that does this well explains it, and its multiples


def pulses_in_repeat(signal: Floats, stretch: Stretch) -> int:
    """Return after how many pulses their sizes and spacing repeat: 1 where they show no order."""
    knots = central(stretch.marks, MOST_PULSES)
    lengths = np.diff(knots)
    # Starting early keeps each pulse's edges away from the ends of its row.
    starts = knots[1:] - lengths / 4
    real = np.diff(np.searchsorted(stretch.missed, starts)) == 0
    counts = range(2, min(MOST_BLADES, int(real.sum()) // FEWEST_REPEATS) + 1)
    if not counts:
        return 1
    features = _features(folded(signal, starts, BINS), lengths)[real]
    separation = {n: _separation(features, np.flatnonzero(real) % n, n) for n in counts}
    needed = max(1.0, AS_WELL * max(separation.values()))
    return next((n for n in counts if separation[n] >= needed), 1)


def _features(rows: Floats, lengths: Floats) -> Floats:
    """Return each pulse's size, power, earliness and interval, as shares of the usual."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    mean = rows.mean(axis=0)
    sums = np.column_stack([rows @ mean, (rows**2).sum(axis=1), rows @ np.gradient(mean)])
    return np.column_stack([sums / (mean @ mean or 1.0), lengths[1:] / lengths[:-1]])


def _separation(features: Floats, blade: np.typing.NDArray[np.intp], count: int) -> float:
    """Analysis of variance: return the blades' spread over what is needed to believe it."""
    members = np.bincount(blade, minlength=count)
    if members.min() < FEWEST_REPEATS - 1:
        return 0.0
    means = (blade == np.arange(count)[:, None]) @ features / members[:, None]
    scatter = np.sqrt(((features - means[blade]) ** 2).sum(axis=0) / (len(blade) - count))
    needed = max(SEPARATION, SIGNIFICANCE * np.sqrt(2 / members.min()))
    return float((np.ptp(means, axis=0) / np.maximum(scatter, ROUNDING)).max() / needed)
