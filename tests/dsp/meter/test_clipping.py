import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg


def through_a_card(s, signal, corner_hz=5.0):
    return sg.drooped(s, signal, corner_hz) + sg.noise(s, 1e-4, 9) + 0.01


def warnings_of(s, signal):
    return sg.read(s, signal, sg.pulse(s, 0.3), tacho=1).warnings


@pytest.mark.parametrize("corner_hz", [0.01, 3, 20])
@pytest.mark.parametrize(
    ("sigma", "low", "high"),
    [(0, -0.17, 0.17), (0.005, -1, 0.16), (0.005, -0.08, 0.08), (0.1, -0.2, 0.2)],
    ids=["clean", "one side", "hard", "noise only now and then"],
)
def test_clipping_ahead_of_the_capacitor_is_seen(corner_hz, sigma, low, high):
    s = sg.shaft(seconds=2)
    cut = np.clip(sg.vibration(s) + sg.noise(s, sigma), low, high)
    (warning,) = warnings_of(s, through_a_card(s, cut, corner_hz))
    assert warning.code == "clipping"
    assert "same gain" in warning.message
    assert "repeat the earlier runs" in warning.message


@pytest.mark.parametrize("rpm", [1483, 1500, 12_000])
@pytest.mark.parametrize(
    "shape",
    [
        sg.vibration,
        lambda s: sg.vibration(s, 0.2) - sg.vibration(s, 0.2 / 4, 2),
        lambda s: sg.vibration(s, 0.2) - sg.vibration(s, 0.2 / 9, 3),
    ],
    ids=["sine", "flattened by 2x", "flattened by 3x"],
)
@pytest.mark.parametrize("code", [1e-6, 0.01])
def test_a_top_that_is_flat_by_nature_is_not_clipped(rpm, shape, code):
    s = sg.shaft(rpm, 2)
    assert not warnings_of(s, code * np.round(through_a_card(s, shape(s)) / code))


def test_a_live_meter_sees_the_gain_turned_up_late():
    s = sg.shaft(seconds=45, rate_hz=2000)
    cut = np.clip(sg.vibration(s) * np.where(s.time_s < 40, 1, 2), -0.25, 0.25)
    meter = dsp.Meter(2000, "ab")
    meter.feed(np.column_stack([through_a_card(s, cut), sg.pulse(s)]))
    assert sg.codes(meter.recent(2)) == {"clipping"}
