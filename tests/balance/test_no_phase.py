"""Balancing without phase."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from balance import BalanceError, UnfinishedError, next_run, polar, solve
from tests.balance.jobs import Rotor, codes, values


@given(st.integers(0, 10_000), st.sampled_from([(0, 180, 90), (0, 120, 240), (10, 100, 230, 300)]))
def test_three_positions_at_any_angles_find_the_correction(seed, angles):
    rotor = Rotor.random(seed, 1, 1)
    solution = solve(rotor.problem(rotor.trials(0.6 + seed % 3 / 2, angles, phase=False)))
    assert values(solution.corrections) == pytest.approx(rotor.correction, rel=1e-5)
    assert solution.misfit == pytest.approx(0, abs=1e-5)
    assert (solution.without_phase, codes(solution)) == ({"s1"}, [])


@pytest.mark.parametrize("planes", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_several_planes_need_no_phase_either(seed, planes):
    rotor = Rotor.random(seed, planes, planes)
    solution = solve(rotor.problem(rotor.trials(angles=(0, 120, 240), phase=False)))
    assert values(solution.corrections) == pytest.approx(rotor.correction, rel=1e-5)


@pytest.mark.parametrize("angles", [(0, 180), (0, 90), (0, 0, 180), (0, 4, 8)])
def test_an_ambiguous_job_is_refused_and_the_run_it_asks_for_settles_it(angles):
    rotor = Rotor.random(1, 1, 1)
    runs = rotor.trials(angles=angles, phase=False)
    with pytest.raises(UnfinishedError, match="more than one correction") as refusal:
        solve(rotor.problem(runs))
    runs.append(rotor.run([refusal.value.next_run.weights["p1"]], phase=False))
    if wanted := next_run(rotor.problem(runs)):
        runs.append(rotor.run([wanted.weights["p1"]], phase=False))
    assert values(solve(rotor.problem(runs)).corrections) == pytest.approx(rotor.correction)


def test_different_masses_on_one_line_cannot_tell_the_side():
    rotor = Rotor.random(1, 1, 1)
    runs = [rotor.run([mass], phase=False) for mass in (0, 1, 2, -1, -2)]
    assert next_run(rotor.problem(runs)).weights["p1"] == pytest.approx(polar(1, 90))


def test_a_second_plane_with_two_positions_is_not_guessed():
    rotor = Rotor.random(2)
    runs = rotor.trials(angles=(0, 120, 240), phase=False)[:-1]
    wanted = next_run(rotor.problem(runs))
    assert (wanted.plane, wanted.weights) == ("p2", {"p2": pytest.approx(polar(1, 240))})


def test_amplitudes_that_no_rotor_could_give_are_called_inconsistent():
    rotor = Rotor.random(3, 1, 1)
    runs = rotor.trials(angles=(0, 120, 240), phase=False)
    runs[0] = rotor.run([0], really=-1.5 * rotor.correction, phase=False)
    solution = solve(rotor.problem(runs))
    assert "inconsistent-runs" in codes(solution)
    assert solution.misfit > 0.1


def test_a_trial_without_effect_is_refused_without_phase_too():
    rotor = Rotor.random(4, 1, 1)
    with pytest.raises(BalanceError, match="no effect"):
        solve(rotor.problem(rotor.trials(angles=(0, 120, 240), phase=False, really=[0])))


def test_a_check_read_without_phase_joins_a_job_with_phase():
    rotor = Rotor.random(5)
    check = rotor.run(0.8 * rotor.correction, phase=False)
    solution = solve(rotor.problem([*rotor.trials(), check]))
    assert values(solution.corrections) == pytest.approx(rotor.correction)
    assert (solution.checked, solution.without_phase) == (True, frozenset())
    assert values(solution.latest) == pytest.approx(0.2 * np.abs(rotor.as_found))


@pytest.mark.parametrize("phase", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_a_check_without_phase_that_left_some_vibration_is_covered_not_refused(phase, seed):
    rotor = Rotor.random(seed, 1, 1)
    runs = rotor.trials(angles=(0,) if phase else (0, 120, 240), phase=phase, stated=0.03)
    fitted = rotor.correction
    rotor.as_found = rotor.as_found * (1 + polar(0.12, 60 * seed))
    solution = solve(rotor.problem([*runs, rotor.run(fitted, phase=False, stated=0.01)]))
    assert (solution.checked, solution.balanced, codes(solution)) == (True, False, [])
    found = solution.corrections["p1"]
    assert abs(found.value - rotor.correction[0]) < found.uncertainty


def test_a_check_without_phase_tells_a_cure_from_a_failure():
    rotor = Rotor.random(5)
    cured, failed = (
        solve(rotor.problem([*rotor.trials(), rotor.run(rotor.correction, really=on, phase=False)]))
        for on in (rotor.correction, [0, 0])
    )
    assert (cured.balanced, codes(cured)) == (True, [])
    assert (failed.balanced, codes(failed)) == (False, ["inconsistent-runs"])
