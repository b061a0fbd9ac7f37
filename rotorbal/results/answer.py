"""Solve a job, and give the result in the job's own conventions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import balance
from balance import Estimate
from balance.sweeps import sensor_at
from balance.warnings import OTHER_SPEED
from rotorbal.job.comparison import check_distinct, trials_in_doubt
from rotorbal.job.conventions import convention, problem_of
from rotorbal.job.description import Method
from rotorbal.job.model import Effect, Job, Plane, Run, Weights, drilled, joined
from rotorbal.job.parse import load_job
from rotorbal.notices import Notice, gathered, warnings_json
from rotorbal.results.assumptions import assumptions
from rotorbal.results.changes import changes_between
from rotorbal.results.danger import without_shaking
from rotorbal.results.history import as_found_runs, closing_runs, off_speed, run_warnings
from rotorbal.results.mirror import with_mirror_cure
from rotorbal.results.resonance import resonance_notices
from rotorbal.results.tolerance import Tolerance, ZoneReading, flattering, tolerance_of, zones_of
from rotorbal.text.figures import angle_of


@dataclass(frozen=True)
class Bode:
    """By sensor, the 1× at each of `rpm`, less runout. `checked` is empty without a check run."""

    rpm: tuple[float, ...]
    as_found: Mapping[str, tuple[complex, ...]]
    predicted: Mapping[str, tuple[complex, ...]]
    checked: Mapping[str, tuple[complex, ...]]

    def to_json(self) -> dict[str, Any]:
        return {"rpm": list(self.rpm)} | {
            name: {
                sensor: {"amplitude": list(map(abs, zs)), "phase_deg": list(map(angle_of, zs))}
                for sensor, zs in getattr(self, name).items()
            }
            for name in ("as_found", "predicted", "checked")
        }


@dataclass(frozen=True)
class Answer:
    """The correction for a job. Every vector is in the job's units and conventions.

    Each is a `balance.Estimate`: a complex `value`, and the 95 % radius around it.
    """

    job: Job
    corrections: Mapping[str, Estimate]
    """By plane: all the weight to have on, counted from the rotor as found."""
    add_now: Mapping[str, Estimate]
    """By plane: what to add on top of the weights that are on the rotor now."""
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
    method: Method = field(default_factory=Method)

    @property
    def to_fit(self) -> Mapping[str, Estimate]:
        """By plane: the weight to fit next, on a rotor that carries `staying_on`."""
        return self.on_top_of(self.staying_on)

    def on_top_of(self, weights: Weights) -> Mapping[str, Estimate]:
        """Return, by plane, the weight that completes the correction on a rotor with `weights`."""
        return _less(self.job, self.solution, self.job.effect(weights))

    @property
    def staying_on(self) -> Weights:
        """What is on the rotor and need not be undone: a checked correction, and what was drilled.

        What only a run set aside lists is not built on, since that list may be the mistake.
        """
        job = self.job
        last = job.active_runs[-1].weights
        measured = job.on_rotor
        if job.effect(measured) != job.effect(last):
            measured = changes_between(job, job.on_rotor, last).after("leave")
        dropped = {name: measured[name] for name in self.solution.goal.dropped if name in measured}
        kept = {name: pieces for name, pieces in measured.items() if name not in dropped}
        staying = joined(kept, drilled(dropped)) if self.checked else drilled(measured)
        return without_shaking(job, staying)

    @property
    def unchecked_sensors(self) -> tuple[str, ...]:
        """The sensors that a check begun with other sensors has yet to read."""
        return _unread(self.job, closing_runs(self.job)) if self.checked else ()

    @property
    def caveat(self) -> str:
        """What the answer and its uncertainty assume, if they assume anything."""
        return " ".join(assumptions(self.job, self.solution))

    @property
    def rpm(self) -> float | None:
        """The speed that the predicted vibration holds at, if known; of several, the highest."""
        return max(self.solution.rpm.values(), default=None)

    @property
    def bode(self) -> Bode | None:
        """The 1× against speed, for a job that was solved from sweeps."""
        whole, rpm = self.solution.over_speeds, self.solution.sweep_rpm
        if not whole:
            return None
        turn, sensors = convention(self.job).reading, self.job.sensors

        def curves(
            table: Mapping[str, Estimate], read: Sequence[str], runout: Mapping[str, complex]
        ) -> dict[str, tuple[complex, ...]]:
            return {
                s: tuple(turn(table[sensor_at(s, one)].value) - runout.get(s, 0) for one in rpm)
                for s in read
            }

        checked = [s for s in sensors if self.checked and s not in self.unchecked_sensors]
        return Bode(
            rpm,
            as_found=curves(whole.as_found, sensors, self.job.runout),
            predicted=curves(whole.residual, sensors, {}),
            checked=curves(whole.latest, checked, self.job.runout),
        )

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
        return {
            "corrections": _weights_json(self.corrections),
            "add_now": _weights_json(self.add_now),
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
            "rpm": self.rpm,
            "speed_changes": dict(solution.speed_changes),
            "background": dict(solution.background),
            "bode": (bode := self.bode) and bode.to_json(),
            "caveat": self.caveat,
            "tolerance": self.tolerance and self.tolerance.to_json(),
            "zones": {sensor: zone.to_json() for sensor, zone in self.zones.items()},
            "alternative": other and _alternative_json(job, other),
            "warnings": warnings_json(self.warnings),
        }

    def _vibration_json(self, vectors: Mapping[str, Estimate]) -> dict[str, Any]:
        no_phase = self.solution.without_phase
        return {
            sensor: {
                "amplitude": abs(vector.value),
                "phase_deg": None if sensor in no_phase else angle_of(vector.value),
                "uncertainty": vector.uncertainty,
            }
            for sensor, vector in vectors.items()
        }


def solve_job(
    job: Job | str | Path,
    method: Method | None = None,
    *,
    reach: Mapping[str, balance.Reach] | None = None,
) -> Answer:
    """Return the correction for a job or its path, by `method` or else as its [solve] table says.

    `reach` is as in `balance.solve`. An unfinished job raises `balance.UnfinishedError`, which says
    what run to make next.
    """
    job = job if isinstance(job, Job) else load_job(job)
    check_distinct(job)
    method = method or job.method
    problem, frame = problem_of(job), convention(job)
    limits = {plane.name: most for plane in job.planes if (most := _most_mass(plane, method))}

    def solve(**limited: Any) -> balance.Solution:
        how: dict[str, Any] = {"method": method.method, "weighting": method.weighting}
        return balance.solve(
            problem, drop=method.drop, rpm_range=method.rpm_range, **how, **limited
        )

    solution = solve(max_mass=limits or None, max_residual=method.max_residual or None, reach=reach)
    solution = with_mirror_cure(job, solution)
    # The solver's one warning about speeds says what each run's own would.
    said = {"speed-mismatch"} & {warning.code for warning in solution.warnings}
    warnings = gathered(
        (w for w in solution.warnings if not (w.code == "weak-trial" and trials_in_doubt(job))),
        (warning for warning in run_warnings(job) if warning.code not in said),
        job.doubts,
        _unused_range(method, solution),
        _beside_untimed_coefficients(job),
        resonance_notices(job, solution.resonance_rpm),
    )
    judged = closing_runs(job) if solution.checked else as_found_runs(job)
    # A limit on the weights says nothing of how much unbalance is left.
    unlimited = solution
    if limits or method.max_residual or reach:
        anywhere = dict.fromkeys(job.plane_names, balance.Reach())
        unlimited = solve(max_mass=limits or None, reach=anywhere)
    trusted = not (flattering(job, warnings) or _unread(job, judged))
    return Answer(
        job=job,
        corrections=_turned(solution.corrections, frame.weight),
        add_now=_less(job, solution, job.effect(job.on_rotor)),
        residual=_turned(solution.residual, frame.reading),
        as_found=_turned(solution.as_found, frame.reading),
        latest=_turned(solution.latest, frame.reading),
        checked=solution.checked,
        balanced=solution.balanced and not (solution.checked and off_speed(job)),
        tolerance=tolerance_of(job, unlimited, trusted=trusted),
        zones=zones_of(job, judged),
        warnings=warnings,
        solution=solution,
        method=method,
    )


def _unread(job: Job, runs: Sequence[Run]) -> tuple[str, ...]:
    return tuple(s for s in job.sensors if not any(s in run.readings for run in runs))


def _unused_range(method: Method, solution: balance.Solution) -> Iterator[Notice]:
    if method.rpm_range and not solution.sweep_rpm:
        yield Notice(
            "no-sweep",
            "The range of speeds was not used: that takes a sweep in every run, and no stored "
            "coefficients. Leave the range out, or set the steady runs aside and repeat them as "
            "coast-downs.",
        )


def _beside_untimed_coefficients(job: Job) -> Iterator[Notice]:
    """Coefficients that were stored without a speed were most likely found at the working one."""
    usual = job.machine.service_rpm
    if not (usual and job.influence) or job.influence_rpm:
        return
    for run in job.active_runs:
        if run.rpm and not run.sweep and abs(run.rpm / usual - 1) > OTHER_SPEED:
            yield Notice(
                "speed-mismatch",
                f"Run {run.number} was made at {run.rpm:.0f} rpm, but the machine's speed is "
                f"{usual:.0f} rpm, and the stored coefficients hold only at the speed at which "
                "they were found. Repeat it at that speed, or state that under [influence_rpm].",
            )
            return


def _less(job: Job, solution: balance.Solution, on: Effect) -> dict[str, Estimate]:
    """Weights that were measured as they sit need not be known well, to know what to add."""
    turn, measured = convention(job).weight, job.effect(job.active_runs[-1].weights)
    return {
        name: Estimate(
            turn(weight.value) - on[name],
            (solution.add_now[name] if on.same_in(name, measured) else weight).uncertainty,
        )
        for name, weight in solution.corrections.items()
    }


def _most_mass(plane: Plane, method: Method) -> float | None:
    limits = [most for most in (plane.max_mass, method.max_mass) if most]
    return min(limits, default=None)


def _turned(
    vectors: Mapping[str, Estimate], turn: Callable[[complex], complex]
) -> dict[str, Estimate]:
    return {name: replace(vector, value=turn(vector.value)) for name, vector in vectors.items()}


def _weights_json(weights: Mapping[str, Estimate]) -> dict[str, Any]:
    return {
        plane: {
            "mass": abs(weight.value),
            "angle_deg": angle_of(weight.value),
            "uncertainty": weight.uncertainty,
        }
        for plane, weight in weights.items()
    }


def _alternative_json(job: Job, other: balance.Alternative) -> dict[str, Any]:
    turn = convention(job).weight
    return {
        "mistake": other.mistake,
        "corrections": _weights_json(_turned(other.solution.corrections, turn)),
        "add_now": _weights_json(_turned(other.solution.add_now, turn)),
    }
