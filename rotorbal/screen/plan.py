"""The run to make next: what is to be on the rotor, and what to change with the machine stopped."""

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

import balance
from rotorbal.errors import RotorbalError
from rotorbal.job import values
from rotorbal.job.model import Job, Plane, Weight
from rotorbal.results.fitting import (
    Fitting,
    Piece,
    Style,
    describe_doubt,
    describe_weight,
    plan_fitting,
    usual_fitting,
)
from rotorbal.results.tolerance import service_rpm
from rotorbal.screen.messages import for_page
from rotorbal.text import units
from rotorbal.text.notation import amount, angle_of, angle_text, figure
from rotorbal.workflow.next_step import Step, next_step
from rotorbal.workflow.run_setup import sensors_at_once

Weights = Mapping[str, tuple[Weight, ...]]

# A job file keeps seven digits.
_SAME_WEIGHT = 1e-5


class Row(BaseModel):
    """One weight as it stands in the page's fields."""

    plane: str
    mass: str
    angle: str
    radius: str = ""
    removed: bool = False


class Wish(BaseModel):
    """What the user has chosen on the page. `rows` are the weights really fitted, if typed."""

    style: Style | None = None
    keep_trial: bool = False
    trim_anyway: bool = False
    repeat: int | None = None
    rows: list[Row] | None = None


@dataclass(frozen=True)
class Plan:
    """`problem` says why the run cannot be made yet."""

    rows: list[Row]
    weights: Weights
    sensors: Sequence[str]
    fitting: Fitting | None = None
    style: Style | None = None
    edited: bool = False
    problem: str = ""


def plan_run(job: Job, wish: Wish) -> Plan:
    step = next_step(job)
    plan = _offered(job, step, wish)
    if wish.rows is not None and (wish.rows != plan.rows or plan.problem):
        plan = replace(plan, rows=wish.rows, edited=True, problem="")
    try:
        weights = weights_of(job, plan.rows)
    except RotorbalError as error:
        # One unfinished row must not make the page say that all the others are to come off.
        sound = [row for row in plan.rows if _is_sound(job, row)]
        return replace(plan, weights=weights_of(job, sound), problem=for_page(str(error)))
    if step.kind == "trial" and not wish.repeat and not any(job.effects(weights).values()):
        return replace(plan, weights={}, problem="A trial run needs a trial weight.")
    return replace(plan, weights=weights)


def plan_view(job: Job, wish: Wish) -> dict[str, Any]:
    plan = plan_run(job, wish)
    # Even a run that was set aside tells what is on the rotor now.
    on_now = job.runs[-1].weights if job.runs else {}
    planes = [
        _plane_view(job, plane, on_now.get(plane.name, ()), plan.weights.get(plane.name, ()))
        for plane in job.planes
    ]
    view = {
        "rows": [row.model_dump() for row in plan.rows],
        "planes": planes,
        "words": weights_in_words(job, plan.weights),
        "sensors": plan.sensors,
        "at_once": sensors_at_once(job, plan.sensors),
        "style": plan.style,
        "edited": plan.edited,
        "problem": plan.problem,
    }
    if fitting := plan.fitting:
        view["cut_short"] = not fitting.best
        view["caveat"] = for_page(fitting.answer.caveat)
        view["doubts"] = {
            name: describe_doubt(weight, job.mass_unit)
            for name, weight in fitting.answer.to_fit.items()
            if weight.value
        }
        if not plan.edited:  # the prediction is for the pieces offered, and no others
            view["predicted"] = {
                sensor: " to ".join(figure(end, 2) for end in left.magnitude_range)
                for sensor, left in fitting.residual.items()
            }
    return view


def weights_in_words(job: Job, weights: Weights) -> list[str]:
    return [
        f"{name}: {' + '.join(_in_words(job, job.plane(name), piece) for piece in pieces)}"
        for name, pieces in weights.items()
    ]


