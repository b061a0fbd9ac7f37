"""What was recorded replays, however the recording ended."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from daq import Block, Channel, DaqError, Source
from daq.files import open_file
from daq.formats.audio import capture
from daq.recorder import Recorder
from tests.daq.recordings import replay

posix = pytest.mark.posix
FORMAT_1 = Path(__file__).with_name("capture-format-1.wav")


class Rig(Source):
    """Frame n holds (n, -n/4), far beyond full scale. Every block is followed by 7 lost frames."""

    rate_hz = 1554.45
    channels = (Channel("Lüfter A", "m/s²", (-1e6, 1e6)), Channel("tacho"))

    def __init__(self, count=3):
        self.count = count

    def blocks(self):
        for start in range(0, 107 * self.count, 107):
            yield Block(start, np.arange(start, start + 100)[:, None] * [1, -0.25])


def record(path, source, **options):
    with Recorder(path, source, **options) as recorder:
        for block in source.blocks():
            recorder.write(block)
    return recorder


def assert_is_the_rig(got):
    assert (got.rate_hz, got.source.channels) == (Rig.rate_hz, Rig.channels)
    assert got.gaps == [(at, 7) for at in range(100, len(got.samples), 100)]
    np.testing.assert_array_equal(got.samples, got.indices[:, None] * [1, -0.25])


def test_a_capture_replays_with_its_gaps_names_rate_and_notes(tmp_path):
    recorder = record(tmp_path / "a.wav", Rig(), notes={"source": "serial:COM3"})
    got = replay(tmp_path / "a.wav")
    assert_is_the_rig(got)
    assert (got.codes, got.source.notes, len(got.samples)) == ([], {"source": "serial:COM3"}, 300)
    assert (recorder.frames, recorder.seconds) == (300, 300 / Rig.rate_hz)


@pytest.mark.parametrize("simulated", [False, True])
def test_a_capture_of_a_capture_still_knows_whether_it_was_simulated(tmp_path, simulated):
    rig = Rig()
    rig.simulated = simulated
    record(tmp_path / "a.wav", rig, notes={"run": "1"})
    with open_file(tmp_path / "a.wav") as first:
        record(tmp_path / "b.wav", first)
    with open_file(tmp_path / "b.wav") as second:
        assert (first.simulated, second.simulated) == (simulated, simulated)
        assert (first.notes["run"], "simulated" in second.notes) == ("1", simulated)
        assert second.reopen_with == {}


def test_a_format_1_capture_stays_readable():
    got = replay(FORMAT_1)
    assert_is_the_rig(got)
    assert (got.codes, got.source.notes, len(got.samples)) == ([], {"source": "test rig"}, 300)


def test_other_programs_read_it_as_a_float_wav_with_silence_for_a_gap(tmp_path):
    from scipy.io import wavfile

    record(tmp_path / "a.wav", Rig())
    samples, rate_hz = soundfile.read(tmp_path / "a.wav", dtype="float32")
    assert (rate_hz, len(samples), samples[99, 0], samples[101, 0]) == (1554, 302, 99, 107)
    assert np.abs(samples[100]).max() < 1e-37
    with pytest.warns(wavfile.WavFileWarning, match="skipping"):
        np.testing.assert_array_equal(wavfile.read(tmp_path / "a.wav")[1], samples)


FRAMES = arrays(
    np.float32,
    st.tuples(st.integers(1, 5), st.just(2)),
    elements=st.floats(width=32, allow_nan=False, allow_infinity=False) | st.just(2.0**-127),
)


@given(st.lists(st.tuples(st.just(0) | st.integers(0, 2**50), FRAMES), min_size=1, max_size=5))
def test_any_samples_and_gaps_come_back(tmp_path_factory, pieces):
    path, stop, indices = tmp_path_factory.getbasetemp() / "any.wav", 0, []
    with Recorder(path, Rig(), overwrite=True) as recorder:
        for lost, samples in pieces:
            recorder.write(block := Block(stop + lost, samples))
            indices += range(block.start, stop := block.stop)
    got = replay(path)
    assert got.indices.tolist() == indices
    np.testing.assert_allclose(got.samples, np.vstack([x for _, x in pieces]), 0, atol=1.2e-38)


def test_nothing_is_overwritten_unasked(tmp_path):
    path = tmp_path / "a.wav"
    path.write_bytes(b"precious")
    with pytest.raises(DaqError, match="already exists"):
        Recorder(path, Rig())
    assert path.read_bytes() == b"precious"
    record(path, Rig(), overwrite=True)
    with open_file(path) as source, pytest.raises(DaqError, match="being read"):
        Recorder(path, source, overwrite=True)
    assert_is_the_rig(replay(path))


@pytest.fixture
def old(tmp_path):
    (tmp_path / "a.wav").write_bytes(b"precious")
    return tmp_path / "a.wav"


def what_stands_beside(old):
    (new,) = old.parent.glob("a-new-*.wav")
    assert old.read_bytes() == b"precious"
    assert_is_the_rig(got := replay(new))
    return new, got


def test_an_old_file_gives_way_only_on_closing(old, monkeypatch):
    monkeypatch.chdir(old.parent)
    recorder = Recorder(old.name, Rig(), overwrite=True)
    recorder.write(next(Rig().blocks()))
    assert old.read_bytes() == b"precious"
    monkeypatch.undo()
    recorder.close()
    assert (list(old.parent.iterdir()), recorder.written_to) == ([old], Path(old.name))
    assert_is_the_rig(replay(old))


@pytest.mark.parametrize("count", [0, 2])
def test_an_error_leaves_the_old_file_and_names_what_was_recorded(old, count):
    def fail():
        with Recorder(old, Rig(), overwrite=True) as recorder:
            for block in Rig(count).blocks():
                recorder.write(block)
            raise KeyError

    with pytest.raises(KeyError) as raised:
        fail()
    if count:
        assert what_stands_beside(old)[0].name in raised.value.__notes__[0]
    else:
        assert [path.read_bytes() for path in old.parent.iterdir()] == [b"precious"]


def test_an_old_file_that_another_program_holds_costs_neither(old, monkeypatch):
    def held(*_):
        raise OSError(errno.EBUSY, "busy")

    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(DaqError, match="another program") as raised:
        record(old, Rig(), overwrite=True)
    assert what_stands_beside(old)[0].name in str(raised.value)


def test_a_read_only_file_is_not_replaced(old):
    old.chmod(0o444)
    with pytest.raises(DaqError, match="read-only"):
        Recorder(old, Rig(), overwrite=True)
    assert list(old.parent.iterdir()) == [old]


@posix
def test_a_link_stays_a_link_and_its_file_keeps_its_rights(old):
    old.chmod(0o640)
    (link := old.with_name("link.wav")).symlink_to(old)
    record(link, Rig(), overwrite=True)
    assert (link.is_symlink(), old.stat().st_mode & 0o777) == (True, 0o640)
    assert_is_the_rig(replay(old))


def test_a_cleared_recording_holds_only_what_came_after(tmp_path):
    with Recorder(tmp_path / "a.wav", Rig()) as recorder:
        recorder.write(Block(9, np.ones((500, 2))))
        recorder.clear()
        for block in Rig().blocks():
            recorder.write(block)
    assert_is_the_rig(got := replay(tmp_path / "a.wav"))
    assert (got.codes, len(got.samples), recorder.frames) == ([], 300, 300)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(DaqError, match="Cannot create"):
        Recorder(tmp_path / "absent" / "a.wav", Rig())


def test_a_start_that_fails_leaves_no_file_in_the_way(tmp_path):
    with pytest.raises(KeyError), Recorder(tmp_path / "a.wav", Rig()):
        raise KeyError
    assert list(tmp_path.iterdir()) == []


def test_blocks_out_of_order_are_refused(tmp_path):
    with Recorder(tmp_path / "a.wav", Rig()) as recorder:
        recorder.write(block := next(Rig().blocks()))
        with pytest.raises(ValueError, match="in order"):
            recorder.write(block)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'"format": 1', b'"format": 2', "format 2.*Update"),
        (b'"rate_hz"', b'"rate_xx"', "damaged"),
        (b"1554.45", b"4800000", "converted by another program"),
    ],
)
def test_a_newer_or_altered_capture_is_refused(tmp_path, old, new, cause):
    (tmp_path / "a.wav").write_bytes(FORMAT_1.read_bytes().replace(old, new))
    with pytest.raises(DaqError, match=cause):
        open_file(tmp_path / "a.wav")


def test_a_capture_cut_anywhere_replays_what_is_left(tmp_path):
    whole = FORMAT_1.read_bytes()
    for size in range(whole.index(b"data") + 16, len(whole), 37):
        (tmp_path / "a.wav").write_bytes(whole[:size])
        got = replay(tmp_path / "a.wav")
        assert_is_the_rig(got)
        assert got.codes == ["truncated"]


def test_past_the_size_limit_of_wav_it_turns_into_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(capture, "MAX_RIFF_BYTES", 2000)
    record(tmp_path / "a.wav", Rig(5))
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    got = replay(tmp_path / "a.wav")
    assert_is_the_rig(got)
    assert (got.codes, len(got.samples)) == ([], 500)


@posix
def test_samples_beyond_4_gib_can_be_read(tmp_path):
    path, (first, second) = tmp_path / "a.wav", Rig(2).blocks()
    with Recorder(path, Rig()) as recorder:
        recorder.write(first)
        os.truncate(path, path.stat().st_size + 2**32)
        recorder.write(Block(first.stop, first.samples[:0]))
        recorder.write(Block(first.stop, second.samples))
    with open_file(path) as source:
        assert (source.frames, source.warnings) == (200 + 2**29, ())
    np.testing.assert_array_equal(soundfile.read(path, start=-100)[0], second.samples)
    path.unlink()


CHILD = """
import resource, signal, sys
from daq import DaqError
from daq.recorder import Recorder
from tests.daq.test_recorder import Rig

