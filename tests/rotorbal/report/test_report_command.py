"""`rotorbal report`, the CSV, and the PDF's fonts."""

import csv
import io
import subprocess
import sys
from pathlib import Path

import matplotlib
import pypdf
import pytest

from rotorbal.report import runs_csv
from tests.rotorbal.report.jobs import disc_run, disc_runs, job_of, job_text

# In the STIX font that comes with matplotlib, and not in DejaVu Sans.
RARE = "\N{HIRAGANA LETTER NO}"
STIX = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf"))


def write_job(runs=None, path="fan.toml", **keys):
    Path(path).write_text(job_text(runs or disc_runs((4.9, 60)), **keys), encoding="utf-8")


def first_page(path):
    return pypdf.PdfReader(path).pages[0].extract_text()


@pytest.mark.parametrize(
    ("name", "start"),
    [("r.html", b"<!DOCTYPE html>"), ("r.PDF", b"%PDF-"), ("r.csv", b'\xef\xbb\xbf"run"')],
)
def test_the_ending_chooses_the_format(cli, name, start):
    write_job()
    assert cli(f"report fan.toml -o {name} --json").json == {
        "path": name,
        "format": name[2:].lower(),
        "result": "1× vibration 98 % less than as found",
        "warnings": [],
    }
    assert Path(name).read_bytes().lstrip().startswith(start)


def test_without_a_name_the_report_goes_beside_the_job(cli):
    write_job(name="Lüfter")
    assert "Wrote fan.html" in cli("report fan.toml").out
    assert "Lüfter" in Path("fan.html").read_text(encoding="utf-8")


def test_a_file_is_replaced_only_with_force(cli):
    write_job()
    Path("r.pdf").write_bytes(b"earlier")
    assert "--force" in cli("report fan.toml -o r.pdf").refusal
    assert Path("r.pdf").read_bytes() == b"earlier"
    assert cli("report fan.toml -o r.pdf --force").status == 0
    assert "Balancing report" in first_page("r.pdf")


@pytest.mark.parametrize("output", ["job.csv", "./captures/../job.csv", "captures/1.csv"])
def test_not_even_force_replaces_the_job_or_a_capture(cli, output):
    write_job([disc_run(capture="captures/1.csv")], "job.csv")
    Path("captures").mkdir()
    Path("captures/1.csv").write_bytes(b"samples")
    before = Path(output).read_bytes()
    assert "the job itself" in cli(f"report job.csv -o {output} --force").refusal
    assert Path(output).read_bytes() == before


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fan.toml -o r.docx", ".html, .pdf or .csv"),
        ("fan.toml -o nowhere/r.pdf", "no folder"),
        ("lost.toml -o r.pdf", "lost.toml"),
    ],
)
def test_a_refusal_leaves_no_file(cli, line, words):
    write_job()
    assert words in cli(f"report {line}").refusal
    assert [path.name for path in Path().iterdir()] == ["fan.toml"]


def test_a_character_that_dejavu_lacks_comes_from_a_system_font(cli, monkeypatch):
    Path("broken.ttf").write_bytes(b"not a font")
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: ["broken.ttf", STIX])
    write_job(name=f"Fan{RARE}3")
    assert cli("report fan.toml -o r.pdf --json").json["warnings"] == []
    assert f"Fan{RARE}3" in first_page("r.pdf")


def test_a_character_that_no_font_has_is_spelled_out_and_reported(cli, monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    write_job(name=f"Fan{RARE}3")
    [warning] = cli("report fan.toml -o r.pdf --json").json["warnings"]
    assert warning["code"] == "pdf-characters"
    assert "Fan[U+306E]3" in first_page("r.pdf")
    assert "could print U+306E" in pypdf.PdfReader("r.pdf").pages[-1].extract_text()


def test_a_script_that_the_pdf_cannot_join_is_reported(cli):
    write_job(name="ߒߞߏ")
    assert "letter by letter" in cli("report fan.toml -o r.pdf").out
    assert cli("report fan.toml -o r.html --json").json["warnings"] == []


def rows_of(job):
    return list(csv.DictReader(io.StringIO(runs_csv(job))))


def test_the_csv_has_each_run_in_the_jobs_conventions():
    runs = [
        {"readings": {"A": "7.2@238", "B": 3.5}, "rpm": 1480},
        {"weights": {"disc": ["3@0", "4@90"]}, "readings": {"A": "1@0"}, "set_aside": True},
    ]
    found, trial = rows_of(job_of(runs, sensors=["A", "B"], phase="lead", angles="with-rotation"))
    assert (found["A amplitude (mm/s)"], found["A phase (deg lead)"]) == ("7.2", "238.0")
    assert (found["B amplitude (mm/s)"], found["B phase (deg lead)"]) == ("3.5", "")
    assert (found["speed (rpm)"], found["set aside"], trial["set aside"]) == ("1480.0", "no", "yes")
    assert (trial["disc mass (g)"], trial["disc angle (deg with rotation)"]) == ("5.0", "53.1301")
    assert (trial["A phase (deg lead)"], trial["B amplitude (mm/s)"]) == ("0.0", "")


@pytest.mark.parametrize("start", ["=", "+", "-", "@", " =", "\t=", "\r="])
def test_no_cell_of_the_csv_can_run_as_a_formula(start):
    runs = [disc_run((1, 0), plane="+p", sensors=["@s"], note=f"{start}1+1", capture="=c.wav")]
    table = csv.reader(io.StringIO(runs_csv(job_of(runs, planes=["+p"], sensors=["@s"]))))
    cells = [cell for row in table for cell in row]
    assert any(cell.endswith("1+1") for cell in cells)
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


def test_importing_the_package_and_the_command_loads_no_renderer():
    code = (
        "import sys, rotorbal.report, rotorbal.cli.report;"
        "print([m for m in ('matplotlib', 'jinja2', 'reportlab', 'scipy') if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
