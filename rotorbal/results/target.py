"""Hold what was measured against the job's vibration target."""

from dataclasses import dataclass
from typing import Any

from rotorbal.job.model import Job
from rotorbal.text.figures import amount


@dataclass(frozen=True)
class Target:
    """`level` is the largest reading of the check if `checked`, and else as found.

    A target that is `idle` was met as found, so that meeting it shows nothing.
    """

    amplitude: float
    level: float
    checked: bool
    idle: bool
    unit: str
    what: str

    @property
    def met(self) -> bool:
        return self.level <= self.amplitude

    @property
    def summary(self) -> str:
        words = (
            f"{'At the check run' if self.checked else 'As found'} the {self.what} is "
            f"{amount(self.level, self.unit)}, {'within' if self.met else 'above'} the target of "
            f"{self.amplitude:g} {self.unit}."
        )
        if not self.idle:
            return words
        if self.checked:
            return f"{words} The rotor met that target as found, so it does not end the job."
        return f"{words} If that is the target and unit that you meant, you can finish the job now."

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("amplitude", "level", "met", "checked")}


def target_of(job: Job, as_found: float | None, checked: float | None) -> Target | None:
    """Judge the largest levels of all sensors, which are None until each has been read."""
    level = as_found if checked is None else checked
    if not job.target or level is None:
        return None
    return Target(
        amplitude=job.target,
        level=level,
        checked=checked is not None,
        idle=as_found is not None and as_found <= job.target,
        unit=job.amplitude_unit,
        what="overall level" if job.amplitudes == "overall" else "1× vibration",
    )
