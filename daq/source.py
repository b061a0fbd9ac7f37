"""The one interface that live, replayed and simulated samples all come through."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating[Any]]


class DaqError(Exception):
    """A source cannot be opened, read or recorded. The message gives the cause and the cure.

    Where it names a setting, `args[0]` is a `daq.messages.Message`.
    """


class SourceLost(DaqError):
    """A live source stopped delivering. The blocks that it gave before are good."""


@dataclass(frozen=True)
class Notice:
    """A warning about a source's samples: a stable `code` such as `truncated`, and a `message`."""

    code: str
    message: str


@dataclass(frozen=True)
class Channel:
    """One input. `unit` is empty when unknown; `limits` are where it clips, in that unit."""

    name: str
    unit: str = ""
    limits: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Block:
    """Finite samples in the channels' units, shaped (frames, channels), with no gap inside.

    `start` is the index of the first frame. Where it lies beyond the previous block's `stop`,
    samples were lost; how many may be no more than an estimate.
    """

    start: int
    samples: Samples

    @property
    def stop(self) -> int:
        """The index of the frame after the last one."""
        return self.start + len(self.samples)


class Source(ABC):
    """A rate, named channels and blocks of samples. Close it, or use it in a `with` statement.

    `rate_hz` is in frames a second, and a frame holds one sample of each of the `channels`.
    """

    rate_hz: float
    channels: tuple[Channel, ...]
    live: bool = False
    """True where the samples go on until the reader stops, and cannot be read a second time."""
    frames: int | None = None
    """The length, or an estimate good enough for a progress bar; None where there is none."""
    warnings: tuple[Notice, ...] = ()
    """May grow during reading: look at it after the last block."""
    simulated: bool = False
    """True where the samples come from a model, directly or by way of a capture."""
    reopen_with: Mapping[str, object] = MappingProxyType({})
    """What opens the same device again, even after it is plugged in anew: its `name`, and for a
    serial board its `baud`. Empty for a source that is no device."""
    wasapi_mode: str | None = None
    """How Windows opened the sound card, also in its capture: "exclusive" or "shared"."""
    marks_gaps: bool = True
    """False where samples may be lost without a gap between blocks, for want of a clock."""
    hides_idle_tacho: bool = False
    """True where a tacho's channel may be missing only because the rotor was at rest on opening."""
    unseen_gaps: Notice | None = None
    """Of a logger without a fine clock: the warning to give if the tacho's rhythm breaks."""

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Yield blocks in order, never an empty one. The reader may keep each block's array.

        A source that is not live starts from its beginning on each call. A live one yields at
        least 20 blocks a second, and raises `SourceLost` within seconds of its device failing.
        """

    def close(self) -> None:  # noqa: B027 (a source with nothing to release need not define it)
        """Release the file or device. Closing twice is harmless."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
