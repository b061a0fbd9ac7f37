"""The overall level and the spectra, from signals whose every line is known."""

import re
import shutil

import numpy as np
import pytest

from rotorbal import measure_run, new_job
from rotorbal.acquisition.setup import Setup
from rotorbal.job.parse import load_job
from rotorbal.report.compose import report_of
from rotorbal.report.content import Panels
from rotorbal.report.sketch import REAL, Label, Line
from tests.rotorbal.report.jobs import disc_runs, job_of, polar
from tests.rotorbal.report.test_report import html_text, pdf_text

RATE_HZ, SHAFT_HZ, BLADES = 4096, 25, 6


def velocity_job(folder, unit="mm/s", **setup):
    """The 1× falls from 10 to 0.2 peak. The blades' line of 2 peak stays."""
    path = folder / "fan.toml"
    new_job(path, ["disc"], ["A"])
    time_s = np.arange(3 * RATE_HZ) / RATE_HZ
    turns = SHAFT_HZ * time_s
    for name, mass, angle_deg in (("found", 0, 0), ("trial", 3, 180), ("check", 4.9, 60)):
        first = 2j * (polar(mass, angle_deg) - polar(5, 60))
        signal = (np.conj(first) * np.exp(2j * np.pi * turns)).real
        signal += 2 * np.cos(2 * np.pi * BLADES * turns)
        signal += np.random.default_rng(angle_deg).normal(0, 0.01, len(turns))
        columns = np.column_stack([time_s, signal, 5.0 * (turns % 1 < 0.1)])
        file = folder / f"{name}.csv"
        np.savetxt(file, columns, "%.7f", ",", header=f"time,pickup ({unit}),tacho", comments="")
        weights = {"disc": f"{mass}@{angle_deg}"} if mass else {}
        measure_run(path, str(file), weights=weights, setup=Setup(**setup))
    return path


@pytest.fixture(scope="module")
def fan(tmp_path_factory):
    return velocity_job(tmp_path_factory.mktemp("overall"))


@pytest.mark.parametrize("read", [html_text, pdf_text])
def test_the_overall_level_stands_beside_the_1x(fan, read):
    text = read(fan)
    assert re.search(r"largest 1× vibration at the check run is 0\.(200|199) mm/s peak", text)
    # √((0.2² + 2²)/2) and √((10² + 2²)/2)
    assert "overall level is 1.42 mm/s RMS over 10–1000 Hz, against 7.21 as found" in text
    assert "7.21 the 1× alone: 7.07 1.42 the 1× alone: 0.141 80 % less" in text
    assert re.search(r"Run 3, check\.csv: A on pickup.*?, tacho on tacho", text)


def test_the_spectrum_after_shows_the_blades_line(fan):
    sections = report_of(load_job(fan), fan.parent).sections
    section = next(one for one in sections if "spectrum" in one.title)
    shapes = next(b for b in section.blocks if isinstance(b, Panels)).panels[0].sketch.shapes
    after = next(s for s in shapes if isinstance(s, Line) and s.colour == REAL)
    tick = next(s for s in shapes if isinstance(s, Label) and s.text == f"{BLADES * SHAFT_HZ}")
    assert max(after.points, key=lambda p: p.imag).real == pytest.approx(tick.at.real, abs=1)


def test_the_detector_changes_the_1x_and_not_the_overall_level(tmp_path):
    text = html_text(velocity_job(tmp_path, detector="pk-pk"))
    assert "against 20.0 mm/s pk-pk as found" in text
    assert "7.21 the 1× alone: 7.07" in text
    assert "after, run 3" in text


def test_the_overall_level_of_an_accelerometer_is_a_velocity(tmp_path):
    text = html_text(velocity_job(tmp_path, "m/s2"))
    # 10 m/s² peak at 25 Hz is 45.0 mm/s RMS, and 2 m/s² at 150 Hz adds 1.5 in quadrature.
    assert re.search(r"45\.[01] the 1× alone: 45\.0", text)


def test_an_uncalibrated_level_is_not_offered_for_a_pen(tmp_path):
    text = html_text(velocity_job(tmp_path, "V"))
    assert "overall level is 1.42 V RMS, against 7.21 as found." in text
    assert "cannot be compared with a pen" in text


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda check, found: check.unlink(), "missing from the job's folder"),
        (lambda check, found: check.write_bytes(b"\0"), "can no longer be read"),
        (lambda check, found: shutil.copy(found, check), "no longer gives the reading"),
    ],
    ids=["missing", "broken", "replaced"],
)
def test_a_spoilt_capture_costs_its_spectrum_alone(fan, tmp_path, spoil, why):
    path = shutil.copytree(fan.parent, tmp_path / "moved") / fan.name
    found, _, check = (path.parent / run.capture for run in load_job(path).runs)
    spoil(check, found)
    text = html_text(path)
    assert re.search(f"No spectrum of run 3\\. .*{why}", text)
    assert "as found, run 1" in text
    assert "after, run 3" not in text
    assert "overall level is 1.42 mm/s RMS" in text


def test_typed_runs_have_neither_and_say_so():
    text = html_text(job_of(disc_runs((4.9, 60))))
    assert "which a vibration pen reads, was not recorded" in text
    assert "No overall level or spectrum of runs 1 and 3. The readings were typed" in text


def test_levels_from_a_pen_are_not_called_1x():
    runs = [{"readings": {"A": 10.0}}]
    for mass, angle_deg in ((4, 0), (4, 120), (4, 240), (4.9, 60)):
        level = np.hypot(2 * abs(polar(mass, angle_deg) - polar(5, 60)), 0.5)
        runs.append({"readings": {"A": float(level)}, "weights": {"disc": f"{mass}@{angle_deg}"}})
    text = html_text(job_of(runs, amplitudes="overall", plane={"disc": {"blades": 6}}))
    assert "The largest overall vibration at the check run is 0.539 mm/s, against" in text
    assert "4.90 g at 60°, blade 2" in text
    assert not re.search("hole |peak", text)


def test_an_ounce_job_is_in_inches_and_pounds():
    machine = {"rotor_mass_kg": "100 lb", "service_rpm": 1800, "grade": 6.3}
    machine |= {"size": "medium", "support": "rigid"}
    keys = {"mass_unit": "oz", "vibration_unit": "in/s", "plane": {"disc": {"radius_mm": "6 in"}}}
    text = html_text(job_of(disc_runs((4.9, 60)), machine=machine, **keys))
    assert "radius 6 in" in text
    assert "for 100 lb at 1800 rpm" in text
    # 0.1 oz short at 6 in, of the trade's 6.015 × G × lb / rpm.
    assert re.search(r"oz·in .* disc 0\.600 ±\S+ 2\.11 ", text)
    assert not re.search(r"\d (mm|kg|g)\b|g·mm", text)
    assert "It is no vibration level" in text
