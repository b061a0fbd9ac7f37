"""Make a recording of the named series that a MATLAB, NumPy, TDMS or UFF file holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.formats import parts
from daq.formats.events import Events, as_times
from daq.formats.joined import Opener, join
from daq.formats.rows.columns import MAX_VALUE, DataColumn
from daq.formats.rows.names import Hint, hint, is_mark, known_unit, name_and_unit, time_unit
from daq.formats.rows.source import RowsRecording
from daq.formats.unpacking import Unpacked
from daq.limits import MAX_CHANNELS, MAX_PARTS, check_channels
from daq.messages import Message
from daq.recording import RATE_TOLERANCE, ReadOptions, Recording, printable
from daq.source import DaqError, Notice

CHUNK_VALUES = 1 << 17
# Beside a recording, anything shorter is a list of settings.
MIN_SAMPLES = 16
# Enough values to tell a clock, which rises in at least this share of its steps.
PROBED_VALUES, RISING_SHARE = 10_000, 0.5
# Beside channels ten times as fast, one below this rate is a temperature or a speed.
SLOW_HZ, SLOW_SHARE = 20.0, 0.1
# Channels of one rate and start are cut to the shortest if that keeps this share of each.
KEPT_SHARE = 0.9

_GENERIC = re.compile(r"(?:y_?)?(?:data|values?|signal|samples|y|\{\d+\})", re.I)
_OF_EVENTS = re.compile(r"levels?|codes", re.I)
_FREQUENCY = re.compile(r"f|w|omega|(?:.*_)?freq.*|f_?(?:hz|axis|vec\w*)", re.I)

Scope = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Series:
    """A vector of real numbers or times, or one column of a matrix.

    `path` leads to its variable through structs or groups. `label` is a name that the file gives
    it besides, and `column` counts from 1 in a matrix.
    """

    path: Scope
    values: NDArray[Any]
    label: str = ""
    unit: str = ""
    column: int = 0
    rate_hz: float | None = None
    start_s: float | None = None
    times: "Series | None" = None
    """Its own clock, where it shares a struct with nothing else."""
    title: str = ""
    """What its struct is called, besides the struct's own name."""
    unread: Mapping[str, object] = field(default_factory=dict)
    """What stands beside it and may be a start, but cannot be known to be."""
    date: object = None
    """When it began by a computer's clock, which is too coarse to be trusted with the phase."""

    @property
    def name(self) -> str:
        return self.label or ("" if self.column else self.path[-1])

    @cached_property
    def rise(self) -> float:
        """Its mean step if it rises steadily, and otherwise 0."""
        if len(self.values) < 2:
            return 0.0
        steps = np.diff(_numbers(self.values[:PROBED_VALUES], self.values))
        rises = not (steps < 0).any() and np.mean(steps > 0) > RISING_SHARE
        return float(np.nanmean(steps)) if rises else 0.0

    @cached_property
    def as_times(self) -> tuple[NDArray[np.float64], float] | None:
        return as_times(_numbers(self.values, self.values))

    @cached_property
    def is_clock(self) -> bool:
        said = hint(*name_and_unit(self.name))
        if said in (Hint.TIME, Hint.INTERVAL) or self.values.dtype.kind in "mM":
            return True
        # A shaft's angle rises too, but not in step with the stated rate.
        if said is Hint.NONE and self.rate_hz:
            return abs(self.rise * self.rate_hz - 1) < RATE_TOLERANCE
        return self.rise > 0


