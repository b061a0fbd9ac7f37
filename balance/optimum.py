"""The weights that leave the least vibration, by least squares or min-max, within limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from balance.barrier import Centre, Cones, central_path, real_form
from balance.errors import LARGEST, SMALLEST, BalanceError, InfeasibleError, figure
from balance.reach import Reach, axes_of, bounds_of
from balance.vectors import Complexes, Reals

Method: TypeAlias = Literal["least-squares", "min-max"]
METHODS: tuple[Method, ...] = ("least-squares", "min-max")

# Planes whose effects differ by less than this share are one plane, but for rounding.
SINGULAR = 1e-7
# The objective is found to this share of the as-found vibration, or of its square.
GAP = 1e-8
# A min-max has corners, where the worst sensor changes, and noise carries it across them.
# Sensitivities come from the centre whose barrier rounds them off about as much: where 1/τ is this
# share of the noise, or less where the residual stands above the noise and the corners are far
# apart. Found by simulation, for circles that hold 95 %.
ROUNDING = 0.07
# Closer to the optimum than this, sensitivities drown in floating-point error.
LEAST_ROUNDING = 1e-5
# The path passes through the τ that was asked for, but for rounding.
SAME_TAU = 0.99
# No weights at all are a good start if they use less than this share of every limit.
WELL_INSIDE = 0.99


class SingularError(BalanceError):
    """The sensors cannot tell the planes apart."""


@dataclass(frozen=True)
class Optimum:
    """The best weights, and what it takes to tell how they move with the readings.

    At a centre of the barrier function F its gradient is zero, and stays so as the data change:
    H·δx + δ∇F = 0, with x = [Re w, Im w, t]. For a sensor with the coefficients a and the residual
    r, `multiplier` is the λ in  ∇F = Σ λ·conj(a)·r. With ρ = Re(conj(r)·δr), at fixed x:

        δ∇F by w = Σ conj(a)·(λ·δr + multiplier_slope·ρ·r) + conj(δa)·λ·r
        δ∇F by t = −Σ t_slope·ρ

    `inverse_hessian` holds the rows of H⁻¹ for w, where H is taken along the directions in which
    the weights can move.

    F = τ·objective − Σ log(slack), and a sensor's λ sums over the terms in which it appears. With
    its weighting g, and L its limit on the residual:

        term            slack            λ              multiplier_slope   t_slope
        least squares                    2τ·g²          0                  0
        min-max         t² − g²·|r|²     2g²/slack      λ²                 2t·λ/slack
        limit           1 − |r|²/L²      2/(L²·slack)   λ²                 0

    A limit on mass does not depend on the data, so it acts through H alone. Least squares within
    its limits needs no barrier: δw = −(AᴴG²A)⁻¹·(AᴴG²·δr + δAᴴG²·r), with G = diag(g).
    """

    weights: Complexes
    residual: Complexes
    inverse_hessian: Reals
    multiplier: Reals
    multiplier_slope: Reals | None = None
    t_slope: Reals | None = None

    def errors(
        self, influence: Complexes, of_residual: Complexes, of_influence: Complexes
    ) -> Complexes:
        """Carry errors [sensor, k] and [sensor, plane, k] to the weights: [plane, sensor·k]."""
        by_sensor, by_t = self._gradients(of_residual)
        gradient = np.multiply(
            of_influence.transpose(1, 0, 2), self._pull.conj()[:, None], order="C"
        )
        gradient += influence.T[:, :, None] * by_sensor.conj()
        return self._moved(np.conj(gradient, out=gradient).reshape(len(gradient), -1), by_t.ravel())

    def shared_errors(
        self, influence: Complexes, of_residual: Complexes, of_influence: Complexes
    ) -> Complexes:
        """As `errors`, for those that are the same k at every sensor: [plane, k]."""
        by_sensor, by_t = self._gradients(of_residual)
        of_coefficients = (self._pull.conj() @ of_influence.transpose(1, 0, 2)).conj()
        return self._moved(influence.T.conj() @ by_sensor + of_coefficients, by_t.sum(axis=0))

    @property
    def _pull(self) -> Complexes:
        """λ·r"""
        return self.multiplier * self.residual

    def _gradients(self, of_residual: Complexes) -> tuple[Complexes, Reals]:
        """Return each sensor's factor of conj(a) in δ∇F by w, and its part of δ∇F by t."""
        by_sensor, residual = self.multiplier[:, None] * of_residual, self.residual[:, None]
        if self.multiplier_slope is None or self.t_slope is None:
            return by_sensor, np.zeros(of_residual.shape)
        outward = (residual.conj() * of_residual).real
        by_sensor += self.multiplier_slope[:, None] * residual * outward
        return by_sensor, -self.t_slope[:, None] * outward

    def _moved(self, by_w: Complexes, by_t: Reals) -> Complexes:
        """δw = −H⁻¹·δ∇F"""
        moved = -self.inverse_hessian @ np.vstack([by_w.real, by_w.imag, by_t])
        errors = np.empty(by_w.shape, complex)
        errors.real, errors.imag = moved[: len(by_w)], moved[len(by_w) :]
        return errors


