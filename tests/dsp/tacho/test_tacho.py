import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import iirpeak, lfilter

import dsp
from tests.dsp import signals as sg
from tests.dsp.cases import COARSE_TACHOS, SPEEDS, TACHOS, shaking

REPAIRED = ("10 % missed", "10 % false", "missed and false", "with a loud click")


@pytest.mark.parametrize("tacho", TACHOS)
@pytest.mark.parametrize(
    ("rpm", "seconds", "rate_hz", "speed"),
    [
        (61, 20, 4000, "steady"),
        (307, 10, 8000, "coasting by a third"),
        (1483, 3, 32000, "wandering 3 %"),
        (5900, 1, 48000, "steady"),
    ],
)
def test_any_tacho_is_found_and_read_to_a_degree(tacho, rpm, seconds, rate_hz, speed):
    s = sg.shaft(rpm, seconds, rate_hz, **SPEEDS[speed])
    reading = sg.read(s, shaking(s, 0), TACHOS[tacho](s, 0))
    sg.assert_accurate(reading)
    assert reading.revolutions >= 0.9 * np.ptp(s.turns) - 2
    expected = {"unsteady"} if SPEEDS[speed] else set()
    expected |= {"tacho-guessed"} if tacho == "sine" else set()
    assert sg.codes(reading) - ({"tacho-repaired"} if tacho in REPAIRED else set()) == expected


@pytest.mark.parametrize("tacho", COARSE_TACHOS)
@pytest.mark.parametrize(("rpm", "seconds", "rate_hz"), [(239_000, 0.2, 48000), (5830, 6, 1000)])
def test_ten_samples_a_turn_are_enough(tacho, rpm, seconds, rate_hz):
    s = sg.shaft(rpm, seconds, rate_hz)
    sg.assert_accurate(sg.read(s, shaking(s, 0), COARSE_TACHOS[tacho](s, 0)))


@given(st.floats(40, 3000), st.floats(0.01, 0.6), st.integers(7, 30), st.floats(0, 1))
def test_no_pulse_is_dropped_whatever_its_length(period, duty, turns, start):
    s = sg.shaft(60 * 48000 / period, turns * period / 48000, 48000, start=start)
    reading = sg.read(s, sg.vibration(s), sg.pulse(s, max(duty, 4 / period)))
    assert reading.rpm == pytest.approx(60 * 48000 / period, rel=1e-3)
    assert not reading.warnings
    sg.assert_accurate(reading)


@pytest.mark.parametrize("period", [10.0, 12.0, 10.5, 13.37])
@pytest.mark.parametrize("start", [0.01, 0.33, 0.77])
def test_hardware_timed_ramps_are_exact_even_when_locked_to_the_samples(period, start):
    s = sg.shaft(60000 / period, 2, 1000, start=start)
    reading = sg.read(s, sg.vibration(s), sg.pulse(s, 0.4, edge="ramp"))
    assert abs(sg.errors(reading.channels[0])[1]) < 0.01
    assert reading.channels[0].uncertainty < 1e-3 * abs(sg.TRUTH)


def test_a_bare_tacho_locked_to_the_samples_owns_up_to_half_a_sample():
    for start in np.linspace(0.002, 0.048, 5):
        s = sg.shaft(3000, 4, 1000, start=start)
        (channel,) = sg.read(s, sg.vibration(s), sg.pulse(s, 0.3, edge="bare")).channels
        assert abs(channel.phasor - sg.TRUTH) < channel.uncertainty
        assert np.degrees(channel.uncertainty / channel.amplitude) == pytest.approx(9, abs=1)


def test_coarse_edges_count_in_the_uncertainty():
    rng, held = np.random.default_rng(0), []
    for _ in range(60):
        period = rng.uniform(10, 20)
        s = sg.shaft(60000 / period, 0.05 * period, 1000, wander=0.01, start=rng.random())
        reading = sg.read(s, sg.vibration(s), sg.pulse(s, 0.4, edge="bare"), tacho=1)
        held.append(abs(reading.channels[0].phasor - sg.TRUTH) < reading.channels[0].uncertainty)
        assert not reading.warnings
    assert np.mean(held) >= 0.92


