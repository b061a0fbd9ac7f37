"""Judge a job against ISO 21940-11 and ISO 20816-3, from what was measured and never predicted."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import balance
from balance.goal import along_lines
from balance.tolerance import NON_LINEAR_POWER, non_linear_factor
from dsp.units import PER_PEAK
from rotorbal.job.hazards import far_above_service, mass_pulling, service_rpm
from rotorbal.job.model import Job, Run
from rotorbal.notices import Notice
from rotorbal.results.history import as_found_amplitude, measured
from rotorbal.text import units
from rotorbal.text.figures import figure
from rotorbal.text.measures import Measure, measures_for

# Each of these faults can make a rotor look better than it is.
_FLATTERING = (
    "above-top-speed",
    "automatic-gain", "calibration-changed", "channels-swapped", "clipping", "gain-changed",
    "identical-channels", "inconsistent-runs", "input-changed", "mark-changed", "mirrored-angles",
    "pulses-per-turn", "same-recording", "simulated-run", "speed-guessed", "speed-mismatch",
    "tacho-guessed", "weak-signal",
)  # fmt: skip
# So can an unsteady reading whose circle is this share of the as-found 1×: it hides what is left.
_BLURRED = 0.1


@dataclass(frozen=True)
class PlaneTolerance:
    """One plane's unbalance against its share of what the grade allows."""

    residual_g_mm: float
    uncertainty_g_mm: float
    permissible_g_mm: float
    passed: bool
    certain: bool


@dataclass(frozen=True)
class Tolerance:
    """The unbalance at the last check run, or else as found, against the job's grade.

    `certain` is false where the uncertainty, or a doubt about the runs, could overturn `passed`.
    A pass must also survive mild non-linearity, by which a small residual reads too small.
    """

    grade: float
    planes: Mapping[str, PlaneTolerance]
    reached_mm_s: float
    grade_reached: float | None
    passed: bool
    certain: bool
    checked: bool
    cause_of_doubt: str = ""

    @property
    def summary(self) -> str:
        when = "At the check run" if self.checked else "As found"
        outcome = "passes" if self.passed else "fails"
        doubt = "" if self.certain else ", but not beyond doubt"
        reached = f"G{self.grade_reached:g}" if self.grade_reached else "no standard grade"
        return (
            f"{when} the rotor {outcome} G{self.grade:g}{doubt}: "
            f"it reaches {reached} (its unbalance amounts to G{figure(self.reached_mm_s, 2)}). "
            f"{self.cause_of_doubt}"
        ).rstrip()

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"planes": {name: vars(plane) for name, plane in self.planes.items()}}


@dataclass(frozen=True)
class ZoneReading:
    """A sensor's zone. Where only the 1× is known, the true zone may be worse."""

    letter: str
    meaning: str
    velocity_rms_mm_s: float
    only_1x: bool
    shown_in: Measure = field(default=measures_for("g").velocity, compare=False, repr=False)

    @property
    def summary(self) -> str:
        level = f"{self.shown_in.text(self.velocity_rms_mm_s, 2)} RMS"
        if self.only_1x:
            return f"zone {self.letter} at best ({level} from the 1× alone)"
        return f"zone {self.letter}, {self.meaning} ({level} over 10–1000 Hz)"

    def to_json(self) -> dict[str, Any]:
        return {"zone": self.letter, "rms_mm_s": self.velocity_rms_mm_s, "only_1x": self.only_1x}


class Need(NamedTuple):
    """Something that a job lacks: its key in the file, and the same in plain words."""

    key: str
    words: str


def graded_rpm(job: Job) -> float | None:
    return job.machine.service_rpm or service_rpm(job)


def lacking_for_tolerance(job: Job) -> list[Need]:
    """Return what the job must give before its grade can be judged."""
    needs = {
        Need("rotor_mass_kg under [machine]", "the rotor's mass"): job.machine.rotor_mass_kg,
        Need("service_rpm under [machine]", "the service speed"): service_rpm(job),
        Need("a mass_unit such as g", "a known unit of mass"): units.MASS.find(job.mass_unit),
    } | {
        Need(f"radius_mm under [plane.{plane.name}]", "the radius of every plane"): plane.radius_mm
        for plane in job.planes
    }
    return [need for need, given in needs.items() if job.machine.grade and not given]


def flattering(job: Job, warnings: Iterable[Notice]) -> list[Notice]:
    """Return the warnings that could make the rotor look better than it is."""
    blurred = any(
        max(run.uncertainty.values(), default=0) > _BLURRED * as_found_amplitude(job, run.readings)
        for run in job.active_runs
        if any(warning.code == "unsteady" and not warning.accepted for warning in run.warnings)
    )
    standing = (warning for warning in warnings if not warning.accepted)
    return [w for w in standing if w.code in _FLATTERING or (blurred and w.code == "unsteady")]


