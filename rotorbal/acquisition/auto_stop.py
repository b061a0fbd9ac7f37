"""Read a live source: wait for a steady speed, average until sure enough, and stop."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import dsp
from daq.recorder import Recorder
from daq.source import Block, Source
from dsp.meter import dropouts
from rotorbal.acquisition.alarm import Alarm
from rotorbal.acquisition.analyser import Analyser, Measurement
from rotorbal.acquisition.live_status import Level, LevelMeter, OnStatus, State, Status, Stop
from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.vibration_limits import Limits
from rotorbal.messages import Message, message_of
from rotorbal.notices import Notice

TIME_LIMIT_S = 30.0
# The accuracy that the meter holds; machines do not repeat better from run to run.
TARGET_UNCERTAINTY = 0.01
# With less, a neighbour or hum within 1 Hz of the running speed could pass for the 1×.
LEAST_SECONDS = 4.0
LEAST_TURNS = 12
# An average takes so much longer than that: its first turns go to finding the tacho.
SPARE_TIME = 1.3
# The speed of the last second or three turns is compared with that of the whole average.
RECENT_S, RECENT_TURNS = 1.0, 3
# A belt drive wanders by about 1 %. Beyond twice that the machine is still running up.
STEADY_DRIFT, RESTART_DRIFT = 0.005, 0.02
# The tail of a run-up only ever adds to the speed. An average that lags by this has most of that
# behind it, and the 1×, which goes with the square of speed, is within half the target of its last.
CREEP_DRIFT = 0.001
# Finding the tacho again takes up to this long, and meanwhile the last reading stays on show.
RELOCK_S = 2.0
# A live meter averages over this long: calm enough to read, quick enough to follow a hand.
WATCH_S, WATCH_TURNS = 2.0, 10
# Readings are most of the live CPU. One that stands still is kept this long, as on a digital meter.
# An average is looked at sooner, since that decides when it starts again and ends.
STILL_S, STILL_AVERAGE_S = 0.5, 0.4


class Average:
    """One unbroken stretch of samples, and its capture.

    Starting again means a new meter and an empty file. So the capture holds exactly the samples
    of the reading, and a replay gives the same answer.
    """

    def __init__(
        self, source: Source, setup: Setup, capture: Path | None, limits: Limits | None = None
    ) -> None:
        self._source, self._setup, self._capture = source, setup, capture
        self._recorder: Recorder | None = None
        self._limits = limits
        self.restart()
        self.alarm = Alarm(source, setup, limits or Limits())

    def restart(self) -> None:
        self.analyser = Analyser(self._source, self._setup)
        if self._recorder:
            self._recorder.clear()
        elif self._capture:
            self._recorder = Recorder(self._capture, self._source)
        self._first: int | None = None
        self.seconds = 0.0

    def feed(self, block: Block) -> None:
        self._first = block.start if self._first is None else self._first
        block = Block(block.start - self._first, block.samples)
        if self._recorder:
            self._recorder.write(block)
        self.analyser.feed(block)
        self.seconds = block.stop / self._source.rate_hz

    def measurement(self) -> Measurement:
        result = replace(self.analyser.measurement(), capture=self._capture)
        if self._limits and self.alarm.last_cause:
            # The reading may not show it: it was clipped, or the machine was slowed in time.
            words = f"The alarm sounded during this run. {self.alarm.last_cause}"
            return replace(result, warnings=(*result.warnings, Notice("high-vibration", words)))
        return result

    def close(self) -> None:
        if self._recorder:
            self._recorder.close()


def read_live(
    average: Average,
    source: Source,
    blocks: Iterable[Block],
    setup: Setup,
    *,
    reference: float,
    on_status: OnStatus | None,
    stop: Stop | None,
) -> Measurement:
    """Average `blocks` until they end or, without `setup.seconds`, until the reading is good.

    The uncertainty is judged against the largest amplitude, or against `reference` if that is
    larger: a balanced rotor's tiny 1× need only be known as well as the as-found one was.
    """
    limit_s = setup.time_limit_s or TIME_LIMIT_S
    shown: dsp.Reading | None = None
    restarted_s, due_s, after_run_up = -RELOCK_S, 0.0, False
    top_rpm = 0.0
    for seconds, levels in _moments(source, blocks, average):
        if setup.seconds and not (on_status or stop):
            continue  # nobody is looking, and there is nothing to decide
        if seconds >= due_s:
            now = _assessed(average.analyser, reference)
            due_s = seconds + STILL_AVERAGE_S * (not _has_moved(shown, now.reading))
            is_relocking = not now.reading and seconds - restarted_s < RELOCK_S
            shown = shown if is_relocking else now.reading
        state: State = "averaging" if shown else "waiting"
        if is_relocking or (now.drift > STEADY_DRIFT and not setup.seconds):
            state = "settling"
        seen = average.alarm.look(seconds, shown, now.recent_rpm)
        if on_status:
            problem = "" if is_relocking else now.problem
            on_status(Status(state, seconds, shown, problem, levels, average.analyser, *seen))
        if stop and stop():
            break
        if setup.seconds:
            continue
        top_rpm, left_s = max(top_rpm, now.recent_rpm or 0), limit_s - seconds
        # A fresh start that only betters a passable reading must not run into the time limit.
        is_worth_repeating = _has_time_for_another(now, left_s) and (
            now.began_without_pulses or (after_run_up and _creeps(now, top_rpm))
        )
        if not (now.shortfall or is_worth_repeating):
            break
        if seconds >= limit_s:
            reason = Notice(
                "time-limit",
                Message(
                    "Stopped at the time limit of {limit_s:g} s, when {shortfall}. "
                    "Allow longer with {time_limit_s} if the reading matters.",
                    limit_s=limit_s,
                    shortfall=now.shortfall,
                ),
            )
            result = average.measurement()
            return replace(result, warnings=(*result.warnings, reason))
        # The last turns of a run-up can be too few to show in the speed, and still spoil it all.
        has_its_tail = after_run_up and now.reading is not None and _is_unsteady(now.reading)
        was_at_rest = not now.reading and seconds - max(restarted_s, 0) > RELOCK_S
        after_run_up = now.is_spoilt or was_at_rest or (after_run_up and not has_its_tail)
        if (now.is_spoilt or has_its_tail or is_worth_repeating) and left_s > LEAST_SECONDS:
            average.restart()
            restarted_s = due_s = seconds
    return average.measurement()


def watch(
    average: Average, source: Source, blocks: Iterable[Block], *, every_s: float = 0.0
) -> Iterator[Status]:
    """Follow a source with a short average, as a meter's needle does. A reading lasts `every_s`."""
    reading, problem, due_s = None, "", 0.0
    for seconds, levels in _moments(source, blocks, average):
        if seconds >= due_s:
            before = reading
            try:
                reading, problem = _lately(average.analyser, reading.rpm if reading else 0.0), ""
            except dsp.DspError as error:
                reading, problem = None, message_of(error)
            due_s = seconds + max(every_s, STILL_S * (not _has_moved(before, reading)))
        state: State = "watching" if reading else "waiting"
        seen = average.alarm.look(seconds, reading, reading.rpm if reading else None)
        yield Status(state, seconds, reading, problem, levels, average.analyser, *seen)


