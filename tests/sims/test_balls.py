import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sims import Drum, Faults, Rigid, Rotor, Sensor, SimulatedRotor, Support, Unbalance, with_speed
from sims.balls import (
    balanced_positions,
    dead_band,
    residual_unbalance,
    settle,
    stable_rpm,
    study,
    vibration_forces,
)
from tests.sims.bench import at, edges, phasor, rad_s, samples, stand, with_drums

PAPER = np.array([[104, 256], [76, 284]])
TABLE_1 = [(160, 200, 20, 340), (240, 280, 250, 290), (20, 60, 60, 100)]
# A heavily damped ball nears the band's edge without end, and is called settled this close to it.
RESOLUTION_DEG = 0.02

TOTAL_KG, BALL_KG_M = 4.0, 300e-6
X_RPM, Y_RPM = (math.sqrt(k / TOTAL_KG) * 30 / math.pi for k in (4000, 16000))
MEAN_RPM = math.sqrt((X_RPM**2 + Y_RPM**2) / 2)


def one_ball(rpm, *, stiffness=(2000, 8000), damping=2.0, unbalance_deg=0, **drum):
    """A 10 g ball that just matches the static unbalance in its own plane."""
    race = {"path_radius_mm": 30, "ball_mass_g": 10, "ball_radius_mm": 5, "viscous_n_s_m": 0.3}
    supports = tuple(Support(z, stiffness, (damping, damping)) for z in (-100, 100))
    return Rotor(
        Rigid(TOTAL_KG - 0.01, 0.014, 0.0018, supports),
        rpm,
        sensors=(Sensor("A", 0),),
        unbalances=(Unbalance(0, at(300, unbalance_deg)),),
        drums=(Drum(**{"z_mm": 0, "start_deg": (175,)} | race | drum),),
    )


def codes(found):
    return {warning.code for warning in found.warnings}


def test_the_stand_balances_where_the_paper_says():
    assert np.array(balanced_positions(stand()).angles_deg) == pytest.approx(PAPER, abs=0.01)


@pytest.mark.parametrize("mirrored", [False, True], ids=["our frame", "the paper's frame"])
@pytest.mark.parametrize("start", TABLE_1)
def test_the_stand_settles_from_each_start_of_table_1(start, mirrored):
    settling = settle(stand([360 - angle if mirrored else angle for angle in start]))
    assert settling.settled
    assert np.array(settling.final_deg) == pytest.approx(PAPER, abs=0.05)
    assert settling.vibration[-1].max() < 1e-3 * settling.vibration[0].max()


def test_the_stand_at_its_own_speed_raises_no_warning():
    assert study(stand()).warnings == ()


def test_below_the_critical_speeds_the_balls_make_the_vibration_worse():
    found = study(stand(rpm=200), limit_s=60)
    assert (found.settling.vibration[-1] > 1.2 * found.settling.vibration[0]).all()
    assert (found.settling.vibration[-1] > 3 * found.vibration_without_balls).all()
    assert {"vibration-worse", "unstable-speed", "not-settled"} <= codes(found)
    assert found.settling.seconds == pytest.approx(60)


def test_the_stand_is_stable_above_its_tilting_critical_speed():
    inertia = 0.0072 + 4 * 0.0217 * 0.12**2 - 0.0018
    ((low, high),) = stable_rpm(stand())
    assert (low, high) == (pytest.approx(math.sqrt(40 / inertia) * 30 / math.pi, rel=1e-3), None)


@pytest.mark.parametrize("damping", [0, 0.2])
def test_one_ball_is_stable_in_the_ranges_of_equation_7_9(damping):
    (a, b), (c, end) = stable_rpm(one_ball(900, damping=damping))
    assert (a, b, c) == pytest.approx((X_RPM, MEAN_RPM, Y_RPM), rel=1e-4)
    assert end is None


@pytest.mark.parametrize(
    ("rpm", "stable"),
    [
        (0.95 * X_RPM, False),
        (1.05 * X_RPM, True),
        (0.95 * MEAN_RPM, True),
        (1.05 * MEAN_RPM, False),
        (0.95 * Y_RPM, False),
        (1.05 * Y_RPM, True),
    ],
)
def test_time_simulation_agrees_on_each_side_of_each_boundary(rpm, stable):
    ((final,),) = settle(one_ball(rpm, viscous_n_s_m=0.5), limit_s=25).final_deg
    assert abs(final - 180) < 2.5 if stable else abs(final - 180) > 7.5


