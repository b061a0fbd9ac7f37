"""Open a recording, whatever it was saved as."""

import os
import pkgutil
import re
import stat
from dataclasses import dataclass
from pathlib import Path

from daq.limits import check_rate
from daq.messages import Message
from daq.recording import RateUnknown, ReadOptions, Recording, unreadable
from daq.source import DaqError

__all__ = ["RateUnknown", "Recording", "open_file"]

# Every signature lies within this many bytes of a file's start.
HEAD_BYTES = 64


@dataclass(frozen=True)
class Format:
    """A kind of file: a pattern that its first bytes match, and its reader or else a refusal."""

    signature: bytes
    reader: str = ""
    """`module:Class` of a `Recording` made from a path and `ReadOptions`. Imported on first use."""
    refusal: str = ""
    """What the file is and what to do about it, to follow "NAME is"."""


_AUDIO = "daq.formats.audio.source:AudioFile"
_TABLE = "daq.formats.table.source:TableFile"

# The first row that matches counts. Text has no signature, so its row stays last.
FORMATS = (
    Format(rb"\Z", refusal="empty. Record or export it again"),
    Format(
        rb"PK\x03\x04", refusal="a workbook or a ZIP archive. Unpack it, or save the sheet as CSV"
    ),
    Format(rb"\xd0\xcf\x11\xe0", refusal="an Excel workbook. Save the sheet as CSV"),
    Format(rb"\x1f\x8b", refusal="compressed with gzip. Unpack it first"),
    Format(rb"MATLAB .*MAT-file", refusal="a MATLAB file. Save the samples as CSV or WAV"),
    Format(rb"\x89HDF", refusal="an HDF5 file. Save the samples as CSV or WAV"),
    Format(rb"\x93NUMPY", refusal="a NumPy array. Save the samples as CSV or WAV"),
    Format(rb"TDSm", refusal="a TDMS file. Export it as CSV or LVM"),
    Format(rb"%PDF", refusal="a PDF document. Name a recording instead"),
    Format(rb"\x89PNG|\xff\xd8\xff", refusal="a picture. Export the samples themselves, as CSV"),
    Format(rb".{4}ftyp", refusal="MP4 or M4A, which cannot be read. Convert it to WAV"),
    Format(rb"RIFF|RIFX|RF64|BW64|riff\.", _AUDIO),  # WAV and W64
    Format(rb"FORM.{4}AIF|fLaC|OggS|caff\x00|\.snd", _AUDIO),
    Format(rb"ID3[\x02-\x04]", _AUDIO),  # a tag in front of MP3 or FLAC
    # An MP3 frame. Text in a code page can begin with the same two bytes, but has no zero.
    Format(rb"\xff[\xfb\xfa\xf3\xf2\xe3\xe2].*\x00", _AUDIO),
    Format(rb"", _TABLE),
)
_DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def open_file(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    time: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """Open an audio file, a capture or a text table, told apart by their content.

    The samples of audio are in full scale (FS), and the others' in the units that the file names.
    `rate_hz` overrides the file's own rate. The rest settle what a table leaves open: `time` is
    its clock as `COLUMN`, `COLUMN:UNIT` or `none`, `decimal` is `point` or `comma`, and
    `encoding` names its code page. Raises `DaqError`, with cause and cure, for a file that is
    unreadable or ambiguous.
    """
    path = Path(path)
    if rate_hz is not None:
        check_rate(rate_hz, name=path.name)
    choice = decimal and decimal.lower()
    if choice not in _DECIMAL_MARKS:
        raise DaqError(Message("{decimal} is either point or comma, not {given!r}.", given=decimal))
    options = ReadOptions(rate_hz, time, _DECIMAL_MARKS[choice], encoding)
    try:
        head = _head(path)
        kind = next(kind for kind in FORMATS if re.match(kind.signature, head, re.DOTALL))
        if kind.refusal:
            raise DaqError(f"{path.name} is {kind.refusal}.")
        recording: Recording = pkgutil.resolve_name(kind.reader)(path, options)
    except OSError as error:
        raise unreadable(path, error) from error
    return recording


def _head(path: Path) -> bytes:
    if "\0" in str(path):
        raise FileNotFoundError(path)
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode) and not stat.S_ISDIR(mode):
        raise DaqError(
            f"{path} is a device or a pipe, not a file. Save its data to a file first, or write "
            "serial:PORT for a serial port."
        )
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)
