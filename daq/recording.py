"""What every file source has besides samples: a path, notes, and how it was understood."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq import limits
from daq.file_faults import cause_and_cure
from daq.messages import Message
from daq.source import Block, DaqError, Notice, Samples, Source

# A board's ceramic resonator is good to about 0.5 %, and people round the rate they type.
RATE_TOLERANCE = 0.02
# Enough of a line for the user to recognise it in a message.
QUOTED_CHARACTERS = 40


class Allowance:
    """What may still be unpacked from a file, and from all the files inside it."""

    def __init__(self, packed_bytes: int = 0) -> None:
        # What is stored without compression cannot swell.
        self.bytes = max(limits.MAX_UNPACKED_BYTES, packed_bytes)

    def spend(self, count: int, name: str) -> None:
        self.bytes -= count
        if self.bytes < 0:
            raise too_large(name)


@dataclass(frozen=True)
class ReadOptions:
    """What the user said of a file, as for `open_file`. A reader takes what its format needs."""

    rate_hz: float | None = None
    time: str | None = None
    decimal: str | None = None
    """The mark itself: "." or ","."""
    encoding: str | None = None
    part: str | None = None
    allowance: Allowance = field(default_factory=Allowance, compare=False)
    depth: int = 0
    """How many archives the file lay in."""
    is_joined: bool = False
    """Another file may have the samples, so this one may be a mere list of a tacho's times."""


class Recording(Source):
    """A source that is read from a file."""

    path: Path
    marks_gaps = False
    description: tuple[str, ...] = ()
    """Short lines on how the file was understood. One that names a setting is a `Message`."""
    notes: Mapping[str, str] = MappingProxyType({})
    """What the recorder was asked to keep with a capture."""
    part: str = ""
    """The member, sheet, group or variables that were read, where the file holds several."""
    start_s: float | None = None
    """The time of frame 0 on the file's own clock, if it has one."""
    timecode_s: float | None = None
    """The same as a time of day that a header gives, which counts only if all joined files do."""
    stated_starts: Mapping[str, str | float] = MappingProxyType({})
    """The settings in a table's header that may be its start, whether or not they were taken."""
    joined_paths: tuple[Path, ...] = ()

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file that is read. Of joined files, `path` is the first."""
        return self.joined_paths or (self.path,)

    def _warn(self, code: str, message: str) -> None:
        if all(notice.code != code for notice in self.warnings):
            self.warnings += (Notice(code, message),)


def cut_short(name: str, fault: str, recording: Recording, frames: int | None = None) -> Notice:
    """Say what is left of a file: `frames` of the `recording`, or else all that it states."""
    seconds = ((recording.frames or 0) if frames is None else frames) / recording.rate_hz
    return Notice(
        "truncated",
        f"{name} {fault}. The {seconds:.3g} s that can be read are used; copy or record it again "
        "if that is not the whole run.",
    )


class RateUnknown(DaqError):
    """The samples can be read but their rate cannot. `rate_hz` or `time` settles it."""


def split_at_gaps(indices: NDArray[Any], samples: Samples) -> Iterator[Block]:
    """Yield one block for each run of consecutive frame indices."""
    if len(indices):
        cuts = [0, *(np.flatnonzero(np.diff(indices) != 1) + 1).tolist(), len(indices)]
        for first, stop in pairwise(cuts):
            yield Block(int(indices[first]), samples[first:stop])


def printable(text: str) -> str:
    """Return a file's text without the control characters that would drive a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def rates_disagree(given_hz: float, own_hz: float, origin: str) -> Notice | None:
    """Return a warning if the rate given is clearly not what the data say of themselves."""
    if abs(given_hz - own_hz) <= RATE_TOLERANCE * own_hz:
        return None
    return Notice(
        "rate-mismatch",
        Message(
            "{rate_hz} {given_hz:g} is used, but {origin} gives {own_hz:g} Hz. The speed is wrong "
            "if the rate is: leave out {rate_hz} unless you know better.",
            given_hz=given_hz,
            origin=origin,
            own_hz=own_hz,
        ),
    )


def too_large(name: str) -> DaqError:
    return DaqError(
        f"{name} unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES / 2**20:g} MB. "
        "Unpack it yourself, or save only the run that you need, as CSV or WAV."
    )


def unreadable(path: Path, error: OSError) -> DaqError:
    """Return the refusal for a file that the system will not deliver."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
        return DaqError(f"{path} is a folder. Name a recording inside it.")
    if isinstance(error, FileNotFoundError):
        return DaqError(f"There is no file {path}. Check its name and folder.")
    return DaqError(f"Cannot read {path}: {cause_and_cure(error, path, writing=False)}")


def unsynchronised_header(name: str, settings: Sequence[str]) -> Notice:
    return Notice(
        "unsynchronised",
        f"In {name}, the header's {' and '.join(settings).replace('_', ' ')} is not the same for "
        "all channels, so they may not be in step, and the phase may be wrong. If they began "
        "together, delete that line; otherwise give each its 'Start time' there, in seconds.",
    )
