"""The screen takes a workbook's sheet, and a file for each channel."""

import numpy as np
import pytest

from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job
from tests.daq.formats.writers import csv, wav, xlsx, zipped
from tests.rigs.signals import rotor, vector
from tests.rotorbal.screen.driving import press, title

SAMPLES = rotor(vector(0.5, 70))


def choose(page, serve, folder, files):
    new_job(folder / "job.toml", ["fan"], ["A"])
    page.goto(f"{serve().url}#/job.toml/balance")
    press(page, "It is ready")
    page.get_by_role("radio", name="Recording").check()
    page.locator("[type=file]").set_input_files(
        [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
    )


def saved_run(page, folder):
    from playwright.sync_api import expect

    press(page, "Read the recording")
    expect(title(page)).to_have_text("Run 1 is saved")
    (run,) = load_job(folder / "job.toml").runs
    assert run.readings["A"] == pytest.approx(vector(0.5, 70), abs=0.005)
    assert (folder / run.capture).is_file()
    return run


def test_several_files_are_joined_in_order_of_name(page, serve, folder):
    files = {"ch10.wav": wav(SAMPLES[:, 1], 48_000), "ch9.wav": wav(SAMPLES[:, 0], 48_000)}
    choose(page, serve, folder, files)
    page.get_by_text("Tacho pulses", exact=True).click()
    page.locator(".preview .trace").first.wait_for(state="attached")
    assert saved_run(page, folder).file == "ch9.wav+ch10.wav"


def test_a_sheet_can_be_named(page, serve, folder):
    rows = np.column_stack([np.arange(4000) / 4000, SAMPLES[:48_000:12]]).tolist()
    sheet = [["Time (s)", "A", "Tacho"], *rows]
    choose(page, serve, folder, {"fan.xlsx": xlsx({"Idle": sheet[:900], "Found": sheet})})
    page.get_by_text("How to read it").click()
    page.get_by_label("Sheet, group or file").fill("found")
    run = saved_run(page, folder)
    assert (run.settings.part, run.warnings) == ("found", ())


def test_a_refusal_unfolds_the_field_that_it_names(page, serve, folder):
    shaking, pulses = SAMPLES[:48_000:12].T
    time_s = np.arange(4000) / 4000
    members = {
        "Accelerometer.csv": csv(time=time_s, accel=shaking),
        "Magnetometer.csv": csv(time=time_s, field=pulses),
    }
    choose(page, serve, folder, {"phone.zip": zipped(members)})
    press(page, "Read the recording")
    page.get_by_label("Sheet, group or file").fill("Accelerometer,Magnetometer")
    saved_run(page, folder)
