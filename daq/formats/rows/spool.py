"""Keep a table's numbers for reading again, without holding them in memory."""

import tempfile
import weakref
from collections.abc import Callable, Iterator

import numpy as np

from daq.formats.rows.columns import Rows
from daq.source import DaqError

CHUNK_VALUES = 1 << 17


class Spool:
    """Rows, in chunks that can be read in any order. `is_reversed` puts the last row first.

    A chunk lies column by column in memory, as nearly all later work goes. Each is passed through
    `mend` when it is read.
    """

    def __init__(self, width: int, name: str, mend: Callable[[Rows], Rows]) -> None:
        self._name, self._mend = name, mend
        # The file is made for the first full chunk, so a short table needs none.
        self._file = tempfile.SpooledTemporaryFile(1)  # noqa: SIM115 (see close)
        self.close = weakref.finalize(self, self._file.close)
        self._count, self._chunk_rows = 0, max(CHUNK_VALUES // max(width, 1), 1)
        self._last = np.empty((width, self._chunk_rows))
        self.is_reversed = False

    def write(self, rows: Rows) -> None:
        while len(rows):
            filled = self._count % self._chunk_rows
            part, rows = np.split(rows, [self._chunk_rows - filled])
            self._last[:, filled : filled + len(part)] = part.T
            self._count += len(part)
            try:
                if not self._count % self._chunk_rows:
                    self._file.write(self._last.data.cast("B"))
                    self._file.flush()
            except OSError as error:
                raise DaqError(
                    f"There is no room for a working copy of {self._name}: {error.strerror}. "
                    "Free some space in the folder for temporary files."
                ) from error

    def __len__(self) -> int:
        return -(-self._count // self._chunk_rows)

    def __iter__(self) -> Iterator[Rows]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Rows:
        if self._file.closed:
            raise DaqError(f"{self._name} is closed. Open it again to read it.")
        if not self.is_reversed:
            return self._mend(self._stored(index))
        # The short chunk stays last, since the first must show what the columns are.
        last = self._count // self._chunk_rows - index
        both = np.concatenate([self._stored(n) for n in (last - 1, last) if n >= 0])
        stop = self._count - (index + max(last - 1, 0)) * self._chunk_rows
        return self._mend(both[:stop][::-1][: self._chunk_rows])

    def _stored(self, index: int) -> Rows:
        if index == self._count // self._chunk_rows:
            return self._last[:, : self._count % self._chunk_rows].copy().T
        columns = np.empty_like(self._last)
        self._file.seek(index * columns.nbytes)
        self._file.readinto(columns.data.cast("B"))
        return columns.T


Chunks = Spool | list[Rows]
