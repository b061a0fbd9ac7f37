"""Each column keeps its own times, whatever the order and the holes of the rows."""

import tracemalloc
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq import DaqError
from daq.formats.rows.columns import DataColumn
from daq.formats.rows.names import name_and_unit
from daq.formats.rows.source import RowsRecording
from daq.formats.rows.survey import survey
from daq.formats.rows.tidying import Tidier
from daq.formats.rows.timeline import Timeline
from daq.recording import ReadOptions
from tests.daq.recordings import Replay

pytestmark = pytest.mark.filterwarnings("error")

SHAFT_HZ = 24.7
T = np.arange(3000) / 1000
NAN = np.nan


def wave(times_s, hz=SHAFT_HZ):
    return np.cos(2 * np.pi * hz * times_s - 1)


def tacho(times_s):
    return (SHAFT_HZ * times_s % 1 < 0.2) * 1.0


def columns_of(headings):
    """A heading that starts with ! is that of event lines."""
    return tuple(
        DataColumn(n, *name_and_unit(heading.lstrip("!")), is_event=heading.startswith("!"))
        for n, heading in enumerate(headings.split(","), start=1)
    )


def opened(headings, rows, **options):
    columns = columns_of(headings) if isinstance(headings, str) else headings
    rows = np.column_stack(rows) if isinstance(rows, list) else rows
    return RowsRecording(Path("log"), columns, [rows], ReadOptions(**options))


def read(headings, rows, **options):
    with opened(headings, rows, **options) as source:
        return Replay(source, source.blocks())


def times_of(got):
    return got.source.start_s + got.indices / got.rate_hz


def long_form(*series, by_time=True):
    """One row for each sample of each (times, values)."""
    parts = []
    for n, (times, values) in enumerate(series, start=1):
        parts.append(np.full((len(times), len(series) + 1), NAN))
        parts[-1][:, 0], parts[-1][:, n] = times, values
    rows = np.concatenate(parts)
    return rows[np.argsort(rows[:, 0], kind="stable")] if by_time else rows


def rising_edges(got, channel=-1):
    """The frame indices at which a channel passes half height, where no gap hides that."""
    level = got.samples[:, channel]
    at = np.flatnonzero((level[:-1] < 0.5) & (level[1:] >= 0.5) & (np.diff(got.indices) == 1))
    return got.indices[at] + (0.5 - level[at]) / (level[at + 1] - level[at])


def stalled(stall_ms, count=3200):
    steps = np.ones(count)
    steps[32::32] += stall_ms
    return (np.cumsum(steps) - 1) / 1000


@pytest.mark.parametrize("stall_ms", [2, 3, 8])
def test_stalls_that_keep_the_grid_change_no_sample(stall_ms):
    t = stalled(stall_ms)
    got = read("millis,a,tacho", [np.rint(t * 1e3), wave(t), tacho(t)])
    assert (got.rate_hz, got.codes) == (1000, [])
    np.testing.assert_array_equal(got.indices, np.rint(t * 1e3))
    np.testing.assert_array_equal(got.samples[:, 0], wave(t))


@pytest.mark.parametrize("hz", [SHAFT_HZ, 247])
@pytest.mark.parametrize("stall_ms", [3.4, np.random.default_rng(1).uniform(3, 8, 99)])
def test_stalls_that_break_the_grid_keep_each_sample_at_its_time(stall_ms, hz):
    t = stalled(stall_ms)
    got = read("micros,a,tacho", [np.rint(t * 1e6), wave(t, hz), tacho(t)])
    assert (got.rate_hz, got.codes, len(got.gaps)) == (1000, [], 99)
    assert 0.98 * len(t) < len(got.samples) <= len(t)
    assert np.std(got.samples[:, 0] - wave(times_of(got), hz)) < 0.01
    assert (got.samples[:, 1].min(), got.samples[:, 1].max()) == (0, 1)


