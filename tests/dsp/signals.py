"""Closed-form captures with a known answer. The tacho's leading edge is at each whole turn."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import erf

import dsp

TRUTH = 0.2 * np.exp(1j * np.radians(70))


@dataclass(frozen=True)
class Shaft:
    rate_hz: float
    time_s: np.ndarray
    turns: np.ndarray

    @property
    def step(self):
        """Turns per sample."""
        return np.maximum(np.gradient(self.turns), 1e-9)


def shaft(rpm=1483.0, seconds=4.0, rate_hz=8000.0, *, wander=0.0, coast=0.0, start=0.37):
    """A shaft whose speed swings by ±`wander` about twice, and falls by `coast`."""
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    swing = 2 * np.pi * 2.3 / seconds
    travel = t + wander * (1 - np.cos(swing * t)) / swing - coast * t**2 / (2 * seconds)
    return Shaft(rate_hz, t, start + rpm / 60 * travel)


def profile(times_s, rpms, rate_hz=8000.0):
    """A shaft whose speed runs in straight lines through the given points."""
    t = np.arange(round(times_s[-1] * rate_hz)) / rate_hz
    return Shaft(rate_hz, t, 0.63 + np.cumsum(np.interp(t, times_s, rpms)) / 60 / rate_hz)


def vibration(s, phasor=TRUTH, order=1):
    return np.real(phasor * np.exp(-2j * np.pi * order * s.turns))


def tone(s, hz, amplitude, phase=1.0):
    return amplitude * np.cos(2 * np.pi * hz * s.time_s + phase)


def noise(s, sigma, seed=0):
    return sigma * np.random.default_rng(seed).standard_normal(len(s.turns))


def coloured(s, sigma, seed=0, corner_hz=3.0):
    """Noise that falls by 6 dB an octave above the corner."""
    pole = np.exp(-2 * np.pi * corner_hz / s.rate_hz)
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], noise(s, sigma, seed))


def pulse(s, duty=0.1, *, at=0.0, edge="smooth"):
    """0 to 1. Edges are `smooth`, `ringing` (band-limited), `bare`, or two-sample `ramp`s."""
    place = (s.turns - at + (1 - duty) / 2) % 1 - (1 - duty) / 2
    since, until = place / s.step, (duty - place) / s.step
    if edge == "bare":
        return 1.0 * ((since >= 0) & (until > 0))
    if edge == "ramp":
        return np.clip(since / 2 + 0.5, 0, 1) + np.clip(until / 2 + 0.5, 0, 1) - 1
    if edge == "ringing":
        orders = np.arange(1, int(0.48 / s.step.max()) + 1)[:, None]
        waves = np.sinc(orders * duty) * np.cos(2 * np.pi * orders * (place - duty / 2))
        return duty * (1 + 2 * waves.sum(axis=0))
    return (erf(since) + erf(until)) / 2


def magnetic(s, width=0.02):
    """A bipolar pulse that grows with the speed and crosses zero, falling, at the mark."""
    x = ((s.turns + 0.5) % 1 - 0.5) / width
    return -x * np.exp((1 - x**2) / 2) * s.step / s.step.max()


def sine(s):
    return np.sin(2 * np.pi * s.turns)


def drooped(s, signal, corner_hz=20.0):
    """Through an input capacitor."""
    pole = np.exp(-2 * np.pi * corner_hz / s.rate_hz)
    return lfilter([(1 + pole) / 2, -(1 + pole) / 2], [1, -pole], signal - signal[0])


def bouncing(s, duty=0.3, seed=0):
    """A contact that chatters for 2 % of a turn, or 12 samples, after closing and opening."""
    rng = np.random.default_rng(seed)
    signal, turn = pulse(s, duty), np.floor(s.turns).astype(int)
    beat = max(0.004, 3 * s.step.max())
    for at, sign in ((beat, -1), (3 * beat, -1), (duty + beat, 1), (duty + 3 * beat, 1)):
        signal += sign * pulse(s, beat, at=at) * (rng.random(turn.max() + 1) < 0.7)[turn]
    return signal


def missing(s, signal, share=0.1, seed=0, duty=0.1):
    """Return the pulses with a share of them left out, and how many that is."""
    turn = np.floor(s.turns + (1 - duty) / 2).astype(int)
    lost = np.zeros(turn.max() + 1, bool)
    inner = np.arange(turn.min() + 2, turn.max() - 1)
    lost[np.random.default_rng(seed).choice(inner, round(share * len(inner)), replace=False)] = True
    return signal * ~lost[turn], int(lost.sum())


def with_false(s, signal, share=0.1, seed=0, duty=0.03, height=1.0, within=(0.0, 1.0)):
    """Return the pulses with others like them at random places, and how many were added."""
    rng = np.random.default_rng(seed)
    inner = np.arange(int(s.turns[0]) + 2, int(s.turns[-1]) - 2)
    places = rng.choice(inner, round(share * len(inner)), replace=False)
    signal = signal.copy()
    for at in places + rng.uniform(*within, len(places)):
        signal[slice(*np.searchsorted(s.turns, [at, at + duty]))] = height
    return signal, len(places)


def read(s, *channels, limits=None, units=None, names=None, **settings):
    samples = np.column_stack(channels)
    settings = dsp.MeterSettings(**settings)
    return dsp.measure(samples, s.rate_hz, settings, names=names, units=units, limits=limits)


def errors(channel, truth=TRUTH):
    """Return the errors of amplitude in per cent, and of phase in degrees."""
    ratio = channel.phasor / truth
    return 100 * (abs(ratio) - 1), float(np.angle(ratio, deg=True))


def assert_accurate(reading, truth=TRUTH):
    percent, degrees = errors(reading.channels[0], truth)
    assert abs(percent) < 1
    assert abs(degrees) < 1


def codes(result):
    return {notice.code for notice in result.warnings}
