"""The second look at a job: what it must catch, and what it must let pass."""

import re
from dataclasses import replace

import numpy as np
import pytest

from balance import BalanceError, Problem, Reading, Run, polar, solve
from tests.balance.jobs import Rotor, codes, normal, values


def field_run(rotor, weights, really=None):
    """Measured to 0.1 %, on a machine that softens and repeats to 2 %, with weights to 3 %."""
    on = np.array(weights if really is None else really, complex)
    true = rotor.vibration(on * (1 + 0.03 * normal(rotor.rng, len(on))))
    true *= (1 - 0.03 * abs(true / rotor.as_found)) * (1 + 0.02 * normal(rotor.rng, len(true)))
    readings = {s: Reading(v, 0.001) for s, v in zip(rotor.sensors, true.tolist(), strict=True)}
    on = dict(zip(rotor.planes, map(complex, weights), strict=True))
    return Run(readings, on, rotor.rng.uniform(1480, 1495))


@pytest.mark.parametrize(("sensors", "planes"), [(1, 1), (2, 2), (6, 3)])
def test_good_field_jobs_with_a_check_and_a_trim_raise_nothing(sensors, planes):
    for seed in range(60):
        rotor = Rotor.random(seed, sensors, planes)
        runs = [field_run(rotor, on) for on in np.vstack([np.zeros(planes), np.eye(planes)])]
        for _ in range(3):
            solution = solve(rotor.problem(runs))
            assert codes(solution) == []
            runs.append(field_run(rotor, values(solution.corrections)))


def test_a_weak_trial_is_warned_of_with_a_mass_that_cures_it():
    rotor = Rotor.random(0)
    runs = [rotor.run(), rotor.run([1, 0]), rotor.run([0, 0.05])]
    (warning,) = solve(rotor.problem(runs)).warnings
    assert warning.code == "weak-trial"
    assert "plane p2" in warning.message
    mass = float(re.search(r"about ([\d.]+) g", warning.message)[1])
    assert 0.25 < mass < 1
    assert codes(solve(rotor.problem([*runs, rotor.run([0, mass])]))) == []


def test_a_trial_barely_above_the_noise_is_weak_however_large():
    rotor = Rotor.random(0, 1, 1)
    assert codes(solve(rotor.problem(rotor.trials(stated=0.45)))) == ["weak-trial"]


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_trial_without_effect_is_refused(noise):
    rotor = Rotor.random(1, noise=noise)
    runs = [rotor.run(), rotor.run([1, 0]), rotor.run([0, 1], really=[0, 0])]
    with pytest.raises(BalanceError, match="plane p2 had no effect"):
        solve(rotor.problem(runs))


def test_a_trial_entered_twice_is_refused():
    rotor = Rotor.random(1)
    runs = [rotor.run(), rotor.run([1, 0]), rotor.run([0, 1], really=[1, 0])]
    with pytest.raises(BalanceError, match="p1 and p2 act exactly alike"):
        solve(rotor.problem(runs))


def test_a_far_more_sensitive_sensor_does_not_make_planes_look_alike():
    rotor = Rotor.random(2)
    rotor.influence[0] *= 1000
    rotor.as_found[0] *= 1000
    assert codes(solve(rotor.problem(rotor.trials()))) == []


def test_speeds_are_compared_for_each_sensor_by_itself():
    rotor = Rotor.random(3, 2, 1)
    runs = rotor.trials(only=["s1"], rpm=1000) + rotor.trials(only=["s2"], rpm=3000)
    assert codes(solve(rotor.problem(runs))) == []
    runs[3] = replace(runs[3], rpm=3150)
    (warning,) = solve(rotor.problem(runs)).warnings
    assert warning.code == "speed-mismatch"
    assert "3000 rpm for run 3 and 3150 rpm for run 4" in warning.message


def test_saved_coefficients_from_another_speed_are_warned_of():
    run = Run({"A": Reading(1j)}, rpm=1500)
    problem = Problem(["p"], ["A"], [run], influence={"A": {"p": 1}}, influence_rpm={"A": 1800})
    assert codes(solve(problem)) == ["speed-mismatch"]


