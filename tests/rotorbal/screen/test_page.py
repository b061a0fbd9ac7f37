"""The page in a real browser, worked as a person would."""

import cmath
import math
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import sims
from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.workflow.runs import add_run
from rotorbal.workflow.simulated_job import practice_job
from tests.rigs.port import TRUTH, binary_board
from tests.rotorbal.report.jobs import disc_run, job_text, polar
from tests.rotorbal.screen.driving import (
    confirm_weights,
    open_tab,
    overflows,
    press,
    press_next,
    title,
    typed_job,
)

PHONE = {"width": 360, "height": 740}


def instructions(page, plane):
    return page.get_by_role("region", name=f"Plane {plane}").locator(".what")


def type_run(page, *values):
    """Type amplitudes and phases by keyboard alone."""
    page.get_by_label("amplitude").first.focus()
    for value in values:
        page.keyboard.type(value)
        page.keyboard.press("Tab")
    if (lag := page.get_by_role("radio", name="Lag")).is_visible():
        lag.press("Space")
    page.keyboard.press("Enter")


def test_a_beginner_balances_the_practice_fan_through_a_reload(page, serve, folder):
    served, asked = serve(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(served.url)
    page.get_by_role("button", name="Spring-mounted fan").click()
    press(page, "It is ready")
    press(page, "Measure")
    expect(page.locator(".rpm")).to_have_text(re.compile("14[78]"))
    press_next(page)

    expect(page.get_by_text("Switch off and lock out first")).to_be_visible()
    confirm_weights(page)
    press(page, "Measure")
    expect(page.locator(".needle")).to_have_count(2)
    page.reload()
    # On a slow machine the run may be over by the time the page is back.
    expect(title(page)).to_have_text(re.compile("Run 2 is saved|weight in plane right"))
    page.reload()

    expect(instructions(page, "left")).to_contain_text(["Take off"])
    confirm_weights(page)
    press(page, "Measure")
    press_next(page)
    expect(page.get_by_text("Predicted, not measured")).to_be_visible()
    expect(page.get_by_label("Verdict")).to_have_count(0)

    # What the words on the screen say, and nothing else, goes on an independent rotor.
    fitted = {}
    for plane in ("left", "right"):
        words = " ".join(instructions(page, plane).all_inner_texts())
        pieces = re.findall(r"Add ([\d.]+) g at hole (\d+)", words)
        fitted[plane] = sum(cmath.rect(float(g), (int(n) - 1) * math.tau / 12) for g, n in pieces)
    before, after = (
        sims.SimulatedRotor(sims.preset("fan"), weights=weights).truth().vibration
        for weights in ({}, fitted)
    )
    assert all(abs(after[sensor]) < 0.05 * abs(before[sensor]) for sensor in before)

    confirm_weights(page)
    press(page, "Measure")
    press(page, "See the result")
    expect(page.get_by_label("Verdict")).to_contain_text(re.compile(r"Pass: G6.3.*9[5-9] % less"))
    assert len(load_job(folder / "practice-fan.toml").runs) == 4

    page.get_by_role("link", name="The report").click()
    expect(page.frame_locator("iframe").locator("h1")).to_contain_text("Spring-mounted fan")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    assert all(url.startswith(served.origin) for url in asked)


def test_a_typed_job_on_a_phone_keeps_markup_as_text_and_the_weights_really_fitted(
    page, serve, folder
):
    name, plane = "<img src=x onerror=alert(1)> Lüfter $3$", "<b>hub</b>"
    page.set_viewport_size(PHONE)
    page.goto(serve().url)
    page.get_by_label("Machine").fill(name)
    page.get_by_label("One plane").check()
    page.get_by_label("Plane names").fill(plane)
    page.keyboard.press("Enter")

    page.get_by_label("Weight radius").fill("-3")
    press(page, "Start balancing")
    expect(page.get_by_text('Not saved. "-3" is not above zero')).to_be_visible()
    assert not overflows(page)
    page.get_by_label("Weight radius").fill("80")
    press(page, "Start balancing")
    press(page, "It is ready")
    type_run(page, "4", "270")
    press_next(page)

    expect(title(page)).to_have_text(f"Fit a trial weight in plane {plane}")
    expect(title(page)).to_be_focused()
    expect(page.get_by_role("button", name="on and secure")).to_be_disabled()
    page.get_by_label("Mass").fill("3")
    confirm_weights(page)
    type_run(page, "5", "306,87")
    press_next(page)

    expect(instructions(page, plane)).to_have_text(["Take off 3.00 g at 0°", "Add 4.00 g at 90°"])
    page.get_by_label("Mass").fill("3,5")
    expect(page.get_by_text("Predicted, not measured")).to_have_count(0)
    page.reload()
    expect(page.get_by_label("Mass")).to_have_value("3,5")
    assert not overflows(page)
    confirm_weights(page)
    type_run(page, "0.5", "270")
    press(page, "See the result")
    press(page, "Trim further")

    expect(instructions(page, plane)).to_have_text(["Leave on 3.50 g at 90°", "Add 0.500 g at 90°"])
    (path,) = folder.glob("*.toml")
    job = load_job(path)
    assert (job.name, job.planes[0].radius_mm) == (name, 80)
    assert job.runs[-1].weights[plane][0].value == pytest.approx(3.5j)
    open_tab(page, "Runs")
    expect(page.get_by_role("row")).to_have_count(4)
    assert not overflows(page)
    expect(page.locator("#bar")).to_contain_text(name)
    expect(page.locator("img")).to_have_count(1)


def test_drawings_are_right_for_both_rotations_and_both_conventions(page, serve, folder):
    """Judged in pixels, as a person sees them. The weight is at 90°, the reading at 270°."""

    def place(locator, centre):
        box = locator.bounding_box()
        return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) - centre

    def side(locator, centre):
        offset = place(locator, centre)
        assert abs(offset.real) > 20
        return "right" if offset.real > 0 else "left"

    served = serve()
    # Something at the top of a rotor that turns clockwise moves to the right.
    cases = [
        ("clockwise", "against-rotation", "lag", "right", "left", "anticlockwise"),
        ("clockwise", "with-rotation", "lead", "right", "right", "clockwise"),
        ("anticlockwise", "against-rotation", "lag", "left", "right", "clockwise"),
        ("anticlockwise", "with-rotation", "lead", "left", "left", "anticlockwise"),
    ]
    for number, (rotation, angles, phase, ahead, weight_side, sense) in enumerate(cases):
        heading = f'rotation = "{rotation}"\nangles = "{angles}"\nphase = "{phase}"'
        typed_job(folder, heading, f"{number}.toml")
        page.goto(f"{served.url}#/{number}.toml/balance")
        expect(page.locator(".direction")).to_have_text(
            f"Look from the end where the rotor turns {rotation}. Angles are counted "
            f"{angles.replace('-', ' ')} from the zero mark: {sense} in the drawing."
        )
        expect(instructions(page, "left")).to_have_text(["Add 4.00 g at hole 4 (90°)"])
        rotor = page.locator(".rotor").first
        centre = place(rotor.locator(".disc"), 0)
        zero, weight = (place(rotor.locator(part), centre) for part in (".zero", ".piece.fit"))
        assert math.degrees(cmath.phase(zero)) == pytest.approx(-90, abs=1)
        assert abs(weight.imag) < 1
        assert weight == pytest.approx(
            place(rotor.locator('[data-hole="4"] circle'), centre), abs=1
        )
        assert side(rotor.locator(".piece.fit"), centre) == weight_side
        assert side(rotor.locator(".count polygon"), centre) == weight_side
        # The arrow passes over the top, so its head is on the side that the top moves to.
        assert place(rotor.locator(".rotation path"), centre).imag < 0
        assert side(rotor.locator(".rotation polygon"), centre) == ahead

        confirm_weights(page)
        centre = place(page.locator(".polar .face"), 0)
        assert side(page.locator(".earlier.sensor-0 .marker").first, centre) != weight_side


