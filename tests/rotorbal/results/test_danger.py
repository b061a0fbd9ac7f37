"""Weights and levels that must be warned of, and ordinary ones that must not."""

import io
from pathlib import Path

import pytest

import rotorbal
from rotorbal.acquisition.live_status import Level, Status
from rotorbal.job.model import Weight
from rotorbal.results.danger import dangerous_weights
from rotorbal.results.job_state import job_state
from rotorbal.workflow.next_step import next_step
from rotorbal.workflow.run_plan import Choices, plan_run
from tests.rotorbal.report.jobs import disc_run, disc_runs, job_of, job_text, polar, typed


def rotor(kg, radius_mm, rpm):
    machine = {"rotor_mass_kg": kg, "service_rpm": rpm}
    return {"machine": machine, "plane": {"disc": {"radius_mm": radius_mm}}}


FAN = rotor(48, 200, 1480)


def is_dangerous(runs, mass, **keys):
    return bool(dangerous_weights(job_state(job_of(runs, **keys)), {"disc": (Weight(mass + 0j),)}))


def codes(run):
    return [warning.code for warning in run.warnings]


@pytest.mark.parametrize(
    ("keys", "usual"),
    [
        (FAN, 6.4),
        (rotor(0.005, 50, 20_000), 0.02),  # tape that pulls with 90 times the propeller's weight
        (rotor(2, 20, 24_000), 0.5),
        (rotor(900, 800, 300), 1000),
        ({"machine": {"rotor_mass_kg": 48}}, 6.4),
    ],
)
def test_a_hundredfold_trial_is_dangerous_and_the_usual_one_is_not(keys, usual):
    assert [is_dangerous([disc_run()], m, **keys) for m in (usual, 100 * usual)] == [False, True]


def test_without_the_rotors_mass_the_earlier_weights_are_the_measure():
    assert [is_dangerous(disc_runs(), mass) for mass in (12, 50)] == [False, True]


def fan_runs(needed, trial, listed=None):
    """A fan that `needed` grams at 0° would balance, and that reads 30 mm/s as found."""
    after = typed(30 * (1 - polar(trial, 180) / needed))
    return [
        {"readings": {"A": "30@0"}},
        {"readings": {"A": after}, "weights": {"disc": f"{listed or trial}@180"}},
    ]


def test_the_correction_of_a_badly_unbalanced_fan_cancels_force():
    runs = fan_runs(150, 50)
    assert job_state(job_of(runs, **FAN)).dangers == ()
    assert is_dangerous(runs, -150, **FAN)
    check = {"readings": {"A": "3@0"}, "weights": {"disc": "150@0"}}
    assert codes(job_of([*runs, check], **FAN).runs[-1]) == []


@pytest.mark.parametrize("runs", [fan_runs(12, 6.4, listed=640), fan_runs(400, 6.4)])
def test_a_correction_from_a_mistyped_or_feeble_trial_is_dangerous(cli, runs):
    Path("job.toml").write_text(job_text(runs, **FAN), "utf-8")
    assert "in plane disc pulls" in cli("solve job.toml").out.split("disc: add")[0]
    assert cli("solve job.toml --json").json["warnings"][0]["code"] == "dangerous-weight"


def test_the_warning_goes_when_the_weight_is_put_right_or_accepted(cli):
    Path("job.toml").write_text(job_text(fan_runs(12, 6.4, listed=640), **FAN), "utf-8")
    assert not job_state(rotorbal.accept_warning("job.toml", 2, "dangerous-weight")).dangers
    assert codes(rotorbal.correct_weights("job.toml", 2, {"disc": "6.4@180"}).runs[1]) == []


