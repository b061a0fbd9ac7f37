"""`rotorbal info` shows how a file was understood."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.daq.recordings import RATE_HZ, SHAFT_HZ, SIGNAL, TIMES_S, rows, text_of


def table(lines):
    Path("run.csv").write_text(text_of(lines), encoding="utf-8")
    return "run.csv"


def test_it_shows_rate_length_channels_units_and_the_tacho(cli):
    said = cli("info", table(["Time (us);Accel (g);Mark", *rows("{us};{a};{k}")]))
    assert said.status == 0
    for fact in ("2000 Hz", "0.75 s", "1500 samples", "semicolons", "channel Mark", " rpm"):
        assert fact in said.out
    assert ["1", "Accel", "g", "-1.5", f"{SIGNAL[:, 0].max():g}"] in map(
        str.split, said.out.splitlines()
    )


def test_json_counts_the_gaps(cli):
    lines = rows("{t},{a},{k}", np.delete(TIMES_S, range(700, 710)))
    found = cli("info --json", table(lines)).json
    assert (found["rate_hz"], found["seconds"], found["frames"]) == (RATE_HZ, 0.75, 1490)
    assert (found["gaps"], found["lost_frames"], found["tacho"]) == (1, 10, "2")
    assert found["rpm"] == pytest.approx(60 * SHAFT_HZ, rel=0.002)


def test_a_table_without_a_rate_is_described_and_no_speed_is_made_up(cli):
    name = table(["accel,ir", *rows("{a},{k}")])
    found = cli("info --json", name).json
    assert (found["rate_hz"], found["seconds"], found["rpm"]) == (None, None, None)
    assert (found["tacho"], [w["code"] for w in found["warnings"]]) == ("ir", ["no-rate"])
    assert "--rate" in cli("info", name).out
    assert cli("info --rate 2000 --json", name).json["seconds"] == 0.75


def test_a_wav_that_is_cut_short_and_has_no_tacho_says_both(cli):
    soundfile.write("run.wav", SIGNAL[:, 0] / 2, RATE_HZ)
    Path("run.wav").write_bytes(Path("run.wav").read_bytes()[:-1000])
    said = cli("info run.wav")
    assert said.status == 0
    for fact in ("1000 samples", "FS", "none found", "truncated"):
        assert fact in said.out


@pytest.mark.parametrize(("name", "cause"), [("absent.wav", "no file"), ("sim:fan", "not a file")])
def test_what_is_not_a_recording_is_refused(cli, name, cause):
    assert cause in cli("info", name).refusal


def test_every_instrument_export_and_wav_sample_is_described(cli, shared):
    paths = [*(shared / "exports").glob("*_*"), *(shared / "wav").glob("*.wav")]
    assert all(cli("info --json", path).json["frames"] > 0 for path in paths)


def test_it_says_why_each_other_channel_is_not_the_tacho(cli):
    name = table(["time (s),accel (g),spare,mark", *rows("{t},{a},0,{k}")])
    found = cli("info --json", name).json
    assert (found["tacho"], list(found["not_tacho"])) == ("mark", ["accel", "spare"])
    assert "not channel spare: it is silent" in cli("info", name).out
