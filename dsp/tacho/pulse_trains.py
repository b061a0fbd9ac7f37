"""Sort edge times into unbroken trains: fill in missed pulses and throw out false ones."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.results import Floats, Integers
from dsp.signal.median import median

TOLERANCE = 0.08  # of a period: how far from its due time a pulse may come
SWING = 0.3  # of a period: the same for a lone pulse while the speed is changing fast
LONGEST_BRIDGE = 5  # periods; beyond that the count of turns is a guess
FEWEST_PULSES = 4  # three intervals that agree are the least that shows a rhythm
PROVEN_PULSES = 8  # a shorter train could be chance unless it needs hardly any repair
SOUNDNESS = 0.5  # the share of a train's intervals that must need no repair
STRAY = 0.004  # of a period (1.4°): a pulse less out of line than this does no harm
ONE_SAMPLE = 1.0  # nor does one that is out by no more than sampling can explain
SURPRISE = 0.01  # of a period: a pulse this far from its due time gets a second look
FAST_CHANGE = 0.07  # of the period, from one turn to the next
FINE = 30  # with a period this many times the slack, one interval shows a change of speed
MOST_SEEDS = 24  # bounds the time spent on noise


@dataclass(frozen=True, eq=False)
class Train:
    """Good pulses: their times, their counts from 0, and the times of false ones in between."""

    times: Floats
    counts: Integers
    false: Floats

    @property
    def period(self) -> float:
        return self.span / int(self.counts[-1])

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def soundness(self) -> float:
        """The share of intervals that needed no repair."""
        whole = np.count_nonzero(np.diff(self.counts) == 1)
        return float(whole / (self.counts[-1] + len(self.false) / 2))

    @property
    def skips_beats(self) -> bool:
        """Whether its false pulses keep a faster rhythm, which is then the shaft's real one."""
        if len(self.false) < 3:
            return False
        place = np.interp(self.false, self.times, self.counts)
        on_grid = (np.abs((n * place + 0.5) % 1 - 0.5) < n * 2 * SURPRISE for n in (2, 3, 4))
        return any(fits.mean() > 0.9 for fits in on_grid)


