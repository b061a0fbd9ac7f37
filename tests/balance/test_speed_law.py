"""Runs at unequal speeds, and runs that hold sweeps, on a rotor whose modes are known."""

from dataclasses import replace

import numpy as np
import pytest

from balance import BalanceError, solve
from tests.balance.coverage import held
from tests.balance.jobs import codes, values
from tests.balance.ordinary_day import RPM, Machine

EXACT = {"scatter": 0, "placement": 0}


def solved(jobs, span, *, correct_speed=True, runs=None, **machine):
    machines = [Machine(seed, **machine).trial_runs(span, **runs or {}) for seed in range(jobs)]
    return [(m, solve(m.problem(correct_speed=correct_speed))) for m in machines]


def left(jobs, percentile=50):
    return np.percentile([machine.left(solution) for machine, solution in jobs], percentile)


def coverage(jobs):
    return np.mean([held(solution.corrections, machine.ideal) for machine, solution in jobs])


@pytest.mark.parametrize("critical", [2.5, 1.1, 1.0, 0.93, 0.3])
def test_slopes_bring_runs_to_one_speed_below_on_and_above_a_resonance(critical):
    options = {"critical": critical, "runs": {"slope_noise": 0.7}, **EXACT}
    corrected, as_read = (
        solved(20, 0.05, **options),
        solved(20, 0.05, correct_speed=False, **options),
    )
    assert left(corrected) < min(0.08, left(as_read) / 1.5)
    found = [solution.resonance_rpm for _, solution in corrected]
    if abs(critical - 1) < 0.12:
        assert np.median([rpm or 0 for rpm in found]) == pytest.approx(critical * RPM, rel=0.03)
    else:
        assert not any(found)
        assert not any("speed-mismatch" in codes(solution) for _, solution in corrected)


def test_without_slopes_the_units_law_serves_and_is_warned_of():
    corrected, as_read = solved(20, 0.05, **EXACT), solved(20, 0.05, correct_speed=False, **EXACT)
    assert left(corrected) < left(as_read) / 3
    for machine, solution in corrected:
        speeds = [run.rpm for run in machine.runs]
        assert ("speed-mismatch" in codes(solution)) == (max(speeds) > 1.02 * min(speeds))
        assert min(speeds) < solution.rpm["A"] < max(speeds)


def test_readings_that_are_not_corrected_keep_their_answer_in_a_circle_that_holds():
    jobs = solved(40, 0.05, correct_speed=False, planes=1)
    assert coverage(jobs) >= 0.95
    machine, solution = jobs[0]
    untimed = solve(replace(machine.problem(), runs=[replace(r, rpm=None) for r in machine.runs]))
    assert values(solution.corrections) == pytest.approx(values(untimed.corrections))
    assert not solution.speed_changes


def test_a_run_at_quite_another_speed_is_left_as_it_is_and_warned_of():
    machine = Machine(0, planes=1)
    machine.run(slope_noise=0.1)
    machine.run(machine.trials, rpm=2 * RPM, slope_noise=0.1)
    solution = solve(machine.problem(correct_speed=True))
    assert not solution.speed_changes
    assert "too far to allow for" in solution.warnings[0].message


@pytest.mark.parametrize("critical", [2.5, 0.6])
def test_sweeps_whose_slow_end_is_noise_give_an_unbiased_answer(critical):
    jobs = solved(25, 0, critical=critical, runs={"sweep_noise": 0.015})
    shares = [values(solution.corrections) / machine.ideal for machine, solution in jobs]
    assert np.mean(shares) == pytest.approx(1, abs=0.05)
    assert coverage(jobs) >= 0.88
    assert left(jobs) < 0.12


def test_a_sweep_through_both_modes_lets_one_sensor_serve_two_planes():
    machine = Machine(2, critical=0.5, **EXACT).trial_runs(sweep_noise=0.001)
    runs = [
        replace(run, readings={"A": run.readings["A"]}, sweep={
            rpm: {"A": read["A"]} for rpm, read in run.sweep.items()
        })
        for run in machine.runs
    ]  # fmt: skip
    solution = solve(replace(machine.problem(), sensors=["A"], runs=runs))
    assert values(solution.corrections) == pytest.approx(machine.ideal, rel=0.01)


def test_only_the_speeds_that_are_named_and_shared_are_fitted():
    machine = Machine(0).trial_runs(sweep_noise=0.001)
    short = machine.runs[1]
    machine.runs[1] = replace(short, sweep={n: r for n, r in short.sweep.items() if n < 1300})
    speeds = solve(machine.problem(), rpm_range=(900, 2000)).sweep_rpm
    assert list(speeds) == sorted(rpm for rpm in short.sweep if 900 <= rpm < 1300)
    with pytest.raises(BalanceError, match=r"No speed from 1400 to 2000 rpm.*share 549 to 1288"):
        solve(machine.problem(), rpm_range=(1400, 2000))


def test_a_steady_check_after_sweeps_is_trimmed_at_its_own_speed():
    machine = Machine(4, scatter=0).trial_runs(sweep_noise=0.001)
    on = machine.run(values(solve(machine.problem()).corrections), rpm=0.9 * RPM)
    trim = solve(machine.problem(correct_speed=True))
    assert (trim.checked, trim.sweep_rpm, codes(trim)) == (True, (), [])
    assert all(held(trim.add_now, machine.ideal - on))
    assert all(weight.uncertainty < abs(weight.value) / 2 for weight in trim.add_now.values())
