"""The trigger unit: set itself to one channel's pulses, with no help, and then follow them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dsp.results import Floats, Integers
from dsp.signal.median import median
from dsp.tacho.edges import find_steps, first_of_bursts, slope_floor, slopes, time_edges
from dsp.tacho.glitches import with_glitches
from dsp.tacho.pulse_trains import (
    FEWEST_PULSES,
    PROVEN_PULSES,
    Train,
    find_trains,
    trimmed,
    without_strays,
)
from dsp.tacho.shaft_angle import Stretch

THRESHOLDS = (0.4, 0.65)  # of a pulse's height; the second clears a reflection or heavy noise
BLOCKS_PER_PERIOD = 12  # coarser blocks would blur one turn into the next
ROOMY = 32  # blocks in a period that leave room to speed up, and keep clicks out of the timing
EXCERPT = 2048  # blocks
HIGH_SOUNDNESS = 0.75  # still passes a train with a tenth of its pulses missing
NEARLY = 0.98  # settings that explain this much of what the best does are as good
FULL_HEIGHT = 0.85  # blocks that show less of a step than this are too long for the pulse
CLEAN = 0.97  # a setting that explains this much needs no rival
BIPOLAR = 1.5  # a magnetic pick-up's middle edge is twice as tall as its flanks
LIKE_FLANKS = 0.4  # the gentler of its two flanks has at least this share of the other's slope
NEAR_SQUARE = 0.615  # high for up to 60 % of the turn, give or take, the rising edge leads
OVERSHADOWED = 1.6  # steps this much taller than the pulses found are the real edges
UNEVEN = 1.6  # successive pulses that differ by more than this in height are not of one kind
CLEAR_OF_NOISE = 8  # a step's height over the lower third of all slopes: 3σ of Gaussian noise


@dataclass(frozen=True)
class Trigger:
    """Steps of `sign`, seen in blocks of `width` samples, that pass `fraction` of `height`."""

    sign: int
    width: int
    height: float
    fraction: float = THRESHOLDS[0]
    level: float | None = None


@dataclass(frozen=True, eq=False)
class Pulses:
    """What a trigger finds. Times in `trains` are good to a block; `score` is 1 at best."""

    trigger: Trigger
    blocks: Integers
    trains: list[Train]
    score: float
    contrast: float

    @property
    def longest(self) -> Train:
        return max(self.trains, key=lambda train: len(train.times))

    def runs(self, signal: Floats) -> tuple[list[Stretch], float]:
        """Time the pulses exactly. Return the shaft's runs and the level of the edges."""
        trigger = self.trigger
        edges = time_edges(signal, trigger.sign, self.blocks, trigger.width, trigger.level)
        times = np.sort(edges.times[np.isfinite(edges.times)])
        times = times[np.diff(times, prepend=-np.inf) > 1]
        slack = 1.0 if edges.sampling.bare else 0.3
        trains = find_trains(times, max(slack, trigger.width / 4))
        if trains:
            # A few stray pulses can fall into step by chance, but hardly at the shaft's own pace.
            pace = max(trains, key=lambda train: len(train.times)).period
            trains = [
                train
                for train in trains
                if len(train.times) >= 2 * PROVEN_PULSES or 0.7 < train.period / pace < 1.4
            ]
        runs = [Stretch.of(without_strays(trimmed(one, slack)), edges.sampling) for one in trains]
        if trigger.width > 1 and trigger.level is None:
            runs = with_glitches(runs, signal, trigger.sign * trigger.height)
        return runs, edges.level


def follow(signal: Floats, trigger: Trigger) -> Pulses | None:
    """Find pulses with a trigger as it is set."""
    return _pulses(trigger.sign * slopes(_compared(signal, trigger.level), trigger.width), trigger)


