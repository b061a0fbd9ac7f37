"""Set the trigger to one channel with no help: try block lengths and thresholds, keep the best."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dsp.results import Floats
from dsp.signal.crossings import mid_level_rises
from dsp.signal.median import median
from dsp.tacho.edges import find_steps, first_of_bursts, slope_floor, slopes
from dsp.tacho.polarity import leading_edge
from dsp.tacho.pulse_trains import FEWEST_PULSES, PROVEN_PULSES, WELL_PROVEN_PULSES
from dsp.tacho.ranking import (
    AS_GOOD,
    FULL_HEIGHT,
    RIPPLE,
    best_setting,
    has_headroom,
    sees_as_many,
    several_each_turn,
)
from dsp.tacho.rejection import Reason, Rejected
from dsp.tacho.trigger import (
    BLOCKS_PER_PERIOD,
    CLEAR_OF_NOISE,
    HIGH_THRESHOLD,
    LOW_THRESHOLD,
    SHARP,
    Pulses,
    Trigger,
    find_pulses,
    is_rhythmic,
    near_level,
)

CLEAN = 0.97  # a setting that explains this much needs no rival
SOUND = 0.75  # one that explains less may yet be bettered by finer blocks
GROWTH = 1.05  # a step that finer blocks show taller by less has reached its full height
QUICKEST_SHARE = 0.7  # of the steepest step: one this tall hides no narrower, taller pulse
WAVE_RESOLVED = 1 / 8  # of the swing: finer blocks would show a wave's slope only lower and noisier
HEIGHTS_TRIED = 4  # each 0.4 of the last, which reaches pulses 40 times lower than a click
WAVE_CONTRAST = 1.5  # a sine's steepest slope is twice that of its flattest third
NOISE_REACH = 0.75 * CLEAR_OF_NOISE  # a threshold below this many floors is tripped by noise
EXCERPT = 2048  # blocks: enough to show a rhythm, and quick to look through
OVERSHADOWED = 1.6  # steps this much taller than the pulses found are the real edges,
TALLER_SHARE, FEWEST_TALLER = 1 / 3, 3  # unless they are so few as to be clicks
OUTNUMBERED = 4  # so are steps as tall that are this many times as many
CLOSER_LOOK = 4  # blocks this many times finer than those with headroom part any two reflections
QUICK_PERIOD, AT_REST = 12, 0.1  # samples to a turn, and the share of them on one exact level
RESOLVED = 3 * CLEAR_OF_NOISE  # the contrast at which no step of full height is noise


def tune(signal: Floats, sign: int | None, level: float | None, *, waves: bool) -> Pulses:
    """Find the best trigger for steps of `sign`, or for the leading edge if that is None.

    Without `waves`, only steps that stand clear of the other slopes are tried, which is quick.
    Raises `Rejected` where no trigger will do.
    """
    pyramid = _block_means(near_level(signal, level))
    signs = (1, -1) if sign is None else (sign,)
    tried = {one: _coarse_to_fine(pyramid, one, level, waves) for one in signs}
    best = {one: best_setting(results) for one, results in tried.items() if results}
    if not best:
        raise Rejected(Reason.NO_RHYTHM if waves else Reason.NO_PULSES)
    if any(is_overshadowed(pulses, pyramid) for pulses in best.values()):
        raise Rejected(Reason.IRREGULAR)
    if len(best) == 2:
        return leading_edge(signal, best, tried)
    (only,) = best.values()
    if sign is None and len(only.blocks) < PROVEN_PULSES:
        # A few steps one way alone do not show which edge leads.
        raise Rejected(Reason.TOO_FEW)
    return only


def _block_means(signal: Floats) -> list[Floats]:
    """Return the means over 1, 2, 4... samples, while the fewest pulses would still show."""
    pyramid = [signal]
    if _is_quick_and_noiseless(signal):
        return pyramid  # longer blocks would only show its beat with the samples
    while len(means := pyramid[-1]) >= 2 * BLOCKS_PER_PERIOD * (FEWEST_PULSES - 1):
        pyramid.append((means[:-1:2] + means[1::2]) / 2)
    return pyramid


def _is_quick_and_noiseless(signal: Floats) -> bool:
    """Tell a logic signal, or one drawn from timed edges, that has few samples to a turn."""
    some = signal[:EXCERPT]
    low, high = some.min(), some.max()
    rises = mid_level_rises(some)
    is_quick = (
        len(rises) > len(some) / QUICK_PERIOD and len(rises) > 2 and np.ptp(np.diff(rises)) <= 2
    )
    return bool(is_quick and max(np.mean(some == low), np.mean(some == high)) > AT_REST)


def _coarse_to_fine(
    pyramid: list[Floats], sign: int, level: float | None, waves: bool
) -> list[Pulses]:
    """Halve the blocks until that no longer shows clear pulses any taller or any better."""
    results: list[Pulses] = []
    swing, coarser = float(np.ptp(pyramid[0])), None
    quickest = float((sign * slopes(pyramid[0], 1)).max())
    tall = max(RIPPLE * swing, QUICKEST_SHARE * quickest)
    for halvings, means in reversed(list(enumerate(pyramid))):
        slope = means[2:] - means[:-2] if sign > 0 else means[:-2] - means[2:]
        tried = list(_thresholds(slope, Trigger(sign, 2**halvings, 0.0, level=level), waves))
        results += tried
        finer = max(tried, key=lambda one: one.score, default=None)
        if finer and finer.score > CLEAN and len(finer.blocks) >= WELL_PROVEN_PULSES:
            waves = waves and finer.height < WAVE_RESOLVED * swing
        converged = finer and coarser and finer.height > tall and _has_converged(coarser, finer)
        if finer and converged and not _blurs_steps(finer, pyramid):
            break
        coarser = finer
    return results


def _has_converged(coarser: Pulses, finer: Pulses) -> bool:
    no_taller = finer.height < GROWTH * coarser.height
    no_better = coarser.score >= max(SOUND, AS_GOOD * finer.score)
    return finer.contrast >= SHARP and has_headroom(finer, finer.period) and no_taller and no_better


def _blurs_steps(pulses: Pulses, pyramid: list[Floats]) -> bool:
    """Tell whether finer blocks would show uneven spacing, more reflections, or less droop."""
    if median(np.abs(np.diff(pulses.blocks, 2))) > 1 and not pulses.grouped:
        return True
    width = max(1, pulses.trigger.width // CLOSER_LOOK)
    slope = pulses.trigger.sign * slopes(pyramid[width.bit_length() - 1], 1)
    threshold = LOW_THRESHOLD * pulses.height
    if threshold < RESOLVED / 2 * slope_floor(slope):
        return False
    steps, _ = find_steps(slope, threshold)
    if sees_as_many(pulses, len(steps)):
        return False
    return len(steps) < len(pulses.steps) or several_each_turn(pulses, steps, width)


def _thresholds(slope: Floats, trigger: Trigger, waves: bool) -> Iterator[Pulses]:
    """Try thresholds from the tallest step down: a click may tower over the real pulses."""
    floor, passed = slope_floor(slope), 0
    for height in _heights(float(slope.max()), floor):
        for fraction in (LOW_THRESHOLD, HIGH_THRESHOLD):
            threshold = fraction * height
            in_noise = threshold < NOISE_REACH * floor
            if in_noise and not (waves and _excerpt_is_rhythmic(slope, threshold, trigger.width)):
                continue
            # A threshold that lets the same slopes through would only find the same pulses.
            if passed == (passed := int(np.count_nonzero(slope > threshold))):
                continue
            if pulses := _at_own_height(slope, replace(trigger, height=height, fraction=fraction)):
                yield pulses
                if pulses.score > CLEAN:
                    return


def _heights(tallest: float, floor: float) -> Iterator[float]:
    height = tallest
    for _ in range(HEIGHTS_TRIED if tallest > WAVE_CONTRAST * floor else 0):
        yield height
        if (height := height * LOW_THRESHOLD) < CLEAR_OF_NOISE * floor:
            return


def _at_own_height(slope: Floats, trigger: Trigger) -> Pulses | None:
    """Find pulses, and again if they prove lower than the trigger was set for."""
    pulses = find_pulses(slope, trigger)
    if pulses and pulses.height < FULL_HEIGHT * trigger.height:
        return find_pulses(slope, pulses.trigger) or pulses
    return pulses


def _excerpt_is_rhythmic(slope: Floats, threshold: float, width: int) -> bool:
    """Look at the liveliest part alone, before going through a long signal of dense steps."""
    if len(slope) < 2 * EXCERPT:
        return True
    parts = slope[: len(slope) // EXCERPT * EXCERPT].reshape(-1, EXCERPT)
    blocks, _ = find_steps(parts[np.abs(parts[:, ::15]).sum(axis=1).argmax()], threshold)
    return is_rhythmic(blocks[first_of_bursts(blocks)], width)


def is_overshadowed(pulses: Pulses, pyramid: list[Floats]) -> bool:
    """Tell whether a few steps kept time only because the real edges, so far, did not.

    The real ones are then taller, as a drooping pulse's are than its recovery, or far more.
    """
    count = len(pulses.blocks)
    if count >= WELL_PROVEN_PULSES:
        return False
    for means in pyramid:
        slope = pulses.trigger.sign * slopes(means, 1)
        if pulses.height > RESOLVED * slope_floor(slope):
            blocks, heights = find_steps(slope, FULL_HEIGHT * pulses.height)
            heights = heights[first_of_bursts(blocks)]
            taller = np.count_nonzero(heights > OVERSHADOWED * pulses.height)
            if taller >= max(FEWEST_TALLER, TALLER_SHARE * count):
                return True
            if len(heights) > OUTNUMBERED * count:
                return True
    return False
