"""From a job's runs to its correction: fit, optimise, carry the uncertainty, look again."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from balance import warnings
from balance.contradiction import explain
from balance.dependent_planes import plane_notices
from balance.errors import BalanceError
from balance.goal import (
    active_planes,
    along_lines,
    bound_to_lines,
    finished,
    limits_of,
    shortfall,
    weighting_by_sensor,
    weighting_of,
)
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
from balance.noise_bias import without_noise_bias
from balance.observations import Observations, observe
from balance.optimum import Method
from balance.planning import determine, require_finished
from balance.prediction import Prediction, predict
from balance.problem import Problem
from balance.reach import Reach
from balance.scatter import with_learned_scatter
from balance.solution import Goal, Solution
from balance.sweeps import at_steady_speed, over_speeds
from balance.tables import (
    as_found_readings,
    coefficients,
    common_speeds,
    estimates,
    latest_readings,
    speed_changes,
)
from balance.uncertainty import Z_99, chi_square_limit
from balance.vectors import Complexes, Estimate, Reals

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
    reach: Mapping[str, Reach] | None = None,
    rpm_range: tuple[float, float] | None = None,
) -> Solution:
    """Return the weights that leave the least vibration, in the problem's mass unit.

    `weighting` multiplies each sensor's residual, by 1 where it names none; "uncertainty" trusts
    the finer sensors more. `max_mass` limits a plane's whole correction and `max_residual` a
    sensor's vibration, in the readings' unit; each is one number or one for each name. Planes in
    `drop` get no weight. `reach` keeps a plane's weight to what can be fitted, in place of its
    `max_mass`; without it a plane's line binds only where the readings do not determine the whole
    vector. Runs that all hold sweeps are fitted at the speeds that they share, within `rpm_range`.

    Raises `UnfinishedError` if a run is missing, `InfeasibleError` if the limits cannot be kept,
    and `BalanceError` for the rest.

    >>> from balance import Reading, Run, angle_deg, polar
    >>> as_found = Run({"A": Reading(polar(4, 45))})
    >>> trial = Run({"A": Reading(polar(8, 145))}, {"disc": polar(4, 20)})
    >>> weight = solve(Problem(["disc"], ["A"], [as_found, trial])).corrections["disc"].value
    >>> round(abs(weight), 3), round(angle_deg(weight), 1)
    (1.676, 75.6)
    """
    goal = replace(limits_of(problem, method, max_mass, max_residual, drop), reach=reach or {})
    speeds = over_speeds(problem, rpm_range)
    observed = observe(problem if speeds else at_steady_speed(problem), goal.dropped)
    if not speeds:
        goal = replace(goal, weighting=weighting_of(observed, weighting))
        return _explained(observed, goal)
    require_finished(observed)  # which names the real sensors
    factors = speeds.spread(weighting_of(observed, weighting))
    if method == "least-squares":
        factors = {name: factor * speeds.weighting[name] for name, factor in factors.items()}
    goal = replace(goal, weighting=factors, max_residual=speeds.spread(goal.max_residual))
    return speeds.at_worst_speed(_explained(observe(speeds.problem, goal.dropped), goal))


def _explained(observed: Observations, goal: Goal) -> Solution:
    """Solve, and look for what else the readings may mean."""
    observed, starts = finished(observed, goal)
    solution, found = _solve(observed, starts, goal)
    other = _as_overall(observed, goal) if starts and observed.problem.amplitudes is None else None
    if other and (notice := warnings.background_notice(observed.problem, solution, other)):
        return replace(other, warnings=(notice, *other.warnings))
    if other:
        solution = replace(
            solution,
            corrections=_holding(solution.corrections, other.corrections),
            add_now=_holding(solution.add_now, other.add_now),
        )
    if found is None or found.chi_square_ratio <= 1:
        return solution

    def solve_again(corrected: Problem) -> Solution:
        return _solve(*finished(observe(corrected, goal.dropped), goal), goal)[0]

    notice, alternative = explain(observed, goal, found, solve_again)
    # A mistake spoils the coefficients, so their warnings of trials and planes would be false.
    others = (alternative.solution if alternative else solution).warnings
    return replace(solution, warnings=(notice, *others), alternative=alternative)


def _holding(own: Mapping[str, Estimate], other: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Widen each circle for an `other` reading of the runs, which may as well be the right one."""
    radii = {n: math.hypot(abs(e.value - own[n].value), e.uncertainty) for n, e in other.items()}
    return {name: Estimate(e.value, max(e.uncertainty, radii[name])) for name, e in own.items()}


