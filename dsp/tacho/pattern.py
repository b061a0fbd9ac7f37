"""The pulses of one turn: tell them apart by width, height and spacing, and pick the mark."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.results import Floats
from dsp.settings import SIGNS, Mark, MeterSettings
from dsp.tacho.alternation import pulses_in_repeat
from dsp.tacho.profile import Profile, Pulse
from dsp.tacho.pulse_trains import LONGEST_BRIDGE, TOLERANCE
from dsp.tacho.shaft_angle import Stretch
from dsp.tacho.trigger import Trigger

# One mark does not differ from itself by this share, turn about, even on a rotor that whirls.
UNLIKE_SIZE = 0.12
UNLIKE_GAP = 0.07  # a four-stroke engine's turns alternate by a few per cent
EXPECTED = 0.35  # of those limits: enough where several marks are known to be there
SAMPLING = 1.2  # samples by which a width or a gap may differ at a speed locked to the rate
HEIGHT_NOISE = 4  # floors by which hum can tilt one edge up and another down
FAINT = 0.3  # of the tallest pulse: a lower one is not the tape, however wide
ON_GRID = 0.01  # of a turn: so close to an even spacing, a gap may be a missed pulse's
CLEAR_OF_SQUARE = 0.02  # a duty this far from a half is not moved across it by the probe's distance
# How far a mark moves from run to run: degrees and share of width, log of height, degrees of gap.
WIDTH_DRIFT_DEG, WIDTH_DRIFT, HEIGHT_DRIFT, RELATIVE_DRIFT, GAP_DRIFT_DEG = 1.0, 0.1, 0.4, 0.1, 2.0
DECISIVE = 2.0  # in squared drifts: a pulse that matches better by less may be the wrong one


@dataclass(frozen=True)
class Pattern:
    """The mark that phase counts from, and how it stands among the other pulses.

    `passes` are two successive times of it, in samples. `clearance` is the share of its period
    on either side of its edge that no like edge enters. Each pass stands for `counts_for` of the
    evenly spaced pulses that the settings speak of. `faint_repeat` is the number of passes after
    which slight differences in height repeat, or 1. An `ambiguous` mark could not be told from
    another pulse as the one asked for.
    """

    mark: Mark
    passes: tuple[float, float]
    clearance: float = 1.0
    counts_for: int = 1
    faint_repeat: int = 1
    ambiguous: bool = False

    @classmethod
    def of_wave(cls, stretch: Stretch, sign: int, size: float) -> "Pattern":
        mark = Mark("rising" if sign > 0 else "falling", 180.0, 180.0, size, duty=0.5)
        return cls(mark, middle_pair(stretch.marks))

    @classmethod
    def of(
        cls,
        signal: Floats,
        stretch: Stretch,
        trigger: Trigger,
        settings: MeterSettings,
        held: Mark | None,
    ) -> "Pattern":
        """Survey a stretch that `trigger` found, for the settings' mark or else the one `held`."""
        wanted = settings.mark or held
        expected = settings.marks > 1 or (wanted is not None and wanted.pulses > 1)
        intervals, faint_repeat = count_blades(
            signal, stretch, trigger.level, EXPECTED if expected else 1
        )
        stretch = stretch.unsmoothed() if intervals > 1 else stretch
        profile = Profile.of(signal, stretch, intervals, trigger.level)
        sign = _sign(profile, trigger.sign, settings, held)
        pulses = profile.pulses(sign)
        copies = Likeness(profile, EXPECTED if expected or intervals == 1 else 1).symmetry(pulses)
        turn = [_scaled(one, copies) for one in pulses[: len(pulses) // copies]]
        marks = [_described(one, turn, sign, profile, copies) for one in turn]
        index, ambiguous = _matching(marks, wanted) if wanted else (_tape(turn), False)
        start, end = middle_pair(profile.times(pulses[index].at))
        previous, following = turn[index - 1], turn[(index + 1) % len(turn)]
        return cls(
            marks[index],
            (start, start + (end - start) / copies),
            min(turn[index].gap - previous.width, following.gap),
            _evenly_spaced(turn, settings.marks),
            faint_repeat,
            ambiguous,
        )


@dataclass(frozen=True)
class Likeness:
    """Whether pulses could be one mark's, as `profile` shows them, at `share` of the limits."""

    profile: Profile
    share: float

    def in_height(self, one: Pulse, other: Pulse) -> bool:
        # Samples straddle the top of a short pulse, and lose the square of their spacing.
        straddle = 1 / max(min(one.width, other.width) / self.profile.resolution, 1) ** 2
        allowed = self.share * UNLIKE_SIZE + straddle
        return any(
            abs(a - b) <= allowed * max(a, b) + HEIGHT_NOISE * self.profile.floor
            for a, b in ((one.height, other.height), (one.mean_height, other.mean_height))
        )

    def in_size(self, one: Pulse, other: Pulse) -> bool:
        return self.in_height(one, other) and self._close(one.width, other.width, UNLIKE_SIZE)

    def symmetry(self, pulses: list[Pulse]) -> int:
        """Return how many times the same series of pulses comes in one repeat."""
        for shift in range(1, len(pulses)):
            pairs = zip(pulses, pulses[shift:] + pulses[:shift], strict=True)
            if len(pulses) % shift == 0 and all(
                self.in_size(one, other) and self._close(one.gap, other.gap, UNLIKE_GAP)
                for one, other in pairs
            ):
                return len(pulses) // shift
        return 1

    def _close(self, one: float, other: float, limit: float) -> bool:
        allowed = self.share * limit * max(one, other) + SAMPLING * self.profile.resolution
        return abs(one - other) <= allowed


def may_be_missed_pulses(profile: Profile) -> bool:
    """Tell whether like pulses lie on an even grid with holes, as a faster shaft's might."""
    pulses = profile.pulses(profile.leading_sign)
    likeness = Likeness(profile, EXPECTED)
    places = np.array([one.at - pulses[0].at for one in pulses])
    grids = range(len(pulses) + 1, LONGEST_BRIDGE + 1)
    return (
        len(pulses) > 1
        and likeness.symmetry(pulses) == 1
        and all(likeness.in_size(one, pulses[0]) for one in pulses)
        and any(_off_whole(n * places).max() < ON_GRID + n * profile.resolution / 2 for n in grids)
    )


def _off_whole(values: Floats) -> Floats:
    return np.abs(values - np.round(values))


def count_blades(
    signal: Floats, stretch: Stretch, level: float | None, share: float = 1
) -> tuple[int, int]:
    """Return after how many of the trigger's pulses they repeat clearly, and how many faintly."""
    stretch = stretch.unsmoothed()
    count = pulses_in_repeat(signal, stretch)
    if count == 1:
        return 1, 1
    profile = Profile.of(signal, stretch, count, level)
    pulses = profile.pulses(profile.leading_sign)
    if len(pulses) < count:
        return 1, 1
    if Likeness(profile, share).symmetry(pulses) % count:
        return count, 1
    ranked = sorted(pulses, key=lambda one: one.height)
    alike = len(pulses) > count or Likeness(profile, EXPECTED).in_height(ranked[0], ranked[-1])
    return 1, 1 if alike else count


def middle_pair(times: Floats) -> tuple[float, float]:
    first, second = times[len(times) // 2 - 1 :][:2].tolist()
    return first, second


def is_inverted(profile: Profile, mark: Mark) -> bool:
    """Tell whether the mark's edge, which opened the shorter part of the turn, opens the longer."""
    then, now = mark.duty - 1 / 2, profile.duty(SIGNS[mark.edge]) - 1 / 2
    margin = CLEAR_OF_SQUARE + mark.width_uncertainty_deg / 360 / 2
    return then * now < 0 and min(abs(then), abs(now)) > margin


def _sign(profile: Profile, triggered: int, settings: MeterSettings, held: Mark | None) -> int:
    """Return the sign of the edge that phase counts from."""
    if mark := settings.mark:
        return SIGNS[mark.edge] * (-1 if is_inverted(profile, mark) else 1)
    if held:
        return SIGNS[held.edge]
    if settings.edge == "auto" and len(profile.edges) > 2:
        # The trigger's rises and falls may have been those of different pulses.
        return profile.leading_sign
    return triggered


def _scaled(pulse: Pulse, by: int) -> Pulse:
    return pulse._replace(
        at=pulse.at * by % 1, width=min(pulse.width * by, 1), gap=min(pulse.gap * by, 1)
    )


def _described(pulse: Pulse, turn: list[Pulse], sign: int, profile: Profile, copies: int) -> Mark:
    return Mark(
        edge="rising" if sign > 0 else "falling",
        width_deg=360 * pulse.width,
        width_uncertainty_deg=360 * copies * profile.resolution,
        height=pulse.height,
        duty=profile.duty(sign),
        pulses=len(turn),
        gap_deg=360 * pulse.gap if len(turn) > 1 else 360.0,
        relative_height=pulse.height / (max(one.height for one in turn) or 1.0),
    )


def _tape(turn: list[Pulse]) -> int:
    """The tape sends back the most light. Of like pulses, take the one after the longest gap."""
    tallest = max(one.height for one in turn)
    areas = [one.width * one.height * (one.height >= FAINT * tallest) for one in turn]
    largest = [
        k for k, area in enumerate(areas) if area >= (1 - EXPECTED * UNLIKE_SIZE) * max(areas)
    ]
    return max(largest, key=lambda k: turn[k].gap)


def _matching(marks: list[Mark], wanted: Mark) -> tuple[int, bool]:
    """Return the mark most like the one wanted, and whether another is nearly as like it."""
    best, *others = sorted((_distance(one, wanted), k) for k, one in enumerate(marks))
    # The same pulses as before were told apart then, by however little.
    changed = len(marks) != wanted.pulses or best[0] > DECISIVE
    return best[1], bool(others) and changed and others[0][0] - best[0] < DECISIVE


def _distance(one: Mark, wanted: Mark) -> float:
    """Return the sum of squared differences, each over its drift from run to run."""
    blur = math.hypot(one.width_uncertainty_deg, wanted.width_uncertainty_deg) / 2
    width_drift = WIDTH_DRIFT_DEG + WIDTH_DRIFT * wanted.width_deg + blur
    terms = [(one.width_deg - wanted.width_deg) / width_drift]
    if one.pulses == wanted.pulses:
        # Among the same pulses, place and rank hold whatever the gain.
        terms.append((one.gap_deg - wanted.gap_deg) / (GAP_DRIFT_DEG + blur))
        terms.append((one.relative_height - wanted.relative_height) / RELATIVE_DRIFT)
    elif one.height and wanted.height:
        terms.append(math.log(one.height / wanted.height) / HEIGHT_DRIFT)
    return sum(term**2 for term in terms)


def _evenly_spaced(turn: list[Pulse], marks: float) -> int:
    """Return the most pulses, a divisor of `marks`, that lie evenly around the pattern."""
    places = np.array([one.at for one in turn])
    for count in range(len(turn), 1, -1):
        slots = (places - places[:, None]) * count
        near = _off_whole(slots) < TOLERANCE
        filled = (set(np.round(row[on]) % count) for row, on in zip(slots, near, strict=True))
        if marks % count == 0 and any(len(taken) == count for taken in filled):
            return count
    return 1
