"""Keep to one physical mark from stretch to stretch, surveying the turn only when in doubt."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dsp.results import Floats
from dsp.settings import MeterSettings
from dsp.tacho.gate import is_on_mark
from dsp.tacho.pattern import Pattern, middle_pair
from dsp.tacho.profile import FEWEST_REPEATS, MOST_REPEATS
from dsp.tacho.pulse_trains import TOLERANCE, WELL_PROVEN_PULSES
from dsp.tacho.ranking import SKIPPING
from dsp.tacho.shaft_angle import Stretch
from dsp.tacho.trigger import Trigger

NEW_HEIGHT = 0.1  # pulses whose height has changed by this share are surveyed afresh
SAME_PLACE = TOLERANCE / 8  # of a turn: two surveys that agree so well found the same mark


@dataclass(frozen=True, eq=False)
class Lock:
    """A pattern, surveyed when the trigger's steps had `height`, and its mark's latest times.

    A lock is `settled` once a survey has seen turns enough. `epoch` counts the times that the turns
    proved to be other than they had seemed, so that earlier phases no longer compare.
    """

    pattern: Pattern
    marks: Floats
    height: float
    settled: bool
    epoch: int = 0

    def shifted(self, samples: float) -> "Lock":
        return replace(self, marks=self.marks + samples)

    def carried_into(self, stretch: Stretch) -> "Lock | None":
        """Return the lock for a stretch that takes in its latest marks, and so needs no survey."""
        shared = self.marks[slice(*np.searchsorted(self.marks, stretch.marks[[0, -1]]))]
        if len(shared) < 2:
            return None
        return replace(self, pattern=replace(self.pattern, passes=middle_pair(shared)))


def locked(
    lock: Lock | None, signal: Floats, stretch: Stretch, trigger: Trigger, settings: MeterSettings
) -> Lock | None:
    """Return the lock for the trigger's next stretch; None if too short to show the mark."""
    carried = lock.carried_into(stretch) if lock else None
    if carried and _still_holds(carried, stretch, trigger):
        return carried
    if lock and len(stretch.marks) < _enough_for(lock):
        return carried or _if_lone(lock, stretch, trigger)
    pattern = Pattern.of(signal, stretch, trigger, settings, lock.pattern.mark if lock else None)
    if carried and _loses_sight_of_marks(pattern, carried.pattern):
        return replace(carried, height=trigger.height)
    epoch = lock.epoch + _breaks_with(pattern, lock, carried) if lock else 0
    return Lock(
        pattern, stretch.marks[:0], trigger.height, len(stretch.marks) > MOST_REPEATS, epoch
    )


def _still_holds(lock: Lock, stretch: Stretch, trigger: Trigger) -> bool:
    # A trigger that has left a lone mark has found a new reflection.
    explained = lock.pattern.mark.pulses > 1 or is_on_mark(stretch, trigger, lock.pattern)
    same_height = math.isclose(lock.height, trigger.height, rel_tol=NEW_HEIGHT)
    return lock.settled and explained and same_height


def _enough_for(lock: Lock) -> int:
    """Return the fewest pulses from which a survey could replace the lock's."""
    pulses = lock.pattern.mark.pulses
    return (FEWEST_REPEATS + 1) * pulses if pulses > 1 else WELL_PROVEN_PULSES * lock.settled


def _if_lone(lock: Lock, stretch: Stretch, trigger: Trigger) -> Lock | None:
    pattern = replace(lock.pattern, passes=middle_pair(stretch.marks))
    lone = is_on_mark(stretch, trigger, pattern)
    return replace(lock, pattern=pattern, settled=False) if lone else None


def _period(pattern: Pattern) -> float:
    return pattern.passes[1] - pattern.passes[0]


def _loses_sight_of_marks(fresh: Pattern, carried: Pattern) -> bool:
    """Blades that were told apart are still counted rightly after they have come to look alike."""
    return carried.mark.pulses > 1 and SKIPPING * _period(fresh) < _period(carried)


def _breaks_with(fresh: Pattern, lock: Lock, carried: Lock | None) -> bool:
    if fresh.counts_for != lock.pattern.counts_for:
        return True
    if carried is None or fresh.mark.pulses == 1:
        return False
    first = np.interp(fresh.passes[0], lock.marks, np.arange(len(lock.marks)), np.nan, np.nan)
    moved = abs(first - np.round(first)) > SAME_PLACE
    return bool(moved or _period(fresh) > SKIPPING * _period(carried.pattern))
