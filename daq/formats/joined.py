"""Several recordings of one run, side by side as one."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq.formats.events import SHARED_SHARE, Events, Marked, OnlyEvents, on_day_of
from daq.limits import check_channels
from daq.recording import ReadOptions, Recording, split_at_gaps, unsynchronised_header
from daq.source import Block, Channel, DaqError, Notice

BLOCK_VALUES = 1 << 16
# A Kaiser-windowed sinc over this many samples either side keeps a wave of four samples a turn
# within 0.3 %. It is tabulated for this many places between two samples.
REACH, KAISER_BETA, PLACES = 4, 6.0, 1024
# One recorder starts and ends its channels within this many samples of the slowest.
TOGETHER_SAMPLES = 2
# Rates are fitted to rounded times, so those of one clock can differ by this share.
SAME_RATE = 1e-4
# Samples that lie this close to the common grid, in steps, are taken as they are.
ON_GRID = 1e-3
# Pulses jump by nearly their whole range in one step, yet mostly move by less than a tenth of it.
JUMP_SHARE, STILL_SHARE, MOSTLY = 0.8, 0.1, 0.7
# A tacho that is slower than the others by more than this would cost them their harmonics.
MAX_DECIMATION = 100

Opener = Callable[[ReadOptions], Recording | Events]


def join(
    parts: Sequence[tuple[str, Opener]], options: ReadOptions, *, of_one_device: bool = False
) -> Recording:
    """Open the named parts as one recording. Those that list a tacho's times are drawn."""
    options = replace(options, is_joined=options.is_joined or len(parts) > 1)
    recordings: list[Recording] = []
    names, lists, place = [], [], 0
    with ExitStack() as stack:
        for name, opener in parts:
            try:
                found: Sequence[Recording | Events] = [opener(options)]
            except OnlyEvents as only:
                found = only.events
            for each in found:
                if isinstance(each, Events):
                    lists.append((each, name, place))
                    place += 1
                else:
                    recordings.append(stack.enter_context(each))
                    names.append(name)
                    place += len(each.channels)
        if not recordings:
            raise OnlyEvents(" + ".join(name for name, _ in parts), [each for each, *_ in lists])
        check_channels(place, name=" + ".join(name for name, _ in parts))
        joined = recordings[0]
        if len(recordings) > 1:
            joined = Joined(recordings, names, of_one_device=of_one_device)
        for events, name, place in lists:
            joined = Marked(joined, events, name, place, of_one_device=of_one_device)
            joined.channels = _numbered(joined.channels)
        stack.pop_all()
    return joined


