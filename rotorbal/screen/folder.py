"""The one folder that the screen works in. Every name from a page or a job file is held to it."""

import os
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PureWindowsPath

from rotorbal.errors import RotorbalError
from rotorbal.job import captures
from rotorbal.text.names import printable

# The folder may be anyone's home, with any number of other TOML files in it.
MAX_LISTED = 200
_LONGEST_STEM = 60
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)


@dataclass(frozen=True)
class Folder:
    """`root` is resolved. `first` is the job named on the command line, whatever its ending."""

    root: Path
    first: str | None = None

    def job(self, name: str) -> Path:
        """Return the path of a job, once it is sure that working on it stays inside."""
        if name != self.first and not _is_job_name(name):
            raise RotorbalError(
                f'"{name[:80]}" is not the name of a job. Choose one from the list.'
            )
        path = self.root / name
        for used in (
            path,
            path.with_name(f".{name}.lock"),
            path.with_name(f"{path.stem}-captures"),
        ):
            if not self.holds(used):
                raise RotorbalError(
                    f"{used.name} is a link that leads out of the jobs' folder. "
                    "Replace it with a copy, or work on this job from the command line."
                )
        return path

    def capture(self, capture: str | None, job_path: Path) -> Path:
        self.check_capture(capture)
        return captures.find(capture, job_path)

    def check_capture(self, capture: str | None) -> None:
        named = (capture or "").replace("\\", "/")
        # A drive or a share is refused unseen: on Windows, even looking at one connects to it.
        if PureWindowsPath(named).drive or not self.holds(self.root / named):
            raise RotorbalError(
                f"The capture {named[:80]} lies outside the jobs' folder. "
                "Move it beside the job, and correct its path in the job file."
            )

    def holds(self, path: Path) -> bool:
        try:
            return path.resolve().is_relative_to(self.root)
        except (OSError, RuntimeError, ValueError):  # a loop of links, or a NUL in the name
            return False

    def names(self) -> list[str]:
        """Return the files that may be jobs, the one changed last first."""
        paths = (path for path in self.root.iterdir() if _is_job_name(path.name))
        files = [path for path in paths if self.holds(path) and path.is_file()]
        files.sort(key=lambda path: -path.stat().st_mtime)
        return [path.name for path in files[:MAX_LISTED]]

    def revision(self, name: str) -> str:
        """Return a text that changes whenever the job does, whoever changes it."""
        try:
            status = self.job(name).stat()
        except (RotorbalError, OSError):
            return ""
        return f"{status.st_mtime_ns}-{status.st_size}-{status.st_ino}"

    def free_name(self, title: str) -> str:
        stem = _plain(title) or "job"
        names = (f"{stem}{f'-{n}' if n > 1 else ''}.toml" for n in count(1))
        return next(name for name in names if not os.path.lexists(self.root / name))

    @contextmanager
    def scratch(self, name: str) -> Iterator[Path]:
        """Give a path for an upload. Its name serves messages, and is never used as sent."""
        sent = PureWindowsPath(name)
        ending = sent.suffix if re.fullmatch(r"\.\w{1,8}", sent.suffix, re.ASCII) else ""
        inside = Path(tempfile.mkdtemp(prefix=".upload-", dir=self.root))
        try:
            yield inside / f"{_plain(sent.stem) or 'recording'}{ending}"
        finally:
            shutil.rmtree(inside, ignore_errors=True)


def _is_job_name(name: str) -> bool:
    return (
        bool(re.fullmatch(r"[^./\\:\n][^/\\:\n]{0,200}\.toml", name, re.I))
        and printable(name) == name
        and not _WINDOWS_DEVICES.fullmatch(name)
    )


def _plain(title: str) -> str:
    """Return a file name's stem that every system accepts.

    >>> _plain("../Lüfter 3: <hall>"), _plain("NUL")
    ('lüfter-3-hall', 'nul-1')
    """
    words = re.findall(r"\w+", unicodedata.normalize("NFKC", title).lower())
    stem = "-".join(words)[:_LONGEST_STEM].strip("-")
    return f"{stem}-1" if _WINDOWS_DEVICES.fullmatch(stem) else stem
