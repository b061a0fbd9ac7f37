"""What the user asks of a solution, checked, and the weights that do it best for a fitted model."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from balance import warnings
from balance.errors import BalanceError, listed, require_known, require_positive
from balance.influence import Model, Starts
from balance.observations import Observations
from balance.optimum import Method, Optimum, SingularError, optimise
from balance.planning import require_finished
from balance.problem import Problem
from balance.reach import Reach
from balance.solution import Goal
from balance.vectors import Reals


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
    sensors = sum(factor > 0 for factor in goal.weighting.values())
    planes = len(observed.problem.planes) - len(goal.dropped)
    if sensors < planes:
        raise BalanceError(
            f"There are fewer sensors that count ({sensors}) than planes ({planes}), so many "
            "corrections would fit, and most would shake the rotor elsewhere. Add a sensor, or "
            "the same sensor at another speed under a new name, or drop a plane."
        )
    return require_finished(observed)


def optimum_of(
    problem: Problem, model: Model, active: list[int], weighting: Reals, goal: Goal
) -> Optimum:
    names, influence = [problem.planes[plane] for plane in active], model.influence[:, active]
    reach = [Reach(max_mass=goal.max_mass.get(plane)) for plane in names]
    residuals = np.array([goal.max_residual.get(sensor, np.inf) for sensor in problem.sensors])
    noise = float(np.linalg.norm(weighting[:, None] * model.errors[:, 0])) / len(weighting) ** 0.5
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
