import itertools
from pathlib import Path

import pytest

from tests.rotorbal.captures import case, polar, vector

PUBLISHED = {
    "vaughan-1": [(2.690, 35.8)],
    "vaughan-2": [(2.012, 329.2)],
    "vaughan-4": [(2.951, 50.2), (2.844, 278.1)],
    "vaughan-6": [(1.979, 236.17), (1.071, 121.84)],
    "jazan-field": [(10.764, 326.6), (6.202, 65.4)],
    "ozoegwu-1": [(1.676, 75.6)],
    "ozoegwu-3": [(4.232, 130.3), (2.122, 320.7)],
    "balanset-a": [(0.582, 40.7), (0.627, 193.3)],
    "goodman": [(17 / 21, 0), (31 / 21, 0)],
    "darlow-dependent": [(0.875, 99.4), (4.777, 98.0), (5.137, 271.1)],
    "flexible-rotor": [(120, 220), (200, 350), (150, 110)],
}


def corrections(result):
    return [vector(weight) for weight in result["corrections"].values()]


def add_to(path, text):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_case_gives_its_answer(cli, name):
    found = corrections(cli("solve", case(name), "--json").json)
    assert found == pytest.approx([polar(*weight) for weight in PUBLISHED[name]], rel=2e-3)


def test_the_answer_reads_as_an_instruction(cli):
    assert cli("solve", case("vaughan-4")).out.startswith(
        "left: add 2.95 g at 50°, counted with rotation from the zero mark. "
        "Take the trial weight off first.\n"
    )


@pytest.mark.parametrize(("phase_sign", "angle_sign"), list(itertools.product([1, -1], repeat=2)))
def test_all_four_conventions_name_the_same_place_on_the_rotor(cli, phase_sign, angle_sign):
    phase = "lag" if phase_sign > 0 else "lead"
    angles = "against-rotation" if angle_sign > 0 else "with-rotation"
    cli(f"new job.toml --planes p --sensors A --phase {phase} --angles {angles}")
    cli(f"run job.toml --reading A=4@{45 * phase_sign}")
    cli(f"run job.toml --reading A=8@{145 * phase_sign} --weight p=4@{20 * angle_sign}")
    found = corrections(cli("solve job.toml --json").json)
    assert found == pytest.approx([polar(1.676, 75.6 * angle_sign)], rel=2e-3)


def test_amplitudes_alone_give_vaughans_answer(cli):
    result = cli("solve", case("vaughan-3-no-phase"), "--json").json
    assert corrections(result) == pytest.approx([polar(6.39, 201.4)], rel=5e-3)
    assert result["as_found"]["A"]["phase_deg"] is None
    assert "The runs agree with the fit to" in cli("solve job.toml").out


@pytest.mark.parametrize(
    ("options", "worst"),
    [("", 106.57), ("--method min-max", 69.941), ("--method min-max --max-mass 3.402", 72.931)],
)
def test_foiles_reaches_the_published_residual(cli, options, worst):
    residual = cli(f"solve {case('foiles')} {options} --json").json["residual"]
    assert max(left["amplitude"] for left in residual.values()) == pytest.approx(worst, abs=0.006)


def test_the_job_can_say_how_to_solve(cli):
    add_to(case("foiles"), '[solve]\nmethod = "min-max"\nmax_mass = 3.402\n')
    residual = cli("solve job.toml --json").json["residual"]
    assert max(left["amplitude"] for left in residual.values()) == pytest.approx(72.931, abs=0.002)


def test_limits_that_cannot_be_met_are_refused(cli):
    assert "limit" in cli("solve", case("foiles"), "--max-residual", "10").refusal


def test_a_sensor_of_no_weight_is_ignored(cli):
    # s1 and s2 alone: 3a − 2b = −1 and 5a − 2b = 1.
    found = corrections(cli("solve", case("goodman"), "--weighting", "s3=0", "--json").json)
    assert found == pytest.approx([1, 2])


def test_dropping_the_dependent_plane_gives_darlows_answer(cli):
    warnings = cli("solve", case("darlow-dependent"), "--json").json["warnings"]
    assert [warning["code"] for warning in warnings] == ["dependent-planes"]
    found = corrections(cli("solve job.toml --drop P2 --json").json)
    assert found == pytest.approx([polar(0.524, 44.4), 0, polar(1.138, 204.5)], rel=2e-3)


def test_add_now_counts_the_trial_weight_that_is_still_on(cli):
    add_now = cli("solve", case("ozoegwu-1"), "--json").json["add_now"]["p1"]
    assert vector(add_now) == pytest.approx(polar(1.676, 75.6) - polar(4, 20), rel=2e-3)


@pytest.mark.parametrize("name", ["ozoegwu-1", "vaughan-1"])
@pytest.mark.parametrize("options", ["--fit remove", "--holes 12", "--radius 50", "--holes 5"])
def test_every_way_to_fit_has_the_effect_of_the_correction(cli, name, options):
    add_to(case(name), "[plane.p1]\nradius_mm = 100\n")
    pieces = cli(f"solve job.toml {options} --json").json["fitting"]["pieces"]["p1"]
    effect = sum(
        vector(piece) * (-1 if piece["remove"] else 1) * (piece["radius_mm"] or 100) / 100
        for piece in pieces
    )
    assert effect == pytest.approx(polar(*PUBLISHED[name][0]), rel=2e-3)


def test_a_weight_all_but_on_a_hole_is_not_split(cli):
    add_to(case("vaughan-1"), "[plane.p1]\nholes = 4\nfirst_hole_deg = 35.8\n")
    assert "p1: add 2.69 g at 36° (hole 1), counted" in cli("solve job.toml --fit split").out


