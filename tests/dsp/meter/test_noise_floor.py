import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg

SIGMA = 0.01


def floor_db(s, shake, density):
    (channel,) = sg.read(s, shake, sg.pulse(s, 0.3), tacho=1).channels
    return 20 * np.log10(channel.noise_floor / density)


def white_density(s):
    return SIGMA / np.sqrt(s.rate_hz / 2)


@pytest.mark.parametrize(("seconds", "rate_hz"), [(1, 8000), (20, 8000), (3, 48000), (10, 500)])
def test_white_noise_reads_its_density_however_long_the_record(seconds, rate_hz):
    s = sg.shaft(seconds=seconds, rate_hz=rate_hz)
    assert abs(floor_db(s, sg.vibration(s) + sg.noise(s, SIGMA), white_density(s))) < 0.6


@pytest.mark.parametrize("rpm", [200, 1483, 11_000])
@pytest.mark.parametrize("wander", [0, 0.01])
def test_neither_a_huge_1x_nor_other_lines_raise_the_floor(rpm, wander):
    s = sg.shaft(rpm, 8, wander=wander)
    orders = sum(sg.vibration(s, 10 / n**3, n) for n in range(1, 13))
    hum = sum(sg.tone(s, 50 * n, 0.02) for n in range(1, 12, 2))
    assert abs(floor_db(s, orders + hum + sg.noise(s, SIGMA), white_density(s))) < 0.6


def test_coloured_noise_reads_the_same_in_a_short_record_and_a_long_one():
    short, long = (sg.shaft(seconds=seconds) for seconds in (2, 30))
    levels = [floor_db(s, sg.vibration(s) + sg.coloured(s, 0.1), 1) for s in (short, long)]
    assert levels[0] == pytest.approx(levels[1], abs=0.6)


def test_the_floor_is_converted_as_an_rms_in_the_middle_of_its_band():
    s = sg.shaft()
    reading = sg.read(s, sg.vibration(s) + sg.noise(s, SIGMA), sg.pulse(s))
    floor, sensor = reading.channels[0].noise_floor, dsp.Calibration("m/s2", 20)
    (same,) = dsp.convert(reading, sensor, detector="pk-pk").channels
    (integrated,) = dsp.convert(reading, sensor, unit="m/s").channels
    assert same.noise_floor == pytest.approx(20 * floor)
    assert integrated.noise_floor == pytest.approx(20 * floor / (2 * np.pi * 550))
