"""Look over all of a table's rows, and settle its channels, its rate and the plan to read it by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.formats.rows.cadence import growing_resolution, learn_cadence
from daq.formats.rows.columns import DataColumn, Rows
from daq.formats.rows.mark_times import learn_age, on_samples_clock
from daq.formats.rows.roles import UNITS_S, Roles, assign_roles, is_speed
from daq.formats.rows.series import ROW_CLOCK, Census, Series, are_levels, sort_signals
from daq.formats.rows.spool import Chunks
from daq.formats.rows.step_fit import StepFit
from daq.formats.rows.timebase import Headed, Timebase, settle_rate
from daq.formats.rows.timeline import Plan
from daq.formats.rows.track import Track
from daq.messages import Message
from daq.recording import RATE_TOLERANCE
from daq.source import Channel, DaqError, Notice
from daq.tacho_trace import leading_level

# A clock's cadence is learnt from so many chunks from all over the table, and so many rises in all.
CADENCE_SAMPLES, CADENCE_RISES = 6, 1 << 15
# So many stamps of each chunk show how many digits they have.
RESOLUTION_STAMPS = 1024
# With more broken lines or fewer whole rows than this, the table was misunderstood, or is useless.
MAX_BROKEN_SHARE, MIN_WHOLE_SHARE = 0.5, 0.2
# A series this much slower than the main one, and below this rate, shows no rotor's vibration.
SLOW_SHARE, SLOW_HZ = 0.25, 50
# A restart with less than this share of the frames on one side only left stale rows behind.
MIN_RUN_SHARE = 0.1
# Says that a channel is the tacho, whatever its name and however few samples a turn it has.
MARKS_UNIT = "pulses"


@dataclass(frozen=True)
class Survey:
    plan: Plan
    channels: tuple[Channel, ...]
    timebase: Timebase
    track: Track
    """That of the main series, after all the rows."""

    @property
    def frames(self) -> int:
        return round(self.track.frames)


def survey(
    table: Headed,
    chunks: Chunks,
    *,
    rate_hz: float | None,
    time: str | None,
    name: str,
    live: bool = False,
) -> Survey:
    """Return how to read `chunks`, none of which is empty. `rate_hz` and `time` are the user's."""
    columns, census = table.columns, Census(chunks, len(table.columns))
    firsts = np.unique(census.in_chunks.argmax(axis=0))[:CADENCE_SAMPLES]
    head = np.concatenate([chunks[n] for n in firsts])
    roles = assign_roles(
        columns, head, time=time, rate_hz=rate_hz or table.stated_rate_hz, name=name
    )
    signals, clocks = sort_signals(columns, roles, census), _Clocks(roles, census, chunks)
    main, *others = clocks.fastest_first([clocks.series(group) for group in signals.sampled])
    main, track = clocks.refined(main)
    if not live:
        _check_enough(columns, main, census, track, name)
    timebase = settle_rate(
        table,
        replace(roles, time=main.time, counter=main.counter),
        main.cadence,
        next(clocks.samples(main), head),
        rate_hz=rate_hz,
        name=name,
        live=live,
    )
    followers, left_out, warnings = (
        [],
        list(signals.slow),
        _restarted(track, timebase.rate_hz, name),
    )
    for other in others:
        follower, its_track = clocks.refined(clocks.beside(main, other))
        share = clocks.pace(main, follower)
        is_slow = share < SLOW_SHARE and share * timebase.rate_hz < SLOW_HZ
        count, column = census.counts[follower.fields[0]], columns[follower.fields[0]]
        due = its_track.frames if follower.is_apart else share * track.frames
        if share and (is_speed(column) or not (is_slow or count < MIN_WHOLE_SHARE * due)):
            followers.append(follower)
            continue
        left_out += follower.fields
        if not is_slow or len(roles.signals) - len(left_out) < 2:
            warnings.append(_too_sparse(column, count, name))
    plan = Plan(
        tuple(n for n in roles.signals if n not in left_out),
        main,
        tuple(followers),
        tuple(clocks.marks(main, n, name) for n in signals.marks),
        tuple(signals.flags),
        held={n: float(census.heads[n][0]) for n in signals.held},
    )
    timebase = replace(
        timebase,
        description=(*timebase.description, *_describe(columns, plan, left_out)),
        warnings=(*timebase.warnings, *warnings),
    )
    return Survey(plan, _channels(columns, plan), timebase, track)


