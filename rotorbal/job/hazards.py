"""Weights that are out of all proportion, and levels at which a machine must not run.

A run's warnings of either are worked out whenever the job is read, so they follow every correction.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import balance
from balance.shaft import rad_per_s
from balance.tolerance import GRAVITY_M_S2, TRIAL_FORCE_SHARE
from rotorbal.acquisition.vibration_limits import PASSING_FACTOR, Limits
from rotorbal.job.model import Job, Plane, Run, Weights
from rotorbal.notices import Notice
from rotorbal.text import units
from rotorbal.text.figures import amount, figure

DANGEROUS_WEIGHT, HIGH_VIBRATION = "dangerous-weight", "high-vibration"

# A weight is out of proportion to a rotor if it does all of three things. It pulls harder than the
# rotor weighs, which lifts the shaft in its bearings at every turn. Fast rotors ordinarily do, so
# it must also put the rotor outside this grade, which is that of car wheels...
ROUGHEST_GRADE = 40.0
# ...and since a strip of tape does that to a small propeller, it must pull with this many newtons,
# which is more than a hand or a light stand could hold.
LEAST_FORCE_N = 50.0
# A correction cancels force, so it may be this many times heavier. That is grade G240: no machine
# with more unbalance would have run for its as-found reading.
CORRECTION_FACTOR = 6.0
# Without radius or speed only masses compare. Trials are seldom a fifth of this share of a rotor,
# unless it is so small that they weigh less than this many grams.
MASS_SHARE, LEAST_MASS_G = 0.01, 20.0
# A slipped decimal point makes a weight ten times the earlier ones; a bolder trial, four times.
HEAVIER = 8.0
# After a feeble trial much more is in order: up to what would change the vibration by this multiple
# of itself.
MOST_EFFECT = 3.0
# Two starts differ by about this share without any trial, so an effect may be that much larger.
SCATTER = 0.05
# Each bearing carries about half of the rotor's weight, so no smaller force can lift a journal.
SAFE_FORCE_SHARE = 0.5
# Weights that left less than this share of the vibration have cancelled force.
CANCELLED = 0.75
# Weights that work against each other may cancel it with this many times what is otherwise in
# order. Any more cannot be what the rotor carried, so the figure was mistyped.
OPPOSED = 3.0
# Once a weight is accepted, others up to this multiple of it are not asked about anew.
ACCEPTED_ROOM = 2.0
# A small rotor on a soft rig may move this fast without harm, as in textbook cases. It is the limit
# for a run as found that is already over, unless the job gives an industrial machine's size.
SOFT_RIG_MM_S_RMS = 135.0
# An overspeed test is at 1.2 times the service speed, as is a motor on the other mains frequency.
FAR_ABOVE_SERVICE = 1.5


@dataclass
class Experience:
    """What a job's runs have shown to be in order. Masses are by plane, at its radius."""

    job: Job
    as_found: dict[str, complex | float] = field(default_factory=dict)
    as_found_level: float = 0.0
    harmless_level: float = 0.0
    heaviest: dict[str, float] = field(default_factory=dict)
    in_order: dict[str, float] = field(default_factory=dict)
    accepted: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job) -> "Experience":
        experience = cls(job)
        for run in job.active_runs:
            experience.add(run)
        return experience

    def add(self, run: Run) -> None:
        masses = {name: abs(w) for name, w in self.job.effect(run.weights).by_plane.items()}
        if HIGH_VIBRATION in run.accepted:
            self.harmless_level = max(self.harmless_level, _level(run))
        if not masses:
            self.as_found = {**run.readings, **self.as_found}
            self.as_found_level = max(self.as_found_level, _level(run))
        if DANGEROUS_WEIGHT in run.accepted:
            _raise_to(self.accepted, masses)
        if stands(run, DANGEROUS_WEIGHT) or stands(run, HIGH_VIBRATION):
            return
        _raise_to(self.heaviest, masses)
        if (share := self._effect(run)) > SCATTER / 2:
            factor = MOST_EFFECT / (share + SCATTER)
            _raise_to(self.in_order, {name: factor * mass for name, mass in masses.items()})

    @property
    def limits(self) -> Limits:
        job = self.job
        return Limits(
            unit=job.vibration_unit if job.unit_is_fixed or self.as_found else None,
            own=job.machine.vibration_limit,
            as_found=self.as_found_level if len(self.as_found) == len(job.sensors) else 0.0,
            harmless=self.harmless_level,
        )

    def doubts(self, weights: Weights, left: Mapping[str, float]) -> Iterator[Notice]:
        """Judge weights. `left` is, by plane, the most unbalance that they leave, where known."""
        job = self.job
        for name, weight in job.effect(weights).by_plane.items():
            plane, mass = job.plane(name), abs(weight)
            net = min(mass, left.get(name, mass))
            excused = ACCEPTED_ROOM * self.accepted.get(name, 0)
            most = max(most_for_rotor(job, plane), excused)
            if net > most or mass > CORRECTION_FACTOR * most:
                why = _against_rotor(job, plane, mass)
            elif net > max(self._most_by_others(plane), excused):
                why = f"is {figure(mass / self._usual(plane), 2)} times " + (
                    "the heaviest weight that has run safely"
                    if self.heaviest
                    else "what the stored coefficients ask for this vibration"
                )
            else:
                continue
            yield Notice(
                DANGEROUS_WEIGHT,
                f"{amount(mass, job.mass_unit)} in plane {name} {why}. That can wreck the machine "
                "or throw the weight. Check the figure, its decimal point and its unit, and do not "
                "start the machine with it unless you are sure.",
            )

    def hazards(self, run: Run) -> Iterator[Notice]:
        """Judge a run that has been made. Its readings tell whether the weights cancelled force."""
        now, before = (
            max((abs(read.get(s, 0)) for s in run.readings), default=0)
            for read in (run.readings, self.as_found)
        )
        cancelled = now < CANCELLED * before
        left = {
            name: 0.0
            for name, weight in self.job.effect(run.weights).by_plane.items()
            if cancelled and abs(weight) <= OPPOSED * self._most_by_others(self.job.plane(name))
        }
        yield from self.doubts(run.weights, left)
        if all(warning.code != HIGH_VIBRATION for warning in run.warnings):
            yield from self._too_high(run)

    def _too_high(self, run: Run) -> Iterator[Notice]:
        job, detector = self.job, self.job.setup.detector or "peak"
        # Figures that were typed without a unit may be in any.
        limits = replace(self.limits, unit=job.vibration_unit, unit_is_known=job.unit_stated)
        if not (job.effect(run.weights) or job.machine.size):
            limits = replace(limits, usual_mm_s_rms=SOFT_RIG_MM_S_RMS)
        passed = [(run.near(rpm), PASSING_FACTOR) for rpm in run.sweep.rpm] if run.sweep else []
        for read, factor in [(run, 1.0), *passed]:
            # An overall level is not at the running speed, so it converts to no other quantity.
            rpm = None if job.amplitudes == "overall" else read.rpm or job.machine.service_rpm
            limit = limits.lowest(job.vibration_unit, detector, rpm)
            sensor, value = max(read.readings.items(), key=lambda item: abs(item[1]))
            if limit and abs(value) > factor * limit.amplitude:
                yield Notice(
                    HIGH_VIBRATION,
                    f"Sensor {sensor} read {amount(abs(value), job.amplitude_unit)}, which is "
                    f"above {limit.reason}. {high_vibration_cure(job, run.weights)}",
                )
                return

    def _effect(self, run: Run) -> float:
        changes = (
            abs(new - old if type(new) is type(old) else abs(new) - abs(old))
            for sensor, new in run.readings.items()
            if (old := self.as_found.get(sensor)) is not None
        )
        return max(changes, default=0) / self.as_found_level if self.as_found_level else 0.0

    def _usual(self, plane: Plane) -> float:
        """Stored coefficients stand for a weight that would cause the vibration as found."""
        per_mass = max((abs(r.get(plane.name, 0)) for r in self.job.influence.values()), default=0)
        stored = self.as_found_level / per_mass if per_mass else 0.0
        return max(self._moved_to(plane, self.heaviest), stored)

    def _most_by_others(self, plane: Plane) -> float:
        if not (usual := self._usual(plane)):
            return math.inf
        safe = mass_pulling(self.job, plane, SAFE_FORCE_SHARE) or 0
        return max(HEAVIER * usual, self._moved_to(plane, self.in_order), safe)

    def _moved_to(self, plane: Plane, masses: Mapping[str, float]) -> float:
        """Return the largest of the planes' masses, as the same unbalance in `plane`."""

        def lever(other: Plane) -> float:
            return other.radius_mm / plane.radius_mm if other.radius_mm and plane.radius_mm else 1

        return max((m * lever(self.job.plane(name)) for name, m in masses.items()), default=0.0)


