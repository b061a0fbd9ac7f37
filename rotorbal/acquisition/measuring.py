"""One reading, one sweep or one recording, from any source."""

from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from pathlib import Path

import dsp
from daq.recorder import Recorder
from daq.source import Source, SourceLost
from rotorbal.acquisition import auto_stop
from rotorbal.acquisition.analyser import Measurement
from rotorbal.acquisition.live_status import LevelMeter, OnStatus, Status, Stop
from rotorbal.acquisition.read_ahead import OnProgress, feed
from rotorbal.acquisition.run_down import read_coast_down
from rotorbal.acquisition.setup import DEFAULT_SETUP, Setup
from rotorbal.acquisition.sources import open_source
from rotorbal.acquisition.vibration_limits import Limits
from rotorbal.files.atomic_write import check_free
from rotorbal.messages import message_of, sentences
from rotorbal.notices import Notice, gathered

AnySource = Source | str | Path


def measure(
    source: AnySource,
    setup: Setup = DEFAULT_SETUP,
    *,
    capture: Path | None = None,
    reference: float = 0.0,
    on_status: OnStatus | None = None,
    on_progress: OnProgress | None = None,
    stop: Stop | None = None,
    limits: Limits | None = None,
) -> Measurement:
    """Return one reading of a whole recording, or of a live source once that is steady.

    `source` is a path, a name such as "card:USB", or an open `daq.Source`. Amplitudes are in
    `setup.unit`, or else in the source's own unit; phases are lags in degrees.

    `capture` is a new WAV file for the samples that were read. A live reading stops when its
    uncertainty is 1 % of its amplitude or of `reference`, or when `stop()` is true; meanwhile it
    calls `on_status`. A recording calls `on_progress` with the fraction read. A status
    carries an alarm while the level is above a job's `limits`, or else above the usual one.

    With `setup.sweep` the result also has the 1× against speed, and a live source is read until
    the rotor has run down.
    """
    with (
        _opened(source, setup) as opened,
        closing(auto_stop.Average(opened, setup, capture, limits)) as average,
        feed(opened, setup, on_progress) as blocks,
    ):
        if opened.live and setup.sweep:
            return read_coast_down(average, opened, blocks, setup, on_status=on_status, stop=stop)
        if opened.live:
            return auto_stop.read_live(
                average, opened, blocks, setup, reference=reference, on_status=on_status, stop=stop
            )
        for block in blocks:
            average.feed(block)
        return average.measurement()


def watch(
    source: AnySource, setup: Setup = DEFAULT_SETUP, *, limits: Limits | None = None
) -> Generator[Status, None, None]:
    """Yield the state of a live meter a dozen times a second, until the source ends."""
    with _opened(source, setup) as opened, feed(opened, setup) as blocks:
        yield from auto_stop.watch(auto_stop.Average(opened, setup, None, limits), opened, blocks)


def sweep(
    source: AnySource,
    setup: Setup = DEFAULT_SETUP,
    *,
    capture: Path | None = None,
    on_status: OnStatus | None = None,
    on_progress: OnProgress | None = None,
    stop: Stop | None = None,
    limits: Limits | None = None,
) -> dsp.Sweep:
    """Return the 1× amplitude and lag against rpm, and the critical speeds, in `setup.unit`.

    A live sweep goes on until `stop()` is true. The arguments are those of `measure`.
    """
    with (
        _opened(source, setup) as opened,
        closing(auto_stop.Average(opened, setup, capture, limits)) as average,
        feed(opened, setup, on_progress) as blocks,
    ):
        if opened.live:
            for status in auto_stop.watch(average, opened, blocks):
                if on_status:
                    on_status(status)
                if stop and stop():
                    break
        else:
            for block in blocks:
                average.feed(block)
        result = average.analyser.sweep()
        warnings = gathered(opened.warnings, average.analyser.assumptions, result.warnings)
        return replace(result, warnings=tuple(dsp.Notice(w.code, w.message) for w in warnings))


def record(
    source: AnySource,
    path: Path,
    setup: Setup = DEFAULT_SETUP,
    *,
    overwrite: bool = False,
    on_levels: Callable[[LevelMeter], None] | None = None,
    stop: Stop | None = None,
) -> tuple[float, tuple[Notice, ...]]:
    """Write a source to a WAV file. Return the seconds written, and any warnings."""
    check_free(path, overwrite=overwrite)
    with (
        _opened(source, setup) as opened,
        Recorder(path, opened, overwrite=overwrite) as recorder,
        feed(opened, setup) as blocks,
    ):
        levels, gaps, expected = LevelMeter(opened), 0, None
        try:
            for block in blocks:
                recorder.write(block)
                gaps += expected not in (None, block.start)
                expected = block.stop
                if on_levels and levels.feed(block):
                    on_levels(levels)
                if stop and stop():
                    is_cut_short = setup.seconds or not opened.live
                    if is_cut_short and recorder.written_to != path:
                        raise KeyboardInterrupt  # so that the old file stays
                    break
        except SourceLost as error:
            kept = f"The first {recorder.seconds:.1f} s are kept in {recorder.written_to}."
            raise SourceLost(
                sentences(message_of(error), kept if recorder.frames else "")
            ) from None
        lost = f"Samples were lost in {gaps} place(s). The capture marks them, and replays."
        return recorder.seconds, gathered(opened.warnings, [Notice("gap", lost)] if gaps else [])


def _opened(source: AnySource, setup: Setup) -> AbstractContextManager[Source]:
    """Open a source by its name. One that the caller opened is the caller's to close."""
    return nullcontext(source) if isinstance(source, Source) else open_source(source, setup)
