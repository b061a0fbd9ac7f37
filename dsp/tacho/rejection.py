"""Why a channel was not taken as the tacho."""

from collections.abc import Mapping
from enum import StrEnum

from dsp.errors import NoTacho


class Reason(StrEnum):
    NONE_WANTED = "no tacho was asked for"
    ANOTHER_CHOSEN = "another channel was chosen as the tacho"
    CHOSEN_AS_VIBRATION = "it was chosen as a vibration channel"
    VIBRATION_UNIT = "its unit is that of a vibration"
    ANOTHER_NAMED = "another channel has the name of a tacho"
    SILENT = "it is silent"
    LEVEL_NOT_CROSSED = "it never crosses the trigger level"
    NO_PULSES = "it has no sharp, regular pulses"
    NO_RHYTHM = "it shows no four pulses in step"
    IRREGULAR = "its pulses are too irregular to follow"
    TOO_FEW = "it shows too few pulses"
    UNLIKE_TURNS = "its shape does not repeat from turn to turn"
    UNEVEN_SWING = "its wave swells and fades, as noise through a resonance does"
    SMOOTH_WAVE = "it is a smooth wave, which may be vibration"
    MAINS_HUM = "it looks like mains hum"
    KNOCKS = "its pulses ring like knocks"
    LESS_CLEAR = "another channel's pulses are clearer"
    COPY = "it carries a copy of another channel's pulses"
    RIVALLED = "another channel has pulses just as regular"


class Rejected(Exception):
    """One channel will not do as the tacho."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


class AllRejected(NoTacho):
    """No channel will do. `reasons` has one for each, by index."""

    def __init__(self, message: str, reasons: Mapping[int, Reason] | None = None) -> None:
        super().__init__(message)
        self.reasons = dict(reasons or {})
