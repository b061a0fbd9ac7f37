"""Real rotors, against the independent least-squares fits that come with the recordings."""

import numpy as np
import pytest
import soundfile

import dsp
from tests.dsp.signals import codes


def meter_for(shared, name):
    path = shared / "recordings" / name
    if path.suffix == ".wav":
        samples, rate_hz = soundfile.read(path)
    else:
        samples = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8")[:, :3]
        rate_hz = 952 if "prism" in name else 1555
    meter = dsp.Meter(rate_hz, "123"[: samples.shape[1]])
    meter.feed(samples)
    return meter


@pytest.mark.parametrize(
    ("name", "rpm", "vectors", "within", "warnings"),
    [
        ("two-plane-job/as-found.csv", 1461, [(0.0454, 177.7), (0.0550, 139.9)], 0.03, set()),
        ("two-plane-job/trial-plane-1.csv", 1462, [(0.1553, 238), (0.0685, 115.9)], 0.03, set()),
        ("two-plane-job/trial-plane-2.csv", 1464, [(0.059, 130.6), (0.1155, 235)], 0.03, set()),
        ("flexible-rotor/as-found.wav", 1960, [(0.1320, 78), (0.1683, 245.3)], 0.02, set()),
        ("flexible-rotor/trial.wav", 1951, [(0.2075, 172.9), (0.2896, 336.7)], 0.02, set()),
        ("prism/coasting.csv", 2850, [(760, 341)], 0.05, {"unsteady"}),
        ("prism/impacts.csv", 3143, [(183, 37)], 0.05, set()),
    ],
)
def test_readings_agree_with_the_reference(shared, name, rpm, vectors, within, warnings):
    reading = meter_for(shared, name).reading()
    expected = [size * np.exp(1j * np.radians(lag)) for size, lag in vectors]
    assert [one.phasor for one in reading.channels] == pytest.approx(expected, rel=within)
    assert reading.rpm == pytest.approx(rpm, rel=0.01)
    assert codes(reading) == warnings


def test_the_check_runs_tiny_vectors_are_within_their_uncertainty(shared):
    reading = meter_for(shared, "two-plane-job/check.csv").reading()
    for one, (size, lag) in zip(reading.channels, [(0.0088, 258), (0.0110, 195)], strict=True):
        assert abs(one.phasor - size * np.exp(1j * np.radians(lag))) < min(one.uncertainty, 0.001)


def test_a_buried_1x_is_warned_of(shared):
    reading = meter_for(shared, "prism/buried.csv").reading()
    assert reading.rpm == pytest.approx(1900, rel=0.01)
    assert "weak-signal" in codes(reading)


def test_the_run_up_shows_both_resonances_both_ways(shared):
    sweep = meter_for(shared, "run-up-and-coast-down.csv").sweep()
    found = {way: [c.rpm for c in sweep.criticals if c.direction == way] for way in ("up", "down")}
    assert found["up"] == pytest.approx([650, 1090], rel=0.02)
    assert found["down"] == [pytest.approx(600, rel=0.05), pytest.approx(970, rel=0.02)]
    assert max(point.rpm for point in sweep.points) == pytest.approx(1595, rel=0.01)
    assert not sweep.warnings
