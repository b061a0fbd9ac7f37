"""What a channel's average turn looks like: a tacho's pulse, or a smooth wave."""

from dataclasses import dataclass

import numpy as np

from dsp.results import Floats
from dsp.signal.median import median
from dsp.tacho.knocks import are_knocks

BINS = 96  # to a turn; with under half as many, no edge can be called steep
MOST_TURNS = 64  # averaging more would not change the verdict
MOST_FRAMES = 4000  # nor would fitting more
WAVE_REPEATS = 0.8  # the share of its power that a sine must repeat, having no edges to show
STEEP = 0.42  # of its range in a 48th of a turn; a sine manages 0.07, and 0.2 with strong harmonics
DROOP_ALLOWANCE = 0.85  # droop stretches the range beyond the height of an edge
COARSE_BINS_POWER = 0.6  # a wave climbs further in a wider bin, so the limit rises with its width
FLAT = 0.06  # of its steepest slope, for a third of the turn; a sine has 0.5
DEAD_FLAT = 0.02  # the same, where flatness alone must make a pulse crisp
TWO_LEVELS = 0.55  # of the turn within `AT_LEVEL` of the top or the bottom; a sine has 0.39
AT_LEVEL = 0.09  # of the range
AT_REST, NEAR_LEVEL = 0.6, 0.125  # the same for a contact, whose bounce blurs both levels
SMALLEST_SWING = 0.05  # of the range in one bin: less is droop or hum, not ringing
PLAIN_SWINGS = 3.2  # ranges travelled in a turn: 2 for any tacho, more for an impact that rings
KNOCK_PLAINNESS = 0.25  # low enough to lose to any tacho, and to be refused alone
FEW_COUNTS = 2.5  # a staircase never jumps by three counts, and spans at least three
ON_TREADS = 0.4  # of the time it lies between its top and bottom, where a pulse's edges only pass
EVEN_SWING = 0.15  # a tacho's swing varies less than this; noise through a resonance, by 0.5
EVEN_TURNS = 40  # in fewer, such noise has less time to vary, so the limit is tighter


@dataclass(frozen=True)
class Shape:
    """`repeats` is the share of the power that comes back turn after turn.

    A `pulse` has a steep edge or lies flat for much of the turn, and a `crisp` one is surely no
    wave. `plainness` falls from 1 the more it swings, and is low if single turns show that the
    pulses are `knocks`. `size` is its range.
    """

    repeats: float
    pulse: bool
    crisp: bool
    plainness: float
    size: float
    knocks: bool = False
    duty: float = 0.5  # the share of the turn above half height

    @property
    def unmistakable(self) -> bool:
        """Whether nothing but a tacho looks like this."""
        return self.pulse and self.crisp and self.plainness == 1 and self.repeats >= WAVE_REPEATS

    @classmethod
    def of(cls, signal: Floats, marks: Floats, missed: Floats, pulses: int = 1) -> "Shape":
        """Judge the turns between `marks`, in each of which there are so many `pulses`."""
        turns = _binned_turns(signal, marks, missed)
        mean = turns.mean(axis=0)
        size, coarse = float(np.ptp(mean)), len(mean) < BINS // 2
        if size == 0:
            return cls(0.0, False, False, 0.0, 0.0)
        # Edges that fall differently between samples add scatter, so noise is judged elsewhere.
        noise = median(np.diff(turns).std(axis=0)) / np.sqrt(len(turns)) / size
        profile = (mean - mean.min()) / size
        steep = not coarse and _steepness(profile) >= _steep_enough(profile)
        flatness = _flatness(profile, noise)
        pulse = steep or (flatness <= FLAT and _steepness(profile) >= STEEP / 3)
        pulse = pulse or (coarse and _two_level_share(signal, marks, missed) >= TWO_LEVELS)
        crisp = steep or (coarse and flatness <= DEAD_FLAT)
        if pulse and _is_staircase(signal[max(int(marks[0]), 0) : int(marks[:5][-1])], size):
            pulse = crisp = False
        duty = float(np.mean(profile > 1 / 2))
        knocks = are_knocks(signal, marks)
        plainness = KNOCK_PLAINNESS if knocks else _plainness(profile, noise, pulses)
        return cls(_repeating_share(turns), pulse, crisp, plainness, size, knocks, duty)


def _repeating_share(turns: Floats) -> float:
    scatter = float(turns.var(axis=0).mean()) * len(turns) / max(len(turns) - 1, 1)
    return 1 - scatter / float(np.mean(turns**2))


def _steps(profile: Floats, bins: int = 1) -> Floats:
    steps: Floats = np.abs(np.roll(profile, bins) - profile)
    return steps


def _steepness(profile: Floats) -> float:
    return float(_steps(profile, 2).max())


def _steep_enough(profile: Floats) -> float:
    allowance = 1 if _rests_at_two_levels(profile) else DROOP_ALLOWANCE
    return float(STEEP * allowance * (BINS / len(profile)) ** COARSE_BINS_POWER)


