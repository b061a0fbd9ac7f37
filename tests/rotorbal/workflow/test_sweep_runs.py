"""Runs from coast-downs and run-ups: recorded, live and simulated."""

import re
from itertools import groupby

import numpy as np
import pytest
import soundfile

import dsp
import rotorbal
from rotorbal import RotorbalError, Setup
from rotorbal.results.resonance import resonance_notices
from rotorbal.workflow.live_source import measure_coast_down
from sims import preset
from tests.rotorbal.captures import RATE_HZ, Playing, polar, samples_at

SWEEP = Setup(sweep=True)
CRITICAL_RPM = 900


def truth(rpm):
    """The acceleration of one oscillator under unbalance, as amplitude·exp(i·lag)."""
    ratio = np.asarray(rpm) / CRITICAL_RPM
    return polar(0.03, 70) * ratio**4 / (1 - ratio**2 - 0.12j * ratio)


def signal(rpm, *, noise=1e-3, gain=1.0):
    turns = 0.3 + np.cumsum(rpm) / 60 / RATE_HZ
    samples = samples_at(turns, [0], noise=noise)
    samples[:, 0] += gain * (truth(rpm) * np.exp(-2j * np.pi * turns)).real
    return np.clip(samples, -1, 1)


def course(*corners):
    """Return the speed at each sample, in straight lines through (seconds, rpm)."""
    times_s, speeds = zip(*corners, strict=True)
    return np.interp(np.arange(times_s[-1] * RATE_HZ) / RATE_HZ, times_s, speeds)


COAST_DOWN = course((0, 1500), (2, 1500), (17, 525))
RUN_UP = course((0, 0), (1, 0), (4, 500), (19, 1500), (20, 1500))
BY_HAND = course((0, 0), (1, 620), (9, 300), (10, 560), (18, 270), (19, 600), (27, 290))
IN_STEPS = course((0, 1500), (4, 1500), (8, 1100), (12, 1100), (20, 580))


def recording(path, rpm, **how):
    soundfile.write(path, signal(rpm, **how), RATE_HZ, subtype="PCM_24")
    return path


def codes(run):
    return [warning.code for warning in run.warnings]


def assert_follows_the_rotor(sweep):
    assert sweep.readings["A"] == pytest.approx(truth(sweep.rpm), rel=0.03, abs=3e-4)


@pytest.fixture
def path(tmp_path):
    details = {"machine": {"service_rpm": 2950}}
    rotorbal.new_job(tmp_path / "job.toml", ["disc"], ["A"], details=details)
    return tmp_path / "job.toml"


@pytest.mark.parametrize(
    ("rpm", "direction", "span"),
    [
        (COAST_DOWN, "down", (560, 1440)),
        (RUN_UP, "up", (560, 1440)),
        (BY_HAND, "down", (310, 560)),
        (IN_STEPS, "down", (640, 1440)),
    ],
    ids=["coast-down", "run-up", "spun three times", "in steps"],
)
def test_a_clean_sweep_is_kept_against_speed_without_a_warning(path, rpm, direction, span):
    (run,) = rotorbal.measure_run(path, recording(path.with_name("a.wav"), rpm), SWEEP).runs
    assert (codes(run), run.sweep.direction) == ([], direction)
    assert run.sweep.rpm[0] < span[0] < span[1] < run.sweep.rpm[-1]
    assert_follows_the_rotor(run.sweep)


def test_the_sweep_has_the_unit_and_detector_of_the_reading(tmp_path):
    setup = Setup(sweep=True, scale="10 m/s2", unit="mm/s", detector="rms", rpm_hint=5000)
    result = rotorbal.measure(recording(tmp_path / "a.wav", COAST_DOWN), setup)
    first = result.sweep.points[1].channels[0]
    mm_s = 1000 * 10 * abs(truth(1500)) / (2 * np.pi * 25) / np.sqrt(2)
    assert (first.unit, first.detector, result.warnings) == ("mm/s", "rms", ())
    assert first.amplitude == pytest.approx(mm_s, 0.01)


