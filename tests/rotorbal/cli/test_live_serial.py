"""The commands on a serial port, through real pyserial."""

from pathlib import Path

import numpy as np
import pytest

from tests.rigs import avr
from tests.rigs.port import SHAFT_HZ, TRUTH, binary_board, text_board
from tests.rigs.signals import assert_reads, phasors, vector
from tests.rigs.terminal import refusal_within, started, wait_for_capture

SECOND_BYTES = 2000 * 3 * 4


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize(("shaft_hz", "pulse_us"), [(24.7, 2000), (249, 50)])
def test_the_firmware_is_read_to_one_degree_and_one_percent(
    cli, uno, virtual_port, shaft_hz, pulse_us
):
    virtual_port.run(uno.command(shaft_hz=shaft_hz, pulse_us=pulse_us), baud=500_000)
    result = cli(f"measure serial:{virtual_port.path} --seconds 1.5 --json").json
    assert (result["rpm"], codes(result)) == (pytest.approx(60 * shaft_hz, rel=1e-4), [])
    assert [(c["channel"], c["unit"]) for c in result["channels"]] == [("A0", "V"), ("A1", "V")]
    assert_reads(phasors(result), avr.TRUTH.values(), percent=1, degrees=1)


def test_a_text_sketch_is_read_within_the_uncertainty_given(cli, virtual_port):
    virtual_port.play(lambda: text_board(prose="Ready\r\n"))
    result = cli(f"measure serial:{virtual_port.path} --seconds 2 --json").json
    assert (result["rpm"], codes(result)) == (pytest.approx(60 * SHAFT_HZ, rel=1e-3), [])
    errors = np.abs(phasors(result) - 1000 * np.array([vector(*each) for each in TRUTH.values()]))
    assert np.all(errors <= [channel["uncertainty"] for channel in result["channels"]])
    assert np.all(errors < 20)


def corrupted_board():
    """A flipped bit, some lost bytes and some inserted ones, in turn."""
    for number, (time_s, data) in enumerate(binary_board()):
        damage = {60: bytes([data[30] ^ 4]), 110: b"", 160: b"\xa5\x5a" * 9}
        yield time_s, data[:30] + damage.get(number, data[30:31]) + data[31:]


def test_corrupted_bytes_become_gaps_that_a_recording_keeps(cli, virtual_port):
    virtual_port.play(corrupted_board)
    cli("new job.toml --planes left,right --sensors A,B")
    live = cli(f"run job.toml serial:{virtual_port.path} --seconds 2.2 --json").json
    replay = cli("measure --json", *Path("job-captures").glob("*.wav")).json
    assert codes(live) == codes(replay) == ["gap"]
    assert [(c["channel"], c["unit"]) for c in replay["channels"]] == [
        ("left", "V"),
        ("right", "V"),
    ]
    assert_reads(phasors(replay), TRUTH.values(), percent=0.2, degrees=0.2)
    readings = [vector(r["amplitude"], r["phase_deg"]) for r in live["readings"].values()]
    assert phasors(replay) == pytest.approx(readings, rel=2e-4)


@pytest.mark.parametrize(("fault", "cause"), [("unplug", "unplugged"), ("freeze", "hung")])
def test_a_failing_board_ends_a_recording_in_time_and_it_replays(
    cli, virtual_port, tmp_path, fault, cause
):
    virtual_port.play(binary_board)
    with started("record", f"serial:{virtual_port.path}", "fan.wav", folder=tmp_path) as command:
        wait_for_capture(command, tmp_path, size_bytes=SECOND_BYTES)
        getattr(virtual_port, fault)()
        message = refusal_within(command, 5)
    assert cause in message
    assert "kept in fan.wav" in message
    result = cli("measure fan.wav --json").json
    assert_reads(phasors(result), TRUTH.values(), percent=0.2, degrees=0.2)
