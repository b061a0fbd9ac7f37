"""The speeds at which the balanced positions hold."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sims.balls.model import Balls
from sims.balls.positions import arrange, drum_demands
from sims.dynamics import QUARTER_TURN, RAD_S_PER_RPM, Reals
from sims.rotor import Rotor

Ranges = tuple[tuple[float, float | None], ...]
Verdicts = NDArray[np.bool]

# Spare balls can drift without changing the balance: their roots are zero but for rounding.
NEUTRAL = 1e-7
# This far beyond the critical speeds the rotor acts as if it were free, and nothing changes.
SCAN_BELOW, SCAN_ABOVE = 0.05, 20.0
SCAN_POINTS, FULL_SCAN_POINTS, BISECTIONS = 600, 150, 16
# Narrow ranges cling to the critical speeds, so the scan is finer there. It is lopsided, so that
# bisection never lands right on an undamped resonance.
NEAR_CRITICAL = 1 + np.outer([-1, np.sqrt(2)], np.geomspace(1e-4, 0.1, 12))
FLOQUET_STEPS = 16


def stable_rpm(rotor: Rotor, *, inertia: bool = False) -> Ranges:
    """Return the ranges (low, high) of rpm in which the rotor balances itself; None is no end.

    By default this is the paper's test (7.1), which takes the balls to move slowly. `inertia`
    also demands that small motions of the full equations die away: lightly damped balls can
    swing ever wider at speeds that pass 7.1.
    """
    balls = Balls.of(rotor)
    critical = np.array(rotor.critical_rpm) * RAD_S_PER_RPM
    known = [*critical, rotor.rpm * RAD_S_PER_RPM]
    points = FULL_SCAN_POINTS if inertia else SCAN_POINTS
    scan = np.geomspace(SCAN_BELOW * min(known), SCAN_ABOVE * max(known), points)
    near = np.outer(critical, NEAR_CRITICAL)
    speeds = np.unique(np.concatenate([scan, near.ravel(), known[-1:]]))
    return _ranges(speeds, lambda speeds: is_stable(balls, speeds, inertia=inertia))


def is_stable(balls: Balls, speeds_rad_s: Reals, *, inertia: bool = False) -> Verdicts:
    alpha, suits = arrange(balls, drum_demands(balls, speeds_rad_s)[0])
    _, slopes = balls.pull(speeds_rad_s, alpha)
    resistance = balls.viscous if balls.viscous.all() else balls.inertia
    roots = np.linalg.eigvals(slopes / resistance[:, None])
    largest = np.abs(roots).max(axis=1)
    stable: Verdicts = suits.all(axis=1) & (roots.real.max(axis=1) < NEUTRAL * largest)
    if inertia:
        for index in np.flatnonzero(stable):
            stable[index] = growth_per_radian(balls, speeds_rad_s[index], alpha[index]) < NEUTRAL
    return stable


def growth_per_radian(balls: Balls, speed: float, alpha: Reals) -> float:
    """Return the fastest growth of small motions about a balanced state, per radian turned.

    Seen from the shaft, only unequal supports vary, twice a turn; Floquet's method covers those.
    """
    matrices = balls.rotor.matrices
    size, count = len(matrices.mass), len(alpha)
    turn = np.kron(np.eye(size // 2), QUARTER_TURN)
    radial = (balls.shapes * (balls.moment * np.exp(1j * alpha))[:, None]).view(np.float64)
    along = radial @ turn.T
    inverse_mass = np.linalg.inv(
        np.block([[matrices.mass, along.T], [along, np.diag(balls.inertia)]])
    )

    def system(angle: float) -> Reals:
        rotation = np.cos(angle) * np.eye(size) + np.sin(angle) * turn
        damping = rotation.T @ matrices.damping @ rotation / speed + matrices.gyroscopic
        stiffness = rotation.T @ matrices.stiffness @ rotation / speed**2
        by_position = [
            [stiffness - matrices.mass + damping @ turn, -along.T],
            [-along, np.zeros((count, count))],
        ]
        by_rate = [
            [damping + 2 * matrices.mass @ turn, -2 * radial.T],
            [2 * along @ turn, np.diag(balls.viscous / speed)],
        ]
        forces = np.hstack([np.block(by_position), np.block(by_rate)])
        total = size + count
        return np.vstack([np.eye(total, 2 * total, total), -inverse_mass @ forces])

    if all(np.array_equal(m @ turn, turn @ m) for m in (matrices.stiffness, matrices.damping)):
        return float(np.linalg.eigvals(system(0.0)).real.max())

    from scipy.linalg import expm

    # Each entry is a + b·cos 2θ + c·sin 2θ, so three samples give them all.
    at_0, at_45, at_90 = system(0.0), system(np.pi / 4), system(np.pi / 2)
    mean, step = (at_0 + at_90) / 2, np.pi / FLOQUET_STEPS
    twice = 2 * step * np.arange(FLOQUET_STEPS)[:, None, None]
    systems = mean + (at_0 - mean) * np.cos(twice) + (at_45 - mean) * np.sin(twice)
    half_turn = np.linalg.multi_dot(list(expm(step * systems))[::-1])
    return float(np.log(np.abs(np.linalg.eigvals(half_turn)).max()) / np.pi)


def _ranges(speeds: Reals, test: Callable[[Reals], Verdicts]) -> Ranges:
    stable = test(speeds)
    changes = np.flatnonzero(np.diff(stable))
    low, high = speeds[changes], speeds[changes + 1]
    for _ in range(BISECTIONS if len(changes) else 0):
        midpoint = (low + high) / 2
        as_low = test(midpoint) == stable[changes]
        low, high = np.where(as_low, midpoint, low), np.where(as_low, high, midpoint)
    edges = [0.0] * int(stable[0]) + ((low + high) / 2 / RAD_S_PER_RPM).tolist()
    return tuple(zip(edges[0::2], [*edges[1::2], None], strict=False))
