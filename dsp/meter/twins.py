"""Find two channels that carry one signal, as the two converters behind a mono socket do."""

from itertools import combinations

import numpy as np

from dsp.inputs import Window
from dsp.results import Floats, Integers
from dsp.tacho.channel import Tacho
from dsp.tacho.copies import MOST_FRAMES, difference, is_copy

HARMONICS = 12  # fitted away before two channels' noise is compared
SHARED_NOISE = 0.4  # of one channel's noise: two sensors differ by 1.4 times it, or by more


def twins(
    window: Window, channels: list[int], tacho: Tacho | None, marks: Floats
) -> tuple[int, int] | None:
    """Return the first such pair. `marks` bound the turns to compare."""
    first, last = (int(end) - window.start for end in marks[[0, -1]])
    frames = np.arange(max(first, 0), last, (last - first) // MOST_FRAMES | 1)
    some = window.samples[:, frames]
    for pair in combinations(sorted([*channels, tacho.index] if tacho else channels), 2):
        one, other = some[list(pair)]
        if not is_copy(one, other):
            continue
        # No vibration looks like a tacho's pulses, but two sensors may well shake alike.
        pulsed = tacho and tacho.shape.pulse and tacho.index in pair
        if pulsed or _share_noise(one, other, frames + window.start, marks):
            return pair
    return None


def _share_noise(one: Floats, other: Floats, frames: Integers, marks: Floats) -> bool:
    angle = 2 * np.pi * np.interp(frames, marks, np.arange(len(marks)))
    phases = np.outer(angle, np.arange(HARMONICS + 1))
    design = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])
    noise = one - design @ np.linalg.lstsq(design, one, rcond=None)[0]
    return bool(difference(one, other).std() <= SHARED_NOISE * noise.std())
