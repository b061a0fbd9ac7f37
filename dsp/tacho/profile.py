"""The tacho's typical turn, folded from several, and the pulses that it holds."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dsp.results import Floats
from dsp.tacho.edges import find_steps, slope_floor
from dsp.tacho.polarity import LIKE_FLANKS, NEAR_SQUARE
from dsp.tacho.shaft_angle import Stretch, spline

MOST_REPEATS = 24  # their median is quiet enough, and quick to take
FEWEST_REPEATS = 3  # the least whose median leaves out a missed or a false pulse
MOST_BINS = 1440  # a quarter of a degree
BINS_A_SAMPLE = 4  # edges fall differently between samples, so a fold resolves less than one
FAINTEST = 0.2  # of the steepest edge: a converter's ringing comes close to this
ABOVE_NOISE = 12  # times the slope's floor: 5σ of Gaussian noise
STILL_RISING = 1.4  # a span twice as long that shows this much more step was too short
QUIETER = 1.2  # and one that gains this much contrast is worth its blur, where noise is near
LONGEST_SPAN = 1 / 32  # of the turn, on either side of an edge
EDGE_ENDS = 0.25  # of its steepest slope: there an edge has reached its foot or its top
SURROUNDINGS, MEAN_POINTS = 8, 64  # samples beside a pulse, over which ringing dies away
REBOUND = 0.67  # of an edge: ringing swings back by less, and a pulse's other edge by more
AT_ONCE = 0.75  # of their lengths together: two steps this near have no level between them
CHATTER_SAMPLES, CHATTER_TURNS = 4.5, 0.012  # a shorter gap is bounce or ringing within one pulse
BOUNCE_TURNS = 0.05  # so is one up to this long, unless it is there turn after turn,
ALWAYS = 0.85  # which is to say in this share of them


class Edge(NamedTuple):
    """A step of `sign`. `at` and its `length` are in repeats, the rest in the channel's unit."""

    at: float
    sign: int
    height: float
    level: float
    slope: float
    length: float


class Pulse(NamedTuple):
    """From an edge to the next one back. `gap` is since the last pulse opened; all in repeats.

    `height` is the step at its first edge, which ringing may enlarge. `mean_height` is its mean
    over that of its surroundings, which ringing leaves alone, though hum does not.
    """

    at: float
    width: float
    height: float
    gap: float
    mean_height: float