class Joined(Recording):
    """The channels of `recordings` in their order, over the time that all of them cover.

    They are lined up by their clocks if each has one, and otherwise by their first samples.
    One gives the rate, and the others are resampled. `of_one_device` says that differing rates,
    or starts that differ a little, are no sign of differing clocks.
    """

    def __init__(
        self, recordings: Sequence[Recording], names: Sequence[str], *, of_one_device: bool = False
    ) -> None:
        self._recordings, self._names = tuple(recordings), tuple(names)
        self.path = recordings[0].path
        check_channels(sum(len(r.channels) for r in recordings), name=" + ".join(names))
        self.channels = _numbered([channel for r in recordings for channel in r.channels])
        self.simulated = any(r.simulated for r in recordings)
        self.wasapi_mode = next((r.wasapi_mode for r in recordings if r.wasapi_mode), None)
        self.unseen_gaps = next((r.unseen_gaps for r in recordings if r.unseen_gaps), None)
        self.part = ",".join(dict.fromkeys(r.part for r in recordings if r.part))
        clocks = [r.start_s for r in recordings if r.start_s is not None]
        if all(r.timecode_s for r in recordings):
            clocks = [r.timecode_s or 0.0 for r in recordings]
        has_clocks = len(clocks) == len(recordings)
        clocks = clocks if has_clocks else [0.0] * len(recordings)
        self._starts_s = [on_day_of(start_s, min(clocks)) for start_s in clocks]
        leader = _leader(recordings)
        self.rate_hz, self._zero_s = leader.rate_hz, self._starts_s[recordings.index(leader)]
        late = (max(self._starts_s) - self._zero_s) * self.rate_hz
        ends_s = [
            start_s + (r.frames / r.rate_hz if r.frames else math.inf)
            for r, start_s in zip(recordings, self._starts_s, strict=True)
        ]
        if min(ends_s) <= max(self._starts_s):
            raise DaqError(
                f"By their own clocks, these do not overlap: {self._spans(ends_s)}. Join only "
                "what was recorded at the same time, on one clock."
            )
        self._first = math.ceil(late - ON_GRID)
        first_s = self._zero_s + self._first / self.rate_hz
        self.start_s = first_s if has_clocks and leader.start_s is not None else None
        if math.isfinite(min(ends_s)):
            self.frames = round((min(ends_s) - first_s) * self.rate_hz)
        self.description = tuple(self._describe(has_clocks))
        self._doubts = tuple(self._doubt(ends_s, has_clocks, of_one_device))
        self._gather_warnings()

    def blocks(self) -> Iterator[Block]:
        tracks = [
            _Track(recording, (self._zero_s - start_s) * recording.rate_hz, self.rate_hz)
            for recording, start_s in zip(self._recordings, self._starts_s, strict=True)
        ]
        values = sum(len(r.channels) * max(r.rate_hz / self.rate_hz, 1) for r in self._recordings)
        frame, count, is_empty = self._first, math.ceil(BLOCK_VALUES / values), True
        while math.isfinite(ready := max(track.next_frame(frame) for track in tracks)):
            frames = int(ready) + np.arange(count)
            samples = np.hstack([track.at(frames) for track in tracks])
            whole = np.isfinite(samples).all(axis=1)
            is_empty = is_empty and not whole.any()
            yield from split_at_gaps(frames[whole] - self._first, samples[whole])
            frame = int(frames[-1]) + 1
        self._gather_warnings()
        if is_empty:
            raise DaqError(
                f"There is no time at which all of {', '.join(self._names)} have samples. Join "
                "only what was recorded at the same time."
            )

    def close(self) -> None:
        for recording in self._recordings:
            recording.close()

    def _gather_warnings(self) -> None:
        theirs = (notice for recording in self._recordings for notice in recording.warnings)
        self.warnings = tuple(dict.fromkeys((*self._doubts, *theirs)))

    def _describe(self, has_clocks: bool) -> Iterator[str]:
        yield "joined by " + (
            "their times, which must come from one clock"
            if has_clocks
            else "their first samples, so they must have started together"
        )
        names = (channel.name for channel in self.channels)
        for recording, name in zip(self._recordings, self._names, strict=True):
            own = ", ".join(next(names) for _ in recording.channels)
            change = f", resampled from {recording.rate_hz:g} Hz"
            yield f"channel {own} from {name}" + change * (recording.rate_hz != self.rate_hz)
            yield from recording.description

    def _doubt(
        self, ends_s: Sequence[float], has_clocks: bool, of_one_device: bool
    ) -> Iterator[Notice]:
        slowest_hz = min(recording.rate_hz for recording in self._recordings)
        fastest_hz = max(recording.rate_hz for recording in self._recordings)
        apart_s = max(max(times) - min(times) for times in (self._starts_s, ends_s))
        rates_differ = slowest_hz < (1 - SAME_RATE) * fastest_hz
        shared = (min(ends_s) - max(self._starts_s)) / (max(ends_s) - min(self._starts_s))
        if of_one_device and has_clocks and shared >= SHARED_SHARE:
            return
        if not apart_s <= TOGETHER_SAMPLES / slowest_hz or (
            rates_differ and not (has_clocks or of_one_device)
        ):
            need = "their times come from one clock" if has_clocks else "they started together"
            yield Notice(
                "unsynchronised",
                f"These may not come from one recorder: {self._spans(ends_s)}. The time that "
                f"they share is read, but the phase is wrong unless {need}, to well under a "
                "millisecond. If in doubt, record all channels on one device.",
            )
        elif differing := _differing_starts(self._recordings):
            yield unsynchronised_header(" and ".join(self._names), differing)

    def _spans(self, ends_s: Sequence[float]) -> str:
        zero_s = min(self._starts_s)
        return "; ".join(
            f"{name} runs from {start_s - zero_s:.4f} to {end_s - zero_s:.4f} s at {r.rate_hz:g} Hz"
            for name, r, start_s, end_s in zip(
                self._names, self._recordings, self._starts_s, ends_s, strict=True
            )
        )


def _differing_starts(tables: Sequence[Recording]) -> list[str]:
    """Return the settings that may be starts, and are not the same in all the headers."""
    said = {setting for table in tables for setting in table.stated_starts.items()}
    return sorted(name for name, count in Counter(name for name, _ in said).items() if count > 1)