def test_an_uploaded_recording_becomes_a_run_with_its_signals(page, serve, folder, cli):
    assert cli("simulate fan found.wav --seconds 3").status == 0
    # Slowly, or the rotor lags and peaks well below its 600 rpm.
    assert cli("simulate fan coast.wav --coast-down --seconds 60").status == 0
    (folder.parent / "bare.csv").write_text("1,2,0\n2,1,5\n" * 50, "utf-8")
    new_job(folder / "job.toml", ["left", "right"], ["A", "B"])
    page.goto(f"{serve().url}#/job.toml/balance")
    press(page, "It is ready")
    page.get_by_role("radio", name="Recording").check()
    page.locator("[type=file]").set_input_files(folder.parent / "bare.csv")
    press(page, "Read the recording")
    expect(page.locator(".note.error")).to_contain_text("“Sample rate”")
    page.locator("[type=file]").set_input_files(folder.parent / "found.wav")
    press(page, "Read the recording")
    expect(title(page)).to_have_text("Run 1 is saved")
    (run,) = load_job(folder / "job.toml").runs
    truth = sims.SimulatedRotor(sims.preset("fan")).truth().vibration
    assert abs(cmath.phase(run.readings["A"] / truth["A"])) < math.radians(1)
    assert (folder / run.capture).read_bytes() == (folder.parent / "found.wav").read_bytes()

    open_tab(page, "Signals")
    expect(page.get_by_label("Waveform of A").locator(".trace")).to_have_count(2)
    page.get_by_role("radio", name="Spectrum").check()
    expect(page.get_by_label("Spectrum of B")).to_contain_text("1×2×3×")
    page.get_by_role("radio", name="Coast-down").check()
    page.get_by_text("From a recording").click()
    page.locator("[type=file]").set_input_files(folder.parent / "coast.wav")
    press(page, "Read the recording")
    expect(page.get_by_text(re.compile(r"Critical speeds: (59|60|61)\d"))).to_be_visible()
    assert not list(folder.glob(".upload*"))


