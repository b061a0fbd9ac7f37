"""Let the balls go at a steady speed, and follow them until they settle or time runs out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sims.balls.model import Balls, ByDrum, rated_speed
from sims.balls.motion import BallIntegrator
from sims.dynamics import Reals
from sims.errors import SimError, require_range
from sims.parts import LONGEST_S
from sims.rotor import Rotor
from sims.shaft import Shaft

# Balls that move less than this in their slowest time constant have about half as far to go.
STILL_RAD = math.radians(0.02)
CHECK_TURNS = 10
# The rotor's own ringing could still shake a ball loose; an undamped one is not waited for.
LONGEST_RINGING_TURNS = 200
# A motion this much slower than the fastest is the drift of spare balls, which changes nothing.
DRIFT = 1e-4
# The usual limit costs under ten seconds of computing, and the largest about an hour.
USUAL_STEPS, MOST_STEPS = 40_000, 20_000_000
# A limit of whole turns must not gain one by rounding.
ROUNDING_TURNS = 1e-9


@dataclass(frozen=True, eq=False)
class Settling:
    """The balls' way to rest. Angles are in degrees, and the arrays have one row for each turn."""

    settled: bool
    """False where the time limit came first."""
    final_deg: ByDrum
    time_s: Reals
    angles_deg: Reals
    """One column for each ball, in the order of `start_deg`, not wrapped at 360."""
    vibration: Reals
    """One column for each sensor: √2 times its RMS, which for a pure 1× is the peak."""

    @property
    def seconds(self) -> float:
        """The simulated time in seconds until the balls settled, or until the limit."""
        return float(self.time_s[-1])


def settle(
    rotor: Rotor, *, limit_s: float | None = None, progress: Callable[[float], None] | None = None
) -> Settling:
    """Let the balls go at the rated speed, and follow them until they settle or time runs out.

    `limit_s` is in simulated seconds; the default costs under ten seconds of computing. `progress`
    is told the fraction of the limit that is used.
    """
    rotor = replace(rotor, ramp=None, faults=replace(rotor.faults, wander=0.0, speed_steps=()))
    balls, motion = (
        Balls.of(rotor),
        BallIntegrator(rotor, Shaft.of(rotor, np.random.default_rng(0))),
    )
    turn_s, per_turn = 60 / rotor.rpm, motion.steps_per_turn
    limit_turns = USUAL_STEPS // per_turn
    if limit_s is not None:
        require_range("The time limit in seconds", limit_s, 0.001, LONGEST_S)
        limit_turns = math.ceil(limit_s / turn_s - ROUNDING_TURNS)
        if limit_turns * per_turn > MOST_STEPS:
            longest_s = math.floor(MOST_STEPS // per_turn * turn_s)
            raise SimError(f"That time limit would take hours. Keep it under {longest_s} s.")

    alpha = np.empty((limit_turns, len(balls.moment)))
    vibration = np.empty((limit_turns, len(rotor.sensors)))
    turns, settled = 0, False
    while turns < limit_turns and not settled:
        readings, angles = motion.advance(per_turn)
        alpha[turns] = angles.mean(axis=0)
        vibration[turns] = np.sqrt(2 * np.mean(readings**2, axis=0))
        turns += 1
        settled = turns % CHECK_TURNS == 0 and _has_settled(balls, alpha[:turns])
        if progress:
            progress(turns / limit_turns)
    return Settling(
        settled=settled,
        final_deg=balls.angles_deg(alpha[turns - 1]),
        time_s=turn_s * np.arange(1.0, turns + 1),
        angles_deg=-np.degrees(alpha[:turns]),
        vibration=vibration[:turns],
    )


def _has_settled(balls: Balls, alpha: Reals) -> bool:
    """Stillness alone is not enough: balls are also slow as they leave an unstable point."""
    recent_rad = np.ptp(alpha[-CHECK_TURNS:], axis=0).max()
    if recent_rad > STILL_RAD:
        return False
    speed = rated_speed(balls.rotor)
    turn_s = 2 * math.pi / speed[0]
    ringing = -balls.rotor.matrices.free_motion(speed[0]).real.max()
    decay = max(ringing, 1 / (LONGEST_RINGING_TURNS * turn_s))

    if not (balls.rolling.all() and recent_rad == 0):
        slopes = balls.pull(speed, alpha[-1:])[1][0]
        springs = np.linalg.eigvals(slopes / balls.inertia[:, None]).astype(np.complex128)
        springs = springs[np.abs(springs) > DRIFT * np.abs(springs).max()]
        half = (balls.viscous / balls.inertia).max() / 2
        decays = half - np.sqrt(half**2 + springs).real
        if not balls.rolling.any() and (springs.real > 0).any():
            return False
        decay = decays[decays > 0].min(initial=decay)

    window = max(CHECK_TURNS, 1 / (decay * turn_s))
    return bool(window <= len(alpha) and np.ptp(alpha[-int(window) :], axis=0).max() <= STILL_RAD)
