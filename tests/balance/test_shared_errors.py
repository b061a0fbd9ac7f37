"""Misplaced weights and the scatter between starts, against simulated days."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from balance import Problem, Reading, Run, influence, polar, solve
from tests.balance.coverage import held
from tests.balance.jobs import codes, values
from tests.balance.ordinary_day import DAY, PER_RMS, Machine


def test_a_misplaced_trial_turns_the_correction_by_just_as_much():
    runs = [Run({"A": Reading(8j, 0)}), Run({"A": Reading(3 + 8j, 0)}, {"p": 2})]
    solution = solve(Problem(["p"], ["A"], runs, placement_deg=6))
    for weight in solution.corrections["p"], solution.add_now["p"]:
        assert weight.uncertainty == pytest.approx(abs(weight.value) * np.radians(6), rel=1e-3)


def test_more_sensors_do_not_average_a_misplaced_weight_away():
    def radius(sensors):
        before, after = (dict.fromkeys(sensors, Reading(z, 0)) for z in (8j, 3 + 8j))
        problem = Problem(["p"], sensors, [Run(before), Run(after, {"p": 2})], **DAY)
        return solve(problem).corrections["p"].uncertainty

    assert radius(list("ABCDEF")) == pytest.approx(radius(["A"]), rel=1e-3)


def test_a_weight_that_stays_on_keeps_its_error_and_one_fitted_anew_does_not():
    bare, trial = Run({"A": Reading(8j, 0)}), Run({"A": Reading(3 + 8j, 0)}, {"p": 2})

    def radius(*runs):
        return solve(Problem(["p"], ["A"], runs, **DAY)).corrections["p"].uncertainty

    once = radius(bare, trial)
    assert radius(bare, trial, trial) == pytest.approx(once, rel=1e-3)
    assert radius(bare, trial, bare, trial) == pytest.approx(once / 2**0.5, rel=1e-3)


def test_spare_runs_give_the_answer_of_a_general_errors_in_variables_fit():
    machine = Machine(3, scatter=0.01).trial_runs()
    for weights in np.diag(machine.ideal) * -0.8:
        machine.run(weights)
    runs = [replace(run, scatter=0.01 * PER_RMS) for run in machine.runs]
    read = np.array([[one.value for one in run.readings.values()] for run in runs])
    radii = np.array([[one.uncertainty for one in run.readings.values()] for run in runs])
    sigma = np.hypot(radii / PER_RMS, 0.01 * abs(read)) / 2**0.5
    listed = np.array([[run.weights.get(p, 0) for p in ("p1", "p2")] for run in runs])

    def misses(x):
        model, (mass, angle) = x[:12].view(complex).reshape(3, 2), x[12:].reshape(2, 5, 1)
        weights = listed * (1 + 0.02 * mass + 1j * np.radians(2.5) * angle)
        return np.append(((model[0] + weights @ model[1:] - read) / sigma).view(float), x[12:])

    model = least_squares(misses, np.zeros(22)).x[:12].view(complex).reshape(3, 2)
    problem = replace(machine.problem(), runs=runs)
    expected = np.linalg.solve(model[1:].T, -model[0])
    assert not solve(problem).checked
    assert values(solve(problem).corrections) == pytest.approx(expected, rel=2e-3)
    exact = solve(replace(problem, placement_deg=0, placement_percent=0))
    assert values(exact.corrections) != pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("planes", [1, 2])
def test_the_circles_of_a_correction_and_of_its_trim_hold_on_an_ordinary_day(planes):
    first, after, trims, whole, shares, warned = [], [], [], [], [], []
    for seed in range(100):
        machine = Machine(seed, planes).trial_runs()
        solution = solve(machine.problem())
        on = machine.run(values(solution.corrections))
        first += held(solution.corrections, machine.ideal)
        after += held(solution.residual, machine.vibration(on))
        trim = solve(machine.problem())
        trims += held(trim.add_now, machine.ideal - on)
        whole += held(trim.corrections, machine.ideal)
        shares += [weight.uncertainty / abs(weight.value) for weight in trim.add_now.values()]
        warned.append("inconsistent-runs" in codes(trim))
    for circles in first, after, trims, whole:
        assert 0.9 <= np.mean(circles) < 0.995
    assert np.median(shares) < 0.3
    assert not any(warned)


def test_a_job_too_large_to_share_its_errors_errs_on_the_wide_side(monkeypatch):
    problem = Machine(1).trial_runs().problem()
    exact = solve(problem).corrections
    monkeypatch.setattr(influence, "MOST_SHARED_CELLS", 0)
    for plane, rough in solve(problem).corrections.items():
        assert rough.value == pytest.approx(exact[plane].value)
        assert 1 <= rough.uncertainty / exact[plane].uncertainty < 1.6


def test_a_second_as_found_run_shows_a_machine_that_scatters_more_than_assumed():
    once, twice = [], []
    for seed in range(100):
        machine = Machine(seed, scatter=0.06)
        machine.run()
        runs = machine.trial_runs().runs
        once += held(solve(replace(machine.problem(), runs=runs[1:])).corrections, machine.ideal)
        twice += held(solve(machine.problem()).corrections, machine.ideal)
    assert np.mean(once) < 0.7
    assert np.mean(twice) > 0.85


def test_many_repeats_give_the_scatter_itself():
    for scatter in 0.02, 0.05:
        machine = Machine(0, scatter=scatter)
        for _ in range(40):
            machine.run()
        factor = solve(machine.trial_runs().problem()).scatter_factor
        assert 0.05 * factor == pytest.approx(scatter * PER_RMS, rel=0.12)


def test_typed_readings_that_repeat_to_the_last_digit_are_no_better_for_it():
    bare, trial = Run({"A": Reading(polar(8, 70))}), Run({"A": Reading(polar(5, 120))}, {"p": 2})
    assert solve(Problem(["p"], ["A"], [bare, bare, trial])).scatter_factor == 1
