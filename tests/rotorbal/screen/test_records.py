"""Mending runs, deleting jobs, second visits and the tacho's picture, through the server."""

import json

import numpy as np
import pytest

from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.results.answer import solve_job
from rotorbal.screen import home
from rotorbal.workflow.runs import add_run, measure_run
from tests.rotorbal.screen.driving import typed_job

JOB = "/api/jobs/job.toml"


def send(http, method, rest, **body):
    """Send as a page does that is up to date."""
    revision = http.get(JOB).json()["revision"]
    return http.request(method, JOB + rest, json={"revision": revision} | body)


def recording(path, lag_deg=60, clip=None):
    """1500 rpm. The tacho is 5 V from 0° to 36°, so a lag from its falling edge is 36° less."""
    turns = 25 * (np.arange(8000) + 0.5) / 4000
    shake = 3 * np.cos(2 * np.pi * turns - np.radians(lag_deg))
    shake += np.random.default_rng(1).normal(0, 0.01, len(turns))
    shake = np.clip(shake, -clip, clip) if clip else shake
    columns = np.column_stack([turns / 25, shake, 5.0 * (turns % 1 < 0.1)])
    np.savetxt(path, columns, "%.6f", ",", header="time,x,key", comments="")
    return path


def measured_job(folder, *lags, **faults):
    new_job(folder / "job.toml", ["disc"], ["A"])
    for count, lag in enumerate(lags):
        source = recording(folder.parent / f"take-{count}.csv", lag, **faults)
        measure_run(folder / "job.toml", source, weights={"disc": "2@0"} if count else {})
    return folder / "job.toml"


def lags(path):
    return [np.degrees(np.angle(run.readings["A"])) for run in load_job(path).runs]


def test_a_typed_reading_speed_and_note_are_edited_and_the_rest_stays(serve, folder):
    path, http = typed_job(folder), serve().http
    shown = send(http, "PUT", "/runs/1/typed", readings={"A": ["8", "90"]}, rpm="", note="wet")
    run = load_job(path).run(1)
    assert (run.rpm, run.note, abs(run.readings["B"])) == (None, "wet", pytest.approx(3))
    assert shown.json()["records"]["runs"][0]["readings"] == {"A": ["8", "90"], "B": ["3", "45"]}
    assert "reading of A" in send(http, "PUT", "/runs/1/typed", readings={"A": ["", ""]}).text


def test_a_deleted_run_comes_back_and_a_stale_page_deletes_no_other(serve, folder):
    path, http = typed_job(folder), serve().http
    before, seen = load_job(path).runs, {"revision": http.get(JOB).json()["revision"]}
    (deleted,) = http.post(f"{JOB}/runs/2/delete", json=seen).json()["records"]["deleted"]
    assert deleted["readings"] == ["A: 5.00 mm/s at 307°", "B: 3.00 mm/s at 45°"]
    assert "changed elsewhere" in http.post(f"{JOB}/runs/2/delete", json=seen).text
    assert http.post(f"{JOB}/deleted-runs/{deleted['id']}/restore").is_success
    assert load_job(path).runs == before


def test_conventions_are_corrected_after_the_runs(serve, folder):
    path, http = typed_job(folder), serve().http
    assert http.get(JOB).json()["fields"]["phase"] == ""
    shown = http.patch(JOB, json={"key": ["phase"], "value": "lead"}).json()
    assert (shown["fields"]["phase"], "phase" in shown["fixed"]) == ("lead", False)
    # Mirrored readings mirror the 4 g at 90°.
    assert solve_job(load_job(path)).corrections["left"].value == pytest.approx(-4j)


def test_the_limits_and_the_machines_name_are_set(serve, folder):
    path, http = typed_job(folder), serve().http
    typed = {"target": "0.1 in/s", "machine.vibration_limit": "20", "machine.least_mass": "0,5"}
    for key, value in (typed | {"machine.name": "12"}).items():
        shown = http.patch(JOB, json={"key": key.split("."), "value": value}).json()
    job = load_job(path)
    assert (job.target, shown["fields"]["target"]) == (pytest.approx(2.54), "0.1 in/s")
    machine = job.machine
    assert (machine.vibration_limit, machine.least_mass, machine.name) == (20, 0.5, "12")


def test_a_runs_origin_is_shown_and_its_warning_can_be_accepted(serve, folder):
    measured_job(folder, 60, clip=2.5)
    http = serve().http
    (record,) = http.get(JOB).json()["records"]["runs"]
    assert record["origin"] == "take-0.csv: A on x, tacho on key"
    code = next(warning["code"] for warning in record["warnings"] if warning["can_accept"])
    for accepted in (True, False):
        shown = send(http, "PUT", "/runs/1/accepted", code=code, accepted=accepted).json()
        warnings = shown["records"]["runs"][0]["warnings"]
        assert [w["accepted"] for w in warnings if w["code"] == code] == [accepted]