def test_a_pulse_shorter_than_its_edges_counts_in_the_uncertainty():
    s = sg.shaft(5830, 2, 2000)
    (channel,) = sg.read(s, sg.vibration(s), sg.pulse(s, 0.06)).channels
    assert 0.02 * channel.amplitude < abs(channel.phasor - sg.TRUTH) < channel.uncertainty


def test_repairs_are_counted():
    s = sg.shaft(seconds=12)
    thinned, missed = sg.missing(s, sg.pulse(s))
    spoilt, false = sg.with_false(s, sg.pulse(s), 0.05, within=(0.3, 0.7))
    glitchy, glitches = sg.with_false(s, sg.pulse(s), 0.05, duty=0.004, within=(0.3, 0.7))
    cases = (thinned, (missed, 0)), (spoilt, (0, false)), (glitchy, (0, glitches))
    for signal, counts in cases:
        reading = sg.read(s, sg.vibration(s), signal)
        assert (reading.tacho.missed, reading.tacho.false) == counts
        assert sg.codes(reading) == {"tacho-repaired"}
        assert str(max(counts)) in reading.warnings[0].message


@pytest.mark.parametrize("tacho", ["50 % duty", "magnetic", "drooping square", "under hum", "sine"])
@pytest.mark.parametrize(
    "speeds", [([0, 18, 20, 28], [0, 0, 1480, 1480]), ([0, 8, 10, 28], [1480, 1480, 0, 0])]
)
def test_standstill_before_or_after_does_not_count(tacho, speeds):
    s = sg.profile(*speeds)
    shake = sg.vibration(s) * (s.step / s.step.max()) ** 2 + sg.tone(s, 50, 0.02)
    reading = sg.read(s, shake, TACHOS[tacho](s, 0))
    sg.assert_accurate(reading)
    assert reading.rpm == pytest.approx(1480, rel=2e-3)


@pytest.mark.parametrize("tacho", ["10 % duty", "active low, 5 V", "drooping square"])
def test_silence_before_and_after_raises_nothing(tacho):
    s = sg.shaft(seconds=30, rate_hz=4000)
    on = (s.time_s > 19.013) & (s.time_s < 24.4)
    reading = sg.read(s, shaking(s, 0) * on, TACHOS[tacho](s, 0) * on)
    sg.assert_accurate(reading)
    assert not reading.warnings


@pytest.mark.parametrize("tacho", ["active low, 5 V", "sine"])
@pytest.mark.parametrize("cut", np.linspace(0.02, 0.98, 9))
def test_the_edge_that_sudden_silence_makes_is_no_pulse(tacho, cut):
    s = sg.shaft(seconds=3)
    on = (s.turns > 9 + cut) & (s.turns < 60 + cut)
    reading = sg.read(s, shaking(s, 0) * on, TACHOS[tacho](s, 0) * on, tacho=1)
    sg.assert_accurate(reading)
    assert not reading.warnings


@pytest.mark.parametrize("period", [260.4, 261.5, 532.0])
def test_short_pulses_before_silence_do_not_read_as_half_the_speed(period):
    s = sg.shaft(60 * 44100 / period, 4.5, 44100)
    on = s.time_s < 3
    reading = sg.read(s, shaking(s, 0) * on, -sg.pulse(s, 0.03, edge="bare") * on)
    assert reading.rpm == pytest.approx(60 * 44100 / period, rel=1e-3)


@pytest.mark.parametrize("period", [23.4, 29.9, 45.1])
def test_bounce_with_few_samples_to_a_turn_changes_neither_speed_nor_edge(period):
    s = sg.shaft(120_000 / period, 3, 2000)
    tacho = sg.pulse(s, 0.58, edge="bare")
    for rise in np.flatnonzero(np.diff(tacho) > 0):
        tacho[rise + 3 : rise + 5] = 0
    sg.assert_accurate(sg.read(s, shaking(s, 0), tacho))


def test_a_sines_beat_with_the_triggers_blocks_is_not_taken_for_the_shaft():
    s = sg.shaft(1770.64, 4.5)
    reading = sg.read(s, shaking(s, 0) * (s.time_s < 3), sg.sine(s) * (s.time_s < 3))
    assert reading.rpm == pytest.approx(1770.64, rel=1e-3)


