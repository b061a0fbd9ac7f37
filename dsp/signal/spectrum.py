"""Averaged spectra, and the levels that come from summing them over a band."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.results import Floats, Spectrum
from dsp.signal.decimation import PASSBAND, Baseband
from dsp.units import motion_of

SEVERITY_BAND_HZ = (10.0, 1000.0)  # the band in which machine vibration limits are stated
HANN_NOISE_BINS = 1.5  # a Hann window spreads a line's power over this many bins
FRAME_TURNS = 8  # enough to keep neighbouring orders apart
OVERLAPPED_FRAMES = 32  # after so many the average is smooth, and overlap only costs time
FRAME_RANGE_S = (1.0, 8.0)


@lru_cache(maxsize=4)
def _hann(length: int) -> Floats:
    """Scaled so that a sine on a bin reads its own amplitude."""
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    scaled: Floats = (2 * window / window.sum()).astype(np.float32)
    return scaled


def quick_length(at_most: int) -> int:
    """Return a length, at most 6 % short, that has no large prime factor to slow an FFT down."""
    return at_most - at_most % (1 << max(0, at_most.bit_length() - 5))


def summed_power(samples: Floats, length: int, hop: int) -> tuple[Floats, int]:
    """Return the squared amplitudes summed over frames `hop` apart, and how many frames."""
    frames = sliding_window_view(samples, length, axis=1)[:, ::hop]
    centred = frames - frames.mean(axis=2, keepdims=True)
    centred *= _hann(length)
    lines = np.fft.rfft(centred)
    power = np.square(lines.real) + np.square(lines.imag)
    return power.sum(axis=1).astype(float), frames.shape[1]


@dataclass(frozen=True, eq=False)
class Periodogram:
    """Welch's average over a stream of decimated pieces. `frame` counts samples at the full rate.

    `latest` holds the newest samples, of which the last `unused` still wait for a whole frame.
    """

    rate_hz: float
    frame: int
    latest: Baseband
    unused: int = 0
    power: Floats | None = None
    frames: int = 0

    @classmethod
    def starting(cls, rate_hz: float, period: float, like: Baseband) -> "Periodogram":
        seconds = float(np.clip(FRAME_TURNS * period / rate_hz, *FRAME_RANGE_S))
        frame = 2 ** max(4, math.ceil(math.log2(seconds * rate_hz)))
        return cls(rate_hz, frame, replace(like, samples=like.samples[:, :0]))

    def forgotten(self) -> "Periodogram":
        return replace(self, unused=0, power=None, frames=0)

    def extended(self, piece: Baseband, since: float) -> "Periodogram":
        """Take in a piece, leaving what came before sample `since` out of the average."""
        if piece.step < self.latest.step:
            return replace(self.forgotten(), latest=piece.before(0)).extended(piece, since)
        joined = piece.start == self.latest.stop
        if not joined and self.frames == 0 and self.unused > piece.samples.shape[1]:
            return self
        samples = np.hstack([self.latest.samples, piece.samples]) if joined else piece.samples
        unused = (self.unused if joined else 0) + piece.samples.shape[1]
        unused = max(0, min(unused, int((piece.stop - since) // piece.step)))
        length = self.frame // piece.step
        power, frames = self.power, self.frames
        if unused >= length:
            hop = length // 2 if frames < OVERLAPPED_FRAMES else length
            added, count = summed_power(samples[:, -unused:], length, hop)
            power, frames = added if power is None else power + added, frames + count
            unused -= count * hop
        kept = samples[:, -2 * length :]
        latest = Baseband(piece.stop - kept.shape[1] * piece.step, piece.step, kept)
        return Periodogram(self.rate_hz, self.frame, latest, unused, power, frames)

    def spectra(self, *, last: float | None = None) -> list[Spectrum]:
        """Return each channel's spectrum: of everything, or of the `last` so many samples."""
        step = self.latest.step
        length, power, frames = self.frame // step, self.power, self.frames
        if power is None or last is not None:
            count = self.unused if last is None else int(last // step)
            samples = self.latest.samples[:, -max(count, 8) :]
            length = min(length, quick_length(samples.shape[1]))
            samples = samples[:, samples.shape[1] % ((length + 1) // 2) :]
            power, frames = summed_power(samples, length, (length + 1) // 2)
        bins = power.shape[1] if step == 1 else int(PASSBAND * length) + 1
        frequency_hz = np.arange(bins) * self.rate_hz / (step * length)
        return [Spectrum(frequency_hz, np.sqrt(row[:bins] / frames)) for row in power]


def band_rms(spectrum: Spectrum, low_hz: float, high_hz: float, *, derivative: int = 0) -> float:
    """Return the RMS, within a band, of a peak spectrum's signal or one of its derivatives."""
    inside = (spectrum.frequency_hz >= low_hz) & (spectrum.frequency_hz <= high_hz)
    lines = spectrum.amplitude[inside] * (2 * np.pi * spectrum.frequency_hz[inside]) ** derivative
    return math.sqrt(float(lines @ lines) / (2 * HANN_NOISE_BINS))


def velocity_rms(spectrum: Spectrum, unit: str) -> float | None:
    """Return the overall velocity in mm/s from a peak spectrum, if its unit is a motion's."""
    motion = motion_of(unit)
    if motion is None or spectrum.frequency_hz[-1] <= SEVERITY_BAND_HZ[0]:
        return None
    return 1e3 * motion.si * band_rms(spectrum, *SEVERITY_BAND_HZ, derivative=1 - motion.derivative)
