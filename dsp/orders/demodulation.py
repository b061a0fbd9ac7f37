"""One phasor for each turn of the shaft: 2∮x·exp(i·order·θ)dθ/2π.

Integrating over angle, not time, makes DC and the other harmonics cancel at any speed.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.results import Complexes, Floats
from dsp.signal.decimation import Baseband
from dsp.tacho.shaft_angle import cubics

HARMONICS = 5
LIKE_LENGTHS = 1.5  # turns are worked in tables padded to the longest; this bounds the waste


def demodulate(
    band: Baseband, marks: Floats, wanted: slice, first_turn: int, order: float
) -> tuple[Complexes, Floats]:
    """Return each wanted turn's phasors, at `order` and then 1, 2, 3..., and its mean square.

    The marks beyond `wanted` only shape the curve of angle against time.
    """
    frames = (marks - band.start) / band.step
    curve = np.array(cubics(frames, np.arange(len(marks), dtype=float)), np.float32)[:, wanted]
    starts, lengths = frames[wanted], np.diff(frames)[wanted]
    samples = np.zeros((len(band.samples), band.samples.shape[1] + int(lengths.max()) + 3), "f4")
    np.subtract(
        band.samples,
        band.samples.mean(axis=1, keepdims=True),
        out=samples[:, : band.samples.shape[1]],
    )
    harmonic = order in range(1, HARMONICS + 1)
    orders = np.array([order, *range(1, HARMONICS + 1)][harmonic:], np.float32)

    phasors = np.empty((len(starts), len(samples), len(orders)), np.complex64)
    power = np.empty((len(starts), len(samples)))
    sizes = (np.log(lengths / lengths.min()) / np.log(LIKE_LENGTHS)).astype(int)
    for size in np.flatnonzero(np.bincount(sizes)):
        alike = np.flatnonzero(sizes == size)
        phasors[alike], power[alike] = _integrals(
            samples, starts[alike], lengths[alike], curve[:, alike, None], orders
        )
    if harmonic:
        return phasors[:, :, [int(order) - 1, *range(HARMONICS)]], power
    turn = first_turn + np.arange(len(starts))
    phasors[:, :, 0] *= np.exp(2j * np.pi * (order * turn % 1))[:, None]
    return phasors, power


def residual_power(phasors: Complexes, power: Floats) -> Floats:
    """Return what `demodulate` found in each turn's mean square beside the harmonics."""
    harmonics = phasors[:, :, 1:]
    residual: Floats = power - (harmonics.real**2 + harmonics.imag**2).sum(axis=2) / 2
    return residual


def _integrals(
    samples: Floats, starts: Floats, lengths: Floats, curve: Floats, orders: Floats
) -> tuple[Complexes, Floats]:
    cells = np.floor(starts + 0.5).astype(int)
    width = int(lengths.max()) + 2
    table = sliding_window_view(samples, width, axis=1)[:, cells]
    u = np.arange(width, dtype=np.float32) + (cells - starts).astype(np.float32)[:, None]
    b, c, d = curve
    # A frame stands for the half step either side of it, so one at a mark is shared by two turns.
    share = np.minimum(u + 0.5, 1) * np.clip(lengths.astype(np.float32)[:, None] - u + 0.5, 0, 1)
    weighted = table * (share * (b + u * (2 * c + 3 * u * d)))
    phase = (2 * np.pi * orders)[:, None, None] * (u * (b + u * (c + u * d)))
    carriers = np.empty((2 * len(orders), *u.shape), np.float32)
    np.cos(phase, out=carriers[::2])
    np.sin(phase, out=carriers[1::2])
    sums = np.ascontiguousarray(weighted.transpose(1, 0, 2) @ carriers.transpose(1, 2, 0))
    return 2 * sums.view(np.complex64), np.einsum("ctn,ctn->tc", weighted, table)
