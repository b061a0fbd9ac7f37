"""What the user asks of a solution, checked, and the weights that do it best for a fitted model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from balance import warnings
from balance.errors import BalanceError, listed, require_known, require_positive
from balance.influence import Model, Starts
from balance.observations import Observations
from balance.optimum import Method, Optimum, SingularError, optimise
from balance.planning import require_finished
from balance.problem import Problem
from balance.reach import Reach, axes_of
from balance.solution import Goal
from balance.uncertainty import radius_95
from balance.vectors import Complexes, Reals

# Planes that act exactly alike seem to differ by this many times their uncertainty less than once
# in ten thousand jobs.
TOLD_APART = 1.25


def limits_of(
    problem: Problem,
    method: Method,
    max_mass: float | Mapping[str, float] | None,
    max_residual: float | Mapping[str, float] | None,
    drop: Collection[str],
) -> Goal:
    """Return the goal, still without its weighting."""
    masses = _limits(max_mass, problem.planes, "plane", "the limit on mass", or_zero=True)
    residuals = _limits(max_residual, problem.sensors, "sensor", "the limit on residual")
    require_known(drop, problem.planes, "plane", "the planes to drop")
    dropped = tuple(plane for plane in problem.planes if plane in drop or masses.get(plane) == 0)
    if len(dropped) == len(problem.planes):
        raise BalanceError("No plane is left to take a weight. Keep at least one.")
    return Goal(method, {}, masses, residuals, dropped)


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


def noise_of(observed: Observations) -> Reals:
    """Return the RMS standard deviation of each sensor's readings."""
    read = observed.present[:, : observed.runs]
    total = (observed.variance[:, : observed.runs] * read).sum(axis=1)
    return np.where(total > 0, np.sqrt(total / np.maximum(read.sum(axis=1), 1)), 1.0)


def weighting_of(
    observed: Observations, given: str | Mapping[str, float] | None
) -> dict[str, float]:
    sensors = observed.problem.sensors
    if given == "uncertainty":
        noise = noise_of(observed)
        return dict(zip(sensors, (noise.min() / noise).tolist(), strict=True))
    if isinstance(given, str):
        raise BalanceError(f"The weighting is 'uncertainty' or a number per sensor, not '{given}'.")
    factors = _limits(given, sensors, "sensor", "the weighting", or_zero=True)
    return dict.fromkeys(sensors, 1.0) | factors


def finished(observed: Observations, goal: Goal) -> tuple[Observations, Starts]:
    problem = observed.problem
    require_known(goal.reach, problem.planes, "plane", "the reach")
    sensors = sum(factor > 0 for factor in goal.weighting.values())
    planes, on_lines = len(problem.planes) - len(goal.dropped), _on_lines(problem, goal)
    # A sensor gives two real equations, and a plane on a line has one unknown.
    if not sensors or 2 * sensors < _unknowns(problem, on_lines):
        raise BalanceError(
            f"There are fewer sensors that count ({sensors}) than planes ({planes}), so many "
            "corrections would fit, and most would shake the rotor elsewhere. Add a sensor, or "
            "the same sensor at another speed under a new name, or drop a plane."
        )
    return require_finished(observed)


def weighting_by_sensor(problem: Problem, goal: Goal) -> Reals:
    return np.array([goal.weighting[sensor] for sensor in problem.sensors])


def active_planes(problem: Problem, goal: Goal) -> list[int]:
    return [index for index, plane in enumerate(problem.planes) if plane not in goal.dropped]


def _reach_of(goal: Goal, plane: str) -> Reach:
    return goal.reach.get(plane) or Reach(max_mass=goal.max_mass.get(plane))


def _unknowns(problem: Problem, goal: Goal) -> int:
    return sum(
        len(axes_of(_reach_of(goal, problem.planes[p]))) for p in active_planes(problem, goal)
    )


def _on_lines(problem: Problem, goal: Goal) -> Goal:
    """Return the goal with every plane kept to its line."""
    lines = {
        plane: replace(reach, angles_deg=(deg, deg + 180))
        for plane, deg in problem.lines.items()
        if plane not in goal.dropped and not (reach := _reach_of(goal, plane)).angles_deg
    }
    return replace(goal, reach={**goal.reach, **lines})


def along_lines(goal: Goal) -> bool:
    return any(reach.line_deg is not None for reach in goal.reach.values())


def bound_to_lines(observed: Observations, model: Model, weighting: Reals, goal: Goal) -> Goal:
    """Keep the planes to their lines, unless the readings determine the whole vectors."""
    problem = observed.problem
    if not problem.lines:
        return goal
    mirrored = any(observed.is_mirrored(sensor) for sensor in np.flatnonzero(weighting).tolist())
    if not mirrored and _tells_planes_apart(model, active_planes(problem, goal), weighting):
        return goal
    return _on_lines(problem, goal)


def _tells_planes_apart(model: Model, active: list[int], weighting: Reals) -> bool:
    """Tell whether even the set of weights with the least effect has one beyond its uncertainty."""
    influence = weighting[:, None] * model.influence[:, active]
    sizes = np.linalg.norm(influence, axis=0)
    if np.count_nonzero(weighting) < len(active) or not sizes.all():
        return False
    if len(active) == 1:
        return True
    weakest = np.linalg.svd(influence / sizes, full_matrices=False)[2][-1].conj() / sizes
    errors = (weakest @ part[:, 1:][:, active] for part in (model.errors.own, model.errors.shared))
    radii = weighting * radius_95(*errors)
    return bool(np.linalg.norm(influence @ weakest) > TOLD_APART * np.linalg.norm(radii))


def shortfall(
    problem: Problem, model: Model, weighting: Reals, goal: Goal, weights: Complexes
) -> float:
    """Return by what share of their effect `weights` miss the best within lines and limits.

    It is infinite for a job with neither.
    """
    if not (problem.lines or goal.max_mass):
        return np.inf
    active, allowed = active_planes(problem, goal), replace(goal, reach={}, max_residual={})
    try:
        best = optimum_of(problem, model, active, weighting, _on_lines(problem, allowed)).weights
    except BalanceError:
        return np.inf
    influence = weighting[:, None] * model.influence[:, active]
    missed, whole = np.linalg.norm(influence @ np.array([weights[active] - best, best]).T, axis=0)
    return float(missed / whole) if whole else np.inf


def optimum_of(
    problem: Problem, model: Model, active: list[int], weighting: Reals, goal: Goal
) -> Optimum:
    names, influence = [problem.planes[plane] for plane in active], model.influence[:, active]
    reach = [_reach_of(goal, plane) for plane in names]
    residuals = np.array([goal.max_residual.get(sensor, np.inf) for sensor in problem.sensors])
    noise = (
        float(np.linalg.norm(weighting[:, None] * model.errors.own[:, 0])) / len(weighting) ** 0.5
    )
    try:
        return optimise(
            influence, model.as_found, goal.method, weighting, reach, residuals, noise=noise
        )
    except SingularError:
        weighted = weighting[:, None] * influence
        for name, column in zip(names, weighted.T, strict=True):
            if not column.any():
                raise BalanceError(
                    f"Plane {name} has no effect on any sensor. Check its coefficients, or drop it."
                ) from None
        alike = warnings.alike_planes(weighted, names)[1]
        redundant, group = alike[0], listed(name for name in names if name in alike)
        raise BalanceError(
            f"Planes {group} act exactly alike, so no one correction exists. Check that no run "
            f"was entered twice, or drop plane {redundant}."
        ) from None
