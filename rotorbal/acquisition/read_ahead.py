"""A source's blocks as the workflow takes them: cut to length, counted, and read ahead."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing

from daq.source import Block, Source

# The meter works in bursts of four blocks; two bursts in hand keep both cores busy.
_BLOCKS_AHEAD = 8
# A shorter recording is read before a second thread would pay.
_LONG_FRAMES = 1_000_000

OnProgress = Callable[[float], None]


def feed(
    source: Source, seconds: float | None, on_progress: OnProgress | None = None
) -> AbstractContextManager[Iterator[Block]]:
    """Give the blocks of the first `seconds`. Reading has stopped when the `with` is left."""
    return closing(_first(source, seconds, None if source.live else on_progress))


def _first(
    source: Source, seconds: float | None, on_progress: OnProgress | None
) -> Generator[Block, None, None]:
    wanted = max(1, round(seconds * source.rate_hz)) if seconds else None
    total = min(filter(None, (wanted, source.frames)), default=0)
    ahead = _BLOCKS_AHEAD if total > _LONG_FRAMES and not source.live else 0
    first = None
    with closing(_read_ahead(source.blocks(), ahead)) as blocks:
        for block in blocks:
            first = block.start if first is None else first
            if wanted and block.stop - first >= wanted:
                if (room := first + wanted - block.start) > 0:
                    yield Block(block.start, block.samples[:room])
                return
            yield block
            if on_progress and total:
                on_progress(min(1.0, (block.stop - first) / total))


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
