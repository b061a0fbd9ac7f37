"""Four jobs from the first page to a finished report, on a laptop and on a phone.

At every step the instruction and its button must be in view without scrolling.
"""

import cmath
import math
import re

import pytest
from playwright.sync_api import expect

from rotorbal.job.parse import load_job
from tests.rotorbal.report.jobs import polar
from tests.rotorbal.screen.driving import SIZES, assert_in_view, open_tab, press, title, typed_job


@pytest.fixture(params=SIZES)
def page(page, request):
    page.set_viewport_size(SIZES[request.param])
    return page


def go_on(page):
    """Press the step's main button, and wait for the next step."""
    before = title(page).inner_text()
    page.evaluate("scrollTo(0, 0)")  # a field further down may have been used
    assert_in_view(page)
    page.locator(".action-bar .primary:visible").click()
    expect(title(page)).not_to_have_text(before)


def start(page, url, name, settings, *, planes="Two planes", unit="g"):
    page.goto(url)
    page.get_by_label("Machine").fill(name)
    page.get_by_label(planes).check()
    page.get_by_label("Weigh in").select_option(unit)
    press(page, "Start the job")
    expect(title(page)).to_have_text("Set up")
    for label, value in settings.items():
        for box in page.get_by_label(label).all():
            with page.expect_response(lambda reply: reply.request.method == "PATCH"):
                if box.evaluate("(box) => box.localName") == "select":
                    box.select_option(value)
                else:
                    box.fill(value)
                    box.blur()
    press(page, "Start balancing")
    expect(title(page)).to_have_text("Prepare the machine")
    go_on(page)


def fit(page, *weights):
    """Confirm the weights on show, or else these masses and angles."""
    expect(title(page)).to_contain_text("Fit ")
    for index, (mass, angle) in enumerate(weights):
        page.get_by_label("Mass").nth(index).fill(mass)
        page.get_by_role("textbox", name="Angle").nth(index).fill(angle)
        expect(page.locator(".instruction")).to_contain_text(re.compile(rf"Add {mass}.*{angle}°"))
    go_on(page)


def type_readings(page, readings):
    for sensor, value in readings.items():
        page.get_by_label(f"{sensor} amplitude").fill(f"{abs(value):.3g}")
        if isinstance(value, complex):
            lag = math.degrees(cmath.phase(value)) % 360
            page.get_by_label(f"{sensor} phase").fill(f"{lag:.0f}")
    if (lag := page.get_by_role("radio", name="Lag")).is_visible():
        lag.check()
    page.get_by_role("textbox", name="Speed rpm", exact=True).fill("1500")
    go_on(page)
    expect(title(page)).to_contain_text("is saved")
    go_on(page)


def on_rotor(path):
    job = load_job(path)
    return job.effect(job.on_rotor)


def finish(page, path):
    """Return the text of the result, and the report."""
    expect(title(page)).to_have_text("Result")
    if page.locator(".action-bar button.primary").count():  # a trim is on offer
        assert_in_view(page)
        press(page, "Finish")
    expect(page.locator(".action-bar a.primary")).to_have_text("The report")
    result = page.locator("#view").inner_text()
    assert not re.search("Not there yet|NaN|undefined|null", result)
    go_on(page)
    report = page.frame_locator("iframe").locator("body")
    expect(report).to_contain_text(load_job(path).name)
    return result, report


def test_real_two_plane_recordings_with_their_check_run(page, serve, folder, shared):
    def read(name):
        page.get_by_role("radio", name="Recording").check()
        page.locator("[type=file]").set_input_files(shared / f"recordings/two-plane-job/{name}.csv")
        go_on(page)
        expect(title(page)).to_contain_text("is saved")
        go_on(page)

    start(page, serve().url, "Rig", {})
    read("as-found")
    for plane in (1, 2):
        fit(page, ("1", "0"))
        read(f"trial-plane-{plane}")
    # From an independent fit of the same recordings.
    offered = re.findall(r"Add ([\d.]+) g at (\d+)°", page.locator(".instruction").inner_text())
    assert [polar(float(mass), float(angle)) for mass, angle in offered] == pytest.approx(
        [polar(0.471, 92), polar(0.514, 64)], rel=0.08
    )
    fit(page, ("0.455", "82"), ("0.47", "54"))
    read("check")

    result, report = finish(page, folder / "rig.toml")
    (gone,) = set(re.findall(r"(\d+) % less", result))
    assert int(gone) == pytest.approx(100 * (1 - 0.0110 / 0.0550), abs=5)
    assert not re.search(r"0\.0\d+ g\b", result)  # only weights are in g
    expect(report).to_contain_text(f"{gone} % less")


