"""The best fit from the weights that the user owns, over all the planes together.

The predicted vibration is at least  floor + ‖R·(w − centre)‖²  with R triangular, so the planes
can be chosen one after the other, and a choice dropped as soon as its part of that sum exceeds
the best placement so far. A quick pass finds a good placement; a second one proves or betters it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from balance import placements
from balance.errors import BalanceError, InfeasibleError, require_known, require_positive
from balance.placements import EMPTY, Candidates
from balance.solution import Solution
from balance.vectors import Complexes, Estimate, Reals, polar
from balance.weights import Placement, free_positions

# Placements of each size that are kept for a plane: in the quick pass, in a proof, and where a
# plane has too many for a proof.
QUICK_CAP, PROOF_CAP, BEAM_CAP = 1_500, 500_000, 15_000
# A plane with more placements than this takes too long to go through; 4 in 24 holes is below it.
MOST_PLACEMENTS = 20_000_000
# Candidates that a pass may look at, about half a second's worth. Counting work and not time
# gives the same answer on every computer.
QUICK_WORK, PROOF_WORK = 4_000_000, 40_000_000
WORK_PER_VISIT = 4_000
MOST_WEIGHTS, MOST_MASSES = 12, 50
# Of placements that are equally good, the one with fewer weights wins.
COST_PER_WEIGHT = 1e-13


@dataclass(frozen=True)
class Holes:
    """Where a plane takes weights, one to a hole. `blocked` counts the holes from 1."""

    angles_deg: Sequence[float]
    _: KW_ONLY
    blocked: Collection[int] = ()
    max_weights: int = 3


@dataclass(frozen=True)
class StockFit:
    placements: Mapping[str, tuple[Placement, ...]]
    weights: Mapping[str, complex]  # each plane's placements as one vector
    residual: Mapping[str, Estimate]
    optimal: bool  # False if the search was cut short, and this is its best so far


def fit_stock(
    solution: Solution,
    holes: Mapping[str, Holes],
    masses: Sequence[float] | Mapping[float, int | None],
    *,
    max_total: int | None = None,
    on_top: bool = False,
) -> StockFit:
    """Place stock masses so as to leave the least vibration, by the solution's method and limits.

    `masses` lists the sizes, or says how many of each there are (None for plenty). The weights
    go on the rotor as found, or with `on_top` beside those of the last run, whose holes the caller
    should block. `max_total` limits the count over all planes.
    """
    goal, sensors = solution.goal, list(solution.residual)
    require_known(holes, list(solution.corrections), "plane", "the holes")
    planes = [plane for plane in solution.corrections if plane not in goal.dropped]
    for plane in planes:
        if plane not in holes:
            raise BalanceError(f"Plane {plane} has no holes. Give them, or drop the plane.")
    influence = np.array([[solution.influence[s][p].value for p in planes] for s in sensors])
    whole = np.array([solution.corrections[plane].value for plane in planes])
    ideal = np.array([solution.add_now[plane].value for plane in planes]) if on_top else whole
    start = np.array([solution.residual[sensor].value for sensor in sensors]) - influence @ ideal
    limits = _Limits(
        weighting=np.array([goal.weighting[sensor] for sensor in sensors]),
        min_max=goal.method == "min-max",
        residual=np.array([goal.max_residual.get(sensor, np.inf) for sensor in sensors]),
        mass=np.array([goal.max_mass.get(plane, np.inf) for plane in planes]),
        already_on=whole - ideal,
    )
    found = _search(influence, start, limits, [holes[plane] for plane in planes], masses, max_total)
    chosen, optimal = found
    weights = np.array([sum((part.weight for part in parts), 0j) for parts in chosen])
    # The step from the ideal weights is small; add what the coefficients' errors make of it.
    doubts = np.array([[solution.influence[s][p].uncertainty for p in planes] for s in sensors])
    known = [solution.residual[sensor].uncertainty for sensor in sensors]
    radii = np.hypot(known, np.linalg.norm(doubts * np.abs(weights - ideal), axis=1))
    residual = map(Estimate, (start + influence @ weights).tolist(), radii.tolist())
    return StockFit(
        dict(zip(planes, chosen, strict=True)),
        dict(zip(planes, weights.tolist(), strict=True)),
        dict(zip(sensors, residual, strict=True)),
        optimal,
    )


def match_weight(
    weight: complex, holes: Holes, masses: Sequence[float] | Mapping[float, int | None]
) -> tuple[tuple[Placement, ...], bool]:
    """Return the stock weights whose sum is nearest to one correction, and whether that is proven.

    >>> parts, proven = match_weight(polar(7, 45), Holes([0, 90, 180, 270]), [2, 5])
    >>> [(part.position, part.mass) for part in parts], proven
    ([(1, 5.0), (2, 5.0)], True)
    """
    require_positive(abs(weight), "The correction", or_zero=True)
    one, no_limit = np.ones(1), np.full(1, np.inf)
    limits = _Limits(one, False, no_limit, no_limit, np.zeros(1, complex))
    chosen, optimal = _search(
        one[None] + 0j, np.array([-weight + 0j]), limits, [holes], masses, None
    )
    return chosen[0], optimal


@dataclass(frozen=True)
class _Limits:
    weighting: Reals
    min_max: bool
    residual: Reals
    mass: Reals
    already_on: Complexes


def _search(
    influence: Complexes,
    start: Complexes,
    limits: _Limits,
    holes: Sequence[Holes],
    masses: Sequence[float] | Mapping[float, int | None],
    max_total: int | None,
) -> tuple[list[tuple[Placement, ...]], bool]:
    free = [free_positions(plane.angles_deg, plane.blocked) for plane in holes]
    for count in [*(plane.max_weights for plane in holes), max_total or 0]:
        require_positive(count, "The number of weights", or_zero=True)
    total = sum(plane.max_weights for plane in holes) if max_total is None else max_total
    sizes, owned = _inventory(masses, total)
    total = min(total, int(owned.sum()))
    counts = [min(plane.max_weights, len(f), total) for plane, f in zip(holes, free, strict=True)]
    if max(counts) > MOST_WEIGHTS:
        raise BalanceError(f"The search places at most {MOST_WEIGHTS} weights in a plane.")
    directions = [np.array([polar(1, angle) for angle in plane.values()]) for plane in free]

    search = _Search(influence, start, limits, owned, total)
    for proof in (False, True):
        tables = []
        for plane, (unit, count) in enumerate(zip(directions, counts, strict=True)):
            provable = placements.how_many(len(unit), len(sizes), count) <= MOST_PLACEMENTS
            cap = QUICK_CAP if not proof else PROOF_CAP if provable else BEAM_CAP
            centre, radius = search.circle(plane)
            tables.append(placements.near(centre, radius, unit, sizes, count, cap))
        finished = search.run(tables, PROOF_WORK if proof else QUICK_WORK)
        if optimal := finished and all(table.complete for table in tables):
            break
    if search.picks is None:
        raise InfeasibleError(
            f"No placement of the stock weights {'keeps' if optimal else 'was found that keeps'} "
            "to the limits. Allow more weights or other masses, or raise a limit."
        )
    chosen = []
    for plane, picks in zip(free, search.picks, strict=True):
        positions = list(plane.items())
        pairs = [divmod(pick, len(sizes)) for pick in picks.tolist() if pick != EMPTY]
        chosen.append(tuple(Placement(*positions[hole], float(sizes[m])) for hole, m in pairs))
    return chosen, optimal


def _inventory(
    masses: Sequence[float] | Mapping[float, int | None], plenty: int
) -> tuple[Reals, NDArray[np.intp]]:
    stock = dict(masses) if isinstance(masses, Mapping) else dict.fromkeys(masses)
    for mass, count in stock.items():
        require_positive(mass, "A stock mass")
        require_positive(count or 0, f"The number of weights of {mass:g}", or_zero=True)
    stock = {mass: count for mass, count in stock.items() if count != 0}
    if not 1 <= len(stock) <= MOST_MASSES:
        raise BalanceError(f"Give 1 to {MOST_MASSES} stock masses, not {len(stock)}.")
    owned = [min(count or plenty, plenty, 10**6) for count in stock.values()]
    return np.array(list(stock), float), np.array(owned)


def _shares(influence: Complexes, start: Complexes) -> Reals:
    """Return shares λ, summing to 1, for which Σ λ·|r|² is a close lower bound of max |r|².

    Any shares give a bound. Lawson's iteration moves them to the sensors that end up worst.
    """
    even = shares = np.full(len(start), 1 / len(start))
    for _ in range(30):
        root = np.sqrt(shares)
        weights = np.linalg.lstsq(root[:, None] * influence, -root * start)[0]
        raised = shares * (np.abs(start + influence @ weights) + 1e-9)
        shares = raised / raised.sum()
    return 0.9 * shares + 0.1 * even


class _Search:
    """Branch and bound over the planes, last plane first. It keeps its best between passes."""

    def __init__(
        self,
        influence: Complexes,
        start: Complexes,
        limits: _Limits,
        owned: NDArray[np.intp],
        total: int,
    ) -> None:
        self.influence, self.start, self.limits = influence, start, limits
        self.owned, self.total = owned, total
        self.weighting = limits.weighting / (np.abs(limits.weighting * start).max() or 1.0)
        matrix, offset = self.weighting[:, None] * influence, self.weighting * start
        if limits.min_max:
            root = np.sqrt(_shares(matrix, offset))
            matrix, offset = root[:, None] * matrix, root * offset
        orthogonal, self.triangle = np.linalg.qr(matrix)
        self.centre = np.linalg.solve(self.triangle, -orthogonal.conj().T @ offset)
        self.floor = float(np.sum(np.abs(offset + matrix @ self.centre) ** 2))
        self.best = np.inf
        self.picks: list[NDArray[np.int32]] | None = None

    def circle(self, plane: int) -> tuple[complex, float]:
        """Return the circle that holds the plane's weight in any placement better than the best."""
        spread = np.linalg.norm(np.linalg.inv(self.triangle)[plane])
        return complex(self.centre[plane]), float(spread * max(self.best - self.floor, 0) ** 0.5)

    def run(self, tables: list[Candidates], work: int) -> bool:
        """Search the tables, and tell whether the work allowed was enough."""
        self.tables, self.work = [], work
        for table, on, most in zip(tables, self.limits.already_on, self.limits.mass, strict=True):
            keep = np.abs(table.sums + on) <= most * (1 + 1e-9)
            self.tables.append(Candidates(table.sums[keep], table.picks[keep], table.complete))
        self.counts = [table.counts for table in self.tables]
        self.reach = [np.abs(table.sums).max(initial=0.0) for table in self.tables]
        self._visit(len(tables) - 1, self.centre, self.floor, self.owned, self.total, [])
        return self.work > 0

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
        row, step = self.triangle[plane], table.sums - self.centre[plane]
        miss = row[plane] * step + row @ (weights - self.centre)
        costs = cost + miss.real**2 + miss.imag**2 + COST_PER_WEIGHT * counts
        hopeful = np.flatnonzero((costs < self.best) & (counts <= allowed))
        for size in np.flatnonzero(owned < allowed):
            taken = table.picks[hopeful]
            used = ((taken != EMPTY) & (taken % len(owned) == size)).sum(axis=1)
            self.work -= 4 * len(hopeful)
            hopeful = hopeful[used <= owned[size]]
        if not hopeful.size:
            return
        if not plane:
            self._finish(hopeful, weights, self.total - allowed, picks)
            return
        # The next plane adds at least the part of its aim that its heaviest placement misses.
        row = self.triangle[plane - 1]
        aim = row[plane] * step[hopeful] + row @ (weights - self.centre)
        aim -= row[plane - 1] * self.centre[plane - 1]
        short = np.maximum(np.abs(aim) - abs(row[plane - 1]) * self.reach[plane - 1], 0)
        bounds = costs[hopeful] + short**2
        self.work -= 4 * len(hopeful)
        for rank in np.argsort(bounds):
            if bounds[rank] >= self.best or self.work <= 0:
                return
            index, chosen = hopeful[rank], weights.copy()
            chosen[plane], taken = table.sums[index], table.picks[index]
            left = owned - np.bincount(taken[taken != EMPTY] % len(owned), minlength=len(owned))
            rest = allowed - int(counts[index])
            self._visit(plane - 1, chosen, costs[index], left, rest, [taken, *picks])

    def _finish(
        self,
        hopeful: NDArray[np.intp],
        weights: Complexes,
        placed: int,
        picks: list[NDArray[np.int32]],
    ) -> None:
        """Work out the true cost of each choice for the first plane, a sensor at a time."""
        table, sums = self.tables[0], self.tables[0].sums[hopeful]
        self.work -= len(hopeful) * len(self.start)
        others = self.start + self.influence[:, 1:] @ weights[1:]
        costs = np.zeros(len(sums))
        for sensor, (offset, effect) in enumerate(zip(others, self.influence[:, 0], strict=True)):
            size = np.abs(offset + effect * sums)
            part = (self.weighting[sensor] * size) ** 2
            part[size > self.limits.residual[sensor] * (1 + 1e-9)] = np.inf
            costs = np.maximum(costs, part) if self.limits.min_max else costs + part
        costs += COST_PER_WEIGHT * (placed + self.counts[0][hopeful])
        if costs.min() < self.best:
            self.best, self.picks = (
                float(costs.min()),
                [table.picks[hopeful[costs.argmin()]], *picks],
            )
