"""An answer as pieces that a person can fit, and in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import balance
from balance import Estimate
from rotorbal.job.model import Job, Style, Weight, Weights, drilled, joined
from rotorbal.results.answer import Answer
from rotorbal.results.changes import (
    Changes,
    changes_between,
    describe_undoing,
    describe_weight,
    weight_json,
)
from rotorbal.results.stock import is_used_up, left_in_stock
from rotorbal.text.notation import angle_of, figure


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
            and is_used_up(left_in_stock(job.stock, self.answer.staying_on))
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


def other_way(fitting: Fitting) -> tuple[bool, dict[str, complex]] | None:
    """Return whether the other way leaves all weights on or takes all off, and what it adds."""
    answer, job = fitting.answer, fitting.answer.job
    if fitting.changes.after("take-off", "refill"):
        return True, {name: weight.value for name, weight in answer.add_now.items()}
    staying = drilled(job.on_rotor)
    if job.on_rotor == staying:
        return None
    return False, {name: weight.value for name, weight in answer.on_top_of(staying).items()}


def describe_pieces(job: Job, pieces: tuple[Piece, ...]) -> str:
    parts = [describe_weight(job, piece.weight, verb=False, hole=piece.hole) for piece in pieces]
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
