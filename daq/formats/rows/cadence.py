"""How a clock column advances from row to row, and which of its steps are gaps.

All steps here are in the column's own unit, which need not be known.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.formats.rows.columns import Flags, Values

# Where counters and clocks start again: binary and decimal widths, the same after division
# into seconds or milliseconds, and the minute, hour, half day and day, the last also in minutes.
WRAPS = np.sort(
    [2.0**bits for bits in (8, 10, 12, 15, 16, 20, 24, 30, 31, 32)]
    + [10.0**digits for digits in range(2, 10)]
    + [2.0**16 / 1e3, 2.0**32 / 1e3, 2.0**32 / 1e6, 60, 1440, 3600, 43_200, 86_400]
)
# A fall that misses a wrap by more than this share of it is a clock that was restarted.
WRAP_REACH = 0.4
# Steps as long as this quantile are too common to be gaps: they are the clock's own way.
COMMON = 0.85
# Long steps rarer than this are taken for lost rows even when they come evenly.
RARE = 0.004
# Below this scatter of the steps, resampling would change less than the noise of an ADC.
UNEVEN_JITTER = 0.03
# Long records are judged in up to this many windows, so that a gap spoils only one of them.
WINDOWS = 16
# A window needs this many rising steps for its mean to count, and this many for a slow drift.
WINDOW_STEPS, DRIFT_WINDOW_STEPS = 8, 256
# One lost row doubles a step, so it shows if no ordinary step is quite that long.
LOST_ROW_STEPS = 1.9
# Halfway between an ordinary step and one lost row.
GAP_STEPS = 1.5
# Keeps a step that equals the longest ordinary one, but for floating point, on the ordinary side.
FLOAT_MARGIN = 1.001
# Stamps are coarse if their last digit is worth more than this share of a step.
COARSE = 0.3
# Where more rows than this share a stamp, only those at which it changes tell the time.
COARSE_BURST_ROWS = 8

# A clock moves one way in this share of its moves; the rest are wraps.
ONE_WAY_SHARE = 0.9
# A column that is called time need only rise this many times as often as it falls.
RISES_PER_FALL = 4
# A column without such a name must rise a few times, seldom be garbled, and fall only for a
# restart: twice, and once more in a long stretch, but never more often than once in a short one.
MIN_RISES, RISES_PER_GARBLED = 3, 8
FREE_RESTARTS, LONG_STRETCH_RISES, SHORT_STRETCH_RISES = 2, 200, 20
# Its pace must also be steady, as a slow signal's is not: within a quarter in most windows.
MIN_WINDOWS, PACE_SPREAD, STEADY_SHARE = 3, 0.25, 0.6

# The significant digits that exports keep; with more, rounding is too fine to matter.
SIGNIFICANT_DIGITS = range(3, 9)
# Values are whole if all but a few garbled ones are, to within the error of parsing and scaling.
WHOLE_SHARE, WHOLE_TOLERANCE = 0.98, 0.01
# A resolution is sought this many decades below a step. Finer rounding is lost in the jitter.
RESOLUTION_DECADES = 4
# Anything smaller is zero, and keeps logarithms and powers finite.
LEAST_EXPONENT = -30

# The shortest ordinary step is this quantile, which leaves out a few garbled stamps.
SHORTEST = 0.002
# Steps are regular if their quartiles lie within this share of the median.
REGULAR_SPREAD = 0.1
# Rows come in bursts if the median step is below this share of the mean.
BURST_SHARE = 0.3
# Jitter may reach this much further on the long side than it does on the short one.
JITTER_SKEW = 1.3
# Just over twice the tick, because an Arduino's millis() skips a count every 42 ms.
BURST_GAP_TICKS = 2.2

# Long steps that come from rounding cover this share of the record, allowing a few spacings for
# its two ends, and most of them are spaced alike, to a row and a small share.
MIN_RECURRENCES, EVEN_COVERAGE, END_SPACINGS = 3, 0.8, 2.5
EVEN_SHARE, EVEN_SPREAD = 0.75, 0.15
# An Arduino's skipped counts add a second rhythm. Six spacings together are still even, where
# those of random losses scatter by 41 %. It takes some tens of them to tell.
POOLED_SPACINGS, POOLED_SPREAD, MIN_POOLED_RECURRENCES = 6, 0.18, 20

# More gaps than this share of the steps would pass for the clock's own way. The ordinary steps are
# then the cluster around a low quantile, and within this share of it.
MANY_GAPS = 0.1
CLUSTER_QUANTILE, CLUSTER_WIDTH = 0.15, 0.3
# Almost no step may lie just outside that cluster, and the gaps must be mixed in among it.
MAX_STRAYS, MAX_GAPS_IN_A_ROW = 0.03, 0.8
# Rounding keeps the sum of this many steps to within this many counts. Random losses do not.
SUMMED_STEPS, ROUNDING_COUNTS = 32, 2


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
    scatter: float = 0.0
    """The same with the rounding."""
    has_stalls: bool = False
    """Some counts of a coarse clock lack rows."""

    @property
    def is_uneven(self) -> bool:
        return self.jitter > UNEVEN_JITTER

    @property
    def is_rounded(self) -> bool:
        """The samples are even, and only their stamps are not."""
        return self.scatter > UNEVEN_JITTER and not self.is_uneven

    @property
    def is_coarse(self) -> bool:
        return self.burst_rows > COARSE_BURST_ROWS

    @property
    def shows_one_lost_row(self) -> bool:
        return self.longest < LOST_ROW_STEPS * self.step


def is_outlier(stamps: Values) -> Flags:
    """Tell which stamps are garbled: they lie far from neighbours that are in order."""
    outlier = np.zeros(len(stamps), np.bool_)
    if (stamps[1:] >= stamps[:-1]).all():
        return outlier
    before, middle, after = stamps[:-2], stamps[1:-1], stamps[2:]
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
        return rises > RISES_PER_FALL * falls and rises > garbled
    restarts = min(rises // SHORT_STRETCH_RISES, FREE_RESTARTS + rises // LONG_STRETCH_RISES)
    if rises < MIN_RISES or falls > restarts or garbled > rises // RISES_PER_GARBLED:
        return False
    forward = steps[steps >= 0]
    windows = np.array_split(forward, min(WINDOWS, max(rises // WINDOW_STEPS, MIN_WINDOWS)))
    means = np.array([window.mean() for window in windows])
    pace = np.median(means)
    return bool(np.mean(np.abs(means - pace) < PACE_SPREAD * pace) > STEADY_SHARE)


def is_clock(values: ArrayLike) -> bool:
    """Tell whether values move on as times do, whether oldest or newest first."""
    stamps = np.asarray(values, np.float64)
    steps = np.diff(stamps[np.isfinite(stamps)])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return max(rises, falls) >= max(MIN_RISES, ONE_WAY_SHARE * (rises + falls))


def growing_resolution(stamps: Values) -> float:
    """Return the last digit's worth where stamps have few significant digits, else 0.

    >>> growing_resolution(np.array([0.00123, 0.0456, 0.789, 1.12]))
    0.01
    """
    stamps = np.abs(stamps[np.abs(stamps) > 10.0**LEAST_EXPONENT])
    if not len(stamps):
        return 0.0
    decades = np.floor(np.log10(stamps))
    for digits in SIGNIFICANT_DIGITS:
        if _are_whole(stamps / 10 ** (decades + 1 - digits)):
            coarsest = float(10 ** (decades.max() + 1 - digits))
            return 0.0 if _are_whole(stamps / coarsest) else coarsest
    return 0.0


def _are_whole(values: Values) -> bool:
    return bool(np.mean(np.abs(values - np.rint(values)) < WHOLE_TOLERANCE) > WHOLE_SHARE)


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
        steps, (SHORTEST, 0.25, 0.5, 0.75, COMMON), method="lower"
    ).tolist()
    resolution = _resolution(steps)
    windows = np.array_split(steps, min(WINDOWS, max(int((steps > 0).sum()) // WINDOW_STEPS, 1)))
    pace = float(np.median([window.mean() for window in windows]))
    pace = pace if pace > 0 else float(steps.mean())
    varies = low <= (1 - UNEVEN_JITTER) * usual
    if varies and rounded_to > 2 * UNEVEN_JITTER * pace:
        longest = FLOAT_MARGIN * max(GAP_STEPS * pace, pace + rounded_to)
        ordinary = steps[steps <= longest]
        step = _mean(ordinary, pace)
        burst_rows, shares = max(rounded_to / step, 1), ordinary / step
        return Cadence(step, longest, rounded_to, burst_rows, _drift(shares), float(shares.std()))
    if (between := _step_between_many_gaps(steps, pace, resolution)) is not None:
        return _even(steps, GAP_STEPS * between, resolution, between)
    is_regular = usual > 0 and three_quarters - quarter <= REGULAR_SPREAD * usual
    if usual < BURST_SHARE * pace and not is_regular:
        return _bursts(steps, pace, resolution)
    # Lost rows only lengthen steps, so the short side shows how far jitter alone reaches.
    reach = usual + JITTER_SKEW * (usual - low)
    tail = 2 * (common - usual) if resolution < COARSE * usual else 0.0
    longest = max(GAP_STEPS * usual, reach, common + tail)
    if resolution > COARSE * usual:
        longest = _allow_for_rounding(steps, usual, longest, resolution)
    return _even(steps, longest * FLOAT_MARGIN, resolution, pace)


def _even(steps: Values, longest: float, resolution: float, pace: float) -> Cadence:
    ordinary = steps[steps <= longest]
    step = _mean(ordinary, pace)
    jitter = _jitter(ordinary / step, resolution / step)
    return Cadence(step, longest, resolution, 1.0, jitter, float(ordinary.std()) / step)


def _step_between_many_gaps(steps: Values, pace: float, resolution: float) -> float | None:
    """Return the ordinary step if gaps are so many that they would pass for the clock's way."""
    low = np.quantile(steps, CLUSTER_QUANTILE, method="lower")
    if low <= 0:
        return None
    step = float(np.median(steps[np.abs(steps - low) < 2 * CLUSTER_WIDTH * low]))
    is_gap = steps > (2 - CLUSTER_WIDTH) * step
    strays = ~is_gap & (np.abs(steps - step) > CLUSTER_WIDTH * step)
    if step < BURST_SHARE * pace or is_gap.mean() < MANY_GAPS or strays.mean() > MAX_STRAYS:
        return None
    if np.sum(is_gap[1:] & is_gap[:-1]) > MAX_GAPS_IN_A_ROW * is_gap.sum():
        return None
    if resolution > COARSE * step:
        totals = np.cumsum(steps[steps < (3 + CLUSTER_WIDTH) * step]) / resolution
        sums = np.rint(totals[SUMMED_STEPS:] - totals[:-SUMMED_STEPS])
        if not len(sums) or np.ptp(np.quantile(sums, (0.25, 0.75))) <= ROUNDING_COUNTS:
            return None
    return step


