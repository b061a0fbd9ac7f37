"""Fit one sensor's model when some or all of its readings have no phase.

    amplitude = |as_found + influence · weights|

is not linear and often has two solutions, each the other's mirror image. Levenberg–Marquardt
from many starts finds them all, so that an ambiguous job is refused and not guessed.
"""

from dataclasses import dataclass

import numpy as np

from balance.observations import Observations
from balance.vectors import Complexes, Flags, Reals

STARTS_PER_PLANE = 24
MOST_STEPS = 80
# Runs repeat no better than this share of the largest reading, so finer differences cannot
# decide between two solutions.
DECIDING_SHARE = 0.015
# A second solution is ruled out when its χ² is this much higher: odds of 20 to 1.
RULED_OUT = 6.0
# Two solutions are different ones when this many standard deviations lie between them.
DISTINCT = 5.0
# A direction whose singular value is this far below the largest is not determined.
RANK_TOLERANCE = 1e-5
# Levenberg–Marquardt's damping: its start, its factors after a good and a bad step, and the range
# in which the normal equations stay solvable.
FIRST_DAMPING, DAMPING_FALL, DAMPING_RISE, DAMPING_RANGE = 1e-2, 0.2, 8, (1e-13, 1e9)
# The parameters are near 1, so a smaller step changes no digit that a reading has.
CONVERGED_STEP = 1e-7
# A singular value this far below the largest is the free turn of a model without any phase.
FREE_TURN_RCOND = 1e-9
# The least |as_found|² by which a start is divided, on a rotor that is all but balanced.
LEAST_SQUARED_START = 1e-4
# χ² may exceed its mean by this many standard deviations before the runs count as noisier.
CHANCE_MISFIT = 2


@dataclass(frozen=True)
class _Equations:
    """One sensor's rows, scaled so that readings, weights and parameters are all near 1."""

    design: Complexes
    values: Complexes
    phaseless: Flags
    sigma: Reals
    unit: Reals  # of each parameter

    def linearise(self, models: Complexes) -> tuple[Reals, Reals]:
        """Return the errors [start, 2·row] in standard deviations, and their Jacobian."""
        predicted = models @ self.design.T
        # A reading without phase takes the predicted one, and has no error across that direction.
        turn = np.where(self.phaseless, np.exp(-1j * np.angle(predicted)), 1) / self.sigma
        error = predicted * turn - self.values / self.sigma
        jacobian = turn[..., None] * self.design
        jacobian = np.concatenate([jacobian, 1j * jacobian], axis=2)
        across = ~self.phaseless
        return (
            np.concatenate([error.real, error.imag * across], axis=1),
            np.concatenate([jacobian.real, jacobian.imag * across[:, None]], axis=1),
        )

    def descend(self, models: Complexes) -> tuple[Complexes, Reals]:
        """Take each start to its nearest minimum; return those and their χ²."""
        size = models.shape[1]
        damping = np.full(len(models), FIRST_DAMPING)
        error, jacobian = self.linearise(models)
        cost = (error**2).sum(axis=1)
        marquardt_scale = np.eye(2 * size) * np.sum(np.abs(self.design.T / self.sigma) ** 2) / size
        for _ in range(MOST_STEPS):
            transposed = jacobian.transpose(0, 2, 1)
            normal = transposed @ jacobian + damping[:, None, None] * marquardt_scale
            step = -np.linalg.solve(normal, transposed @ error[..., None])[..., 0]
            tried = models + step[:, :size] + 1j * step[:, size:]
            new_error, new_jacobian = self.linearise(tried)
            new_cost = (new_error**2).sum(axis=1)
            better = new_cost < cost
            models = np.where(better[:, None], tried, models)
            error[better], jacobian[better] = new_error[better], new_jacobian[better]
            cost = np.minimum(cost, new_cost)
            damping = np.clip(
                damping * np.where(better, DAMPING_FALL, DAMPING_RISE), *DAMPING_RANGE
            )
            if np.abs(step).max() < CONVERGED_STEP:
                break
        return models, cost


