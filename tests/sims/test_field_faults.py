"""Faults of the probe, the machine and the inputs, each against its closed form.

The rotor turns 25 times a second, so at 8 kHz a turn is 320 samples.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0, j1

from sims import Faults, Sensor, SimError, SimulatedRotor, Tacho, with_speed
from sims.converter import Converter
from tests.sims.bench import at, edges, faulty, phasor, samples, stand, symmetric

RATE_HZ, TURN = 8000, 320
TRUE = SimulatedRotor(faulty()).truth().vibration["A"]
TWO_SENSORS = (Sensor("A", -200), Sensor("B", 200, direction_deg=90))


def run(rotor=None, *, seconds=4, rate_hz=RATE_HZ, **faults):
    rotor = replace(rotor or symmetric(), faults=Faults(**faults))
    return samples(SimulatedRotor(rotor, seconds=seconds, rate_hz=rate_hz))


def angle_deg(places):
    """The shaft's angle at places in samples, from the edges of a sound tacho."""
    return np.round((places - edges(run()[:, 1])[0]) * 360 / TURN % 360, 1) % 360


def rising_and_falling_deg(tacho, level):
    both = edges(tacho, 2 * level), edges(-tacho, -2 * level)
    return [np.unique(angle_deg(places)).tolist() for places in both]


def amplitudes(signal, rate_hz=RATE_HZ):
    """Peak amplitudes by frequency in Hz."""
    sizes = np.abs(np.fft.rfft(signal)) * 2 / len(signal)
    return dict(zip(np.fft.rfftfreq(len(signal), 1 / rate_hz).round(6), sizes, strict=True))


def test_a_reflection_is_a_second_pulse_of_its_own_place_width_and_height():
    tacho = run(reflection=0.4, reflection_deg=200, reflection_duty=0.05)[:, 1]
    glint = tacho - run()[:, 1]
    assert rising_and_falling_deg(glint, 0.8) == [[200], [218]]
    assert (glint.max(), len(edges(glint, 1.6))) == (pytest.approx(1.6), 100)


def test_a_reflection_under_the_tape_adds_no_light():
    assert run(reflection=0.9, reflection_deg=8) == pytest.approx(run())


@pytest.mark.parametrize("count", [2, 3])
def test_several_pulses_a_turn_are_evenly_spaced_from_the_zero_mark(count):
    rising, falling = rising_and_falling_deg(run(pulses_per_turn=count)[:, 1], 2)
    assert rising == pytest.approx(np.arange(count) * 360 / count)
    assert falling == pytest.approx((np.arange(count) + 0.08) * 360 / count)


def test_the_brighter_of_several_pulses_is_the_zero_marks():
    tacho = run(pulses_per_turn=3, other_pulses=0.4)[:, 1]
    assert (rising_and_falling_deg(tacho, 2)[0], len(edges(tacho, 1.6))) == ([0], 300)
    assert tacho.mean() == pytest.approx(4 * 0.08 * (1 + 2 * 0.4) / 3, rel=1e-3)


def test_a_fans_tach_wire_is_a_square_wave_at_twice_the_speed():
    lines = amplitudes(run(pulses_per_turn=2, tape_duty=0.5)[:, 1])
    assert [lines[hz] for hz in (25, 50, 100)] == pytest.approx([0, 8 / math.pi, 0], abs=2e-3)


@pytest.mark.parametrize(("typed", "turns"), [(0.5, 2), (0.333, 3)])
def test_a_spark_comes_at_the_zero_mark_once_in_some_turns(typed, turns):
    sparks = edges(run(pulses_per_turn=typed)[:, 1])
    assert np.diff(sparks) == pytest.approx(turns * TURN)
    assert set(angle_deg(sparks)) == {0}


def test_jitter_stays_in_degrees_of_the_shaft_with_several_pulses():
    true, timed = (
        edges(run(seconds=10, pulses_per_turn=4, tacho_jitter_deg=deg)[:, 1]) for deg in (0, 1)
    )
    assert np.std((timed - true) * 360 / TURN) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("moved_deg", [20, -35, 300])
def test_tape_moved_against_rotation_comes_later_and_so_shortens_the_lag(moved_deg):
    data = run(tape_deg=moved_deg, tape_duty=0.05)
    assert rising_and_falling_deg(data[:, 1], 2) == [[moved_deg % 360], [(moved_deg + 18) % 360]]
    assert phasor(data) == pytest.approx(TRUE * at(1, -moved_deg), rel=1e-3)


@pytest.mark.parametrize("inverted", [False, True])
def test_an_inverted_tacho_is_the_opposite_of_the_rotors_own(inverted):
    rotor = symmetric(tacho=Tacho(inverted=inverted))
    assert run(rotor, inverted_tacho=True)[:, 1] == pytest.approx(4 - run(rotor)[:, 1])


