"""What is on the rotor, and whether the job is done. The disc needs 5 g at 60° throughout."""

from pathlib import Path

import numpy as np
import pytest

import rotorbal
from rotorbal.job.model import Plane, Weight
from rotorbal.results.changes import changes_between
from rotorbal.results.job_state import job_state
from rotorbal.workflow.run_plan import plan_run
from rotorbal.workflow.runs import confirm_weights
from tests.rotorbal.captures import polar, vector
from tests.rotorbal.report.jobs import disc_run, disc_runs, graded, job_of, job_text

NEEDED = polar(5, 60)


def write(runs, **keys):
    Path("job.toml").write_text(job_text(runs, **keys), "utf-8")
    return Path("job.toml")


def drilled_run(mass, angle_deg, **keys):
    return disc_run((mass, angle_deg + 180), **keys) | {
        "weights": {"disc": f"remove {mass}@{angle_deg}"}
    }


def pieces(result, plane="disc"):
    return [vector(piece) for piece in result["fitting"]["pieces"][plane]]


def test_keep_lists_the_weights_of_a_last_run_that_was_set_aside(cli):
    write([*disc_runs(), disc_run((5, 60), set_aside=True)])
    run = cli("run job.toml --keep --reading A=0.1@0 --json").json
    assert [vector(weight) for weight in run["weights"]["disc"]] == pytest.approx([NEEDED])


@pytest.mark.parametrize("fitted", [(5, 60), (4.98, 60.4)])
def test_a_correction_that_is_on_is_not_asked_for_again(cli, fitted):
    write([*disc_runs(), disc_run(fitted, set_aside=True)])
    result = cli("solve job.toml --json").json
    assert (result["outcome"], pieces(result)) == ("check-due", [])
    assert vector(result["add_now"]["disc"]) == pytest.approx(NEEDED - polar(*fitted), abs=1e-4)
    assert "add" not in cli("solve job.toml").out


def test_other_weights_of_a_run_set_aside_are_named_to_come_off(cli):
    write([*disc_runs(), disc_run((9, 30), set_aside=True)])
    assert "add 5.00 g at 60°" in (out := cli("solve job.toml").out)
    assert "First take off disc: 9.00 g at 30°." in out


def test_a_trim_that_is_on_is_not_asked_for_again(cli):
    write([*disc_runs((4, 60)), disc_run((4, 60), (1, 60), set_aside=True)])
    assert cli("solve job.toml --json").json["outcome"] == "check-due"


def test_a_job_is_not_done_while_other_weights_are_on_than_were_checked():
    state = job_state(job_of([*disc_runs((4.9, 60)), disc_run((3, 180), set_aside=True)]))
    assert (state.outcome, state.rating) == ("trim-due", "doubt")
    assert state.fitting.preparation == "First take off disc: 3.00 g at 180°."
    assert state.fitting.pieces["disc"][0].weight.value == pytest.approx(NEEDED)


def test_a_rotor_that_was_balanced_as_found_is_to_lose_its_trial_weight():
    found, trial = disc_run((5, 60)), disc_run((5, 60), (3, 0)) | {"weights": {"disc": "3@0"}}
    del found["weights"]
    state = job_state(job_of([found, trial]))
    assert (state.outcome, "take off disc: 3.00 g at 0°" in state.remarks[0]) == ("done", True)


def test_a_trial_that_is_repeated_after_the_check_is_still_a_trial(cli):
    path = write([disc_run(), disc_run((3, 60)), disc_run((4.9, 60))])
    confirm_weights(path, rotorbal.load_job(path).runs[1].weights, repeats=2)
    state = job_state(rotorbal.add_run(path, {"A": "4@330"}))
    assert state.roles == {1: "as found", 2: "set aside", 3: "check", 4: "trial"}
    assert (state.outcome, state.reduction) == ("trim-due", pytest.approx(0.98))


