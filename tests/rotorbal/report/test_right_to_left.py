"""Names in Hebrew and Arabic stand as their readers expect, and move no figure."""

import io
import re

import pypdf
import pytest
from bidi import get_display

from rotorbal.report import report_pdf
from rotorbal.report.fonts import lettering_for
from rotorbal.report.typesetting import as_seen
from rotorbal.text.direction import END_ISOLATE, ISOLATE, isolated
from tests.rotorbal.report.jobs import disc_runs, job_of
from tests.rotorbal.report.test_report import html_text


def set_lines(text, typed=(), width=500):
    markup = lettering_for([text], typed).markup(text, bold=False, size=10, width=width)
    return re.sub("</?font.*?>", "", markup).split("<br/>")


@pytest.mark.parametrize("name", ["מאוורר", "مروحة", "מאוורר 2"])
def test_a_browser_leaves_the_weight_after_its_plane(name):
    text = html_text(job_of(disc_runs(plane=name), planes=[name]))
    row = re.search("Trial .*? 180°", text)[0]
    assert get_display(row, base_dir="L").endswith(": 3.00 g at 180°")
    assert not get_display(f"Trial {name}: 3.00 g at 180°").endswith(": 3.00 g at 180°")


def test_a_terminal_leaves_columns_in_order():
    seen = get_display(isolated("אב   7.2   גד   1.5"), base_dir="L")
    assert re.findall("[אג]|[\\d.]+", seen) == ["א", "7.2", "ג", "1.5"]


def test_the_pdf_turns_a_name_round_with_its_own_number_and_brackets():
    name = "אב (גד) 12"
    assert set_lines(f"{name}: 3.00 g", (name,)) == ["12 (" + "דג" + ") " + "בא" + ": 3.00 g"]


def test_the_pdf_joins_arabic_letters():
    final_teh, medial_yeh, initial_beh = "\ufe96", "\ufef4", "\ufe91"
    assert set_lines("بيت") == [final_teh + medial_yeh + initial_beh]


def test_a_long_note_starts_on_its_first_line():
    note = "אא " * 20 + "תת"
    lines = set_lines(note, (note,), width=100)
    assert len(lines) > 2
    assert lines[-1].startswith("תת")


def test_a_note_longer_than_a_page_runs_on():
    job = job_of(disc_runs(), notes="אבג דהו " * 1500 + "END")
    pages = pypdf.PdfReader(io.BytesIO(report_pdf(job))).pages
    assert "END" in "".join(page.extract_text() for page in pages[1:])


@pytest.mark.parametrize(
    "name",
    ["אב 3.5 גד", "אב Fan No 2 גד", "Fan אב 12 גד B", "אב, גד 12 34", "بيت 12", "אב 2A", "12"],
)
def test_the_pdf_orders_a_name_as_unicodes_algorithm_does(name):
    assert as_seen(f"{ISOLATE}{name}{END_ISOLATE}") == get_display(name)
