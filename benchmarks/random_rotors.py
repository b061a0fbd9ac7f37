"""Seeded machines for the campaign. None is thrown away for being hard to balance."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from sims import Faults, Flexible, Mode, Plane, Rigid, Rotor, Sensor, Support, Tacho, Unbalance

NEAR_CRITICAL = 0.15
# The share of the ordinary jobs that run below, near and far above the critical speeds.
ORDINARY_KINDS = {"below": 0.5, "near": 0.2, "above": 0.3}
ROUGH_KINDS = {"two-plane": 0.7, "one-plane": 0.15, "flexible": 0.15}
# The RMS of an ordinary recording's noise, over the larger as-found 1× peak.
NOISE = 0.25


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

    def weighted(self, chances):
        return str(self.random.choice(list(chances), p=list(chances.values())))

    def vector(self, size):
        return cmath.rect(size, self.even(0, math.tau))


@dataclass(frozen=True)
class Machine:
    kind: str
    rotor: Rotor
    trials: dict[str, complex]
    """By plane: the trial weight that the user means to fit, in grams."""


def ordinary_machine(dice, planes):
    """A rigid rotor with its unbalance in the planes, and an accelerometer beside each."""
    kind, rpm, mass_kg = dice.weighted(ORDINARY_KINDS), dice.log(900, 3600), dice.log(2, 500)
    half_mm = 90 * mass_kg ** (1 / 3)
    radius_mm, sides = 0.6 * half_mm, (1, -1)[:planes]
    places = {f"P{n}": side * half_mm * dice.even(0.4, 0.8) for n, side in enumerate(sides, 1)}
    g_mm = _unbalance_g_mm(dice, rpm, mass_kg)
    spots = {name: dice.vector(g_mm * dice.even(0.5, 1)) for name in places}
    rotor = Rotor(
        _on_two_supports(dice, kind, rpm, mass_kg, half_mm),
        rpm,
        unbalances=tuple(Unbalance(places[name], spot) for name, spot in spots.items()),
        planes=tuple(Plane(name, z_mm, radius_mm) for name, z_mm in places.items()),
        sensors=tuple(
            Sensor(f"S{n}", side * half_mm, quantity="acceleration")
            for n, side in enumerate(sides, 1)
        ),
    )
    trials = {n: dice.vector(abs(s) / radius_mm * dice.even(0.4, 1)) for n, s in spots.items()}
    noise = Faults(noise=NOISE * float(rotor.levels().max()))
    return Machine(kind, replace(rotor, faults=noise), trials)


def _on_two_supports(dice, kind, rpm, mass_kg, half_mm):
    transverse = mass_kg * (half_mm / 1000 * dice.even(0.5, 0.8)) ** 2
    polar, stiffer_y = transverse * dice.even(0.1, 0.5), dice.even(1, 1.5)
    supports = [(z, dice.even(0.7, 1.3), dice.even(0.03, 0.08)) for z in (-half_mm, half_mm)]

    def rigid(natural_rad_s):
        """Each support's damping ratio is that of half the rotor's mass on it."""
        built = []
        for z_mm, share, damping_ratio in supports:
            stiffness = mass_kg / 2 * natural_rad_s**2 * share * np.array([1, stiffer_y])
            damping = 2 * damping_ratio * np.sqrt(stiffness * mass_kg / 2)
            built.append(Support(z_mm, tuple(stiffness.tolist()), tuple(damping.tolist())))
        return Rigid(mass_kg, transverse, polar, tuple(built))

    # Every critical speed is in proportion to the natural frequency.
    first_rpm, *_, last_rpm = rigid(1.0).matrices().critical_rpm()
    running_rpm = {
        "below": first_rpm * dice.even(0.25, 0.75),
        "near": first_rpm * (1 + NEAR_CRITICAL * dice.even(-1, 1)),
        "above": last_rpm * dice.even(1.5, 3),
    }
    return rigid(rpm / running_rpm[kind])


def _unbalance_g_mm(dice, rpm, mass_kg):
    """Of a grade from G10 to G60."""
    return mass_kg * dice.log(10, 60) / (rpm * math.pi / 30) * 1000


def rough_machine(dice):
    """A rigid, overhung or flexible rotor at any speed, with hum, tacho faults and the like."""
    kind = dice.weighted(ROUGH_KINDS)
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
    g_mm = _unbalance_g_mm(dice, rpm, mass_kg)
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
    trial_g = rotor.suggested_trial_g
    trials = {plane.name: dice.vector(trial_g * dice.log(0.4, 1.5)) for plane in rotor.planes}
    return Machine(kind, replace(rotor, faults=_faults(dice, rotor)), trials)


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