def test_runs_are_remeasured_from_the_other_edge_and_back(serve, folder):
    path, http = measured_job(folder, 60, 100), serve().http
    refused = http.patch(JOB, json={"key": ["setup", "tacho_edge"], "value": "falling"})
    assert "Remeasure" in refused.json()["error"]
    options = {"tacho_edge": "falling", "tacho_level": "2,5"}
    pulses = http.post(f"{JOB}/runs/2/pulses", json={"options": options}).json()
    assert ("falling edge" in pulses["summary"], pulses["level"]) == (True, 2.5)
    assert np.diff(pulses["marks_ms"]) == pytest.approx(40, abs=0.01)
    assert send(http, "POST", "/remeasure", runs=[1, 2], options=options).is_success
    assert lags(path) == pytest.approx([24, 64], abs=0.5)
    assert send(
        http, "POST", "/remeasure", runs=[1, 2], options=dict.fromkeys(options, "")
    ).is_success
    assert lags(path) == pytest.approx([60, 100], abs=0.5)
    job = load_job(path)
    assert (job.setup.tacho_level, job.run(1).settings.tacho_level) == (None, None)


def test_a_recording_is_pictured_even_where_its_level_finds_no_mark(serve, folder):
    path, http = measured_job(folder), serve().http
    before, samples = set(folder.iterdir()), recording(folder.parent / "a.csv").read_bytes()
    start = json.dumps({"job": path.name, "options": {"tacho": "key", "tacho_level": "7"}})
    asked = {"name": "a.csv", "start": start}
    pulses = http.put("/api/upload", params=asked, content=samples).json()
    assert (pulses["level"], pulses["marks_ms"], max(pulses["curve"]["y"])) == (7, [], 5)
    assert pulses["problem"]
    assert set(folder.iterdir()) == before


def test_no_capture_outside_the_folder_is_read(serve, folder):
    path, http = measured_job(folder, 60), serve().http
    capture = load_job(path).run(1).capture
    path.write_text(path.read_text("utf-8").replace(capture, "../take-0.csv"), "utf-8")
    replies = [
        send(http, "POST", "/remeasure", runs=[1], options={}),
        http.post(f"{JOB}/runs/1/pulses", json={}),
    ]
    send(http, "POST", "/runs/1/delete")
    replies.append(http.post(f"{JOB}/deleted-runs/1/restore"))
    assert all("outside the jobs' folder" in reply.json()["error"] for reply in replies)


def test_only_a_job_of_the_folder_is_deleted_and_it_comes_back(serve, folder):
    before, http = typed_job(folder).read_bytes(), serve().http
    (folder / "pyproject.toml").write_text("[project]")
    assert http.delete("/api/jobs/pyproject.toml").status_code == 400
    deleted = http.delete(JOB).json()
    listed = http.get("/api/workspace").json()
    assert (listed["jobs"], [job["file"] for job in listed["deleted"]]) == ([], ["job.toml"])
    outside = folder.parent / deleted["id"]
    outside.write_bytes(before)
    assert http.post("/api/restored-jobs", json={"id": f"../{outside.name}"}).status_code == 400
    assert http.post("/api/restored-jobs", json=deleted).json() == {"file": "job.toml"}
    assert (folder / "job.toml").read_bytes() == before


def test_a_second_visit_needs_one_run_and_joins_its_machine_unnamed(serve, folder):
    path, http = typed_job(folder), serve().http
    add_run(path, {"A": "0.1@10", "B": "0.05@0"}, weights={"left": "4@90", "right": "3@225"})
    typed_job(folder, name="other.toml")
    again = folder / http.post(f"{JOB}/again").json()["file"]
    update_job(again, {"name": "Spring visit"})
    add_run(again, {"A": "2@180", "B": "1@90"}, rpm=1500)
    assert solve_job(load_job(again)).corrections["left"].value == pytest.approx(2, abs=0.1)
    machines = {job["file"]: job["machine"] for job in http.get("/api/workspace").json()["jobs"]}
    assert machines == {"job.toml": "job", again.name: "job", "other.toml": "other"}
    (trend,) = http.get(f"{JOB}/trends").json()
    levels = {(v["as_found_text"], v["after_text"]) for v in trend["visits"]}
    assert levels == {("4.00", "0.100"), ("2.00", "not checked")}


def test_a_machines_history_keeps_units_and_quantities_apart(serve, folder):
    headings = ["", "", 'vibration_unit = "um"', 'setup = { detector = "rms" }']
    for count, heading in enumerate(headings):
        typed_job(folder, f'name = "{("Fan", "FAN")[count % 2]}"\n{heading}', f"{count}.toml")
    new_job(folder / "pen.toml", ["a"], ["A"], details={"name": "Fan", "amplitudes": "overall"})
    add_run(folder / "pen.toml", {"A": "7"})
    trends = serve().http.get("/api/jobs/0.toml/trends").json()
    assert {(t["quantity"], t["unit"]): len(t["visits"]) for t in trends} == {
        ("1× vibration", "mm/s"): 2,
        ("1× vibration", "µm"): 1,
        ("1× vibration", "mm/s rms"): 1,
        ("Overall level", "mm/s"): 1,
    }


def test_the_home_page_solves_no_job_and_reads_only_those_that_changed(serve, folder, monkeypatch):
    for count in range(5):
        typed_job(folder, name=f"{count}.toml")
    http, read = serve().http, []
    monkeypatch.setattr(home, "job_state", None)
    http.get("/api/workspace")
    monkeypatch.setattr(home, "load_job", lambda path: read.append(path.name) or load_job(path))
    update_job(folder / "3.toml", {"name": "Pump"})
    assert "Pump" in [job["name"] for job in http.get("/api/workspace").json()["jobs"]]
    assert read == ["3.toml"]