def read_series(
    path: Path,
    series: Sequence[Series],
    options: ReadOptions,
    kind: str,
    *,
    in_groups: bool = False,
    notices: Sequence[Notice] = (),
    first_index: int = 0,
) -> Recording:
    """Read the series that belong together, which are those of one struct and length.

    A file that keeps its channels `in_groups` says itself which belong together. `first_index`
    is the number that the program that wrote it gives to the first sample.
    """
    if len(series) > MAX_PARTS:
        raise DaqError(f"{path.name} holds over {MAX_PARTS} series. Save only the run to be read.")
    least = max(min(MIN_SAMPLES, max((len(s.values) for s in series), default=0)), 2)
    lists = _lists_of_times(series, least, first_index)
    series = [s for s in series if not any(s in members for members in lists.values())]
    short = [s for s in series if len(s.values) < least]
    series = [s for s in series if len(s.values) >= least]
    if not series:
        raise DaqError(
            f"{path.name} holds no samples: no vector or matrix of real numbers, with up to "
            f"{MAX_CHANNELS} channels. Save the signals against time."
        )
    series = series if in_groups else _out_of_structs(series)
    sets = _groups(series) if in_groups else _sets(series)
    others = {_whole_name(members): events for events, members in lists.items()}
    if options.part:
        names = parts.asked_for(options.part, sets)
        drawn = [e for e in lists if any(_is_called(n, e, lists[e][0]) for n in names)]
        sampled = [n for n in names if not any(_is_called(n, e, lists[e][0]) for e in drawn)]
        chosen = [s for n in sampled for s in _named(n, sets, series, path.name)]
        chosen = _with_clocks(chosen, sets)
    else:
        offered = [_as_part(n, each) for n, each in sets.items() if not _is_spectrum(each)]
        if not offered:
            raise spectrum_only(path.name)
        best, doubts = parts.likeliest(offered, path.name)
        names, notices = [part.name for part in best], [*notices, *doubts]
        chosen = [s for name in names for s in sets[name]]
        drawn, doubts = _tacho_among(lists, chosen, path.name)
        names += [name for name, events in others.items() if events in drawn]
        notices += doubts
    lanes, slow = _lanes(list(dict.fromkeys(chosen)), in_groups)
    read = [s for lane in lanes for s in lane if not s.is_clock]
    notices = [*notices, *_unread_starts(read, path.name)]
    if not drawn:
        notices += _too_short(read, [*short, *slow], path.name)
    is_staggered = len({s.start_s for s in read}) > 1
    openers: list[tuple[str, Opener]] = [
        *((_title(x), partial(_read_lane, path, x, options, is_staggered)) for x in lanes),
        *((f"'{e.name}' of {path.name}", partial(_given, e)) for e in drawn),
    ]
    inner = join(openers, options, of_one_device=len({s.date for s in read}) < 2)
    known = [*sets, *others]
    description = [
        *(parts.described(kind, names, known) if len(known) > 1 else [kind]),
        *([f"left out as too slow: {parts.listed(s.name for s in slow)}"] if slow else []),
        *([f"left out as too short: {parts.listed(s.path[-1] for s in short)}"] if short else []),
        *inner.description,
    ]
    part = printable(",".join(names)) if len(known) > 1 else ""
    return Unpacked(path, inner, description, part=part, notices=notices)


def spectrum_only(name: str) -> DaqError:
    return DaqError(
        f"{name} holds a spectrum or other results, but no time record. Export the signals "
        "against time, with the tacho."
    )


def _lists_of_times(
    series: Sequence[Series], least: int, first_index: int
) -> dict[Events, list[Series]]:
    """Return the rising vectors that are no signal's clock, each with the series that it takes.

    Spike2 keeps the `level` after each time beside them, or a marker's `codes`.
    """
    signals = [s for s in series if not (s.is_clock or s.rise or _OF_EVENTS.fullmatch(s.path[-1]))]
    signals = [s for s in signals if not (_is_tachos(s.name) and s.as_times)]
    lengths = {len(s.values) for s in signals}
    found = {}
    for one in series if max(lengths, default=0) >= least else ():
        if one.column or len(one.values) > max(lengths) / 2 or _FREQUENCY.fullmatch(one.name):
            continue
        if len(one.values) in lengths or not one.as_times:
            continue
        times, wrap = one.as_times
        beside = [
            s
            for s in series
            if s.path[:-1] == one.path[:-1] and _OF_EVENTS.fullmatch(s.path[-1]) and s is not one
        ]
        levels = [s.values for s in beside if not s.column and len(s.values) == len(times)]
        level = next((x.astype(np.float64) for x in levels[:1] if len(np.unique(x)) == 2), None)
        called = [each for each in (one.name, one.title, *reversed(one.path)) if each]
        name = printable(next(filter(_is_tachos, called), called[0]))
        stated = time_unit(one.name, known_unit(one.unit) or "")
        unit = "s" if one.values.dtype.kind in "mM" else stated
        found[Events(name, times, unit, level, first_index, wrap)] = [one, *beside]
    return found


