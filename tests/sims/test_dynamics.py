import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sims import (
    PRESETS,
    Flexible,
    Mode,
    Plane,
    Rigid,
    Rotor,
    Sensor,
    SimulatedRotor,
    Support,
    Unbalance,
    coast_down,
    preset,
)
from tests.sims.bench import ARM_M, MASS, POLAR, TRANSVERSE, at, rad_s, symmetric

NATURAL_RPM = math.sqrt(4e4 / MASS) * 30 / math.pi


def reading(rotor, sensor="A", **options):
    return SimulatedRotor(rotor, **options).truth().vibration[sensor]


@pytest.mark.parametrize("ratio", [0.1, 0.7, 1.0, 1.3, 10])
def test_static_unbalance_follows_the_resonance_curve(ratio):
    zeta = 80 / (2 * math.sqrt(4e4 * MASS))
    eccentricity_um = 500 / MASS
    amplitude = eccentricity_um * ratio**2 / math.hypot(1 - ratio**2, 2 * zeta * ratio)
    lag_deg = math.degrees(math.atan2(2 * zeta * ratio, 1 - ratio**2))
    assert reading(symmetric(ratio * NATURAL_RPM)) == pytest.approx(at(amplitude, 40 + lag_deg))


@pytest.mark.parametrize("rpm", [200, 980, 3000])
def test_a_couple_tilts_the_rotor_against_its_inertia_less_the_gyroscopic_moment(rpm):
    sensors = tuple(Sensor(str(z), z, quantity="displacement") for z in (-150, 0, 150))
    rotor = symmetric(rpm, sensors=sensors, unbalances=(Unbalance(100, 300), Unbalance(-100, -300)))
    w = rad_s(rpm)
    impedance = (4e4 + 80j * w) * ARM_M**2 - (TRANSVERSE - POLAR) * w**2
    tilt = 300e-6 * 0.2 * w**2 / impedance
    assert reading(rotor, "150") == pytest.approx(0.15e6 * tilt.conjugate())
    assert reading(rotor, "-150") == pytest.approx(-reading(rotor, "150"))
    assert abs(reading(rotor, "0")) < 1e-9


def test_each_direction_resonates_on_its_own_stiffness():
    sensors = tuple(Sensor(str(d), 0, direction_deg=d, quantity="displacement") for d in (0, 90))
    rotor = symmetric(stiffness=(2e4, 8e4), sensors=sensors)
    for name, rpm, lag_deg in (("0", NATURAL_RPM, 90), ("90", 2 * NATURAL_RPM, 180)):
        peak_um = 500 * rad_s(rpm) / 80
        assert reading(rotor, name, rpm=rpm) == pytest.approx(at(peak_um, 40 + lag_deg))


def test_velocity_leads_displacement_and_acceleration_leads_velocity_by_a_quarter_turn():
    kinds = ("displacement", "velocity", "acceleration")
    rotor = symmetric(sensors=tuple(Sensor(kind, 0, quantity=kind) for kind in kinds))
    um, mm_s, m_s2 = (reading(rotor, kind) for kind in kinds)
    assert mm_s == pytest.approx(um * at(rad_s(1500) / 1000, -90))
    assert m_s2 == pytest.approx(mm_s * at(rad_s(1500) / 1000, -90))


def test_steady_response_agrees_with_newton_and_euler_integrated_in_time():
    from scipy.integrate import solve_ivp

    supports = (Support(-150, (2e4, 5e4), (300, 200)), Support(250, (4e4, 3e4), (250, 400)))
    rotor = Rotor(
        Rigid(MASS, TRANSVERSE, 0.25, supports),
        1100,
        unbalances=(Unbalance(80, at(500, 70)),),
        sensors=(Sensor("A", -120, direction_deg=30, quantity="displacement"),),
    )
    w = rad_s(1100)

    def newton_euler(t, state):
        centre, axis, velocity, axis_rate = state.reshape(4, 2)
        spot = w * t - math.radians(70)
        loads = [(0.08, 500e-6 * w**2 * np.array([math.cos(spot), math.sin(spot)]))]
        for support in supports:
            z = support.z_mm / 1000
            spring = np.multiply(support.stiffness_n_m, centre + z * axis)
            loads.append(
                (z, -spring - np.multiply(support.damping_n_s_m, velocity + z * axis_rate))
            )
        moment = sum(np.cross([0, 0, z], [*force, 0]) for z, force in loads)
        # The angular momentum is Ip·Ω·axis + It·(axis × its rate).
        turning = np.cross(moment - 0.25 * w * np.array([*axis_rate, 0]), [0, 0, 1]) / TRANSVERSE
        return [*velocity, *axis_rate, *sum(force for _, force in loads) / MASS, *turning[:2]]

    times = (20 + np.arange(16) / 16) * 2 * np.pi / w
    x, y, a, b = solve_ivp(
        newton_euler, (0, times[-1]), np.zeros(8), "DOP853", times, rtol=1e-8, atol=1e-13
    ).y[:4]
    signal_um = 1e6 * ((x - 0.12 * a) * math.sqrt(3) / 2 + (y - 0.12 * b) / 2)
    assert reading(rotor) == pytest.approx(2 * np.mean(signal_um * np.exp(1j * w * times)), 1e-4)