def best_weights(
    influence: ArrayLike,
    as_found: ArrayLike,
    *,
    method: Method = "least-squares",
    weighting: ArrayLike = 1.0,
    max_mass: ArrayLike = np.inf,
    max_residual: ArrayLike = np.inf,
) -> Complexes:
    """Return the w that makes weighting·(as_found + influence·w) least: `solve` on plain arrays.

    `as_found` is [sensor] in units of vibration, `influence` is [sensor, plane] in those per unit
    of mass, and w is [plane] in that unit of mass. `max_mass` limits |w| and `max_residual` the
    vibration left. Each option is one number, or one per sensor or plane. Raises `InfeasibleError`
    if the limits cannot be kept.

    >>> best_weights([[3, -2], [5, -2], [5, -3]], [1, -1, 0]).real.round(3).tolist()
    [0.81, 1.476]
    """
    matrix, start = np.asarray(influence, complex), np.asarray(as_found, complex)
    if matrix.ndim != 2 or not matrix.size or start.shape != matrix.shape[:1]:
        raise BalanceError("The influence matrix needs one row for each as-found reading.")
    if not (np.abs(matrix).max() <= LARGEST and np.abs(start).max() <= LARGEST):
        raise BalanceError("The readings and coefficients must all be finite numbers.")
    sensors, planes = matrix.shape
    try:
        factors, limits = np.full(sensors, weighting, float), np.full(sensors, max_residual, float)
        masses = np.full(planes, max_mass, float)
    except ValueError as error:
        raise BalanceError("Give each option one number, or one per sensor or plane.") from error
    if not (0 <= factors.min() <= factors.max() <= LARGEST and masses.min() > 0 < limits.min()):
        raise BalanceError("Limits must be more than zero, and weightings zero or more.")
    reach = [Reach(max_mass=most if most <= LARGEST else None) for most in masses.tolist()]
    return optimise(matrix, start, method, factors, reach, limits).weights


def optimise(
    influence: Complexes,
    as_found: Complexes,
    method: Method,
    weighting: Reals,
    reach: Sequence[Reach],
    max_residual: Reals,
    *,
    noise: float = 0.0,
) -> Optimum:
    """Minimise within each plane's reach; `noise` is a weighted residual's standard deviation."""
    if method not in METHODS:
        raise BalanceError(f"The method is 'least-squares' or 'min-max', not '{method}'.")
    on = np.array([plane.on for plane in reach], complex)
    start = as_found + influence @ on
    basis = _orthonormal_basis(weighting[:, None] * influence, reach)
    unit = float(np.abs(weighting * start).max()) or float(np.abs(start).max()) or 1.0
    basis, weighting = basis * unit, weighting / unit
    effect, limited = influence @ basis, np.isfinite(max_residual)
    bounds = [
        (effect[limited] / max_residual[limited, None], start[limited] / max_residual[limited]),
        *map(bounds_of, reach, basis),
    ]
    matrix, offset = map(np.concatenate, zip(*bounds, strict=True))

    x = -((weighting**2 * start) @ effect.conj()).real
    residual = start + effect @ x
    is_best = method == "least-squares" or np.abs(weighting * residual).max() <= GAP
    if (np.abs(matrix @ x + offset) <= 1).all() and (is_best or not x.size):
        inverse_hessian = np.zeros((2 * len(on), 2 * len(on) + 1))
        inverse_hessian[:, :-1] = real_form(basis) @ real_form(basis).T
        return Optimum(on + basis @ x, residual, inverse_hessian, weighting**2)
    noise /= unit
    to_noise = np.mean(np.abs(weighting * residual) ** 2) / (2 * noise) ** 2 if noise else 0.0
    scaled = _Scaled(effect, start, on, basis, weighting, max_residual)
    return scaled.minimise(matrix, offset, method, float(noise / (1 + to_noise)))