def _rests_at_two_levels(profile: Floats) -> bool:
    return bool(np.mean(np.minimum(profile, 1 - profile) < NEAR_LEVEL) > AT_REST)


def _flatness(profile: Floats, noise: float) -> float:
    """Return the slope that the flattest third stays under, as a share of the steepest."""
    steps = np.sort(_steps(profile))
    return float((steps[(len(steps) - 1) // 3] - noise / 2) / steps[-1])


def _plainness(profile: Floats, noise: float, pulses: int) -> float:
    # A contact that bounces swings often, but rests at its two levels and not between.
    if _rests_at_two_levels(profile):
        return 1.0
    steps = _steps(profile)
    swings = float(steps[steps > SMALLEST_SWING + 3 * noise].sum())
    return min(1.0, pulses * PLAIN_SWINGS / max(swings, 1.0)) ** 2


def _is_staircase(signal: Floats, size: float) -> bool:
    """A wave of a few converter counts has flats and steps too, but climbs a count at a time."""
    steps = np.abs(np.diff(signal))
    steps = steps[steps > 0]
    if not (len(steps) and steps.max() < FEW_COUNTS * steps.min() < size):
        return False
    return float(np.mean((signal > signal.min()) & (signal < signal.max()))) > ON_TREADS


def _binned_turns(signal: Floats, marks: Floats, missed: Floats) -> Floats:
    """Return (turns, bins) of means about zero, each from a quarter turn before a real pulse."""
    periods = np.diff(marks)
    starts = marks[:-1] - periods / 4
    real = np.searchsorted(missed, starts) == np.searchsorted(missed, starts + periods)
    chosen = np.flatnonzero(real & (starts >= 0))
    chosen = chosen[:: len(chosen) // MOST_TURNS + 1] if len(chosen) else np.arange(len(starts))
    bins = int(np.clip(periods[chosen].min(), 4, BINS))
    bounds = starts[chosen, None] + np.outer(periods[chosen], np.arange(bins + 1) / bins)
    cells = np.clip(np.ceil(bounds).astype(int), 0, len(signal) - 1)
    sums = np.add.reduceat(signal, cells.ravel()).reshape(cells.shape)[:, :-1]
    turns: Floats = sums / np.maximum(np.diff(cells), 1).astype(float)
    turns -= turns.mean(axis=1, keepdims=True)
    return turns


def _two_level_share(signal: Floats, marks: Floats, missed: Floats) -> float:
    """Return the share of the turn spent at the top or the bottom, finer than a sample."""
    frames = np.arange(int(marks[0]) + 1, min(int(marks[-1]), len(signal)))[:MOST_FRAMES]
    turns = np.interp(frames, marks, np.arange(len(marks)))
    lost = np.round(np.interp(missed, marks, np.arange(len(marks))))
    real = ~np.isin(np.floor(turns + 0.25), lost)
    cells = (turns[real] % 1 * (BINS // 2)).astype(int)
    counts = np.bincount(cells)
    means = np.bincount(cells, signal[frames[real]])[counts > 0] / counts[counts > 0]
    from_middle = np.abs(means - (means.min() + means.max()) / 2)
    return float(
        np.average(from_middle > (0.5 - AT_LEVEL) * np.ptp(means), weights=counts[counts > 0])
    )


def wave_share(signal: Floats, marks: Floats, orders: tuple[int, ...] = (1,)) -> float:
    """Return the share of the power in these orders, whose size may follow the speed."""
    frames = np.arange(int(marks[0]) + 1, min(int(marks[-1]), len(signal)))
    frames = frames[:: len(frames) // MOST_FRAMES | 1]
    angle = 2 * np.pi * np.interp(frames, marks, np.arange(len(marks)))
    speed = np.interp(frames, marks, 1 / np.gradient(marks))
    wave = np.array([part(order * angle) for order in orders for part in (np.cos, np.sin)])
    design = np.vstack([np.ones(len(frames)), wave, wave * (speed / speed.mean() - 1)]).T
    samples = signal[frames].astype(float)
    residual = samples - design @ np.linalg.lstsq(design, samples, rcond=1e-4)[0]
    return 1 - float(residual.var() / samples.var()) if np.ptp(samples) else 0.0


def has_even_swing(signal: Floats, marks: Floats) -> bool:
    """Noise through a resonance is nearly a sine, but its swing comes and goes."""
    bounds = np.clip(marks.astype(int), 0, len(signal) - 1)
    swing = (np.maximum.reduceat(signal, bounds) - np.minimum.reduceat(signal, bounds))[:-1]
    # A magnetic pick-up's swing grows with the speed.
    limit = EVEN_SWING * min(1, len(swing) / EVEN_TURNS)
    return any(one.std() < limit * one.mean() for one in (swing, swing * np.diff(marks)))
