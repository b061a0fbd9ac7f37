"""The trigger unit: set itself to one channel's pulses, with no help, and then follow them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dsp.edges import find_steps, first_of_bursts, middle, slopes, time_edges
from dsp.reading import Floats, Integers
from dsp.shaft import Run
from dsp.trains import FEWEST_PULSES, PROVEN_PULSES, Train, find_trains, without_strays

THRESHOLDS = (0.4, 0.65)  # of a pulse's height; the second clears a reflection or heavy noise
BLOCKS_PER_PERIOD = 12  # coarser blocks would blur one turn into the next
NEARLY = 0.95  # settings that explain this much of what the best does are as good
FULL_HEIGHT = 0.6  # blocks that show less of a step than this are longer than the pulse
CLEAN = 0.97  # a setting that explains this much needs no rival
BIPOLAR = 1.5  # a magnetic pick-up's middle edge is twice as tall as its flanks
NEAR_SQUARE = 0.615  # high for up to 60 % of the turn, give or take, the rising edge leads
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

    def runs(self, signal: Floats) -> tuple[list[Run], float]:
        """Time the pulses exactly. Return the shaft's runs and the level of the edges."""
        trigger = self.trigger
        edges = time_edges(signal, trigger.sign, self.blocks, trigger.width, trigger.level)
        times = np.sort(edges.times[np.isfinite(edges.times)])
        times = times[np.diff(times, prepend=-np.inf) > 1]
        slack = 1.0 if edges.grain == 1 else 0.3
        trains = find_trains(times, max(slack, trigger.width / 4))
        if trains:
            # A few stray pulses can fall into step by chance, but hardly at the shaft's own pace.
            pace = max(trains, key=lambda train: len(train.times)).period
            trains = [
                train
                for train in trains
                if len(train.times) >= 2 * PROVEN_PULSES or 0.7 < train.period / pace < 1.4
            ]
        return [Run.of(without_strays(one, slack), edges.grain) for one in trains], edges.level


def follow(signal: Floats, trigger: Trigger) -> Pulses | None:
    """Find pulses with a trigger as it is set."""
    return _pulses(trigger.sign * slopes(_compared(signal, trigger.level), trigger.width), trigger)


def tune(signal: Floats, sign: int | None, level: float | None) -> Pulses | None:
    """Find the best trigger for steps of `sign`, or for the leading edge if that is None."""
    found: dict[int, list[Pulses]] = {way: [] for way in ((1, -1) if sign is None else (sign,))}
    means, width = _compared(signal, level), 1
    while len(means) >= 6 * FEWEST_PULSES:
        slope = slopes(means, 1)
        for way, results in found.items():
            results.extend(_tries(way * slope, Trigger(way, width, 0.0, level=level)))
        means, width = (means[:-1:2] + means[1::2]) / 2, 2 * width
    best = {way: _best(results) for way, results in found.items() if results}
    if len(best) < 2:
        return next(iter(best.values()), None)
    up, down = best[1], best[-1]
    rise, fall = (
        max(one.trigger.height for one in found[way] if one.score >= 0.7 * best[way].score)
        for way in (1, -1)
    )
    if max(rise, fall) > BIPOLAR * min(rise, fall):
        return up if rise > fall else down
    if min(up.score, down.score) < 0.5 * max(up.score, down.score):
        return up if up.score > down.score else down
    return up if _duty(signal, up, down) <= NEAR_SQUARE else down


def _compared(signal: Floats, level: float | None) -> Floats:
    """With a level set by hand, only what happens close to that level counts."""
    if level is None:
        return signal
    margin = max(0.0, min(level - float(signal.min()), float(signal.max()) - level)) / 4
    return np.clip(signal, level - margin, level + margin)


def _floor(slope: Floats) -> float:
    """Return the slope that the flattest third of the signal stays under."""
    some = np.abs(slope[:: len(slope) // 2000 | 1])
    return float(np.partition(some, len(some) // 3)[len(some) // 3])


def _tries(slope: Floats, trigger: Trigger) -> Iterator[Pulses]:
    """Try thresholds from the tallest step down: a click may tower over the real pulses."""
    height, floor = float(slope.max()), _floor(slope)
    for _ in range(4):
        if height <= 1.5 * floor:
            return
        for fraction in THRESHOLDS:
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
    if len(blocks) < FEWEST_PULSES or not _rhythmic(
        blocks := blocks[(kept := first_of_bursts(blocks))]
    ):
        return None
    heights = heights[kept]
    trains = find_trains(blocks * float(trigger.width), trigger.width)
    shortest = 3 if trigger.width == 1 else BLOCKS_PER_PERIOD * trigger.width
    trains = [train for train in trains if train.period >= shortest]
    if not trains or sum(len(train.times) for train in trains) < 0.5 * len(blocks):
        return None
    covered = sum((train.span + train.period) * train.soundness for train in trains)
    # The pulses at the very ends may be cut off, which says nothing against the setting.
    whole = max(len(slope) * trigger.width - trains[0].period, 1.0)
    alike = np.mean(np.abs(np.diff(np.log(heights))) < np.log(UNEVEN))
    score = min(1.0, covered / whole) * (0.5 + float(alike) / 2)
    height = middle(heights)
    floor = _floor(slope[blocks[0] - 1 : blocks[-1]])
    contrast = height / max(floor, 1e-3 * height)
    return Pulses(replace(trigger, height=height), blocks, trains, score, contrast)


def _rhythmic(blocks: Integers) -> bool:
    """A quick look that spares noise the slow search for trains."""
    gaps = np.diff(blocks)
    if len(gaps) < FEWEST_PULSES - 1:
        return False
    agree = np.abs(np.diff(gaps)) <= 0.1 * gaps[1:] + (gaps[1:] >= 4)
    return bool(agree.mean() >= (0.42 if len(gaps) > 60 else 0.25))


def _best(results: list[Pulses]) -> Pulses:
    """Of the settings that explain the most, take the longest blocks that still show the step."""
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
    tallest = max(one.trigger.height for one in good)
    good = [one for one in good if one.trigger.height >= FULL_HEIGHT * tallest]
    return max(good, key=lambda one: (one.trigger.width, one.score))


def _duty(signal: Floats, up: Pulses, down: Pulses) -> float:
    """Return the share of the period from a rising edge to the next falling one."""
    runs = [pulses.runs(signal)[0] for pulses in (up, down)]
    if not all(runs):
        return 0.0 if runs[0] else 1.0
    rises, falls = (np.concatenate([run.marks for run in way]) for way in runs)
    k = np.searchsorted(rises, falls) - 1
    inside = (k >= 0) & (k < len(rises) - 1)
    if not inside.any():
        return 0.0
    return middle((falls[inside] - rises[k[inside]]) / np.diff(rises)[k[inside]])