class _Clocks:
    """Learns each series' clock from its own rows."""

    def __init__(self, roles: Roles, census: Census, chunks: Chunks) -> None:
        self._roles, self._census, self._chunks = roles, census, chunks

    def series(self, fields: Sequence[int]) -> Series:
        others = tuple(n for n in self._roles.signals if n not in fields)
        series = Series(tuple(fields), self._roles.clocks[fields[0]], self._roles.counter, others)
        counter, counts = series.counter, self._census.counts
        if others and series.time and counter and counts[counter.field] > counts[fields[0]]:
            # It may count the other series' lines too.
            series = replace(series, counter=None)
        return self._learnt(series)

    def _some_chunks(self, field: int) -> list[int]:
        filled = np.flatnonzero(self._census.in_chunks[:, field]).tolist()
        return sorted({*filled[:: len(filled) // CADENCE_SAMPLES + 1], *filled[-1:]})

    def samples(self, series: Series) -> Iterator[Rows]:
        for n in self._some_chunks(series.fields[0]):
            yield series.select(self._chunks[n], self._census.starts[n])

    def _learnt(self, series: Series) -> Series:
        if (clock := series.time) is None or not self._census.counts[series.fields[0]]:
            return series
        steps, stamps = [], []
        rises = CADENCE_RISES // len(self._some_chunks(series.fields[0]))
        for rows in self.samples(series):
            own = clock.steps(rows)
            steps.append(own[: np.flatnonzero(own > 0)[rises:].min(initial=len(own))])
            stamps.append(rows[:: len(rows) // RESOLUTION_STAMPS + 1, clock.field].copy())
        rounded_to = 0.0 if clock.is_interval else growing_resolution(np.concatenate(stamps))
        return replace(series, cadence=learn_cadence(np.concatenate(steps), rounded_to=rounded_to))

    def refined(self, series: Series) -> tuple[Series, Track]:
        """Return the series with its step measured over all rows, and its track through them."""
        cadence, clock, followed, width = series.cadence, series.time, series, None
        if self._census.is_full:
            # With no cell empty, only the clocks can show a gap.
            width = 1 + max([0, *(each.field for each in (clock, series.counter) if each)])
            followed = replace(series, fields=(), others=())
        track = Track(followed)
        fit = StepFit(cadence, is_interval=clock.is_interval) if cadence and clock else None
        for n, rows in enumerate(self._chunks, 1):
            if (piece := track.feed(rows[:, :width], final=n == len(self._chunks))) and fit:
                fit.add(piece)
        return replace(series, cadence=fit.refined() if fit else None), track

    def fastest_first(self, all_series: list[Series]) -> list[Series]:
        main = all_series[0]
        for other in all_series[1:]:
            timed = self.beside(main, other)
            if timed.time != ROW_CLOCK and self.pace(main, timed) > 1 + RATE_TOLERANCE:
                main = other
        return [main, *(series for series in all_series if series is not main)]

    def beside(self, main: Series, series: Series) -> Series:
        """Return a series as it is timed against the main one."""
        clock, own, cadence = main.time, series.time, main.cadence
        is_parted = self._census.follow_each_other(main.fields[0], series.fields[0])
        series = replace(series, counter=None)
        if clock and own and cadence and not clock.is_interval:
            if is_parted or own.field not in (clock.field, *series.fields):
                scale = UNITS_S[own.unit] / UNITS_S[clock.unit] if own.unit and clock.unit else 1
                return replace(series, scale=scale, is_apart=True)
            # The order of the lines says more than coarse stamps, or those given on arrival.
            is_coarse = cadence.burst_rows > 1 if clock.column.is_time_of_day else cadence.is_coarse
            together, n = self._census.together, series.fields[0]
            if not is_coarse and 2 * together[n, own.field] >= together[n, n]:
                return series
        return self._learnt(replace(series, time=ROW_CLOCK))

    def pace(self, main: Series, other: Series) -> float:
        """Return the other series' rate as a share of the main one's."""
        if other.time == ROW_CLOCK or not main.cadence:
            main = self._learnt(replace(main, time=ROW_CLOCK))
        if not (main.cadence and other.cadence):
            return 0.0
        return main.cadence.step / other.cadence.step / other.scale

    def marks(self, main: Series, field: int, name: str) -> Series:
        if field in self._roles.ages:
            cadence = None if not main.time or main.time.is_interval else main.cadence
            is_fine = cadence and cadence.burst_rows == 1
            ages = Series((field,), main.time if is_fine else ROW_CLOCK, others=main.fields)
            own = np.concatenate(list(self.samples(ages)))[:, field]
            return replace(ages, age=learn_age(own, cadence.step if cadence and is_fine else 1))
        marks = replace(self.beside(main, self.series([field])), cadence=None)
        if not marks.time or self._census.counts[field] < 2:
            return marks
        own = np.concatenate(list(self.samples(marks)))
        own = own[~np.isnan(own[:, field])]
        if are_levels(own[:, field]):
            marks = replace(marks, leading=leading_level(own[:, marks.time.field], own[:, field]))
        if not (main.time and main.cadence) or marks.time == ROW_CLOCK or marks.is_apart:
            return marks
        samples = np.concatenate(list(self.samples(main)))
        return on_samples_clock(marks, own, samples, main.time.field, main.cadence, name)


def _describe(columns: Sequence[DataColumn], plan: Plan, left_out: Sequence[int]) -> list[str]:
    notes = {
        f"read at the times of {columns[plan.main.fields[0]]}": [
            n for s in plan.followers for n in s.fields
        ],
        "tacho marks, drawn as pulses": [*(s.fields[0] for s in plan.marks), *plan.flags],
        "each value held until the next": list(plan.held),
        "left out as slow or mostly empty": left_out,
    }
    return [
        f"{note}: {', '.join(str(columns[n]) for n in fields)}"
        for note, fields in notes.items()
        if fields
    ]


def _check_enough(
    columns: Sequence[DataColumn], main: Series, census: Census, track: Track, name: str
) -> None:
    used, count = track.rows_used, track.rows_own
    if census.broken < MAX_BROKEN_SHARE * census.starts[-1] + 1 and used > MIN_WHOLE_SHARE * count:
        return
    needed = [*main.fields, *(clock.field for clock in (main.time, main.counter) if clock)]
    emptiest = min(needed, key=lambda n: census.counts[n])
    filled = int(census.counts[emptiest])
    raise DaqError(
        Message(
            "Only {used} of the {count} rows of {name} are whole and in order: {broken} are broken "
            "lines, and {column} has a number in {filled}. Export it again with a number in every "
            "cell, or see if {decimal} or {time} settles it.",
            used=used,
            count=count,
            name=name,
            broken=census.broken,
            column=str(columns[emptiest]),
            filled=filled,
        )
    )


def _too_sparse(column: DataColumn, count: float, name: str) -> Notice:
    return Notice(
        "sparse-column",
        f"In {name}, {column} is left out: its {count:.0f} values are too few, or too far apart, "
        "to show a vibration. If you need it, record it as often as the other channels.",
    )


def _restarted(track: Track, rate_hz: float, name: str) -> list[Notice]:
    least = MIN_RUN_SHARE * track.rows_used
    within = [(a, b) for a, b in track.restarts if min(a, track.frames - b) > least]
    return [
        Notice(
            "clock-restart",
            Message(
                "The clock of {name} starts again after {first_s:.2f} s, so it may hold several "
                "runs, which are read as one. If they differ, read the first with {seconds} "
                "{first_s:.2f}, or the next with {start_s} {next_s:.2f}.",
                name=name,
                first_s=end / rate_hz,
                next_s=start / rate_hz,
            ),
        )
        for end, start in within[:1]
    ]


def _channels(columns: Sequence[DataColumn], plan: Plan) -> tuple[Channel, ...]:
    channels: dict[str, Channel] = {}
    drawn = [marks.fields[0] for marks in plan.marks]
    for number, field in enumerate(plan.signals, start=1):
        column = columns[field]
        name = column.name or str(number)
        while name.casefold() in channels:
            name += f"_{number}"
        channels[name.casefold()] = Channel(name, MARKS_UNIT if field in drawn else column.unit)
    return tuple(channels.values())
