"""Weights, known masses and tolerances, against published cases and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import balance
from balance import BalanceError, Unbalance, evenly_spaced, polar

weights = st.builds(polar, st.floats(0.01, 30), st.floats(0, 360))


def near(*vectors):
    return pytest.approx([polar(*vector) for vector in vectors], rel=0.002)


def masses(unbalances, places):
    return [Unbalance(polar(*u), z) for u, z in zip(unbalances, places, strict=True)]


JAZAN = [(0.060 * 0.08, 90), (0.030 * 0.05, 210), (0.040 * 0.06, 285)]


def test_jazan_1_bearing_reactions():
    found = balance.bearing_reactions(masses(JAZAN, [2.5, 7.5, 10]), [0, 15], 6000 / math.tau)
    assert list(found) == near((28.86, 278.8), (11.45, 78.1))


def test_jazan_2_two_plane_correction():
    found = balance.plane_corrections(masses(JAZAN, [1, 6, 8.5]), [0, 11.5])
    assert [1000 * u / 0.04 for u in found] == near((86.25, 277.6), (42.54, 82.6))


def test_jazan_3_one_plane():
    rotor = masses([(12 * 0.2, 0), (3 * 0.3, 135), (10 * 0.15, 210)], [0.3] * 3)
    reactions = balance.bearing_reactions(rotor, [0, 0.5], 750)
    assert list(reactions) == near((1180.0, 166.3), (1770.1, 166.3))
    assert [u / 0.25 for u in balance.plane_corrections(rotor, [0.3])] == near((1.913, 166.3))


def test_ozoegwu_2_in_inch_units():
    found = balance.plane_corrections(masses([(4, 0), (12, 130), (3, 240)], [24, 56, 80]), [0, 104])
    assert [u / 2 for u in found] == near((1.868, 282.8), (2.642, 326.1))


@given(st.lists(st.builds(Unbalance, weights, st.floats(-5, 5)), max_size=5), st.floats(1, 9))
def test_two_planes_cancel_force_and_moment_overhung_or_not(rotor, second_z):
    added = balance.plane_corrections(rotor, [0.5, second_z])
    whole = [*rotor, Unbalance(added[0], 0.5), Unbalance(added[1], second_z)]
    assert sum(u.vector for u in whole) == pytest.approx(0, abs=1e-8)
    assert sum(u.vector * u.z for u in whole) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("z", [0.2, 0.9])
def test_bearing_forces_give_back_the_unbalance_and_its_place(z):
    force = polar(0.002, 40) * 100**2
    forces = [force * (0.5 - z) / 0.5, force * z / 0.5]
    found = balance.resultant(balance.unbalance_from_forces(forces, [0, 0.5], 6000 / math.tau))
    assert (found.vector, found.z, found.couple) == pytest.approx((polar(0.002, 40), z, 0))


def test_opposite_forces_are_a_pure_couple_with_no_place():
    found = balance.resultant([Unbalance(polar(2, 30), 0), Unbalance(polar(2, 210), 3)])
    assert (found.vector, found.z, found.couple) == (0, None, pytest.approx(polar(6, 210)))


@pytest.mark.parametrize(
    ("weight", "blades", "expected"),
    [((50, 35), 12, [30, 42.26, 60, 8.72]), ((83.43, 308.8), 16, [292.5, 23.5, 315, 61.2])],
)
def test_published_splits(weight, blades, expected):
    parts = balance.split(polar(*weight), evenly_spaced(blades))
    assert [x for p in parts for x in (p.angle_deg, p.mass)] == pytest.approx(expected, rel=0.002)


@given(weights, st.integers(5, 40), st.floats(0, 360))
def test_split_parts_are_positive_free_and_add_up(weight, count, first_deg):
    parts = balance.split(weight, evenly_spaced(count, first_deg=first_deg), blocked=[1])
    assert all(part.mass > 0 and part.position != 1 for part in parts)
    assert balance.combine(part.weight for part in parts) == pytest.approx(weight)


@given(weights)
def test_three_sliding_weights_add_up_to_the_correction(weight):
    angles = balance.sliding_weights(weight, 10)
    assert sum(polar(10, angle) for angle in angles) == pytest.approx(weight, abs=1e-6)


def test_sliding_weights_cancel_when_evenly_spaced():
    assert sorted(balance.sliding_weights(0j, 10)) == pytest.approx([0, 120, 240])
    assert balance.sliding_weights(10j, 10, count=2) == pytest.approx((30, 150))


@pytest.mark.parametrize("mass_g", [0.05, 6])
@pytest.mark.parametrize("point_deg", [118, 180])
@pytest.mark.parametrize("rim_mm", [None, 40])
def test_drilled_hole_removes_the_unbalance_asked_for(mass_g, point_deg, rim_mm):
    depth = balance.drill_depth_mm(mass_g, 10, 7.85, point_deg=point_deg, rim_radius_mm=rim_mm)
    slices = (np.arange(10_000) + 0.5) / 10_000 * depth
    radii = np.minimum(5, (depth - slices) * math.tan(math.radians(point_deg / 2)))
    leverage = 1 - slices / (rim_mm or math.inf)
    assert np.mean(math.pi * radii**2 * leverage) * depth * 7.85e-3 == pytest.approx(mass_g)


@given(weights, weights, st.floats(0, 1))
def test_static_and_couple_parts_rebuild_both_planes(first, second, share):
    static, couple = balance.static_couple(first, second, first_share=share)
    rebuilt = (share * static + couple, (1 - share) * static - couple)
    assert rebuilt == pytest.approx((first, second), abs=1e-9)


def test_twice_the_radius_takes_half_the_mass():
    assert balance.at_radius(10j, 100, 200) == 5j


@pytest.mark.parametrize(("kg", "rpm", "g_mm"), [(150, 1500, 6016), (2.5, 10_000, 15.04)])
def test_published_permissible_unbalance(kg, rpm, g_mm):
    assert balance.permissible_unbalance_g_mm(6.3, kg, rpm) == pytest.approx(g_mm, rel=1e-4)


@pytest.mark.parametrize(
    ("centre", "shares"), [(4, (0.6, 0.4)), (1, (0.7, 0.3)), (12, (0.3, 1.2)), (-9, (1.3, 0.9))]
)
def test_shares_follow_the_lever_rule_within_bounds(centre, shares):
    assert balance.plane_shares(0, 10, centre) == pytest.approx(shares)


def test_the_worst_plane_decides_the_verdict():
    def verdict(second, doubt=0):
        return balance.judge(
            [100, second], 6.3, 150, 1500, shares=[0.6, 0.4], uncertainty_g_mm=[0, doubt]
        )

    assert verdict(1203.2).reached_mm_s == pytest.approx(3.15, rel=1e-4)
    assert [(v.passed, v.certain, v.grade_reached) for v in map(verdict, (900, 2400, 2410))] == [
        (True, True, 2.5),
        (True, True, 6.3),
        (False, True, 16),
    ]
    assert not verdict(2400, 50).certain
    assert verdict(1e7).grade_reached is None


def test_published_trial_masses():
    inch = balance.trial_mass(400 * 0.45359237, 18 * 25.4, 600)
    assert inch.mass_g / 28.349523 == pytest.approx(3.477, rel=3e-4)
    assert inch.force_n == pytest.approx(40 * 4.44822)
    assert balance.trial_mass(10, 50, 3000, force_share=0.07).mass_g == pytest.approx(
        1.391, rel=3e-4
    )


@pytest.mark.parametrize(
    ("size", "support", "limits"),
    [
        ("large", "rigid", (2.3, 4.5, 7.1)),
        ("large", "flexible", (3.5, 7.1, 11)),
        ("medium", "rigid", (1.4, 2.8, 4.5)),
        ("medium", "flexible", (2.3, 4.5, 7.1)),
    ],
)
def test_zones_change_just_above_each_limit(size, support, limits):
    speeds = [limit + step for limit in limits for step in (0, 0.01)]
    assert "".join(balance.vibration_zone(v, size, support).letter for v in speeds) == "ABBCCD"


@pytest.mark.parametrize(
    "call",
    [
        lambda: balance.split(1j, evenly_spaced(2)),
        lambda: balance.split(math.nan, evenly_spaced(6)),
        lambda: evenly_spaced(0),
        lambda: balance.at_radius(1, 1, 0),
        lambda: balance.drill_depth_mm(100, 3, 7.85, rim_radius_mm=20),
        lambda: balance.drill_depth_mm(1, 3, 7.85, point_deg=0),
        lambda: balance.sliding_weights(31, 10),
        lambda: balance.plane_corrections([Unbalance(1, 0)], [1, 1]),
        lambda: balance.plane_corrections([Unbalance(1, 0)], [1, 2, 3]),
        lambda: balance.unbalance_from_forces([1, 1], [0, 1], 0),
        lambda: balance.judge([], 6.3, 1, 1),
        lambda: balance.judge([1], 6.3, 1, 1, shares=[0.5, 0.5]),
        lambda: balance.vibration_zone(1, "small", "rigid"),
        lambda: balance.trial_mass(1, math.inf, 1),
        lambda: polar(1, math.inf),
    ],
)
def test_meaningless_input_is_refused(call):
    with pytest.raises(BalanceError):
        call()