def test_stock_weights_go_in_the_holes_that_are_named(cli):
    # 2.69 g at 35.8° with rotation is 2.18 g at 0° and 1.57 g at 90°.
    add_to(
        case("vaughan-1"), "[plane.p1]\nholes = 4\n[stock]\nmasses = [1.5, 2.2, 5]\nmax_count = 2"
    )
    out = cli("solve job.toml --fit stock").out
    assert "add 2.20 g at 0° (hole 1) and 1.50 g at 90° (hole 2)" in out


def test_no_more_stock_weights_are_used_than_there_are(cli):
    fitting = cli(f"solve {case('vaughan-1')} --holes 12 --stock 1x2 --json").json["fitting"]
    assert [(piece["mass"], piece["hole"]) for piece in fitting["pieces"]["p1"]] == [
        (pytest.approx(1), 2),
        (pytest.approx(1), 3),
    ]


def test_a_trial_weight_at_another_radius_counts_in_proportion(cli):
    cli("new job.toml --planes p --sensors A --radius 100 --mass-unit oz")
    cli("run job.toml --reading A=4@45")
    cli("run job.toml --reading A=8@145 --weight 'p=8@20 r=5 cm'")
    found = corrections(cli("solve job.toml --json").json)
    assert found == pytest.approx([polar(1.676, 75.6)], rel=2e-3)


def test_runout_is_left_out_of_what_is_balanced(cli):
    cli("new job.toml --planes p --sensors A")
    add_to(Path("job.toml"), '[runout]\nA = "1@0"\n')
    cli("run job.toml --reading A=5@0")
    cli("run job.toml --reading A=7@0 --weight p=1@0")
    assert corrections(cli("solve job.toml --json").json) == pytest.approx([-2])


@pytest.mark.parametrize("name", ["jazan-field", "vaughan-4", "balanset-a"])
def test_saved_coefficients_balance_the_machine_again_in_one_run(cli, name):
    first = cli("solve", case(name), "--json").json
    assert cli("new again.toml --from job.toml").status == 0
    turned = [
        f"--reading={sensor}={2 * read['amplitude']}@{read['phase_deg'] + 40}"
        for sensor, read in first["as_found"].items()
    ]
    cli("run again.toml", *turned)
    turn = polar(2, -40 if name == "balanset-a" else 40)
    expected = [turn * polar(*weight) for weight in PUBLISHED[name]]
    assert corrections(cli("solve again.toml --json").json) == pytest.approx(expected, rel=2e-3)


def test_the_grade_is_judged_from_the_check_run_and_not_the_prediction(cli):
    # G6.3 allows 150 kg at 1500 rpm 6016 g·mm. 1 g at 100 mm makes 0.1 mm/s here.
    cli("new job.toml --planes p --sensors A --radius 100 --rotor-mass 150 --rpm 1500 --grade 6.3")
    add_to(Path("job.toml"), 'size = "medium"\nsupport = "rigid"\n')
    cli("run job.toml --reading A=10@0")
    cli("run job.toml --reading A=15@0 --weight p=50@0")
    before = cli("solve job.toml --json").json
    assert before["tolerance"]["planes"]["p"]["residual_g_mm"] == pytest.approx(10_000)
    assert (before["tolerance"]["passed"], before["zones"]["A"]["zone"]) == (False, "D")
    cli("run job.toml --reading A=1@0 --weight p=90@180")
    after = cli("solve job.toml --json").json
    plane = after["tolerance"]["planes"]["p"]
    assert (plane["residual_g_mm"], plane["permissible_g_mm"]) == pytest.approx((1000, 6016), 1e-3)
    assert (after["tolerance"]["passed"], after["zones"]["A"]["zone"]) == (True, "A")


def test_an_unfinished_job_says_what_run_to_make(cli):
    cli("new job.toml --planes left,right --sensors A,B")
    assert "as-found run" in cli("solve job.toml").refusal
    cli("run job.toml --reading A=7@0 --reading B=3@90")
    assert "trial run for plane left" in cli("solve job.toml").refusal


def test_a_trial_without_effect_is_refused(cli):
    cli("new job.toml --planes p --sensors A")
    cli("run job.toml --reading A=7@0")
    assert "effect" in cli("run job.toml --reading A=7@0 --weight p=1@0").out
    before = Path("job.toml").read_bytes()
    assert "effect" in cli("solve job.toml").refusal
    assert Path("job.toml").read_bytes() == before


@pytest.mark.parametrize(("reading", "words"), [("7@0", "effect"), ("7.7@0", "another trial run")])
def test_a_poor_trial_is_pointed_out_before_the_next_plane_is_tried(cli, reading, words):
    cli("new job.toml --planes left,right --sensors A,B")
    cli("run job.toml --reading A=7@0 --reading B=3@90")
    assert (
        words in cli(f"run job.toml --reading A={reading} --reading B=3@90 --weight left=1@0").out
    )


def test_a_weight_fitted_the_wrong_way_round_is_named(cli):
    cli("new job.toml --planes p --sensors A")
    cli("run job.toml --reading A=10@240")
    cli("run job.toml --reading A=10@300 --weight p=10@0")
    # The user counts with rotation: 10 g "at 60°" is at 300°, which leaves 10@240 + 10@300.
    cli("run job.toml --reading A=17.32@270 --weight p=10@60")
    result = cli("solve job.toml --json").json
    assert "mirrored-angles" in [warning["code"] for warning in result["warnings"]]
    assert cli("solve job.toml").out.splitlines()[1].startswith("Warning (mirrored-angles)")
    assert corrections(result["alternative"]) == pytest.approx([polar(10, 300)], rel=1e-2)
