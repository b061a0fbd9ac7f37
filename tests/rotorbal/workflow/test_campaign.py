"""The first jobs of benchmarks/campaign.py, and every preset, through the real pipeline."""

import pytest

import sims
from benchmarks.campaign import balance_one, true_vibration
from rotorbal.results.answer import solve_job
from rotorbal.workflow.runs import measure_run
from rotorbal.workflow.simulated_job import practice_job


@pytest.mark.parametrize("row", ["one-plane", "two-planes", "unequal-speeds", "coast-downs"])
def test_ordinary_jobs_are_balanced_within_their_circles_and_without_a_false_alarm(row):
    steps = [balance_one(row, number).step(0) for number in range(3)]
    assert min(step.removed for step in steps) >= 0.75
    assert sum(not held for step in steps for held in step.covered) <= 1
    assert sum(bool(step.warnings - {"near-resonance"}) for step in steps) <= 1


def test_rough_machines_are_balanced_and_trimmed():
    outcomes = [balance_one("rough", number, trim=True) for number in range(2)]
    assert [outcome.refusal for outcome in outcomes] == ["", ""]
    assert min(outcome.step(1).removed for outcome in outcomes) >= 0.9


@pytest.mark.parametrize("name", sims.PRESETS)
def test_a_careful_job_on_a_preset_raises_no_warning(name, tmp_path):
    rotor, job = sims.preset(name), tmp_path / "job.toml"
    practice_job(job, name)
    measure_run(job)
    for plane in rotor.planes:
        measure_run(job, weights={plane.name: f"{rotor.suggested_trial_g}@0"})
    answer = solve_job(job)
    weights = {plane: weight.value for plane, weight in answer.corrections.items()}
    assert answer.warnings == ()
    assert true_vibration(rotor, weights) < 0.05 * true_vibration(rotor, {})
