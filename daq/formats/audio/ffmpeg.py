"""A phone's M4A, MP4, 3GP or AAC, decoded by an `ffmpeg` that the user has installed."""

import os
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

from daq.formats.audio.source import AudioFile, lossy
from daq.formats.unpacking import CHUNK_BYTES, Scratch, Unpacked, damaged, scratch_folder
from daq.recording import ReadOptions, Recording, cut_short
from daq.source import DaqError

# Far more than decoding takes on a busy computer: to start, and for each MB.
PATIENCE_S, PATIENCE_S_PER_MB = 60, 5
# The streams are listed at the start of ffmpeg's report.
REPORT_BYTES = 1 << 16
# An AU file with no more than this holds only its header.
HEADER_BYTES = 64
_LOSSLESS = ("alac", "flac", "pcm_")


def read_mp4(path: Path, options: ReadOptions) -> Recording:
    # An MP4 file can name others that hold its tracks. Those stay unopened.
    return _read(path, options, "MP4 or M4A", "-f", "mov", "-enable_drefs", "0")


def read_aac(path: Path, options: ReadOptions) -> Recording:
    return _read(path, options, "AAC", "-f", "aac")


def _read(path: Path, options: ReadOptions, kind: str, *demuxer: str) -> Recording:
    """The demuxer is forced, so that no content can pass for a playlist of other files."""
    command = [
        *(_program(path.name, kind), "-nostdin", "-hide_banner", "-nostats", "-xerror"),
        *("-loglevel", "level+info", "-protocol_whitelist", "file", *demuxer),
        # With the protocol in front, no name can pass for an option or for another protocol.
        *("-i", f"file:{path.absolute()}", "-map", "0:a:0", "-map_metadata", "-1"),
        # AU needs no length in its header, so it can be written to a pipe.
        *("-c:a", "pcm_f32be", "-f", "au", "pipe:1"),
    ]
    with scratch_folder() as scratch:
        copy, report, failed = _decode(command, path, scratch, options)
        codec = re.search(r"Stream #0:\d+\S*: Audio: (\w+)", report)
        if copy.stat().st_size <= HEADER_BYTES:
            if not codec and re.search(r"Stream #0:\d+\S*: Video", report):
                raise DaqError(f"{path.name} is a video without sound. Record it with sound.")
            if codec and re.search(r"Decoder .*not found|no decoder", report):
                raise DaqError(f"This ffmpeg cannot decode the sound of {path.name}. Record WAV.")
            raise damaged(path.name, f"{kind} file")
        audio = AudioFile(copy, options)
    name = codec[1] if codec else "unknown"
    notices = [] if name.startswith(_LOSSLESS) else [lossy(path.name, name.upper())]
    if failed:
        notices.append(cut_short(path.name, "is cut short or damaged", audio))
    description = [f"{kind}, {name}, decoded by ffmpeg"]
    return Unpacked(path, audio, description, scratch=scratch, notices=notices)


def _program(name: str, kind: str) -> str:
    """Look only in the folders of the PATH, and on Windows for no script that needs a shell."""
    program = "ffmpeg.exe" if sys.platform == "win32" else "ffmpeg"
    for folder in map(Path, os.get_exec_path()):
        if folder.is_absolute() and (found := shutil.which(str(folder / program))):
            return found
    raise DaqError(
        f"{name} is {kind}, which needs the program ffmpeg on the PATH. Install it (Windows: "
        "winget install Gyan.FFmpeg; macOS: brew install ffmpeg; Debian or Ubuntu: sudo apt "
        "install ffmpeg) and start rotorbal again from a new terminal, or record as WAV."
    )


def _decode(
    command: list[str], path: Path, scratch: Scratch, options: ReadOptions
) -> tuple[Path, str, bool]:
    """Return the decoded file, what ffmpeg said, and whether it stopped before the end."""
    log = scratch.place("report")
    with log.open("w+b") as report:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=report,
                env={key: value for key, value in os.environ.items() if key != "FFREPORT"}
                | {"AV_LOG_FORCE_NOCOLOR": "1"},
            )
        except OSError as error:
            raise DaqError(
                f"{command[0]} does not start: {error.strerror}. Install ffmpeg again."
            ) from error
        patience_s = PATIENCE_S + PATIENCE_S_PER_MB * (path.stat().st_size >> 20)
        watchdog = threading.Timer(patience_s, process.kill)
        with process:
            try:
                watchdog.start()
                assert process.stdout
                decoded = iter(partial(process.stdout.read, CHUNK_BYTES), b"")
                copy = scratch.write(path.name, decoded, options)
                failed = process.wait() != 0
            finally:
                watchdog.cancel()
                process.kill()
        report.seek(0)
        said = report.read(REPORT_BYTES).decode(errors="replace")
    return copy, said, failed or "partial file" in said
