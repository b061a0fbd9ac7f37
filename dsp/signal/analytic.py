"""One line of a signal as an analytic signal, whose angle is the line's own phase."""

import numpy as np
from numpy.typing import NDArray

from dsp.results import Complexes, Floats
from dsp.signal.peaks import TINY

BANDS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.3)  # half-widths tried, as shares of the centre
WIDEST = 0.45  # of the centre: with its skirt, the band then stays clear of DC and of the 2×
EVEN = 0.15  # a band whose envelope varies more holds a second tone, or only part of this one
LOSS = 0.002  # of the amplitude: what a narrower, quieter band may cost
FADE = 0.25  # of a window, half at either end, so that louder lines do not leak into the band
UNFADED = 1 - 1.4 * FADE  # the part of a window that the fade, smeared by the band, leaves alone
PADDING = 1.5  # so that the two ends do not meet
ENVELOPE_POINTS = 1000
USUAL = 0.9  # the quantile of the envelope that stands for the running machine
PRESENT = 0.25  # of the usual envelope: below that the machine has stopped
SMEAR = 0.7  # over the band's half-width: the time for which it blurs a start or a stop


def isolated(
    signal: Floats, centre: float, clearance: float
) -> tuple[Complexes, NDArray[np.bool_]]:
    """Return the line at `centre` cycles per sample, and the samples in which it is present.

    It is taken through the narrowest band that holds all of it, and that reaches no farther from
    the centre than `clearance`.
    """
    count = len(signal)
    padded = 2 ** int(np.ceil(np.log2(PADDING * count)))
    position = np.linspace(-1, 1, count)
    fade = np.sin(np.pi / 2 * np.minimum((1 - np.abs(position)) / FADE, 1)) ** 2
    lines = np.fft.fft(signal * fade, padded)
    offset = np.abs(np.fft.fftfreq(padded) - centre)
    inner = np.flatnonzero(np.abs(position) < UNFADED)[:: count // ENVELOPE_POINTS + 1]
    trend = np.linalg.qr(np.vander(position[inner], 3))[0]
    tried: list[tuple[float, float, float, Complexes]] = []
    widest = min(WIDEST * centre, max(clearance / 2, 2 / count))
    for half in sorted({min(max(band * centre, 2 / count), widest) for band in BANDS}):
        passband = np.sin(np.pi / 2 * np.clip(2 - offset / half, 0, 1)) ** 2
        wave: Complexes = np.fft.ifft(lines * passband)[:count]
        pace = np.angle(wave[inner + 1] * wave[inner].conj()) / (2 * np.pi)
        if tried and not pace.min() - 2 / count < centre < pace.max() + 2 / count:
            break  # a louder line has captured the band
        envelope = np.abs(wave) + TINY
        inside = envelope[inner]
        ripple = (inside - trend @ (trend.T @ inside)).std() / inside.mean()
        # Following the noise as well adds to what a band seems to hold; the ripple says how much.
        held = float(signal @ (np.sqrt(fade) * wave.real / envelope)) * max(1 - ripple**2, 0.5)
        tried.append((ripple, held, half, wave))
    even = [one for one in tried if one[0] <= max(EVEN, min(other[0] for other in tried))]
    most = max(held for _, held, _, _ in even)
    half, wave = next(
        (half, wave) for _, held, half, wave in even if held >= most - LOSS * abs(most)
    )
    envelope = np.abs(wave)
    # If the machine ran only briefly, the quantile is the noise's.
    absent = envelope < PRESENT * fade * max(np.quantile(envelope, USUAL), envelope.max() / 2)
    # The band smears a start or a stop, so the turns next to one are left out too.
    smear, counted = int(SMEAR / half), np.concatenate([[0], np.cumsum(absent)])
    frames = np.arange(count)
    clear = counted[np.minimum(frames + smear, count)] == counted[np.maximum(frames - smear, 0)]
    return wave, clear & (fade > 0.5)