def test_a_lost_source_is_shown_and_measured_again(page, serve, folder, virtual_port):
    new_job(folder / "job.toml", ["a", "b"], list(TRUTH))
    virtual_port.play(binary_board)
    page.goto(serve("job.toml", source=f"serial:{virtual_port.path}").url)
    expect(page.locator(".lamp")).to_have_text("Tacho: 1482 rpm")
    virtual_port.freeze()
    expect(page.locator(".note.error")).to_be_visible()
    expect(page.locator(".lamp")).to_have_text("No signal yet")
    virtual_port.play(binary_board)
    expect(page.locator(".lamp")).to_have_text("Tacho: 1482 rpm")

    press(page, "Start balancing")
    press(page, "It is ready")
    virtual_port.play(lambda: binary_board(seconds=2))  # falls silent before a reading is done
    press(page, "Measure")
    expect(page.get_by_text("No reading.")).to_be_visible()
    expect(page.locator(".amplitude").first).to_have_text("–")
    assert load_job(folder / "job.toml").runs == ()

    virtual_port.play(binary_board)
    press(page, "Measure")
    expect(title(page)).to_have_text("Run 1 is saved")
    expect(page.locator(".phase")).to_have_text([f"{lag:.0f}°" for _, lag in TRUTH.values()])


def test_a_stereo_card_reads_one_sensor_at_a_time(page, serve, folder, virtual_card):
    turns = 25 * np.arange(48_000) / 48_000
    vibration = 0.3 * np.cos(math.tau * turns - math.radians(70))
    virtual_card.play(np.column_stack([vibration, 0.6 * (turns % 1 < 0.1)]))
    path = folder / "job.toml"
    # A busy machine may drop samples of the virtual card; that must not prolong the reading.
    new_job(path, ["left", "right"], ["A", "B"], details={"setup": {"time_limit_s": 6}})
    page.goto(serve("job.toml", source="card:virtualcard").url)
    expect(page.get_by_text("one sensor at a time")).to_be_visible()
    press(page, "Start balancing")
    press(page, "It is ready")
    for sensor in "AB":
        expect(page.get_by_text(f"Plug in sensor {sensor}.")).to_be_visible()
        press(page, "Measure")
        press_next(page)
    expect(title(page)).to_have_text("Fit a trial weight in plane left")
    assert [list(run.readings) for run in load_job(path).runs] == [["A"], ["B"]]


def test_two_tabs_and_the_command_line_share_one_job(page, serve, folder):
    path = folder / "job.toml"
    practice_job(path)
    update_job(path, {"setup": {"seconds": 600}})  # a reading that lasts until it is taken
    served, other = serve("job.toml"), page.context.new_page()
    page.goto(served.url)
    other.goto(served.url)
    press(page, "It is ready")
    press(page, "Measure")
    expect(other.locator(".needle")).to_have_count(2)
    page.reload()
    expect(page.locator(".needle")).to_have_count(2)
    press(other, "Take it now")
    expect(title(page)).to_have_text("Run 1 is saved")

    add_run(path, {"A": "8.4@20", "B": "9.1@23"}, weights={"left": "6.4@0"})
    expect(title(page)).to_have_text("Run 2 is saved")
    open_tab(other, "Runs")
    press(other, "Set aside run 2")
    expect(title(page)).to_have_text("Measure the trial in plane left")  # its weight is still on
    press(other, "Take back run 2")
    expect(title(page)).to_have_text("Fit a trial weight in plane right")

    page.get_by_label("Mass").fill("5")
    page.get_by_label("Leave the earlier trial weight on").check()
    expect(instructions(page, "left")).to_have_text(["Leave on 6.40 g at hole 1 (0°)"])
    expect(instructions(page, "right")).to_have_text(["Add 5.00 g at hole 1 (0°)"])
    open_tab(other, "Balance")
    expect(instructions(other, "right")).to_have_text(["Add 5.00 g at hole 1 (0°)"])
    page.get_by_label("Mass").last.fill("7")
    expect(instructions(other, "right")).to_have_text(["Add 7.00 g at hole 1 (0°)"])


