from pathlib import Path

import pytest

from rotorbal import load_job

NEW = "new job.toml --planes p --sensors A"


def two_runs(cli, reading="4@120", weight="2@90"):
    """The trial doubles the vibration, so its opposite cures it."""
    cli(f"run job.toml --reading A={reading}")
    cli(f"run job.toml --reading A=8@120 --weight p={weight}")
    return cli("solve job.toml").out


def test_each_plane_can_have_holes_of_its_own(cli):
    cli("new job.toml --planes a,b,c --sensors A --holes 3 --holes B=0,180 --holes c=3:00,9:00")
    holes = [plane.holes_deg for plane in load_job("job.toml").planes]
    assert holes == [(0, 120, 240), (0, 180), (90, 270)]


def test_overall_levels_are_stored_as_such(cli):
    assert "--reading A=LEVEL" in cli(f"{NEW} --overall").out
    assert load_job("job.toml").amplitudes == "overall"


def test_a_job_shows_no_clock_unasked(cli):
    cli(NEW)
    assert "add 2.00 g at 270°, counted" in two_runs(cli)


@pytest.mark.parametrize(
    ("option", "typed"), [("--clock", {}), ("", {"weight": "2@3:00"}), ("", {"reading": "4@4:00"})]
)
def test_a_job_shows_the_clock_if_asked_or_once_one_is_typed(cli, option, typed):
    cli(f"{NEW} {option}")
    assert "add 2.00 g at 270° (9:00), counted" in two_runs(cli, **typed)
    listed = cli("runs job.toml").out
    assert "90° (3:00)" in listed
    assert "120° (4:00)" in listed


def test_a_job_can_turn_the_clock_off(cli):
    cli(NEW)
    with Path("job.toml").open("a", encoding="utf-8") as file:
        file.write("clock = false\n")
    assert "add 2.00 g at 270°, counted" in two_runs(cli, "4@4:00", "2@3:00")


def test_the_hours_count_the_way_that_the_job_does(cli):
    cli(f"{NEW} --angles with-rotation")
    assert "at 270° (9:00), counted with rotation" in two_runs(cli, weight="2@3:00")


@pytest.mark.parametrize(("rotation", "told"), [("clockwise", True), ("anticlockwise", False)])
def test_hours_that_run_backwards_as_the_user_sees_them_are_pointed_out(cli, rotation, told):
    assert ("--angles with-rotation" in cli(f"{NEW} --clock --rotation {rotation}").out) == told


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("combine 3@3:00 4@12:00", "5.000 g at 36.9° (1:14)"),
        ("split 5@90 --positions 3:00,6:00,11:00", "5.000 g at 90.0° (3:00)"),
        ("known-masses --mass 10@4:30,20 --radius 20", "at 315.0° (10:30)"),
    ],
)
def test_a_calculator_answers_on_the_clock_too(cli, line, expected):
    assert expected in cli(f"calc {line}").out
