"""Fit  reading = as_found + influence · weights  to the runs, and say how sure the fit is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from balance import no_phase
from balance.observations import TYPED_UNCERTAINTY, Observations
from balance.uncertainty import CIRCLE_95, Z_999, chi_square_limit, small_sample_factor
from balance.vectors import Complexes, Reals

# A sound machine repeats a reading, and a careful hand places a weight, to about this share
# (RMS), however finely the instrument measures. It is what runs may differ by without a warning.
REPEATABILITY = 0.03
# Coefficients from another day also carry the changes of bearings, mounts and temperature.
SAVED_REPEATABILITY = 0.07
# Where today's runs contradict saved coefficients, the latter's variance grows this much faster.
SAVED_VARIANCE_FACTOR = 10.0
# Even a reading near zero wanders with the machine: as if it were this share of the largest.
QUIETEST_SHARE = 0.25
# Standard deviations by which χ² may exceed its mean before a circle widens, so that chance alone
# rarely widens one that was right.
CHANCE_MISFIT = 1.6
# A misfit is stated as a share of the readings, taken as at least this share of the largest.
MISFIT_FLOOR = 0.01
# The excess variance is only an estimate: χ² within 1 % of its aim will do, after a few secants.
SECANT_TOLERANCE, MOST_SECANTS = 0.01, 12
# A secant that overshoots must leave the variance positive: it shrinks by at most this factor.
MOST_SHRINKAGE = 1000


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
class GoodnessOfFit:
    """How the runs agree with each other, allowing for what sound machines do."""

    chi_square: float
    chi_square_ratio: float  # χ² over the most that chance explains: above 1 the runs contradict
    misfit: float  # RMS, as a share of the readings
    sensor: int  # the one that fits worst


# Where the fit of each sensor with amplitudes without phase starts, by the sensor's index.
Starts = Mapping[int, Complexes]


def fit(observed: Observations, starts: Starts, variance: Reals | None = None) -> Model:
    """Fit by least squares, each row weighted by its variance: the stated one by default."""
    variance = observed.variance if variance is None else variance
    sensors, (rows, size) = len(variance), observed.design.shape
    parameters = np.empty((sensors, size), complex)
    errors = np.empty((sensors, size, 2 * rows), complex)
    linear = (
        [sensor for sensor in range(sensors) if sensor not in starts] if starts else slice(None)
    )
    sigma = np.sqrt(variance[linear])
    precision = observed.present[linear] / sigma
    whitened = precision[:, :, None] * observed.design
    if rows == size:
        gain = np.linalg.inv(whitened)
    else:
        orthogonal, triangle = np.linalg.qr(whitened)
        gain = np.linalg.solve(triangle, orthogonal.conj().transpose(0, 2, 1))
    parameters[linear] = (gain @ (observed.values[linear] * precision)[..., None])[..., 0]
    errors[linear, :, :rows] = gain
    errors[linear, :, rows:] = 1j * gain
    for sensor, start in starts.items():
        parameters[sensor], errors[sensor] = no_phase.refine(
            observed, sensor, variance[sensor], start
        )
    return Model(parameters, errors, variance)


def deviations(observed: Observations, model: Model) -> Reals:
    """Return how far each reading lies from the model, as [sensor, row]."""
    predicted = model.parameters @ observed.design.T
    compared = np.where(observed.phaseless | observed.held_out, np.abs(predicted), predicted)
    return np.asarray(np.abs(compared - observed.values))


def _chi_square(observed: Observations, model: Model) -> Reals:
    return np.asarray(
        (deviations(observed, model) ** 2 * observed.present / model.variance).sum(axis=1)
    )


def _machine_variance(observed: Observations, model: Model) -> Reals:
    """Return the variance of each row that comes from the machine and not the instrument."""
    runs, squared = observed.runs, np.abs(observed.values) ** 2
    effects = np.abs(model.influence) ** 2 @ np.abs(observed.weights.T) ** 2
    quietest = (QUIETEST_SHARE * observed.scale[:, None]) ** 2
    variance = SAVED_REPEATABILITY**2 * squared
    variance[:, :runs] = REPEATABILITY**2 * np.maximum(squared[:, :runs] + effects, quietest)
    return np.asarray(variance / 2)


def goodness_of_fit(observed: Observations, starts: Starts, model: Model) -> GoodnessOfFit | None:
    """Judge the runs beyond those that the model needs. None if there are none."""
    dof = no_phase.residual_dof(observed)
    if not dof.any():
        return None
    tolerant = fit(observed, starts, observed.variance + _machine_variance(observed, model))
    chi_square = _chi_square(observed, tolerant)
    # One loose sensor must not hide among many sound ones, nor many sensors raise false alarms.
    z = math.sqrt(Z_999**2 + 2 * math.log(len(dof)))
    each = chi_square / [chi_square_limit(max(count, 1), z) for count in dof]
    together = chi_square.sum() / chi_square_limit(dof.sum(), Z_999)

    read = observed.present[:, : observed.runs]
    missed = deviations(observed, tolerant) * observed.present
    # A saved coefficient misses by what it makes of the heaviest weight in its plane.
    missed[:, observed.runs :] *= np.abs(observed.weights).max(axis=0)[
        : missed.shape[1] - observed.runs
    ]
    typical = (np.abs(observed.values[:, : observed.runs]) ** 2 * read).sum(axis=1) / read.sum(
        axis=1
    )
    shares = (missed**2).sum(axis=1) / np.maximum(typical, (MISFIT_FLOOR * observed.scale) ** 2)
    redundant_readings = (dof / np.where(observed.any_phaseless, 1, 2)).sum()
    misfit = math.sqrt(shares.sum() / redundant_readings)
    chi_square_ratio = float(max(together, each.max()))
    return GoodnessOfFit(float(chi_square.sum()), chi_square_ratio, misfit, int(each.argmax()))


def held_out_chi_square_ratio(observed: Observations, model: Model) -> Reals:
    """Return how far each held-out amplitude misses: χ² over the most that chance gives."""
    tolerant = observed.variance + _machine_variance(observed, model)
    # The errors of the model grow with its rows' as they are made tolerant.
    grown = np.tile(tolerant / model.variance, 2)[:, None, :]
    predicted = (np.abs(observed.design @ model.errors) ** 2 * grown).sum(axis=2) / 2
    chi_square = deviations(observed, model) ** 2 * observed.held_out / (predicted + tolerant)
    return np.asarray(chi_square / chi_square_limit(2, Z_999))


def with_excess_variance(observed: Observations, starts: Starts, model: Model) -> Model:
    """Refit with as much of the machine's own variance as the misfit of extra runs shows.

    This is Paule and Mandel's estimate.
    """
    dof = int(no_phase.residual_dof(observed).sum())
    allowed = dof + CHANCE_MISFIT * math.sqrt(2 * dof)
    if not dof or (chi_square := float(_chi_square(observed, model).sum())) <= allowed:
        return model
    machine = _machine_variance(observed, model)
    machine[:, observed.runs :] *= SAVED_VARIANCE_FACTOR
    # 1/χ² is nearly linear in the share of the machine's variance: a few secants find it.
    before, reached, share = 0.0, 1 / chi_square, 1.0
    for _ in range(MOST_SECANTS):
        tried = fit(observed, starts, observed.variance + share * machine)
        now = 1 / float(_chi_square(observed, tried).sum())
        if abs(now * allowed - 1) < SECANT_TOLERANCE or now == reached:
            break
        secant = share + (1 / allowed - now) * (share - before) / (now - reached)
        before, reached, share = share, now, max(secant, share / MOST_SHRINKAGE)
    share *= small_sample_factor(dof) * allowed / dof
    return fit(observed, starts, observed.variance + share * machine)


def start_from_check(observed: Observations, model: Model) -> Model:
    """Shift the model to pass through the latest readings, where those have a phase.

    A trim then rests on the check run, and on the coefficients only for the small step from it.
    """
    parameters, errors = model.parameters.copy(), model.errors.copy()
    first, weights, rows = observed.last_state(), observed.weights[-1], len(observed.design)
    for sensor, usable in enumerate(
        (observed.present & ~observed.phaseless)[:, first : observed.runs]
    ):
        if usable.any():
            run = first + int(np.flatnonzero(usable)[-1])
            parameters[sensor, 0] = observed.values[sensor, run] - model.influence[sensor] @ weights
            errors[sensor, 0] = -weights @ model.errors[sensor, 1:]
            sigma = math.sqrt(model.variance[sensor, run])
            errors[sensor, 0, [run, rows + run]] += [sigma, 1j * sigma]
    return replace(model, parameters=parameters, errors=errors)


def with_common_errors(observed: Observations, model: Model) -> Model:
    """Add the errors that shift all of a sensor's predictions alike.

    They are that of a typed runout, and what the fit misses of a held-out amplitude.
    """
    problem = observed.problem
    if not problem.runout and not observed.held_out.any():
        return model
    runout = np.array([problem.runout.get(sensor, 0) for sensor in problem.sensors])
    shared = np.zeros((*model.parameters.shape, 2), complex)
    unexplained = (deviations(observed, model) * observed.held_out).max(axis=1)
    radius = np.hypot(TYPED_UNCERTAINTY * np.abs(runout), unexplained)
    shared[:, 0] = np.outer(radius / CIRCLE_95, [1, 1j])
    return replace(model, errors=np.concatenate([model.errors, shared], axis=2))
