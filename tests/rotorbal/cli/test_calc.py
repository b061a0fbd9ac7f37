"""The calculators, from the command line. Expected values are published or worked by hand."""

import math
import re
import shutil
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[3] / "examples" / "known-masses.toml"
COMMANDS = [
    "split", "combine", "radius", "drill", "sliding", "stock", "static-couple", "tolerance", "zone",
    "trial-mass", "known-masses", "bearing-forces",
]  # fmt: skip


def figures(entries, size="mass"):
    return [value for entry in entries for value in (entry[size], entry["angle_deg"])]


def near(*expected):
    return pytest.approx(list(expected), rel=1e-3)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_example_in_the_help_runs_as_text_and_as_json(cli, tmp_path, command):
    (tmp_path / "examples").mkdir()
    shutil.copy(EXAMPLE, tmp_path / "examples")
    help_text = cli(f"calc {command} --help").out.replace("\\\n", " ")
    shown = re.findall(r"^ +rotorbal (calc .*)$", help_text, re.M)
    assert shown
    for line in shown:
        assert cli(line).out.endswith(".\n")
        assert cli(line, "--json").json


def test_split_names_the_blades(cli):
    assert figures(cli("calc split 50@35 --blades 12 --json").json["weights"]) == near(
        42.26, 30, 8.72, 60
    )
    out = cli("calc split 83.43oz@308.8 --positions 16").out
    assert re.search(r"Position 14: add 23\.5\d oz at 292\.5°", out)
    assert re.search(r"Position 15: add 61\.\d\d oz at 315\.0°", out)


def test_split_goes_round_a_blocked_hole(cli):
    found = cli("calc split 10@105 --holes 6 --first 45 --blocked 2 --json").json
    assert figures(found["weights"]) == near(10, 45, 10, 165)


def test_combine_converts_units_and_sees_weights_that_cancel(cli):
    found = cli("calc combine 3g@0 0.004kg@90 --json").json
    assert (figures([found]), found["mass_unit"]) == (near(5, 53.13), "g")
    assert "cancel" in cli("calc combine 1@0 1@120 1@240").out


def test_radius_keeps_the_unbalance(cli):
    assert figures([cli("calc radius 10@40 --from 2in --to 101.6mm --json").json]) == near(5, 40)


@pytest.mark.parametrize(
    ("line", "depth"),
    [
        ("6.165@40 --diameter 10 --material Steel", 10),
        ("6.165@40 --diameter 1cm --density 7850kg/m3", 1),
        ("1.2566@40 --diameter 1 --density 0.1lb/in3 --inch", 1),
    ],
)
def test_drill_goes_opposite_the_weight(cli, line, depth):
    found = cli(f"calc drill {line} --json").json
    assert [found["depth"], found["angle_deg"]] == near(depth, 220)


def test_sliding_weights(cli):
    assert cli("calc sliding 20@90 --each 10 --json").json["angles_deg"] == near(30, 90, 150)


def test_stock_uses_no_more_of_a_mass_than_is_owned(cli):
    line = "calc stock 7.0711@45 --holes 4 --json --masses"
    assert [w["mass"] for w in cli(line, "2,5").json["weights"]] == [5, 5]
    found = cli(line, "2,5x1").json
    assert sorted(w["mass"] for w in found["weights"]) == [2, 5]
    assert (found["missing"]["mass"], found["optimal"]) == (pytest.approx(3, rel=1e-4), True)


def test_static_and_couple_take_the_radii_into_account(cli):
    found = cli("calc static-couple 4@30 1@210 --radius 100,200 --json").json
    assert figures([found["static"], *found["static_by_plane"]]) == near(2, 30, 1, 30, 0.5, 30)
    assert figures(found["couple"]) == near(3, 30, 1.5, 210)


def test_tolerance_shares_and_judges(cli):
    line = "calc tolerance --grade G6.3 --rotor-mass 150 --rpm 1500 --planes 0,10 --centre 4"
    found = cli(line, "--radius", "200", "--residual", "100,13g", "--json").json
    assert found["permissible"] == pytest.approx(6016, rel=1e-4)
    assert [plane["mass"] for plane in found["planes"]] == near(18.048, 12.032)
    assert (found["passed"], found["grade_reached"]) == (False, 16)
    assert "Pass: " in cli(line, "--residual", "3600,2400").out


def test_tolerance_in_inch_units_agrees_with_the_trades_formula(cli):
    found = cli("calc tolerance --grade 2.5 --rotor-mass 1000 --rpm 3600 --inch --json").json
    assert found["permissible"] == pytest.approx(6.015 * 2.5 * 1000 / 3600, rel=1e-3)


@pytest.mark.parametrize(
    ("velocity", "zone"), [("1.4", "A"), ("3", "C"), ("3 --peak", "B"), ("0.2 --inch", "D")]
)
def test_zone(cli, velocity, zone):
    assert cli(f"calc zone {velocity} --size medium --support rigid --json").json["zone"] == zone


@pytest.mark.parametrize(
    ("line", "mass", "force"),
    [
        ("--rotor-mass 400 --radius 18 --rpm 600 --inch", 3.477, 40),
        ("--rotor-mass 400lb --radius 18in --rpm 10Hz", 3.477, 40),
        ("--rotor-mass 10 --radius 50 --rpm 3000 --percent 7", 1.391, 6.865),
    ],
)
def test_trial_mass(cli, line, mass, force):
    found = cli(f"calc trial-mass {line} --json").json
    assert [found["mass"], found["force"]] == near(mass, force)


