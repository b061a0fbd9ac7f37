"""Fit  reading = as_found + influence · weights  to the runs, and say how sure the fit is."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from balance import no_phase
from balance.errors import SMALLEST
from balance.least_squares import BySensor, BySpareRows, least_squares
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


class Errors(NamedTuple):
    """What one standard deviation of each error does to a model.

    `own[sensor, parameter, k]` is for the sensor's k-th independent error: the real parts of its
    rows, then their imaginary parts. Any linear function of the model carries these along, and
    `radius_95` turns them into a circle.

    `shared[sensor, parameter, k]` is the same for the errors that sensors have in common, as far as
    the runs leave them unknown. `of_rows[sensor, row, k]` is what those do to each reading, and
    `misplaced[plane, k]` to the last run's weights.
    """

    own: Complexes
    shared: Complexes
    of_rows: Complexes
    misplaced: Complexes


@dataclass(frozen=True)
class Model:
    """Each sensor's [as_found, *influence], and its errors.

    Those are most of the work, and most fits are made for their χ² alone. So they are worked out
    when they are first asked for.
    """

    parameters: Complexes
    variance: Reals  # of the rows, as the fit took it
    chi_square: Reals  # by sensor
    background: Reals  # by sensor: the mean square of what overall levels hold beside the 1×
    fits: Mapping[int, no_phase.Fit]  # of the sensors with amplitudes without phase
    find_errors: Callable[[], Errors]

    @property
    def errors(self) -> Errors:
        return self.find_errors()

    @property
    def as_found(self) -> Complexes:
        return self.parameters[:, 0]

    @property
    def influence(self) -> Complexes:
        return self.parameters[:, 1:]

    def predict(self, weights: Complexes) -> Complexes:
        return self.as_found + self.influence @ weights

    @cached_property
    def radii(self) -> Reals:
        """The 95 % radius of each parameter."""
        return radius_95(self.errors.own, self.errors.shared)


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
    model, linear = _fit_each(observed, starts, variance)
    if not observed.shared.count:
        return model
    if observed.values.size * observed.shared.count > MOST_SHARED_CELLS:
        return _fit_each(observed, starts, variance + _as_own_variance(observed, model))[0]
    return _with_shared_errors(observed, model, linear)


def _as_own_variance(observed: Observations, model: Model) -> Reals:
    """Count the shared errors once for each sensor, which errs on the wide side."""
    shared = observed.shared
    of_weights = np.abs(model.influence) ** 2 @ shared.planes @ np.abs(shared.misplacements.T) ** 2
    return np.asarray(len(of_weights) * (of_weights + (np.abs(shared.shifts) ** 2).sum(axis=2)) / 2)


def _with_shared_errors(
    observed: Observations, first: Model, linear: BySensor | BySpareRows
) -> Model:
    """Estimate the shared errors from what each sensor's own fit cannot absorb, and fit again.

    With P the projection on the residuals, D the errors' whitened effects and r the residuals,
    ξ = C·(PD)ᵀ·r and C = (I + (PD)ᵀ·PD)⁻¹. Without spare runs P = 0, and nothing moves.
    """
    shared, placed = observed.shared, observed.shared.misplacements.shape[1]
    # Amplitudes alone cannot tell a misplaced weight from noise.
    phased = _with_phase(observed, first.fits)
    seen = linear.unexplained(shared.on_readings(first.influence)[phased]).reshape(-1, shared.count)
    misses = linear.unexplained((observed.values - _levels(observed, first))[phased, :, None])
    left, missed = np.vstack([seen.real, seen.imag]), np.append(misses.real, misses.imag)
    normal, found, model = np.eye(shared.count), np.zeros(shared.count), first
    if left.size:
        normal += left.T @ left
        found[:] = np.linalg.solve(normal, left.T @ missed)
    if np.abs(found).max() > NEGLIGIBLE_SIGMA:
        moved = observed.design.copy()
        moved[:, 1:] += (shared.misplacements * found[:placed]) @ shared.planes.T
        adjusted = replace(
            observed, design=moved, values=observed.values - shared.shifts @ found[placed:]
        )
        starts = {sensor: own.start for sensor, own in first.fits.items()}
        model = _fit_each(adjusted, starts, first.variance)[0]

    def find_errors() -> Errors:
        effects = shared.on_readings(first.influence)
        absorbed = np.empty((*first.parameters.shape, shared.count), complex)
        absorbed[phased] = linear.parameters(effects[phased])
        predicted = first.parameters @ observed.design.T
        along = predicted.conj() / np.maximum(np.abs(_levels(observed, first)), SMALLEST)
        for sensor, own in first.fits.items():
            phaseless = observed.phaseless[sensor, :, None]
            whitened = effects[sensor] / np.sqrt(first.variance[sensor, :, None])
            whitened[:, :placed] *= np.where(phaseless, along[sensor, :, None], 1)
            absorbed[sensor] = own.errors @ np.vstack([whitened.real, whitened.imag * ~phaseless])
        root = np.linalg.inv(np.linalg.cholesky(normal)).T if left.size else normal
        # The weights are stated as listed, so what was found of their errors is one error more.
        whole = np.column_stack([root, found])
        return Errors(
            model.errors.own,
            shared=_by_reals(absorbed, np.column_stack([root, 0 * found])),
            of_rows=_by_reals(effects, whole),
            misplaced=(shared.planes * shared.misplacements[observed.runs - 1]) @ whole[:placed],
        )

    chi_square = model.chi_square + found @ found / len(model.chi_square)
    return replace(model, chi_square=chi_square, find_errors=cache(find_errors))


def _by_reals(errors: Complexes, matrix: Reals) -> Complexes:
    """Return errors @ matrix, in half the time that NumPy takes by making both complex."""
    product = np.empty((*errors.shape[:-1], matrix.shape[1]), complex)
    product.real, product.imag = errors.real.copy() @ matrix, errors.imag.copy() @ matrix
    return product


def _with_phase(observed: Observations, others: Collection[int]) -> list[int] | slice:
    """Index the sensors whose fit is linear. A slice saves copying the arrays."""
    return [s for s in range(len(observed.values)) if s not in others] if others else slice(None)


def _fit_each(
    observed: Observations, starts: Starts, variance: Reals
) -> tuple[Model, BySensor | BySpareRows]:
    """Fit each sensor by itself, with each row weighted by its variance.

    The fit of those with phase is returned too, to put other readings through.
    """
    sensors, (rows, size) = len(variance), observed.design.shape
    parameters, background = np.empty((sensors, size), complex), np.zeros(sensors)
    phased = _with_phase(observed, starts)
    linear = least_squares(observed.design, observed.present[phased], np.sqrt(variance[phased]))
    parameters[phased] = linear.parameters(observed.values[phased, :, None])[..., 0]
    fits = {s: no_phase.refine(observed, s, variance[s], start) for s, start in starts.items()}
    for sensor, own in fits.items():
        parameters[sensor], background[sensor] = own.parameters, own.background

    def find_errors() -> Errors:
        errors, gain = np.empty((sensors, size, 2 * rows), complex), linear.gain()
        errors[phased, :, :rows], errors[phased, :, rows:] = gain, 1j * gain
        for sensor, own in fits.items():
            errors[sensor] = own.errors
        return Errors(
            errors,
            shared=np.zeros((sensors, size, 0), complex),
            of_rows=np.zeros((sensors, rows, 0), complex),
            misplaced=np.zeros((size - 1, 0), complex),
        )

    model = Model(parameters, variance, np.zeros(sensors), background, fits, cache(find_errors))
    if rows > size:
        squares = deviations(observed, model) ** 2 * observed.present / variance
        model.chi_square[:] = squares.sum(axis=1)
    return model, linear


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
    own, shared, of_rows, _ = model.errors
    predicted = (np.abs(observed.design @ own) ** 2 * grown).sum(axis=2) / 2
    predicted += (np.abs(observed.design @ shared - of_rows) ** 2).sum(axis=2) / 2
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
    first, weights, rows = observed.last_state(), observed.weights[-1], len(observed.design)
    usable = (observed.present & ~observed.phaseless)[:, first : observed.runs]
    sensors = np.flatnonzero(usable.any(axis=1))
    runs = observed.runs - 1 - usable[sensors, ::-1].argmax(axis=1)
    parameters = model.parameters.copy()
    parameters[sensors, 0] = observed.values[sensors, runs] - model.influence[sensors] @ weights

    def find_errors() -> Errors:
        own, shared = model.errors.own.copy(), model.errors.shared.copy()
        sigma = np.sqrt(model.variance[sensors, runs])
        own[sensors, 0] = -(weights @ own[:, 1:])[sensors]
        own[sensors, 0, runs] += sigma
        own[sensors, 0, rows + runs] += 1j * sigma
        shared[sensors, 0] = (
            model.errors.of_rows[sensors, runs] - (weights @ shared[:, 1:])[sensors]
        )
        return model.errors._replace(own=own, shared=shared)

    return replace(model, parameters=parameters, find_errors=cache(find_errors))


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
    errors = model.errors._replace(own=np.dstack([model.errors.own, shared]))
    return replace(model, find_errors=lambda: errors)