@dataclass(frozen=True, eq=False)
class Profile:
    """Repeats of the signal, a row to each, from each of `knots` to the next, and their edges.

    `resolution` is one sample or one bin, whichever is longer, in repeats. `typical` is the
    median row, and `floor` the step that noise or hum makes in it over the span of an edge.
    """

    knots: Floats
    rows: Floats
    typical: Floats
    edges: list[Edge]
    resolution: float
    floor: float

    @classmethod
    def of(cls, signal: Floats, stretch: Stretch, intervals: int, level: float | None) -> "Profile":
        """Fold the signal over every `intervals` of the stretch's. Edges must cross any `level`."""
        knots = central(stretch.marks[::intervals], MOST_REPEATS)
        period = float(np.diff(knots).mean())
        bins = int(min(BINS_A_SAMPLE * period, MOST_BINS))
        rows = folded(signal, knots, bins)
        resolution = max(1 / period, 1 / bins)
        # Of edges that do not quite line up, one row's is still sharp, where a mean of two is not.
        typical = np.sort(rows[: (len(rows) - 1) | 1], axis=0)[(len(rows) - 1) // 2]
        edges, noise = _edges(typical, round(resolution * bins), level)
        return cls(knots, rows, typical, edges, resolution, noise)

    @property
    def leading_sign(self) -> int:
        """The sign of the edges that open the shorter part of the repeat."""
        return 1 if self.duty(1) <= NEAR_SQUARE else -1

    def duty(self, sign: int) -> float:
        """Return the share of the repeat that follows an edge of `sign`."""
        after = zip(self.edges, self.edges[1:] + self.edges[:1], strict=True)
        return sum((end.at - start.at) % 1 for start, end in after if start.sign == sign)

    def pulses(self, sign: int) -> list[Pulse]:
        """Return the pulses that edges of `sign` open, in order, each with its bounce."""
        edges = self.edges if self.edges[0].sign == sign else self.edges[1:] + self.edges[:1]
        gaps = list(zip(edges[1::2], edges[2::2] + edges[:1], strict=True))
        longest = max(gaps, key=lambda gap: (gap[1].at - gap[0].at) % 1)
        gaps = [gap for gap in gaps if gap is longest or not self._is_bounce(*gap)]
        opens, closes = [gap[1] for gap in gaps], [gap[0] for gap in gaps[1:] + gaps[:1]]
        return [
            self._pulse(one, end, (one.at - last.at) % 1 or 1.0)
            for last, one, end in zip(opens[-1:] + opens[:-1], opens, closes, strict=True)
        ]

    def times(self, at: float) -> Floats:
        """Return the sample at which each repeat reaches `at`."""
        counts = np.arange(len(self.knots), dtype=float)
        return spline(counts, self.knots, counts[:-1] + at)

    def _pulse(self, opens: Edge, closes: Edge, gap: float) -> Pulse:
        width = (closes.at - opens.at) % 1
        beside = min(width, SURROUNDINGS * self.resolution)
        spans = opens.at + np.array([(0, width), (-beside, 0), (width, width + beside)])
        points = np.linspace(spans[:, 0], spans[:, 1], MEAN_POINTS) % 1
        bins = np.arange(len(self.typical)) / len(self.typical)
        inside, before, after = np.interp(points, bins, self.typical).mean(axis=0)
        return Pulse(opens.at, width, opens.height, gap, abs(float(inside - (before + after) / 2)))

    def _is_bounce(self, closes: Edge, opens: Edge) -> bool:
        length = (opens.at - closes.at) % 1
        if length < max(CHATTER_TURNS, CHATTER_SAMPLES * self.resolution):
            return True
        middle = self.rows[:, int((closes.at + length / 2) % 1 * self.rows.shape[1])]
        there = float(np.mean(opens.sign * (middle - opens.level) < 0))
        return length < BOUNCE_TURNS and there < ALWAYS


def central(marks: Floats, intervals: int) -> Floats:
    """Return at most so many intervals from the middle, away from a start or a stop."""
    return marks[max(0, (len(marks) - 1 - intervals) // 2) :][: intervals + 1]


def folded(signal: Floats, knots: Floats, bins: int) -> Floats:
    """Return (intervals, bins) of means over each bin, or over one sample if that is longer."""
    counts = np.arange(len(knots), dtype=float)
    centres = spline(counts, knots, np.arange((len(knots) - 1) * bins) / bins)
    box = max(1.0, (knots[-1] - knots[0]) / len(centres))
    first = max(0, int(knots[0] - box))
    part = signal[first : int(knots[-1] + box) + 2]
    sums = np.concatenate([[0.0], np.cumsum(part, dtype=float)])
    bounds = first - 0.5 + np.arange(len(sums))
    start, end = (np.interp(centres + side * box / 2, bounds, sums) for side in (-1, 1))
    means: Floats = (end - start).reshape(-1, bins) / box
    return means


def _edges(typical: Floats, span: int, level: float | None) -> tuple[list[Edge], float]:
    """Return one turn's edges in order, rising and falling by turns, and the slope's floor."""
    bins = len(typical)
    smooth, slope, span = _resolved(np.tile(typical, 3), span)
    floor = slope_floor(slope)
    threshold = max(FAINTEST * float(np.abs(slope).max()), ABOVE_NOISE * floor)
    steps: list[Edge] = []
    for sign in (1, -1):
        peaks = find_steps(sign * slope, threshold)[0] - 1
        found = {int(peak) for peak in peaks if bins <= peak < 2 * bins}
        edges = {peak: _measured(smooth, slope, peak, span, sign) for peak in found}
        if level is not None:
            edges = {k: one for k, one in edges.items() if abs(one.level - level) < one.height / 2}
        if not edges:
            peak = bins + int(np.argmax(sign * slope[bins : 2 * bins]))
            edges = {peak: _measured(smooth, slope, peak, span, sign)}
        steps += edges.values()
    return _alternating(_without_ringing(sorted(steps))), floor


def _resolved(turns: Floats, span: int) -> tuple[Floats, Floats, int]:
    """Return the signal smoothed, its slope, and the span that shows edges whole above noise."""

    def seen_over(span: int) -> tuple[Floats, Floats, float, float]:
        box = (span - finest + 1) | 1
        smooth = np.convolve(np.pad(turns, box // 2, "wrap"), np.full(box, 1 / box), "valid")
        slope = np.roll(smooth, -span) - np.roll(smooth, span)
        step = float(np.abs(slope).max())
        return smooth, slope, step, slope_floor(slope) / step if step else 0.0

    finest = span
    smooth, slope, step, floor = seen_over(span)
    while 2 * span <= LONGEST_SPAN * len(turns) / 3:
        wider = seen_over(2 * span)
        noisy = ABOVE_NOISE * floor > FAINTEST and floor > QUIETER * wider[3]
        if not noisy and wider[2] < STILL_RISING * step:
            break
        (smooth, slope, step, floor), span = wider, 2 * span
    return smooth, slope, span


def _measured(smooth: Floats, slope: Floats, peak: int, span: int, sign: int) -> Edge:
    """Measure the edge that is steepest at `peak`, in the middle one of three like turns."""
    bins = len(smooth) // 3
    around = sign * slope[peak - bins // 2 : peak + bins // 2]
    ended = around < EDGE_ENDS * sign * slope[peak]
    before, after = int(ended[bins // 2 :: -1].argmax()), int(ended[bins // 2 :].argmax())
    first = peak - max(before, span)
    part = sign * smooth[first : peak + max(after, span) + 1]
    foot = int(part[: peak - first + 1].argmin())
    climb = np.maximum.accumulate(part[foot:])
    half = float(climb[0] + climb[-1]) / 2
    at = first + foot + float(np.interp(half, climb, np.arange(len(climb))))
    height, length = float(climb[-1] - climb[0]), (len(part) - 1) / bins
    return Edge(at / bins % 1, sign, height, sign * half, float(sign * slope[peak]), length)


def _without_ringing(steps: list[Edge]) -> list[Edge]:
    """Drop each rebound from an overshoot, and the flank before a magnetic pick-up's middle."""
    dropped = set()
    for before, step, after in zip(
        steps[-1:] + steps[:-1], steps, steps[1:] + steps[:1], strict=True
    ):
        if _are_flanks(before, step, after):
            dropped.add(before)
        elif after.sign != step.sign and after.height < REBOUND * step.height:
            at_once = (after.at - step.at) % 1 <= AT_ONCE * (step.length + after.length)
            dropped |= {after} if at_once else set()
    kept = [one for one in steps if one not in dropped]
    return kept if len({one.sign for one in kept}) == 2 else steps


def _are_flanks(before: Edge, middle: Edge, after: Edge) -> bool:
    if before is after or not before.sign == after.sign != middle.sign:
        return False
    low, high = sorted((before.height, after.height))
    near, far = sorted(((middle.at - before.at) % 1, (after.at - middle.at) % 1))
    return low > REBOUND * high and high < REBOUND * middle.height and near > LIKE_FLANKS * far


def _alternating(steps: list[Edge]) -> list[Edge]:
    """Keep the steepest of each run of steps the same way: the others are droop."""
    start = next(k for k in range(len(steps)) if steps[k].sign != steps[k - 1].sign)
    runs = groupby(steps[start:] + steps[:start], lambda one: one.sign)
    return [max(run, key=lambda one: one.slope) for _, run in runs]