@pytest.mark.parametrize(
    ("found", "then", "keys", "is_high"),
    [
        (11.6, 23, {}, False),
        (11.6, 60, {}, True),
        (0.3, 6, {}, False),
        (20, 70, {"vibration_unit": "mm/s"}, True),
        (20, 70, {}, False),
        (50, 90, {"vibration_unit": "mm/s"}, False),
        (0.01, 0.06, {"vibration_unit": "FS"}, True),
        (0.8, 2.6, {"vibration_unit": "in/s"}, True),
        (11.6, 23, {"machine": {"vibration_limit": 20}}, True),
    ],
)
def test_levels_are_held_against_the_lower_limit(found, then, keys, is_high):
    runs = [{"readings": {"A": found}}, {"readings": {"A": then}, "weights": {"disc": "3@0"}}]
    assert codes(job_of(runs, **keys).runs[1]) == ["high-vibration"] * is_high


def test_a_correction_that_shook_the_machine_comes_off_and_is_not_trimmed():
    state = job_state(job_of(disc_runs((50, 60))))
    plan = plan_run(state)
    assert plan.step.message.startswith("Stop the machine. It shook dangerously in run 3. First")
    assert state.rating == "bad"
    assert [w.value for w in plan.weights["disc"]] == pytest.approx([polar(5, 60)])


def test_a_trial_that_shook_the_machine_cannot_be_kept_on():
    state = job_state(job_of([disc_run(), disc_run((300, 0))]))
    assert len(plan_run(state, Choices(keep_trial=True)).weights["disc"]) == 1


def test_it_is_not_asked_for_at_another_angle():
    runs = [{"readings": {"A": 10}}, {"readings": {"A": 900}, "weights": {"disc": "640@0"}}]
    step = next_step(job_of(runs))
    assert (step.kind, step.set_aside) == ("stuck", (2,))
    step = next_step(job_of([runs[0], runs[1] | {"set_aside": True}]))
    assert (step.kind, step.weights, "take off disc: 640 g" in step.alarm) == ("trial", {}, True)


def test_a_typed_run_warns_and_a_script_goes_on(cli):
    Path("job.toml").write_text(job_text([disc_run()], **FAN), "utf-8")
    run = cli("run job.toml --weight disc=640@0 --reading A=1260@90 --json").json
    assert [w["code"] for w in run["warnings"]] == ["dangerous-weight", "high-vibration"]
    assert run["message"].startswith("Stop the machine.")


def test_at_a_terminal_run_asks_before_it_measures(cli, monkeypatch):
    cli("new job.toml --planes left,right --sensors A,B --radius 200 --rotor-mass 48 --rpm 1480")
    monkeypatch.setattr("rotorbal.cli.run.someone_is_there", lambda: True)
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    outcome = cli("run job.toml sim:fan --weight left=640@0")
    assert (outcome.status, rotorbal.load_job("job.toml").runs) == (1, ())
    assert "3075 N" in outcome.err  # 0.64 kg · 0.2 m · (155 rad/s)²


def test_the_guide_takes_no_dangerous_weight_on_enter(cli, monkeypatch):
    Path("job.toml").write_text(job_text([disc_run()], **FAN), "utf-8")
    monkeypatch.setattr("sys.stdin", io.StringIO("640@0\n\nno\n6.4@0\n"))
    assert "dangerous-weight" in cli("guide job.toml").out
    assert rotorbal.load_job("job.toml").on_rotor["disc"][0].value == 6.4


def test_the_guide_has_a_weight_taken_off_after_a_run_broken_off_by_the_alarm(cli, monkeypatch):
    def shaking(*_, on_status, **__):
        levels = (Level("1", "FS", 1, 1),)
        on_status(
            Status("waiting", 1, None, "", levels, None, alarm="Stop the machine. It shakes.")
        )
        raise rotorbal.RotorbalError("The tacho pulses have stopped.")

    Path("job.toml").write_text(job_text([disc_run()]), "utf-8")
    monkeypatch.setattr("rotorbal.cli.guide.measure_run", shaking)
    monkeypatch.setattr("sys.stdin", io.StringIO("640@0\n\n\n"))
    outcome = cli("guide job.toml sim:fan")
    assert ("STOP THE MACHINE" in outcome.err, "take off disc: 640 g" in outcome.out) == (
        True,
        True,
    )
    assert rotorbal.load_job("job.toml").on_rotor == {}
