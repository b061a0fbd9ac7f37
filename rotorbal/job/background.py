"""What a change in the sensors' background says of the gain, the plugs and the tacho's mark.

Weights change the 1× alone. A gain scales the noise floor and the harmonics alike, and a mark that
moves by δ turns the n-th harmonic by n·δ. Either witness can also move by itself: the noise with
the machines nearby, the harmonics with the unbalance. So each is believed most where others agree.
"""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from rotorbal.job.model import Run

# On two real rigs the floor repeats to 1 dB from start to start.
FLOOR_REPEATS_DB = 1.0
# With no harmonic to confirm or deny it, the floor must move by this much.
FLOOR_ALONE_DB = 3.0
# A harmonic that is really there repeats to about 6 % and 4°, beyond its noise.
HARMONIC_REPEATS = 0.06
# A harmonic is a witness if it is this many times its uncertainty in one of the two runs.
CLEAR_OF_NOISE = 4.0
# The least change of gain worth telling. It moves a reading by 12 %, four times the usual scatter.
LEAST_GAIN_DB = 1.0
# A level this steady while the 1× changes is no chance, so less evidence of a gain will do.
HELD_LEVEL_DB, LEAST_AUTOMATIC_GAIN_DB = 0.2, 0.4
# The least move of the mark worth telling, and the step in which it is looked for.
LEAST_MOVE_DEG, MOVE_STEP_DEG = 4.0, 0.5
# Two sensors are swapped if they fit their own past this badly, in squared repeatabilities, and
# each other's this many times better.
POOR_FIT, BETTER_CROSSWISE = 8.0, 4.0


class Witness(NamedTuple):
    """One harmonic's ratio from an earlier run to a later, and how far its logarithm may be out."""

    order: int
    ratio: complex
    tolerance: float


@dataclass(frozen=True)
class Pair:
    """One sensor's background in an earlier run, beside one sensor's in a later run."""

    floor_db: float | None
    overall_db: float
    witnesses: tuple[Witness, ...]
    first_order: complex | None
    """The ratio of the two 1× readings, if they have a phase."""

    @classmethod
    def of(cls, earlier: Run, was: str, later: Run, now: str) -> "Pair":
        assert earlier.signature
        assert later.signature
        old, new = earlier.signature.sensors[was], later.signature.sensors[now]
        radii = earlier.uncertainty.get(was, 0), later.uncertainty.get(now, 0)
        witnesses = []
        for order in old.harmonics.keys() & new.harmonics.keys():
            before, after = old.harmonics[order], new.harmonics[order]
            if before and after:
                noise = radii[0] / abs(before), radii[1] / abs(after)
                phased = isinstance(before, complex) and isinstance(after, complex)
                ratio = after / before if phased else abs(after / before)
                if min(noise) < 1 / CLEAR_OF_NOISE:
                    witnesses.append(Witness(order, ratio, math.hypot(HARMONIC_REPEATS, *noise)))
        first, second = earlier.readings[was], later.readings[now]
        both_phased = isinstance(first, complex) and isinstance(second, complex)
        return cls(
            floor_db=_decibels(new.noise_floor, old.noise_floor),
            overall_db=_decibels(new.overall, old.overall) or 0.0,
            witnesses=tuple(witnesses),
            first_order=second / first if both_phased and first else None,
        )

    @property
    def misfit(self) -> float:
        """The sum of the squared changes, each in units of its own repeatability."""
        floor = (self.floor_db or 0) / FLOOR_REPEATS_DB
        return floor**2 + sum((abs(cmath.log(w.ratio)) / w.tolerance) ** 2 for w in self.witnesses)

    def gain_db(self) -> float | None:
        """Return the change of gain, if the background shows one."""
        floor_db, harmonics_db = self.floor_db or 0.0, self._common_change_db()
        if harmonics_db is None:
            return floor_db if abs(floor_db) > FLOOR_ALONE_DB else None
        agreed = floor_db * harmonics_db > 0 and abs(floor_db - harmonics_db) < FLOOR_REPEATS_DB
        least_db = LEAST_AUTOMATIC_GAIN_DB if self.level_is_held and agreed else LEAST_GAIN_DB
        # Several harmonics with a phase need no floor, which may be the converter's own noise.
        is_shown = agreed or sum(isinstance(w.ratio, complex) for w in self.witnesses) > 1
        return harmonics_db if is_shown and abs(harmonics_db) > least_db else None

    @property
    def level_is_held(self) -> bool:
        return abs(self.overall_db) < HELD_LEVEL_DB

    @property
    def follows_the_unbalance(self) -> bool:
        """Whether the n-th harmonic changed as the 1× to the n, as one that the 1× makes does."""
        first = self.first_order
        return bool(first and _miss(self.witnesses, lambda order: first**order) <= 1)

    def _common_change_db(self) -> float | None:
        """Return the change that the harmonics share, without turning: 0 if within their noise."""
        if not self.witnesses:
            return None
        weights = [w.tolerance**-2 for w in self.witnesses]
        common = fmean([math.log(abs(w.ratio)) for w in self.witnesses], weights)
        if _miss(self.witnesses, lambda _: math.exp(common)) > 1:
            return None
        is_significant = common**2 * sum(weights) > 1
        return _decibels(math.exp(common), 1) if is_significant else 0.0


def _miss(witnesses: Sequence[Witness], expected: Callable[[int], complex]) -> float:
    """Return how far the witnesses are from the ratio expected of each order, in tolerances.

    One in three may dissent, since hum or a neighbour can lie on a harmonic.
    """
    misses = sorted(abs(cmath.log(w.ratio / expected(w.order))) / w.tolerance for w in witnesses)
    return misses[-1 - len(misses) // 3]


def _decibels(level: float | None, reference: float | None) -> float | None:
    return 20 * math.log10(level / reference) if level and reference else None


def swapped_sensors(earlier: Run, later: Run, sensors: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield each two sensors whose backgrounds have changed places."""
    misfits = {sensor: Pair.of(earlier, sensor, later, sensor).misfit for sensor in sensors}
    changed = [sensor for sensor in sensors if misfits[sensor] > POOR_FIT / 4]
    for one, other in combinations(changed, 2):
        straight = misfits[one] + misfits[other]
        crosswise = Pair.of(earlier, one, later, other), Pair.of(earlier, other, later, one)
        if straight > max(POOR_FIT, BETTER_CROSSWISE * sum(pair.misfit for pair in crosswise)):
            yield one, other


def mark_moved_deg(pairs: Sequence[Pair]) -> float | None:
    """Return how far the phase's zero has moved, if two or more harmonics agree on a move."""
    witnesses = [w for pair in pairs for w in pair.witnesses if isinstance(w.ratio, complex)]

    def miss(move_deg: float) -> float:
        return _miss(witnesses, lambda order: cmath.rect(1, order * math.radians(move_deg)))

    if len(witnesses) < 2 or miss(0) <= 1:
        return None
    steps = round(180 / MOVE_STEP_DEG)
    move_deg = min(sorted((MOVE_STEP_DEG * n for n in range(-steps, steps)), key=abs), key=miss)
    if miss(move_deg) > 1 or abs(move_deg) < LEAST_MOVE_DEG:
        return None
    return None if all(p.follows_the_unbalance for p in pairs if p.witnesses) else move_deg
