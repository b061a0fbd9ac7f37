"""Learn how the stamps of tacho marks relate to those of the samples."""

from dataclasses import replace

import numpy as np

from daq.formats.rows.cadence import GAP_STEPS, UNEVEN_JITTER, Cadence
from daq.formats.rows.columns import Rows, Values
from daq.formats.rows.series import NUMBER, Age, Series
from daq.formats.rows.track import RESTART_GAP_ROWS
from daq.source import DaqError

# A sketch may stamp its samples in milliseconds and its marks in microseconds, or the reverse.
UNIT_RATIO = 1000
SCALES = (1, 1 / UNIT_RATIO, UNIT_RATIO)
# Fewer marks than this show nothing of how they were stamped.
MIN_MARKS = 8
# Marks were polled if all but this share at either end follow a sample by the same part of a step,
# to within the second figure.
STRAY_SHARE, POLLED_SPREAD = 0.05, 0.1
# A clock whose count is a larger part of a step would put any mark on a sample's time.
MAX_POLLED_COUNT = 2 / 3


def on_samples_clock(
    marks: Series, own: Rows, samples: Rows, field: int, cadence: Cadence, name: str
) -> Series:
    """Return `marks` with the scale and offset that lead from their stamps to the samples'.

    `own` and `samples` are some rows of each, with the times of the samples in `field`.
    """
    times = own[:, marks.time.field if marks.time else field]
    is_timed, is_stamped = ~np.isnan(times), ~np.isnan(samples[:, field])
    times, stamps = times[is_timed], samples[is_stamped, field]
    usual, low, high = np.median(times), stamps.min(), stamps.max()
    misses = {scale: max(low - usual * scale, usual * scale - high, 0) for scale in SCALES}
    scale = min(misses, key=misses.__getitem__)
    if misses[scale] > RESTART_GAP_ROWS * cadence.step:
        raise DaqError(
            f"In {name}, the tacho marks have times near {usual:.12g}, but the samples run from "
            f"{low:.12g} to {high:.12g}. Stamp both from the same clock."
        )
    after = np.searchsorted(samples[is_stamped, NUMBER], own[is_timed, NUMBER])
    is_inside = (after > 0) & (after < len(stamps))
    around = stamps[after[is_inside, None] + [-1, 0]]
    return replace(marks, scale=scale, offset=_offset(scale * times[is_inside], around, cadence))


def learn_age(ages: Values, step: float) -> Age:
    """Return how to read the time since the latest mark, in rows that are `step` apart."""
    steps = np.diff(ages := ages[~np.isnan(ages)])
    rise = np.median(steps[steps > 0])
    fresh = GAP_STEPS * float(rise)
    worth = step / steps[(steps >= 0) & (steps <= fresh + 1)].mean()
    firsts = worth * ages[1:][(steps < 0) & (ages[1:] <= fresh)]
    # Marks come half a step before their row on average, which shows how coarse ages were rounded.
    # The error of that mean must be less than their rounding.
    is_coarse = len(np.unique(firsts)) ** 2 < len(firsts) and _count(ages)
    keeps_step = _keeps_step(np.flatnonzero(steps < 0).astype(np.float64))
    return Age(worth, firsts.mean() - step / 2 if is_coarse and not keeps_step else 0.0, fresh)


def lateness(instants: Values, past_sample: Values, count: float, of_samples: float = 0) -> float:
    """Return how much later than its stamp a mark came. Everything is in steps of the samples.

    A clock shows less than the time, by half a `count` on average. That cancels only against a
    count `of_samples` as coarse. A tacho that is read with the samples, so that its marks lie
    alike `past_sample`, changed at some time since the sample before.
    """
    if _keeps_step(instants):
        return 0.0
    low, high = np.quantile((past_sample + POLLED_SPREAD) % 1, (STRAY_SHARE, 1 - STRAY_SHARE))
    if high - low < POLLED_SPREAD and count < MAX_POLLED_COUNT:
        return -1 / 2
    return count / 2 if count > of_samples else 0.0


def _keeps_step(instants: Values) -> bool:
    """Tell marks that are too few, or too even, to show how they were stamped."""
    is_few = len(np.unique(instants)) < MIN_MARKS
    return is_few or bool(np.ptp(instants[2:] - instants[:-2]) < POLLED_SPREAD)


def _offset(times: Values, around: Rows, cadence: Cadence) -> float:
    """Return what the marks' times lack, given the stamps of the rows `around` each."""
    own, theirs, step = _count(times), _count(around), cadence.step
    if theirs and not own and len(np.unique(times)) >= MIN_MARKS:
        return -_samples_lag(times, around, cadence)
    return step * lateness(times / step, (times - around[:, 0]) / step, own / step, theirs / step)


def _count(stamps: Values) -> int:
    """Return the worth of one count: 1, 1000 for milliseconds among microseconds, or else 0."""
    return next((n for n in (UNIT_RATIO, 1) if np.allclose(stamps, np.rint(stamps / n) * n, 0)), 0)


def _samples_lag(times: Values, around: Rows, cadence: Cadence) -> float:
    """Return by what part of a count the samples came later than their whole stamps.

    A mark that is printed between two samples lies between them too, which bounds that part.
    """
    least, most = (times - around[:, 1]).max(), (times - around[:, 0]).min()
    if cadence.scatter > UNEVEN_JITTER:
        is_rounded = most < 0 < least <= 1 / 2
        return 0.0 if is_rounded else 1 / 2
    if least > 0:
        return float(np.clip((least + max(most, least)) / 2, 0, 1))
    # Marks that are printed late bound nothing.
    return 0.0 if most >= 0 else 1 / 2
