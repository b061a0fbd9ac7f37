"""A small interior-point solver for problems whose every limit is a circle: second-order cones.

    minimise   t   or   ‖A·x + b‖²      such that   |Bₖ·x + cₖ| ≤ dₖ + eₖ·t

Newton's method follows the minimum of  τ·objective − Σ log((dₖ + eₖ·t)² − |Bₖ·x + cₖ|²)  as τ
grows (Boyd and Vandenberghe, Convex Optimization, chapter 11). At each such centre the objective
is within 2·cones/τ of the optimum. The unknowns x and t are real; A, b, B and c are complex.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from balance.vectors import Complexes, Reals

# Fewest Newton steps overall; anything from 10 to 100 does about as well.
TAU_GROWTH = 30.0
# Half the squared Newton decrement at which a point counts as the centre.
CENTRED = 1e-3
MOST_NEWTON_STEPS = 100
# t starts at this multiple of the least that is feasible, plus a margin for when that is zero.
START_FACTOR, START_MARGIN = 1.5, 0.1
# The first τ is about the inverse of the objective, taken as at least this.
LEAST_OBJECTIVE = 1e-3
# Limits on fewer sensors than planes leave some directions free; a ridge keeps them still.
RIDGE = 1e-14
# The line search tries all of these at once, which costs numpy little more than trying one.
STEP_LENGTHS = np.concatenate([[4, 2, 1.4], 0.8 ** np.arange(12), 0.06 * 0.6 ** np.arange(40)])


@dataclass(frozen=True)
class Cones:
    """The limits |matrix·x + offset| ≤ radius + growth·t, one to a row."""

    matrix: Complexes
    offset: Complexes
    radius: Reals
    growth: Reals


@dataclass(frozen=True)
class Centre:
    """A point of the central path."""

    x: Reals
    t: float
    tau: float
    gap: float  # the objective is at most this far above its optimum
    hessian: Reals  # of τ·objective − Σ log(slack), by [x, t]
    slack: Reals  # (dₖ + eₖ·t)² − |Bₖ·x + cₖ|²


def real_form(matrix: Complexes) -> Reals:
    """Return the rows of the real parts, then those of the imaginary parts."""
    return np.concatenate([matrix.real, matrix.imag])


def central_path(
    cones: Cones,
    x: Reals,
    *,
    squares: tuple[Complexes, Complexes] | None = None,
    through_tau: float = 1.0,
) -> Iterator[Centre]:
    """Yield ever better centres, from an `x` strictly inside all the circles of fixed size.

    The objective is t, or ‖A·x + b‖² if `squares` gives A and b. It should be of the order of 1.
    One of the centres is at `through_tau`.
    """
    count, size = len(cones.radius), len(x) + 1
    # Each circle is three real rows: its radius, and the two parts of its vector.
    rows = np.zeros((3 * count, size))
    rows[:count, -1] = cones.growth
    rows[count:, :-1] = real_form(cones.matrix)
    offsets = np.concatenate([cones.radius, cones.offset.real, cones.offset.imag])
    stacked, signs = rows.reshape(3, count, size), np.array([1.0, -1.0, -1.0])

    quadratic, linear = np.zeros((size, size)), np.zeros(size)
    point = np.append(x, 0.0)
    if squares is None:
        linear[-1] = 1
        reach = np.abs(cones.matrix @ x + cones.offset)[cones.growth > 0].max()
        point[-1] = START_FACTOR * reach + START_MARGIN
        tau = 2 * count / point[-1]
    else:
        matrix, offset = real_form(squares[0]), real_form(squares[1])
        quadratic[:-1, :-1], linear[:-1] = 2 * matrix.T @ matrix, 2 * matrix.T @ offset
        quadratic[-1, -1] = 1  # t is idle, and stays at 0
        tau = 2 * count / max(float(np.sum((matrix @ point[:-1] + offset) ** 2)), LEAST_OBJECTIVE)
    tau = through_tau / TAU_GROWTH ** max(0, round(math.log(through_tau / tau, TAU_GROWTH)))
    floor = RIDGE * np.eye(size)
    ridge = 1 + floor

    while True:
        for _ in range(MOST_NEWTON_STEPS):
            parts = (rows @ point + offsets).reshape(3, count)
            slack = signs @ parts**2
            inverse = signs[:, None] / slack
            log_slopes = np.einsum("ak,akn->kn", parts * inverse, stacked)
            slope = tau * (quadratic @ point + linear)
            gradient = slope - 2 * log_slopes.sum(axis=0)
            hessian = (
                tau * quadratic
                + 4 * log_slopes.T @ log_slopes
                - 2 * (rows.T * inverse.ravel()) @ rows
            )
            hessian = hessian * ridge + floor
            step = np.linalg.solve(hessian, -gradient)
            if -gradient @ step < 2 * CENTRED:
                break
            moves = (rows @ step).reshape(3, count)
            tried = parts + STEP_LENGTHS[:, None, None] * moves
            left = signs @ tried**2
            inside = np.minimum(left, tried[:, 0]).min(axis=1) > 0
            lengths = STEP_LENGTHS[inside]
            change = lengths * (slope @ step + lengths * (tau / 2 * step @ quadratic @ step))
            change -= np.log(left[inside] / slack).sum(axis=1)
            if not lengths.size or change.min() >= 0:
                break  # rounding allows no better
            point = point + lengths[change.argmin()] * step
        yield Centre(point[:-1], float(point[-1]), tau, 2 * count / tau, hessian, slack)
        tau *= TAU_GROWTH
