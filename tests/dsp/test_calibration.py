import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import bilinear, lfilter

import dsp
from dsp.units import MOTIONS
from tests.dsp import signals as sg

S = sg.shaft(seconds=6)
# The shaft moves 100 µm at 70°, and 10 µm at twice the speed.
METRES = sg.vibration(S, 5e-4 * sg.TRUTH) + sg.vibration(S, 1e-5, 2)
VELOCITY = np.gradient(METRES, S.time_s, edge_order=2)
G = np.gradient(VELOCITY, S.time_s, edge_order=2) / 9.80665
IN_G = sg.read(S, G, sg.pulse(S), units=["g", ""])


@pytest.mark.parametrize(
    ("unit", "signal"),
    [
        ("um", 1e6 * METRES),
        ("mil", METRES / 25.4e-6),
        ("mm/s", 1e3 * VELOCITY),
        ("in/s", VELOCITY / 0.0254),
        ("m/s2", 9.80665 * G),
    ],
)
def test_a_converted_reading_is_what_a_sensor_of_that_unit_would_give(unit, signal):
    (converted,) = dsp.convert(IN_G, unit=unit).channels
    (direct,) = sg.read(S, signal, sg.pulse(S), units=[unit, ""]).channels
    assert converted.unit == unit
    assert converted.phasor == pytest.approx(direct.phasor, rel=2e-3)
    assert converted.harmonics[1].phasor == pytest.approx(direct.harmonics[1].phasor, rel=2e-3)
    assert converted.overall == pytest.approx(signal.std(), rel=0.01)
    assert converted.velocity_rms == pytest.approx(1e3 * VELOCITY.std(), rel=0.01)
    assert converted.spectrum.amplitude.max() == pytest.approx(
        direct.spectrum.amplitude.max(), rel=0.03
    )
    share = IN_G.channels[0].uncertainty / IN_G.channels[0].amplitude
    assert converted.uncertainty / converted.amplitude == pytest.approx(share)


@given(st.sampled_from(sorted(MOTIONS)), st.sampled_from(["peak", "rms", "pk-pk"]))
def test_converting_there_and_back_changes_nothing(unit, detector):
    (back,) = dsp.convert(dsp.convert(IN_G, unit=unit, detector=detector), unit="g").channels
    assert back.phasor == pytest.approx(IN_G.channels[0].phasor)
    assert back.velocity_rms == pytest.approx(IN_G.channels[0].velocity_rms)


@pytest.mark.parametrize(("detector", "expected"), [("rms", 0.2 / 2**0.5), ("pk-pk", 0.4)])
def test_a_detector_needs_no_calibration(detector, expected):
    reading = sg.read(S, sg.vibration(S), sg.pulse(S), units=["FS", "FS"])
    (channel,) = dsp.convert(reading, detector=detector).channels
    assert (channel.unit, channel.detector) == ("FS", detector)
    assert channel.amplitude == pytest.approx(expected, rel=1e-3)
    assert channel.overall == reading.channels[0].overall


@pytest.mark.parametrize(
    ("samples_per_g", "calibration"),
    [
        (0.1 / 1.4, dsp.Calibration.from_sensitivity(100, full_scale_v=1.4)),
        (0.3, dsp.Calibration.from_sensitivity(300)),
        (300, dsp.Calibration.from_sensitivity(300, source_unit="mV")),
        (16384, dsp.Calibration.from_counts(16384)),
    ],
)
def test_a_sensitivity_gives_g(samples_per_g, calibration):
    (channel,) = dsp.convert(sg.read(S, samples_per_g * G, sg.pulse(S)), calibration).channels
    assert channel.phasor == pytest.approx(IN_G.channels[0].phasor, rel=1e-4)
    assert channel.velocity_rms == pytest.approx(1e3 * VELOCITY.std(), rel=0.01)


@pytest.mark.parametrize("unit", ["m/s2", "mm/s", "um"])
def test_a_shaker_calibrates_in_any_of_its_three_units(unit):
    # At 1000 rad/s, 10 m/s², 10 mm/s and 10 µm are the same motion.
    shaker = sg.tone(S, 1000 / (2 * np.pi), 0.07 * 10 * 2**0.5 / 9.80665) + sg.noise(S, 1e-3)
    calibration = dsp.Calibration.from_reference(sg.read(S, shaker, tacho="none"), 10, unit)
    assert (calibration.unit, calibration.per_unit) == ("g", pytest.approx(1 / 0.07, rel=1e-3))


def test_the_input_high_pass_can_be_undone():
    s = sg.shaft(600)
    coupled = lfilter(*bilinear([1, 0], [1, 2 * np.pi * 8], s.rate_hz), sg.vibration(s))
    reading = sg.read(s, coupled, sg.pulse(s))
    assert sg.errors(reading.channels[0]) == pytest.approx((-22, -39), abs=0.5)
    sg.assert_accurate(dsp.convert(reading, dsp.Calibration(highpass_hz=8)))


def test_each_channel_can_have_its_own_calibration():
    reading = sg.read(S, G, 2 * G, sg.pulse(S), units=["g", "V", ""])
    first, second = dsp.convert(reading, [None, dsp.Calibration("g", 0.5)], unit="mm/s").channels
    assert first.phasor == pytest.approx(second.phasor, rel=1e-5)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: dsp.convert(sg.read(S, G, sg.pulse(S)), unit="mm/s"), "sensitivity"),
        (lambda: dsp.convert(IN_G, unit="furlongs"), "not a unit"),
        (lambda: dsp.convert(IN_G, detector="mean"), "not a detector"),
        (lambda: dsp.convert(IN_G, [None, None]), "2 calibrations for 1"),
        (lambda: dsp.Calibration("g", 0), "above zero"),
        (lambda: dsp.Calibration(highpass_hz=np.nan), "above zero"),
        (lambda: dsp.Calibration.from_sensitivity(100, source_unit="FS"), "full scale"),
        (lambda: dsp.Calibration.from_counts(0), "above zero"),
        (
            lambda: dsp.Calibration.from_reference(
                sg.read(S, sg.noise(S, 1), sg.pulse(S)), 10, "g"
            ),
            "too weak",
        ),
    ],
)
def test_a_senseless_conversion_is_refused(attempt, message):
    with pytest.raises(dsp.DspError, match=message):
        attempt()