def _moments(
    source: Source, blocks: Iterable[Block], average: Average
) -> Iterator[tuple[float, tuple[Level, ...]]]:
    levels = LevelMeter(source)
    for block in blocks:
        average.feed(block)
        average.alarm.feed(block)
        if levels.feed(block):
            yield levels.seconds, levels.take()


def _lately(analyser: Analyser, rpm: float) -> dsp.Reading:
    return analyser.recent(max(WATCH_S, 60 * WATCH_TURNS / (rpm or analyser.reading().rpm)))


def _has_moved(before: dsp.Reading | None, now: dsp.Reading | None) -> bool:
    """Tell whether the speed or a vector has changed by more than a reader would pass over."""
    if not (before and now):
        return False
    least = TARGET_UNCERTAINTY * max(channel.amplitude for channel in now.channels)
    return abs(now.rpm / before.rpm - 1) > STEADY_DRIFT or any(
        abs((new.phasor or new.amplitude) - (old.phasor or old.amplitude))
        > max(least, new.uncertainty)
        for old, new in zip(before.channels, now.channels, strict=False)
    )


class _Assessment(NamedTuple):
    """The average so far. `shortfall` says why it is not yet good, and `problem` why it is None."""

    shortfall: str
    problem: str = ""
    reading: dsp.Reading | None = None
    recent_rpm: float | None = None
    drift: float = 0.0
    is_spoilt: bool = False
    began_without_pulses: bool = False


