"""Tell a tacho from vibration, hum and noise, and keep hold of it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from dsp.errors import NoTacho, Notice
from dsp.inputs import Inputs, Window
from dsp.results import Floats
from dsp.signal.median import median
from dsp.tacho.pulse_shape import BINS, Shape, has_even_swing, wave_share
from dsp.tacho.pulse_trains import PROVEN_PULSES
from dsp.tacho.shaft_angle import Stretch
from dsp.tacho.trigger import CLEAR_OF_NOISE, Pulses, Trigger, follow, tune
from dsp.units import motion_of

TACHO_NAME = re.compile(r"tach|trig|key ?phas|pulse|once.?per", re.IGNORECASE)
MAINS_HZ = (50.0, 60.0)
MAINS_DRIFT = 0.003  # grids hold their frequency this well; a motor's slip is larger
PULSE_REPEATS = 0.25  # the share of its power that even a noisy pulse repeats turn after turn
WAVE_REPEATS = 0.8  # the same for a sine, which has no edges to vouch for it
VERY_PURE = 0.995  # noise through a resonance does not repeat this well even for three turns
FAINT = 0.05  # of the input's range: hum may be this large, a working sine tacho is larger
PURE = 0.98  # vibration is seldom this pure, so a sine that is may be a tacho
ODD = (1, 3, 5)  # all that is left of a square wave with few samples to a turn
PURER = 5  # and then only if every other channel has this many times its impurity
FOLLOWS = 0.1  # and some channel has this share of its power at the same frequency
EXPLAINED = 0.4  # of all steps: a rhythm that takes in fewer is chance
CLEARLY = 0.8  # a rival with less merit than this share of the best is no rival
SLIPPING = 0.93  # of its last score: a trigger that explains less than this is set afresh
# The steps at which a doubtful choice is reviewed: often at first, when a machine may be starting.
LOOK_AGAIN = frozenset(round(1.25**n) for n in range(60))


@dataclass(frozen=True, eq=False)
class Candidate:
    index: int
    pulses: Pulses
    marks: Floats
    shape: Shape

    @property
    def merit(self) -> float:
        shape = self.shape
        return self.pulses.score * shape.plainness * shape.repeats * (1 if shape.crisp else 0.5)


def _candidate(
    window: Window, index: int, sign: int | None, level: float | None, *, waves: bool
) -> Candidate | None:
    signal = window.samples[index]
    pulses = tune(signal, sign, level, waves=waves) if signal.min() < signal.max() else None
    runs = pulses.runs(signal)[0] if pulses else []
    if pulses is None or sum(len(run.marks) for run in runs) < EXPLAINED * len(pulses.blocks):
        return None
    marks = max((run.marks for run in runs), key=len)
    shape = Shape.of(signal, marks, np.concatenate([run.missed for run in runs]))
    if shape.pulse and pulses.contrast > 4:
        few = len(marks) < PROVEN_PULSES
        sound = shape.repeats >= (0.6 if few else PULSE_REPEATS)
    else:
        shape = replace(shape, pulse=False)
        enough = len(marks) >= PROVEN_PULSES or shape.repeats >= VERY_PURE
        unbroken = len(marks) >= 0.7 * len(pulses.blocks)
        sound = enough and unbroken and shape.repeats >= WAVE_REPEATS
        sound = sound and has_even_swing(signal, marks)
    return Candidate(index, pulses, marks, shape) if sound else None


@dataclass(frozen=True)
class Tacho:
    """The hold on a tacho channel. `score` is what the trigger explained when it was last set."""

    index: int
    trigger: Trigger
    shape: Shape
    score: float
    level: float = 0.0
    notices: tuple[Notice, ...] = ()
    steps: int = 0
    may_be_hum: bool = False
    certain: bool = False  # that more samples would not have changed the choice

    @classmethod
    def find(cls, window: Window, inputs: Inputs) -> "Tacho":
        settings = inputs.settings
        sign = {"auto": None, "rising": 1, "falling": -1}[settings.edge]
        indices = _suspects(inputs)
        levels = [None if settings.level is None else settings.level - at for at in window.offsets]
        for waves in (False, True):
            found = [
                one for i in indices if (one := _candidate(window, i, sign, levels[i], waves=waves))
            ]
            if any(_beyond_doubt(one.shape) and one.pulses.score > 0.5 for one in found):
                break
        notices: tuple[Notice, ...] = ()
        if pulsed := [one for one in found if one.shape.pulse]:
            best = _best_pulses(pulsed, window, inputs)
            if not best.shape.crisp and best.pulses.longest.period >= BINS:
                notices = _guessed(best, inputs)
        elif found:
            best, notices = _best_wave(found, window, inputs)
        else:
            raise NoTacho(_nothing_found(window, inputs, indices))
        return cls(
            best.index,
            best.pulses.trigger,
            best.shape,
            best.pulses.score,
            notices=notices,
            may_be_hum=not best.shape.pulse and _at_mains(best, inputs),
            certain=_beyond_doubt(best.shape) and len(best.marks) >= 2 * PROVEN_PULSES,
        )

    def due_for_review(self, *, final: bool) -> bool:
        """Tell whether to look for a better tacho, which may have turned up since."""
        return not _beyond_doubt(self.shape) and (
            final or self.may_be_hum or self.steps in LOOK_AGAIN
        )

    def yields_to(self, rival: "Tacho") -> bool:
        same = rival.index == self.index and rival.shape.size < 3 * self.shape.size
        if same and not (self.may_be_hum and rival.shape.crisp):
            return False
        return _beyond_doubt(rival.shape) if self.shape.pulse else rival.shape.pulse

    def follow(self, window: Window, inputs: Inputs) -> tuple["Tacho", list[Stretch]]:
        signal, held = window.samples[self.index], replace(self, steps=self.steps + 1)
        pulses = follow(signal, self.trigger)
        if pulses is None or pulses.score < SLIPPING * self.score or _outgrown(pulses):
            sign, level = self.trigger.sign, self.trigger.level
            fresh = _candidate(window, self.index, sign, level, waves=True)
            if fresh is None or not self._still_the_tacho(fresh):
                pulses = pulses if pulses and self._still_clear(pulses) else None
            elif pulses is None or fresh.pulses.score >= SLIPPING * pulses.score:
                pulses = fresh.pulses
            held = replace(held, score=pulses.score if pulses else self.score)
        if pulses is None:
            return held, []
        runs, level = pulses.runs(signal)
        level = level + float(window.offsets[self.index]) if runs else self.level
        score = max(held.score, SLIPPING * pulses.score)
        held = replace(held, trigger=pulses.trigger, level=level, score=score)
        return held, [run.shifted(window.start) for run in runs]

    def _still_the_tacho(self, fresh: Candidate) -> bool:
        """Once the shaft stops, hum is all that the channel carries."""
        comparable = fresh.pulses.trigger.height > 0.2 * self.trigger.height
        return fresh.shape.pulse or (comparable and not self.shape.crisp)

    def _still_clear(self, pulses: Pulses) -> bool:
        if self.shape.crisp:
            return pulses.contrast > 1.5 * CLEAR_OF_NOISE
        return len(pulses.longest.times) >= PROVEN_PULSES or pulses.longest.soundness == 1


def _beyond_doubt(shape: Shape) -> bool:
    return shape.pulse and shape.crisp and shape.plainness == 1 and shape.repeats >= WAVE_REPEATS


def _outgrown(pulses: Pulses) -> bool:
    """Tell whether the speed changes so much that other blocks might see more of the pulses."""
    gaps = np.diff(pulses.longest.times)
    return not 0.6 < median(gaps[:5]) / median(gaps[-5:]) < 1.6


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
    purity = {one.index: wave_share(window.samples[one.index], one.marks, ODD) for one in found}
    best, *others = sorted(found, key=lambda one: -purity[one.index])
    name, hz = inputs.names[best.index], inputs.rate_hz / float(np.diff(best.marks).mean())
    shared = max(
        wave_share(row, best.marks) for i, row in enumerate(window.samples) if i != best.index
    )
    if _at_mains(best, inputs) and inputs.settings.level is None:
        limits = inputs.limits[best.index]
        faint = limits is not None and best.shape.size < FAINT * (limits[1] - limits[0])
        if faint or shared < 3 * FOLLOWS:
            raise NoTacho(
                f"No tacho pulses: channel {name} carries only a {hz:.0f} Hz wave, which looks "
                "like mains hum. Check the probe's power and cable. If that wave is the tacho, "
                "set --tacho-level."
            )
        if _declared(best, inputs):
            message = (
                f"The tacho on channel {name} is a smooth wave at {hz:.0f} Hz, as mains hum is. "
                "Check that the shaft turns. Setting --tacho-level says that the wave is the tacho."
            )
            return best, (Notice("tacho-guessed", message),)
    if _declared(best, inputs):
        return best, ()
    impurity = max(1 - purity[best.index], 1e-5)
    rivalled = any(1 - purity[one.index] < PURER * impurity for one in others)
    for index in _suspects(inputs):
        if index != best.index and _has_clear_steps(window.samples[index], best):
            raise NoTacho(
                f"The pulses on channel {inputs.names[index]} are too irregular or too few to "
                "follow. Check the probe's aim and that it sees one mark a turn, and record longer."
            )
    if rivalled or purity[best.index] < PURE or shared < FOLLOWS:
        raise NoTacho(
            f"No tacho pulses: channel {name} carries a smooth wave at {60 * hz:.0f} rpm, which "
            f"may be vibration. Check the probe. If that wave is the tacho, use --tacho {name}; "
            "to measure without phase, use --tacho none."
        )
    return best, _guessed(best, inputs)


def _has_clear_steps(signal: Floats, wave: Candidate) -> bool:
    """Tell a faulty tacho, beside which a smooth wave is surely the vibration."""
    shape = Shape.of(signal, wave.marks, wave.marks[:0])
    return shape.pulse and shape.repeats >= PULSE_REPEATS


def _at_mains(wave: Candidate, inputs: Inputs) -> bool:
    hz = inputs.rate_hz / float(np.diff(wave.marks).mean())
    return any(abs(hz / mains_hz - 1) < MAINS_DRIFT for mains_hz in MAINS_HZ)


def _declared(best: Candidate, inputs: Inputs) -> bool:
    return inputs.settings.tacho != "auto" or bool(TACHO_NAME.search(inputs.names[best.index]))


def _guessed(best: Candidate, inputs: Inputs) -> tuple[Notice, ...]:
    name = inputs.names[best.index]
    message = (
        f"No channel has sharp pulses, so the wave on channel {name} served as the tacho. If that "
        f"is an accelerometer, the phase means nothing. Confirm it with --tacho {name}."
    )
    return () if _declared(best, inputs) else (Notice("tacho-guessed", message),)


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