@pytest.mark.parametrize("stiffness", [(2000, 8000), (2000, 2000)])
def test_a_lightly_damped_ball_swings_until_a_higher_speed_than_7_1_says(stiffness):
    rotor = one_ball(900, stiffness=stiffness, viscous_n_s_m=0.05, start_deg=(179.9,))
    slow, full = stable_rpm(rotor)[-1][0], stable_rpm(rotor, inertia=True)[-1][0]
    assert full > 1.05 * slow
    for factor, grows in ((0.97, True), (1.03, False)):
        found = study(with_speed(rotor, factor * full), limit_s=15)
        assert (np.abs(found.settling.angles_deg[-20:] - 180).max() > 0.1) == grows
        assert ("balls-swing" in codes(found)) == grows


def test_a_disc_like_rotor_never_cancels_a_couple():
    disc = replace(stand().dynamics, polar_inertia_kg_m2=0.012)
    assert stable_rpm(replace(stand(), dynamics=disc)) == ()


@pytest.mark.parametrize("rpm", [200, 450, 900])
@pytest.mark.parametrize("angle_deg", [30, 170, 300])
def test_the_vibration_force_on_one_ball_is_that_of_equation_6_8(rpm, angle_deg):
    w, alpha = rad_s(rpm), -math.radians(angle_deg)
    expected = 0.0
    for stiffness in (4000, 16000):
        amplitude = BALL_KG_M * w**2 / math.hypot(stiffness - TOTAL_KG * w**2, 4 * w)
        lag = math.atan2(4 * w, stiffness - TOTAL_KG * w**2)
        expected += -0.5 * 0.01 * w**2 * amplitude * (math.sin(alpha + lag) + math.sin(lag))
    assert vibration_forces(one_ball(rpm), [[angle_deg]])[0][0] == pytest.approx(-expected)


@pytest.mark.parametrize(("element", "inertia_factor"), [("ball", 1.4), ("roller", 1.5)])
def test_a_free_element_swings_with_the_inertia_of_rolling(element, inertia_factor):
    rotor = one_ball(3000, stiffness=(20, 20), viscous_n_s_m=0, element=element, start_deg=(179,))
    settling = settle(rotor, limit_s=3)
    crossings_s = edges(settling.angles_deg[:, 0], height=360) * 60 / 3000
    swing_rad_s = rad_s(3000) * math.sqrt(0.01 / TOTAL_KG / inertia_factor)
    assert 2 * math.pi / np.diff(crossings_s).mean() == pytest.approx(swing_rad_s, rel=0.01)
    assert not settling.settled


@pytest.mark.parametrize("start_deg", [100, 150, 230])
@pytest.mark.parametrize("stiffness", [(2000, 8000), (2000, 2000)])
def test_a_ball_with_rolling_resistance_stops_inside_the_band_of_8_5(start_deg, stiffness):
    rotor = one_ball(900, stiffness=stiffness, rolling_resistance_mm=0.001, start_deg=(start_deg,))
    w = rad_s(900)
    in_phase_m = sum(
        (BALL_KG_M * w**2 / (2 * k - TOTAL_KG * w**2 + 4j * w)).real for k in stiffness
    )
    resistance = 0.01 * 0.03**2 * w**2 * 0.001 / 5
    band_deg = math.degrees(2 * resistance / (BALL_KG_M * w**2 * abs(in_phase_m)))
    band, settling = dead_band(rotor), settle(rotor)
    error_deg = abs(settling.final_deg[0][0] - 180)
    assert band.error_deg[0][0] == pytest.approx(band_deg, rel=0.003)
    assert band.residual.static_g_mm == pytest.approx(300 * math.radians(band_deg), rel=0.003)
    assert settling.settled
    assert 0.1 < error_deg <= band.error_deg[0][0] + RESOLUTION_DEG


def test_a_ball_inside_the_band_sticks_where_it_is():
    rotor = one_ball(900, stiffness=(2000, 2000), rolling_resistance_mm=0.001, start_deg=(177,))
    settling = settle(rotor)
    assert settling.settled
    assert np.ptp(settling.angles_deg) == 0


