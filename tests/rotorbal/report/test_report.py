"""What the report says. Each test reads both the HTML and the PDF, as a customer would."""

import io
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from html.parser import HTMLParser
from pathlib import Path

import pypdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorbal.job.parse import load_job
from rotorbal.report import report_html, report_pdf
from rotorbal.results.styles import plan_fitting
from rotorbal.workflow.next_step import next_step
from rotorbal.workflow.runs import measure_run
from rotorbal.workflow.simulated_job import practice_job
from tests.rotorbal.report.jobs import disc_run, disc_runs, graded, job_of, large_job, polar, typed

CASES = Path(__file__).parents[2] / "cases"
JOB_CASES = [path for path in sorted(CASES.glob("*.toml")) if path.stem != "majewski-stand"]
AWKWARD = "Lüfter Ø3 <b>&amp;</b> $x^2$ {{7*7}} \"Ωé\" 'Ж' \\n %s (a"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if "body" in self.tags:
            self.pieces.append(data)


def html_text(job):
    return " ".join(" ".join(Page(report_html(job)).pieces).split())


def pdf_pages(job):
    pages = pypdf.PdfReader(io.BytesIO(report_pdf(job))).pages
    return [" ".join(page.extract_text().split()) for page in pages]


def pdf_text(job):
    return " ".join(pdf_pages(job))


@pytest.fixture(params=[html_text, pdf_text], ids=["html", "pdf"])
def read(request):
    return request.param


@pytest.fixture(scope="module")
def practised(tmp_path_factory):
    """A whole job on the simulated fan: as found, two trials and a check."""
    path = tmp_path_factory.mktemp("report") / "fan.toml"
    job = practice_job(path, "fan")
    for _ in range(4):
        step = next_step(job)
        weights = plan_fitting(step.answer, "split").weights if step.answer else step.weights
        job = measure_run(path, weights=weights)
    return job


def test_a_checked_job_shows_before_after_and_the_weights_fitted(read):
    text = read(job_of(disc_runs((4.9, 60)), name="Mill 2", notes="Belts new.", **graded(6.3)))
    assert "Mill 2" in text
    assert "Belts new." in text
    assert "Within grade G6.3" in text
    assert "10.0 at 330° ±0.020, run 1 0.200 at 330° ±0.020, run 3 98 % less" in text
    assert "Fitted a) 4.90 g at 60°, hole 3" in text
    # 0.1 g short at 100 mm, of 6.3 mm/s × 10 kg / (1000 rad/s).
    assert re.search(r"disc 10\.0 ±\S+ 63\.0 within", text)
    assert "redicted" not in text
    assert "Not yet fitted" not in text
    assert "Simulated" not in text


def test_without_a_check_run_nothing_is_shown_as_measured_or_fitted(read):
    text = read(job_of(disc_runs(), **graded(6.3)))
    assert "Correction calculated, not yet checked" in text
    assert "Predicted, not measured" in text
    assert "Not yet fitted a) add 5.00 g at 60°, hole 3" in text
    assert "Take the trial weight off first" in text
    assert re.search(r"Unbalance as found .* disc 500 ±\S+ 63\.0 outside", text)
    for claim in ("After, measured", "Fitted", "Weights fitted", "Residual", "% less", "Within"):
        assert claim not in text


def test_a_trim_is_kept_apart_from_the_weights_fitted(read):
    text = read(job_of(disc_runs((4, 60)), **graded(6.3)))
    assert "Outside grade G6.3" in text
    assert "Fitted a) 4.00 g at 60°, hole 3 Not yet fitted b) add 1.00 g at 60°" in text
    assert re.search(r"disc 100 ±\S+ 63\.0 outside", text)


def test_a_pass_within_the_uncertainty_is_not_given_as_certain(read):
    text = read(job_of(disc_runs((4.375, 60)), **graded(6.3)))
    assert "Within grade G6.3, but not beyond doubt" in text
    assert "within not beyond doubt" in text


def test_a_sensor_not_read_at_the_check_does_not_show_its_trial_reading_as_after(read):
    runs = [*disc_runs(sensors=("A", "B")), disc_run((4.9, 60))]
    text = read(job_of(runs, sensors=("A", "B"), **graded(6.3)))
    assert "Check incomplete" in text
    assert "B 10.0 at 330° ±0.020, run 1 not read" in text
    assert "Not judged" in text
    assert "Within" not in text