def _orthonormal_basis(influence: Complexes, reach: Sequence[Reach]) -> Complexes:
    """Return [plane, unknown], so that the weights basis·x of real x have orthonormal effects."""
    planes = np.eye(len(reach), dtype=complex)
    moves = [axis * row for row, one in zip(planes, reach, strict=True) for axis in axes_of(one)]
    if not moves:
        return planes[:, :0]
    axes = np.array(moves).T
    axes /= np.maximum(np.abs(influence @ axes).max(axis=0), SMALLEST**2)
    _, singular_values, right = np.linalg.svd(real_form(influence @ axes), full_matrices=False)
    if len(singular_values) < len(moves) or singular_values[-1] <= SINGULAR * singular_values[0]:
        raise SingularError("The sensors cannot tell the planes apart. Drop a plane.")
    return np.asarray(axes @ right.T / singular_values)


@dataclass(frozen=True)
class _Scaled:
    """The problem in x, with w = on + basis·x, and an objective and limits that are all near 1."""

    effect: Complexes
    start: Complexes
    on: Complexes
    basis: Complexes
    weighting: Reals
    max_residual: Reals

    def minimise(
        self, matrix: Complexes, offset: Complexes, method: Method, noise: float
    ) -> Optimum:
        """Keep to |matrix·x + offset| ≤ 1, whose first rows are the limits on residuals."""
        inside = _inside(matrix, offset)
        goal = (self.weighting[:, None] * self.effect, self.weighting * self.start)
        growth = np.zeros(len(offset))
        if method == "min-max":
            matrix, offset = np.vstack([matrix, goal[0]]), np.concatenate([offset, goal[1]])
            growth = np.append(growth, np.ones(len(self.start)))
        cones = Cones(matrix, offset, 1 - growth, growth)
        squares = None if method == "min-max" else goal
        tau = 1 / max(ROUNDING * (noise if squares is None else noise**2), LEAST_ROUNDING)
        path = central_path(cones, inside, squares=squares, through_tau=tau)
        centre = smoothed = next(centre for centre in path if centre.tau > SAME_TAU * tau)
        while centre.gap > GAP:
            centre = next(path)
        return self._optimum(self.on + self.basis @ centre.x, smoothed, method)

    def _optimum(self, weights: Complexes, smoothed: Centre, method: Method) -> Optimum:
        sensors, limited = len(self.start), np.isfinite(self.max_residual)
        multiplier, t_slope = np.zeros(sensors), np.zeros(sensors)
        multiplier[limited] = 2 / (
            self.max_residual[limited] ** 2 * smoothed.slack[: limited.sum()]
        )
        multiplier_slope = multiplier**2
        if method == "min-max":
            slack = smoothed.slack[-sensors:]
            own = 2 * self.weighting**2 / slack
            multiplier, multiplier_slope, t_slope = (
                multiplier + own,
                multiplier_slope + own**2,
                2 * smoothed.t * own / slack,
            )
        else:
            multiplier += 2 * smoothed.tau * self.weighting**2
        change = real_form(self.basis)
        rows = change @ np.linalg.inv(smoothed.hessian)[:-1]
        inverse_hessian = np.column_stack([rows[:, :-1] @ change.T, rows[:, -1]])
        residual = self.start + self.effect @ smoothed.x
        return Optimum(weights, residual, inverse_hessian, multiplier, multiplier_slope, t_slope)


def _inside(matrix: Complexes, offset: Complexes) -> Reals:
    """Return a point with every |matrix·x + offset| below 1, or say how far off the limits are."""
    start = np.zeros(matrix.shape[1])
    if np.abs(offset).max(initial=0.0) < WELL_INSIDE:
        return start
    ones = np.ones(len(offset))
    path = central_path(Cones(matrix, offset, 0 * ones, ones), start)
    while (centre := next(path)).t >= 1:
        if centre.gap < GAP * centre.t:
            wider = f"{figure(centre.t)} times as wide"
            if centre.t < 2:
                wider = f"{figure(100 * (centre.t - 1), 2)} % wider"
            raise InfeasibleError(
                f"The limits are infeasible: no weights keep to them all. They would all have to "
                f"be about {wider}. Raise a limit on mass or residual, or add a plane."
            )
    return centre.x