def test_hard_braking_is_not_taken_for_missed_pulses():
    gaps = [
        147,
        152,
        154,
        158,
        161,
        165,
        170,
        174,
        180,
        188,
        195,
        201,
        207,
        218,
        229,
        248,
        288,
        340,
        416,
    ]
    marks = np.cumsum([50, *gaps])
    turns = np.interp(
        np.arange(marks[-1] + 50), [0, *marks, marks[-1] + 50], [-0.3, *range(20), 19.1]
    )
    reading = dsp.measure(np.column_stack([np.cos(2 * np.pi * turns), turns % 1 < 0.5]), 1555)
    assert "tacho-repaired" not in sg.codes(reading)


@pytest.mark.parametrize("seconds", [0.02, 0.1, 0.5])
def test_a_dropout_filled_with_zeros_is_left_out(seconds):
    s = sg.shaft(seconds=2)
    on = (s.time_s < 1.03) | (s.time_s > 1.03 + seconds)
    reading = sg.read(s, shaking(s, 0) * on, sg.pulse(s) * on)
    sg.assert_accurate(reading)
    assert "tacho-repaired" in sg.codes(reading)


NOISES = {
    "white": lambda s, seed: sg.noise(s, 1, seed),
    "brown": lambda s, seed: np.cumsum(sg.noise(s, 1, seed)),
    "last bit": lambda s, seed: np.round(sg.noise(s, 0.2, seed)),
    "floating input": lambda s, seed: 1.0 * (sg.coloured(s, 1, seed, 10) > 0),
    "resonance": lambda s, seed: lfilter(*iirpeak(40, 20, fs=s.rate_hz), sg.noise(s, 1, seed)),
    "clicks": lambda s, seed: 1.0 * (sg.noise(s, 1, seed) > 2.7),
}


@pytest.mark.parametrize("kind", NOISES)
def test_noise_is_never_taken_for_a_tacho(kind):
    for seed in range(9):
        s = sg.shaft(seconds=(0.5, 2, 6)[seed % 3], rate_hz=2000)
        with pytest.raises(dsp.NoTacho, match="channel 2"):
            sg.read(s, sg.vibration(s), NOISES[kind](s, seed), tacho=1)


def test_hum_on_a_dead_tacho_is_named():
    s = sg.shaft()
    with pytest.raises(dsp.NoTacho, match="mains hum"):
        sg.read(s, sg.vibration(s), sg.tone(s, 50, 0.01), tacho=1)


def test_a_silent_tacho_is_named():
    s = sg.shaft()
    with pytest.raises(dsp.NoTacho, match="channel 2: it is silent"):
        sg.read(s, sg.vibration(s), 0 * s.turns, tacho=1)


@pytest.mark.parametrize(
    "other",
    [
        lambda s: sg.vibration(s, 0.1j) + sg.noise(s, 0.001, 2),
        lambda s: sg.noise(s, 0.001, 2),
        lambda s: 0 * s.turns,
    ],
    ids=["vibration", "noise", "silence"],
)
def test_vibration_does_not_serve_as_the_tacho(other):
    s = sg.shaft()
    with pytest.raises(dsp.NoTacho, match="`tacho` none"):
        sg.read(s, sg.vibration(s) + sg.noise(s, 0.001), other(s))


def test_a_tacho_past_repair_is_refused_and_not_replaced_by_the_vibration():
    s = sg.shaft()
    every_third_missing = sg.pulse(s) * (np.floor(s.turns + 0.4) % 3 > 0)
    with pytest.raises(dsp.NoTacho, match="channel 2 are too irregular"):
        sg.read(s, sg.vibration(s), every_third_missing)


@pytest.mark.parametrize(("share", "seconds", "seed"), [(0.3, 4, 10), (0.4, 1, 3), (0.4, 1, 24)])
def test_many_missed_pulses_never_read_as_a_slower_shaft(share, seconds, seed):
    s = sg.shaft(seconds=seconds)
    tacho, _ = sg.missing(s, sg.pulse(s), share, seed)
    try:
        rpm = sg.read(s, sg.vibration(s), tacho, tacho=1).rpm
    except dsp.NoTacho:
        rpm = None
    assert rpm in (None, pytest.approx(1483, rel=1e-3))


