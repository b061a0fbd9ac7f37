"""Where the balls must lie to cancel the unbalance (equation 4.5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sims.balls.model import Balls, ByDrum, rated_speed
from sims.dynamics import Phasors, Reals
from sims.rotor import KG_M_PER_G_MM, Rotor

# Masses and unbalances are typed to about three digits.
NEAR_ENOUGH = 0.005
# What is left of a load, below which the drums cancel it but for rounding.
EXACT = 1e-9
# About as many halvings as a float has bits.
BISECTIONS = 50


@dataclass(frozen=True)
class Positions:
    """Where the balls cancel the unbalance, in degrees by drum, and the grams that it takes."""

    angles_deg: ByDrum | None
    """None where the balls have the wrong mass. With over two in a drum, one answer of many."""
    needed_ball_mass_g: tuple[float, ...]
    """For each drum, the least mass of one ball that will do; a lone ball needs just this."""
    suits: tuple[bool, ...]
    """For each drum, whether its balls have a mass that will do."""
    complete: bool
    """False where the drums can only still their own planes, and some unbalance must remain."""


def balanced_positions(rotor: Rotor) -> Positions:
    """Return the angles at which the balls cancel the unbalance, or the mass that they lack."""
    balls = Balls.of(rotor)
    demands, complete = drum_demands(balls, rated_speed(rotor))
    alpha, suits = arrange(balls, demands)
    return Positions(
        angles_deg=balls.angles_deg(alpha[0]) if suits.all() else None,
        needed_ball_mass_g=tuple(
            abs(demand) / KG_M_PER_G_MM / drum.path_radius_mm / len(drum.start_deg)
            for demand, drum in zip(demands[0].tolist(), rotor.drums, strict=True)
        ),
        suits=tuple(suits[0].tolist()),
        complete=complete,
    )


def drum_demands(balls: Balls, speeds_rad_s: Reals) -> tuple[Phasors, bool]:
    """Return the unbalance that each drum must supply at each speed, and if that cancels all."""
    shapes, load = balls.rotor.shapes(balls.rotor.drums), balls.hidden_load
    demands = np.linalg.lstsq(shapes, -load)[0].astype(np.complex128)
    if np.linalg.norm(shapes @ demands + load) <= EXACT * np.linalg.norm(load):
        return np.tile(demands, (len(speeds_rad_s), 1)), True
    # The balls feel only their own drum, and come to rest where it stops whirling.
    response = shapes.T @ balls.receptance(speeds_rad_s)
    return np.asarray(-np.linalg.pinv(response @ shapes) @ response @ load, np.complex128), False


def arrange(balls: Balls, demands: Phasors) -> tuple[Reals, NDArray[np.bool]]:
    """Return α, shaped (speeds, balls), and whether each drum can meet its demand."""
    angles, suits = [], []
    for demand, drum in zip(demands.T, balls.rotor.drums, strict=True):
        count = len(drum.start_deg)
        share = np.abs(demand) / (count * drum.ball_g_mm * KG_M_PER_G_MM)
        angles.append(np.angle(demand)[:, None] + _fan(share, count))
        suits.append((share < 1 + NEAR_ENOUGH) & ((count > 1) | (share > 1 - NEAR_ENOUGH)))
    return np.hstack(angles), np.column_stack(suits)


def _fan(share: Reals, count: int) -> Reals:
    """Return evenly spread angles whose mean cosine is `share`: ±arccos(share) for two."""
    places = np.arange(count) - (count - 1) / 2
    spacing, step = np.full(len(share), np.pi / count), np.pi / count
    for _ in range(BISECTIONS):
        step /= 2
        spacing += np.where(np.cos(np.outer(spacing, places)).mean(axis=1) > share, step, -step)
    return np.outer(spacing, places).astype(np.float64)