def _equations(observed: Observations, sensor: int, variance: Reals) -> _Equations:
    rows, scale = observed.present[sensor], observed.scale[sensor]
    design = observed.design[rows] / observed.mass_scale
    values, sigma = observed.values[sensor, rows] / scale, np.sqrt(variance[rows]) / scale
    return _Equations(
        design, values, observed.phaseless[sensor, rows], sigma, scale / observed.mass_scale
    )


def residual_dof(observed: Observations) -> Reals:
    """Count each sensor's real equations beyond its unknowns.

    Without any phase the model can turn as a whole, which is one unknown fewer.
    """
    phases = (observed.present & ~observed.phaseless).sum(axis=1)
    unknowns = 2 * observed.design.shape[1] - (phases == 0)
    return np.asarray(observed.present.sum(axis=1) + phases - unknowns, float)


def only_solution(observed: Observations, sensor: int) -> Complexes | None:
    """Return the sensor's [as_found, *influence], or None if its runs leave more than one."""
    dof = residual_dof(observed)[sensor]
    if dof < 1:
        return None
    variance = observed.variance[sensor].copy()
    variance[: observed.runs] += (DECIDING_SHARE * observed.scale[sensor]) ** 2
    equations = _equations(observed, sensor, variance)
    models, cost = equations.descend(_starts(equations))
    best = models[cost.argmin()]
    jacobian = equations.linearise(best[None])[1][0]
    singular_values = np.linalg.svd(jacobian, compute_uv=False)
    free_turn = int(equations.phaseless.all())
    if singular_values[2 * len(best) - 1 - free_turn] <= RANK_TOLERANCE * singular_values[0]:
        return None
    # Runs that disagree beyond chance are noisier than stated, and decide that much less.
    variance_factor = max(1.0, cost.min() / (dof + CHANCE_MISFIT * (2 * dof) ** 0.5))
    rivals = models[cost - cost.min() < RULED_OUT * variance_factor]
    if free_turn:
        rivals = rivals * np.exp(-1j * np.angle(rivals @ best.conj()))[:, None]
    apart = np.hstack([(rivals - best).real, (rivals - best).imag]) @ jacobian.T
    if np.linalg.norm(apart, axis=1).max() > DISTINCT * variance_factor**0.5:
        return None
    solution: Complexes = best * equations.unit
    return solution


def refine(
    observed: Observations, sensor: int, variance: Reals, start: Complexes
) -> tuple[Complexes, Complexes]:
    """Return the best model near `start`, and its errors [parameter, 2·row] as in `Model`."""
    equations = _equations(observed, sensor, variance)
    model = equations.descend((start / equations.unit)[None])[0][0]
    if equations.phaseless.all():
        model = model * np.exp(-1j * np.angle(model[0]))
    gain = np.linalg.pinv(equations.linearise(model[None])[1][0], rcond=FREE_TURN_RCOND)
    errors = np.zeros((len(model), 2 * len(variance)), complex)
    errors[:, np.tile(observed.present[sensor], 2)] = gain[: len(model)] + 1j * gain[len(model) :]
    errors *= equations.unit[:, None]
    return model * equations.unit, errors


def _starts(equations: _Equations) -> Complexes:
    """Return fixed random starts, and two that are exact for the usual sets of runs."""
    design, size = equations.design, equations.design.shape[1]
    random = np.random.default_rng(0).normal(size=(2, STARTS_PER_PLANE * (size - 1), size))
    # The squared amplitude is linear in the products conj(θⱼ)·θₖ, whose first row gives θ.
    products = (design.conj()[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    first_row = np.linalg.lstsq(products, np.abs(equations.values) ** 2 + 0j)[0][:size]
    squared = first_row / np.sqrt(max(first_row[0].real, LEAST_SQUARED_START))
    vectors = ~equations.phaseless
    linear = np.linalg.lstsq(design[vectors], equations.values[vectors])[0]
    return np.vstack([squared, linear, (random[0] + 1j * random[1]) / 2])
