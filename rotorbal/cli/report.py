"""`rotorbal report`: write a job's report, or its runs as CSV."""

from pathlib import Path
from typing import Annotated

import typer

from rotorbal.cli.options import JobPath
from rotorbal.cli.output import Force, Json, examples, say, say_json, say_warnings
from rotorbal.errors import RotorbalError
from rotorbal.files.atomic_write import check_free, save
from rotorbal.files.spreadsheet import csv_bytes
from rotorbal.notices import warnings_json

app = typer.Typer()

_FORMATS = {".html": "html", ".htm": "html", ".pdf": "pdf", ".csv": "csv"}


@app.command(
    epilog=examples(
        "rotorbal report fan.toml -o fan.pdf",
        "rotorbal report fan.toml -o fan.html --force",
        "rotorbal report fan.toml -o runs.csv",
    )
)
def report(
    job_path: JobPath,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .html or .pdf report, or the runs as .csv. [default: JOB, ending in .html]",
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write the report for the customer, as HTML or PDF; or the runs as CSV."""
    from rotorbal.job.parse import load_job
    from rotorbal.report import compose, export

    job = load_job(job_path)
    output = output or job_path.with_suffix(".html")
    stored = [*(run.capture for run in job.runs), *(sweep.capture for sweep in job.coast_downs)]
    captures = [job_path.parent / name.replace("\\", "/") for name in stored if name]
    _check_spared(output, [job_path, *captures])
    kind = _FORMATS.get(output.suffix.lower())
    if not kind:
        raise RotorbalError(f"Cannot tell the format from {output}. End it in .html, .pdf or .csv.")
    check_free(output, overwrite=force)

    content = compose.report_of(job, job_path.parent)
    warnings = content.warnings
    if kind == "html":
        from rotorbal.report import page

        data = page.render(content).encode()
    elif kind == "pdf":
        from rotorbal.report import pdf

        printed = pdf.render(content)
        data, warnings = printed.data, (*warnings, *printed.warnings)
    else:
        data = csv_bytes(export.runs_table(job))
    save(output, data, overwrite=force)

    result = content.result.headline
    if as_json:
        written = {"path": str(output), "format": kind, "result": result}
        say_json(written | {"warnings": warnings_json(warnings)})
    else:
        say(f"Wrote {output}. {result}.")
        say_warnings(warnings)


def _check_spared(output: Path, originals: list[Path]) -> None:
    """Not even --force replaces what cannot be made again."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in originals):
        raise RotorbalError(
            f"{output} is the job itself or one of its captures. Choose another name."
        )
