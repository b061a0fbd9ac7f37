"""Tell regular knocks on an accelerometer from a tacho's pulses: they ring, or vary in strength."""

import math
from itertools import pairwise

import numpy as np

from dsp.results import Floats, Integers
from dsp.signal.median import median
from dsp.tacho.alternation import MOST_BLADES
from dsp.tacho.profile import FEWEST_REPEATS, central

KNOCK_LOBES = 5  # a knock swings about its rest at least so often; two drooping pulses make four
LOBE = 0.06  # of the range: a converter's ringing makes only one lobe this large beside an edge
LIKE_LOBES = 4  # times the typical lobe's length: a longer one is a level held, or droop
KNOCKS_JUDGED = 12  # turns, of which most must ring
SMOOTH_LOBES = 3  # ranges that the steepest slope would climb in one lobe: a sine's does π/2
BLOWS_COMPARED = 32  # enough to show any order among blades
BRIEF = 0.1  # of a turn: a dead blow is over in this time,
AT_REST = 0.25  # and leaves the level within this share of its size from where it was
BLOW_SAMPLES = (6, 18, 54, 162)  # the windows tried, from a logger's rate to a sound card's
JITTER = 0.02  # of a turn: how far a blow may lie from its smoothed mark
UNEVEN_BLOWS = 0.05  # a tacho's pulse differs less than this from its last, but for hum and noise,
BACKGROUND = 1.7  # which alone make it differ by half this times their own change


def are_knocks(signal: Floats, marks: Floats) -> bool:
    return _rings(signal, marks) or _are_uneven_blows(signal, marks)


def _rings(signal: Floats, marks: Floats) -> bool:
    """Look at single turns, since ringing that is not locked to the samples averages away."""
    starts = np.maximum(marks[1:] - np.diff(marks) / 8, 0).astype(int)
    turns = list(pairwise(starts))[:: len(starts) // KNOCKS_JUDGED + 1]
    return sum(_is_knock(signal[start:end]) for start, end in turns) > len(turns) / 2


def _is_knock(turn: Floats) -> bool:
    """Tell whether the first half swings about the rest that the second half shows, as a bell."""
    struck, quiet = np.array_split(turn - median(turn[len(turn) // 2 :]), 2)
    band = max(LOBE * float(np.ptp(turn)), float(np.abs(quiet).max()))
    beyond = np.sign(struck[np.abs(struck) > band])
    lobes = np.diff(np.flatnonzero(np.diff(beyond, prepend=0, append=0)))
    if len(lobes) < KNOCK_LOBES or lobes.max() > LIKE_LOBES * (median(lobes) + 1):
        return False
    # Only the blow itself is a step. Each reflection that droops makes two lobes, but with steps.
    ringing = struck[np.flatnonzero(np.abs(struck) > band)[lobes[0] + lobes[1]] :]
    steepest = np.abs(np.diff(ringing)).max()
    return bool(steepest * median(lobes) <= SMOOTH_LOBES * np.ptp(ringing))


def _are_uneven_blows(signal: Floats, marks: Floats) -> bool:
    """A blow too well damped to ring is brief, and never quite as hard as the last."""
    frames = central(marks[1:-1], BLOWS_COMPARED).astype(int)
    period = int(np.diff(frames).min())
    jitter = int(JITTER * period) + 2
    near = frames[:, None] + np.arange(-jitter, jitter + 1)
    onsets = near[:, 0] + np.abs(np.diff(signal.take(near, mode="clip"))).argmax(axis=1)
    # The shortest window that holds the blow lets in the least of the vibration under it.
    lengths = [n for n in BLOW_SAMPLES if n <= max(BLOW_SAMPLES[0], BRIEF * period)]
    return any(_vary_in_strength(signal, onsets, length) for length in lengths)


def _vary_in_strength(signal: Floats, onsets: Integers, length: int) -> bool:
    frames = onsets[:, None] + np.arange(length) - length // 3
    before, blows, after = (signal.take(frames + k * length, mode="clip") for k in (-1, 0, 1))
    sizes, rms = np.ptp(blows, axis=1), blows.std(axis=1)
    if median(np.abs(after.mean(axis=1) - before.mean(axis=1))) >= AT_REST * median(sizes):
        return False
    # Sampling moves a short pulse's height or its RMS, but not both.
    scatter = min(_disorder(sizes) / median(sizes), _disorder(rms) / median(rms))
    changes = np.diff(before - before.mean(axis=1, keepdims=True), axis=0)
    background = median(changes.std(axis=1)) / median(sizes)
    return scatter > math.hypot(UNEVEN_BLOWS, BACKGROUND * background)


def _disorder(values: Floats) -> float:
    """Return the typical change from one value to a later one, at the lag where that is least."""
    lags = range(1, min(MOST_BLADES, len(values) // FEWEST_REPEATS) + 1)
    return min((median(np.abs(values[lag:] - values[:-lag])) for lag in lags), default=0.0)
