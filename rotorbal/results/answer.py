"""Solve a job, and give the result in the job's own conventions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import balance
from balance import Estimate
from rotorbal.job.conventions import REPEATABILITY_PERCENT, convention, problem_of
from rotorbal.job.model import Job, Method, Plane, Weight
from rotorbal.job.parse import load_job
from rotorbal.notices import Notice, gathered, warnings_json
from rotorbal.results.tolerance import Tolerance, ZoneReading, tolerance_of, zones_of
from rotorbal.text.notation import angle_of


@dataclass(frozen=True)
class Answer:
    """The correction for a job. Every vector is in the job's units and conventions."""

    job: Job
    corrections: Mapping[str, Estimate]
    """By plane: all the weight to have on, counted from the rotor as found."""
    add_now: Mapping[str, Estimate]
    """By plane: what to add on top of the last run's weights."""
    residual: Mapping[str, Estimate]
    """By sensor: the vibration predicted with the correction on."""
    as_found: Mapping[str, Estimate]
    latest: Mapping[str, Estimate]
    """By sensor: its last reading. It shows the balance reached only if `checked`."""
    checked: bool
    """The last run checked a correction, so that the answer is a trim."""
    balanced: bool
    """Nothing is left that these readings can resolve."""
    tolerance: Tolerance | None
    zones: Mapping[str, ZoneReading]
    warnings: tuple[Notice, ...]
    solution: balance.Solution
    """The same in the `balance` package's frame, with the influence coefficients."""

    @property
    def to_fit(self) -> Mapping[str, Estimate]:
        """By plane: the weight to fit next, on a rotor that carries `staying_on`."""
        return self.add_now if self.checked else self.corrections

    @property
    def staying_on(self) -> Mapping[str, tuple[Weight, ...]]:
        """A checked correction stays on the rotor; trial weights come off."""
        return self.job.active_runs[-1].weights if self.checked else {}

    @property
    def unchecked_sensors(self) -> tuple[str, ...]:
        """The sensors that a check begun with other sensors has yet to read."""
        runs = self.job.active_runs
        read = {s for run in runs if run.weights == runs[-1].weights for s in run.readings}
        return tuple(s for s in self.job.sensors if self.checked and s not in read)

    @property
    def caveat(self) -> str:
        """What the uncertainty assumes, if it assumes anything."""
        job = self.job
        if any(run.readings.keys() - run.uncertainty.keys() for run in job.active_runs):
            return f"Typed readings are taken as good to {100 * balance.TYPED_UNCERTAINTY:g} %."
        assumed = job.machine.repeatability_percent is None and self.solution.misfit is None
        if assumed and any(run.settings for run in job.active_runs):
            return (
                f"The machine is taken to repeat to {REPEATABILITY_PERCENT:g} % from one start "
                "to the next; a repeated run would show if it does worse."
            )
        return ""

    @property
    def static_couple(self) -> tuple[complex, complex] | None:
        """Two planes' corrections as a static part and the first plane's couple, at its radius."""
        if len(self.job.planes) != 2:
            return None
        first, second = self.job.planes
        lever = second.radius_mm / first.radius_mm if first.radius_mm and second.radius_mm else 1
        centre_mm, share = self.job.machine.centre_z_mm, 0.5
        if first.z_mm is not None and second.z_mm is not None and first.z_mm != second.z_mm:
            centre_mm = (first.z_mm + second.z_mm) / 2 if centre_mm is None else centre_mm
            share = (second.z_mm - centre_mm) / (second.z_mm - first.z_mm)
        weights = self.corrections[first.name].value, lever * self.corrections[second.name].value
        return balance.static_couple(*weights, first_share=share)

    def to_json(self) -> dict[str, Any]:
        """Return what `rotorbal solve --json` prints."""
        job, solution = self.job, self.solution
        other = solution.alternative
        return _weights_json(job, solution) | {
            "residual": self._vibration_json(self.residual),
            "as_found": self._vibration_json(self.as_found),
            "latest": self._vibration_json(self.latest),
            "mass_unit": job.mass_unit,
            "vibration_unit": job.vibration_unit,
            "phase": job.phase,
            "angles": job.angles,
            "checked": self.checked,
            "balanced": self.balanced,
            "static_couple": (parts := self.static_couple)
            and {
                name: {"mass": abs(part), "angle_deg": angle_of(part)}
                for name, part in zip(("static", "couple"), parts, strict=True)
            },
            "misfit": solution.misfit,
            "tolerance": self.tolerance and self.tolerance.to_json(),
            "zones": {sensor: zone.to_json() for sensor, zone in self.zones.items()},
            "alternative": other
            and {"mistake": other.mistake} | _weights_json(job, other.solution),
            "warnings": warnings_json(self.warnings),
        }

    def _vibration_json(self, vectors: Mapping[str, Estimate]) -> dict[str, Any]:
        bare = self.solution.without_phase
        return {
            sensor: {
                "amplitude": abs(vector.value),
                "phase_deg": None if sensor in bare else angle_of(vector.value),
                "uncertainty": vector.uncertainty,
            }
            for sensor, vector in vectors.items()
        }


def solve_job(job: Job | str | Path, method: Method | None = None) -> Answer:
    """Return the correction, by `method` or else as the job's [solve] table says.

    An unfinished job raises `balance.UnfinishedError`, which says what run to make next.
    """
    job = job if isinstance(job, Job) else load_job(job)
    method = method or job.method
    problem, frame = problem_of(job), convention(job)
    limits = {plane.name: most for plane in job.planes if (most := _most_mass(plane, method))}

    def solve(**limited: Any) -> balance.Solution:
        how: dict[str, Any] = {"method": method.method, "weighting": method.weighting}
        return balance.solve(problem, drop=method.drop, **how, **limited)

    solution = solve(max_mass=limits or None, max_residual=method.max_residual or None)
    from_runs = (
        Notice(warning.code, f"Run {run.number}: {warning.message}")
        for run in job.active_runs
        for warning in run.warnings
    )
    return Answer(
        job=job,
        corrections=_turned(solution.corrections, frame.weight),
        add_now=_turned(solution.add_now, frame.weight),
        residual=_turned(solution.residual, frame.reading),
        as_found=_turned(solution.as_found, frame.reading),
        latest=_turned(solution.latest, frame.reading),
        checked=solution.checked,
        balanced=solution.balanced,
        # A limit on the weights says nothing of how much unbalance is left.
        tolerance=tolerance_of(job, solve() if limits or method.max_residual else solution),
        zones=zones_of(job, checked=solution.checked),
        warnings=gathered(solution.warnings, from_runs),
        solution=solution,
    )


def _most_mass(plane: Plane, method: Method) -> float | None:
    limits = [most for most in (plane.max_mass, method.max_mass) if most]
    return min(limits, default=None)


def _turned(
    vectors: Mapping[str, Estimate], turn: Callable[[complex], complex]
) -> dict[str, Estimate]:
    return {name: replace(vector, value=turn(vector.value)) for name, vector in vectors.items()}


def _weights_json(job: Job, solution: balance.Solution) -> dict[str, Any]:
    return {
        key: {
            plane: {
                "mass": abs(weight.value),
                "angle_deg": angle_of(weight.value),
                "uncertainty": weight.uncertainty,
            }
            for plane, weight in _turned(getattr(solution, key), convention(job).weight).items()
        }
        for key in ("corrections", "add_now")
    }
