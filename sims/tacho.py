"""What the probe sees: the tape or several marks, a second reflection, and stray pulses."""

from dataclasses import replace

import numpy as np

from sims.dynamics import Reals
from sims.faults import Faults, pulse_ratio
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
# Each pulse draws this many random numbers; pulses are drawn for in batches.
DRAWS, BATCH_PULSES = 6, 256


def pulses(turns: Reals, turns_per_sample: Reals, tacho: Tacho, faults: Faults, seed: int) -> Reals:
    """Return the probe's signal, 1 on the tape, at rising shaft angles given in turns."""
    if faults.dead_probe:
        return np.zeros(len(turns))
    level = _train(turns, turns_per_sample, faults.tape_duty or tacho.duty, faults, seed)
    if faults.reflection:
        # It is one more mark, with its own jitter. The probe sees the brighter where they overlap.
        spot = replace(faults, tape_deg=faults.reflection_deg, pulses_per_turn=1, false_pulses=0)
        glint = _train(turns, turns_per_sample, faults.reflection_duty, spot, seed + 1)
        level = np.maximum(level, faults.reflection * glint)
    return level


def mean_level(tacho: Tacho, faults: Faults) -> float:
    """Return the mean of `pulses`, without the stray ones."""
    if faults.dead_probe:
        return 0.0
    marks = max(pulse_ratio(faults), 1)
    height = (1 + (marks - 1) * faults.other_pulses) / marks
    return (faults.tape_duty or tacho.duty) * height + faults.reflection * faults.reflection_duty


def _train(turns: Reals, turns_per_sample: Reals, duty: float, faults: Faults, seed: int) -> Reals:
    """Return evenly spaced pulses. Angles in here are in periods from one pulse to the next."""
    per_turn = pulse_ratio(faults)
    periods = (turns + (-faults.tape_deg / 360) % 1) * per_turn
    per_sample = turns_per_sample * per_turn
    width = np.maximum(duty, NARROWEST_PULSE_SAMPLES * per_sample)
    edge = np.minimum(EDGE_SAMPLES * per_sample, width)
    # Each pulse owns the angles from the middle of one space between pulses to the next.
    number = np.floor(periods + (1 - width) / 2).astype(np.int64)
    first = int(number.min())
    miss, false, where, bounce, radius, phase = _draws(first, int(number.max()), seed)
    jitter = np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * phase)
    own = number - first
    angle = periods - number - (jitter * faults.tacho_jitter_deg / 360 * per_turn)[own]

    def pulse(start: Reals | float, stop: Reals) -> Reals:
        return _step((angle - start) / edge) - _step((angle - stop) / edge)

    level = pulse(0.0, width)
    if faults.bouncing_pulses:
        level -= (bounce < faults.bouncing_pulses)[own] * pulse(*np.outer(BOUNCE, width))
    level *= (miss >= faults.missed_pulses)[own]
    if per_turn > 1:
        level *= np.where(number % per_turn, faults.other_pulses, 1.0)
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
    """Return random numbers that belong to each pulse, however the samples are cut up."""
    batches = range(first // BATCH_PULSES, last // BATCH_PULSES + 1)
    drawn = [
        np.random.default_rng([seed, batch]).random((DRAWS, BATCH_PULSES)) for batch in batches
    ]
    return np.hstack(drawn)[:, first % BATCH_PULSES :][:, : last - first + 1]
