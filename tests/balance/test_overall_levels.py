"""Levels from a vibration pen: the 1× and a constant background, added as mean squares."""

import numpy as np
import pytest

from balance import Problem, Reading, Run, UnfinishedError, polar, solve
from tests.balance.jobs import Rotor, codes, values


def job(rotor, background, mass=1.0, *, noise=0.0, extra=(), angles=(0, 120, 240), **options):
    planes = np.eye(len(rotor.planes))
    runs = []
    for on in [0 * planes[0], *(row * polar(mass, a) for row in planes for a in angles), *extra]:
        levels = np.hypot(abs(rotor.vibration(on)), background * abs(rotor.as_found))
        levels *= 1 + noise * rotor.rng.normal(size=len(levels))
        readings = dict(zip(rotor.sensors, map(Reading, levels.tolist()), strict=True))
        runs.append(Run(readings, dict(zip(rotor.planes, on.tolist(), strict=True))))
    return rotor.problem(runs, **{"amplitudes": "overall"} | options)


def left(rotor, solution):
    after = rotor.vibration(values(solution.corrections))
    return np.linalg.norm(after) / np.linalg.norm(rotor.as_found)


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("background", [0, 0.5, 1.5])
def test_exact_levels_give_the_exact_correction_and_background(planes, background):
    rotor = Rotor.random(5, planes, planes)
    solution = solve(job(rotor, background, 1.5))
    assert values(solution.corrections) == pytest.approx(rotor.correction, rel=1e-3)
    expected = background * abs(rotor.as_found)
    assert list(solution.background.values()) == pytest.approx(expected, abs=0.02)
    assert codes(solution) == []


def test_a_loud_background_no_longer_makes_a_job_worse():
    rotors = [Rotor.random(seed, 1, 1) for seed in range(60)]
    problems = [job(rotor, 1, rotor.rng.uniform(0.4, 1), noise=0.02) for rotor in rotors]
    solutions = list(map(solve, problems))
    shares = list(map(left, rotors, solutions))
    assert np.median(shares) < 0.25
    assert max(shares) < 1
    weights = [solution.corrections["p1"] for solution in solutions]
    pairs = zip(weights, rotors, strict=True)
    assert np.mean([abs(w.value - r.correction) <= w.uncertainty for w, r in pairs]) >= 0.9


def test_check_runs_settle_the_mass_that_light_trials_left_open():
    rotor = Rotor.random(1, 1, 1)
    mass = 0.3 * abs(rotor.correction[0])
    first = solve(job(rotor, 1, mass))
    assert "weak-trial" in codes(first)
    assert 0.2 < left(rotor, first) < 0.7
    second = solve(job(rotor, 1, mass, extra=[values(first.corrections)]))
    assert second.checked
    third = solve(job(rotor, 1, mass, extra=[values(s.corrections) for s in (first, second)]))
    assert left(rotor, third) < left(rotor, first) / 3


def test_a_level_that_has_sunk_to_the_background_is_balanced():
    rotor = Rotor.random(2, 1, 1)
    assert solve(job(rotor, 1, extra=[rotor.correction * 1.05])).balanced
    assert not solve(job(rotor, 1, extra=[rotor.correction * 0.5])).balanced


@pytest.mark.parametrize("background", [1, 2])
def test_light_trials_under_a_loud_background_never_show_a_rotor_to_be_balanced(background):
    rotor = Rotor.random(1, 1, 1)
    for checks in [], [0.2 * rotor.correction]:
        solution = solve(job(rotor, background, 0.3 * abs(rotor.correction[0]), extra=checks))
        (weight,) = solution.corrections.values()
        assert not solution.balanced
        assert abs(weight.value - rotor.correction[0]) < weight.uncertainty


def test_two_positions_are_not_enough():
    with pytest.raises(UnfinishedError, match="three or more positions"):
        solve(job(Rotor.random(0, 1, 1), 1, angles=(0, 120)))


def test_a_background_that_nobody_mentioned_is_warned_of_and_a_clean_1x_is_not():
    warned = {}
    for background in 0, 1:
        rotors = [Rotor.random(seed, 1, 1) for seed in range(30)]
        problems = [job(rotor, background, 0.7, noise=0.02, amplitudes=None) for rotor in rotors]
        warned[background] = np.mean(["overall-level" in codes(solve(p)) for p in problems])
    assert warned[0] <= 0.1
    assert warned[1] >= 0.85


def test_a_pens_level_above_what_readings_with_phase_predict_is_no_contradiction():
    runs = [Run({"A": Reading(8j)}), Run({"A": Reading(4 + 8j)}, {"p": 1})]
    runs.append(Run({"A": Reading(5.0)}, {"p": -2j}))
    assert codes(solve(Problem(["p"], ["A"], runs))) == ["inconsistent-runs"]
    assert codes(solve(Problem(["p"], ["A"], runs, amplitudes="overall"))) == []


def test_the_circle_allows_for_a_background_that_is_too_faint_to_be_warned_of():
    hits = []
    for seed in range(30):
        rotor = Rotor.random(seed, 1, 1)
        weight = solve(job(rotor, 0.5, 0.7, noise=0.02, amplitudes=None)).corrections["p1"]
        hits.append(abs(weight.value - rotor.correction[0]) <= weight.uncertainty)
    assert np.mean(hits) >= 0.9
