"""The second way to the same balance: with all weights left on, or with all taken off."""

from typing import NamedTuple

from balance import BalanceError
from rotorbal.errors import RotorbalError
from rotorbal.job.model import Weight, Weights, drilled
from rotorbal.results import reach
from rotorbal.results.changes import changes_between
from rotorbal.results.fitting import WORTH_A_CHANGE, Fitting
from rotorbal.results.styles import plan_fitting

# A weight is on a line if less than this share of it acts across it.
_ON_THE_LINE = 0.01


class OtherWay(NamedTuple):
    """What to add, to a rotor that keeps all its weights or else has none."""

    leaving_on: bool
    weights: Weights


def other_way(fitting: Fitting) -> OtherWay | None:
    """Return None if it would leave a plane's line, its holes or the stock, or exceed a limit."""
    answer, job = fitting.aim, fitting.answer.job
    leaving_on = bool(fitting.changes.after("take-off", "refill"))
    staying = job.on_rotor if leaving_on else drilled(job.on_rotor)
    if fitting.style == "slide" or (not leaving_on and job.on_rotor == staying):
        return None
    weights = {name: weight.value for name, weight in answer.on_top_of(staying).items()}
    spare = reach.spare_mass(answer, "add", staying)
    too_heavy = any(abs(weights[name]) > most for name, most in spare.items())
    off_line = any(
        abs(reach.across(weights[name], line)) > _ON_THE_LINE * abs(weights[name])
        for name, line in reach.lines_of(answer).items()
    )
    if too_heavy or off_line or fitting.held_back:
        return None
    if fitting.style not in ("split", "stock"):
        return OtherWay(leaving_on, {name: (Weight(value),) for name, value in weights.items()})
    pieces = _on_holes(fitting, staying)
    return OtherWay(leaving_on, pieces) if pieces else None


def _on_holes(fitting: Fitting, staying: Weights) -> Weights:
    """Return the pieces to add to `staying`, if they are others and balance about as well."""
    answer, job = fitting.answer, fitting.answer.job
    try:
        other = plan_fitting(answer, fitting.style, radii_mm=fitting.radii_mm, staying=staying)
    except (BalanceError, RotorbalError):
        return {}
    own, others = (
        reach.share_of_as_found(answer, {s: left.value for s, left in one.residual.items()})
        for one in (fitting, other)
    )
    is_same = not changes_between(job, fitting.weights, other.weights).any_work
    if is_same or others > own + WORTH_A_CHANGE:
        return {}
    return changes_between(job, staying, other.weights, exactly=True).after("fit")