def test_the_one_run_that_contradicts_the_others_is_named():
    rotor = Rotor.random(4)
    runs = rotor.trials(angles=(0, 120, 240))
    runs[2] = rotor.run([polar(1, 120), 0], really=[0.3j, 0.7])
    solution = solve(rotor.problem(runs))
    assert (codes(solution), solution.alternative) == (["inconsistent-runs"], None)
    assert "Without run 3 the others agree" in solution.warnings[0].message


def tilted_rotor(planes):
    rotor = Rotor.random(5, planes, planes, noise=0.01)
    rotor.as_found = -rotor.influence @ np.array([polar(1.2, 70), polar(0.9, 230)][:planes])
    return rotor


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("trial_deg", [0, 140])
@pytest.mark.parametrize("mistaken", ["angles", "phase"])
def test_mirrored_job_is_named_and_its_answer_works_as_the_user_counts(planes, trial_deg, mistaken):
    rotor = tilted_rotor(planes)
    place = np.conj if mistaken == "angles" else np.array

    def run(entered):
        made = rotor.run(entered, really=place(entered))
        if mistaken == "angles":
            return made
        leads = {s: replace(r, value=r.value.conjugate()) for s, r in made.readings.items()}
        return replace(made, readings=leads)

    runs = [run(on) for on in np.vstack([np.zeros(planes), np.eye(planes) * polar(1, trial_deg)])]
    runs.append(run(values(solve(rotor.problem(runs)).corrections)))
    solution = solve(rotor.problem(runs))
    assert codes(solution) == ["mirrored-angles"]
    assert solution.alternative.mirrored
    answer = values(solution.alternative.solution.corrections)
    assert place(answer) == pytest.approx(rotor.correction, abs=0.05)


def test_a_correction_alone_fitted_the_wrong_way_round_is_named():
    rotor = tilted_rotor(2)
    runs = [
        *rotor.trials(angles=(50,)),
        rotor.run(rotor.correction, really=rotor.correction.conj()),
    ]
    solution = solve(rotor.problem(runs))
    assert codes(solution) == ["mirrored-angles"]
    assert not solution.alternative.mirrored
    answer = values(solution.alternative.solution.corrections)
    assert answer == pytest.approx(rotor.correction, abs=0.05)


@pytest.mark.parametrize(
    ("in_trial", "in_check", "words"),
    [
        ([0, 0], [0, 1], "run 3 (1 g at 0° in p2) was still on in run 4"),
        ([1, 0], [1, 0], "run 2 (1 g at 0° in p1) was still on from run 3 to run 4"),
        ([1, 0], [0, 0], "run 2 (1 g at 0° in p1) was still on in run 3"),
        ([1, 0], [1, 1], "were never taken off"),
    ],
)
def test_a_forgotten_trial_weight_is_named_with_the_right_answer(in_trial, in_check, words):
    rotor = tilted_rotor(2)
    runs = [rotor.run(), rotor.run([1, 0]), rotor.run([0, 1], really=np.add([0, 1], in_trial))]
    fitted = values(solve(rotor.problem(runs)).corrections)
    solution = solve(rotor.problem([*runs, rotor.run(fitted, really=fitted + in_check)]))
    assert codes(solution) == ["inconsistent-runs"]
    assert words in solution.alternative.mistake
    mended = solution.alternative.solution
    assert values(mended.corrections) == pytest.approx(rotor.correction, abs=0.05)
    assert values(mended.add_now) == pytest.approx(rotor.correction - fitted - in_check, abs=0.05)


def test_a_weight_listed_after_it_came_off_is_named():
    rotor = tilted_rotor(2)
    runs = [rotor.run(), rotor.run([1, 0]), rotor.run([1, 1], really=[0, 1])]
    runs.append(rotor.run(values(solve(rotor.problem(runs)).corrections)))
    assert "was already off in run 3" in solve(rotor.problem(runs)).alternative.mistake


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_balanced_rotor_is_told_so_and_a_shaking_one_is_not(noise):
    rotor = Rotor.random(6, noise=noise)
    runs = rotor.trials()
    assert solve(rotor.problem([*runs, rotor.run(rotor.correction)])).balanced
    assert not solve(rotor.problem([*runs, rotor.run(0.9 * rotor.correction)])).balanced
    assert not solve(rotor.problem(runs), max_mass=1e-6).balanced
    rotor.as_found *= 1e-3
    solution = solve(rotor.problem(rotor.trials()))
    assert (solution.balanced, codes(solution)) == (True, [])
