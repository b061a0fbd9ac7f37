import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg

SHAFT = sg.shaft(seconds=2)
PULSES = sg.pulse(SHAFT)
KNOCKS = np.exp(-(SHAFT.turns % 1) * 10) * np.sin(2 * np.pi * 25 * SHAFT.turns)


def rejections(channels, /, units=None, **settings):
    meter = dsp.Meter(SHAFT.rate_hz, list(channels), dsp.MeterSettings(**settings), units=units)
    meter.feed(np.column_stack(list(channels.values())))
    return meter.tacho_rejections()


def test_every_channel_but_the_tacho_has_its_reason():
    channels = {"a": 0 * PULSES, "b": KNOCKS, "c": sg.vibration(SHAFT), "d": PULSES, "e": PULSES}
    channels["f"] = 0.01 * PULSES
    assert rejections(channels, units=["", "", "", "g", "V", ""]) == {
        "a": "it is silent",
        "b": "its pulses ring like knocks",
        "c": "it has no sharp, regular pulses",
        "d": "its unit is that of a vibration",
        "f": "it carries a copy of another channel's pulses",
    }


def test_there_are_reasons_when_no_tacho_is_found():
    channels = {"a": sg.vibration(SHAFT), "b": sg.tone(SHAFT, 50, 1), "c": sg.noise(SHAFT, 1)}
    assert rejections(channels) == {
        "a": "it is a smooth wave, which may be vibration",
        "b": "it looks like mains hum",
        "c": "it shows no four pulses in step",
    }


@pytest.mark.parametrize(
    ("settings", "name", "words"),
    [
        ({"tacho": 1}, "b", "another channel was chosen"),
        ({"tacho": "none"}, "b", "no tacho was asked for"),
        ({"channels": (0,)}, "b", "chosen as a vibration channel"),
        ({}, "Tacho", "the name of a tacho"),
        ({"level": 2.0}, "b", "never crosses"),
        ({}, "b", "just as regular"),
    ],
)
def test_what_rules_out_good_pulses_is_named(settings, name, words):
    channels = {"a": PULSES, name: sg.pulse(sg.shaft(900, 2))}
    assert words in rejections(channels, **settings)["a"]


def test_without_samples_no_channel_is_judged():
    assert dsp.Meter(8000, ["a", "b"]).tacho_rejections() == {}


def test_a_refusal_keeps_the_setting_that_it_names():
    with pytest.raises(dsp.NoTacho) as refusal:
        sg.read(SHAFT, sg.vibration(SHAFT), 0 * PULSES, tacho=1)
    assert "{tacho}" in refusal.value.args[0].template