def test_it_may_be_the_first_run_whose_speed_is_odd():
    runs = disc_runs((4, 60), rpm=1500)
    state = job_state(job_of([runs[0] | {"rpm": 300}, *runs[1:]]))
    assert state.summary.startswith("Run 1 was made at 300 rpm and the others at 1500 rpm")


def test_a_trial_weight_that_the_correction_needs_is_left_on(cli):
    write(
        [disc_run(), disc_run((3, 30))], plane={"disc": {"holes": [30, 90]}}, stock={"masses": [3]}
    )
    assert pieces(cli("solve job.toml --json").json) == pytest.approx([3j])
    assert "Leave the weights that are on." in cli("solve job.toml").out


def test_a_dropped_plane_loses_its_weight_and_gets_no_other(cli):
    cli("new job.toml --planes a,b --sensors A,B")
    for weights, readings in [
        ("", "4@180 2@180"),
        ("a=2@0", "2@180 2@180"),
        ("b=1@0", "4@180 1@180"),
        ("a=3.5@0 --weight b=2@0", "0.5@180 0.01@0"),
    ]:
        first, second = readings.split()
        listed = weights and f"--weight {weights}"
        cli(f"run job.toml --reading A={first} --reading B={second} {listed}")
    changes = cli("solve job.toml --drop b --json").json["fitting"]["changes"]
    assert [change["action"] for change in changes if change["plane"] == "b"] == ["take-off"]


def test_a_run_that_leaves_out_an_earlier_hole_is_told_until_it_is_corrected(cli):
    write([disc_run(), drilled_run(2, 240)])
    run = cli("run job.toml --reading A=0.01@0 --weight 'disc=remove 3@240' --json").json
    assert [warning["code"] for warning in run["warnings"]] == ["removal-not-listed"]
    cli("runs job.toml --correct 3 --weight 'disc=remove 2@240' --weight 'disc=remove 3@240'")
    result = cli("solve job.toml --json").json
    assert (result["outcome"], result["warnings"]) == ("done", [])


def test_solve_says_what_must_come_off_before_the_next_trial(cli):
    write(disc_runs(sensors="AB"), planes=["disc", "hub"], sensors="AB")
    assert "First take off disc: 3.00 g at 180°" in cli("solve job.toml").refusal


def test_a_correction_that_is_confirmed_and_then_given_up_is_offered_again(cli):
    plan = plan_run(job_state(confirm_weights(write(disc_runs()), {})))
    assert (plan.ready, [change.action for change in plan.changes]) == (False, ["fit"])


@pytest.mark.parametrize("grade", [{}, graded(6.3)])
@pytest.mark.parametrize("rpm", [300, 1300, 1700])
def test_a_check_at_another_speed_shows_nothing(cli, rpm, grade):
    write(disc_runs(rpm=1500), **grade)
    run = cli(f"run job.toml --weight disc=5@60 --reading A=0.4@0 --rpm {rpm} --json").json
    assert (run["next"], "repeat it at 1500 rpm" in run["message"]) == ("stuck", True)
    result = cli("solve job.toml --json").json
    assert (result["outcome"], result["reduction"], result["balanced"]) == ("in-doubt", None, False)
    assert "% less" not in rotorbal.report_html("job.toml")
    cli("runs job.toml --set-aside 3")
    assert cli("run job.toml --keep --reading A=0.02@0 --rpm 1500 --json").json["next"] == "done"


def test_no_job_is_done_while_a_warning_could_flatter_it():
    clipped = {"warnings": [{"code": "clipping", "message": "A is clipped."}]}
    state = job_state(job_of([*disc_runs(), disc_run((4.9, 60), **clipped)]))
    assert (state.outcome, state.rating) == ("in-doubt", "doubt")


