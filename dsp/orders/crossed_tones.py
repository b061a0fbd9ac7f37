"""Steady foreign tones that a sweep passes through: mains hum, or the machine next door.

Where the shaft's frequency crosses such a tone, it reads as a smooth burst of 1× with a phase of
its own in every run, which no estimate of noise sees. Before and after, it beats against the 1×.
So the record is cut into segments, each less its own trend, and a tone is a frequency by the
clock at which most of them beat. A resonance rings at one frequency too, but soon stops.
"""

from dataclasses import dataclass, replace

import numpy as np

from dsp.orders.turn_record import Turns
from dsp.results import Complexes, Floats

SEGMENT_S, SEGMENT_ROWS = 2.0, (16, 64)
TREND_DEGREE = 3
STEPS_PER_LINE = 8  # of the frequencies tried: a tone is then removed to a tenth of itself
LEFT_BY_STEP = 0.1
BEYOND = 1.3  # tones further outside the range of speeds beat too fast to matter
VISIBLE = 0.1  # of a tone's power: what a segment must show of it, once its trend is gone
FEWEST_SEGMENTS = 3
SIGNIFICANT = 8.0  # times the noise's power, in the median segment
NEGLIGIBLE = 1e-3  # of the largest 1×
MOST_TONES = 3


@dataclass(frozen=True, eq=False)
class CrossedTone:
    """`left` is, for each row, the amplitude of the tone that may not have been removed."""

    channel: int
    hz: float
    left: Floats


@dataclass(frozen=True, eq=False)
class _Segment:
    rows: slice
    tried: slice  # of the frequencies
    detrend: Floats
    shapes: Complexes  # [frequency, row]: a unit tone, less the trend
    power: Floats


def without_crossed_tones(
    turns: Turns, rate_hz: float, order: float
) -> tuple[Turns, list[CrossedTone]]:
    """Return the turns with each steady tone removed as far as it can be seen, and those tones."""
    seconds = turns.length / rate_hz
    size = int(np.clip(SEGMENT_S / seconds.mean(), *SEGMENT_ROWS))
    if len(turns) < FEWEST_SEGMENTS * size:
        return turns, []
    own_hz = order * turns.count / seconds
    step_hz = 1 / (STEPS_PER_LINE * size * float(seconds.mean()))
    hz = np.arange(own_hz.min() / BEYOND, own_hz.max() * BEYOND, step_hz)
    edges = np.linspace(0, len(turns), len(turns) // size + 1).astype(int).tolist()
    segments = [_segment(turns, rows, hz, rate_hz, order) for rows in map(slice, edges, edges[1:])]
    phasors, tones = turns.phasors.copy(), []
    for channel, series in enumerate(turns.phasors[:, :, 0].T.astype(complex) / turns.count):
        least = NEGLIGIBLE * float(np.abs(series).max())
        for _ in range(MOST_TONES):
            if not (found := _strongest(segments, series, len(hz), least)):
                break
            line, amplitude, each = found
            left = np.full(len(turns), amplitude)
            for segment, seen in zip(segments, each.tolist(), strict=True):
                # Where it seems far stronger than elsewhere, the 1× itself bends too sharply.
                if abs(seen) < 2 * amplitude:
                    tone = _shapes(
                        turns[segment.rows], hz[line] * np.array([1, -1]), rate_hz, order
                    )
                    series[segment.rows] -= np.array([seen, seen.conjugate()]) @ tone
                    left[segment.rows] = np.hypot(abs(seen) - amplitude, LEFT_BY_STEP * amplitude)
            # Within a line of the crossing, nothing shows whether the tone kept its pace.
            left[np.abs(own_hz - hz[line]) < STEPS_PER_LINE * step_hz] = amplitude
            tones.append(CrossedTone(channel, float(hz[line]), left))
        phasors[:, channel, 0] = series * turns.count
    return (replace(turns, phasors=phasors) if tones else turns), tones


def _shapes(turns: Turns, hz: Floats, rate_hz: float, order: float) -> Complexes:
    """Return each row's mean of exp(i·order·θ − 2πi·f·t), as [frequency, row]."""
    cycles = hz[:, None] / rate_hz
    middle = order * (turns.turn + turns.count / 2) - cycles * (turns.start + turns.length / 2)
    mean: Complexes = np.exp(2j * np.pi * middle) * np.sinc(
        order * turns.count - cycles * turns.length
    )
    return mean


def _segment(turns: Turns, rows: slice, hz: Floats, rate_hz: float, order: float) -> _Segment:
    own = turns[rows]
    # A row passes the tones within one cycle a row of its own frequency.
    reach = (order * own.count + np.array([[-1], [1]])) * rate_hz / own.length
    tried = slice(*np.searchsorted(hz, [reach.min(), reach.max()]))
    time = (own.start - own.start.mean()) / np.ptp(own.start)
    trend = np.linalg.qr(np.vander(time, TREND_DEGREE + 1))[0]
    detrend = np.eye(len(own)) - trend @ trend.T
    shapes = _shapes(own, hz[tried], rate_hz, order) @ detrend
    return _Segment(rows, tried, detrend, shapes, (np.abs(shapes) ** 2).sum(axis=1))


def _strongest(
    segments: list[_Segment], series: Complexes, lines: int, least: float
) -> tuple[int, float, Complexes] | None:
    """Return a tone's place among the frequencies, its amplitude, and its vector in each segment.

    That is NaN where a segment cannot see it.
    """
    vectors = np.full((len(segments), lines), np.nan, complex)
    ratios = np.full(vectors.shape, np.nan)
    for row, segment in enumerate(segments):
        rest = segment.detrend @ series[segment.rows]
        if not (visible := segment.power > VISIBLE * len(rest)).any():
            continue
        overlap, power = (segment.shapes.conj() @ rest)[visible], segment.power[visible]
        explained = np.abs(overlap) ** 2 / power
        noise = np.median(explained) / np.log(2) + (least * NEGLIGIBLE) ** 2 + np.finfo("f").tiny
        vectors[row, segment.tried][visible] = overlap / power
        ratios[row, segment.tried][visible] = explained / noise
    seen = np.flatnonzero(np.isfinite(ratios).sum(axis=0) >= FEWEST_SEGMENTS)
    clear = seen[np.nanmedian(ratios[:, seen], axis=0) > SIGNIFICANT] if len(seen) else seen
    if not len(clear):
        return None
    line = int(clear[np.nanmean(np.log(ratios[:, clear]), axis=0).argmax()])
    amplitude = float(np.nanmedian(np.abs(vectors[:, line])))
    return (line, amplitude, vectors[:, line]) if amplitude > least else None
