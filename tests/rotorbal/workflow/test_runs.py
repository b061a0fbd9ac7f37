import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rotorbal
from tests.rotorbal.captures import polar, vector, write_capture

INFLUENCE = np.array([[polar(0.05, 20), polar(0.01, 200)], [polar(0.02, 300), polar(0.06, 80)]])
UNBALANCE = np.array([polar(3, 100), polar(2, 310)])
TRIALS = {"": [0, 0], "--weight left=2@0": [2, 0], "--weight right=2@90": [0, 2j]}


def capture(weights=(0, 0), sensors=slice(None), **signal):
    """Record over the same file each time, as people do."""
    return write_capture("now.wav", (INFLUENCE @ (UNBALANCE + weights))[sensors], **signal)


def corrections(cli, job="job.toml"):
    return [vector(w) for w in cli("solve", job, "--json").json["corrections"].values()]


@pytest.fixture
def job(cli):
    cli("new job.toml --planes left,right --sensors A,B")
    return Path("job.toml")


@pytest.fixture
def measured(cli, job):
    for options, weights in TRIALS.items():
        assert cli(f"run job.toml {capture(weights)} {options}").status == 0
    return job


def test_recordings_give_the_opposite_of_the_unbalance(cli, measured):
    assert corrections(cli) == pytest.approx(-UNBALANCE, rel=2e-3)
    result = cli("solve job.toml --json").json
    assert (result["vibration_unit"], result["warnings"]) == ("FS", [])
    assert "taken to repeat to 5 %" in cli("solve job.toml").out


def test_a_machines_repeatability_widens_the_uncertainty(measured):
    def share(percent):
        machine = {"repeatability_percent": percent, "placement_deg": 0, "placement_percent": 0}
        job = rotorbal.update_job(measured, {"machine": machine})
        return rotorbal.solve_job(job).corrections["left"].uncertainty / abs(UNBALANCE[0])

    assert share(0) < 0.002 < 0.02 < share(3) < 0.1
    assert share(15) == pytest.approx(3 * share(None), rel=0.01)


def test_measured_phase_is_stored_in_the_jobs_convention(cli):
    cli("new job.toml --planes left,right --sensors A,B --phase lead --angles with-rotation")
    for options, weights in TRIALS.items():
        cli(f"run job.toml {capture(np.conj(weights))} {options}")
    assert corrections(cli) == pytest.approx(-UNBALANCE.conj(), rel=2e-3)


def test_one_accelerometer_moved_between_two_places_does_the_job(cli, job):
    for options, weights in TRIALS.items():
        for index, sensor in enumerate("AB"):
            wav = capture(weights, slice(index, index + 1))
            assert cli(f"run job.toml {wav} {options} --sensors {sensor}").status == 0
    assert corrections(cli) == pytest.approx(-UNBALANCE, rel=2e-3)


def test_each_sensor_keeps_its_own_calibration_when_read_alone(cli, job):
    write_capture("now.wav", [0.1])
    cli("run job.toml now.wav --sensors A --scale '1 g' --scale '2 g'")
    write_capture("now.wav", [0.1], seed=1)
    result = cli("run job.toml now.wav --sensors B --json").json
    assert (vector(result["readings"]["B"]), result["warnings"]) == (pytest.approx(0.2, 1e-3), [])


def test_the_job_remembers_its_source_and_fits_the_simulated_rotor(cli, job):
    cli("run job.toml sim:fan")
    cli("run job.toml --weight left=6@0")
    cli("run job.toml --weight right=6@0")
    left, right = cli("solve job.toml --json").json["corrections"].values()
    cli(f"run job.toml --weight left={left['mass']}@{left['angle_deg']}")
    check = cli(f"run job.toml --keep --weight right={right['mass']}@{right['angle_deg']} --json")
    assert max(read["amplitude"] for read in check.json["readings"].values()) < 0.05 * 11.4


@pytest.mark.parametrize("command", ["simulate fan x.wav", "record sim:fan x.wav"])
def test_a_simulated_capture_is_never_reported_as_a_real_machine(cli, job, command):
    assert cli(command).status == cli("run job.toml x.wav").status == 0
    assert "no real machine" in rotorbal.report_html(rotorbal.load_job(job))


def test_half_a_check_does_not_finish_the_job(cli, measured):
    options = "--weight left=3@280 --weight right=2@130 --sensors A --json"
    assert cli(f"run job.toml {capture(-UNBALANCE, slice(1))} {options}").json["next"] == "check"
    assert cli("solve job.toml").out.startswith("The check has not read B yet")


def test_a_job_keeps_to_the_edge_of_its_first_capture(cli, job):
    cli(f"run job.toml {capture(invert_tacho=True)}")
    assert rotorbal.load_job(job).setup.tacho_edge == "falling"
    assert "--tacho-edge falling" in cli("run job.toml now.wav --tacho-edge rising").refusal


def test_a_changed_calibration_is_pointed_out_in_the_answer_too(cli, job):
    for scale, (options, weights) in zip([1, 1, 1.2], TRIALS.items(), strict=True):
        cli(f"run job.toml {capture(weights)} {options} --scale '{scale} g'")
    (warning,) = cli("solve job.toml --json").json["warnings"]
    assert (warning["code"], warning["message"][:6]) == ("calibration-changed", "Run 3:")


def test_several_marks_give_a_run_no_phase(cli, job):
    result = cli(f"run job.toml {capture()} --marks 2 --json").json
    assert result["readings"]["A"]["phase_deg"] is None


