"""The files beside a job that go into its report. A job may come from anyone, so no other may."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from rotorbal.errors import RotorbalError
from rotorbal.files.atomic_write import save
from rotorbal.report.images import Image, Use, read_image

_OUR_NAME = re.compile(r"(logo|photo)-[0-9a-f]{12}\.(png|jpeg)")


def inside(folder: Path, named: str) -> Path:
    """Return the path that a job names, unless it or a link on the way leads out of `folder`."""
    named = named.replace("\\", "/")
    # A drive or a share is refused unseen: on Windows, even looking at one connects to it.
    with suppress(OSError, RuntimeError, ValueError):  # a loop of links, or a NUL in the name
        if not PureWindowsPath(named).drive:
            path = (folder / named).resolve()
            if path.is_relative_to(folder.resolve()):
                return path
    raise RotorbalError("It lies outside the job's folder.")


def attached(folder: Path | None, named: str) -> Path:
    """Return a file that is there, or say why not."""
    if folder is None:
        raise RotorbalError("The job's folder is not known.")
    path = inside(folder, named)
    with suppress(OSError):
        if path.is_file():
            return path
    raise RotorbalError("It is missing from the job's folder.")


def attached_image(folder: Path | None, named: str, use: Use) -> Image:
    return read_image(attached(folder, named), use)


def images_folder(job_path: Path) -> Path:
    return job_path.with_name(f"{job_path.stem}-images")


def image_name(job_path: Path, image: Image, use: Use) -> str:
    """Return the path, from the job's folder, at which to keep an image. Its content names it."""
    digest = hashlib.sha256(image.data).hexdigest()[:12]
    return f"{images_folder(job_path).name}/{use}-{digest}.{image.kind}"


def keep(job_path: Path, named: str, image: Image) -> None:
    try:
        path = inside(job_path.parent, named)
    except RotorbalError:
        raise RotorbalError(
            f"{named} leads out of the job's folder by a link. Replace the link with a copy."
        ) from None
    path.parent.mkdir(exist_ok=True)
    save(path, image.data, overwrite=True)


def discard(job_path: Path, named: str) -> None:
    """Delete an image that was kept for this job. A file of the user's own stays."""
    folder, _, name = named.partition("/")
    if folder == images_folder(job_path).name and _OUR_NAME.fullmatch(name):
        with suppress(RotorbalError, OSError):
            (inside(job_path.parent, folder) / name).unlink(missing_ok=True)
            images_folder(job_path).rmdir()
