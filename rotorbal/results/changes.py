"""The handiwork that leads from the weights that are on a rotor to those that are wanted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from balance import Estimate
from rotorbal.job.model import Job, Plane, Run, RunSweep, Weight, Weights, joined
from rotorbal.results.history import channels_of
from rotorbal.text.figures import amount, angle_of, angle_text

Action = Literal["take-off", "refill", "leave", "fit", "drill"]

# Instructions give three digits and whole degrees, which is this share of a weight at worst.
_AS_TOLD = 0.011


@dataclass(frozen=True)
class Change:
    """One thing to do with one weight, and the hole that it is in, if it is in one."""

    action: Action
    plane: str
    weight: Weight
    hole: int | None


@dataclass(frozen=True)
class Changes:
    """Plane by plane: what comes off, then what stays and what goes on."""

    all: tuple[Change, ...]

    def __iter__(self) -> Iterator[Change]:
        return iter(self.all)

    @property
    def any_work(self) -> bool:
        return any(change.action != "leave" for change in self)

    def after(self, *actions: Action) -> Weights:
        """Return the weights that these actions concern."""
        return joined(*({c.plane: (c.weight,)} for c in self if c.action in actions))

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {"action": c.action, "plane": c.plane, "hole": c.hole} | weight_json(c.weight)
            for c in self
        ]


def changes_between(job: Job, on: Weights, wanted: Weights, *, exactly: bool = False) -> Changes:
    """A weight stays if it is a wanted one: `exactly`, or but for the rounding of instructions."""
    changes: list[Change] = []
    for plane in job.planes:
        going = list(on.get(plane.name, ()))
        coming: list[tuple[Action, Weight]] = []
        for weight in wanted.get(plane.name, ()):
            if same := [old for old in going if _alike(job, plane, old, weight, exactly=exactly)]:
                going.remove(same[0])
                coming.append(("leave", same[0]))
            else:
                coming.append(("drill" if weight.removed else "fit", weight))
        undone: list[tuple[Action, Weight]] = [
            ("refill" if weight.removed else "take-off", weight) for weight in going
        ]
        changes += [Change(do, plane.name, w, plane.hole_of(w)) for do, w in undone + coming]
    return Changes(tuple(changes))


def _alike(job: Job, plane: Plane, old: Weight, new: Weight, *, exactly: bool) -> bool:
    if old.removed != new.removed or len({w.radius_mm or plane.radius_mm for w in (old, new)}) > 1:
        return False
    if exactly:
        return job.effect({plane.name: (old,)}) == job.effect({plane.name: (new,)})
    return abs(old.value - new.value) <= _AS_TOLD * abs(new.value)


def weight_json(weight: Weight) -> dict[str, Any]:
    return {
        "mass": abs(weight.value),
        "angle_deg": angle_of(weight.value),
        "radius_mm": weight.radius_mm,
        "remove": weight.removed,
    }


def estimate_json(weight: Estimate) -> dict[str, Any]:
    return {
        "mass": abs(weight.value),
        "angle_deg": angle_of(weight.value),
        "uncertainty": weight.uncertainty,
    }


def weights_json(weights: Weights) -> dict[str, Any]:
    return {plane: list(map(weight_json, pieces)) for plane, pieces in weights.items()}


def sweep_ends(sweep: RunSweep) -> tuple[float, float]:
    """Return the speeds at which a sweep began and ended."""
    low, high = sweep.rpm[0], sweep.rpm[-1]
    return (low, high) if sweep.direction == "up" else (high, low)


def inputs_of(run: Run) -> dict[str, str]:
    """Return the column or input that each sensor of a measured run was read from."""
    channels = channels_of(run)
    return (
        dict(zip(run.readings, channels, strict=True)) if len(channels) == len(run.readings) else {}
    )


def tacho_of(run: Run) -> str | None:
    """Return the column or input that served as a run's tacho."""
    return run.settings.tacho if run.settings and run.settings.has_tacho else None


def describe_origin(job: Job, run: Run) -> str:
    """Return "trial.csv: A on x, B on y, tacho on z", or "typed"."""
    if not run.is_measured:
        return "typed"
    device = run.signature.device if run.signature else None
    source = run.file or device or (run.capture or "measured").rpartition("/")[2]
    wiring = [*inputs_of(run).items(), ("tacho", tacho_of(run))]
    each = [
        f"{what} on {'channel ' * channel.isdecimal()}{channel}"
        for what, channel in wiring
        if channel
    ]
    return f"{source}: {', '.join(each)}{'' if tacho_of(run) else ', no tacho'}" if each else source


def describe_angle(job: Job, angle_deg: float) -> str:
    """Return a weight's angle or a phase as "135°", or "135° (4:30)" if the job shows the clock."""
    return angle_text(angle_deg, clock=job.clock)


def describe_weight(
    job: Job, weight: Weight, *, verb: bool = True, hole: int | None = None, plane: str = ""
) -> str:
    """Return "2.5 g at 0°", with its `hole` or blade in `plane`. The caller says the direction."""
    angle = describe_angle(job, angle_of(weight.value))
    text = f"{amount(abs(weight.value), job.mass_unit)} at {angle}"
    text += (
        f" on a radius of {job.measures.length.text(weight.radius_mm)}" if weight.radius_mm else ""
    )
    text += " removed" if weight.removed and verb else ""
    if hole:
        planes = [job.plane(plane)] if plane else [p for p in job.planes if p.holes_deg]
        word = "blade" if {p.hole_word for p in planes} == {"blade"} else "hole"
        return f"{text[:-1]}, {word} {hole})" if text.endswith(")") else f"{text} ({word} {hole})"
    return text


def describe_planes(job: Job, weights: Weights, *, holes: bool = False) -> list[str]:
    """Return a line for each plane that has weights, with the numbers of their `holes`."""

    def words(name: str, weight: Weight) -> str:
        hole = job.plane(name).hole_of(weight) if holes else None
        return describe_weight(job, weight, hole=hole, plane=name)

    return [
        f"{name}: {' + '.join(words(name, weight) for weight in pieces)}"
        for name, pieces in weights.items()
    ]


def describe_weights(job: Job, weights: Weights) -> str:
    """Return all the weights of a run in words, or "none"."""
    return "; ".join(describe_planes(job, weights)) or "none"


def describe_undoing(job: Job, changes: Changes) -> str:
    """Say what must be undone before anything is fitted, or nothing."""
    off = changes.after("take-off")
    filling = {
        name: tuple(replace(weight, removed=False) for weight in pieces)
        for name, pieces in changes.after("refill").items()
    }
    words = [f"First take off {describe_weights(job, off)}."] if off else []
    if filling:
        words.append(
            f"Put back for good the mass that was removed: {describe_weights(job, filling)}."
        )
    return " ".join(words)
