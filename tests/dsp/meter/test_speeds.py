"""A log that holds several speeds."""

import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg

# Rpm, start and seconds of each hold; the ramps between them take two seconds.
HOLDS = [(900, 0, 8), (2650, 10, 12), (2300, 24, 9), (1800, 35, 8)]
LOG = sg.profile(
    [t for _, start, seconds in HOLDS for t in (start, start + seconds)],
    [rpm for rpm, _, _ in HOLDS for _ in range(2)],
    2000,
)


def truth(rpm):
    return 0.1 * (rpm / 1800) ** 2 * np.exp(1j * rpm / 2000)


def shake(s):
    return sg.vibration(s, truth(60 * s.rate_hz * s.step)) + sg.noise(s, 0.005)


def read(s, tacho=1, **settings):
    columns = shake(s), sg.pulse(s, 0.3)
    return sg.read(s, *columns, units=["m/s", ""], tacho=tacho, channels=(0,), **settings)


@pytest.mark.parametrize("tacho", [1, "none"])
def test_the_speeds_are_listed_and_the_longest_held_is_read(tacho):
    reading = read(LOG, tacho)
    listed = [(one.rpm, one.start_s, one.seconds) for one in reading.steady_speeds]
    assert np.array(listed) == pytest.approx(np.array(HOLDS), abs=0.3 if tacho == 1 else 2.5)
    assert reading.channels[0].amplitude == pytest.approx(abs(truth(2650)), rel=0.01)
    (warning,) = reading.warnings
    assert warning.code == "several-speeds"
    assert all(str(word) in warning.message for word in (900, 2650, 2300, 1800, "at_rpm"))


@pytest.mark.parametrize("tacho", [1, "none"])
@pytest.mark.parametrize(("asked", "rpm"), [(900, 900), (1800, 1800), (2400, 2300)])
def test_a_chosen_speed_is_read_alone_with_its_own_spectrum(tacho, asked, rpm):
    reading = read(LOG, tacho, at_rpm=asked)
    (channel,) = reading.channels
    assert reading.rpm == pytest.approx(rpm, rel=0.002)
    assert channel.amplitude == pytest.approx(abs(truth(rpm)), rel=0.01)
    assert channel.phasor is None or channel.phasor == pytest.approx(truth(rpm), rel=0.01)
    assert channel.velocity_rms == pytest.approx(1e3 * abs(truth(rpm)) / 2**0.5, rel=0.05)
    assert not reading.warnings


def test_a_speed_that_is_not_there_is_refused_with_those_that_are():
    with pytest.raises(dsp.DspError, match=r"900 rpm.*2650 rpm.*2300 rpm.*1800 rpm.*at_rpm"):
        read(LOG, at_rpm=1300)
    with pytest.raises(dsp.DspError, match="turned at 1483 rpm"):
        read(sg.shaft(), at_rpm=1300)


def test_a_slow_coast_down_can_be_read_in_passing():
    reading = read(sg.profile([0, 40], [2400, 1200], 2000), at_rpm=1800)
    assert reading.channels[0].phasor == pytest.approx(truth(1800), rel=0.01)
    assert sg.codes(reading) == {"unsteady"}


@pytest.mark.parametrize(
    "s",
    [
        sg.shaft(seconds=60, rate_hz=2000, wander=0.03),
        sg.shaft(seconds=60, rate_hz=2000, wander=0.1),
        sg.shaft(seconds=60, rate_hz=2000, coast=0.3),
        sg.profile([0, 5, 20, 30], [300, 1500, 1500, 300], 2000),
    ],
    ids=["wander", "hunting", "coast-down", "one hold"],
)
def test_a_speed_that_only_changes_is_not_several(s):
    reading = read(s)
    assert (sg.codes(reading), reading.steady_speeds) == ({"unsteady"}, ())


def test_speeds_held_for_under_two_seconds_are_listed():
    s = sg.profile([0, 1.5, 1.8, 3.3, 3.6, 5.1], [1500, 1500, 1860, 1860, 1080, 1080], 2000)
    assert [one.rpm for one in read(s).steady_speeds] == pytest.approx([1500, 1860, 1080], rel=2e-3)


def test_a_range_of_speeds_says_how_to_read_a_part():
    (warning,) = read(sg.shaft(seconds=6, rate_hz=2000, coast=0.3)).warnings
    assert all(setting in warning.message for setting in ("at_rpm", "start_s"))
