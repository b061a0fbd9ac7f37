"""Suggest a trial weight that can be fitted and measured well, and say how hard a weight pulls."""

import cmath
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import balance
from rotorbal.acquisition.sources import SIM, split_source
from rotorbal.job.conventions import convention
from rotorbal.job.hazards import (
    DANGEROUS_WEIGHT,
    HIGH_VIBRATION,
    SAFE_FORCE_SHARE,
    SCATTER,
    mass_pulling,
    service_rpm,
    stands,
)
from rotorbal.job.model import Effect, Job, Plane, Run, Weight, Weights
from rotorbal.notices import Notice
from rotorbal.results.changes import describe_planes
from rotorbal.results.history import as_found_amplitudes
from rotorbal.results.stock import left_in_stock
from rotorbal.text import units
from rotorbal.text.figures import angle_of
from rotorbal.workflow.simulated_job import simulated_trial_mass

# A trial aims to change the vibration by this share of itself. The correction's error falls with
# the trial's effect up to about there, and at the worst angle the vibration does not quite double.
AIMED_EFFECT = 0.8
# The field's rule: a trial that changes the vibration by less than this is worth making heavier.
LEAST_EFFECT = 0.3
# A sensor that is quiet as found would make any trial look strong: count it as this share of the
# loudest.
QUIETEST = 0.5
# Where a plane's own response is unseen, a trial is at most this multiple of one that has run.
BLIND_GROWTH = 4.0
# Masses within this factor measure equally well, so the one that is at hand will do.
AS_GOOD = 1.3
# Pieces further than this from the wanted angle add more mass than effect.
WIDEST_DEG = 60.0
# No rotor is so slender that, as a steel bar of its weights' radius, it would be this many
# diameters long. A radius in inches that was taken for mm makes it thousands.
MOST_SLENDER, STEEL_KG_M3 = 50.0, 7850.0


@dataclass(frozen=True)
class Response:
    """What a `mass` in a plane did: it changed the vibration by `share` of that as found.

    `cure_deg` is where weight would lower the vibration, if the phases show that.
    """

    plane: str
    mass: float
    share: float
    run: Run | None = None
    cure_deg: float | None = None

    @property
    def is_seen(self) -> bool:
        return self.share > SCATTER / 2


def suggested_trial(job: Job, plane: Plane, staying: Weights) -> tuple[Weight, ...]:
    """Return the pieces to fit beside those `staying` on, or none if nothing tells their size."""
    own = response_of(job, plane.name)
    angle_deg = own.cure_deg if own and own.is_seen else None
    if not (mass := _wanted_mass(job, plane, own)):
        return ()
    angle_deg = trial_angle_deg(plane) if angle_deg is None else angle_deg
    return fittable(job, plane, balance.polar(mass, angle_deg), staying)


def radius_doubts(job: Job) -> tuple[Notice, ...]:
    """Warn of each radius that is absurd for the rotor's mass."""
    radii_mm = dict.fromkeys(p.radius_mm or 0 for p in job.planes if _is_too_slender(job, p))
    rotor = job.measures.rotor_mass.text(job.machine.rotor_mass_kg or 0)
    return tuple(
        Notice(
            "small-radius",
            f"A radius of {job.measures.length.text(radius_mm)} is very small for a rotor of "
            f"{rotor}. Check both figures and their units in the job: no trial weight is worked "
            "out from them, and any force or grade is only as right as they are.",
        )
        for radius_mm in radii_mm
    )


def response_of(job: Job, plane: str) -> Response | None:
    return largest_responses(job, [plane]).get(plane)


def largest_responses(job: Job, planes: Collection[str]) -> dict[str, Response]:
    """Return the largest response to the weights of each of `planes` that shows one.

    A run set aside may list the wrong weights, so it serves only to show that they were too light.
    """
    found, largest = as_found_amplitudes(job), {}
    if not any(found.values()):
        return {}
    searches = [
        ([(run, job.effect(run.weights)) for run in runs], most)
        for runs, most in ((job.active_runs, math.inf), (job.runs, LEAST_EFFECT))
    ]
    for plane in planes:
        for runs, most in searches:
            responses = _responses(job, plane, runs, found)
            best = max(responses, key=lambda r: (r.share, r.mass), default=None)
            if best and best.share < most:
                largest[plane] = best
                break
        else:
            known = {s: row[plane] for s, row in job.influence.items() if plane in row}
            if per_mass := _share(found, known):
                now_mm = job.plane(plane).radius_mm or 1
                lever = now_mm / job.influence_radius_mm.get(plane, now_mm)
                largest[plane] = Response(plane, AIMED_EFFECT / (per_mass * lever), AIMED_EFFECT)
    return largest


