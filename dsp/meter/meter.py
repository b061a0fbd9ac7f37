"""The phase meter: feed it blocks of samples, and ask it for a reading at any time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dsp.errors import DspError, NoTacho
from dsp.inputs import Backlog, Inputs, Limits, Window, checked_frames
from dsp.meter.dropouts import Dropouts
from dsp.meter.pipeline import Progress, advance
from dsp.meter.reading import summarise
from dsp.meter.search import TachoSearch
from dsp.meter.speed_choice import choose_turns
from dsp.meter.sweep import sweep_of
from dsp.meter.tacho_report import tacho_rejections
from dsp.meter.upper_bound import upper_bound
from dsp.meter.warnings import with_loss
from dsp.meter.waveform import untriggered
from dsp.orders.steady_speeds import FEWEST_TURNS
from dsp.orders.turn_record import Turns
from dsp.results import Floats, Reading, Sweep, Waveform
from dsp.settings import MeterSettings, require_positive
from dsp.signal.analytic import FADE
from dsp.signal.gaps import LONGEST_BRIDGE_S, Ledger, straight_across

STEP_S = 4.0  # long steps keep Python's share of a file small, short ones a live answer cheap
STEP_RANGE = (2**10, 2**19)
CHECKPOINTS = 4  # in a step
TACHOLESS_STEPS = 3  # without a tacho, only a step's length tells the 1× line from a neighbour's
STALE_TURNS = 3  # with no pulse for this long, the shaft has stopped or the tacho has failed
AUTOMATIC = MeterSettings()


class Meter:
    """Speed, amplitude and phase from a stream of samples, in constant memory.

    Samples are worked through in steps of the meter's own, so the answer depends neither on the
    size of the blocks nor on how often it is asked for. One thread at a time may use a meter.

    `rate_hz` is the sample rate. `names`, `units` and `limits` have an entry for each column of the
    samples; a channel's limits are the lowest and highest values that its input can give, or None.
    Results are peak amplitudes in those units. Asked too early, a meter raises `NoTacho`.
    """

    def __init__(
        self,
        rate_hz: float,
        names: Sequence[str],
        settings: MeterSettings = AUTOMATIC,
        *,
        units: Sequence[str] | None = None,
        limits: Sequence[Limits] | None = None,
    ) -> None:
        self._inputs = Inputs(
            float(rate_hz),
            tuple(names),
            ("",) * len(names) if units is None else tuple(units),
            (None,) * len(names) if limits is None else tuple(limits),
            settings,
        )
        seconds = STEP_S * (TACHOLESS_STEPS if settings.tacho == "none" else 1)
        self._step = int(np.clip(2 ** math.ceil(math.log2(seconds * rate_hz)), *STEP_RANGE))
        self._backlog = Backlog(len(names), 2 * self._step)
        self._next_step = self._step
        self._search = TachoSearch(self._inputs)
        self._progress = Progress()
        self._preview: Progress | None = None
        self._checkpoint: tuple[int, Progress] | None = None
        self._origin: int | None = None
        self._gaps = Ledger()
        self._longest_bridge = min(LONGEST_BRIDGE_S * rate_hz, self._step / 2)
        self._last_frame: Floats = np.zeros(len(names))

    def feed(self, samples: ArrayLike, start: int | None = None) -> None:
        """Take a block, (frames, channels), whose first frame has the index `start`.

        A `start` beyond the last block's end marks a gap; None carries straight on. The samples
        around a short gap are read at their own times, if the shaft's rhythm bears out its length.
        """
        frames = checked_frames(samples, len(self._inputs.names))
        if not len(frames):
            return
        if self._origin is None:
            self._origin = start or 0
        backlog = self._backlog
        lost = 0 if start is None else start - self._origin - backlog.stop
        if lost < 0:
            raise DspError(f"The block at sample {start} overlaps the last. Feed blocks in order.")
        if lost > self._longest_bridge:
            self._progress = replace(self._now(), interrupted=True)
            self._gaps.add(backlog.stop, backlog.stop + lost)
            backlog.drop_before(backlog.stop + lost)
            self._next_step = backlog.stop + self._step
        elif lost:
            self._gaps.add(backlog.stop, backlog.stop + lost)
            self._append(straight_across(self._last_frame, frames[0], lost))
        self._last_frame = frames[-1].copy()
        self._append(frames)

    def _append(self, frames: Floats) -> None:
        backlog, self._preview = self._backlog, None
        while len(frames):
            room = self._next_step - backlog.stop
            backlog.append(frames[:room])
            frames = frames[room:]
            if backlog.stop == self._next_step:
                self._progress = advance(
                    self._progress, self._window(), self._inputs, self._search, final=False
                )
                backlog.drop_before(self._progress.needed_from(backlog.stop, self._inputs))
                self._next_step += self._step
                recent = self._progress.recent
                self._gaps.drop_before(min(backlog.start, recent.start[0] if recent else math.inf))

    def _window(self) -> Window:
        return self._gaps.flagged(self._backlog.window())

    def restart(self) -> None:
        """Begin the average afresh from the next sample, keeping hold of the tacho."""
        self._progress = self._progress.restarted(self._backlog.stop)
        self._gaps.restart_total()
        self._preview = self._checkpoint = None

    def reading(self) -> Reading:
        """Return the average since the start, or since `restart`.

        With `rpm_hint` and no tacho, a 1× that cannot be found is given as an upper bound.
        """
        now = self._now()
        if now.record is None or now.periodogram is None:
            return self._bound(now, now.since)
        return summarise(now.record, now, self._inputs, now.periodogram.spectra)

    def recent(self, seconds: float) -> Reading:
        """Return the average over the last `seconds` (40 s are always held), or three turns."""
        now = self._now()
        if (turns := self._last_turns(now, seconds)) is None or now.periodogram is None:
            since = int(self._backlog.stop - seconds * self._inputs.rate_hz)
            loss = self._gaps.between(max(since, 0), self._backlog.stop)
            return self._bound(replace(now, loss=loss), since)
        spectra = partial(now.periodogram.spectra, last=float(turns.length.sum()))
        lately = replace(
            now, loss=self._gaps.between(turns.start[0], now.done), dropouts=Dropouts()
        )
        return summarise(turns, lately, self._inputs, spectra)

    def recent_rpm(self, seconds: float) -> float:
        """Return the mean speed over the turns of `recent`, for a small part of its cost."""
        if (turns := self._last_turns(self._now(), seconds)) is None:
            return self.recent(seconds).rpm
        turns = choose_turns(turns, self._inputs).turns
        return 60 * self._inputs.rate_hz * float(turns.count.sum() / turns.length.sum())

    def _last_turns(self, now: Progress, seconds: float) -> Turns | None:
        require_positive("The time to average over", seconds)
        if now.recent is None:
            return None
        span = seconds * self._inputs.rate_hz
        end = float(self._backlog.stop)
        if now.tacho is None:
            # A line is not followed right up to the end of the samples.
            end = max(now.done, end - FADE * (end - self._backlog.start) / 2)
        if end - now.done > max(span, STALE_TURNS * now.period):
            lost = "The tacho pulses have" if now.tacho else "The vibration has"
            raise NoTacho(f"{lost} stopped. If the shaft still turns, check the probe and cable.")
        first = int(np.searchsorted(now.recent.start, end - span))
        return now.recent[max(0, min(first, len(now.recent) - FEWEST_TURNS)) :]

    def waveform(self, *, max_age_s: float | None = None) -> Waveform:
        """Return the last few turns, or the newest samples if those are over `max_age_s` old."""
        now, window = self._now(), self._backlog.window()
        oldest = math.inf if max_age_s is None else max_age_s * self._inputs.rate_hz
        if now.waveform and window.stop - now.done <= max(oldest, STALE_TURNS * now.period):
            return now.waveform()
        if window.start == window.stop:
            raise self._refusal(now)
        named = self._inputs.settings.tacho
        tacho = now.tacho.index if now.tacho else None if isinstance(named, str) else named
        return untriggered(window, self._inputs, tacho)

    def sweep(self) -> Sweep:
        """Return amplitude and phase against speed since the start, or since `restart`."""
        now = self._now()
        if now.record is None:
            raise self._refusal(now)
        return sweep_of(now.record, now, self._inputs)

    def tacho_rejections(self) -> dict[str, str]:
        """Return a short reason for each channel, by name, that was not taken as the tacho.

        It answers whether or not a tacho was found. A reason is for people: "it is silent".
        """
        return tacho_rejections(self._now(), self._inputs)

    def _now(self) -> Progress:
        """Return the progress as if the stream ended here."""
        if self._preview is None:
            progress, window = self._progress, self._window()
            # A checkpoint that many answers share leaves each of them only a short way to go.
            checkpoint = window.stop - (window.stop - self._next_step) % (self._step // CHECKPOINTS)
            if (
                progress.tacho
                and progress.tacho.certain
                and checkpoint > self._next_step - self._step
            ):
                if self._checkpoint is None or self._checkpoint[0] != checkpoint:
                    part = window.part(window.start, checkpoint)
                    self._checkpoint = (
                        checkpoint,
                        advance(progress, part, self._inputs, self._search, final=False),
                    )
                progress = self._checkpoint[1]
                window = window.part(progress.needed_from(checkpoint, self._inputs), window.stop)
            self._preview = advance(progress, window, self._inputs, self._search, final=True)
            loss = self._gaps.total(window.stop - progress.since)
            if loss.gaps or self._preview.loss.gaps:
                self._preview = replace(self._preview, loss=loss)
        return self._preview

    def _bound(self, now: Progress, since: int) -> Reading:
        """With no turns on the record, return an upper bound if there can be one."""
        window = self._window()
        window = window.part(min(since, window.stop), window.stop)
        if reading := upper_bound(window, now, self._inputs, self._search):
            return reading
        raise self._refusal(now)

    def _refusal(self, now: Progress) -> DspError:
        if now.reference is None and (now.refusal != Progress.refusal or not self._backlog.stop):
            return with_loss(now.refusal, now, self._inputs)
        few = "Too few whole turns were seen for a reading. Record longer."
        return with_loss(few, now, self._inputs)


def measure(
    samples: ArrayLike,
    rate_hz: float,
    settings: MeterSettings = AUTOMATIC,
    *,
    names: Sequence[str] | None = None,
    units: Sequence[str] | None = None,
    limits: Sequence[Limits] | None = None,
) -> Reading:
    """Return the reading of samples in memory, (frames, channels). Names default to 1, 2, ...

    The arguments are those of `Meter`. Amplitudes are peak, in the samples' own units.

    >>> turns = 24.7 * np.arange(16_000) / 8000
    >>> vibration = 3 * np.cos(2 * np.pi * turns - np.radians(70))
    >>> reading = measure(np.column_stack([vibration, turns % 1 < 0.1]), 8000)
    >>> first = reading.channels[0]
    >>> print(f"{reading.rpm:.0f} rpm, {first.amplitude:.2f} at {first.phase_deg:.0f}°")
    1482 rpm, 3.00 at 70°
    """
    frames = checked_frames(samples, None if names is None else len(names))
    if names is None:
        names = [str(index + 1) for index in range(frames.shape[1])]
    meter = Meter(rate_hz, names, settings, units=units, limits=limits)
    meter.feed(frames)
    return meter.reading()