def find_trains(times: Floats, slack: float) -> list[Train]:
    """Return the trains among `times`, in order. Each time may be out by `slack` samples."""
    if len(times) < FEWEST_PULSES:
        return []
    gaps = np.diff(times)
    allowed = TOLERANCE * gaps[1:] + np.minimum(2 * slack, 0.2 * gaps[1:])
    agree = np.abs(np.diff(gaps)) <= allowed
    if agree.all():
        return [Train(times, np.arange(len(times)), times[:0])]
    bounds = np.flatnonzero(np.diff(agree, prepend=False, append=False))
    firsts, lasts = bounds[::2], bounds[1::2] + 1
    trains: list[Train] = []
    free = np.ones(len(times), bool)
    forwards, backwards = times.tolist(), (-times[::-1]).tolist()
    end, tried = len(times) - 1, 0
    for seed in np.argsort(firsts - lasts, kind="stable").tolist():
        first, last = int(firsts[seed]), int(lasts[seed])
        if not (free[first] and free[last]):
            continue
        if (tried := tried + 1) > MOST_SEEDS + len(trains):
            break
        taken = np.flatnonzero(~free)
        low, high = taken[taken < first].max(initial=-1), taken[taken > last].min(initial=end + 1)
        # The seed's own end pulses could be false, so the rhythm is taken up from inside it.
        inset = min(2, (last - first - 2) // 2)
        first, last = first + inset, last - inset
        later, ahead = _follow(forwards, first, last, int(high), slack)
        earlier, behind = _follow(backwards, end - last, end - first, end - int(low), slack)
        kept = np.array([end - i for i in earlier[::-1]] + list(range(first, last + 1)) + later)
        counts = np.cumsum([0] + behind[::-1] + [1] * (last - first) + ahead)
        train = Train(
            times[kept], counts, np.delete(times[kept[0] : kept[-1]], kept[:-1] - kept[0])
        )
        needed = SOUNDNESS if len(kept) >= PROVEN_PULSES else 0.6 if len(kept) > 5 else 1
        if len(kept) >= FEWEST_PULSES and train.soundness >= needed and not train.skips_beats:
            trains.append(train)
            free[kept[0] : kept[-1] + 1] = False
    return sorted(trains, key=lambda train: train.times[0])


class _Beat(NamedTuple):
    """A pulse that was accepted, `steps` periods after the last, and the rhythm as of then."""

    pulse: int
    steps: int
    period: float
    growth: float
    error: float


def _follow(
    times: list[float], first: int, last: int, stop: int, slack: float
) -> tuple[list[int], list[int]]:
    """Carry the rhythm of `first..last` on: return the pulses it meets, and the periods to each."""
    gaps = np.diff(times[max(first, last - 5) : last + 1])
    period, growth = float(gaps.mean()), 0.0
    if period > FINE * slack:
        growth = float(np.median(np.diff(gaps) / gaps[:-1])) * (len(gaps) > 2)
        period = median(gaps * (1 + growth) ** np.arange(len(gaps))[::-1])
    beats = [_Beat(last, 0, period, growth, 0.0)]
    while True:
        now = beats[-1]
        following = _next_beat(times, now, now.pulse + 1, stop, slack)
        if len(beats) > 1 and now.error > SURPRISE * now.period + slack:
            # A pulse that came as a surprise was false if the next one keeps the older rhythm.
            without = _next_beat(times, beats[-2], now.pulse + 1, stop, slack)
            if without and (following is None or without.error < following.error / 2):
                beats[-1] = without
                continue
        if following is None:
            while beats[-1].steps > 1 and beats[-1].error > 2 * SURPRISE * beats[-1].period + slack:
                beats.pop()
            return [beat.pulse for beat in beats[1:]], [beat.steps for beat in beats[1:]]
        beats.append(following)


def _next_beat(
    times: list[float], beat: _Beat, start: int, stop: int, slack: float
) -> _Beat | None:
    if start >= stop:
        return None
    now, period, growth = times[beat.pulse], beat.period, beat.growth
    allowed = (TOLERANCE + 2 * abs(growth)) * period + min(1.5 * slack, 0.15 * period)
    # Near standstill a long interval is the shaft's own, and not a sign of missed pulses.
    for steps in range(1, 1 + (LONGEST_BRIDGE if abs(growth) < FAST_CHANGE else 1)):
        due = now + steps * period * (1 + growth * (steps + 1) / 2)
        index = bisect_left(times, due, start, stop - 1)
        if index > start and due - times[index - 1] < abs(times[index] - due):
            index -= 1
        if abs(times[index] - due) <= min(allowed * (0.75 + steps / 4), SWING * period):
            break
        if steps == 1 and start == beat.pulse + 1 and _swings(times, beat.pulse, stop, period):
            index = start
            break
    else:
        return None
    if steps > 2 and index - beat.pulse > max(2, steps - 2):
        # So many pulses passed over are more likely the shaft's own, at another speed.
        return None
    late = (times[index] - due) / steps
    if period > FINE * slack:
        period, growth = (
            period * (1 + growth * steps) + 0.8 * late,
            growth + 0.3 * late / period / steps,
        )
    else:
        period, growth = period + 0.3 * late, 0.0
    return _Beat(index, steps, period, max(-SWING / 2, min(growth, SWING)), abs(times[index] - due))


def _swings(times: list[float], last: int, stop: int, period: float) -> bool:
    """Tell whether the next two intervals both carry on a fast change of speed."""
    if last + 2 >= stop:
        return False
    first = (times[last + 1] - times[last]) / period
    second = (times[last + 2] - times[last + 1]) / (times[last + 1] - times[last])
    return abs(first - 1) < SWING and abs(second - first) < TOLERANCE


def trimmed(train: Train, slack: float) -> Train:
    """Drop an end pulse that is out of step: a signal that starts or stops makes an edge too."""
    if len(train.times) < PROVEN_PULSES:
        return train
    steps = np.diff(train.counts)
    gaps = np.diff(train.times) / steps

    def doubtful(gaps: Floats, steps: Integers) -> int:
        bends = np.abs(np.diff(gaps[:10], 2))
        allowed = max(SURPRISE * gaps[1] / 2, 2.2 * slack, 6 * median(bends[1:]))
        return int(steps[0] * bends[0] > allowed)

    kept = slice(doubtful(gaps, steps), len(train.times) - doubtful(gaps[::-1], steps[::-1]))
    return _part(train, kept, train.false)


def _part(train: Train, kept: slice | NDArray[np.bool_], false: Floats) -> Train:
    times, counts = train.times[kept], train.counts[kept]
    return Train(
        times, counts - counts[0], np.sort(false[(false > times[0]) & (false < times[-1])])
    )


def without_strays(train: Train) -> Train:
    """Drop pulses out of line with their neighbours: false ones that stood in for true ones."""
    for _ in range(3):
        if len(train.times) < PROVEN_PULSES:
            break
        miss, gain = _misses(train)
        if np.abs(miss).max() < STRAY * np.diff(train.times).min() / LONGEST_BRIDGE:
            break
        periods = np.gradient(train.times, train.counts)
        scaled = np.abs(miss) / gain
        # Near standstill the intervals change so fast that no curve through them is exact.
        change = np.abs(np.gradient(periods, train.counts))
        change = np.minimum(change, median(change[:5]) + median(change[-5:]))
        usual = median(scaled) if len(scaled) > 30 else _usual_without_worst(train, scaled)
        limit = np.maximum(8 * usual, np.maximum(STRAY * periods / gain, ONE_SAMPLE)) + change
        around = np.lib.stride_tricks.sliding_window_view(np.pad(scaled, 2), 5).max(axis=1)
        stray = (scaled > limit) & (scaled >= around)
        if not stray.any() or np.count_nonzero(~stray) < FEWEST_PULSES:
            break
        train = _part(train, ~stray, np.concatenate([train.false, train.times[stray]]))
    return train


def _usual_without_worst(train: Train, scaled: Floats) -> float:
    """In a short train one stray pulse puts most of the others out of line too."""
    kept = np.arange(len(scaled)) != scaled.argmax()
    miss, gain = _misses(Train(train.times[kept], train.counts[kept], train.false))
    return min(median(scaled), float(np.sqrt(np.mean((miss / gain) ** 2))) * 1.5)


def _misses(train: Train) -> tuple[Floats, Floats]:
    """Return each pulse's distance from the cubic through four neighbours, and its noise gain."""
    own = np.arange(len(train.times))
    if train.counts[-1] == own[-1]:
        # With none missing, each distance is a fourth difference, and the weights are binomial.
        fourth = np.diff(train.times, 4)[np.clip(own - 2, 0, len(own) - 5)]
        weight = np.array([1, -4, *[6] * (len(own) - 4), -4, 1])
        return -fourth / weight, np.sqrt(70) / np.abs(weight)
    nodes = np.clip(own - 2, 0, len(own) - 5)[:, None] + np.arange(4)
    nodes += nodes >= own[:, None]
    x = (train.counts[nodes] - train.counts[:, None]).astype(float)
    apart = x[:, None, :] - x[:, :, None] + np.eye(4)
    weights = x.prod(axis=1, keepdims=True) / x / apart.prod(axis=2)
    miss = (weights * (train.times[nodes] - train.times[:, None])).sum(axis=1)
    return miss, np.sqrt(1 + (weights**2).sum(axis=1))
