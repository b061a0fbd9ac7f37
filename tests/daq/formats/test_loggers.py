"""Stalls behind a coarse clock, garbled cells and counters of a tacho: right, or told."""

from pathlib import Path

import numpy as np
import pytest

import rotorbal
from daq import DaqError, open_file
from daq.files import RateUnknown
from daq.formats.rows.source import RowsRecording
from daq.recording import ReadOptions
from tests.daq.formats.test_row_faults import ROWS
from tests.daq.formats.test_starts_and_events import (
    MARKS_S,
    TIMED,
    VECTOR,
    A,
    accel,
    codes_if_right,
    npz,
    save,
)
from tests.daq.formats.test_starts_and_events import T as TIMES_S
from tests.daq.formats.test_table_series import (
    SHAFT_HZ,
    T,
    columns_of,
    long_form,
    read,
    rising_edges,
    tacho,
    times_of,
    wave,
)
from tests.daq.formats.writers import csv, saved
from tests.daq.recordings import Replay, replay

__all__ = ["save"]

NOISE = np.random.default_rng(0).normal(0, 1, len(T))
COUNTS = np.rint(512 + 20 * wave(T) + NOISE)


def stalling(every, least_s, most_s):
    steps = np.full(12_000, 0.001)
    steps[::every] += np.random.default_rng(1).uniform(least_s, most_s, len(steps[::every]))
    return 0.3004 + np.cumsum(steps)


def in_whole_seconds(t):
    return csv(timestamp=1.7e9 + np.floor(t), a=wave(t), tacho=tacho(t))


@pytest.mark.parametrize("stalls", [(3500, 0.05, 0.25), (5000, 1.1, 1.9)])
def test_seconds_that_lack_rows_do_not_lower_the_rate(save, stalls):
    with open_file(save(in_whole_seconds(stalling(*stalls)))) as source:
        assert source.rate_hz == pytest.approx(1000, rel=1e-3)
        assert [warning.code for warning in source.warnings] == ["unseen-gaps"]


def test_stalls_in_every_second_are_named_first_and_the_rate_mends_the_speed(save):
    name = save(in_whole_seconds(stalling(512, 0.01, 0.02)))
    assert rotorbal.measure(name).warnings[0].code == "unseen-gaps"
    reading = rotorbal.measure(name, rotorbal.Setup(rate_hz=1000)).reading
    assert reading.rpm == pytest.approx(60 * SHAFT_HZ, rel=2e-3)


@pytest.mark.parametrize("burst_s", [1e-9, 0.016, 0.06])
def test_whole_seconds_given_on_arrival_are_no_stalls(save, burst_s):
    t = stalling(1, 0, 0)
    arrivals = np.ceil(t / burst_s) * burst_s + 0.2 * ((t > 4.9) & (t < 5))
    stamps = 1.7e9 + np.floor(np.maximum.accumulate(arrivals))
    measured = rotorbal.measure(save(csv(timestamp=stamps, a=wave(t), tacho=tacho(t))))
    assert (measured.reading.rpm, measured.warnings) == (pytest.approx(1482, rel=5e-3), ())


@pytest.mark.parametrize(
    ("values", "factor"),
    [
        (COUNTS, 10),
        (COUNTS, 1001),
        (2 + wave(T) / 10, 1e3),
        (wave(T).round(4), 1e4),
        (980 * tacho(T) + COUNTS, 100),
    ],
)
@pytest.mark.parametrize("places", [[0], [1500], [7, 310, 350, 2100, 2998]])
def test_a_garbled_cell_costs_its_row_and_is_told(values, factor, places):
    cells = values.copy()
    cells[places] *= factor
    got = read("Time (s),a", [T, cells])
    assert got.codes == ["wild-values"]
    np.testing.assert_array_equal(got.samples[:, 0], np.delete(values, places))


def knock(ring_hz):
    since = (T - 1.5).clip(0)
    return 300 * (T >= 1.5) * np.exp(-since / 0.003) * np.cos(2 * np.pi * ring_hz * since)


FLAGS = np.diff(np.floor(SHAFT_HZ * T), prepend=0)
SOUND = {
    "a knock": wave(T) + knock(170),
    "a knock at half the rate": wave(T) + knock(500),
    "a knock of one sample": np.where(T == 1.5, 1023, COUNTS),
    "a blow of one sample": np.where(T == 1.5, -40.3, wave(T)),
    "pulses of one sample": 1000 * FLAGS + NOISE,
    "pulses of one or two": 1000 * (SHAFT_HZ / 9 * T % 1 < 0.0035) + NOISE,
    "the first pulse": 1023.0 * (T == 2.9),
}


@pytest.mark.parametrize("kind", SOUND)
def test_knocks_and_pulses_are_kept(kind):
    got = read("Time (s),A0", [T, SOUND[kind]])
    assert got.codes == []
    np.testing.assert_array_equal(got.samples[:, 0], SOUND[kind])


