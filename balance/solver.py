"""From a job's runs to its correction: fit, optimise, carry the uncertainty, look again."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from balance import warnings
from balance.errors import (
    BalanceError,
    Notice,
    listed,
    require_known,
    require_positive,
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
from balance.observations import Observations, observe
from balance.operator_errors import likely_mistake
from balance.optimum import Method, Optimum, SingularError, optimise
from balance.planning import determine, require_finished
from balance.problem import Problem
from balance.solution import Alternative, Goal, Solution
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
    masses = _limits(max_mass, problem.planes, "plane", "the limit on mass", or_zero=True)
    residuals = _limits(max_residual, problem.sensors, "sensor", "the limit on residual")
    require_known(drop, problem.planes, "plane", "the planes to drop")
    dropped = tuple(plane for plane in problem.planes if plane in drop or masses.get(plane) == 0)
    if len(dropped) == len(problem.planes):
        raise BalanceError("No plane is left to take a weight. Keep at least one.")
    observed = observe(problem, dropped)
    goal = Goal(method, _weighting(observed, weighting), masses, residuals, dropped)
    observed, starts = _finished(observed, goal)
    solution, found = _solve(observed, starts, goal)
    if found is None or found.chi_square_ratio <= 1:
        return solution
    notice, alternative = _explain(observed, goal, found)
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

    optimum = _optimise(problem, model, active, weighting, goal)
    weights = np.zeros(len(problem.planes), complex)
    weights[active] = optimum.weights
    radii = _weight_radii(optimum, model, weights, active)
    residual_radii = radius_95(model.prediction_errors(weights))
    # With as many sensors as planes their scales do not move the answer, so they must not count.
    rows = weighting if len(weighting) > len(active) else 1 / _noise(observed)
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


def _limits(
    given: float | Mapping[str, float] | None,
    names: Sequence[str],
    kind: str,
    what: str,
    *,
    or_zero: bool = False,
) -> dict[str, float]:
    if given is None:
        return {}
    limits = dict(given) if isinstance(given, Mapping) else dict.fromkeys(names, given)
    require_known(limits, names, kind, what)
    for name, limit in limits.items():
        require_positive(limit, f"{what.capitalize()} for {name}", or_zero=or_zero)
    return limits


def _noise(observed: Observations) -> Reals:
    """Return the RMS standard deviation of each sensor's readings."""
    read = observed.present[:, : observed.runs]
    total = (observed.variance[:, : observed.runs] * read).sum(axis=1)
    return np.where(total > 0, np.sqrt(total / np.maximum(read.sum(axis=1), 1)), 1.0)


def _weighting(observed: Observations, given: str | Mapping[str, float] | None) -> dict[str, float]:
    sensors = observed.problem.sensors
    if given == "uncertainty":
        noise = _noise(observed)
        return dict(zip(sensors, (noise.min() / noise).tolist(), strict=True))
    if isinstance(given, str):
        raise BalanceError(f"The weighting is 'uncertainty' or a number per sensor, not '{given}'.")
    factors = _limits(given, sensors, "sensor", "the weighting", or_zero=True)
    return dict.fromkeys(sensors, 1.0) | factors


def _finished(observed: Observations, goal: Goal) -> tuple[Observations, Starts]:
    sensors = sum(factor > 0 for factor in goal.weighting.values())
    planes = len(observed.problem.planes) - len(goal.dropped)
    if sensors < planes:
        raise BalanceError(
            f"There are fewer sensors that count ({sensors}) than planes ({planes}), so many "
            "corrections would fit, and most would shake the rotor elsewhere. Add a sensor, or "
            "the same sensor at another speed under a new name, or drop a plane."
        )
    return require_finished(observed)


def _optimise(
    problem: Problem, model: Model, active: list[int], weighting: Reals, goal: Goal
) -> Optimum:
    names, influence = [problem.planes[plane] for plane in active], model.influence[:, active]
    masses = np.array([goal.max_mass.get(plane, np.inf) for plane in names])
    residuals = np.array([goal.max_residual.get(sensor, np.inf) for sensor in problem.sensors])
    noise = float(np.linalg.norm(weighting[:, None] * model.errors[:, 0])) / len(weighting) ** 0.5
    try:
        return optimise(
            influence, model.as_found, goal.method, weighting, masses, residuals, noise=noise
        )
    except SingularError:
        weighted = weighting[:, None] * influence
        for name, column in zip(names, weighted.T, strict=True):
            if not column.any():
                raise BalanceError(
                    f"Plane {name} has no effect on any sensor. Check its coefficients, or drop it."
                ) from None
        _, redundant, group = warnings.alike_planes(weighted, names)
        raise BalanceError(
            f"Planes {group} act exactly alike, so no one correction exists. Check that no run "
            f"was entered twice, or drop plane {redundant}."
        ) from None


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


def _explain(
    observed: Observations, goal: Goal, found: GoodnessOfFit
) -> tuple[Notice, Alternative | None]:
    """Word a contradiction: as a known mistake with the answer that goes with it, if one fits."""
    problem = observed.problem
    mistake = likely_mistake(observed, found, goal.dropped)
    if mistake is None:
        return warnings.contradiction(observed, found), None
    try:
        corrected, _ = _solve(*_finished(observe(mistake.problem, goal.dropped), goal), goal)
    except BalanceError:
        return warnings.contradiction(observed, found), None
    answer = listed(
        f"{problem.weight_text(estimate.value)} in {plane}"
        for plane, estimate in corrected.corrections.items()
        if plane not in goal.dropped
    )
    direction = problem.convention.angles.replace("-", " ")
    if mistake.mirrored:
        direction = "the same way round as you counted the weights that are on now"
    message = (
        f"{mistake.words} If so, take all added weights off and fit {answer}, counted {direction}. "
        "Look at the rotor, and put the job right, before you go on."
    )
    return Notice(mistake.code, message), Alternative(mistake.words, corrected, mistake.mirrored)
