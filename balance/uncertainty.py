"""The little statistics that the package needs, without the cost of importing scipy."""

import math

import numpy as np

from balance.vectors import Complexes, Reals

CONFIDENCE = 0.95
# The quantile of χ²/2 with two degrees of freedom, which is exponential.
_HALF_CHI_SQUARE = -math.log(1 - CONFIDENCE)

# 95 % of normal errors lie within this many standard deviations: of one axis in a circle
# around a vector, and along a line around a plain number.
CIRCLE_95 = math.sqrt(2 * _HALF_CHI_SQUARE)
LINE_95 = 1.959964

# Standard deviations that a normal variable exceeds once in a hundred and a thousand times.
Z_99 = 2.326
Z_999 = 3.090

# Of the squared and the cubed ratio of an ellipse's axes, fitted to its exact 95 % radius.
ELLIPSE_FIT = (0.24, 0.76)


def radius_95(*errors: Complexes) -> Reals:
    """Return the 95 % radius of Σ errors[..., k]·ξₖ, where the ξₖ are standard normal.

    The sum scatters over an ellipse. The cubic joins the exact values for a line and a circle,
    and is within 0.5 % between them. Several arrays are as one, joined along k.
    """
    total = sum(np.vecdot(part, part).real for part in errors)
    skew = np.abs(sum((part[..., None, :] @ part[..., None])[..., 0, 0] for part in errors))
    major = total + skew
    roundness = np.sqrt(np.abs(total - skew) / np.maximum(major, np.finfo(float).tiny))
    square, cube = ELLIPSE_FIT
    factor = LINE_95 + (CIRCLE_95 - LINE_95) * roundness**2 * (square + cube * roundness)
    radius: Reals = factor * np.sqrt(major / 2)
    return radius


def chi_square_limit(dof: float, z: float) -> float:
    """Return the χ² as rare as `z` standard deviations (Wilson and Hilferty).

    >>> round(chi_square_limit(10, Z_99), 1)
    23.2
    """
    spread = 2 / (9 * dof)
    return dof * (1 - spread + z * math.sqrt(spread)) ** 3


def small_sample_factor(dof: int) -> float:
    """Return how much to raise a variance estimated from few runs, for its circle to hold 95 %.

    This is the quantile of F(2, freedom) over its limit. One degree of freedom counts as two:
    its factor of 67 would turn any rounding of an amplitude into a useless circle.
    """
    half = max(dof, 2) / 2
    return half * math.expm1(_HALF_CHI_SQUARE / half) / _HALF_CHI_SQUARE
