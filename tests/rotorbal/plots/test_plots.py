import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest

import dsp
from rotorbal.errors import RotorbalError
from rotorbal.plots.measurement import save_measurement, save_sweep
from tests.dsp import signals as sg

NAME = r"Lüfter $\oops$ <b>"


def meter_for(tacho, silent=False):
    s = sg.shaft(coast=0.2)
    settings = dsp.MeterSettings(tacho=tacho, channels=(0,))
    meter = dsp.Meter(s.rate_hz, [NAME, "t"], settings, units=["g", "V"])
    meter.feed(np.column_stack([sg.vibration(s) * (not silent), sg.pulse(s)]))
    return meter


@pytest.mark.parametrize(("tacho", "silent"), [("auto", False), ("auto", True), ("none", False)])
def test_pictures_carry_names_as_typed_and_their_warnings(tmp_path, tacho, silent):
    meter = meter_for(tacho, silent)
    save_measurement(meter.reading(), meter.waveform(), tmp_path / "m.svg", title=NAME)
    save_sweep(meter.sweep(), tmp_path / "s.svg", title=NAME)
    for name in ("m.svg", "s.svg"):
        assert ElementTree.parse(tmp_path / name).getroot().tag.endswith("svg")
        assert r"Lüfter $\oops$" in (tmp_path / name).read_text(encoding="utf-8")
    assert "Warning: The speed ranged" in (tmp_path / "m.svg").read_text(encoding="utf-8")


def test_the_suffix_picks_the_format_and_nothing_is_overwritten(tmp_path):
    reading = meter_for("auto").reading()
    save_measurement(reading, None, tmp_path / "m.png", title="fan")
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    for name in ("m.png", "m.gif"):
        with pytest.raises(RotorbalError):
            save_measurement(reading, None, tmp_path / name, title="fan")
