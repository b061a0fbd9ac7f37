"""Complete the settings from a trial reading, for the columns that other people's sketches log.

Those are a speed in rpm, a tacho bit that flips at each mark, and more axes than matter.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

import dsp
from daq.source import Block, Samples, Source
from dsp.meter.pulse_rate import AS_GIVEN
from dsp.signal.crossings import mid_level_rises
from dsp.signal.peaks import find_peaks
from dsp.tacho.choice import says_tacho
from rotorbal.acquisition.channel_names import (
    accelerometers,
    alternatives,
    channel_index,
    not_vibration,
    says_speed,
    says_vibration,
)
from rotorbal.acquisition.setup import Setup
from rotorbal.messages import Message
from rotorbal.notices import Notice
from rotorbal.text.names import folded

# What an amplitude is shown in when its source names no unit.
RAW_UNIT = "raw"
# A column that stays below this is no shaft's rpm: it may be a bit, or volts.
SLOWEST_RPM = 30.0
# A speed is worked out once a turn at most, so most rows repeat the one before.
HELD_SHARE = 0.5
# A column without a name is a speed only if the vibration has a line this near to it.
CONFIRMED_WITHIN = 0.03
# Pulses swing by more than this share of their top, and most intervals keep this near the median.
PULSE_SWING, PULSE_RHYTHM, FEWEST_PULSES = 0.3, 0.2, 4
# A bit spends this share of its samples at its two levels, even after resampling.
AT_A_LEVEL = 0.7
# An analog tacho is at a level this share of its range from the middle; a sine, 41 % of the time.
NEAR_A_LEVEL = 0.4
# A flipping bit is high for half the time, but for a part turn at either end of the samples.
EVEN_DUTY = 0.06
# Orders 1 and 3 of the bit's own cycle, over order 2: a misaligned rotor keeps more than this.
ODD_ORDERS = 0.12
# Times its uncertainty: a line that is surely there.
SURE = 3
# An axis with less of the 1× than this share of the best one's lies along the shaft.
ACROSS_THE_SHAFT = 0.2


@dataclass(frozen=True)
class Wiring:
    """The `columns` of a source that the meter is given, and the settings that it reads them by.

    `notices` say what was assumed. `is_settled` once more samples would not change that.
    """

    source: Source
    setup: Setup
    columns: tuple[int, ...]
    notices: tuple[Notice, ...] = ()
    is_settled: bool = False

    @classmethod
    def as_said(cls, source: Source, setup: Setup) -> "Wiring":
        is_plain = source.simulated or all(channel.unit == "FS" for channel in source.channels)
        wiring = cls(source, setup, tuple(range(len(source.channels))))
        return replace(wiring, is_settled=is_plain and all(len(c) == 1 for c in wiring.choices))

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.source.channels]

    @property
    def tacho(self) -> int | None:
        """The column that the settings name."""
        said = self.setup.tacho or "auto"
        return None if folded(said) in ("auto", "none") else channel_index(self.names, said)

    @property
    def choices(self) -> list[list[int]]:
        return [alternatives(self.names, typed) for typed in self.setup.channels or ()]

    @property
    def settings(self) -> dsp.MeterSettings:
        setup, tacho = self.setup, self.tacho
        unnamed: Literal["auto", "none"] = "auto" if setup.has_tacho else "none"
        return dsp.MeterSettings(
            tacho=unnamed if tacho is None else self.columns.index(tacho),
            channels=tuple(self.columns.index(i) for each in self.choices for i in each) or None,
            edge=setup.tacho_edge or "auto",
            level=setup.tacho_level,
            marks=setup.marks or 1,
            order=setup.order or 1,
            rpm_hint=setup.rpm_hint,
            at_rpm=None if setup.sweep else setup.at_rpm,
            mark=setup.mark,
        )

    def meter(self, blocks: Sequence[Block] = ()) -> dsp.Meter:
        channels = [self.source.channels[index] for index in self.columns]
        meter = dsp.Meter(
            self.source.rate_hz,
            [channel.name for channel in channels],
            self.settings,
            units=[channel.unit or RAW_UNIT for channel in channels],
            limits=[channel.limits for channel in channels],
        )
        for block in blocks:
            meter.feed(self.kept(block.samples), block.start)
        return meter

    def kept(self, samples: Samples) -> Samples:
        return samples if len(self.columns) == samples.shape[1] else samples[:, self.columns]

    def without(self, columns: Sequence[int]) -> "Wiring":
        return replace(self, columns=tuple(i for i in self.columns if i not in columns))

    def assuming(self, notice: Notice, **settings: object) -> "Wiring":
        setup = Setup.from_mapping(settings).over(self.setup)
        return replace(self, setup=setup, notices=(*self.notices, notice))


def complete(said: Wiring, blocks: Sequence[Block]) -> Wiring:
    """Return the wiring that `blocks` show, where the user has left it open."""
    samples = np.concatenate([block.samples for block in blocks])
    asked_for = {said.tacho}.union(*said.choices)
    aside = [index for index in not_vibration(said.names) if index not in asked_for]
    wiring = _with_speed_column(said.without(aside), samples, blocks)
    may_flip = _may_flip(wiring, samples)
    if wiring == said and not may_flip and all(len(each) == 1 for each in said.choices):
        return replace(said, is_settled=not said.source.live)  # a live shaft may be at rest
    reading = _trial(wiring, blocks)
    if may_flip and reading and _flips(wiring, reading, samples):
        wiring = wiring.assuming(_flipping(reading), marks=0.5)
        reading = _trial(wiring, blocks)
    wiring = _with_axes(wiring, reading, samples, aside)
    is_steady = reading and all(warning.code != "unsteady" for warning in reading.warnings)
    will_do = is_steady or said.setup.sweep or not said.source.live
    return replace(wiring, is_settled=bool(reading and will_do))


def _trial(wiring: Wiring, blocks: Sequence[Block]) -> dsp.Reading | None:
    try:
        return wiring.meter(blocks).reading()
    except dsp.DspError:
        return None


def _with_speed_column(wiring: Wiring, samples: Samples, blocks: Sequence[Block]) -> Wiring:
    """A speed is no vibration. Where there is no tacho, it says where the 1× is."""
    free = [index for index in wiring.columns if all(index not in c for c in wiring.choices)]
    speeds = {index: rpm for index in free if (rpm := _rpm_in(wiring, samples, index))}
    if not speeds or len(speeds) == len(wiring.columns):
        return wiring
    column = wiring.tacho if wiring.tacho in speeds else next(iter(speeds))
    setup, rpm = wiring.setup, speeds[column]
    if wiring.tacho in speeds:
        wiring = replace(wiring, setup=setup.without("tacho"))
    wiring = wiring.without(list(speeds))
    if not setup.has_tacho:
        return replace(wiring, setup=replace(setup, rpm_hint=setup.rpm_hint or setup.at_rpm or rpm))
    if setup.sweep or _has_pulses(wiring, blocks):
        return wiring
    message = Message(
        "Channel {name} holds a speed, {rpm:.0f} rpm, and no pulses. So there is no phase, and a "
        "job needs more trial runs. Confirm that with {tacho} none, or log the probe's pulses.",
        name=wiring.names[column],
        rpm=rpm,
    )
    notice = Notice("speed-column", message)
    wiring = replace(wiring, setup=wiring.setup.without("mark"))
    return wiring.assuming(notice, tacho="none", rpm_hint=setup.at_rpm or rpm)


def _rpm_in(wiring: Wiring, samples: Samples, index: int) -> float | None:
    """Return the running speed that a column holds, if it holds one."""
    column, channel = samples[:, index], wiring.source.channels[index]
    label = folded(f"{channel.name} {channel.unit}")
    column = column * (60 if says_speed(label) and re.search(r"(?<![a-z])(hz|rps)", label) else 1)
    running = column[column >= SLOWEST_RPM]
    if len(running) < 2 or column.min() < 0 or _is_pulsed(column):
        return None
    rpm = float(np.median(running))
    is_held = np.mean(np.diff(column) == 0) >= HELD_SHARE
    if says_speed(label):
        return rpm if is_held or "rpm" in label else None
    if not is_held or len(np.unique(running)) <= 2 or says_vibration(label):
        return None
    band = [rpm / 60 / wiring.source.rate_hz * (1 + side * CONFIRMED_WITHIN) for side in (-1, 1)]
    others = (samples[:, i] for i in wiring.columns if i != index)
    lines = (line for signal in others for line in _lines(signal, band[0], band[1]))
    return rpm if any(band[0] <= line <= band[1] for line in lines) else None


def _lines(column: Samples, low: float, high: float) -> list[float]:
    """Return frequencies in cycles a sample. A tacho has harmonics everywhere, so not those."""
    is_at_a_level = np.abs(column - (column.min() + column.max()) / 2) > NEAR_A_LEVEL * np.ptp(
        column
    )
    if _is_pulsed(column) and is_at_a_level.mean() >= AT_A_LEVEL:
        return [1 / float(np.diff(mid_level_rises(column)).mean())]
    return [peak.frequency for peak in find_peaks(column - column.mean(), low, high)]


def _is_pulsed(column: Samples) -> bool:
    intervals = np.diff(mid_level_rises(column))
    if np.ptp(column) < PULSE_SWING * column.max() or len(intervals) < FEWEST_PULSES - 1:
        return False
    usual = np.median(intervals)
    return bool(np.median(np.abs(intervals - usual)) <= PULSE_RHYTHM * usual)


def _has_pulses(wiring: Wiring, blocks: Sequence[Block]) -> bool:
    """A channel that is named as the tacho counts even when it is dead, so that this is told."""
    channels = (wiring.source.channels[index] for index in wiring.columns)
    if wiring.tacho is not None or any(says_tacho(c.name, c.unit) for c in channels):
        return True
    reading = _trial(wiring, blocks)
    return bool(reading and all(warning.code != "tacho-guessed" for warning in reading.warnings))


def _may_flip(wiring: Wiring, samples: Samples) -> bool:
    setup = wiring.setup
    is_open = setup.has_tacho and not (setup.marks or setup.mark or setup.order)
    return is_open and any(_is_even_bit(samples[:, index]) for index in wiring.columns)


def _is_even_bit(column: Samples) -> bool:
    low, high = np.mean(column == column.min()), np.mean(column == column.max())
    return bool(AT_A_LEVEL <= low + high <= 1 and abs(high / (low + high) - 1 / 2) <= EVEN_DUTY)


def _flips(wiring: Wiring, reading: dsp.Reading, samples: Samples) -> bool:
    """Tape on half the shaft gives the same square wave, but leaves odd orders in the vibration."""
    hint = wiring.setup.rpm_hint
    if not reading.tacho or (hint and abs(reading.rpm / hint - 1) <= AS_GIVEN):
        return False
    orders = [{one.order: one.amplitude for one in c.harmonics} for c in reading.channels]
    even = max(each.get(2, 0) for each in orders)
    odd = max(each.get(order, 0) for each in orders for order in (1, 3))
    noise = max(channel.uncertainty for channel in reading.channels)
    is_bit = _is_even_bit(samples[:, wiring.columns[reading.tacho.index]])
    return is_bit and even > SURE * noise and odd <= max(ODD_ORDERS * even, noise)


def _flipping(reading: dsp.Reading) -> Notice:
    assert reading.tacho
    message = Message(
        "Channel {name} was taken for a bit that flips at each mark, since the vibration is that "
        "of a shaft at {twice:.0f} rpm. Confirm that with {marks} 0.5. If it turns at {rpm:.0f} "
        "rpm, with tape on half of it, use {marks} 1.",
        name=reading.tacho.channel,
        rpm=reading.rpm,
        twice=2 * reading.rpm,
    )
    return Notice("tacho-flips", message)


def _with_axes(
    wiring: Wiring, reading: dsp.Reading | None, samples: Samples, aside: list[int]
) -> Wiring:
    """Until there is a reading, an axis is judged by all of its vibration."""
    names, size = wiring.names, samples.std(axis=0)
    if reading:
        read = {channel.channel: channel.amplitude for channel in reading.channels}
        size = np.array([read.get(name, 0) for name in names])
    if any(len(each) > 1 for each in wiring.choices):
        chosen = [names[max(each, key=lambda index: size[index])] for each in wiring.choices]
        message = Message(
            "Of the axes, {chosen} had the largest 1× and was read. A job keeps to that, so do not "
            "turn the sensor. If that axis lies along the shaft, name another with {channels}.",
            chosen=", ".join(chosen),
        )
        return wiring.assuming(Notice("axes-chosen", message), channels=chosen)
    if wiring.choices or not aside:
        return wiring
    idle = [
        index
        for axes in accelerometers(names)
        for index in axes
        if reading and size[index] < ACROSS_THE_SHAFT * size[axes].max() and index != wiring.tacho
    ]
    message = Message(
        "Left out as no vibration: {aside}.{idle} To read others, name them with {channels}.",
        aside=", ".join(names[index] for index in aside),
        idle=f" Left out for their small 1×: {', '.join(names[i] for i in idle)}." * bool(idle),
    )
    return wiring.without(idle).assuming(Notice("axes-chosen", message))
