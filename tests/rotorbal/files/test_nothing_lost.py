"""Ctrl-C, a full disk, --force and other users cost no job, recording or capture."""

import os
import shlex
import shutil
import signal
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import daq
import rotorbal
from rotorbal.acquisition import auto_stop
from rotorbal.screen.responses import TaskView
from rotorbal.screen.worker import Cancelled, Task, Worker
from rotorbal.text import shell
from rotorbal.workflow.capturing import new_capture, sweep_command
from tests.rotorbal.captures import case, vector

NEW = "new job.toml --planes left,right --sensors A,B"
NOBODY = 65534


@contextmanager
def disk_of(size_bytes):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.posix
@pytest.mark.parametrize("size_bytes", [10, 20_000])
def test_a_full_disk_leaves_an_old_simulation(cli, size_bytes):
    cli("simulate fan a.wav --seconds 1")
    before = contents()
    with disk_of(size_bytes):
        outcome = cli("simulate fan a.wav --seconds 1 --seed 1 --force")
    assert ("no space" in outcome.refusal, "kept" in outcome.refusal) == (True, False)
    assert contents() == before


@pytest.mark.posix
def test_a_full_disk_leaves_the_old_recording_and_the_start_of_the_new(cli):
    Path("a.wav").write_bytes(b"old")
    with disk_of(20_000):
        outcome = cli("record sim:fan a.wav --seconds 2 --force")
    (partial,) = Path().glob("a-new-*.wav")
    assert (Path("a.wav").read_bytes(), partial.name in outcome.refusal) == (b"old", True)
    with daq.open_file(partial) as kept:
        assert kept.frames > 1000
    assert cli("record sim:fan a.wav --seconds 1 --force").status == 0
    assert "being read" in cli("record a.wav a.wav --force").refusal
    assert set(Path().iterdir()) == {partial, Path("a.wav")}


def test_a_source_that_fails_leaves_the_old_recording_and_names_the_new(cli, monkeypatch):
    def damaged(_):
        yield daq.Block(0, np.ones((50, 3)))
        raise daq.DaqError("It is damaged.")

    monkeypatch.setattr("sims.SimulatedRotor.blocks", damaged)
    Path("a.wav").write_bytes(b"old")
    refusal = cli("record sim:fan a.wav --seconds 2 --force").refusal
    (partial,) = Path().glob("a-new-*.wav")
    assert (Path("a.wav").read_bytes(), partial.name in refusal) == (b"old", True)


def test_a_replaced_job_is_kept_and_can_be_restored(cli):
    before = case("vaughan-1").read_bytes()
    kept = Path(cli(f"{NEW} --force --json").json["replaced"])
    assert (kept.read_bytes(), rotorbal.load_job("job.toml").runs) == (before, ())
    assert rotorbal.restore_job(".", kept.name).read_bytes() == before


@pytest.mark.parametrize(
    "line",
    ["run job.toml --reading A=1@0", "run job.toml sim:fan", "finish job.toml", f"{NEW} --force"],
)
def test_a_read_only_job_is_left_alone(cli, line):
    case("vaughan-4").chmod(0o444)
    before = contents()
    assert "read-only" in cli(line).refusal
    assert contents() == before


def follow_the_advice(cli, message):
    command = shlex.split(message.rpartition("rotorbal ")[2].replace("\\", "/"))
    return cli("", *command, "--json").json


@pytest.mark.parametrize(
    "ending",
    ["SIGINT", "SIGTERM", pytest.param("SIGHUP", marks=pytest.mark.posix)],
)
def test_a_run_that_is_stopped_keeps_its_capture_and_says_how_to_use_it(cli, monkeypatch, ending):
    cli(NEW)
    options = (
        "sim:fan --weight 'left=6@30' --channels 2,1 --tacho-edge falling --rpm 1480 --unit um "
        "--scale '2 g' --scale '3 g' --detector rms --no-sweep --note \"it's $5; a b\""
    )
    whole, feed = cli(f"run job.toml {options} --seconds 3 --json").json, auto_stop.Average.feed
    cli(f"{NEW} --force")
    number = signal.Signals[ending]

    def interrupted(self, block):
        feed(self, block)
        if self.seconds > 2:
            assert callable(signal.getsignal(number))
            signal.raise_signal(number)

    with monkeypatch.context() as patch:
        patch.setattr(auto_stop.Average, "feed", interrupted)
        usual = signal.default_int_handler if ending == "SIGINT" else signal.SIG_DFL
        before = signal.signal(number, usual)
        try:
            outcome = cli(f"run job.toml {options}")
        finally:
            signal.signal(number, before)
    assert (outcome.status, rotorbal.load_job("job.toml").runs) == (128 + number, ())
    run = follow_the_advice(cli, outcome.err)
    assert (run["weights"], run["note"]) == (whole["weights"], whole["note"])
    for sensor, reading in whole["readings"].items():
        assert vector(run["readings"][sensor]) == pytest.approx(vector(reading), rel=0.05)


