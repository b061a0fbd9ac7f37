"""The shaft's angle and speed at any time: steady, wandering or on a ramp."""

from dataclasses import dataclass

import numpy as np

from sims.dynamics import Reals
from sims.parts import Ramp
from sims.rotor import Rotor

# Load and supply change a machine's speed over seconds.
WANDER_HZ = (0.05, 0.5)
WANDER_TONES = 4
# A capture starts in the space between two tacho pulses, even the widest.
START_TURNS = (0.55, 0.9)


@dataclass(frozen=True, eq=False)
class Shaft:
    ramp: Ramp
    start_turns: float
    wander_peak: float
    wander_rad_s: Reals
    wander_phases: Reals

    @classmethod
    def of(cls, rotor: Rotor, random: np.random.Generator) -> "Shaft":
        return cls(
            ramp=rotor.ramp or Ramp(rotor.rpm, rotor.rpm, 1.0),
            start_turns=random.uniform(*START_TURNS),
            wander_peak=rotor.faults.wander * np.sqrt(2 / WANDER_TONES),
            wander_rad_s=2 * np.pi * random.uniform(*WANDER_HZ, WANDER_TONES),
            wander_phases=random.uniform(0, 2 * np.pi, WANDER_TONES),
        )

    @property
    def top_rpm(self) -> float:
        return max(self.ramp.from_rpm, self.ramp.to_rpm) * (1 + WANDER_TONES * self.wander_peak)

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
        ramping_s = np.clip(time_s, 0, ramp.seconds)
        rpm = ramp.from_rpm + (ramp.to_rpm - ramp.from_rpm) * ramping_s / ramp.seconds
        turns = ((ramp.from_rpm + rpm) / 2 * ramping_s + rpm * (time_s - ramping_s)) / 60
        return self.start_turns + turns, rpm * pace
