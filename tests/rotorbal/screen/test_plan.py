"""What the page tells the user to do, and what it then records."""

from dataclasses import replace

import pytest

from rotorbal.acquisition.setup import Setup
from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.results.job_state import job_state
from rotorbal.screen.plan import Draft, drafted, plan_view
from rotorbal.screen.responses import Row
from rotorbal.screen.rows import rows_of
from rotorbal.workflow.run_setup import has_too_few_inputs, sensors_at_once
from rotorbal.workflow.runs import add_run, set_aside
from tests.rotorbal.screen.driving import typed_job


def actions(job, **draft):
    return [
        (plane.name, piece.action, piece.mass_text, piece.angle_text, piece.hole)
        for plane in plan_view(job, Draft(**draft)).planes
        for piece in plane.pieces
    ]


def plan_run(job, draft):
    return drafted(job_state(job), draft)[0]


def test_each_way_of_correcting_takes_the_trial_weight_off_first(folder):
    job = load_job(typed_job(folder, "[stock]\nmasses = [1.5, 4]"))
    off = ("right", "take-off", "3.00 g", "0°", 1)
    left = ("left", "fit", "4.00 g", "90°", 4)
    assert actions(job, style="add") == [left, off, ("right", "fit", "3.00 g", "225°", None)]
    assert actions(job, style="remove") == [
        ("left", "drill", "4.00 g", "270°", None),
        off,
        ("right", "drill", "3.00 g", "45°", None),
    ]
    # Midway between two holes 30° apart, each takes 3 / (2 cos 15°).
    halves = [("right", "fit", "1.55 g", "210°", 8), ("right", "fit", "1.55 g", "240°", 9)]
    assert actions(job, style="split") == [left, off, *halves]
    assert {mass for _, _, mass, *_ in actions(job, style="stock")} == {
        "4.00 g",
        "3.00 g",
        "1.50 g",
    }


def test_a_weight_across_two_blades_is_said_to_be_left_for_the_hub(folder):
    job = update_job(typed_job(folder), {"plane": {"left": {"holes": 2}}})
    assert [action for action in actions(job) if action[0] == "left"] == []
    assert "4.00 g at 90° is left for the hub" in plan_view(job, Draft()).remarks[0]


def test_the_run_records_the_figures_that_were_shown(folder):
    plan = plan_run(load_job(typed_job(folder)), Draft(style="split"))
    assert [abs(piece.value) for piece in plan.weights["right"]] == pytest.approx([1.55, 1.55])


def test_a_run_set_aside_still_says_what_is_on_the_rotor(folder):
    path = typed_job(folder)
    add_run(path, {"A": "1@0", "B": "1@0"}, weights={"left": "9@30"})
    offs = [action for action in actions(set_aside(path, [4])) if action[1] == "take-off"]
    assert offs == [("left", "take-off", "9.00 g", "30°", 2)]


def test_a_trial_weight_that_is_left_on_is_listed_in_the_next_run(folder):
    path = folder / "job.toml"
    details = {"machine": {"rotor_mass_kg": 20}, "plane": {"b": {"radius_mm": 100}}}
    new_job(path, ["a", "b"], ["A", "B"], details=details)
    add_run(path, {"A": "4@270", "B": "3@45"}, rpm=1500)
    job = add_run(path, {"A": "5@307", "B": "3@45"}, weights={"a": "3@0"})
    assert [action[:2] for action in actions(job)] == [("a", "take-off"), ("b", "fit")]
    assert [action[:2] for action in actions(job, keep_trial=True)] == [
        ("a", "leave"),
        ("b", "fit"),
    ]
    assert list(plan_run(job, Draft(keep_trial=True)).weights) == ["a", "b"]


def test_the_second_sensor_is_read_with_the_very_same_pieces(folder):
    path = folder / "job.toml"
    new_job(path, ["a"], ["A", "B"])
    add_run(path, {"A": "4@270", "B": "3@45"})
    job = add_run(path, {"A": "5@307"}, weights={"a": ["1.2345@51.4286", "remove 2@200"]})
    plan = plan_run(job, Draft())
    assert (plan.weights, plan.sensors) == (job.runs[-1].weights, ("B",))
    assert {action[1] for action in actions(job)} == {"leave"}


@pytest.mark.parametrize("mass", ["", "0", "-2", "nan", "two", "1e99"])
def test_a_trial_cannot_be_made_without_a_real_mass(folder, mass):
    new_job(folder / "job.toml", ["a"], ["A"])
    job = add_run(folder / "job.toml", {"A": "4@270"})
    assert plan_run(job, Draft()).problem
    assert plan_run(job, Draft(rows=[Row(plane="a", mass=mass, angle="0")])).problem
    assert not plan_run(job, Draft(rows=[Row(plane="a", mass="0,1 oz", angle="0")])).problem


def test_a_correction_stays_on_while_its_trim_cannot_be_planned(folder):
    weights = {"left": "3@90", "right": "3@225"}
    job = add_run(typed_job(folder), {"A": "1@270", "B": "0.05@0"}, weights=weights)
    unfinished = [*rows_of(job, job.on_rotor), Row(plane="left", mass="", angle="")]
    for draft in ({"style": "stock"}, {"rows": unfinished}):
        assert plan_run(job, Draft(**draft)).problem
        assert [action[1] for action in actions(job, **draft)] == ["leave", "leave"]


def test_no_prediction_is_shown_for_weights_that_it_was_not_made_for(folder):
    job = load_job(typed_job(folder))
    assert plan_view(job, Draft(rows=plan_view(job, Draft()).rows)).predicted
    assert not plan_view(job, Draft(rows=[Row(plane="left", mass="4", angle="0")])).predicted


@pytest.mark.parametrize(
    ("wiring", "together"),
    [
        ({}, "AB"),
        ({"channels": ["1", "2"]}, "AB"),
        ({"channels": ["1", "1"]}, "A"),
        ({"channels": ["1"]}, "A"),
        ({"inputs": 2}, "A"),
        ({"inputs": 2, "tacho": "none"}, "AB"),
        ({"inputs": 4}, "AB"),
    ],
)
def test_sensors_that_share_an_input_are_read_in_turn(folder, wiring, together):
    job = replace(load_job(typed_job(folder)), setup=Setup(**wiring))
    assert "".join(sensors_at_once(job, ("A", "B"))) == together
    assert "".join(sensors_at_once(job, ("B",))) == "B"


@pytest.mark.parametrize(
    ("wiring", "inputs", "news"),
    [
        ({}, 2, True),
        ({}, 3, False),
        ({}, 1, False),
        ({"inputs": 2}, 2, False),
        ({"channels": "1"}, 2, False),
    ],
)
def test_a_stereo_source_is_news_only_to_a_job_that_knows_no_wiring(folder, wiring, inputs, news):
    job = replace(load_job(typed_job(folder)), setup=Setup(**wiring))
    assert has_too_few_inputs(job, inputs) == news


def test_only_a_new_trial_is_refused_for_want_of_a_weight(folder):
    new_job(folder / "job.toml", ["a"], ["A"])
    job = add_run(folder / "job.toml", {"A": "4@270"})
    assert "needs a trial weight" in plan_run(job, Draft(rows=[])).problem
    assert plan_view(job, Draft(repeat=1)).title == "Repeat run 1"
    assert not plan_run(load_job(typed_job(folder)), Draft(rows=[])).problem
