"""The vibration of a rotor whose speed moves: it lags behind the steady response, and rings.

With x = (q, q̇), the equations of motion are  ẋ = A(Ω)·x + b·(Ω² − i·Ω̇)·exp(iθ),  and the motion
is the real part. Time is cut into pieces so short that A is constant in each, and the force is a
cubic p(τ) times exp(iΩτ). Each mode, η̇ = λ·η + p·exp(iΩτ), then has the closed form

    η = c·exp(λτ) − (p/μ + ṗ/μ² + p̈/μ³ + …)·exp(iΩτ),    μ = λ − iΩ

so that neither a stiff support nor a high sample rate calls for shorter pieces.
"""

import math
from dataclasses import replace

import numpy as np

from sims.dynamics import FORWARD, RAD_S_PER_RPM, Phasors, Reals
from sims.rotor import Rotor
from sims.shaft import Shaft

# Within a piece the speed changes by at most this share, as the gyroscopic moments are held.
SPEED_CHANGE = 0.002
# And the shaft strays from an even pace by at most this angle, which a cubic can follow.
STRAY_RAD = 0.01
FEWEST_PIECES, MOST_PIECES = 2, 256
# The cubic meets the force at these shares of a piece; the ends, so that the force never jumps.
NODES = np.array([0.0, 0.25, 0.75, 1.0])
TO_CUBIC = np.linalg.inv(np.vander(NODES, increasing=True))
# Ω̇ is a difference over this share of a piece, taken inwards, as a ramp may begin at either end.
INWARDS = 1e-3 * np.sign(0.5 - NODES)
# At exactly critical damping two modes are one, and no longer span the motions.
OFF_CRITICAL = 1 + 1e-9


