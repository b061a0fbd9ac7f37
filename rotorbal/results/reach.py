"""What the weights of a job can reach, on a line or within `max_mass`, and what they leave."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import balance
from balance import Estimate
from rotorbal.job.conventions import convention, inner_holes
from rotorbal.job.model import Plane, Style, Weight, Weights
from rotorbal.results.answer import Answer, solve_job
from rotorbal.results.changes import estimate_json


@dataclass(frozen=True)
class LeftOver:
    """The weight across a plane's line that the rotor still needs, at the plane's radius.

    Without phase, trials on the line show its mass, but not on which side of the line it goes.
    """

    weight: Estimate
    side_known: bool = True

    def to_json(self) -> dict[str, Any]:
        return estimate_json(self.weight) | {"side_known": self.side_known}


def lines_of(answer: Answer) -> dict[str, complex]:
    """Return the direction of each plane that takes weights on one line, as the job counts."""
    planes = (p for p in answer.job.planes if p.name not in answer.solution.goal.dropped)
    angles = {p.name: balance.Reach(list(p.free_holes.values())).line_deg for p in planes}
    return {name: balance.polar(1, deg) for name, deg in angles.items() if deg is not None}


def across(weight: complex, line: complex) -> complex:
    return 1j * line * (weight / line).imag


def load(weights: Iterable[Weight], *, removed: bool = False) -> float:
    """Return the mass that was added, or else `removed`: what `max_mass` limits."""
    return sum(abs(weight.value) for weight in weights if weight.removed == removed)


def lever(plane: Plane, radius_mm: float | None) -> float:
    """Return how many times as much a mass does at a radius as at the plane's own."""
    return abs(plane.effect(Weight(1 + 0j, radius_mm)))


def spare_mass(answer: Answer, style: Style, staying: Weights) -> dict[str, float]:
    """Return how much more each plane with a limit may take."""
    return {
        name: max(0.0, most - load(staying.get(name, ()), removed=style == "remove"))
        for name, most in answer.solution.goal.max_mass.items()
    }


def within_reach(
    answer: Answer,
    style: Style,
    staying: Weights,
    spare: Mapping[str, float],
    radii_mm: Mapping[str, float],
) -> Answer:
    """Solve again for what pieces of at most the `spare` masses can make, on top of `staying`."""
    job, lines = answer.job, lines_of(answer)
    if not (lines or answer.solution.goal.max_mass):
        return answer
    on = job.effect(staying)

    def reach(plane: Plane) -> balance.Reach:
        on_holes = plane.name in lines or style in ("split", "stock")
        most = spare.get(plane.name)
        return balance.Reach(
            inner_holes(job, plane) if on_holes else (),
            max_mass=most and most * lever(plane, radii_mm.get(plane.name)),
            on=convention(job).weight(on[plane.name]),
        )

    reaches = {plane.name: reach(plane) for plane in job.planes}
    try:
        return _solved(answer, reaches, answer.method.max_residual)
    except balance.InfeasibleError:
        return _solved(answer, reaches, {})


def _solved(
    answer: Answer, reaches: Mapping[str, balance.Reach], max_residual: Mapping[str, float]
) -> Answer:
    """Readings without phase stay what the answer took them for."""
    job = replace(answer.job, amplitudes="overall" if answer.solution.background else "1x")
    return solve_job(job, replace(answer.method, max_residual=max_residual), reach=reaches)


def unlimited(answer: Answer) -> Answer:
    """Return the answer without its limits, which say nothing of the unbalance that there is."""
    goal = answer.solution.goal
    if not (goal.max_mass or goal.max_residual):
        return answer
    return _solved(answer, dict.fromkeys(answer.job.plane_names, balance.Reach()), {})


def is_along_lines(answer: Answer) -> bool:
    """Tell whether the readings determine no more of the correction than its part on the lines."""
    return any(reach.line_deg is not None for reach in answer.solution.goal.reach.values())


def left_over(answer: Answer, staying: Weights) -> dict[str, LeftOver]:
    """Return what each line cannot reach on a rotor with `staying`, if the readings show it."""
    if not (lines := lines_of(answer)):
        return {}
    whole = unlimited(answer)
    if not is_along_lines(whole):
        needed = whole.on_top_of(staying)
        return {
            name: LeftOver(replace(needed[name], value=across(needed[name].value, line)))
            for name, line in lines.items()
        }
    solution = whole.solution
    if len(answer.job.planes) > 1 or not solution.without_phase or solution.background:
        return {}
    # What is left with the best weight on the line is the effect of the unbalance across it.
    ((name, line),), left = lines.items(), solution.residual
    per_mass = size_of(whole, {s: row[name].value for s, row in solution.influence.items()})
    mass = size_of(whole, {sensor: one.value for sensor, one in left.items()}) / per_mass
    radius = size_of(whole, {sensor: one.uncertainty for sensor, one in left.items()}) / per_mass
    share = size_of(whole, {s: row[name].uncertainty for s, row in solution.influence.items()})
    radius = float(np.hypot(radius, mass * share / per_mass))
    return {name: LeftOver(Estimate(1j * line * mass, radius), side_known=False)}


def size_of(answer: Answer, vibration: Mapping[str, complex]) -> float:
    """Return the one figure for the sensors' vibration that the answer's method makes least."""
    goal = answer.solution.goal
    weighted = [goal.weighting[sensor] * value for sensor, value in vibration.items()]
    return float(np.linalg.norm(weighted, np.inf if goal.method == "min-max" else 2))


def share_of_as_found(answer: Answer, vibration: Mapping[str, complex]) -> float:
    job = answer.job
    as_found = {s: one.value - job.runout.get(s, 0) for s, one in answer.as_found.items()}
    return size_of(answer, vibration) / (size_of(answer, as_found) or 1.0)
