"""Planes on one line and limits on mass, from the job file to the instruction."""

import re
from pathlib import Path

import numpy as np
import pytest

from rotorbal import load_job, plan_fitting, solve_job
from rotorbal.text.figures import write_vector
from tests.rotorbal.captures import polar, vector

EFFECT = polar(0.8, 70)


def write_job(planes, influence, needed, runs, heading=""):
    """A rotor that needs the weights `needed`. Each run lists (weight, …) for each plane."""
    influence = np.atleast_2d(influence)
    sensors = "ABC"[: len(influence)]
    lines = ["format = 1", f"planes = {list(planes)}", f"sensors = {list(sensors)}", heading]
    lines += [f"[plane.{name}]\n{keys}" for name, keys in planes.items()]
    for run in [{}, *runs]:
        read = influence @ (np.array([sum(run.get(name, ())) for name in planes]) - needed)
        if "with-rotation" in heading:
            read = read.conj()
        weights = ", ".join(f"{n} = {[write_vector(w) for w in on]}" for n, on in run.items())
        readings = ", ".join(
            f'{s} = "{write_vector(z)}"' for s, z in zip(sensors, read, strict=True)
        )
        lines.append(f"[[run]]\nweights = {{ {weights} }}\nreadings = {{ {readings} }}")
    Path("job.toml").write_text("\n".join(lines), encoding="utf-8")


def one_plane(keys, needed, *later, heading=""):
    write_job({"p": keys}, EFFECT, [needed], [{"p": on} for on in [[6], *later]], heading)


def pieces(fitting, plane="p"):
    return [vector(piece) for piece in fitting["pieces"][plane]]


def fitting_of(style="split"):
    return plan_fitting(solve_job(load_job("job.toml")), style)


@pytest.mark.parametrize("heading", ["", 'angles = "with-rotation"'])
@pytest.mark.parametrize("first_deg", [0, 25])
def test_two_blades_get_their_part_and_the_rest_is_left_for_the_hub(cli, first_deg, heading):
    line = polar(1, first_deg)
    needed = line * (-3 - 8j)
    one_plane(f"holes = 2\nfirst_hole_deg = {first_deg}", needed, heading=heading)
    result = cli("solve job.toml --json").json
    fitting = result["fitting"]
    assert vector(result["corrections"]["p"]) == pytest.approx(needed, rel=1e-4)
    assert pieces(fitting) == pytest.approx([-3 * line], rel=1e-4)
    assert fitting["pieces"]["p"][0]["hole"] == 2
    assert vector(fitting["left_over"]["p"]) == pytest.approx(-8j * line, rel=1e-4)
    assert fitting["residual"]["A"] == pytest.approx(8 * abs(EFFECT), rel=1e-4)
    assert f"8.00 g at {270 + first_deg}° is left for the hub" in cli("solve job.toml").out


@pytest.mark.parametrize(
    ("keys", "option", "expected"),
    [
        ("holes = 2", "--fit add", -3),
        ("holes = 2", "--fit remove", 3),
        ("holes = 2", "--stock 1,2.9,5", -2.9),
        ("holes = 2\nradius_mm = 100", "--fit split --radius 50", -6),
        ("holes = 4\nblocked = [2, 4]", "", -3),
        ("holes = [0, 180.2]", "", polar(3, 180.2)),
    ],
)
def test_every_way_to_fit_keeps_to_the_line(cli, keys, option, expected):
    one_plane(keys, -3 - 8j)
    fitting = cli(f"solve job.toml --json {option}").json["fitting"]
    assert pieces(fitting) == pytest.approx([expected], rel=1e-4)


