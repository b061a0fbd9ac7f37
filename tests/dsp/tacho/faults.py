"""Tacho faults drawn at random, shared with benchmarks/tacho_faults.py.

Each kind takes a random generator, measures one case and says how it came out. A reading is right
within 2 % and 2°, with no warning about the tacho; with such a warning it is told.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

import dsp
from tests.dsp import signals as sg

OUTCOMES = RIGHT, TOLD, REFUSED, WRONG = "right", "told", "refused", "wrong"
CODES = {
    "identical-channels", "phase-ambiguous", "pulses-per-turn", "speed-mismatch", "tacho-guessed",
    "tacho-repaired",
}  # fmt: skip


@dataclass(frozen=True)
class Rig:
    """A speed and an input: edges `rise` samples long, noise, and perhaps a coupling capacitor."""

    rpm: float
    rate_hz: float
    rise: float
    noise: float
    corner_hz: float | None

    @classmethod
    def drawn(cls, rng):
        rate_hz = rng.choice([8000, 16000, 44100])
        rpm = np.exp(rng.uniform(np.log(400), np.log(60 * rate_hz / 200)))
        corner_hz = rng.uniform(2, 20) if rng.random() < 0.5 else None
        return cls(rpm, rate_hz, rng.uniform(0.3, 2), 10 ** rng.uniform(-3, -1.7), corner_hz)

    def shaft(self, rng):
        seconds = rng.uniform(30, 120) * 60 / self.rpm
        rpm, wander = self.rpm * rng.uniform(0.99, 1.01), rng.uniform(0, 0.005)
        return sg.shaft(rpm, seconds, self.rate_hz, wander=wander, start=4 * rng.random())

    def tacho(self, s, pulses, rng, turns=1):
        """Return the signal of `pulses`, each (at, width, height), that repeat in so many turns."""
        signal, blur = np.zeros(len(s.turns)), self.rise * s.step / turns
        for at, width, height in pulses:
            place = (s.turns / turns - at + (1 - width) / 2) % 1 - (1 - width) / 2
            signal += height * (erf(place / blur) + erf((width - place) / blur)) / 2
        signal = sg.drooped(s, signal, self.corner_hz) if self.corner_hz else signal
        return signal + rng.normal(0, self.noise, len(signal))

    def read(self, rng, pulses, orders=(), *, gain=1, turns=1, hint=False, **settings):
        """Return a new run's outcome, and its reading. `orders` are (order, share of the 1×)."""
        s = self.shaft(rng)
        shake = sg.vibration(s) + rng.normal(0, 0.02, len(s.turns))
        for order, share in orders:
            shake += sg.vibration(s, share * sg.TRUTH * np.exp(2j * np.pi * rng.random()), order)
        tacho = gain * self.tacho(s, pulses, rng, turns)
        try:
            reading = sg.read(s, shake, tacho, rpm_hint=self.rpm if hint else None, **settings)
        except dsp.NoTacho:
            return REFUSED, None
        if sg.codes(reading) & CODES:
            return TOLD, reading
        percent, degrees = sg.errors(reading.channels[0])
        right = abs(reading.rpm / self.rpm - 1) < 0.02 and max(abs(percent), abs(degrees)) < 2
        return RIGHT if right else WRONG, reading

    def job(self, rng, pulses, orders=(), *, then=None, gain=1):
        """Return the worse outcome of a first run and of a later one that is given its mark."""
        outcome, first = self.read(rng, pulses, orders)
        if outcome != RIGHT:
            return outcome
        mark = first.tacho.mark
        return self.read(rng, then or pulses, orders, gain=gain, mark=mark, edge=mark.edge)[0]


def _tape(rng):
    return 0.0, rng.uniform(0.04, 0.2), 1.0


def _reflection(rng, tape, start=0.0, end=1.0):
    """A pulse that sends back at most 70 % of the tape's light, 3 % of a turn or more from it."""
    height = 1.0 if rng.random() < 0.4 else rng.uniform(0.3, 1.5)
    width = rng.uniform(0.01, min(0.1, 0.7 * tape[1] / height))
    room = 0.94 - tape[1]
    return tape[1] + 0.03 + rng.uniform(start * room, end * room - width), width, height


def _blades(rng, count, first=(1, 1)):
    width = rng.uniform(0.1, 0.3) / count
    return [(0, first[0] * width, first[1]), *((k / count, width, 1) for k in range(1, count))]


def clean(rng):
    return Rig.drawn(rng).job(rng, [(0, rng.uniform(0.02, 0.58), 1)], [(2, 0.5), (3, 0.3)])


