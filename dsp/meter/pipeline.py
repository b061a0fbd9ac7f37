"""One step of the measuring chain: from a window of samples to more turns on the record.

A step changes nothing; it returns a new `Progress`. So the meter can run one over the samples
still waiting, to give an answer now, and then carry on as if it had not.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.errors import NoTacho
from dsp.inputs import Inputs, Window
from dsp.meter.dropouts import Dropouts, View, is_running
from dsp.meter.search import TachoSearch
from dsp.meter.tacholess_gaps import continuous_parts
from dsp.meter.twins import twins
from dsp.meter.waveform import last_turns
from dsp.orders.demodulation import demodulate, residual_power
from dsp.orders.gap_filling import fill_turns
from dsp.orders.subharmonics import subharmonic_terms
from dsp.orders.timing_error import sampling_terms
from dsp.orders.turn_record import Turns
from dsp.results import Floats, Integers, Waveform
from dsp.signal.clipping import clipped_per_turn
from dsp.signal.decimation import Baseband, decimate, step_for
from dsp.signal.gaps import Loss
from dsp.signal.spectrum import SEVERITY_BAND_HZ, Periodogram
from dsp.tacho.channel import Tacho
from dsp.tacho.rejection import AllRejected, Reason
from dsp.tacho.seen_marks import explains_break
from dsp.tacho.shaft_angle import Stretch
from dsp.tacho.tacholess import AssumedLine, Line

SPECTRUM_ORDERS = 8  # the spectrum reaches at least this order, and at least 1000 Hz
CONTEXT_TURNS = 8  # seen on either side of a turn before it is settled, for repair and smoothing
CONTEXT_RANGE_S = (0.2, 8.0)
SEARCH_S = 16.0  # held while looking for a tacho: enough at 60 rpm with pulses missing
MOST_HELD = 2**22  # frames; bounds memory at an oscilloscope's rates
SAME_MARK = 0.3  # of the interval: a mark this near to the last one settled is that one
MOST_LOST = 0.6  # of the samples: with more, whole rhythms of pulses can hide in the gaps
RECORD_ROWS = 2048
RECENT_ROWS = 2048
SHORTEST_ROW_S = 0.02  # so that the recent rows span 40 s or more at any speed


@dataclass(frozen=True, eq=False)
class Progress:
    """All that the meter knows. Turns up to sample `done` are on the record."""

    reference: Tacho | Line | None = None
    refusal: str = "There are no samples yet."
    rejections: Mapping[int, Reason] = field(default_factory=dict)  # that led to the refusal
    done: float = -math.inf
    period: float = math.inf
    turn: int = 0
    stretch: int = 0
    interrupted: bool = False  # by a gap too long to bridge, since the last turn on the record
    loss: Loss = field(default_factory=Loss)  # in the turns that an answer is about
    dropouts: Dropouts = field(default_factory=Dropouts)
    since: int = 0  # the first sample that counts toward the average
    record: Turns | None = None
    recent: Turns | None = None
    periodogram: Periodogram | None = None
    waveform: Callable[[], Waveform] | None = None
    twins: tuple[int, int] | None = None

    @property
    def tacho(self) -> Tacho | None:
        return self.reference if isinstance(self.reference, Tacho) else None

    def marks_a_turn(self, inputs: Inputs) -> float:
        return self.tacho.marks_a_turn(inputs.settings) if self.tacho else 1

    def begun_again(self) -> "Progress":
        """Forget all turns, as they were counted from a wrong reference."""
        return Progress(since=self.since)

    def channels(self, inputs: Inputs) -> list[int]:
        return inputs.vibration(self.tacho.index if self.tacho else None)

    def view(self, window: Window, inputs: Inputs) -> View | None:
        tacho = self.tacho
        return View(window, inputs.rate_hz, tacho, self.channels(inputs)) if tacho else None

    def restarted(self, since: int) -> "Progress":
        periodogram = self.periodogram.forgotten() if self.periodogram else None
        return replace(self, since=since, record=None, periodogram=periodogram, dropouts=Dropouts())

    def needed_from(self, stop: int, inputs: Inputs) -> int:
        """Return the first sample that later steps will need."""
        oldest = stop - min(SEARCH_S * inputs.rate_hz, MOST_HELD)
        return int(max(oldest, self.done - _context(self.period, inputs)))


def _context(period: float, inputs: Inputs) -> float:
    shortest, longest = (seconds * inputs.rate_hz for seconds in CONTEXT_RANGE_S)
    turns = CONTEXT_TURNS * (
        3 if inputs.settings.tacho == "none" else max(1, 1 / inputs.settings.marks)
    )
    return min(max(turns * period, shortest), longest, MOST_HELD / 2)


def advance(
    progress: Progress, window: Window, inputs: Inputs, search: TachoSearch, *, final: bool
) -> Progress:
    """Put the window's turns on the record; unless `final`, leave the last few for later."""
    if window.lost is not None:
        window = replace(window, samples=window.samples.copy())  # its gaps are filled in place
        if inputs.settings.tacho == "none" and not isinstance(progress.reference, AssumedLine):
            *earlier, window = continuous_parts(window, inputs)
            for part in (part for part in earlier if part.stop > progress.done):
                progress = _advance(progress, part, inputs, search, final=True)
    return _advance(progress, window, inputs, search, final=final)


