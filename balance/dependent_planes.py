"""Advise dropping one of several planes that act alike, but only where that helps.

The planes of an overhung rotor act much alike, and yet both are needed. So each job is solved
again without each of them, and the vibration to expect is compared, errors included.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from balance.errors import BalanceError, Notice, figure, listed
from balance.goal import noise_of, weighting_by_sensor
from balance.no_phase import residual_dof
from balance.observations import Observations
from balance.prediction import Prediction, predict
from balance.shared_errors import PLACEMENT_DEG, PLACEMENT_PERCENT
from balance.solution import Goal
from balance.warnings import INDEPENDENT, alike_planes

# The errors are only assumed, and may be smaller. So a plane is dropped for the vibration's sake
# only if no more than this share of it is then to be expected.
CLEAR_GAIN = 0.7
# This much more vibration is next to none. It is a fair price for weights that are far lighter,
# or for any that are known at all, where spare runs or the weights' errors show that these are not.
FAIR_PRICE, FAR_LIGHTER = 1.15, 0.2


def plane_notices(observed: Observations, best: Prediction, goal: Goal) -> Iterator[Notice]:
    problem, model, active = observed.problem, best.model, best.active
    weighting = weighting_by_sensor(problem, goal)
    if problem.pickups:
        # By noise alone a resonance, where all planes act alike, would hide every other speed.
        weighting = (weighting > 0) / noise_of(observed)
    # With as many sensors as planes their scales do not move the answer, so they must not count.
    rows = weighting if len(weighting) > len(active) else 1 / noise_of(observed)
    names = [problem.planes[plane] for plane in active]
    own, alike = alike_planes(rows[:, None] * model.influence[:, active], names)
    if own >= INDEPENDENT:
        return
    if not (problem.placement_deg or problem.placement_percent):
        # Weights that work against each other are harmless only if exact, which none is.
        problem = replace(problem, placement_deg=PLACEMENT_DEG, placement_percent=PLACEMENT_PERCENT)

    def expected(prediction: Prediction) -> float:
        return float(np.sqrt(weighting**2 @ prediction.mean_square))

    without = {}
    for plane in alike:
        with suppress(BalanceError):
            fewer = replace(goal, dropped=(*goal.dropped, plane))
            without[plane] = predict(problem, model, fewer, best.staying)
    if not without:
        return
    redundant = min(without, key=lambda plane: expected(without[plane]))
    other, group = without[redundant], [problem.planes.index(plane) for plane in alike]
    lighter = np.abs(other.weights).sum() <= FAR_LIGHTER * np.abs(best.weights).sum()
    is_shown = residual_dof(observed).any() or observed.shared.count
    unknown = is_shown and (best.radii > np.abs(best.weights))[group].all()
    price = FAIR_PRICE if lighter or unknown else CLEAR_GAIN
    if expected(other) <= price * expected(replace(best, problem=problem)):
        yield Notice(
            "dependent-planes",
            f"Planes {listed(name for name in names if name in alike)} act much alike: only "
            f"{figure(100 * own, 2)} % of their effect tells them apart. Their weights work "
            f"against each other, for next to no gain. Drop plane {redundant}, or add a sensor or "
            "speed to tell them apart.",
        )
