"""Files as other people's instruments and programs wrote them."""

import numpy as np
import pytest

from daq.files import RateUnknown
from tests.daq.recordings import replay

# File, rate, channels, rows and the first row, read off the text of each file.
EXPORTS = [
    ("audacity_plain.txt", None, 1, 600, [0]),
    ("digilent_waveforms_a.csv", 558_659, 2, 589, [0.04896728, -1.31323526]),
    ("hantek_6022_capture.csv", 20_000, 2, 600, [1.9696, -0.03209]),
    ("keysight_a.csv", 1e9, 2, 598, [-402.01005e-6, -201.00502e-6]),
    ("lvm_long_single_header_multi_ch.lvm", 1 / 0.000977, 3, 578, [0.05253, 0.234571, 0.24444]),
    ("lvm_short.lvm", 25_600, 2, 10, [0.914018, 1.204792]),
    ("phyphox_a.csv", 1 / 0.009999, 4, 599, [-0.03049846, -0.02898154]),
    ("picoscope_a.txt", 1e3 / 2.62144, 2, 50, [2.986236, 0.4915921]),
    ("picoscope_c.csv", 781_250, 1, 597, [-0.00045778]),
    ("rigol_ds1054z_2ch.csv", 25e6, 2, 598, [2.86, 3.1]),
    ("rigol_ds1102e.csv", 500_000, 2, 600, [-1.28, 5.4]),
    ("serial_putty_labelled.txt", None, 10, 597, [-23.36, 1.69]),
    ("siglent_sds.csv", 500_000, 1, 588, [1.16]),
]


@pytest.mark.parametrize(("name", "rate_hz", "channels", "rows", "first"), EXPORTS)
def test_instrument_exports_need_no_options(shared, name, rate_hz, channels, rows, first):
    path = shared / "exports" / name
    if rate_hz is None:
        with pytest.raises(RateUnknown):
            replay(path)
    got = replay(path, rate_hz=None if rate_hz else 100)
    assert got.rate_hz == pytest.approx(rate_hz or 100, rel=2e-5)
    assert (got.samples.shape, got.gaps, got.codes) == ((rows, channels), [], [])
    assert got.samples[0, : len(first)] == pytest.approx(first)


@pytest.mark.parametrize(
    ("pattern", "bits", "values"),
    [
        ("*16bit*", 16, [2, -3, 5, -7]),
        ("pcmwaveformat-8bit*", 8, [19, -53, 89, -127]),
        ("*24bit-192kHz*", 24, [-17, 4_194_319, -6_291_437, 8_355_817]),
        ("*24bit-4byte*", 24, [-96, 23_052, 8_388_607, -8_360_672]),
        ("*32bit*", 32, [19, -229_373, 33_587_161, -2_147_483_497]),
        ("*ieeefloat*", 1, [2, 3, -16_411, 1019]),
    ],
)
def test_unusual_wav_files_give_the_numbers_in_their_bytes(shared, pattern, bits, values):
    paths = list((shared / "wav").glob(pattern))
    assert paths
    for path in paths:
        np.testing.assert_allclose(replay(path).samples.ravel()[:4] * 2.0 ** (bits - 1), values)


def test_no_whole_wav_file_raises_a_warning(shared):
    assert {code for path in shared.rglob("*.wav") for code in replay(path).codes} == set()


def test_real_recordings_keep_every_sample_and_give_their_rate(shared):
    folder = shared / "recordings"
    for path in [*folder.glob("two-plane-job/*.csv"), folder / "run-up-and-coast-down.csv"]:
        table, got = np.loadtxt(path, delimiter=",", skiprows=1), replay(path)
        assert got.rate_hz == pytest.approx(1e6 / table[:, 3].mean(), rel=1e-5)
        assert (got.names, got.gaps, got.codes) == (["accel1_g", "accel2_g", "trigger"], [], [])
        np.testing.assert_array_equal(got.samples, table[:, :3])
