"""The rotor and its balls, integrated in time.

With βᵢ = θ + αᵢ, and eᵢ and tᵢ the generalised forces of mᵢRᵢ along the radius and the path:

    M·q̈ + (C + ΩG)·q̇ + K·q = unbalance + Σ (β̇ᵢ²·eᵢ − β̈ᵢ·tᵢ)
    Iᵢ·α̈ᵢ = −tᵢ·q̈ − nᵢRᵢ²·α̇ᵢ − Fᵢ·sign(α̇ᵢ),    Fᵢ = mᵢRᵢ²·β̇ᵢ²·fᵢ/rᵢ

M includes the balls' mass at their drums. Iᵢ is 1.4·mR² for a ball, and 1.5·mR² for a roller. A
ball at rest sticks until the torque on it exceeds the rolling resistance Fᵢ.

The steps are fixed: balls stick and slip twice a turn on unequal supports, which would make an
adaptive solver restart all the time.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np

from sims.balls.model import Balls
from sims.dynamics import RAD_S_PER_RPM, Reals
from sims.errors import SimError
from sims.rotor import Rotor
from sims.shaft import Shaft

# Twenty Runge-Kutta steps a turn get the 1× right to about 0.01 %.
FEWEST_STEPS_PER_TURN, MOST_STEPS_PER_TURN = 20, 5000
# Real balls are never exactly together, nor exactly on an unstable point.
NUDGE_RAD = 1e-5


class BallIntegrator:
    """Starts as the paper's experiments do: at steady vibration, with the balls just let go."""

    def __init__(self, rotor: Rotor, shaft: Shaft) -> None:
        self._balls = balls = Balls.of(rotor)
        self._shaft, self._matrices = shaft, rotor.matrices
        size, count = len(self._matrices.mass), len(balls.moment)
        self._q, self._alpha = slice(0, size), slice(size, size + count)
        self._q_rate, self._alpha_rate = slice(size + count, -count), slice(-count, None)
        self._levers = balls.shapes * balls.moment[:, None]
        self._derivatives = np.array([sensor.derivative for sensor in rotor.sensors])
        self._sticky = bool(balls.rolling.any())

        top_speed = shaft.top_rpm * RAD_S_PER_RPM
        self.steps_per_turn = _steps_per_turn(balls, top_speed)
        self.step_s = 2 * math.pi / top_speed / self.steps_per_turn
        self.steps = 0

        turns, rpm = shaft.at(np.zeros(1))
        alpha = balls.start + NUDGE_RAD * np.arange(1, count + 1)
        whirl = self._matrices.whirl(rpm * RAD_S_PER_RPM, balls.load(alpha)[:, None])[0, :, 0]
        whirl *= np.exp(2j * np.pi * turns)
        q_rate = -whirl.imag * rpm * RAD_S_PER_RPM
        self._state = np.concatenate([whirl.real, alpha, q_rate, np.zeros(count)])
        # +1 or −1 for the way that a ball rolls, and 0 while it sticks.
        self._rolling = np.where(balls.rolling > 0, 0.0, 1.0)

    def advance(self, steps: int) -> tuple[Reals, Reals]:
        """Return the sensors' readings and α at the start of each of the next steps."""
        h = self.step_s
        turns, rpm = self._shaft.at((self.steps + np.arange(2 * steps + 1) / 2) * h)
        speeds = rpm * RAD_S_PER_RPM
        shaft = np.column_stack([2 * np.pi * turns, speeds, np.gradient(speeds, h / 2)]).tolist()
        states, rates = np.empty((2, steps, len(self._state)))
        state = self._state
        try:
            with np.errstate(over="raise", invalid="raise"):
                for step in range(steps):
                    now, midpoint, end = shaft[2 * step : 2 * step + 3]
                    k1 = (
                        self._stick_or_slip(state, now) if self._sticky else self._rate(state, *now)
                    )
                    states[step], rates[step] = state, k1
                    k2 = self._rate(state + h / 2 * k1, *midpoint)
                    k3 = self._rate(state + h / 2 * k2, *midpoint)
                    k4 = self._rate(state + h * k3, *end)
                    state = state + h / 6 * (k1 + 2 * (k2 + k3) + k4)
        except (FloatingPointError, np.linalg.LinAlgError):
            raise SimError(
                "The motion grows beyond all bounds. Check that ball_mass_g and the unbalance are "
                "small beside the rotor's mass_kg, and that the supports have damping."
            ) from None
        self._state, self.steps = state, self.steps + steps
        motions = np.array([states[:, self._q], rates[:, self._q], rates[:, self._q_rate]])
        readings = np.einsum("stq,sq->ts", motions[self._derivatives], self._balls.rotor.pickups)
        return readings, states[:, self._alpha]

    def _rate(self, state: Reals, angle: float, speed: float, speeding: float) -> Reals:
        """Return the state's derivative, and keep the torque that drives each ball."""
        balls, matrices = self._balls, self._matrices
        q_rate, alpha_rate = state[self._q_rate], state[self._alpha_rate]
        # Seen as pairs of floats, x + iy for each shape is just the order of q.
        spokes = self._levers * np.exp(1j * (angle + state[self._alpha]))[:, None]
        along = (1j * spokes).view(np.float64)
        squared = (speed + alpha_rate) ** 2
        hidden = balls.hidden_load * (cmath.exp(1j * angle) * complex(speed**2, -speeding))
        force = (hidden + (squared - 1j * speeding) @ spokes).view(np.float64)
        force -= matrices.stiffness @ state[self._q]
        force -= (matrices.damping + speed * matrices.gyroscopic) @ q_rate

        torque = -balls.viscous * alpha_rate - speeding * balls.drag_along
        mobility, net = 1 / balls.inertia, torque
        if self._sticky:
            mobility = mobility * np.abs(self._rolling)
            net = torque - balls.rolling * squared * self._rolling
        carried = along.T * mobility
        q_acceleration = np.linalg.solve(matrices.mass - carried @ along, force - carried @ net)
        shaking = along @ q_acceleration
        self._drive = torque - shaking
        return np.concatenate([q_rate, alpha_rate, q_acceleration, mobility * (net - shaking)])

    def _stick_or_slip(self, state: Reals, shaft: list[float]) -> Reals:
        """Let each ball that is at rest, or has just turned round, stick unless it is torn free."""
        rate = self._rate(state, *shaft)
        alpha_rate = state[self._alpha_rate]
        resting = (self._balls.rolling > 0) & (alpha_rate * self._rolling <= 0)
        torn_free = np.abs(self._drive) > self._balls.rolling * shaft[1] ** 2
        rolling = np.where(resting, np.sign(self._drive) * torn_free, self._rolling)
        if np.array_equal(rolling, self._rolling):
            return rate
        alpha_rate[resting & (alpha_rate * rolling <= 0)] = 0
        self._rolling = rolling
        return self._rate(state, *shaft)


