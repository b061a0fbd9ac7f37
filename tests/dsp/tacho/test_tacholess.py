import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg
from tests.dsp.cases import SPEEDS, shaking

AMPLITUDE = pytest.approx(abs(sg.TRUTH), rel=0.01)


@pytest.mark.parametrize("speed", SPEEDS)
@pytest.mark.parametrize(
    ("rpm", "seconds", "rate_hz"),
    [(61, 20, 1000), (1483, 2, 8000), (1483, 40, 2000), (239_000, 0.5, 48000)],
)
def test_speed_and_amplitude_come_from_the_vibration_alone(rpm, seconds, rate_hz, speed):
    s = sg.shaft(rpm, seconds, rate_hz, **SPEEDS[speed])
    reading = sg.read(s, shaking(s, 0) + sg.noise(s, 0.02), tacho="none")
    (channel,) = reading.channels
    assert reading.rpm == pytest.approx(60 * np.ptp(s.turns) / seconds, rel=0.01)
    assert channel.amplitude == AMPLITUDE
    assert (reading.tacho, channel.phase_deg, channel.phasor) == (None, None, None)
    assert sg.codes(reading) == ({"unsteady"} if SPEEDS[speed] else set())


def test_a_hint_picks_the_shaft_from_a_louder_neighbour():
    s = sg.shaft(seconds=10)
    shake = sg.vibration(s) + sg.tone(s, 1.04 * 1483 / 60, 0.6) + sg.noise(s, 0.02)
    reading = sg.read(s, shake, tacho="none", rpm_hint=1480)
    assert reading.rpm == pytest.approx(1483, rel=1e-3)
    assert reading.channels[0].amplitude == AMPLITUDE
    assert "speed-guessed" in sg.codes(sg.read(s, shake, tacho="none"))


def test_louder_hum_or_a_louder_2x_is_not_taken_for_the_shaft():
    s = sg.shaft(seconds=6)
    for other in (sg.tone(s, 60, 0.6), sg.vibration(s, 0.8, 2)):
        reading = sg.read(s, sg.vibration(s) + other + sg.noise(s, 0.02), tacho="none")
        assert reading.rpm == pytest.approx(1483, rel=1e-3)
        assert reading.channels[0].amplitude == AMPLITUDE


def test_a_weak_channel_is_read_at_the_speed_that_a_strong_one_shows():
    s = sg.shaft(wander=0.01)
    weak, strong = sg.vibration(s, 0.02j) + sg.noise(s, 0.005), shaking(s, 0)
    reading = sg.read(s, weak, strong, tacho="none")
    assert [one.amplitude for one in reading.channels] == pytest.approx([0.02, 0.2], rel=0.01)


def test_silence_around_the_run_does_not_count():
    s = sg.shaft(seconds=40, rate_hz=2000)
    shake = sg.vibration(s) * (np.abs(s.time_s - 25) < 5) + sg.noise(s, 0.005)
    assert sg.read(s, shake, tacho="none").channels[0].amplitude == AMPLITUDE


def test_the_uncertainty_holds_the_amplitude():
    held = []
    for seed in range(100):
        s = sg.shaft(1400 + seed, 4, 1000)
        (one,) = sg.read(s, sg.vibration(s) + sg.noise(s, 0.1, seed), tacho="none").channels
        held.append(abs(one.amplitude - abs(sg.TRUTH)) < one.uncertainty)
    assert np.mean(held) >= 0.92


@pytest.mark.parametrize("make", [sg.noise, sg.coloured, lambda s, sigma, seed: 0 * s.turns])
def test_noise_has_no_speed(make):
    for seed in range(5):
        s = sg.shaft(seconds=1 + seed)
        with pytest.raises(dsp.NoTacho, match="No steady vibration"):
            sg.read(s, make(s, 1, seed), tacho="none")


@pytest.mark.parametrize("hint", [1e-300, 3, 900, 1e6, 1e300])
def test_a_wrong_hint_is_refused(hint):
    s = sg.shaft()
    with pytest.raises(dsp.NoTacho, match="hint"):
        sg.read(s, sg.vibration(s) + sg.noise(s, 0.01), tacho="none", rpm_hint=hint)


def test_a_live_meter_without_a_tacho_always_has_a_recent_reading():
    s = sg.shaft(seconds=30, rate_hz=2000)
    meter = dsp.Meter(2000, ["a"], dsp.MeterSettings(tacho="none"))
    for block in np.split(shaking(s, 0), 20):
        meter.feed(block)
        assert meter.recent(0.5).channels[0].amplitude == AMPLITUDE
