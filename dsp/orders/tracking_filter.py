"""A band-pass filter that stays centred on the shaft's speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.errors import DspError, NoTacho
from dsp.inputs import Inputs, Window, checked_frames
from dsp.results import Complexes, Floats
from dsp.settings import MeterSettings, require_positive
from dsp.tacho.channel import Tacho
from dsp.tacho.shaft_angle import spline

# A third-order Butterworth low-pass with its corner at 1 rad: Σ residue / (s - pole).
POLES = np.exp(1j * np.pi * np.array([2, 3, 4]) / 3)
RESIDUES = np.array([1 / np.prod(pole - np.delete(POLES, k)) for k, pole in enumerate(POLES)])
LONGEST_SPAN = 20.0  # time constants worked at once; exp(20) still leaves a float64 its digits


@dataclass(frozen=True, eq=False)
class Filtered:
    """What a `TrackingFilter` gives: two arrays shaped as the samples were, and in their unit.

    `waveform` is the filtered signal. `phasor` is its peak amplitude · exp(+i · lag) at each frame,
    the lag counting from the shaft's whole turns in radians of the order's own cycle.
    """

    waveform: Floats
    phasor: Complexes


class TrackingFilter:
    """Pass `bandwidth` (between the -3 dB points, as a share of the centre) about one order.

    The signal is turned back by the shaft's angle, low-passed against angle and turned forward
    again, so gain is 1 and phase shift 0 at the running speed however that changes. The filter
    settles to 1 % in about 3 / bandwidth cycles: 100 at 3 %, 13 at 23 %.

    `order` is the centre as a multiple of the shaft's speed, and `bandwidth` is above 0 and at
    most 1. The filter keeps its state from one `feed` to the next.
    """

    def __init__(self, bandwidth: float = 0.03, *, order: float = 1) -> None:
        require_positive("The order", order)
        if not 0 < bandwidth <= 1:
            raise DspError(f"The bandwidth is a share of the speed, such as 0.03, not {bandwidth}.")
        self._order = order
        self._corner = np.pi * bandwidth * order  # radians a turn
        self._state: Complexes | None = None
        self._turn = 0.0

    def feed(self, samples: ArrayLike, turns: ArrayLike) -> Filtered:
        """Filter the next block of `samples`, (frames,) or (frames, channels), in any unit.

        `turns` is the shaft's angle at each frame, in turns counted on without wrapping, as
        `shaft_turns` gives it. Raises `DspError` if it falls, or moves too fast for the order.
        """
        frames = checked_frames(samples, None if self._state is None else self._state.shape[1])
        angle = np.asarray(turns, dtype=float)
        if angle.shape != (len(frames),) or not np.isfinite(angle).all():
            raise DspError("Give one finite shaft angle, in turns, for each frame.")
        steps = np.diff(angle, prepend=angle[:1] if self._state is None else self._turn)
        if np.any(steps < 0):
            raise DspError("The shaft angle must not fall. Count whole turns on; do not wrap it.")
        if np.any(steps * self._order >= 0.5):
            raise DspError("The samples are too far apart to show this order. Sample faster.")
        carrier = np.exp(2j * np.pi * self._order * angle)[:, None]
        drive = 2 * frames * carrier * (self._corner * steps)[:, None]
        phasor = np.empty(frames.shape, complex)
        first = 0
        while first < len(frames):
            if self._state is None:
                self._state, self._turn = np.zeros((3, frames.shape[1]), complex), angle[0]
            last = int(np.searchsorted(angle, angle[first] + LONGEST_SPAN / self._corner, "right"))
            decay = np.exp(np.outer(POLES, self._corner * (angle[first:last] - self._turn)))[
                ..., None
            ]
            modes = decay * (self._state[:, None] + np.cumsum(drive[first:last] / decay, axis=1))
            phasor[first:last] = np.tensordot(RESIDUES, modes, 1)
            self._state, self._turn, first = modes[:, -1], angle[last - 1], last
        shape = np.shape(samples)
        return Filtered((phasor / carrier).real.reshape(shape), phasor.reshape(shape))


def shaft_turns(tacho: ArrayLike, rate_hz: float, settings: MeterSettings | None = None) -> Floats:
    """Return the shaft's angle in turns at each sample of a tacho signal; whole at each pulse.

    `tacho` is one channel, (frames,), in any unit, sampled at `rate_hz`. Of the settings,
    `edge`, `level`, `marks` and `mark` apply. Before the first pulse and after the last, the
    nearest turn's speed is carried on. Raises `NoTacho` unless the pulses are unbroken.
    """
    signal = checked_frames(tacho, 1).T.astype(np.float32)
    given = settings or MeterSettings()
    settings = MeterSettings(
        tacho=0, edge=given.edge, level=given.level, marks=given.marks, mark=given.mark
    )
    inputs = Inputs(rate_hz, ("tacho", "copy"), ("", ""), (None, None), settings)
    if not signal.size:
        raise NoTacho("There are no samples.")
    window = Window(0, np.broadcast_to(signal, (2, signal.shape[1])), np.zeros(2))
    held, stretches = Tacho.find(window, inputs).follow(window, inputs)
    if len(stretches) != 1:
        raise NoTacho("The tacho's rhythm breaks off, so turns cannot be counted. Cut it there.")
    marks, at = stretches[0].marks, np.arange(signal.shape[1], dtype=float)
    inside = np.clip(at, marks[0], marks[-1])
    period = np.where(at < marks[0], marks[1] - marks[0], marks[-1] - marks[-2])
    pulses = spline(marks, np.arange(len(marks), dtype=float), inside) + (at - inside) / period
    turns: Floats = pulses / held.marks_a_turn(settings)
    return turns
