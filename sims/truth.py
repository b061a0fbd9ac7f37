"""The answer that a measurement and a balancing job should find."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sims.dynamics import Phasors
from sims.rotor import Rotor

# What is left of a load after its best correction, below which the correction is exact.
EXACT = 1e-9


@dataclass(frozen=True)
class Truth:
    """Vibration is amplitude·exp(i·lag); weights are grams·exp(i·angle against rotation)."""

    rpm: float
    vibration: Mapping[str, complex]
    """Each sensor's 1× in its unit, before runout and the faults of the electronics."""
    correction: Mapping[str, complex]
    """The ideal weights, counted from the rotor as found."""
    add_now: Mapping[str, complex]
    """The same, on top of the weights that are fitted."""


def ideal_correction(rotor: Rotor, rpm: float) -> Phasors:
    """Return the weights that cancel the unbalance at every speed.

    Where the planes are too few for that, return those that leave the sensors the least
    vibration at `rpm`.
    """
    if not rotor.planes:
        return np.zeros(0, np.complex128)
    load, per_gram = rotor.starting_load(), rotor.plane_loads()
    grams = np.linalg.lstsq(per_gram, -load)[0]
    if np.linalg.norm(per_gram @ grams + load) <= EXACT * np.linalg.norm(load):
        return np.asarray(grams.conj(), np.complex128)
    as_found = rotor.readings(np.array([rpm]), load[:, None])[0, :, 0]
    return np.asarray(np.linalg.lstsq(rotor.influence(rpm), -as_found)[0], np.complex128)
