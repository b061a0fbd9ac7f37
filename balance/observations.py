"""A job as arrays for the model  reading = as_found + influence · weights.

There is one row for each run. Coefficients known beforehand add one row for each plane, which
observes that plane's coefficient alone, so that runs and old knowledge meet in one fit.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from balance.errors import SMALLEST
from balance.problem import Problem
from balance.shared_errors import SharedErrors, misplacements, scatter_of_starts
from balance.speed_law import AtOneSpeed, at_one_speed
from balance.uncertainty import CIRCLE_95, LINE_95
from balance.vectors import Complexes, Flags, Reals, polar

# A figure read off a portable instrument is good to about 5 % and 3°.
TYPED_UNCERTAINTY = 0.05
# A small reading is no better than the instrument's noise: this share of the sensor's largest.
TYPED_FLOOR = 0.01
# Nothing is exact, and a weight of 1/0 would break the fit.
FINEST_UNCERTAINTY = 1e-5
# Weights that differ by less than this share are the same weights, but for rounding.
SAME_WEIGHT = 1e-9
# A weight is on its plane's line if less than this share of it acts across the line.
ON_THE_LINE = 0.01


@dataclass(frozen=True)
class Observations:
    """`design` is [row, 1 + plane] and `scale` is [sensor]; the others are [sensor, row]."""

    problem: Problem
    design: Complexes
    values: Complexes  # less runout, and at one speed
    present: Flags
    phaseless: Flags  # an amplitude without phase
    held_out: Flags  # an amplitude without phase that is not fitted, only compared with the fit
    typed: Flags
    variance: Reals  # along one axis
    scale: Reals  # the largest reading
    scatter: Reals  # the part of `variance` that is the machine's, from start to start
    speed: AtOneSpeed | None = None  # what `values` were brought to, if they were

    @property
    def runs(self) -> int:
        return len(self.problem.runs)

    @property
    def weights(self) -> Complexes:
        """The weights on the rotor, as [run, plane]."""
        return self.design[: self.runs, 1:]

    @cached_property
    def mass_scale(self) -> Reals:
        """A divisor for each column of the design that makes it independent of units."""
        largest = np.abs(self.design[: self.runs]).max(axis=0, initial=0.0)
        return np.where(largest > 0, largest, 1.0)

    @cached_property
    def shared(self) -> SharedErrors:
        problem, (sensors, rows) = self.problem, self.values.shape
        shifts = [np.zeros((sensors, rows, 0), complex)]
        if self.speed:
            shifts.append(np.pad(self.speed.shared, ((0, 0), (0, rows - self.runs), (0, 0))))
        if problem.pickups:
            shifts.append(scatter_of_starts(problem, self.values, self.scatter))
        return SharedErrors(*misplacements(problem, rows), np.dstack(shifts))

    def own_variance(self, variance: Reals) -> Reals:
        """Return the part of a `variance` of the rows that they do not share, with the speed's."""
        own = variance - self.scatter if self.problem.pickups else variance.copy()
        if self.speed:
            own[:, : self.runs] += self.speed.variance
        return own

    def as_if_exact(self) -> "Observations":
        """Return the same readings as if each erred by itself alone, and weights and speeds not."""
        if not self.shared.count:
            return self
        exact = replace(self.problem, placement_deg=0, placement_percent=0, pickups={})
        return replace(self, problem=exact, speed=None)

    @property
    def overall(self) -> bool:
        """Whether readings without phase hold other vibration beside the 1×."""
        return self.problem.amplitudes == "overall"

    @property
    def any_phaseless(self) -> Flags:
        """Flag the sensors that have a reading without phase."""
        return np.asarray(self.phaseless.any(axis=1))

    @cached_property
    def lines(self) -> Complexes:
        """By plane: the direction of its line if it has one, and no run left it; or else 0."""
        problem = self.problem
        lines = np.array(
            [polar(p in problem.lines, problem.lines.get(p, 0)) for p in problem.planes]
        )
        along = _weights(problem) * lines.conj()
        return np.where((np.abs(along.imag) <= ON_THE_LINE * np.abs(along)).all(axis=0), lines, 0)

    def is_mirrored(self, sensor: int) -> bool:
        """Without phase, weights on lines cannot tell a rotor from its mirror image in them."""
        return bool(self.phaseless[sensor, self.present[sensor]].all() and self.lines.all())

    def hold_out(self, cells: Flags) -> "Observations":
        kept = ~cells
        return replace(
            self,
            present=self.present & kept,
            phaseless=self.phaseless & kept,
            held_out=self.held_out | cells,
        )

    def runs_with(self, weights: Complexes) -> Flags:
        """Flag the runs made with these weights on."""
        apart = np.abs(self.weights - weights) / self.mass_scale[1:]
        return np.asarray((apart <= SAME_WEIGHT).all(axis=1))

    def last_state(self) -> int:
        """Return the first of the closing runs that all share the last run's weights."""
        others = np.flatnonzero(~self.runs_with(self.weights[-1]))
        return int(others[-1]) + 1 if others.size else 0

    def uncertainty(self, sensor: int, row: int) -> float:
        factor = LINE_95 if self.phaseless[sensor, row] or self.held_out[sensor, row] else CIRCLE_95
        return factor * math.sqrt(self.variance[sensor, row])