@pytest.mark.parametrize(
    "second",
    [[(3, 60), (2, 60)], [(5, 60)], [(5, 60), (1, 0), (1, 180)], [(2.886751, 30), (2.886751, 90)]],
    ids=["other order", "as one", "with a pair that cancels", "split"],
)
def test_a_check_in_two_parts_counts_however_its_weights_are_listed(second):
    runs = [*disc_runs(sensors="AB"), disc_run((2, 60), (3, 60)), disc_run(*second, sensors="B")]
    state = job_state(job_of(runs, sensors="AB"))
    assert (state.outcome, state.roles[3], state.roles[4]) == ("done", "check", "check")


@pytest.mark.parametrize(("left_g", "outcome"), [(0.24, "done"), (0.26, "trim-due")])
def test_without_a_grade_a_job_is_done_at_95_per_cent(left_g, outcome):
    state = job_state(job_of(disc_runs((5 - left_g, 60))))
    assert (state.outcome, state.reduction) == (outcome, pytest.approx(1 - left_g / 5))


def test_the_reduction_is_of_the_largest_vibration():
    runs = disc_runs((4, 60), sensors="AB")
    for run, reading in zip(runs, ["5@330", "7@308.2132", "1@330"], strict=True):
        run["readings"]["B"] = reading
    runs[2]["readings"]["B"] = "1.02@330"
    state = job_state(job_of(runs, sensors="AB"))
    assert (state.reduction, state.reduction_at("B")) == pytest.approx((0.8, 0.796))


@pytest.mark.parametrize(
    ("check", "keys", "rating"),
    [
        ((4.9, 60), {}, "good"),
        ((4, 60), {}, "good"),
        ((3.5, 60), {}, "doubt"),
        ((4.9, 60), graded(6.3), "good"),
        ((4.375, 60), graded(6.3), "doubt"),
        ((4, 60), graded(6.3), "bad"),
    ],
)
def test_the_rating_follows_the_grade(check, keys, rating):
    assert job_state(job_of(disc_runs(check), **keys)).rating == rating


@pytest.mark.parametrize(("fit", "sign"), [("remove", -1), ("add", 1)])
def test_a_drilled_trial_stays_and_the_answer_goes_on_top(cli, fit, sign):
    write([disc_run(), drilled_run(2, 90)])
    result = cli(f"solve job.toml --fit {fit} --json").json
    assert pieces(result) == pytest.approx([sign * (NEEDED + 2j)])
    assert result["fitting"]["changes"][0]["action"] == "leave"
    assert " off" not in cli(f"solve job.toml --fit {fit}").out


def test_the_next_trial_lists_what_was_drilled_for_the_last(cli):
    cli("new job.toml --planes a,b --sensors A,B --radius 100 --rotor-mass 20 --rpm 1500")
    cli("run job.toml --reading A=4@270 --reading B=3@45")
    out = cli("run job.toml --reading A=5@307 --reading B=3@45 --weight 'a=remove 3@180'").out
    assert ("take" in out.lower(), "List what was drilled" in out) == (False, True)
    assert list(rotorbal.next_step(rotorbal.load_job("job.toml")).weights) == ["a", "b"]


def test_a_hole_that_only_a_run_set_aside_lists_is_named_or_drilled_on_from(cli):
    write([*disc_runs(), drilled_run(1, 90, set_aside=True)])
    assert (
        "Put back for good the mass that was removed: disc: 1.00 g at 90°"
        in cli("solve job.toml").out
    )
    assert pieces(cli("solve job.toml --fit remove --json").json) == pytest.approx([-NEEDED - 1j])


def test_a_trim_uses_only_the_stock_that_is_left(cli):
    holes = {"disc": {"holes": 12}}
    runs = [*disc_runs(), disc_run((2, 30), (2, 90))]  # 3.46 g on, and 1.54 g to go
    write(runs, plane=holes, stock={"masses": ["2x2", "0.5x3"]})
    assert np.abs(pieces(cli("solve job.toml --json").json)) == pytest.approx([0.5] * 3)
    write(runs, plane=holes, stock={"masses": ["2x3"]})
    assert np.abs(pieces(cli("solve job.toml --json").json)) == pytest.approx([2])
    write(runs, plane=holes, stock={"masses": ["2x2"]})
    assert "on the rotor already" in cli("solve job.toml --fit stock").refusal
    assert cli("solve job.toml --json").json["fitting"]["style"] == "split"
    assert "must be made" in cli("solve job.toml").out


