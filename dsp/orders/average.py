"""The best single phasor from a series of them, and how sure it is.

The series is a constant, plus foreign tones, plus noise. The tones are fitted together with the
constant. The noise that matters is the noise right beside the shaft's own frequency, so that is
where it is measured, whatever its colour.
"""

import math
from dataclasses import dataclass

import numpy as np

from dsp.orders.interference import Tone, find_tones
from dsp.orders.turn_record import Turns
from dsp.results import Complexes, Floats

# Shares of each stretch that are tapered. The light one costs 4 % in noise; the firm one costs
# 13 %, and stops what is left of a foreign tone that is not quite steady.
LIGHT_TAPER, FIRM_TAPER = 0.2, 0.6
FEWEST_TAPERED = 12  # with fewer rows a taper only throws turns away
NOISE_LINES = 12  # on either side; more would reach into noise of another colour
DRIFT_LINES = 2  # on either side: where a drifting vector puts its power
COHERENT = 0.25  # the power of the steps from row to row, over the rows' own: 2 for noise
ROWS_PER_NOISE_LINE = 5  # so that the lines of a short series keep to the band near the order
CONFIDENCE = 0.95
DRIFT_CONFIDENCE = 0.9999  # every channel of every live reading is tested, so it must seldom err
RANK_TOLERANCE = 1e-9  # of the largest singular value: tones nearer than this are one


@dataclass(frozen=True)
class Average:
    """A mean phasor with its 95 % radius.

    `drift` is how far the vector strayed during the capture beyond what noise explains, and
    `slow_beat` says that a foreign tone was too near to be told from such a drift. `coherent`
    says that each row is much like the last, so that any scatter is movement and not noise.
    """

    phasor: complex
    radius: float
    drift: float
    slow_beat: bool
    coherent: bool


def confidence_radius(variance: float, dof: float, confidence: float = CONFIDENCE) -> float:
    """Return the radius that holds a complex error, its variance known from `dof` complex samples.

    |error|²/variance follows F(2, 2·dof), whose quantile is dof·((1 − p)^(−1/dof) − 1).
    """
    return math.sqrt(variance * dof * ((1 - confidence) ** (-1 / dof) - 1))


def taper(turns: Turns, share: float = LIGHT_TAPER) -> Floats:
    """Return a Tukey window over each stretch."""
    weights = np.ones(len(turns))
    for rows in turns.stretches():
        count = turns.count[rows]
        if len(count) >= FEWEST_TAPERED:
            position = (np.cumsum(count) - count / 2) / count.sum()
            ramp = np.minimum(np.minimum(position, 1 - position) / (share / 2), 1)
            weights[rows] = np.sin(np.pi / 2 * ramp) ** 2
    return weights


def average(turns: Turns, order: float) -> list[Average]:
    """Average each channel's phasor at the chosen order."""
    position = (np.cumsum(turns.count) - turns.count / 2) / turns.count.sum()
    reach = int(np.clip(len(turns) // ROWS_PER_NOISE_LINE, min(3, len(turns) // 2), NOISE_LINES))
    # Powers of the first line are several times quicker than an exponential for each.
    above = np.cumprod(np.tile(np.exp(2j * np.pi * position), (reach, 1)), axis=0)
    probes = np.concatenate([above[::-1].conj(), np.ones((1, len(turns))), above])
    count, light = turns.count.astype(float), taper(turns)
    plain = _Model.of(count, light, [], probes, position)
    averages = []
    for series in turns.phasors[:, :, 0].T.astype(complex) / turns.count:
        tones, series = find_tones(turns, series, order)
        mean = (_Model.of(count, light, tones, probes, position) if tones else plain).fit(series)
        if any(tone.leak > mean.radius for tone in tones):
            mean = _Model.of(count, taper(turns, FIRM_TAPER), tones, probes, position).fit(series)
        averages.append(mean)
    return averages


@dataclass(frozen=True, eq=False)
class _Model:
    """Weighted least squares for a constant and some tones, with probes for the noise left over.

    For a turn's noise of variance 1, each probe finds `expected` and the constant has `variance`.
    """

    count: Floats
    position: Floats
    root: Floats
    design: Complexes
    solver: Complexes
    probes: Complexes
    expected: Floats
    variance: float
    dof: float
    slow_beat: bool

    @classmethod
    def of(
        cls, count: Floats, window: Floats, tones: list[Tone], probes: Complexes, position: Floats
    ) -> "_Model":
        root, soft = np.sqrt(window * count), np.sqrt(window)
        columns = [np.ones(len(count), complex), *(part for tone in tones for part in tone.columns)]
        design = np.array(columns).T * root[:, None]
        if tones:
            solver = np.linalg.pinv(design, rcond=RANK_TOLERANCE).astype(complex)
        else:
            solver = design.T / (root @ root)
        probes = probes * soft
        seen = (probes - probes @ design @ solver) * soft
        overlap = seen @ seen.conj().T
        expected = overlap.diagonal().real
        variance = float(np.sum(np.abs(solver[0] * soft) ** 2))
        dof = max(1.0, float(expected.sum() ** 2 / np.sum(np.abs(overlap) ** 2)))
        slow = any(tone.slow for tone in tones)
        return cls(count, position, root, design, solver, probes, expected, variance, dof, slow)

    def fit(self, series: Complexes) -> Average:
        fitted = self.solver @ (series * self.root)
        residual: Complexes = series * self.root - self.design @ fitted
        found = np.abs(self.probes @ residual) ** 2
        radius = confidence_radius(
            self.variance * float(found.sum() / self.expected.sum()), self.dof
        )

        deviations: Complexes = residual / self.root
        drift = 0.0
        outer = np.abs(np.arange(len(found)) - len(found) // 2) > DRIFT_LINES
        if outer.any():
            noise = float(found[outer].sum() / self.expected[outer].sum())
            drift = _drift(deviations, self.count, self.position, noise, int(outer.sum()))
        steps, whole = np.diff(deviations), fitted[0] + deviations
        coherent = bool(np.vdot(steps, steps).real < COHERENT * np.vdot(whole, whole).real)
        return Average(complex(fitted[0]), radius, drift, self.slow_beat, coherent)


def _drift(residual: Complexes, count: Floats, position: Floats, noise: float, lines: int) -> float:
    """Return how far any third's mean is from the whole's, if noise cannot explain it."""
    third = (3 * position).astype(int) == np.arange(3)[:, None]
    turns = np.maximum(third @ count, 1)
    deviations = np.abs(third @ (residual * count)) / turns
    by_chance = confidence_radius(noise, lines, DRIFT_CONFIDENCE) / np.sqrt(turns)
    return float(np.max(deviations * (deviations > by_chance)))