def _assessed(analyser: Analyser, reference: float) -> _Assessment:
    try:
        reading = analyser.reading()
        recent_rpm = analyser.recent_rpm(max(RECENT_S, 60 * RECENT_TURNS / reading.rpm))
    except dsp.DspError as error:
        return _Assessment("the tacho pulses had stopped", message_of(error))
    drift = abs(recent_rpm / reading.rpm - 1)
    is_spoilt = drift > RESTART_DRIFT or _holds_a_change_of_speed(reading)
    shortfall = _shortfall(reading, drift, reference)
    began_without = _began_without_pulses(analyser, reading)
    return _Assessment(shortfall, "", reading, recent_rpm, drift, is_spoilt, began_without)


def _is_unsteady(reading: dsp.Reading) -> bool:
    return any(warning.code == "unsteady" for warning in reading.warnings)


def _has_time_for_another(now: _Assessment, left_s: float) -> bool:
    if not now.recent_rpm:
        return False
    return left_s > SPARE_TIME * max(LEAST_SECONDS, 60 * LEAST_TURNS / now.recent_rpm)


def _creeps(now: _Assessment, top_rpm: float) -> bool:
    """Tell whether the speed still rises to new heights, by enough to show in the reading."""
    if not (now.reading and now.recent_rpm) or now.recent_rpm < (1 - CREEP_DRIFT) * top_rpm:
        return False
    lag = now.recent_rpm / now.reading.rpm - 1
    shows = any(2 * lag * one.amplitude > one.uncertainty for one in now.reading.channels)
    return lag > CREEP_DRIFT and shows


def _began_without_pulses(analyser: Analyser, reading: dsp.Reading) -> bool:
    """To aim the probe while the meter waits is no fault. Pulses that stop or pause are."""
    has_dropout = any(warning.code == "tacho-dropout" for warning in reading.warnings)
    if not (has_dropout and reading.tacho) or reading.tacho.dropouts:
        return False
    try:
        return bool(analyser.recent_rpm(dropouts.SHORTEST_S / 2))
    except dsp.DspError:
        return False


def _holds_a_change_of_speed(reading: dsp.Reading) -> bool:
    """Tell whether the average, such as one that began in the run-up, can never come good."""
    low, high = reading.rpm_range
    return _is_unsteady(reading) and high - low > RESTART_DRIFT * reading.rpm


def _shortfall(reading: dsp.Reading, drift: float, reference: float) -> str:
    """Return why the reading is not yet good enough, or nothing."""
    size = max(reference, *(channel.amplitude for channel in reading.channels))
    uncertainty = max(channel.uncertainty for channel in reading.channels)
    if drift > STEADY_DRIFT or _is_unsteady(reading):
        return "the machine was not yet steady"
    if reading.seconds < LEAST_SECONDS or reading.revolutions < LEAST_TURNS:
        return f"only {reading.revolutions} turns were averaged"
    if uncertainty > TARGET_UNCERTAINTY * size:
        return f"the uncertainty was still above {100 * TARGET_UNCERTAINTY:g} %"
    return ""
