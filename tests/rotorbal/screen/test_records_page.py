"""Mending runs, second visits and the tacho's picture, in a browser."""

import pytest
from playwright.sync_api import expect

from rotorbal.job.parse import load_job
from tests.rotorbal.screen.driving import overflows, press, typed_job
from tests.rotorbal.screen.test_records import lags, measured_job


@pytest.fixture(params=[(1366, 768), (390, 844)], ids=["laptop", "phone"], autouse=True)
def _size(request, page):
    page.set_viewport_size(dict(zip(("width", "height"), request.param, strict=True)))


def test_a_typo_is_mended_and_a_deleted_run_and_job_come_back(page, serve, folder):
    path, served = typed_job(folder), serve()
    page.goto(f"{served.origin}/#/job.toml/runs")
    press(page, "Edit run 1")
    page.get_by_label("A amplitude").fill("4,5")
    press(page, "Save")
    expect(page.get_by_text("4.50 mm/s at 270°")).to_be_visible()
    page.get_by_role("button", name="Delete run 2").dblclick(delay=150)
    expect(page.get_by_role("button", name="Restore")).to_have_count(1)
    assert not overflows(page)
    press(page, "Restore")
    # The second click of a double one may land anywhere, so only a single one shows the focus.
    press(page, "Delete run 3")
    expect(page.get_by_role("button", name="Restore")).to_be_focused()
    press(page, "Restore")
    expect(page.get_by_role("button", name="Delete run 3")).to_be_visible()

    page.goto(f"{served.origin}/#/")
    press(page, "Delete: job.toml")
    press(page, "Undo: job.toml")
    press(page, "Balance again: job.toml")
    press(page, "Start the new job")
    expect(page.get_by_text("Keep the earlier zero mark")).to_be_visible()
    assert len(load_job(path).runs) == 3
    page.goto(f"{served.origin}/#/")
    page.get_by_text("Vibration over time").click()
    expect(page.get_by_role("img", name="over time, in mm/s")).to_be_visible()
    assert not overflows(page)


def test_an_ounce_job_is_set_up_in_inches_and_pounds(page, serve, folder):
    page.goto(serve().url)
    page.get_by_label("Weigh in").select_option("oz")
    page.get_by_label("One plane").check()
    press(page, "Start the job")
    page.get_by_label("Weight radius in").fill("6")
    page.get_by_label("Rotor mass lb").fill("100")
    page.get_by_label("Vibration target in/s").fill("0.1")
    page.get_by_label("Holes or blades").fill("6")
    page.get_by_label("They are").focus()
    page.get_by_label("They are").select_option("blade")
    expect(page.get_by_role("button", name="Start balancing")).to_be_in_viewport()
    press(page, "Start balancing")
    expect(page.get_by_text("6 blades")).to_be_visible()
    page.wait_for_url("**/balance")
    job = load_job(folder / "job.toml")
    assert (job.planes[0].radius_mm, job.planes[0].hole_word, job.target) == (152.4, "blade", 0.1)
    assert job.machine.rotor_mass_kg == pytest.approx(45.359237)


def test_the_trigger_is_set_over_the_pulses_and_all_runs_are_remeasured(page, serve, folder):
    path = measured_job(folder, 60, 100)
    page.goto(f"{serve().origin}/#/job.toml/runs")
    press(page, "Remeasure run 2")
    page.locator(".pickable:has(svg)").click()
    assert 1 < float(page.get_by_label("Trigger level").input_value()) < 4
    page.get_by_label("Tacho edge").select_option("falling")
    expect(page.get_by_text("1500 rpm from the falling edge")).to_be_visible()
    expect(page.get_by_label("all 2 measured runs")).to_be_checked()
    expect(page.get_by_role("button", name="Remeasure", exact=True)).to_be_in_viewport()
    press(page, "Remeasure")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert lags(path) == pytest.approx([24, 64], abs=1)
