"""Each run against the job's first. Every job here needs 10 g at 240°, and 1 g adds 0.02@10."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rotorbal
from rotorbal.job.background import likeliest_cause
from rotorbal.job.model import Run
from rotorbal.job.signature import Background, Signature
from tests.rotorbal.captures import polar, vector

RATE_HZ, NEEDED, PER_GRAM = 8000, polar(10, 240), polar(0.02, 10)
HARMONICS = {2: polar(0.03, 35), 3: polar(0.015, 200)}


def sensor(turns, first, *, harmonics=HARMONICS, noise=0.01, seed=0):
    waves = (
        np.real(np.conj(z) * np.exp(2j * np.pi * n * turns))
        for n, z in {1: first, **harmonics}.items()
    )
    return sum(waves) + np.random.default_rng(seed).normal(0, noise, len(turns))


def tacho(turns, *, at_deg=0, width_deg=36):
    part = (360 * turns - at_deg + 180) % 360 - 180
    return 0.6 * np.clip(0.5 + np.minimum(part, width_deg - part) / 3, 0, 1)


def shaft(rpm=1473, seconds=3):
    return 0.3 + np.arange(seconds * RATE_HZ) / RATE_HZ * rpm / 60


def record(grams=0, *, rpm=1473, gain=1, level=None, sign=1, swap=False, tape=None, **signal):
    turns = shaft(rpm)
    vibration = sensor(turns, PER_GRAM * (grams - NEEDED), seed=round(abs(grams)), **signal)
    vibration *= level / vibration.std() if level else gain
    columns = [np.clip(vibration, -1, 1), sign * tacho(turns, **(tape or {}))]
    soundfile.write("now.wav", np.column_stack(columns[:: -1 if swap else 1]), RATE_HZ, "PCM_16")
    return "now.wav"


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


@pytest.fixture
def run(cli):
    cli("new job.toml --planes disc --sensors A")

    def make(grams=0, options="", **recording):
        weight = f"--weight disc={abs(grams)}@{np.angle(grams, deg=True)}" * bool(grams)
        return cli(f"run job.toml {record(grams, **recording)} {weight} {options} --json").json

    return make


def assert_right(cli, warned=()):
    result = cli("solve job.toml --json").json
    assert vector(result["corrections"]["disc"]) == pytest.approx(NEEDED, rel=0.02)
    assert codes(result) == list(warned)


def test_a_sound_job_is_quiet_from_first_to_last(cli, run):
    assert codes(run()) == codes(run(6)) == []
    assert_right(cli)
    check = run(polar(9.9, 240))
    assert (codes(check), check["next"]) == ([], "done")


@pytest.mark.parametrize("first", [1, -1])
def test_an_inverted_tacho_is_named_and_read_right(cli, run, first):
    run(sign=first)
    assert codes(run(6, sign=-first)) == ["tacho-inverted"]
    assert_right(cli, ["tacho-inverted"])
    cli("runs job.toml --remeasure all")
    assert_right(cli, ["tacho-inverted"])
    assert run(NEEDED, sign=first)["next"] == "done"


CHANGES = {
    "half the gain": ({"gain": 0.5}, "gain-changed"),
    "a fifth more gain": ({"gain": 1.2}, "gain-changed"),
    "shorter tape": ({"tape": {"at_deg": 20, "width_deg": 25}}, "mark-changed"),
    "like tape elsewhere": ({"tape": {"at_deg": -30}}, "mark-changed"),
    "swapped plugs": ({"swap": True}, "channels-swapped"),
    "another speed": ({"rpm": 1540}, "speed-mismatch"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_named_at_once_and_either_cure_leads_to_the_right_answer(cli, run, name):
    changed, code = CHANGES[name]
    run()
    assert codes(run(6, **changed)) == [code]
    assert cli("solve job.toml").out.startswith("Read the warnings before you go on")
    shutil.copyfile("job.toml", "kept.toml")

    cli("runs job.toml --set-aside 2")
    run(6)
    assert_right(cli)

    shutil.copyfile("kept.toml", "job.toml")
    cli("runs job.toml --set-aside 1")
    run(**changed)
    assert_right(cli)


def test_a_changed_gain_shows_in_the_noise_alone(run):
    run(harmonics={})
    assert codes(run(6, harmonics={}, gain=0.6)) == ["gain-changed"]


@pytest.mark.parametrize("noise", [0.004, 0.025])
def test_more_or_less_noise_beside_the_same_harmonics_is_no_gain(run, noise):
    run()
    assert codes(run(6, noise=noise)) == []


def test_harmonics_that_follow_the_unbalance_are_neither_a_gain_nor_a_moved_mark(run):
    def made_by(grams):
        first = PER_GRAM * (grams - NEEDED)
        return {2: first**2, 3: 3 * first**3}

    run(harmonics=made_by(0))
    turning = NEEDED * (1 - polar(1, 40))  # it leaves the amplitude as it was
    for grams in (turning, 6, 0.3 * NEEDED):
        assert codes(run(grams, harmonics=made_by(grams))) == []


def test_an_input_that_holds_its_level_is_named(run):
    run(level=0.2)
    assert codes(run(6, level=0.2)) == ["automatic-gain"]


def test_a_gain_that_the_calibration_makes_up_for_is_no_change_of_gain(run):
    run(options="--scale '10 g'")
    assert codes(run(6, "--scale '20 g'", gain=0.5)) == ["calibration-changed"]


def test_following_the_clipping_message_cannot_spoil_a_job(cli, run):
    run(gain=4)
    (clipping,) = run(6, gain=4)["warnings"]
    assert (clipping["code"], "repeat the earlier runs" in clipping["message"]) == (
        "clipping",
        True,
    )
    cli("runs job.toml --set-aside 2")
    assert codes(run(6, gain=2)) == ["gain-changed"]
    cli("runs job.toml --set-aside 1")
    run(gain=2)
    assert_right(cli)


@pytest.mark.parametrize(("order", "expected"), [((0, 1), []), ((1, 0), ["channels-swapped"])])
def test_two_sensors_that_change_plugs_are_named(cli, order, expected):
    def write(order, seed):
        turns = shaft()
        both = [
            sensor(turns, polar(0.2, 70 + 40 * seed), seed=seed),
            sensor(turns, polar(0.1, 10), harmonics={2: polar(0.02, 170)}, seed=seed + 5),
        ]
        soundfile.write(
            "now.wav", np.column_stack([*(both[k] for k in order), tacho(turns)]), RATE_HZ
        )

    cli("new job.toml --planes a,b --sensors A,B")
    write((0, 1), 0)
    cli("run job.toml now.wav")
    write(order, 1)
    assert codes(cli("run job.toml now.wav --weight a=5@0 --json").json) == expected


def test_a_device_that_was_opened_in_another_way_is_named(cli):
    cli("new job.toml --planes left,right --sensors A,B")
    cli("run job.toml sim:fan --seconds 2 --rate 8000")
    assert codes(cli("run job.toml --seconds 2 --weight left=6@0 --json").json) == []
    result = cli("run job.toml --seconds 2 --weight right=6@0 --rate 12000 --json").json
    assert codes(result) == ["input-changed"]


def test_a_typed_speed_is_compared_at_once_and_only_once_in_the_answer(cli):
    cli("new job.toml --planes disc --sensors A")
    cli("run job.toml --reading A=4@45 --rpm 1500")
    typed = cli("run job.toml --reading A=8@145 --weight disc=4@20 --rpm 1550 --json").json
    assert codes(typed) == codes(cli("solve job.toml --json").json) == ["speed-mismatch"]
    assert "speed-mismatch" not in Path("job.toml").read_text("utf-8")


def test_a_job_of_the_first_release_gains_its_signatures_when_measured_again(cli):
    shutil.copytree(Path(__file__).parents[1] / "format-1", ".", dirs_exist_ok=True)
    job = rotorbal.remeasure("job.toml", [1, 2])
    widths = [run.signature.mark.width_deg for run in job.active_runs]
    assert widths == pytest.approx([54, 54], abs=2)
    assert [run.warnings for run in job.runs] == [(), (), ()]


REAL_JOBS = {
    "two-plane-job": (
        "as-found.csv trial-plane-1.csv trial-plane-2.csv check.csv",
        ["", "a=1@0", "b=1@0", "a=0.455@82 --weight b=0.47@54"],
        "--tacho trigger --channels accel1_g,accel2_g --rate 1555",
    ),
    "flexible-rotor": ("as-found.wav trial.wav", ["", "a=1@0"], ""),
}


@pytest.mark.parametrize("name", REAL_JOBS)
def test_the_runs_of_real_jobs_are_found_alike(cli, shared, name):
    files, weights, options = REAL_JOBS[name]
    cli("new job.toml --planes a,b --sensors A,B")
    for file, weight in zip(files.split(), weights, strict=True):
        path = shared / "recordings" / name / file
        alone = codes(cli(f"measure {options} --json", path).json)
        found = cli(f"run job.toml {options} {weight and '--weight ' + weight} --json", path).json
        assert set(codes(found)) <= set(alone)


def test_the_mark_is_kept_in_four_digits_that_read_back(run):
    run()
    (first,) = rotorbal.load_job("job.toml").runs
    assert first.signature.mark.width_deg == pytest.approx(36, abs=0.5)
    assert first.signature.sensors["A"].harmonics[2] == pytest.approx(HARMONICS[2], abs=5e-4)
    density = 0.01 / math.sqrt(RATE_HZ / 2)
    assert first.signature.sensors["A"].noise_floor == pytest.approx(density, rel=0.1)


def test_the_jobs_speed_is_held_against_the_tacho(cli, run):
    rotorbal.update_job("job.toml", {"machine": {"service_rpm": 740}})
    (warning,) = run()["warnings"]
    assert "use --marks 2" in warning["message"]
    trial = cli("run job.toml now.wav --weight disc=1@0 --json").json
    assert (trial["next"], "use --marks 2" in trial["message"]) == ("stuck", True)
    assert "4 g" not in cli("solve job.toml").refusal


def test_balancing_below_the_service_speed_is_told_once_and_can_be_finished(cli, run):
    rotorbal.update_job("job.toml", {"machine": {"service_rpm": 2200}})
    assert (codes(run()), codes(run(6))) == (["unexpected-speed"], [])
    assert run(NEEDED)["next"] == "done"


def test_without_a_tacho_a_check_lost_in_noise_finishes_the_job_with_a_bound(cli, run):
    def amplitude_run(grams):
        return run(grams, "--tacho none --channels 1", harmonics={}, noise=0.05)

    for grams in (0, *(polar(6, angle_deg) for angle_deg in (0, 120, 240))):
        assert codes(amplitude_run(grams)) == []
    check = amplitude_run(NEEDED + 0.02)
    assert (codes(check), check["next"], "at most" in check["message"]) == ([], "done", True)
    assert 0.9 < cli("solve job.toml --json").json["reduction"] < 1 - 0.02 / 10


def test_without_a_tacho_a_check_at_another_speed_does_not_pass_for_a_balanced_rotor(cli, run):
    options = "--tacho none --channels 1"
    for grams in (0, *(polar(6, angle_deg) for angle_deg in (0, 120, 240))):
        run(grams, options, harmonics={}, noise=0.05)
    weights = "--weight disc=10@240 --json"
    unbalanced = record(0, rpm=1000, harmonics={}, noise=0.05)
    outcome = cli(f"run job.toml {unbalanced} {weights}")
    assert outcome.status == 1 or outcome.json["next"] != "done"


def test_without_a_tacho_a_stopped_machine_does_not_pass_for_a_balanced_one(cli, run):
    options = "--tacho none --channels 1"
    for grams in (0, *(polar(6, angle_deg) for angle_deg in (0, 120, 240))):
        run(grams, options, harmonics={}, noise=0.05)
    assert run(NEEDED, options, harmonics={}, noise=0.015)["next"] == "stuck"


def test_harmonics_that_scatter_from_start_to_start_raise_no_alarm():
    random = np.random.default_rng(11)

    def start(harmonics, scatter):
        noisy = {
            n: z * (1 + scatter * (random.normal(size=2) @ [1, 1j])) for n, z in harmonics.items()
        }
        floor = 1e-4 * 10 ** (random.normal(0, 0.6) / 20)
        background = Background(random.uniform(0.1, 0.2), floor, noisy)
        signature = Signature(rate_hz=8000, inputs=2, sensors={"A": background})
        return Run(number=1, readings={"A": 0.1j}, uncertainty={"A": 5e-4}, signature=signature)

    alarms = 0
    for _ in range(300):
        harmonics = {
            n: polar(random.uniform(0.001, 0.03), random.uniform(0, 360)) for n in (2, 3, 4)
        }
        scatter = random.uniform(0.02, 0.3)
        alarms += bool(likeliest_cause(start(harmonics, scatter), start(harmonics, scatter), ["A"]))
    assert alarms <= 3


def test_a_trial_that_acts_at_twice_the_pulse_rate_shows_a_spark_lead(cli):
    cli("new job.toml --planes disc --sensors A")
    for grams, options in ((0, ""), (6, "--weight disc=6@0")):
        turns = shaft(2400)
        vibration = sensor(turns, PER_GRAM * (grams - NEEDED), harmonics={0.5: 0.06, 1.5: 0.03})
        soundfile.write("now.wav", np.column_stack([vibration, tacho(turns / 2)]), RATE_HZ)
        result = cli(f"run job.toml now.wav {options} --json").json
    assert ("pulses-per-turn" in codes(result), "--marks 0.5" in result["message"]) == (True, True)
    assert cli("runs job.toml --remeasure all --marks 0.5").status == 0
    assert_right(cli)


def test_an_upper_bound_has_no_speed_to_differ_from_the_other_runs(cli, run):
    options = "--tacho none --channels 1 --rpm 1520"
    for grams in (0, *(polar(6, angle_deg) for angle_deg in (0, 120, 240))):
        run(grams, options, harmonics={}, noise=0.05)
    check = run(NEEDED, options, harmonics={}, noise=0.05)
    assert (check["rpm"], codes(check), check["next"]) == (None, [], "done")
