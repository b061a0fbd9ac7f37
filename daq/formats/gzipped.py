"""Any recording, compressed with gzip."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from daq.files import read_files
from daq.formats.unpacking import (
    CHUNK_BYTES,
    Unpacked,
    damaged,
    inside,
    scratch_folder,
)
from daq.recording import RateUnknown, ReadOptions, Recording, cut_short
from daq.source import DaqError

KIND = "gzip file"


def read(path: Path, options: ReadOptions) -> Recording:
    """A logger that is switched off leaves no end mark, so a cut file is read as far as it goes."""
    options, is_cut = inside(path, options), False

    def chunks() -> Iterator[bytes]:
        nonlocal is_cut
        with gzip.open(path) as file:
            try:
                while chunk := file.read1(CHUNK_BYTES):
                    yield chunk
            except EOFError:
                is_cut = True
            except (gzip.BadGzipFile, zlib.error) as error:
                raise damaged(path.name, KIND) from error

    with scratch_folder() as scratch:
        copy = scratch.write(path.name, chunks(), options)
        try:
            inner = read_files([copy], options)
        except DaqError as error:
            if is_cut and not isinstance(error, RateUnknown):
                raise damaged(path.name, KIND) from error
            raise
    notices = [cut_short(path.name, "is cut short or damaged", inner)] if is_cut else []
    description = ("compressed with gzip", *inner.description)
    return Unpacked(path, inner, description, scratch=scratch, notices=notices)
