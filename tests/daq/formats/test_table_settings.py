"""Starts and rates that a table's header states, for the file or for each of its columns."""

from contextlib import suppress

import numpy as np
import pytest

from daq import DaqError
from daq.files import RateUnknown, open_file
from tests.daq.recordings import RATE_HZ, SIGNAL, replay_text, rows, text_of

COUNT, LATE_S = 600, 0.0135

HEADERS = {
    "LabVIEW": "X0\t{s:.6E}\t\nDelta_X\t0.0005\t",
    "LabVIEW's clock": "Time\t13:22:0{s:.19f}\t\nX0\t0.0E+0\t\nDelta_X\t0.0005\t",
    "names above values": "X,Start,Increment,\nSequence,{s:e},5.0e-04",
    "one line": "CH1V,t0 ={s:e}, tInc = 5.0e-04,",
    "a count first": "Start:,0\nXInc:,5.0E-04\nXOrg:,{s:E}\nXUnits:,second",
    "quoted": '"HResolution",5.0E-04\n"HOffset",{s:E}',
    "milliseconds": "# Sample rate: 2 kHz\n# Start time: {ms:.1f} ms",
    "a date": "Recording started: 2025-05-07T11:45:0{s:.4f}\nScan rate [Hz]: 2000",
    "German": "Startzeit;14.12.2025 13:56:0{comma}\nAbtastrate;2000 Hz",
    "Unix seconds": "# start_unix=176150488{s:.4f} fs=2000",
}


def ramp(start_s, rate_hz=RATE_HZ, count=COUNT):
    """Each sample is a slow wave's value at its own time, so channels in step are equal."""
    return [f"{x:.6f}" for x in np.sin(60 * (start_s + np.arange(count) / rate_hz))]


def joined(tmp_path, headers, starts_s):
    paths = [tmp_path / f"{name}.csv" for name in "ab"]
    for path, header, start_s in zip(paths, headers, starts_s, strict=True):
        path.write_text(text_of([header, path.stem, *ramp(start_s)]), "utf-8")
    with open_file(paths) as source:
        return np.vstack([b.samples for b in source.blocks()]), source.warnings


@pytest.mark.parametrize("style", HEADERS)
@pytest.mark.parametrize("late_s", [0, LATE_S])
def test_joined_tables_are_lined_up_by_the_starts_in_their_headers(tmp_path, style, late_s):
    first_s = 0 if "LabVIEW" in style else 1.5
    starts_s = first_s, first_s + late_s
    headers = [
        HEADERS[style].format(s=s, ms=1e3 * s, comma=f"{s:.6f}".replace(".", ",")) for s in starts_s
    ]
    samples, warnings = joined(tmp_path, headers, starts_s)
    assert len(samples) == pytest.approx(COUNT - late_s * RATE_HZ, abs=8)
    np.testing.assert_allclose(samples[:, 0], samples[:, 1], atol=1e-3)
    assert [notice.code for notice in warnings] == ["unsynchronised"] * bool(late_s)


@pytest.mark.parametrize(
    ("setting", "is_told"),
    [
        ("Trigger delay: {} ms", True),
        ("Start time: 10:15:0{}", True),
        ("Horizontal offset,{}", True),
        ("Vertical offset,{}", False),
        ("Trigger level: {} V", False),
        ("Gain = {}", False),
        ("Start value: 0.{}", False),
        ("Start frequency: {} Hz", False),
        ("Settling time: {} s", False),
        ("T0 = 21.{} C", False),
        ("X0 = 0.0{}, Y0 = 0, Z0 = 1", False),
    ],
)
def test_a_setting_that_may_be_a_start_and_differs_is_told(tmp_path, setting, is_told):
    headers = [f"fs = 2000\n{setting.format(value)}" for value in (1, 7)]
    samples, warnings = joined(tmp_path, headers, (0, 0))
    np.testing.assert_array_equal(samples[:, 0], samples[:, 1])
    assert [notice.code for notice in warnings] == ["unsynchronised"] * is_told