def test_a_repeated_run_replaces_the_old_one(page, serve, folder):
    path = typed_job(folder)
    page.goto(f"{serve().url}#/job.toml/runs")
    press(page, "Repeat run 2")
    expect(instructions(page, "left")).to_have_text(["Add 3.00 g at hole 1 (0°)"])
    expect(instructions(page, "right")).to_have_text(["Take off 3.00 g at hole 1 (0°)"])
    confirm_weights(page)
    type_run(page, "5", "307", "3", "45")
    press(page, "Next: the correction")
    runs = load_job(path).runs
    assert [run.set_aside for run in runs] == [False, True, False, False]
    assert runs[3].weights == runs[1].weights

    page.get_by_role("radio", name="Stock weights").check()
    expect(page.get_by_text("No stock weights are known")).to_be_visible()
    page.get_by_role("textbox", name="Stock weights").fill("1.5, 4")
    page.keyboard.press("Enter")
    expect(instructions(page, "left")).to_contain_text(["Take off", "Add 4.00 g at hole 4"])


def test_a_failed_check_says_so_in_words_and_offers_a_trim(page, serve, folder):
    path = typed_job(folder, "[machine]\nrotor_mass_kg = 1\ngrade = 2.5")
    add_run(path, {"A": "1@270", "B": "0.05@0"}, weights={"left": "3@90", "right": "3@225"})
    page.emulate_media(color_scheme="dark")
    page.goto(serve("job.toml").url)
    expect(page.get_by_label("Verdict")).to_contain_text("Fail: G2.5")
    expect(title(page)).to_have_text("Fit a trim")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    press(page, "Switch between light and dark")
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")


def test_a_forgotten_trial_weight_holds_back_the_trim_until_the_list_is_corrected(
    page, serve, folder
):
    path = typed_job(folder)
    # The 3 g of the last trial is still on, and B reads it.
    add_run(path, {"A": "0.02@0", "B": "3@0"}, weights={"left": "4@90", "right": "3@225"})
    page.goto(serve("job.toml").url)
    expect(title(page)).to_have_text("Fit nothing yet: the runs contradict each other")
    expect(page.locator(".rotor")).to_have_count(0)
    press(page, "Edit the weights of run 4")
    press(page, "Another weight")
    page.keyboard.type("3")
    page.keyboard.press("Tab")
    page.keyboard.type("0")
    press(page, "Save")
    expect(title(page)).to_have_text(re.compile("Fit (a trim|the correction)"))
    assert len(load_job(path).runs[3].weights["right"]) == 2


def test_a_lost_server_is_shown_and_found_again(page, serve, folder):
    path = typed_job(folder)
    first = serve("job.toml")
    page.goto(first.url)
    expect(title(page)).to_have_text("Fit the correction")
    first.stop()
    expect(page.locator("#alarm")).to_contain_text("No connection")
    update_job(path, {"name": "Changed meanwhile"})
    serve("job.toml", port=first.port)
    expect(page.locator("#bar")).to_contain_text("Changed meanwhile")
    expect(page.locator("#alarm")).to_be_empty()


def test_a_phone_joins_with_the_token_and_only_with_it(page, serve, folder):
    practice_job(folder / "job.toml")
    served = serve("job.toml", lan=True)
    assert page.goto(served.origin).status == 403
    page.goto(served.url)
    open_tab(page, "Set up")
    expect(page.locator(".lamp")).to_contain_text("Tacho: 14")
    assert "token" not in page.url
    page.reload()
    press(page, "Join with a phone")
    expect(page.get_by_role("dialog")).to_contain_text(served.url)
    expect(page.get_by_label("QR code")).to_be_visible()


