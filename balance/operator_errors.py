"""The usual mistakes of the field, tried as explanations for runs that contradict each other."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from balance.errors import listed
from balance.influence import GoodnessOfFit, fit, goodness_of_fit
from balance.observations import SAME_WEIGHT, Observations, observe
from balance.planning import determine_with_hold_out
from balance.problem import Problem, Reading
from balance.vectors import Complexes

# A mistake is named only if it makes the runs agree, and cuts their χ² by this factor.
CHI_SQUARE_GAIN = 6.0
# Mistakes whose χ² differ by less than this cannot be told apart: odds of 7 to 1.
CHI_SQUARE_TIE = 4.0
# Each mistake costs a fit. The latest ones are tried first, and a long job is cut off here.
MOST_MISTAKES = 60
# Values of χ² that agree to this many decimals differ only by rounding.
TIE_DECIMALS = 3


@dataclass(frozen=True)
class Mistake:
    """A mistake in words, and the job as it would be without it."""

    code: str
    words: str
    problem: Problem
    mirrored: bool = False


def likely_mistake(
    observed: Observations, entered: GoodnessOfFit, dropped: Collection[str]
) -> Mistake | None:
    """Return the mistake that explains the runs far better than what was entered, if one does."""
    fitting: list[tuple[float, Mistake]] = []
    for _, mistake in zip(range(MOST_MISTAKES), _mistakes(observed), strict=False):
        corrected, starts, lacking = determine_with_hold_out(observe(mistake.problem, dropped))
        found = None if lacking else goodness_of_fit(corrected, starts, fit(corrected, starts))
        if (
            found
            and found.chi_square_ratio <= 1
            and found.chi_square * CHI_SQUARE_GAIN <= entered.chi_square
        ):
            fitting.append((found.chi_square, mistake))
    if not fitting:
        return None
    # Of mistakes that fit alike but for rounding, the first is the commoner one.
    least, best = min(fitting, key=lambda entry: round(entry[0], TIE_DECIMALS))
    for chi_square, rival in fitting:
        if chi_square < least + CHI_SQUARE_TIE and rival is not best and rival.code != best.code:
            runner_up = f" It could also be this: {rival.words[0].lower()}{rival.words[1:]}"
            return replace(best, words=best.words + runner_up)
    return best


def _mistakes(observed: Observations) -> Iterator[Mistake]:
    problem, weights = observed.problem, observed.weights
    yield Mistake(
        "mirrored-angles",
        "The runs fit far better with the angles mirrored: either the weights' angles were "
        "counted the other way round the rotor than the job says, or lag and lead are mixed up.",
        _mirror_readings(problem),
        mirrored=True,
    )
    # Where each set of weights went on, and where the last one ends.
    changes = np.abs(np.diff(weights, axis=0, prepend=0)) > SAME_WEIGHT * observed.mass_scale[1:]
    edges = [*np.flatnonzero(changes.any(axis=1)).tolist(), observed.runs]
    if len(edges) < 2:
        return
    last = edges[-2]
    before = weights[last - 1] if last else 0 * weights[0]
    for kept in (0 * before, before) if before.any() else (before,):
        corrected = weights.copy()
        corrected[last:] = kept + (weights[last:] - kept).conj()
        yield Mistake(
            "mirrored-angles",
            f"The runs fit far better if the new weights of {problem.run_name(last)} went on at "
            "mirrored angles, counted the wrong way round the rotor.",
            _with_weights(problem, corrected),
        )
    yield from _forgotten(observed, edges)


def _forgotten(observed: Observations, edges: list[int]) -> Iterator[Mistake]:
    """Yield jobs in which a trial weight stayed on unlisted, or was listed after it came off."""
    problem, weights = observed.problem, observed.weights
    all_on = weights.copy()
    all_words: list[str] = []
    for start, end in reversed(list(pairwise(edges[:-1]))):
        for plane, name in enumerate(problem.planes):
            weight = complex(weights[start, plane])
            if not weight or (start and weights[start - 1, plane] == weight):
                continue
            trial = (
                f"the trial weight of {problem.run_name(start)} "
                f"({problem.weight_text(weight)} in {name})"
            )
            listed_next = _lists(problem, end, name, weight)
            sign, verb = (-1, "was already off") if listed_next else (1, "was still on")
            if not listed_next:
                all_on[end:, plane] += weight
                all_words.insert(0, trial)
            later = [edge for edge in edges if edge >= end]
            spans = dict.fromkeys(
                [(end, observed.runs), (end, later[1]), (later[-2], observed.runs)]
            )
            for first, stop in spans:
                corrected = weights.copy()
                corrected[first:stop, plane] += sign * weight
                when = f"in {problem.run_name(first)}"
                if stop - first > 1:
                    when = f"from {problem.run_name(first)} to {problem.run_name(stop - 1)}"
                yield _weight_mistake(
                    problem, f"{trial} {verb} {when}", corrected, forgotten=sign > 0
                )
    if len(all_words) > 1:
        yield _weight_mistake(problem, f"{listed(all_words)} were never taken off", all_on, True)


def _weight_mistake(problem: Problem, what: str, weights: Complexes, forgotten: bool) -> Mistake:
    kind = "A trial weight seems to have been forgotten" if forgotten else "A weight seems missing"
    words = f"{kind}: the runs fit far better if {what}."
    return Mistake("inconsistent-runs", words, _with_weights(problem, weights))


def _lists(problem: Problem, run: int, plane: str, weight: complex) -> bool:
    entry = problem.runs[run]
    pieces = (entry.weights.get(plane, 0), *entry.pieces.get(plane, ()))
    return any(abs(piece - weight) <= SAME_WEIGHT * abs(weight) for piece in pieces)


def _with_weights(problem: Problem, weights: Complexes) -> Problem:
    runs = [
        replace(run, weights=dict(zip(problem.planes, row, strict=True)), pieces={})
        for run, row in zip(problem.runs, weights.tolist(), strict=True)
    ]
    return replace(problem, runs=runs)


def _mirror_readings(problem: Problem) -> Problem:
    """Mirror the phases and not the weights, so that the answer counts as the user has counted.

    Mirroring either fits equally well, and only this answer is right whichever was the mistake.
    """
    runs = [
        replace(
            run,
            readings={
                sensor: Reading(reading.value.conjugate(), reading.uncertainty)
                for sensor, reading in run.readings.items()
            },
        )
        for run in problem.runs
    ]
    influence = {
        sensor: {plane: value.conjugate() for plane, value in row.items()}
        for sensor, row in (problem.influence or {}).items()
    }
    runout = {sensor: value.conjugate() for sensor, value in problem.runout.items()}
    return replace(problem, runs=runs, influence=influence, runout=runout)
