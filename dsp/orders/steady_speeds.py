"""The speed along a record of turns, and the stretches over which it was held."""

from dataclasses import dataclass

import numpy as np

from dsp.orders.turn_record import Turns
from dsp.results import Floats, Integers, SteadySpeed
from dsp.signal.median import median

SPEED_SAMPLES = 100  # a speed timed over fewer samples shows the sampling, not the shaft
PLATEAU = 0.05  # either side of the usual speed
PLATEAU_SHARE = 0.45  # of the turns: about half, as a long run-up and coast-down hold the rest
SETTLED = 0.002  # of the usual speed: a run-up has ended once it is this near
FEWEST_TURNS = 3  # the least whose scatter says anything

TOLERANCES = (0.005, 0.01, 0.02, 0.04)  # either side of a held speed, tried from the tightest
FLANK = 3  # tolerances, out to which the time spent beside a held speed is counted
ISOLATED = 0.25  # time beside over time within: a ramp gives 1 or 2, the top of a smooth swing 0.41
TAILS = 1.5  # tolerances, out to which a turn still belongs to the hold
SHORTEST_HOLD_S, FEWEST_HELD = 1.0, 10  # seconds and turns
INTERRUPTION_S = 2.5  # a hold carries on over a shorter dip, gap or turns that were not followed
DISTINCT = 0.03  # held speeds nearer than this are one speed that wanders
MOST_SPEEDS = 24


@dataclass(frozen=True, eq=False)
class Hold:
    """A steady speed, and the rows of the record that were at it."""

    speed: SteadySpeed
    rows: Integers


def row_rpm(turns: Turns, rate_hz: float) -> Floats:
    """Return the speed at each row, timed over enough rows around it to be smooth."""
    reach = min(int(SPEED_SAMPLES / median(turns.length)), (len(turns) - 1) // 2) + 1
    count, length = turns.count.astype(float), turns.length
    if reach > 1:
        nearest = np.clip(np.arange(len(turns)) - reach // 2, 0, len(turns) - reach)
        count, length = (np.convolve(x, np.ones(reach), "valid")[nearest] for x in (count, length))
    rpm: Floats = 60 * rate_hz * count / length
    return rpm


def rpm_range(turns: Turns, rate_hz: float) -> tuple[float, float]:
    rpm = row_rpm(turns, rate_hz)
    return float(rpm.min()), float(rpm.max())


def plateau(turns: Turns, rate_hz: float) -> Turns:
    """Leave out a run-up and a coast-down, where most of the turns were at one speed."""
    rpm = row_rpm(turns, rate_hz)
    if rpm.max() < (1 + PLATEAU) * rpm.min():
        return turns
    ranked = np.argsort(rpm)
    usual = rpm[ranked[np.searchsorted(np.cumsum(turns.count[ranked]), turns.count.sum() / 2)]]
    off = np.abs(rpm / usual - 1)
    near = off <= PLATEAU
    if off.max() < 2 * PLATEAU or turns.count[near].sum() < PLATEAU_SHARE * turns.count.sum():
        return turns
    rows = _settled(np.flatnonzero(near), off[near])
    return turns.selected(rows) if len(rows) >= FEWEST_TURNS else turns


def holds(turns: Turns, rate_hz: float) -> list[Hold]:
    """Return, in time order, the speeds at which the shaft dwelt far longer than beside them."""
    rpm, seconds = row_rpm(turns, rate_hz), turns.length / rate_hz
    found = []
    for rows in _modes(np.log(rpm), seconds):
        pauses_s = (turns.start[rows[1:]] - turns.start[rows[:-1]]) / rate_hz - seconds[rows[:-1]]
        for visit in np.split(rows, np.flatnonzero(pauses_s > INTERRUPTION_S) + 1):
            held = _settled(visit, np.abs(rpm[visit] / median(rpm[visit]) - 1))
            count, held_s = int(turns.count[held].sum()), float(seconds[held].sum())
            if held_s >= SHORTEST_HOLD_S and count >= FEWEST_HELD and len(held) >= FEWEST_TURNS:
                start_s, last_s = (turns.start[held[[0, -1]]] / rate_hz).tolist()
                span_s = last_s + float(seconds[held[-1]]) - start_s
                found.append(Hold(SteadySpeed(60 * count / held_s, start_s, span_s), held))
    return sorted(found, key=lambda hold: hold.speed.start_s)


def are_several(found: list[Hold]) -> bool:
    speeds = [hold.speed.rpm for hold in found]
    return bool(speeds) and max(speeds) > (1 + DISTINCT) * min(speeds)


def _modes(log_speed: Floats, seconds: Floats) -> list[Integers]:
    """Return the rows under each isolated peak of time against speed."""
    ranked = np.argsort(log_speed, kind="stable")
    speed, elapsed = log_speed[ranked], np.append(0, np.cumsum(seconds[ranked]))

    def time_within(reach: float) -> Floats:
        low, high = np.searchsorted(speed, [speed - reach, speed + reach])
        within: Floats = elapsed[high] - elapsed[low]
        return within

    centres: list[tuple[float, float]] = []
    for tolerance in TOLERANCES:
        within = time_within(tolerance)
        isolated = time_within(FLANK * tolerance) - within < ISOLATED * within
        within *= isolated & (within >= SHORTEST_HOLD_S)
        for centre, reach in centres:
            within[np.abs(speed - centre) < max(reach + tolerance, DISTINCT)] = 0
        while within.any() and len(centres) < MOST_SPEEDS:
            centre = float(speed[within.argmax()])
            centres.append((centre, tolerance))
            within[np.abs(speed - centre) < max(2 * tolerance, DISTINCT)] = 0
    return [
        np.flatnonzero(np.abs(log_speed - centre) <= TAILS * reach) for centre, reach in centres
    ]


def _settled(rows: Integers, off: Floats) -> Integers:
    """Trim the rows at either end whose speed, `off` the usual by a share, was still changing."""
    settled = np.flatnonzero(off <= max(2 * median(off), SETTLED))
    return rows[settled[0] : settled[-1] + 1]
