"""What the page does for someone who stands beside the machine: alarm, sound, look, and the end."""

import re

import pytest
from playwright.sync_api import expect

from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.workflow.runs import add_run
from rotorbal.workflow.simulated_job import practice_job
from tests.rigs.port import TRUTH, binary_board
from tests.rotorbal.screen.driving import (
    SIZES,
    assert_in_view,
    confirm_weights,
    open_tab,
    press,
    title,
    typed_job,
)

# The siren is a square wave, and the chime a triangle.
EARS = """
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  document.documentElement.classList.add(this.type);
  start.call(this, when);
};
"""
MUTE = "Chime when a reading is done"


def heard(page, wave):
    return page.locator(f"html.{wave}")


def alarm(page):
    return page.get_by_role("region", name="Alarm")


def test_a_real_machine_is_watched_on_every_tab_and_muting_leaves_the_siren(
    page, serve, folder, virtual_port
):
    path = folder / "job.toml"
    new_job(path, ["a", "b"], list(TRUTH))
    virtual_port.play(binary_board)
    page.add_init_script(EARS)
    page.set_viewport_size(SIZES["phone"])
    page.goto(serve("job.toml", source=f"serial:{virtual_port.path}").url + "#/job.toml/balance")
    vitals = page.get_by_label("Speed and level")
    expect(vitals).to_contain_text("Speed 1482 rpm")
    level = float(re.search(r"Level ([\d.]+)", vitals.inner_text())[1])
    expect(title(page)).to_have_text("Prepare the machine")
    expect(alarm(page)).to_have_count(0)

    press(page, MUTE)
    open_tab(page, "Runs")
    update_job(path, {"machine": {"vibration_limit": level / 2}})
    expect(alarm(page)).to_contain_text(re.compile("Stop the machine.*limit set for this machine"))
    expect(alarm(page)).to_be_in_viewport(ratio=1)
    expect(heard(page, "square")).to_have_count(1)
    press(page, "Silence")
    expect(alarm(page)).to_be_visible()
    update_job(path, {"machine": {"vibration_limit": 2 * level}})
    expect(alarm(page)).to_have_count(0)


@pytest.mark.parametrize("weights", [{}, {"left": "640@0"}], ids=["as found", "trial"])
def test_a_run_that_shook_the_machine_gets_no_tick_and_no_next(page, serve, folder, weights):
    path = folder / "job.toml"
    new_job(path, ["left"], ["A"], details={"vibration_unit": "mm/s"})
    if weights:
        add_run(path, {"A": "11.6@40"}, rpm=1480)
    page.add_init_script(EARS)
    page.set_viewport_size(SIZES["phone"])
    page.goto(f"{serve().url}#/job.toml/balance")
    press(page, MUTE)
    add_run(path, {"A": "1260@10"}, weights=weights, rpm=1480)
    expect(title(page)).to_contain_text("the vibration is too high")
    expect(alarm(page)).to_contain_text("Stop the machine")
    expect(heard(page, "square")).to_have_count(1)
    expect(page.get_by_role("button", name="Next")).to_have_count(0)
    expect(page.locator(".stations .done")).to_have_count(len(weights))
    assert_in_view(page)
    press(page, "It has stopped")
    expect(alarm(page)).to_have_count(0)
    expect(title(page)).not_to_contain_text("too high")
    assert_in_view(page)


def test_a_slipped_decimal_point_on_a_practice_fan_leads_to_a_lighter_trial(page, serve, folder):
    path = folder / "job.toml"
    practice_job(path)
    page.set_viewport_size(SIZES["phone"])
    page.goto(serve("job.toml").url)
    main = page.locator(".onward .primary:visible")
    press(page, "It is ready")
    press(page, "Measure")
    press(page, "Next: trial in plane left")
    page.get_by_label("Mass").fill("640")
    expect(page.get_by_label("I have checked")).to_be_in_viewport(ratio=1)
    assert_in_view(page)
    page.get_by_label("I have checked").check()
    confirm_weights(page)
    expect(main).to_have_text("It has stopped")
    expect(page.get_by_text("bring the machine")).to_have_count(0)
    assert_in_view(page)

    press(page, "Measure")
    expect(title(page)).to_contain_text("too high")
    page.reload()  # the banner stays up
    expect(main).to_have_text("Set run 2 aside, go lighter")
    expect(alarm(page)).to_be_visible()
    assert_in_view(page)
    press(page, "Keep the run")
    expect(title(page)).to_have_text("Fit a trial weight in plane right")
    expect(page.locator(".what")).to_contain_text(["Take off 640 g", "Add"])
    assert_in_view(page)
    press(page, "Never mind")
    main.filter(has_text="aside").click()
    expect(title(page)).to_have_text("Fit a trial weight in plane left")
    expect(page.locator(".what").first).to_contain_text("Take off 640 g")
    assert float(page.get_by_label("Mass").input_value()) < 64
    assert_in_view(page)


