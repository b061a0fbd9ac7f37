"""Choose one placement for each plane so that together they leave the least vibration.

The predicted vibration is at least  floor + ‖R·(w − centre)‖²  with R triangular, so the planes
can be chosen one after the other, and a choice dropped as soon as its part of that sum exceeds
the best so far. R is real, with two rows and columns for each plane, since planes on lines may
outnumber the sensors.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from balance.barrier import real_form
from balance.placements import EMPTY, Candidates
from balance.vectors import Complexes, Reals

# Visiting a plane costs numpy as much time as looking at this many candidates.
WORK_PER_VISIT = 4_000
# Of placements that are equally good, the one with fewer weights wins.
COST_PER_WEIGHT = 1e-13
# A placement exactly on a limit keeps to it, whatever rounding makes of its sum.
LIMIT_SLACK = 1 + 1e-9
# Any shares give a true bound, so Lawson's iteration need not converge.
LAWSON_STEPS = 30
# Keeps a share above zero where a residual vanishes.
LAWSON_FLOOR = 1e-9
# This much is spread evenly, so that every sensor counts and R stays well conditioned.
EVEN_SHARE = 0.1
# No placement leaves its plane's line, so a cost for leaving it changes nothing, and makes R
# regular. It is this share of the plane's effect: small, as holes are opposite only but for typing.
ACROSS_SHARE = 0.1


@dataclass(frozen=True)
class Limits:
    weighting: Reals
    min_max: bool
    residual: Reals
    mass: Reals  # of a plane's new weights together


def _shares(influence: Complexes, start: Complexes) -> Reals:
    """Return shares λ, summing to 1, for which Σ λ·|r|² is a close lower bound of max |r|².

    Any shares give a bound. Lawson's iteration moves them to the sensors that end up worst.
    """
    even = shares = np.full(len(start), 1 / len(start))
    for _ in range(LAWSON_STEPS):
        root = np.sqrt(shares)
        weights = np.linalg.lstsq(root[:, None] * influence, -root * start)[0]
        raised = shares * (np.abs(start + influence @ weights) + LAWSON_FLOOR)
        shares = raised / raised.sum()
    return np.asarray((1 - EVEN_SHARE) * shares + EVEN_SHARE * even)


def _by_parts(matrix: Complexes) -> Complexes:
    """Return the matrix that acts on [Re w₀, Im w₀, Re w₁, …] as this one does on w."""
    return np.kron(matrix, np.array([1, 1j]))


class BranchAndBound:
    """Branch and bound over the planes, last plane first. It keeps its best between passes."""

    def __init__(
        self,
        influence: Complexes,
        start: Complexes,
        limits: Limits,
        owned: NDArray[np.intp],
        total: int,
        lines: Complexes,
    ) -> None:
        """`lines` holds the direction of each plane whose holes lie on one line, or else 0."""
        self.influence, self.start, self.limits = influence, start, limits
        self.owned, self.total = owned, total
        self.weighting = limits.weighting / (np.abs(limits.weighting * start).max() or 1.0)
        matrix, offset = self.weighting[:, None] * influence, self.weighting * start
        if limits.min_max:
            root = np.sqrt(_shares(matrix, offset))
            matrix, offset = root[:, None] * matrix, root * offset
        across = np.diag(ACROSS_SHARE * np.linalg.norm(matrix, axis=0) * 1j * lines.conj())
        rows = np.vstack([real_form(_by_parts(matrix)), _by_parts(across).real])
        aim = np.append(real_form(offset), np.zeros(len(lines)))
        orthogonal, triangle = np.linalg.qr(rows)
        self.inverse = np.linalg.inv(triangle)
        centre = -self.inverse @ orthogonal.T @ aim
        self.centre: Complexes = centre[::2] + 1j * centre[1::2]
        self.floor = float(np.sum((aim + rows @ centre) ** 2))
        # A plane's two rows of R·w, as one complex number, are  direct·w + mirrored·conj(w).
        paired = triangle[::2] + 1j * triangle[1::2]
        self.direct = (paired[:, ::2] - 1j * paired[:, 1::2]) / 2
        self.mirrored = (paired[:, ::2] + 1j * paired[:, 1::2]) / 2
        self.best = np.inf
        self.picks: list[NDArray[np.int32]] | None = None

    def circle(self, plane: int) -> tuple[complex, float]:
        """Return the circle that holds the plane's weight in any placement better than the best."""
        spread = np.linalg.norm(self.inverse[2 * plane : 2 * plane + 2], 2)
        return complex(self.centre[plane]), float(spread * max(self.best - self.floor, 0) ** 0.5)

    def run(self, tables: list[Candidates], work: int) -> bool:
        """Search the tables, and tell whether the work allowed was enough."""
        self.tables, self.work = tables, work
        self.counts = [table.counts for table in self.tables]
        self.reach = [np.abs(table.sums).max(initial=0.0) for table in self.tables]
        self._visit(len(tables) - 1, self.centre, self.floor, self.owned, self.total, [])
        return self.work > 0

    def _miss(self, row: int, offsets: Complexes, plane: int, steps: Complexes) -> Complexes:
        """Return a row of R·offsets, with each of `steps` added to one plane's offset."""
        direct, mirrored = self.direct[row], self.mirrored[row]
        common = direct @ offsets + mirrored @ offsets.conj()
        return np.asarray(common + direct[plane] * steps + mirrored[plane] * steps.conj())

    def _visit(
        self,
        plane: int,
        weights: Complexes,
        cost: float,
        owned: NDArray[np.intp],
        allowed: int,
        picks: list[NDArray[np.int32]],
    ) -> None:
        """Try one plane's candidates; `weights` holds the later planes' and the others' centres."""
        table, counts = self.tables[plane], self.counts[plane]
        self.work -= WORK_PER_VISIT + len(counts)
        offsets, step = weights - self.centre, table.sums - self.centre[plane]
        miss = self._miss(plane, offsets, plane, step)
        costs = cost + miss.real**2 + miss.imag**2 + COST_PER_WEIGHT * counts
        viable = np.flatnonzero((costs < self.best) & (counts <= allowed))
        for size in np.flatnonzero(owned < allowed):
            taken = table.picks[viable]
            used = ((taken != EMPTY) & (taken % len(owned) == size)).sum(axis=1)
            self.work -= 4 * len(viable)
            viable = viable[used <= owned[size]]
        if not viable.size:
            return
        if not plane:
            self._finish(viable, weights, self.total - allowed, picks)
            return
        # The next plane adds at least the part of its aim that its heaviest placement misses.
        below = plane - 1
        offsets[below] = -self.centre[below]
        aim = self._miss(below, offsets, plane, step[viable])
        gain = abs(self.direct[below, below]) + abs(self.mirrored[below, below])
        short = np.maximum(np.abs(aim) - gain * self.reach[below], 0)
        bounds = costs[viable] + short**2
        self.work -= 4 * len(viable)
        for rank in np.argsort(bounds):
            if bounds[rank] >= self.best or self.work <= 0:
                return
            index, chosen = viable[rank], weights.copy()
            chosen[plane], taken = table.sums[index], table.picks[index]
            left = owned - np.bincount(taken[taken != EMPTY] % len(owned), minlength=len(owned))
            rest = allowed - int(counts[index])
            self._visit(plane - 1, chosen, costs[index], left, rest, [taken, *picks])

    def _finish(
        self,
        viable: NDArray[np.intp],
        weights: Complexes,
        placed: int,
        picks: list[NDArray[np.int32]],
    ) -> None:
        """Work out the true cost of each choice for the first plane, a sensor at a time."""
        table, sums = self.tables[0], self.tables[0].sums[viable]
        self.work -= len(viable) * len(self.start)
        others = self.start + self.influence[:, 1:] @ weights[1:]
        costs = np.zeros(len(sums))
        for sensor, (offset, effect) in enumerate(zip(others, self.influence[:, 0], strict=True)):
            size = np.abs(offset + effect * sums)
            part = (self.weighting[sensor] * size) ** 2
            part[size > self.limits.residual[sensor] * LIMIT_SLACK] = np.inf
            costs = np.maximum(costs, part) if self.limits.min_max else costs + part
        costs += COST_PER_WEIGHT * (placed + self.counts[0][viable])
        if costs.min() < self.best:
            self.best, self.picks = (
                float(costs.min()),
                [table.picks[viable[costs.argmin()]], *picks],
            )