@pytest.mark.parametrize(("heading", "time"), [("dt_us", None), ("", "1:us")])
def test_one_long_interval_is_a_gap_and_not_garbled(heading, time):
    intervals = np.where(T == 1.5, 51_000, 1000 + np.rint(NOISE))
    got = read(f"{heading},a", [intervals, wave(T)], time=time)
    assert (got.codes, got.gaps) == ([], [(1500, 50)])


def test_a_packet_that_is_sent_again_counts_once_beside_a_longer_gap():
    kept = np.delete(ROWS, range(2000, 2500), axis=0)
    got = read("micros,a,tacho", np.concatenate((kept[:940], kept[900:920], kept[940:])))
    assert got.gaps == [(2000, 500)]
    np.testing.assert_array_equal(got.samples, kept[:, 1:])


def test_values_that_first_wrap_late_in_a_file_are_read_as_meant_throughout():
    t = np.arange(150_000) / 1000
    counts = np.rint(-900 + 8 * t * wave(t))
    np.testing.assert_array_equal(read("Time (s),a", [t, counts % 2**16]).samples[:, 0], counts)


@pytest.mark.parametrize("rate_hz", [125, 500, 2000])
@pytest.mark.parametrize(
    ("headings", "per_second"),
    [
        ("micros,a,us_since_hall", 1e6),
        ("micros,a,time since mark (ms)", 1e3),
        ("micros,a,hall_timer", 250e3),
        ("micros,a,samples_since_rev", None),
    ],
)
def test_the_time_since_the_latest_mark_is_a_tacho(headings, per_second, rate_hz):
    t = 0.01 + np.arange(6 * rate_hz) / rate_hz
    ages = np.floor(t % (1 / SHAFT_HZ) * (per_second or rate_hz))
    got = read(headings, [np.rint(t * 1e6 + 2**32 - 2e6) % 2**32, wave(t), ages])
    turns = SHAFT_HZ * (t[0] + rising_edges(got) / rate_hz)
    assert (got.codes, got.gaps, len(turns)) == ([], [], pytest.approx(6 * SHAFT_HZ, abs=1.5))
    assert np.mean(turns - np.rint(turns)) == pytest.approx(0, abs=1 / 360)


def test_the_time_since_the_mark_needs_no_other_clock_but_a_rate():
    columns = [np.rint(T % (1 / SHAFT_HZ) * 1e6), wave(T)]
    edges = rising_edges(read("us_since_hall,a", columns, rate_hz=1000), channel=0)
    np.testing.assert_allclose(edges, np.arange(1, 75) * 1000 / SHAFT_HZ, atol=0.002)
    with pytest.raises(RateUnknown):
        read("us_since_hall,a", columns)


def test_a_tachos_own_wrapping_clock_is_no_time_since_the_mark():
    stamps = np.rint(T * 1e6) % 2**16
    got = read("a_us,a,tacho_us,tacho", [stamps, wave(T), stamps, tacho(T)])
    np.testing.assert_array_equal(got.samples, np.column_stack([wave(T), tacho(T)]))


MICROS = np.floor(MARKS_S * 1e6)
PERIODS = np.diff(MICROS, prepend=0)
BEFORE_WRAP = 2**32 - 1_000_000


def counted(start, bits):
    return [
        csv(micros=(np.rint(TIMES_S * 1e6) + start) % 2**bits, accel=A),
        csv(micros=(MICROS + start) % 2**bits),
    ]


LISTS = {
    "32 bits": (lambda: counted(BEFORE_WRAP, 32), []),
    "16 bits": (lambda: counted(60_000, 16), ["unsynchronised"]),
    "15 bits, less than a turn": (lambda: counted(9000, 15), ["unsynchronised"]),
    "a vector": (
        lambda: [npz(t=TIMES_S + BEFORE_WRAP / 1e6, a=A, tach_us=(MICROS + BEFORE_WRAP) % 2**32)],
        [],
    ),
    "newest first": (lambda: [TIMED, csv(micros=MICROS[::-1])], []),
    "rpm": (lambda: [TIMED, csv(time_s=MICROS / 1e6, rpm=np.round(6e7 / PERIODS, 1))], []),
    "period first": (lambda: [TIMED, csv(period_ms=PERIODS / 1e3, micros=MICROS)], []),
    "both": (lambda: [TIMED, csv(micros=MICROS, dt=PERIODS, Hz=1e6 / PERIODS)], []),
}


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_of_marks_may_wrap_or_state_each_turns_length(save, kind):
    files, codes = LISTS[kind]
    assert codes_if_right(save(*files())) == codes


@pytest.mark.parametrize(("name", "level"), [("rpm", 3000), ("accel", 0.02), ("rpm", 1422)])
def test_samples_that_happen_to_match_their_step_are_no_marks(save, name, level):
    t = np.arange(125) / 50 + (level != 3000) * NOISE[:125] * 1e-5
    slow = csv(time_s=t, **{name: level * (1 + NOISE[:125] / 1000)})
    with open_file(save(TIMED, slow)) as source:
        assert source.channels[1].unit != "pulses"


def test_a_file_of_nothing_but_the_time_since_the_mark_is_refused():
    with pytest.raises(DaqError, match="no signal"):
        read("micros,us_since_hall", [T * 1e6, np.rint(T % (1 / SHAFT_HZ) * 1e6)])


