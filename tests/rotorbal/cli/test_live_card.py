"""The commands on the virtual sound card, through real PortAudio."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

from tests.rigs.processes import capture_processes, is_running, wait_until
from tests.rigs.signals import assert_reads, phasors, rotor, vector
from tests.rigs.terminal import refusal_within, started, wait_for_capture

CARD = "card:virtualcard"
TRUTH = (0.3, 75.0)
STEREO = rotor(vector(*TRUTH))
SECOND_BYTES = 48_000 * 2 * 4

# The vibration at sensors A and B for 1 g in planes left and right, and the hidden unbalance.
INFLUENCE = np.array(
    [[vector(0.05, 30), vector(0.015, 200)], [vector(0.02, 170), vector(0.04, 65)]]
)
UNBALANCE = np.array([vector(4.0, 110), vector(3.0, 290)])


def assert_reads_the_rotor(result):
    assert result["rpm"] == pytest.approx(1500, rel=1e-3)
    assert_reads(phasors(result), [TRUTH], percent=0.5, degrees=0.5)


def test_a_stereo_card_does_a_whole_two_plane_job(cli, virtual_card):
    def run(weights, *first_time):
        flags = [
            f"--weight={plane}={abs(weight)}@{np.angle(weight, deg=True) % 360}"
            for plane, weight in zip(("left", "right"), weights, strict=True)
            if weight
        ]
        vibration = INFLUENCE @ (UNBALANCE + weights)
        for sensor, each in zip("AB", vibration, strict=True):
            virtual_card.play(rotor(each))
            options = first_time if sensor == "A" else ()
            outcome = cli(f"run job.toml --sensors {sensor} --seconds 0.8", *options, *flags)
            assert (outcome.status, "Warning" in outcome.out) == (0, False), outcome
        return np.abs(vibration)

    cli("new job.toml --planes left,right --sensors A,B")
    as_found = run([0, 0], CARD)
    run([2.5, 0])
    run([0, vector(2.5, 90)])
    answer = cli("solve job.toml --json").json
    weights = [vector(w["mass"], w["angle_deg"]) for w in answer["corrections"].values()]

    assert answer["warnings"] == []
    assert weights == pytest.approx(-UNBALANCE, rel=0.01)
    assert np.all(np.abs(INFLUENCE @ (UNBALANCE + weights)) < 0.01 * as_found)
    assert len(list(Path("job-captures").glob("*.wav"))) == 6
    assert "card:virtualcard [ALSA]" in Path("job.toml").read_text(encoding="utf-8")


def test_a_live_run_stops_by_itself_and_its_capture_replays_to_the_same_reading(cli, virtual_card):
    virtual_card.play(STEREO)
    cli("new job.toml --planes disc --sensors A")
    live = cli("run job.toml --json", CARD).json
    replay = cli("measure --json", *Path("job-captures").glob("*.wav")).json
    assert_reads_the_rotor(replay)
    assert (replay["warnings"], live["warnings"]) == ([], [])
    assert replay["seconds"] < 10
    reading = live["readings"]["A"]
    assert phasors(replay) == pytest.approx(
        [vector(reading["amplitude"], reading["phase_deg"])], rel=2e-4
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("unplug", "unplugged"), ("freeze", "frozen"), ("silence", "nothing but zeros")],
)
def test_a_failing_card_ends_a_run_in_time_and_its_capture_is_kept(
    cli, virtual_card, tmp_path, fault, cause
):
    virtual_card.play(STEREO)
    cli("new job.toml --planes disc --sensors A")
    job = Path("job.toml").read_bytes()
    with started("run", "job.toml", CARD, "--seconds", 60, folder=tmp_path) as command:
        capture = wait_for_capture(command, tmp_path, size_bytes=SECOND_BYTES)
        (child,) = capture_processes(command.pid)
        getattr(virtual_card, fault)()
        message = refusal_within(command, 5)
    assert cause in message
    assert capture.name in message
    assert not is_running(child)
    assert Path("job.toml").read_bytes() == job
    assert_reads_the_rotor(cli("measure --json", capture).json)


@pytest.mark.parametrize(("how", "status"), [("SIGINT", 0), ("SIGKILL", -9)])
def test_a_recording_replays_however_it_is_ended(cli, virtual_card, tmp_path, how, status):
    virtual_card.play(STEREO)
    with started("record", CARD, "fan.wav", folder=tmp_path) as command:
        wait_for_capture(command, tmp_path, size_bytes=SECOND_BYTES)
        (child,) = capture_processes(command.pid)
        os.killpg(command.pid, signal.Signals[how])
        _, err = command.communicate(timeout=30)
    assert (command.returncode, "Traceback" in err) == (status, False)
    wait_until(lambda: not is_running(child))
    result = cli("measure fan.wav --json").json
    assert_reads_the_rotor(result)
    assert result["seconds"] > 0.8


def test_a_mono_input_is_named_as_the_cause_of_a_missing_tacho(cli, virtual_card):
    virtual_card.play(STEREO[:, :1])
    assert "stereo" in cli("measure --seconds 1", CARD).refusal
    result = cli("measure --seconds 1.5 --inputs 1 --tacho none --json", CARD).json
    assert result["channels"][0]["amplitude"] == pytest.approx(TRUTH[0], rel=0.01)


def test_without_portaudio_a_card_is_refused_and_leaves_no_file(cli, no_portaudio):
    assert "libportaudio2" in cli("record card: fan.wav").refusal
    assert not Path("fan.wav").exists()
