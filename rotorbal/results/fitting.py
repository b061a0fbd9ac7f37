"""An answer as pieces that a person can fit, and in words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import balance
from balance import Estimate
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Style, Weight, Weights, drilled, joined
from rotorbal.results import reach, sliding
from rotorbal.results.answer import Answer
from rotorbal.results.changes import (
    Changes,
    changes_between,
    describe_angle,
    describe_undoing,
    describe_weight,
    estimate_json,
    weight_json,
)
from rotorbal.results.drilling import describe_hole
from rotorbal.results.history import is_unmeasured
from rotorbal.results.stock import is_used_up, left_in_stock
from rotorbal.text.figures import amount, angle_of, figure

# A change of weights that moves the vibration by less than this share of what was found is not
# worth another run.
WORTH_A_CHANGE = 0.05


@dataclass(frozen=True)
class Piece:
    """One thing to do in a plane, with the hole that it goes in where the plane has holes."""

    weight: Weight
    hole: int | None = None
    slides: bool = False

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
        if self.slides:  # its mass is a given one
            return self.weight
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
    """What is on the rotor and stays, where that is other than the answer's `staying_on`."""
    reachable: Answer | None = None
    """The job solved again for what the pieces can make, on lines and within limits on mass."""
    radii_mm: Mapping[str, float] = field(default_factory=dict)
    """By plane: the pieces' radius, where that is not the plane's own."""
    held_back: tuple[str, ...] = ()
    """The planes that would take more, were it not for their `max_mass`."""

    @property
    def aim(self) -> Answer:
        """The answer that the pieces carry out."""
        return self.reachable or self.answer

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
        """By plane: the one weight that `pieces` stand for, at their radius, with its circle."""
        exact = {}
        for name, weight in self.aim.on_top_of(self.staying_on).items():
            lever = reach.lever(self.answer.job.plane(name), self.radii_mm.get(name))
            exact[name] = Estimate(weight.value / lever, weight.uncertainty / lever)
        return exact

    def uncertainty_text(self, plane: str) -> str:
        """Return the uncertainty of what a plane gets: "±0.4 g, ±8°", or on a line a mass."""
        on_line = plane in reach.lines_of(self.answer)
        return describe_uncertainty(self.exact[plane], self.answer.job.mass_unit, on_line=on_line)

    @cached_property
    def left_over(self) -> Mapping[str, reach.LeftOver]:
        """By plane on one line: what its weights cannot reach, where the readings show that."""
        return reach.left_over(self.answer, self.staying_on)

    @property
    def remarks(self) -> list[str]:
        """What keeps the pieces from removing all that weights could, in whole sentences."""
        return [*_line_remarks(self), *_limit_remarks(self)]

    @cached_property
    def exhausted(self) -> str:
        """Why a line or a limit on mass leaves nothing that is worth another run, if it does."""
        answer, job = self.aim, self.answer.job
        if self.style == "slide":
            is_set = answer.checked and not is_unmeasured(job) and not self.changes.any_work
            return "The sliding weights are where they belong, to the nearest degree." * is_set
        if not (self.held_back or reach.lines_of(answer)):
            return ""
        now = job.active_runs[-1].weights if answer.checked else drilled(job.on_rotor)
        needed, on, wanted = answer.on_top_of(now), job.effect(now), job.effect(self.weights)
        steps = {n: wanted[n] - on[n] if self.held_back else w.value for n, w in needed.items()}
        turn = convention(job).weight
        change = {
            sensor: sum((effect.value * turn(steps[name]) for name, effect in row.items()), 0j)
            for sensor, row in answer.solution.influence.items()
        }
        unresolved = answer.checked and all(abs(steps[n]) <= needed[n].uncertainty for n in steps)
        slight = unresolved or reach.share_of_as_found(answer, change) <= WORTH_A_CHANGE
        overloaded = self.held_back and self.changes.after("take-off") and answer.checked
        if overloaded or not slight:
            return ""
        where = "within the limit on mass" if self.held_back else f"on {_the_line(answer)}"
        return " ".join([f"Nothing more is to be gained {where}.", *self.remarks])

    @property
    def changes(self) -> Changes:
        """All the handiwork, weight by weight."""
        job = self.answer.job
        return changes_between(job, job.on_rotor, self.weights, exactly=True)

    @property
    def preparation(self) -> str:
        """What to do about the weights that are on now."""
        job, changes = self.answer.job, self.changes
        if self.style == "slide":
            moved = sliding.moves(job, changes).values()
            changes = Changes(tuple(c for n, c in enumerate(changes) if n not in moved))
            return f"{describe_undoing(job, changes)} {sliding.AS_FOUND}".strip()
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

        def instruction(name: str, pieces: tuple[Piece, ...]) -> str:
            holes = (describe_hole(job, job.plane(name), p.as_told) for p in pieces)
            words = f"{describe_pieces(job, name, pieces)}, {job.direction}."
            return " ".join([words, *holes]).strip() if self.style == "remove" else words

        return {
            name: instruction(name, pieces) if pieces else "add nothing."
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
            "exact": {name: estimate_json(weight) for name, weight in self.exact.items()},
            "left_over": {name: left.to_json() for name, left in self.left_over.items()},
            "held_back": list(self.held_back),
            "remarks": self.remarks,
        }


