"""The once-per-revolution pulse, with its missed, false and bouncing variants."""

import numpy as np

from sims.dynamics import Reals
from sims.faults import Faults
from sims.parts import Tacho

# An anti-alias filter spreads an edge over a few samples, which is what lets it be timed finely.
EDGE_SAMPLES = 4.0
NARROWEST_PULSE_SAMPLES = 3.0
# A bounce opens the pulse again between these fractions of its width.
BOUNCE = (0.3, 0.5)
# A false pulse, as from a second shiny spot, is narrower than the tape's.
FALSE_WIDTH = 0.5
# It keeps clear of the true pulses. As shares of half the space between them: its least distance
# from one, the range beyond that, and its greatest half-width.
FALSE_CLEARANCE, FALSE_RANGE, FALSE_HALF_WIDTH = 0.3, 0.6, 0.1
# Each turn draws this many random numbers; turns are drawn for in batches.
DRAWS, BATCH_TURNS = 6, 256


def pulses(turns: Reals, turns_per_sample: Reals, tacho: Tacho, faults: Faults, seed: int) -> Reals:
    """Return the pulse train, from 0 to 1, at rising shaft angles given in turns."""
    width = np.maximum(tacho.duty, NARROWEST_PULSE_SAMPLES * turns_per_sample)
    edge = np.minimum(EDGE_SAMPLES * turns_per_sample, width)
    # Each turn owns the angles from the middle of one space between pulses to the next.
    turn = np.floor(turns + (1 - width) / 2).astype(np.int64)
    first = int(turn.min())
    miss, false, where, bounce, radius, phase = _draws(first, int(turn.max()), seed)
    jitter = np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * phase)
    own = turn - first
    angle = turns - turn - (jitter * faults.tacho_jitter_deg / 360)[own]

    def pulse(start: Reals | float, stop: Reals) -> Reals:
        return _step((angle - start) / edge) - _step((angle - stop) / edge)

    level = pulse(0.0, width)
    if faults.bouncing_pulses:
        level -= (bounce < faults.bouncing_pulses)[own] * pulse(*np.outer(BOUNCE, width))
    level *= (miss >= faults.missed_pulses)[own]
    if faults.false_pulses:
        space = (1 - width) / 2
        offset = (2 * where - 1)[own]
        centre = np.where(offset > 0, width, 0) + np.sign(offset) * space * (
            FALSE_CLEARANCE + FALSE_RANGE * abs(offset)
        )
        half = np.minimum(FALSE_WIDTH * width / 2, FALSE_HALF_WIDTH * space)
        level += (false < faults.false_pulses)[own] * pulse(centre - half, centre + half)
    return level


def _step(edges: Reals) -> Reals:
    """Rise smoothly from 0 at −½ to 1 at +½."""
    return 0.5 + 0.5 * np.sin(np.pi * np.clip(edges, -0.5, 0.5))


def _draws(first: int, last: int, seed: int) -> Reals:
    """Return random numbers that belong to each turn, however the samples are cut up."""
    batches = range(first // BATCH_TURNS, last // BATCH_TURNS + 1)
    drawn = [np.random.default_rng([seed, batch]).random((DRAWS, BATCH_TURNS)) for batch in batches]
    return np.hstack(drawn)[:, first % BATCH_TURNS :][:, : last - first + 1]
