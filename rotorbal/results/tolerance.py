"""Judge a job against ISO 21940-11 and ISO 20816-3, from what was measured and never predicted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import balance
from rotorbal.job.model import Job, Run
from rotorbal.notices import gathered
from rotorbal.text import units
from rotorbal.text.notation import figure

_FLATTERING = (
    "calibration-changed", "clipping", "inconsistent-runs", "mirrored-angles", "speed-mismatch",
    "tacho-guessed", "weak-signal",
)  # fmt: skip
_TO_RMS = {"peak": 1 / math.sqrt(2), "rms": 1.0, "pk-pk": 1 / math.sqrt(8)}


@dataclass(frozen=True)
class PlaneTolerance:
    residual_g_mm: float
    uncertainty_g_mm: float
    permissible_g_mm: float


@dataclass(frozen=True)
class Tolerance:
    """The unbalance at the last check run, or else as found, against the job's grade.

    `certain` is false where the uncertainty, or a doubt about the runs, could overturn `passed`.
    """

    grade: float
    planes: Mapping[str, PlaneTolerance]
    reached_mm_s: float
    grade_reached: float | None
    passed: bool
    certain: bool
    checked: bool

    @property
    def summary(self) -> str:
        when = "At the check run" if self.checked else "As found"
        outcome = "passes" if self.passed else "fails"
        doubt = "" if self.certain else ", but not beyond doubt"
        reached = f"G{self.grade_reached:g}" if self.grade_reached else "no standard grade"
        return (
            f"{when} the rotor {outcome} G{self.grade:g}{doubt}: "
            f"it reaches {reached} ({figure(self.reached_mm_s, 2)} mm/s)."
        )

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"planes": {name: vars(plane) for name, plane in self.planes.items()}}


@dataclass(frozen=True)
class ZoneReading:
    """A sensor's zone. Where only the 1× is known, the true zone may be worse."""

    letter: str
    meaning: str
    velocity_rms_mm_s: float
    only_1x: bool

    @property
    def summary(self) -> str:
        level = f"{figure(self.velocity_rms_mm_s, 2)} mm/s RMS"
        if self.only_1x:
            return f"zone {self.letter} at best ({level} from the 1× alone)"
        return f"zone {self.letter}, {self.meaning} ({level} over 10–1000 Hz)"

    def to_json(self) -> dict[str, Any]:
        return {"zone": self.letter, "rms_mm_s": self.velocity_rms_mm_s, "only_1x": self.only_1x}


def service_rpm(job: Job) -> float | None:
    return job.machine.service_rpm or max((run.rpm or 0 for run in job.active_runs), default=None)


def lacking_for_tolerance(job: Job) -> list[str]:
    """Return the keys that the job needs before its grade can be judged."""
    needs = {
        "rotor_mass_kg under [machine]": job.machine.rotor_mass_kg,
        "service_rpm under [machine]": service_rpm(job),
        "a mass_unit such as g": units.MASS.find(job.mass_unit),
    } | {f"radius_mm under [plane.{plane.name}]": plane.radius_mm for plane in job.planes}
    return [key for key, value in needs.items() if not value]


def in_doubt(job: Job, solution: balance.Solution) -> bool:
    """Tell whether a warning stands that could make the rotor look better than it is."""
    warnings = gathered(solution.warnings, *(run.warnings for run in job.active_runs))
    return any(warning.code in _FLATTERING for warning in warnings)


def tolerance_of(job: Job, solution: balance.Solution) -> Tolerance | None:
    machine, rpm = job.machine, service_rpm(job)
    if not (machine.grade and machine.rotor_mass_kg and rpm) or lacking_for_tolerance(job):
        return None
    grams = units.MASS.factor(job.mass_unit, "g")
    left = solution.add_now if solution.checked else solution.corrections
    planes = [plane for plane in job.planes if plane.name not in solution.goal.dropped]
    levers = [grams * (plane.radius_mm or 0) for plane in planes]
    residuals = [k * abs(left[p.name].value) for p, k in zip(planes, levers, strict=True)]
    doubts = [k * left[p.name].uncertainty for p, k in zip(planes, levers, strict=True)]
    shares = None
    places = [plane.z_mm for plane in planes if plane.z_mm is not None]
    if len(places) == len(planes) == 2 and machine.centre_z_mm is not None:
        shares = balance.plane_shares(places[0], places[1], machine.centre_z_mm)
    verdict = balance.judge(
        residuals, machine.grade, machine.rotor_mass_kg, rpm, shares=shares, uncertainty_g_mm=doubts
    )
    read = {
        sensor for run in _judged_runs(job, checked=solution.checked) for sensor in run.readings
    }
    all_read = len(read) == len(job.sensors)
    each = map(PlaneTolerance, residuals, doubts, verdict.permissible_g_mm)
    return Tolerance(
        grade=machine.grade,
        planes=dict(zip((plane.name for plane in planes), each, strict=True)),
        reached_mm_s=verdict.reached_mm_s,
        grade_reached=verdict.grade_reached,
        passed=verdict.passed,
        certain=verdict.certain
        and all_read
        and not (solution.goal.dropped or in_doubt(job, solution)),
        checked=solution.checked,
    )


def zones_of(job: Job, *, checked: bool) -> dict[str, ZoneReading]:
    """Return each sensor's zone at the last check, or else as found."""
    size, support = job.machine.size, job.machine.support
    if not (size and support):
        return {}
    zones = {}
    for run in _judged_runs(job, checked=checked):
        for sensor, value in run.readings.items():
            if sensor in run.velocity_rms:
                level = run.velocity_rms[sensor]
            elif units.VELOCITY.find(job.vibration_unit):
                level = abs(value) * units.VELOCITY.factor(job.vibration_unit, "mm/s")
                level *= _TO_RMS[job.setup.detector or "peak"]
            else:
                continue
            zone = balance.vibration_zone(level, size, support)
            zones[sensor] = ZoneReading(
                zone.letter, zone.meaning, level, only_1x=sensor not in run.velocity_rms
            )
    return zones


def _judged_runs(job: Job, *, checked: bool) -> list[Run]:
    weights = job.active_runs[-1].weights if checked else {}
    return [run for run in job.active_runs if run.weights == weights]
