"""The best weights for a model and what they leave, with the model's errors carried along."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from balance.goal import active_planes, optimum_of, weighting_by_sensor
from balance.influence import Model
from balance.optimum import Optimum
from balance.problem import Problem
from balance.shared_errors import placement_errors
from balance.solution import Goal
from balance.uncertainty import radius_95
from balance.vectors import Complexes, Reals


@dataclass(frozen=True)
class Prediction:
    """`weights` are [plane], and `residual` is [sensor]. Radii are 95 %, and found when asked for.

    `staying` are the last run's weights if the answer is a trim from them, and else zero.
    """

    problem: Problem
    model: Model
    staying: Complexes
    active: list[int]
    optimum: Optimum

    @cached_property
    def weights(self) -> Complexes:
        weights = np.zeros(len(self.problem.planes), complex)
        weights[self.active] = self.optimum.weights
        return weights

    @property
    def residual(self) -> Complexes:
        return self.model.predict(self.weights)

    @cached_property
    def radii(self) -> Reals:
        own, shared = self._of_weights
        radii = np.zeros(len(shared))
        radii[self.active] = radius_95(own, shared[self.active])
        return radii

    @property
    def add_now_radii(self) -> Reals:
        """Those of the step from the last run's weights as they really sit."""
        own, shared = self._of_weights
        shared = shared + self.model.errors.misplaced
        radii = radius_95(shared)
        radii[self.active] = radius_95(own, shared[self.active])
        return radii

    @property
    def residual_radii(self) -> Reals:
        return radius_95(*self._left())

    @property
    def mean_square(self) -> Reals:
        """Of the vibration to expect at each sensor, with all that may go amiss."""
        variance = sum(np.vecdot(errors, errors).real for errors in self._left())
        return np.asarray(np.abs(self.residual) ** 2 + variance)

    @cached_property
    def _of_residual(self) -> tuple[Complexes, Complexes]:
        """The model's own and shared errors at these weights: [sensor, k]."""
        row = np.append(1, self.weights)
        return row @ self.model.errors.own, row @ self.model.errors.shared

    @cached_property
    def _of_weights(self) -> tuple[Complexes, Complexes]:
        """What those do to the weights: [active plane, k] and [plane, k]."""
        errors, (own, shared) = self.model.errors, self._of_residual
        # A slice saves copying the arrays.
        active = self.active if len(self.active) < len(self.weights) else slice(None)
        influence, moved = self.model.influence[:, active], np.zeros_like(errors.misplaced)
        moved[active] = self.optimum.shared_errors(
            influence, shared, errors.shared[:, 1:][:, active]
        )
        return self.optimum.errors(influence, own, errors.own[:, 1:][:, active]), moved

    def _left(self) -> tuple[Complexes, ...]:
        """All the errors of the residual."""
        model, (own, shared) = self.model, self._of_residual
        if self.staying.any():
            shared = shared - model.influence @ model.errors.misplaced
        # The weights that are yet to be fitted will sit a little off, too.
        step = model.influence * (self.weights - self.staying)
        return own, shared, *(step * error for error in placement_errors(self.problem))


def predict(problem: Problem, model: Model, goal: Goal, staying: Complexes) -> Prediction:
    active = active_planes(problem, goal)
    optimum = optimum_of(problem, model, active, weighting_by_sensor(problem, goal), goal)
    return Prediction(problem, model, staying, active, optimum)
