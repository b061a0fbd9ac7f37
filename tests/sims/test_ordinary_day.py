"""The campaign draws the day that the manual describes, and judges by the truth."""

from collections import Counter

import numpy as np
import pytest

from balance import Estimate
from benchmarks.campaign import Outcome, Step, Visit, report
from benchmarks.random_rotors import Dice, ordinary_machine
from sims import SimulatedRotor
from tests.sims.bench import edges, samples


def test_rotors_run_below_near_and_far_above_their_critical_speeds_with_the_stated_trials():
    machines = [ordinary_machine(Dice(number), 1 + number % 2) for number in range(200)]
    kinds = Counter(machine.kind for machine in machines)
    for kind, chance in {"below": 0.5, "near": 0.2, "above": 0.3}.items():
        assert abs(kinds[kind] - 200 * chance) < 3 * np.sqrt(200 * chance * (1 - chance))
    for machine in machines:
        rotor = machine.rotor
        first, *_, last = (rotor.rpm / rpm for rpm in rotor.critical_rpm)
        holds = {"below": first <= 0.75, "near": abs(first - 1) <= 0.15, "above": last >= 1.5}
        assert holds[machine.kind]
        assert rotor.faults.noise == pytest.approx(np.abs(rotor.as_found()).max() / 4)
        for spot, plane in zip(rotor.unbalances, rotor.planes, strict=True):
            assert spot.z_mm == plane.z_mm
            assert 0.4 <= abs(machine.trials[plane.name] * plane.radius_mm / spot.g_mm) <= 1


def test_weights_are_misplaced_and_starts_differ_by_the_stated_figures(tmp_path):
    visit = Visit("one-plane", 0, 0, tmp_path)
    placed = np.array([visit.placed({"P1": 2j})["P1"] / 2j for _ in range(2000)])
    assert np.abs(placed).std() == pytest.approx(0.02, rel=0.05)
    assert np.angle(placed, deg=True).std() == pytest.approx(2.5, rel=0.05)

    rotor, starts = visit.rotor, [visit.start({}) for _ in range(200)]
    speeds = [start.truth().rpm / rotor.rpm for start in starts]
    assert (min(speeds), max(speeds)) == pytest.approx((0.99, 1.01), abs=5e-4)
    scatter = [s.truth(rpm=rotor.rpm).vibration["S1"] / rotor.as_found()[0] - 1 for s in starts]
    assert np.sqrt(np.mean(np.abs(scatter) ** 2)) == pytest.approx(0.03, rel=0.1)


def test_a_coast_down_holds_its_speed_for_two_seconds_and_ends_at_35_percent(tmp_path):
    source = Visit("coast-downs", 0, 0, tmp_path).start({})
    data = samples(source)
    marks_s = edges(data[:, -1]) / 4000
    speeds = np.interp([0.1, 1.9, 9.5, 16.9], marks_s[1:], 60 / np.diff(marks_s))
    assert len(data) == 17 * 4000
    assert speeds / speeds[0] == pytest.approx([1, 1, 0.675, 0.355], rel=0.03)


def test_a_trim_is_judged_on_top_of_the_weights_as_they_really_sit(tmp_path):
    visit = Visit("two-planes", 0, 0, tmp_path)
    ideal = SimulatedRotor(visit.rotor).truth().correction
    sitting = {plane: 0.7 * weight for plane, weight in ideal.items()}
    radii = {"P1": 0.11, "P2": 0.09}
    asked = {p: Estimate(0.2 * weight, radii[p] * abs(weight)) for p, weight in ideal.items()}
    step, fitted = visit.fit(asked, (), sitting)
    assert (step.removed, step.covered) == (pytest.approx(0.9), (True, False))
    assert step.radii == pytest.approx((0.55, 0.45))
    assert all(0 < abs(fitted[plane] / ideal[plane] - 0.9) < 0.04 for plane in ideal)


def test_a_refusal_removes_nothing_and_counts_as_a_warning_but_a_resonance_does_not(capsys):
    step = Step(0.9, 0.8, (True, False), (0.2, 0.4), frozenset({"near-resonance"}))
    outcomes = [Outcome(0, "near", True, (step,), ""), Outcome(1, "below", False, (), "No.")]
    report("row", outcomes, 0)
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.startswith("row 2 45.0% / 4.5% 40.0% / 4.0% 50.0% 30.0% 50.0%")
    assert "100.0% of 1 jobs within 15% of a critical speed, 0.0% of 1 others" in printed
