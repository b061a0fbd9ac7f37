"""The ways to carry out an answer: added, removed, split onto holes, or from stock."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import balance
from balance import Estimate
from rotorbal.errors import RotorbalError, place
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Plane, Style, Weight, joined
from rotorbal.messages import Message
from rotorbal.results.answer import Answer
from rotorbal.results.changes import (
    changes_between,
)
from rotorbal.results.fitting import Fitting, Piece
from rotorbal.results.history import is_unmeasured
from rotorbal.results.stock import is_used_up, left_in_stock

# A part this small is less than the rounding of the other part.
_CRUMB_SHARE = 0.002
_ON_HOLES: tuple[Style, ...] = ("stock", "split")


def plan_fitting(
    answer: Answer, style: Style = "add", *, radii_mm: Mapping[str, float] | None = None
) -> Fitting:
    """Say how to fit an answer: added, removed opposite, split onto holes, or from stock.

    `radii_mm` moves a plane's weight to another radius than the plane's own. What is on the rotor
    already is not asked for again. Raises `RotorbalError` if the job lacks the holes or the stock.
    """
    if style == "stock" and radii_mm:
        raise RotorbalError("Stock weights go in the planes' holes. Leave the radius out.")
    fitting = _from_stock(answer) if style == "stock" else _cut_to_size(answer, style, radii_mm)
    return _less_what_is_on(fitting)


def usual_fitting(answer: Answer, radii_mm: Mapping[str, float] | None = None) -> Fitting:
    """Return the fitting that the job asks for, or else the one that suits its holes and stock."""
    job = answer.job
    styles = [job.fit] if job.fit else []
    if not radii_mm:
        styles += [style for style in _ON_HOLES if style in possible_styles(job)]
    for style in styles:
        # Two blades in line cannot take every weight, and there may be no stock, or none left.
        with suppress(balance.BalanceError, RotorbalError):
            fitting = plan_fitting(answer, style, radii_mm=radii_mm)
            if style == job.fit or not _is_too_heavy(fitting):
                return fitting
    return plan_fitting(answer, radii_mm=radii_mm)


def possible_styles(job: Job) -> list[Style]:
    """Return the ways to fit that the planes allow. Stock weights also need a list of them."""
    holed = [bool(plane.holes_deg) for plane in job.planes]
    possible: dict[Style, bool] = {"add": True, "remove": True, "split": any(holed)}
    possible["stock"] = all(holed)
    return [style for style, allowed in possible.items() if allowed]


def _is_too_heavy(fitting: Fitting) -> bool:
    """The two parts of a split weigh more than the whole, which may be all that is allowed."""
    limits = fitting.answer.solution.goal.max_mass
    return fitting.style == "split" and any(
        sum(piece.mass for piece in fitting.pieces[name]) > (1 + _CRUMB_SHARE) * most
        for name, most in limits.items()
    )


def _cut_to_size(answer: Answer, style: Style, radii_mm: Mapping[str, float] | None) -> Fitting:
    job, staying, pieces = answer.job, answer.staying_on, {}
    if style == "remove":  # whoever drills cannot fill a hole again, whichever run lists it
        staying = changes_between(job, job.on_rotor, staying).after("leave", "refill")
    to_fit = answer.on_top_of(staying)
    if style == "split" and style not in possible_styles(job):
        raise _no_holes(job.planes[0])
    for plane in job.planes:
        radius_mm = (radii_mm or {}).get(plane.name)
        with place(plane.name):
            value = to_fit[plane.name].value / plane.effect(Weight(1 + 0j, radius_mm))
        if style == "split" and plane.holes_deg:
            shared = balance.split(value, plane.holes_deg, blocked=plane.blocked)
            parts = [part for part in shared if part.mass > _CRUMB_SHARE * abs(value)]
            pieces[plane.name] = tuple(
                Piece(Weight(p.weight, radius_mm), p.position) for p in parts
            )
        else:
            removed = style == "remove"
            weight = Weight(-value if removed else value, radius_mm, removed)
            pieces[plane.name] = (Piece(weight),) if value else ()
    return Fitting(answer, style, pieces, answer.residual, already_on=staying)


def _less_what_is_on(fitting: Fitting) -> Fitting:
    """A trial weight may be just what is wanted, or the run with the correction be set aside."""
    answer, job = fitting.answer, fitting.answer.job
    as_good = all(abs(rest.value) <= rest.uncertainty for rest in answer.add_now.values())
    if is_unmeasured(job) and (job.confirmed_anew or (as_good and job.on_rotor)):
        staying, wanted = job.on_rotor, joined()
    else:
        changes = changes_between(job, job.on_rotor, fitting.weights)
        staying, wanted = changes.after("leave"), changes.after("fit", "drill")
    pieces = {
        name: tuple(piece for piece in planned if piece.weight in wanted.get(name, ()))
        for name, planned in fitting.pieces.items()
    }
    if pieces == fitting.pieces and job.effect(staying) == job.effect(fitting.staying_on):
        return fitting
    rest = replace(fitting, pieces=pieces, already_on=staying)
    return replace(rest, residual=_predicted(rest))


def _predicted(fitting: Fitting) -> dict[str, Estimate]:
    answer, job, frame = fitting.answer, fitting.answer.job, convention(fitting.answer.job)
    on, solution = job.effect(fitting.weights), answer.solution
    excess = {name: frame.weight(on[name] - w.value) for name, w in answer.corrections.items()}

    def left(sensor: str, ideal: Estimate) -> Estimate:
        row = solution.influence[sensor]
        value = ideal.value + sum(row[name].value * more for name, more in excess.items())
        radii = (row[name].uncertainty * abs(more) for name, more in excess.items())
        return Estimate(frame.reading(value), math.hypot(ideal.uncertainty, *radii))

    return {sensor: left(sensor, ideal) for sensor, ideal in solution.residual.items()}


def _no_holes(plane: Plane) -> RotorbalError:
    return RotorbalError(
        Message(
            "Plane {name} has no holes or blades. Give their number with {holes}, "
            "or as `holes` under [plane.{name}] in the job.",
            name=plane.name,
        )
    )


def _from_stock(answer: Answer) -> Fitting:
    job, frame, staying = answer.job, convention(answer.job), answer.staying_on
    if not job.stock:
        raise RotorbalError(
            Message(
                "No stock weights are known. List them with {stock}, or as `masses` under [stock]."
            )
        )
    if is_used_up(in_the_box := left_in_stock(job.stock, staying)):
        raise RotorbalError(
            Message("Every stock weight is on the rotor already. List more with {stock}.")
        )
    holes = {}
    for plane in job.planes:
        if plane.name in answer.solution.goal.dropped:
            continue
        if not plane.holes_deg:
            raise _no_holes(plane)
        taken = map(plane.hole_of, staying.get(plane.name, ()))
        holes[plane.name] = balance.Holes(
            [balance.angle_deg(frame.weight(balance.polar(1, deg))) for deg in plane.holes_deg],
            blocked=plane.blocked | set(filter(None, taken)),
            max_weights=job.stock.max_count,
        )
    on_top = {name: replace(w, value=frame.weight(w.value)) for name, w in answer.to_fit.items()}
    fit = balance.fit_stock(
        replace(answer.solution, add_now=on_top),
        holes,
        in_the_box,
        max_total=job.stock.max_total,
        on_top=True,
    )
    pieces = {
        name: tuple(
            Piece(Weight(frame.weight(part.weight)), part.position)
            for part in fit.placements.get(name, ())
        )
        for name in job.plane_names
    }
    residual = {
        sensor: Estimate(frame.reading(left.value), left.uncertainty)
        for sensor, left in fit.residual.items()
    }
    return Fitting(answer, "stock", pieces, residual, fit.optimal)
