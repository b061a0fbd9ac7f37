"""How a vector changes with speed, from the speed's own wander within one capture.

Each stretch of turns is regressed on x = ln(speed), on dx/dt, which takes up the lag of a
resonance, and on time, which takes up a slow drift:  V = V₀ + slope·x + lag·dx/dt + drift·t.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from dsp.orders.average import confidence_radius
from dsp.orders.turn_record import Turns
from dsp.results import Complexes, Floats

BLOCKS = 48  # at most: short enough to follow a wander, long enough to time each well
FEWEST_BLOCKS = 12
# Timing noise in the speed flattens a slope. That is undone, while it is this share or less.
MOST_TIMING_SHARE = 0.2
# A speed that moves less than this, RMS, shows only what else moved with it.
LEAST_WANDER = 2e-4
# Priors, as shares of the vector. They decide only where speed, its rate and time move together:
# a drift over the whole capture, and the lag in seconds of a lightly damped resonance.
DRIFT, LAG_S = 0.01, 3.0
# Neighbouring residuals that are more alike than this leave next to no independent ones.
MOST_CORRELATION = 0.9
LEAST_MOVEMENT = 0.005  # RMS, of the vector: less adds next to nothing to its uncertainty
PRECISION = 1e-4  # of the vector: no block is known better


@dataclass(frozen=True, eq=False)
class Slope:
    """dV/d(ln speed) in the vector's unit, with its 95 % radius.

    `moved` is how far the speed took the vector from its mean, at each of the `samples`. It is
    None where that is unsure, or too little to matter.
    """

    value: complex
    radius: float
    samples: Floats
    moved: Complexes | None


def speed_slopes(turns: Turns, rate_hz: float) -> list[Slope] | None:
    """Return each channel's slope, or None where the speed was too steady to show one."""
    blocks = turns.at_most(BLOCKS)
    blocks = blocks[blocks.count >= blocks.count.max() / 2]
    if len(blocks) < FEWEST_BLOCKS:
        return None
    speed = np.log(blocks.count / blocks.length)
    wander = float(np.var(speed))
    timing = 2 * _mark_variance(turns) / float(np.mean(blocks.length)) ** 2
    if wander < LEAST_WANDER**2 or timing > MOST_TIMING_SHARE * wander:
        return None
    samples = blocks.start + blocks.length / 2
    time_s = samples / rate_hz
    design = np.column_stack(
        [speed, LAG_S * np.gradient(speed, time_s), DRIFT * time_s / np.ptp(time_s)]
    )
    design -= design.mean(axis=0)
    series = blocks.phasors[:, :, 0].astype(complex) / blocks.count[:, None]
    sizes, series = np.abs(series).mean(axis=0), series - series.mean(axis=0)
    residuals = series - design @ (np.linalg.pinv(design) @ series)
    slopes = []
    for size, vectors, residual in zip(sizes.tolist(), series.T, residuals.T, strict=True):
        power = float(np.vdot(residual, residual).real)
        if not (size and power):
            return None
        alike = min(max(np.vdot(residual[1:], residual[:-1]).real / power, 0), MOST_CORRELATION)
        independent = (1 - alike) / (1 + alike)
        dof = len(blocks) - design.shape[1] - 1
        variance = max(power / dof, (PRECISION * size) ** 2) / independent
        covariance = np.linalg.inv(design.T @ design / variance + np.diag([0, 1, 1]) / size**2)
        fitted = covariance @ (design.T @ vectors) / variance
        slope, moved = complex(fitted[0]), design[:, :2] @ fitted[:2]
        radius = confidence_radius(float(covariance[0, 0]), max(dof * independent, 2))
        flattened = timing / wander
        radius = math.hypot(radius, flattened * abs(slope))
        matters = radius < abs(slope) / 2 and np.std(moved) > LEAST_MOVEMENT * size
        slopes.append(Slope(slope / (1 - flattened), radius, samples, moved if matters else None))
    return slopes


def at_mean_speed(turns: Turns, slopes: list[Slope] | None) -> Turns:
    """Take out what the speed's wander did to each vector: that is neither noise nor a fault."""
    if not slopes or all(slope.moved is None for slope in slopes):
        return turns
    phasors = turns.phasors.copy()
    for channel, slope in enumerate(slopes):
        if slope.moved is not None:
            moved = np.interp(turns.start + turns.length / 2, slope.samples, slope.moved)
            phasors[:, channel, 0] -= turns.count * (moved - np.average(moved, weights=turns.count))
    return replace(turns, phasors=phasors)


def _mark_variance(turns: Turns) -> float:
    """Return the variance of a mark's time in samples: as the rows show it, or the edges' grain."""
    periods: Floats = turns.length / turns.count
    # The third differences of white noise have twenty times its variance.
    shown = np.mean((np.diff(periods, 2) * turns.count[1:-1]) ** 2) / 20
    grain = np.mean(np.abs(turns.sampling[:, 1]) / turns.count)
    return float(max(shown, grain**2 / 12))
