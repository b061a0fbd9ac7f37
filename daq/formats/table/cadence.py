"""How a clock column advances from row to row, and which of its steps are gaps.

All steps here are in the column's own unit, which need not be known.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

# Where counters and clocks start again: binary and decimal widths, the same after division
# into seconds or milliseconds, and the minute, hour, half day and day.
WRAPS = np.sort(
    [2.0**bits for bits in (8, 10, 12, 15, 16, 20, 24, 30, 31, 32)]
    + [10.0**digits for digits in range(2, 10)]
    + [2.0**16 / 1e3, 2.0**32 / 1e3, 2.0**32 / 1e6, 60, 3600, 43_200, 86_400]
)
# A fall that misses a wrap by more than this share of it is a clock that was restarted.
WRAP_REACH = 0.4
# Steps as long as this quantile are too common to be gaps: they are the clock's own way.
COMMON = 0.85
# Long steps rarer than this are taken for lost rows even when they come evenly.
RARE = 0.004
# Below this scatter of the steps, resampling would change less than the noise of an ADC.
UNEVEN_JITTER = 0.03
WINDOWS = 16


@dataclass(frozen=True)
class Cadence:
    step: float
    """The mean step between rows that follow each other."""
    longest: float
    """A longer step is a gap, unless the rows after it catch up."""
    resolution: float
    burst_rows: float = 1.0
    """How many rows share a stamp or arrive together."""
    jitter: float = 0.0
    """The scatter of the steps beyond rounding, as a share of one step."""

    @property
    def is_uneven(self) -> bool:
        return self.jitter > UNEVEN_JITTER

    @property
    def shows_one_lost_row(self) -> bool:
        return self.longest < 1.9 * self.step


def is_outlier(stamps: Values) -> NDArray[np.bool_]:
    """Tell which stamps are garbled: they lie far from neighbours that are in order."""
    before, middle, after = stamps[:-2], stamps[1:-1], stamps[2:]
    outlier = np.zeros(len(stamps), np.bool_)
    span = after - before
    outlier[1:-1] = (span >= 0) & ((middle < before - span) | (middle > after + span))
    return outlier


def steps_between(stamps: Values) -> Values:
    """Return the steps from stamp to stamp, across wraps. A restart stays negative.

    >>> steps_between(np.array([65000.0, 65500, 464, 964, 900])).tolist()
    [500.0, 500.0, 500.0, -64.0]
    """
    steps = np.diff(stamps)
    falls = np.flatnonzero(steps < 0)
    # The wrap must also exceed the stamp before it: 5000 cannot be followed by a wrap at 256.
    least = np.maximum(-steps[falls], np.abs(stamps[falls]))
    wraps = WRAPS[np.minimum(np.searchsorted(WRAPS, least, side="right"), len(WRAPS) - 1)]
    across = steps[falls] + wraps
    steps[falls] = np.where((across > 0) & (across < WRAP_REACH * wraps), across, steps[falls])
    return steps


def clean_steps(stamps: Values) -> Values:
    """Return the steps of a column with missing and garbled stamps left out."""
    stamps = stamps[np.isfinite(stamps)]
    return steps_between(stamps[~is_outlier(stamps)])


def is_ramp(stamps: Values, *, strict: bool) -> bool:
    """Tell whether values rise as a clock's do. A `strict` ramp could not well be a signal."""
    stamps = stamps[np.isfinite(stamps)]
    steps = clean_steps(stamps)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    garbled = len(stamps) - 1 - len(steps)
    if not strict:
        return rises > 4 * falls and rises > garbled
    if rises < 3 or falls > min(rises // 20, 2 + rises // 200) or garbled > rises // 8:
        return False
    forward = steps[steps >= 0]
    windows = np.array_split(forward, min(WINDOWS, max(rises // 8, 3)))
    means = np.array([window.mean() for window in windows])
    return bool(np.mean(np.abs(means - np.median(means)) < 0.25 * np.median(means)) > 0.6)


def growing_resolution(stamps: Values) -> float:
    """Return the last digit's worth where stamps have few significant digits, else 0.

    >>> growing_resolution(np.array([0.00123, 0.0456, 0.789, 1.12]))
    0.01
    """
    stamps = np.abs(stamps[np.abs(stamps) > 1e-30])
    if not len(stamps):
        return 0.0
    decades = np.floor(np.log10(stamps))
    for digits in range(3, 9):
        if _are_whole(stamps / 10 ** (decades + 1 - digits)):
            coarsest = float(10 ** (decades.max() + 1 - digits))
            return 0.0 if _are_whole(stamps / coarsest) else coarsest
    return 0.0


def _are_whole(values: Values) -> bool:
    return bool(np.mean(np.abs(values - np.rint(values)) < 0.01) > 0.98)


def learn_cadence(steps: Values, *, rounded_to: float = 0.0) -> Cadence | None:
    """Return the cadence of a clock from a sample of its steps, or None if it stands still.

    `rounded_to` is the stamps' `growing_resolution`.
    """
    if not (steps > 0).any():
        return None
    # A small fall is jitter; a large one is a restart.
    steps = steps[steps > -np.median(steps[steps > 0])]
    if steps.mean() <= 0:
        return None
    low, quarter, usual, three_quarters, common = np.quantile(
        steps, (0.002, 0.25, 0.5, 0.75, COMMON), method="lower"
    ).tolist()
    resolution = _resolution(steps)
    windows = np.array_split(steps, min(WINDOWS, max(int((steps > 0).sum()) // 8, 1)))
    pace = float(np.median([window.mean() for window in windows]))
    pace = pace if pace > 0 else float(steps.mean())
    varies = low <= (1 - UNEVEN_JITTER) * usual
    if varies and rounded_to > 2 * UNEVEN_JITTER * pace:
        longest = 1.001 * max(1.5 * pace, pace + rounded_to)
        ordinary = steps[steps <= longest]
        step = _mean(ordinary, pace)
        return Cadence(
            step, longest, rounded_to, max(rounded_to / step, 1), _drift(ordinary / step)
        )
    is_regular = usual > 0 and three_quarters - quarter <= 0.1 * usual
    if usual < 0.3 * pace and not is_regular:
        return _bursts(steps, pace, resolution)
    # Lost rows only lengthen steps, so the short side shows how far jitter alone reaches.
    reach = usual + 1.3 * (usual - low)
    longest = max(1.5 * usual, reach, common + 2 * (common - usual) * (resolution < 0.3 * usual))
    longest = max(longest, common)
    if resolution > 0.3 * usual:
        longest = _allow_for_rounding(steps, usual, longest, resolution)
    longest *= 1.001
    ordinary = steps[steps <= longest]
    step = _mean(ordinary, pace)
    return Cadence(step, longest, resolution, jitter=_jitter(ordinary / step, resolution / step))


def _mean(steps: Values, otherwise: float) -> float:
    return float(steps.mean()) if steps.sum() > 0 else otherwise


def _resolution(steps: Values) -> float:
    """Return the power of ten that the stamps were rounded to, or 0 if it is too fine to see."""
    rising = steps[steps > 0]
    coarsest = np.floor(np.log10(np.median(rising)) + 0.01)
    for exponent in np.maximum(coarsest - np.arange(4), -30):
        if _are_whole(rising / 10.0**exponent):
            return float(10.0**exponent)
    return 0.0


def _bursts(steps: Values, pace: float, resolution: float) -> Cadence:
    """Stamps that are coarser than the samples, or given on arrival, only show long gaps."""
    ticks = steps[steps >= min(pace, steps.max())]
    tick = float(np.quantile(ticks, COMMON, method="lower"))
    # Twice the tick, because an Arduino's millis() skips a count every 42 ms.
    longest = 2.2 * tick
    step = _mean(steps[steps <= longest], pace)
    return Cadence(step, longest, max(resolution, tick), burst_rows=tick / step)


def _allow_for_rounding(steps: Values, usual: float, longest: float, resolution: float) -> float:
    """Widen the longest ordinary step for stamps about as coarse as the samples.

    Milliseconds at 950 Hz step 1, 1, … 2 just as they do at 1000 Hz with lost rows, but
    rounding brings the long step at regular intervals and loss does not.
    """
    excess = np.rint((steps - usual) / resolution)
    longer = np.repeat(np.arange(len(steps)), (excess == 1) + 2 * (excess == 2))
    if np.mean(excess == -1) > 1 - COMMON:
        upper = usual
    elif np.mean(excess == 1) > 1 - COMMON or _recur_evenly(longer, len(steps)):
        upper = usual + resolution
    else:
        return longest
    # One count more, for the one that an Arduino's millis() skips.
    return max(longest, upper + resolution)


def _recur_evenly(places: NDArray[np.intp], length: int) -> bool:
    if len(places) < max(3, RARE * length):
        return False
    spacing = np.diff(places)
    typical = float(np.median(spacing))
    if places[-1] - places[0] + 2.5 * spacing.mean() < 0.8 * length:
        return False
    if typical and np.mean(np.abs(spacing - typical) <= 1 + 0.15 * typical) > 0.75:
        return True
    # An Arduino's skipped counts add a second rhythm. Six spacings together are still even,
    # where those of random losses scatter by 41 %.
    spans = places[6:] - places[:-6]
    return len(places) >= 20 and bool(spans.std() < 0.18 * spans.mean())


def _jitter(steps: Values, resolution: float) -> float:
    """Return the scatter of steps about their mean of 1, less what rounding explains."""
    if resolution > 0.3:
        return _drift(steps)
    return float(np.sqrt(max(steps.var() - resolution**2 / 2, 0.0)))


def _drift(steps: Values) -> float:
    """Return the scatter of the mean step over long stretches, which rounding cannot hide."""
    windows = np.array_split(steps, min(WINDOWS, max(len(steps) // 256, 1)))
    return float(np.std([window.mean() for window in windows]))