def _the_line(answer: Answer) -> str:
    words = {answer.job.plane(name).hole_word for name in reach.lines_of(answer)}
    return f"the line of the {'blades' if words == {'blade'} else 'holes'}"


def _line_remarks(fitting: Fitting) -> Iterator[str]:
    answer, job = fitting.answer, fitting.answer.job
    shown = {n: left for n, left in fitting.left_over.items() if left.weight.magnitude_range[0]}
    for name, left in shown.items():
        value, radius_mm = left.weight.value, job.plane(name).radius_mm
        words = describe_weight(job, Weight(value))
        if not left.side_known:
            words += f" or at {describe_angle(job, angle_of(-value))}"
        yield (
            f"Plane {name} takes weights on one line only: {words} is left for the hub "
            f"(±{amount(left.weight.uncertainty, job.mass_unit, 2)}). That is at the plane's radius"
            f"{f' of {job.measures.length.text(radius_mm)}' if radius_mm else ''}; at half the "
            "radius it takes twice the mass."
        )
        if not left.side_known:
            yield "Without phase, only a run with a weight off the line shows on which side."
    goal = answer.solution.goal
    if shown and len(job.planes) - len(goal.dropped) > 1 and not fitting.held_back:
        yield (
            "The weights given make up for that as far as they can, and change if it is fitted: "
            "list it in a run, and solve again."
        )
    if answer.solution.background and reach.is_along_lines(answer) and len(job.planes) == 1:
        yield (
            f"Overall levels cannot tell unbalance across {_the_line(answer)} from other "
            "vibration. Only runs with a weight off that line would show it."
        )


def _limit_remarks(fitting: Fitting) -> Iterator[str]:
    goal, unit = fitting.answer.solution.goal, fitting.answer.job.mass_unit
    for name in fitting.held_back:
        verb = "lose" if fitting.style == "remove" else "carry"
        yield (
            f"Plane {name} may {verb} {goal.max_mass[name]:g} {unit} in all, and that limit holds "
            "the correction back. The same mass does more at a larger radius."
        )
    if goal.max_residual and not fitting.aim.solution.goal.max_residual:
        yield "No weights that can be fitted keep to the limit on residual; these leave the least."


def describe_pieces(job: Job, plane: str, pieces: tuple[Piece, ...]) -> str:
    if job.sliding and pieces[0].slides:
        places = " and ".join(describe_angle(job, piece.angle_deg) for piece in pieces)
        return f"slide the weights of {job.sliding.mass:g} {job.mass_unit} to {places}"
    parts = [describe_weight(job, p.weight, verb=False, hole=p.hole, plane=plane) for p in pieces]
    return f"{'remove' if pieces[0].weight.removed else 'add'} {' and '.join(parts)}"


def describe_uncertainty(weight: Estimate, unit: str, *, on_line: bool = False) -> str:
    """Return a weight's 95 % circle as a mass and, unless it is `on_line`, an angle.

    >>> describe_uncertainty(Estimate(2 + 0j, 1.0), "g")
    '±1.0 g, ±30°'
    """
    mass = f"±{figure(weight.uncertainty, 2)} {unit}"
    if weight.uncertainty >= abs(weight.value):
        return f"{mass}, more than the weight itself"
    if on_line:
        return mass
    angle_deg = math.degrees(math.asin(weight.uncertainty / abs(weight.value)))
    return f"{mass}, ±{angle_deg:.{0 if angle_deg >= 1 else 1}f}°"
