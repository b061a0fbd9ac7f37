import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsp
from tests.dsp import signals as sg
from tests.dsp.cases import DISTURBANCES, shaking, trials


@given(st.floats(0, 360), st.floats(-6, 6))
def test_any_lag_and_size_is_read_back(lag_deg, exponent):
    s = sg.shaft(seconds=0.5)
    truth = 10**exponent * np.exp(1j * np.radians(lag_deg))
    (channel,) = sg.read(s, sg.vibration(s, truth), sg.pulse(s)).channels
    assert channel.phasor == pytest.approx(truth, rel=1e-3)
    assert 0 <= channel.phase_deg < 360


def test_a_later_peak_is_a_larger_lag():
    s = sg.shaft()
    peak_a_quarter_turn_after_the_edge = np.cos(2 * np.pi * (s.turns - 0.25))
    reading = sg.read(s, peak_a_quarter_turn_after_the_edge, sg.pulse(s))
    assert reading.channels[0].phase_deg == pytest.approx(90, abs=0.05)


def test_a_huge_offset_costs_no_accuracy():
    s = sg.shaft()
    sg.assert_accurate(sg.read(s, sg.vibration(s) + 8e6, 2**23 + sg.pulse(s)))


@pytest.mark.parametrize("wander", [0, 0.03])
@pytest.mark.parametrize("phase", [0, 2, 4])
def test_hum_a_quarter_hertz_away_is_rejected(wander, phase):
    s = sg.shaft(49.75 * 60, 20, 4000, wander=wander)
    shake = shaking(s, 0) + sg.tone(s, 50, 0.6, phase)
    reading = sg.read(s, shake, sg.pulse(s))
    sg.assert_accurate(reading)
    assert sg.codes(reading) - {"not-unbalance"} == ({"unsteady"} if wander else set())


@pytest.mark.parametrize("rpm", [130, 300, 640, 1483, 5000])
@pytest.mark.parametrize("ratio", [0.96, 1.04])
def test_a_louder_neighbour_four_per_cent_away_is_rejected(rpm, ratio):
    s = sg.shaft(rpm, 10, 4000)
    shake = shaking(s, 0) + sg.tone(s, ratio * rpm / 60, 0.6)
    sg.assert_accurate(sg.read(s, shake, sg.pulse(s)))


def test_a_neighbour_whose_own_speed_wanders_is_rejected():
    s, other = sg.shaft(1483, 10, 4000), sg.shaft(1542, 10, 4000, wander=0.003)
    sg.assert_accurate(sg.read(s, sg.vibration(s) + 3 * sg.vibration(other), sg.pulse(s)))


@pytest.mark.parametrize("seconds", [2, 4, 10])
@pytest.mark.parametrize("wander", [0.01, 0.03])
def test_the_swing_of_a_wandering_1x_is_not_taken_for_a_neighbour(seconds, wander):
    s = sg.shaft(seconds=seconds, wander=wander)
    force = (s.step / s.step.mean()) ** 2
    sg.assert_accurate(sg.read(s, force * sg.vibration(s) + sg.noise(s, 0.002), sg.pulse(s)))


def test_a_neighbour_too_near_to_resolve_is_warned_of():
    s = sg.shaft(60, 10, 2000)
    assert "unsteady" in sg.codes(sg.read(s, sg.vibration(s) + sg.tone(s, 1.04, 0.6), sg.pulse(s)))


@pytest.mark.parametrize("name", DISTURBANCES)
def test_the_circle_holds_the_truth_nineteen_times_in_twenty(name):
    held, over_bound = trials(DISTURBANCES[name], 60)
    assert 0.92 <= held <= 0.98
    assert name != "white noise" or 0.95 < over_bound < 1.25


def test_the_circle_is_honest_about_a_dozen_turns():
    held, over_bound = trials(DISTURBANCES["white noise"], 60, seconds=0.5)
    assert 0.92 <= held <= 0.98
    assert over_bound < 1.25


@pytest.mark.parametrize("order", [2, 3, 7, 37])
def test_any_whole_order_is_read_beside_a_larger_1x(order):
    s = sg.shaft(wander=0.01, rate_hz=32000)
    reading = sg.read(
        s, sg.vibration(s, order=order) + sg.vibration(s, 1), sg.pulse(s), order=order
    )
    sg.assert_accurate(reading)
    assert not reading.warnings


def test_a_fractional_order_has_an_amplitude_and_an_ambiguous_phase():
    s = sg.shaft(seconds=12)
    reading = sg.read(s, sg.vibration(s, order=0.43) + sg.vibration(s, 1), sg.pulse(s), order=0.43)
    assert reading.channels[0].amplitude == pytest.approx(abs(sg.TRUTH), rel=0.01)
    assert sg.codes(reading) == {"phase-ambiguous"}


@pytest.mark.parametrize("order", [170, 9999])
def test_an_order_beyond_the_sample_rate_is_refused(order):
    s = sg.shaft()
    with pytest.raises(dsp.DspError, match="sample rate of 8000"):
        sg.read(s, sg.vibration(s), sg.pulse(s), order=order)


