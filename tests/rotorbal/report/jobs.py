"""Jobs for the report's tests, from a linear rotor whose every figure is known beforehand."""

import cmath
import math

import numpy as np
import tomlkit

from rotorbal.job.parse import parse_job


def polar(size, angle_deg):
    return cmath.rect(size, math.radians(angle_deg))


def typed(value):
    return f"{abs(value):.9f}@{math.degrees(cmath.phase(value)) % 360:.7f}"


def job_text(runs, *, planes=("disc",), sensors=("A",), **keys):
    top = {"format": 1, "planes": list(planes), "sensors": list(sensors)}
    return tomlkit.dumps(top | keys | ({"run": runs} if runs else {}))


def job_of(runs, **keys):
    return parse_job(job_text(runs, **keys))


def disc_run(*weights, sensors=("A",), plane="disc", **keys):
    """A run of a disc that 5 g at 60° would balance. Each gram moves a reading by 2 mm/s."""
    left = sum(polar(*weight) for weight in weights) - polar(5, 60)
    run = {
        "readings": {sensor: typed(polar(2, 90) * left) for sensor in sensors},
        "uncertainty": dict.fromkeys(sensors, 0.02),
    }
    listed = [f"{mass}@{angle_deg}" for mass, angle_deg in weights]
    return run | ({"weights": {plane: listed}} if weights else {}) | keys


def disc_runs(*checks, **keys):
    """The disc as found (10 mm/s at 330°), with a trial weight, and with each of `checks`."""
    return [disc_run(*weights, **keys) for weights in ((), ((3, 180),), *((c,) for c in checks))]


def graded(grade):
    """Keys by which 10 kg at 1000 rad/s may keep `grade` × 10 g·mm, at a radius of 100 mm."""
    return {
        "machine": {"rotor_mass_kg": 10, "service_rpm": 30000 / math.pi, "grade": grade},
        "plane": {"disc": {"radius_mm": 100, "holes": 12}},
    }


def large_job():
    """Four planes, eleven sensors and thirty runs, with long names and notes."""
    random = np.random.default_rng(7)
    planes = [f"Balancing ring {n} of the low-pressure turbine" for n in range(1, 5)]
    sensors = [f"Bearing {n} horizontal, drive end" for n in range(1, 12)]
    influence = random.normal(size=(11, 4, 2)) @ [1, 1j]
    unbalance = random.normal(size=(4, 2)) @ [10, 10j]
    states = [np.zeros(4), *(8 * np.eye(4)[n % 4] * polar(1, 50 * n) for n in range(27))]
    runs = []
    for number, weights in enumerate([*states, -0.7 * unbalance, -0.9 * unbalance], start=1):
        readings = influence @ (unbalance + weights) + random.normal(size=(11, 2)) @ [0.1, 0.1j]
        runs.append(
            {
                "readings": dict(zip(sensors, map(typed, readings), strict=True)),
                "weights": {p: typed(w) for p, w in zip(planes, weights, strict=True) if w},
                "rpm": 3000,
                "note": f"Remark number {number}. " * 12 if number % 7 == 0 else "",
                "set_aside": number == 9,
            }
        )
    return job_of(
        runs,
        planes=planes,
        sensors=sensors,
        name="Turbo-generator set 2 in the north hall after the overhaul of its low-pressure rotor",
        notes="The rotor was warmed through before every run. " * 40 + "\n\nEnd of the notes.",
        machine={"rotor_mass_kg": 900, "grade": 1},
        plane={name: {"radius_mm": 400, "holes": 36, "blocked": [3]} for name in planes},
    )
