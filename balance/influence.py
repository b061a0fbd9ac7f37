"""Fit  reading = as_found + influence · weights  to the runs, and say how sure the fit is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from balance import no_phase
from balance.errors import SMALLEST
from balance.observations import TYPED_UNCERTAINTY, Observations
from balance.shared_errors import placement_errors
from balance.uncertainty import (
    CIRCLE_95,
    LINE_95,
    Z_999,
    chi_square_limit,
    radius_95,
    small_sample_factor,
)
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
# Beyond this many readings times shared errors, their fit would take seconds and gigabytes.
MOST_SHARED_CELLS = 3_000_000
# Shared errors found to be smaller than this are not worth a second fit.
NEGLIGIBLE_SIGMA = 1e-6


@dataclass(frozen=True)
class Model:
    """Each sensor's [as_found, *influence], and its errors.

    `errors[sensor, parameter, k]` is the change that one standard deviation of the sensor's k-th
    independent error makes: the real parts of its rows, then their imaginary parts. Any linear
    function of the model carries these along, and `radius_95` turns them into a circle.

    `shared[sensor, parameter, k]` is the same for the errors that sensors have in common, as far as
    the runs leave them unknown. `row_errors[sensor, row, k]` is what those do to each reading, and
    `misplaced[plane, k]` to the last run's weights.
    """

    parameters: Complexes
    errors: Complexes
    variance: Reals  # of the rows, as the fit took it
    chi_square: Reals  # by sensor
    background: Reals  # by sensor: the mean square of what overall levels hold beside the 1×
    shared: Complexes
    row_errors: Complexes
    misplaced: Complexes
    fits: Mapping[int, no_phase.Fit]  # of the sensors with amplitudes without phase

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

    def shared_errors(self, weights: Complexes) -> Complexes:
        return self.shared[:, 0] + weights @ self.shared[:, 1:]

    @property
    def radii(self) -> Reals:
        """The 95 % radius of each parameter."""
        return radius_95(np.concatenate([self.errors, self.shared], axis=2))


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
    """Fit by generalised least squares, with the rows' `variance`: the stated one by default."""
    variance = observed.own_variance(observed.variance if variance is None else variance)
    model = _fit_each(observed, starts, variance)
    if not observed.shared.count:
        return model
    if observed.values.size * observed.shared.count > MOST_SHARED_CELLS:
        return _fit_each(observed, starts, variance + _as_own_variance(observed, model))
    return _with_shared_errors(observed, model)


def _as_own_variance(observed: Observations, model: Model) -> Reals:
    """Count the shared errors once for each sensor, which errs on the wide side."""
    shared = observed.shared
    of_weights = np.abs(model.influence) ** 2 @ (np.abs(shared.misplacements) ** 2).sum(axis=2).T
    return np.asarray(len(of_weights) * (of_weights + (np.abs(shared.shifts) ** 2).sum(axis=2)) / 2)


def _with_shared_errors(observed: Observations, model: Model) -> Model:
    """Estimate the shared errors from what each sensor's own fit cannot absorb, and fit again.

    With P the projection on the residuals, D the errors' whitened effects and r the residuals,
    ξ = C·(PD)ᵀ·r and C = (I + (PD)ᵀ·PD)⁻¹. Without spare runs P = 0, and nothing moves.
    """
    shared, design = observed.shared, observed.design
    effects = shared.on_readings(model.influence)
    predicted = model.parameters @ design.T
    levels = _levels(observed, model)
    along = np.where(observed.phaseless, predicted.conj() / np.maximum(np.abs(levels), SMALLEST), 1)
    precision = observed.present / np.sqrt(model.variance)

    def whitened(changes: Complexes) -> Reals:
        scaled = changes * precision[..., None]
        return np.concatenate([scaled.real, scaled.imag * ~observed.phaseless[..., None]], axis=1)

    placed = shared.misplacements.shape[2]
    seen = whitened(np.dstack([effects[..., :placed] * along[..., None], shared.shifts]))
    absorbed = model.errors @ seen
    left = seen - whitened(design @ absorbed)
    left[list(model.fits)] = 0  # amplitudes alone cannot tell a misplaced weight from noise
    left = left.reshape(-1, shared.count)
    root = np.linalg.inv(np.linalg.cholesky(np.eye(shared.count) + left.T @ left)).T
    found = root @ (root.T @ (left.T @ whitened((observed.values - levels)[..., None]).ravel()))
    if np.abs(found).max() > NEGLIGIBLE_SIGMA:
        moved = design.copy()
        moved[:, 1:] += shared.misplacements @ found[:placed]
        adjusted = replace(
            observed, design=moved, values=observed.values - shared.shifts @ found[placed:]
        )
        starts = {sensor: own.start for sensor, own in model.fits.items()}
        model = _fit_each(adjusted, starts, model.variance)
    # The weights are stated as listed, so what was found of their errors is one error more.
    whole = np.column_stack([root, found])
    return replace(
        model,
        chi_square=model.chi_square + found @ found / len(model.chi_square),
        shared=absorbed @ np.column_stack([root, 0 * found]),
        row_errors=effects @ whole,
        misplaced=shared.misplacements[observed.runs - 1] @ whole[:placed],
    )


