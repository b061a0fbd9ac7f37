"""Turn an answer into pieces that a person can fit, and into words."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import balance
from balance import Estimate
from rotorbal.errors import RotorbalError, place
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Plane, Stock, Style, Weight, Weights, drilled, joined
from rotorbal.messages import Message
from rotorbal.results.answer import Answer
from rotorbal.results.changes import (
    Changes,
    changes_between,
    describe_undoing,
    describe_weight,
    weight_json,
)
from rotorbal.text.notation import angle_of, figure

# A part this small is less than the rounding of the other part.
_CRUMB_SHARE = 0.002
# A weight within this share of a stock mass is taken to be one of that stock.
_FROM_STOCK = 0.005
_ON_HOLES: tuple[Style, ...] = ("stock", "split")


@dataclass(frozen=True)
class Piece:
    """One thing to do in a plane, with the hole that it goes in where the plane has holes."""

    weight: Weight
    hole: int | None = None

    @property
    def mass(self) -> float:
        """In the job's mass unit."""
        return abs(self.weight.value)

    @property
    def angle_deg(self) -> float:
        """From 0 to 360, counted as the job counts."""
        return angle_of(self.weight.value)

    @property
    def as_told(self) -> Weight:
        """The weight to the digits of its instruction, which is what the user will fit."""
        angle_deg = self.angle_deg if self.hole else round(self.angle_deg)
        return replace(self.weight, value=balance.polar(float(figure(self.mass)), angle_deg))


@dataclass(frozen=True)
class Fitting:
    """One way to carry out an answer, from the rotor as it is now.

    Masses, angles and vibration are in the job's units and conventions.
    """

    answer: Answer
    style: Style
    pieces: Mapping[str, tuple[Piece, ...]]
    """By plane: what is still to be fitted or drilled."""
    residual: Mapping[str, Estimate]
    """By sensor: the vibration predicted with these very pieces on."""
    best: bool = True
    """False where the search among stock weights was cut short."""
    already_on: Weights | None = None
    """What is on the rotor and stays, where that is more than the answer's `staying_on`."""

    @property
    def staying_on(self) -> Weights:
        """By plane: the weights that are on the rotor now, and stay."""
        return self.answer.staying_on if self.already_on is None else self.already_on

    @property
    def weights(self) -> dict[str, tuple[Weight, ...]]:
        """Every weight on the rotor afterwards: what the check run lists."""
        new = {name: tuple(p.weight for p in pieces) for name, pieces in self.pieces.items()}
        weights = joined(self.staying_on, new)
        return {name: weights[name] for name in self.pieces if name in weights}

    @property
    def exact(self) -> Mapping[str, Estimate]:
        """By plane: the one weight that `pieces` stand for, with its uncertainty."""
        return self.answer.on_top_of(self.staying_on)

    @property
    def changes(self) -> Changes:
        """All the handiwork, weight by weight."""
        job = self.answer.job
        return changes_between(job, job.on_rotor, self.weights, exactly=True)

    @property
    def preparation(self) -> str:
        """What to do about the weights that are on now."""
        job, changes = self.answer.job, self.changes
        last, off = job.active_runs[-1], changes.after("take-off")
        as_last_run = job.effect(job.on_rotor) == job.effect(last.weights)
        added_stay = self.staying_on != drilled(self.staying_on)
        words = [describe_undoing(job, changes)]
        if self.answer.checked and as_last_run and not off:
            words = [f"Leave the weights of run {last.number} on."]
        elif added_stay:
            words.append(f"Leave the {'other ' * bool(off)}weights that are on.")
        else:
            if off and as_last_run and not self.answer.checked:
                words = [
                    f"Take the trial weight{'s' * (sum(map(len, off.values())) > 1)} off first."
                ]
            if self.staying_on:
                words.append("This is in addition to the material already removed.")
        if (
            job.stock
            and any(self.pieces.values())
            and self.style != "stock"
            and _is_used_up(_in_the_box(job.stock, self.answer.staying_on))
        ):
            words.append("Every stock weight is on the rotor, so these masses must be made.")
        return " ".join(filter(None, words))

    @property
    def instructions(self) -> dict[str, str]:
        """By plane: a whole instruction, such as "add 2.95 g at 50°, counted against …"."""
        job = self.answer.job
        return {
            name: f"{describe_pieces(job, pieces)}, {job.direction}." if pieces else "add nothing."
            for name, pieces in self.pieces.items()
        }

    def to_json(self) -> dict[str, Any]:
        """Return what `rotorbal solve --json` prints as `fitting`."""
        return {
            "style": self.style,
            "preparation": self.preparation,
            "instructions": self.instructions,
            "pieces": {
                name: [weight_json(piece.weight) | {"hole": piece.hole} for piece in pieces]
                for name, pieces in self.pieces.items()
            },
            "changes": self.changes.to_json(),
            "residual": {sensor: abs(left.value) for sensor, left in self.residual.items()},
            "best": self.best,
        }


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


