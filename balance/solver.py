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
    Agreement,
    Model,
    Starts,
    agreement,
    fit,
    start_from_check,
    widen,
    with_common_errors,
)
from balance.observations import Observations, observe
from balance.operator_errors import likely_slip
from balance.optimum import Method, Optimum, SingularError, optimise
from balance.planning import determine, require_finished
from balance.problem import Problem
from balance.solution import Alternative, Goal, Solution
from balance.tables import as_found_readings, coefficients, estimates, latest_readings
from balance.uncertainty import ONE_IN_100, chi_square_limit, radius_95
from balance.vectors import Complexes, Reals

# A spare run is a check if its weights were meant to remove, or did remove, a third or more of
# the vibration that weights can reach. Other spare runs are further trials.
CHECK_LEAVES = 0.67
# A trial weight moved to a new angle often helps by luck. It is a check only if it all but cures.
MOVED_TRIAL_LEAVES = 0.25
# No hand places a weight well enough to gain less than this share of the as-found vibration.
NOT_WORTH_A_TRIM = 0.01


def solve(
    problem: Problem,
    *,
    method: Method = "least-squares",
    weighting: Literal["uncertainty"] | Mapping[str, float] | None = None,
    max_mass: float | Mapping[str, float] | None = None,
    max_residual: float | Mapping[str, float] | None = None,
    drop: Collection[str] = (),
) -> Solution:
    """Return the weights that leave the least vibration.

    `weighting` multiplies each sensor's residual, by 1 where it names none. `max_mass` limits a
    plane's whole correction, and planes in `drop` get none. Raises `UnfinishedError` if a run is
    missing, `InfeasibleError` if the limits cannot be kept, and `BalanceError` for the rest.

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
    seen = observe(problem, dropped)
    goal = Goal(method, _weighting(seen, weighting), masses, residuals, dropped)
    seen, starts = _finished(seen, goal)
    solution, found = _solve(seen, starts, goal)
    if found is None or found.surprise <= 1:
        return solution
    notice, alternative = _explain(seen, goal, found)
    # A slip spoils the coefficients, so what they say of trials and planes would be a false alarm.
    others = (alternative.solution if alternative else solution).warnings
    return replace(solution, warnings=(notice, *others), alternative=alternative)


def _solve(seen: Observations, starts: Starts, goal: Goal) -> tuple[Solution, Agreement | None]:
    problem = seen.problem
    active = [index for index, plane in enumerate(problem.planes) if plane not in goal.dropped]
    weighting = np.array([goal.weighting[sensor] for sensor in problem.sensors])
    stated = fit(seen, starts)
    found = agreement(seen, starts, stated)
    notices = list(warnings.speed_notices(problem))
    if found is None or found.surprise <= 1:
        notices += warnings.trial_notices(seen, stated, active)
        notices += warnings.amplitude_notices(seen, stated)
    fitted = widen(seen, starts, stated) if found else stated
    checked = bool(found or seen.aside.any()) and _is_check(seen, active, weighting)
    model = start_from_check(seen, fitted) if checked else fitted
    model = with_common_errors(seen, model)

    optimum = _optimise(problem, model, active, weighting, goal)
    weights = np.zeros(len(problem.planes), complex)
    weights[active] = optimum.weights
    spread = _spread(optimum, model, weights, active)
    residual_spread = radius_95(model.prediction_errors(weights))
    # With as many sensors as planes their scales do not move the answer, so they must not count.
    rows = weighting if len(weighting) > len(active) else 1 / _noise(seen)
    names = [problem.planes[plane] for plane in active]
    notices += warnings.plane_notices(rows[:, None] * model.influence[:, active], names)

    now = seen.weights[-1] if checked else np.zeros_like(weights)
    solution = Solution(
        corrections=estimates(problem.planes, weights, spread),
        add_now=estimates(problem.planes, weights - seen.weights[-1], spread),
        residual=estimates(problem.sensors, model.predict(weights), residual_spread),
        as_found=as_found_readings(seen, fitted),
        latest=latest_readings(seen),
        influence=coefficients(seen, model, goal),
        without_phase=frozenset(
            problem.sensors[sensor]
            for sensor in starts
            if seen.bare[sensor, seen.present[sensor]].all()
        ),
        balanced=_is_balanced(seen, model, now, weights, active),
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


def _noise(seen: Observations) -> Reals:
    """Return the RMS standard deviation of each sensor's readings."""
    read = seen.present[:, : seen.runs]
    total = (seen.variance[:, : seen.runs] * read).sum(axis=1)
    return np.where(total > 0, np.sqrt(total / np.maximum(read.sum(axis=1), 1)), 1.0)


def _weighting(seen: Observations, given: str | Mapping[str, float] | None) -> dict[str, float]:
    sensors = seen.problem.sensors
    if given == "uncertainty":
        noise = _noise(seen)
        return dict(zip(sensors, (noise.min() / noise).tolist(), strict=True))
    if isinstance(given, str):
        raise BalanceError(f"The weighting is 'uncertainty' or a number per sensor, not '{given}'.")
    factors = _limits(given, sensors, "sensor", "the weighting", or_zero=True)
    return dict.fromkeys(sensors, 1.0) | factors


