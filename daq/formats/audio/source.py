"""Replay an audio file in blocks."""

import io
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.formats.audio import capture
from daq.formats.audio.container import FLOAT, PCM, Container, inspect
from daq.limits import check_channels, check_rate
from daq.recording import (
    ReadOptions,
    Recording,
    cut_short,
    rates_disagree,
    split_at_gaps,
    unreadable,
)
from daq.source import Block, Channel, DaqError, Notice
from daq.wasapi import mode_warnings

BLOCK_FRAMES = 65_536
BLOCK_SAMPLES = 8 * BLOCK_FRAMES
# A decoder's error costs the whole block, so the last stretch before it is read in small ones.
SALVAGE_FRAMES = 1024
# libsndfile's length for a stream that states none is 2^63 - 1, or that over the channels.
UNKNOWN_FRAMES = 1 << 48
# Stretches from all over a file that show how its samples are scaled, without reading it all.
PROBES, PROBE_FRAMES = 16, 4096

_RAW_SUBTYPES = {
    (PCM, 1): "PCM_U8",
    (PCM, 2): "PCM_16",
    (PCM, 3): "PCM_24",
    (PCM, 4): "PCM_32",
    (FLOAT, 4): "FLOAT",
    (FLOAT, 8): "DOUBLE",
}
_FLOATING = ("FLOAT", "DOUBLE")
_LOSSLESS = ("PCM", "ALAC", "DWVW", "DPCM", *_FLOATING)
_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_24": 24, "PCM_32": 32, "ALAC_24": 24, "ALAC_32": 32}


