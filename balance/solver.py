"""From a job's runs to its correction: fit, optimise, carry the uncertainty, look again."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from balance import warnings
from balance.contradiction import explain
from balance.goal import finished, limits_of, noise_of, optimum_of, weighting_of
from balance.influence import (
    GoodnessOfFit,
    Model,
    Starts,
    fit,
    goodness_of_fit,
    start_from_check,
    with_common_errors,
    with_excess_variance,
)
from balance.observations import Observations, observe
from balance.optimum import Method, Optimum
from balance.planning import determine
from balance.problem import Problem
from balance.solution import Goal, Solution
from balance.tables import as_found_readings, coefficients, estimates, latest_readings
from balance.uncertainty import Z_99, chi_square_limit, radius_95
from balance.vectors import Complexes, Reals

# A spare run is a check if its weights were meant to remove, or did remove, a third or more of
# the vibration that weights can reach. Other spare runs are further trials.
CHECK_LEAVES = 0.67
# A trial weight moved to a new angle often helps by luck. It is a check only if it all but cures.
MOVED_TRIAL_LEAVES = 0.25
# No hand places a weight well enough to gain less than this share of the as-found vibration.
NOT_WORTH_A_TRIM = 0.01
# That share is taken as this many standard deviations, about where the test of χ² fails.
NOT_WORTH_A_TRIM_Z = 3


def solve(
    problem: Problem,
    *,
    method: Method = "least-squares",
    weighting: Literal["uncertainty"] | Mapping[str, float] | None = None,
    max_mass: float | Mapping[str, float] | None = None,
    max_residual: float | Mapping[str, float] | None = None,
    drop: Collection[str] = (),
) -> Solution:
    """Return the weights that leave the least vibration, in the problem's mass unit.

    `weighting` multiplies each sensor's residual, by 1 where it names none; "uncertainty" trusts
    the finer sensors more. `max_mass` limits a plane's whole correction and `max_residual` a
    sensor's vibration, in the readings' unit; each is one number or one for each name. Planes in
    `drop` get no weight. Raises `UnfinishedError` if a run is missing, `InfeasibleError` if the
    limits cannot be kept, and `BalanceError` for the rest.

    >>> from balance import Reading, Run, angle_deg, polar
    >>> as_found = Run({"A": Reading(polar(4, 45))})
    >>> trial = Run({"A": Reading(polar(8, 145))}, {"disc": polar(4, 20)})
    >>> weight = solve(Problem(["disc"], ["A"], [as_found, trial])).corrections["disc"].value
    >>> round(abs(weight), 3), round(angle_deg(weight), 1)
    (1.676, 75.6)
    """
    goal = limits_of(problem, method, max_mass, max_residual, drop)
    observed = observe(problem, goal.dropped)
    goal = replace(goal, weighting=weighting_of(observed, weighting))
    observed, starts = finished(observed, goal)
    solution, found = _solve(observed, starts, goal)
    if found is None or found.chi_square_ratio <= 1:
        return solution

    def solve_again(corrected: Problem) -> Solution:
        return _solve(*finished(observe(corrected, goal.dropped), goal), goal)[0]

    notice, alternative = explain(observed, goal, found, solve_again)
    # A mistake spoils the coefficients, so their warnings of trials and planes would be false.
    others = (alternative.solution if alternative else solution).warnings
    return replace(solution, warnings=(notice, *others), alternative=alternative)


def _solve(
    observed: Observations, starts: Starts, goal: Goal
) -> tuple[Solution, GoodnessOfFit | None]:
    problem = observed.problem
    active = [index for index, plane in enumerate(problem.planes) if plane not in goal.dropped]
    weighting = np.array([goal.weighting[sensor] for sensor in problem.sensors])
    stated = fit(observed, starts)
    found = goodness_of_fit(observed, starts, stated)
    notices = list(warnings.speed_notices(problem))
    if found is None or found.chi_square_ratio <= 1:
        notices += warnings.trial_notices(observed, stated, active)
        notices += warnings.amplitude_notices(observed, stated)
    fitted = with_excess_variance(observed, starts, stated) if found else stated
    checked = bool(found or observed.held_out.any()) and _is_check(observed, active, weighting)
    model = start_from_check(observed, fitted) if checked else fitted
    model = with_common_errors(observed, model)

    optimum = optimum_of(problem, model, active, weighting, goal)
    weights = np.zeros(len(problem.planes), complex)
    weights[active] = optimum.weights
    radii = _weight_radii(optimum, model, weights, active)
    residual_radii = radius_95(model.prediction_errors(weights))
    # With as many sensors as planes their scales do not move the answer, so they must not count.
    rows = weighting if len(weighting) > len(active) else 1 / noise_of(observed)
    names = [problem.planes[plane] for plane in active]
    notices += warnings.plane_notices(rows[:, None] * model.influence[:, active], names)

    now = observed.weights[-1] if checked else np.zeros_like(weights)
    solution = Solution(
        corrections=estimates(problem.planes, weights, radii),
        add_now=estimates(problem.planes, weights - observed.weights[-1], radii),
        residual=estimates(problem.sensors, model.predict(weights), residual_radii),
        as_found=as_found_readings(observed, fitted),
        latest=latest_readings(observed),
        influence=coefficients(observed, model, goal),
        without_phase=frozenset(
            problem.sensors[sensor]
            for sensor in starts
            if observed.phaseless[sensor, observed.present[sensor]].all()
        ),
        balanced=_is_balanced(observed, model, now, weights, active),
        checked=checked,
        misfit=found.misfit if found else None,
        goal=goal,
        warnings=tuple(notices),
    )
    return solution, found


def _weight_radii(optimum: Optimum, model: Model, weights: Complexes, active: list[int]) -> Reals:
    """Return the 95 % radius of each plane's weight."""
    of_residual, of_influence = model.prediction_errors(weights), model.errors[:, 1:][:, active]
    radii = np.zeros(len(weights))
    radii[active] = radius_95(optimum.errors(model.influence[:, active], of_residual, of_influence))
    return radii


