"""A job as its file states it: in the job's own units, phase convention and angle convention."""

import cmath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Literal

from balance import Estimate
from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.sources import SIM, kind_of
from rotorbal.errors import RotorbalError
from rotorbal.job.description import Drill, Machine, Method, ReportDetails, Sliding, Stock
from rotorbal.job.signature import Signature
from rotorbal.notices import Notice
from rotorbal.text.figures import angle_of
from rotorbal.text.measures import Measures, beside_masses, measures_for
from rotorbal.text.names import match
from rotorbal.text.units import is_motion

FORMAT = 1
# A weight this near a hole's angle is taken to be in it.
_IN_HOLE_DEG = 0.5
# A job file keeps seven digits, so two lists of the same weights agree far better than this.
_SAME_EFFECT = 1e-5

Style = Literal["add", "remove", "split", "stock", "slide"]


@dataclass(frozen=True)
class Weight:
    """mass·exp(i·angle), in the job's unit and direction, that was added or else `removed`.

    Without a radius of its own it sits at the plane's. With `clock` the file keeps its angle as
    on a clock, which is how it was typed. It also keeps a `doubtful_mass`, like 1.250.
    """

    value: complex
    radius_mm: float | None = None
    removed: bool = False
    clock: bool = field(default=False, compare=False)
    doubtful_mass: str = field(default="", compare=False, repr=False)


Weights = Mapping[str, tuple[Weight, ...]]


@dataclass(frozen=True, eq=False)
class Effect:
    """What a list of weights amounts to. Two are equal if the rotor cannot tell them apart.

    One is false if it leaves the rotor as found.
    """

    by_plane: Mapping[str, complex]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Effect)
            and self.by_plane.keys() == other.by_plane.keys()
            and all(self.same_in(name, other) for name in self.by_plane)
        )

    def same_in(self, plane: str, other: "Effect") -> bool:
        return cmath.isclose(self[plane], other[plane], rel_tol=_SAME_EFFECT)

    def __bool__(self) -> bool:
        return bool(self.by_plane)

    def __getitem__(self, plane: str) -> complex:
        return self.by_plane.get(plane, 0j)


@dataclass(frozen=True)
class Plane:
    """A place for weights. `holes_deg` are its holes or blades, numbered from 1 in that order."""

    name: str
    radius_mm: float | None = None
    z_mm: float | None = None
    holes_deg: tuple[float, ...] = ()
    blocked: frozenset[int] = frozenset()
    max_mass: float | None = None
    blades: bool = False
    """Whether the job calls its holes blades."""

    @property
    def hole_word(self) -> Literal["hole", "blade"]:
        """What to call a place for a weight. Just two, in line, are most likely blades."""
        first, second = self.holes_deg if len(self.holes_deg) == 2 else (0, 0)
        in_line = abs(abs(first - second) - 180) < _IN_HOLE_DEG
        return "blade" if self.blades or in_line else "hole"

    @property
    def free_holes(self) -> dict[int, float]:
        """The angle in degrees of each hole that is not blocked, by its number."""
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


@dataclass(frozen=True, kw_only=True)
class RunSweep:
    """A run's 1× against speed, by sensor: an entry for each of `rpm`, which rises."""

    direction: Literal["up", "down"]
    rpm: tuple[float, ...]
    readings: Mapping[str, tuple[complex, ...]]
    uncertainty: Mapping[str, tuple[float, ...]]


@dataclass(frozen=True, kw_only=True)
class Deletion:
    """When a run was deleted, and the units that its figures are in."""

    time: datetime | None = None
    mass_unit: str
    vibration_unit: str


@dataclass(frozen=True, kw_only=True)
class Run:
    """Every weight on the rotor at one time, and what was read. A float has no phase.

    `velocity_rms` is the overall level in mm/s over 10–1000 Hz; `capture` is a path from the
    job's folder. `radii_mm` are the planes' radii at the time: where one has changed since, that
    plane's weights carry the old radius as their own. `slopes` are dV/d(ln speed), as far as the
    speed's wander within the capture showed them. `file` is the name of the recording that it came
    from, and `accepted` the codes of warnings that the user has looked into and found harmless.
    """

    number: int
    readings: Mapping[str, complex | float]
    weights: Weights = field(default_factory=dict)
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
    radii_mm: Mapping[str, float] = field(default_factory=dict)
    signature: Signature | None = None
    repeats: int | None = None
    slopes: Mapping[str, Estimate] = field(default_factory=dict)
    sweep: RunSweep | None = None
    file: str | None = None
    accepted: tuple[str, ...] = ()
    digest: str | None = None
    """Of the recording's bytes, to know it again under any name."""
    deleted: Deletion | None = None
    """A deleted run's `number` is its place in the file, which never changes."""
    place: float | None = None
    """Between which numbers it stands, if it repeats a run that is deleted."""

    @property
    def is_measured(self) -> bool:
        """Whether its readings are our own meter's, and not typed."""
        return bool(self.settings or self.capture)

    def near(self, rpm: float | None) -> "Run":
        """Return a run that holds a sweep as it read nearest to `rpm`, and any other as it is."""
        if not (self.sweep and rpm):
            return self
        sweep = self.sweep
        band = min(range(len(sweep.rpm)), key=lambda index: abs(sweep.rpm[index] - rpm))
        return replace(
            self,
            rpm=sweep.rpm[band],
            readings={**self.readings, **{s: zs[band] for s, zs in sweep.readings.items()}},
            uncertainty={**self.uncertainty, **{s: u[band] for s, u in sweep.uncertainty.items()}},
        )


