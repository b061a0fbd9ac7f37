"""A rotor's equations of motion,  M·q̈ + (C + Ω·G)·q̇ + K·q = forces.

The shaft turns about z, from x towards y. Its centre line is x(z) = Σ shapeₖ(z)·xₖ, and
likewise y, with q = (x₁, y₁, x₂, y₂, …). A rigid rotor has the two shapes 1 and z: with the slopes
(a, b), the transverse inertia B and the polar inertia A,

    M·ẍ = ΣFx        B·ä + A·Ω·ḃ = Σz·Fx
    M·ÿ = ΣFy        B·b̈ − A·Ω·ȧ = Σz·Fy

An unbalance U at the angle φ pulls with Fx + i·Fy = U·(Ω² − i·Ω̇)·exp(i(θ − φ)), where θ is the zero
mark's angle past the tacho. So a weight moved 30° against rotation raises the lag by 30°.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sims.errors import SimError, require_count, require_range
from sims.parts import FASTEST_RPM, LONGEST_MM, SAME_PLACE_MM, SLOWEST_RPM, require_position

Reals = NDArray[np.float64]
Phasors = NDArray[np.complex128]

RAD_S_PER_RPM = math.pi / 30
QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
# The (x, y) phasors of a unit vector that turns with the shaft: cos θ and sin θ.
FORWARD = np.array([1, -1j])
# A mode that whirls almost purely backwards is out of unbalance's reach.
LEAST_FORWARD_SHARE = 0.01
# Equal supports give each critical speed twice, but for rounding.
SAME_SPEED = 1e-6


@dataclass(frozen=True, eq=False)
class Matrices:
    mass: Reals
    damping: Reals
    gyroscopic: Reals
    stiffness: Reals

    def whirl(self, speeds_rad_s: Reals, unbalances: Phasors) -> Phasors:
        """Return Q of the steady motion q = Re(Q·exp(iθ)), shaped (speeds, q, cases).

        `unbalances` is shaped (shapes, cases), in kg·m, with angles that count with rotation.
        """
        w = speeds_rad_s[:, None, None]
        impedance = (
            self.stiffness - w**2 * self.mass + 1j * w * (self.damping + w * self.gyroscopic)
        )
        force = w**2 * np.kron(unbalances, FORWARD[:, None])
        try:
            return np.asarray(np.linalg.solve(impedance, force), np.complex128)
        except np.linalg.LinAlgError:
            raise SimError(
                "The rotor runs exactly at an undamped critical speed, where its vibration has no "
                "limit. Give it some damping, or change rpm."
            ) from None

    def system(self, speeds_rad_s: Reals) -> Reals:
        """Return A of the free motion ẋ = A·x at each speed, with x = (q, q̇)."""
        size, mobility = len(self.mass), np.linalg.inv(self.mass)
        drag = self.damping + speeds_rad_s[:, None, None] * self.gyroscopic
        system = np.zeros((len(speeds_rad_s), 2 * size, 2 * size))
        system[:, :size, size:] = np.eye(size)
        system[:, size:, :size] = -mobility @ self.stiffness
        system[:, size:, size:] = -mobility @ drag
        return system

    def free_motion(self, speed_rad_s: float) -> Phasors:
        """Return the exponents λ of the free motions exp(λt)."""
        return np.linalg.eigvals(self.system(np.array([speed_rad_s]))[0]).astype(np.complex128)

    def critical_rpm(self) -> tuple[float, ...]:
        """Return the undamped critical speeds that unbalance excites, lowest first."""
        root = np.linalg.inv(np.linalg.cholesky(self.stiffness))
        inverse_squares, modes = np.linalg.eigh(root @ (self.mass - 1j * self.gyroscopic) @ root.T)
        speeds: list[float] = []
        for inverse_square, mode in zip(inverse_squares[::-1], modes.T[::-1], strict=True):
            orbits = (root.T @ mode).reshape(-1, 2)
            forward = np.sum(np.abs(orbits @ FORWARD.conj()) ** 2) / 2 / np.sum(np.abs(orbits) ** 2)
            if inverse_square > 0 and forward > LEAST_FORWARD_SHARE:
                rpm = 1 / math.sqrt(inverse_square) / RAD_S_PER_RPM
                if not (speeds and math.isclose(rpm, speeds[-1], rel_tol=SAME_SPEED)):
                    speeds.append(rpm)
        return tuple(speeds)


@dataclass(frozen=True)
class Support:
    """A spring and a damper at `z_mm`, each as (x, y): in N/m and in N·s/m."""

    z_mm: float
    stiffness_n_m: tuple[float, float]
    damping_n_s_m: tuple[float, float]

    def __post_init__(self) -> None:
        require_position(self.z_mm)
        for stiffness, damping in zip(self.stiffness_n_m, self.damping_n_s_m, strict=True):
            require_range("stiffness_n_m", stiffness, 0.01, 1e12)
            require_range("damping_n_s_m", damping, 0, 1e9)


@dataclass(frozen=True)
class Rigid:
    """A rigid rotor, free to shift and tilt. z counts from its centre of mass.

    The moments of inertia, in kg·m², are about that centre: across the shaft, and about it.
    """

    mass_kg: float
    transverse_inertia_kg_m2: float
    polar_inertia_kg_m2: float
    supports: tuple[Support, ...]

    def __post_init__(self) -> None:
        require_range("mass_kg", self.mass_kg, 1e-4, 1e7)
        require_range("transverse_inertia_kg_m2", self.transverse_inertia_kg_m2, 1e-12, 1e9)
        require_range("polar_inertia_kg_m2", self.polar_inertia_kg_m2, 0, 1e9)
        if self.polar_inertia_kg_m2 > 2 * self.transverse_inertia_kg_m2:
            raise SimError(
                f"polar_inertia_kg_m2 is {self.polar_inertia_kg_m2:g}; no body has more than twice "
                f"its transverse_inertia_kg_m2, which is {self.transverse_inertia_kg_m2:g}."
            )
        require_count("supports", len(self.supports), 2, 16)
        if np.ptp([support.z_mm for support in self.supports]) < SAME_PLACE_MM:
            raise SimError(
                "The supports have the same z_mm, so nothing stops the rotor tilting. "
                "Move them apart."
            )

    def shape(self, z_mm: float) -> Reals:
        """Return the deflection at `z_mm`, in m, for a shift of 1 m and for a slope of 1."""
        return np.array([1.0, z_mm / 1000])

    def matrices(self) -> Matrices:
        """Return M, C, G and K in SI units, for q = (x, y, slope in x, slope in y)."""
        damping, stiffness = np.zeros((2, 4, 4))
        for support in self.supports:
            lever = np.outer(self.shape(support.z_mm), self.shape(support.z_mm))
            damping += np.kron(lever, np.diag(support.damping_n_s_m))
            stiffness += np.kron(lever, np.diag(support.stiffness_n_m))
        mass = np.diag(np.repeat([float(self.mass_kg), self.transverse_inertia_kg_m2], 2))
        gyroscopic = np.zeros((4, 4))
        gyroscopic[2:, 2:] = -self.polar_inertia_kg_m2 * QUARTER_TURN
        return Matrices(mass, damping, gyroscopic, stiffness)


@dataclass(frozen=True)
class Mode:
    """A bending mode: its critical speeds in x and y, and its deflection at each station.

    `shape` has no unit, and `modal_mass_kg` is Σ mass·shape². `damping_ratio` is a fraction of
    critical damping.
    """

    critical_rpm: tuple[float, float]
    damping_ratio: float
    modal_mass_kg: float
    shape: tuple[float, ...]

    def __post_init__(self) -> None:
        for rpm in self.critical_rpm:
            require_range("critical_rpm", rpm, SLOWEST_RPM, FASTEST_RPM)
        require_range("damping_ratio", self.damping_ratio, 0, 1)
        require_range("modal_mass_kg", self.modal_mass_kg, 1e-4, 1e7)
        for deflection in self.shape:
            require_range("shape", deflection, -1000, 1000)
        if not any(self.shape):
            raise SimError("shape is zero everywhere; give the mode's deflection at each station.")


@dataclass(frozen=True)
class Flexible:
    """A flexible rotor given by its modes, which run straight from station to station."""

    mass_kg: float
    stations_mm: tuple[float, ...]
    modes: tuple[Mode, ...]

    def __post_init__(self) -> None:
        require_range("mass_kg", self.mass_kg, 1e-4, 1e7)
        require_count("stations_mm", len(self.stations_mm), 2, 1000)
        require_count("modes", len(self.modes), 1, 16)
        for z_mm in self.stations_mm:
            require_range("stations_mm", z_mm, -LONGEST_MM, LONGEST_MM)
        if any(left >= right for left, right in pairwise(self.stations_mm)):
            raise SimError("stations_mm must rise from each station to the next.")
        for number, mode in enumerate(self.modes, 1):
            if len(mode.shape) != len(self.stations_mm):
                raise SimError(
                    f"The shape of mode {number} has {len(mode.shape)} values; give one for each "
                    f"of the {len(self.stations_mm)} stations_mm."
                )

    def shape(self, z_mm: float) -> Reals:
        """Return each mode's deflection at `z_mm`, which must lie within the stations."""
        first, last = self.stations_mm[0], self.stations_mm[-1]
        if not first <= z_mm <= last:
            raise SimError(
                f"z_mm = {z_mm:g} is off the shaft, whose stations_mm run from {first:g} to "
                f"{last:g}."
            )
        return np.array([np.interp(z_mm, self.stations_mm, mode.shape) for mode in self.modes])

    def matrices(self) -> Matrices:
        """Return M, C, G and K in SI units, for q = (x, y) of each mode in turn."""
        mass = np.repeat([float(mode.modal_mass_kg) for mode in self.modes], 2)
        ratio = np.repeat([mode.damping_ratio for mode in self.modes], 2)
        natural = np.ravel([mode.critical_rpm for mode in self.modes]) * RAD_S_PER_RPM
        return Matrices(
            mass=np.diag(mass),
            damping=np.diag(2 * ratio * natural * mass),
            gyroscopic=np.zeros((len(mass), len(mass))),
            stiffness=np.diag(natural**2 * mass),
        )
