"""Rotors simple enough for closed forms, and a meter that owes nothing to `dsp`."""

import cmath
import math
from dataclasses import replace

import numpy as np

from sims import Drum, Faults, Plane, Rigid, Rotor, Sensor, Support, Unbalance

MASS, TRANSVERSE, POLAR, ARM_M = 10.0, 0.2, 0.05, 0.2


def at(size, angle_deg):
    return cmath.rect(size, math.radians(angle_deg))


def rad_s(rpm):
    return rpm * math.pi / 30


def symmetric(rpm=1500, *, stiffness=(2e4, 2e4), damping=(40, 40), polar=POLAR, **more):
    """Equal supports at ±200 mm, so that shifting and tilting do not mix."""
    supports = tuple(Support(z, stiffness, damping) for z in (-200, 200))
    parts = {
        "sensors": (Sensor("A", 0, quantity="displacement"),),
        "unbalances": (Unbalance(0, at(500, 40)),),
        "planes": (Plane("left", -100, 50), Plane("right", 100, 50)),
    }
    return Rotor(Rigid(MASS, TRANSVERSE, polar, supports), rpm, **parts | more)


def faulty(**faults):
    return symmetric(faults=Faults(**faults))


def with_drums(rotor, **changes):
    return replace(rotor, drums=tuple(replace(drum, **changes) for drum in rotor.drums))


def stand(start=(160, 200, 20, 340), rpm=1800):
    """Majewski's stand, as in tests/cases/majewski-stand.toml."""
    race = {"path_radius_mm": 26, "ball_mass_g": 21.7, "ball_radius_mm": 8.75, "viscous_n_s_m": 1}
    return Rotor(
        Rigid(4.7, 0.0072, 0.0018, tuple(Support(z, (2000, 2000), (12, 12)) for z in (100, -100))),
        rpm,
        sensors=(Sensor("A", 100), Sensor("B", -100)),
        unbalances=(Unbalance(52.5, 624), Unbalance(-52.5, -624)),
        drums=(
            Drum(z_mm=120, start_deg=tuple(start[:2]), **race),
            Drum(z_mm=-120, start_deg=tuple(start[2:]), **race),
        ),
    )


def samples(source):
    return np.vstack([block.samples for block in source.blocks()])


def edges(tacho, height=4.0):
    """Return the places, in samples, at which the pulses rise through half height."""
    level = tacho - height / 2
    before = np.flatnonzero((level[:-1] < 0) & (level[1:] >= 0))
    return before + level[before] / (level[before] - level[before + 1])


def phasor(data, column=0, order=1):
    """Return amplitude·exp(i·lag) behind the tacho, which is the last column."""
    marks = edges(data[:, -1])
    inside = np.arange(math.ceil(marks[0]), math.floor(marks[-1]))
    angle = order * 2 * np.pi * np.interp(inside, marks, np.arange(len(marks)))
    cosine, sine = np.linalg.lstsq(
        np.column_stack([np.cos(angle), np.sin(angle)]), data[inside, column]
    )[0]
    return complex(cosine, sine)