def _mean(steps: Values, otherwise: float) -> float:
    return float(steps.mean()) if steps.sum() > 0 else otherwise


def _resolution(steps: Values) -> float:
    """Return the power of ten that the stamps were rounded to, or 0 if it is too fine to see."""
    rising = steps[steps > 0]
    coarsest = np.floor(np.log10(np.median(rising)) + WHOLE_TOLERANCE)
    for exponent in np.maximum(coarsest - np.arange(RESOLUTION_DECADES), LEAST_EXPONENT):
        if _are_whole(rising / 10.0**exponent):
            return float(10.0**exponent)
    return 0.0


def _bursts(steps: Values, pace: float, resolution: float) -> Cadence:
    """Stamps that are coarser than the samples, or given on arrival, only show long gaps."""
    ticks = steps[steps >= min(pace, steps.max())]
    tick = float(np.quantile(ticks, COMMON, method="lower"))
    longest = BURST_GAP_TICKS * tick
    step = _mean(steps[steps <= longest], pace)
    return Cadence(step, longest, max(resolution, tick), burst_rows=tick / step, scatter=1.0)


def _allow_for_rounding(steps: Values, usual: float, longest: float, resolution: float) -> float:
    """Widen the longest ordinary step for stamps about as coarse as the samples.

    Milliseconds at 950 Hz step 1, 1, … 2 just as they do at 1000 Hz with lost rows, but
    rounding brings the long step at regular intervals and loss does not.
    """
    excess = np.rint((steps - usual) / resolution)
    longer = np.repeat(np.arange(len(steps)), (excess == 1) + 2 * (excess == 2))
    if np.sum(excess == 2) > np.sum(excess == 1):
        return longest
    if np.mean(excess == -1) > 1 - COMMON:
        upper = usual
    elif np.mean(excess == 1) > 1 - COMMON or _recur_evenly(longer, len(steps)):
        upper = usual + resolution
    else:
        return longest
    # One count more, for the one that an Arduino's millis() skips.
    return max(longest, upper + resolution)


