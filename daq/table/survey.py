"""Measure a clock's mean step over all the rows, with the gaps left out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from daq.table.cadence import Cadence, growing_resolution, learn_cadence
from daq.table.roles import Clock, Roles
from daq.table.rows import Rows
from daq.table.timeline import GapFinder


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
    finder, fit = GapFinder(roles, cadence), _StepFit()
    runs = (run for rows in everything for run in finder.feed(rows))
    lost = 0
    for run in chain(runs, finder.feed(samples[0][:0], final=True)):
        lost += run.lost
        fit.add(run.steps[1:] if run.lost or np.isnan(run.steps[0]) else run.steps)
    if cadence and roles.time and fit.count:
        is_rounded = not roles.time.is_interval and not cadence.is_uneven
        step = fit.slope if is_rounded else fit.mean
        cadence = replace(cadence, step=step) if 0.5 < step / cadence.step < 2 else cadence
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
    """The mean step, and the least-squares slope of time against row number, over many runs.

    The slope is far less moved by the rounding of the first and last stamps than the mean is.
    """

    def __init__(self) -> None:
        self.count = 0
        self._sum = self._weight = self._weighted = 0.0

    def add(self, steps: Rows) -> None:
        place = np.arange(1.0, len(steps) + 1)
        weights = place * place[::-1]
        self.count += len(steps)
        self._sum += float(steps.sum())
        self._weight += float(weights.sum())
        self._weighted += float((weights * steps).sum())

    @property
    def mean(self) -> float:
        return self._sum / self.count

    @property
    def slope(self) -> float:
        return self._weighted / self._weight
