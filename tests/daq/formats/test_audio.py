"""Audio files of every flavour, whole and damaged."""

import struct

import numpy as np
import pytest
import soundfile

from daq import DaqError
from daq.files import open_file
from tests.daq.recordings import replay, signal_at

RATE_HZ = 8000
SOUND = (0.5 * signal_at(np.arange(70_000) / RATE_HZ)).astype(np.float32)
BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
KINDS = ("WAV", "WAVEX", "RF64", "W64", "AIFF", "FLAC", "CAF")
FLAVOURS = [
    (kind, subtype)
    for kind in KINDS
    for subtype in (*BITS, "PCM_32", "FLOAT", "DOUBLE")
    if soundfile.check_format(kind, subtype)
]


def saved(folder, kind="WAV", subtype="PCM_16", samples=SOUND, **options):
    """The name says nothing of the format."""
    path = folder / "recording.dat"
    soundfile.write(path, samples, RATE_HZ, subtype, format=kind, **options)
    return path


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body


def by_hand(
    folder, data, *, channels=2, bits=16, width=2, rate=RATE_HZ, size=None, extra=(b"", b"")
):
    fields = (1, channels, rate, 0, channels * width % 65536, bits)
    body = chunk(b"fmt ", struct.pack("<HHIIHH", *fields)) + extra[0]
    path = folder / "by-hand.wav"
    path.write_bytes(chunk(b"RIFF", b"WAVE" + body + chunk(b"data", data, size) + extra[1]))
    return path


WORDS = np.round(SOUND * 2**15).astype("<i2")


@pytest.mark.parametrize(("kind", "subtype"), FLAVOURS)
def test_every_flavour_gives_the_same_samples(tmp_path, kind, subtype):
    got = replay(saved(tmp_path, kind, subtype))
    assert (got.rate_hz, got.names, got.units) == (RATE_HZ, ["1", "2"], ["FS", "FS"])
    assert (got.codes, got.gaps, got.source.frames) == ([], [], len(SOUND))
    assert got.samples.dtype == np.float32
    assert max(len(block.samples) for block in got.blocks) == 65_536
    np.testing.assert_allclose(got.samples, SOUND, rtol=0, atol=2.0 ** (1 - BITS.get(subtype, 24)))


def test_big_endian_wav_is_read(tmp_path):
    np.testing.assert_allclose(replay(saved(tmp_path, endian="BIG")).samples, SOUND, atol=2**-15)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT"])
def test_a_clipped_signal_reaches_the_limits(tmp_path, subtype):
    got = replay(saved(tmp_path, "WAV", subtype, np.clip(3 * SOUND, -1, 1)))
    extremes = got.samples[:, 0].min(), got.samples[:, 0].max()
    assert extremes == tuple(np.float32(got.source.channels[0].limits))


def test_floats_beyond_full_scale_are_neither_clipped_nor_called_clipped(tmp_path):
    got = replay(saved(tmp_path, "WAV", "FLOAT", 40 * SOUND))
    assert got.source.channels[0].limits is None
    np.testing.assert_array_equal(got.samples, 40 * SOUND)


def test_samples_that_are_not_finite_become_gaps(tmp_path):
    samples = SOUND.copy()
    samples[100, 1], samples[65_530:65_540, 0] = np.nan, np.inf
    got = replay(saved(tmp_path, "WAV", "FLOAT", samples))
    assert got.gaps == [(100, 1), (65_529, 10)]
    np.testing.assert_array_equal(got.samples, SOUND[got.indices])


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_a_file_cut_short_is_read_and_reported(tmp_path, kind):
    path = saved(tmp_path, kind, "PCM_24")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10 + 1])
    got = replay(path)
    assert got.codes == ["truncated"]
    assert len(got.samples) > len(SOUND) / 2
    np.testing.assert_allclose(got.samples, SOUND[: len(got.samples)], atol=2**-23)


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_a_file_that_was_never_closed_is_read_and_reported(tmp_path, kind):
    with soundfile.SoundFile(tmp_path / "open", "w", RATE_HZ, 2, "PCM_16", format=kind) as sound:
        sound.write(SOUND)
        sound.flush()
        (tmp_path / "killed").write_bytes((tmp_path / "open").read_bytes())
    got = replay(tmp_path / "killed")
    assert got.codes == ["truncated"]
    # FLAC's encoder holds back one frame of 4096, and its decoder cannot leave the last one.
    assert len(got.samples) >= len(SOUND) - 2 * 4096 * (kind == "FLAC")
    np.testing.assert_allclose(got.samples, SOUND[: len(got.samples)], atol=2**-15)


