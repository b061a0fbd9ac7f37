"""How far from their balanced positions rolling resistance can hold the balls (section 8)."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from sims.balls.model import (
    Balls,
    ByDrum,
    Residual,
    against_rotation,
    rated_speed,
    unbalance_levers,
)
from sims.balls.positions import arrange, drum_demands
from sims.dynamics import Reals
from sims.rotor import Rotor

# The worst direction of a residual is sought among these, which finds its size to 0.004 %.
DIRECTIONS = np.exp(1j * np.radians(np.arange(180)))
# Slopes this much smaller than the steepest belong to the free drift of spare balls.
DRIFT = 1e-9
# From the first-order band Newton's method converges this far in a few steps, or not at all.
NEWTON_STEPS, CONVERGED_RAD = 6, 1e-6


@dataclass(frozen=True)
class DeadBand:
    """Where rolling resistance can hold the balls: in degrees, and as unbalance left."""

    error_deg: ByDrum
    """Plus and minus this about each balanced position, at most 180."""
    residual: Residual
    """The most unbalance that can be left."""


def dead_band(rotor: Rotor) -> DeadBand | None:
    """Return the band in which no ball is pulled harder than its rolling resistance.

    This is the first-order band of 8.3 and 8.5, widened where 8.1 itself reaches further. With
    spare balls it is first-order only, and a drift that keeps the balance is not an error.
    Return None where there are no balanced positions.
    """
    balls, speed = Balls.of(rotor), rated_speed(rotor)
    alpha, suits = arrange(balls, drum_demands(balls, speed)[0])
    if not suits.all():
        return None
    slopes = balls.pull(speed, alpha)[1][0]
    # Column j holds the errors at which ball j alone is about to roll.
    errors = np.linalg.pinv(slopes, rcond=DRIFT) * balls.rolling * speed**2
    levers = unbalance_levers(balls, alpha[0])
    shifts = 1j * levers @ errors
    worst = np.abs((shifts[..., None] * DIRECTIONS).real).sum(axis=1).max(axis=1)
    widest = np.abs(errors).sum(axis=1)
    if balls.rolling.any() and np.linalg.matrix_rank(slopes, rtol=DRIFT) == len(slopes):
        for corner in _corners(balls, speed[0], alpha[0], errors):
            widest = np.maximum(widest, np.abs(corner))
            worst = np.maximum(worst, np.abs(levers @ (np.exp(1j * corner) - 1)))

    positions = balls.by_drum(against_rotation(alpha[0]))
    widths = balls.by_drum(np.minimum(np.degrees(widest), 180))
    drums = (sorted(zip(*drum, strict=True)) for drum in zip(positions, widths, strict=True))
    return DeadBand(tuple(tuple(w for _, w in drum) for drum in drums), Residual(*worst.tolist()))


def _corners(balls: Balls, speed: float, alpha: Reals, errors: Reals) -> Reals:
    """Return the errors at which every ball is about to roll, one way or the other."""
    signs = np.array(list(product((-1.0, 1.0), repeat=len(alpha))))
    speeds, resistance = np.full(len(signs), speed), balls.rolling * speed**2
    corners = signs @ errors.T
    for _ in range(NEWTON_STEPS):
        torques, slopes = balls.pull(speeds, alpha + corners)
        step = (np.linalg.pinv(slopes) @ (signs * resistance - torques)[..., None])[..., 0]
        corners += step
    found = (np.abs(step).max(axis=1) < CONVERGED_RAD) & (np.abs(corners).max(axis=1) < np.pi / 2)
    return np.asarray(corners[found], np.float64)
