"""Write a source's blocks to a capture that replays however the recording ends."""

import os
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from daq.file_faults import cause_and_cure
from daq.formats.audio import capture
from daq.limits import check_limits
from daq.recording import Recording
from daq.replacing import check_replaceable, swap_in
from daq.source import Block, DaqError, Source


class Recorder:
    """Streams blocks to a 32-bit float WAV, with their gaps, channel names, units and rate.

    Each block is handed to the operating system before `write` returns, so a killed process
    loses nothing. `notes` come back as the `notes` of the opened file. A simulated source adds the
    note `simulated`.

    An existing file is refused unless `overwrite` is set. The samples then go to a file beside it,
    which takes its place on closing. After a failure, an exception or a kill, both are there.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        source: Source,
        *,
        overwrite: bool = False,
        notes: Mapping[str, str] | None = None,
    ) -> None:
        check_limits(source.rate_hz, len(source.channels))
        self.path = Path(path)
        self.written_to = self.path
        """Where the samples are: `path`, or `NAME-new-*` while an old file is in their way."""
        self.frames = 0
        """How many frames were written, not counting the lost ones."""
        origin = {capture.SIMULATED_NOTE: "yes"} if source.simulated else {}
        origin |= {capture.WASAPI_NOTE: source.wasapi_mode} if source.wasapi_mode else {}
        self._capture = capture.Capture(source.rate_hz, source.channels, origin | dict(notes or {}))
        self._header_bytes = len(capture.header(self._capture, 0))
        self._next_frame = 0
        self._failed = False
        self._old: Path | None = None
        try:
            if overwrite and self.path.is_file():
                _check_not_replayed(source, self.path)
                check_replaceable(self.path)
                self._old = self.path.resolve()
                beside = self._old if self.path.is_symlink() else self.path
                stem = f"{beside.stem[:100]}-new-{secrets.token_hex(3)}"
                self.written_to = beside.with_stem(stem)
            self._own = self.written_to.absolute()  # the program may change its folder meanwhile
            self._file = self._own.open("wb" if overwrite and not self._old else "xb", buffering=0)
        except FileExistsError:
            raise DaqError(f"{self.path} already exists. Choose another name.") from None
        except OSError as error:
            why = cause_and_cure(error, self.path)
            raise DaqError(f"Cannot create {self.path}: {why}") from error
        try:
            self._put(capture.header(self._capture, 0))
        except OSError as error:
            self._discard()
            raise self._failure(error) from error

    @property
    def seconds(self) -> float:
        """The length in seconds of what was written, not counting gaps."""
        return self.frames / self._capture.rate_hz

    def write(self, block: Block) -> None:
        """Append a block. If the disk is full, raise `DaqError` and keep what was written."""
        self._check_open()
        channels, lost = len(self._capture.channels), block.start - self._next_frame
        if lost < 0 or block.samples.shape[1:] != (channels,):
            raise ValueError(f"Blocks must come in order, with {channels} channels each.")
        with np.errstate(over="ignore"):
            samples = np.array(block.samples, dtype=np.float32, order="C")
        # A sample that would pass for a gap mark is below 1e-38.
        samples[capture.is_mark(samples), 0] = 0
        try:
            self._put(capture.gap_marks(lost, channels) + samples.astype("<f4").tobytes())
            self._next_frame = block.stop
            self.frames += len(samples)
            self._update_header()
        except OSError as error:
            self._failed = True
            raise self._failure(error) from error

    def clear(self) -> None:
        """Drop what was written, so that the blocks may begin again from frame 0."""
        self._check_open()
        self.frames = self._next_frame = 0
        try:
            self._file.truncate(self._header_bytes)
            self._update_header()
        except OSError as error:
            self._failed = True
            raise self._failure(error) from error

    def close(self) -> None:
        """Finish the file, force it to the disk, and put it in place. Closing twice is harmless."""
        if self._file.closed:
            return
        self._finish()
        if self._old and not self._failed:
            try:
                swap_in(self._own, self._old)
            except OSError as error:
                raise self._failure(error) from error
            self.written_to = self.path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, *__: object) -> None:
        if error is None or self._file.closed:
            self.close()
        elif not self._data_bytes():
            # An empty file left by a failed start would only stand in the way of the next try.
            self._discard()
        else:
            self._finish()
            if self._old and not self._failed:
                error.add_note(self._both_kept())

    def _check_open(self) -> None:
        if self._file.closed or self._failed:
            raise DaqError(f"The recording to {self.path} has ended. Start a new one.")

    def _finish(self) -> None:
        self._capture = replace(self._capture, finished=not self._failed)
        try:
            with self._file:
                self._file.truncate(self._update_header())
                os.fsync(self._file.fileno())
        except OSError as error:
            if not self._failed:
                raise self._failure(error) from error

    def _put(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _data_bytes(self) -> int:
        """Measure the whole frames in the file itself, as Ctrl-C can fall between any two steps."""
        held = max(os.fstat(self._file.fileno()).st_size - self._header_bytes, 0)
        return held - held % self._capture.frame_bytes

    def _update_header(self) -> int:
        """Make the header state the present length, and move to the end, which is returned."""
        data_bytes = self._data_bytes()
        self._file.seek(0)
        self._put(capture.header(self._capture, data_bytes))
        return self._file.seek(self._header_bytes + data_bytes)

    def _discard(self) -> None:
        self._file.close()
        self.written_to = self.path
        with suppress(OSError):
            if self._own.is_file() and not self._own.is_symlink():
                self._own.unlink()

    def _failure(self, error: OSError) -> DaqError:
        kept = f" The first {self.seconds:.3g} s are kept and can be replayed." * (self.frames > 0)
        if self._old:
            has_samples = self.frames or (not self._file.closed and self._data_bytes())
            kept += f" {self._both_kept()}" if has_samples else f" {self.path} is as it was."
        return DaqError(f"Cannot write to {self.path}: {cause_and_cure(error, self.path)}{kept}")

    def _both_kept(self) -> str:
        return f"{self.path} is as it was; the new recording is {self.written_to}."


def _check_not_replayed(source: Source, path: Path) -> None:
    with suppress(OSError):
        if isinstance(source, Recording) and any(map(path.samefile, source.paths)):
            raise DaqError(f"{path} is the file being read. Record to another name.")
