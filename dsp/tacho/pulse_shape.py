"""What a channel's average turn looks like: a tacho's pulse, or a smooth wave."""

from dataclasses import dataclass

import numpy as np

from dsp.results import Floats
from dsp.signal.median import median

BINS = 96
MOST_TURNS = 64
STEEP = 0.42  # of its range in a 48th of a turn; a sine manages 0.07, and 0.2 with strong harmonics
FLAT = 0.06  # of its steepest slope, for a third of the turn; a sine has 0.5
DEAD_FLAT = 0.02
TWO_LEVELS = 0.55  # of the turn within 9 % of the top or the bottom; a sine has 0.39
PLAIN_SWINGS = 3.2  # ranges travelled in a turn: 2 for any tacho, more for an impact that rings
EVEN_TURNS = 40  # in fewer, such noise has less time to vary, so the limit is tighter
EVEN_SWING = 0.15  # a tacho's swing varies less than this; noise through a resonance, by 0.5


@dataclass(frozen=True)
class Shape:
    """`repeats` is the share of the power that comes back turn after turn.

    A `pulse` has a steep edge or lies flat for much of the turn, and a `crisp` one leaves no doubt
    of that. `plainness` falls from 1 as it rings. `size` is its range.
    """

    repeats: float
    pulse: bool
    crisp: bool
    plainness: float
    size: float

    @classmethod
    def of(cls, signal: Floats, marks: Floats, missed: Floats) -> "Shape":
        turns = _binned_turns(signal, marks, missed)
        mean = turns.mean(axis=0)
        size, bins = float(np.ptp(mean)), len(mean)
        if size == 0:
            return cls(0.0, False, False, 0.0, 0.0)
        scatter = float(turns.var(axis=0).mean()) * len(turns) / max(len(turns) - 1, 1)
        repeats = 1 - scatter / float(np.mean(turns**2))
        # Edges that fall differently between samples add scatter, so noise is judged elsewhere.
        noise = median(np.diff(turns).std(axis=0)) / np.sqrt(len(turns)) / size
        steps = np.abs(np.roll(mean, 1) - mean) / size
        steepest = float(np.abs(np.roll(mean, 2) - mean).max()) / size
        # A contact that bounces swings often, but rests at its two levels and not between.
        at_rest = np.mean(np.abs(2 * (mean - mean.min()) / size - 1) > 0.75) > 0.6
        # Droop stretches the range to as much as twice the height of an edge.
        needed = STEEP * (1 if at_rest else 0.85) * (BINS / bins) ** 0.6
        steep = bins >= BINS // 2 and steepest >= needed
        flatness = (np.sort(steps)[(bins - 1) // 3] - noise / 2) / steps.max()
        pulse = steep or (flatness <= FLAT and steepest >= STEEP / 3)
        if bins < BINS // 2:
            pulse = pulse or _two_level_share(signal, marks, missed) >= TWO_LEVELS
        swings = float(steps[steps > 0.05 + 3 * noise].sum())
        plainness = 1.0 if at_rest else min(1.0, PLAIN_SWINGS / max(swings, 1.0)) ** 2
        crisp = steep or (bins < BINS // 2 and flatness <= DEAD_FLAT)
        return cls(repeats, bool(pulse), bool(crisp), plainness, size)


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
    frames = np.arange(int(marks[0]) + 1, min(int(marks[-1]), len(signal)))[:4000]
    turns = np.interp(frames, marks, np.arange(len(marks)))
    lost = np.round(np.interp(missed, marks, np.arange(len(marks))))
    real = ~np.isin(np.floor(turns + 0.25), lost)
    cells = (turns[real] % 1 * (BINS // 2)).astype(int)
    counts = np.bincount(cells)
    means = np.bincount(cells, signal[frames[real]])[counts > 0] / counts[counts > 0]
    from_middle = np.abs(means - (means.min() + means.max()) / 2)
    return float(np.average(from_middle > 0.41 * np.ptp(means), weights=counts[counts > 0]))


def wave_share(signal: Floats, marks: Floats, orders: tuple[int, ...] = (1,)) -> float:
    """Return the share of the power in these orders, whose size may follow the speed."""
    frames = np.arange(int(marks[0]) + 1, min(int(marks[-1]), len(signal)))
    frames = frames[:: len(frames) // 4000 | 1]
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
