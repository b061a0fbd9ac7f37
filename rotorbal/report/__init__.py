"""A job as a report to hand to the customer, and its runs as a table for a spreadsheet.

Any job has a report, finished or not. What it says is decided once, in `compose`; `page` and
`pdf` only lay it out.
"""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rotorbal.job.model import Job
    from rotorbal.report.content import Report

__all__ = ["report_html", "report_pdf", "runs_csv"]


def report_html(job: "Job | str | Path", *, folder: str | Path | None = None) -> str:
    """Return the report of a job, or of its path, as one page that needs no other file.

    The spectra, logo and photos come from the job's `folder`, which a path tells by itself.
    """
    from rotorbal.report import page

    return page.render(_composed(job, folder))


def report_pdf(job: "Job | str | Path", *, folder: str | Path | None = None) -> bytes:
    """Return the same report as `report_html`, on A4 with its fonts embedded."""
    from rotorbal.report import pdf

    return pdf.render(_composed(job, folder)).data


def runs_csv(job: "Job | str | Path") -> str:
    """Return CSV text with a row for each run of a job, in the job's units and conventions."""
    from rotorbal.report import export

    return export.runs_table(_loaded(job))


def _composed(job: "Job | str | Path", folder: str | Path | None) -> "Report":
    from rotorbal.report.compose import report_of

    if folder is None and isinstance(job, str | Path):
        folder = Path(job).parent
    return report_of(_loaded(job), None if folder is None else Path(folder))


def _loaded(job: "Job | str | Path") -> "Job":
    from rotorbal.job.parse import load_job

    return load_job(job) if isinstance(job, str | Path) else job