def limits_of(job: Job) -> Limits:
    """Return the limits for the job's next run."""
    return replace(Experience.of(job).limits, rpm=service_rpm(job))


def with_hazards(job: Job) -> Job:
    """Return the job with each run judged by those before it."""
    experience, runs = Experience(job), []
    for run in job.runs:
        found = tuple(experience.hazards(run))
        runs.append(replace(run, warnings=(*run.warnings, *found)) if found else run)
        if not run.set_aside:
            experience.add(runs[-1])
    left_on = None
    if job.deleted_runs and job.deleted_runs[-1].number == len(runs) + len(job.deleted_runs):
        last = job.deleted_runs[-1]
        last = replace(last, warnings=(*last.warnings, *experience.hazards(last)))
        left_on = last if is_hazard(last) else None
    return replace(job, runs=tuple(runs), left_on=left_on)


def is_hazard(run: Run) -> bool:
    return bool(run.weights) and (stands(run, DANGEROUS_WEIGHT) or stands(run, HIGH_VIBRATION))


def stands(run: Run, code: str) -> bool:
    return code not in run.accepted and any(warning.code == code for warning in run.warnings)


def high_vibration_cure(job: Job, weights: Weights) -> str:
    if job.effect(weights):
        return "Do not run the machine like this: check the weights, or the figure if it was typed."
    return (
        "Keep the runs short, stand clear, and look for anything loose or cracked. If this machine "
        "is made for such a level, give the job a vibration limit of its own."
    )


