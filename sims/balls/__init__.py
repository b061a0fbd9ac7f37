"""The automatic balancer: free balls in one or two drums, after Majewski.

Every function takes a `sims.Rotor` with drums, and works at its rated speed. Angles are in
degrees from the zero mark, against rotation, in one tuple for each drum. `study` does it all.
"""

from sims.balls.deadband import DeadBand, dead_band
from sims.balls.model import Residual, residual_unbalance, vibration_forces
from sims.balls.positions import Positions, balanced_positions
from sims.balls.settling import Settling, settle
from sims.balls.stability import stable_rpm
from sims.balls.study import Study, study

__all__ = [
    "DeadBand",
    "Positions",
    "Residual",
    "Settling",
    "Study",
    "balanced_positions",
    "dead_band",
    "residual_unbalance",
    "settle",
    "stable_rpm",
    "study",
    "vibration_forces",
]