def _is_tachos(name: str) -> bool:
    return bool(parts.TACHO_NAME.search(name)) or is_mark(name.removesuffix("s"))


def _whole_name(members: Sequence[Series]) -> str:
    return ".".join(members[0].path)


def _is_called(wanted: str, events: Events, one: Series) -> bool:
    key = wanted.casefold().replace("/", ".")
    names = (events.name, one.path[-1], ".".join(one.path), len(one.path) > 1 and one.path[-2])
    return any(name and key == name.casefold() for name in names)


def _tacho_among(
    lists: Mapping[Events, Sequence[Series]], chosen: Sequence[Series], file: str
) -> tuple[list[Events], list[Notice]]:
    """Return the list of times that is the chosen signals' tacho, or else any doubt."""
    signals = [s for s in chosen if not s.is_clock]
    if any(_is_tachos(s.name) for s in signals):
        return [], []
    # In a struct, a list serves the signals of that struct, or else it is a channel beside them.
    scopes = {s.path[:n] for s in signals for n in range(len(s.path))}
    named = [e for e in lists if _is_tachos(e.name)]
    near = [e for e in named if lists[e][0].path[:-1] in scopes] or named
    if len(near) == 1:
        return near, []
    if not (doubted := near or (len(signals) == 1 and list(lists))):
        return [], []
    message = Message(
        "In {file}, {names} may hold the times of a tacho's marks, and is not read. If it does, "
        "give {part} {example}.",
        file=file,
        names=parts.listed(_whole_name(lists[e]) for e in doubted),
        example=printable(
            ",".join(
                [*dict.fromkeys(".".join(s.path) for s in signals), _whole_name(lists[doubted[0]])]
            )
        ),
    )
    return [], [Notice("part-chosen", message)]


def _too_short(read: Sequence[Series], left: Sequence[Series], file: str) -> list[Notice]:
    """Tell of a tacho that is left out for its length, where the others have none."""
    tachos = [s for s in left if len(s.values) > 1 and _is_tachos(s.name)]
    if not tachos or any(_is_tachos(s.name) for s in read):
        return []
    message = (
        f"In {file}, {parts.listed(s.name for s in tachos)} is left out: it has too few values "
        "beside the others. If it is the tacho, save it with a value for each sample, or as the "
        "rising times of its marks in seconds."
    )
    return [Notice("part-chosen", message)]


def _unread_starts(read: Sequence[Series], file: str) -> list[Notice]:
    names = dict.fromkeys(name for one in read for name in one.unread)
    differing = [name for name in names if len({one.unread.get(name, 0) for one in read}) > 1]
    if not differing:
        return []
    is_taken = any(s.start_s and s.start_s == s.unread.get(differing[0]) for s in read)
    message = (
        f"In {file}, {parts.listed(differing)} is not the same for all channels, and is "
        + ("taken as their start in seconds" if is_taken else "not taken as their start")
        + ". The phase is wrong if that is. To be sure, save each channel's start in seconds as "
        "'start', or as NAME_start beside it."
    )
    return [Notice("unsynchronised", message)]


def _given(events: Events, _: ReadOptions) -> Events:
    return events


def _out_of_structs(series: Sequence[Series]) -> list[Series]:
    """Instruments save each channel as a struct of its own. Put those in the struct's place."""
    signals = Counter(s.path[:n] for s in series if not s.is_clock for n in range(1, len(s.path)))
    leaves = Counter(s.name for s in series)

    def place(one: Series) -> Scope:
        return next(
            one.path[:n]
            for n in range(1, len(one.path) + 1)
            if n == len(one.path) or signals[one.path[:n]] <= 1
        )

    clocks = {(place(s), len(s.values)): s for s in series if s.is_clock and place(s) != s.path}
    lifted = []
    for one in series:
        path = place(one)
        if path == one.path:
            lifted.append(one)
        elif not one.is_clock:
            is_telling = leaves[one.name] == 1 and not _GENERIC.fullmatch(one.name)
            label = one.name if is_telling else one.label
            times = clocks.get((path, len(one.values)))
            lifted.append(replace(one, path=path, label=label, times=times))
        elif not signals[path]:
            lifted.append(replace(one, path=path, label=one.name))
    return lifted


