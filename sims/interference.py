"""What a sensor picks up besides the unbalance: runout, tones, a neighbour, knocks and noise."""

import cmath
import math

import numpy as np

from sims.dynamics import Reals
from sims.faults import KNOCK_SPEED_RATIO, NEIGHBOUR_SPEED_RATIO
from sims.rotor import Rotor

# The golden angle spreads the harmonics' phases, which belong to the machine and not to the seed.
GOLDEN_RAD = 2.399963
# No two blows are alike: their spacing and their strength lie within these shares of the mean.
KNOCK_TIMING, KNOCK_STRENGTH = 0.01, 0.3
# An anti-alias filter turns a faster ringing into its own, at about this share of the rate.
FILTER_RINGING = 0.4


class Interference:
    def __init__(self, rotor: Rotor, rate_hz: float, random: np.random.Generator) -> None:
        self._rotor, self._random = rotor, random
        faults, count = rotor.faults, len(rotor.sensors)
        self._highest_hz = math.inf if faults.aliasing else rate_hz / 2
        self._knocks = Knocks(rotor, rate_hz, random.spawn(1)[0])
        self._orders = [*enumerate(faults.harmonics, 2), (faults.blades, faults.blade_tone)]
        neighbour_rpm = faults.neighbour_rpm or NEIGHBOUR_SPEED_RATIO * rotor.rpm
        self._tones = [
            (faults.hum, faults.hum_hz, np.full(count, random.uniform(0, 2 * np.pi))),
            (faults.neighbour, neighbour_rpm / 60, random.uniform(0, 2 * np.pi, count)),
        ]

    def next(self, time_s: Reals, turns: Reals, rpm: Reals) -> Reals:
        """Return the next stretch, shaped (frames, sensors)."""
        rotor, faults = self._rotor, self._rotor.faults
        angle = 2 * np.pi * turns
        total = np.zeros((len(time_s), len(rotor.sensors)))
        if faults.noise:
            total += faults.noise * self._random.standard_normal(total.shape)
        if faults.runout:
            lags = np.radians([sensor.direction_deg for sensor in rotor.sensors])
            total += abs(faults.runout) * _waves(angle, lags + np.angle(faults.runout))
        for order, amplitude in self._orders:
            if amplitude:
                size = amplitude * (rpm / rotor.rpm) ** 2 * (order * rpm / 60 < self._highest_hz)
                lags = np.full(len(rotor.sensors), GOLDEN_RAD * order).cumsum()
                total += size[:, None] * _waves(order * angle, lags)
        for amplitude, hz, lags in self._tones:
            if amplitude and hz < self._highest_hz:
                total += amplitude * _waves(2 * np.pi * hz * time_s, lags)
        if faults.knocks:
            total += faults.knocks * self._knocks.next(time_s)[:, None]
        return total


class Knocks:
    """Blows on a damped oscillator. Each adds Im exp(λ·t), scaled to a mean peak of 1."""

    def __init__(self, rotor: Rotor, rate_hz: float, random: np.random.Generator) -> None:
        faults, self._random = rotor.faults, random
        hz = faults.knock_hz if faults.aliasing else min(faults.knock_hz, FILTER_RINGING * rate_hz)
        # exp(−decay·ωt)·sin ωt peaks where ωt = arccos ζ.
        crest = math.acos(faults.knock_damping)
        decay = 1 / math.tan(crest)
        self._exponent = 2 * math.pi * hz * complex(-decay, 1)
        self._peak = math.exp(-decay * crest) * math.sin(crest)
        self._period_s = 60 / (faults.knock_rpm or KNOCK_SPEED_RATIO * rotor.rpm)
        self._due_s = random.uniform(0, self._period_s)
        self._last_s, self._ringing = 0.0, 0j

    def next(self, time_s: Reals) -> Reals:
        """Return the ringing at ever later times."""
        struck_s, ringing = [self._last_s], [self._ringing]
        while self._due_s <= time_s[-1]:
            timing, strength = self._random.uniform(-1, 1, 2).tolist()
            left = ringing[-1] * cmath.exp(self._exponent * (self._due_s - struck_s[-1]))
            ringing.append(left + (1 + KNOCK_STRENGTH * strength) / self._peak)
            struck_s.append(self._due_s)
            self._due_s += self._period_s * (1 + KNOCK_TIMING * timing)
        self._last_s, self._ringing = struck_s[-1], ringing[-1]
        latest = np.searchsorted(struck_s, time_s, side="right") - 1
        since_s = time_s - np.take(struck_s, latest)
        return np.asarray((np.take(ringing, latest) * np.exp(self._exponent * since_s)).imag)


def _waves(angle: Reals, lags: Reals) -> Reals:
    return np.cos(angle[:, None] - lags)
