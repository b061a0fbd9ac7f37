"""Bring readings that were made at slightly different speeds to one speed.

Near any one speed a rotor answers much as its nearest mode does:

    V ∝ Ωᵖ / (1 − r² − 2iζr),   r = Ω / critical speed

with p = 2 for displacement, 3 for velocity and 4 for acceleration. The critical speed and the
damping are not known, so each of a grid of such modes is weighed by how well it foretells the
slopes that the runs measured. Their median is the correction, and their spread its uncertainty.
Without slopes that is a power law of about p − 0.5, and unsure by as much as a resonance allows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from statistics import median_low

import numpy as np

from balance.problem import Problem
from balance.uncertainty import CIRCLE_95
from balance.vectors import Complexes, Flags, Reals

# All speeds here are natural logarithms, so 0.1 is about 10 %.
# Of a critical speed. This near, a lightly damped rotor vibrates three times as much as it would
# without the resonance, and 1 % of speed changes that by 6 %.
NEAR = 0.15
FAR = 1.6  # beyond this a critical no longer shapes the response
NEAR_STEPS, FAR_STEPS = 31, 10
# How often a machine is balanced above its nearest critical, near it, and below it.
ABOVE_SHARE, NEAR_SHARE, BELOW_SHARE = 0.3, 0.2, 0.5
DAMPING_RATIOS = (0.02, 0.04, 0.08, 0.16)
# How much of a reading belongs to other modes: little with one plane, much with several.
OTHER_MODES = (0.15, 0.6)
# Of unknown sensors most are accelerometers, and the rest mostly coils: (derivative, share).
UNKNOWN_SENSOR = ((2, 0.8), (1, 0.15), (0, 0.05))
LEAST_POWER_SPREAD = 0.3  # no machine follows its law better than this many powers of the speed
LAG_ERROR = 0.1  # of a mode's part of the slope: a ringing rotor shows it this much amiss
TAIL_DOF = 4  # of Student's t, so that one wild slope does not choose the mode
# Further from the common speed no law holds, and a reading is left as it is.
REACH = 0.2
# Sensors whose speeds are this far apart are those of another balancing speed.
OTHER_GROUP = 0.1
SAME_SPEED = 1e-5
# The modes are thinned to so many, and fewer in a job so large that they would fill the memory.
MODES_KEPT, MOST_CELLS = (8, 128), 2_000_000
SHARED_ERRORS = 4  # what they disagree on beyond this many patterns counts as independent
MEDIAN_STEPS = 6
SURE_OF_RESONANCE = 0.8


@dataclass(frozen=True)
class AtOneSpeed:
    """`rpm` is [sensor], and zero where unknown. The others are [sensor, run] and [sensor, run, k].

    `variance` is each reading's own error, along one axis. `shared` is the change that one
    standard deviation makes of each error that the readings have in common.
    """

    rpm: Reals
    values: Complexes
    variance: Reals
    shared: Complexes
    changes: Reals  # [run]: the most that a reading was changed, as a share of the run's size
    resonance_rpm: float | None

    @property
    def whole_variance(self) -> Reals:
        return np.asarray(self.variance + (np.abs(self.shared) ** 2).sum(axis=2) / 2)


@dataclass(frozen=True)
class _Modes:
    """Each is [mode, 1, 1], to meet arrays of [sensor, run]."""

    critical: Reals
    damping: Reals
    others: Reals
    power: Reals

    def __getitem__(self, chosen: np.typing.NDArray[np.intp]) -> "_Modes":
        return _Modes(*(values[chosen] for values in vars(self).values()))

    def response(self, speed: Reals) -> Complexes:
        r = np.exp(speed - self.critical)
        return np.asarray(np.exp(self.power * speed) / (1 - r**2 - 2j * self.damping * r))

    def excess(self, speed: Reals) -> Complexes:
        """Return d ln V / d ln Ω less p − 1, which lies midway between far below and far above."""
        r = np.exp(speed - self.critical)
        return np.asarray((1 + r**2) / (1 - r**2 - 2j * self.damping * r))

    def slope_errors(
        self, speed: Reals, values: Complexes, sizes: Reals, slopes: Complexes, variance: Reals
    ) -> tuple[Complexes, Reals, Reals]:
        """Return what the slopes miss the mode by, and the variances of truth and of meter."""
        excess = self.excess(speed)
        misses = slopes - values * (self.power - 1 + excess)
        true = sizes**2 * (np.abs(self.others * excess) ** 2 + LEAST_POWER_SPREAD**2)
        return misses, true, variance + np.abs(LAG_ERROR * values * excess) ** 2


def at_one_speed(
    problem: Problem, values: Complexes, read: Flags, phaseless: Flags
) -> AtOneSpeed | None:
    """Restate `values`, [sensor, run]. Unless the problem asks for that, only say how unsure."""
    known = np.array([run.rpm or 0.0 for run in problem.runs])
    timed = read & (known > 0)
    if not timed.any():
        return None
    rpm, restated, own_variance = np.zeros(len(values)), values.copy(), np.zeros(values.shape)
    speeds = np.log(np.where(known > 0, known, 1))
    for sensor in np.flatnonzero(timed.any(axis=1)).tolist():
        saved = problem.influence_rpm.get(problem.sensors[sensor])
        rpm[sensor] = saved or np.exp(_middle(speeds[timed[sensor]].tolist()))
    slopes, slope_variance = _slopes(problem, timed & ~phaseless)
    shared, resonance_rpm = [np.zeros((*values.shape, 0), complex)], None
    for group in _groups(rpm):
        centre = float(np.log(rpm[group]).mean())
        wanted = np.log(rpm[group])[:, None] - centre
        apart = np.where(timed[group], speeds - centre - wanted, 0)
        if np.abs(apart).max() < SAME_SPEED and np.isinf(slope_variance[group]).all():
            continue
        speed, own = wanted + np.clip(apart, -REACH, REACH), values[group]
        data = speed, own, _sizes(own, read[group]), slopes[group], slope_variance[group]
        modes = _likely_modes(problem.derivative, *data)
        if np.mean(near := np.abs(modes.critical) <= NEAR) >= SURE_OF_RESONANCE:
            resonance_rpm = float(np.exp(centre + modes.critical[near].mean()))
        moved, variance = _extrapolated(modes, wanted, *data)
        moved = np.where(phaseless[group], np.abs(moved), moved)
        corrected = problem.correct_speed & (np.abs(apart) <= REACH)
        restated[group] = np.where(corrected, _median(moved, data[2]), own)
        errors = (restated[group] - moved) / np.sqrt(len(moved))
        shared.append(np.zeros((*values.shape, SHARED_ERRORS), complex))
        shared[-1][group], rest = _main_patterns(errors, data[2])
        own_variance[group] = (variance.mean(axis=0) + rest) / 2
    changes = (np.abs(restated - values) / _sizes(values, read)).max(axis=0)
    changes[changes < SAME_SPEED] = 0
    return AtOneSpeed(rpm, restated, own_variance, np.dstack(shared), changes, resonance_rpm)


def _middle(speeds: list[float]) -> float:
    """Return the speed that the runs are nearest to, leaving out any that is far from the rest."""
    usual = median_low(speeds)
    near = [speed for speed in speeds if abs(speed - usual) <= REACH]
    return sum(near) / len(near)


def _groups(rpm: Reals) -> Iterator[np.typing.NDArray[np.intp]]:
    ranked = np.argsort(rpm, kind="stable")[np.count_nonzero(rpm == 0) :]
    yield from np.split(ranked, np.flatnonzero(np.diff(np.log(rpm[ranked])) > OTHER_GROUP) + 1)


def _slopes(problem: Problem, usable: Flags) -> tuple[Complexes, Reals]:
    """Return each slope and the variance of its error, which is infinite where there is none."""
    slopes, variance = np.zeros(usable.shape, complex), np.full(usable.shape, np.inf)
    for index, run in enumerate(problem.runs):
        for name, reading in run.readings.items():
            if reading.slope and usable[sensor := problem.sensors.index(name), index]:
                slopes[sensor, index] = reading.slope.value
                variance[sensor, index] = 2 * (reading.slope.uncertainty / CIRCLE_95) ** 2
    return slopes, variance


def _sizes(values: Complexes, read: Flags) -> Reals:
    """Return how large each reading would be, had its modes not happened to cancel."""
    size = np.abs(values) * read
    largest = size.max(axis=1, keepdims=True)
    largest = np.where(largest > 0, largest, 1.0)
    share = np.sqrt(((size / largest) ** 2).sum(axis=0) / np.maximum(read.sum(axis=0), 1))
    return np.asarray(largest * np.maximum(share, SAME_SPEED))


@cache
def _prior(derivative: int | None) -> tuple[_Modes, Reals]:
    edges = np.geomspace(NEAR, FAR, FAR_STEPS + 1)
    far, widths = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges) / (FAR - NEAR)
    criticals = np.concatenate([-far[::-1], np.linspace(-NEAR, NEAR, NEAR_STEPS), far])
    near = np.full(NEAR_STEPS, NEAR_SHARE / NEAR_STEPS)
    shares = np.concatenate([ABOVE_SHARE * widths[::-1], near, BELOW_SHARE * widths])
    derivatives, of_sensor = np.array(UNKNOWN_SENSOR if derivative is None else [(derivative, 1)]).T
    powers, *rest = np.meshgrid(
        2.0 + derivatives, criticals, DAMPING_RATIOS, OTHER_MODES, indexing="ij"
    )
    prior = np.broadcast_to(np.outer(of_sensor, shares)[:, :, None, None], powers.shape)
    return _Modes(*(values.reshape(-1, 1, 1) for values in (*rest, powers))), prior.ravel()


def _likely_modes(
    derivative: int | None,
    speed: Reals,
    values: Complexes,
    sizes: Reals,
    slopes: Complexes,
    variance: Reals,
) -> _Modes:
    """Return modes that are all equally likely, given the slopes."""
    modes, prior = _prior(derivative)
    log_odds = np.log(prior)
    for sensor, known in enumerate(np.isfinite(variance)):
        if known.any():
            own = (data[sensor, known] for data in (speed, values, sizes, slopes, variance))
            misses, true, measured = modes.slope_errors(*own)
            ratio = np.abs(misses) ** 2 / (true + measured)
            cost = (TAIL_DOF + 1) * np.log1p(ratio / TAIL_DOF) + np.log(true + measured)
            log_odds -= cost.sum(axis=(1, 2))
    cumulative = np.cumsum(np.exp(log_odds - log_odds.max()))
    count = int(np.clip(MOST_CELLS // values.size, *MODES_KEPT))
    return modes[np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])]


def _extrapolated(
    modes: _Modes,
    wanted: Reals,
    speed: Reals,
    values: Complexes,
    sizes: Reals,
    slopes: Complexes,
    variance: Reals,
) -> tuple[Complexes, Reals]:
    """Return, by each mode, the readings at the `wanted` speed and the variance that it leaves.

    What a slope has beyond its mode's is shrunk by its noise, and bends as the mode does.
    """
    misses, true, measured = modes.slope_errors(speed, values, sizes, slopes, variance)
    ratio = modes.response(wanted) / modes.response(speed)
    lever = (ratio - np.exp((modes.power - 1) * (wanted - speed))) / modes.excess(speed)
    trust = true / (true + measured)
    return values * ratio + trust * misses * lever, true * (1 - trust) * np.abs(lever) ** 2


def _median(moved: Complexes, sizes: Reals) -> Complexes:
    """Return the geometric median over the modes (Weiszfeld's iteration).

    The mean would turn every job's phases, for the sake of the few that sit on a resonance.
    """
    middle: Complexes = moved.mean(axis=0)
    for _ in range(MEDIAN_STEPS):
        apart = np.linalg.norm(((moved - middle) / sizes).reshape(len(moved), -1), axis=1)
        middle = np.average(moved, axis=0, weights=1 / (apart + SAME_SPEED))
    return middle


def _main_patterns(errors: Complexes, sizes: Reals) -> tuple[Complexes, Reals]:
    """Reduce errors [mode, sensor, run] to the few that matter, and the variance of the rest."""
    flat = (errors / sizes).reshape(len(errors), -1)
    mixtures = np.linalg.svd(np.hstack([flat.real, flat.imag]), full_matrices=False)[0]
    patterns = np.zeros((*sizes.shape, SHARED_ERRORS), complex)
    kept = mixtures[:, :SHARED_ERRORS]
    patterns[..., : kept.shape[1]] = errors.transpose(1, 2, 0) @ kept
    rest = (np.abs(errors) ** 2).sum(axis=0) - (np.abs(patterns) ** 2).sum(axis=2)
    return patterns, np.maximum(rest, 0)