def test_a_dead_probe_leaves_only_its_noise():
    data = run(dead_probe=True, reflection=1, tacho_noise=0.01)
    assert (data[:, 1].mean(), data[:, 1].std()) == pytest.approx((0, 0.04), abs=1e-3)
    assert np.array_equal(data[:, 0], run()[:, 0])


@pytest.mark.parametrize(
    "faults",
    [
        {"dead_probe": True, "inverted_tacho": True},
        {"pulses_per_turn": 3, "other_pulses": 0.2, "tape_duty": 0.4},
        {"reflection": 2, "reflection_duty": 0.2},
        {"swapped_channels": (1, 2), "gain": 0.5, "inverted_tacho": True},
    ],
    ids=str,
)
def test_the_coupling_capacitor_starts_charged_whatever_the_probe_sees(faults):
    plain, coupled = run(**faults), run(ac_coupling_hz=0.05, **faults)
    assert (abs(coupled.mean(axis=0)) < 0.01 * abs(plain).max(axis=0)).all()


def test_knocks_come_at_their_rate_and_ring_down_as_a_damped_oscillator():
    options = {"knocks": 10, "knock_rpm": 600, "knock_hz": 200, "knock_damping": 0.1}
    ringing = run(symmetric(unbalances=()), seconds=20, **options)[:, 0]
    first_swings = edges(ringing, 10)
    blows = first_swings[np.diff(first_swings, prepend=-np.inf) > 400].astype(int)[:-1]
    assert np.diff(blows).mean() == pytest.approx(800, rel=0.005)
    swings = ringing[blows[:, None] + np.arange(120)]
    assert swings.max(axis=1).mean() == pytest.approx(10, rel=0.04)
    # One period of 40 samples later, by the logarithmic decrement.
    decrement = 2 * math.pi * 0.1 / math.sqrt(1 - 0.1**2)
    assert swings[:, 40:] == pytest.approx(swings[:, :-40] * math.exp(-decrement), abs=1e-4)


def test_knocks_leave_the_tacho_the_noise_and_the_one_times_as_they_were():
    noisy = {"noise": 1, "tacho_noise": 0.01, "hum": 1}
    quiet, knocking = run(**noisy), run(knocks=200, converter_noise=1e-12, **noisy)
    assert knocking[:, 1] == pytest.approx(quiet[:, 1], abs=1e-9)
    assert np.median(abs(knocking - quiet)[:, 0]) < 1e-6
    assert phasor(knocking) == pytest.approx(TRUE, rel=0.01)


def test_a_blade_tone_lies_at_the_blade_pass_frequency_and_grows_with_speed_squared():
    rotor = symmetric(unbalances=(), faults=Faults(blade_tone=8, blades=5))
    for rpm, hz, size in (1500, 125, 8), (750, 62.5, 2):
        lines = amplitudes(samples(SimulatedRotor(rotor, rpm=rpm, seconds=4))[:, 0])
        assert (max(lines, key=lines.get), lines[hz]) == pytest.approx((hz, size))


def test_a_swinging_phase_has_the_bessel_sidebands_of_phase_modulation():
    data, index = run(phase_swing_deg=40, phase_swing_hz=2), math.radians(40)
    lines = amplitudes(data[:, 0])
    expected = abs(TRUE) * np.array([j1(index), j0(index), j1(index)])
    assert [lines[hz] for hz in (23, 25, 27)] == pytest.approx(expected, rel=1e-6)
    assert phasor(data) == pytest.approx(j0(index) * TRUE, rel=0.01)


