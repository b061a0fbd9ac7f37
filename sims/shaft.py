"""The shaft's angle and speed at any time: steady, wandering, on a ramp or in steps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sims.dynamics import Reals
from sims.errors import SimError
from sims.parts import Ramp
from sims.rotor import Rotor

# Load and supply change a machine's speed over seconds.
WANDER_HZ = (0.05, 0.5)
WANDER_TONES = 4
# A capture starts in the space between two tacho pulses, even the widest.
START_TURNS = (0.55, 0.9)
# The change to each speed after the first takes this share of its step.
STEP_CHANGE = 0.1


@dataclass(frozen=True, eq=False)
class Shaft:
    ramp: Ramp
    start_turns: float
    wander_peak: float
    wander_rad_s: Reals
    wander_phases: Reals
    steps_rpm: tuple[float, ...]
    step_s: float

    @classmethod
    def of(cls, rotor: Rotor, random: np.random.Generator) -> "Shaft":
        ramp = rotor.ramp or Ramp(rotor.rpm, rotor.rpm, 1.0)
        steps_rpm = tuple(ratio * ramp.from_rpm for ratio in rotor.faults.speed_steps)
        if steps_rpm and ramp.from_rpm != ramp.to_rpm:
            raise SimError("A rotor on a ramp cannot have speed_steps too. Keep one of them.")
        return cls(
            ramp=Ramp(steps_rpm[0], steps_rpm[0], 1.0) if steps_rpm else ramp,
            start_turns=random.uniform(*START_TURNS),
            wander_peak=rotor.faults.wander * np.sqrt(2 / WANDER_TONES),
            wander_rad_s=2 * np.pi * random.uniform(*WANDER_HZ, WANDER_TONES),
            wander_phases=random.uniform(0, 2 * np.pi, WANDER_TONES),
            steps_rpm=steps_rpm,
            step_s=rotor.faults.speed_step_s,
        )

    @property
    def top_rpm(self) -> float:
        top_rpm = max(self.ramp.from_rpm, self.ramp.to_rpm, *self.steps_rpm)
        return top_rpm * (1 + WANDER_TONES * self.wander_peak)

    @property
    def is_steady(self) -> bool:
        speeds = {self.ramp.from_rpm, self.ramp.to_rpm, *self.steps_rpm}
        return len(speeds) == 1 and not self.wander_peak

    def at(self, time_s: Reals) -> tuple[Reals, Reals]:
        """Return the turns of the zero mark past the tacho, and the speed in rpm."""
        pace: Reals | float = 1.0
        if self.wander_peak:
            # Wander runs the ramp's clock fast and slow, which keeps the angle in closed form.
            phases = np.outer(time_s, self.wander_rad_s) + self.wander_phases
            pace = 1 + self.wander_peak * np.cos(phases).sum(axis=1)
            swing = np.sin(phases) - np.sin(self.wander_phases)
            time_s = time_s + self.wander_peak * swing @ (1 / self.wander_rad_s)
        ramp = self.ramp
        turns, rpm = _ramped(time_s - ramp.hold_s, ramp.from_rpm, ramp.to_rpm, ramp.seconds)
        turns += ramp.from_rpm * ramp.hold_s / 60
        for step, (before, after) in enumerate(pairwise(self.steps_rpm), 1):
            since_s = np.maximum(time_s - step * self.step_s, 0)
            more_turns, more_rpm = _ramped(since_s, 0, after - before, STEP_CHANGE * self.step_s)
            turns, rpm = turns + more_turns, rpm + more_rpm
        return self.start_turns + turns, rpm * pace


def _ramped(time_s: Reals, from_rpm: float, to_rpm: float, seconds: float) -> tuple[Reals, Reals]:
    """Return the turns and the speed under a constant acceleration from time 0 to `seconds`."""
    ramping_s = np.clip(time_s, 0, seconds)
    rpm = from_rpm + (to_rpm - from_rpm) * ramping_s / seconds
    return ((from_rpm + rpm) / 2 * ramping_s + rpm * (time_s - ramping_s)) / 60, rpm