def test_a_sine_named_as_the_tacho_raises_nothing():
    s = sg.shaft()
    assert not sg.read(s, shaking(s, 0), sg.sine(s), tacho=1).warnings
    assert not sg.read(s, shaking(s, 0), sg.sine(s), names=["fan", "Tacho"]).warnings


def test_pulses_win_over_hum_clipping_knocks_and_their_own_crosstalk():
    s = sg.shaft()
    knocks = np.exp(-(s.turns % 1) * 10) * np.sin(2 * np.pi * 25 * s.turns)
    clipped = np.clip(5 * sg.sine(s), -1, 1)
    tacho = sg.pulse(s) + sg.noise(s, 0.05)
    reading = sg.read(s, sg.vibration(s), sg.tone(s, 50, 1), clipped, knocks, 0.01 * tacho, tacho)
    assert reading.tacho.index == 5
    sg.assert_accurate(reading)


def test_two_pulse_trains_are_not_guessed_between():
    s = sg.shaft()
    with pytest.raises(dsp.NoTacho, match="Channels 2 and 3"):
        sg.read(s, sg.vibration(s), sg.pulse(s), sg.pulse(sg.shaft(rpm=900)))


@pytest.mark.parametrize("duty", [0.05, 0.5, 0.8])
@pytest.mark.parametrize("droops", [False, True])
def test_a_forced_edge_is_that_edge_of_the_pulse(duty, droops):
    s = sg.shaft(rpm=400, seconds=6)
    tacho = sg.drooped(s, sg.pulse(s, duty)) if droops else sg.pulse(s, duty)
    sg.assert_accurate(sg.read(s, sg.vibration(s), tacho, edge="rising"))
    later = sg.TRUTH * np.exp(-2j * np.pi * duty)
    sg.assert_accurate(sg.read(s, sg.vibration(s), tacho, edge="falling"), later)


def test_a_drooping_pulses_recovery_is_not_taken_for_its_edge():
    s = sg.shaft(rpm=107, seconds=12, start=0.56)
    tacho = sg.drooped(s, sg.pulse(s, 0.575) * (np.floor(s.turns + 0.2) != 2)) + sg.noise(s, 0.002)
    sg.assert_accurate(sg.read(s, sg.vibration(s), tacho))


def test_a_level_set_by_hand_moves_the_trigger_point():
    s = sg.shaft()
    reading = sg.read(s, sg.vibration(s), 2 + sg.sine(s), tacho=1, level=2.5)
    sg.assert_accurate(reading, sg.TRUTH * np.exp(-1j * np.arcsin(0.5)))
    assert reading.tacho.level == 2.5
    with pytest.raises(dsp.NoTacho, match="never crosses"):
        sg.read(s, sg.vibration(s), sg.pulse(s), tacho=1, level=2.5)


def test_a_level_set_by_hand_clears_a_second_reflection():
    s = sg.shaft()
    tacho = sg.pulse(s) + 0.8 * sg.pulse(s, at=0.5)
    reading = sg.read(s, sg.vibration(s), tacho, tacho=1, level=0.9)
    assert reading.rpm == pytest.approx(1483, rel=1e-3)


def test_a_weaker_reflection_opposite_the_tape_does_not_double_the_speed():
    s = sg.shaft()
    reading = sg.read(s, sg.vibration(s), sg.pulse(s) + 0.5 * sg.pulse(s, at=0.5))
    sg.assert_accurate(reading)


def test_several_marks_leave_the_phase_ambiguous_and_say_so():
    s = sg.shaft(seconds=12)
    tacho = sum(sg.pulse(s, 0.05, at=k / 3) for k in range(3))
    reading = sg.read(s, sg.vibration(s), tacho, marks=3)
    percent, degrees = sg.errors(reading.channels[0])
    assert reading.rpm == pytest.approx(1483, rel=1e-4)
    assert abs(percent) < 1
    assert abs((degrees + 60) % 120 - 60) < 1
    assert sg.codes(reading) == {"phase-ambiguous"}
    assert "120°" in reading.warnings[0].message