@pytest.mark.parametrize("headings", ["a_ts,a,b_ts,b", "a_x,a_y,tacho_x,tacho_y"])
def test_a_ramp_through_the_same_times_is_a_clock_by_any_name(headings):
    got = read(headings, [T, wave(T), T + 0.0113, wave(T + 0.0113)])
    np.testing.assert_allclose(got.samples, np.outer(wave(times_of(got)), [1, 1]), atol=0.01)


def test_a_clock_that_ends_in_zeros_has_ended():
    t = np.arange(90_000) / 1000
    early = np.where(t[:, None] < 20, np.column_stack([t + 0.0113, wave(t + 0.0113)]), 0)
    rows = np.column_stack([t, wave(t), early])
    columns = columns_of("t1,a,t2,b")
    with RowsRecording(Path("log"), columns, np.split(rows, 9), ReadOptions()) as source:
        got = Replay(source, source.blocks())
    assert (got.codes, got.gaps, len(got.samples)) == ([], [], pytest.approx(20_000, abs=2))


@pytest.mark.parametrize("heading", ["n", "packet"])
def test_a_count_that_two_series_share_is_their_clock(heading):
    t, count = T * 1000 / 800, np.arange(len(T))
    got = read(f"{heading},a,b", long_form((count, wave(t)), (count, wave(t))), rate_hz=800)
    np.testing.assert_array_equal(got.samples, np.outer(wave(t), [1, 1]))


@pytest.mark.parametrize(("bits", "size"), [(8, 3), (8, 6), (16, 2), (16, 6)])
def test_a_signal_of_few_counts_is_unwrapped_too(bits, size):
    counts = np.rint(size * wave(T) + NOISE / 4)
    np.testing.assert_array_equal(read("Time (s),a", [T, counts % 2**bits]).samples[:, 0], counts)


ORDERS = {
    "pages, each newest first": ROWS.reshape(-1, 500, 3)[:, ::-1].reshape(-1, 3),
    "newest first, overlapping": np.concatenate((ROWS[:1025], ROWS[1000:]))[::-1],
}


@pytest.mark.parametrize("kind", ORDERS)
def test_rows_in_any_order_of_an_even_clock_are_sorted(kind):
    got = read("micros,a,tacho", ORDERS[kind])
    assert got.codes == []
    np.testing.assert_array_equal(got.samples, ROWS[:, 1:])


@pytest.mark.parametrize("epoch_s", [63_880_000_000, 13_390_000_000], ids=[".NET", "Windows"])
def test_ticks_of_100_ns_give_their_rate(epoch_s):
    got = read("Timestamp,a", [(epoch_s + T) * 1e7, wave(T)])
    assert (got.rate_hz, got.codes) == (pytest.approx(1000, rel=1e-5), [])


@pytest.mark.parametrize("is_list", [False, True])
def test_a_time_of_day_is_joined_to_a_unix_time_across_midnight(save, is_list):
    day_s, unix_s = 86_399.2, 20_000 * 86_400 - 0.8
    pulses = 1.0 * ((TIMES_S - MARKS_S[0]) / (MARKS_S[1] - MARKS_S[0]) % 1 < 0.2)
    other = {} if is_list else {"tacho": pulses}
    times_s = (day_s + (MARKS_S if is_list else TIMES_S)) % 86_400
    name = save(csv(time_s=unix_s + TIMES_S, accel=A), csv(time_s=times_s, **other))
    assert codes_if_right(name) == []


def test_a_structured_array_in_long_form_gives_a_channel_for_each_sensor(save):
    array = np.zeros(2 * len(T), [("time", "f8"), ("sensor", "U6"), ("value", "f8")])
    array["time"], array["sensor"] = T.repeat(2), ["accel", "tacho"] * len(T)
    array["value"] = ROWS[:, 1:].ravel()
    got = replay(save(saved(np.save, array)))
    assert (got.names, got.rate_hz) == (["accel", "tacho"], 1000)
    np.testing.assert_array_equal(got.samples, ROWS[:, 1:])


@pytest.mark.parametrize("rate_hz", [952, 3200])
def test_frames_keep_to_a_rounded_clock_through_many_stalls(rate_hz):
    steps = np.full(6000, 1 / rate_hz)
    steps[32::32] += np.random.default_rng(2).uniform(0.004, 0.008, 187)
    t = 2 + np.cumsum(steps)
    got = read("millis,a", [np.floor(t * 1e3), wave(t)])
    assert np.abs(got.indices / got.rate_hz - (t - t[0])).max() < 0.002


def test_a_list_of_marks_keeps_its_phase_beside_milliseconds_with_stalls(save):
    steps = np.full(2000, 1 / 952)
    steps[32::32] += np.random.default_rng(3).uniform(0.004, 0.008, 62)
    t = np.cumsum(steps)
    name = save(csv(millis=np.floor(t * 1e3), accel=accel(t)), csv(micros=MICROS))
    (channel,) = rotorbal.measure(name).reading.channels
    assert channel.phasor == pytest.approx(VECTOR, abs=0.01)  # 1.1°; half a millisecond is 4.3°