def test_harmonics_come_with_their_phases_and_stop_short_of_aliases():
    s = sg.shaft()
    harmonics = sg.read(s, shaking(s, 0), sg.pulse(s)).channels[0].harmonics
    assert [one.phasor for one in harmonics] == pytest.approx(
        [sg.TRUTH, 0.1j, -0.06, 0, 0], abs=5e-4
    )
    s = sg.shaft(5830, 2, 1000)
    harmonics = sg.read(s, shaking(s, 0), sg.pulse(s, 0.4, edge="ramp")).channels[0].harmonics
    assert [one.order for one in harmonics] == [1, 2, 3, 4]


@pytest.mark.parametrize("seconds", [0.7, 12])
def test_overall_levels_and_spectrum_follow_from_the_tones(seconds):
    s = sg.shaft(seconds=seconds, rate_hz=48000)
    tones = {1483 / 60: 0.2, 310.0: 2.0, 900.0: 5.0, 1900.0: 4.0, 9000.0: 1.0}
    shake = 1 + sum(sg.tone(s, hz, g) for hz, g in tones.items())
    (channel,) = sg.read(s, shake, sg.pulse(s), units=["g", "V"]).channels
    velocities = [9806.65 * g / (2 * np.pi * hz) for hz, g in tones.items() if hz < 1000]
    assert channel.velocity_rms == pytest.approx(np.linalg.norm(velocities) / 2**0.5, rel=0.01)
    assert channel.overall == pytest.approx(shake.std(), rel=0.01)
    hz, amplitude = channel.spectrum.frequency_hz, channel.spectrum.amplitude
    assert hz[amplitude.argmax()] == pytest.approx(900, abs=1)
    assert 0.84 * 5 < amplitude.max() < 1.01 * 5
    assert amplitude[(hz > 950)].max() < 0.005


def test_there_is_no_velocity_without_a_unit_of_motion():
    s = sg.shaft()
    assert (
        sg.read(s, sg.vibration(s), sg.pulse(s), units=["FS", "FS"]).channels[0].velocity_rms
        is None
    )


@pytest.mark.parametrize(
    "shake",
    [
        sg.vibration,
        lambda s: shaking(s, 0),
        lambda s: sg.vibration(s) + sg.noise(s, 0.2),
        lambda s: np.round(15 * sg.vibration(s)) / 15,
        lambda s: np.round(2**15 * 4.9 * sg.vibration(s)) / 2**15,
    ],
    ids=["pure", "harmonics", "noisy", "three counts", "nearly full scale"],
)
@pytest.mark.parametrize("rpm", [1483, 1500, 12000])
def test_a_clean_capture_raises_nothing(shake, rpm):
    s = sg.shaft(rpm)
    limits = [(-2, 2) if np.ptp(shake(s)) > 1.98 else (-1, 1), (0, 1)]
    assert not sg.read(s, shake(s), sg.pulse(s, 0.2), limits=limits).warnings


@pytest.mark.parametrize("limits", [None, [(-0.18, 0.18), None], [(-1, 1), None]])
def test_clipping_is_seen_at_the_limits_or_short_of_them(limits):
    s = sg.shaft()
    shake = np.clip(sg.vibration(s) + sg.noise(s, 0.002), -0.18, 0.18)
    assert sg.codes(sg.read(s, shake, sg.pulse(s), limits=limits)) == {"clipping"}


@pytest.mark.parametrize(
    "change",
    [lambda u: 1 + 0.6 * u, lambda u: np.exp(1j * u), lambda u: 1 + 0.5j * (u > 0.6)],
    ids=["grows", "turns", "jumps"],
)
def test_a_vector_that_moves_is_unsteady(change):
    s = sg.shaft(seconds=10, rate_hz=4000)
    shake = sg.vibration(s, sg.TRUTH * change(s.time_s / 10)) + sg.noise(s, 0.02)
    assert sg.codes(sg.read(s, shake, sg.pulse(s))) == {"unsteady"}


def test_a_balanced_rotor_still_gives_a_reading():
    s = sg.shaft()
    reading = sg.read(s, sg.vibration(s, 1e-4) + sg.noise(s, 0.05), sg.pulse(s))
    assert reading.channels[0].amplitude < 2 * reading.channels[0].uncertainty < 0.003
    assert sg.codes(reading) == {"weak-signal", "not-unbalance"}


def test_a_small_but_clear_1x_says_that_balancing_will_not_help():
    s = sg.shaft()
    reading = sg.read(s, sg.vibration(s) + sg.vibration(s, 1.5, 2), sg.pulse(s))
    assert sg.codes(reading) == {"not-unbalance"}
    assert "13 %" in reading.warnings[0].message


def test_a_silent_sensor_and_a_mono_input_are_named():
    s = sg.shaft()
    assert "silent" in sg.read(s, 0 * s.turns, sg.pulse(s)).warnings[0].message
    assert "identical-channels" in sg.codes(sg.read(s, sg.pulse(s), sg.pulse(s)))


def test_channels_come_in_the_order_asked_for():
    s = sg.shaft()
    columns = sg.vibration(s), sg.pulse(s), sg.vibration(s, 0.5), sg.vibration(s, 0.7)
    reading = sg.read(s, *columns, channels=(3, 0), names="abcd")
    assert [(one.channel, round(one.amplitude, 3)) for one in reading.channels] == [
        ("d", 0.7),
        ("a", 0.2),
    ]
