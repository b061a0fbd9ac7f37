"""Choose among the trigger settings that found a rhythm. Each rule strikes some of them out."""

import numpy as np

from dsp.results import Integers
from dsp.tacho.trigger import (
    CLEAR_OF_NOISE,
    GROUPED_SCORE,
    LOW_THRESHOLD,
    MOST_IN_GROUP,
    SAME_PACE,
    SHARP,
    Pulses,
)

AS_GOOD = 0.98  # settings that explain this much of what the best does are as good
COMPARABLE = 0.8  # of another's score and height: enough to show up what that one skips
SKIPPING = 1.5  # a period this many times another's leaves out pulses
# A rhythm is a beat where another has steps this much taller, this many more, and a fair score.
BEAT_HEIGHT, BEAT_COUNT, BEAT_SCORE = 1.3, 3, 0.6
SMOOTH = CLEAR_OF_NOISE / 2  # a contrast below this is a wave's: a sine has 2
RIPPLE = 0.25  # of the tallest steps: lower ones are ripple or crosstalk, however regular
FULL_HEIGHT = 0.85  # blocks that show less of a step than this are too long for the pulse
SAME_PERIOD = 0.1  # two settings whose periods are this close see the same pulses
HEADROOM = 32  # blocks in a period that leave room to speed up, and keep clicks out of the timing
EVERY_TURN = 0.85  # of the steps come again a turn later, if a pulse is missed now and then
RESOLVED_SCORE = 0.92 * GROUPED_SCORE  # of the best: nearly all that grouped steps can score
AMPLE_CONTRAST = 4 * CLEAR_OF_NOISE  # longer blocks would gain nothing against noise


def best_setting(results: list[Pulses]) -> Pulses:
    """Of the settings that explain the most, take the longest blocks that still show the step."""
    results = without_ripple(without_hum(without_subharmonics(results)))
    plain = _longest_at_full_height(results)
    resolved = resolving_reflections(results, plain)
    return _longest_at_full_height(resolved) if resolved else plain


def _longest_at_full_height(results: list[Pulses]) -> Pulses:
    return longest_blocks(at_full_height(at_low_threshold(explaining_most(results))))


def resolving_reflections(results: list[Pulses], plain: Pulses) -> list[Pulses]:
    """Return the settings that part all the reflections in a turn; none if there is only one.

    Blocks that blur two reflections into one step would time now the one, and now the other. The
    finest blocks say how many there are, since longer ones also show droop as a step.
    """
    clear = [
        one
        for one in results
        if one.contrast >= AMPLE_CONTRAST and one.score >= RESOLVED_SCORE * plain.score
    ]
    if not clear:
        return []
    finest = min(clear, key=lambda one: (one.trigger.width, -len(one.steps)))
    if finest.trigger.width > plain.trigger.width:
        return []
    return [
        one
        for one in clear
        if several_each_turn(one, one.steps, one.trigger.width)
        and sees_as_many(one, len(finest.steps))
    ]


def sees_as_many(pulses: Pulses, steps: int) -> bool:
    """Tell whether the counts of steps differ by less than half a step a turn."""
    return abs(len(pulses.steps) - steps) < len(pulses.blocks) / 2


def several_each_turn(pulses: Pulses, steps: Integers, width: int) -> bool:
    """Tell whether steps, in blocks of `width`, are reflections: unlike bounce, they all recur."""
    each = round(len(steps) / len(pulses.blocks))
    if not 1 < each <= MOST_IN_GROUP:
        return False
    turns = (steps[each:] - steps[:-each]) * width / pulses.period
    return bool(np.mean((turns > SAME_PACE[0]) & (turns < SAME_PACE[1])) >= EVERY_TURN)


def without_subharmonics(results: list[Pulses]) -> list[Pulses]:
    """Drop a rhythm that is slower only because it fails to see pulses that another sees."""
    return [
        one
        for one in results
        if not any(_skips_pulses_of(one, other) or _is_beat_of(one, other) for other in results)
    ]


def _skips_pulses_of(slow: Pulses, fast: Pulses) -> bool:
    comparable = fast.score > COMPARABLE * slow.score and fast.height > COMPARABLE * slow.height
    higher_threshold = slow.trigger.fraction > fast.trigger.fraction
    return comparable and higher_threshold and slow.period > SKIPPING * fast.period


def _is_beat_of(slow: Pulses, fast: Pulses) -> bool:
    """Blocks longer than a turn show beats and missed pulses, which may fall into a rhythm."""
    taller = fast.height > BEAT_HEIGHT * slow.height
    more = len(fast.longest.times) > BEAT_COUNT * len(slow.longest.times)
    hum_over_pulses = fast.contrast <= SMOOTH < slow.contrast
    return taller and more and fast.score > BEAT_SCORE * slow.score and not hum_over_pulses


def without_hum(results: list[Pulses]) -> list[Pulses]:
    """Hum is as regular as any tacho, but has no flat parts. Ripple has, but it is small."""
    sharp = [one for one in results if one.contrast >= SHARP]
    if not sharp or _tallest(sharp) < RIPPLE * _tallest(results):
        return results
    period = max(sharp, key=lambda one: one.score).period
    return sharp + [one for one in results if _has_period(one, period)]


def without_ripple(results: list[Pulses]) -> list[Pulses]:
    return [one for one in results if one.height >= RIPPLE * _tallest(results)]


def explaining_most(results: list[Pulses]) -> list[Pulses]:
    top = max(one.score for one in results)
    return [one for one in results if one.score >= AS_GOOD * top]


def at_low_threshold(results: list[Pulses]) -> list[Pulses]:
    """The higher threshold can drop every other pulse of a short one, so it is the last resort."""
    return [one for one in results if one.trigger.fraction == LOW_THRESHOLD] or results


def at_full_height(results: list[Pulses]) -> list[Pulses]:
    return [one for one in results if one.height >= FULL_HEIGHT * _tallest(results)]


def longest_blocks(results: list[Pulses]) -> Pulses:
    """Long blocks see through noise; give some of that up for headroom, where it is cheap."""
    ranked = sorted(results, key=lambda one: (-one.trigger.width, -one.score))
    period, contrast = ranked[0].period, min(AMPLE_CONTRAST, ranked[0].contrast)
    for one in ranked:
        if _has_period(one, period) and has_headroom(one, period) and one.contrast >= contrast:
            return one
    return ranked[0]


def has_headroom(pulses: Pulses, period: float) -> bool:
    return pulses.trigger.width <= period / HEADROOM


def _has_period(pulses: Pulses, period: float) -> bool:
    return abs(pulses.period / period - 1) < SAME_PERIOD


def _tallest(results: list[Pulses]) -> float:
    return max(one.height for one in results)
