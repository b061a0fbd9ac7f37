"""Is the tacho's rate the shaft's? Check it against the speed given, and against the vibration."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from dsp.errors import Message, Notice
from dsp.inputs import Inputs
from dsp.orders.subharmonics import DIVISORS, locked_subharmonics
from dsp.orders.turn_record import Turns
from dsp.settings import MOST_TURNS_A_PULSE
from dsp.tacho.pattern import Pattern

AS_GIVEN = 0.2  # a nameplate's speed, or a guess, is often this far out
NEAR_RATIO = 0.1  # a speed this near to a multiple of the one given points to the pulses
MOST_MARKS = 12  # beyond it, any ratio is near a whole number
TOP_SPEED = 0.9  # the quantile that is the plateau of a run, and near the top of a coast-down
AT_SPEED = 0.05  # of the turns: so many near the speed given, as in a coast-down, confirm it
# Times the 1×. A rub's or an engine's half order seldom exceeds it, and lower orders are rare.
DOMINANT = np.where(DIVISORS == 2, 1.25, 0.5)
WITH_UNLIKE_PULSES = 0.2  # enough where the pulses' heights repeat at the same rate
NOTABLE = 0.1  # of the overall RMS: a smaller line is no evidence, even beside no 1× at all
ABSENT = 0.08  # of the 2×: even a misaligned rotor keeps more at the 1× or the 3×
WITH_HALF_SPEED = 0.5  # the same, where the speed given already points to one pulse in two turns
MAINLY = 0.3  # of the overall RMS: a 2× this large is no noise


def pulse_rate_notices(turns: Turns, pattern: Pattern, inputs: Inputs) -> Iterator[Notice]:
    settings = inputs.settings
    rpm = 60 * inputs.rate_hz * turns.count / turns.length
    top, hint = float(np.sort(rpm)[int(TOP_SPEED * (len(rpm) - 1))]), settings.rpm_hint
    if hint is not None and np.mean(np.abs(rpm / hint - 1) <= AS_GIVEN) >= AT_SPEED:
        return
    # The run that gave the mark has had this check, and balancing since then has lowered the 1×.
    checked = settings.mark is not None and settings.mark.pulses <= pattern.mark.pulses
    longest = turns[max(turns.stretches(), key=lambda rows: int(turns.count[rows].sum()))]
    hint = hint if settings.at_rpm is None else None
    stated = None if hint is None else _near_ratio(top / hint)
    shown = None
    if not checked and settings.order == 1:
        shown = _pulses_a_turn(longest, pattern, WITH_HALF_SPEED if stated == 1 / 2 else ABSENT)
    if hint is not None:
        # Rotors are balanced at half their service speed, but hardly at twice it.
        pulses = stated is not None and (stated > 1 or shown == stated)
        code = "pulses-per-turn" if pulses else "speed-mismatch"
        yield Notice(code, _mismatch(top, hint, stated, settings.marks))
    if shown is not None and (stated is None or stated < 1 < shown):
        mean = 60 * inputs.rate_hz * float(longest.count.sum() / longest.length.sum())
        yield Notice("pulses-per-turn", _from_vibration(mean, shown, settings.marks))


def _near_ratio(ratio: float) -> float | None:
    """Return the number of pulses a turn that would explain a ratio of speeds, if any."""
    pulses = round(ratio) if ratio > 1 else 1 / 2
    return pulses if 1 != pulses <= MOST_MARKS and abs(ratio / pulses - 1) < NEAR_RATIO else None


def _pulses_a_turn(turns: Turns, pattern: Pattern, absent: float) -> float | None:
    """Return how many of the turns counted make one of the shaft's, if the vibration shows it."""
    count = turns.count.sum()
    harmonics = np.abs(turns.phasors.sum(axis=0)) / count
    overall = np.sqrt(2 * np.maximum(turns.power.sum(axis=0), 0) / count)[:, None]  # as a peak
    first, second, third = (harmonics[:, [order]] for order in (1, 2, 3))
    lines = locked_subharmonics(turns)
    needed = np.where(pattern.faint_repeat == DIVISORS, WITH_UNLIKE_PULSES, DOMINANT) * first
    strong = (lines > needed) & (lines > NOTABLE * overall)
    if strong.any():
        # A shaft's own 2× is a subharmonic of the pulses too, so the slowest line is its 1×.
        return int(DIVISORS[strong.any(axis=0)][-1])
    only_even = np.maximum(first, third) <= absent * second
    return 1 / 2 if only_even.all() and (second > MAINLY * overall).any() else None


def _mismatch(rpm: float, hint: float, ratio: float | None, marks: float) -> Message:
    figures = {"rpm": rpm, "hint": hint}
    if ratio is not None and (cure := _cure(marks * ratio)):
        return Message(
            "The tacho gives {rpm:.0f} rpm, {times} the {hint:.0f} rpm that was given. If the "
            "shaft really turns at {true:.0f} rpm, {cure}",
            **figures,
            times={1 / 2: "half", 2: "twice"}.get(ratio, f"{ratio} times"),
            true=rpm / ratio,
            cure=cure,
        )
    return Message(
        "The tacho gives {rpm:.0f} rpm, not the {hint:.0f} rpm that was given. If that is not the "
        "speed you meant to run at, check the drive, and that the probe looks at this shaft.",
        **figures,
    )


def _from_vibration(rpm: float, ratio: float, marks: float) -> Message:
    return Message(
        "The tacho gives {rpm:.0f} rpm, but the vibration is that of a shaft at {true:.0f} rpm. "
        "If that is its speed, {cure} If {rpm:.0f} rpm is right, confirm it with {rpm_hint}.",
        rpm=rpm,
        true=rpm / ratio,
        cure=_cure(marks * ratio) or Message("check {marks}."),
    )


def _cure(marks: float) -> Message | None:
    """Return what to do about so many pulses a turn; None if that is no possible setting."""
    share = Fraction(marks).limit_denominator(MOST_TURNS_A_PULSE)
    if share == 1:
        return Message("there is one pulse a turn: use {marks} 1.")
    if share.denominator == 1:
        return Message(
            "there are {count} pulses a turn, as from blades or a fan's tach wire: use {marks} "
            "{count}. To balance, give the probe one piece of tape to see, and start the job anew.",
            count=share.numerator,
        )
    if share.numerator == 1:
        return Message(
            "there is one pulse in {turns} turns, as from a spark lead: use {marks} {share:.3g}.",
            turns=share.denominator,
            share=marks,
        )
    return None
