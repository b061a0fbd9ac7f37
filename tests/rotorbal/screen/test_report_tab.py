"""The Report tab: its form, its uploads and its downloads."""

from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

from rotorbal.job.parse import load_job
from rotorbal.report import images
from tests.rotorbal.report.jobs import disc_runs, job_text


@pytest.fixture(autouse=True)
def _own_configuration(tmp_path, monkeypatch):
    monkeypatch.setenv("ROTORBAL_CONFIG_DIR", str(tmp_path / "configuration"))


def write_job(path, **keys):
    path.write_text(job_text(disc_runs((4.9, 60)), **keys), "utf-8")
    return path


def test_only_the_jobs_own_images_are_served(serve, folder):
    for path in (folder / "other.png", folder.parent / "outside.png"):
        Image.new("RGB", (9, 9)).save(path)
    write_job(folder / "job.toml", report={"logo": "../outside.png"})
    http = serve().http
    for file in ("other.png", "../outside.png"):
        assert (
            http.get("/api/jobs/job.toml/report/images", params={"file": file}).status_code == 400
        )
    assert "outside" in http.get("/api/jobs/job.toml/report/details").json()["logo"]["problem"]


def test_an_upload_is_limited_and_decoded(serve, folder, monkeypatch):
    write_job(folder / "job.toml")
    monkeypatch.setattr(images, "MAX_BYTES", 2**19)
    http, path = serve().http, "/api/jobs/job.toml/report/images?use=photo"
    assert "not a JPEG" in http.post(path, content=bytes(2**19)).json()["error"]
    assert http.post(path, content=bytes(2**19 + 1)).status_code == 413


def test_the_form_fills_the_report_on_a_phone(serve, folder, page, tmp_path):
    path = write_job(folder / "lüfter-風.toml")
    Image.new("RGB", (60, 40), "red").save(photo := tmp_path / "rotor.jpg")
    (drawing := tmp_path / "drawing.svg").write_text("<svg/>")
    served = serve()
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(f"{served.url}#/{path.name}/report")
    paper = page.frame_locator("iframe")

    page.get_by_label("Firm", exact=True).fill("True Spin")
    page.get_by_label("Customer").fill("Mills")
    with page.expect_file_chooser() as choosing:
        page.get_by_role("button", name="Add photos").click()
    choosing.value.set_files([drawing, photo])
    expect(page.get_by_text("drawing.svg: This is not a JPEG")).to_be_visible()
    expect(paper.get_by_alt_text("Photo")).to_be_attached()
    page.locator("[data-use=logo]").set_input_files(photo)
    expect(page.get_by_alt_text("The logo")).to_be_visible()
    page.get_by_role("button", name="Remember these").click()
    expect(page.get_by_text("every new job gets these")).to_be_visible()

    page.get_by_label("Caption of photo 1").fill("Typed last")
    with page.expect_download() as saving:
        page.get_by_role("link", name="HTML").click()
    assert saving.value.suggested_filename == "lüfter-風-report.html"
    saved = Path(saving.value.path()).read_text("utf-8")
    assert all(words in saved for words in ("Typed last", "Mills", "True Spin"))

    page.get_by_role("button", name="Remove photo 1").click()
    expect(page.get_by_alt_text("Photo 1")).to_have_count(0)
    assert load_job(path).report.photos == ()

    new = {"name": "Next", "planes": "disc", "sensors": "A"}
    details = load_job(folder / served.http.post("/api/jobs", json=new).json()["file"]).report
    assert (details.firm, details.customer) == ("True Spin", "")
    assert details.logo.startswith("next-images/")
