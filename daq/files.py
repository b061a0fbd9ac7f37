"""Open a recording, whatever it was saved as."""

import os
import stat
from pathlib import Path

from daq.limits import check_rate
from daq.recording import RateUnknown, Recording, unreadable
from daq.source import DaqError

__all__ = ["RateUnknown", "Recording", "open_file"]

_AUDIO = (b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff.", b"fLaC", b"OggS", b"caff\0", b".snd")
_TAGGED_AUDIO = (b"ID3\x02", b"ID3\x03", b"ID3\x04")
_MP3_FRAMES = (b"\xff\xfb", b"\xff\xfa", b"\xff\xf3", b"\xff\xf2", b"\xff\xe3", b"\xff\xe2")
_NOT_READ = {
    b"PK\x03\x04": "a workbook or a ZIP archive. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"MATLAB ": "a MATLAB file. Save the samples as CSV or WAV",
    b"\x89HDF": "an HDF5 file. Save the samples as CSV or WAV",
    b"\x93NUMPY": "a NumPy array. Save the samples as CSV or WAV",
    b"TDSm": "a TDMS file. Export it as CSV or LVM",
    b"%PDF": "a PDF document. Name a recording instead",
    b"\x89PNG": "a picture. Export the samples themselves, as CSV",
    b"\xff\xd8\xff": "a picture. Export the samples themselves, as CSV",
}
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
        raise DaqError(f"--decimal is either point or comma, not {decimal!r}.")
    try:
        if _is_audio(path):
            from daq.formats.audio.source import AudioFile

            return AudioFile(path, rate_hz=rate_hz)
        from daq.formats.table.source import TableFile

        mark = _DECIMAL_MARKS[choice]
        return TableFile(path, rate_hz=rate_hz, time=time, decimal=mark, encoding=encoding)
    except OSError as error:
        raise unreadable(path, error) from error


def _is_audio(path: Path) -> bool:
    """Tell audio from text, and refuse what is neither."""
    if "\0" in str(path):
        raise FileNotFoundError(path)
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode) and not stat.S_ISDIR(mode):
        raise DaqError(
            f"{path} is a device or a pipe, not a file. Save its data to a file first, or write "
            "serial:PORT for a serial port."
        )
    with path.open("rb") as file:
        head = file.read(64)
    if not head:
        raise DaqError(f"{path.name} is empty. Record or export it again.")
    for magic, what in _NOT_READ.items():
        if head.startswith(magic) and not (magic == b"MATLAB " and b"MAT-file" not in head):
            raise DaqError(f"{path.name} is {what}.")
    if head[4:8] == b"ftyp":
        raise DaqError(f"{path.name} is MP4 or M4A, which cannot be read. Convert it to WAV.")
    is_aiff = head[:4] == b"FORM" and head[8:11] == b"AIF"
    is_mp3 = head.startswith(_MP3_FRAMES) and b"\0" in head
    return is_aiff or is_mp3 or head.startswith(_AUDIO + _TAGGED_AUDIO)