def test_a_typed_job_in_ounces_with_a_typo_mended_on_the_way(page, serve, folder):
    path, needed = folder / "blower.toml", polar(0.6, 130)

    def reading():
        return polar(0.5, 40) * (on_rotor(path)["rotor"] - needed)

    settings = {
        "Vibration unit": "in/s",
        "Weight radius": "6",
        "Rotor mass": "100",
        "Balance grade": "6.3",
        "Vibration target": "0.05",
    }
    start(page, serve().url, "Blower", settings, planes="One plane", unit="oz")
    type_readings(page, {"A": reading() / 10})
    expect(title(page)).to_contain_text("trial")
    open_tab(page, "Runs")
    press(page, "Edit run 1")
    page.get_by_role("dialog").get_by_label("amplitude").fill("0.3")
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)
    open_tab(page, "Balance")
    fit(page, ("0.5", "0"))
    type_readings(page, {"A": reading()})
    fit(page)
    assert on_rotor(path)["rotor"] == pytest.approx(needed, rel=0.03)
    type_readings(page, {"A": reading() + polar(0.01, 200)})

    result, report = finish(page, path)
    assert "target met" in result.casefold()
    assert "oz·in" in result
    expect(report).to_contain_text("6 in")
    for text in (result, report.inner_text()):
        assert not re.search(r"\d (mm|kg|g|g·mm|N)(?![\w/])|99999", text)


def test_a_six_blade_fan_with_washers_and_no_phase(page, serve, folder):
    path, needed = folder / "fan.toml", polar(5.1, 205)

    def reading():
        return abs(1.8 * (on_rotor(path)["rotor"] - needed))

    settings = {"Holes or blades": "6", "They are": "blade", "Stock weights": "1.2, 3.5"}
    start(page, serve().url, "Fan", settings, planes="One plane")
    type_readings(page, {"A": reading()})
    fit(page, ("3.5", "0"))
    type_readings(page, {"A": reading()})
    for _ in range(5):  # two more trials, the correction, and at most two trims
        if title(page).inner_text() == "Result":
            break
        expect(page.locator(".instruction")).to_contain_text(re.compile("Add .* blade"))
        fit(page)
        type_readings(page, {"A": reading()})
    expect(title(page)).to_have_text("Result")

    assert {round(abs(w.value), 6) for w in load_job(path).on_rotor["rotor"]} <= {1.2, 3.5}
    # No point lies further from a sum of small washers 60° apart than this.
    assert abs(on_rotor(path)["rotor"] - needed) < 1.2 / math.sqrt(3)
    result, report = finish(page, path)
    expect(report).to_contain_text("blade")
    assert not re.search(r"\bholes?\b", result + report.inner_text(), re.IGNORECASE)


def test_a_second_visit_from_stored_coefficients(page, serve, folder):
    first = typed_job(folder, 'name = "Pump"')
    page.goto(serve().url)
    page.get_by_role("button", name="Balance again").click()
    press(page, "Start the new job")
    expect(title(page)).to_have_text("Prepare the machine")
    (path,) = set(folder.glob("*.toml")) - {first}
    found = {"A": polar(2, 300), "B": polar(2.5, 100)}
    go_on(page)
    type_readings(page, found)
    expect(title(page)).to_have_text("Fit the correction")
    fit(page)
    fitted = on_rotor(path)
    assert [fitted["left"], fitted["right"]] == pytest.approx([-v for v in found.values()], 0.01)
    type_readings(page, {"A": polar(0.08, 20), "B": polar(0.05, 250)})

    result, report = finish(page, path)
    assert "96 % less" in result
    expect(report).to_contain_text("96 % less")
    assert len(load_job(path).runs) == 2
