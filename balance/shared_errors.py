"""Errors that several readings have in common, which no number of sensors averages away.

A weight that sits a few degrees off is an error in the model's variables: it moves every sensor,
in every run for which it stays on. An unsure speed law moves every run that was corrected by it.
A start's scatter moves all the speeds of that start's sweep. Each is a standard normal ξ:

    reading = as_found + influence · (weights + misplacements·ξ) + shifts·ξ + noise
"""

import math
from dataclasses import dataclass

import numpy as np

from balance.problem import Problem
from balance.uncertainty import LINE_95
from balance.vectors import Complexes, Reals

# How far off a weight ends up that is weighed and placed with ordinary care (95 %).
PLACEMENT_DEG, PLACEMENT_PERCENT = 5.0, 4.0
# Pieces that agree to this many digits in two runs running are one piece that stayed on.
SAME_PIECE_DIGITS = 6


@dataclass(frozen=True)
class SharedErrors:
    """What one standard deviation of each does.

    Each of `misplacements` [row, k] moves the weight in the one plane that `planes` [plane, k]
    marks with a 1. `shifts` [sensor, row, k] move the readings.
    """

    misplacements: Complexes
    planes: Reals
    shifts: Complexes

    @property
    def count(self) -> int:
        return int(self.misplacements.shape[1] + self.shifts.shape[2])

    def on_readings(self, influence: Complexes) -> Complexes:
        """Return them all as [sensor, row, k], the misplacements first."""
        moved = (influence @ self.planes)[:, None] * self.misplacements
        return np.dstack([moved, self.shifts]) if self.shifts.size else moved


def placement_errors(problem: Problem) -> Complexes:
    """Return one standard deviation of a weight's mass and of its angle, as shares of it."""
    bounds = [problem.placement_percent / 100, 1j * math.radians(problem.placement_deg)]
    return np.asarray(np.array(bounds) / LINE_95)


def misplacements(problem: Problem, rows: int) -> tuple[Complexes, Reals]:
    """Give each fitting of a piece its two errors, which last until the piece comes off."""
    if not (problem.placement_deg or problem.placement_percent):
        return np.zeros((rows, 0), complex), np.zeros((len(problem.planes), 0))
    cells: list[tuple[int, int, int, complex]] = []
    before: dict[tuple[str, str, int], int] = {}
    fittings = 0
    for row, run in enumerate(problem.runs):
        now: dict[tuple[str, str, int], int] = {}
        for plane, weight in run.weights.items():
            for piece in filter(None, run.pieces.get(plane) or (weight,)):
                name = f"{complex(piece):.{SAME_PIECE_DIGITS}g}"
                key = plane, name, sum(other[:2] == (plane, name) for other in now)
                now[key] = before.get(key, fittings)
                fittings += key not in before
                cells.append((row, problem.planes.index(plane), now[key], piece))
        before = now
    pieces, planes = np.zeros((rows, fittings), complex), np.zeros((len(problem.planes), fittings))
    for row, plane_index, fitting, piece in cells:
        pieces[row, fitting], planes[plane_index, fitting] = piece, 1
    errors = pieces[..., None] * placement_errors(problem)
    return errors.reshape(rows, -1), planes.repeat(2, axis=1)


def scatter_of_starts(problem: Problem, values: Complexes, scatter: Reals) -> Complexes:
    """Return the shifts by which each start scatters at each pickup, alike at all its speeds."""
    runs, pickups = len(problem.runs), [problem.pickups[sensor] for sensor in problem.sensors]
    names = list(dict.fromkeys(pickups))
    own = np.sqrt(scatter) * np.exp(1j * np.angle(values))
    of_pickup = np.eye(len(names))[[names.index(pickup) for pickup in pickups]]
    shifts = np.einsum("sr,sp,rq,a->srpqa", own, of_pickup, np.eye(len(own.T), runs), [1, 1j])
    return np.reshape(shifts, (*values.shape, -1))