def _is_too_heavy(fitting: Fitting) -> bool:
    """The two parts of a split weigh more than the whole, which may be all that is allowed."""
    limits = fitting.answer.solution.goal.max_mass
    return fitting.style == "split" and any(
        sum(piece.mass for piece in fitting.pieces[name]) > (1 + _CRUMB_SHARE) * most
        for name, most in limits.items()
    )


def other_way(fitting: Fitting) -> tuple[bool, dict[str, complex]] | None:
    """Return whether the other way leaves all weights on or takes all off, and what it adds."""
    answer, job = fitting.answer, fitting.answer.job
    if fitting.changes.after("take-off", "refill"):
        return True, {name: weight.value for name, weight in answer.add_now.items()}
    staying = drilled(job.on_rotor)
    if job.on_rotor == staying:
        return None
    return False, {name: weight.value for name, weight in answer.on_top_of(staying).items()}


def possible_styles(job: Job) -> list[Style]:
    """Return the ways to fit that the planes allow. Stock weights also need a list of them."""
    holed = [bool(plane.holes_deg) for plane in job.planes]
    possible: dict[Style, bool] = {"add": True, "remove": True, "split": any(holed)}
    possible["stock"] = all(holed)
    return [style for style, allowed in possible.items() if allowed]


def is_unmeasured(job: Job) -> bool:
    """Tell whether the rotor carries other weights than in the last run that counts."""
    last = job.active_runs[-1].weights if job.active_runs else {}
    return job.effect(job.on_rotor) != job.effect(last)


def describe_pieces(job: Job, pieces: tuple[Piece, ...]) -> str:
    parts = [
        describe_weight(job, piece.weight, verb=False)
        + (f" (hole {piece.hole})" if piece.hole else "")
        for piece in pieces
    ]
    return f"{'remove' if pieces[0].weight.removed else 'add'} {' and '.join(parts)}"


def describe_uncertainty(weight: Estimate, unit: str) -> str:
    """Return a weight's 95 % circle as a mass and an angle.

    >>> describe_uncertainty(Estimate(2 + 0j, 1.0), "g")
    '±1.0 g, ±30°'
    """
    mass = f"±{figure(weight.uncertainty, 2)} {unit}"
    if weight.uncertainty >= abs(weight.value):
        return f"{mass}, more than the weight itself"
    angle_deg = math.degrees(math.asin(weight.uncertainty / abs(weight.value)))
    return f"{mass}, ±{angle_deg:.{0 if angle_deg >= 1 else 1}f}°"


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
    if _is_used_up(in_the_box := _in_the_box(job.stock, staying)):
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


def _in_the_box(stock: Stock, staying: Weights) -> dict[float, int | None]:
    """Return how many of each stock mass are not on the rotor."""
    used = [abs(w.value) for pieces in staying.values() for w in pieces if not w.removed]
    return {
        mass: count
        and max(0, count - sum(math.isclose(m, mass, rel_tol=_FROM_STOCK) for m in used))
        for mass, count in stock.masses.items()
    }


def _is_used_up(in_the_box: Mapping[float, int | None]) -> bool:
    return all(count == 0 for count in in_the_box.values())
