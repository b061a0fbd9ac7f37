"""Fit one sensor's model when some or all of its readings have no phase.

    amplitude = |as_found + influence · weights|

is not linear and often has two solutions, each the other's mirror image. Levenberg–Marquardt
from many starts finds them all, so that an ambiguous job is refused and not guessed.

An overall level holds a constant background too, and mean squares add:

    level² = |as_found + influence · weights|² + background

Weights on lines leave the mirror image open, but both have the same correction along the lines. For
a single such plane the model is real, and the unbalance across the line acts as a background.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from balance.errors import SMALLEST
from balance.observations import Observations
from balance.uncertainty import LINE_95, Z_99, chi_square_limit
from balance.vectors import Complexes, Flags, Reals

STARTS_PER_PLANE = 24
# With more planes, a random start seldom has all of them right. A rival is then sought among the
# mirror images in one plane at a time, and at random only where algebra leaves the solution open.
MOST_RANDOM_PLANES = 3
MOST_START_PLANES = 600  # starts times planes: a bound on the work, which binds from six planes
# A mirror image that misses by this much only leads back to the solution.
FAR_CHI_SQUARE = 100.0
MOST_STEPS = 80
# Runs repeat no better than this share of the largest reading, so finer differences cannot
# decide between two solutions.
DECIDING_SHARE = 0.015
# A second solution is ruled out when its χ² is this much higher: odds of 20 to 1.
RULED_OUT = 6.0
# Two solutions are different ones when this many standard deviations lie between them.
DISTINCT = 5.0
# Overall levels must also differ by this much in the angle of a correction.
SAME_VALLEY_DEG = 20.0
# A direction whose singular value is this far below the largest is not determined.
RANK_TOLERANCE = 1e-5
# Levenberg–Marquardt's damping: its start, its factors after a good and a bad step, and the range
# in which the normal equations stay solvable.
FIRST_DAMPING, DAMPING_FALL, DAMPING_RISE, DAMPING_RANGE = 1e-2, 0.2, 8, (1e-13, 1e9)
# The parameters are near 1, so a smaller step changes no digit that a reading has.
CONVERGED_STEP = 1e-7
# A singular value this far below the largest is the free turn of a model without any phase.
FREE_TURN_RCOND = 1e-9
# The least |as_found|² by which a start is divided, on a rotor that is all but balanced.
LEAST_SQUARED_START = 1e-4
# χ² may exceed its mean by this many standard deviations before the runs count as noisier.
CHANCE_MISFIT = 2
# The size of an answer from overall levels goes inversely with how much the trial weights raise
# their mean square. That is taken as at least this many of its standard deviations, since a weight
# that is too light still helps, and one that is too heavy may not.
LEAST_RISE_SIGMAS = 1.8
# Below this many, the rise may be chance, and the answer a small part of what is needed.
SETTLED_RISE_SIGMAS = 3.5
# The background starts at this share of the lowest level, as its fit cannot leave zero.
FIRST_BACKGROUND = 0.5


@dataclass(frozen=True)
class Fit:
    """A sensor's [as_found, *influence], and its errors [parameter, 2·row] as in `Errors.own`.

    `unsettled` says that the weights were too light to show the size of the answer well, and
    `held_back` that it was therefore put on the light side.
    """

    parameters: Complexes
    find_errors: Callable[[], Complexes]
    background: float
    held_back: bool
    unsettled: bool

    @cached_property
    def errors(self) -> Complexes:
        return self.find_errors()

    @property
    def start(self) -> Complexes:
        return np.append(self.parameters, self.background**0.5)


@dataclass(frozen=True)
class _Equations:
    """One sensor's rows, scaled so that readings, weights and parameters are all near 1.

    A model is [as_found, *influence, √background]. The last moves only if it is `free`.
    """

    design: Complexes
    values: Complexes
    phaseless: Flags
    sigma: Reals
    unit: Complexes  # of each parameter
    free: bool
    real: bool

    @cached_property
    def _real_rows(self) -> tuple[Complexes, Reals, Flags, Reals]:
        """The same with one more row for each vector's imaginary part, as Im z = Re(−i·z)."""
        vectors = np.flatnonzero(~self.phaseless)
        rows = np.append(np.arange(len(self.values)), vectors)
        design = np.zeros((len(rows), len(self.unit)), complex)
        design[:, :-1] = np.vstack([self.design, -1j * self.design[vectors]])
        values = np.append(self.values.real, self.values[vectors].imag)
        return design, values, self.phaseless[rows], self.sigma[rows]

    def errors(self, models: Complexes) -> Reals:
        """Return the errors [start, real row] in standard deviations."""
        _, values, _, sigma = self._real_rows
        return (self._levels(models)[1] - values) / sigma

    def jacobian(self, models: Complexes, *, by_square: bool = False) -> Reals:
        """Return [start, real row, unknown]; each parameter is a real and an imaginary unknown.

        It is by the root of the background, which cannot make that negative, or else `by_square`.
        """
        design, _, phaseless, sigma = self._real_rows
        predicted, level = self._levels(models)
        # A reading without phase has no error across the predicted direction.
        per_level = phaseless / (np.maximum(level, SMALLEST) * sigma)
        turn = predicted * per_level + ~phaseless / sigma
        jacobian: Reals = (turn[..., None] * design.conj()).view(float)
        if self.free:
            jacobian[..., -2] = per_level * (0.5 if by_square else models[:, -1:].real)
        return jacobian

    def _levels(self, models: Complexes) -> tuple[Complexes, Reals]:
        """Return the 1× of each real row, and what its reading shows of that."""
        design, _, phaseless, _ = self._real_rows
        predicted = models @ design.T
        square = predicted.real**2 + predicted.imag**2 + models[:, -1:].real ** 2
        return predicted, np.where(phaseless, np.sqrt(square), predicted.real)

    def descend(self, starts: Complexes) -> tuple[Complexes, Reals]:
        """Take each start to its nearest minimum; return those and their χ²."""
        size = starts.shape[1]
        marquardt_scale = np.sum(np.abs(self.design.T / self.sigma) ** 2) / size
        # A background that is not free is no unknown, and nor is its imaginary part.
        unknowns = 2 * size - 2 + self.free
        minima, least = starts.copy(), np.zeros(len(starts))
        moving, models, error = np.arange(len(starts)), starts.copy(), self.errors(starts)
        cost, damping = np.vecdot(error, error), np.full(len(starts), FIRST_DAMPING)
        for _ in range(MOST_STEPS if len(starts) else 0):
            jacobian = self.jacobian(models)[..., :unknowns]
            normal = jacobian.mT @ jacobian
            normal.reshape(len(normal), -1)[:, :: unknowns + 1] += (
                marquardt_scale * damping[:, None]
            )
            step = np.linalg.solve(normal, jacobian.mT @ error[..., None])[..., 0]
            tried = models.copy()
            tried.view(float)[:, :unknowns] -= step
            new_error = self.errors(tried)
            new_cost = np.vecdot(new_error, new_error)
            better = new_cost < cost
            np.copyto(models, tried, where=better[:, None])
            np.copyto(error, new_error, where=better[:, None])
            np.copyto(cost, new_cost, where=better)
            damping *= np.where(better, DAMPING_FALL, DAMPING_RISE)
            damping = damping.clip(*DAMPING_RANGE)
            on = np.abs(step).max(axis=1) >= CONVERGED_STEP
            if not on.all():
                minima[moving], least[moving] = models, cost
                moving, models, error = moving[on], models[on], error[on]
                cost, damping = cost[on], damping[on]
                if not moving.size:
                    break
        minima[moving], least[moving] = models, cost
        return minima, least


