"""Count the false pulses too short to trip the trigger. They do no harm, but show a bad line."""

from dataclasses import replace

import numpy as np

from dsp.results import Floats
from dsp.tacho.edges import slope_floor
from dsp.tacho.shaft_angle import Stretch

TALL = 0.6  # of a real edge's height
ABOVE_NOISE = 16  # times the slope's floor: 7σ of Gaussian noise
NEAR = 0.05  # of a turn: steps this close together are one event
BINS = 20  # to a turn, each as wide as one event
RECURRING = 0.3  # a step at one angle in this share of the turns is bounce or ringing


def with_glitches(stretches: list[Stretch], signal: Floats, step: float) -> list[Stretch]:
    """Count as false pulses the quick, stray steps about as tall as the signed `step`."""
    slope = signal[2:] - signal[:-2] if step > 0 else signal[:-2] - signal[2:]
    times = np.flatnonzero(slope > TALL * abs(step)) + 1.0
    return [
        _counted(stretch, times[(times > stretch.marks[0]) & (times < stretch.marks[-1])])
        if TALL * abs(step)
        > ABOVE_NOISE * slope_floor(slope[int(stretch.marks[0]) : int(stretch.marks[-1])])
        else stretch
        for stretch in stretches
    ]


def _counted(stretch: Stretch, times: Floats) -> Stretch:
    turns = np.interp(times, stretch.marks, np.arange(len(stretch.marks)))
    stray = np.abs((turns + 0.5) % 1 - 0.5) > NEAR + 2 / np.diff(stretch.marks).min()
    if not stray.any():
        return stretch
    stray &= np.diff(turns, prepend=-1) > NEAR
    times, cells = times[stray], (turns[stray] % 1 * BINS).astype(int)
    nearby = np.convolve(np.bincount(cells, minlength=BINS), np.ones(3), "same")
    false = np.sort(
        [*stretch.false, *times[nearby[cells] <= max(2, RECURRING * len(stretch.marks))]]
    )
    apart = (
        np.diff(np.interp(false, stretch.marks, np.arange(len(stretch.marks))), prepend=-1) > NEAR
    )
    return replace(stretch, false=false[apart])
