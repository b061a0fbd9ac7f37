"""No output costs a job or a recording, and files in different units can share a job."""

import runpy
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import rotorbal
from daq import Recorder
from tests.rotorbal.captures import RATE_HZ, Playing, case, polar, samples_at, vector, write_capture

TRUTH = polar(0.2, 70)


def log_in_volts(name="volts.csv"):
    time_s = np.arange(RATE_HZ) / RATE_HZ
    table = np.column_stack([time_s, samples_at(time_s * 1473 / 60, [TRUTH])])
    np.savetxt(name, table, "%.5f", ",", header="time_s,A (V),tacho", comments="")


@pytest.mark.parametrize(
    "line",
    ["measure a.wav --csv", "measure a.wav --spectrum", "sweep a.wav --csv", "check a.wav --save"],
)
def test_no_output_replaces_a_job_its_capture_or_the_source(cli, line):
    write_capture("a.wav", [TRUTH], seconds=1)
    cli("new job.toml --planes fan --sensors A")
    cli("run job.toml a.wav")
    (capture,) = Path("job-captures").iterdir()
    for path in (Path("job.toml"), case("vaughan-1", "job.old"), capture, Path("a.wav")):
        before = path.read_bytes()
        assert "another name" in cli(f"{line} {path.as_posix()} --force").refusal
        assert path.read_bytes() == before
    assert "captures" in cli(f"record sim:fan {capture.as_posix()} --force").refusal


def test_ctrl_c_before_the_seconds_are_up_leaves_the_old_recording(cli, monkeypatch):
    def interrupted(self, block, write=Recorder.write):
        write(self, block)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Recorder, "write", interrupted)
    Path("a.wav").write_bytes(b"old")
    outcome = cli("record sim:fan a.wav --seconds 200 --force")
    (new,) = Path().glob("a-new-*.wav")
    assert (outcome.status, new.name in outcome.err) == (130, True)
    assert Path("a.wav").read_bytes() == b"old"


def test_ctrl_c_while_the_command_is_imported_is_quiet(monkeypatch):
    class Interrupting:
        def find_spec(self, name, *_):
            if name == "rotorbal.cli.app":
                raise KeyboardInterrupt

    monkeypatch.delitem(sys.modules, "rotorbal.cli.app")
    monkeypatch.delattr("rotorbal.cli.app")
    monkeypatch.setattr(sys, "meta_path", [Interrupting(), *sys.meta_path])
    with pytest.raises(SystemExit, match="130"):
        runpy.run_module("rotorbal", run_name="__main__")


@pytest.mark.parametrize(
    ("options", "unit", "factor"),
    [
        ("--full-scale 1.5", "V", 1.5),
        ("--scale '500 mV' --detector pk-pk", "mV", 1000),
        ("--full-scale 2 --unit mV", "mV", 2000),
    ],
)
def test_a_full_scale_or_a_scale_gives_volts(cli, options, unit, factor):
    write_capture("a.wav", [TRUTH], seconds=1)
    (channel,) = cli(f"measure a.wav {options} --json").json["channels"]
    assert (vector(channel), channel["unit"]) == (pytest.approx(factor * TRUTH, rel=0.01), unit)
    peak = factor * abs(TRUTH) / (2 if "pk-pk" in options else 1)
    assert channel["overall_rms"] == pytest.approx(peak / 2**0.5, rel=0.01)


def test_the_live_level_is_in_volts_too():
    seen, source = [], Playing(samples_at(np.arange(3 * RATE_HZ) / RATE_HZ * 1473 / 60, [TRUTH]))
    rotorbal.measure(source, rotorbal.Setup(full_scale_v=3, seconds=3), on_status=seen.append)
    level = seen[-1].vibration
    assert (level.amplitude, level.unit) == (pytest.approx(3 * abs(TRUTH), rel=0.05), "V")


@pytest.mark.parametrize("options", ["--unit V", "--full-scale 1 --unit mm/s"])
def test_volts_and_motions_each_need_their_calibration(cli, options):
    write_capture("a.wav", [TRUTH], seconds=1)
    assert "--full-scale" in cli(f"measure a.wav {options}").refusal


def test_the_advice_joins_a_card_to_a_log_in_volts_either_way(cli):
    log_in_volts()
    write_capture("a.wav", [TRUTH / 2], seconds=1)
    for job in ("log", "card"):
        cli(f"new {job}.toml --planes fan --sensors A")
    cli("run log.toml volts.csv")
    assert "with --full-scale" in cli("run log.toml a.wav").refusal
    cli("run card.toml a.wav")
    assert "--remeasure all --full-scale" in cli("run card.toml volts.csv").refusal
    cli("runs card.toml --remeasure all --full-scale 2")
    for line in ("log.toml a.wav --full-scale 2", "card.toml volts.csv"):
        assert vector(cli(f"run {line} --json").json["readings"]["A"]) == pytest.approx(TRUTH, 0.01)
    runs = cli("runs log.toml --remeasure all --sensitivity 100 --json").json["runs"]
    assert [vector(run["readings"]["A"]) for run in runs] == pytest.approx([10 * TRUTH] * 2, 0.01)
