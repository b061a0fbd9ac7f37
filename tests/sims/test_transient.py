"""A rotor whose speed moves, against equations integrated in time and against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import wofz

from sims import (
    Faults,
    Flexible,
    Mode,
    Ramp,
    Rigid,
    Rotor,
    Sensor,
    SimulatedRotor,
    Support,
    Unbalance,
    coast_down,
    with_speed,
)
from sims.shaft import Shaft
from sims.transient import Transient
from tests.sims.bench import MASS, TRANSVERSE, at, edges, faulty, rad_s, samples, symmetric

QUANTITIES = ("displacement", "velocity", "acceleration")
SUPPORTS = (Support(-150, (2e4, 5e4), (60, 80)), Support(250, (4e4, 3e4), (100, 80)))
POLAR = 0.12
SKEWED = Rotor(
    Rigid(MASS, TRANSVERSE, POLAR, SUPPORTS),
    800,
    unbalances=(Unbalance(80, at(500, 70)),),
    sensors=tuple(Sensor(name, -120, direction_deg=30, quantity=name) for name in QUANTITIES),
)


def newton_euler(shaft, time_s):
    """Return the readings of SKEWED, which ran at the first speed for long before time 0."""
    (first_turns,), (first_rpm,) = shaft.at(np.zeros(1))

    def rates(t, state):
        turns, rpm = shaft.at(np.array([t, t + 1e-7]))
        if t < 0:
            turns, rpm = [first_turns + first_rpm / 60 * t], [first_rpm] * 2
        w, spot = rad_s(rpm[0]), 2 * math.pi * turns[0] - math.radians(70)
        outwards = np.array([math.cos(spot), math.sin(spot)])
        forwards = np.array([-outwards[1], outwards[0]])
        force = 500e-6 * (w**2 * outwards - rad_s(rpm[1] - rpm[0]) / 1e-7 * forwards)
        moment = 0.08 * force
        centre, axis, velocity, axis_rate = state.reshape(4, 2)
        for support in SUPPORTS:
            z = support.z_mm / 1000
            push = np.multiply(support.stiffness_n_m, centre + z * axis)
            push += np.multiply(support.damping_n_s_m, velocity + z * axis_rate)
            force, moment = force - push, moment - z * push
        moment += POLAR * w * np.array([-axis_rate[1], axis_rate[0]])
        return np.concatenate([velocity, axis_rate, force / MASS, moment / TRANSVERSE])

    span = (-1.5, time_s[-1])
    states = solve_ivp(rates, span, np.zeros(8), "DOP853", time_s, rtol=1e-6, atol=1e-11).y.T
    accelerations = np.array([rates(t, x)[4:] for t, x in zip(time_s, states, strict=True)])
    along = np.kron([1, -0.12], [math.sqrt(3) / 2, 1 / 2])
    return np.column_stack(
        [1e6 * states[:, :4] @ along, 1e3 * states[:, 4:] @ along, accelerations @ along]
    )


@pytest.mark.parametrize(
    "rotor",
    [
        with_speed(SKEWED, 1600, to_rpm=300, seconds=1.5, hold_s=0.3),
        with_speed(SKEWED, 200, to_rpm=1800, seconds=0.6),
        replace(SKEWED, faults=Faults(wander=0.03)),
        replace(SKEWED, faults=Faults(speed_steps=(0.5, 1.5, 1), speed_step_s=0.8, wander=0.003)),
    ],
    ids=["coast-down", "run-up", "wander", "steps"],
)
def test_the_motion_agrees_with_newton_and_euler_integrated_in_time(rotor):
    shaft, time_s = Shaft.of(rotor, np.random.default_rng(1)), np.arange(4400) / 2000
    motion = Transient(rotor, shaft, 2000, 1000)
    found = np.vstack([motion.next(t, shaft.at(t)[1]).real for t in np.split(time_s, 8)])[::7]
    expected = newton_euler(shaft, time_s[::7])
    assert (np.abs(found - expected).max(axis=0) < 1e-3 * np.abs(expected).max(axis=0)).all()


def one_mode(damping_ratio, critical_rpm=3000, quantity="displacement"):
    """An eccentricity of 1 µm, seen in x and y, so that their hypotenuse is the envelope."""
    return Rotor(
        Flexible(10, (0, 100), (Mode((critical_rpm,) * 2, damping_ratio, 10, (1, 1)),)),
        2990,
        unbalances=(Unbalance(50, 10),),
        sensors=tuple(Sensor(str(d), 50, direction_deg=d, quantity=quantity) for d in (0, 90)),
    )


@pytest.mark.parametrize(("first", "last"), [(2400, 3600), (3600, 2400)])
@pytest.mark.parametrize("zeta", [0, 0.003, 0.01])
def test_a_fast_sweep_peaks_late_and_low_as_fresnels_integral_says(first, last, zeta):
    data = samples(
        SimulatedRotor(with_speed(one_mode(zeta), first, to_rpm=last, seconds=4), rate_hz=2000)
    )
    rpm, envelope = np.linspace(first, last, len(data)), np.hypot(data[:, 0], data[:, 1])

    # Near resonance Ż = −(ζω + i·a·t)·Z + ω/2, whose solution is the Faddeeva function.
    natural, speeding = rad_s(3000), rad_s(abs(last - first)) / 4
    past = rad_s(rpm - 3000) * np.sign(last - first)
    argument = (1j * zeta * natural - past) / np.sqrt(2j * speeding).conjugate()
    expected = natural / 2 * math.sqrt(math.pi / 2 / speeding) * np.abs(wofz(argument))

    shift_rpm = rpm[envelope.argmax()] - 3000
    assert shift_rpm == pytest.approx(rpm[expected.argmax()] - 3000, rel=0.03)
    assert envelope.max() == pytest.approx(expected.max(), rel=0.03)
    assert shift_rpm * np.sign(last - first) > 50
    assert 2 * zeta * envelope.max() < 0.85


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize(("zeta", "critical_rpm"), [(1, 3000), (0.02, 3000), (0.02, 1e6), (0, 1)])
def test_a_speed_that_hardly_moves_gives_the_steady_samples(zeta, critical_rpm, quantity):
    rotor = one_mode(zeta, critical_rpm, quantity)
    faults = Faults(scatter=0.05, nonlinearity=0.1, phase_swing_deg=20)
    steady, moving = (
        samples(SimulatedRotor(replace(rotor, faults=replace(faults, wander=wander)), seconds=1))
        for wander in (0, 1e-12)
    )
    assert np.abs(moving - steady)[:, :2].max() < 1e-5 * np.abs(steady[:, :2]).max()


def test_the_sample_rate_does_not_change_the_motion():
    rotor = with_speed(SKEWED, 1600, to_rpm=300, seconds=2)
    slow, fast = (samples(SimulatedRotor(rotor, rate_hz=hz))[:, :3] for hz in (1001, 7007))
    assert (np.abs(fast[::7] - slow).max(axis=0) < 1e-3 * np.abs(slow).max(axis=0)).all()


def test_a_ramp_begins_after_its_hold():
    source = SimulatedRotor(with_speed(symmetric(), 1500, to_rpm=900, seconds=3, hold_s=2))
    data, held = samples(source), samples(SimulatedRotor(symmetric(), seconds=2))
    assert len(data) == 5 * source.rate_hz
    assert data[: len(held)] == pytest.approx(held, abs=1e-4)
    assert len(edges(data[:, 1])) == 1500 / 60 * 2 + 1200 / 60 * 3


def test_a_hold_keeps_its_share_of_a_shortened_coast_down():
    rotor = with_speed(symmetric(), 1500, to_rpm=900, seconds=15, hold_s=5)
    assert coast_down(rotor, seconds=8).ramp == Ramp(1500, 900, 6, hold_s=2)


def test_after_a_step_the_rotor_rings_down_at_its_own_frequency_and_damping():
    source = SimulatedRotor(faulty(speed_steps=(0.3, 1), speed_step_s=1), seconds=6)
    data = samples(source)
    x_um = abs(source.truth().vibration["A"])
    assert data[41600:, 0].std() == pytest.approx(x_um / math.sqrt(2), rel=1e-4)
    # Whole turns later the forced motion is the same, and the ringing is over.
    ringing = data[9600:16000, 0] - data[41600:, 0]
    zeta, natural = 80 / (2 * math.sqrt(4e4 * MASS)), math.sqrt(4e4 / MASS)
    free = np.exp(natural * complex(-zeta, math.sqrt(1 - zeta**2)) * np.arange(6400) / 8000)
    basis = np.column_stack([free.real, free.imag])
    assert np.abs(ringing).max() > 10
    assert ringing == pytest.approx(basis @ np.linalg.lstsq(basis, ringing)[0], abs=1e-3)