def _equations(observed: Observations, sensor: int, variance: Reals) -> _Equations:
    rows, scale = observed.present[sensor], observed.scale[sensor]
    design = observed.design[rows] / observed.mass_scale
    values, sigma = observed.values[sensor, rows] / scale, np.sqrt(variance[rows]) / scale
    unit = np.append(scale / observed.mass_scale, scale) + 0j
    if observed.is_mirrored(sensor):
        turn = np.append(1, observed.lines.conj())
        design, unit = (design * turn).real + 0j, unit * np.append(turn, 1)
    real = _on_one_line(observed, sensor)
    phaseless = observed.phaseless[sensor, rows]
    return _Equations(design, values, phaseless, sigma, unit, observed.overall or real, real)


def _on_one_line(observed: Observations, sensor: int) -> bool:
    return len(observed.lines) == 1 and observed.is_mirrored(sensor)


def residual_dof(observed: Observations) -> Reals:
    """Count each sensor's real equations beyond its unknowns.

    Without any phase the model can turn as a whole, which is one unknown fewer.
    """
    phases = (observed.present & ~observed.phaseless).sum(axis=1)
    unknowns = 2 * observed.design.shape[1] - (phases == 0)
    if observed.overall:
        on_one_line = (phases == 0) & (len(observed.lines) == 1 and observed.lines.all())
        unknowns += observed.any_phaseless & ~on_one_line
    return np.asarray(observed.present.sum(axis=1) + phases - unknowns, float)