def _groups(series: Sequence[Series]) -> dict[str, list[Series]]:
    groups = defaultdict(list)
    for one in series:
        groups[".".join(one.path[:-1])].append(one)
    if len(groups) > 1 and all(len(group) == 1 for group in groups.values()):
        return {",".join(groups): list(series)}
    return groups


def _sets(series: Sequence[Series]) -> dict[str, list[Series]]:
    """Return each possible recording by the name that chooses it."""
    alike: dict[tuple[Scope, int], list[Series]] = defaultdict(list)
    for one in series:
        alike[one.path[:-1], len(one.values)].append(one)
    lengths = Counter(scope for scope, _ in alike)
    found: list[tuple[str, list[Series]]] = []
    inherited = set()
    for (scope, length), own in alike.items():
        # Vectors beside a struct, such as the time and the tacho, serve what is in it.
        above = [(scope[:n], length) for n in range(len(scope)) if (scope[:n], length) in alike]
        shared = [s for key in above for s in alike[key] if not s.column]
        if not all(s.is_clock for s in own):
            inherited.update(shared)
        widths = Counter(s.path for s in own if s.column)
        if len(set(widths.values())) < len(widths):  # matrices of one shape are several runs
            for matrix in widths:
                kept = [s for s in own if not s.column or s.path == matrix]
                found.append((".".join(matrix), kept + shared))
        else:
            is_whole = scope and lengths[scope] == 1
            paths = [scope] if is_whole else dict.fromkeys(s.path for s in own)
            found.append((",".join(map(".".join, paths)), own + shared))
    sets = {
        name: each
        for name, each in found
        if not all(s.is_clock for s in each) and not inherited.issuperset(each)
    }
    return sets or dict(found)


def _is_spectrum(series: Sequence[Series]) -> bool:
    axes = [s for s in (*series, *(s.times for s in series if s.times)) if s.rise]
    names = [name_and_unit(s.name)[0] for s in axes]
    return bool(axes) and all(map(_FREQUENCY.fullmatch, names))


def _as_part(name: str, series: Sequence[Series]) -> parts.Part:
    signals = [s for s in series if not s.is_clock]
    names = tuple(s.name or s.path[-1] for s in signals)
    return parts.Part(name, sum(len(s.values) for s in signals), names)


def _named(
    wanted: str, sets: dict[str, list[Series]], series: Sequence[Series], file: str
) -> list[Series]:
    key = wanted.casefold()
    for name, members in sets.items():
        if key == name.casefold():
            return members
    key = key.replace("/", ".")
    found = [s for s in series if f"{'.'.join(s.path).casefold()}.".startswith(f"{key}.")] or [
        s for s in series if key in (s.name.casefold(), s.path[-1].casefold())
    ]
    paths = list(dict.fromkeys(".".join(s.path) for s in found))
    if len({s.path[:-1] for s in found}) != 1:
        known = [*sets, *(".".join(s.path) for s in series if not s.is_clock)]
        raise parts.not_one(file, "group or series", wanted, paths, filter(None, known))
    return found


def _with_clocks(chosen: list[Series], sets: dict[str, list[Series]]) -> list[Series]:
    beside = [s for each in sets.values() if not set(each).isdisjoint(chosen) for s in each]
    lengths = {len(s.values) for s in chosen}
    return [s for s in beside if s.is_clock and not s.column and len(s.values) in lengths] + chosen