class AudioFile(Recording):
    """Samples as float32 in full scale (`FS`), or in their own units for a capture."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, rate_hz = path, options.rate_hz
        with path.open("rb") as file:
            self._container = container = inspect(file)
        self._capture = None
        if container and container.wave:
            check_channels(container.wave.channels, name=path.name)
            check_rate(rate_hz or container.wave.rate_hz, name=path.name)
            if container.capture is not None:
                self._capture = capture.parse(container.capture, path.name)
        self._raw = self._raw_format(container)
        with self._open() as sound:
            check_channels(sound.channels, name=path.name)
            self.frames = sound.frames if sound.frames < UNKNOWN_FRAMES else None
            self._subtype, count, stated_hz = sound.subtype, sound.channels, sound.samplerate
            self.description = (f"{sound.format_info}, {sound.subtype_info}",)
        if container and container.wave and self._raw:
            stated_hz = container.wave.rate_hz
            self.description = (f"uncompressed audio, {sound.subtype_info}",)
        self._block_frames = min(BLOCK_FRAMES, BLOCK_SAMPLES // count)
        self._low_aligned = self._is_low_aligned()
        if self._capture:
            stated_hz = self._adopt(self._capture, count, stated_hz)
        else:
            limits = self._limits()
            self.channels = tuple(Channel(str(n + 1), "FS", limits) for n in range(count))
        self.rate_hz = float(stated_hz if rate_hz is None else rate_hz)
        check_rate(self.rate_hz, name=path.name)
        if container and container.time_reference:
            self.timecode_s = container.time_reference / self.rate_hz
        if self.frames == 0:
            raise DaqError(f"{path.name} holds no samples. Record it again.")
        mismatch = rates_disagree(self.rate_hz, stated_hz, f"the header of {path.name}")
        if mismatch and stated_hz:
            self.warnings += (mismatch,)
        self._warn_of_damage()

    def blocks(self) -> Iterator[Block]:
        position = 0
        for samples in self._decoded():
            unusable = self._unusable(samples)
            if unusable is None:
                yield Block(position, samples)
                position += len(samples)
                continue
            spans = np.ones(len(samples), np.int64)
            if self._capture:
                marks = capture.is_mark(samples)
                spans[marks] = capture.lost_frames(samples[marks])
            offsets = np.cumsum(spans) - spans
            for block in split_at_gaps(offsets[~unusable], samples[~unusable]):
                yield Block(position + block.start, block.samples)
            position += int(spans.sum())

    def _unusable(self, samples: NDArray[np.float32]) -> NDArray[np.bool_] | None:
        """Return the frames that are gap marks or not finite, or None when there are none."""
        if self._subtype not in _FLOATING:
            return None
        unusable = capture.is_mark(samples) if self._capture else np.zeros(len(samples), np.bool_)
        finite = np.isfinite(samples)
        if not finite.all():
            unusable |= ~finite.all(axis=1)
        return unusable if unusable.any() else None

    def _decoded(self) -> Iterator[NDArray[np.float32]]:
        done, failed = 0, False
        for size in (self._block_frames, SALVAGE_FRAMES):
            with self._open() as sound:
                try:
                    if done:
                        sound.seek(done)
                    while len(samples := self._read(sound, size)):
                        done += len(samples)
                        yield samples
                    break
                except RuntimeError:
                    failed = True
        if not done:
            raise DaqError(f"{self.path.name} is damaged: no sample can be decoded. Record again.")
        # A lossy stream's stated length may be an estimate.
        if failed or (done < (self.frames or 0) and self._subtype.startswith(_LOSSLESS)):
            self._warn_truncated("is cut short or damaged", done)

    def _read(self, sound: Any, frames: int) -> NDArray[np.float32]:
        if self._low_aligned:
            words = sound.read(frames, dtype="int32", always_2d=True)
            return np.asarray((words << 8).astype(np.float32) / np.float32(1 << 31))
        return np.asarray(sound.read(frames, dtype="float32", always_2d=True))

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import soundfile

        try:
            with self.path.open("rb", buffering=0) as file:
                if self._raw and self._container:
                    window = _Window(file, self._container.data_offset, self._container.data_bytes)
                    sound = soundfile.SoundFile(window, **self._raw)
                else:
                    # By descriptor, so that the name's suffix and script cannot matter. Its own
                    # copy, because libsndfile closes it on failure whatever it is told.
                    sound = soundfile.SoundFile(os.dup(file.fileno()))
                with closing(sound):
                    yield sound
        except soundfile.LibsndfileError as error:
            raise DaqError(
                f"{self.path.name} cannot be read as audio: {error.error_string.rstrip('.')}. "
                "Export it again as WAV or FLAC."
            ) from error
        except OSError as error:
            raise unreadable(self.path, error) from error

    def _raw_format(self, container: Container | None) -> dict[str, Any] | None:
        """Return how to read the samples past the header, where libsndfile would trip on it."""
        if not container or not container.wave or container.wave.tag not in (PCM, FLOAT):
            return None
        wave = container.wave
        width, spare = divmod(wave.frame_bytes, wave.channels)
        subtype = _RAW_SUBTYPES.get((wave.tag, width))
        needed = -(-wave.bits // 8)
        if spare or subtype is None or (needed != width and (needed, width) != (3, 4)):
            raise DaqError(
                f"The header of {self.path.name} contradicts itself: {wave.channels} channels of "
                f"{wave.bits} bits in frames of {wave.frame_bytes} bytes. Export it again."
            )
        has_rate = wave.rate_hz > 0
        if needed == width and has_rate and not (container.understated or container.irregular):
            return None
        return {
            "format": "RAW",
            "subtype": "PCM_S8" if width == 1 and wave.signed_bytes else subtype,
            "endian": "BIG" if container.big_endian else "LITTLE",
            "channels": wave.channels,
            "samplerate": 1,
        }

    def _probes(self, dtype: str) -> Iterator[NDArray[Any]]:
        """Yield a few short stretches from all over the file."""
        with self._open() as sound:
            for start in np.linspace(0, max(sound.frames - SALVAGE_FRAMES, 0), PROBES):
                sound.seek(int(start))
                yield sound.read(PROBE_FRAMES, dtype=dtype)

    def _is_low_aligned(self) -> bool:
        """Tell whether 24 bits lie at the bottom of their 4 bytes, as ALSA stores them."""
        wave = self._container and self._container.wave
        if not wave or self._subtype != "PCM_32" or wave.valid_bits != 24:
            return False
        words = np.concatenate(list(self._probes("int32")))
        return bool((words & 0xFF).any() and np.isin(words >> 24, (0, -1)).all())

    def _limits(self) -> tuple[float, float] | None:
        if self._subtype in _FLOATING:
            # Floats beyond full scale come from something that does not clip there.
            beyond = any((np.abs(x[np.isfinite(x)]) > 1).any() for x in self._probes("float32"))
            return None if beyond else (-1.0, 1.0)
        bits = _BITS.get(self._subtype, 16)
        if self._container and self._container.wave and self._container.wave.tag == PCM:
            bits = max(self._container.wave.valid_bits, 8)
        return -1.0, 1.0 - 2.0 ** (1 - bits)

    def _adopt(self, own: capture.Capture, channels: int, header_hz: int) -> float:
        """Take a capture's channels and notes, and return its exact rate."""
        check_rate(own.rate_hz, name=self.path.name)
        intact = len(own.channels) == channels and self._subtype == "FLOAT"
        if not intact or own.whole_rate_hz != header_hz:
            raise DaqError(
                f"The capture {self.path.name} was converted by another program and no longer "
                "fits its own description. Use the original file."
            )
        self.channels, self.notes = own.channels, own.notes
        self.simulated = capture.SIMULATED_NOTE in own.notes
        self.wasapi_mode = own.notes.get(capture.WASAPI_NOTE)
        self.warnings += mode_warnings(self.wasapi_mode)
        self.description = (f"rotorbal capture, format {capture.FORMAT} (32-bit float WAV)",)
        return own.rate_hz

    def _warn_of_damage(self) -> None:
        container, frames = self._container, self.frames or 0
        if container and container.cut_short:
            self._warn_truncated("is cut short", frames)
        elif (container and container.understated) or (
            self._capture and not self._capture.finished
        ):
            self._warn_truncated("was not closed properly by its recorder", frames)
        if not self._subtype.startswith(_LOSSLESS):
            self.warnings += (lossy(self.path.name, self._subtype),)

    def _warn_truncated(self, fault: str, frames: int) -> None:
        notice = cut_short(self.path.name, fault, self, frames)
        self._warn(notice.code, notice.message)


def lossy(name: str, codec: str) -> Notice:
    return Notice(
        "lossy",
        f"{name} is compressed with loss ({codec}), which can move tacho edges and change "
        "amplitudes. Record as WAV or FLAC.",
    )


class _Window(io.RawIOBase):
    """A stretch of a file, presented as a whole file."""

    def __init__(self, file: io.FileIO, offset: int, size: int) -> None:
        self._file, self._offset, self._size, self._position = file, offset, size, 0

    def seek(self, position: int, whence: int = os.SEEK_SET, /) -> int:
        self._position = position + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        self._file.seek(self._offset + self._position)
        count = self._file.readinto(memoryview(buffer)[: max(self._size - self._position, 0)])
        self._position += count or 0
        return count or 0
