"""Equal weights in a groove. A correction moves them, and adds none.

Evenly spaced they cancel, so a run that lists them at their angles counts from the rotor as found.
"""

import math
from itertools import permutations

import balance
from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job, Weight, Weights, joined
from rotorbal.results.changes import Change, Changes
from rotorbal.text.figures import amount

AS_FOUND = (
    "These angles are right only if the sliding weights were evenly spaced, or off, in the "
    "as-found run. If they were not, leave them where they are and add a weight instead."
)
# A job file keeps seven digits of a mass.
_SAME_MASS = 1e-5


def before_as_found(job: Job) -> str:
    """Say what the first run needs of the sliding weights, while it can still be done."""
    if not job.sliding or job.active_runs:
        return ""
    if job.fit == "slide":
        return "Space the sliding weights evenly before the as-found run."
    return (
        "To correct with the sliding weights, space them evenly before the as-found run. "
        "Otherwise leave them where they are, and add a weight."
    )


def set_to(job: Job, correction: complex) -> tuple[Weight, ...]:
    """Return the sliding weights at the whole degrees where they act as `correction`."""
    if not job.sliding:
        raise RotorbalError(
            "The mass of one sliding weight is not known. "
            "Give it as `mass` under [sliding] in the job."
        )
    mass, count = job.sliding.mass, job.sliding.count
    try:
        angles = balance.sliding_weights(correction, mass, count=count)
    except balance.BalanceError:
        needed, most = (amount(m, job.mass_unit) for m in (abs(correction), count * mass))
        raise RotorbalError(
            f"The correction is {needed}, and {count} sliding weights make at most {most}. "
            "Use heavier ones, or add a fixed weight first."
        ) from None
    return tuple(Weight(balance.polar(mass, round(angle))) for angle in angles)


def fixed(weights: Weights) -> Weights:
    """Return the weights that are no set of equal ones. A set moves, or makes way for another."""

    def is_of_a_set(weight: Weight, pieces: tuple[Weight, ...]) -> bool:
        return sum(_weighs(other, abs(weight.value)) for other in pieces) > 1 and not weight.removed

    return joined(
        {n: tuple(w for w in pieces if not is_of_a_set(w, pieces)) for n, pieces in weights.items()}
    )


def moves(job: Job, changes: Changes) -> dict[int, int | None]:
    """For each change that sets a sliding weight: the one that lifts it, if a run had listed it.

    Both go by their index in `changes.all`. Each weight takes the shortest way.
    """
    found: dict[int, int | None] = {}
    if not (sliding := job.sliding):
        return found

    def slides(change: Change, plane: str, action: str) -> bool:
        in_groove = change.weight.radius_mm is None and _weighs(change.weight, sliding.mass)
        return in_groove and (change.plane, change.action) == (plane, action)

    def way(pairs: list[tuple[int, int]]) -> float:
        at = changes.all
        return sum(abs(at[new].weight.value - at[old].weight.value) ** 2 for new, old in pairs)

    for plane in job.plane_names:
        going, coming, staying = (
            [n for n, change in enumerate(changes) if slides(change, plane, action)]
            for action in ("take-off", "fit", "leave")
        )
        if len(coming) <= sliding.count <= len(coming) + len(staying):
            found |= dict.fromkeys(coming)
            orders = permutations(going, min(len(going), len(coming)))
            shortest = min((list(zip(coming, order, strict=False)) for order in orders), key=way)
            found.update(shortest)
    return found


def _weighs(weight: Weight, mass: float) -> bool:
    return not weight.removed and math.isclose(abs(weight.value), mass, rel_tol=_SAME_MASS)