def _recur_evenly(places: NDArray[np.intp], length: int) -> bool:
    if len(places) < max(MIN_RECURRENCES, RARE * length):
        return False
    spacing = np.diff(places)
    typical = float(np.median(spacing))
    if places[-1] - places[0] + END_SPACINGS * spacing.mean() < EVEN_COVERAGE * length:
        return False
    if typical and np.mean(np.abs(spacing - typical) <= 1 + EVEN_SPREAD * typical) > EVEN_SHARE:
        return True
    spans = places[POOLED_SPACINGS:] - places[:-POOLED_SPACINGS]
    return len(places) >= MIN_POOLED_RECURRENCES and bool(
        spans.std() < POOLED_SPREAD * spans.mean()
    )


def _jitter(steps: Values, resolution: float) -> float:
    """Return the scatter of steps about their mean of 1, less what rounding explains."""
    beyond_rounding = float(np.sqrt(max(steps.var() - min(resolution, steps.max()) ** 2 / 2, 0.0)))
    return max(beyond_rounding, _drift(steps)) if resolution > COARSE else beyond_rounding


def _drift(steps: Values) -> float:
    """Return the scatter of the mean step over long stretches, which rounding cannot hide."""
    windows = np.array_split(steps, min(WINDOWS, max(len(steps) // DRIFT_WINDOW_STEPS, 1)))
    return float(np.std([window.mean() for window in windows]))
