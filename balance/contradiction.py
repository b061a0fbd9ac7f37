"""Words for runs that contradict each other, and the answer if a known slip explains them."""

from collections.abc import Callable, Iterator

from balance.errors import BalanceError, Notice, figure, listed, named
from balance.influence import GoodnessOfFit, fit, goodness_of_fit
from balance.observations import Observations
from balance.operator_errors import likely_mistake
from balance.planning import determine
from balance.problem import Problem
from balance.solution import Alternative, Goal, Solution
from balance.warnings import without_runs

# Finding the one odd run takes a fit without each run in turn.
MOST_RUNS_TO_SIFT = 30


def explain(
    observed: Observations, goal: Goal, found: GoodnessOfFit, solve: Callable[[Problem], Solution]
) -> tuple[Notice, Alternative | None]:
    """Word a contradiction: as a known mistake with the answer that goes with it, if one fits."""
    problem = observed.problem
    mistake = likely_mistake(observed, found, goal.dropped)
    if mistake is None:
        return _contradiction(observed, found), None
    try:
        corrected = solve(mistake.problem)
    except BalanceError:
        return _contradiction(observed, found), None
    answer = listed(
        f"{problem.weight_text(estimate.value)} in {plane}"
        for plane, estimate in corrected.corrections.items()
        if plane not in goal.dropped
    )
    direction = problem.convention.angles.replace("-", " ")
    if mistake.mirrored:
        direction = "the same way round as you counted the weights that are on now"
    message = (
        f"{mistake.words} If so, take all added weights off and fit {answer}, counted {direction}. "
        "Look at the rotor, and put the job right, before you go on."
    )
    return Notice(mistake.code, message), Alternative(mistake.words, corrected, mistake.mirrored)


def _contradiction(observed: Observations, found: GoodnessOfFit) -> Notice:
    problem = observed.problem
    suspects = [problem.run_name(run) for run in _outlying_runs(observed)]
    hint = ""
    if len(suspects) == 1:
        hint = f" Without {suspects[0]} the others agree."
    elif len(suspects) == 2:
        hint = f" The fault lies in {suspects[0]} or {suspects[1]}."
    if problem.influence:
        hint += " The saved coefficients may no longer hold: if so, delete them and make trials."
    where = named("sensor", [problem.sensors[found.sensor]])
    return Notice(
        "inconsistent-runs",
        f"The runs contradict each other: they miss the best fit by {figure(100 * found.misfit, 2)}"
        f" %, most at {where}.{hint} Check that each run lists every weight that was on, and "
        "look for a moved sensor or tacho, a loose part or a change of load; then repeat the run.",
    )


def _outlying_runs(observed: Observations) -> Iterator[int]:
    """Yield each run without which the others determine the model and agree."""
    for run in range(observed.runs if observed.runs <= MOST_RUNS_TO_SIFT else 0):
        others = without_runs(observed, slice(run, run + 1))
        if not others.present[:, : observed.runs].any(axis=1).all():
            continue
        starts, lacking = determine(others)
        if not lacking:
            found = goodness_of_fit(others, starts, fit(others, starts))
            if found is None or found.chi_square_ratio <= 1:
                yield run
