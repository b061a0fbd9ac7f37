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


@pytest.mark.parametrize(("hum_hz", "rate_hz"), [(120, 200), (100, 130), (180, 250), (50, 1000)])
@pytest.mark.parametrize("hinted", [False, True])
def test_hum_or_its_alias_is_never_a_confident_speed(hum_hz, rate_hz, hinted):
    s = sg.shaft(200, 5, rate_hz)
    shake = sg.tone(s, hum_hz, 0.04) + sg.noise(s, 0.005)
    hint = 0.98 * 60 * min(hum_hz, rate_hz - hum_hz) if hinted else None
    (warning,) = sg.read(s, shake, tacho="none", rpm_hint=hint).warnings
    assert warning.code == "speed-guessed"
    assert f"hum at {hum_hz} Hz" in warning.message


def test_a_hint_finds_a_small_line_beside_loud_hum():
    s = sg.shaft(2940, 40, 1000)
    shake = sg.vibration(s) + sg.tone(s, 50, 2) + sg.noise(s, 0.02)
    reading = sg.read(s, shake, tacho="none", rpm_hint=2950)
    assert reading.rpm == pytest.approx(2940, rel=1e-3)
    assert reading.channels[0].amplitude == AMPLITUDE


def test_a_shaft_too_fast_for_the_rate_is_told():
    s = sg.shaft(3580, 10, 100)
    shake = sg.vibration(s) + sg.noise(s, 0.005)
    assert "3580 rpm would look the same" in sg.read(s, shake, tacho="none").warnings[0].message
    for hint in (3580, 3010):
        with pytest.raises(dsp.NoTacho, match="sample rate of 100 Hz is too low"):
            sg.read(s, shake, tacho="none", rpm_hint=hint)


def test_a_hint_settles_the_speed_at_a_low_rate():
    s = sg.shaft(1483, 10, 100)
    shake = sg.vibration(s) + sg.noise(s, 0.005)
    assert not sg.read(s, shake, tacho="none", rpm_hint=1500).warnings


@pytest.mark.parametrize(
    ("orders", "hint", "order"),
    [({1: 0.02, 5: 1}, None, 5), ({2: 1, 3: 0.2}, None, 2), ({1: 1, 2: 0.3}, 2950, 2)],
    ids=["faint 1x", "no 1x", "hint of twice the speed"],
)
def test_a_line_that_may_be_a_harmonic_is_told(orders, hint, order):
    s = sg.shaft(seconds=6)
    shake = sum(sg.vibration(s, size, n) for n, size in orders.items()) + sg.noise(s, 0.02)
    reading = sg.read(s, shake, tacho="none", rpm_hint=hint)
    assert f"{order}× of 1483 rpm" in reading.warnings[0].message


@pytest.mark.parametrize("seconds", [1, 10, 40])
def test_a_1x_in_the_noise_gives_an_upper_bound(seconds):
    for seed in range(8):
        s = sg.shaft(3140, seconds, 1000, wander=0.001 * seed)
        bin_noise = 2 / np.sqrt(1000 * min(seconds, 16))
        truth = 0.3 * seed * bin_noise
        shake = sg.vibration(s, truth) + sg.noise(s, 1, seed)
        reading = sg.read(s, shake, tacho="none", rpm_hint=3200)
        (one,) = reading.channels
        assert abs(one.amplitude - truth) <= one.uncertainty < 6 * bin_noise
        assert one.overall == pytest.approx(1, rel=0.1)
        assert sg.codes(reading) == {"weak-signal"}


def test_a_bound_says_so_if_a_stronger_line_could_be_the_shaft():
    s = sg.shaft()
    reading = sg.read(s, sg.vibration(s) + sg.noise(s, 0.2), tacho="none", rpm_hint=900)
    assert sg.codes(reading) == {"weak-signal", "speed-guessed"}
    assert "1483 rpm" in reading.warnings[-1].message


def test_a_bound_depends_on_neither_block_size_nor_asking():
    s = sg.shaft(seconds=20, rate_hz=1000)
    meter = dsp.Meter(1000, "1", dsp.MeterSettings(tacho="none", rpm_hint=1500))
    for block in np.array_split(sg.noise(s, 1), 7):
        meter.feed(block)
        assert sg.codes(meter.recent(2)) == {"weak-signal"}
    assert meter.reading() == sg.read(s, sg.noise(s, 1), tacho="none", rpm_hint=1500)


@pytest.mark.parametrize("hz", [17.3, 31.1, 50, 83])
def test_a_tone_that_outlasts_the_machine_is_not_another_speed(hz):
    s = sg.shaft(seconds=70, rate_hz=1000)
    shake = sg.vibration(s) * (s.time_s < 20) + sg.tone(s, hz, 0.03) + sg.noise(s, 0.01)
    reading = sg.read(s, shake, tacho="none")
    assert reading.rpm == pytest.approx(1483, rel=1e-3)
    assert (reading.channels[0].amplitude, reading.steady_speeds) == (AMPLITUDE, ())


@pytest.mark.parametrize(
    ("rpm", "hum_hz", "rate_hz"),
    [(3127, 50, 2000), (3127, 60, 4000), (5041, 100, 2000), (3800, 180, 250)],
)
def test_hum_beside_a_sunken_1x_gives_a_bound_at_the_hint(rpm, hum_hz, rate_hz):
    s = sg.shaft(rpm, 6, rate_hz)
    shake = sg.tone(s, hum_hz, 0.02) + sg.noise(s, 0.02)
    reading = sg.read(s, shake, tacho="none", rpm_hint=rpm)
    assert reading.rpm == pytest.approx(rpm)
    assert sg.codes(reading) == {"weak-signal"}


def test_a_harmonic_shows_that_hum_need_not_count_in_the_bound():
    s = sg.shaft(3127, 6, 2000)
    shake = sg.vibration(s, 0.001) + sg.vibration(s, 0.05, 2) + sg.tone(s, 60, 0.2)
    (one,) = sg.read(s, shake + sg.noise(s, 0.05), tacho="none", rpm_hint=3100).channels
    assert 0.001 < one.amplitude + one.uncertainty < 0.01


@pytest.mark.parametrize("hint", [2600, 2880, 3127, 3600])
def test_a_shaft_that_turns_with_the_mains_stays_inside_the_bound(hint):
    s = sg.shaft(2997, 6, 2000)
    reading = sg.read(s, shaking(s, 0) + sg.noise(s, 0.05), tacho="none", rpm_hint=hint)
    (one,) = reading.channels
    assert one.amplitude + one.uncertainty >= abs(sg.TRUTH)
    assert "2997 rpm" in reading.warnings[0].message


@pytest.mark.parametrize(("rpm", "rate_hz"), [(13_084, 250), (9500, 200), (26_000, 500)])
def test_a_fast_shaft_that_folds_far_down_is_told(rpm, rate_hz):
    s = sg.shaft(rpm, 6, rate_hz)
    (warning,) = sg.read(s, sg.vibration(s) + sg.noise(s, 0.01), tacho="none").warnings
    assert f"{rpm} rpm would look the same" in warning.message


@pytest.mark.parametrize(("rpm", "rate_hz"), [(200, 200), (1200, 500), (3140, 952), (24_000, 1000)])
def test_an_unlikely_alias_is_not_mentioned(rpm, rate_hz):
    s = sg.shaft(rpm, 6, rate_hz)
    assert not sg.read(s, sg.vibration(s) + sg.noise(s, 0.01), tacho="none").warnings