def service_rpm(job: Job) -> float | None:
    """Return the speed at which weights pull, which is the runs' if the stated one is too low."""
    fastest = max((run.rpm or 0 for run in job.active_runs), default=None)
    return far_above_service(job) or job.machine.service_rpm or fastest


def far_above_service(job: Job) -> float | None:
    """Return the fastest run's speed, if nobody would run so far above the service speed."""
    if not (stated := job.machine.service_rpm):
        return None
    fast = (run for run in job.runs if (run.rpm or 0) > FAR_ABOVE_SERVICE * stated)
    sure = (run for run in fast if not (run.set_aside or stands(run, "pulses-per-turn")))
    return max((run.rpm or 0 for run in sure), default=None)


def mass_pulling(job: Job, plane: Plane, force_share: float = TRIAL_FORCE_SHARE) -> float | None:
    """Return the mass that pulls with a share of the rotor's weight, if the job says enough."""
    rotor_mass_kg = job.machine.rotor_mass_kg
    if not (rotor_mass_kg and plane.radius_mm and units.MASS.find(job.mass_unit)):
        return None
    if not (rpm := service_rpm(job)):
        return None
    trial = balance.trial_mass(rotor_mass_kg, plane.radius_mm, rpm, force_share=force_share)
    return trial.mass_g * units.MASS.factor("g", job.mass_unit)


def most_for_rotor(job: Job, plane: Plane) -> float:
    rotor_kg = job.machine.rotor_mass_kg
    if not (rotor_kg and units.MASS.find(job.mass_unit)):
        return math.inf
    if lifting := mass_pulling(job, plane, 1):
        # A grade is the speed of the centre of mass, e·ω, and the force is m·e·ω².
        by_grade = ROUGHEST_GRADE / 1000 * rad_per_s(service_rpm(job) or 0) / GRAVITY_M_S2
        return lifting * max(1, by_grade, LEAST_FORCE_N / (rotor_kg * GRAVITY_M_S2))
    return max(MASS_SHARE * 1000 * rotor_kg, LEAST_MASS_G) * units.MASS.factor("g", job.mass_unit)


def _against_rotor(job: Job, plane: Plane, mass: float) -> str:
    rotor_kg = job.machine.rotor_mass_kg or 0
    rotor = f"the rotor's {job.measures.rotor_mass.text(rotor_kg)}"
    if lifting := mass_pulling(job, plane, 1):
        force = job.measures.force.text(mass / lifting * rotor_kg * GRAVITY_M_S2, 2)
        return (
            f"pulls with {force} at {service_rpm(job):.0f} rpm, {figure(mass / lifting, 2)} times "
            f"the weight of {rotor}"
        )
    share = mass * units.MASS.factor(job.mass_unit, "kg") / rotor_kg
    return f"is {figure(100 * share, 2)} % of {rotor}"


def _level(run: Run) -> float:
    swept = (z for zs in run.sweep.readings.values() for z in zs) if run.sweep else ()
    return max(map(abs, (*run.readings.values(), *swept)), default=0.0)


def _raise_to(masses: dict[str, float], others: Mapping[str, float]) -> None:
    for name, mass in others.items():
        masses[name] = max(mass, masses.get(name, 0))
