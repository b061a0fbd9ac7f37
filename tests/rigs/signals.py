"""A rotor in closed form to feed the rigs, and a plain fit to read it back without `dsp`."""

import itertools

import numpy as np


def vector(amplitude, lag_deg):
    return amplitude * np.exp(1j * np.radians(lag_deg))


def rotor(*vibrations, shaft_hz=25, rate_hz=48_000, seconds=2, seed=0):
    """One channel for each vector, then a tacho whose edge is at half height at t = 0."""
    turns = np.arange(round(seconds * rate_hz)) * shaft_hz / rate_hz
    waves = [np.real(np.conj(each) * np.exp(2j * np.pi * turns)) for each in vibrations]
    around = (turns + 0.5) % 1 - 0.5
    tacho = 0.5 * np.interp(around, [-0.002, 0.002, 0.098, 0.102], [0, 1, 1, 0])
    samples = np.column_stack([*waves, tacho])
    return samples + np.random.default_rng(seed).normal(0, 3e-4, samples.shape)


def take(source, seconds):
    """The next blocks of a source, as far as `seconds` from its start."""
    return list(itertools.takewhile(lambda b: b.start < seconds * source.rate_hz, source.blocks()))


def joined(blocks):
    """The frame numbers and the samples."""
    frames = np.concatenate([np.arange(block.start, block.stop) for block in blocks])
    return frames, np.concatenate([block.samples for block in blocks])


def gaps(blocks):
    return [(a.stop, b.start) for a, b in itertools.pairwise(blocks) if b.start != a.stop]


def rising_edges(blocks):
    """Where the last channel passes half height, in frames."""
    frames, samples = joined(blocks)
    tacho = samples[:, -1] - samples[:, -1].max() / 2
    before = np.flatnonzero((tacho[:-1] < 0) & (tacho[1:] >= 0) & (np.diff(frames) == 1))
    return frames[before] + tacho[before] / (tacho[before] - tacho[before + 1])


def fit(blocks):
    """Frames a turn, and the 1× vector of each channel but the last, for a steady speed."""
    frames, samples = joined(blocks)
    edges = rising_edges(blocks)
    turns = np.cumsum([0, *np.round(np.diff(edges) / np.median(np.diff(edges)))])
    period, first = np.polyfit(turns, edges, 1)
    angle = 2 * np.pi * (frames - first) / period
    model = np.column_stack([np.cos(angle), np.sin(angle), np.ones_like(angle)])
    cosine, sine, _ = np.linalg.lstsq(model, samples[:, :-1])[0]
    return period, cosine + 1j * sine


def phasors(result):
    """The vectors in the JSON of `rotorbal measure`."""
    return np.array([vector(each["amplitude"], each["phase_deg"]) for each in result["channels"]])


def assert_reads(measured, truth, *, percent, degrees):
    """`truth` holds (amplitude, lag in degrees) for each of the measured vectors."""
    ratios = np.array(measured) / [vector(*each) for each in truth]
    assert np.abs(np.abs(ratios) - 1).max() * 100 <= percent, ratios
    assert np.abs(np.angle(ratios, deg=True)).max() <= degrees, np.angle(ratios, deg=True)
