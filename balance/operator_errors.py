"""The usual slips of the field, tried as explanations for runs that contradict each other."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from balance.errors import listed
from balance.influence import Agreement, agreement, fit
from balance.observations import SAME_WEIGHT, Observations, observe
from balance.planning import settle
from balance.problem import Problem, Reading
from balance.vectors import Complexes

# A slip is named only if it makes the runs agree, and cuts their χ² by this factor.
FAR_BETTER = 6.0
# Slips whose χ² differ by less than this cannot be told apart: odds of 7 to 1.
AS_GOOD = 4.0
# Each slip costs a fit. The latest ones are tried first, and a long job is cut off here.
MOST_SLIPS = 60


@dataclass(frozen=True)
class Slip:
    """A mistake in words, and the job as it would be without it."""

    code: str
    words: str
    problem: Problem
    mirrored: bool = False


def likely_slip(seen: Observations, entered: Agreement, dropped: Collection[str]) -> Slip | None:
    """Return the slip that explains the runs far better than what was entered, if one does."""
    fitting: list[tuple[float, Slip]] = []
    for _, slip in zip(range(MOST_SLIPS), _slips(seen), strict=False):
        mended, starts, lacking = settle(observe(slip.problem, dropped))
        found = None if lacking else agreement(mended, starts, fit(mended, starts))
        if found and found.surprise <= 1 and found.chi_square * FAR_BETTER <= entered.chi_square:
            fitting.append((found.chi_square, slip))
    if not fitting:
        return None
    # Of slips that fit alike but for rounding, the first is the commoner one.
    least, best = min(fitting, key=lambda entry: round(entry[0], 3))
    for chi_square, rival in fitting:
        if chi_square < least + AS_GOOD and rival is not best and rival.code != best.code:
            doubt = f" It could also be this: {rival.words[0].lower()}{rival.words[1:]}"
            return replace(best, words=best.words + doubt)
    return best


def _slips(seen: Observations) -> Iterator[Slip]:
    problem, weights = seen.problem, seen.weights
    yield Slip(
        "mirrored-angles",
        "The runs fit far better with the angles mirrored: either the weights' angles were "
        "counted the other way round the rotor than the job says, or lag and lead are mixed up.",
        _mirror_readings(problem),
        mirrored=True,
    )
    # Where each set of weights went on, and where the last one ends.
    changes = np.abs(np.diff(weights, axis=0, prepend=0)) > SAME_WEIGHT * seen.mass_scale[1:]
    edges = [*np.flatnonzero(changes.any(axis=1)).tolist(), seen.runs]
    if len(edges) < 2:
        return
    last = edges[-2]
    before = weights[last - 1] if last else 0 * weights[0]
    for kept in (0 * before, before) if before.any() else (before,):
        mended = weights.copy()
        mended[last:] = kept + (weights[last:] - kept).conj()
        yield Slip(
            "mirrored-angles",
            f"The runs fit far better if the new weights of {problem.run_name(last)} went on at "
            "mirrored angles, counted the wrong way round the rotor.",
            _with_weights(problem, mended),
        )
    yield from _forgotten(seen, edges)


def _forgotten(seen: Observations, edges: list[int]) -> Iterator[Slip]:
    """Yield jobs in which a trial weight stayed on unlisted, or was listed after it came off."""
    problem, weights = seen.problem, seen.weights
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
            spans = dict.fromkeys([(end, seen.runs), (end, later[1]), (later[-2], seen.runs)])
            for first, stop in spans:
                mended = weights.copy()
                mended[first:stop, plane] += sign * weight
                when = f"in {problem.run_name(first)}"
                if stop - first > 1:
                    when = f"from {problem.run_name(first)} to {problem.run_name(stop - 1)}"
                yield _weight_slip(problem, f"{trial} {verb} {when}", mended, forgotten=sign > 0)
    if len(all_words) > 1:
        yield _weight_slip(problem, f"{listed(all_words)} were never taken off", all_on, True)


def _weight_slip(problem: Problem, what: str, weights: Complexes, forgotten: bool) -> Slip:
    kind = "A trial weight seems to have been forgotten" if forgotten else "A weight seems missing"
    words = f"{kind}: the runs fit far better if {what}."
    return Slip("inconsistent-runs", words, _with_weights(problem, weights))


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
