"""Where a table, a picture, a report or a recording may go."""

import re
from collections.abc import Iterable
from pathlib import Path

from rotorbal.errors import RotorbalError
from rotorbal.files.atomic_write import check_free

CAPTURES_ENDING = "-captures"
_JOB_BYTES = 1 << 21
_JOB_KEY = re.compile(rb"^\s*planes\s*=\s*\S", re.I | re.M)


def check_output(path: Path, *, overwrite: bool, reading: Iterable[str | Path] = ()) -> None:
    """As `check_free`, but not even `overwrite` replaces a job, its captures or a source."""
    if path.is_file():
        from daq.files import paths_of

        if _belongs_to_a_job(path.resolve()):
            raise RotorbalError(
                f"{path} is a job itself or one of its captures. Choose another name."
            )
        read = (file for name in reading for file in paths_of(name))
        if any(file.exists() and path.samefile(file) for file in read):
            raise RotorbalError(f"{path} is being read. Write to another name.")
    check_free(path, overwrite=overwrite)


def _belongs_to_a_job(path: Path) -> bool:
    if path.suffix.lower() == ".toml" or _JOB_KEY.search(_start(path)):
        return True
    stem = path.parent.name.removesuffix(CAPTURES_ENDING)
    job = path.parent.parent / f"{stem}.toml"
    return stem != path.parent.name and path.name.encode(errors="replace") in _start(job)


def _start(path: Path) -> bytes:
    """Without its NULs, the ASCII of a UTF-16 file reads like any other's."""
    try:
        with path.open("rb") as file:
            return file.read(_JOB_BYTES).replace(b"\0", b"")
    except OSError:
        return b""