def test_a_balanced_check_run_is_no_weak_signal(cli, measured):
    options = "--weight left=3@280 --weight right=2@130 --json"
    result = cli(f"run job.toml {capture(-UNBALANCE)} {options}").json
    assert (result["warnings"], result["next"]) == ([], "done")
    assert cli("runs job.toml --remeasure all --json").json["runs"][3]["warnings"] == []


def test_a_recording_in_the_place_of_the_job_is_refused(cli, job):
    assert "arguments' order" in cli(f"run {capture()} job.toml").refusal


@pytest.mark.parametrize("noise", [0, 2e-5])
def test_unplugged_sensors_do_not_pass_for_a_balanced_rotor(cli, measured, noise):
    machine = {"rotor_mass_kg": 10, "grade": 6.3}
    radii = {name: {"radius_mm": 100} for name in ("left", "right")}
    rotorbal.update_job(measured, {"machine": machine, "plane": radii})
    options = "--weight left=3@280 --weight right=2@130 --channels 1,2"
    assert cli(f"run job.toml {capture(-UNBALANCE, noise=noise)} {options}").status == 0
    result = cli("solve job.toml --json").json
    assert any("cable and power" in warning["message"] for warning in result["warnings"])
    assert not result["tolerance"]["certain"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.wav", "missing.wav"),
        ("junk.wav", "junk.wav"),
        ("noise.wav", "tacho"),
        ("now.wav --weight middle=1@0", 'no plane "middle"'),
        ("now.wav --weight left", "NAME=VALUE"),
        ("now.wav --sensors C", 'no sensor "C"'),
        ("now.wav --sensors A", "--channels"),
        ("now.wav --scale '5 g'", "the job is in FS"),
        ("now.wav --detector rms", "--detector peak"),
        ("--reading A=nan@0", "not a number"),
        ("", "remembers no source"),
    ],
)
def test_a_refused_run_leaves_the_job_as_it_was(cli, job, arguments, cause):
    cli(f"run job.toml {capture()}")
    Path("junk.wav").write_bytes(b"RIFF\x00\x01\x02" * 20)
    soundfile.write("noise.wav", np.random.default_rng(0).normal(0, 0.1, (9000, 3)), 4000)
    before = job.read_bytes(), sorted(Path().rglob("*"))
    assert cause in cli(f"run job.toml {arguments}").refusal
    assert (job.read_bytes(), sorted(Path().rglob("*"))) == before


def test_a_run_set_aside_is_kept_but_not_used(cli, measured):
    cli("run job.toml --reading A=9@0 --reading B=9@0 --weight left=1@0")
    assert "set aside" in cli("runs job.toml --set-aside 4").out
    assert corrections(cli) == pytest.approx(-UNBALANCE, rel=2e-3)
    runs = cli("runs job.toml --restore 4 --json").json["runs"]
    assert (vector(runs[3]["readings"]["A"]), runs[3]["set_aside"]) == (9, False)


def test_a_mistyped_weight_can_be_corrected(cli, measured):
    cli("runs job.toml --correct 2 --weight left=4@0")
    assert corrections(cli) == pytest.approx(-UNBALANCE * [2, 1], rel=2e-3)


def test_a_moved_job_is_measured_again_with_a_calibration(cli, measured):
    Path("elsewhere").mkdir()
    for name in ("job.toml", "job-captures"):
        shutil.move(name, "elsewhere")
    again = "runs elsewhere/job.toml --scale '10 g' --unit m/s2 --json --remeasure"
    assert "the job is in FS" in cli(again.replace("--unit m/s2", ""), "2").refusal
    assert "the job is in FS" in cli(again, "2").refusal
    runs = cli(again, "all").json["runs"]
    expected = 98.0665 * (INFLUENCE @ UNBALANCE)[0]
    assert vector(runs[0]["readings"]["A"]) == pytest.approx(expected, rel=1e-3)
    assert corrections(cli, "elsewhere/job.toml") == pytest.approx(-UNBALANCE, rel=2e-3)
    new = cli(f"run elsewhere/job.toml {capture(seed=1)} --json").json
    assert (vector(new["readings"]["A"]), new["warnings"]) == (pytest.approx(expected, 1e-3), [])


def test_a_real_two_plane_job_gives_the_reference_correction(cli, job, shared):
    options = "--tacho trigger --channels accel1_g,accel2_g --rate 1555"
    weights = ["", "--weight left=1@0", "--weight right=1@0"]
    for name, weight in zip(["as-found", "trial-plane-1", "trial-plane-2"], weights, strict=True):
        path = shared / f"recordings/two-plane-job/{name}.csv"
        assert cli(f"run job.toml {weight} {options}", path).status == 0
    assert corrections(cli) == pytest.approx([polar(0.471, 92), polar(0.514, 64)], rel=0.08)


def test_a_list_follows_the_runs_own_sensors_if_given_and_the_jobs_if_remembered(cli, job):
    write_capture("now.wav", [0.1, 0.2])
    cli("run job.toml now.wav --channels 1,2")

    def read_by_a(options):
        return cli(f"run job.toml now.wav --sensors B,A {options} --json").json["readings"]["A"]

    assert vector(read_by_a("")) == pytest.approx(0.1, rel=1e-2)
    assert vector(read_by_a("--channels 1,2")) == pytest.approx(0.2, rel=1e-2)


def test_what_only_one_run_is_read_again_with_is_not_remembered(cli, measured):
    cli("runs job.toml --remeasure 2 --tacho-level 0.3")
    assert rotorbal.load_job(measured).setup.tacho_level is None
    cli("runs job.toml --remeasure all --tacho-level 0.3")
    assert rotorbal.load_job(measured).setup.tacho_level == 0.3
