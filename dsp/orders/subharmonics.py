"""The vibration at a half, a third... of the pulse rate, from how the phasors of turns alternate.

Over turn n, a wave Re(C·exp(-iθ/k)) gives the order-1 phasor a·C·w⁻ⁿ + b·C*·wⁿ, with
w = exp(2πi/k), a = exp(iπ(1 - 1/k))·sinc(1 - 1/k), and b the same with 1 + 1/k. So the mean of
phasor·wⁿ is a·C; for k = 2, where w = 1/w, it is a·(C + C*/3).
"""

import numpy as np

from dsp.orders.turn_record import Turns
from dsp.results import Complexes, Floats, Integers

DIVISORS = np.arange(2, 9)
PARTS = 8  # of the capture, whose scatter shows whether a line is locked to the pulses
LOCKED = 6  # standard errors: noise passes three times in a million, by F(2, 14)

_CYCLE = int(np.lcm.reduce(DIVISORS))
_TURNED_BACK = np.exp(2j * np.pi * np.arange(_CYCLE)[:, None] / DIVISORS).astype(np.complex64)


def subharmonic_terms(phasors: Complexes, turn: Integers) -> Complexes:
    """Return phasor·wⁿ, (turns, channels, divisors), of the order-1 `phasors` of single turns."""
    return phasors[:, :, None] * _TURNED_BACK[turn % _CYCLE, None, :]


def locked_subharmonics(turns: Turns) -> Floats:
    """Return the amplitudes, (channels, divisors), in one stretch; 0 where no line is locked."""
    if len(turns) < PARTS:
        return np.zeros(turns.subharmonics.shape[1:])
    firsts = np.arange(PARTS) * len(turns) // PARTS
    counts = np.add.reduceat(turns.count, firsts)[:, None, None]
    parts = np.add.reduceat(turns.subharmonics, firsts) / counts
    mean = parts.mean(axis=0)
    locked = np.abs(mean) > LOCKED * parts.std(axis=0, ddof=1) / np.sqrt(PARTS)
    lines = mean / (np.exp(1j * np.pi * (1 - 1 / DIVISORS)) * np.sinc(1 - 1 / DIVISORS))
    lines[:, 0] = lines[:, 0].real * 3 / 4 + 1j * lines[:, 0].imag * 3 / 2
    amplitudes: Floats = np.abs(lines) * locked
    return amplitudes
