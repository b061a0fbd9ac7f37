"""The broadband level between a spectrum's lines, as RMS per root hertz."""

import math

import numpy as np

from dsp.results import Floats, Spectrum
from dsp.signal.median import row_medians
from dsp.signal.spectrum import HANN_NOISE_BINS, MAIN_LOBE_BINS, SEVERITY_BAND_HZ

TOP_OF_SPECTRUM = 0.8  # of half the sample rate: above it a converter's own filter cuts in
BAND_RATIO = 10  # top to bottom: lower down lie drift, hum and the skirt of the 1×
PARTS = 16  # of the band, each narrow enough for noise of any colour to be level in it
FEWEST_BINS = 12  # in a part; the median of fewer is biased
FEWEST_LEFT = 0.25  # of the bins: where orders are closer than that allows, none can be left out


def floor_band_hz(spectrum: Spectrum) -> tuple[float, float]:
    """Return the band that is examined: 100–1000 Hz, or a lower decade if the rate is low."""
    top = float(spectrum.frequency_hz[-1])
    top = SEVERITY_BAND_HZ[1] if top >= SEVERITY_BAND_HZ[1] else TOP_OF_SPECTRUM * top
    return top / BAND_RATIO, top


def noise_floors(spectra: list[Spectrum], shaft_hz: tuple[float, float]) -> list[float | None]:
    """Return the level of each of a reading's peak spectra; None if they have too few bins.

    The orders are left out, a median in each part of the band ignores other lines, and the mean of
    the middle half of the parts, in decibels, ignores resonances and skirts.
    """
    low, high = floor_band_hz(spectra[0])
    hz, bin_hz = spectra[0].frequency_hz, float(spectra[0].frequency_hz[1])
    inside = np.arange(hz.searchsorted(low), hz.searchsorted(high, "right"))
    between = inside[~_on_an_order(hz[inside], shaft_hz, MAIN_LOBE_BINS * bin_hz)]
    bins = between if len(between) >= FEWEST_LEFT * len(inside) else inside
    parts = min(PARTS, len(bins) // FEWEST_BINS)
    if not parts:
        return [None] * len(spectra)
    bins = bins[: len(bins) // parts * parts].reshape(parts, -1)
    medians = np.sort(row_medians(np.array([one.amplitude[bins] for one in spectra]) ** 2))
    to_density = _median_over_mean(spectra[0].averages) * 2 * HANN_NOISE_BINS * bin_hz
    return [
        math.sqrt(math.exp(sum(map(math.log, kept)) / len(kept)) / to_density) if kept[0] else 0.0
        for kept in medians[:, parts // 4 : parts - parts // 4].tolist()
    ]


def _on_an_order(
    hz: Floats, shaft_hz: tuple[float, float], margin_hz: float
) -> np.typing.NDArray[np.bool_]:
    """Mark the bins that an order passed through, but for orders too smeared to be lines."""
    centre, half_span = (shaft_hz[0] + shaft_hz[1]) / 2, (shaft_hz[1] - shaft_hz[0]) / 2
    order = np.rint(hz / centre)
    reach = margin_hz + np.minimum(order * half_span, centre / 8)
    marked: np.typing.NDArray[np.bool_] = np.abs(hz - order * centre) <= reach
    return marked


def _median_over_mean(averages: int) -> float:
    """Of the power of noise averaged so many times: a gamma variate, after Wilson and Hilferty."""
    return (1 - 1 / (9 * averages)) ** 3