def test_gaps_that_coarse_stamps_round_one_way_do_not_move_the_speed():
    steps = np.full(3000, 1 / 952)
    steps[32::32] += np.random.default_rng(7).uniform(0.003, 0.008, 93)
    t = np.cumsum(steps)
    got = read("millis,a", [np.floor(t * 1e3), t])
    assert got.indices[-1] / got.rate_hz == pytest.approx(t[-1] - t[0], abs=0.002)


def test_a_stall_that_the_loop_makes_up_for_is_not_filled_in():
    t = T.copy()
    for at in range(32, 2990, 32):
        t[at : at + 6] = t[at] + 0.0051 + 0.00012 * np.arange(6)
    got = read("micros,a", [np.rint(t * 1e6), wave(t)])
    assert len(got.gaps) == 93
    np.testing.assert_allclose(got.samples[:, 0], wave(times_of(got)), atol=0.03)


@pytest.mark.parametrize("share", [0.12, 0.2, 0.35, 0.5])
@pytest.mark.parametrize(("heading", "rate_hz"), [("millis", 1000), ("micros", 1555)])
def test_any_share_of_lost_rows_is_gaps(share, heading, rate_hz):
    kept = np.flatnonzero(np.random.default_rng(2).random(3000) > share)
    stamps = np.rint(kept / rate_hz * (1e3 if heading == "millis" else 1e6))
    got = read(f"{heading},a", [stamps, wave(kept / rate_hz)])
    assert got.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    np.testing.assert_array_equal(got.indices, kept - kept[0])


@pytest.mark.parametrize("share", [0.1, 0.3, 0.45])
def test_lost_cells_cost_their_rows_and_no_more(share):
    cells = np.column_stack([wave(T), tacho(T)])
    holes = np.random.default_rng(3).random(cells.shape) < share
    holes[[0, -1]] = False
    got = read("Time (s),a,tacho", [T, np.where(holes, NAN, cells)])
    assert (got.rate_hz, got.codes) == (1000, [])
    np.testing.assert_array_equal(got.indices, np.flatnonzero(~holes.any(axis=1)))
    np.testing.assert_array_equal(got.samples, cells[got.indices])


@pytest.mark.parametrize(
    ("heading", "every", "values"),
    [("Temp", 2, 24.5), ("T1", 2, 24.5), ("Temp", 10, wave(T) + 20), ("aux", 100, wave(T))],
    ids=["named", "steady", "noisy", "slow"],
)
def test_a_slow_column_costs_no_row(heading, every, values):
    slow = np.where(np.arange(len(T)) % every == 1, values, NAN)
    got = read(f"Time (s),a,tacho,{heading}", [T, wave(T), tacho(T), slow])
    assert (got.names, got.codes, len(got.samples), got.gaps) == (["a", "tacho"], [], len(T), [])


def test_a_vibration_too_sparse_to_use_is_named():
    sparse = np.where(np.arange(len(T)) % 100 == 1, wave(T), NAN)
    got = read("Time (s),a,tacho", [T, sparse, tacho(T)])
    assert (got.names, got.codes) == (["tacho"], ["sparse-column"])


def test_a_speed_given_now_and_then_is_held():
    rpm = np.where(np.arange(len(T)) % 500 == 250, 1000 + 100 * T, NAN)
    got = read("Time (s),a,rpm", [T, wave(T), rpm])
    assert (len(got.samples), got.codes) == (len(T), [])
    assert got.samples[[0, 749, 750, -1], 1] == pytest.approx([1025, 1025, 1075, 1275])


@settings(max_examples=25, derandomize=True)
@given(st.floats(0.07, 0.6), st.floats(3.9, 30), st.floats(0, 2e4), st.integers(0, 99))
def test_uneven_times_lose_no_amplitude(spread, samples_a_turn, offset, seed):
    t = np.cumsum(np.random.default_rng(seed).uniform(1 - spread, 1 + spread, 600)) / 100
    hz = 100 / samples_a_turn
    got = read("Time (s),a", [t, offset + wave(t, hz)])
    angle = 2 * np.pi * hz * times_of(got) - 1
    basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones_like(angle)])
    cosine, sine, _ = np.linalg.lstsq(basis, got.samples[:, 0])[0]
    assert abs(complex(cosine, sine) - 1) < 0.003


