"""A source's blocks as the workflow takes them: cut to length, counted, and read ahead."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing

from daq.source import Block, Source
from rotorbal.acquisition.setup import Setup
from rotorbal.errors import RotorbalError
from rotorbal.messages import Message

# The meter works in bursts of four blocks; two bursts in hand keep both cores busy.
_BLOCKS_AHEAD = 8
# A shorter recording is read before a second thread would pay.
_LONG_FRAMES = 1_000_000

OnProgress = Callable[[float], None]


def feed(
    source: Source, setup: Setup, on_progress: OnProgress | None = None
) -> AbstractContextManager[Iterator[Block]]:
    """Give the blocks of the stretch that `setup` names. Reading stops when the `with` is left."""
    return closing(_stretch(source, setup, None if source.live else on_progress))


def _stretch(
    source: Source, setup: Setup, on_progress: OnProgress | None
) -> Generator[Block, None, None]:
    """Frames count from the source's first, lost ones included."""
    begin = round((setup.start_s or 0) * source.rate_hz)
    end = begin + max(1, round(setup.seconds * source.rate_hz)) if setup.seconds else None
    total = min(filter(None, (end, source.frames)), default=0)
    ahead = _BLOCKS_AHEAD if total > _LONG_FRAMES and not source.live else 0
    first, reached = None, 0
    with closing(_read_ahead(source.blocks(), ahead)) as blocks:
        for block in blocks:
            first = block.start if first is None else first
            at, reached = block.start - first, block.stop - first
            skipped = max(0, begin - at)
            if len(samples := block.samples[skipped : end and max(0, end - at)]):
                yield Block(block.start + skipped, samples)
            if end and reached >= end:
                return
            if on_progress and total:
                on_progress(min(1.0, reached / total))
    if begin and reached <= begin:
        raise RotorbalError(
            Message(
                "The recording ends after {length_s:.3g} s. Give an earlier {start_s}.",
                length_s=reached / source.rate_hz,
            )
        )


def _read_ahead(blocks: Iterator[Block], count: int) -> Generator[Block, None, None]:
    """Decode in a second thread while the meter works: both let go of the interpreter's lock."""
    if not count:
        yield from blocks
        return

    def read() -> Block | None:
        return next(blocks, None)

    with ThreadPoolExecutor(1) as reader:
        coming = deque(reader.submit(read) for _ in range(count))
        while (ready := coming.popleft().result()) is not None:
            coming.append(reader.submit(read))
            yield ready