class Transient:
    """Starts in the steady state of the first speed. Ringing above `highest_hz` is not heard."""

    def __init__(self, rotor: Rotor, shaft: Shaft, rate_hz: float, highest_hz: float) -> None:
        self._shaft, self._rate_hz, self._highest_hz = shaft, rate_hz, highest_hz
        self._matrices = replace(rotor.matrices, damping=OFF_CRITICAL * rotor.matrices.damping)
        self._pickups = rotor.pickups
        self._derivatives = np.array([sensor.derivative for sensor in rotor.sensors])
        load = rotor.starting_load()
        push = np.linalg.solve(self._matrices.mass, np.kron(load, FORWARD))
        self._push = np.concatenate([np.zeros_like(push), push])
        self._fixed_modes = None if self._matrices.gyroscopic.any() else self._modes(np.zeros(1))

        turns, rpm = shaft.at(np.zeros(1))
        speed = rpm * RAD_S_PER_RPM
        whirl = rotor.matrices.whirl(speed, load[:, None])[0, :, 0] * np.exp(2j * np.pi * turns)
        self._state = np.concatenate([whirl, 1j * speed * whirl])

    def next(self, time_s: Reals, rpm: Reals) -> Phasors:
        """Return the next stretch, shaped (frames, sensors); the readings are its real part."""
        bounds = np.linspace(0, len(time_s), self._pieces(rpm) + 1).round().astype(np.int64)
        frames = np.diff(bounds)
        piece_s = frames / self._rate_hz
        speed, force = self._force(time_s[bounds[:-1]], piece_s)
        exponents, shapes, inverses = self._fixed_modes or self._modes(speed)

        # Arrays are shaped (pieces, modes or sensors, powers of τ/piece_s or frames).
        detuning = ((exponents - 1j * speed[:, None]) * piece_s[:, None])[..., None]
        term = -((inverses @ self._push) * piece_s[:, None])[..., None] * force[:, None] / detuning
        forced = term
        for _ in NODES[1:]:
            term = _derivative(term) / detuning
            forced = forced + term
        free = self._free_amplitudes(
            first=forced[..., 0],
            last=forced.sum(axis=-1) * np.exp(1j * speed * piece_s)[:, None],
            decay=np.exp(exponents * piece_s[:, None]),
            shapes=np.broadcast_to(shapes, (len(speed), *shapes.shape[1:])),
            inverses=np.broadcast_to(inverses, (len(speed), *inverses.shape[1:])),
        )

        seen = self._pickups @ shapes[:, : self._pickups.shape[1]]
        envelope = seen @ forced
        for order in (1, 2):
            rate = _derivative(envelope) / piece_s[:, None, None]
            rate += 1j * speed[:, None, None] * envelope
            envelope = np.where((self._derivatives >= order)[:, None], rate, envelope)
        free *= np.abs(exponents.imag) < 2 * np.pi * self._highest_hz
        ringing = seen * exponents[:, None] ** self._derivatives[:, None] * free[:, None]

        steps = np.arange(frames.max())
        shares = (steps / frames[:, None])[:, None]
        readings = envelope[..., -1:]
        for power in reversed(range(len(NODES) - 1)):
            readings = readings * shares + envelope[..., power, None]
        readings *= _powers(np.exp(1j * speed / self._rate_hz), len(steps))[:, None]
        readings += ringing @ _powers(np.exp(exponents / self._rate_hz), len(steps))
        return np.asarray(readings.swapaxes(1, 2)[steps < frames[:, None]], np.complex128)

    def _pieces(self, rpm: Reals) -> int:
        change_rpm = np.abs(np.diff(rpm)).max() * len(rpm)
        stray_rad = change_rpm * RAD_S_PER_RPM * len(rpm) / self._rate_hz / 8
        needed = max(change_rpm / rpm.min() / SPEED_CHANGE, math.sqrt(stray_rad / STRAY_RAD))
        return min(max(math.ceil(needed), FEWEST_PIECES), MOST_PIECES, len(rpm))

    def _force(self, start_s: Reals, piece_s: Reals) -> tuple[Reals, Phasors]:
        """Return each piece's mean Ω, and the cubic (Ω² − i·Ω̇)·exp(iθ − iΩτ) in τ/piece_s."""
        since_s = piece_s[:, None] * np.array([NODES, NODES + INWARDS])[:, None]
        turns, rpm = self._shaft.at((start_s[:, None] + since_s).ravel())
        angle = 2 * np.pi * turns.reshape(since_s.shape)[0]
        speed, later = RAD_S_PER_RPM * rpm.reshape(since_s.shape)
        speeding = (later - speed) / (since_s[1] - since_s[0])
        mean = (angle[:, -1] - angle[:, 0]) / piece_s
        force = (speed**2 - 1j * speeding) * np.exp(1j * (angle - mean[:, None] * since_s[0]))
        return mean, force @ TO_CUBIC.T

    def _modes(self, speeds_rad_s: Reals) -> tuple[Phasors, Phasors, Phasors]:
        """Return, for each speed, the exponents λ, the modes as columns, and their inverse."""
        exponents, shapes = np.linalg.eig(self._matrices.system(speeds_rad_s))
        shapes = shapes.astype(np.complex128)
        inverses = np.asarray(np.linalg.inv(shapes), np.complex128)
        return exponents.astype(np.complex128), shapes, inverses

    def _free_amplitudes(
        self, *, first: Phasors, last: Phasors, decay: Phasors, shapes: Phasors, inverses: Phasors
    ) -> Phasors:
        """Return the c that joins each piece to the one before, given its forced motion's ends."""
        free = np.empty_like(first)
        for piece in range(len(free)):
            free[piece] = inverses[piece] @ self._state - first[piece]
            self._state = shapes[piece] @ (free[piece] * decay[piece] + last[piece])
        return free


def _derivative(cubics: Phasors) -> Phasors:
    return np.asarray(cubics @ np.diag(np.arange(1, len(NODES)), -1), np.complex128)


def _powers(ratios: Phasors, count: int) -> Phasors:
    """Return 1, r, r², … along a new last axis, at a fraction of the cost of exp."""
    factors = np.repeat(ratios[..., None], count, axis=-1)
    factors[..., 0] = 1
    return factors.cumprod(axis=-1)
