"""The level of 1× vibration at which a machine is to be stopped."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from dsp.units import PER_PEAK, motion_of

STOP = "Stop the machine."

# Four times the highest level at which ISO 20816-3 begins its zone of damage, 11 mm/s RMS.
# Machines come to be balanced because they are in that zone, so its edge would stop most jobs.
STOP_MM_S_RMS = 45.0
# A sound trial at its worst angle doubles the vibration, and a bold one trebles it.
STOP_MULTIPLE = 5.0
# Below that zone no multiple does harm: any trial multiplies the level of a smooth machine.
HARMLESS_MM_S_RMS = 11.0
# A machine that has run at a level must be allowed a sound trial on top of it.
TRIAL_ROOM = 2.0
# A resonance that is passed in seconds does no harm at a level that would if it were held. Machine
# monitors likewise multiply their limits by two or three while a machine starts or stops.
PASSING_FACTOR = 3.0


class Limit(NamedTuple):
    """An amplitude, and what it is in words that follow "above"."""

    amplitude: float
    reason: str


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What is known of a machine's levels, in `unit` or else in that of the reading.

    `own` is the user's limit, which replaces the usual one. `harmless` is a level that the user has
    looked into. `rpm` is the speed to expect. With `unit_is_known` false the unit may be any.
    """

    unit: str | None = None
    unit_is_known: bool = True
    own: float | None = None
    as_found: float = 0.0
    harmless: float = 0.0
    rpm: float | None = None
    usual_mm_s_rms: float = STOP_MM_S_RMS

    def lowest(self, unit: str, detector: str, rpm: float | None) -> Limit | None:
        """Return the limit for a 1× that is read in `unit`, if there is one.

        >>> round(Limits().lowest("mm/s", "peak", None).amplitude), Limits().lowest("V", "rms", 900)
        (64, None)
        >>> Limits(as_found=8).lowest("mm/s", "peak", None)
        Limit(amplitude=40.0, reason='5 times the level as found')
        """
        factor = conversion(self.unit or unit, unit, rpm)
        per_mm_s = conversion("mm/s", unit, rpm) * PER_PEAK[detector] / PER_PEAK["rms"]
        limits = []
        if self.own and factor:
            limits.append(Limit(factor * self.own, "the limit set for this machine"))
        elif per_mm_s and self.unit_is_known:
            borne = TRIAL_ROOM * factor * max(self.as_found, self.harmless)
            limits.append(
                Limit(max(per_mm_s * self.usual_mm_s_rms, borne), "the limit for ordinary machines")
            )
        if self.as_found and factor:
            multiple = factor * STOP_MULTIPLE * self.as_found
            least = max(per_mm_s * HARMLESS_MM_S_RMS, TRIAL_ROOM * factor * self.harmless)
            words = f"{STOP_MULTIPLE:g} times the level as found"
            limits.append(Limit(max(multiple, least), words))
        return min(limits, default=None)


def conversion(source: str, target: str, rpm: float | None) -> float:
    """Return how many `target` make one `source` of a sine at this speed, or zero if unknown.

    >>> round(conversion("g", "mm/s", 3000), 1), conversion("g", "mm/s", None)
    (31.2, 0.0)
    """
    have, want = motion_of(source), motion_of(target)
    if not (have and want):
        return float(source == target)
    steps = want.derivative - have.derivative
    if steps and not rpm:
        return 0.0
    return have.si / want.si * (math.tau * (rpm or 0) / 60) ** steps
