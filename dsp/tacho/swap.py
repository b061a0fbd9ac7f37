"""Notice that the tacho and a sensor have changed places, by their plugs or by their names."""

import math

import numpy as np

from dsp.errors import Message, NoTacho
from dsp.inputs import Inputs, Window
from dsp.results import Floats, Integers
from dsp.signal.gaps import LONGEST_BRIDGE_S
from dsp.tacho.candidate import Candidate
from dsp.tacho.choice import RINGS, ruled_out
from dsp.tacho.pulse_repair import with_pulses_repaired
from dsp.tacho.pulse_shape import Shape
from dsp.tacho.rejection import Rejected

MOST_STRETCHED = 3  # times the frames that exist: with more lost, no tacho is followed anyway


def check_not_swapped(frames: Floats, indices: Integers, inputs: Inputs) -> None:
    """Refuse frames in which a sensor's channel has a tacho's pulses, and the tacho's has none.

    A search among all the channels finds the pulses wherever they are. So this can only befall a
    tacho that the settings, or the channels' names, have chosen. `indices` count the frames, and
    skip those that were lost.
    """
    barred = ruled_out(inputs)
    allowed = [index for index in range(len(inputs.names)) if index not in barred]
    sensors = [index for index in inputs.vibration(None) if index in barred]
    if not (allowed and sensors and len(frames)):
        return
    window = _bridged(np.nan_to_num(frames), indices, inputs.rate_hz)
    for shape in (_shape(window, index) for index in allowed):
        if shape and shape.pulse and shape.plainness >= RINGS:
            return
    for index in sensors:
        if (shape := _shape(window, index)) and shape.unmistakable:
            raise NoTacho(
                Message(
                    "The tacho and a sensor seem swapped: channel {pulsed} is read as vibration "
                    "but carries a tacho's pulses, and the tacho's channel {taken} has none. Put "
                    "the plugs back, or use {tacho} {pulsed} and name the sensors with {channels}.",
                    pulsed=inputs.names[index],
                    taken=inputs.listed(allowed),
                )
            )


def _bridged(frames: Floats, indices: Integers, rate_hz: float) -> Window:
    """Closed up, regular gaps would put steps into a vibration, and a tacho out of its rhythm."""
    steps = np.diff(indices, prepend=indices[0])
    places = np.cumsum(np.minimum(steps, math.ceil(LONGEST_BRIDGE_S * rate_hz)))
    every = np.arange(min(places[-1] + 1, MOST_STRETCHED * len(places)))
    samples = np.array([np.interp(every, places, signal) for signal in frames.T])
    lost = ~np.isin(every, places)
    return Window(0, samples, np.zeros(len(samples)), lost if lost.any() else None)


def _shape(window: Window, index: int) -> Shape | None:
    signal = with_pulses_repaired(window, [index]).samples[index]
    try:
        return Candidate.of(signal - signal.mean(), index, None, None, waves=False).shape
    except Rejected:
        return None
