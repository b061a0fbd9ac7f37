"""Open a recording, whatever it was saved as."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from daq.source import Block, Channel, DaqError, Source


class _Loaded(Source):
    description: tuple[str, ...] = ()

    def __init__(self, path: Path, rate_hz: float | None) -> None:
        import soundfile

        if path.suffix.lower() in (".csv", ".txt"):
            names = path.read_text(encoding="utf-8").partition("\n")[0].split(",")
            keep = [i for i, name in enumerate(names) if name != "dt_us"]
            self._samples = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2, usecols=keep)
            self.channels = tuple(Channel(names[i], "g" * names[i].endswith("_g")) for i in keep)
            if rate_hz is None:
                raise DaqError(f"{path.name} does not say its sample rate. Give it with --rate.")
            self.rate_hz = rate_hz
        else:
            self._samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
            self.rate_hz = float(rate_hz or rate)
            count = self._samples.shape[1]
            self.channels = tuple(Channel(str(i + 1), "FS", (-1.0, 1.0)) for i in range(count))
        self.frames = len(self._samples)

    def blocks(self) -> Iterator[Block]:
        for start in range(0, len(self._samples), 65536):
            yield Block(start, self._samples[start : start + 65536])


def open_file(
    path: str | PathLike[str],
    *,
    rate_hz: float | None = None,
    time: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Source:
    try:
        return _Loaded(Path(path), rate_hz)
    except (OSError, RuntimeError, ValueError) as error:
        raise DaqError(f"Cannot read {path}: {error}") from error
