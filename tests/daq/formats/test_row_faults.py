"""What loggers do to rows and stamps changes no sample and no edge, or is told."""

import numpy as np
import pytest

from tests.daq.formats.test_table_series import (
    MARKS,
    NAN,
    T,
    long_form,
    read,
    rising_edges,
    tacho,
    wave,
)
from tests.daq.recordings import replay_text

pytestmark = pytest.mark.filterwarnings("error")

ROWS = np.column_stack([np.rint(T * 1e6), wave(T), tacho(T)])


@pytest.mark.parametrize("rate_hz", [500, 952])
@pytest.mark.parametrize("start_ms", [2345.3, 2345.8])
@pytest.mark.parametrize("in_millis", ["marks", "samples"])
def test_a_clock_that_truncates_does_not_move_the_marks(in_millis, start_ms, rate_hz):
    t = np.arange(3 * rate_hz) / rate_hz
    rows = long_form((t, wave(t)), (MARKS, 1))
    ms, is_coarse = start_ms + 1e3 * rows[:, 0], (rows[:, 2] == 1) == (in_millis == "marks")
    rows[:, 0] = np.where(is_coarse, np.floor(ms), np.rint(ms * 1e3))
    got = read(("micros" if in_millis == "marks" else "millis") + ",a,!hall", rows)
    assert np.mean(rising_edges(got) / rate_hz - MARKS) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("active", [1, 0])
def test_a_tacho_that_is_logged_when_it_is_seen_to_change_changed_half_a_sample_before(active):
    t = 0.001 + T[::2]
    seen = t[1:][np.diff(tacho(t)) != 0]
    got = read("Time (s),a,!hall", long_form((t, wave(t)), (seen, 1.0 * (tacho(seen) == active))))
    turns = 24.7 * (t[0] + rising_edges(got) / 500)
    assert np.mean(turns - np.rint(turns)) == pytest.approx(0, abs=1 / 360)


def test_packets_out_of_order_are_put_back():
    packets = list(ROWS.reshape(-1, 20, 3))
    for n in range(5, len(packets) - 3, 17):
        packets.insert(n + 2, packets.pop(n))
    got = read("micros,a,tacho", np.concatenate(packets))
    assert (got.rate_hz, got.gaps) == (1000, [])
    np.testing.assert_array_equal(got.samples, ROWS[:, 1:])


def test_repeated_rows_count_once():
    times = 1 + (np.random.default_rng(0).random(len(T)) < 0.05)
    np.testing.assert_array_equal(read("micros,a,k", ROWS.repeat(times, 0)).samples, ROWS[:, 1:])


@pytest.mark.parametrize(("stale", "codes"), [(2000, ["clock-restart"]), (50, [])])
def test_two_runs_in_one_file_are_told_but_a_few_stale_rows_are_not(stale, codes):
    assert read("micros,a,tacho", np.concatenate((ROWS[-stale:], ROWS))).codes == codes


@pytest.mark.parametrize(
    ("values", "sentinel"), [(wave(T), -9999), (wave(T), 9999), (np.rint(512 + 200 * wave(T)), -1)]
)
def test_a_sentinel_is_a_gap(values, sentinel):
    failed = np.arange(len(T)) % 97 == 50
    got = read("Time (s),a", [T, np.where(failed, sentinel, values)])
    np.testing.assert_array_equal(got.indices, np.flatnonzero(~failed))


@pytest.mark.parametrize(
    "values",
    [np.rint(1200 * wave(T)), np.rint(999 * wave(T)), np.where(tacho(T), -1, wave(T) / 50)],
    ids=["passed", "reached", "a pulse at full scale"],
)
def test_a_value_that_the_signal_takes_is_no_sentinel(values):
    np.testing.assert_array_equal(read("Time (s),a", [T, values]).samples[:, 0], values)


@pytest.mark.parametrize(
    ("headings", "parts"),
    [
        ("secs,nsecs", [1.7e9 + T // 1, np.rint(T * 1e9) % 1e9]),
        ("day,hour,second,millisecond", [14 + 0 * T, 10 + 0 * T, T // 1, np.rint(T * 1e3) % 1e3]),
        ("I,t_us", [310 + np.rint(T * 1e3) // 10 * 10, T * 1e6]),
        ("t_us,log", [T * 1e6, np.where(T < 1, NAN, 310 + np.rint(T * 1e3) // 10 * 10)]),
    ],
)
def test_no_part_or_copy_of_the_clock_is_a_channel(headings, parts):
    got = read(f"{headings},a", [*parts, wave(T)])
    assert (got.names, got.rate_hz, got.gaps) == (["a"], 1000, [])


@pytest.mark.parametrize("level", [-1, -999, 9999])
def test_an_unnamed_tachos_pulses_are_no_missing_values(tmp_path, level):
    rng = np.random.default_rng(0)
    tacho = np.where(np.arange(2000) % 80 < 9, level, rng.integers(2980, 3020, 2000))
    counts = np.column_stack([rng.integers(1900, 2100, 2000), tacho])
    got = replay_text(tmp_path, ["ch1,ch2", *(f"{a},{k}" for a, k in counts)], rate_hz=2000)
    np.testing.assert_array_equal(got.samples, counts)


def test_the_first_narrow_pulses_of_an_unnamed_tacho_are_not_garbled_values(tmp_path):
    counts = np.random.default_rng(0).integers([500, 30], [520, 45], (3000, 2))
    counts[[2800, 2900], 1] = 891
    got = replay_text(tmp_path, ["a0,a1", *(f"{a},{k}" for a, k in counts)], rate_hz=500)
    np.testing.assert_array_equal(got.samples, counts)


def test_a_stretch_of_foreign_times_is_not_filled_in_with_samples():
    own = [np.arange(count) * step for count, step in ((300, 0.0016), (300, 0.0008), (99, 0.5))]
    times = np.concatenate([own[0], 236_442 - 125 * np.arange(25), *own[1:]]).round(4)
    assert len(read("Time (s),a", [times, wave(times)]).samples) < 10 * len(times)
