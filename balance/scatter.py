"""Learn from repeated runs how far the machine scatters from one start to the next.

Two runs tell little, so the scatter that was assumed serves as a log-normal prior. The figure
learned is the one whose plain circle holds as often as the mixture of all that remain possible.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from balance.observations import Observations
from balance.uncertainty import CONFIDENCE
from balance.vectors import Reals

# Machines differ: one in twenty scatters three times more, or less, than the usual one.
SPREAD = 0.55
FACTORS = np.exp(SPREAD * np.linspace(-3.5, 3.5, 57))
# Runs that were made without stopping in between repeat far better than starts do.
LEAST_FACTOR = 0.5


def with_learned_scatter(observed: Observations) -> tuple[Observations, float | None]:
    """Return the observations with their scatter scaled, and the factor; None without repeats."""
    prior = np.exp(-((np.log(FACTORS) / SPREAD) ** 2) / 2)
    repeats = list(_repeats(observed))
    if not repeats or not observed.scatter.any():
        return observed, None
    usual = _circle(prior)
    fixed = observed.variance - observed.scatter
    unsure = fixed[:, : observed.runs] + (observed.speed.whole_variance if observed.speed else 0)
    cost = np.sum([_cost(observed, runs, unsure, FACTORS / usual) for runs in repeats], axis=0)
    if not np.ptp(cost):
        return observed, None
    # A pickup scatters alike at all its speeds, which are therefore one witness.
    cost *= len(set(observed.problem.pickups.values())) / len(observed.values) or 1
    factor = max(_circle(prior * np.exp(cost.min() - cost)) / usual, LEAST_FACTOR)
    if observed.typed[observed.present].any():
        factor = max(factor, 1.0)  # a display's last digit hides the scatter, and is no better
    scatter = factor**2 * observed.scatter
    return replace(observed, variance=fixed + scatter, scatter=scatter), factor


def _repeats(observed: Observations) -> Iterator[list[int]]:
    """Yield the bare runs, and each series between which no weight was touched."""
    bare = np.count_nonzero(observed.weights, axis=1) == 0
    series: dict[int, list[int]] = {}
    first = 0
    for run in range(observed.runs):
        first = first if observed.runs_with(observed.weights[run])[first] else run
        series.setdefault(-1 if bare[run] else first, []).append(run)
    return (runs for runs in series.values() if len(runs) > 1)


def _cost(observed: Observations, runs: list[int], unsure: Reals, factors: Reals) -> Reals:
    """Return −ln(likelihood) of the runs' differences from their mean, for each factor."""
    cost = np.zeros(len(factors))
    for kind, axes in ((~observed.phaseless, 2), (observed.phaseless, 1)):
        used = (observed.present & kind)[:, runs]
        sensors = np.flatnonzero(used.sum(axis=1) > 1)
        cells, used = np.ix_(sensors, np.array(runs)), used[sensors]
        variance = unsure[cells] + factors[:, None, None] ** 2 * observed.scatter[cells]
        precision, values = used / variance, observed.values[cells]
        total = precision.sum(axis=2, keepdims=True)
        mean = (precision * values).sum(axis=2, keepdims=True) / total
        logs = (used * np.log(variance)).sum(axis=(1, 2)) + np.log(total).sum(axis=(1, 2))
        cost += ((precision * np.abs(values - mean) ** 2).sum(axis=(1, 2)) + axes * logs) / 2
    return cost


def _circle(odds: Reals) -> float:
    """Return the factor whose circle is that of a mixture of `FACTORS`."""
    outside = (1 - CONFIDENCE) ** (FACTORS[:, None] ** 2 / FACTORS**2) @ odds / odds.sum()
    return float(np.interp(CONFIDENCE, 1 - outside, FACTORS))
