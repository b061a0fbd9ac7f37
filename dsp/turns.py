"""One phasor for each turn of the shaft, and a record of them that never grows past a bound."""

from dataclasses import dataclass, fields

import numpy as np

from dsp.decimation import Baseband
from dsp.reading import Complexes, Floats, Integers
from dsp.shaft import cubics

_FIRST = ("start", "turn", "stretch")


@dataclass(frozen=True, eq=False)
class Turns:
    """Rows of one or more whole turns. A `stretch` is a run whose turns were all counted.

    `start` (a sample), `turn` (a count) and `stretch` are those of a row's first turn. All else
    is summed over the row, so that rows merge by adding.
    """

    start: Floats
    turn: Integers
    stretch: Integers
    count: Integers
    length: Floats
    phasors: Complexes  # (rows, channels, orders)
    power: Floats  # (rows, channels): mean square about the mean
    clipped: Floats  # (rows, channels): samples
    repairs: Integers  # (rows, 3): missed, false, dropouts
    gaps: Integers
    sampling: Complexes  # (rows, terms): see dsp.average.sampling_doubt

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Integers | np.typing.NDArray[np.bool_]) -> "Turns":
        return Turns(*(getattr(self, column.name)[rows] for column in fields(self)))

    def __add__(self, later: "Turns") -> "Turns":
        names = (column.name for column in fields(self))
        return Turns(*(np.concatenate([getattr(self, n), getattr(later, n)]) for n in names))

    def merged(self, firsts: Integers) -> "Turns":
        """Join the rows from each of `firsts` up to the next."""
        if len(firsts) == len(self):
            return self
        columns = ((column.name, getattr(self, column.name)) for column in fields(self))
        return Turns(
            *(
                values[firsts] if name in _FIRST else np.add.reduceat(values, firsts, axis=0)
                for name, values in columns
            )
        )

    def grouped(self, size: int, *, across_stretches: bool = False) -> "Turns":
        """Join rows into ones of `size` turns."""
        opens = np.diff(self.turn // size, prepend=-1) != 0
        if not across_stretches:
            opens |= np.diff(self.stretch, prepend=-1) != 0
        return self.merged(np.flatnonzero(opens))

    def at_most(self, rows: int) -> "Turns":
        """Double the turns in a row until there are about `rows` rows or fewer."""
        if len(self) <= rows:
            return self
        size = 2 ** int(np.ceil(np.log2((self.turn[-1] - self.turn[0] + 1) / rows)))
        broken = np.count_nonzero(np.diff(self.stretch)) > rows // 2
        return self.grouped(size, across_stretches=bool(broken))

    def stretches(self) -> list[slice]:
        bounds = [0, *(np.flatnonzero(np.diff(self.stretch)) + 1).tolist(), len(self)]
        return [slice(bounds[i], bounds[i + 1]) for i in range(len(bounds) - 1)]


def demodulate(
    band: Baseband, marks: Floats, wanted: slice, first_turn: int, orders: Floats
) -> tuple[Complexes, Floats]:
    """Return each wanted turn's phasors, 2∮x·exp(i·order·θ)dθ/2π, and its mean square.

    Integrating over angle, not time, makes DC and the other harmonics cancel at any speed. The
    marks beyond `wanted` only shape the curve of angle against time. All orders but the first
    are 1, 2, 3 and so on.
    """
    frames = (marks - band.start) / band.step
    b, c, d = (part[wanted] for part in cubics(frames, np.arange(len(marks), dtype=float)))
    bounds = frames[wanted.start : wanted.stop + 1]
    # A frame stands for the half step either side of it, so one at a mark is shared by two turns.
    cells = np.floor(bounds + 0.5).astype(int)
    share = bounds + 0.5 - cells
    counts = np.diff(cells)
    counts[-1] += 1
    samples = band.samples[:, cells[0] : cells[-1] + 1]
    samples = samples - samples.mean(axis=1, keepdims=True)
    cells -= cells[0]

    def spread(values: Floats) -> Floats:
        return np.repeat(values.astype(np.float32), counts)

    u = (np.arange(cells[-1] + 1) - np.repeat(cells[:-1], counts)).astype(np.float32)
    u += spread(0.5 - share[:-1])
    b, c, d = spread(b), spread(c), spread(d)
    angle = np.float32(2 * np.pi) * u * (b + u * (c + u * d))
    weighted = samples * (b + u * (2 * c + 3 * u * d))

    def per_turn(values: Floats) -> Floats:
        sums = np.add.reduceat(values[..., :-1], cells[:-1], axis=-1)
        total: Floats = sums + np.diff(values[..., cells] * share, axis=-1)
        return total

    turn = first_turn + np.arange(len(counts))
    phasors = np.empty((len(counts), len(samples), len(orders)), complex)
    for k, order in reversed(list(enumerate(orders.tolist()))):
        if k == 0 and order in orders[1:]:
            phasors[:, :, 0] = phasors[:, :, int(order)]
            continue
        phase = np.float32(order) * angle
        if order % 1:
            phase += spread(2 * np.pi * (order * turn % 1))
        phasors[:, :, k].real = 2 * per_turn(weighted * np.cos(phase)).T
        phasors[:, :, k].imag = 2 * per_turn(weighted * np.sin(phase)).T
    return phasors, per_turn(weighted * samples).T