def test_a_log_in_steps_holds_each_speed_with_the_response_of_that_speed():
    steps = Faults(speed_steps=(0.4, 1.2, 0.8), speed_step_s=2)
    source = SimulatedRotor(symmetric(damping=(400, 400), faults=steps))
    data = samples(source)
    assert len(data) == 6 * source.rate_hz
    for step, rpm in zip(np.split(data, 3), (600, 1800, 1200), strict=True):
        steady = step[len(step) // 8 :]
        assert np.diff(edges(steady[:, 1])) == pytest.approx(60 * source.rate_hz / rpm, rel=1e-3)
        assert phasor(steady) == pytest.approx(source.truth(rpm=rpm).vibration["A"], rel=1e-3)
    # 20, 60 and 40 turns, less half of each change of speed over its 0.2 s.
    assert len(edges(data[:, 1])) == 120 - 2 + 1


def test_an_amplifier_that_clips_leaves_the_describing_function_of_a_limiter():
    share = 0.6
    left = 2 / math.pi * (math.asin(share) + share * math.sqrt(1 - share**2))
    assert phasor(run(preamp_clipping=share * abs(TRUE))) == pytest.approx(left * TRUE, rel=1e-3)


def test_behind_the_capacitor_its_flats_decay_with_the_couplings_time_constant():
    limit = 0.3 * abs(TRUE)
    source = SimulatedRotor(faulty(preamp_clipping=limit, ac_coupling_hz=5), seconds=4)
    flat = run(preamp_clipping=limit)[:, 0] == limit
    on = np.flatnonzero(flat[:-1] & flat[1:])
    coupled = samples(source)[:, 0]
    assert coupled[on + 1] == pytest.approx(coupled[on] * math.exp(-2 * math.pi * 5 / RATE_HZ))
    assert source.channels[0].limits is None


def test_swapped_sensors_trade_their_samples():
    rotor = symmetric(sensors=TWO_SENSORS)
    assert np.array_equal(run(rotor, swapped_channels=(2, 1)), run(rotor)[:, [1, 0, 2]])


def test_a_signal_fills_the_same_share_of_any_input_that_it_is_plugged_into():
    ranges = np.array([200, 8])
    swapped, plain = run(clipping=200, swapped_channels=(1, 2)), run(clipping=200)
    assert swapped / ranges == pytest.approx((plain / ranges)[:, ::-1])


def test_the_inputs_of_a_mono_socket_differ_only_by_their_own_noise():
    left, right = (run(clipping=200, mono_socket=2, converter_noise=1e-3) / [200, 8]).T
    assert np.std(left - right) == pytest.approx(1e-3 * math.sqrt(2), rel=0.02)
    assert np.std(left - run()[:, 1] / 8) == pytest.approx(1e-3, rel=0.02)


def test_gain_scales_the_sensors_noise_too_and_comes_before_the_converters_limit():
    assert run(noise=3, gain=0.5, tacho_gain=0.25) == pytest.approx(run(noise=3) * [0.5, 0.25])
    assert run(gain=100, clipping=200)[:, 0].max() == 200


@pytest.mark.parametrize("gain", [0.2, 5])
def test_automatic_gain_holds_the_level_and_keeps_the_phase(gain):
    data = run(automatic_gain=10, gain=gain)
    assert phasor(data) == pytest.approx(10 * math.sqrt(2) * TRUE / abs(TRUE), rel=0.005)
    assert np.array_equal(data[:, 1], run()[:, 1])


def test_automatic_gain_follows_a_jump_in_level_with_its_time_constant():
    rotor = faulty(automatic_gain=1, automatic_gain_s=0.5)
    converter, ones = Converter(rotor, 1000, np.random.default_rng(0)), np.ones((1000, 1))
    converter.next(ones, np.zeros(1000))
    mean_square = 9 - 8 * np.exp(-np.arange(1, 1001) / 500)
    assert converter.next(3 * ones, np.zeros(1000))[:, 0] == pytest.approx(3 / np.sqrt(mean_square))


def test_automatic_gain_leaves_silence_silent():
    assert not run(symmetric(unbalances=()), automatic_gain=1)[:, 0].any()


def test_without_a_filter_hum_folds_about_half_the_rate():
    options = {"rate_hz": 200, "hum": 2, "hum_hz": 120}
    assert amplitudes(run(aliasing=True, **options)[:, 0], 200)[80] == pytest.approx(2)
    assert amplitudes(run(**options)[:, 0], 200)[80] == pytest.approx(0, abs=1e-9)


def test_a_logger_without_tacho_or_filter_may_be_too_slow_for_the_shaft():
    source = SimulatedRotor(
        symmetric(3600, faults=Faults(dead_probe=True, aliasing=True)), rate_hz=100, seconds=4
    )
    folded = amplitudes(samples(source)[:, 0], 100)[40]
    assert folded == pytest.approx(abs(source.truth().vibration["A"]))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Faults(pulses_per_turn=0.4), "whole number"),
        (lambda: Faults(blades=2.5), "whole number"),
        (lambda: Faults(swapped_channels=(1, 1)), "two different"),
        (lambda: Faults(speed_steps=(1, math.nan)), "speed_steps is nan"),
        (lambda: faulty(swapped_channels=(1, 3)), "from 1 to 2"),
        (lambda: faulty(mono_socket=0), "from 1 to 2"),
        (lambda: run(pulses_per_turn=4, rate_hz=700), "800 Hz or more"),
        (lambda: run(speed_steps=(1, 2), rate_hz=300), "400 Hz or more"),
        (lambda: run(with_speed(symmetric(), 600, to_rpm=900), speed_steps=(1,)), "ramp"),
        (lambda: run(stand(), phase_swing_deg=10), "phase_swing_deg"),
    ],
)
def test_an_impossible_fault_is_refused_by_name(make, words):
    with pytest.raises(SimError, match=words):
        make()