def test_a_trial_weight_from_the_stock_is_free_again(cli):
    write(disc_runs(), plane={"disc": {"holes": 12}}, stock={"masses": ["3x1"]})
    assert pieces(cli("solve job.toml --json").json) == pytest.approx([polar(3, 60)])


@pytest.mark.parametrize("by_hand", [False, True])
def test_weights_keep_the_radius_at_which_they_sat(cli, by_hand):
    cli("new job.toml --planes disc --sensors A --radius 55")
    cli("run job.toml --reading A=10@330")
    cli("run job.toml --reading A=14@308.2132 --weight disc=3@180")
    if by_hand:
        path = Path("job.toml")
        path.write_text(
            path.read_text("utf-8").replace("radius_mm = 55", "radius_mm = 110"), "utf-8"
        )
    else:
        rotorbal.update_job("job.toml", {"plane": {"disc": {"radius_mm": 110}}})
    assert pieces(cli("solve job.toml --json").json) == pytest.approx([NEEDED / 2], rel=1e-4)
    assert "sat at 55 mm" in cli("solve job.toml").out
    cli("runs job.toml --correct 2 --weight disc=6@180")
    assert pieces(cli("solve job.toml --json").json) == pytest.approx([NEEDED], rel=1e-4)


def test_a_job_that_stored_no_radius_gains_it_when_the_planes_changes(cli):
    path = write(disc_runs(), plane={"disc": {"radius_mm": 55}})
    cli("new again.toml --from job.toml")
    cli("run again.toml --reading A=10@330")
    stored = Path("again.toml").read_text("utf-8")
    older = stored.replace("[influence_radius_mm]\ndisc = 55.0\n", "")
    assert older != stored
    Path("older.toml").write_text(older, "utf-8")
    for name in (path, "again.toml", "older.toml"):
        for radius_mm in (70, 110):
            job = rotorbal.update_job(name, {"plane": {"disc": {"radius_mm": radius_mm}}})
        assert rotorbal.solve_job(job).corrections["disc"].value == pytest.approx(NEEDED / 2, 1e-4)


def test_a_radius_given_only_later_holds_for_the_earlier_weights_and_may_go_again(cli):
    write(disc_runs())
    for radius_mm in (80, None):
        job = rotorbal.update_job("job.toml", {"plane": {"disc": {"radius_mm": radius_mm}}})
        assert rotorbal.solve_job(job).corrections["disc"].value == pytest.approx(NEEDED)


def test_a_plane_whose_weights_sat_at_two_radii_needs_one(cli):
    write([disc_run(), *(disc_run((3, 180), radius_mm={"disc": mm}) for mm in (50, 60))])
    assert "sat at different radii" in cli("solve job.toml").refusal


def test_confirmed_weights_are_what_the_next_run_lists_unless_it_names_others(cli):
    path = write(disc_runs())
    on = rotorbal.add_run(path, {"A": "2@330"}, weights={"disc": "4@60"}).on_rotor
    for options, expected in (
        ("", [4]),
        ("--keep", [4]),
        ("--weight disc=2@0", [2]),
    ):
        confirm_weights(write(disc_runs()), on)
        assert cli("solve job.toml --json").json["outcome"] == "check-due"
        run = cli(f"run job.toml --reading A=2@330 {options} --json").json
        assert [weight["mass"] for weight in run["weights"]["disc"]] == pytest.approx(expected)
        assert "on_rotor" not in path.read_text("utf-8")
    confirm_weights(path, on)
    assert "were confirmed" in cli("run job.toml --reading A=2@0 --keep --weight disc=4@60").refusal