def _steps_per_turn(balls: Balls, speed: float) -> int:
    fastest = max(
        np.abs(balls.rotor.matrices.free_motion(speed)).max(), (balls.viscous / balls.inertia).max()
    )
    steps = max(FEWEST_STEPS_PER_TURN, math.ceil(2 * math.pi * fastest / speed))
    if steps > MOST_STEPS_PER_TURN:
        raise SimError(
            f"This rotor's fastest motion is {fastest / speed:.0f} times its speed, too fast to "
            "follow in time. Check rpm, stiffness_n_m, damping_n_s_m and viscous_n_s_m."
        )
    return int(steps)


def sampler(rotor: Rotor, shaft: Shaft) -> Callable[[Reals], Reals]:
    """Return a function that gives the sensors' readings at ever later times."""
    motion = BallIntegrator(rotor, shaft)
    kept = np.empty((0, len(rotor.sensors)))

    def sample(time_s: Reals) -> Reals:
        nonlocal kept
        steps = time_s / motion.step_s
        firsts = np.maximum(steps.astype(np.int64) - 1, 0)
        if (missing := int(firsts[-1]) + 4 - motion.steps) > 0:
            kept = np.vstack([kept, motion.advance(missing)[0]])
        kept = kept[int(firsts[0]) - motion.steps :]
        rows, x = firsts - firsts[0], (steps - firsts)[:, None]
        # Lagrange's cubic through four steps.
        return np.asarray(
            (x - 2) * (x - 3) * (x / 2 * kept[rows + 1] - (x - 1) / 6 * kept[rows])
            + x * (x - 1) * ((x - 2) / 6 * kept[rows + 3] - (x - 3) / 2 * kept[rows + 2])
        )

    return sample