def _as_overall(observed: Observations, goal: Goal) -> Solution | None:
    """Return the answer if the amplitudes are overall levels, provided that they can be."""
    levels = replace(observed, problem=replace(observed.problem, amplitudes="overall"))
    try:
        solution, found = _solve(*finished(levels, goal), goal)
    except BalanceError:
        return None
    return solution if found is None or found.chi_square_ratio <= 1 else None


def _solve(
    observed: Observations, starts: Starts, goal: Goal
) -> tuple[Solution, GoodnessOfFit | None]:
    problem = observed.problem
    active = active_planes(problem, goal)
    weighting = weighting_by_sensor(problem, goal)
    stated = fit(observed, starts)
    found = goodness_of_fit(observed, starts, stated)
    notices = list(warnings.speed_notices(observed))
    scatter_factor, fitted = None, stated
    if found:
        learned, scatter_factor = with_learned_scatter(observed)
        observed = learned if found.chi_square_ratio <= 1 else observed
        fitted = fit(learned, starts) if scatter_factor else stated
        fitted = with_excess_variance(learned, starts, fitted)
    if found is None or found.chi_square_ratio <= 1:
        alone = fit(observed.as_if_exact(), starts) if observed.shared.count else stated
        notices += warnings.trial_notices(observed, alone, active)
        notices += warnings.amplitude_notices(observed, stated)
    checked = bool(found or observed.held_out.any()) and _is_check(
        observed, goal, active, weighting
    )
    model = start_from_check(observed, fitted) if checked else fitted
    model = with_common_errors(observed, model)

    now = observed.weights[-1] if checked else np.zeros(len(problem.planes), complex)
    goal = bound_to_lines(observed, model, weighting, goal)
    unbiased = model
    if problem.pickups and goal.method == "least-squares":
        unbiased = without_noise_bias(observed, model, weighting, active)
    best = predict(problem, unbiased, goal, now)
    if not along_lines(goal):
        notices += plane_notices(observed, best, goal)
    speed = observed.speed
    solution = Solution(
        corrections=estimates(problem.planes, best.weights, best.radii),
        add_now=estimates(problem.planes, best.weights - observed.weights[-1], best.add_now_radii),
        residual=estimates(problem.sensors, best.residual, best.residual_radii),
        as_found=as_found_readings(observed, fitted),
        latest=latest_readings(observed),
        influence=coefficients(observed, model, goal),
        without_phase=frozenset(
            problem.sensors[sensor]
            for sensor in starts
            if observed.phaseless[sensor, observed.present[sensor]].all()
        ),
        balanced=_is_balanced(observed, model, now, best, active),
        checked=checked,
        misfit=found.misfit if found else None,
        goal=goal,
        warnings=tuple(notices),
        rpm=common_speeds(observed),
        speed_changes=speed_changes(observed),
        resonance_rpm=speed.resonance_rpm if speed else None,
        scatter_factor=scatter_factor,
        background={
            problem.sensors[sensor]: float(model.background[sensor]) ** 0.5
            for sensor in (starts if observed.overall else ())
        },
    )
    return solution, found


def _is_check(observed: Observations, goal: Goal, active: list[int], weighting: Reals) -> bool:
    """Tell whether the last weights were a correction from the runs before them."""
    weights = observed.weights[-1]
    if not weights.any():
        return False
    # A trial weight may happen to be the correction. Then only its repeat is the check.
    for first in sorted({observed.last_state(), observed.runs - 1}):
        earlier = warnings.without_runs(observed, slice(first, observed.runs))
        starts, lacking = determine(earlier, one_will_do=True)
        if not lacking:
            break
    else:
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
    if left <= leaves * np.linalg.norm(reach @ model.as_found):
        return True
    return shortfall(observed.problem, model, weighting, goal, weights) <= leaves


def _is_balanced(
    observed: Observations, model: Model, now: Complexes, best: Prediction, active: list[int]
) -> bool:
    """Tell whether all that weights could still remove is lost in the readings' own noise."""
    runs, step = np.flatnonzero(observed.runs_with(now)), best.weights - now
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
    # Above a background, a small 1× hardly shows: only what the level could fall by counts.
    # But a background is known well enough for that only from a check that leaves no clear trim.
    is_settled = now.any() and not any(own.unsettled for own in model.fits.values())
    floor = np.sqrt(model.background) * (is_settled and all(abs(step) <= best.add_now_radii))
    gain = np.maximum(np.hypot(np.abs(model.influence @ step), floor), phaseless) - floor
    if np.sum(np.abs(gain / sigma) ** 2) > limit:
        return False
    # A limit on mass may be all that stops the weights: that is not a balanced rotor.
    influence = model.influence[:, active]
    free = influence @ np.linalg.lstsq(influence, model.predict(now))[0]
    return bool(np.sum(((np.hypot(np.abs(free), floor) - floor) / sigma) ** 2) <= limit)
