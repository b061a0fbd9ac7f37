"""A job on a simulated rotor: how to start one, and how its weights reach the rotor."""

import math
from pathlib import Path

from rotorbal.acquisition.sources import simulated_rotor, split_source
from rotorbal.errors import RotorbalError
from rotorbal.job.conventions import inner_weights
from rotorbal.job.model import Job, Weights
from rotorbal.job.store import new_job
from rotorbal.text import units
from rotorbal.text.names import folded

# The grade that ISO 21940-11 suggests for fans and general machinery. It is for rigid rotors.
PRACTICE_GRADE = 6.3
# The radius that holds 95 % of a round Gaussian scatter, in multiples of its RMS.
_CIRCLE_95 = math.sqrt(-math.log(0.05))


def practice_job(path: str | Path, rotor_name: str = "fan") -> Job:
    """Start a job that is set up for a preset, or for a rotor file."""
    from sims import Rigid

    rotor = simulated_rotor(rotor_name)
    details = {
        "name": f"{rotor.name or 'Rotor'} (simulated)",
        "rotation": "clockwise",
        "plane": {
            plane.name: {"radius_mm": plane.radius_mm, "z_mm": plane.z_mm, "holes": plane.holes}
            for plane in rotor.planes
        },
        "machine": {
            "rotor_mass_kg": rotor.mass_kg,
            "service_rpm": rotor.rpm,
            "grade": PRACTICE_GRADE if isinstance(rotor.dynamics, Rigid) else None,
            "repeatability_percent": round(100 * _CIRCLE_95 * rotor.faults.scatter, 2),
        },
        "setup": {"source": f"sim:{rotor_name}"},
    }
    planes, sensors = [p.name for p in rotor.planes], [s.name for s in rotor.sensors]
    return new_job(path, planes, sensors, details=details)


def _paired_planes(job: Job, rotor_name: str) -> dict[str, tuple[str, float]]:
    """Return, for each of the job's planes, the rotor's plane and what unit mass means on it.

    Planes are paired by name if the rotor has all the job's names, and otherwise in order.
    """
    planes = list(simulated_rotor(rotor_name).planes)
    by_name = {folded(plane.name): plane for plane in planes}
    if all(folded(name) in by_name for name in job.plane_names):
        planes = [by_name[folded(name)] for name in job.plane_names]
    elif len(planes) < len(job.planes):
        raise RotorbalError(
            f"The job has {len(job.planes)} planes and the simulated rotor only {len(planes)}. "
            "Choose another rotor, or start a job with its planes."
        )
    grams = units.MASS.factor(job.mass_unit, "g")
    return {
        ours.name: (its.name, grams * (ours.radius_mm or its.radius_mm) / its.radius_mm)
        for ours, its in zip(job.planes, planes, strict=False)
    }


def simulated_weights_g(job: Job, weights: Weights, rotor_name: str) -> dict[str, complex]:
    """Return a run's weights as the simulated rotor takes them."""
    if not weights:
        return {}
    paired = _paired_planes(job, rotor_name)
    return {
        paired[name][0]: paired[name][1] * value
        for name, value in inner_weights(job, job.effect(weights)).items()
    }


def simulated_trial_mass(job: Job, plane: str, rotor_name: str) -> float:
    """Return a trial mass that suits the rotor, in the job's unit and at the job's radius."""
    return simulated_rotor(rotor_name).suggested_trial_g / _paired_planes(job, rotor_name)[plane][1]


def true_vibration(job: Job, weights: Weights) -> dict[str, float]:
    """Return the 1× amplitude that the job's simulated rotor really has with these weights on."""
    from sims import SimulatedRotor

    name = split_source(job.setup.source)[1]
    rotor = SimulatedRotor(simulated_rotor(name), weights=simulated_weights_g(job, weights, name))
    return {sensor: abs(value) for sensor, value in rotor.truth().vibration.items()}