def _is_check(observed: Observations, active: list[int], weighting: Reals) -> bool:
    """Tell whether the last weights were a correction from the runs before them."""
    first, weights = observed.last_state(), observed.weights[-1]
    if not weights.any():
        return False
    earlier = warnings.without_runs(observed, slice(first, observed.runs))
    starts, lacking = determine(earlier)
    if lacking:
        return False
    model = fit(earlier, starts)
    reach = np.linalg.qr(weighting[:, None] * model.influence[:, active])[0].conj().T * weighting
    outcomes = [
        model.predict(weights),
        model.predict(weights.conj()),
        start_from_check(observed, model).predict(weights),
    ]
    left = min(np.linalg.norm(reach @ outcome) for outcome in outcomes)
    used_before = np.isclose(np.abs(observed.weights[:first]), np.abs(weights), atol=0).any(axis=0)
    leaves = MOVED_TRIAL_LEAVES if used_before.all() else CHECK_LEAVES
    return bool(left <= leaves * np.linalg.norm(reach @ model.as_found))


def _is_balanced(
    observed: Observations, model: Model, now: Complexes, best: Complexes, active: list[int]
) -> bool:
    """Tell whether all that weights could still remove is lost in the readings' own noise."""
    runs = np.flatnonzero(observed.runs_with(now))
    variance = np.where(
        (observed.present | observed.held_out)[:, runs], observed.variance[:, runs], np.inf
    )
    variance = variance.min(axis=1, initial=np.inf)
    if np.isinf(variance).any():
        return False
    least_sigma = NOT_WORTH_A_TRIM * np.abs(model.as_found) / NOT_WORTH_A_TRIM_Z
    sigma = np.maximum(np.sqrt(variance), least_sigma)
    limit = chi_square_limit(2 * len(active), Z_99)
    # Of an amplitude without phase, all may be within the weights' reach.
    phaseless = np.abs(observed.values * (observed.phaseless | observed.held_out))[:, runs].max(
        axis=1
    )
    gain = np.maximum(np.abs(model.influence @ (best - now)), phaseless)
    if np.sum(np.abs(gain / sigma) ** 2) > limit:
        return False
    # A limit on mass may be all that stops the weights: that is not a balanced rotor.
    influence = model.influence[:, active]
    free = influence @ np.linalg.lstsq(influence, model.predict(now))[0]
    return bool(np.sum(np.abs(free / sigma) ** 2) <= limit)
