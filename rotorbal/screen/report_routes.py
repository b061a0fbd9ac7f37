"""Routes of the Report tab: the report itself, and its names, logo and photos."""

import re
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from rotorbal.errors import RotorbalError
from rotorbal.files.spreadsheet import csv_bytes
from rotorbal.job.parse import load_job
from rotorbal.report import details, images, report_html, report_pdf, runs_csv
from rotorbal.report.attachments import attached, attached_image
from rotorbal.report.details import DetailsChange, change_details
from rotorbal.report.firm import FIRM_TEXTS, load_firm
from rotorbal.screen.access import Workspace
from rotorbal.screen.messages import explain

# The report brings its own styles and pictures, and must run nothing.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'; sandbox"
)
_MEDIA_TYPES = {"html": "text/html", "pdf": "application/pdf", "csv": "text/csv"}


class ImageView(BaseModel):
    file: str
    caption: str = ""
    problem: str = ""


class DetailsView(BaseModel):
    """`remembered` tells how this job's firm, technician, instrument and logo stand to those."""

    texts: dict[str, str]
    logo: ImageView | None
    photos: list[ImageView]
    remembered: Literal["none", "same", "other"]
    has_firm: bool
    problem: str
    most_photos: int = details.MAX_PHOTOS
    most_characters: int = details.MAX_CHARACTERS
    most_bytes: int = images.MAX_BYTES
    too_large: str = images.TOO_LARGE


class DetailsEdit(BaseModel):
    texts: dict[Literal["customer", "site", "firm", "technician", "instrument"], str] = {}
    captions: dict[str, str] = {}
    remove_photos: list[str] = []
    remove_logo: bool = False
    use_remembered: bool = False


def report_routes(workspace: Workspace) -> APIRouter:
    routes = APIRouter(prefix="/api/jobs/{name}")

    @routes.get("/report.{form}")
    def report(name: str, form: Literal["html", "pdf", "csv"]) -> Response:
        path = workspace.folder.job(name)  # as on file, whatever source is lent to it
        if form == "pdf":
            content = report_pdf(path)
        else:
            content = csv_bytes(runs_csv(path)) if form == "csv" else report_html(path).encode()
        file = f"{path.stem}-{'runs' if form == 'csv' else 'report'}.{form}"
        disposition = "inline" if form == "html" else "attachment"
        plain = re.sub(r"[^\w .-]", "_", file, flags=re.ASCII)
        names = f"filename=\"{plain}\"; filename*=UTF-8''{quote(file, errors='replace')}"
        headers = {
            "content-disposition": f"{disposition}; {names}",
            "content-security-policy": _REPORT_POLICY,
        }
        return Response(content, headers=headers, media_type=_MEDIA_TYPES[form])

    @routes.get("/report/details")
    def show(name: str) -> DetailsView:
        return _details_view(workspace.folder.job(name))

    @routes.patch("/report/details")
    def edit(name: str, said: DetailsEdit) -> DetailsView:
        change = DetailsChange(**said.model_dump(exclude={"use_remembered"}))
        if said.use_remembered:
            change = change.over(details.remembered_firm())
        change_details(workspace.folder.job(name), change)
        return show(name)

    @routes.post("/report/remember")
    def remember(name: str) -> DetailsView:
        details.remember_firm(workspace.folder.job(name))
        return show(name)

    @routes.post("/report/images")
    async def add_image(name: str, use: images.Use, request: Request) -> DetailsView:
        path = workspace.folder.job(name)
        image = await run_in_threadpool(images.decoded, await request.body(), use)
        change = (
            DetailsChange(logo=image) if use == "logo" else DetailsChange(add_photos=[(image, "")])
        )
        await run_in_threadpool(change_details, path, change)
        return await run_in_threadpool(show, name)

    @routes.get("/report/images")
    def show_image(name: str, file: str) -> Response:
        path = workspace.folder.job(name)
        own = load_job(path).report
        if file not in (own.logo, *(photo.file for photo in own.photos)):
            raise RotorbalError("The job has no such image.")
        image = attached_image(path.parent, file, "logo" if file == own.logo else "photo")
        return Response(image.data, media_type=f"image/{image.kind}")

    return routes


def _details_view(path: Path) -> DetailsView:
    job = load_job(path)
    own, problem = job.report, ""

    def image_view(file: str, caption: str = "") -> ImageView:
        try:
            attached(path.parent, file)
        except RotorbalError as error:
            return ImageView(file=file, caption=caption, problem=explain(error, path.parent))
        return ImageView(file=file, caption=caption)

    remembered: Literal["none", "same", "other"] = "none"
    try:
        if firm := load_firm():
            remembered = "other"
            if firm == details.firm_of(job, path.parent):
                remembered = "same"
    except RotorbalError as error:
        problem = explain(error, path.parent)
    return DetailsView(
        texts={key: getattr(own, key) for key in details.TEXTS},
        logo=image_view(own.logo) if own.logo else None,
        photos=[image_view(photo.file, photo.caption) for photo in own.photos],
        remembered=remembered,
        has_firm=bool(own.logo or any(getattr(own, key) for key in FIRM_TEXTS)),
        problem=problem,
    )
