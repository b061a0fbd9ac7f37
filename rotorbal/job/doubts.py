"""Numbers in a job that could mean something else, unless the rest of the job settles them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from rotorbal.job import schema
from rotorbal.job.hazards import CORRECTION_FACTOR, far_above_service, most_for_rotor
from rotorbal.job.model import Job, Run
from rotorbal.notices import Notice
from rotorbal.text import doubts, lists, notation, units
from rotorbal.text.doubtful_masses import heaviest_rotor_kg, mass_doubt, sure_masses
from rotorbal.text.numerals import Doubtful

# A rotor of tonnes shows no weight under this share of its mass: that is G1 at 3000 rpm and 1 m.
_LEAST_WEIGHT_SHARE = 3e-6
_ROTOR = "The rotor's mass"


def known_speeds(job: Job) -> list[float]:
    """Return the speeds of a job that can be read in one way only."""
    speeds = (job.machine.service_rpm, *(run.rpm for run in job.runs), *job.influence_rpm.values())
    return [rpm for rpm in speeds if rpm and not isinstance(rpm, Doubtful)]


def with_doubts(job: Job, table: schema.JobTable) -> Job:
    """Return the job with each number like 1.250 settled, or warned of."""
    job = _with_speeds(job)
    found = [*job.doubts, *_service_doubt(job)]
    if doubt := _rotor_doubt(job, table.machine and table.machine.rotor_mass_kg):
        found.append(doubts.ambiguous(doubt).about(_ROTOR))
    job = replace(job, doubts=tuple(found))
    beside = _sure_masses(job)

    def checked(run: Run) -> Run:
        typed = {piece.doubtful_mass for pieces in run.weights.values() for piece in pieces} - {""}
        told = [doubt for mass in sorted(typed) for doubt in mass_doubts(job, mass, beside)]
        return replace(run, warnings=(*run.warnings, *told)) if told else run

    found += _limit_doubts(job, table, beside)
    return replace(job, runs=tuple(map(checked, job.runs)), doubts=tuple(found))


def mass_doubts(job: Job, typed: object, beside: Iterable[float] | None = None) -> list[Notice]:
    """Warn of a weight's mass whose point may be a thousands mark."""
    if not mass_doubt(typed, job.mass_unit):
        return []
    is_rotor_open = any(doubt.message.startswith(_ROTOR) for doubt in job.doubts)
    most = math.inf if is_rotor_open else max(most_for_rotor(job, plane) for plane in job.planes)
    doubt = mass_doubt(
        typed,
        job.mass_unit,
        most=CORRECTION_FACTOR * most,
        beside=_sure_masses(job) if beside is None else beside,
    )
    return [doubts.ambiguous(doubt)] if doubt else []


def _sure_masses(job: Job) -> list[float]:
    pieces = (piece for run in job.runs for each in run.weights.values() for piece in each)
    return [abs(piece.value) for piece in pieces if piece.value and not piece.doubtful_mass]


def _with_speeds(job: Job) -> Job:
    known, found = known_speeds(job), list(job.doubts)

    def settled(rpm: float, key: str) -> float:
        with doubts.heard_by(lambda doubt: found.append(doubt.about(key))):
            return notation.speed(rpm, known)

    def of_run(run: Run) -> Run:
        if not isinstance(run.rpm, Doubtful):
            return run
        told: list[Notice] = []
        with doubts.heard_by(told.append):
            rpm = notation.speed(run.rpm, known)
        return replace(run, rpm=rpm, warnings=(*run.warnings, *told))

    service, setup, ends = job.machine.service_rpm, job.setup, job.method.rpm_range
    if ends:
        low, high = sorted(settled(end, "rpm_range") for end in ends)
        job = replace(job, method=replace(job.method, rpm_range=(low, high)))
    job = replace(
        job,
        machine=replace(job.machine, service_rpm=service and settled(service, "service_rpm")),
        setup=replace(
            setup,
            rpm_hint=setup.rpm_hint and settled(setup.rpm_hint, "rpm_hint"),
            at_rpm=setup.at_rpm and settled(setup.at_rpm, "at_rpm"),
        ),
        influence_rpm={s: settled(rpm, "influence_rpm") for s, rpm in job.influence_rpm.items()},
        runs=tuple(map(of_run, job.runs)),
    )
    return replace(job, doubts=tuple(found))


def _service_doubt(job: Job) -> Iterator[Notice]:
    if rpm := far_above_service(job):
        stated = job.machine.service_rpm or 0
        is_hertz = notation.is_near(60 * stated, [rpm], within=1.5)
        yield Notice(
            "service-speed",
            f"The service speed is given as {stated:g} rpm, but the rotor has run at {rpm:.0f} "
            "rpm. Too low a figure makes every grade too easy to meet, so none is judged beyond "
            "doubt. Correct service_rpm under [machine] to the highest speed in service"
            + (f': if you meant hertz, write "{stated:g} Hz".' if is_hertz else "."),
        )


def _rotor_doubt(job: Job, typed: object) -> str:
    if not typed:
        return ""
    radii_mm = [plane.radius_mm for plane in job.planes if plane.radius_mm]
    most = [heaviest_rotor_kg(max(radii_mm))] if radii_mm else []
    if (masses := _sure_masses(job)) and units.MASS.find(job.mass_unit):
        most.append(max(masses) * units.MASS.factor(job.mass_unit, "kg") / _LEAST_WEIGHT_SHARE)
    return mass_doubt(typed, "kg", of_rotor=True, most=min(most, default=math.inf))


def _limit_doubts(job: Job, table: schema.JobTable, beside: list[float]) -> list[Notice]:
    limited = (*(table.plane or {}).values(), table.solve)
    masses = [("max_mass", own.max_mass) for own in limited if own]
    masses += [("least_mass", table.machine.least_mass)] if table.machine else []
    masses += [("sliding", table.sliding.mass)] if table.sliding else []
    for entry in table.stock.masses if table.stock else ():
        masses.append(("stock", lists.counted(entry)[0] if isinstance(entry, str) else entry))
    typed = [(key, mass) for key, mass in masses if mass]
    sure = sure_masses((mass for _, mass in typed), job.mass_unit)
    return [d.about(key) for key, mass in typed for d in mass_doubts(job, mass, beside or sure)]
