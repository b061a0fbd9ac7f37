"""Fit  reading = as_found + influence · weights  to the runs, and say how sure the fit is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from balance import no_phase
from balance.observations import TYPED_UNCERTAINTY, Observations
from balance.uncertainty import CIRCLE_95, ONE_IN_1000, chi_square_limit, small_sample_factor
from balance.vectors import Complexes, Reals

# A sound machine repeats a reading, and a careful hand places a weight, to about this share
# (RMS), however finely the instrument measures. It is what runs may differ by without a warning.
REPEATABILITY = 0.03
# Coefficients from another day also carry the changes of bearings, mounts and temperature.
SAVED_REPEATABILITY = 0.07
# When today's runs and saved coefficients disagree, the saved ones take this much more blame.
SAVED_BLAME = 10.0
# Even a reading near zero wanders with the machine: as if it were this share of the largest.
QUIETEST_SHARE = 0.25
# Standard deviations by which χ² may exceed its mean before a circle widens, so that chance alone
# rarely widens one that was right.
CHANCE_MISFIT = 1.6


@dataclass(frozen=True)
class Model:
    """Each sensor's [as_found, *influence], and its errors.

    `errors[sensor, parameter, k]` is the change that one standard deviation of the sensor's k-th
    independent error makes: the real parts of its rows, then their imaginary parts. Any linear
    function of the model carries these along, and `radius_95` turns them into a circle.
    """

    parameters: Complexes
    errors: Complexes
    variance: Reals  # of the rows, as the fit took it

    @property
    def as_found(self) -> Complexes:
        return self.parameters[:, 0]

    @property
    def influence(self) -> Complexes:
        return self.parameters[:, 1:]

    def predict(self, weights: Complexes) -> Complexes:
        return self.as_found + self.influence @ weights

    def prediction_errors(self, weights: Complexes) -> Complexes:
        return self.errors[:, 0] + weights @ self.errors[:, 1:]


@dataclass(frozen=True)
class Agreement:
    """How the runs agree with each other, allowing for what sound machines do."""

    chi_square: float
    surprise: float  # χ² over the most that chance explains: above 1 the runs contradict
    misfit: float  # RMS, as a share of the readings
    sensor: int  # the one that fits worst


# Where the fit of each sensor with bare amplitudes starts, by the sensor's index.
Starts = Mapping[int, Complexes]


def fit(seen: Observations, starts: Starts, variance: Reals | None = None) -> Model:
    """Fit by least squares, each row weighted by its variance: the stated one by default."""
    variance = seen.variance if variance is None else variance
    sensors, (rows, size) = len(variance), seen.design.shape
    parameters = np.empty((sensors, size), complex)
    errors = np.empty((sensors, size, 2 * rows), complex)
    linear = (
        [sensor for sensor in range(sensors) if sensor not in starts] if starts else slice(None)
    )
    sigma = np.sqrt(variance[linear])
    precision = seen.present[linear] / sigma
    whitened = precision[:, :, None] * seen.design
    if rows == size:
        gain = np.linalg.inv(whitened)
    else:
        orthogonal, triangle = np.linalg.qr(whitened)
        gain = np.linalg.solve(triangle, orthogonal.conj().transpose(0, 2, 1))
    parameters[linear] = (gain @ (seen.values[linear] * precision)[..., None])[..., 0]
    errors[linear, :, :rows] = gain
    errors[linear, :, rows:] = 1j * gain
    for sensor, start in starts.items():
        parameters[sensor], errors[sensor] = no_phase.refine(seen, sensor, variance[sensor], start)
    return Model(parameters, errors, variance)


def misses(seen: Observations, model: Model) -> Reals:
    """Return how far each reading lies from the model, as [sensor, row]."""
    predicted = model.parameters @ seen.design.T
    compared = np.where(seen.bare | seen.aside, np.abs(predicted), predicted)
    return np.asarray(np.abs(compared - seen.values))


def _chi_square(seen: Observations, model: Model) -> Reals:
    return np.asarray((misses(seen, model) ** 2 * seen.present / model.variance).sum(axis=1))


def _machine_variance(seen: Observations, model: Model) -> Reals:
    """Return the variance of each row that comes from the machine and not the instrument."""
    runs, squared = seen.runs, np.abs(seen.values) ** 2
    effects = np.abs(model.influence) ** 2 @ np.abs(seen.weights.T) ** 2
    quietest = (QUIETEST_SHARE * seen.scale[:, None]) ** 2
    variance = SAVED_REPEATABILITY**2 * squared
    variance[:, :runs] = REPEATABILITY**2 * np.maximum(squared[:, :runs] + effects, quietest)
    return variance / 2


def agreement(seen: Observations, starts: Starts, model: Model) -> Agreement | None:
    """Judge the runs beyond those that the model needs. None if there are none."""
    spare = no_phase.spare_equations(seen)
    if not spare.any():
        return None
    tolerant = fit(seen, starts, seen.variance + _machine_variance(seen, model))
    chi_square = _chi_square(seen, tolerant)
    # One loose sensor must not hide among many sound ones, nor many sensors raise false alarms.
    rarity = math.sqrt(ONE_IN_1000**2 + 2 * math.log(len(spare)))
    each = chi_square / [chi_square_limit(max(count, 1), rarity) for count in spare]
    together = chi_square.sum() / chi_square_limit(spare.sum(), ONE_IN_1000)

    read = seen.present[:, : seen.runs]
    missed = misses(seen, tolerant) * seen.present
    # A saved coefficient misses by what it makes of the heaviest weight in its plane.
    missed[:, seen.runs :] *= np.abs(seen.weights).max(axis=0)[: missed.shape[1] - seen.runs]
    typical = (np.abs(seen.values[:, : seen.runs]) ** 2 * read).sum(axis=1) / read.sum(axis=1)
    shares = (missed**2).sum(axis=1) / np.maximum(typical, (0.01 * seen.scale) ** 2)
    spare_readings = (spare / np.where(seen.any_bare, 1, 2)).sum()
    misfit = math.sqrt(shares.sum() / spare_readings)
    surprise = float(max(together, each.max()))
    return Agreement(float(chi_square.sum()), surprise, misfit, int(each.argmax()))


def aside_surprise(seen: Observations, model: Model) -> Reals:
    """Return how far each amplitude that was set aside misses, over the most that chance gives."""
    tolerant = seen.variance + _machine_variance(seen, model)
    # The errors of the model grow with its rows' as they are made tolerant.
    grown = np.tile(tolerant / model.variance, 2)[:, None, :]
    predicted = (np.abs(seen.design @ model.errors) ** 2 * grown).sum(axis=2) / 2
    chi_square = misses(seen, model) ** 2 * seen.aside / (predicted + tolerant)
    return np.asarray(chi_square / chi_square_limit(2, ONE_IN_1000))


def widen(seen: Observations, starts: Starts, model: Model) -> Model:
    """Refit with as much of the machine's own variance as the misfit of extra runs shows.

    This is Paule and Mandel's estimate.
    """
    freedom = int(no_phase.spare_equations(seen).sum())
    allowed = freedom + CHANCE_MISFIT * math.sqrt(2 * freedom)
    if not freedom or (chi_square := float(_chi_square(seen, model).sum())) <= allowed:
        return model
    machine = _machine_variance(seen, model)
    machine[:, seen.runs :] *= SAVED_BLAME
    # 1/χ² is nearly linear in the share of the machine's variance: a few secants find it.
    before, reached, share = 0.0, 1 / chi_square, 1.0
    for _ in range(12):
        tried = fit(seen, starts, seen.variance + share * machine)
        now = 1 / float(_chi_square(seen, tried).sum())
        if abs(now * allowed - 1) < 0.01 or now == reached:
            break
        secant = share + (1 / allowed - now) * (share - before) / (now - reached)
        before, reached, share = share, now, max(secant, share / 1000)
    share *= small_sample_factor(freedom) * allowed / freedom
    return fit(seen, starts, seen.variance + share * machine)


def start_from_check(seen: Observations, model: Model) -> Model:
    """Shift the model to pass through the latest readings, where those have a phase.

    A trim then rests on the check run, and on the coefficients only for the small step from it.
    """
    parameters, errors = model.parameters.copy(), model.errors.copy()
    first, weights, rows = seen.last_state(), seen.weights[-1], len(seen.design)
    for sensor, usable in enumerate((seen.present & ~seen.bare)[:, first : seen.runs]):
        if usable.any():
            run = first + int(np.flatnonzero(usable)[-1])
            parameters[sensor, 0] = seen.values[sensor, run] - model.influence[sensor] @ weights
            errors[sensor, 0] = -weights @ model.errors[sensor, 1:]
            sigma = math.sqrt(model.variance[sensor, run])
            errors[sensor, 0, [run, rows + run]] += [sigma, 1j * sigma]
    return replace(model, parameters=parameters, errors=errors)


def with_common_errors(seen: Observations, model: Model) -> Model:
    """Add the errors that shift all of a sensor's predictions alike.

    They are that of a typed runout, and what the fit misses of an amplitude that was set aside.
    """
    problem = seen.problem
    if not problem.runout and not seen.aside.any():
        return model
    runout = np.array([problem.runout.get(sensor, 0) for sensor in problem.sensors])
    shared = np.zeros((*model.parameters.shape, 2), complex)
    unexplained = (misses(seen, model) * seen.aside).max(axis=1)
    radius = np.hypot(TYPED_UNCERTAINTY * np.abs(runout), unexplained)
    shared[:, 0] = np.outer(radius / CIRCLE_95, [1, 1j])
    return replace(model, errors=np.concatenate([model.errors, shared], axis=2))