def test_a_confirmation_lapses_when_a_run_is_typed_into_the_file():
    on_rotor = {"after_run": 2, "weights": {"disc": "7@0"}}
    assert abs(job_of(disc_runs(), on_rotor=on_rotor).on_rotor["disc"][0].value) == 7
    assert abs(
        job_of(disc_runs((4, 60)), on_rotor=on_rotor).on_rotor["disc"][0].value
    ) == pytest.approx(4)


def test_a_simulated_run_in_a_real_job_is_told_and_not_remembered(cli):
    cli("new job.toml --planes left,right --sensors A,B")
    cli("run job.toml --reading A=7@0 --reading B=3@90")
    run = cli("run job.toml sim:fan --weight left=6@0 --json").json
    assert "simulated-run" in [warning["code"] for warning in run["warnings"]]
    job = rotorbal.load_job("job.toml")
    assert (job.setup, job.on_rotor) == (rotorbal.Setup(), {})
    assert "Partly simulated: run 2" in rotorbal.report_html("job.toml")
    assert "imulated" not in rotorbal.report_html(rotorbal.set_aside("job.toml", [2]))


def test_numpys_complex_numbers_keep_their_phase(cli):
    job = rotorbal.add_run(write([]), {"A": np.complex64(2j)}, weights={"disc": np.complex64(-3)})
    assert (job.runs[0].readings["A"], job.on_rotor["disc"][0].value) == pytest.approx((2j, -3))


@pytest.mark.parametrize(
    ("weight", "hole"),
    [
        (Weight(polar(1, 359.8)), 1),
        (Weight(polar(1, 120.3)), 2),
        (Weight(polar(1, 60)), None),
        (Weight(polar(1, 240), 80), None),
        (Weight(polar(1, 240), 100), 3),
        (Weight(1, removed=True), None),
    ],
)
def test_a_weight_is_in_a_hole_only_at_its_angle_and_radius(weight, hole):
    assert Plane("disc", 100, holes_deg=(0, 120, 240)).hole_of(weight) == hole


@pytest.mark.parametrize(("radius_mm", "actions"), [(100, ["leave"]), (50, ["take-off", "fit"])])
def test_a_weight_stays_only_if_it_is_wanted_at_the_radius_where_it_sits(radius_mm, actions):
    job = job_of([], plane={"disc": {"radius_mm": 100}})
    changes = changes_between(job, {"disc": (Weight(3),)}, {"disc": (Weight(3, radius_mm),)})
    assert [change.action for change in changes] == actions


@pytest.mark.parametrize(("uncertainty", "outcome"), [(0.5, "done"), (5, "in-doubt")])
def test_a_check_that_swings_too_much_to_show_anything_is_not_a_balanced_rotor(
    uncertainty, outcome
):
    swings = {"uncertainty": {"A": uncertainty}, "warnings": [{"code": "unsteady", "message": "A"}]}
    assert job_state(job_of([*disc_runs(), disc_run((4.9, 60), **swings)])).outcome == outcome


def test_a_run_with_other_weights_than_a_confirmed_repeat_replaces_nothing(cli):
    path = write(disc_runs())
    confirm_weights(path, rotorbal.load_job(path).runs[1].weights, repeats=2)
    job = rotorbal.add_run(path, {"A": "2@330"}, weights={"disc": "4@60"})
    assert [run.set_aside for run in job.runs] == [False] * 3


@pytest.mark.parametrize(("detector", "unit"), [("peak", "mm/s"), ("rms", "mm/s rms")])
def test_amplitudes_name_their_detector_unless_it_is_peak(detector, unit):
    assert job_of([], setup={"detector": detector}).amplitude_unit == unit


def test_half_a_check_at_another_speed_is_first_of_all_incomplete():
    runs = [*disc_runs(sensors="AB", rpm=1500), disc_run((4.9, 60), rpm=300)]
    assert job_state(job_of(runs, sensors="AB")).summary == "The check has not read B yet."
