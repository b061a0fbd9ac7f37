"""A moved probe, a drifting baseline and one odd run, as suspects for a contradiction.

Each has free parameters. They are estimated from what a plain least-squares fit leaves of the
readings with phase, which is linear in those readings, so that a suspect costs no fit of its own.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from balance.influence import REPEATABILITY, SAVED_REPEATABILITY
from balance.observations import Observations
from balance.problem import Problem, Reading
from balance.suspects import Suspect, mapped, penalty_of, with_readings
from balance.vectors import Complexes, Flags, Reals

# Rough shares of all contradictions, each divided among the runs at which it can begin.
TACHO_PRIOR, SENSOR_PRIOR, DRIFT_PRIOR, ODD_RUN_PRIOR = 0.06, 0.04, 0.1, 0.05
# A probe that is knocked, or put back by eye, is out by about this angle. A sensor's new place
# changes its amplitude by about this much too, as a natural logarithm.
TURN_SIGMA_RAD, GAIN_SIGMA = math.radians(45), 0.3
# Dirt and heat move the baseline, and a fault moves one run, by about these shares (RMS) of the
# largest reading.
DRIFT_SHARE, ODD_RUN_SHARE = 0.3, 0.6
# Only this many of each kind, the best by the plain fit, are worth a full one.
MOST_OF_A_KIND = 3


class _Candidate(NamedTuple):
    score: float
    build: Callable[[], Suspect]


class _PlainFit:
    """Least squares for each sensor, with each row's variance fixed."""

    def __init__(self, observed: Observations) -> None:
        self.observed = observed
        self.used = observed.present & ~observed.phaseless
        machine = SAVED_REPEATABILITY * np.abs(observed.values)
        machine[:, : observed.runs] = REPEATABILITY * observed.scale[:, None]
        self._precision = self.used / np.sqrt(observed.variance + machine**2 / 2)
        self._design = self._precision[:, :, None] * (observed.design / observed.mass_scale)
        self._inverse = np.linalg.pinv(self._design)
        self.misses = self.left_of(observed.values)

    def left_of(self, values: Complexes | Reals) -> Complexes:
        """Return what the fit leaves of [sensor, row], in standard deviations."""
        whitened = (values * self._precision)[..., None]
        return np.asarray(whitened - self._design @ (self._inverse @ whitened), complex)[..., 0]


def changes(observed: Observations) -> Iterator[Suspect]:
    problem, runs, plain = observed.problem, observed.runs, _PlainFit(observed)
    if not plain.used.any():
        return
    rows = np.arange(len(observed.design))
    since = [(rows >= first) & (rows < runs) for first in range(runs)]
    # Against saved coefficients, a probe may have moved before the first run.
    starts = since[0 if problem.influence else 1 :]
    real = np.array([problem.pickups.get(sensor, sensor) for sensor in problem.sensors])
    pickups = list(dict.fromkeys(real.tolist()))
    shapes = [(since[n].astype(float), f"from {problem.run_name(n)} on") for n in range(1, runs)]
    shapes.append((rows * since[0] / max(runs - 1, 1), "from run to run"))
    kinds = (
        (_moved(plain, later, real != "", None, TACHO_PRIOR / len(starts)) for later in starts),
        (
            _moved(plain, later, real == name, name, SENSOR_PRIOR / len(starts) / len(pickups))
            for later in starts
            for name in pickups
        ),
        (
            _shifted(plain, shape, "drift", f"the machine's own vibration changed {when}", prior)
            for prior in [DRIFT_PRIOR / len(shapes)]
            for shape, when in shapes
        ),
        (
            _shifted(plain, (rows == run).astype(float), "odd run", "", ODD_RUN_PRIOR / runs)
            for run in range(runs)
        ),
    )
    for candidates in kinds:
        best = sorted(filter(None, candidates), key=lambda candidate: candidate.score)
        yield from (candidate.build() for candidate in best[:MOST_OF_A_KIND])


def _moved(
    plain: _PlainFit, later: Flags, sensors: Flags, pickup: str | None, prior: float
) -> _Candidate | None:
    """The `later` readings of these sensors were turned by the tacho, or scaled too by `pickup`."""
    problem, first = plain.observed.problem, int(later.argmax())
    after = plain.left_of(plain.observed.values * np.outer(sensors, later))
    before = plain.misses - after
    overlap, power = complex(np.vdot(after, before)), float(np.vdot(after, after).real)
    if min(abs(overlap), power) < 1:  # the runs say nothing of such a move
        return None
    undo = -overlap / (power if pickup else abs(overlap))
    curvature, turn = power * abs(undo) ** 2 if pickup else abs(overlap), cmath.phase(undo)
    fitted = [(turn, TURN_SIGMA_RAD)]
    what = f"the tacho or its mark moved by about {abs(math.degrees(turn)):.0f}°"
    if pickup:
        fitted.append((math.log(abs(undo)), GAIN_SIGMA))
        what = f"sensor {pickup} was moved or turned"
    strain = sum((value / sigma) ** 2 for value, sigma in fitted)
    occam = sum(math.log1p(sigma**2 * curvature) for _, sigma in fitted)
    penalty = penalty_of(prior) + strain + occam

    def change(run: int, sensor: str, reading: Reading) -> Reading:
        is_moved = later[run] and sensors[problem.sensors.index(sensor)]
        return mapped(reading, lambda value: undo * value) if is_moved else reading

    def build() -> Suspect:
        words = f"{what} before {problem.run_name(first)}"
        corrected, earlier = with_readings(problem, change), tuple(range(first))
        return Suspect(
            "probe", words, corrected, penalty, earlier, parameters=len(fitted), strain=strain
        )

    return _Candidate(float(np.linalg.norm(before + undo * after)) ** 2 + penalty, build)


def _shifted(
    plain: _PlainFit, shape: Reals, kind: Literal["drift", "odd run"], words: str, prior: float
) -> _Candidate:
    """Each sensor's readings were shifted by a vector of its own, times `shape` for each row."""
    observed = plain.observed
    variance = ((DRIFT_SHARE if kind == "drift" else ODD_RUN_SHARE) * observed.scale) ** 2 / 2
    effect = plain.left_of(shape)
    curvature = (np.abs(effect) ** 2).sum(axis=1)
    shifts = (effect.conj() * plain.misses).sum(axis=1) / (curvature + 1 / variance)
    occam = np.abs(shifts) ** 2 / variance + 2 * np.log1p(variance * curvature)
    penalty = penalty_of(prior) + float(occam.sum())

    def build() -> Suspect:
        corrected = _less(observed.problem, np.outer(shifts, shape))
        return Suspect(kind, words, corrected, penalty, ())

    left = plain.misses - shifts[:, None] * effect
    return _Candidate(float(np.linalg.norm(left)) ** 2 + penalty, build)


def _less(problem: Problem, shifts: Complexes) -> Problem:
    def change(run: int, sensor: str, reading: Reading) -> Reading:
        shift = complex(shifts[problem.sensors.index(sensor), run])
        return replace(reading, value=reading.value - shift) if reading.has_phase else reading

    return with_readings(problem, change)