@pytest.mark.parametrize(
    ("size", "codes"),
    [(0, ["truncated"]), (4000, ["truncated"]), (0x7FFF_FFFF, ["truncated"]), (0xFFFF_FFFF, [])],
)
def test_the_samples_count_and_not_the_stated_size(tmp_path, size, codes):
    got = replay(by_hand(tmp_path, WORDS.tobytes(), size=size))
    assert got.codes == codes
    np.testing.assert_array_equal(got.samples * 2**15, WORDS)


@pytest.mark.parametrize(
    "extra",
    [
        (chunk(b"note", b"odd") + b"\0", b""),
        (chunk(b"note", b"odd"), b""),
        (b"", chunk(b"LIST", b"INFO" + bytes(5000))),
        (b"", chunk(b"_PMX", bytes(5000))),
        (b"", b"ID3\x03" + b"\x7f" * 5000),
        (b"", bytes(4096)),
    ],
    ids=["odd", "odd without padding", "list", "xmp", "tag", "padding"],
)
def test_other_chunks_are_never_taken_for_samples(tmp_path, extra):
    got = replay(by_hand(tmp_path, WORDS.tobytes(), extra=extra))
    assert got.codes == []
    np.testing.assert_array_equal(got.samples * 2**15, WORDS)


@pytest.mark.parametrize("stored", ["high", "low", "low with sign"])
def test_24_bits_in_4_bytes_are_found_at_either_end(tmp_path, stored):
    values = np.round(SOUND * 2**23).astype("<i4")
    words = {"high": values << 8, "low": values & 0xFF_FFFF, "low with sign": values}[stored]
    got = replay(by_hand(tmp_path, words.tobytes(), bits=24, width=4))
    np.testing.assert_array_equal(got.samples * 2**23, values)


@pytest.mark.parametrize(
    ("kind", "subtype"),
    [("OGG", "VORBIS"), ("MP3", "MPEG_LAYER_III"), ("WAV", "ULAW"), ("WAV", "IMA_ADPCM")],
)
def test_lossy_formats_warn(tmp_path, kind, subtype):
    assert replay(saved(tmp_path, kind, subtype, SOUND[:8000])).codes == ["lossy"]


@pytest.mark.parametrize(("given", "codes"), [(8001.5, []), (44_100, ["rate-mismatch"])])
def test_a_given_rate_overrides_the_header(tmp_path, given, codes):
    got = replay(saved(tmp_path), rate_hz=given)
    assert (got.rate_hz, got.codes) == (given, codes)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"channels": 60_000}, "60000 channels"),
        ({"channels": 0}, "0 channels"),
        ({"rate": 0}, "sample rate"),
        ({"bits": 16, "width": 3}, "contradicts itself"),
    ],
)
def test_an_absurd_header_is_refused_at_once(tmp_path, header, cause):
    with pytest.raises(DaqError, match=cause):
        open_file(by_hand(tmp_path, bytes(400), **header))


def test_a_file_without_samples_is_refused(tmp_path):
    with pytest.raises(DaqError, match="no samples"):
        open_file(by_hand(tmp_path, b""))


def test_bw64_is_read_like_rf64(tmp_path):
    path = saved(tmp_path, "RF64", "FLOAT")
    path.write_bytes(b"BW64" + path.read_bytes()[4:])
    np.testing.assert_array_equal(replay(path).samples, SOUND)