def test_another_plane_makes_up_for_what_the_line_cannot_reach(cli):
    influence, needed = np.array([[1, 0.5j], [0.4, 1]]), np.array([3 + 4j, -2j])
    write_job({"p": "holes = 2", "q": ""}, influence, needed, [{"p": [6]}, {"q": [6]}])
    columns = np.column_stack([influence[:, 0], influence[:, 1], 1j * influence[:, 1]])
    aim = influence @ needed
    best = np.linalg.lstsq(np.vstack([columns.real, columns.imag]), [*aim.real, *aim.imag])[0]
    fitting = cli("solve job.toml --json").json["fitting"]
    found = [*pieces(fitting), *pieces(fitting, "q")]
    assert found == pytest.approx([best[0], best[1] + 1j * best[2]], rel=1e-4)
    assert list(fitting["residual"].values()) == pytest.approx(abs(columns @ best - aim), rel=1e-4)
    assert vector(fitting["left_over"]["p"]) == pytest.approx(4j, rel=1e-4)


def test_span_and_chord_come_from_one_sensor(cli):
    planes = {"span": "holes = [0, 180]", "chord": 'holes = ["3:00", "9:00"]'}
    write_job(planes, [[EFFECT, 4 * EFFECT]], [17, -3j], [{"span": [10]}, {"chord": [2j]}])
    result = cli("solve job.toml --json").json
    assert list(map(vector, result["corrections"].values())) == pytest.approx([17, -3j], rel=1e-4)
    assert pieces(result["fitting"], "chord") == pytest.approx([-3j], rel=1e-4)
    assert not result["warnings"]
    assert not result["fitting"]["remarks"]


def test_without_phase_the_hub_weight_has_two_sides(cli):
    cli("new job.toml --planes p --sensors A --holes 0,180")
    cli("run job.toml --reading A=5")
    assert "g at 180°" in cli(f"run job.toml --reading A={abs(9 + 4j)} --weight p=6@0").out
    cli("run job.toml --reading A=5 --weight p=6@180")
    fitting = cli("solve job.toml --json").json["fitting"]
    assert pieces(fitting) == pytest.approx([-3], rel=1e-3)
    assert fitting["left_over"]["p"]["mass"] == pytest.approx(4, rel=1e-3)
    assert "at 90° or at 270°" in fitting["remarks"][0]


def test_a_hub_weight_that_stays_on_is_not_asked_for_again(cli):
    one_plane("holes = 2", -3 - 8j, [-2, -6j])
    fitting = fitting_of()
    assert [piece.weight.value for piece in fitting.pieces["p"]] == pytest.approx([-1], rel=1e-3)
    assert fitting.left_over["p"].weight.value == pytest.approx(-2j, rel=1e-3)
    assert abs(fitting.residual["A"].value) == pytest.approx(2 * abs(EFFECT), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "needed", "later", "ends"),
    [
        ("holes = 2", -3 - 8j, [], False),
        ("holes = 2", -3 - 8j, [[-3]], True),
        ("holes = 2", -6 - 4j, [[-4]], False),
        ("holes = 2", -8j, [], True),
        ("holes = 3\nmax_mass = 10", -10, [], False),
        ("holes = 3\nmax_mass = 10", -10, [[polar(5, 120), polar(5, 240)]], True),
        ("holes = 3\nmax_mass = 10", -10, [[polar(8, 120), polar(8, 240)]], False),
        ("max_mass = 3", -12, [[-3]], True),
        ("holes = 3", -10, [[-10]], False),
    ],
)
def test_a_line_or_a_limit_ends_the_job_when_it_leaves_nothing_to_gain(
    cli, keys, needed, later, ends
):
    one_plane(keys, needed, *later)
    assert ("Nothing more is to be gained" in cli("solve job.toml").out) == ends