@pytest.mark.parametrize(("how", "code"), [({"gain": 6}, "clipping"), ({"gain": 0}, "weak-signal")])
def test_a_sweep_keeps_the_warnings_about_its_signal(path, how, code):
    job = rotorbal.measure_run(path, recording(path.with_name("a.wav"), COAST_DOWN, **how), SWEEP)
    assert codes(job.runs[0]) == [code]


def test_two_pulses_a_turn_are_named_as_a_cause_of_a_lost_signal(path):
    samples = signal(COAST_DOWN)
    samples[:, 1] = signal(2 * COAST_DOWN)[:, 1]
    soundfile.write(path.with_name("a.wav"), samples, RATE_HZ)
    (warning,) = rotorbal.measure_run(path, path.with_name("a.wav"), SWEEP).runs[0].warnings
    assert (warning.code, "several marks a turn" in warning.message) == ("weak-signal", True)


def test_a_speed_that_did_not_sweep_is_stored_as_steady(path):
    steady = recording(path.with_name("a.wav"), course((0, 1500), (3, 1500)))
    (run,) = rotorbal.measure_run(path, steady, SWEEP).runs
    assert (codes(run), run.sweep) == (["no-sweep"], None)
    assert run.readings["A"] == pytest.approx(truth(1500), 0.01)


def test_a_sweep_is_refused_without_a_tacho_or_at_one_speed(path):
    with pytest.raises(RotorbalError, match=r"needs a tacho.*--no-sweep"):
        rotorbal.measure_run(path, "sim:propeller", Setup(sweep=True, tacho="none"))
    with pytest.raises(RotorbalError, match="--sweep keeps every speed, and --at-rpm"):
        rotorbal.measure_run(path, "sim:propeller", Setup(sweep=True, at_rpm=900))


def test_the_job_remembers_the_setting_until_it_is_turned_off(cli):
    recording("a.wav", COAST_DOWN)
    cli("new job.toml --planes disc --sensors A")
    for options in ("--sweep", "", "--no-sweep", "", "--sweep", "--at-rpm 1500", ""):
        assert cli(f"run job.toml a.wav {options}").status == 0
    swept = [bool(run.sweep) for run in rotorbal.load_job("job.toml").runs]
    assert swept == [True, True, False, False, True, False, False]


def test_a_plain_run_of_a_coast_down_points_to_a_sweep_which_its_capture_then_gives(cli):
    recording("a.wav", COAST_DOWN)
    cli("new job.toml --planes disc --sensors A --rpm 1500")
    (warning,) = cli("run job.toml a.wav --json").json["warnings"]
    assert (warning["code"], "--sweep" in warning["message"]) == ("unsteady", True)
    for options in ("--sweep", "--tacho-level 0.4"):
        cli(f"runs job.toml --remeasure all {options}")
        job = rotorbal.load_job("job.toml")
        assert (job.setup.sweep, codes(job.runs[0])) == (True, [])
        assert_follows_the_rotor(job.runs[0].sweep)
    cli("runs job.toml --remeasure all --no-sweep")
    job = rotorbal.load_job("job.toml")
    assert (job.setup.sweep, job.runs[0].sweep) == (None, None)


def test_a_practice_rotor_coasts_down_from_its_running_speed(path):
    rotor = preset("grinding-wheel")
    (run,) = rotorbal.measure_run(path, "sim:grinding-wheel", SWEEP).runs
    rpm = np.array(run.sweep.rpm)
    exact = rotor.readings(rpm, rotor.starting_load()[:, None])[:, 0, 0]
    assert (rpm[0], rpm[-1]) == pytest.approx((0.25 * rotor.rpm, rotor.rpm), 0.08)
    settled = rpm > 1.25 * max(rotor.critical_rpm)  # further down it lags and rings
    assert settled.sum() > 5
    assert np.array(run.sweep.readings["A"])[settled] == pytest.approx(exact[settled], 0.03)


