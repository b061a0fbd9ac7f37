"""A rotor's free balls, and the mean forces that its vibration puts on them.

Inside this package α is in radians and counts with rotation, as in Majewski's paper. Callers
give and get degrees against rotation, one tuple for each drum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sims.dynamics import RAD_S_PER_RPM, Phasors, Reals
from sims.errors import SimError, require_range
from sims.parts import SPIN_INERTIA
from sims.rotor import KG_M_PER_G_MM, Rotor

ByDrum = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Balls:
    """Each array has one entry for each ball, in SI units."""

    rotor: Rotor
    hidden_load: Phasors
    shapes: Reals
    """The shapes' deflections at each ball, shaped (balls, shapes)."""
    moment: Reals
    """m·R"""
    inertia: Reals
    """m·R² + J·(R/r)², since the ball rolls."""
    drag_along: Reals
    """m·R² − J·R/r, by which the shaft's acceleration leaves a ball behind."""
    viscous: Reals
    """n·R²"""
    rolling: Reals
    """m·R²·f/r, which times the ball's speed squared is the rolling resistance."""

    @classmethod
    def of(cls, rotor: Rotor) -> "Balls":
        if not rotor.drums:
            raise SimError("This rotor has no balls. Add a [[drum]] to its file.")
        homes = [drum for drum in rotor.drums for _ in drum.start_deg]
        mass = np.array([drum.ball_mass_g for drum in homes]) / 1000
        path = np.array([drum.path_radius_mm for drum in homes]) / 1000
        radius = np.array([drum.ball_radius_mm for drum in homes]) / 1000
        spin = np.array([SPIN_INERTIA[drum.element] for drum in homes])
        arm = np.array([drum.rolling_resistance_mm for drum in homes]) / 1000
        return cls(
            rotor=rotor,
            hidden_load=rotor.load(rotor.unbalances),
            shapes=np.ascontiguousarray(rotor.shapes(homes).T),
            moment=mass * path,
            inertia=mass * path**2 * (1 + spin),
            drag_along=mass * path * (path - spin * radius),
            viscous=np.array([drum.viscous_n_s_m for drum in homes]) * path**2,
            rolling=mass * path**2 * arm / radius,
        )

    @property
    def start(self) -> Reals:
        return self.alpha([drum.start_deg for drum in self.rotor.drums])

    def alpha(self, angles_deg: Sequence[Sequence[float]]) -> Reals:
        counts = [len(drum.start_deg) for drum in self.rotor.drums]
        if [len(angles) for angles in angles_deg] != counts:
            raise SimError(f"Give one list of angles for each drum, with {counts} balls in them.")
        flat = [angle for angles in angles_deg for angle in angles]
        for angle in flat:
            require_range("A ball's angle", angle, -1e9, 1e9)
        return np.asarray(-np.radians(flat), np.float64)

    def by_drum(self, values: Reals) -> ByDrum:
        split = len(self.rotor.drums[0].start_deg)
        return tuple(tuple(part.tolist()) for part in (values[:split], values[split:]) if len(part))

    def angles_deg(self, alpha: Reals) -> ByDrum:
        """Return each drum's angles in rising order, since its balls are all alike."""
        return tuple(tuple(sorted(angles)) for angles in self.by_drum(against_rotation(alpha)))

    def load(self, alpha: Reals) -> Phasors:
        """Return the generalised unbalance of the rotor with its balls."""
        return np.asarray(self.hidden_load + (self.moment * np.exp(1j * alpha)) @ self.shapes)

    def receptance(self, speeds_rad_s: Reals) -> Phasors:
        """Return the forward whirl per unit of load, shaped (speeds, shapes, shapes).

        Backward whirl passes a ball twice a turn, so its push averages to nothing.
        """
        unit_loads = np.eye(len(self.hidden_load), dtype=np.complex128)
        motion = self.rotor.matrices.whirl(speeds_rad_s, unit_loads)
        return np.asarray((motion[:, 0::2] + 1j * motion[:, 1::2]) / 2, np.complex128)

    def pull(self, speeds_rad_s: Reals, alpha: Reals) -> tuple[Reals, Reals]:
        """Return the mean torques Pᵢ = mRΩ²·Im(whirlᵢ·exp(−iαᵢ)), and their slopes ∂Pᵢ/∂αⱼ.

        These are equations 6.4 and 7.2. `alpha` and the results have one row for each speed.
        """
        response = self.shapes @ self.receptance(speeds_rad_s)
        heading = np.exp(1j * alpha)
        scale = self.moment * speeds_rad_s[:, None] ** 2
        whirl = (response @ self.load(alpha)[..., None])[..., 0] / heading
        mutual = response @ self.shapes.T * (self.moment * heading)[:, None] / heading[..., None]
        slopes = mutual.real - whirl.real[..., None] * np.eye(len(self.moment))
        return scale * whirl.imag, scale[..., None] * slopes


def against_rotation(alpha: Reals) -> Reals:
    """Return α as degrees against rotation, from 0 up to but never 360."""
    return np.asarray(np.round(-np.degrees(alpha) % 360, 9) % 360, np.float64)


def rated_speed(rotor: Rotor) -> Reals:
    return np.array([rotor.rpm * RAD_S_PER_RPM])


def vibration_forces(rotor: Rotor, angles_deg: Sequence[Sequence[float]]) -> ByDrum:
    """Return the mean force along its path on each ball, in N, positive towards larger angles.

    `angles_deg` holds the balls' angles, one sequence for each drum.
    """
    balls = Balls.of(rotor)
    torques, _ = balls.pull(rated_speed(rotor), balls.alpha(angles_deg)[None])
    paths_m = [drum.path_radius_mm / 1000 for drum in rotor.drums for _ in drum.start_deg]
    return balls.by_drum(-torques[0] / paths_m)


@dataclass(frozen=True)
class Residual:
    """Unbalance that is left: static in g·mm, and the couple about z = 0 in g·mm²."""

    static_g_mm: float
    couple_g_mm2: float


def unbalance_levers(balls: Balls, alpha: Reals) -> Phasors:
    """Return each ball's static unbalance in g·mm and its couple in g·mm², as two rows."""
    z_mm = np.array([drum.z_mm for drum in balls.rotor.drums for _ in drum.start_deg])
    static = balls.moment / KG_M_PER_G_MM * np.exp(1j * alpha)
    return np.array([static, static * z_mm])


def residual_unbalance(rotor: Rotor, angles_deg: Sequence[Sequence[float]]) -> Residual:
    """Return the unbalance of the rotor with its balls at these angles (8.7 and 8.11)."""
    balls = Balls.of(rotor)
    total = unbalance_levers(balls, balls.alpha(angles_deg)).sum(axis=1)
    for spot in rotor.unbalances:
        total += np.conj(spot.g_mm) * np.array([1, spot.z_mm])
    return Residual(*np.abs(total).tolist())