def test_the_example_file_gives_jazan_1_and_2(cli):
    found = cli("calc known-masses --json", EXAMPLE).json
    assert figures(found["reactions"], "force") == near(28.86, 278.8, 11.45, 78.1)
    assert figures(found["corrections"]) == near(86.25, 277.6, 42.54, 82.6)
    wider = cli("calc known-masses --json --radius 8,4", EXAMPLE).json
    assert figures(wider["corrections"]) == near(43.125, 277.6, 42.54, 82.6)


def test_jazan_3_takes_one_weight_where_the_masses_are(cli):
    found = cli(
        "calc known-masses --mass 12@0,0.2,0.3 --mass 3@135,0.3,0.3 --mass 10@210,0.15,0.3 "
        "--bearings 0,0.5 --rpm 750 --radius 0.25 --mass-unit kg --length-unit m --json"
    ).json
    assert figures(found["reactions"], "force") == near(1180.0, 166.3, 1770.1, 166.3)
    assert figures(found["corrections"]) == near(1.913, 166.3)
    assert (found["corrections"][0]["z"], found["couple_left"]["moment"]) == (pytest.approx(0.3), 0)


def test_ozoegwu_2_in_pounds_and_inches(cli):
    found = cli(
        "calc known-masses --mass 2@0,2,24 --mass 4@130,3,56 --mass 3@240,1,80 "
        "--planes 0,104 --radius 2 --inch --mass-unit lb --json"
    ).json
    assert figures(found["corrections"]) == near(1.868, 282.8, 2.642, 326.1)


@pytest.mark.parametrize("more", ["--mass 1@180,10,50", "--planes 50"])
def test_a_couple_that_one_plane_leaves_is_told(cli, more):
    assert "leaves a couple of 500.0 g·mm²" in cli(f"calc known-masses --mass 1@0,10,0 {more}").out


@pytest.mark.parametrize("forces", ["28.86@98.8 11.45@258.1", "28.86@278.8 11.45@78.1 --reactions"])
def test_jazans_bearing_forces_give_his_corrections(cli, forces):
    found = cli(
        f"calc bearing-forces {forces} --bearings -15,135 --rpm 100rad/s --planes 0,115 "
        "--radius 40 --json"
    ).json
    assert figures(found["corrections"]) == near(86.25, 277.6, 42.54, 82.6)


def test_bearing_forces_locate_a_single_unbalance(cli):
    found = cli(
        f"calc bearing-forces 3@20 1@20 --bearings 0,400 --rpm {3000 / math.pi} --json"
    ).json
    assert found["unbalance"] == pytest.approx({"unbalance": 400, "angle_deg": 20, "z": 100})


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("split 50 --positions 12", "MAGNITUDE@DEGREES"),
        ("split nan@3 --positions 12", "not a number"),
        ("split 5@30 --positions 2", "half a turn"),
        ("split 5@30 --positions 0", "--positions"),
        ("split 5@30 --positions ''", "No position"),
        ("split 5@30 --positions 6 --blocked 7", "1 to 6"),
        ("split 5mm@30 --positions 6", "cannot be converted"),
        ("combine 1kg@0 50@90", "could mean 50 g or 50 kg"),
        ("radius 1@0 --from 2in --to 3", "could mean 3 mm or 3 in"),
        ("radius 1@0 --from 2 --to 0", "--to"),
        ("drill 1@0 --diameter 5 --material steal", 'Did you mean "steel"'),
        ("sliding 40@0 --each 10", "at most 30"),
        ("stock 4@0 --holes 6 --masses 0,5,1", "--masses"),
        ("tolerance --grade 6.3 --rotor-mass 1 --rpm 1 --residual 3g", "--radius"),
        ("tolerance --grade 6.3 --rotor-mass 1 --rpm 1 --planes 0,1 --residual 3", "each of the 2"),
        ("trial-mass --rotor-mass 1 --radius 1 --rpm 0", "speed"),
        ("trial-mass --rotor-mass 1 --radius 1 --rpm 1 --percent 500", "could lift"),
        ("known-masses", "no masses"),
        ("known-masses missing.toml", "no file"),
        ("known-masses --mass 1@0", "MASS@DEG,RADIUS,Z"),
        ("known-masses --mass 1@0,5 --planes 0,9", "its z"),
        ("known-masses --mass 1@0,5,1 --planes 3,3", "same place"),
        ("known-masses --mass 1@0,5,1 --planes 0,3,6", "two correction planes"),
        ("known-masses --mass 1@0,5,1 --rpm 100", "both"),
        ("bearing-forces 1@0 1@0 --bearings 5 --rpm 100", "two bearings"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, line, words):
    assert words in cli(f"calc {line}").refusal


@pytest.mark.parametrize("options", ["", "--density 7850", "--density 7.85 --material steel"])
def test_drill_needs_one_believable_density(cli, options):
    assert cli(f"calc drill 1@0 --diameter 5 {options}").status == 2


def test_a_misspelt_key_in_the_file_gets_the_nearest_one(cli, tmp_path):
    text = EXAMPLE.read_text(encoding="utf-8").replace("radius = 5", "raduis = 5")
    (tmp_path / "shaft.toml").write_text(text, encoding="utf-16")
    assert re.search('mass 2.*Did you mean "radius"', cli("calc known-masses shaft.toml").refusal)


def test_an_option_cannot_change_what_a_files_numbers_mean(cli):
    assert "in cm, not mm" in cli("calc known-masses --length-unit mm", EXAMPLE).refusal