def _finished(seen: Observations, goal: Goal) -> tuple[Observations, Starts]:
    sensors = sum(factor > 0 for factor in goal.weighting.values())
    planes = len(seen.problem.planes) - len(goal.dropped)
    if sensors < planes:
        raise BalanceError(
            f"There are fewer sensors that count ({sensors}) than planes ({planes}), so many "
            "corrections would fit, and most would shake the rotor elsewhere. Add a sensor, or "
            "the same sensor at another speed under a new name, or drop a plane."
        )
    return require_finished(seen)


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
        felt = weighting[:, None] * influence
        for name, column in zip(names, felt.T, strict=True):
            if not column.any():
                raise BalanceError(
                    f"Plane {name} has no effect on any sensor. Check its coefficients, or drop it."
                ) from None
        _, redundant, group = warnings.alike_planes(felt, names)
        raise BalanceError(
            f"Planes {group} act exactly alike, so no one correction exists. Check that no run "
            f"was entered twice, or drop plane {redundant}."
        ) from None


def _spread(optimum: Optimum, model: Model, weights: Complexes, active: list[int]) -> Reals:
    """Return the 95 % radius of each plane's weight."""
    of_residual, of_influence = model.prediction_errors(weights), model.errors[:, 1:][:, active]
    spread = np.zeros(len(weights))
    spread[active] = radius_95(
        optimum.errors(model.influence[:, active], of_residual, of_influence)
    )
    return spread


def _is_check(seen: Observations, active: list[int], weighting: Reals) -> bool:
    """Tell whether the last weights were a correction from the runs before them."""
    first, weights = seen.last_state(), seen.weights[-1]
    if not weights.any():
        return False
    earlier = warnings.without_runs(seen, slice(first, seen.runs))
    starts, lacking = determine(earlier)
    if lacking:
        return False
    model = fit(earlier, starts)
    reach = np.linalg.qr(weighting[:, None] * model.influence[:, active])[0].conj().T * weighting
    outcomes = [
        model.predict(weights),
        model.predict(weights.conj()),
        start_from_check(seen, model).predict(weights),
    ]
    left = min(np.linalg.norm(reach @ outcome) for outcome in outcomes)
    used_before = np.isclose(np.abs(seen.weights[:first]), np.abs(weights), atol=0).any(axis=0)
    leaves = MOVED_TRIAL_LEAVES if used_before.all() else CHECK_LEAVES
    return bool(left <= leaves * np.linalg.norm(reach @ model.as_found))


def _is_balanced(
    seen: Observations, model: Model, now: Complexes, best: Complexes, active: list[int]
) -> bool:
    """Tell whether all that weights could still remove is lost in the readings' own noise."""
    runs = np.flatnonzero(seen.runs_with(now))
    variance = np.where((seen.present | seen.aside)[:, runs], seen.variance[:, runs], np.inf)
    variance = variance.min(axis=1, initial=np.inf)
    if np.isinf(variance).any():
        return False
    sigma = np.sqrt(np.maximum(variance, (NOT_WORTH_A_TRIM * np.abs(model.as_found)) ** 2 / 9))
    limit = chi_square_limit(2 * len(active), ONE_IN_100)
    # Of an amplitude without phase, all may be within the weights' reach.
    bare = np.abs(seen.values * (seen.bare | seen.aside))[:, runs].max(axis=1)
    gain = np.maximum(np.abs(model.influence @ (best - now)), bare)
    if np.sum(np.abs(gain / sigma) ** 2) > limit:
        return False
    # A limit on mass may be all that stops the weights: that is not a balanced rotor.
    influence = model.influence[:, active]
    free = influence @ np.linalg.lstsq(influence, model.predict(now))[0]
    return bool(np.sum(np.abs(free / sigma) ** 2) <= limit)


def _explain(seen: Observations, goal: Goal, found: Agreement) -> tuple[Notice, Alternative | None]:
    """Word a contradiction: as a known slip with the answer that goes with it, if one fits."""
    problem = seen.problem
    slip = likely_slip(seen, found, goal.dropped)
    if slip is None:
        return warnings.contradiction(seen, found), None
    try:
        mended, _ = _solve(*_finished(observe(slip.problem, goal.dropped), goal), goal)
    except BalanceError:
        return warnings.contradiction(seen, found), None
    answer = listed(
        f"{problem.weight_text(estimate.value)} in {plane}"
        for plane, estimate in mended.corrections.items()
        if plane not in goal.dropped
    )
    direction = problem.convention.angles.replace("-", " ")
    if slip.mirrored:
        direction = "the same way round as you counted the weights that are on now"
    message = (
        f"{slip.words} If so, take all added weights off and fit {answer}, counted {direction}. "
        "Look at the rotor, and put the job right, before you go on."
    )
    return Notice(slip.code, message), Alternative(slip.words, mended, slip.mirrored)
