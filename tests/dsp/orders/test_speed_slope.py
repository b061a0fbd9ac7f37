"""The slope of the 1× against speed, from a speed that wanders by a few tenths of a per cent."""

import numpy as np
import pytest

import dsp
from tests.dsp.signals import TRUTH, noise, pulse, read, shaft, vibration


def wandering(wander=0.004, **options):
    s = shaft(1483, 8, 4000, wander=wander, **options)
    return s, s.step / s.step.mean()


@pytest.mark.parametrize("power", [4, 1, -9 + 14j])
def test_the_slope_of_a_power_law_is_its_power(power):
    s, speed = wandering()
    (channel,) = read(s, vibration(s, TRUTH * speed**power), pulse(s)).channels
    assert channel.slope / channel.phasor == pytest.approx(power, rel=0.02)


def test_the_circle_holds_the_slope_in_noise():
    s, speed = wandering()
    clean, held = vibration(s, TRUTH * speed**4), []
    for seed in range(0, 60, 4):
        noisy = [clean + noise(s, abs(TRUTH) / 4, seed + k) for k in range(4)]
        for channel in read(s, *noisy, pulse(s)).channels:
            held.append(abs(channel.slope - 4 * TRUTH) <= channel.slope_uncertainty)
            # The 1× is known to 0.2 % an axis, and the speed moves by 0.28 % RMS.
            assert channel.slope_uncertainty < 2 * 2.45 * 0.002 / 0.0028 * abs(TRUTH)
    assert np.mean(held) >= 0.9


def test_a_response_that_lags_the_speed_keeps_its_slope():
    s, speed = wandering()
    late = speed - 0.15 * np.gradient(speed, s.time_s)
    (channel,) = read(s, vibration(s, TRUTH * late**12), pulse(s)).channels
    assert channel.slope / channel.phasor == pytest.approx(12, rel=0.03)


@pytest.mark.parametrize("edge", ["smooth", "bare"])
def test_a_steady_speed_shows_no_slope_however_coarse_the_tacho(edge):
    s, _ = wandering(0)
    assert read(s, vibration(s), pulse(s, edge=edge)).channels[0].slope is None


def test_a_machine_that_warms_up_while_its_speed_creeps_is_not_sure_of_a_slope():
    s, speed = wandering(0, coast=0.001)
    warming = 1 + 0.01 * s.time_s / 8
    (channel,) = read(s, vibration(s, TRUTH * speed**4 * warming), pulse(s)).channels
    assert abs(channel.slope - 4 * TRUTH) <= channel.slope_uncertainty


def test_each_integration_takes_one_power_away():
    s, speed = wandering()
    reading = read(s, vibration(s, TRUTH * speed**4), pulse(s), units=["g", "V"])
    for unit, power in (("m/s2", 4), ("mm/s", 3), ("um", 2)):
        (channel,) = dsp.convert(reading, unit=unit, detector="rms").channels
        assert channel.slope / channel.phasor == pytest.approx(power, abs=0.08)


def test_a_vector_that_only_follows_the_speed_is_steady_and_known_as_well_as_its_noise_allows():
    s, speed = wandering(0.005)
    on_resonance = TRUTH * (1 + 30j * (speed - 1))
    reading = read(s, vibration(s, on_resonance) + noise(s, abs(TRUTH) / 4), pulse(s))
    (channel,) = reading.channels
    assert reading.warnings == ()
    assert abs(channel.phasor - TRUTH) < channel.uncertainty < 2 * 2.45 * 0.002 * abs(TRUTH)
