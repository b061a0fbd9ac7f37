"""How the report tells of a job's end, and of warnings that were looked into."""

import pytest

from rotorbal.report.compose import report_of
from tests.rotorbal.report.jobs import disc_run, disc_runs, graded, job_of
from tests.rotorbal.report.test_report import html_text

SHORT = disc_runs((4, 60))  # leaves 2 of 10 mm/s
WASHERS = {"plane": {"disc": {"blades": 6}}, "stock": {"masses": [4.4, 9]}}


@pytest.mark.parametrize(
    ("runs", "keys", "headline", "words"),
    [
        (SHORT, {"target": 4.5}, "Target met", "within the target of 4.5 mm/s"),
        (
            disc_runs((4.9, 60)),
            {"target": 1, **graded(6.3)},
            "Target met; within grade G6.3",
            "within the target of 1 mm/s",
        ),
        (disc_runs((4.4, 60)), WASHERS, "1× vibration 88 % less than as found", "No stock weight"),
        (
            SHORT,
            {"finished_after_run": 3},
            "1× vibration 80 % less than as found",
            "finished the job with this result",
        ),
        (
            SHORT,
            {"finished_after_run": 3, **graded(6.3)},
            "Outside grade G6.3",
            "finished the job with this result",
        ),
        (
            disc_runs(),
            {"finished_after_run": 2},
            "Finished without a checked correction",
            "no run has checked it",
        ),
        ([disc_run()], {"finished_after_run": 1}, "Finished without a correction", "is finished"),
    ],
    ids=["target", "both", "exhausted", "finished", "outside", "unchecked", "as-found"],
)
def test_a_job_that_has_ended_says_why_and_asks_for_nothing(runs, keys, headline, words):
    job = job_of(runs, **keys)
    text = html_text(job)
    assert report_of(job).result.headline == headline
    assert words in text
    for nagging in (" yet", "trim", "recommend"):
        assert nagging not in text


def test_after_a_good_result_the_trim_is_optional():
    text = html_text(job_of(disc_runs((4.4, 60))))
    assert "Weights fitted, and an optional trim" in text
    assert "recommended" not in text


def test_a_weight_that_shook_the_machine_heads_the_report():
    result = report_of(job_of([disc_run(), disc_run((640, 0))])).result
    assert (result.headline, result.tone) == ("Stop the machine", "bad")


def test_an_accepted_warning_is_listed_as_looked_into():
    runs = disc_runs((4.9, 60))
    runs[0] |= {
        "warnings": [{"code": "unsteady", "message": "A wanders."}],
        "accepted": ["unsteady"],
    }
    text = html_text(job_of(runs))
    assert "Accepted warnings Run 1: Looked into" in text
    assert text.count("A wanders.") == 1
    assert "Read the warning" not in text
