"""A job as a report to hand to the customer, and its runs as a table for a spreadsheet.

Any job has a report, finished or not. What it says is decided once, in `compose`; `page` and
`pdf` only lay it out.
"""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rotorbal.job.model import Job

__all__ = ["report_html", "report_pdf", "runs_csv"]


def report_html(job: "Job | str | Path") -> str:
    """Return the report of a job, or of its path, as one page that needs no other file."""
    from rotorbal.report import compose, page

    return page.render(compose.report_of(_loaded(job)))


def report_pdf(job: "Job | str | Path") -> bytes:
    """Return the report of a job, or of its path, on A4 with its fonts embedded."""
    from rotorbal.report import compose, pdf

    return pdf.render(compose.report_of(_loaded(job))).data


def runs_csv(job: "Job | str | Path") -> str:
    """Return CSV text with a row for each run of a job, in the job's units and conventions."""
    from rotorbal.report import export

    return export.runs_table(_loaded(job))


def _loaded(job: "Job | str | Path") -> "Job":
    from rotorbal.job.parse import load_job

    return load_job(job) if isinstance(job, str | Path) else job
