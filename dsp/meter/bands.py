"""A sweep averaged over fixed bands of speed, so that the sweeps of different runs line up.

Every run gets the very same weighted mean over speed. That is linear in the vibration, so the
bands of several runs obey the influence model exactly, however sharp a resonance is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from dsp.results import Complexes, Floats, Sweep, SweepPoint, lag_deg

BAND = 0.03  # in ln(rpm): half the width of a resonance with 3 % damping
MOST_BANDS = 84  # down to a twelfth of the top speed, where unbalance pulls 150 times less
FEWEST_BANDS = 3
WIDEST_GAP = 0.15  # in ln(rpm): between points further apart, the curve is not known
# A drive shakes a run-up, and a hand more so. It is read only if it is this much the longer.
RUN_UP_LONGER = 2


def in_bands(sweep: Sweep) -> tuple[SweepPoint, ...]:
    """Return a point for each whole band that was passed, slowest first, all in one direction.

    Several legs are averaged. There is none without a phase, or if the speed hardly moved.
    """
    if sweep.tacho is None:
        return ()
    found: dict[str, dict[int, list[SweepPoint]]] = {"up": {}, "down": {}, "steady": {}}
    for (_, direction), leg in groupby(sweep.points, lambda point: (point.leg, point.direction)):
        for number, point in _leg_in_bands(sorted(leg, key=lambda point: point.rpm)):
            found[direction].setdefault(number, []).append(point)
    up, down = found["up"], found["down"]
    bands = up if len(up) > RUN_UP_LONGER * len(down) else down
    points = tuple(_mean(bands[number]) for number in sorted(bands)[-MOST_BANDS:])
    return points if len(points) >= FEWEST_BANDS else ()


def _leg_in_bands(points: Sequence[SweepPoint]) -> Iterator[tuple[int, SweepPoint]]:
    """Yield each band's number, and the mean over it of the straight lines between the points."""
    place = np.log([point.rpm for point in points]) / BAND
    start, width = place[:-1], np.diff(place)
    vectors, variances = _arrays(points)
    for number in range(int(np.ceil(place[0])), int(np.floor(place[-1]))):
        low, high = (np.clip(edge - start, 0, width) for edge in (number, number + 1))
        if width[high > low].max() * BAND > WIDEST_GAP:
            continue
        upper = (high**2 - low**2) / (2 * np.maximum(width, np.finfo(float).tiny))
        shares = np.append(high - low - upper, 0) + np.append(0, upper)
        nearest = replace(points[shares.argmax()], rpm=float(np.exp((number + 0.5) * BAND)))
        yield number, _with(nearest, shares @ vectors, shares**2 @ variances)


def _mean(points: Sequence[SweepPoint]) -> SweepPoint:
    vectors, variances = _arrays(points)
    precision = 1 / np.maximum(variances, np.finfo(np.float32).tiny)
    total = precision.sum(axis=0)
    return _with(points[0], (precision * vectors).sum(axis=0) / total, 1 / total)


def _arrays(points: Sequence[SweepPoint]) -> tuple[Complexes, Floats]:
    """Return the vectors and their squared radii, as [point, channel]."""
    vectors = np.array([[one.phasor for one in point.channels] for point in points], complex)
    return vectors, np.array([[one.uncertainty**2 for one in point.channels] for point in points])


def _with(point: SweepPoint, vectors: Complexes, variances: Floats) -> SweepPoint:
    channels = tuple(
        replace(one, amplitude=abs(z), phase_deg=lag_deg(z), uncertainty=variance**0.5)
        for one, z, variance in zip(
            point.channels, vectors.tolist(), variances.tolist(), strict=True
        )
    )
    return replace(point, channels=channels)