def test_weights_confirmed_on_the_laptop_are_those_that_the_phone_records(
    page, browser, serve, folder
):
    path, served = typed_job(folder), serve("job.toml")
    with browser.new_context(viewport=PHONE) as other_device:
        phone = other_device.new_page()
        for each in (page, phone):
            each.goto(served.url)
        page.get_by_label("Mass").first.fill("3.5")
        confirm_weights(page)
        expect(title(phone)).to_have_text("Make the check run")
        type_run(phone, "0.5", "270", "0.05", "0")
        expect(title(page)).to_have_text("Run 4 is saved")
    assert load_job(path).runs[3].weights["left"][0].value == pytest.approx(3.5j)


def test_after_a_repeat_that_is_given_up_its_own_weight_is_to_come_off(page, serve, folder):
    typed_job(folder)
    page.goto(f"{serve().url}#/job.toml/runs")
    press(page, "Repeat run 2")
    confirm_weights(page)
    press(page, "Do not repeat it")
    expect(instructions(page, "left")).to_contain_text(["Take off 3.00 g", "Add 4.00 g"])
    expect(instructions(page, "right")).to_contain_text(["Add", "Add"])


def test_a_moved_probe_gets_no_trim_and_the_page_leads_out_of_it(page, serve, folder):
    """The disc needs 5 g at 60°. Its tacho was knocked round by 30° after the first run."""
    knocked = disc_run() | {"readings": {"A": "10@300"}}
    path = folder / "job.toml"
    path.write_text(job_text([knocked, disc_run((3, 180)), disc_run((4, 130))]), "utf-8")
    page.goto(serve("job.toml").url)
    expect(title(page)).to_have_text("Fit nothing yet: the runs contradict each other")
    press(page, "Measure as found again")
    expect(instructions(page, "disc")).to_have_text(["Take off 4.00 g at 130°"])
    press(page, "No added weight is on")
    expect(title(page)).to_have_text("Measure the rotor as found again")
    type_run(page, "10", "11:00")
    press_next(page)
    page.get_by_role("button", name=re.compile("^Set runs? 1")).click()
    expect(title(page)).to_have_text(re.compile("Fit (the correction|a trial weight|a trim)"))
    runs = load_job(path).runs
    assert (runs[0].set_aside, runs[3].set_aside) == (True, False)
    assert runs[3].readings["A"] == pytest.approx(polar(10, 330))


def test_overall_levels_need_no_phase_and_clock_angles_are_typed_and_drawn(page, serve, folder):
    path = folder / "job.toml"
    new_job(path, ["disc"], ["A"], details={"rotation": "anticlockwise"})
    page.set_viewport_size(PHONE)
    page.goto(serve("job.toml").url)
    page.get_by_label("Readings without phase are").select_option("overall")
    page.get_by_label("Show angles").select_option("on")
    press(page, "Start balancing")
    press(page, "It is ready")
    for run in (1, 2):
        expect(page.get_by_label("phase")).to_have_count(0)
        page.get_by_label("overall level").fill("9")
        press(page, "Add the run")
        press_next(page)
        if run == 1:
            press(page, "Measure as found again")
    assert [(run.readings, run.set_aside) for run in load_job(path).runs] == [({"A": 9}, False)] * 2

    page.get_by_label("Mass").fill("3")
    page.get_by_role("textbox", name="Angle").fill("4:30")
    expect(instructions(page, "disc")).to_have_text(["Add 3.00 g at 135° (4:30)"])
    three, nine = (
        page.locator(".rotor").get_by_text(hour).bounding_box() for hour in ("3:00", "9:00")
    )
    assert nine["x"] < three["x"]
    assert not overflows(page)


def test_a_coast_down_run_is_drawn_as_it_grows_and_ends_by_the_button(page, serve, folder):
    path = folder / "job.toml"
    practice_job(path)
    update_job(path, {"setup": {"sweep": True}})
    page.goto(serve("job.toml").url)
    press(page, "It is ready")
    press(page, "Measure")
    expect(page.get_by_role("status")).to_contain_text("Let it coast")
    expect(page.get_by_label("Amplitude against speed").locator(".trace")).to_have_count(2)
    press(page, "End it now")
    expect(title(page)).to_have_text("Run 1 is saved")
    expect(page.get_by_label("Phase against speed").locator(".trace")).to_have_count(2)
    assert load_job(path).runs[0].sweep.direction == "down"
