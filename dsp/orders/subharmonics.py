"""The vibration at a half, a third... of the pulse rate: is the shaft slower than the tacho?"""

import numpy as np

from dsp.orders.turn_record import Turns
from dsp.results import Complexes, Floats, Integers
from dsp.signal.decimation import Baseband

DIVISORS = np.arange(2, 9)
PARTS = 8  # of the capture, whose scatter shows whether a line is locked to the pulses
LOCKED = 6  # standard errors: noise passes three times in a million, by F(2, 14)
SECTORS = 4  # to a turn: the nearest alias of a half order is then 3.5×, and seven times weaker

_CYCLE = int(np.lcm.reduce(DIVISORS))
_BY_TURN = np.exp(2j * np.pi * np.arange(_CYCLE)[:, None] / DIVISORS).astype(np.complex64)
_BY_SECTOR = np.exp(2j * np.pi * np.arange(SECTORS)[:, None] / SECTORS / DIVISORS)
_BY_SECTOR *= 2 / SECTORS / np.sinc(1 / SECTORS / DIVISORS)  # less what a sector's mean loses


def subharmonic_terms(band: Baseband, bounds: Floats, turn: Integers) -> Complexes:
    """Return each turn's share of the lines, (turns, channels, divisors), from its sectors' means.

    `bounds` are the samples at which the turns begin and end, and `turn` counts them.
    """
    sectors = np.interp(
        np.arange(SECTORS * len(turn) + 1) / SECTORS, np.arange(len(bounds)), bounds
    )
    frames = np.clip((sectors - band.start) / band.step + 1 / 2, 0, band.samples.shape[1] - 1)
    whole = frames.astype(int)
    sums = np.add.reduceat(band.samples, whole, axis=1)[:, :-1] * (np.diff(whole) > 0)
    sums += np.diff(band.samples[:, whole] * (frames - whole))
    means = sums / np.maximum(np.diff(frames), np.finfo(float).tiny)
    means -= means.mean(axis=1, keepdims=True)
    lines = means.reshape(len(means), -1, SECTORS).transpose(1, 0, 2) @ _BY_SECTOR
    terms: Complexes = lines.astype(np.complex64) * _BY_TURN[turn % _CYCLE, None, :]
    return terms


def locked_subharmonics(turns: Turns) -> Floats:
    """Return the amplitudes, (channels, divisors), in one stretch; 0 where no line is locked."""
    if len(turns) < PARTS:
        return np.zeros(turns.subharmonics.shape[1:])
    firsts = np.arange(PARTS) * len(turns) // PARTS
    counts = np.add.reduceat(turns.count, firsts)[:, None, None]
    parts = np.add.reduceat(turns.subharmonics, firsts) / counts
    mean = parts.mean(axis=0)
    locked = np.abs(mean) > LOCKED * parts.std(axis=0, ddof=1) / np.sqrt(PARTS)
    amplitudes: Floats = np.abs(mean) * locked
    return amplitudes
