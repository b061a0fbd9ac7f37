from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]
STAND, EXAMPLE = ROOT / "tests/cases/majewski-stand.toml", ROOT / "examples/ball-stand.toml"
PAPER = np.array([[104, 256], [76, 284]])


def test_the_stand_settles_at_the_papers_angles(cli):
    result = cli("balls --json --start 20,60,60,100", STAND).json
    assert np.array(result["balanced_deg"]) == pytest.approx(PAPER, abs=0.01)
    assert np.array(result["final_deg"]) == pytest.approx(PAPER, abs=0.05)
    assert result["stable_rpm"] == [[pytest.approx(741, abs=1), None]]
    assert (result["settled"], result["warnings"]) == (True, [])


def test_a_slow_run_says_that_it_is_worse_and_ran_out_of_time(cli):
    out = cli("balls --rpm 200 --seconds 30", STAND).out
    for words in ("still moving after 30.0 s", "against rotation", "(vibration-worse)"):
        assert words in out


def test_light_balls_have_no_balanced_positions_and_can_still_be_plotted(cli):
    text = STAND.read_text(encoding="utf-8").replace("ball_mass_g = 21.7", "ball_mass_g = 3")
    Path("light.toml").write_text(text, encoding="utf-8")
    result = cli("balls light.toml --json --plot a.png").json
    assert (result["balanced_deg"], result["stable_rpm"]) == (None, [])
    assert "5.25 g or more" in result["warnings"][0]["message"]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_has_four_panels_and_is_not_overwritten_unasked(cli):
    assert "Dead band" in cli("balls --seconds 1 --plot a.svg", EXAMPLE).out
    drawn = Path("a.svg").read_text(encoding="utf-8")
    for title in ("Ball angles", "Vibration", "Mean force", "Stability and positioning error"):
        assert title in drawn
    assert "--force" in cli("balls --plot a.svg", EXAMPLE).refusal


@pytest.mark.parametrize(
    ("options", "file", "message"),
    [
        ("--start 1,2,3", STAND, "Give 4 angles"),
        ("--rpm 0", STAND, "--rpm"),
        ("--plot a.txt", STAND, ".png"),
        ("", ROOT / "examples/blower-rotor.toml", "[[drum]]"),
        ("", "missing.toml", "no file"),
    ],
)
def test_a_refusal_names_the_cause(cli, options, file, message):
    assert message in cli(f"balls {options}", file).refusal
