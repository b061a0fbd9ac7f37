"""Sweeps in fixed bands of speed."""

import numpy as np
import pytest

import dsp
from dsp.meter import sweep
from dsp.meter.bands import in_bands
from tests.dsp.signals import noise, profile, pulse, tone, vibration


def response(rpm):
    r = rpm / 1000
    return r**2 / (1 - r**2 - 0.08j * r)


def bands(times_s, rpms, other=lambda s: 0):
    s = profile(times_s, rpms, 4000)
    own = vibration(s, response(s.step * 60 * s.rate_hz))
    samples = np.column_stack([own + other(s), pulse(s)])
    meter = dsp.Meter(s.rate_hz, ["A", "tacho"], dsp.MeterSettings(tacho=1))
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


@pytest.mark.parametrize(("hz", "wander_rad"), [(12.3, 0), (20.0, 0), (23.6, 0), (19.1, 2)])
def test_a_tone_that_the_sweep_passes_is_removed_or_else_within_the_uncertainty(hz, wander_rad):
    def other(s):
        return tone(s, hz, 0.7, wander_rad * np.sin(0.6 * s.time_s)) + noise(s, 0.3)

    run = [0, 2, 17], [1500, 1500, 520]
    truth = np.array([point.channels[0].phasor for point in bands(*run)])
    read = [point.channels[0] for point in bands(*run, other)]
    errors = abs([one.phasor for one in read] - truth)
    assert np.mean(errors <= [one.uncertainty for one in read]) >= 0.85
    assert errors.max() < 0.7
    assert np.median(errors) < 0.04


def test_noise_and_a_resonance_are_no_tone(monkeypatch):
    found = []
    monkeypatch.setattr(sweep, "_leak", lambda tone, *_: found.append(tone) or 0)
    for seed, sigma in enumerate([0, 0.01, 0.3, 0.3, 3]):
        bands([0, 2, 17], [1500, 1500, 520], lambda s, n=sigma, k=seed: noise(s, n, k))
    assert not found