def only_solution(observed: Observations, sensor: int, dof: float) -> Complexes | None:
    """Return the sensor's model, as a start, or None if its runs leave more than one."""
    # The background takes up the spare run that decides between a solution and its mirror image.
    if dof + (observed.overall or _on_one_line(observed, sensor)) < 1:
        return None
    variance = observed.variance[sensor].copy()
    variance[: observed.runs] += (DECIDING_SHARE * observed.scale[sensor]) ** 2
    equations = _equations(observed, sensor, variance)
    for models, cost in _minima(equations, dof):
        if not _is_unrivalled(observed, sensor, equations, dof, models, cost):
            return None
    solution: Complexes = models[cost.argmin()] * equations.unit
    return solution


def _is_unrivalled(
    observed: Observations,
    sensor: int,
    equations: _Equations,
    dof: float,
    models: Complexes,
    cost: Reals,
) -> bool:
    best = models[cost.argmin()]
    jacobian = equations.jacobian(best[None], by_square=True)[0]
    singular_values = np.linalg.svd(jacobian, compute_uv=False)
    free_turn = int(equations.phaseless.all())
    unknowns = len(best) if equations.real else 2 * len(best) - 2 + equations.free - free_turn
    if np.sum(singular_values > RANK_TOLERANCE * singular_values[0]) < unknowns:
        return False
    # Runs that disagree beyond chance are noisier than stated, and decide that much less.
    variance_factor = max(1.0, cost.min() / (max(dof, 1) + CHANCE_MISFIT * (2 * dof) ** 0.5))
    rivals = models[cost - cost.min() < RULED_OUT * variance_factor]
    images = np.array([rivals, rivals.conj()] if observed.is_mirrored(sensor) else [rivals])
    if free_turn:
        images[..., :-1] *= np.exp(-1j * np.angle(images[..., :-1] @ best[:-1].conj()))[..., None]
    steps = images - best
    steps[..., -1] = images[..., -1] ** 2 - best[-1] ** 2
    apart = np.linalg.norm(steps.view(float) @ jacobian.T, axis=2).min(axis=0)
    is_other = apart > DISTINCT * variance_factor**0.5
    if observed.overall and free_turn:
        # Background and mass trade along one long, curved valley, in which the angles stay.
        angles = images[..., :1].conj() * images[..., 1:-1] * best[0] * best[1:-1].conj()
        is_other &= np.abs(np.angle(angles, deg=True)).max(axis=2).min(axis=0) > SAME_VALLEY_DEG
    return not is_other.any()


def refine(observed: Observations, sensor: int, variance: Reals, start: Complexes) -> Fit:
    """Return the best model near `start`."""
    equations = _equations(observed, sensor, variance)
    model = start / equations.unit
    if equations.real:
        model[:-1] *= np.exp(-1j * np.angle(model[1]))
        model = np.append(model[:-1].real, np.hypot(model[0].imag, abs(model[-1]))) + 0j
    if equations.free:
        model[-1] = max(abs(model[-1]), FIRST_BACKGROUND**4 * np.abs(equations.values).min())
    model = equations.descend(model[None])[0][0]
    unsettled = held_back = False
    if equations.free and equations.phaseless.all():
        effects, gain = model[1:-1], _gain(equations, model)
        rise, rise_sigma = np.sum(np.abs(effects) ** 2), 2 * (effects.conj() @ gain[1:-1]).real
        shown = rise / (LEAST_RISE_SIGMAS * np.linalg.norm(rise_sigma) + SMALLEST)
        unsettled = bool(shown < SETTLED_RISE_SIGMAS / LEAST_RISE_SIGMAS)
        if held_back := bool(0 < shown < 1):
            # The angles stay, and so does as_found·influence, which the levels show well.
            model[-1] = np.sqrt(abs(model[-1]) ** 2 + abs(model[0]) ** 2 * (1 - shown))
            model[:-1] *= np.append(shown**0.5, np.full(len(effects), shown**-0.5))
    found, root = model.copy(), abs(model[-1])
    if root_is_unbalance := equations.real and not observed.overall:
        found[0], found[-1] = model[0] + 1j * root, 0
    turn = np.exp(-1j * np.angle(found[0])) if equations.phaseless.all() else 1

    def find_errors() -> Complexes:
        gain, present = _gain(equations, model), observed.present[sensor]
        if root_is_unbalance:
            # The root of the background moves by this chord, which stays finite where it is zero.
            chord = root + np.sqrt(root**2 + LINE_95 * np.linalg.norm(gain[-1]))
            gain[0] += 1j * gain[-1] / chord
        cells = np.append(present, present & ~observed.phaseless[sensor])
        errors = np.zeros((len(model) - 1, len(cells)), complex)
        errors[:, cells] = (turn * gain * equations.unit[:, None])[:-1]
        return errors

    found *= equations.unit
    return Fit(turn * found[:-1], find_errors, float(abs(found[-1]) ** 2), held_back, unsettled)


