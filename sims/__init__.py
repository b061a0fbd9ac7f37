"""Rotors with a known answer, to test against and to practise on.

Describe a `Rotor` or take a `preset`, and read it through `SimulatedRotor` like any other source
of samples. `sims.balls` is the automatic ball balancer.
"""

from sims.dynamics import Flexible, Mode, Rigid, Support
from sims.errors import SimError
from sims.faults import Faults
from sims.parts import Drum, Plane, Ramp, Sensor, Tacho, Unbalance
from sims.presets import PRESETS, preset
from sims.rotor import Rotor, coast_down, with_speed
from sims.source import SimulatedRotor
from sims.truth import Truth

__all__ = [
    "PRESETS",
    "Drum",
    "Faults",
    "Flexible",
    "Mode",
    "Plane",
    "Ramp",
    "Rigid",
    "Rotor",
    "Sensor",
    "SimError",
    "SimulatedRotor",
    "Support",
    "Tacho",
    "Truth",
    "Unbalance",
    "coast_down",
    "preset",
    "with_speed",
]