def test_a_correction_on_four_holes_is_in_view_under_the_banner(page, serve, folder):
    path = folder / "job.toml"
    holes = {"radius_mm": 100, "holes": 12}
    details = {"vibration_unit": "mm/s", "plane": {"left": holes, "right": holes}}
    new_job(path, ["left", "right"], ["A", "B"], details=details)
    add_run(path, {"A": "4@255", "B": "3@45"}, rpm=1480)
    add_run(path, {"A": "5@300", "B": "3@45"}, weights={"left": "3@0"}, rpm=1480)
    add_run(path, {"A": "4@255", "B": "300@0"}, weights={"right": "300@0"}, rpm=1480)
    page.set_viewport_size(SIZES["phone"])
    page.goto(serve("job.toml").url)
    press(page, "Keep the run")
    expect(page.locator(".what")).to_contain_text(["Take off 300 g", *["Add"] * 4])
    expect(alarm(page)).to_be_visible()
    assert_in_view(page)


def test_the_level_shows_before_measure_and_a_reading_ends_with_a_chime(page, serve, folder):
    practice_job(folder / "job.toml")
    page.add_init_script(EARS)
    page.goto(serve("job.toml").url)
    press(page, "It is ready")
    expect(page.get_by_label("Speed and level")).to_contain_text(
        re.compile(r"Speed 14[78]\d rpmLevel [\d.]+ mm/s")
    )
    expect(heard(page, "triangle")).to_have_count(0)
    press(page, "Measure")
    expect(title(page)).to_have_text("Run 1 is saved")
    expect(heard(page, "triangle")).to_have_count(1)
    expect(heard(page, "square")).to_have_count(0)


def test_a_job_is_finished_short_of_its_target_and_taken_up_again(page, serve, folder):
    path = typed_job(folder, "target = 0.5")
    add_run(path, {"A": "1@270", "B": "0.05@0"}, weights={"left": "3@90", "right": "3@225"})
    page.goto(serve("job.toml").url)
    expect(page.locator(".goal")).to_have_text("Target 0.5 mm/s; checked 1.00")
    press(page, "Finish")
    expect(title(page)).to_have_text("Result")
    expect(page.get_by_label("Verdict")).to_contain_text("above the target of 0.5 mm/s")
    assert load_job(path).finished
    press(page, "Take it up again")
    expect(title(page)).to_have_text("Fit a trim")
    assert not load_job(path).finished


@pytest.mark.parametrize("size", SIZES)
def test_warnings_leave_instruction_and_button_in_view(page, serve, folder, size):
    path = typed_job(folder)
    # The 3 g of the last trial is still on, and B reads it.
    add_run(path, {"A": "0.02@0", "B": "3@0"}, weights={"left": "4@90", "right": "3@225"})
    page.set_viewport_size(SIZES[size])
    page.goto(serve("job.toml").url)
    expect(title(page)).to_contain_text("contradict")
    assert_in_view(page)
    page.get_by_role("button", name=re.compile(r"\d warning")).click()
    expect(page.locator(".step-body .note.warning").first).to_be_in_viewport()
    press(page, "Repeat run 2")
    expect(title(page)).to_have_text("Repeat run 2")
    assert_in_view(page)


def test_a_job_without_an_answer_can_be_finished_and_its_trial_is_not_to_stay(page, serve, folder):
    path = folder / "job.toml"
    new_job(path, ["left", "right"], ["A", "B"])
    add_run(path, {"A": "4@270", "B": "3@45"})
    add_run(path, {"A": "5@307", "B": "3@45"}, weights={"left": "3@0"})
    page.goto(serve("job.toml").url)
    press(page, "Finish")
    expect(page.get_by_label("Verdict")).to_contain_text("Finished, not checked")
    expect(page.get_by_text("for good")).to_have_count(0)
    assert_in_view(page)


def test_sunlight_help_and_the_wake_lock(page, serve, folder):
    page.add_init_script(
        """navigator.wakeLock.request = async (kind) => {
          document.documentElement.dataset.awake = kind;
          throw new DOMException("The battery is low.", "NotAllowedError");
        }"""
    )
    typed_job(folder)
    page.emulate_media(color_scheme="dark")
    page.goto(serve("job.toml").url)
    expect(page.locator("html")).to_have_attribute("data-awake", "screen")
    press(page, "High contrast for sunlight")
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    expect(page.locator(".stations .ahead").first).to_have_css("color", "rgb(0, 0, 0)")
    press(page, "Help")
    expect(page.get_by_role("dialog")).to_contain_text("Help: fitting weights")


def test_a_right_to_left_name_leaves_the_figures_after_it_in_order(page, serve, folder):
    path, name = folder / "job.toml", "ימין"
    new_job(path, [name], ["A"])
    add_run(path, {"A": "4@270"})
    page.goto(serve("job.toml").url)
    expect(title(page)).to_contain_text("trial")
    add_run(path, {"A": "5@307"}, weights={name: "3@20"})
    expect(title(page)).to_have_text("Run 2 is saved")
    lefts = page.locator(".heading p").evaluate(
        """(line, parts) => parts.map((part) => {
          const [text, range] = [line.firstChild, new Range()];
          range.setStart(text, text.data.indexOf(part));
          range.setEnd(text, text.data.indexOf(part) + part.length);
          return range.getBoundingClientRect().left;
        })""",
        [name, "3.00", "20°"],
    )
    assert lefts == sorted(lefts)