def _lanes(series: Sequence[Series], in_groups: bool) -> tuple[list[list[Series]], list[Series]]:
    """Sort the series into those that were sampled together, and those too slow to be of use."""
    fastest_hz = max((s.rate_hz or 0 for s in series), default=0)
    longest = max((len(s.values) for s in series), default=0)
    lanes: list[list[Series]] = []
    slow = []
    for one in series:
        if (
            one.rate_hz < min(SLOW_HZ, SLOW_SHARE * fastest_hz)
            if one.rate_hz
            else in_groups and len(one.values) < SLOW_SHARE * longest
        ):
            slow.append(one)
        elif lane := next((x for x in lanes if all(_in_step(one, s, in_groups) for s in x)), None):
            lane.append(one)
        else:
            lanes.append([one])
        check_channels(max(len(lanes), sum(map(len, lanes)) // 2, 1))
    return [each for lane in lanes for each in _by_start(lane)], slow


def _by_start(lane: list[Series]) -> list[list[Series]]:
    """Part the signals that state different starts, unless each has a clock of its own."""
    starts = dict.fromkeys(s.start_s or 0 for s in lane if not s.is_clock)
    if len(starts) < 2 or sum(s.is_clock for s in _in_order(lane)) > 1:
        return [lane]
    return [[s for s in lane if s.is_clock or (s.start_s or 0) == start] for start in starts]


def _in_step(one: Series, other: Series, in_groups: bool) -> bool:
    shorter, longer = sorted((len(one.values), len(other.values)))
    if shorter < (KEPT_SHARE if in_groups else 1) * longer:
        return False
    if one.times and other.times:
        return np.array_equal(one.times.values, other.times.values)
    if one.rate_hz and other.rate_hz:
        return one.rate_hz == other.rate_hz
    return True


def _read_lane(
    path: Path, lane: Sequence[Series], options: ReadOptions, is_staggered: bool, _: ReadOptions
) -> Recording:
    """`is_staggered` says that the file's signals state different starts."""
    rated = next((s for s in lane if s.rate_hz), lane[0])
    columns = list(_in_order(lane))
    count = min(len(s.values) for s in columns)
    step = CHUNK_VALUES // len(columns) + 1
    rows = (
        np.column_stack([_numbers(s.values[n : min(n + step, count)], s.values) for s in columns])
        for n in range(0, count, step)
    )
    is_mixed = len({s.path for s in columns if s.column}) > 1
    headings = [_heading(number, s, is_mixed) for number, s in enumerate(columns, start=1)]
    recording = RowsRecording(path, headings, rows, options, stated_rate_hz=rated.rate_hz)
    stated_s = next((s.start_s for s in lane if not s.is_clock), rated.start_s)
    if recording.start_s is None:
        recording.start_s = stated_s or 0.0 if is_staggered else stated_s
    elif is_staggered and stated_s and abs(stated_s - recording.start_s) * recording.rate_hz > 0.5:
        recording.start_s += stated_s  # its time vector counts from its start
    return recording


def _in_order(lane: Sequence[Series]) -> Iterator[Series]:
    """Yield the series as a table's columns: a lone clock first, and no clock twice."""
    clocks: list[Series] = []
    for one in (*(s.times for s in lane if s.times), *lane):
        is_axis = one.is_clock and not one.column
        if is_axis and not any(np.array_equal(one.values, c.values) for c in clocks):
            clocks.append(one)
    if len(clocks) > 1:
        yield from (s for s in lane if s in clocks or s.column or not s.is_clock)
    else:
        yield from (*clocks, *(s for s in lane if s.column or not s.is_clock))


def _heading(number: int, one: Series, is_mixed: bool) -> DataColumn:
    if one.values.dtype.kind in "mM":
        return DataColumn(number, "time", "s")
    name, unit = name_and_unit(one.name or is_mixed * f"{one.path[-1]}_{one.column}")
    return DataColumn(number, name, known_unit(one.unit) or printable(one.unit) or unit)


def _title(lane: Sequence[Series]) -> str:
    return parts.listed(s.name or s.path[-1] for s in lane if not s.is_clock)


def _numbers(values: NDArray[Any], whole: NDArray[Any]) -> NDArray[np.float64]:
    """Return a stretch of a series as floats, and dates as seconds from its first midnight."""
    if values.dtype.kind == "M":
        values = values - whole[0].astype("datetime64[D]")
    with np.errstate(all="ignore"):
        if values.dtype.kind == "m":
            values = values.astype("timedelta64[ns]") / np.timedelta64(1, "s")
        numbers = values.astype(np.float64)
        numbers[~(np.abs(numbers) <= MAX_VALUE)] = np.nan
    return numbers