def _fit_each(observed: Observations, starts: Starts, variance: Reals) -> Model:
    """Fit each sensor by itself, with each row weighted by its variance."""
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
    fits, background = {}, np.zeros(sensors)
    for sensor, start in starts.items():
        fits[sensor] = own = no_phase.refine(observed, sensor, variance[sensor], start)
        parameters[sensor], errors[sensor] = own.parameters, own.errors
        background[sensor] = own.background
    model = Model(
        parameters,
        errors,
        variance,
        chi_square=np.zeros(sensors),
        background=background,
        shared=np.zeros((sensors, size, 0), complex),
        row_errors=np.zeros((sensors, rows, 0), complex),
        misplaced=np.zeros((size - 1, 0), complex),
        fits=fits,
    )
    if rows > size:
        squares = deviations(observed, model) ** 2 * observed.present / variance
        model.chi_square[:] = squares.sum(axis=1)
    return model


def _levels(observed: Observations, model: Model) -> Complexes:
    """Return what the model says that each reading shows, as [sensor, row]."""
    predicted = model.parameters @ observed.design.T
    amplitudes = np.sqrt(np.abs(predicted) ** 2 + model.background[:, None])
    return np.where(observed.phaseless | observed.held_out, amplitudes, predicted)


def deviations(observed: Observations, model: Model) -> Reals:
    """Return how far each reading lies from the model, as [sensor, row]."""
    misses = observed.values - _levels(observed, model)
    if observed.overall:
        # Where the background was not fitted, it may be all that a level has too much.
        unknown = observed.held_out & ~observed.any_phaseless[:, None]
        misses[unknown & (misses.real > 0)] = 0
    return np.abs(misses)


def _machine_variance(observed: Observations, model: Model) -> Reals:
    """Return the variance of each row that comes from the machine and not the instrument."""
    runs, squared = observed.runs, np.abs(observed.values) ** 2
    effects = np.abs(model.influence) ** 2 @ np.abs(observed.weights.T) ** 2
    # What the fit knows of the weights' errors is not allowed for twice.
    known = np.sum(np.abs(placement_errors(observed.problem)) ** 2) / REPEATABILITY**2
    effects *= np.where(observed.any_phaseless, 1, max(1 - known, 0))[:, None]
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
    chi_square = tolerant.chi_square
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
    tolerant = observed.own_variance(observed.variance + _machine_variance(observed, model))
    # The errors of the model grow with its rows' as they are made tolerant.
    grown = np.tile(tolerant / model.variance, 2)[:, None, :]
    predicted = (np.abs(observed.design @ model.errors) ** 2 * grown).sum(axis=2) / 2
    predicted += (np.abs(observed.design @ model.shared - model.row_errors) ** 2).sum(axis=2) / 2
    chi_square = deviations(observed, model) ** 2 * observed.held_out / (predicted + tolerant)
    return np.asarray(chi_square / chi_square_limit(2, Z_999))


def with_excess_variance(observed: Observations, starts: Starts, model: Model) -> Model:
    """Refit with as much of the machine's own variance as the misfit of extra runs shows.

    This is Paule and Mandel's estimate.
    """
    dof = int(no_phase.residual_dof(observed).sum())
    allowed = dof + CHANCE_MISFIT * math.sqrt(2 * dof)
    if not dof or (chi_square := float(model.chi_square.sum())) <= allowed:
        return model
    machine = _machine_variance(observed, model)
    machine[:, observed.runs :] *= SAVED_VARIANCE_FACTOR
    # 1/χ² is nearly linear in the share of the machine's variance: a few secants find it.
    before, reached, share = 0.0, 1 / chi_square, 1.0
    for _ in range(MOST_SECANTS):
        tried = fit(observed, starts, observed.variance + share * machine)
        now = 1 / float(tried.chi_square.sum())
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
    shared = model.shared.copy()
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
            shared[sensor, 0] = model.row_errors[sensor, run] - weights @ model.shared[sensor, 1:]
    return replace(model, parameters=parameters, errors=errors, shared=shared)


def with_common_errors(observed: Observations, model: Model) -> Model:
    """Add the errors that shift all of a sensor's predictions alike.

    They are that of a typed runout, what the fit misses of a held-out amplitude, and a background
    that may yet be all unbalance, where the trials were too light to tell.
    """
    problem = observed.problem
    held_back = [sensor for sensor, own in model.fits.items() if own.held_back]
    if not (problem.runout or observed.held_out.any() or held_back):
        return model
    runout = np.array([problem.runout.get(sensor, 0) for sensor in problem.sensors])
    shared = np.zeros((*model.parameters.shape, 3), complex)
    unexplained = (deviations(observed, model) * observed.held_out).max(axis=1)
    radius = np.hypot(TYPED_UNCERTAINTY * np.abs(runout), unexplained)
    shared[:, 0, :2] = np.outer(radius / CIRCLE_95, [1, 1j])
    shared[held_back, 0, 2] = (
        model.background[held_back] / model.as_found[held_back].conj() / LINE_95
    )
    return replace(model, errors=np.concatenate([model.errors, shared], axis=2))
