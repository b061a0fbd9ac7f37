"""Recognise channels that are only copies or mixtures of others."""

from itertools import combinations

import numpy as np

from daq.messages import Message
from daq.source import Notice, Samples

STEP_16_BIT = 2.0**-15
STEP_24_BIT = 2.0**-23
# A mixer rounds each of up to eight terms.
MIXING_ERROR_STEPS = 8


def real_inputs(samples: Samples) -> int:
    """How many channels a sound server really has, at least two.

    Asked for more channels than its card has, a server passes the real ones untouched and fills
    each of the rest with zeros, or with the mean of some of the real ones.
    """
    step = STEP_24_BIT if np.any(samples % STEP_16_BIT) else STEP_16_BIT
    total = samples.shape[1]
    for count in range(2, total):
        real = samples[:, :count]
        if all(_is_mixed(real, samples[:, k], step) for k in range(count, total)):
            return count
    return int(total)


def _is_mixed(real: Samples, channel: Samples, step: float) -> bool:
    count = real.shape[1]
    return not channel.any() or any(
        np.abs(real[:, some].mean(axis=1) - channel).max() <= MIXING_ERROR_STEPS * step
        for size in range(1, count + 1)
        for some in combinations(range(count), size)
    )


def identical_channels(samples: Samples) -> tuple[Notice, ...]:
    """A warning if two inputs carry the very same signal, which two converters never do."""
    for first, second in combinations(range(samples.shape[1]), 2):
        if np.ptp(samples[:, first]) and np.array_equal(samples[:, first], samples[:, second]):
            message = Message(
                "Inputs {first} and {second} are identical: the card copies one input to both, "
                "as a mono microphone socket does. A sensor and a tacho need a stereo line "
                "input, set to two channels in the sound settings. For one sensor without a "
                "tacho, give {inputs} 1.",
                first=first + 1,
                second=second + 1,
            )
            return (Notice("identical-channels", message),)
    return ()
