"""What `solve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from balance.errors import Notice
from balance.optimum import Method
from balance.vectors import Estimate


@dataclass(frozen=True)
class Goal:
    """What was made least, and within which limits. A name that is absent has no limit.

    `weighting` is each sensor's factor, `max_mass` is by plane in the problem's mass unit, and
    `max_residual` by sensor in its own unit. The planes in `dropped` take no weight.
    """

    method: Method
    weighting: Mapping[str, float]
    max_mass: Mapping[str, float]
    max_residual: Mapping[str, float]
    dropped: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """The correction, how sure it is, and what a second look at the job found.

    Weights are mass·exp(i·angle against rotation) in the problem's mass unit, vibration is
    amplitude·exp(i·lag) in the readings' unit, and `influence` is the one per unit of the other.
    """

    corrections: Mapping[str, Estimate]
    """By plane: all the weight to have on, from the rotor as found. Zero in a dropped plane."""
    add_now: Mapping[str, Estimate]
    """By plane: what to add if the last run's weights stay on."""
    residual: Mapping[str, Estimate]
    """By sensor: the vibration to expect with the corrections on, less runout."""
    as_found: Mapping[str, Estimate]
    """By sensor: the first reading without weights, runout included; fitted if there is none."""
    latest: Mapping[str, Estimate]
    """By sensor: its last reading, runout included."""
    influence: Mapping[str, Mapping[str, Estimate]]
    """By sensor and plane, refined by every run."""
    without_phase: frozenset[str]
    """Sensors that never gave a phase. Only the magnitudes of their vectors have a meaning."""
    balanced: bool
    """The rotor as checked, or else as found, needs nothing that these readings can resolve."""
    checked: bool
    """The last run checked a correction, and the answer is a trim from it."""
    misfit: float | None
    """How far spare runs miss the model, as a share of the readings. None without spare runs."""
    goal: Goal
    warnings: tuple[Notice, ...]
    alternative: "Alternative | None" = None


@dataclass(frozen=True)
class Alternative:
    """A mistake that explains the runs far better than what was entered, and the answer then.

    If `mirrored`, the solution's angles count the same way round the rotor as the user has
    really been counting, which may not be the way that the job names. Otherwise they count as
    usual. `add_now` goes on top of what is really on the rotor, a forgotten weight included.
    """

    mistake: str
    solution: Solution
    mirrored: bool
