"""The input stage and converter: crosstalk, AC coupling, clipping and quantisation."""

import math

import numpy as np

from sims.dynamics import Reals
from sims.rotor import Rotor

# With `bits` but no `clipping`, the range is this many times the as-found 1×.
HEADROOM = 8.0
# The tacho's gain is set so that its pulse fills half the range.
TACHO_HEADROOM = 2.0


class Converter:
    """Takes the sensors' signals and the 0-to-1 tacho; gives the samples, tacho last."""

    def __init__(self, rotor: Rotor, rate_hz: float, random: np.random.Generator) -> None:
        self._faults, self._tacho, self._random = rotor.faults, rotor.tacho, random
        levels = rotor.levels()
        self._scales = np.append(np.where(levels > 0, levels, 1.0), 1.0)
        self._ranges = HEADROOM * self._scales
        if self._faults.clipping:
            self._ranges[:] = self._faults.clipping
        self._ranges[-1] = TACHO_HEADROOM * (rotor.tacho.height_v or 1.0)

        # The bilinear form of s/(s + corner). The capacitor starts charged to the tacho's mean.
        half_step = math.pi * self._faults.ac_coupling_hz / rate_hz
        self._gain, self._pole = 1 / (1 + half_step), (1 - half_step) / (1 + half_step)
        self._last_in, self._last_out = np.zeros((2, len(self._scales)))
        self._last_in[-1] = self._volts(np.array([rotor.tacho.duty]))[0]

    def next(self, sensors: Reals, pulses: Reals) -> Reals:
        faults = self._faults
        if faults.tacho_noise:
            pulses = pulses + faults.tacho_noise * self._random.standard_normal(len(pulses))
        samples = np.column_stack([sensors, self._volts(pulses)])
        if faults.crosstalk:
            # On the wires each signal is about as large as any other, whatever its unit.
            wires = np.column_stack([sensors, pulses]) / self._scales
            others = wires.sum(axis=1, keepdims=True) - wires
            samples[:, :-1] += faults.crosstalk * (others * self._scales)[:, :-1]
        if faults.ac_coupling_hz:
            samples = self._high_pass(samples)
        if faults.bits:
            step = self._ranges / 2 ** (faults.bits - 1)
            samples = np.round(samples / step) * step
        if faults.clipping:
            samples = np.clip(samples, -self._ranges, self._ranges)
        return samples

    def _volts(self, pulses: Reals) -> Reals:
        return self._tacho.height_v * (1 - pulses if self._tacho.inverted else pulses)

    def _high_pass(self, samples: Reals) -> Reals:
        """y[n] = pole·y[n−1] + gain·(x[n] − x[n−1]), without the second that scipy.signal costs."""
        out = self._gain * np.diff(samples, axis=0, prepend=[self._last_in])
        out[0] += self._pole * self._last_out
        reach = 1
        while reach < len(out):
            out[reach:] += self._pole**reach * out[:-reach]
            reach *= 2
        self._last_in, self._last_out = samples[-1].copy(), out[-1].copy()
        return out
