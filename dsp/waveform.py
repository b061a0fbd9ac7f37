"""A short excerpt of the signals, for display."""

import numpy as np

from dsp.inputs import Inputs, Window
from dsp.reading import Floats, Waveform
from dsp.turns import Turns

TURNS_SHOWN = 5
MOST_POINTS = 2500  # more than a screen is wide, and several to a 1 % pulse
UNTRIGGERED_S = 0.25


def last_turns(window: Window, inputs: Inputs, tacho: int | None, rows: Turns) -> Waveform:
    """Show the last of `rows`, which are single turns, with their mean vector drawn as a wave."""
    shown = slice(-TURNS_SHOWN, None)
    marks = np.append(rows.start[shown], rows.start[-1] + rows.length[-1])
    frames = _frames(window, marks[0], marks[-1])
    turn = rows.turn[shown][0] + np.interp(frames, marks, np.arange(len(marks)))
    carrier = np.exp(-2j * np.pi * inputs.settings.order * turn)
    filtered = np.outer(carrier, rows.phasors[shown, :, 0].mean(axis=0)).real
    return _excerpt(window, inputs, tacho, frames, filtered, marks)


def untriggered(window: Window, inputs: Inputs, tacho: int | None) -> Waveform:
    """Show the newest samples as they are: the way to see why there is no tacho."""
    frames = _frames(window, window.stop - max(UNTRIGGERED_S * inputs.rate_hz, 64), window.stop)
    filtered = np.zeros((len(frames), len(inputs.vibration(tacho))))
    return _excerpt(window, inputs, tacho, frames, filtered, np.empty(0))


def _frames(window: Window, start: float, stop: float) -> np.typing.NDArray[np.int_]:
    first, last = max(int(np.ceil(start)), window.start), min(int(stop) + 1, window.stop)
    return np.arange(first, last, (last - first) // MOST_POINTS + 1)


def _excerpt(
    window: Window,
    inputs: Inputs,
    tacho: int | None,
    frames: np.typing.NDArray[np.int_],
    filtered: Floats,
    marks: Floats,
) -> Waveform:
    channels = inputs.vibration(tacho)
    samples = window.samples[:, frames - window.start].T + window.offsets
    zero = marks[0] if len(marks) else frames[0]
    return Waveform(
        time_s=(frames - zero) / inputs.rate_hz,
        channels=tuple(inputs.names[i] for i in channels),
        units=tuple(inputs.units[i] for i in channels),
        raw=samples[:, channels],
        filtered=filtered,
        tacho=None if tacho is None else samples[:, tacho],
        marks_s=(marks - zero) / inputs.rate_hz,
    )