def _offered(job: Job, step: Step, wish: Wish) -> Plan:
    if wish.repeat:
        run = job.run(wish.repeat)
        return Plan(rows_of(run.weights), {}, tuple(run.readings))
    trims = step.kind == "trim" or (step.kind == "done" and wish.trim_anyway)
    if step.answer and (trims or step.kind == "correct"):
        style, staying = wish.style, rows_of(step.answer.staying_on)
        try:
            fitting = plan_fitting(step.answer, style) if style else usual_fitting(step.answer)
        except (RotorbalError, balance.BalanceError) as error:
            return Plan(staying, {}, step.sensors, style=style, problem=for_page(str(error)))
        new = {name: tuple(map(_as_told, pieces)) for name, pieces in fitting.pieces.items()}
        return Plan(staying + rows_of(new), {}, step.sensors, fitting, fitting.style)
    rows = rows_of(_as_listed_before(job, step.weights))
    if step.plane and not rows:
        angle_deg = next(iter(job.plane(step.plane).free_holes.values()), 0)
        rows = [Row(plane=step.plane, mass="", angle=f"{angle_deg:.7g}")]
    if wish.keep_trial and step.plane and job.runs:
        others = {name: w for name, w in job.runs[-1].weights.items() if name != step.plane}
        rows = [row for row in rows_of(others) if row not in rows] + rows
    return Plan(rows, {}, step.sensors)


def _as_told(piece: Piece) -> Weight:
    """The run records the figures that the user was told to fit, not the solver's last digits."""
    angle_deg = piece.angle_deg if piece.hole else round(piece.angle_deg)
    return replace(piece.weight, value=balance.polar(float(figure(piece.mass)), angle_deg))


def _as_listed_before(job: Job, weights: Weights) -> Weights:
    """A step gives each plane's weights as one; a person needs the pieces that they fitted."""
    wanted = job.effects(weights)
    for run in reversed(job.active_runs):
        had = job.effects(run.weights)
        if had.keys() == wanted.keys() and all(
            cmath.isclose(had[name], wanted[name], rel_tol=_SAME_WEIGHT) for name in had
        ):
            return run.weights
    return weights


def rows_of(weights: Weights) -> list[Row]:
    return [
        Row(
            plane=name,
            mass=f"{abs(piece.value):.7g}",
            angle=f"{round(angle_of(piece.value), 4) % 360:.7g}",
            radius=f"{piece.radius_mm:.7g}" if piece.radius_mm else "",
            removed=piece.removed,
        )
        for name, pieces in weights.items()
        for piece in pieces
    ]


def weights_of(job: Job, rows: Sequence[Row]) -> Weights:
    typed: dict[str, list[str]] = {}
    for row in rows:
        if not (row.mass.strip() and row.angle.strip()):
            raise RotorbalError(f"Enter the mass and the angle of the weight in {row.plane}.")
        radius = f" r={row.radius}" if row.radius.strip() else ""
        text = f"{'remove ' if row.removed else ''}{row.mass}@{row.angle}{radius}"
        typed.setdefault(row.plane, []).append(text)
    return values.weights(job, typed)


def _is_sound(job: Job, row: Row) -> bool:
    try:
        return bool(weights_of(job, [row]))
    except RotorbalError:
        return False


def _plane_view(
    job: Job, plane: Plane, on_now: Sequence[Weight], wanted: Sequence[Weight]
) -> dict[str, Any]:
    """List each piece with what to do about it: "off", "stays", "fit", "remove" or "refill"."""
    going, coming = list(on_now), []
    for piece in wanted:
        text = values.write_weight(piece)
        if same := [old for old in going if values.write_weight(old) == text]:
            going.remove(same[0])
        coming.append((piece, "stays" if same else "remove" if piece.removed else "fit"))
    actions = [(piece, "refill" if piece.removed else "off") for piece in going] + coming
    return {
        "name": plane.name,
        "pieces": [
            {
                "action": action,
                "removed": piece.removed,
                "angle_deg": angle_of(piece.value),
                "mass_text": amount(abs(piece.value), job.mass_unit),
                "angle_text": angle_text(angle_of(piece.value)),
                "hole": plane.hole_of(piece),
                "radius_mm": piece.radius_mm,
                "force_text": _force(job, plane, piece),
            }
            for piece, action in actions
        ],
    }


def _in_words(job: Job, plane: Plane, piece: Weight) -> str:
    hole = plane.hole_of(piece)
    return describe_weight(job, piece) + (f" (hole {hole})" if hole else "")


def _force(job: Job, plane: Plane, piece: Weight) -> str:
    radius_mm, rpm = piece.radius_mm or plane.radius_mm, service_rpm(job)
    if not (radius_mm and rpm and piece.value and units.MASS.find(job.mass_unit)):
        return ""
    mass_g = abs(piece.value) * units.MASS.factor(job.mass_unit, "g")
    return f"{amount(balance.centrifugal_force_n(mass_g, radius_mm, rpm), 'N', 2)} at {rpm:.0f} rpm"
