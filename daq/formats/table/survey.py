"""Measure a clock's mean step over all the rows, with the gaps left out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from daq.formats.table.cadence import Cadence, Values, growing_resolution, learn_cadence
from daq.formats.table.roles import Clock, Roles
from daq.formats.table.rows import Rows
from daq.formats.table.timeline import GapFinder, Segment

# Where more rows than this share a stamp, only those at which it changes tell the time.
COARSE_BURST_ROWS = 8
# The last tick is carried into the next piece unless the clock has stood for this many bursts.
STALE_BURSTS = 4
# So many stamps of each block show how many digits they have.
RESOLUTION_STAMPS = 4096
# A refined step that differs from the learnt one by this factor was spoilt by garbled stamps.
MAX_REFINEMENT = 4


@dataclass(frozen=True)
class Survey:
    cadence: Cadence | None
    rows_used: int
    rows_lost: int
    rows_broken_at_end: int


def survey(roles: Roles, samples: Iterable[Rows], everything: Iterable[Rows]) -> Survey:
    """Learn the clock's cadence from `samples` of the rows, and refine it on `everything`."""
    samples = list(samples)
    cadence = _cadence(roles.time, samples)
    finder = GapFinder(roles, cadence)
    fit = _StepFit(cadence, roles.time.is_interval) if cadence and roles.time else None
    segments = (segment for rows in everything for segment in finder.feed(rows))
    lost = 0
    for segment in chain(segments, finder.feed(samples[0][:0], final=True)):
        lost += segment.lost
        if fit:
            fit.add(segment)
    cadence = fit.refined() if fit else None
    return Survey(cadence, finder.rows_used, lost, finder.rows_fed - 1 - finder.last_used)


def _cadence(clock: Clock | None, samples: list[Rows]) -> Cadence | None:
    if clock is None:
        return None
    steps = np.concatenate([clock.steps(rows) for rows in samples])
    if clock.is_interval:
        return learn_cadence(steps)
    stamps = np.concatenate(
        [rows[:: len(rows) // RESOLUTION_STAMPS + 1, clock.field] for rows in samples]
    )
    return learn_cadence(steps, rounded_to=growing_resolution(stamps))


class _StepFit:
    """The mean step between rows, pooled over many segments."""

    def __init__(self, cadence: Cadence, is_interval: bool) -> None:
        self._cadence = cadence
        self._is_summed = is_interval or cadence.is_uneven
        self._time = self._rows = 0.0
        self._since_tick: Values = np.empty(0)

    def add(self, segment: Segment) -> None:
        if segment.lost or np.isnan(segment.steps[0]):
            steps, self._since_tick = segment.steps[1:], segment.steps[:0]
        else:
            steps = np.append(self._since_tick, segment.steps)
        if self._is_summed:
            self._time += float(steps.sum())
            self._rows += len(steps)
            return
        # A least-squares slope is far less moved by rounding than the first and last stamps.
        rows, times = np.arange(len(steps) + 1.0), np.append(0.0, np.cumsum(steps))
        if self._cadence.burst_rows > COARSE_BURST_ROWS:
            ticks = np.flatnonzero(steps > 2 * self._cadence.step) + 1
            rows, times = rows[ticks], times[ticks]
            is_recent = (
                len(ticks) and len(steps) - ticks[-1] < STALE_BURSTS * self._cadence.burst_rows
            )
            self._since_tick = steps[ticks[-1] - 1 :] if is_recent else steps[:0]
        if len(rows) > 1:
            rows -= rows.mean()
            self._time += float((rows * times).sum())
            self._rows += float((rows * rows).sum())

    def refined(self) -> Cadence | None:
        """Return the cadence with its step refined, or None if the clock never ticked twice."""
        if not self._rows:
            return None
        step = self._time / self._rows
        is_near = 1 / MAX_REFINEMENT < step / self._cadence.step < MAX_REFINEMENT
        return replace(self._cadence, step=step) if is_near else self._cadence
