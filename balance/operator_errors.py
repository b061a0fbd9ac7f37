"""The usual slips with weights, as suspects for runs that contradict each other."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from balance.errors import listed
from balance.observations import SAME_WEIGHT, Observations
from balance.problem import Problem
from balance.suspects import Suspect, mapped, penalty_of, with_readings
from balance.vectors import Complexes

# Rough shares of all contradictions, each divided among the ways in which it can happen. Mirrored
# angles and forgotten trial weights are the slips that every manual warns of.
ALL_MIRRORED_PRIOR, LAST_MIRRORED_PRIOR, FORGOTTEN_PRIOR = 0.2, 0.1, 0.4
# Each slip costs a fit. The latest ones are tried first, and a long job is cut off here.
MOST_SLIPS = 60

_Slip = tuple[str, Complexes]  # its words, and the weights [run, plane] that were really on


def slips(observed: Observations) -> Iterator[Suspect]:
    problem, weights = observed.problem, observed.weights
    # Where each set of weights went on, and where the last one ends.
    changes = np.abs(np.diff(weights, axis=0, prepend=0)) > SAME_WEIGHT * observed.mass_scale[1:]
    edges = [*np.flatnonzero(changes.any(axis=1)).tolist(), observed.runs]
    seen = [weights]

    def changed_runs(really: Complexes, entered: Complexes = weights) -> tuple[int, ...]:
        apart = np.abs(really - entered) > SAME_WEIGHT * observed.mass_scale[1:]
        return tuple(np.flatnonzero(apart.any(axis=1)).tolist())

    def family(candidates: Iterator[_Slip], prior: float, code: str) -> Iterator[Suspect]:
        distinct = []
        for words, really in islice(candidates, MOST_SLIPS):
            if all(changed_runs(really, other) for other in seen):
                seen.append(really)
                distinct.append((words, really))
        for words, really in distinct:
            corrected, penalty = _with_weights(problem, really), penalty_of(prior / len(distinct))
            yield Suspect("weights", words, corrected, penalty, changed_runs(really), code)

    if mirrored_runs := changed_runs(weights.conj()):
        seen.append(weights.conj())
        yield Suspect(
            "weights",
            "the angles are mirrored: either the weights' angles were counted the other way "
            "round the rotor than the job says, or lag and lead are mixed up",
            _mirror_readings(problem),
            penalty_of(ALL_MIRRORED_PRIOR),
            mirrored_runs,
            "mirrored-angles",
            mirrored=True,
        )
    yield from family(_last_mirrored(observed, edges), LAST_MIRRORED_PRIOR, "mirrored-angles")
    yield from family(_forgotten(observed, edges), FORGOTTEN_PRIOR, "inconsistent-runs")


def _last_mirrored(observed: Observations, edges: list[int]) -> Iterator[_Slip]:
    weights = observed.weights
    for first, stop in [span for span in pairwise(edges) if weights[span[0]].any()][-1:]:
        before = weights[first - 1] if first else 0 * weights[0]
        words = (
            f"the new weights of {observed.problem.run_name(first)} went on at mirrored angles, "
            "counted the wrong way round the rotor"
        )
        for kept in (0 * before, before):
            really = weights.copy()
            really[first:stop] = kept + (weights[first:stop] - kept).conj()
            yield words, really


def _forgotten(observed: Observations, edges: list[int]) -> Iterator[_Slip]:
    """Yield jobs in which a trial weight stayed on unlisted, or was listed after it came off.

    A rotor that was stripped for a run is taken to be bare, so no slip reaches past such a run.
    """
    problem, weights = observed.problem, observed.weights
    bare = [*np.flatnonzero(~weights.any(axis=1)).tolist(), observed.runs]
    all_on = weights.copy()
    all_words: list[str] = []
    for start, end in reversed(list(pairwise(edges[:-1]))):
        stripped = min(run for run in bare if run >= end)
        later = [edge for edge in edges if end <= edge <= stripped]
        for plane, name in enumerate(problem.planes if stripped > end else ()):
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
                all_on[end:stripped, plane] += weight
                all_words.insert(0, trial)
            for first, stop in [(end, stripped), (end, later[1]), (later[-2], stripped)]:
                really = weights.copy()
                really[first:stop, plane] += sign * weight
                when = f"in {problem.run_name(first)}"
                if stop - first > 1:
                    when = f"from {problem.run_name(first)} to {problem.run_name(stop - 1)}"
                yield f"{trial} {verb} {when}", really
    if len(all_words) > 1:
        yield f"{listed(all_words)} were never taken off", all_on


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
    problem = with_readings(problem, lambda _, __, read: mapped(read, lambda z: z.conjugate()))
    influence = {
        sensor: {plane: value.conjugate() for plane, value in row.items()}
        for sensor, row in (problem.influence or {}).items()
    }
    runout = {sensor: value.conjugate() for sensor, value in problem.runout.items()}
    return replace(problem, influence=influence, runout=runout)