def fittable(
    job: Job, plane: Plane, wanted: complex, staying: Weights, *, exactly: bool = False
) -> tuple[Weight, ...]:
    """Return the pieces nearest to `wanted` that the holes, the stock and the limits allow.

    A mass that has to be made is rounded, unless it is one at hand and wanted `exactly`.
    """
    on = staying.get(plane.name, ())
    most = _most_mass(job, plane) - sum(abs(w.value) for w in on if not w.removed)
    taken = set(map(plane.hole_of, on))
    holes = [deg for number, deg in plane.free_holes.items() if number not in taken]
    if most <= 0 or (plane.holes_deg and not holes):
        return ()

    def apart(angle_deg: float, other_deg: float = angle_of(wanted)) -> float:
        return abs((angle_deg - other_deg + 180) % 360 - 180)

    count = job.stock.max_count if job.stock else 1
    count = min(count, job.stock.max_total or count) if job.stock else count
    nearest = min(holes, key=apart, default=round(angle_of(wanted)))
    near = sorted((deg for deg in holes if apart(deg, nearest) <= WIDEST_DEG), key=apart)
    places = near[:count] or [nearest] * count
    mass = min(abs(wanted), most)
    made = mass if exactly else _two_digits(mass, most)
    masses = _from_stock(job, staying, mass, most, len(places)) or [made]
    return tuple(Weight(balance.polar(m, deg)) for m, deg in zip(masses, places, strict=False))


def trial_angle_deg(plane: Plane) -> float:
    return next(iter(plane.free_holes.values()), 0.0)


def describe_trial(job: Job, plane: Plane, pieces: tuple[Weight, ...]) -> str:
    """Return "6.00 g at 0° (hole 1); it pulls with 29 N at 1480 rpm", as far as is known."""
    (words,) = describe_planes(job, {plane.name: pieces}, holes=True)
    force = describe_force(job, plane, Weight(job.effect({plane.name: pieces})[plane.name]))
    return f"{words.removeprefix(f'{plane.name}: ')}, {job.direction}" + (
        force and f"; it pulls with {force}"
    )


def describe_force(job: Job, plane: Plane, weight: Weight) -> str:
    """Return "22 N at 1480 rpm", or nothing if the radius, the speed or the unit is unknown."""
    radius_mm, rpm = weight.radius_mm or plane.radius_mm, service_rpm(job)
    if not (radius_mm and rpm and weight.value and units.MASS.find(job.mass_unit)):
        return ""
    mass_g = abs(weight.value) * units.MASS.factor(job.mass_unit, "g")
    force_n = balance.centrifugal_force_n(mass_g, radius_mm, rpm)
    return f"{job.measures.force.text(force_n, 2)} at {rpm:.0f} rpm"


def _wanted_mass(job: Job, plane: Plane, own: Response | None) -> float | None:
    if own:
        return own.mass * _growth(own)
    kind, name = split_source(job.setup.source)
    if kind is SIM and units.MASS.find(job.mass_unit):
        return simulated_trial_mass(job, plane.name, name)
    others = largest_responses(job, job.plane_names).values()
    by_others = filter(None, (_borrowed(job, other, plane) for other in others))
    by_force = None if _is_too_slender(job, plane) else mass_pulling(job, plane)
    return min(by_others, default=None) or by_force


def _is_too_slender(job: Job, plane: Plane) -> bool:
    if not (plane.radius_mm and job.machine.rotor_mass_kg):
        return False
    bar_kg = STEEL_KG_M3 * math.tau * MOST_SLENDER * (plane.radius_mm / 1000) ** 3
    return job.machine.rotor_mass_kg > bar_kg


