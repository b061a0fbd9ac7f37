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
# A direction that the readings feel this much less than the best one is not determined.
UNFELT = 1e-5


@dataclass(frozen=True)
class _Equations:
    """One sensor's rows, scaled so that readings, weights and parameters are all near 1."""

    design: Complexes
    values: Complexes
    bare: Flags
    sigma: Reals
    unit: Reals  # of each parameter

    def linearise(self, models: Complexes) -> tuple[Reals, Reals]:
        """Return the errors [start, 2·row] in standard deviations, and their Jacobian."""
        predicted = models @ self.design.T
        # A bare reading takes the predicted phase, and has no error across that direction.
        turn = np.where(self.bare, np.exp(-1j * np.angle(predicted)), 1) / self.sigma
        error = predicted * turn - self.values / self.sigma
        slope = turn[..., None] * self.design
        slope = np.concatenate([slope, 1j * slope], axis=2)
        across = ~self.bare
        return (
            np.concatenate([error.real, error.imag * across], axis=1),
            np.concatenate([slope.real, slope.imag * across[:, None]], axis=1),
        )

    def descend(self, models: Complexes) -> tuple[Complexes, Reals]:
        """Take each start to its nearest minimum; return those and their χ²."""
        size = models.shape[1]
        damping = np.full(len(models), 1e-2)
        error, slope = self.linearise(models)
        cost = (error**2).sum(axis=1)
        stiffness = np.eye(2 * size) * np.sum(np.abs(self.design.T / self.sigma) ** 2) / size
        for _ in range(MOST_STEPS):
            transposed = slope.transpose(0, 2, 1)
            normal = transposed @ slope + damping[:, None, None] * stiffness
            step = -np.linalg.solve(normal, transposed @ error[..., None])[..., 0]
            tried = models + step[:, :size] + 1j * step[:, size:]
            new_error, new_slope = self.linearise(tried)
            new_cost = (new_error**2).sum(axis=1)
            better = new_cost < cost
            models = np.where(better[:, None], tried, models)
            error[better], slope[better] = new_error[better], new_slope[better]
            cost = np.minimum(cost, new_cost)
            damping = np.clip(damping * np.where(better, 0.2, 8), 1e-13, 1e9)
            if np.abs(step).max() < 1e-7:
                break
        return models, cost


def _equations(seen: Observations, sensor: int, variance: Reals) -> _Equations:
    rows, scale = seen.present[sensor], seen.scale[sensor]
    design = seen.design[rows] / seen.mass_scale
    values, sigma = seen.values[sensor, rows] / scale, np.sqrt(variance[rows]) / scale
    return _Equations(design, values, seen.bare[sensor, rows], sigma, scale / seen.mass_scale)


def spare_equations(seen: Observations) -> Reals:
    """Count each sensor's real equations beyond its unknowns.

    Without any phase the model can turn as a whole, which is one unknown fewer.
    """
    phases = (seen.present & ~seen.bare).sum(axis=1)
    unknowns = 2 * seen.design.shape[1] - (phases == 0)
    return np.asarray(seen.present.sum(axis=1) + phases - unknowns, float)


def only_solution(seen: Observations, sensor: int) -> Complexes | None:
    """Return the sensor's [as_found, *influence], or None if its runs leave more than one."""
    spare = spare_equations(seen)[sensor]
    if spare < 1:
        return None
    variance = seen.variance[sensor].copy()
    variance[: seen.runs] += (DECIDING_SHARE * seen.scale[sensor]) ** 2
    equations = _equations(seen, sensor, variance)
    models, cost = equations.descend(_starts(equations))
    best = models[cost.argmin()]
    slope = equations.linearise(best[None])[1][0]
    strengths = np.linalg.svd(slope, compute_uv=False)
    free_turn = int(equations.bare.all())
    if strengths[2 * len(best) - 1 - free_turn] <= UNFELT * strengths[0]:
        return None
    # Runs that disagree beyond chance are noisier than stated, and decide that much less.
    noisier = max(1.0, cost.min() / (spare + 2 * (2 * spare) ** 0.5))
    rivals = models[cost - cost.min() < RULED_OUT * noisier]
    if free_turn:
        rivals = rivals * np.exp(-1j * np.angle(rivals @ best.conj()))[:, None]
    apart = np.hstack([(rivals - best).real, (rivals - best).imag]) @ slope.T
    if np.linalg.norm(apart, axis=1).max() > DISTINCT * noisier**0.5:
        return None
    solution: Complexes = best * equations.unit
    return solution


def refine(
    seen: Observations, sensor: int, variance: Reals, start: Complexes
) -> tuple[Complexes, Complexes]:
    """Return the best model near `start`, and its errors [parameter, 2·row] as in `Model`."""
    equations = _equations(seen, sensor, variance)
    model = equations.descend((start / equations.unit)[None])[0][0]
    if equations.bare.all():
        model = model * np.exp(-1j * np.angle(model[0]))
    gain = np.linalg.pinv(equations.linearise(model[None])[1][0], rcond=1e-9)
    errors = np.zeros((len(model), 2 * len(variance)), complex)
    errors[:, np.tile(seen.present[sensor], 2)] = gain[: len(model)] + 1j * gain[len(model) :]
    errors *= equations.unit[:, None]
    return model * equations.unit, errors


def _starts(equations: _Equations) -> Complexes:
    """Return fixed random starts, and two that are exact for the usual sets of runs."""
    design, size = equations.design, equations.design.shape[1]
    random = np.random.default_rng(0).normal(size=(2, STARTS_PER_PLANE * (size - 1), size))
    # The squared amplitude is linear in the products conj(θⱼ)·θₖ, whose first row gives θ.
    products = (design.conj()[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    first_row = np.linalg.lstsq(products, np.abs(equations.values) ** 2 + 0j)[0][:size]
    squared = first_row / np.sqrt(max(first_row[0].real, 1e-4))
    vectors = ~equations.bare
    linear = np.linalg.lstsq(design[vectors], equations.values[vectors])[0]
    return np.vstack([squared, linear, (random[0] + 1j * random[1]) / 2])