def observe(problem: Problem, dropped: Collection[str] = ()) -> Observations:
    planes, runs = len(problem.planes), len(problem.runs)
    rows = runs + (planes if problem.influence or dropped else 0)
    design = np.zeros((rows, 1 + planes), complex)
    design[:runs, 0] = 1
    design[:runs, 1:] = _weights(problem)
    design[runs:, 1:] = np.eye(rows - runs, planes)

    cells = [_cells(problem, sensor, rows) for sensor in problem.sensors]
    table = np.array(cells, complex).reshape(len(cells), rows, 3)
    values, stated, kind = table[..., 0].copy(), table[..., 1].real, table[..., 2].real
    present, phaseless, typed = kind > 0, kind == _PHASELESS, stated < 0

    size = np.abs(values)
    scale = _nonzero(size[:, :runs].max(axis=1, initial=0.0))
    reference = np.empty(size.shape)
    reference[:, :runs] = scale[:, None]
    reference[:, runs:] = _nonzero(size[:, runs:].max(axis=0))
    if phaseless.any():
        # A meter without phase also shows the machine's other vibration, which does not shrink
        # with the 1×: all of a sensor's amplitudes are about equally good.
        mean = (size * phaseless).sum(axis=1) / np.maximum(phaseless.sum(axis=1), 1)
        size = np.where(phaseless, mean[:, None], size)
    default = np.maximum(TYPED_UNCERTAINTY * size, TYPED_FLOOR * reference)
    shares = np.array([run.scatter for run in problem.runs] + [0.0] * (rows - runs))
    of_machine = np.where(typed, default, shares * np.abs(values))
    of_meter = np.maximum(stated, FINEST_UNCERTAINTY * reference)
    per_sigma = np.where(phaseless, LINE_95, CIRCLE_95)
    scatter = (of_machine / per_sigma) ** 2
    variance = scatter + (of_meter / per_sigma) ** 2
    scatter[:, runs:] = 0

    for sensor, runout in problem.runout.items():
        values[problem.sensors.index(sensor), :runs] -= runout
    speed = at_one_speed(problem, values[:, :runs], present[:, :runs], phaseless[:, :runs])
    if speed:
        values[:, :runs] = speed.values
    for name in dropped:
        # Where a dropped plane never carried a weight its coefficient is never used: call it 0.
        plane = problem.planes.index(name)
        untried = ~(present[:, :runs] & (design[:runs, 1 + plane] != 0)).any(axis=1)
        present[:, runs + plane] |= untried
    held_out = np.zeros_like(phaseless)
    return Observations(
        problem,
        design,
        values,
        present,
        phaseless,
        held_out,
        typed,
        variance,
        scale,
        scatter,
        speed,
    )


_ABSENT, _VECTOR, _PHASELESS = 0, 1, 2
_TYPED = -1.0


def _cells(problem: Problem, sensor: str, rows: int) -> list[complex]:
    """List value, uncertainty and kind for each row in turn; flat, as numpy reads that fastest."""
    cells: list[complex] = []
    for run in problem.runs:
        if reading := run.readings.get(sensor):
            stated = _TYPED if reading.uncertainty is None else reading.uncertainty
            cells += reading.value, stated, _VECTOR if reading.has_phase else _PHASELESS
        else:
            cells += 0, _TYPED, _ABSENT
    known = (problem.influence or {}).get(sensor, {})
    radii = (problem.influence_uncertainty or {}).get(sensor, {})
    for plane in problem.planes[: rows - len(problem.runs)]:
        kind = _VECTOR if plane in known else _ABSENT
        cells += known.get(plane, 0), radii.get(plane, _TYPED), kind
    return cells


def _weights(problem: Problem) -> Complexes:
    """Return [run, plane], with pieces that cancel each other as an exact zero."""
    weights = np.zeros((len(problem.runs), len(problem.planes)), complex)
    for index, run in enumerate(problem.runs):
        for plane, weight in run.weights.items():
            heaviest = max(map(abs, run.pieces.get(plane, ())), default=0.0)
            if abs(weight) > max(SAME_WEIGHT * heaviest, SMALLEST):
                weights[index, problem.planes.index(plane)] = weight
    return weights


def _nonzero(sizes: Reals) -> Reals:
    """Give a sensor or plane that shows nothing at all the size of the largest other one."""
    largest = sizes.max(initial=0.0)
    return np.where(sizes > SMALLEST, sizes, largest if largest > SMALLEST else 1.0)
