"""From the sensors to the samples: amplifier, cables, plugs, gain, coupling and converter."""

import math

import numpy as np

from sims.dynamics import Reals
from sims.rotor import Rotor
from sims.tacho import mean_level

# With `bits` but no `clipping`, the range is this many times the as-found 1×.
HEADROOM = 8.0
# The tacho's gain is set so that its pulse fills half the range.
TACHO_HEADROOM = 2.0
# An automatic gain control has about 40 dB in hand, and so leaves silence silent.
MOST_AUTOMATIC_GAIN = 100.0


class Converter:
    """Takes the sensors' signals and the 0-to-1 tacho; gives the samples, tacho last."""

    def __init__(self, rotor: Rotor, rate_hz: float, random: np.random.Generator) -> None:
        faults = self._faults = rotor.faults
        self._tacho, self._tacho_random, self._own_random = rotor.tacho, random, random.spawn(1)[0]
        levels = rotor.levels()
        self._scales = np.append(np.where(levels > 0, levels, 1.0), 1.0)
        self._ranges = HEADROOM * self._scales
        if faults.clipping:
            self._ranges[:] = faults.clipping
        self._ranges[-1] = TACHO_HEADROOM * (rotor.tacho.height_v or 1.0)

        # A signal fills the same share of the range of whichever input it is plugged into.
        self._plugged = np.arange(len(self._scales))
        swapped = np.array(faults.swapped_channels, int) - 1
        self._plugged[swapped] = swapped[::-1]
        if faults.mono_socket:
            self._plugged[:] = faults.mono_socket - 1
        knobs = np.append(np.full(len(levels), faults.gain), faults.tacho_gain)
        self._gains = knobs * (self._ranges / self._ranges[self._plugged])

        # The bilinear form of s/(s + corner). The capacitor starts charged to the tacho's mean.
        half_step = math.pi * faults.ac_coupling_hz / rate_hz
        self._pass, self._pole = 1 / (1 + half_step), (1 - half_step) / (1 + half_step)
        means, self._last_out = np.zeros((2, len(self._scales)))
        means[-1] = self._volts(np.array([mean_level(rotor.tacho, faults)]))[0]
        self._last_in = means[self._plugged] * self._gains

        self._detector_pole = math.exp(-1 / (faults.automatic_gain_s * rate_hz))
        self._mean_square: Reals | None = None

    def next(self, sensors: Reals, pulses: Reals) -> Reals:
        """Return the next stretch. The stages come in the order in which a signal meets them."""
        faults = self._faults
        if faults.preamp_clipping:
            sensors = np.clip(sensors, -faults.preamp_clipping, faults.preamp_clipping)
        if faults.tacho_noise:
            pulses = pulses + faults.tacho_noise * self._tacho_random.standard_normal(len(pulses))
        samples = np.column_stack([sensors, self._volts(pulses)])
        if faults.crosstalk:
            # On the wires each signal is about as large as any other, whatever its unit.
            wires = np.column_stack([sensors, pulses]) / self._scales
            others = wires.sum(axis=1, keepdims=True) - wires
            samples[:, :-1] += faults.crosstalk * (others * self._scales)[:, :-1]
        samples = samples.take(self._plugged, axis=1) * self._gains
        if faults.ac_coupling_hz:
            samples = self._high_pass(samples)
        if faults.automatic_gain:
            samples[:, :-1] = self._levelled(samples[:, :-1], faults.automatic_gain)
        if faults.converter_noise:
            noise = self._own_random.standard_normal(samples.shape)
            samples += faults.converter_noise * self._ranges * noise
        if faults.bits:
            step = self._ranges / 2 ** (faults.bits - 1)
            samples = np.round(samples / step) * step
        if faults.clipping:
            samples = np.clip(samples, -self._ranges, self._ranges)
        return samples

    def _volts(self, pulses: Reals) -> Reals:
        inverted = self._tacho.inverted != self._faults.inverted_tacho
        return self._tacho.height_v * (1 - pulses if inverted else pulses)

    def _high_pass(self, samples: Reals) -> Reals:
        steps = self._pass * np.diff(samples, axis=0, prepend=[self._last_in])
        out = _one_pole(steps, self._pole, self._last_out)
        self._last_in, self._last_out = samples[-1].copy(), out[-1].copy()
        return out

    def _levelled(self, samples: Reals, wanted_rms: float) -> Reals:
        """Divide by a running RMS. It starts settled, as the machine ran before the capture."""
        squares, pole = samples**2, self._detector_pole
        before = squares.mean(axis=0) if self._mean_square is None else self._mean_square
        mean_squares = _one_pole((1 - pole) * squares, pole, before)
        self._mean_square = mean_squares[-1]
        rms = np.maximum(np.sqrt(mean_squares), wanted_rms / MOST_AUTOMATIC_GAIN)
        return np.asarray(samples * wanted_rms / rms)


def _one_pole(drive: Reals, pole: float, before: Reals) -> Reals:
    """Return y[n] = pole·y[n−1] + drive[n], without the second that scipy.signal costs."""
    out = drive.copy()
    out[0] += pole * before
    reach = 1
    while reach < len(out):
        out[reach:] += pole**reach * out[:-reach]
        reach *= 2
    return out
