"""A vector that moves at a steady speed, and what only seems to move it."""

import numpy as np
import pytest

from tests.dsp import signals as sg

S = sg.shaft(990, 12, 2000)


def read(shake):
    return sg.read(S, shake, sg.pulse(S), tacho=1)


@pytest.mark.parametrize("hz", [0.3, 1.0, 2.0])
@pytest.mark.parametrize("degrees", [12, 30, 60])
def test_a_phase_that_swings_is_unsteady_and_the_circle_holds_its_middle(hz, degrees):
    swing = np.radians(degrees) * np.sin(2 * np.pi * hz * S.time_s)
    reading = read(sg.vibration(S, sg.TRUTH * np.exp(1j * swing)) + sg.noise(S, 0.02))
    (channel,) = reading.channels
    assert sg.codes(reading) == {"unsteady"}
    assert abs(channel.phasor - sg.TRUTH) < channel.uncertainty
    assert 0.6 < channel.uncertainty / (abs(sg.TRUTH) * np.radians(degrees)) < 1.1


def test_a_size_that_swings_is_unsteady():
    reading = read(sg.vibration(S) * (1 + sg.tone(S, 0.7, 0.3)) + sg.noise(S, 0.02))
    assert sg.codes(reading) == {"unsteady"}


@pytest.mark.parametrize("order", [0.1, 0.5, 0.95, 1.05, 1.5, 2.03, 2.1, 7.04])
def test_a_loud_foreign_tone_is_no_swing(order):
    reading = read(sg.vibration(S) + sg.tone(S, order * 990 / 60, 1.5) + sg.noise(S, 0.02))
    assert "unsteady" not in sg.codes(reading)
    assert reading.channels[0].uncertainty < 0.02 * abs(sg.TRUTH)


@pytest.mark.parametrize(
    "gain",
    [1 + np.exp(-S.time_s / 0.7), 1 - 0.5 * np.exp(-(S.time_s % 3) / 0.8), 1 + (S.time_s > 7)],
    ids=["attack", "breathing", "knob turned"],
)
def test_a_gain_that_moves_is_told_from_a_vibration_that_does(gain):
    noise = sg.noise(S, 0.02)
    assert sg.codes(read(gain * (sg.vibration(S) + noise))) == {"automatic-gain"}
    assert "automatic-gain" not in sg.codes(read(gain * sg.vibration(S) + noise))
