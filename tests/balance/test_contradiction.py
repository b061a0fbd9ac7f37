"""Runs that contradict each other: what is named, what is not, and the way out."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from balance import Estimate, Problem, Reading, Run, polar, solve
from balance.suspects import mapped
from tests.balance.jobs import Rotor, codes, values


def disc(*runs):
    """Runs of (weight, reading)."""
    return solve(Problem(["p"], ["A"], [Run({"A": Reading(v)}, {"p": w}) for w, v in runs]))


def turned(run, turn, sensors=("s1", "s2")):
    readings = {
        s: replace(r, value=turn * r.value) for s, r in run.readings.items() if s in sensors
    }
    return replace(run, readings={**run.readings, **readings})


KNOCKED = [
    (0, polar(8, 90.587)),
    (polar(7.84218, 0), polar(12.69857, 122.815)),
    (polar(8.58696, 112.044), polar(7.19744, 159.859)),
]


def test_a_slip_is_not_named_where_a_knocked_tacho_explains_the_runs_as_well():
    solution = disc(*KNOCKED)
    (warning,) = solution.warnings
    assert (solution.alternative, warning.as_found_again) == (None, ("A",))
    assert "was still on in run 3" in warning.message
    assert "tacho or its mark moved by about 30° before run 2" in warning.message


def test_the_as_found_run_tells_a_knocked_tacho_from_a_forgotten_weight():
    knocked, forgotten = (disc(*KNOCKED, (0, polar(8, 90.587 + turn))) for turn in (30, 0))
    assert knocked.warnings[0].set_aside == (0, 1, 2)
    assert "still on" not in knocked.warnings[0].message
    assert "was still on in run 3" in forgotten.alternative.mistake


def test_two_bare_runs_that_differ_are_said_to_and_no_weight_is_blamed():
    trials = [(polar(1, 0), 0.365), (polar(1, 120), 0.828), (polar(1, 240), 0.57)]
    solution = disc((0, 0.54), *trials, (0, 0.763))
    (warning,) = solution.warnings
    assert "run 1 and run 5, both without weights, differ by 41 %" in warning.message
    assert (solution.alternative, warning.set_aside) == (None, (0, 1, 2, 3))


def test_a_bare_run_that_reads_like_the_trial_is_not_blamed_for_its_weights():
    solution = disc((0, 4j), (1, 4j + 3), (0, 4j + 3))
    assert (solution.alternative, solution.warnings[0].set_aside) == (None, (0, 1))


@pytest.mark.parametrize(
    ("turn", "sensors", "words"),
    [
        (polar(1, 40), ("s1", "s2"), "the tacho or its mark moved by about 40° before run 3"),
        (polar(0.7, -50), ("s2",), "sensor s2 was moved or turned before run 3"),
    ],
)
def test_a_moved_probe_that_the_runs_single_out_is_named_with_the_answer(turn, sensors, words):
    rotor = Rotor.random(3)
    runs = [*rotor.trials(angles=(0, 150)), rotor.run()]
    solution = solve(rotor.problem([*runs[:2], *(turned(r, turn, sensors) for r in runs[2:])]))
    assert words in solution.alternative.mistake
    assert values(solution.alternative.solution.corrections) == pytest.approx(rotor.correction)


@pytest.mark.parametrize("planes", [1, 2])
def test_a_drifting_baseline_is_seldom_taken_for_a_slip(planes):
    named = contradictory = 0
    for seed in range(20):
        rotor = Rotor.random(seed, planes, planes, noise=0.01)
        runs = rotor.trials()
        rotor.as_found *= 1 + 0.4 * np.exp(2j * np.pi * rotor.rng.random(planes))
        runs.append(rotor.run(values(solve(rotor.problem(runs)).corrections)))
        solution = solve(rotor.problem(runs))
        contradictory += "inconsistent-runs" in codes(solution)
        named += solution.alternative is not None
    assert contradictory >= 15
    assert named <= 1


def test_a_misfit_is_a_remark_before_it_is_a_contradiction():
    said = [codes(disc((0, 10j), (1, 10j + 8), (-1.25j, miss / 10 + 0j))) for miss in range(40)]
    assert [code for code, _ in groupby(said)] == [[], ["poor-fit"], ["inconsistent-runs"]]


def test_a_slope_is_mirrored_and_turned_with_its_reading():
    reading = Reading(1j, 0.1, Estimate(2 + 1j, 0.2))
    assert mapped(reading, lambda z: z.conjugate()) == Reading(-1j, 0.1, Estimate(2 - 1j, 0.2))
    assert mapped(reading, lambda z: 2j * z) == Reading(-2 + 0j, 0.2, Estimate(-2 + 4j, 0.4))


@pytest.mark.parametrize("fault", ["mirrored", "sensor"])
def test_faults_are_found_in_sweeps_and_named_by_the_real_sensor(fault):
    def run(weight, really, gain=1):
        def at(rpm):
            response = rpm**2 / (1200**2 - rpm**2 + 0.1j * 1200 * rpm) * (polar(1, 250) + really)
            return {"A": Reading(gain * response, 0.01), "B": Reading(0.6j * response, 0.01)}

        sweep = {float(rpm): at(rpm) for rpm in range(700, 1600, 100)}
        return Run(at(1500), {"p": weight}, 1500, scatter=0.05, sweep=sweep)

    if fault == "mirrored":
        runs = [run(0, 0), run(1, 1), run(polar(1, 70), polar(1, -70))]
    else:
        runs = [run(0, 0), run(1, 1, polar(0.8, 50)), run(-1j, -1j, polar(0.8, 50))]
    solution = solve(Problem(["p"], ["A", "B"], runs))
    warning = solution.warnings[0]
    if fault == "mirrored":
        assert (warning.code, warning.set_aside) == ("mirrored-angles", (2,))
    else:
        assert "sensor A was moved or turned before run 2" in warning.message
        assert warning.as_found_again == ("A", "B")
