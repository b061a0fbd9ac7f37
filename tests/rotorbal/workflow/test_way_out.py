"""No weight follows from runs that contradict each other, and the way out leads to the answer."""

from pathlib import Path

import numpy as np
import pytest

import rotorbal
from rotorbal.results.job_state import job_state
from rotorbal.workflow.run_plan import Choices, plan_run
from tests.rotorbal.captures import polar
from tests.rotorbal.report.jobs import disc_run, disc_runs, job_of, job_text
from tests.rotorbal.workflow.field import Field

ODD_CHECK = disc_run((5, 60)) | {"readings": {"A": "5@100"}}


def test_no_front_end_gives_a_trim_from_a_contradiction(cli):
    Path("job.toml").write_text(job_text([*disc_runs(), ODD_CHECK]), "utf-8")
    result = cli("solve job.toml --json").json
    assert (result["outcome"], result["alternative"]) == ("contradictory", None)
    assert (result["fitting"]["pieces"], result["fitting"]["changes"]) == ({"disc": []}, [])
    out = " ".join(cli("solve job.toml").out.split())
    assert ("disc: add" in out, "repeat the as-found run" in out) == (False, True)
    assert "trim is recommended" not in rotorbal.report_html("job.toml")
    plan = plan_run(job_state(rotorbal.load_job("job.toml")), Choices(go_further=True))
    assert (plan.fitting, plan.step.kind, plan.step.offer.kind) == (None, "stuck", "as-found")


def test_the_way_out_names_runs_by_their_numbers_in_the_job():
    runs = [disc_run(set_aside=True), *disc_runs(), {"readings": {"A": "10@20"}}]
    assert rotorbal.next_step(job_of(runs)).set_aside == (2, 3)


@pytest.mark.parametrize(("second", "is_said"), [("10.3@332", False), ("13@330", True)])
def test_as_found_runs_that_differ_are_pointed_out_before_the_trial(second, is_said):
    step = rotorbal.next_step(job_of([disc_run(), {"readings": {"A": second}}]))
    assert (step.kind, "differ by 30 %" in step.message) == ("trial", is_said)


def test_a_slip_that_outlives_a_repeat_is_not_blamed_for_ever():
    check = disc_run((5, -60)) | {"weights": {"disc": "5@60"}}
    assert rotorbal.next_step(job_of([*disc_runs(), check])).set_aside == (3,)
    runs = [*disc_runs(), check | {"set_aside": True}, check]
    assert rotorbal.next_step(job_of(runs)).offer.kind == "as-found"
    assert rotorbal.next_step(job_of([*runs, disc_run()])).set_aside == (2, 4)


def test_a_drilled_rotor_is_not_asked_to_run_as_found_again():
    check = ODD_CHECK | {"weights": {"disc": "remove 5@240"}}
    step = rotorbal.next_step(job_of([*disc_runs(), check]))
    assert (step.kind, step.offer, "start a new job" in step.message) == ("stuck", None, True)


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("fault", ["tacho", "sensor", "drift", "misplaced", "mirrored"])
def test_doing_as_told_balances_the_rotor_after_any_fault(planes, fault):
    field = Field(1, planes)
    drift = 0.5j * field.rotor.as_found * (fault == "drift")
    gain = {"tacho": polar(1, 50), "sensor": np.array([polar(0.7, -50), 1][:planes])}.get(fault, 1)
    field.reads = lambda f, read: gain * read + drift if f.job.runs else read
    if fault == "mirrored":
        field.really = lambda _, on: on.conj()
    elif fault == "misplaced":
        field.really = lambda f, on: 1j * on if len(f.job.runs) == 1 else on
    assert field.follow(until=["stuck"]).step.kind == "stuck"
    assert field.follow().step.kind == "done"
    left = field.rotor.vibration(field.last_on) + drift
    assert np.abs(left).max() < 0.07 * np.abs(field.rotor.as_found).max()


@pytest.mark.parametrize("keys", [{"scatter": 0.05}, {"power": 1.2}])
def test_an_honest_job_is_not_stopped(keys):
    for seed in range(6):
        assert Field(seed, 2, **keys).follow(until=["stuck"]).step.kind == "done"
