"""The lines of hobby sketches, as they come from a serial port."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq import DaqError
from daq.serial_adc.text_lines import SketchDecoder
from tests.daq.recordings import RATE_HZ, SIGNAL, TIMES_S, Replay, replay_text, rows, signal_at

BOOT = ["2,0", "\ufffd\x00x", "MPU6050 found at 0x68", "Starting in 3 seconds..."]
CLOCKED = [
    "{us},{a},{k}",
    "{a} {k} {us}",
    "{us}\t{a}\t{k}\t",
    "{t:.4f}, {a}, {k}",
    "t:{us},accel:{a},tacho:{k}",
    "time={us} accel={a} tacho={k}",
    "{us}\taccel: {a}\ttacho: {k}",
    "{n},{us},{a},{k}",
]


def wire(lines):
    return "".join(line + "\r\n" for line in lines).encode()


def decode(data, piece=4096, **options):
    decoder = SketchDecoder(**options)
    pieces = (data[start : start + piece] for start in range(0, len(data), piece))
    blocks = [block for part in pieces for block in decoder.feed(part)]
    return Replay(decoder, blocks + decoder.finish())


@pytest.mark.parametrize("template", [*CLOCKED, "accel:{a} tacho:{k} dt:500"])
def test_the_stream_gives_its_own_rate_after_boot_prose(template):
    got = decode(wire(BOOT + rows(template)))
    assert (got.rate_hz, got.codes, got.gaps) == (RATE_HZ, [], [])
    assert got.names == (["accel", "tacho"] if "accel" in template else ["1", "2"])
    np.testing.assert_array_equal(got.samples, SIGNAL)


def test_a_header_line_names_the_channels():
    got = decode(wire([*BOOT, "accel1_g,trigger,dt_us", *rows("{a},{k},500")]))
    assert (got.rate_hz, got.names, got.units) == (RATE_HZ, ["accel1_g", "trigger"], ["g", ""])


def test_the_first_line_is_never_trusted():
    got = decode(wire(["5,1", *rows("{a},{k}")]), rate_hz=RATE_HZ)
    np.testing.assert_array_equal(got.samples, SIGNAL)


@pytest.mark.parametrize("template", [*CLOCKED, "{n},{a},{k}"])
def test_lost_and_broken_lines_become_gaps(template):
    lines = rows(template)
    lines[20] = lines[20][:3]
    lines[400:402] = [lines[400][:-3] + lines[401][2:], ""]
    lines[600] = "\ufffd" + lines[600]
    del lines[1000:1030]
    got = decode(wire(BOOT + lines), rate_hz=RATE_HZ if template == "{n},{a},{k}" else None)
    assert got.rate_hz == RATE_HZ
    assert got.gaps == [(20, 1), (399, 2), (597, 1), (996, 30)]
    np.testing.assert_array_equal(got.samples, SIGNAL[got.indices])


@pytest.mark.parametrize("template", ["{a},{k}", "accel:{a} tacho:{k}"])
def test_without_a_clock_a_broken_line_is_a_gap_and_a_status_line_is_not(template):
    lines = rows(template)
    lines[300] = lines[300][:7].rstrip(",")[:-1]
    lines.insert(800, "Battery at 87 percent")
    assert decode(wire(BOOT + lines), rate_hz=RATE_HZ).gaps == [(300, 1)]


@pytest.mark.parametrize(("template", "rate_hz"), [("{us},{a},{k}", None), ("{a},{k}", RATE_HZ)])
def test_a_board_that_resets_leaves_a_gap(template, rate_hz):
    lines = rows(template)
    got = decode(wire(BOOT + lines[:803] + BOOT[2:] + lines), rate_hz=rate_hz)
    assert [at for at, _ in got.gaps] == [803]
    np.testing.assert_array_equal(got.samples[803:], SIGNAL)


@pytest.mark.parametrize(
    ("rate_hz", "per_second", "bits"),
    [
        (2000, 1e6, 16),
        (200, 1e6, 16),
        (1555, 1e6, 32),
        (500, 1e3, 16),
        (700, 1e3, 32),
        (2500, 1e3, 16),
    ],
)
def test_a_wrapping_timestamp_is_no_gap(rate_hz, per_second, bits):
    times_s = np.arange(3000) / rate_hz
    stamps = (np.floor((times_s - 0.03) * per_second + 1e-6).astype(np.int64)) % 2**bits
    lines = [f"{s},{row}" for s, row in zip(stamps, rows("{a},{k}", times_s), strict=True)]
    got = decode(wire(BOOT + lines))
    assert got.rate_hz == pytest.approx(rate_hz, rel=1e-3)
    assert got.gaps == []
    np.testing.assert_array_equal(got.samples, signal_at(times_s))


@pytest.mark.parametrize("template", ["{a},{k}", "{n},{a},{k}"])
def test_a_stream_without_a_clock_asks_for_the_rate(template):
    with pytest.raises(DaqError, match="`rate_hz`"):
        SketchDecoder().feed(wire(rows(template)))


@pytest.mark.parametrize("option", [{"time": "1:ms"}, {"rate_hz": 952}])
def test_milliseconds_that_look_like_a_counter_are_asked_about(option):
    times_s = np.arange(3000) / 952
    stamps = (np.floor(times_s * 1e3 / 1.024) * 1.024).astype(int)
    data = wire(f"{s},{row}" for s, row in zip(stamps, rows("{a},{k}", times_s), strict=True))
    with pytest.raises(DaqError, match="`time` 1:ms"):
        decode(data)
    got = decode(data, **option)
    assert (got.rate_hz, got.gaps) == (pytest.approx(952, rel=1e-3), [])


@pytest.mark.parametrize("every", [3, 50])
def test_a_counter_shows_losses_that_come_regularly(every):
    lines = [line for n, line in enumerate(rows("n:{n} a:{a} k:{k}")) if n % every != 1]
    got = decode(wire(BOOT + lines), rate_hz=RATE_HZ)
    np.testing.assert_array_equal(got.samples, SIGNAL[got.indices])


def paced(lines, lines_per_s):
    """Feed 16 lines at a time, on a clock that runs with them."""
    now_s = 0.0
    decoder, blocks = SketchDecoder(clock=lambda: now_s), []
    for start in range(0, len(lines), 16):
        now_s = start / lines_per_s
        blocks += decoder.feed(wire(lines[start : start + 16]))
    return Replay(decoder, blocks + decoder.finish())


@pytest.mark.parametrize(
    ("template", "rate_hz"),
    [("{a},{k},640", 1562.5), ("{a},{k},5000", 200), ("{ms},{a},{k}", 1000)],
)
def test_a_doubtful_bare_field_is_the_clock_only_if_it_keeps_pace(template, rate_hz):
    lines = BOOT + rows(template, np.arange(4000) / rate_hz)
    got = paced(lines, 1.005 * rate_hz)
    assert (got.rate_hz, got.names, got.codes) == (rate_hz, ["1", "2"], ["time-unit"])
    assert (len(got.samples), got.gaps) == (4000, [])
    with pytest.raises(DaqError, match="`rate_hz`"):
        paced(lines, 1.1 * rate_hz)


def test_it_is_ready_within_a_tenth_of_a_second_of_fine_stamps():
    decoder = SketchDecoder()
    assert decoder.feed(wire(BOOT)) == []
    assert not decoder.ready
    assert decoder.feed(wire(rows("{us},{a},{k}", TIMES_S[:200])))[0].start == 0
    assert decoder.ready


def test_endless_prose_is_refused_with_the_likely_cause():
    with pytest.raises(DaqError, match="`baud`"):
        SketchDecoder().feed(b"\x9c\xe0~\n" * 30_000)


def test_an_endless_line_mid_stream_is_only_a_gap():
    lines = rows("{us},{a},{k}")
    got = decode(wire([*BOOT, *lines[:500], "x" * 200_000, *lines[600:]]))
    np.testing.assert_array_equal(got.samples, SIGNAL[got.indices])
    assert (got.gaps[0][0], got.indices[-1]) == (500, len(SIGNAL) - 1)


@settings(max_examples=15)
@given(st.integers(7, 3000), st.sampled_from([0, 0.2]), st.integers(0, 99))
def test_the_size_of_the_pieces_does_not_change_the_result(piece, jitter, seed):
    rng = np.random.default_rng(seed)
    times_s = np.cumsum(rng.uniform(1 - jitter, 1 + jitter, 700)) / 500
    lines = rows("{us},{a},{k}", np.delete(times_s, rng.integers(0, 700, 8)))
    lines[450] = "9" + lines[450]
    whole, parts = decode(wire(lines), 10**6), decode(wire(lines), piece)
    assert (parts.rate_hz, parts.gaps) == (whole.rate_hz, whole.gaps)
    np.testing.assert_allclose(parts.samples, whole.samples, atol=1e-9)


def test_a_log_of_the_stream_reads_as_the_stream_did(tmp_path):
    lines = BOOT + rows("micros:{us} accel:{a} tacho:{k}", np.delete(TIMES_S, [300, 301, 777]))
    live, logged = decode(wire(lines)), replay_text(tmp_path, wire(lines))
    assert (logged.rate_hz, logged.names, logged.gaps) == (live.rate_hz, live.names, live.gaps)
    np.testing.assert_array_equal(logged.samples, live.samples)