def half_order(rng):
    return Rig.drawn(rng).read(rng, [_tape(rng)], [(0.5, rng.uniform(0.1, 1.1)), (2, 0.3)])[0]


def strong_2x(rng):
    return Rig.drawn(rng).read(rng, [_tape(rng)], [(2, rng.uniform(1, 10))])[0]


def reflection(rng):
    tape = _tape(rng)
    pulses = [tape, _reflection(rng, tape)]
    return Rig.drawn(rng).job(rng, pulses, gain=rng.uniform(0.5, 2))


def two_reflections(rng):
    tape = _tape(rng)
    pulses = [tape, _reflection(rng, tape, 0, 0.47), _reflection(rng, tape, 0.53, 1)]
    return Rig.drawn(rng).job(rng, pulses)


def later_reflection(rng):
    tape = _tape(rng)
    return Rig.drawn(rng).job(rng, [tape], then=[tape, _reflection(rng, tape)])


def inverted(rng):
    tape = _tape(rng)
    pulses = [tape, _reflection(rng, tape)] if rng.random() < 0.3 else [tape]
    return Rig.drawn(rng).job(rng, pulses, gain=-1)


def marked_blade(rng):
    count, more = rng.integers(2, 6), rng.uniform(1.25, 2)
    pulses = _blades(rng, count, (more, 1) if rng.random() < 0.5 else (1, more))
    return Rig.drawn(rng).job(rng, pulses, [(count, rng.uniform(0, 2))])


def like_blades(rng, hint=False):
    count = rng.integers(2, 6)
    return Rig.drawn(rng).read(rng, _blades(rng, count), [(count, rng.uniform(0, 1))], hint=hint)[0]


def spark_lead(rng, **settings):
    orders = [(0.5, rng.uniform(0, 1)), (2, rng.uniform(0, 2))]
    return Rig.drawn(rng).read(rng, [(0, 0.03, 1)], orders, turns=2, hint=True, **settings)[0]


def knocks(s, rng):
    """An accelerometer on a drive that knocks at its own rate, ringing a mode each time."""
    hz, ring_hz = rng.uniform(5, 15), rng.uniform(0.1, 0.4) * s.rate_hz
    count, since = np.divmod(s.time_s * hz + rng.random(), 1)
    since_s, force = since / hz, rng.uniform(0.7, 1.3, int(count[-1]) + 1)[count.astype(int)]
    cycles = np.exp(rng.uniform(np.log(0.3), np.log(5)))
    ring = np.exp(-since_s * ring_hz / cycles) * np.cos(2 * np.pi * ring_hz * since_s)
    return sg.vibration(s) + rng.uniform(2, 6) * force * ring + rng.normal(0, 0.03, len(ring))


def _beside_knocks(rng, probe):
    s = sg.shaft(rng.uniform(1500, 3300), rng.uniform(1, 3), rng.choice([952, 4000]))
    try:
        reading = sg.read(s, knocks(s, rng), probe(s))
    except dsp.NoTacho:
        return REFUSED
    return RIGHT if reading.tacho.index == 1 else TOLD if sg.codes(reading) & CODES else WRONG


def dead_probe(rng):
    return _beside_knocks(
        rng, lambda s: np.round(rng.normal(512, rng.choice([0, 1.5]), len(s.turns)))
    )


def mono_socket(rng):
    rig = Rig.drawn(rng)
    s = rig.shaft(rng)
    tacho = rig.tacho(s, [_tape(rng)], rng)
    sides = (rng.uniform(0.97, 1.03) * tacho + rng.normal(0, 2e-3, len(tacho)) for _ in range(2))
    try:
        reading = sg.read(s, *sides, tacho=1 if rng.random() < 0.5 else "auto")
    except dsp.NoTacho:
        return REFUSED
    return TOLD if "identical-channels" in sg.codes(reading) else WRONG


KINDS = {
    "clean": clean,
    "half-order": half_order,
    "strong-2x": strong_2x,
    "reflection": reflection,
    "two-reflections": two_reflections,
    "later-reflection": later_reflection,
    "inverted": inverted,
    "marked-blade": marked_blade,
    "like-blades": like_blades,
    "like-blades-speed-given": lambda rng: like_blades(rng, hint=True),
    "spark-lead-speed-given": spark_lead,
    "spark-lead-marks-given": lambda rng: spark_lead(rng, marks=0.5),
    "dead-probe-and-knocks": dead_probe,
    "tacho-and-knocks": lambda rng: _beside_knocks(rng, lambda s: 1 - sg.pulse(s, edge="bare")),
    "mono-socket": mono_socket,
}
