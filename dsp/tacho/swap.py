"""Notice that the tacho and a sensor have changed places, by their plugs or by their names."""

import numpy as np

from dsp.errors import Message, NoTacho
from dsp.inputs import Inputs
from dsp.results import Floats
from dsp.tacho.candidate import Candidate
from dsp.tacho.choice import RINGS, ruled_out
from dsp.tacho.pulse_shape import Shape
from dsp.tacho.rejection import Rejected


def check_not_swapped(frames: Floats, inputs: Inputs) -> None:
    """Refuse frames in which a sensor's channel has a tacho's pulses, and the tacho's has none.

    A search among all the channels finds the pulses wherever they are. So this can only befall a
    tacho that the settings, or the channels' names, have chosen.
    """
    barred = ruled_out(inputs)
    allowed = [index for index in range(len(inputs.names)) if index not in barred]
    sensors = [index for index in inputs.vibration(None) if index in barred]
    if not (allowed and sensors and len(frames)):
        return
    for shape in (_shape(frames, index) for index in allowed):
        if shape and shape.pulse and shape.plainness >= RINGS:
            return
    for index in sensors:
        if (shape := _shape(frames, index)) and shape.unmistakable:
            raise NoTacho(
                Message(
                    "The tacho and a sensor seem swapped: channel {pulsed} is read as vibration "
                    "but carries a tacho's pulses, and the tacho's channel {taken} has none. Put "
                    "the plugs back, or use {tacho} {pulsed} and name the sensors with {channels}.",
                    pulsed=inputs.names[index],
                    taken=inputs.listed(allowed),
                )
            )


def _shape(frames: Floats, index: int) -> Shape | None:
    signal = np.nan_to_num(frames[:, index].astype(float))
    try:
        return Candidate.of(signal - signal.mean(), index, None, None, waves=False).shape
    except Rejected:
        return None