def _borrowed(job: Job, response: Response, plane: Plane) -> float | None:
    """The same unbalance has much the same effect in another plane, but for a span and a chord."""
    other = job.plane(response.plane)
    on_lines = (balance.Reach(one.holes_deg).line_deg is not None for one in (other, plane))
    if any(on_lines) or not response.is_seen:
        return None
    if _is_too_slender(job, plane) and plane.radius_mm != other.radius_mm:
        return None
    if other.radius_mm and plane.radius_mm:
        lever = other.radius_mm / plane.radius_mm
        return response.mass * min(_growth(response), BLIND_GROWTH) * lever
    # Without the radii nothing shows that a heavier mass is safe.
    return response.mass * min(_growth(response), 1)


def _growth(response: Response) -> float:
    growth = AIMED_EFFECT / (response.share + SCATTER) if response.is_seen else BLIND_GROWTH
    return 1.0 if 1 / AS_GOOD < growth < AS_GOOD else growth


def _most_mass(job: Job, plane: Plane) -> float:
    """A mass that the plane has carried without a warning is safe there, whatever its force."""
    safe = mass_pulling(job, plane, SAFE_FORCE_SHARE)
    if split_source(job.setup.source)[0] is SIM:
        safe = None
    calm = (
        r for r in job.active_runs if not (stands(r, DANGEROUS_WEIGHT) or stands(r, HIGH_VIBRATION))
    )
    carried = (abs(job.effect(run.weights)[plane.name]) for run in calm)
    limits = (plane.max_mass, job.method.max_mass, safe and max([safe, *carried]))
    return min(filter(None, limits), default=math.inf)


def _two_digits(mass: float, most: float) -> float:
    rounded = float(f"{mass:.2g}")
    if rounded <= most or math.isclose(rounded, most):
        return rounded
    return float(f"{rounded - 10 ** math.floor(math.log10(mass) - 1):.2g}")


def _from_stock(job: Job, staying: Weights, wanted: float, most: float, count: int) -> list[float]:
    """Take the nearest piece, and more while they fall well short."""
    box = left_in_stock(job.stock, staying) if job.stock else {}
    picked: list[float] = []
    while len(picked) < count and (total := sum(picked)) * AS_GOOD < wanted:
        misses = {
            mass: abs(math.log((total + mass) / wanted))
            for mass, left in box.items()
            if left is None or left > picked.count(mass)
            if total + mass <= most or math.isclose(total + mass, most)
        }
        if not misses or (picked and min(misses.values()) >= math.log(wanted / total)):
            break
        picked.append(min(misses, key=misses.__getitem__))
    return picked


def _responses(
    job: Job, plane: str, runs: Sequence[tuple[Run, Effect]], found: Mapping[str, float]
) -> Iterator[Response]:
    """Yield what each two runs show that differ in this plane alone."""
    frame, others = convention(job), [name for name in job.plane_names if name != plane]
    without = (index for index, (_, effect) in enumerate(runs) if not effect[plane])
    for (before, old), (after, new) in ((runs[i], one) for i in without for one in runs[i:]):
        added = new[plane]
        if not (added and all(cmath.isclose(old[name], new[name]) for name in others)):
            continue
        if not (shared := [sensor for sensor in after.readings if sensor in before.readings]):
            continue
        # Sweeps are compared at the fastest speed that both reached.
        rpm = min(before.rpm or 0, after.rpm or 0)
        earlier, later = before.near(rpm).readings, after.near(rpm).readings
        pairs = {s: (earlier[s], later[s]) for s in shared}
        if all(isinstance(value, complex) for pair in pairs.values() for value in pair):
            changes = {sensor: second - first for sensor, (first, second) in pairs.items()}
            against = -sum(
                frame.reading(changes[sensor].conjugate() * first)
                for sensor, (first, _) in pairs.items()
            )
            cure_deg = angle_of(added * frame.weight(complex(against)))
        else:
            changes = {s: abs(second) - abs(first) for s, (first, second) in pairs.items()}
            cure_deg = None
        yield Response(plane, abs(added), _share(found, changes), after, cure_deg)


def _share(found: Mapping[str, float], changes: Mapping[str, complex | float]) -> float:
    """Return the largest change, as a share of its sensor's amplitude as `found`."""
    quietest = QUIETEST * max(found.values())
    levels = {sensor: max(found[sensor], quietest) for sensor in changes}
    return max((abs(changes[s]) / level for s, level in levels.items() if level), default=0.0)
