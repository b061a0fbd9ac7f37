"""A short excerpt of the signals, for display."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dsp.inputs import Inputs, Window
from dsp.orders.turn_record import Turns
from dsp.results import Floats, Waveform

TURNS_SHOWN = 5
MOST_POINTS = 2500  # more than a screen is wide, and several to a 1 % pulse
UNTRIGGERED_S = 0.25


def last_turns(
    window: Window, inputs: Inputs, tacho: int | None, rows: Turns
) -> Callable[[], Waveform]:
    """Keep the last of `rows`, which are single turns, to be drawn should anyone ask."""
    marks = np.append(rows.start[-TURNS_SHOWN:], rows.start[-1] + rows.length[-1])
    excerpt = _Excerpt.of(window, marks[0], marks[-1])
    first_turn, phasors = rows.turn[-TURNS_SHOWN:][0], rows.phasors[-TURNS_SHOWN:, :, 0].copy()

    def draw() -> Waveform:
        turn = first_turn + np.interp(excerpt.frames, marks, np.arange(len(marks)))
        carrier = np.exp(-2j * np.pi * inputs.settings.order * turn)
        return replace(
            excerpt.waveform(inputs, tacho, marks[0]),
            filtered=np.outer(carrier, phasors.mean(axis=0)).real,
            marks_s=(marks - marks[0]) / inputs.rate_hz,
        )

    return draw


def untriggered(window: Window, inputs: Inputs, tacho: int | None) -> Waveform:
    """Show the newest samples as they are: the way to see why there is no tacho."""
    excerpt = _Excerpt.of(
        window, window.stop - max(UNTRIGGERED_S * inputs.rate_hz, 64), window.stop
    )
    return excerpt.waveform(inputs, tacho, excerpt.frames[0])


@dataclass(frozen=True, eq=False)
class _Excerpt:
    frames: range
    samples: Floats
    offsets: Floats

    @classmethod
    def of(cls, window: Window, start: float, stop: float) -> "_Excerpt":
        first, last = max(int(np.ceil(start)), window.start), min(int(stop) + 1, window.stop)
        stride = (last - first) // MOST_POINTS + 1
        samples = window.samples[:, first - window.start : last - window.start : stride]
        return cls(range(first, last, stride), samples.copy(), window.offsets)

    def waveform(self, inputs: Inputs, tacho: int | None, zero: float) -> Waveform:
        channels, samples = inputs.vibration(tacho), self.samples.T + self.offsets
        return Waveform(
            time_s=(np.array(self.frames) - zero) / inputs.rate_hz,
            channels=tuple(inputs.names[i] for i in channels),
            units=tuple(inputs.units[i] for i in channels),
            raw=samples[:, channels],
            filtered=np.zeros((len(samples), len(channels))),
            tacho=None if tacho is None else samples[:, tacho],
            marks_s=np.empty(0),
        )
