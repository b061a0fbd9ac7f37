"""Time one mark among several: look only where the trigger's own pulses say that it is due."""

from dataclasses import replace

import numpy as np

from dsp.results import Floats
from dsp.settings import SIGNS
from dsp.tacho.pattern import Pattern
from dsp.tacho.pulse_trains import FEWEST_PULSES
from dsp.tacho.shaft_angle import Stretch, spline
from dsp.tacho.trigger import LOW_THRESHOLD, Trigger, timed

BLOCKS_CLEAR = 3.5  # an edge is timed within three blocks of its own, which no other may enter
SAME_EDGE = 0.005  # of a period, or the pulse's resolution: so near, two times are of one edge


def is_on_mark(stretch: Stretch, trigger: Trigger, pattern: Pattern) -> bool:
    """Tell whether the trigger's pulses are those of a lone mark, so that no gate is needed."""
    mark = pattern.mark
    first, second = np.interp(pattern.passes, stretch.marks, np.arange(len(stretch.marks)))
    near = abs(first - round(first)) <= SAME_EDGE + mark.width_uncertainty_deg / 360
    lone = mark.pulses == 1 and SIGNS[mark.edge] == trigger.sign
    return bool(lone and near and _simple_ratio(second - first) == 1)


def _simple_ratio(intervals: float) -> float:
    """Return the nearest whole number, or one over a whole number."""
    return round(intervals) if intervals > 3 / 4 else 1 / round(1 / intervals)


def gated(
    signal: Floats, stretch: Stretch, trigger: Trigger, pattern: Pattern
) -> tuple[list[Stretch], float]:
    """Return the stretches of the pattern's mark within the trigger's, and its edges' level."""
    stretch = stretch.unsmoothed() if pattern.mark.pulses > 1 else stretch
    counts = np.arange(len(stretch.marks), dtype=float)
    first, second = spline(stretch.marks, counts, np.array(pattern.passes)).tolist()
    every = _simple_ratio(second - first)
    due = spline(counts, stretch.marks, np.arange(first % every, counts[-1], every))
    if len(due) < FEWEST_PULSES:
        return [], 0.0
    room = pattern.clearance * float(np.diff(due).min()) / BLOCKS_CLEAR
    gate = replace(
        trigger, sign=SIGNS[pattern.mark.edge], width=max(1, int(min(room, trigger.width)))
    )
    blocks = ((due + 0.5) / gate.width).astype(int)
    rows = gate.sign * signal.take(
        (blocks[:, None] - 2) * gate.width + np.arange(5 * gate.width), mode="clip"
    )
    rise = (rows - np.minimum.accumulate(rows, axis=1)).max(axis=1)
    blocks = blocks[rise > LOW_THRESHOLD * np.quantile(rise, 3 / 4)]
    return timed(signal, gate, blocks) if len(blocks) >= FEWEST_PULSES else ([], 0.0)
