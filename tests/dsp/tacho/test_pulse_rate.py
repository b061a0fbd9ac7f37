"""A pulse rate that is not the shaft's."""

import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg

SHAFT = sg.shaft(1500.7, 4)
SHAKE = sg.vibration(SHAFT) + sg.noise(SHAFT, 0.02)
TAPE = sg.pulse(SHAFT)
SPARK = sg.pulse(sg.Shaft(SHAFT.rate_hz, SHAFT.time_s, SHAFT.turns / 2), 0.03)


def blades(count):
    return sum(sg.pulse(SHAFT, 0.04, at=k / count) for k in range(count))


def order(multiple, share):
    return sg.vibration(SHAFT, share * sg.TRUTH * np.exp(1j), multiple)


def said(reading, code):
    (message,) = (notice.message for notice in reading.warnings if notice.code == code)
    return message


@pytest.mark.parametrize("count", [2, 3, 4, 7])
def test_vibration_at_a_fraction_of_the_pulse_rate_names_the_marks(count):
    reading = sg.read(SHAFT, SHAKE + order(2, 0.4) + order(count, 0.2), blades(count))
    assert "1501 rpm" in said(reading, "pulses-per-turn")
    assert f"`marks` {count}." in said(reading, "pulses-per-turn")


@pytest.mark.parametrize("lag_deg", range(0, 180, 45))
@pytest.mark.parametrize(("share", "warned"), [(1.15, False), (1.35, True)])
def test_a_half_order_is_weighed_alike_at_any_phase(lag_deg, share, warned):
    half = sg.vibration(SHAFT, share * 0.2 * np.exp(1j * np.radians(lag_deg)), 0.5)
    assert ("pulses-per-turn" in sg.codes(sg.read(SHAFT, SHAKE + half, TAPE))) == warned


@pytest.mark.parametrize("multiple", [7 / 8, 9 / 8, 4 / 3, 3 / 2, 15 / 8, 7 / 2])
def test_hum_that_beats_with_the_turns_is_no_subharmonic(multiple):
    assert "pulses-per-turn" not in sg.codes(sg.read(SHAFT, SHAKE + order(multiple, 3), TAPE))


def test_blades_that_differ_slightly_need_less_vibration_to_be_told():
    shake = SHAKE + order(2, 3)
    unlike = blades(2) + 0.08 * sg.pulse(SHAFT, 0.04)
    assert "pulses-per-turn" in sg.codes(sg.read(SHAFT, shake, unlike))


@pytest.mark.parametrize(("multiple", "share"), [(0.5, 1), (0.47, 5), (0.495, 5), (2, 10), (5, 10)])
def test_a_half_order_a_whirl_a_neighbour_or_a_harmonic_raise_no_doubt(multiple, share):
    assert "pulses-per-turn" not in sg.codes(sg.read(SHAFT, SHAKE + order(multiple, share), TAPE))


@pytest.mark.parametrize("multiple", [0.5, 2])
def test_a_balanced_rotor_raises_no_doubt_once_its_mark_or_speed_is_known(multiple):
    mark = sg.read(SHAFT, SHAKE, TAPE).tacho.mark
    balanced = 0.02 * SHAKE + order(multiple, 1)
    assert "pulses-per-turn" in sg.codes(sg.read(SHAFT, balanced, TAPE))
    for known in ({"mark": mark}, {"rpm_hint": 1450}):
        assert "pulses-per-turn" not in sg.codes(sg.read(SHAFT, balanced, TAPE, **known))


def test_a_marked_blade_that_has_lost_its_mark_is_told():
    mark = sg.read(SHAFT, SHAKE, blades(2) + 0.3 * sg.pulse(SHAFT, 0.04)).tacho.mark
    assert "pulses-per-turn" in sg.codes(sg.read(SHAFT, SHAKE, blades(2), mark=mark))


def test_vibration_at_even_orders_alone_names_a_pulse_in_two_turns():
    assert "`marks` 0.5." in said(sg.read(SHAFT, SHAKE, SPARK), "pulses-per-turn")


def test_one_pulse_in_two_turns_keeps_the_phase():
    s = sg.shaft(2400, 20, 4000, wander=0.005)
    spark = sg.pulse(sg.Shaft(s.rate_hz, s.time_s, s.turns / 2), 0.05)
    reading = sg.read(s, sg.vibration(s) + sg.vibration(s, 0.1, 0.5), spark, marks=0.5)
    sg.assert_accurate(reading)
    assert reading.rpm == pytest.approx(2400, rel=1e-3)
    assert reading.tacho.pulses == pytest.approx(400, abs=1)
    assert not reading.warnings


@pytest.mark.parametrize("marks", [0, -1, 0.4, 0.999, 1.5, 0.01, np.nan, np.inf, "2"])
def test_other_fractions_of_a_mark_are_refused(marks):
    with pytest.raises(dsp.DspError, match="whole number"):
        dsp.MeterSettings(marks=marks)


@pytest.mark.parametrize(
    ("tacho", "marks", "cure"),
    [(blades(2), 1, "2."), (blades(3), 1, "3."), (SPARK, 1, "0.5."), (TAPE, 2, "1.")],
)
def test_a_multiple_of_the_speed_given_names_the_marks(tacho, marks, cure):
    reading = sg.read(SHAFT, SHAKE, tacho, rpm_hint=1450, marks=marks)
    assert "speed-mismatch" not in sg.codes(reading)
    message = said(reading, "pulses-per-turn")
    assert f"`marks` {cure}" in message
    assert "1501 rpm" in message


@pytest.mark.parametrize("hint", [1000, 2200, 10_000])
def test_any_other_mismatch_names_both_speeds(hint):
    message = said(sg.read(SHAFT, SHAKE, TAPE, rpm_hint=hint), "speed-mismatch")
    assert f"1501 rpm, not the {hint} rpm" in message
    assert "marks" not in message


@pytest.mark.parametrize("hint", [1300, 1500, 1800])
def test_a_speed_near_the_one_given_raises_nothing(hint):
    assert not sg.read(SHAFT, SHAKE, TAPE, rpm_hint=hint).warnings


def test_half_the_service_speed_with_a_sound_1x_is_only_a_mismatch():
    reading = sg.read(SHAFT, SHAKE + order(2, 1), TAPE, rpm_hint=3000)
    assert sg.codes(reading) == {"speed-mismatch"}
    assert "`marks` 0.5." in said(reading, "speed-mismatch")


def test_a_coast_down_from_the_speed_given_is_no_mismatch():
    s = sg.profile([0, 12], [3000, 300])
    meter = dsp.Meter(s.rate_hz, ["1", "2"], dsp.MeterSettings(rpm_hint=3000))
    meter.feed(np.column_stack([sg.vibration(s), sg.pulse(s)]))
    assert "speed-mismatch" not in sg.codes(meter.sweep())