def tolerance_of(job: Job, solution: balance.Solution, *, trusted: bool) -> Tolerance | None:
    """Judge the grade. Unless the runs are `trusted`, neither a pass nor a fail is certain."""
    machine, rpm = job.machine, graded_rpm(job)
    if not (machine.grade and machine.rotor_mass_kg and rpm) or lacking_for_tolerance(job):
        return None
    grams = units.MASS.factor(job.mass_unit, "g")
    left = solution.add_now if solution.checked else solution.corrections
    planes = [plane for plane in job.planes if plane.name not in solution.goal.dropped]
    levers = {plane.name: grams * (plane.radius_mm or 0) for plane in planes}
    residuals = [lever * abs(left[name].value) for name, lever in levers.items()]
    radii = [lever * left[name].uncertainty for name, lever in levers.items()]
    shares = None
    places = [plane.z_mm for plane in planes if plane.z_mm is not None]
    if len(places) == len(planes) == 2 and machine.centre_z_mm is not None:
        shares = balance.plane_shares(places[0], places[1], machine.centre_z_mm)
    verdict = balance.judge(
        residuals, machine.grade, machine.rotor_mass_kg, rpm, shares=shares, uncertainty_g_mm=radii
    )
    too_fast = far_above_service(job)
    trusted = trusted and not (solution.goal.dropped or too_fast)
    # Where a plane was kept to its line, the readings do not show what lies across it.
    hidden = math.inf if along_lines(solution.goal) else _hidden_factor(job, solution)

    def judged(residual: float, radius: float, limit: float) -> PlaneTolerance:
        certain = trusted and (residual - radius >= limit or hidden * (residual + radius) <= limit)
        return PlaneTolerance(residual, radius, limit, residual <= limit, certain)

    each = list(map(judged, residuals, radii, verdict.permissible_g_mm))
    return Tolerance(
        grade=machine.grade,
        planes=dict(zip(levers, each, strict=True)),
        reached_mm_s=verdict.reached_mm_s,
        grade_reached=verdict.grade_reached,
        passed=verdict.passed,
        certain=all(p.certain for p in each) if verdict.passed else verdict.certain and trusted,
        checked=solution.checked,
        cause_of_doubt=f"That holds at {rpm:g} rpm, but it has run at {too_fast:.0f}."
        if too_fast
        else "",
    )


def reachable_vibration(solution: balance.Solution) -> dict[str, balance.Estimate]:
    """Return by sensor the 1× that the unbalance at the check, or else as found, accounts for."""
    left = solution.add_now if solution.checked else solution.corrections
    return {
        sensor: balance.Estimate(
            -sum(c.value * left[plane].value for plane, c in row.items()),
            math.hypot(*(abs(c.value) * left[plane].uncertainty for plane, c in row.items())),
        )
        for sensor, row in solution.influence.items()
    }


def _hidden_factor(job: Job, solution: balance.Solution) -> float:
    """Return by how much mild non-linearity could make the unbalance larger than it reads.

    Each sensor counts by how much of the residual it shows.
    """
    shown, hidden = [], []
    for sensor, left in reachable_vibration(solution).items():
        reading = abs(left.value) + left.uncertainty
        levels = [r.level for r in measured(job, job.active_runs, sensor, solution.rpm.get(sensor))]
        if sensor in job.influence:
            # The runs behind saved coefficients are gone: take them to have been usual trials.
            row = solution.influence[sensor]
            levels += [
                abs(c.value) * (mass_pulling(job, job.plane(p)) or 0) for p, c in row.items()
            ]
        if reference := max(levels, default=0):
            shown.append(reading / reference)
            hidden.append(shown[-1] * non_linear_factor(reading, reference))
    # Without a check the coefficients may be the curve's tangent, which is steeper than its secant.
    steeper = 1 if solution.checked else NON_LINEAR_POWER
    return steeper * math.hypot(*hidden) / math.hypot(*shown) if any(shown) else 1.0


def zones_of(job: Job, runs: Iterable[Run]) -> dict[str, ZoneReading]:
    """Return each sensor's zone in the last of `runs` that read it."""
    size, support = job.machine.size, job.machine.support
    if not (size and support):
        return {}
    zones = {}
    for run in runs:
        for sensor, value in run.readings.items():
            if sensor in run.velocity_rms:
                level = run.velocity_rms[sensor]
            elif units.VELOCITY.find(job.vibration_unit):
                level = abs(value) * units.VELOCITY.factor(job.vibration_unit, "mm/s")
                level *= PER_PEAK["rms"] / PER_PEAK[job.setup.detector or "peak"]
            else:
                continue
            zone = balance.vibration_zone(level, size, support)
            zones[sensor] = ZoneReading(
                zone.letter,
                zone.meaning,
                level,
                sensor not in run.velocity_rms,
                job.measures.velocity,
            )
    return zones
