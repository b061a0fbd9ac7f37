"""Tell a vector that itself moves from one that noise or a foreign tone only seems to move."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.orders.average import Average
from dsp.orders.turn_record import Turns
from dsp.signal.median import row_medians

SMOOTHED_TURNS = 4  # averaged first, which takes out the tacho's jitter
FEWEST_ROWS = 16
IMPROPER = 0.5  # of the variance along one line: noise and a foreign tone have none
CHANCE = 5  # standard errors by which noise may seem to lie along a line
LEAKAGE = 0.2  # of the unlocked RMS: the most that a tone far from the order leaves after smoothing

GAIN_BLOCKS = 32
ROWS_PER_BLOCK = 3  # at least, so that a median can ignore the knock that moved the gain
GAIN_RANGE = 0.1  # nepers: a gain that moves less than 10 % is not worth a word
FOLLOWS = (0.6, 2.0)  # slope of the noise's level on the vector's, which a gain makes 1
SIGNIFICANT = 5  # standard errors of that slope
PHASE_STILL = 0.3  # radians a neper: a resonance turns the phase as much as it swells
SPEED_POWER = 6  # vibration and its noise grow with up to this power of the speed
ROUNDING = 1e-5  # of the vector's power: a smaller residual is the arithmetic's own


@dataclass(frozen=True)
class Movement:
    """How a vector moved at a steady speed. `swing` is in its unit, and 0 if within tolerance."""

    drifts: bool
    swing: float
    gain_ratio: float

    @classmethod
    def of(cls, turns: Turns, channel: int, mean: Average, tolerated: float) -> "Movement":
        drifts = mean.slow_beat or mean.drift > tolerated
        return cls(drifts, _swing(turns, channel, tolerated), _gain_ratio(turns, channel))


def _swing(turns: Turns, channel: int, tolerated: float) -> float:
    """Return the peak by which the vector swings, in phase or in size; 0 if it is `tolerated`.

    Noise and a foreign tone scatter the vector in a circle, so that the mean of the deviation's
    square (not of its squared magnitude) vanishes. A modulation moves it along a line.
    """
    if len(turns) < FEWEST_ROWS:
        return 0.0
    series = turns.phasors[:, channel, 0].astype(complex) / turns.count
    count = int(turns.count.sum())
    span = math.ceil(SMOOTHED_TURNS * len(turns) / count)
    series -= series.sum() / len(series)
    deviation = np.convolve(series, np.full(span, 1 / span), "valid")
    pseudo_variance = abs(deviation @ deviation) / len(deviation)
    variance = np.vdot(deviation, deviation).real / len(deviation)
    # Smoothing shrinks a quick swing. The product of neighbours does less so, and has no jitter.
    unsmoothed = abs(series[1:] @ series[:-1]) / (len(series) - 1)
    swing = math.sqrt(2 * max(pseudo_variance, unsmoothed))
    if swing <= tolerated or pseudo_variance <= IMPROPER * variance:
        return 0.0
    noise = np.mean(np.abs(np.diff(series, 2)) ** 2) / (6 * span)
    by_chance = noise * (1 + CHANCE * math.sqrt(span / len(turns)))
    beside_harmonics = np.var(turns.phasors[:, channel, 2:] / turns.count[:, None], axis=0) / 2
    unlocked = turns.residual[:, channel].sum() / count + beside_harmonics.sum()
    return swing if pseudo_variance > max(by_chance, LEAKAGE**2 * unlocked) else 0.0


def _gain_ratio(turns: Turns, channel: int) -> float:
    """Return the highest gain over the lowest, if vector and noise swell together; otherwise 1."""
    size = max(ROWS_PER_BLOCK, len(turns) // GAIN_BLOCKS)
    if len(turns) < FEWEST_ROWS * ROWS_PER_BLOCK:
        return 1.0
    blocks = np.arange(len(turns) // size * size).reshape(-1, size)
    count = turns.count[blocks]
    vector = turns.phasors[blocks, channel, 0].sum(axis=1) / count.sum(axis=1)
    amplitude = np.abs(vector).astype(float)
    if not amplitude.max() > math.exp(GAIN_RANGE) * amplitude.min() > 0:
        return 1.0
    level, rest = np.log(amplitude), row_medians(turns.residual[blocks, channel] / count)
    speed = count.sum(axis=1) / turns.length[blocks].sum(axis=1)
    phase_moves = np.ptp(np.angle(vector / vector[0])) > PHASE_STILL * np.ptp(level)
    speed_explains = SPEED_POWER * np.ptp(np.log(speed)) > np.ptp(level)
    if phase_moves or speed_explains or np.any(rest < ROUNDING * amplitude**2):
        return 1.0
    (slope, _), covariance = np.polyfit(level, np.log(rest) / 2, 1, cov=True)
    follows = max(FOLLOWS[0], SIGNIFICANT * math.sqrt(covariance[0, 0])) < slope < FOLLOWS[1]
    return math.exp(np.ptp(level)) if follows else 1.0
