"""What `solve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from balance.errors import Notice
from balance.optimum import Method
from balance.reach import Reach
from balance.vectors import Estimate


@dataclass(frozen=True)
class Goal:
    """What was made least, and within which limits. A name that is absent has no limit.

    `weighting` is each sensor's factor, `max_mass` is by plane in the problem's mass unit, and
    `max_residual` by sensor in its own unit. The planes in `dropped` take no weight. A plane
    in `reach` was kept to that, in place of its `max_mass`.
    """

    method: Method
    weighting: Mapping[str, float]
    max_mass: Mapping[str, float]
    max_residual: Mapping[str, float]
    dropped: tuple[str, ...]
    reach: Mapping[str, Reach] = field(default_factory=dict)


@dataclass(frozen=True)
class Solution:
    """The correction, how sure it is, and what a second look at the job found.

    Weights are mass·exp(i·angle against rotation) in the problem's mass unit, vibration is
    amplitude·exp(i·lag) in the readings' unit, and `influence` is the one per unit of the other.
    """

    corrections: Mapping[str, Estimate]
    """By plane: all the weight to have on, from the rotor as found. Zero in a dropped plane."""
    add_now: Mapping[str, Estimate]
    """By plane: what to add if the last run's weights stay on. Their own errors then drop out."""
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
    rpm: Mapping[str, float] = field(default_factory=dict)
    """By sensor: the speed that its coefficients and residual hold at, where that is known."""
    speed_changes: Mapping[str, float] = field(default_factory=dict)
    """By run's name: the largest share by which a reading was changed, to bring it to `rpm`."""
    resonance_rpm: float | None = None
    """Where the readings' slopes put a resonance, if they show one near the runs' speed."""
    scatter_factor: float | None = None
    """How many times the assumed scatter repeated runs showed. None without such runs."""
    background: Mapping[str, float] = field(default_factory=dict)
    """By sensor that read overall levels: the level that is left without any 1×."""
    sweep_rpm: tuple[float, ...] = ()
    """The speeds that were fitted, if the runs hold sweeps. `rpm` is then the worst as found."""
    over_speeds: "Solution | None" = None
    """The same with a sensor for each sensor and speed, in the order of the sensors."""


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
