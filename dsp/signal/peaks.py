"""The lines that stand out in one long spectrum. Frequencies are in cycles per sample."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.results import Floats
from dsp.signal.decimation import PASSBAND, decimate, step_for
from dsp.signal.median import median
from dsp.signal.spectrum import HANN_NOISE_BINS, quick_length

FEWEST_CYCLES = 6  # a slower line cannot be told from drift
HIGHEST_FREQUENCY = 0.45  # of the sample rate; nearer to half of it, a wave meets its own alias
HEADROOM = 1.5  # times the highest frequency wanted: the noise above a line is needed to judge it
PROMINENCE = 40  # times the median power around it: noise does that in one line of 10⁸ or fewer
FEWEST_AROUND = 24  # bins on either side
DYNAMIC_RANGE = 1e-9  # of the highest power: anything lower is the arithmetic's own
MOST_PEAKS = 40
TINY = 1e-300  # keeps a logarithm finite


@dataclass(frozen=True)
class Peak:
    """A line's peak amplitude, its power over the noise's, and the spectrum's bin width."""

    frequency: float
    amplitude: float
    prominence: float
    bin_width: float

    @property
    def velocity(self) -> float:
        """Up to a constant, taking the signal for an acceleration."""
        return self.amplitude / self.frequency


def power_spectrum(signal: Floats, highest: float) -> tuple[Floats, float]:
    """Return squared amplitudes through a Hann window, to beyond `highest`, and a bin's width."""
    step = step_for(min(HEADROOM * highest, PASSBAND))
    count = quick_length(len(signal) // step)
    if count < 2 * FEWEST_CYCLES:
        return np.zeros(0), 1.0
    slow = decimate(signal, 0, step, count).astype(float)
    lines = np.fft.rfft((slow - slow.mean()) * np.hanning(count)) * 4 / count
    return np.abs(lines) ** 2, 1 / (count * step)


def find_peaks(signal: Floats, low: float, high: float) -> list[Peak]:
    """Return the strongest lines between two frequencies that stand out from the noise."""
    if high * len(signal) < FEWEST_CYCLES:
        return []
    power, bin_width = power_spectrum(signal, high)
    first = max(FEWEST_CYCLES, int(low / bin_width))
    last = min(int(high / bin_width) + 2, int(2 * HIGHEST_FREQUENCY * (len(power) - 1)))
    if last - first < 2:
        return []
    inside, lowest = power[first:last], DYNAMIC_RANGE * float(power.max())
    tops = first + np.flatnonzero(
        (inside > power[first - 1 : last - 1]) & (inside >= power[first + 1 : last + 1])
    )
    peaks = []
    for top in tops[np.argsort(-power[tops])[:MOST_PEAKS]].tolist():
        # Each side is taken apart, so that the slope of coloured noise is not seen as a peak.
        reach = max(FEWEST_AROUND, top // 2)
        sides = (power[max(top - reach, 1) : top], power[top + 1 : top + reach])
        floor = max(*(median(side) for side in sides), lowest)
        if power[top] > PROMINENCE * floor:
            lobe = power[top - 1 : top + 2]
            before, at, after = np.log(lobe + TINY)
            vertex = top + (before - after) / (2 * (before - 2 * at + after))
            amplitude = math.sqrt(lobe.sum() / HANN_NOISE_BINS)
            peaks.append(Peak(float(vertex * bin_width), amplitude, power[top] / floor, bin_width))
    return peaks
