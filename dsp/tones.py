"""Find steady foreign tones, such as mains hum or a neighbouring machine, in a phasor series.

A foreign tone keeps to the clock and not to the shaft, so it is modelled in time. That holds it
to one line even while the shaft's speed wanders.
"""

from dataclasses import dataclass

import numpy as np

from dsp.edges import middle
from dsp.reading import Complexes, Floats
from dsp.turns import Turns

MOST_TONES = 4
MOST_STRETCHES = 3
FEWEST_ROWS = 12
PADDING = 4
STANDS_OUT = 30  # times the median power around it: noise does that in one line of 10⁶ or fewer
NEIGHBOURHOOD = 16  # lines on either side
RESOLVED = 1.5  # beats in the capture; with fewer, a tone looks much like a drifting vector
SLOWEST = 0.6
EXPLAINS_ALL = 0.03  # so a slower tone must leave no more than this share of the variance
NEGLIGIBLE = 1e-4  # of the mean: rounding and the turns' own edges make ripples this small


@dataclass(frozen=True, eq=False)
class Tone:
    """A tone's shape along the series, and how that changes with its frequency."""

    columns: tuple[Complexes, Complexes]
    slow: bool


def find_tones(turns: Turns, series: Complexes, order: float) -> list[Tone]:
    """Return the tones in the longest stretches; no tone's phase is known across a break."""
    tones = []
    for rows in sorted(turns.stretches(), key=lambda s: s.start - s.stop)[:MOST_STRETCHES]:
        if rows.stop - rows.start < FEWEST_ROWS:
            break
        stretch = _Stretch.of(turns[rows], series[rows], order)
        for beats in stretch.search():
            shape = np.zeros((2, len(series)), complex)
            shape[0, rows] = stretch.shapes([beats])[:, 0]
            shape[1, rows] = shape[0, rows] * stretch.time
            tones.append(Tone((shape[0], shape[1]), abs(beats) < RESOLVED))
    return tones


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Time runs from -½ to ½, and frequency counts beats against the shaft's mean speed."""

    series: Complexes
    time: Floats
    duration: Floats
    lead: Floats  # cycles by which the shaft is ahead of its mean speed
    excess: Floats  # cycles that it gains on its mean speed during each row
    root: Floats

    @classmethod
    def of(cls, turns: Turns, series: Complexes, order: float) -> "_Stretch":
        duration = turns.length / turns.length.sum()
        time = np.cumsum(duration) - duration / 2 - 0.5
        excess = order * (turns.count - duration * turns.count.sum())
        root = np.cos(np.pi * time) * np.sqrt(turns.count / turns.count.max())
        return cls(series, time, duration, np.cumsum(excess) - excess / 2, excess, root)

    def shapes(self, beats: list[float]) -> Complexes:
        phase = np.outer(self.time, beats) + self.lead[:, None]
        blur = np.sinc(np.outer(self.duration, beats) + self.excess[:, None])
        shapes: Complexes = blur * np.exp(2j * np.pi * phase)
        return shapes

    def search(self) -> list[float]:
        beats: list[float] = []
        residual = self._residual(beats)
        while len(beats) < min(MOST_TONES, len(self.series) // 8):
            peak, stands_out = self._strongest(residual)
            if peak is None or not (stands_out or len(self.series) < 4 * NEIGHBOURHOOD):
                break
            trial = self._refined([*beats, peak])
            left = self._residual(trial)
            spacing = np.diff(np.sort(trial)).min(initial=np.inf)
            nearest = min(abs(one) for one in trial)
            if nearest < SLOWEST or spacing < 0.5:
                break
            doubtful = abs(trial[-1]) < RESOLVED or not stands_out
            if (
                doubtful
                and np.vdot(left, left).real > EXPLAINS_ALL * np.vdot(residual, residual).real
            ):
                break
            beats, residual = trial, left
        return beats

    def _solve(self, columns: Complexes) -> tuple[Complexes, Complexes]:
        design = np.column_stack([np.ones(len(self.series)), columns]) * self.root[:, None]
        normal = design.conj().T @ design
        normal += 1e-12 * normal[0, 0] * np.eye(len(normal))
        fitted = np.linalg.solve(normal, design.conj().T @ (self.series * self.root))
        return fitted[1:], self.series * self.root - design @ fitted

    def _residual(self, beats: list[float]) -> Complexes:
        return self._solve(self.shapes(beats))[1]

    def _refined(self, beats: list[float]) -> list[float]:
        """Gauss–Newton on the frequencies."""
        for _ in range(8):
            shapes = self.shapes(beats)
            fitted, _ = self._solve(np.hstack([shapes, 2j * np.pi * self.time[:, None] * shapes]))
            size, slope = np.split(fitted, 2)
            step = (slope * size.conj()).real / np.maximum(np.abs(size) ** 2, 1e-300)
            beats = (beats + np.clip(step, -0.4, 0.4)).tolist()
            if np.abs(step).max() < 1e-3:
                break
        return beats

    def _strongest(self, residual: Complexes) -> tuple[float | None, bool]:
        """Return the highest line under a Hann window, and whether it stands out from noise."""
        rows = len(residual)
        steady = residual * self.root * np.exp(-2j * np.pi * self.lead)
        cells = ((self.time + 0.5) * PADDING * rows).astype(int)
        grid = np.zeros(PADDING**2 * rows, complex)
        np.add.at(grid, cells, steady)
        lines = np.arange(-PADDING * rows // 2, PADDING * rows // 2)
        power = np.abs(np.fft.fft(grid)[lines]) ** 2
        peak = int(power.argmax())
        if power[peak] <= abs(NEGLIGIBLE * (self.series @ self.root**2)) ** 2:
            return None, False
        reach = min(NEIGHBOURHOOD, rows // 2) * PADDING
        around = power.take(np.arange(peak - reach, peak + reach), mode="wrap")
        return lines[peak] / PADDING, bool(power[peak] > STANDS_OUT * middle(around))