@dataclass(frozen=True)
class Confirmed:
    """Every weight that the user has said is on the rotor for the run to come.

    That run takes the place of run number `repeats`, if there is one.
    """

    weights: Weights
    repeats: int | None = None


@dataclass(frozen=True, kw_only=True)
class CoastDown:
    """A sweep of the speed. Its curves are read from `capture` with `settings`.

    `sweep` holds them in bands, by channel and in the meter's unit, if they have a phase.
    """

    capture: str
    settings: Setup
    sensors: tuple[str, ...] = ()
    critical_rpm: tuple[float, ...] = ()
    after_run: int = 0
    time: datetime | None = None
    sweep: RunSweep | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """One rotor's balancing job, as `load_job` returns it.

    Masses are in `mass_unit`, at angles that count as `angles` says; readings are in
    `vibration_unit`, with phases as `phase` says. `influence` is per unit mass at
    `influence_radius_mm`, or else at the plane's radius. `fit` is how the user carries answers out.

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
    machine: Machine = field(default_factory=Machine)
    stock: Stock | None = None
    method: Method = field(default_factory=Method)
    setup: Setup = field(default_factory=Setup)
    influence: Mapping[str, Mapping[str, complex]] = field(default_factory=dict)
    influence_uncertainty: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    influence_rpm: Mapping[str, float] = field(default_factory=dict)
    runout: Mapping[str, complex] = field(default_factory=dict)
    runs: tuple[Run, ...] = ()
    influence_radius_mm: Mapping[str, float] = field(default_factory=dict)
    fit: Style | None = None
    confirmed: Confirmed | None = None
    coast_downs: tuple[CoastDown, ...] = ()
    amplitudes: Literal["1x", "overall"] | None = None
    """What readings without phase are, if the user has said."""
    clock: bool = False
    """Whether angles are also shown as on a clock's face."""
    target: float | None = None
    """The 1× amplitude at which the job is done."""
    finished: bool = False
    """Whether the user has ended the job, and made no run since."""
    report: ReportDetails = field(default_factory=ReportDetails)
    phase_stated: bool = False
    """False while `phase` is merely the default: ask before a phase is typed."""
    deleted_runs: tuple[Run, ...] = ()
    """They count for nothing, and can be restored."""
    left_on: Run | None = None
    """The last run made, if it was dangerous and is deleted. That took none of its weights off."""
    influence_measured: bool = False
    """Whether `influence` stems from our own meter's phases, rather than from typed ones."""
    drill: Drill | None = None
    sliding: Sliding | None = None
    doubts: tuple[Notice, ...] = ()
    """Warnings about values outside the runs that could mean something else."""

    @cached_property
    def plane_names(self) -> tuple[str, ...]:
        """The planes' names, in the job's order."""
        return tuple(plane.name for plane in self.planes)

    @cached_property
    def active_runs(self) -> tuple[Run, ...]:
        """The runs that are not set aside. A repeat stands in the place of the run it repeats."""
        places: dict[int | None, float] = {}
        for run in self.runs:
            places[run.number] = run.place or places.get(run.repeats, run.number)
        active = (run for run in self.runs if not run.set_aside)
        return tuple(sorted(active, key=lambda run: places[run.number]))

    @property
    def is_real(self) -> bool:
        """Whether the job is known to be about a real machine."""
        if self.setup.source:
            return kind_of(self.setup.source) is not SIM
        return any(not run.simulated for run in self.active_runs)

    @property
    def on_rotor(self) -> Weights:
        """Every weight on the rotor now. Setting a run aside takes none of its weights off."""
        if self.confirmed:
            return self.confirmed.weights
        if self.left_on:
            return self.left_on.weights
        is_real = self.is_real  # and then no simulated run has touched it
        made = (run for run in reversed(self.runs) if not (run.simulated and is_real))
        return next((run.weights for run in made), {})

    @property
    def confirmed_anew(self) -> bool:
        """Whether weights were confirmed for a new run, rather than for a repeat."""
        return bool(self.confirmed and self.confirmed.weights and not self.confirmed.repeats)

    @property
    def has_readings(self) -> bool:
        """Whether anything is stored that a change of units or conventions would falsify."""
        return bool(self.runs or self.influence or self.runout)

    @property
    def phase_is_open(self) -> bool:
        """Whether the next typed phase is the first, in a job that never said lag or lead."""
        typed = (
            value for run in self.runs if not run.is_measured for value in run.readings.values()
        )
        return not (self.phase_stated or any(isinstance(value, complex) for value in typed))

    @property
    def unit_is_fixed(self) -> bool:
        """Whether a measurement must be read in `vibration_unit`, rather than bring its own."""
        is_left_over = self.deleted_runs and not is_motion(self.vibration_unit)  # such as FS
        return self.has_readings or (self.unit_stated and not is_left_over)

    @property
    def direction(self) -> str:
        """How weight angles count, in words."""
        return f"counted {self.angles.replace('-', ' ')} from the zero mark"

    @property
    def drawn_rotation(self) -> Literal["clockwise", "anticlockwise"]:
        """Where no view is stated, one is chosen: for a clock, that in which it reads right."""
        hours_against = self.clock and self.angles == "against-rotation"
        return self.rotation or ("anticlockwise" if hours_against else "clockwise")

    @property
    def amplitude_unit(self) -> str:
        """The vibration unit as it is shown, with the detector where that is not peak."""
        detector = self.setup.detector or "peak"
        return self.shown_unit(self.vibration_unit) + ("" if detector == "peak" else f" {detector}")

    @property
    def unit_legend(self) -> str:
        """A sentence that explains the vibration unit, where it is not shown as it was typed."""
        if self.shown_unit(self.vibration_unit) == self.vibration_unit:
            return ""
        return "gn is the acceleration of gravity, 9.81 m/s²; g is grams."

    @property
    def measures(self) -> Measures:
        """How lengths, rotor masses, forces and unbalances are shown and typed."""
        return measures_for(self.mass_unit, self.vibration_unit)

    def shown_unit(self, unit: str) -> str:
        """Return a unit of vibration so that it cannot be taken for this job's unit of mass."""
        return beside_masses(unit, self.mass_unit)

    def plane(self, typed: str) -> Plane:
        """Return the plane of this name, in any letter case, or raise `RotorbalError`."""
        return self._planes.get(typed) or self._planes[match(typed, self._planes, "plane")]

    @cached_property
    def _planes(self) -> dict[str, Plane]:
        return {plane.name: plane for plane in self.planes}

    def sensor(self, typed: str) -> str:
        """Return the job's spelling of a sensor's name, or raise `RotorbalError`."""
        return match(typed, self.sensors, "sensor")

    def run(self, number: int) -> Run:
        """Return a run by its number from 1, or raise `RotorbalError`."""
        if not 1 <= number <= len(self.runs):
            raise RotorbalError(
                f"There is no run {number}: the job has {len(self.runs)}. "
                "List them with `rotorbal runs JOB`."
            )
        return self.runs[number - 1]

    def deleted_run(self, number: int) -> Run:
        """Return one of `deleted_runs` by its number, or raise `RotorbalError`."""
        for run in self.deleted_runs:
            if run.number == number:
                return run
        known = ", ".join(str(run.number) for run in self.deleted_runs)
        cure = f"Choose from: {known}." if known else "No run of this job is deleted."
        raise RotorbalError(f"There is no deleted run {number}. {cure}")

    def effects(self, weights: Weights) -> dict[str, complex]:
        """Return each plane's weights as one, at the plane's radius."""
        return {
            name: sum(map(self.plane(name).effect, pieces), 0j) for name, pieces in weights.items()
        }

    def effect(self, weights: Weights) -> Effect:
        """Return what `weights` amount to, for comparing them with others."""
        return Effect(
            {
                name: value
                for name, value in self.effects(weights).items()
                if abs(value) > _SAME_EFFECT * max((abs(w.value) for w in weights[name]), default=0)
            }
        )

    def radii_mm(self, planes: Iterable[str]) -> dict[str, float]:
        """Return the radius of each of `planes` that has one."""
        return {name: mm for name in planes if (mm := self.plane(name).radius_mm)}


def joined(*lists: Weights) -> Weights:
    """Return the weights of several lists as one, without the planes that get none."""
    names = dict.fromkeys(name for weights in lists for name, pieces in weights.items() if pieces)
    return {name: tuple(w for weights in lists for w in weights.get(name, ())) for name in names}


def drilled(weights: Weights) -> Weights:
    """Return the material taken away, which cannot come off as an added weight can."""
    return joined({name: tuple(w for w in pieces if w.removed) for name, pieces in weights.items()})