def _gain(equations: _Equations, model: Complexes) -> Complexes:
    """Return how each parameter moves with each whitened real row."""
    jacobian = equations.jacobian(model[None], by_square=True)[0]
    gain = np.linalg.pinv(jacobian, rcond=FREE_TURN_RCOND)
    return np.asarray(gain[::2] + 1j * gain[1::2])


def _minima(equations: _Equations, dof: float) -> Iterator[tuple[Complexes, Reals]]:
    """Yield the local minima that may be the solution or its rival, and their χ², ever fuller."""
    (starts, is_exact), planes = _starts(equations), equations.design.shape[1] - 1
    if planes <= MOST_RANDOM_PLANES:
        yield equations.descend(starts)
        return
    for count in (1, MOST_START_PLANES // planes):
        models, cost = equations.descend(starts[:count])
        if count == 1 and cost[0] > chi_square_limit(max(dof, 1), Z_99):
            continue
        mirrored = _mirrored(models[cost.argmin()], equations.design)
        miss = (equations.errors(mirrored) ** 2).sum(axis=1) - cost.min()
        more, more_cost = equations.descend(mirrored[miss < FAR_CHI_SQUARE])
        yield np.vstack([models, more]), np.append(cost, more_cost)
        if is_exact:
            return


def _starts(equations: _Equations) -> tuple[Complexes, bool]:
    """Return two starts for the usual sets of runs, then random ones; and if the first is exact."""
    design, size = equations.design, equations.design.shape[1]
    inverse, is_exact, random = _for_design(design.tobytes(), size)
    first_row = inverse @ np.abs(equations.values) ** 2
    squared = first_row / np.sqrt(max(first_row[0].real, LEAST_SQUARED_START))
    vectors = ~equations.phaseless
    linear = np.linalg.lstsq(design[vectors], equations.values[vectors])[0]
    starts = np.vstack([squared, linear, random])
    root = equations.free * FIRST_BACKGROUND * np.abs(equations.values).min()
    starts = starts.real + 0j if equations.real else starts
    return np.column_stack([starts, np.full(len(starts), root)]), is_exact


@lru_cache(maxsize=4)  # most sensors of a job were read in the same runs
def _for_design(cells: bytes, size: int) -> tuple[Complexes, bool, Complexes]:
    """Return the map from squared amplitudes to conj(θ₀)·θ, if it is exact, and random starts.

    The squared amplitude is linear in the products conj(θⱼ)·θₖ, whose first row gives θ.
    """
    design = np.frombuffer(cells, complex).reshape(-1, size)
    products = (design.conj()[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    inverse = np.linalg.pinv(products[:, products.any(axis=0)], rcond=FREE_TURN_RCOND)[:size]
    is_exact = np.allclose((inverse @ products[:, :size]).diagonal(), 1)
    random = np.random.default_rng(0).normal(size=(2, STARTS_PER_PLANE * (size - 1), size))
    return inverse, is_exact, (random[0] + 1j * random[1]) / 2


def _mirrored(model: Complexes, design: Complexes) -> Complexes:
    """Return the model with each plane's coefficient in turn at its mirror image.

    Each run holds a coefficient to a circle, and circles whose centres lie on a line meet twice.
    """
    planes = np.arange(1, len(model) - 1)
    weights = design[:, planes]
    tried = weights != 0
    centres = model[planes] - (design @ model[:-1])[:, None] / np.where(tried, weights, 1)
    middle = centres.mean(axis=0, where=tried)
    line = np.exp(1j * np.angle(((centres - middle) ** 2).sum(axis=0, where=tried)))
    starts = np.tile(model, (len(planes), 1))
    starts[planes - 1, planes] = middle + line * np.conj(model[planes] - middle)
    return starts