def _advance(
    progress: Progress, window: Window, inputs: Inputs, search: TachoSearch, *, final: bool
) -> Progress:
    if window.stop - window.start < 16:
        return progress
    reference = progress.reference
    if reference is None:
        found = search.find(window)
        if isinstance(found, NoTacho):
            reasons = found.reasons if isinstance(found, AllRejected) else {}
            return replace(progress, refusal=found.args[0], rejections=reasons)
        reference = found
    elif isinstance(reference, Tacho) and reference.due_for_review(final=final):
        rival = search.find(window)
        if isinstance(rival, Tacho) and reference.yields_to(rival):
            reference, progress = rival, progress.begun_again()
    reference, stretches = reference.follow(window, inputs)
    if progress.tacho and isinstance(reference, Tacho) and reference.epoch != progress.tacho.epoch:
        progress = progress.begun_again()
    progress = replace(progress, reference=reference)
    for stretch in stretches:
        progress = _take(progress, stretch, window, inputs, final=final)
    if progress.recent and (view := progress.view(window, inputs)):
        start = max(progress.done, progress.since)
        stop = window.stop - (0 if final else _context(progress.period, inputs))
        dropouts = progress.dropouts.awaited(view, progress.recent, start, stop)
        progress = replace(progress, dropouts=dropouts)
    return progress


def _take(
    progress: Progress, stretch: Stretch, window: Window, inputs: Inputs, *, final: bool
) -> Progress:
    rate = progress.marks_a_turn(inputs)
    stretch, per_turn = (
        stretch.subdivided(round(1 / rate)) if rate < 1 else stretch,
        math.ceil(rate),
    )
    same_mark = progress.done - SAME_MARK * progress.period / per_turn
    first = int(np.searchsorted(stretch.marks, same_mark))
    if len(stretch.marks) - first <= per_turn:
        return progress
    start, following = stretch.marks[first : first + 2].tolist()
    joined = abs(start - progress.done) < SAME_MARK * (following - start)
    joined = joined and not progress.interrupted
    marks = stretch.marks[first % per_turn :: per_turn].copy()
    first //= per_turn
    if joined:
        marks[first] = progress.done
    horizon = window.stop - (0 if final else _context(marks[-1] - marks[-2], inputs))
    last = int(np.searchsorted(marks, horizon, "right")) - 1
    if last <= first or window.lost_share(marks[0], marks[-1]) > MOST_LOST:
        return progress
    for wanted in _with_signal(marks, slice(first, last), stretch, window):
        progress = _record(
            progress, stretch, marks, wanted, window, inputs, joined and wanted.start == first
        )
    return progress


def _with_signal(marks: Floats, wanted: slice, stretch: Stretch, window: Window) -> list[slice]:
    """Split the turns where every input froze: a dropout is not a missed pulse to be bridged."""
    dead = np.zeros(len(marks) + 2, bool)
    for missed in stretch.missed:
        k = min(max(int(np.searchsorted(marks, missed)), 1), len(marks) - 1)
        reach, at = max(4, int((marks[k] - marks[k - 1]) / 8)), int(missed) - window.start
        for side in (
            window.samples[:, max(at - reach, 0) : at + 1],
            window.samples[:, at:][:, :reach],
        ):
            if np.all(side == side[:, :1]):
                dead[max(k - 2, 0) : k + 1] = True
    alive = ~dead
    alive[: wanted.start] = alive[wanted.stop :] = False
    bounds = np.flatnonzero(np.diff(alive, prepend=False)).tolist()
    return [slice(*pair) for pair in zip(bounds[::2], bounds[1::2], strict=True)]


