"""Suggest a trial weight, and say how hard a weight pulls."""

import balance
from rotorbal.acquisition.sources import SIM, split_source
from rotorbal.job.model import Job, Plane, Weight
from rotorbal.results.tolerance import service_rpm
from rotorbal.text import units
from rotorbal.text.notation import amount
from rotorbal.workflow.simulated_job import simulated_trial_mass


def trial_mass(job: Job, plane: Plane) -> float | None:
    """Return a mass in the job's unit, to two digits, if the job says enough of the rotor."""
    if not units.MASS.find(job.mass_unit):
        return None
    kind, name = split_source(job.setup.source)
    rotor_mass_kg, rpm = job.machine.rotor_mass_kg, service_rpm(job)
    if kind is SIM:
        mass = simulated_trial_mass(job, plane.name, name)
    elif rotor_mass_kg and plane.radius_mm and rpm:
        mass_g = balance.trial_mass(rotor_mass_kg, plane.radius_mm, rpm).mass_g
        mass = mass_g * units.MASS.factor("g", job.mass_unit)
    else:
        return None
    return float(f"{mass:.2g}")


def trial_angle_deg(plane: Plane) -> float:
    return next(iter(plane.free_holes.values()), 0.0)


def describe_force(job: Job, plane: Plane, weight: Weight) -> str:
    """Return "22 N at 1480 rpm", or nothing if the radius, the speed or the unit is unknown."""
    radius_mm, rpm = weight.radius_mm or plane.radius_mm, service_rpm(job)
    if not (radius_mm and rpm and weight.value and units.MASS.find(job.mass_unit)):
        return ""
    mass_g = abs(weight.value) * units.MASS.factor(job.mass_unit, "g")
    return f"{amount(balance.centrifugal_force_n(mass_g, radius_mm, rpm), 'N', 2)} at {rpm:.0f} rpm"