def test_a_split_within_max_mass_is_the_best_one_and_not_a_scaled_one(cli):
    needed = polar(12, 150)
    one_plane("holes = 3\nmax_mass = 10", needed)
    shares = np.linspace(0, 10, 10_001)
    left = abs(shares * polar(1, 120) + (10 - shares) * polar(1, 240) - needed)
    fitting = cli("solve job.toml --json").json["fitting"]
    masses = [abs(piece) for piece in pieces(fitting)]
    assert masses == pytest.approx([shares[left.argmin()], 10 - shares[left.argmin()]], abs=0.011)
    assert fitting["residual"]["A"] == pytest.approx(left.min() * abs(EFFECT), rel=2e-3)
    assert fitting["held_back"] == ["p"]
    assert "may carry 10 g in all" in cli("solve job.toml").out


@pytest.mark.parametrize("option", ["--fit split", "--fit add", "--stock 1,3,4,7"])
@pytest.mark.parametrize("seed", range(6))
def test_the_masses_as_told_and_those_that_stay_on_keep_to_max_mass(cli, seed, option):
    rng = np.random.default_rng(seed)
    needed = polar(rng.uniform(9, 16), 360 * rng.random())
    checked = [[0.6 * needed]] if seed % 2 else []
    one_plane("holes = 5\nmax_mass = 10\nradius_mm = 100", needed, *checked)
    fitting = cli(f"solve job.toml --json {option}").json["fitting"]
    told = [float(mass) for mass in re.findall(r"([\d.]+) g", fitting["instructions"]["p"])]
    staying = [vector(change) for change in fitting["changes"] if change["action"] == "leave"]
    assert sum(told) + sum(map(abs, staying)) <= 10 + 1e-5
    left = abs(EFFECT * (sum(pieces(fitting)) + sum(staying) - needed))
    assert fitting["residual"]["A"] == pytest.approx(left, abs=1e-3)


@pytest.mark.parametrize(("radius_mm", "mass", "left"), [(50, 10, 10), (200, 7.5, 0)])
def test_max_mass_holds_at_the_radius_of_the_pieces(cli, radius_mm, mass, left):
    one_plane("max_mass = 10\nradius_mm = 100", -15)
    fitting = cli(f"solve job.toml --json --radius {radius_mm}").json["fitting"]
    assert pieces(fitting) == pytest.approx([-mass], rel=1e-4)
    assert fitting["residual"]["A"] == pytest.approx(left * abs(EFFECT), abs=1e-3)
    assert bool(fitting["held_back"]) == bool(left)


@pytest.mark.parametrize(("needed", "held_back"), [(-4.1, []), (-9, ["p"])])
def test_stock_is_said_to_be_held_back_only_where_that_matters(cli, needed, held_back):
    one_plane("holes = 2\nmax_mass = 5", needed)
    fitting = cli("solve job.toml --json --stock 4,5.9,10").json["fitting"]
    assert pieces(fitting) == pytest.approx([-4])
    assert fitting["held_back"] == held_back


def test_weights_that_use_up_the_limit_badly_come_off(cli):
    one_plane("max_mass = 10", -9, [polar(10, 155)])
    fitting = cli("solve job.toml --json").json["fitting"]
    assert [change["action"] for change in fitting["changes"]] == ["take-off", "fit"]
    assert pieces(fitting) == pytest.approx([-9], rel=1e-3)
    assert not fitting["held_back"]


def test_a_limit_on_residual_that_the_line_cannot_keep_is_said(cli):
    one_plane("holes = 2", -3 - 8j)
    assert "keep to the limit on residual" in cli("solve job.toml --max-residual 1").out


def test_the_uncertainty_is_that_of_the_mass_at_its_own_radius(cli):
    one_plane("radius_mm = 100", -9)
    usual, halfway = (
        cli(f"solve job.toml --json {option}").json["fitting"]["exact"]["p"]
        for option in ("", "--radius 50")
    )
    assert [halfway[key] / usual[key] for key in ("mass", "uncertainty")] == pytest.approx([2, 2])


def test_a_sound_trim_is_surer_than_its_own_size(cli):
    one_plane("", -9, [polar(9, 186)])
    exact = fitting_of("add").exact["p"]
    assert exact.uncertainty < 0.4 * abs(exact.value)
