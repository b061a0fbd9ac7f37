"""Measure a clock's mean step over all the rows, with the gaps left out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from daq.formats.table.cadence import Cadence, Values, growing_resolution, learn_cadence
from daq.formats.table.roles import Clock, Roles
from daq.formats.table.rows import Rows
from daq.formats.table.timeline import GapFinder, Run

# Where more rows than this share a stamp, only those at which it changes tell the time.
COARSE_BURST_ROWS = 8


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
    runs = (run for rows in everything for run in finder.feed(rows))
    lost = 0
    for run in chain(runs, finder.feed(samples[0][:0], final=True)):
        lost += run.lost
        if fit:
            fit.add(run)
    cadence = fit.refined() if fit else None
    return Survey(cadence, finder.rows_used, lost, finder.rows_seen - 1 - finder.last_used)


def _cadence(clock: Clock | None, samples: list[Rows]) -> Cadence | None:
    if clock is None:
        return None
    steps = np.concatenate([clock.steps(rows) for rows in samples])
    if clock.is_interval:
        return learn_cadence(steps)
    stamps = np.concatenate([rows[:: len(rows) // 4096 + 1, clock.field] for rows in samples])
    return learn_cadence(steps, rounded_to=growing_resolution(stamps))


class _StepFit:
    """The mean step between rows, pooled over many runs."""

    def __init__(self, cadence: Cadence, is_interval: bool) -> None:
        self._cadence = cadence
        self._is_summed = is_interval or cadence.is_uneven
        self._time = self._rows = 0.0
        self._since_tick: Values = np.empty(0)

    def add(self, run: Run) -> None:
        if run.lost or np.isnan(run.steps[0]):
            steps, self._since_tick = run.steps[1:], run.steps[:0]
        else:
            steps = np.append(self._since_tick, run.steps)
        if self._is_summed:
            self._time += float(steps.sum())
            self._rows += len(steps)
            return
        # A least-squares slope is far less moved by rounding than the first and last stamps.
        rows, times = np.arange(len(steps) + 1.0), np.append(0.0, np.cumsum(steps))
        if self._cadence.burst_rows > COARSE_BURST_ROWS:
            ticks = np.flatnonzero(steps > 2 * self._cadence.step) + 1
            rows, times = rows[ticks], times[ticks]
            is_recent = len(ticks) and len(steps) - ticks[-1] < 4 * self._cadence.burst_rows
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
        is_near = 0.25 < step / self._cadence.step < 4
        return replace(self._cadence, step=step) if is_near else self._cadence
