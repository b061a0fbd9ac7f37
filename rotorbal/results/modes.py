"""Critical speeds from curves of the 1× against speed, by fitting modes that all curves share.

    V / ω⁴ = Σ cₖ / (1 − (ω/ωₖ)² − 2iζₖ·ω/ωₖ) + b₀ + b₁/ω + b₂/ω²

is an acceleration, as amplitude·exp(i·lag); b₁ and b₂ let it be a velocity or a displacement too.
Unlike a search for peaks, the fit finds a critical speed of which only one flank was seen, as in
a coast-down that begins on it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from balance.uncertainty import CIRCLE_95
from balance.vectors import Complexes, Reals

# Real machines follow the model no better than this share of the amplitude, however quiet.
MODEL_ERROR = 0.04
# Modes are tried this far apart, and this far beyond the speeds seen, as logarithms.
STEP, BEYOND = 0.015, 0.7
# The last stands for a bend in the curve that is too broad to be called a resonance.
DAMPING_RATIOS = (0.015, 0.03, 0.05, 0.08, 0.13, 0.3)
MOST_MODES = 5
# A mode must lower χ² by this much, and as much again as it has coefficients.
SIGNIFICANT = 30.0
# At its critical speed, a mode that matters is at least this share of some curve's vibration.
NOTABLE = 0.6
# A rotor that rings, or is stiffer one way, shows one resonance as modes this near each other.
SAME_MODE = 0.1
# Fewer speeds leave nothing over to test a mode with.
FEWEST_SPEEDS = 8
_BACKGROUND_POWERS = (0, -1, -2)


@dataclass(frozen=True)
class Curve:
    """One sensor's 1× in one run: amplitude·exp(i·lag) and its 95 % radius at each rising rpm."""

    rpm: tuple[float, ...]
    vectors: tuple[complex, ...]
    radii: tuple[float, ...]


@lru_cache(maxsize=8)  # a job is solved anew for every question about it
def critical_speeds(given: tuple[Curve, ...]) -> tuple[float, ...]:
    """Return the resonances' speeds in rpm, rising. Those far beyond the curves are only rough."""
    curves = [c for c in given if len(c.rpm) >= FEWEST_SPEEDS and all(c.vectors)]
    if not curves:
        return ()
    lowest, highest = min(c.rpm[0] for c in curves), max(c.rpm[-1] for c in curves)
    speeds = np.exp(np.arange(np.log(lowest) - BEYOND, np.log(highest) + BEYOND, STEP))
    rpm, damping = (grid.ravel() for grid in np.meshgrid(speeds, DAMPING_RATIOS))
    fits = [_Fit.of(curve, rpm, damping) for curve in curves]
    chosen: list[int] = []
    while len(chosen) < min(MOST_MODES, max(len(c.rpm) for c in curves) // 4):
        gains = sum(fit.gains(chosen) for fit in fits)
        if np.max(gains) < SIGNIFICANT + 2 * len(fits):
            break
        chosen.append(int(np.argmax(gains)))
        # The first mode found is a compromise between all, so each is chosen afresh.
        for _ in range(2 * len(chosen) if len(chosen) > 1 else 0):
            chosen = [*chosen[1:], int(np.argmax(sum(fit.gains(chosen[1:]) for fit in fits)))]
    shares = np.max([fit.shares(chosen, rpm[chosen]) for fit in fits], axis=0, initial=0)
    found: list[float] = []
    for share, mode in sorted(zip(shares, chosen, strict=True), reverse=True):
        is_new = all(abs(rpm[mode] / other - 1) > SAME_MODE for other in found)
        if share >= NOTABLE and damping[mode] < DAMPING_RATIOS[-1] and is_new:
            twins = [rpm[k] for k in chosen if abs(rpm[k] / rpm[mode] - 1) <= SAME_MODE]
            found.append(float(np.mean(twins)))
    return tuple(sorted(found))


@dataclass(frozen=True, eq=False)
class _Fit:
    """One curve's least-squares problem, each row divided by its standard deviation."""

    rpm: Reals
    observed: Complexes
    background: Complexes
    modes: Complexes

    @classmethod
    def of(cls, curve: Curve, critical_rpm: Reals, damping: Reals) -> "_Fit":
        rpm, vectors = np.array(curve.rpm), np.array(curve.vectors)
        deviation = np.hypot(np.array(curve.radii) / CIRCLE_95, MODEL_ERROR * np.abs(vectors))
        speed, ratio = (rpm / rpm[-1])[:, None], rpm[:, None] / critical_rpm
        rows = speed**4 / deviation[:, None]
        background = (rows * speed ** np.array(_BACKGROUND_POWERS)).astype(complex)
        modes = rows / (1 - ratio**2 - 2j * damping * ratio)
        return cls(rpm, vectors / deviation, background, modes)

    def gains(self, chosen: list[int]) -> Reals:
        """Return by how much each mode would lower χ², beside those `chosen`."""
        basis, _ = np.linalg.qr(np.hstack([self.background, self.modes[:, chosen]]))
        rest = self.modes - basis @ (basis.conj().T @ self.modes)
        left = self.observed - basis @ (basis.conj().T @ self.observed)
        sizes = (rest.real**2 + rest.imag**2).sum(axis=0)
        gains: Reals = np.abs(left.conj() @ rest) ** 2 / np.maximum(sizes, np.finfo(float).eps)
        gains[chosen] = 0
        return gains

    def shares(self, chosen: list[int], critical_rpm: Reals) -> Reals:
        """Return the share that each mode and its twins have, at the speed seen nearest its own."""
        columns = np.hstack([self.modes[:, chosen], self.background])
        coefficients = np.linalg.lstsq(columns, self.observed)[0]
        rows = np.abs(np.log(self.rpm[:, None] / critical_rpm)).argmin(axis=0)
        twins = np.abs(critical_rpm[:, None] / critical_rpm - 1) <= SAME_MODE
        own = np.abs((twins * self.modes[rows][:, chosen]) @ coefficients[: len(chosen)])
        shares: Reals = own / np.maximum(np.abs(self.observed[rows]), CIRCLE_95)
        return shares
