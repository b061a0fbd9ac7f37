"""The best weights for a model and what they leave, with the model's errors carried along."""

from dataclasses import dataclass

import numpy as np

from balance.goal import active_planes, optimum_of
from balance.influence import Model
from balance.problem import Problem
from balance.shared_errors import placement_errors
from balance.solution import Goal
from balance.uncertainty import radius_95
from balance.vectors import Complexes, Reals


@dataclass(frozen=True)
class Prediction:
    """`weights` are [plane], and `residual` is [sensor]. Radii are 95 %.

    `add_now_radii` are those of the step from the last run's weights as they really sit.
    """

    weights: Complexes
    radii: Reals
    add_now_radii: Reals
    residual: Complexes
    residual_radii: Reals
    mean_square: Reals
    """Of the vibration to expect at each sensor, with all that may go amiss."""


def predict(problem: Problem, model: Model, goal: Goal, staying: Complexes) -> Prediction:
    """`staying` are the last run's weights if the answer is a trim from them, and else zero."""
    active = active_planes(problem, goal)
    weighting = np.array([goal.weighting[sensor] for sensor in problem.sensors])
    optimum = optimum_of(problem, model, active, weighting, goal)
    weights = np.zeros(len(problem.planes), complex)
    weights[active] = optimum.weights

    def of_weights(of_residual: Complexes, of_model: Complexes) -> Complexes:
        moved = optimum.errors(model.influence[:, active], of_residual, of_model[:, 1:][:, active])
        errors = np.zeros((len(weights), moved.shape[1]), complex)
        errors[active] = moved
        return errors

    own_left, shared_left = model.prediction_errors(weights), model.shared_errors(weights)
    own, shared = of_weights(own_left, model.errors), model.misplaced
    if shared.size:
        each = of_weights(shared_left, model.shared)
        shared = each.reshape(len(weights), len(weighting), -1).sum(axis=1)
    if staying.any():
        shared_left = shared_left - model.influence @ model.misplaced
    # The weights that are yet to be fitted will sit a little off, too.
    unfitted = (model.influence * (weights - staying))[:, :, None] * placement_errors(problem)
    left = np.hstack([own_left, shared_left, unfitted.reshape(len(weighting), -1)])
    residual = model.predict(weights)
    return Prediction(
        weights,
        radii=radius_95(np.hstack([own, shared])),
        add_now_radii=radius_95(np.hstack([own, shared + model.misplaced])),
        residual=residual,
        residual_radii=radius_95(left),
        mean_square=np.abs(residual) ** 2 + (np.abs(left) ** 2).sum(axis=1),
    )