def _record(
    progress: Progress,
    stretch: Stretch,
    marks: Floats,
    wanted: slice,
    window: Window,
    inputs: Inputs,
    joined: bool,
) -> Progress:
    channels, order = progress.channels(inputs), inputs.settings.order
    bounds = marks[wanted.start : wanted.stop + 1]
    lengths = np.diff(bounds)
    scatter = None if window.lost is None else fill_turns(window, channels, marks, wanted, order)
    band = _baseband(progress, window, inputs, bounds)
    phasors, power = demodulate(band, marks, wanted, progress.turn, order)
    residual = residual_power(phasors, power)
    if scatter is not None:
        phasors[:, :, 0] += scatter * np.exp(2j * np.pi * (order * progress.turn % 1))
    raw = [window.samples[i, _within(bounds, window)] for i in channels]
    if band.step > 1:
        power = power + _power_above(raw, band)
    clipped = [_clipped(window, i, bounds, inputs) for i in channels]
    dropout = not (joined or progress.interrupted) and progress.turn > 0
    dropout = dropout and not explains_break(window, progress.done, bounds[0], lengths[0])
    if dropout and progress.record:
        dropout = is_running(min(progress.period, lengths[0]), progress.record)
    # A pulse filled in at a mark belongs to the turn that it ends, wherever smoothing has put it.
    missed = _tally(
        stretch.missed - lengths.min() / (4 * math.ceil(progress.marks_a_turn(inputs))), bounds
    )
    turn = progress.turn + np.arange(len(lengths))
    rows = Turns(
        start=bounds[:-1],
        turn=turn,
        stretch=np.full(len(lengths), progress.stretch + (not joined)),
        count=np.ones(len(lengths), int),
        length=lengths,
        phasors=phasors,
        power=power,
        residual=residual,
        clipped=np.array(clipped, float).T,
        repairs=np.column_stack(
            [missed, _tally(stretch.false, bounds), (turn == progress.turn) * dropout]
        ),
        sampling=sampling_terms(bounds[:-1], stretch.sampling),
        subharmonics=subharmonic_terms(band, bounds, turn),
    )
    size = 2 ** max(0, math.ceil(math.log2(SHORTEST_ROW_S * inputs.rate_hz / lengths.mean())))
    record, counted = progress.record, rows[int(np.searchsorted(rows.start, progress.since)) :]
    if len(counted):
        record = counted if record is None else record + counted
        record = record.at_most(RECORD_ROWS // 2) if len(record) > RECORD_ROWS else record
    grouped = rows.grouped(size) if size > 1 else rows
    periodogram = progress.periodogram or Periodogram.starting(inputs.rate_hz, lengths[-1], band)
    piece = band.before((round(bounds[-1] / band.step) * band.step - band.start) // band.step)
    tacho = progress.tacho.index if progress.tacho else None
    dropouts = Dropouts(progress.dropouts.ended)
    if not joined and (view := progress.view(window, inputs)):
        start = max(progress.done, progress.since)
        dropouts = progress.dropouts.resumed(view, rows, start, is_first=progress.record is None)
    return replace(
        progress,
        dropouts=dropouts,
        done=float(bounds[-1]),
        period=float(lengths[-1]),
        turn=progress.turn + len(lengths),
        stretch=int(rows.stretch[0]),
        interrupted=False,
        record=record,
        recent=(progress.recent + grouped if progress.recent else grouped)[-RECENT_ROWS:],
        periodogram=periodogram.extended(piece, bounds, progress.since),
        waveform=last_turns(window, inputs, tacho, rows),
        twins=progress.twins if progress.turn else twins(window, channels, progress.tacho, bounds),
    )


def _within(bounds: Floats, window: Window) -> slice:
    return slice(max(int(bounds[0]) - window.start, 0), int(bounds[-1]) - window.start + 1)


def _baseband(progress: Progress, window: Window, inputs: Inputs, bounds: Floats) -> Baseband:
    """Decimate the samples between the bounds, as far as the speed and the spectrum allow."""
    highest_order = max(SPECTRUM_ORDERS, 1.5 * inputs.settings.order)
    step = step_for(
        max(highest_order / np.diff(bounds).min(), SEVERITY_BAND_HZ[1] / inputs.rate_hz)
    )
    if progress.periodogram:
        step = min(step, progress.periodogram.latest.step)
    first, last = (math.floor(bounds[end] / step + 0.5) for end in (0, -1))
    start, count = first * step, last - first + 2
    rows = [
        decimate(window.samples[i], start - window.start, step, count)
        for i in progress.channels(inputs)
    ]
    return Baseband(start, step, np.array(rows))


def _power_above(raw: list[Floats], band: Baseband) -> Floats:
    """Return the mean square that decimation took away from each channel."""
    means, kept = band.samples.mean(axis=1), band.samples.var(axis=1)
    whole = [
        float(signal @ signal) / len(signal) - mean**2 if mean**2 < 100 * power else signal.var()
        for signal, mean, power in zip(raw, means, kept, strict=True)
    ]
    above: Floats = np.maximum(np.array(whole) - kept, 0.0)
    return above


def _clipped(window: Window, index: int, bounds: Floats, inputs: Inputs) -> Floats:
    """Count each turn's clipped samples, among those that exist."""
    frames, first = _within(bounds, window), max(int(bounds[0]), window.start)
    signal = window.samples[index, frames]
    if window.lost is not None and not (lost := window.lost[frames]).all():
        signal = signal[~lost]
        bounds = bounds - np.interp(bounds - first, np.arange(len(lost)), np.cumsum(lost) - lost)
    return clipped_per_turn(signal, first, bounds, inputs.rate_hz, _limits(inputs, window, index))


def _limits(inputs: Inputs, window: Window, index: int) -> tuple[float, float] | None:
    limits, offset = inputs.limits[index], float(window.offsets[index])
    return None if limits is None else (limits[0] - offset, limits[1] - offset)


def _tally(times: Floats | Integers, bounds: Floats) -> Integers:
    """Count sorted times into the turns between the bounds."""
    return np.diff(np.searchsorted(times, bounds))