def test_ctrl_c_after_the_save_says_that_the_run_is_saved(cli, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    cli(NEW)
    monkeypatch.setattr("rotorbal.cli.run.job_state", interrupted)
    assert "Run 1 has been saved" in cli("run job.toml --reading A=1@0").err


def test_a_command_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    words = shell.command("a\\b.wav", "2,1", '6" fan\nok', "C:\\my fans\\", "p=2@0")
    assert words == r'rotorbal a\b.wav "2,1" "6"" fan ok" "C:\my fans\\" p=2@0'


@pytest.mark.posix
def test_a_full_disk_during_a_run_keeps_its_capture(cli):
    cli(NEW)
    with disk_of(300_000):
        outcome = cli("run job.toml sim:fan --seconds 60")
    assert follow_the_advice(cli, outcome.refusal)["run"] == 1


class Rig(daq.Source):
    rate_hz, live, channels = 1000.0, True, (daq.Channel("A", "g"),)

    def blocks(self):
        yield daq.Block(0, np.ones((50, 1)))


def capture_then(job, last_step):
    with new_capture(job, "run", ".wav", Rig(), is_copy=False, use=sweep_command) as path:
        with daq.Recorder(path, Rig()) as recorder:
            recorder.write(next(Rig().blocks()))
        last_step(path)


@contextmanager
def ctrl_c_at(step):
    """Interrupt before the n-th line that saving runs."""
    lines = count()

    def trace(frame, event, _):
        if Path(frame.f_code.co_filename).stem not in (
            "store",
            "atomic_write",
            "replacing",
            "lock",
        ):
            return None
        if event == "line" and next(lines) == step:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(before)


def test_ctrl_c_at_any_step_of_saving_leaves_a_whole_job_and_the_capture(tmp_path):
    outcomes = set()
    for step in count():
        (folder := tmp_path / str(step)).mkdir()
        job = case("vaughan-1", folder / "job.toml")

        def save(capture, job=job, step=step):
            with ctrl_c_at(step):
                rotorbal.add_run(job, {"A": "1@0"}, note=capture.name)

        try:
            capture_then(job, save)
            break
        except KeyboardInterrupt as interruption:
            (note,) = interruption.__notes__
        (capture,) = folder.glob("job-captures/*")
        is_saved = len(rotorbal.load_job(job).runs) == 3
        assert (capture.name in note, "has been saved" in note) == (True, is_saved)
        outcomes.add(is_saved)
    assert outcomes == {False, True}


def test_ctrl_c_at_any_step_of_replacing_a_job_leaves_the_old_one(tmp_path):
    for step in count():
        (folder := tmp_path / str(step)).mkdir()
        before = case("vaughan-1", folder / "job.toml").read_bytes()
        done = None
        with suppress(KeyboardInterrupt), ctrl_c_at(step):
            done = rotorbal.new_job(folder / "job.toml", ["p"], ["A"], overwrite=True)
        assert before in [path.read_bytes() for path in folder.glob("job.toml*")]
        assert rotorbal.load_job(folder / "job.toml").planes
        if done:
            break


def test_cancel_on_the_screen_says_where_the_capture_is(tmp_path):
    job, worker, ended = case("vaughan-1", tmp_path / "job.toml"), Worker(str), threading.Event()

    def cancel(_):
        ended.set()
        raise Cancelled

    worker.start(Task(TaskView(kind="run", job="job.toml")), lambda _: capture_then(job, cancel))
    ended.wait(30)
    worker.close()
    (capture,) = tmp_path.glob("job-captures/*")
    assert capture.name in worker.failure.message


@pytest.mark.posix
@pytest.mark.parametrize("mode", [0o444, 0o000])
def test_a_lock_file_that_will_not_open_shuts_nobody_out(mode):
    folder = Path(tempfile.mkdtemp())
    folder.chmod(0o777)
    job = case("vaughan-1", folder / "job.toml")
    job.chmod(0o666)
    rotorbal.add_run(job, {"A": "1@0"})
    (folder / ".job.toml.lock").touch()
    (folder / ".job.toml.lock").chmod(mode)
    user = os.getuid()
    if not user:
        os.setresuid(NOBODY, NOBODY, user) if hasattr(os, "setresuid") else os.seteuid(NOBODY)
    try:
        assert len(rotorbal.add_run(job, {"A": "1@0"}).runs) == 4
    finally:
        if not user:
            os.setresuid(user, user, user) if hasattr(os, "setresuid") else os.seteuid(user)
        shutil.rmtree(folder)