@settings(max_examples=15, derandomize=True)
@given(st.integers(0, 999))
def test_bunched_times_neither_blow_up_noise_nor_ring_on_a_tacho(seed):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.choice([0, 0.01, 0.6, 1, 1.4], 800) + rng.uniform(0, 0.1, 800)) / 1000
    got = read("Time (s),noise,tacho", [t, rng.normal(size=800), tacho(t)])
    assert got.samples[:, 0].std() < 1.4
    assert (got.samples[:, 1].min(), got.samples[:, 1].max()) == (0, 1)
    assert np.all(np.diff(rising_edges(got)) > 0.8 * got.rate_hz / SHAFT_HZ)


@pytest.mark.parametrize("options", [{}, {"rate_hz": 1000}, {"time": "time:s"}])
def test_rows_newest_first_are_read_from_the_end(options):
    t = np.arange(70_000) / 1000
    rows = np.column_stack([np.arange(len(t)), t[::-1], wave(t)[::-1]])
    got = read("index,time,a", rows, **options)
    assert (got.rate_hz, got.names, got.codes, got.gaps) == (1000, ["a"], [], [])
    np.testing.assert_array_equal(got.samples[:, 0], wave(t))


@pytest.mark.parametrize(
    ("heading", "options", "codes"),
    [("", {}, ["row-order"]), ("index", {}, ["row-order"]), ("time", {"time": "none"}, [])],
)
def test_a_falling_clock_never_mirrors_the_phase(heading, options, codes):
    got = read(f"{heading},a", [np.arange(3000.0)[::-1], wave(T)[::-1]], rate_hz=1000, **options)
    assert got.codes == codes
    np.testing.assert_array_equal(got.samples[:, 0], wave(T))


@pytest.mark.parametrize("headings", ["Time (s),a,Time (s),b", "t1,a,t2,b", "time,a,time.1,b"])
@pytest.mark.parametrize(("offset_s", "rate_hz"), [(0.01, 1000), (-0.0204, 700), (0.1, 2500)])
def test_each_channel_is_read_on_its_own_clock(headings, offset_s, rate_hz):
    own = offset_s + np.arange(len(T)) / rate_hz
    got = read(headings, [T, wave(T), own, 2 * wave(own)])
    assert (got.rate_hz, got.codes, got.gaps) == (max(rate_hz, 1000), [], [])
    shared_s = min(T[-1], own[-1]) - max(offset_s, 0)
    assert len(got.samples) == pytest.approx(shared_s * got.rate_hz, abs=2)
    np.testing.assert_allclose(got.samples, np.outer(wave(times_of(got)), [1, 2]), atol=0.01)


def test_a_second_reading_of_the_same_time_is_no_clock_of_its_own():
    got = read("Time (s),a,uptime_ms,b", [T, wave(T), 2000 + T * 1e3, wave(T)])
    np.testing.assert_array_equal(got.samples, np.outer(wave(T), [1, 1]))


