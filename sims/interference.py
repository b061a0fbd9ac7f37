"""What a sensor picks up besides the unbalance: runout, harmonics, hum, a neighbour and noise."""

import numpy as np

from sims.dynamics import Reals
from sims.faults import NEIGHBOUR_SPEED_RATIO
from sims.rotor import Rotor

# The golden angle spreads the harmonics' phases, which belong to the machine and not to the seed.
GOLDEN_RAD = 2.399963


class Interference:
    def __init__(self, rotor: Rotor, rate_hz: float, random: np.random.Generator) -> None:
        self._rotor, self._rate_hz, self._random = rotor, rate_hz, random
        faults, count = rotor.faults, len(rotor.sensors)
        neighbour_rpm = faults.neighbour_rpm or NEIGHBOUR_SPEED_RATIO * rotor.rpm
        self._tones = [
            (faults.hum, faults.hum_hz, np.full(count, random.uniform(0, 2 * np.pi))),
            (faults.neighbour, neighbour_rpm / 60, random.uniform(0, 2 * np.pi, count)),
        ]

    def next(self, time_s: Reals, turns: Reals, rpm: Reals) -> Reals:
        """Return the next stretch, shaped (frames, sensors). Nothing is left to alias."""
        rotor, faults = self._rotor, self._rotor.faults
        nyquist_hz = self._rate_hz / 2
        angle = 2 * np.pi * turns
        total = np.zeros((len(time_s), len(rotor.sensors)))
        if faults.noise:
            total += faults.noise * self._random.standard_normal(total.shape)
        if faults.runout:
            lags = np.radians([sensor.direction_deg for sensor in rotor.sensors])
            total += abs(faults.runout) * _waves(angle, lags + np.angle(faults.runout))
        for order, amplitude in enumerate(faults.harmonics, 2):
            if amplitude:
                size = amplitude * (rpm / rotor.rpm) ** 2 * (order * rpm / 60 < nyquist_hz)
                lags = np.full(len(rotor.sensors), GOLDEN_RAD * order).cumsum()
                total += size[:, None] * _waves(order * angle, lags)
        for amplitude, hz, lags in self._tones:
            if amplitude and hz < nyquist_hz:
                total += amplitude * _waves(2 * np.pi * hz * time_s, lags)
        return total


def _waves(angle: Reals, lags: Reals) -> Reals:
    return np.cos(angle[:, None] - lags)