signal.signal(signal.SIGINT, signal.default_int_handler)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    with Recorder(sys.argv[1], Rig(), overwrite=True) as recorder:
        for block in Rig(100_000).blocks():
            recorder.write(block)
            print(recorder.frames, flush=True)
except DaqError as error:
    sys.exit(str(error))
"""


def start_recording(path, limit_bytes):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", CHILD, path, str(limit_bytes)],
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


@posix
@pytest.mark.parametrize(("name", "codes"), [("SIGKILL", ["truncated"]), ("SIGINT", [])])
def test_a_stopped_process_loses_no_written_block(tmp_path, name, codes):
    with start_recording(tmp_path / "a.wav", 2**30) as child:
        written = [child.stdout.readline() for _ in range(50)]
        child.send_signal(getattr(signal, name))
        written += child.stdout.readlines()
    got = replay(tmp_path / "a.wav")
    assert_is_the_rig(got)
    assert got.codes == codes
    assert len(got.samples) >= max(map(int, written))


@posix
def test_a_full_disk_is_reported_and_what_fitted_replays(tmp_path):
    with start_recording(tmp_path / "a.wav", 50_001) as child:
        written, message = child.communicate()
    assert "are kept" in message
    assert "Traceback" not in message
    got = replay(tmp_path / "a.wav")
    assert_is_the_rig(got)
    assert got.codes == ["truncated"]
    assert len(got.samples) >= int(written.split()[-1]) > 6000


@posix
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_full_disk_or_a_kill_leaves_the_old_file_and_the_start_of_the_new(old, is_killed):
    with start_recording(old, 2**30 if is_killed else 50_001) as child:
        child.stdout.readline()
        if is_killed:
            child.kill()
        _, message = child.communicate()
    new, got = what_stands_beside(old)
    assert (got.codes, is_killed or new.name in message) == (["truncated"], True)