@pytest.mark.parametrize("headings", [",,,", "host_ms,a,b,board_ms"])
def test_two_clocks_for_the_same_rows_give_one_time(headings):
    clocks = (T * 2e3, T * 2e6) if headings == ",,," else (T * 2e3 // 16 * 16, T * 2e3)
    columns = [clocks[0], wave(T), clocks[1], wave(T)]
    got = read(headings, columns if headings == ",,," else [*columns[:2], *columns[:1:-1]])
    assert got.rate_hz == 500
    np.testing.assert_array_equal(got.samples, np.outer(wave(T), [1, 1]))


def test_channels_without_a_time_in_common_are_refused():
    with pytest.raises(DaqError, match="no stretch of time in common"):
        read("Time (s),a,Time (s),b", [T, wave(T), T + 60, wave(T)])


@pytest.mark.parametrize("by_time", [True, False], ids=["mixed", "sorted by sensor"])
@pytest.mark.parametrize("other", [T, T + 0.0004, T[::3] + 0.0001], ids=["same", "late", "slower"])
def test_long_form_gives_a_channel_for_each_sensor(other, by_time):
    got = read("Time (s),a,b", long_form((T, wave(T)), (other, wave(other)), by_time=by_time))
    assert (got.rate_hz, got.codes, got.gaps) == (1000, [], [])
    assert len(got.samples) >= len(T) - 3
    np.testing.assert_allclose(got.samples, np.outer(wave(times_of(got)), [1, 1]), atol=0.01)


def test_one_sensors_silence_is_a_gap_for_all():
    other = np.delete(T, range(1000, 1100)) + 0.0004
    got = read("Time (s),a,b", long_form((T, wave(T)), (other, wave(other))))
    assert got.gaps == [(999, 101)]


def test_long_form_sorted_by_sensor_does_not_wait_in_memory():
    def peak_bytes(count):
        t = np.arange(count) / 1000
        with opened("Time (s),a,b", long_form((t, wave(t)), (t, wave(t)), by_time=False)) as source:
            tracemalloc.start()
            assert sum(len(block.samples) for block in source.blocks()) == count
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    assert peak_bytes(500_000) < 1.3 * peak_bytes(200_000)


MARKS = (np.arange(1, 73) + 0.3) / SHAFT_HZ


def with_marks(late_s=0.0, t=T):
    rows = long_form((t, wave(t)), (MARKS + late_s, 1))
    rows[rows[:, 2] == 1, 0] -= late_s
    return rows


@pytest.mark.parametrize("late_s", [0, 0.0035, 0.05])
@pytest.mark.parametrize("wrap", [2**32, 2**20])
@pytest.mark.parametrize("headings", ["micros,a,!hall", "micros,a,hall"])
def test_a_mark_on_a_line_of_its_own_is_an_edge_at_its_time(headings, late_s, wrap):
    rows = with_marks(late_s)
    rows[:, 0] = np.rint(rows[:, 0] * 1e6) % wrap
    got = read(headings, rows)
    assert (got.rate_hz, got.codes, got.gaps, len(got.samples)) == (1000, [], [], len(T))
    np.testing.assert_allclose(rising_edges(got), MARKS * 1000, atol=0.002)


def test_marks_follow_the_samples_through_a_restart():
    stale = np.column_stack([900 + T[:200], wave(T[:200]), np.full(200, NAN)])
    got = read("Time (s),a,!hall", np.concatenate((stale, with_marks())))
    np.testing.assert_allclose(rising_edges(got) - got.indices[200], MARKS * 1000, atol=0.002)


def test_marks_are_placed_finely_among_rounded_stamps():
    t = np.arange(2856) / 952
    rows = with_marks(t=t)
    rows[:, 0] = np.where(rows[:, 2] == 1, rows[:, 0] * 1e3, np.rint(rows[:, 0] * 1e3))
    np.testing.assert_allclose(rising_edges(read("millis,a,!hall", rows)), MARKS * 952, atol=0.1)


def test_marks_in_microseconds_among_milliseconds_are_placed_and_others_refused():
    rows = with_marks()
    rows[:, 0] = (rows[:, 0] + 5) * np.where(rows[:, 2] == 1, 1e6, 1e3)
    got = read("millis,a,!hall", rows)
    np.testing.assert_allclose(rising_edges(got), MARKS * 1000, atol=0.002)
    rows[rows[:, 2] == 1, 0] += 1e9
    with pytest.raises(DaqError, match="same clock"):
        read("millis,a,!hall", rows)


def test_marks_without_a_time_lie_between_their_neighbours():
    rows = with_marks()
    rows[rows[:, 2] == 1, 0] = NAN
    for got in (read("Time (s),a,!hall", rows), read("a,!hall", rows[:, 1:], rate_hz=1000)):
        assert got.gaps == []
        np.testing.assert_allclose(rising_edges(got), MARKS * 1000, atol=0.501)


def test_lines_for_both_edges_give_the_pulse_its_width():
    edges = np.column_stack([MARKS, MARKS + 0.008]).ravel()
    got = read("Time (s),a,!hall", long_form((T, wave(T)), (edges, np.resize([1, 0], len(edges)))))
    np.testing.assert_allclose(rising_edges(got), MARKS * 1000, atol=0.002)
    assert got.samples[:, 1].sum() == pytest.approx(8 * len(MARKS))


@pytest.mark.parametrize("repeats", [True, False])
def test_a_column_of_the_latest_marks_time_is_a_tacho(repeats):
    latest = np.append(0, np.rint(MARKS * 1e6))[np.searchsorted(MARKS, T)]
    cells = latest if repeats else np.where(np.diff(latest, prepend=0) > 0, latest, NAN)
    got = read("micros,a,tacho_us", [T * 1e6, wave(T), cells])
    np.testing.assert_allclose(rising_edges(got), MARKS * 1000, atol=0.002)


@pytest.mark.parametrize(("heading", "seen"), [("Tacho", 1), ("D2", 1), ("hall", 880)])
def test_a_cell_filled_only_while_the_mark_is_seen_is_a_tacho(heading, seen):
    got = read(f"Time (s),a,{heading}", [T, wave(T), np.where(tacho(T), seen, NAN)])
    assert (got.codes, got.gaps) == ([], [])
    np.testing.assert_array_equal(got.samples, np.column_stack([wave(T), tacho(T)]))


@pytest.mark.parametrize(
    ("stamps", "rate_hz", "codes"),
    [
        (np.round(46085.427 + T / 86400, 10), 1000, []),
        (739_000.4 + 10 * T / 86400, 100, []),
        (np.round(0.427 + T / 86400, 12), 1000, ["time-unit"]),
        (1.7e9 + np.floor(100 * T + 1e-6), 10, []),
        (1.7e12 + 1e5 * T, 10, []),
    ],
    ids=["excel", "matlab", "excel without a date", "unix seconds", "unix milliseconds"],
)
def test_days_and_unix_times_give_their_rate(stamps, rate_hz, codes):
    got = read("time,a", [stamps, wave(T)])
    assert (got.rate_hz, got.codes, got.gaps) == (pytest.approx(rate_hz, rel=1e-4), codes, [])


def test_stamps_clipped_to_minutes_are_taken_so_and_told():
    t = 20 + np.arange(13_000) / 100
    time, a = columns_of("time,a")
    columns = [replace(time, is_time_of_day=True, is_clipped=True), a]
    rows = [(1439 + t // 60) % 1440, wave(t)]
    got = read(columns, rows)
    assert (got.rate_hz, got.codes, got.gaps) == (100, ["time-unit"], [])
    assert read(columns, rows, rate_hz=100).codes == []
    assert read(columns, rows, time="time:s").rate_hz == 6000


@pytest.mark.parametrize(("bits", "offset", "size"), [(16, -3000, 8000), (12, 0, 300), (32, 5, 90)])
def test_signed_values_printed_unsigned_are_read_and_told(bits, offset, size):
    counts = np.rint(offset + size * wave(T))
    got = read("Time (s),a", [T, counts % 2**bits])
    assert got.codes == ["wrapped-values"]
    np.testing.assert_array_equal(got.samples[:, 0], counts)


def test_unsigned_values_printed_signed_are_read_too():
    counts = np.rint(32768 + 5000 * wave(T))
    got = read("Time (s),a", [T, (counts + 32768) % 65536 - 32768])
    np.testing.assert_array_equal(got.samples[:, 0], counts)


@pytest.mark.parametrize("top", [255, 1023, 4095, 65535])
@pytest.mark.parametrize("inset", [0, 0.03])
def test_a_tacho_or_a_wave_from_rail_to_rail_does_not_wrap(top, inset):
    noise = np.random.default_rng(4).normal(0, 0.005, len(T))
    pulses = inset + (1 - 2 * inset) * tacho(T) + noise
    cells = np.rint(top * np.column_stack([pulses, 0.5 + 0.5 * wave(T, 247)]).clip(0, 1))
    got = read("Time (s),a,b", [T, cells])
    assert got.codes == []
    np.testing.assert_array_equal(got.samples, cells)


def streamed(headings, rows, piece):
    table = SimpleNamespace(columns=columns_of(headings), stated_rate_hz=None)
    found = survey(table, [rows[:200]], rate_hz=None, time=None, name="stream", live=True)
    timeline = Timeline(found.plan, late_frames=100)
    tidier = Tidier(table.columns, None, late_rows=10)
    pieces = (tidier.feed(rows[n : n + piece]) for n in range(0, len(rows), piece))
    blocks = [block for each in pieces for block in timeline.feed(each)]
    in_time = sum(len(block.samples) for block in blocks)
    source = SimpleNamespace(rate_hz=found.timebase.rate_hz, channels=found.channels, warnings=())
    blocks += timeline.feed(tidier.feed(rows[:0], final=True), final=True)
    return Replay(source, blocks), in_time


@settings(max_examples=8, derandomize=True)
@given(st.integers(5, 400), st.sampled_from([0, 0.2]), st.integers(0, 99))
def test_a_stream_of_several_series_is_prompt_and_the_same_in_any_pieces(piece, jitter, seed):
    rng = np.random.default_rng(seed)
    t = stalled(rng.uniform(3, 8, 24), 800) + rng.uniform(-jitter, jitter, 800) / 1000
    marks = MARKS[t[-1] > MARKS]
    rows = long_form((t, wave(t)), (t[::2] + 3e-4, wave(t[::2] + 3e-4)), (marks, 1))
    whole, _ = streamed("Time (s),a,b,!hall", rows, len(rows))
    parts, in_time = streamed("Time (s),a,b,!hall", rows, piece)
    assert parts.gaps == whole.gaps
    np.testing.assert_allclose(parts.samples, whole.samples, atol=1e-6)
    assert in_time > len(whole.samples) - 150 > 500


def test_a_stream_whose_values_first_wrap_when_the_rotor_starts_is_read_as_meant():
    counts = np.rint(500 + 2000 * T * wave(T))
    got, _ = streamed("Time (s),a", np.column_stack([T, counts % 2**16]), 16)
    np.testing.assert_array_equal(got.samples[:, 0], counts)


CELLS = st.sampled_from([NAN, NAN, 0, 1, 1, 2, -1, 500, 65535, 1e-300, 1e29])
HEADINGS = st.sampled_from(["time", "t_us", "dt_us", "n", "", "a", "tacho", "!hall", "rpm", "t2"])


@settings(max_examples=80, derandomize=True)
@given(st.data(), st.lists(HEADINGS, min_size=1, max_size=4), st.sampled_from([None, 100.0]))
def test_any_rows_are_read_soundly_or_refused(data, headings, rate_hz):
    count, columns = data.draw(st.sampled_from([1, 3, 30, 120])), []
    for _ in headings:
        cells = np.resize(data.draw(st.lists(CELLS, min_size=1, max_size=9)), count) * 1.0
        columns.append(cells if data.draw(st.booleans()) else np.nancumsum(cells) + 0 * cells)
    try:
        got = read(",".join(headings), columns, rate_hz=rate_hz)
    except DaqError:
        return
    assert np.isfinite(got.samples).all()
    assert got.samples.shape[1] == len(got.names)
    assert got.indices[0] == 0
    assert (np.diff(got.indices) > 0).all()