def test_a_kept_coast_down_that_begins_on_a_resonance_advises_a_steady_job(path):
    rotorbal.add_run(path, {"A": "5@30"}, rpm=860)
    flank = recording(path.with_name("a.wav"), course((0, 860), (2, 860), (17, 300)))
    quiet = {"on_status": print, "on_progress": lambda _: None, "stop": lambda: False}
    measure_coast_down(path, rotorbal.load_job(path), str(flank), Setup(scale="1 g"), **quiet)
    (notice,) = resonance_notices(rotorbal.load_job(path))
    _, critical, better = map(int, re.findall(r"(\d+) rpm", notice.message))
    assert critical == pytest.approx(CRITICAL_RPM, 0.02)
    assert 400 < better < 0.8 * CRITICAL_RPM


def test_real_recordings_are_read_without_a_warning(shared, tmp_path):
    rotorbal.new_job(rig := tmp_path / "rig.toml", ["disc"], ["A", "B"])
    job = rotorbal.measure_run(rig, shared / "recordings/run-up-and-coast-down.csv", SWEEP)
    sweep = job.runs[0].sweep
    assert (codes(job.runs[0]), sweep.direction) == ([], "down")
    assert sweep.rpm[np.abs(sweep.readings["B"]).argmax()] == pytest.approx(970, 0.04)
    rotorbal.new_job(prism := tmp_path / "prism.toml", ["disc"], ["A"])
    coasting = shared / "recordings/prism/coasting.csv"
    (run,) = rotorbal.measure_run(prism, coasting, Setup(sweep=True, rate_hz=952)).runs
    assert codes(run) == []
    assert np.mean(run.sweep.readings["A"]) == pytest.approx(polar(760, 341), 0.05)


def test_a_live_run_says_when_to_switch_off_ends_by_itself_and_replays_alike(tmp_path):
    source = Playing(signal(course((0, 0), (1, 0), (3, 1500), (8, 1500), (18, 0), (30, 0))))
    seen = []
    live = rotorbal.measure(source, SWEEP, capture=tmp_path / "a.wav", on_status=seen.append)
    begun_s = {state: next(all_).seconds for state, all_ in groupby(seen, lambda s: s.state)}
    assert [state for state, _ in groupby(s.state for s in seen)] == [
        "waiting", "running-up", "switch-off", "coasting",
    ]  # fmt: skip
    assert 5 < begun_s["switch-off"] < 8 < begun_s["coasting"] < 11
    assert 16 < source.played / RATE_HZ < 24
    replay = rotorbal.measure(tmp_path / "a.wav", live.setup)
    assert (replay.sweep, live.warnings) == (live.sweep, ())


def test_a_live_run_ends_where_a_drive_holds_its_lowest_speed():
    source = Playing(signal(course((0, 1500), (3, 1500), (7, 600), (40, 600))))
    assert rotorbal.measure(source, SWEEP).sweep
    assert source.played / RATE_HZ == pytest.approx(7 + 15, abs=2)


def test_a_live_run_can_be_ended_early():
    source = Playing(signal(COAST_DOWN))
    result = rotorbal.measure(source, SWEEP, stop=lambda: source.played > 7 * RATE_HZ)
    assert result.sweep.points[-1].rpm == pytest.approx(1175, 0.02)


def test_a_machine_that_is_never_switched_off_or_on_is_not_waited_for_for_ever():
    limited = Setup(sweep=True, time_limit_s=4)
    source = Playing(signal(course((0, 1500), (20, 1500))))
    assert codes(rotorbal.measure(source, limited)) == ["no-sweep"]
    assert source.played < 6 * RATE_HZ
    with pytest.raises(dsp.DspError, match="tacho"):
        rotorbal.measure(Playing(signal(course((0, 0), (20, 0)))), limited)