def tune(signal: Floats, sign: int | None, level: float | None, *, waves: bool) -> Pulses | None:
    """Find the best trigger for steps of `sign`, or for the leading edge if that is None.

    Without `waves`, only steps that stand clear of the other slopes are tried, which is quick.
    """
    pyramid = [_compared(signal, level)]
    while len(means := pyramid[-1]) >= 2 * BLOCKS_PER_PERIOD * (FEWEST_PULSES - 1):
        pyramid.append((means[:-1:2] + means[1::2]) / 2)
    ways = (1, -1) if sign is None else (sign,)
    found = {way: _coarse_to_fine(pyramid, way, level, waves) for way in ways}
    best = {way: _best(results) for way, results in found.items() if results}
    if any(_overshadowed(pulses, pyramid) for pulses in best.values()):
        return None
    if len(best) < 2:
        # A few steps one way alone do not show which edge leads.
        proven = [one for one in best.values() if sign or len(one.blocks) >= PROVEN_PULSES]
        return proven[0] if proven else None
    up, down = best[1], best[-1]
    for way, pulses in best.items():
        if _bipolar(signal, pulses, found[way], found[-way]):
            return pulses
    if not 0.75 < up.longest.period / down.longest.period < 1.33:
        # Bounce after one edge adds steps the other way, which can double that way's count.
        slower, faster = sorted((up, down), key=lambda one: -one.longest.period)
        return slower if slower.score >= 0.9 * faster.score else faster
    return up if _duty(signal, up, down) <= NEAR_SQUARE else down


def _coarse_to_fine(
    pyramid: list[Floats], sign: int, level: float | None, waves: bool
) -> list[Pulses]:
    """Halve the blocks until that no longer shows clear pulses any taller or any better."""
    results: list[Pulses] = []
    swing, coarser = float(np.ptp(pyramid[0])), None
    quickest = float((sign * slopes(pyramid[0], 1)).max())
    for halvings, means in reversed(list(enumerate(pyramid))):
        slope = means[2:] - means[:-2] if sign > 0 else means[:-2] - means[2:]
        tried = list(_tries(slope, Trigger(sign, 2**halvings, 0.0, level=level), waves))
        results += tried
        now = max(tried, key=lambda one: one.score, default=None)
        # Finer blocks only show a wave's slope lower and noisier.
        if now and now.score > CLEAN and len(now.blocks) >= 2 * PROVEN_PULSES:
            waves = waves and now.trigger.height < swing / 8
        if now and coarser and now.contrast >= 2 * CLEAR_OF_NOISE:
            tall = (
                max(swing / 4, 0.7 * quickest) < now.trigger.height < 1.05 * coarser.trigger.height
            )
            tall = tall and now.trigger.width <= now.longest.period / ROOMY
            if tall and coarser.score >= max(0.75, NEARLY * now.score):
                break
        coarser = now
    return results


def _overshadowed(pulses: Pulses, pyramid: list[Floats]) -> bool:
    """Tell whether a few steps kept time only because the real edges, so far, did not.

    The real ones are then taller, as a drooping pulse's are than its recovery, or far more.
    """
    trigger, count = pulses.trigger, len(pulses.blocks)
    for means in pyramid if count < 2 * PROVEN_PULSES else ():
        slope = trigger.sign * slopes(means, 1)
        if trigger.height > 3 * CLEAR_OF_NOISE * slope_floor(slope):
            blocks, heights = find_steps(slope, FULL_HEIGHT * trigger.height)
            heights = heights[first_of_bursts(blocks)]
            taller = np.count_nonzero(heights > OVERSHADOWED * trigger.height)
            if taller >= max(3, count / 3) or len(heights) > 4 * count:
                return True
    return False


