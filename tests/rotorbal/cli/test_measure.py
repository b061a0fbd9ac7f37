import csv
import math
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.rotorbal.captures import RATE_HZ, polar, vector, write_capture

PHASORS = [polar(0.3, 40), polar(0.1, 250)]


def vectors(result):
    return [vector(channel) for channel in result["channels"]]


def test_a_clean_capture_reads_true_with_no_options_and_no_warning(cli):
    result = cli("measure", write_capture("fan.wav", PHASORS), "--json").json
    assert vectors(result) == pytest.approx(PHASORS, rel=1e-3)
    assert result["rpm"] == pytest.approx(1473, rel=1e-4)
    assert (result["channels"][0]["unit"], result["warnings"]) == ("FS", [])


def test_a_weight_moved_against_rotation_raises_the_lag_as_much(cli):
    def read(options):
        return vector(cli(f"measure sim:fan {options} --json").json["channels"][0])

    as_found = read("")
    ratio = (read("--weight left=20@30") - as_found) / (read("--weight left=20@0") - as_found)
    assert ratio == pytest.approx(polar(1, 30), abs=2e-3)


def test_a_calibration_gives_velocity_with_a_quarter_turn_more_lag(cli):
    # 0.3 FS × 2 V ÷ 100 mV/g is 6 g.
    write_capture("fan.wav", PHASORS)
    options = "--channels 1 --sensitivity 100 --full-scale 2 --unit mm/s --detector rms --json"
    speed_mm_s = 6 * 9806.65 / (math.tau * 1473 / 60) / math.sqrt(2)
    result = cli(f"measure fan.wav {options}").json
    assert vectors(result) == pytest.approx([polar(speed_mm_s, 130)], rel=1e-3)


def test_a_shaker_capture_gives_the_scale(cli):
    tone = 0.2 * np.sin(math.tau * 159.2 * np.arange(3 * RATE_HZ) / RATE_HZ)
    soundfile.write("shaker.wav", tone, RATE_HZ)
    scale = cli("calibrate shaker.wav --level '10 m/s2' --detector rms --json").json["scale"]
    result = cli("measure", write_capture("fan.wav", PHASORS), "--scale", scale, "--json").json
    assert result["channels"][0]["unit"] == "g"
    assert vectors(result)[0] == pytest.approx(polar(0.3 / 0.2 * 14.142 / 9.80665, 40), rel=2e-3)


def test_without_a_tacho_there_is_speed_and_amplitude_but_no_phase(cli):
    write_capture("fan.wav", PHASORS)
    result = cli("measure fan.wav --tacho none --channels 1 --json").json
    (channel,) = result["channels"]
    assert (result["rpm"], channel["amplitude"]) == pytest.approx((1473, 0.3), rel=2e-3)
    assert channel["phase_deg"] is None


def test_seconds_limits_what_is_read(cli):
    result = cli("measure", write_capture("fan.wav", PHASORS), "--seconds", "1", "--json").json
    assert 0.85 < result["seconds"] <= 1


@pytest.mark.parametrize("seconds", [260, 255])
def test_a_long_file_that_is_read_ahead_is_read_whole_and_in_order(cli, seconds):
    write_capture("long.wav", PHASORS[:1], seconds=260)
    result = cli(f"measure long.wav --seconds {seconds} --json").json
    assert (vectors(result), result["warnings"]) == (pytest.approx(PHASORS[:1], rel=1e-3), [])
    assert result["seconds"] == pytest.approx(seconds, abs=0.15)


def test_a_bad_file_does_not_stop_the_rest(cli):
    write_capture("=a.wav", PHASORS)
    write_capture("c.wav", PHASORS[:1])
    outcome = cli("measure =a.wav missing.wav c.wav --csv all.csv")
    assert (outcome.status, "missing.wav" in outcome.err, "c.wav" in outcome.out) == (1, True, True)
    rows = list(csv.DictReader(Path("all.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["source"] for row in rows] == ["'=a.wav", "'=a.wav", "missing.wav", "c.wav"]
    assert rows[2]["error"]
    assert float(rows[3]["phase_deg"]) == pytest.approx(40, abs=0.1)
    assert len(cli("measure =a.wav c.wav --json").json["files"]) == 2


def test_the_spectrum_peaks_at_the_running_speed(cli):
    out = cli("measure", write_capture("fan.wav", PHASORS), "--spectrum", "-").out
    table = np.loadtxt(out.splitlines()[1:], delimiter=",")
    assert table[table[:, 1].argmax(), 0] == pytest.approx(1473 / 60, abs=table[1, 0] - table[0, 0])


@pytest.mark.parametrize(
    "command",
    [
        "measure sim:fan --seconds 2 --plot out.png",
        "measure sim:fan --seconds 2 --csv out.csv",
        "sweep sim:fan --seconds 20 --plot out.svg",
        "sweep sim:fan --seconds 20 --csv out.csv",
        "record sim:fan --seconds 1 out.wav",
        "new --planes p --sensors A out.toml",
    ],
)
def test_no_file_is_overwritten_unasked(cli, command):
    path = Path(command.split()[-1])
    path.write_bytes(b"mine")
    assert "--force" in cli(command).refusal
    assert path.read_bytes() == b"mine"
    assert cli(command, "--force").status == 0
    assert path.stat().st_size > 50


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--tacho 9", 'no channel "9"'), ("--unit mm/s", "calibrat"), ("--sensitivity 9", "full")],
)
def test_an_option_that_does_not_suit_the_file_is_refused(cli, options, cause):
    assert cause in cli(f"measure {write_capture('fan.wav', PHASORS)} {options}").refusal


@pytest.mark.parametrize("options", ["--rate nan", "--seconds -1", "--marks 0", "--detector x"])
def test_a_senseless_option_is_wrong_usage(cli, options):
    outcome = cli(f"measure sim:fan {options}")
    assert (outcome.status, options.split()[0] in outcome.err) == (2, True)


def test_a_sweep_finds_the_flexible_rotors_critical_speeds(cli):
    assert cli("sweep sim:flexible --json").json["critical_rpm"] == pytest.approx(
        [1200, 3300], rel=0.03
    )


def test_watch_shows_the_meter_and_ends_with_a_reading(cli):
    outcome = cli("measure sim:fan --watch --seconds 2.2 --json")
    assert all(word in outcome.err for word in ("rpm", "tacho: good", "lag", "±", "input A"))
    assert outcome.json["rpm"] == pytest.approx(1480, rel=5e-3)


def test_a_real_flexible_rotor_reads_as_the_reference(cli, shared):
    result = cli("measure", shared / "recordings/flexible-rotor/trial.wav", "--json").json
    assert vectors(result) == pytest.approx([polar(0.2075, 172.9), polar(0.2896, 336.7)], rel=0.02)
