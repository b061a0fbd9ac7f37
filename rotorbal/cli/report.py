"""`rotorbal report`: write a job's report, or its runs as CSV."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rotorbal.cli.options import JobPath
from rotorbal.cli.output import Force, Json, examples, say, say_json, say_warnings, working
from rotorbal.errors import RotorbalError, place
from rotorbal.files.atomic_write import save
from rotorbal.files.outputs import check_output
from rotorbal.files.spreadsheet import csv_bytes
from rotorbal.notices import warnings_json

if TYPE_CHECKING:
    from rotorbal.job.model import Job
    from rotorbal.report.details import DetailsChange

app = typer.Typer()

_FORMATS = {".html": "html", ".htm": "html", ".pdf": "pdf", ".csv": "csv"}


def _detail(name: str, metavar: str | None, words: str) -> Any:
    return typer.Option(name, metavar=metavar, help=words, show_default=False)


@app.command(
    epilog=examples(
        "rotorbal report fan.toml -o fan.pdf",
        "rotorbal report fan.toml -o fan.html --force",
        "rotorbal report fan.toml -o runs.csv",
        'rotorbal report fan.toml --pdf --customer "Mill Ltd" --photo rotor.jpg="As found"',
        'rotorbal report fan.toml --firm "True Spin" --logo logo.png --remember',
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
    as_pdf: Annotated[bool, _detail("--pdf", None, "Write JOB, ending in .pdf.")] = False,
    customer: Annotated[str | None, _detail("--customer", "TEXT", "Whom the job is for.")] = None,
    site: Annotated[str | None, _detail("--site", "TEXT", "Where the machine stands.")] = None,
    firm: Annotated[str | None, _detail("--firm", "TEXT", "Your firm.")] = None,
    technician: Annotated[str | None, _detail("--technician", "TEXT", "Who signs.")] = None,
    instrument: Annotated[
        str | None, _detail("--instrument", "TEXT", "What was measured with.")
    ] = None,
    logo: Annotated[
        str | None, _detail("--logo", "FILE", 'Your logo, as PNG or JPEG. "" removes it.')
    ] = None,
    photos: Annotated[
        list[str] | None, _detail("--photo", "FILE[=CAPTION]", "Add a photo. Repeat for more.")
    ] = None,
    unwanted: Annotated[
        list[int] | None, _detail("--remove-photo", "N", "Remove a photo, counted from 1.")
    ] = None,
    remember: Annotated[
        bool,
        _detail("--remember", None, "Keep the firm, technician, instrument and logo for new jobs."),
    ] = False,
    my_firm: Annotated[
        bool, _detail("--my-firm", None, "Copy those that were remembered into this job.")
    ] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write the report for the customer, as HTML or PDF; or the runs as CSV.

    Names, logo and photos are kept with the job, so they are given once. "" removes one.
    """
    from rotorbal.job.parse import load_job
    from rotorbal.report import compose, details, export
    from rotorbal.report.firm import config_folder

    job = load_job(job_path)
    if as_pdf and output and output.suffix.lower() != ".pdf":
        raise RotorbalError(f"{output} does not end in .pdf. Change that, or leave --pdf out.")
    output = output or job_path.with_suffix(".pdf" if as_pdf else ".html")
    stored = [*(run.capture for run in job.runs), *(sweep.capture for sweep in job.coast_downs)]
    captures = [job_path.parent / name.replace("\\", "/") for name in stored if name]
    _check_spared(output, [job_path, *captures])
    kind = _FORMATS.get(output.suffix.lower())
    if not kind:
        raise RotorbalError(f"Cannot tell the format from {output}. End it in .html, .pdf or .csv.")
    check_output(output, overwrite=force)

    texts = dict(zip(details.TEXTS, (customer, site, firm, technician, instrument), strict=True))
    change = _change(job, texts, logo, photos or [], unwanted or [])
    if my_firm:
        change = change.over(details.remembered_firm())
    if change != details.DetailsChange():
        job = details.change_details(job_path, change)
    if remember:
        details.remember_firm(job_path)

    with working("Solving"):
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
        if remember:
            say(f"New jobs will get your firm's details, which are kept in {config_folder()}.")
        say_warnings(warnings)


def _change(
    job: "Job",
    texts: dict[str, str | None],
    logo: str | None,
    photos: list[str],
    unwanted: list[int],
) -> "DetailsChange":
    from rotorbal.report.details import DetailsChange
    from rotorbal.report.images import read_image

    added = []
    for file, caption in map(_captioned, photos):
        with place(f"--photo {file}"):
            added.append((read_image(Path(file), "photo"), caption))
    files = {number: photo.file for number, photo in enumerate(job.report.photos, start=1)}
    if unknown := [number for number in unwanted if number not in files]:
        raise RotorbalError(f"There is no photo {unknown[0]}: the job has {len(files)}.")
    with place(f"--logo {logo}"):
        return DetailsChange(
            texts={key: text for key, text in texts.items() if text is not None},
            logo=read_image(Path(logo), "logo") if logo else None,
            remove_logo=logo == "",
            add_photos=tuple(added),
            remove_photos=tuple(files[number] for number in unwanted),
        )


def _captioned(typed: str) -> tuple[str, str]:
    """Split FILE=CAPTION, where either may hold a = of its own."""
    ends = [index for index, char in enumerate(f"{typed}=") if char == "="]
    end = next((end for end in ends if os.path.isfile(typed[:end])), ends[0])  # noqa: PTH113
    return typed[:end], typed[end + 1 :]


def _check_spared(output: Path, originals: list[Path]) -> None:
    """Not even --force replaces what cannot be made again."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in originals):
        raise RotorbalError(
            f"{output} is the job itself or one of its captures. Choose another name."
        )