def test_an_as_found_value_that_was_only_calculated_is_not_shown(read):
    text = read(job_of([disc_run((3, 180)), disc_run((3, 270)), disc_run((4.9, 60))]))
    assert "A not read 0.200 at 330°" in text
    assert "% less" not in text


def test_mirrored_angles_give_a_warning_and_neither_a_trim_nor_a_verdict(read):
    misplaced = disc_run((5, 300)) | {"weights": {"disc": "5@60"}}
    text = read(job_of([*disc_runs(), misplaced], **graded(6.3)))
    assert "In doubt" in text
    assert "mirrored" in text
    assert "73 % more" in text  # two weights of 5 g, 120° apart, differ by 5 √3 g
    assert "Not yet fitted" not in text
    assert "Not judged" in text


def test_a_run_set_aside_is_listed_but_is_not_the_result(read):
    text = read(job_of([*disc_runs((4.9, 60)), disc_run((5, 60), (1, 0), set_aside=True)]))
    assert "4 Set aside disc: 5.00 g at 60° + 1.00 g at 0° 2.00 at 90°" in text
    assert "98 % less" in text
    assert "holds only for those of run 3" in text


def test_every_run_is_listed_with_what_it_was_for(read):
    runs = disc_runs((4, 60), (4.9, 60), rpm=1500)
    runs[0] |= {"time": date(2025, 3, 4), "note": "Guard loose."}
    runs[3] |= {"time": datetime(2025, 3, 5, 14, 30, tzinfo=UTC)}
    text = read(job_of(runs))
    assert "Runs of 2025-03-04 to 2025-03-05" in text
    assert "1 As found 2025-03-04 none 1500 10.0 at 330°" in text
    assert "2 Trial disc: 3.00 g at 180° 1500 14.0 at 308°" in text
    assert "3 Check disc: 4.00 g at 60°" in text
    assert "4 Check 2025-03-05 14:30 disc: 4.90 g at 60°" in text
    assert "Run 1: Guard loose." in text


def test_runout_is_taken_out_of_before_and_after_but_not_out_of_the_runs(read):
    runs = disc_runs((4.9, 60))
    for run in runs:
        size, angle_deg = map(float, run["readings"]["A"].split("@"))
        run["readings"]["A"] = typed(polar(size, angle_deg) + polar(1, 330))
    text = read(job_of(runs, runout={"A": "1@330"}))
    assert "run 1 0.200 at 330° ±0.020, run 3 98 % less" in text
    assert "1 As found none 11.0 at 330°" in text


def test_the_conventions_are_the_jobs_own(read):
    keys = {"phase": "lead", "angles": "with-rotation", "mass_unit": "oz", "vibration_unit": "FS"}
    text = read(job_of(disc_runs(), setup={"detector": "rms"}, **keys))
    assert "add 5.00 oz at 60°" in text
    for words in ("counted with rotation", "Lead of", "RMS value", "no calibrated unit"):
        assert words in text
    assert "against rotation" not in text


def test_a_job_without_phase_shows_none(read):
    text = read(load_job(CASES / "vaughan-3-no-phase.toml"))
    assert "add 6.39 g at 201°" in text
    assert "A 2.60 run 1" in text
    assert "Phase Not read." in text
    assert "Vector diagram" not in text


def test_a_grade_that_cannot_be_judged_says_what_is_missing(read):
    text = read(job_of(disc_runs((4.9, 60), rpm=1500), machine={"grade": 2.5}))
    assert "does not give the rotor's mass, the radius of every plane" in text
    assert "Within" not in text


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([], "Unfinished"),
        ([disc_run()], "Unfinished"),
        ([disc_run(set_aside=True)], "Unfinished"),
        ([disc_run(), disc_run() | {"weights": {"disc": "3@0"}}], "No result"),
    ],
)
def test_a_job_without_an_answer_says_so_and_recommends_nothing(read, runs, words):
    text = read(job_of(runs, **graded(6.3)))
    assert words in text
    assert "fitted" not in text.lower()
    assert "Permissible" not in text


@pytest.mark.parametrize("runs", [[disc_run()], disc_runs()], ids=["unfinished", "solved"])
def test_the_warnings_of_a_run_are_shown(read, runs):
    clipped = runs[0] | {"warnings": [{"code": "clipping", "message": "A is clipped."}]}
    text = read(job_of([clipped, *runs[1:]]))
    assert "Read the warning below" in text
    assert "Run 1: A is clipped." in text


