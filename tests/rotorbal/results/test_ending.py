"""Every job can end. The disc needs 5 g at 60°, and each gram is 2 mm/s."""

import io
from pathlib import Path

import numpy as np
import pytest

import rotorbal
from rotorbal.job import values
from rotorbal.results.job_state import job_state
from rotorbal.workflow.next_step import next_step
from rotorbal.workflow.run_plan import plan_run
from tests.rotorbal.captures import write_capture
from tests.rotorbal.report.jobs import disc_run, disc_runs, graded, job_of, job_text, polar, typed


def write(runs, **keys):
    Path("job.toml").write_text(job_text(runs, **keys), "utf-8")


@pytest.mark.parametrize(("mass", "optional"), [(4, True), (4.625, True), (3.5, False)])
def test_most_of_the_vibration_gone_is_a_success_with_a_trim_on_offer(mass, optional):
    state = job_state(job := job_of(disc_runs((mass, 60))))
    assert (state.trim_is_optional, state.rating == "good") == (optional, optional)
    assert (next_step(job).kind, "good result" in next_step(job).message) == ("trim", optional)


@pytest.mark.parametrize(
    ("mass", "keys", "ending", "headline"),
    [
        (4, {"target": 2.5}, "target", "Target met"),
        (4.8, {"target": 0.2}, None, "Above the target"),
        (4, {"target": 2.5} | graded(6.3), None, "Fail: G6.3; target met"),
        (4.8, {"target": 0.2} | graded(6.3), None, "Pass: G6.3; above the target"),
        (4.8, {"target": 1} | graded(6.3), "target", "Pass: G6.3; target met"),
        (3.5, {"target": 20}, None, "Not there yet"),
    ],
)
def test_target_and_grade_must_both_be_met(mass, keys, ending, headline):
    state = job_state(job_of(disc_runs((mass, 60)), **keys))
    assert (state.ending, state.headline) == (ending, headline)


def test_a_target_with_a_unit_gives_the_job_that_unit(cli):
    write_capture("found.wav", [polar(0.2, 0)])
    cli("new job.toml --planes disc --sensors A --target '2 mm/s'")
    cli("run job.toml found.wav --scale '1 g'")
    job = rotorbal.load_job("job.toml")
    in_mm_s = 0.2 * 9806.65 / (2 * np.pi * 1473 / 60)
    assert (job.target, abs(job.runs[0].readings["A"])) == (2, pytest.approx(in_mm_s, 0.01))


def test_a_bare_target_that_the_captures_unit_makes_idle_is_pointed_out(cli):
    write_capture("found.wav", [polar(0.2, 0)])
    cli("new job.toml --planes disc --sensors A --target 2")
    assert "target of 2 FS. If that is the target and unit" in cli("run job.toml found.wav").out


@pytest.mark.parametrize("seed", range(4))
def test_six_blades_with_two_washers_come_to_an_end(cli, seed):
    random = np.random.default_rng(seed)
    needed = polar(random.uniform(3, 6), random.uniform(0, 360))
    write([], plane={"disc": {"blades": 6}}, stock={"masses": [1.2, 3.5]}, target=0.01)
    job, weights = rotorbal.add_run("job.toml", {"A": typed(-2 * needed)}), {"disc": "3.5@0"}
    for _ in range(5):
        on = job.effect(values.weights(job, weights))["disc"]
        reading = 2 * (on - needed) + random.normal(size=2) @ [0.05, 0.05j]
        job = rotorbal.add_run("job.toml", {"A": typed(reading)}, weights=weights)
        if (plan := plan_run(state := job_state(job))).step.kind == "done":
            break
        assert plan.changes.any_work
        weights = plan.weights
    assert state.ending in ("exhausted", "balanced")


@pytest.mark.parametrize("scale", [1, 0.01])
def test_no_crumb_is_asked_for_on_a_fan_or_a_propeller(scale):
    runs = [disc_run(), disc_run((3, 180)) | {"weights": {"disc": f"{3 * scale}@180"}}]
    # At 60°, the hole at 59.8° leaves 0.7 % of the weight for its neighbour.
    job = job_of(runs, plane={"disc": {"holes": 12, "first_hole_deg": 59.8}})
    (piece,) = job_state(job).fitting.pieces["disc"]
    assert piece.mass == pytest.approx(5 * scale, 0.01)


def test_a_trim_lighter_than_the_user_can_make_ends_the_job():
    state = job_state(job_of(disc_runs((4.5, 60)), machine={"least_mass": 1}, target=0.5))
    assert (state.ending, state.fitting, state.rating) == ("too-light", None, "doubt")
    assert "above the target" in state.remarks[0]


@pytest.mark.parametrize(
    ("runs", "said"),
    [
        ([disc_run()], "No correction was worked out"),
        (disc_runs(), "no run has checked it"),
        (disc_runs((3.5, 60)), "70 % less"),
        ([*disc_runs((3.5, 60)), disc_run((5, 60), set_aside=True)], "not checked"),
        (
            [*disc_runs(), disc_run((5, 60), warnings=[{"code": "clipping", "message": "Loud."}])],
            "in doubt",
        ),
    ],
)
def test_a_finished_job_says_what_it_reached_and_can_be_taken_up(cli, runs, said):
    write(runs)
    before = job_state(rotorbal.load_job("job.toml"))
    result = cli("finish job.toml --json").json
    state = job_state(rotorbal.load_job("job.toml"))
    assert (result["next"], said in result["message"]) == ("done", True)
    assert (state.outcome, state.fitting, state.rating) == (before.outcome, None, before.rating)
    assert cli("finish job.toml --undo --json").json["next"] == next_step(before.job).kind


def test_the_guide_asks_a_person_for_sizes_and_phase_and_ends_at_a_good_result(cli, monkeypatch):
    monkeypatch.setattr("rotorbal.cli.guide.someone_is_there", lambda: True)
    start = ["disc", "", "100 lb", "6 in", "", "", "type", "10@30", "lead"]
    lines = [*start, "3@180", "14@51.8", "4@60", "2@30", ""]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(lines) + "\n"))
    assert "disc: add 5.00 g at 60°" in cli("guide job.toml").out
    job = rotorbal.load_job("job.toml")
    assert (job.phase, job.planes[0].radius_mm, job.finished) == ("lead", 152.4, True)


def test_limits_are_set_later_and_removed(cli):
    write(disc_runs((4, 60)))
    assert cli("limits job.toml --target '0.1 in/s' --json").json["target"] == pytest.approx(2.54)
    assert cli("solve job.toml --json").json["ending"] == "target"
    assert cli("solve job.toml --target 1 --json").json["target"]["met"] is False
    assert cli("limits job.toml --target none --json").json["target"] is None
    assert cli("limits job.toml --least-mass=-1").status == 1


def test_new_takes_blades_names_and_limits_also_from_an_earlier_job(cli):
    cli("new a.toml --planes disc --sensors A --blades 6 --machine F1 --customer Acme")
    job = rotorbal.load_job("a.toml")
    assert (job.planes[0].hole_word, job.machine.name, job.report.customer) == (
        "blade",
        "F1",
        "Acme",
    )
    write(disc_runs())
    assert (cli("new b.toml --from job.toml --target '1 g'").status, Path("b.toml").exists()) == (
        1,
        False,
    )
    cli("new b.toml --from job.toml --target 1")
    assert rotorbal.load_job("b.toml").target == 1
