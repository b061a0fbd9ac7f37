"""Which of a pulse's edges leads: the one that opens its shorter part."""

import numpy as np

from dsp.results import Floats
from dsp.signal.median import median
from dsp.tacho.edges import slopes
from dsp.tacho.trigger import Pulses

NEAR_SQUARE = 0.615  # high for up to 60 % of the turn, give or take, the rising edge leads
SAME_RHYTHM = (0.75, 1.33)  # the ratio of periods at which rises and falls are of the same pulses
SLOWER_SCORE = 0.9  # of the faster rhythm's: with this much, the slower one is the shaft's
BIPOLAR = 1.5  # a magnetic pick-up's middle edge is twice as tall as its flanks
LIKE_FLANKS = 0.4  # the gentler of its two flanks has at least this share of the other's slope
FLANK_REACH = 0.3  # of a period: its flanks lie this near to its middle
CREDIBLE = 0.7  # of the best score: a setting with less may have measured the height of noise
PULSES_AVERAGED = 16  # enough to quiet the noise on the flanks


def leading_edge(signal: Floats, best: dict[int, Pulses], tried: dict[int, list[Pulses]]) -> Pulses:
    """Choose between the best settings for rising (1) and falling (-1) steps, of all `tried`."""
    for sign, pulses in best.items():
        if _is_taller(pulses, tried[sign], tried[-sign]) and _has_like_flanks(signal, pulses):
            return pulses  # the middle of a magnetic pick-up's bipolar pulse
    rising, falling = best[1], best[-1]
    if not SAME_RHYTHM[0] < rising.period / falling.period < SAME_RHYTHM[1]:
        return _free_of_bounce(rising, falling)
    return rising if _duty(signal, rising, falling) <= NEAR_SQUARE else falling


def _is_taller(pulses: Pulses, same: list[Pulses], opposite: list[Pulses]) -> bool:
    def tallest(results: list[Pulses], top: float) -> float:
        return max(one.height for one in results if one.score >= CREDIBLE * top)

    top = max(one.score for one in opposite)
    return tallest(same, pulses.score) >= BIPOLAR * tallest(opposite, top)


def _has_like_flanks(signal: Floats, pulses: Pulses) -> bool:
    """A drooping pulse that the input has clipped also has a taller edge, but one sharp flank."""
    stretches, _ = pulses.stretches(signal)
    if not stretches:
        return False
    marks = max((stretch.marks for stretch in stretches), key=len)[1:-1].astype(int)
    reach = max(4, int(FLANK_REACH * pulses.period))
    cuts = marks[:: len(marks) // PULSES_AVERAGED + 1, None] + np.arange(-reach, reach)
    profile, width = pulses.trigger.sign * signal.take(cuts, mode="clip").mean(axis=0), 1
    while slopes(profile, width).max() < np.ptp(profile) / 2 and 8 * width <= reach:
        width *= 2
    before, after = (float(half.max()) for half in np.array_split(-slopes(profile, width), 2))
    return min(before, after) > LIKE_FLANKS * max(before, after)


def _free_of_bounce(rising: Pulses, falling: Pulses) -> Pulses:
    """Bounce after one edge adds steps the other way, which can double that way's count."""
    slower, faster = sorted((rising, falling), key=lambda one: -one.period)
    return slower if slower.score >= SLOWER_SCORE * faster.score else faster


def _duty(signal: Floats, rising: Pulses, falling: Pulses) -> float:
    """Return the share of the period from a rising edge to the next falling one."""
    rises, falls = (
        np.concatenate([one.marks for one in pulses.stretches(signal)[0]] or [pulses.longest.times])
        for pulses in (rising, falling)
    )
    k = np.searchsorted(rises, falls) - 1
    inside = (k >= 0) & (k < len(rises) - 1)
    if not inside.any():
        return 0.0
    return median((falls[inside] - rises[k[inside]]) / np.diff(rises)[k[inside]])
