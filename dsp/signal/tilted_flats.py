"""Find clipping that happened ahead of a coupling capacitor, which tilts the flat tops.

Behind a high-pass with its corner at a rad/s, the signal x was x + a·∫x dt. So the clipped samples
lie on a straight edge of the plot of x against its integral, wherever in the turn they fell.
"""

import math

import numpy as np

from dsp.results import Floats

POINTS = 1024  # samples examined
POINTS_PER_TURN = 128  # at least, if the rate allows: a flat then has ten or more
FEWEST_POINTS = 200
# Directions in the plot, both axes at the same RMS. For a sine the tangent is the corner over its
# frequency, so these reach a corner at twice the speed.
TILTS = np.radians(np.arange(0, 66, 3))
DIRECTIONS = np.column_stack([np.cos(TILTS), np.sin(TILTS)]).astype(np.float32)
EDGE_SHARE = 0.05  # of the samples, on one flat; a sine that is cut less loses under 0.2 %
ROUGH = 0.05  # of the swing: an edge that is thicker in every direction is no flat
REFITS = 4
THICKNESSES = 0.0005 * 2.0 ** np.arange(6)  # of the swing: later noise thickens a flat
BELOW = 4  # thicknesses under the flat, with which it is compared
PILE_UP = 6  # times the samples below: a sine has 0.8, and a top flattened by harmonics 2 or 3
OVER_A_CODE = 4  # times the fullest layer lower down, which a coarse converter's codes all fill
FEWEST_PLACES = 6  # along the flat: samples locked to the speed repeat a few, which may line up
PLACE = 0.02  # of the integral's RMS
IN_TRANSIT = 0.05  # of the samples, in the middle half of the swing: with fewer it is a pulse


def tilted_flat_share(signal: Floats, marks: Floats) -> float:
    """Return the share of samples on flat tops, in a few of the turns between `marks`."""
    plot = _phase_plane(signal, marks)
    if plot is None:
        return 0.0
    count = math.ceil(EDGE_SHARE * plot.shape[1])
    views = np.sort(DIRECTIONS @ plot[:2], axis=1)
    swing = views[:, -1] - views[:, 0]
    edges = np.array([views[:, -1] - views[:, -count], views[:, count - 1] - views[:, 0]]) / swing
    share = 0.0
    for sign, thickness in zip((1, -1), edges, strict=True):
        if thickness.min() < ROUGH:
            share += _flat_share(sign * plot.astype(float), TILTS[thickness.argmin()], count)
    return share


def _phase_plane(signal: Floats, marks: Floats) -> Floats | None:
    """Return rows of x, its integral and time over some whole turns, each with an RMS of 1."""
    period = (marks[-1] - marks[0]) / (len(marks) - 1)
    stride = max(1, int(period / POINTS_PER_TURN))
    turns = min(len(marks) - 1, math.ceil(POINTS * stride / period))
    first = (len(marks) - 1 - turns) // 2
    part = signal[max(round(marks[first]), 0) : round(marks[first + turns])]
    if len(part) < FEWEST_POINTS:
        return None
    blocks = part[: len(part) // stride * stride].reshape(-1, stride) - part.sum() / len(part)
    plot = np.empty((3, len(blocks)), np.float32)
    plot[0] = x = blocks[:, -1]
    plot[1] = (blocks @ np.ones(stride, np.float32)).cumsum() - x / 2
    plot[2] = np.arange(len(x))
    plot -= plot.sum(axis=1, keepdims=True) / len(x)
    rms = np.sqrt((plot @ plot.T).diagonal() / len(x))
    scaled: Floats | None = plot / rms[:, None] if rms.all() else None
    return scaled


def _flat_share(plot: Floats, tilt: float, count: int) -> float:
    """Fit the upper edge, with time for the integral's drift, and see if samples pile up on it."""
    restored = plot[0] + math.tan(tilt) * plot[1]
    for _ in range(REFITS):
        edge = plot[:, np.argpartition(restored, -count)[-count:]]
        edge -= edge.sum(axis=1, keepdims=True) / count
        _, (xu, uu, ut), (xt, _, tt) = (edge @ edge.T).tolist()
        if (determinant := uu * tt - ut**2) <= 0:
            return 0.0
        # The least-squares plane by Cramer's rule, which is several times quicker than lstsq.
        restored = np.array([determinant, xt * ut - xu * tt, xu * ut - xt * uu]) @ plot
    ranked = np.sort(restored)
    top, swing = ranked[-count // 4], ranked[-1] - ranked[0]
    quarter, three_quarters = np.searchsorted(ranked, ranked[0] + swing * np.array([0.25, 0.75]))
    if three_quarters - quarter < IN_TRANSIT * len(ranked):
        return 0.0
    flat_from = np.searchsorted(ranked, top - swing * THICKNESSES)
    below = flat_from - np.searchsorted(ranked, top - swing * THICKNESSES * (1 + BELOW))
    on_flat = len(ranked) - flat_from
    best = int(np.argmax(on_flat / (below + 1)))
    if on_flat[best] < max(count, PILE_UP * (below[best] + 1)):
        return 0.0
    lower = ranked[quarter : flat_from[best]]
    layers = np.searchsorted(lower, lower + swing * THICKNESSES[best]) - np.arange(len(lower))
    if on_flat[best] < OVER_A_CODE * layers.max(initial=0):
        return 0.0
    places = set(np.rint(plot[1, restored >= ranked[flat_from[best]]] / PLACE).tolist())
    return float(on_flat[best] / len(ranked)) if len(places) >= FEWEST_PLACES else 0.0
