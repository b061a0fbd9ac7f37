"""What readers share that go through a library, or through a working copy of the file."""

import errno
import tempfile
import warnings
import weakref
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from shutil import rmtree

from daq.limits import MAX_NESTING
from daq.recording import ReadOptions, Recording
from daq.source import Block, DaqError, Notice

CHUNK_BYTES = 1 << 20


def damaged(name: str, kind: str) -> DaqError:
    return DaqError(f"{name} is a damaged or incomplete {kind}. Copy or export it again.")


@contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    """Refuse the file as damaged if a library trips over it, which it may do with any error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DaqError, ImportError):
        raise
    except Exception as error:
        # A wild offset gives EINVAL. Any other number comes from the system, not from the file.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise damaged(name, kind) from error


def inside(path: Path, options: ReadOptions) -> ReadOptions:
    """Return the options for what an archive holds."""
    if options.depth >= MAX_NESTING:
        raise DaqError(
            f"{path.name} is packed more than {MAX_NESTING} archives deep. Unpack it first."
        )
    return replace(options, depth=options.depth + 1)


def no_room(name: str, error: OSError) -> DaqError:
    return DaqError(
        f"There is no room for a working copy of {name}: {error.strerror}. "
        "Free some space in the folder for temporary files."
    )


class Scratch:
    """A temporary folder, which lasts until it is closed or no longer referred to."""

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="rotorbal-")
        self.close = weakref.finalize(self, rmtree, self._folder, ignore_errors=True)

    def place(self, name: str) -> Path:
        """Return a new path. Readers quote a file's name, so give the one that the user knows."""
        return Path(tempfile.mkdtemp(dir=self._folder), name)

    def write(self, name: str, chunks: Iterable[bytes], options: ReadOptions) -> Path:
        """Store what is being unpacked, for as long as the allowance lasts."""
        path = self.place(name)
        try:
            with path.open("xb") as file:
                for chunk in chunks:
                    options.allowance.spend(len(chunk), name)
                    file.write(chunk)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise no_room(name, error) from error
            raise
        finally:
            # Left waiting, it would hold its file open, which Windows then cannot delete.
            if isinstance(chunks, Generator):
                chunks.close()
        return path


@contextmanager
def scratch_folder() -> Iterator[Scratch]:
    """Give a folder that is removed if reading fails, and otherwise by whoever takes it over."""
    scratch = Scratch()
    try:
        yield scratch
    except BaseException:
        scratch.close()
        raise


class Unpacked(Recording):
    """A recording that was found inside the file at `path`."""

    def __init__(
        self,
        path: Path,
        inner: Recording,
        description: Sequence[str],
        *,
        scratch: Scratch | None = None,
        part: str = "",
        notices: Sequence[Notice] = (),
    ) -> None:
        self.path, self._inner, self._scratch = path, inner, scratch
        self.rate_hz, self.channels, self.frames = inner.rate_hz, inner.channels, inner.frames
        self.notes, self.simulated, self.start_s = inner.notes, inner.simulated, inner.start_s
        self.description, self.wasapi_mode = tuple(description), inner.wasapi_mode
        self.part = "/".join(filter(None, (part, inner.part)))
        self._notices, self.timecode_s = tuple(notices), inner.timecode_s
        self.stated_starts = inner.stated_starts
        self.marks_gaps, self.unseen_gaps = inner.marks_gaps, inner.unseen_gaps
        self._gather_warnings()

    def blocks(self) -> Iterator[Block]:
        yield from self._inner.blocks()
        self._gather_warnings()

    def close(self) -> None:
        self._inner.close()
        if self._scratch:
            self._scratch.close()

    def _gather_warnings(self) -> None:
        # A file that is cut short cuts short what it holds: say so once.
        is_cut = any(notice.code == "truncated" for notice in self._notices)
        others = (n for n in self._inner.warnings if not (is_cut and n.code == "truncated"))
        self.warnings = (*self._notices, *others)
