"""Sweeps in fixed bands of speed."""

import numpy as np
import pytest

import dsp
from dsp.meter.bands import in_bands
from tests.dsp.signals import profile, pulse, vibration


def response(rpm):
    r = rpm / 1000
    return r**2 / (1 - r**2 - 0.08j * r)


def bands(times_s, rpms, **settings):
    s = profile(times_s, rpms, 4000)
    samples = np.column_stack([vibration(s, response(s.step * 60 * s.rate_hz)), pulse(s)])
    meter = dsp.Meter(s.rate_hz, ["A", "tacho"], dsp.MeterSettings(**settings))
    meter.feed(samples)
    return in_bands(meter.sweep())


def test_two_coast_downs_from_different_speeds_agree_band_by_band():
    one, other = (
        {point.rpm: point.channels[0].phasor for point in bands(*run)}
        for run in (([0, 2, 17], [1500, 1500, 520]), ([0, 20], [1430, 500]))
    )
    shared = one.keys() & other.keys()
    assert len(shared) >= 30
    for rpm in shared:
        true = response(rpm * np.exp(np.linspace(-0.015, 0.015, 50))).mean()
        assert [one[rpm], other[rpm]] == pytest.approx([true, true], rel=0.02)


def test_a_run_up_is_read_only_where_there_is_no_coast_down_to_speak_of():
    assert {point.direction for point in bands([0, 5, 15], [500, 1500, 600])} == {"down"}
    assert {point.direction for point in bands([0, 10, 12], [500, 1500, 1300])} == {"up"}


def test_a_steady_speed_has_no_bands():
    assert bands([0, 6], [1500, 1490]) == ()