def _leader(recordings: Sequence[Recording]) -> Recording:
    """Return the recording whose rate is kept: the fastest, unless a slower one has the pulses.

    Their edges are known only to their own step. Interpolated, they would seem better than that.
    """
    by_rate = sorted(recordings, key=lambda recording: -recording.rate_hz)
    least_hz = by_rate[0].rate_hz / MAX_DECIMATION
    return next((r for r in by_rate if r.rate_hz >= least_hz and _has_pulses(r)), by_rate[0])


def _has_pulses(recording: Recording) -> bool:
    block = next(recording.blocks(), None)
    if block is None or len(block.samples) < 2:
        return False
    steps, span = np.abs(np.diff(block.samples, axis=0)), np.ptp(block.samples, axis=0)
    is_still = np.mean(steps < STILL_SHARE * span, axis=0) > MOSTLY
    return bool((is_still & (steps.max(axis=0) > JUMP_SHARE * span)).any())


class _Track:
    """One recording, read forwards at the frames of the common grid."""

    def __init__(self, recording: Recording, offset: float, rate_hz: float) -> None:
        """`offset` is where the grid's frame 0 lies among the recording's own frames."""
        self._blocks, self._channels = recording.blocks(), recording.channels
        self._held: deque[Block] = deque()
        self._step = recording.rate_hz / rate_hz
        self._is_on_grid = self._step == 1 and abs(offset - round(offset)) < ON_GRID
        self._offset = round(offset) if self._is_on_grid else offset
        self._kernel = _kernel(max(self._step, 1))
        self._reach = self._kernel.shape[1] // 2

    def next_frame(self, frame: int) -> float:
        """Return the first frame from this one on that may have samples, or infinity."""
        own = self._offset + frame * self._step
        while self._held or self._fetch():
            if self._held[0].stop > own - self._reach:
                return max(frame, (self._held[0].start - self._offset) // self._step)
            self._held.popleft()
        return math.inf

    def at(self, frames: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the samples at consecutive frames, with NaN in and beside a gap."""
        if self._is_on_grid:
            return self._stretch(int(frames[0] + self._offset), len(frames))
        places = np.rint((self._offset + frames * self._step) * PLACES).astype(np.int64)
        before, between = np.divmod(places, PLACES)
        first, taps = int(before[0]), 2 * self._reach
        own = self._stretch(first - self._reach + 1, int(before[-1]) - first + taps)
        near = sliding_window_view(own, taps, axis=0)[before - first]
        samples = np.einsum("fct,ft->fc", near, self._kernel[between])
        # The sinc overshoots at an edge, but a channel has no values beyond its limits.
        low, high = np.transpose([c.limits or (-math.inf, math.inf) for c in self._channels])
        return np.asarray(np.clip(samples, low, high))

    def _stretch(self, first: int, count: int) -> NDArray[np.float64]:
        stop, samples = first + count, np.full((count, len(self._channels)), np.nan)
        while self._held or self._fetch():
            if self._held[0].stop > first:
                break
            self._held.popleft()
        while self._held and self._held[-1].stop < stop and self._fetch():
            pass
        for block in self._held:
            low, high = max(block.start, first), min(block.stop, stop)
            if low < high:
                shared = block.samples[low - block.start : high - block.start]
                samples[low - first : high - first] = shared
        return samples

    def _fetch(self) -> bool:
        block = next(self._blocks, None)
        if block:
            self._held.append(block)
        return block is not None


def _kernel(stretch: float) -> NDArray[np.float64]:
    """Return, for each place between two samples (rows), the weight of each neighbour.

    Stretched by the ratio of the rates, it also keeps out what a lower rate would alias.
    """
    reach = round(REACH * stretch)
    distance = np.arange(1 - reach, reach + 1) - np.arange(PLACES)[:, None] / PLACES
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2))
    weights = np.sinc(distance / stretch) * window
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _numbered(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Count on the channels that have only numbers, and part those that share a name."""
    unique: dict[str, Channel] = {}
    for number, channel in enumerate(channels, start=1):
        name = str(number) if channel.name.isdecimal() else channel.name
        while name.casefold() in unique:
            name += f"_{number}"
        unique[name.casefold()] = replace(channel, name=name)
    return tuple(unique.values())