@pytest.mark.parametrize("start", TABLE_1)
def test_the_stand_with_rolling_resistance_leaves_no_more_than_its_worst_residual(start):
    rotor = with_drums(stand(start), rolling_resistance_mm=0.001)
    band, final = dead_band(rotor), settle(rotor).final_deg
    left = residual_unbalance(rotor, final)
    errors_deg = np.abs(np.array(final) - balanced_positions(rotor).angles_deg)
    assert (errors_deg - RESOLUTION_DEG <= band.error_deg).all()
    assert 0 < left.static_g_mm <= band.residual.static_g_mm
    assert 0 < left.couple_g_mm2 <= band.residual.couple_g_mm2


def test_residual_unbalance_sums_the_balls_and_the_rotor():
    left = residual_unbalance(stand(), [[0, 180], [90, 90]])
    assert left.static_g_mm == pytest.approx(2 * 21.7 * 26)
    assert left.couple_g_mm2 == pytest.approx(math.hypot(624 * 105, 2 * 21.7 * 26 * 120))


@given(st.integers(2, 9), st.floats(0, 500), st.floats(0, 360), st.floats(-150, 150))
def test_balanced_positions_cancel_any_unbalance_with_any_number_of_balls(count, size, deg, z_mm):
    rotor = with_drums(stand(), start_deg=(0,) * count)
    rotor = replace(rotor, unbalances=(Unbalance(z_mm, at(size, deg)),))
    angles = balanced_positions(rotor).angles_deg
    first, second = (sum(at(21.7 * 26, angle) for angle in drum) for drum in angles)
    assert abs(first + second + at(size, deg)) < 1e-4
    assert abs(120 * (first - second) + z_mm * at(size, deg)) < 1e-2


def test_a_ball_goes_opposite_an_unbalance_that_is_off_the_zero_mark():
    assert settle(one_ball(900, unbalance_deg=50)).final_deg[0][0] == pytest.approx(230, abs=0.05)


def test_three_balls_that_start_together_still_spread_out_and_balance():
    found = study(with_drums(stand(), start_deg=(0, 0, 0)))
    assert found.settling.settled
    assert (found.settling.vibration[-1] < 1e-3 * found.vibration_without_balls).all()
    assert found.stable_rpm[-1][1] is None


def test_a_ball_on_an_unstable_point_is_not_called_settled():
    assert not settle(one_ball(200, start_deg=(180,)), limit_s=30).settled


def test_balls_that_are_too_light_are_told_the_mass_that_would_do():
    found = study(with_drums(stand(), ball_mass_g=3))
    assert (found.positions.angles_deg, found.dead_band, found.stable_rpm) == (None, None, ())
    assert found.positions.needed_ball_mass_g == pytest.approx([624 * 105 / 240 / 26 / 2] * 2)
    assert "balls-too-light" in codes(found)


def test_a_lone_ball_must_not_be_too_heavy():
    assert "ball-too-heavy" in codes(study(one_ball(900, ball_mass_g=15), limit_s=1))


def test_one_drum_only_stills_its_own_plane():
    rotor = replace(
        stand(), drums=stand().drums[:1], sensors=(Sensor("drum", 120), Sensor("B", -100))
    )
    found = study(rotor)
    assert found.settling.final_deg[0] == pytest.approx(found.positions.angles_deg[0], abs=0.05)
    assert found.settling.vibration[-1, 0] < 1e-2 * found.settling.vibration[-1, 1]
    assert "too-few-drums" in codes(found)


@pytest.mark.parametrize("quantity", ["displacement", "velocity", "acceleration"])
def test_as_a_source_stuck_balls_give_the_steady_vector(quantity):
    rotor = with_drums(stand(), rolling_resistance_mm=8)
    sensors = (Sensor("A", 70, direction_deg=20, quantity=quantity),)
    source = SimulatedRotor(replace(rotor, sensors=sensors), seconds=1)
    assert phasor(samples(source)) == pytest.approx(source.truth().vibration["A"], rel=1e-3)


def test_as_a_source_the_one_times_dies_away():
    source = SimulatedRotor(replace(stand(), faults=Faults(wander=0.002)), seconds=4)
    data = samples(source)
    assert np.abs(data[:200, 0]).max() > 0.9 * abs(source.truth().vibration["A"])
    assert abs(phasor(data[-4000:])) < 1e-3 * abs(source.truth().vibration["A"])


def test_on_a_run_up_the_balls_balance_once_past_the_critical_speeds():
    data = samples(SimulatedRotor(with_speed(stand(), 300, to_rpm=1800, seconds=4), seconds=12))
    assert abs(phasor(data[-4000:])) < 1e-3 * np.abs(data[:, 0]).max()
