"""When balancing will not help, and what is then blamed."""

import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg

S = sg.shaft(seconds=4, wander=0.002)
BASE = sg.vibration(S) + sg.noise(S, 0.005)
BLADE_TONE = sg.vibration(S, 0.8, 11)  # 24 % in acceleration; 0.2 against 0.8 / 11 in velocity


def read(other, unit):
    return sg.read(S, BASE + other, sg.pulse(S), units=[unit, ""], tacho=1, rpm_hint=1483)


@pytest.mark.parametrize(
    ("unit", "warned"), [("g", False), ("FS", False), ("counts", False), ("mm/s", True)]
)
def test_a_blade_tone_counts_by_its_velocity(unit, warned):
    assert bool(read(BLADE_TONE, unit).warnings) == warned


@pytest.mark.parametrize(
    ("other", "senses", "share"),
    [
        (BLADE_TONE, "g", None),
        (BLADE_TONE, "mm/s", 0.2 / np.hypot(0.2, 0.8)),
        (sg.tone(S, 0.45 * 1483 / 60, 0.4), "g", 0.2 / np.hypot(0.2, 0.4 / 0.45)),
        (sg.tone(S, 0.45 * 1483 / 60, 0.4), "mm/s", None),
    ],
)
@pytest.mark.parametrize("shown", [None, "um"])
def test_a_calibration_settles_it_whatever_unit_is_shown(other, senses, share, shown):
    reading = dsp.convert(read(other, "FS"), dsp.Calibration(senses), unit=shown, detector="rms")
    assert len(reading.warnings) == bool(share)
    assert not share or f"{100 * share:.0f} % of the overall velocity" in str(reading.warnings)


@pytest.mark.parametrize(
    ("other", "hint"),
    [
        (sg.vibration(S, 1, 2), "misalignment"),
        (sg.vibration(S, 1, 3), "3 blades"),
        (sg.vibration(S, 1, 11), "11 blades"),
        (sum(sg.vibration(S, 0.4, n) for n in range(2, 9)), "many harmonics"),
        (sg.tone(S, 50, 1), "mains"),
        (sg.tone(S, 120, 1), "mains"),
        (sg.tone(S, 83.3, 1), "83.3 Hz (3.37×) that is not locked"),
        (sg.tone(S, 26.1, 1), "not locked"),
        (sg.vibration(S, 1, 0.5), "half the speed"),
        (sg.noise(S, 2, 1), "spread over many"),
    ],
)
def test_the_warning_says_what_dominates(other, hint):
    (warning,) = read(other, "mm/s").warnings
    assert warning.code == "not-unbalance"
    assert hint in warning.message