def _bipolar(signal: Floats, pulses: Pulses, same: list[Pulses], opposite: list[Pulses]) -> bool:
    """Tell whether the steps are the middles of a magnetic pick-up's pulses.

    Those are taller than any step the other way, and have a like flank on either side. A drooping
    pulse that the input has clipped also has one taller edge, but a sharp flank on one side only.
    """
    tallest = max(one.trigger.height for one in same if one.score >= 0.7 * pulses.score)
    top = max(one.score for one in opposite)
    if tallest < BIPOLAR * max(one.trigger.height for one in opposite if one.score >= 0.7 * top):
        return False
    runs, _ = pulses.runs(signal)
    if not runs:
        return False
    marks = max((run.marks for run in runs), key=len)[1:-1].astype(int)
    reach = max(4, int(0.3 * pulses.longest.period))
    cuts = marks[:: len(marks) // 16 + 1, None] + np.arange(-reach, reach)
    profile, width = pulses.trigger.sign * signal.take(cuts, mode="clip").mean(axis=0), 1
    while slopes(profile, width).max() < np.ptp(profile) / 2 and 8 * width <= reach:
        width *= 2
    flanks = -slopes(profile, width)
    before, after = (float(half.max()) for half in np.array_split(flanks, 2))
    return min(before, after) > LIKE_FLANKS * max(before, after)


def _compared(signal: Floats, level: float | None) -> Floats:
    """With a level set by hand, only what happens close to that level counts."""
    if level is None:
        return signal
    margin = max(0.0, min(level - float(signal.min()), float(signal.max()) - level)) / 4
    return np.clip(signal, level - margin, level + margin)


def _tries(slope: Floats, trigger: Trigger, waves: bool) -> Iterator[Pulses]:
    """Try thresholds from the tallest step down: a click may tower over the real pulses."""
    height, floor = float(slope.max()), slope_floor(slope)
    seen = 0
    for _ in range(4):
        if height <= 1.5 * floor:
            return
        for fraction in THRESHOLDS:
            in_noise = fraction * height < 0.75 * CLEAR_OF_NOISE * floor
            if in_noise and not (
                waves and _rhythmic_somewhere(slope, fraction * height, trigger.width)
            ):
                continue
            # A threshold that lets the same slopes through would only find the same pulses.
            if seen == (seen := int(np.count_nonzero(slope > fraction * height))):
                continue
            pulses = _pulses(slope, replace(trigger, height=height, fraction=fraction))
            if pulses is not None:
                if pulses.trigger.height < 0.85 * height:
                    pulses = _pulses(slope, pulses.trigger) or pulses
                yield pulses
                if pulses.score > CLEAN:
                    return
        height *= THRESHOLDS[0]
        if height < CLEAR_OF_NOISE * floor:
            return


def _pulses(slope: Floats, trigger: Trigger) -> Pulses | None:
    blocks, heights = find_steps(slope, trigger.fraction * trigger.height)
    kept = first_of_bursts(blocks)
    blocks, heights = blocks[kept], heights[kept]
    if not _rhythmic(blocks, trigger.width):
        return None
    trains = find_trains(blocks * float(trigger.width), trigger.width)
    shortest = _fewest_blocks(trigger.width) * trigger.width
    # Repairs at the higher threshold are likely of its own making.
    soundness = 0 if trigger.fraction == THRESHOLDS[0] else HIGH_SOUNDNESS
    trains = [one for one in trains if one.period >= shortest and one.soundness >= soundness]
    if not trains or sum(len(train.times) for train in trains) < 0.5 * len(blocks):
        return None
    covered = sum(train.span * train.soundness for train in trains) + trains[0].period
    covered *= min(
        1.0, (sum(len(train.times) + len(train.false) for train in trains) + 3) / len(blocks)
    )
    # The pulses at the very ends may be cut off, which says nothing against the setting.
    whole = max(len(slope) * trigger.width - trains[0].period, 1.0)
    alike = np.mean(np.abs(np.diff(np.log(heights))) < np.log(UNEVEN))
    score = min(1.0, covered / whole) * (0.5 + float(alike) / 2)
    height = median(heights)
    floor = slope_floor(slope[blocks[0] - 1 : blocks[-1]])
    contrast = height / max(floor, 1e-3 * height)
    return Pulses(replace(trigger, height=height), blocks, trains, score, contrast)


def _fewest_blocks(width: int) -> int:
    return 3 if width == 1 else BLOCKS_PER_PERIOD


def _rhythmic_somewhere(slope: Floats, threshold: float, width: int) -> bool:
    """Look at the liveliest part alone, before going through a long signal of dense steps."""
    if len(slope) < 2 * EXCERPT:
        return True
    parts = slope[: len(slope) // EXCERPT * EXCERPT].reshape(-1, EXCERPT)
    blocks, _ = find_steps(parts[np.abs(parts[:, ::15]).sum(axis=1).argmax()], threshold)
    return _rhythmic(blocks[first_of_bursts(blocks)], width)


def _rhythmic(blocks: Integers, width: int) -> bool:
    """A quick look that spares noise the slow search for trains."""
    gaps = np.diff(blocks)
    if len(gaps) < FEWEST_PULSES - 1 or gaps.mean() < _fewest_blocks(width):
        return False
    agree = np.abs(np.diff(gaps)) <= 0.1 * gaps[1:] + (gaps[1:] >= 4)
    return bool(agree.mean() >= (0.42 if len(gaps) > 60 else 0.25))


def _outdoes(one: Pulses, other: Pulses) -> bool:
    """Tell whether `other` is slower only because it fails to see pulses that `one` sees."""
    as_good = one.score > 0.8 * other.score and one.trigger.height > 0.8 * other.trigger.height
    faster = other.longest.period > 1.5 * one.longest.period
    if as_good and faster and other.trigger.fraction > one.trigger.fraction:
        return True
    # Blocks longer than a turn show beats and missed pulses, which may fall into a rhythm.
    taller = one.trigger.height > 1.3 * other.trigger.height
    more = len(one.longest.times) > 3 * len(other.longest.times)
    hum_over_pulses = one.contrast <= CLEAR_OF_NOISE / 2 < other.contrast
    return taller and more and one.score > 0.6 * other.score and not hum_over_pulses


def _best(results: list[Pulses]) -> Pulses:
    """Of the settings that explain the most, take the longest blocks that still show the step."""
    results = [one for one in results if not any(_outdoes(other, one) for other in results)]
    sharp = [one for one in results if one.contrast >= 2 * CLEAR_OF_NOISE]
    tallest = max(one.trigger.height for one in results)
    # Hum is as regular as any tacho, but has no flat parts. Ripple has, but it is small.
    if sharp and max(one.trigger.height for one in sharp) >= 0.25 * tallest:
        pace = max(sharp, key=lambda one: one.score).longest.period
        same = [one for one in results if 0.9 < one.longest.period / pace < 1.1]
        results = sharp + same
    tallest = max(one.trigger.height for one in results)
    results = [one for one in results if one.trigger.height >= 0.25 * tallest]
    top = max(one.score for one in results)
    good = [one for one in results if one.score >= NEARLY * top]
    # The higher threshold can drop every other pulse of a short one, so it is the last resort.
    good = [one for one in good if one.trigger.fraction == THRESHOLDS[0]] or good
    tallest = max(one.trigger.height for one in good)
    good = [one for one in good if one.trigger.height >= FULL_HEIGHT * tallest]
    good.sort(key=lambda one: (-one.trigger.width, -one.score))
    period = good[0].longest.period
    good = [one for one in good if abs(one.longest.period / period - 1) < 0.1]
    clear = min(4 * CLEAR_OF_NOISE, good[0].contrast)
    roomy = (one for one in good if one.trigger.width <= period / ROOMY and one.contrast >= clear)
    return next(roomy, good[0])


def _duty(signal: Floats, up: Pulses, down: Pulses) -> float:
    """Return the share of the period from a rising edge to the next falling one."""
    rises, falls = (
        np.concatenate([run.marks for run in pulses.runs(signal)[0]] or [pulses.longest.times])
        for pulses in (up, down)
    )
    k = np.searchsorted(rises, falls) - 1
    inside = (k >= 0) & (k < len(rises) - 1)
    if not inside.any():
        return 0.0
    return median((falls[inside] - rises[k[inside]]) / np.diff(rises)[k[inside]])
