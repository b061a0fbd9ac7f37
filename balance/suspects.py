"""Explanations for runs that contradict each other, and how likely the runs make each.

An explanation with free parameters can fit anything, so each is judged by its Bayesian evidence:
−2·ln(evidence) is its χ², plus a penalty for how rare it is and how finely it had to be tuned.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from balance.influence import GoodnessOfFit, fit, goodness_of_fit
from balance.no_phase import residual_dof
from balance.observations import Observations, observe
from balance.planning import determine_with_hold_out
from balance.problem import Problem, Reading
from balance.vectors import Estimate

# The share of contradictions that no suspect stands for, such as those of a loose part. Without
# phase it includes moved probes and drift, and saved coefficients that no longer hold are as common
# as all the suspects together.
UNKNOWN_PRIOR, UNKNOWN_PRIOR_WITHOUT_PHASE, UNKNOWN_PRIOR_IF_SAVED = 0.05, 0.3, 1.0
# A suspect is singled out only if it is this probable: nine times as likely as all else together.
SINGLED_OUT = 0.9
# The priors are only guesses. So a probe, moved by a likely amount, also keeps a slip from being
# named, if it had a chance to miss the runs and misses them by at most this much more χ².
AS_WELL = 1.0


@dataclass(frozen=True)
class Suspect:
    """What may have happened, as a clause, and the job as it would be without that."""

    kind: Literal["weights", "probe", "drift", "odd run"]
    words: str
    corrected: Problem
    penalty: float
    runs: tuple[int, ...]
    """By index: the runs that cannot stay as they are."""
    code: str = "inconsistent-runs"
    mirrored: bool = False
    parameters: int = 0
    """How many real numbers of a moved probe were fitted."""
    strain: float = 0.0
    """Their χ² against the usual size of such a move."""
    chi_square: float = 0.0
    probability: float = 0.0


def penalty_of(prior: float) -> float:
    return -2 * math.log(prior)


def weighed(
    suspects: Iterable[Suspect],
    observed: Observations,
    entered: GoodnessOfFit,
    dropped: Collection[str],
) -> list[Suspect]:
    """Return the suspects that make the runs agree, the most probable first.

    What their probabilities lack of 1 is that of an unknown cause.
    """
    scored = []
    for suspect in suspects:
        corrected, starts, lacking = determine_with_hold_out(observe(suspect.corrected, dropped))
        found = None if lacking else goodness_of_fit(corrected, starts, fit(corrected, starts))
        if found:
            judged = replace(suspect, chi_square=found.chi_square)
            scored.append((found.chi_square + suspect.penalty, found.chi_square_ratio, judged))
    # An unknown cause is one more suspect: it scatters all the readings by as much as they miss.
    dof = float(residual_dof(observed).sum())
    prior = UNKNOWN_PRIOR_WITHOUT_PHASE if observed.phaseless.any() else UNKNOWN_PRIOR
    prior = UNKNOWN_PRIOR_IF_SAVED if observed.problem.influence else prior
    unknown = dof * (1 + math.log(max(entered.chi_square / dof, 1))) + penalty_of(prior)
    scores = [unknown, *(score for score, _, _ in scored)]
    least = min(scores)
    total = sum(math.exp((least - score) / 2) for score in scores)
    fitting = (
        replace(suspect, probability=math.exp((least - score) / 2) / total)
        for score, chi_square_ratio, suspect in scored
        if chi_square_ratio <= 1
    )
    return sorted(fitting, key=lambda suspect: -suspect.probability)


def explains_as_well(suspects: Sequence[Suspect], observed: Observations) -> list[Suspect]:
    """Return the moved probes that explain the runs as well as the likeliest slip does."""
    if not suspects or suspects[0].kind != "weights":
        return []
    dof, most = residual_dof(observed).sum(), suspects[0].chi_square + AS_WELL
    return [s for s in suspects if 0 < s.parameters < dof and s.chi_square + s.strain <= most]


def with_readings(problem: Problem, change: Callable[[int, str, Reading], Reading]) -> Problem:
    """Return the problem with each reading changed, given its run's index and its sensor."""
    runs = [
        replace(run, readings={s: change(index, s, read) for s, read in run.readings.items()})
        for index, run in enumerate(problem.runs)
    ]
    return replace(problem, runs=runs)


def mapped(reading: Reading, linear: Callable[[complex], complex]) -> Reading:
    """Return a reading as it is mirrored, turned or scaled."""
    gain, value, slope = abs(linear(1)), reading.value, reading.slope
    return replace(
        reading,
        value=linear(value) if reading.has_phase else gain * value,
        uncertainty=reading.uncertainty and gain * reading.uncertainty,
        slope=slope and Estimate(linear(slope.value), gain * slope.uncertainty),
    )
