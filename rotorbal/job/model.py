"""A job as its file states it: in the job's own units, phase convention and angle convention."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from rotorbal.acquisition.setup import Setup
from rotorbal.errors import RotorbalError
from rotorbal.notices import Notice
from rotorbal.text.names import match
from rotorbal.text.notation import angle_of

FORMAT = 1
# A weight this near a hole's angle is taken to be in it.
_IN_HOLE_DEG = 0.5


@dataclass(frozen=True)
class Weight:
    """A mass at an angle. Without a radius of its own it sits at the plane's."""

    value: complex
    radius_mm: float | None = None
    removed: bool = False


@dataclass(frozen=True)
class Plane:
    """A place for weights. `holes_deg` are its holes or blades, numbered from 1 in that order."""

    name: str
    radius_mm: float | None = None
    z_mm: float | None = None
    holes_deg: tuple[float, ...] = ()
    blocked: frozenset[int] = frozenset()
    max_mass: float | None = None

    @property
    def free_holes(self) -> dict[int, float]:
        numbered = enumerate(self.holes_deg, start=1)
        return {number: angle for number, angle in numbered if number not in self.blocked}

    def hole_of(self, weight: Weight) -> int | None:
        """Return the number of the hole that a weight is in, if it is in one."""
        if weight.removed or weight.radius_mm not in (None, self.radius_mm):
            return None
        apart = (abs((angle_of(weight.value) - deg + 180) % 360 - 180) for deg in self.holes_deg)
        return next((n for n, deg in enumerate(apart, start=1) if deg < _IN_HOLE_DEG), None)

    def effect(self, weight: Weight) -> complex:
        """Return the mass added at this plane's radius that acts as `weight` does."""
        value = -weight.value if weight.removed else weight.value
        if weight.radius_mm is None:
            return value
        if self.radius_mm is None:
            raise RotorbalError(
                f"A weight has a radius, but plane {self.name} has none to compare it with. "
                f"Set radius_mm under [plane.{self.name}] in the job, or leave the radius out."
            )
        return value * weight.radius_mm / self.radius_mm


@dataclass(frozen=True)
class Machine:
    """What is known of the machine. `size` and `support` choose the ISO 20816-3 zones.

    `repeatability_percent` is how far a reading differs from one start to the next (95 %).
    """

    rotor_mass_kg: float | None = None
    service_rpm: float | None = None
    grade: float | None = None
    centre_z_mm: float | None = None
    repeatability_percent: float | None = None
    size: Literal["medium", "large"] | None = None
    support: Literal["rigid", "flexible"] | None = None


@dataclass(frozen=True)
class Stock:
    """The weights that the user owns, and the most pieces to fit in one plane and in all."""

    masses: Mapping[float, int | None]
    """How many there are of each mass; None is plenty."""
    max_count: int = 3
    max_total: int | None = None


@dataclass(frozen=True, kw_only=True)
class Method:
    """How to solve. `weighting` is "uncertainty", or a weight for each sensor."""

    method: Literal["least-squares", "min-max"] = "least-squares"
    weighting: Literal["uncertainty"] | Mapping[str, float] | None = None
    max_mass: float | None = None
    max_residual: Mapping[str, float] = field(default_factory=dict)
    drop: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Run:
    """Every weight on the rotor at one time, and what was read. A float has no phase.

    `velocity_rms` is the overall level in mm/s over 10–1000 Hz; `capture` is a path from the
    job's folder.
    """

    number: int
    readings: Mapping[str, complex | float]
    weights: Mapping[str, tuple[Weight, ...]] = field(default_factory=dict)
    rpm: float | None = None
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    velocity_rms: Mapping[str, float] = field(default_factory=dict)
    time: datetime | None = None
    note: str = ""
    capture: str | None = None
    settings: Setup | None = None
    warnings: tuple[Notice, ...] = ()
    simulated: bool = False
    set_aside: bool = False


@dataclass(frozen=True, kw_only=True)
class Job:
    """One rotor's balancing job.

    `rotation` is as the user sees the planes, and serves drawings only. `unit_stated` is false
    while `vibration_unit` is merely the default, so that a first capture may bring its own.
    """

    planes: tuple[Plane, ...]
    sensors: tuple[str, ...]
    name: str = ""
    notes: str = ""
    mass_unit: str = "g"
    vibration_unit: str = "mm/s"
    unit_stated: bool = False
    phase: Literal["lag", "lead"] = "lag"
    angles: Literal["against-rotation", "with-rotation"] = "against-rotation"
    rotation: Literal["clockwise", "anticlockwise"] | None = None
    machine: Machine = Machine()
    stock: Stock | None = None
    method: Method = field(default_factory=Method)
    setup: Setup = field(default_factory=Setup)
    influence: Mapping[str, Mapping[str, complex]] = field(default_factory=dict)
    influence_uncertainty: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    influence_rpm: Mapping[str, float] = field(default_factory=dict)
    runout: Mapping[str, complex] = field(default_factory=dict)
    runs: tuple[Run, ...] = ()

    @property
    def plane_names(self) -> tuple[str, ...]:
        return tuple(plane.name for plane in self.planes)

    @property
    def active_runs(self) -> tuple[Run, ...]:
        return tuple(run for run in self.runs if not run.set_aside)

    @property
    def has_readings(self) -> bool:
        """Whether anything is stored that a change of units or conventions would falsify."""
        return bool(self.runs or self.influence or self.runout)

    @property
    def direction(self) -> str:
        """How weight angles count, in words."""
        return f"counted {self.angles.replace('-', ' ')} from the zero mark"

    @property
    def amplitude_unit(self) -> str:
        """The vibration unit, with the detector where that is not peak."""
        detector = self.setup.detector or "peak"
        return self.vibration_unit + ("" if detector == "peak" else f" {detector}")

    def plane(self, typed: str) -> Plane:
        return self.planes[self.plane_names.index(match(typed, self.plane_names, "plane"))]

    def sensor(self, typed: str) -> str:
        return match(typed, self.sensors, "sensor")

    def run(self, number: int) -> Run:
        if not 1 <= number <= len(self.runs):
            raise RotorbalError(
                f"There is no run {number}: the job has {len(self.runs)}. "
                "List them with `rotorbal runs JOB`."
            )
        return self.runs[number - 1]

    def effects(self, weights: Mapping[str, tuple[Weight, ...]]) -> dict[str, complex]:
        """Return each plane's weights as one, at the plane's radius."""
        return {
            name: sum(map(self.plane(name).effect, pieces), 0j) for name, pieces in weights.items()
        }
