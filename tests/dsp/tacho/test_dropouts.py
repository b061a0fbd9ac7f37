"""A tacho that is absent while the rotor turns is told of, and a rotor at rest is not."""

import numpy as np
import pytest

import dsp
from tests.dsp import lossy
from tests.dsp import signals as sg

RATE_HZ, RPM = 1000.0, 1483


def capture(s, absent=False):
    shaking = sg.vibration(s, sg.TRUTH * (s.step / s.step.max()) ** 2) + sg.tone(s, 50, 0.1)
    pulses = np.where(absent, 0, sg.pulse(s, 0.2))
    return np.column_stack([shaking + sg.noise(s, 0.05), pulses + sg.noise(s, 0.003, 1)])


def without_pulses(start_s, stop_s, seconds=8):
    s = sg.shaft(RPM, seconds, RATE_HZ, wander=0.005)
    return capture(s, (s.time_s >= start_s) & (s.time_s < stop_s))


def told(result):
    return " ".join(w.message for w in result.warnings if w.code == "tacho-dropout")


@pytest.mark.parametrize(
    ("start_s", "stop_s", "seconds", "words"),
    [
        (3, 8, 8, "for the last 5.0 s"),
        (2, 30, 30, "for the last 28.0 s"),
        (0, 5, 8, "for the first 5.0 s"),
        (0, 22, 25, "for the first 22.0 s"),
        (2, 6, 8, "for 4.0 s after the first 2.0 s"),
    ],
)
def test_the_time_without_pulses_is_named(start_s, stop_s, seconds, words):
    reading = dsp.measure(without_pulses(start_s, stop_s, seconds), RATE_HZ)
    assert words in told(reading)
    assert reading.channels[0].phasor == pytest.approx(sg.TRUTH, rel=0.03)


@pytest.mark.parametrize("ramp_s", [0.001, 0.3, 2])
@pytest.mark.parametrize("speeds", [(1, 1, 0, 0, 0, 0), (0, 0, 0, 0, 1, 1), (1, 1, 0, 0, 1, 1)])
def test_a_rotor_at_rest_is_no_dropout(ramp_s, speeds):
    s = sg.profile([0, 3, 3 + ramp_s, 9 - ramp_s, 9, 12], RPM * np.array(speeds), RATE_HZ)
    reading = dsp.measure(capture(s), RATE_HZ)
    assert not told(reading)
    assert ramp_s < 1 or "tacho-repaired" not in sg.codes(reading)


@pytest.mark.parametrize("share", [0.6, 0.66, 0.72, 0.78])
def test_a_neighbour_that_a_quick_start_passes_is_not_the_rotor(share):
    s = sg.profile([0, 3, 3.25, 6], [0, 0, RPM, RPM], RATE_HZ)
    samples = capture(s, s.step < 0.55 * s.step.max())
    samples[:, 0] += sg.tone(s, share * RPM / 60, 0.2 * share**2)
    assert not told(dsp.measure(samples, RATE_HZ))


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("lost_below", "is_told"), [(0.35, False), (0.7, True)])
def test_a_sweep_may_lose_its_pulses_at_the_slow_end_only(way, lost_below, is_told):
    s = sg.profile([0, 16], [2 * RPM, 300][::way], RATE_HZ)
    meter = dsp.Meter(RATE_HZ, ["1", "2"])
    meter.feed(capture(s, s.step < lost_below * s.step.max()))
    assert bool(told(meter.sweep())) == is_told


def test_gaps_neither_hide_a_dropout_nor_pass_for_one():
    s = sg.shaft(RPM, 6, RATE_HZ)
    stalls, later = lossy.stalls(3, 8)(s, np.random.default_rng(0)), s.time_s > 3
    each_pulse = later & ((s.turns + 0.05) % 1 < 0.3)
    for lost, absent in [(stalls, later), (each_pulse, False), (later & (s.time_s < 5), False)]:
        meter, samples, kept = (
            dsp.Meter(RATE_HZ, ["1", "2"]),
            capture(s, absent),
            np.where(~lost)[0],
        )
        for block in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1):
            meter.feed(samples[block], int(block[0]))
        assert bool(told(meter.reading())) == (absent is later)


def test_asking_changes_nothing_and_a_fresh_average_forgets():
    samples, meter = without_pulses(2, 6, seconds=10), dsp.Meter(RATE_HZ, ["1", "2"])
    for block in np.split(samples, 10):
        meter.feed(block)
        meter.reading()
    assert meter.reading() == dsp.measure(samples, RATE_HZ)
    assert not told(meter.recent(2))
    meter.restart()
    meter.feed(without_pulses(0, 0, seconds=3))
    assert not told(meter.reading())