def test_a_simulated_job_says_so_on_each_of_its_few_pages(practised):
    pages = pdf_pages(practised)
    assert 2 <= len(pages) <= 3
    assert "Conventions" in pages[-1]  # the lines to sign do not stand alone
    assert all("Simulated rotor" in page for page in pages)
    assert "Within grade G6.3" in pages[0]
    assert "Simulated rotor" in html_text(practised)


@pytest.mark.parametrize("path", JOB_CASES, ids=lambda path: path.stem)
def test_each_published_case_fits_two_pages_unless_it_has_many_sensors(path):
    pages = pdf_pages(path)
    assert len(pages) <= (2 if len(load_job(path).sensors) <= 4 else 3)
    assert f"Page 1 of {len(pages)}" in pages[0]


def test_a_large_job_loses_no_reading(read):
    job = large_job()
    text = read(job)
    for run in job.runs:
        for value in run.readings.values():
            assert f"{abs(value):#.3g}".rstrip(".") + " at" in text
    assert "End of the notes." in text
    assert "Remark number 28." in text


def test_cells_and_notes_longer_than_a_page_run_on(read):
    weights = [(1, 1.5 * n) for n in range(240)]
    runs = [*disc_runs(), disc_run((5, 60), *weights, note="word " * 3000 + "last")]
    text = read(job_of(runs, notes="x" * 9000))
    assert "word last" in text
    assert text.count("1.00 g at") >= len(weights)


def test_names_come_out_as_typed(read):
    runs = disc_runs((4, 60), sensors=("<i>$A$ é",), plane="</svg>&Ü", note="<script>n</script>")
    job = job_of(runs, name=AWKWARD, notes=AWKWARD, planes=["</svg>&Ü"], sensors=["<i>$A$ é"])
    text = read(job)
    assert text.count(AWKWARD) == 2
    assert "</svg>&Ü: 4.00 g" in text
    assert "<i>$A$ é 10.0 at 330°" in text
    assert "Run 3: <script>n</script>" in text


def test_the_pdf_is_titled_as_typed_and_embeds_every_font():
    reader = pypdf.PdfReader(io.BytesIO(report_pdf(job_of(disc_runs(), name=AWKWARD))))
    assert reader.metadata.title == f"Balancing report: {AWKWARD}"
    fonts = [font for page in reader.pages for font in page["/Resources"]["/Font"].values()]
    assert fonts
    assert all("/FontFile2" in font.get_object()["/FontDescriptor"] for font in fonts)


def test_control_characters_are_spelled_out(read):
    assert "a\\x07b\\u202ec" in read(job_of([], name="a\x07b\u202ec"))


@settings(max_examples=25)
@given(st.text(st.sampled_from("<>&;/#\"'\\$%{}[]()=!-abfontré Ж"), min_size=1, max_size=30))
def test_no_text_can_add_markup(name):
    job = job_of([], name=f"A{name}Z")
    wanted = " ".join(job.name.split())
    assert Page(report_html(job)).tags == Page(report_html(job_of([], name="plain"))).tags
    assert wanted in html_text(job)
    assert wanted in pdf_text(job)


def test_reports_can_be_made_from_several_threads():
    names = ["Ventilátor", "Вентилятор", "Ανεμιστήρας", "Wentylator żółty"]
    with ThreadPoolExecutor(4) as pool:
        texts = pool.map(lambda name: pdf_text(job_of(disc_runs(), name=name)), names)
    assert all(name in text for name, text in zip(names, texts, strict=True))


def test_a_balanced_rotor_in_a_machine_that_still_shakes_is_not_all_good_news(read):
    keys = graded(6.3)
    keys["machine"] |= {"size": "medium", "support": "rigid"}
    text = read(job_of(disc_runs((4.9, 60), velocity_rms={"A": 9.0}), **keys))
    assert "Within grade G6.3" in text
    assert "nevertheless in zone D" in text


def test_a_very_long_job_does_not_guess_what_its_later_runs_were_for():
    trials = [disc_run((3, 180 + n)) for n in range(45)]
    text = html_text(job_of([disc_run(), *trials, disc_run((4.9, 60))]))
    for row in ("40 Trial", "41 With weights", "47 Check"):
        assert row in text
