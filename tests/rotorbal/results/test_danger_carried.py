"""A danger must outlast the deletion of its run, and must not pass into the next visit."""

import pytest

import rotorbal

FAN = "--planes fan --sensors A --rotor-mass 48 --radius 200 --rpm 1480 --vibration-unit mm/s"


@pytest.fixture(autouse=True)
def as_found(cli):
    cli(f"new job.toml {FAN}")
    cli("run job.toml --reading A=11.6@240")


def codes(result):
    return [warning["code"] for warning in result.json["warnings"]]


@pytest.mark.parametrize(("reading", "shook"), [("1250@40", True), ("4.32@333", False)])
def test_deleting_a_dangerous_run_leads_to_taking_its_weight_off(cli, reading, shook):
    cli(f"run job.toml --weight fan=640@0 --reading A={reading}")
    cli("runs job.toml --delete 2")
    step = rotorbal.next_step(rotorbal.load_job("job.toml"))
    assert (step.kind, bool(step.alarm)) == ("trial", shook)
    assert abs(step.weights["fan"][0].value) < 20
    assert "take off fan: 640 g" in step.message.replace("Take", "take")
    cli("runs job.toml --all-off")
    assert "640" not in rotorbal.next_step(rotorbal.load_job("job.toml")).message


def test_a_weight_in_doubt_hands_no_coefficients_on(cli):
    cli("run job.toml --weight fan=640@0 --reading A=4.32@333")
    assert (
        "run 2 of job.toml is out of all proportion"
        in cli("new again.toml --from job.toml").refusal
    )
    cli("runs job.toml --accept 2=dangerous-weight")
    cli("new again.toml --from job.toml")
    cli("run again.toml --reading A=6@100")
    assert codes(cli("solve again.toml --json")) == ["dangerous-weight"]


@pytest.mark.parametrize(("mass", "warned"), [(5.9, False), (410, True)])
def test_a_check_weight_that_cannot_be_what_the_rotor_carried_is_questioned(cli, mass, warned):
    cli("run job.toml --weight fan=6.4@90 --reading A=13.9@182")
    made = cli(f"run job.toml --weight fan={mass}@20 --reading A=0.3@100 --json")
    assert ("dangerous-weight" in codes(made)) == warned


@pytest.mark.parametrize(("rpm", "warned"), [(1460, []), (980, ["speed-mismatch"])])
def test_coefficients_without_a_speed_are_held_to_the_machines(cli, rpm, warned):
    cli("run job.toml --weight fan=6.4@90 --reading A=13.9@182")
    cli("new again.toml --from job.toml")
    cli(f"run again.toml --reading A=6@100 --rpm {rpm}")
    assert codes(cli("solve again.toml --json")) == warned
