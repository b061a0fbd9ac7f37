"""Which turns a reading is made of, when the speed was not the same throughout."""

from dataclasses import dataclass

import numpy as np

from dsp.errors import DspError, Message, Notice
from dsp.inputs import Inputs
from dsp.orders.composition import UNSTEADY_SPEED
from dsp.orders.steady_speeds import DISTINCT, Hold, are_several, holds, row_rpm
from dsp.orders.turn_record import Turns
from dsp.results import SteadySpeed

ASKED_WITHIN = 0.05  # a held speed may be asked for by its nameplate's, which leaves out the slip
PASSING_WITHIN = UNSTEADY_SPEED / 2  # of a speed that was not held
FEWEST_PASSING = 20  # turns; a quicker ramp leaves the vibration no time to settle
MOST_LISTED = 8


@dataclass(frozen=True, eq=False)
class Choice:
    turns: Turns
    speeds: tuple[SteadySpeed, ...] = ()
    notices: tuple[Notice, ...] = ()


def choose_turns(turns: Turns, inputs: Inputs) -> Choice:
    """Return the turns near `at_rpm`, or those of the longest-held of several speeds, or all."""
    rpm, asked = row_rpm(turns, inputs.rate_hz), inputs.settings.at_rpm
    mean_rpm = 60 * inputs.rate_hz * turns.count.sum() / turns.length.sum()
    if np.ptp(rpm) <= UNSTEADY_SPEED * mean_rpm:
        if asked is None or abs(mean_rpm / asked - 1) <= ASKED_WITHIN:
            return Choice(turns)
        raise _not_there(asked, f"The shaft turned at {mean_rpm:.0f} rpm")
    held = holds(turns, inputs.rate_hz)
    speeds = tuple(hold.speed for hold in held) if are_several(held) else ()
    if asked is None:
        return _longest(turns, held, speeds) if speeds else Choice(turns)
    nearest = min((hold.speed.rpm for hold in held), key=lambda r: abs(r - asked), default=0.0)
    if abs(nearest / asked - 1) <= ASKED_WITHIN:
        visits = [hold.rows for hold in held if abs(hold.speed.rpm / nearest - 1) < DISTINCT / 2]
        return Choice(turns.selected(np.unique(np.concatenate(visits))), speeds)
    passing = np.flatnonzero(np.abs(rpm / asked - 1) <= PASSING_WITHIN)
    if turns.count[passing].sum() < FEWEST_PASSING:
        if held:
            raise _not_there(asked, f"The speed was held at {_listed(held)}")
        raise _not_there(asked, f"The speed ran between {rpm.min():.0f} and {rpm.max():.0f} rpm")
    message = (
        f"The speed was not held at {asked:g} rpm, but only passed through it. "
        "Balance at one steady speed, the same for every run."
    )
    return Choice(turns.selected(passing), speeds, (Notice("unsteady", message),))


def _longest(turns: Turns, held: list[Hold], speeds: tuple[SteadySpeed, ...]) -> Choice:
    longest = max(held, key=lambda hold: hold.speed.seconds)
    message = Message(
        "The speed was held at {listed}. Only the longest, at {rpm:.0f} rpm, was read. Choose one "
        "with {at_rpm}, the same for every run.",
        listed=_listed(held),
        rpm=longest.speed.rpm,
    )
    return Choice(turns.selected(longest.rows), speeds, (Notice("several-speeds", message),))


def _listed(held: list[Hold]) -> str:
    *most, last = (
        f"{speed.rpm:.0f} rpm ({speed.seconds:.0f} s from {speed.start_s:.0f} s)"
        for speed in (hold.speed for hold in held)
    )
    if len(held) > MOST_LISTED:
        most, last = most[:MOST_LISTED], f"{len(held) - MOST_LISTED} more"
    return f"{', '.join(most)} and {last}" if most else last


def _not_there(asked: float, instead: str) -> DspError:
    return DspError(
        Message(
            "There are too few turns near {asked:g} rpm. {instead}. Change {at_rpm}, or record "
            "at that speed.",
            asked=asked,
            instead=instead,
        )
    )
