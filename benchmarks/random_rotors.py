"""Seeded machines for the campaign. None is thrown away for being hard to balance."""

import cmath
import math
from dataclasses import replace

import numpy as np

from sims import Faults, Flexible, Mode, Plane, Rigid, Rotor, Sensor, Support, Tacho, Unbalance

KINDS = {"two-plane": 0.7, "one-plane": 0.15, "flexible": 0.15}


class Dice:
    def __init__(self, *seed):
        self.random = np.random.default_rng(seed)

    def even(self, low, high):
        return float(self.random.uniform(low, high))

    def log(self, low, high):
        return math.exp(self.even(math.log(low), math.log(high)))

    def maybe(self, chance, value, otherwise=0.0):
        return value if self.random.random() < chance else otherwise

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def vector(self, size):
        return cmath.rect(size, self.even(0, math.tau))


def random_rotor(dice):
    """Return the kind of machine, and the machine."""
    kind = str(dice.random.choice(list(KINDS), p=list(KINDS.values())))
    rpm, mass_kg = dice.log(600, 6000), dice.log(2, 500)
    half_mm = 90 * mass_kg ** (1 / 3)
    if kind == "flexible":
        dynamics = _flexible(dice, rpm, mass_kg, half_mm)
        planes_z = [half_mm * (z + dice.even(-0.1, 0.1)) for z in (-0.6, 0, 0.6)]
        sensors_z = [half_mm * (z + dice.even(-0.1, 0.1)) for z in (-0.7, 0, 0.7)]
    else:
        dynamics = _rigid(dice, rpm, mass_kg, half_mm)
        gap = dice.even(0.4, 1.6)
        first = dice.maybe(0.2, dice.even(0.9, 1.2), -gap / 2)  # overhung, or between bearings
        count = 1 if kind == "one-plane" else 2
        planes_z = [half_mm * first, half_mm * (first + gap)][:count]
        sensors_z = [support.z_mm for support in dynamics.supports][-count:]

    spots_z = [dice.even(planes_z[0], planes_z[-1]) for _ in range(3)]
    g_mm = mass_kg * dice.log(10, 60) / (rpm * math.pi / 30) * 1000  # grades G10 to G60
    quantity = dice.pick("displacement", "velocity", "velocity", "acceleration", "acceleration")
    rotor = Rotor(
        dynamics,
        rpm,
        unbalances=tuple(Unbalance(z, dice.vector(g_mm * dice.even(0.2, 1))) for z in spots_z),
        planes=tuple(Plane(f"P{n}", z, 0.6 * half_mm) for n, z in enumerate(planes_z, 1)),
        sensors=tuple(
            Sensor(f"S{n}", z, direction_deg=dice.pick(0, 90), quantity=quantity)
            for n, z in enumerate(sensors_z, 1)
        ),
        tacho=Tacho(duty=dice.log(0.02, 0.3), inverted=dice.maybe(0.3, True, False)),
    )
    return kind, replace(rotor, faults=_faults(dice, rotor))


def _rigid(dice, rpm, mass_kg, half_mm):
    natural = rpm * math.pi / 30 * dice.log(0.2, 4)
    damping = dice.log(0.03, 0.2) * natural * mass_kg
    stiffer_y = dice.even(1, 2)
    supports = []
    for side in (-1, 1):
        stiffness = mass_kg * natural**2 / 2 * dice.even(0.7, 1.3)
        z_mm = side * half_mm * dice.even(0.7, 1)
        supports.append(Support(z_mm, (stiffness, stiffer_y * stiffness), (damping, damping)))
    transverse = mass_kg * (half_mm / 1000 * dice.even(0.4, 0.9)) ** 2
    return Rigid(mass_kg, transverse, transverse * dice.even(0.1, 1.2), tuple(supports))


def _flexible(dice, rpm, mass_kg, half_mm):
    along = np.linspace(0, 1, 21)
    first_rpm, stiffer_y = rpm * dice.even(0.18, 0.33), dice.even(1, 1.15)
    modes = tuple(
        Mode(
            (first_rpm * ratio, first_rpm * ratio * stiffer_y),
            dice.log(0.02, 0.08),
            mass_kg / 2,
            tuple(np.sin(waves * np.pi * along)),
        )
        for waves, ratio in ((1, 1), (2, 2.6), (3, 6.5))
    )
    return Flexible(mass_kg, tuple(half_mm * (2 * along - 1)), modes)


def _faults(dice, rotor):
    level = float(rotor.levels().max())
    probe = rotor.sensors[0].quantity == "displacement"
    return Faults(
        noise=level * dice.log(0.03, 1),
        harmonics=tuple(level * dice.log(0.02, 0.5) for _ in range(4)),
        scatter=dice.log(0.002, 0.02),
        wander=dice.log(0.0002, 0.005),
        tacho_jitter_deg=dice.log(0.02, 0.5),
        tacho_noise=dice.log(0.002, 0.03),
        hum=dice.maybe(0.5, level * dice.log(0.02, 0.5)),
        hum_hz=dice.pick(50, 60),
        neighbour=dice.maybe(0.3, level * dice.log(0.05, 0.5)),
        neighbour_rpm=rotor.rpm * (1 + dice.pick(-1, 1) * dice.log(0.02, 0.3)),
        runout=dice.maybe(0.5 * probe, dice.vector(level * dice.log(0.01, 0.1))),
        nonlinearity=dice.maybe(0.4, dice.log(0.01, 0.1)),
        ac_coupling_hz=dice.maybe(0.5, dice.log(1, 10)),
        clipping=level * dice.log(2, 20),
        bits=dice.pick(10, 12, 16, 24),
        crosstalk=dice.maybe(0.3, dice.log(0.001, 0.02)),
        missed_pulses=dice.maybe(0.15, dice.log(0.005, 0.05)),
        false_pulses=dice.maybe(0.15, dice.log(0.005, 0.05)),
        bouncing_pulses=dice.maybe(0.15, dice.log(0.02, 0.5)),
        dropouts_per_s=dice.maybe(0.15, dice.log(0.1, 0.5)),
    )