def test_critical_speeds_are_those_of_forward_whirl():
    tilting_rpm = math.sqrt(4e4 * ARM_M**2 / (TRANSVERSE - POLAR)) * 30 / math.pi
    assert symmetric().critical_rpm == pytest.approx((NATURAL_RPM, tilting_rpm))
    assert symmetric(polar=1.5 * TRANSVERSE).critical_rpm == pytest.approx((NATURAL_RPM,))


@pytest.mark.parametrize("rpm", [500, 1000, 2000, 3000, 5000])
def test_a_flexible_rotor_responds_as_the_sum_of_its_modes(rpm):
    modes = (Mode((1000, 1000), 0.05, 8, (0, 1, 1, 0)), Mode((3000, 3000), 0.02, 6, (0, 1, -1, 0)))
    rotor = Rotor(
        Flexible(16, (0, 300, 600, 900), modes),
        rpm,
        unbalances=(Unbalance(150, 100),),
        sensors=(Sensor("A", 600, quantity="displacement"),),
    )
    expected = sum(
        100 * 0.5 * sign / mass * r**2 / (1 - r**2 - 2j * zeta * r)
        for sign, mass, zeta, r in ((1, 8, 0.05, rpm / 1000), (-1, 6, 0.02, rpm / 3000))
    )
    assert reading(rotor) == pytest.approx(expected)


@given(st.floats(0, 360), st.floats(100, 9000))
def test_a_weight_moved_against_rotation_adds_its_angle_to_the_lag(angle_deg, rpm):
    rotor = replace(preset("fan"), unbalances=())
    before, after = (reading(rotor, rpm=rpm, weights={"left": at(5, a)}) for a in (0, angle_deg))
    assert after == pytest.approx(before * at(1, angle_deg))


def test_the_ideal_correction_shares_the_unbalance_by_the_lever_rule():
    rotor = symmetric(unbalances=(Unbalance(50, at(500, 40)),))
    truth = SimulatedRotor(rotor, weights={"left": 1j}).truth()
    assert truth.correction == pytest.approx({"left": at(2.5, 220), "right": at(7.5, 220)})
    assert truth.add_now["left"] == pytest.approx(at(2.5, 220) - 1j)


def test_with_too_few_planes_the_ideal_correction_leaves_the_least_vibration():
    rotor = symmetric(planes=(Plane("one", 100, 50),), sensors=(Sensor("A", -200), Sensor("B", 90)))

    def left(grams):
        vibration = SimulatedRotor(rotor, weights={"one": grams}).truth().vibration
        return np.linalg.norm(list(vibration.values()))

    best = SimulatedRotor(rotor).truth().correction["one"]
    assert all(left(best) < left(best + cmath.rect(0.01, angle)) for angle in range(6))


@pytest.mark.parametrize("name", PRESETS)
def test_a_presets_ideal_correction_stills_it_at_every_speed(name):
    rotor = preset(name)
    balanced = SimulatedRotor(rotor, weights=SimulatedRotor(rotor).truth().correction)
    for rpm in (rotor.rpm, *rotor.critical_rpm):
        assert np.abs(list(balanced.truth(rpm=rpm).vibration.values())).max() < 1e-9


@pytest.mark.parametrize("name", PRESETS)
def test_the_suggested_trial_mass_has_a_clear_effect_in_every_plane(name):
    rotor = preset(name)
    before = np.array(list(SimulatedRotor(rotor).truth().vibration.values()))
    for plane in rotor.planes:
        trial = SimulatedRotor(rotor, weights={plane.name: rotor.suggested_trial_g})
        change = np.array(list(trial.truth().vibration.values())) - before
        assert 0.5 < np.linalg.norm(change) / np.linalg.norm(before) < 3


@pytest.mark.parametrize("name", PRESETS)
def test_a_coast_down_passes_the_critical_speeds_below_service(name):
    rotor = preset(name)
    ramp = coast_down(rotor).ramp
    passed = [rpm for rpm in rotor.critical_rpm if rpm < rotor.rpm]
    assert ramp.to_rpm < passed[0] <= passed[-1] < ramp.from_rpm