@pytest.mark.parametrize("first_cell", ["", "{n}", "{t}"])
@pytest.mark.parametrize(("late_s", "rate_hz"), [(LATE_S, 2000), (0, 1250), (0.0002, 1250)])
def test_each_column_keeps_the_start_and_step_that_are_stated(
    tmp_path, first_cell, late_s, rate_hz
):
    a, b = ramp(0), ramp(late_s, rate_hz, COUNT * rate_hz // RATE_HZ)
    cells = zip(rows(first_cell), a, b + [""] * COUNT, strict=False)
    header = [f"X0\t0.0\t{late_s}", f"Delta_X\t0.0005\t{1 / rate_hz}", "X_Value\ta\tb"]
    got = replay_text(tmp_path, [*header, *map("\t".join, cells)])
    assert (got.names, got.rate_hz, got.codes) == (["a", "b"], RATE_HZ, [])
    assert len(got.samples) > 0.9 * COUNT
    np.testing.assert_allclose(got.samples[:, 0], got.samples[:, 1], atol=1e-3)


def test_columns_that_differ_in_a_delay_are_told(tmp_path):
    lines = ["Sample rate,2000,2000", "Delay,0,0.004", "a,b", *rows("{a},{k}")]
    assert replay_text(tmp_path, lines).codes == ["unsynchronised"]


@pytest.mark.parametrize(
    "setting",
    [
        "Rate: 115200",
        "fs=16",
        "Temperature sample rate: 10 Hz",
        "Sampling time: 10 s",
        "Sample rate divider: 40",
        "Gyro FS: 250",
        "ts: 1234 ms",
        "SR=0x42",
    ],
)
def test_a_setting_that_only_sounds_like_a_rate_is_none(tmp_path, setting):
    with pytest.raises(RateUnknown):
        replay_text(tmp_path, [setting, "a,k", *rows("{a},{k}")])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_settings_of_any_make_are_read_or_refused(tmp_path, seed):
    rng = np.random.default_rng(seed)
    names = ["X0", "Start time", "Time", "fs", "dt", "Delta_X", "Delay", "Sampling at", ""]
    values = [
        "0",
        "-1",
        "0.001",
        "2.000",
        "1e308",
        "1e-300",
        "9e18",
        "10:15:07.5",
        "10:15:07.5,0",
        "99:99:99,9+99:99",
    ]
    for _ in range(25):
        header = [
            str(rng.choice([",", "\t", ";", " = "])).join(
                [rng.choice(names), *rng.choice(values, rng.integers(4))]
            )
            + rng.choice(["", " ms", " kHz"])
            for _ in range(3)
        ]
        with suppress(DaqError):
            got = replay_text(tmp_path, ["dt,0.001", *header, "a,b", *rows("{a},{k}")[:60]])
            assert np.isfinite(got.samples).all()


@pytest.mark.parametrize(
    "settings",
    [
        ["Sample rate: 2000 Hz, 16 bit"],
        ["Sample rate: 2000, 2 channels"],
        ["fs=2000 (500)", "Start: 2025-05-07"],
        ["LSM6DS3 ODR=2000 FS=16"],
        ["Rate: 115200", "Sample rate: 2000 Hz"],
        ["fs=2000", "Start value,0.012,0"],
        ["fs=2000", "Starting 1 2"],
    ],
)
def test_other_numbers_in_a_line_are_not_those_of_the_next_column(tmp_path, settings):
    got = replay_text(tmp_path, [*settings, "a,k", *rows("{a},{k}")])
    assert (got.rate_hz, got.codes) == (RATE_HZ, [])
    np.testing.assert_array_equal(got.samples, SIGNAL)


@pytest.mark.parametrize("other", ["09:15:07.250 +0000", "09:15:07.250000Z", "04:15:07.25-05:00"])
def test_one_instant_is_one_start_however_it_is_written(tmp_path, other):
    headers = [f"fs=2000\nStart time: 2024-03-05 {x}" for x in ("10:15:07.250 +0100", other)]
    samples, warnings = joined(tmp_path, headers, (0, 0))
    assert (len(samples), warnings) == (COUNT, ())
