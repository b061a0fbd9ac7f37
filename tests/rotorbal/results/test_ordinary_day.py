"""Misplaced weights, unequal speeds and overall levels, as typed and as recorded."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rotorbal
from rotorbal.job.document import Document
from rotorbal.job.store import edit_job
from tests.rotorbal.captures import RATE_HZ, polar, samples_at, vector

TRUTH = polar(10, 240)


def typed(cli, *runs, head=""):
    """Each run is (rpm, weight, reading), and good to 0.02 if it has a phase."""
    lines = ['format = 1\nplanes = ["L"]\nsensors = ["A"]\nvibration_unit = "m/s2"', head]
    for rpm, weight, reading in runs:
        lines += ["[[run]]", f"rpm = {rpm}", f'readings = {{ A = "{reading}" }}']
        lines += [f'weights = {{ L = "{weight}" }}'] * bool(weight)
        lines += ["uncertainty = { A = 0.02 }"] * ("@" in reading)
    Path("job.toml").write_text("\n".join(lines), encoding="utf-8")
    return cli("solve job.toml --json").json


def holds(weight, truth=TRUTH):
    return abs(vector(weight) - truth) <= weight["uncertainty"]


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def test_the_circle_holds_a_trial_four_degrees_off_unless_it_is_said_to_be_exact(cli):
    runs = (1480, "", "8@130"), (1480, "10@180", "7.588@193.1")
    assert holds(typed(cli, *runs)["corrections"]["L"])
    exact = typed(cli, *runs, head="[machine]\nplacement_deg = 0.5\nplacement_percent = 0.5")
    assert not holds(exact["corrections"]["L"])
    assert "placed to 0.5° and weighed to 0.5 %" in exact["caveat"]


def test_typed_runs_at_two_speeds_keep_their_answer_in_a_circle_that_holds_the_truth(cli):
    result = typed(cli, (1495, "", "8.362@242.2"), (1460, "4@0", "9.415@226"))
    before, after = polar(8.362, 242.2), polar(9.415, 226)
    assert vector(result["corrections"]["L"]) == pytest.approx(-4 * before / (after - before))
    assert holds(result["corrections"]["L"])
    assert "not corrected" in result["caveat"]
    assert "cannot show a resonance" in result["warnings"][0]["message"]


def test_a_sound_trim_is_known_better_than_its_own_size(cli):
    on, per_gram = TRUTH * polar(1.02, 4), polar(0.8, 70)
    runs = [("", 0), ("8@0", 8), ("10@240", on)]
    readings = [(w - TRUTH) * per_gram for _, w in runs]
    texts = [f"{abs(z):.4f}@{np.angle(z, deg=True):.2f}" for z in readings]
    result = typed(cli, *((1480, w, text) for (w, _), text in zip(runs, texts, strict=True)))
    trim = result["add_now"]["L"]
    assert holds(trim, TRUTH - on)
    assert trim["uncertainty"] < trim["mass"] / 5
    assert holds(result["corrections"]["L"])


def test_levels_from_a_pen_are_solved_with_their_background(cli):
    weights = ["", "12@0", "12@90", "12@180", "12@270"]
    runs = [
        (1480, w, level)
        for w, level in zip(weights, [".92", ".65", ".96", "1.41", "1.22"], strict=True)
    ]
    for head, warned in ('amplitudes = "overall"', []), ("", ["overall-level"]):
        result = typed(cli, *runs, head=head)
        assert vector(result["corrections"]["L"]) == pytest.approx(polar(14, 20), rel=0.02)
        assert result["background"]["A"] == pytest.approx(0.6, rel=0.02)
        assert codes(result) == warned
    assert typed(cli, *runs, head='amplitudes = "1x"')["background"] == {}


@pytest.fixture
def recorded(cli, request):
    """A job beside a resonance, whose trial ran 4 % faster. Each speed wanders by 0.3 % RMS."""
    cli(f"new job.toml --planes L --sensors A {getattr(request, 'param', '')}")
    time_s = np.arange(8 * RATE_HZ) / RATE_HZ
    for rpm, weight in (1440, 0), (1500, 6):
        speed = rpm * (1 + 0.0042 * np.sin(2 * time_s + rpm))
        r = speed / 1620
        response = 1e-3 * r**4 / (1 - r**2 - 0.1j * r) * (weight - TRUTH)
        turns = np.cumsum(speed) / 60 / RATE_HZ
        samples = samples_at(turns, [0], noise=0.002)
        samples[:, 0] += (response * np.exp(-2j * np.pi * turns)).real
        soundfile.write("run.wav", samples, RATE_HZ)
        made = cli("run job.toml run.wav" + f" --weight L={weight}@0" * bool(weight))
        assert "speed-mismatch" not in made.out
    return Path("job.toml")


@pytest.mark.parametrize("recorded", ["", "--phase lead"], indirect=True)
def test_recorded_runs_are_brought_to_one_speed_and_their_resonance_is_named(cli, recorded):
    result = cli("solve job.toml --json").json
    assert vector(result["corrections"]["L"]) == pytest.approx(TRUTH, rel=0.02)
    assert result["rpm"] == pytest.approx(1470, abs=2)
    assert "corrected to 14" in result["caveat"]
    assert codes(result) == ["near-resonance"]
    assert rotorbal.solve_job(recorded).solution.resonance_rpm == pytest.approx(1620, rel=0.03)
    assert cli("new again.toml --from job.toml").status == 0
    assert rotorbal.load_job("again.toml").influence_rpm["A"] == pytest.approx(1470, abs=2)


def test_runs_stored_without_slopes_gain_them_when_measured_again(cli, recorded):
    def forget(job, document: Document):
        for run in job.runs:
            document.update_run(run, replace(run, slopes={}))

    edit_job(recorded, forget)
    before = cli("solve job.toml --json").json
    assert codes(before) == ["speed-mismatch"]
    assert vector(before["corrections"]["L"]) != pytest.approx(TRUTH, rel=0.1)
    cli("runs job.toml --remeasure all")
    after = cli("solve job.toml --json").json
    assert vector(after["corrections"]["L"]) == pytest.approx(TRUTH, rel=0.02)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('slope = { A = "1@0" }', "slope_uncertainty: A has none"),
        ("sweep = { direction = 'down', rpm = [9, 8], readings = {}, uncertainty = {} }", "rise"),
        (
            "sweep = { direction = 'up', rpm = [8, 9], readings.A = ['1@0'], uncertainty = {} }",
            "1 values for 2 speeds",
        ),
    ],
)
def test_a_spoilt_slope_or_sweep_is_refused_with_its_place(cli, entry, cause):
    text = f'format = 1\nplanes = ["L"]\nsensors = ["A"]\n[[run]]\nreadings.A = "1@0"\n{entry}'
    Path("job.toml").write_text(text, encoding="utf-8")
    refusal = cli("solve job.toml").refusal
    assert "run 1" in refusal
    assert cause in refusal
