"""The Bode plot, and the speeds that are fitted, for a job whose curves are known."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pypdf
import pytest

from rotorbal.report import report_html, report_pdf, sketch
from rotorbal.report.bode import bode_panels
from rotorbal.report.sketch import Label, Line
from rotorbal.results.job_state import job_state
from tests.rotorbal.report.jobs import disc_runs, job_of, job_text, polar, typed

RPM = np.geomspace(500, 1500, 37)
RATIO = RPM / 900
# Per gram; the lag goes from 250° over 360° to 70°.
INFLUENCE = polar(1, 250) * RATIO**2 / (1 - RATIO**2 - 0.2j * RATIO)
UNBALANCE = -polar(5, 60)


def sweep_run(weight=0j, unbalance=UNBALANCE):
    curve = INFLUENCE * (unbalance + weight)
    sweep = {
        "direction": "down",
        "rpm": RPM.tolist(),
        "readings": {"A": list(map(typed, curve))},
        "uncertainty": {"A": [0.02] * len(RPM)},
    }
    run = {"readings": {"A": typed(curve[-1])}, "uncertainty": {"A": 0.02}, "rpm": 1500}
    return run | {"sweep": sweep} | ({"weights": {"disc": typed(weight)}} if weight else {})


RUNS = [sweep_run(), sweep_run(polar(3, 180)), sweep_run(polar(4, 60))]


def lines(chart, colour):
    return [np.array(s.points) for s in chart.shapes if isinstance(s, Line) and s.colour == colour]


def read_off(chart, first, second, places, part):
    """Return the values at `places` on the axis that has these two labels, as a reader would."""
    at = {s.text: s.at for s in chart.shapes if isinstance(s, Label)}
    (low, high), (one, other) = (
        (float(t.strip("°")) for t in (first, second)),
        (at[first], at[second]),
    )
    return low + (high - low) * part(places - one) / part(other - one)


@pytest.mark.parametrize(("colour", "grams"), [(sketch.INK, 5), (sketch.REAL, 1)])
def test_the_curves_can_be_read_off_the_axes(colour, grams):
    (panel,), _ = bode_panels(job_state(job_of(RUNS)), 400)
    chart, exact = panel.sketch, INFLUENCE * polar(grams, 240)
    amplitude, *phase = lines(chart, colour)
    assert read_off(chart, "600", "1400", amplitude, np.real) == pytest.approx(RPM)
    assert read_off(chart, "0", "20", amplitude, np.imag) == pytest.approx(abs(exact), 1e-3)
    lag_deg = read_off(chart, "0°", "360°", np.concatenate(phase), np.imag)
    assert lag_deg == pytest.approx(np.angle(exact, deg=True) % 360, abs=0.1)


def test_a_phase_that_passes_360_degrees_is_not_drawn_back_across_the_plot():
    runs = [sweep_run(weight, unbalance=5) for weight in (0j, 3j)]
    (panel,), _ = bode_panels(job_state(job_of(runs)), 400)
    _, rising, wrapped = lines(panel.sketch, sketch.INK)
    assert min(np.diff(rising.imag).min(), np.diff(wrapped.imag).min()) > 0


def test_a_prediction_of_nothing_has_no_phase_and_only_a_check_is_named_one():
    (panel,), legend = bode_panels(job_state(job_of(RUNS[:2])), 400)
    (amplitude,) = lines(panel.sketch, sketch.NOT_YET)
    assert read_off(panel.sketch, "0", "20", amplitude, np.imag) == pytest.approx(0, abs=0.01)
    words = [shape.text for shape in legend.shapes if isinstance(shape, Label)]
    assert words == ["as found", "predicted, not measured"]


def test_the_prediction_is_that_of_a_weight_which_the_plane_can_take():
    job = job_of(RUNS[:2], plane={"disc": {"holes": [0, 180]}})
    (panel,), _ = bode_panels(job_state(job), 400)
    amplitude, *_ = lines(panel.sketch, sketch.NOT_YET)
    across_g = 5 * np.sin(np.radians(60))
    left = read_off(panel.sketch, "0", "20", amplitude, np.imag)
    assert left == pytest.approx(across_g * abs(INFLUENCE), 0.01)


def test_only_the_report_of_a_job_from_sweeps_has_the_plot_and_the_critical_speed():
    job = job_of(RUNS)
    pages = pypdf.PdfReader(io.BytesIO(report_pdf(job))).pages
    for text in (report_html(job), "".join(page.extract_text() for page in pages)):
        assert "Vibration against speed" in text
        assert "Critical speeds" in text
    for other in (job_of(disc_runs((4, 60))), replace(job, runs=job.runs[:1])):
        assert "Vibration against speed" not in report_html(other)


def test_solve_fits_the_speeds_that_are_named_or_else_the_jobs_own(cli):
    Path("job.toml").write_text(job_text(RUNS, solve={"rpm_range": [600, 1000]}), "utf-8")
    for option, low, high in (
        ("", 600, 1000),
        ("--rpm-range 1100-1400", 1100, 1400),
        ("--rpm-range '1400 to 1100 rpm'", 1100, 1400),
        ("--rpm-range all", 499, 1501),
    ):
        answer = cli(f"solve job.toml --json {option}").json
        assert answer["bode"]["rpm"] == pytest.approx(RPM[(low <= RPM) & (high >= RPM)])
        assert answer["corrections"]["disc"]["mass"] == pytest.approx(5, 1e-3)


@pytest.mark.parametrize("typed_range", ["900", "900-", "-900", "900-900", "a-b", "3000-4000"])
def test_a_range_that_cannot_be_fitted_is_refused(cli, typed_range):
    Path("job.toml").write_text(job_text(RUNS), "utf-8")
    outcome = cli(f"solve job.toml --rpm-range={typed_range}")
    assert (outcome.status, outcome.out) == (1, "")
