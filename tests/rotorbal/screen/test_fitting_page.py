"""The fitting step and the typed form, in a browser of a phone's size."""

import pytest
from playwright.sync_api import expect

from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job
from rotorbal.workflow.from_earlier_job import job_from
from tests.rotorbal.screen.driving import assert_in_view, confirm_weights, press, press_next, title
from tests.rotorbal.screen.test_fitting_choices import SLIDING, check, confirm, disc


@pytest.fixture
def phone(page):
    page.set_viewport_size({"width": 390, "height": 844})
    return page


def test_a_typed_job_asks_lag_or_lead_and_stops_at_a_slipped_decimal_point(phone, serve, folder):
    path = folder / "job.toml"
    details = {"machine": {"rotor_mass_kg": 48}, "plane": {"fan": {"radius_mm": 200, "blades": 6}}}
    new_job(path, ["fan"], ["A"], details=details)
    phone.goto(serve().url + "#/job.toml/balance")
    press(phone, "It is ready")
    phone.get_by_label("A amplitude").fill("11.6")
    expect(phone.get_by_role("radio", name="Lead")).to_be_hidden()
    phone.get_by_label("A phase").fill("40")
    phone.get_by_role("textbox", name="Speed rpm").fill("1480")
    press(phone, "Add the run")
    expect(phone.get_by_text("Choose lag or lead")).to_be_visible()
    phone.get_by_role("radio", name="Lead").check()
    press(phone, "Add the run")
    press_next(phone)
    assert load_job(path).phase == "lead"

    onward, meant = phone.locator(".onward .primary"), phone.get_by_label("I have checked")
    phone.get_by_label("Mass").fill("640")
    expect(meant).to_be_in_viewport()
    expect(onward).to_be_disabled()
    meant.check()
    expect(onward).to_be_enabled()
    phone.get_by_label("Mass").fill("6400")
    expect(onward).to_be_disabled()
    phone.get_by_label("Mass").fill("6.4")
    phone.get_by_role("combobox", name="Blade").select_option(label="3")
    expect(phone.locator(".what")).to_have_text(["Add 6.40 g at blade 3 (120°)"])
    expect(meant).to_have_count(0)
    confirm_weights(phone)
    expect(title(phone)).to_contain_text("Measure the trial")


def test_sliding_weights_are_set_once_and_then_moved(phone, serve, folder):
    path = disc(folder)
    phone.goto(serve("job.toml").url)
    phone.get_by_role("radio", name="Sliding weights").check()
    phone.get_by_label("How many").select_option("2")
    phone.get_by_label("Each weighs").fill("8")
    # Two weights 120° apart act as one of them between the two.
    told = ["Take off 6.00 g at 0°", "Slide 8.00 g to 30°", "Slide 8.00 g to 150°"]
    expect(phone.locator(".what")).to_have_text(told)
    confirm_weights(phone)
    expect(title(phone)).to_have_text("Make the check run")
    check(path, drift=-3j)
    press_next(phone)
    expect(phone.locator(".what")).to_contain_text(["from 30° to", "from 150° to"])


def test_a_further_visit_is_told_to_space_its_sliding_weights_first(phone, serve, folder):
    earlier = disc(folder)
    confirm(earlier, **SLIDING)
    check(earlier)
    job_from(earlier, folder / "again.toml")
    phone.goto(serve().url + "#/again.toml/balance")
    expect(phone.locator(".checklist")).to_contain_text("space them evenly")
    assert_in_view(phone)
