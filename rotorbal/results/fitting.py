"""Turn an answer into pieces that a person can fit, and into words."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import balance
from balance import Estimate
from rotorbal.errors import RotorbalError, place
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Plane, Weight
from rotorbal.results.answer import Answer
from rotorbal.text.notation import amount, angle_of, angle_text, figure

Style = Literal["add", "remove", "split", "stock"]

# A part this small is less than the rounding of the other part.
_CRUMB_SHARE = 0.002


@dataclass(frozen=True)
class Piece:
    """One thing to do in a plane, with the hole that it goes in where the plane has holes."""

    weight: Weight
    hole: int | None = None

    @property
    def mass(self) -> float:
        return abs(self.weight.value)

    @property
    def angle_deg(self) -> float:
        return angle_of(self.weight.value)


@dataclass(frozen=True)
class Fitting:
    """One way to carry out an answer, in the job's units and conventions."""

    answer: Answer
    style: Style
    pieces: Mapping[str, tuple[Piece, ...]]
    residual: Mapping[str, Estimate]
    """By sensor: the vibration predicted with these very pieces on."""
    best: bool = True
    """False where the search among stock weights was cut short."""

    @property
    def weights(self) -> dict[str, tuple[Weight, ...]]:
        """Every weight on the rotor afterwards: what the check run lists."""
        staying = self.answer.staying_on
        weights = {
            name: (*staying.get(name, ()), *(piece.weight for piece in pieces))
            for name, pieces in self.pieces.items()
        }
        return {name: pieces for name, pieces in weights.items() if pieces}

    @property
    def preparation(self) -> str:
        """What to do about the weights that are on now."""
        last = self.answer.job.active_runs[-1]
        count = sum(map(len, last.weights.values()))
        if self.answer.checked:
            return f"Leave the weights of run {last.number} on."
        return f"Take the trial weight{'s' if count > 1 else ''} off first." if count else ""

    @property
    def instructions(self) -> dict[str, str]:
        """By plane: a whole instruction, such as "add 2.95 g at 50°, counted against …"."""
        job = self.answer.job
        return {
            name: f"{describe_pieces(job, pieces)}, {job.direction}." if pieces else "add nothing."
            for name, pieces in self.pieces.items()
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "style": self.style,
            "preparation": self.preparation,
            "instructions": self.instructions,
            "pieces": {
                name: [
                    {
                        "mass": piece.mass,
                        "angle_deg": piece.angle_deg,
                        "hole": piece.hole,
                        "radius_mm": piece.weight.radius_mm,
                        "remove": piece.weight.removed,
                    }
                    for piece in pieces
                ]
                for name, pieces in self.pieces.items()
            },
            "residual": {sensor: abs(left.value) for sensor, left in self.residual.items()},
            "best": self.best,
        }


def plan_fitting(
    answer: Answer, style: Style = "add", *, radii_mm: Mapping[str, float] | None = None
) -> Fitting:
    """Say how to fit an answer: added, removed opposite, split onto holes, or from stock.

    `radii_mm` moves a plane's weight to another radius than the plane's own.
    """
    if style == "stock":
        if radii_mm:
            raise RotorbalError("Stock weights go in the planes' holes. Leave the radius out.")
        return _from_stock(answer)
    job, pieces = answer.job, {}
    if style == "split" and not any(plane.holes_deg for plane in job.planes):
        raise RotorbalError(_no_holes(job.planes[0]))
    for plane in job.planes:
        radius_mm = (radii_mm or {}).get(plane.name)
        with place(plane.name):
            value = answer.to_fit[plane.name].value / plane.effect(Weight(1 + 0j, radius_mm))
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
    return Fitting(answer, style, pieces, answer.residual)


def usual_fitting(answer: Answer) -> Fitting:
    """Return the fitting that suits what the job knows of holes and stock."""
    drilled = [bool(plane.holes_deg) for plane in answer.job.planes]
    if any(drilled):
        with suppress(balance.BalanceError):  # two blades in line cannot take every weight
            return plan_fitting(answer, "stock" if answer.job.stock and all(drilled) else "split")
    return plan_fitting(answer)


def describe_pieces(job: Job, pieces: tuple[Piece, ...]) -> str:
    parts = [
        describe_weight(job, piece.weight, verb=False)
        + (f" (hole {piece.hole})" if piece.hole else "")
        for piece in pieces
    ]
    return f"{'remove' if pieces[0].weight.removed else 'add'} {' and '.join(parts)}"


def describe_weight(job: Job, weight: Weight, *, verb: bool = True) -> str:
    """Return "2.5 g at 0°". The direction is the caller's to say."""
    text = f"{amount(abs(weight.value), job.mass_unit)} at {angle_text(angle_of(weight.value))}"
    radius = f" on a radius of {weight.radius_mm:g} mm" if weight.radius_mm else ""
    return text + radius + (" removed" if weight.removed and verb else "")


def describe_weights(job: Job, weights: Mapping[str, tuple[Weight, ...]]) -> str:
    """Return all the weights of a run in words, or "none"."""
    planes = (
        f"{name}: {' + '.join(describe_weight(job, weight) for weight in pieces)}"
        for name, pieces in weights.items()
    )
    return "; ".join(planes) or "none"


def describe_doubt(weight: Estimate, unit: str) -> str:
    """Return a weight's 95 % circle as a mass and an angle.

    >>> describe_doubt(Estimate(2 + 0j, 1.0), "g")
    '±1.0 g, ±30°'
    """
    mass = f"±{figure(weight.uncertainty, 2)} {unit}"
    if weight.uncertainty >= abs(weight.value):
        return f"{mass}, more than the weight itself"
    angle_deg = math.degrees(math.asin(weight.uncertainty / abs(weight.value)))
    return f"{mass}, ±{angle_deg:.{0 if angle_deg >= 1 else 1}f}°"


def _no_holes(plane: Plane) -> str:
    return (
        f"Plane {plane.name} has no holes or blades. Give their number with --holes, "
        f"or as `holes` under [plane.{plane.name}] in the job."
    )


def _from_stock(answer: Answer) -> Fitting:
    job, frame = answer.job, convention(answer.job)
    if not job.stock:
        raise RotorbalError(
            "No stock weights are known. List them with --stock, or as `masses` under [stock]."
        )
    holes = {}
    for plane in job.planes:
        if plane.name in answer.solution.goal.dropped:
            continue
        if not plane.holes_deg:
            raise RotorbalError(_no_holes(plane))
        taken = map(plane.hole_of, answer.staying_on.get(plane.name, ()))
        holes[plane.name] = balance.Holes(
            [balance.angle_deg(frame.weight(balance.polar(1, deg))) for deg in plane.holes_deg],
            blocked=plane.blocked | set(filter(None, taken)),
            max_weights=job.stock.max_count,
        )
    fit = balance.fit_stock(
        answer.solution,
        holes,
        job.stock.masses,
        max_total=job.stock.max_total,
        on_top=answer.checked,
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
