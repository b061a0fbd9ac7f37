"""Tell a tacho from vibration, hum and noise, and keep hold of it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from dsp.edges import middle
from dsp.errors import NoTacho, Notice
from dsp.inputs import Inputs, Window
from dsp.reading import Floats
from dsp.shaft import Run
from dsp.trains import PROVEN_PULSES, Train
from dsp.trigger import CLEAN, Pulses, Trigger, follow, tune
from dsp.units import motion_of

TACHO_NAME = re.compile(r"tach|trig|key ?phas|pulse|once.?per", re.IGNORECASE)
MAINS_HZ = (50.0, 60.0)
MAINS_DRIFT = 0.003  # grids hold their frequency this well; a motor's slip is larger
SHAPE_BINS = 48
STEEP = 0.4  # of its range in a 24th of a turn; a sine manages 0.13
FLAT = 0.07  # of its steepest slope, for a third of the turn; a sine has 0.5
PLAIN_SWINGS = 3.2  # ranges travelled in a turn: 2 for any tacho, more for an impact that rings
PULSE_REPEATS = 0.25  # the share of its power that even a noisy pulse repeats turn after turn
WAVE_REPEATS = 0.8  # the same for a sine, which has no edges to vouch for it
PURE = 0.98  # vibration is seldom this pure, so a sine that is may be a tacho
CLEARLY = 0.8  # a rival with less merit than this share of the best is no rival
LOOK_AGAIN = 3  # steps between searches for real pulses while a sine stands in for them


@dataclass(frozen=True)
class Shape:
    """A channel's average turn: how much of it repeats, and whether it looks like a pulse."""

    repeats: float
    pulse: bool
    plainness: float
    size: float

    @classmethod
    def of(cls, signal: Floats, train: Train) -> "Shape":
        whole = np.flatnonzero(np.diff(train.counts) == 1)
        whole = whole[:: len(whole) // 64 + 1]
        bins = int(np.clip(train.period, 4, SHAPE_BINS))
        bounds = train.times[whole, None] + np.outer(
            np.diff(train.times)[whole], np.arange(bins + 1) / bins - 0.25
        )
        bounds = np.clip(np.floor(bounds + 0.5).astype(int), 0, len(signal) - 1)
        sums = np.add.reduceat(signal, bounds.ravel()).reshape(bounds.shape)[:, :-1]
        turns = sums / np.maximum(np.diff(bounds), 1).astype(float)
        turns -= turns.mean(axis=1, keepdims=True)
        mean = turns.mean(axis=0)
        size = float(np.ptp(mean))
        if size == 0:
            return cls(0.0, False, 0.0, 0.0)
        power = float(np.mean(turns**2))
        repeats = 1 - float(turns.var(axis=0).mean()) * len(turns) / max(len(turns) - 1, 1) / power
        steps = np.abs(np.roll(mean, 1) - mean) / size
        steepest = float(np.abs(np.roll(mean, 2) - mean).max()) / size
        noise = 0.5 * np.sqrt(2 * power * max(1 - repeats, 0) / len(turns)) / size
        # With few samples in a turn, an edge's own ringing leaves less of it flat.
        flat = np.sort(steps)[bins // 3] <= (FLAT + 1.2 / bins) * steps.max() + noise
        swings = float(steps[steps > 0.1 + 4 * noise].sum())
        plainness = min(1.0, PLAIN_SWINGS / max(swings, 1.0)) ** 2
        return cls(repeats, bool(flat) and steepest >= STEEP, plainness, size)


@dataclass(frozen=True, eq=False)
class Candidate:
    index: int
    pulses: Pulses
    shape: Shape

    @property
    def merit(self) -> float:
        shape = self.shape
        return self.pulses.score * shape.plainness * min(1.0, shape.repeats / WAVE_REPEATS)


def _candidate(
    window: Window, index: int, sign: int | None, level: float | None
) -> Candidate | None:
    signal = window.samples[index]
    pulses = tune(signal, sign, level) if signal.min() < signal.max() else None
    runs = pulses.runs(signal)[0] if pulses else []
    if pulses is None or not runs:
        return None
    marks = max((run.marks for run in runs), key=len)
    shape = Shape.of(signal, Train(marks, np.arange(len(marks)), marks[:0]))
    if shape.pulse and pulses.contrast > 4:
        few = len(marks) < PROVEN_PULSES
        sound = shape.repeats >= (0.6 if few else PULSE_REPEATS)
    else:
        shape = replace(shape, pulse=False)
        enough = len(marks) >= PROVEN_PULSES or shape.repeats >= PURE
        sound = enough and shape.repeats >= WAVE_REPEATS and _even(signal, marks)
    return Candidate(index, pulses, shape) if sound else None


def _even(signal: Floats, marks: Floats) -> bool:
    """Noise through a resonance is nearly a sine, but its swing comes and goes."""
    bounds = np.clip(marks.astype(int), 0, len(signal) - 1)
    swing = (np.maximum.reduceat(signal, bounds) - np.minimum.reduceat(signal, bounds))[:-1]
    # A magnetic pick-up's swing grows with the speed.
    return any(
        float(scaled.std()) < 0.15 * float(scaled.mean())
        for scaled in (swing, swing * np.diff(marks))
    )


@dataclass(frozen=True)
class Tacho:
    """The hold on a tacho channel. `pulse` is false while a smooth wave is serving."""

    index: int
    trigger: Trigger
    pulse: bool
    level: float = 0.0
    notices: tuple[Notice, ...] = ()
    steps: int = 0

    @classmethod
    def find(cls, window: Window, inputs: Inputs) -> "Tacho":
        settings = inputs.settings
        sign = {"auto": None, "rising": 1, "falling": -1}[settings.edge]
        indices = _suspects(inputs)
        levels = [None if settings.level is None else settings.level - at for at in window.offsets]
        found = [one for i in indices if (one := _candidate(window, i, sign, levels[i]))]
        if pulsed := [one for one in found if one.shape.pulse]:
            best, notices = _best_pulses(pulsed, window, inputs), ()
        elif found:
            best, notices = _best_wave(found, window, inputs)  # type: ignore[assignment]
        else:
            raise NoTacho(_nothing_found(window, inputs, indices))
        return cls(best.index, best.pulses.trigger, best.shape.pulse, notices=notices)

    def better(self, window: Window, inputs: Inputs) -> "Tacho | None":
        """Return real pulses, should they have turned up since a smooth wave was settled for."""
        if self.pulse or self.steps % LOOK_AGAIN != LOOK_AGAIN - 1:
            return None
        try:
            rival = Tacho.find(window, inputs)
        except NoTacho:
            return None
        if rival.index == self.index and rival.trigger.height < 3 * self.trigger.height:
            return None
        return rival if rival.pulse else None

    def follow(self, window: Window, inputs: Inputs) -> tuple["Tacho", list[Run]]:
        signal, trigger = window.samples[self.index], self.trigger
        pulses = follow(signal, trigger)
        if pulses is None or pulses.score < CLEAN * 0.75 or _outgrown(pulses):
            fresh = _candidate(window, self.index, trigger.sign, trigger.level)
            if (
                fresh
                and self._still_the_tacho(fresh)
                and (pulses is None or fresh.pulses.score >= 0.95 * pulses.score)
            ):
                pulses = fresh.pulses
            elif fresh is None and pulses and not self._still_clear(pulses):
                pulses = None
        if pulses is None:
            return replace(self, steps=self.steps + 1), []
        runs, level = pulses.runs(signal)
        level = level + float(window.offsets[self.index]) if runs else self.level
        held = replace(self, trigger=pulses.trigger, level=level, steps=self.steps + 1)
        return held, [run.shifted(window.start) for run in runs]

    def _still_the_tacho(self, fresh: Candidate) -> bool:
        """Once the shaft stops, hum is all that the channel carries."""
        comparable = fresh.pulses.trigger.height > 0.2 * self.trigger.height
        return fresh.shape.pulse or (comparable and not self.pulse)

    def _still_clear(self, pulses: Pulses) -> bool:
        return pulses.contrast > 12 if self.pulse else len(pulses.longest.times) >= PROVEN_PULSES


def _outgrown(pulses: Pulses) -> bool:
    """Tell whether the speed changes so much that other blocks might see more of the pulses."""
    gaps = np.diff(pulses.longest.times)
    return not 0.6 < middle(gaps[:5]) / middle(gaps[-5:]) < 1.6


def _suspects(inputs: Inputs) -> list[int]:
    settings = inputs.settings
    if not isinstance(settings.tacho, str):
        return [settings.tacho]
    free = [i for i in range(len(inputs.names)) if i not in (settings.channels or ())]
    free = [i for i in free if motion_of(inputs.units[i]) is None] or free
    return [i for i in free if TACHO_NAME.search(inputs.names[i])] or free


def _best_pulses(found: list[Candidate], window: Window, inputs: Inputs) -> Candidate:
    top = max(one.merit for one in found)
    rivals = [one for one in found if one.merit >= CLEARLY * top]
    best = max(rivals, key=lambda one: one.shape.size)
    for one in rivals:
        in_step = abs(one.pulses.longest.period / best.pulses.longest.period - 1) < 0.02
        crosstalk = in_step and one.shape.size < best.shape.size / 3
        if not crosstalk and not np.array_equal(*window.samples[[one.index, best.index]]):
            raise NoTacho(
                f"Channels {inputs.listed([one.index for one in rivals])} each carry regular "
                "pulses. Say which is the tacho with --tacho."
            )
    if best.shape.plainness < 0.5 and len(_suspects(inputs)) > 1:
        raise NoTacho(
            f"The only pulses are on channel {inputs.names[best.index]}, and they ring like "
            "knocks on an accelerometer. Check the tacho probe, or name its channel with --tacho."
        )
    return best


def _best_wave(
    found: list[Candidate], window: Window, inputs: Inputs
) -> tuple[Candidate, tuple[Notice, ...]]:
    """A sine may be a tacho, but just as well vibration or hum: ask for evidence."""
    best, *others = sorted(found, key=lambda one: -one.shape.repeats)
    name, train = inputs.names[best.index], best.pulses.longest
    hz = inputs.rate_hz / train.period
    mains = any(abs(hz / mains_hz - 1) < MAINS_DRIFT for mains_hz in MAINS_HZ)
    shared = max(
        Shape.of(row, train).repeats for i, row in enumerate(window.samples) if i != best.index
    )
    declared = inputs.settings.tacho != "auto" or bool(TACHO_NAME.search(name))
    if mains and shared < 0.3 and inputs.settings.level is None:
        raise NoTacho(
            f"No tacho pulses: channel {name} carries only a {hz:.0f} Hz wave, which looks like "
            "mains hum. Check the probe's power and cable. If it is the tacho, set --tacho-level."
        )
    if declared:
        return best, ()
    impurity = max(1 - best.shape.repeats, 1e-4)
    rivalled = any(1 - one.shape.repeats < 5 * impurity for one in others)
    if rivalled or best.shape.repeats < PURE or shared < 0.1:
        raise NoTacho(
            f"No tacho pulses: channel {name} carries a smooth wave at {60 * hz:.0f} rpm, which "
            f"may be vibration. Check the probe. If that wave is the tacho, use --tacho {name}; "
            "to measure without phase, use --tacho none."
        )
    message = (
        f"No channel has pulses, so the sine on channel {name} served as the tacho. If that is "
        f"an accelerometer, the phase means nothing. Confirm it with --tacho {name}."
    )
    return best, (Notice("tacho-guessed", message),)


def _nothing_found(window: Window, inputs: Inputs, indices: list[int]) -> str:
    seconds = window.samples.shape[1] / inputs.rate_hz
    short = f" in {seconds:.2g} s" if seconds < 5 else ""
    cure = "Check that the shaft turns, the probe's power, and that it points at the tape"
    if len(indices) > 1:
        return (
            f"No tacho pulses on any channel{short}. {cure}; a reading needs at least four "
            "pulses. To measure without phase, use --tacho none."
        )
    (index,) = indices
    signal, level = window.samples[index], inputs.settings.level
    low, high = (float(end + window.offsets[index]) for end in (signal.min(), signal.max()))
    why = "it is silent" if low == high else f"it shows no four pulses in step{short}"
    if low < high and level is not None and not low < level < high:
        why = f"it runs from {low:.3g} to {high:.3g} and never crosses the level of {level:g}"
        cure = "Leave out --tacho-level"
    return (
        f"No tacho pulses on channel {inputs.names[index]}: {why}. {cure}, or choose another "
        "channel with --tacho."
    )
