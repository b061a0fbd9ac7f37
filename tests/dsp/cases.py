"""The hard cases that the meter must read to 1 % and 1°, shared with benchmarks/accuracy.py.

Each takes a shaft and a seed, and gives a tacho signal or something to add to the vibration.
"""

import numpy as np

from tests.dsp import signals as sg


def _false_and_missed(s, seed):
    return sg.with_false(s, sg.missing(s, sg.pulse(s), seed=seed)[0], 0.05, seed + 1)[0]


def _missing_coarse(s, edge, seed):
    return sg.missing(s, sg.pulse(s, 0.4, edge=edge), seed=seed, duty=0.4)[0]


def _clicked(s, seed):
    signal = 0.05 * sg.pulse(s) + sg.noise(s, 0.001, seed)
    signal[len(signal) // 3] = 1
    return signal


TACHOS = {
    "1 % duty": lambda s, seed: sg.pulse(s, 0.01),
    "10 % duty": lambda s, seed: sg.pulse(s, 0.1),
    "50 % duty": lambda s, seed: sg.pulse(s, 0.5),
    "60 % duty": lambda s, seed: sg.pulse(s, 0.6),
    "active low, 5 V": lambda s, seed: 5 - 5 * sg.pulse(s, 0.2),
    "bare 0/1": lambda s, seed: sg.pulse(s, 0.3, edge="bare"),
    "magnetic": lambda s, seed: sg.magnetic(s) + sg.noise(s, 0.01, seed),
    "magnetic, reversed": lambda s, seed: -sg.magnetic(s),
    "magnetic, clipped": lambda s, seed: np.clip(4 * sg.magnetic(s), -1, 1),
    "sine": lambda s, seed: sg.sine(s) + sg.noise(s, 0.003, seed),
    "faint": lambda s, seed: 0.002 * sg.pulse(s) + sg.noise(s, 5e-5, seed),
    "noisy, 5:1": lambda s, seed: sg.pulse(s) + sg.noise(s, 0.2, seed),
    "under hum": lambda s, seed: sg.pulse(s) + sg.tone(s, 50, 0.3),
    "with a loud click": _clicked,
    "drooping 5 %": lambda s, seed: sg.drooped(s, sg.pulse(s, 0.05)) + sg.noise(s, 0.01, seed),
    "drooping 30 %, inverted": lambda s, seed: -sg.drooped(s, sg.pulse(s, 0.3)),
    "drooping square": lambda s, seed: sg.drooped(s, sg.pulse(s, 0.5)) + sg.noise(s, 0.01, seed),
    "drooping, clipped": lambda s, seed: np.clip(3 * sg.drooped(s, sg.pulse(s, 0.2)), -1, 1),
    "bounce": lambda s, seed: sg.bouncing(s, 0.3, seed),
    "bounce, square": lambda s, seed: sg.bouncing(s, 0.5, seed),
    "10 % missed": lambda s, seed: sg.missing(s, sg.pulse(s), seed=seed)[0],
    "10 % false": lambda s, seed: sg.with_false(s, sg.pulse(s), seed=seed)[0],
    "missed and false": _false_and_missed,
}

# What still is a pulse with only ten or twelve samples in a turn.
COARSE_TACHOS = {
    "40 % duty": lambda s, seed: sg.pulse(s, 0.4),
    "50 % duty": lambda s, seed: sg.pulse(s, 0.5),
    "band-limited square": lambda s, seed: sg.pulse(s, 0.5, edge="ringing"),
    "hardware-timed": lambda s, seed: sg.pulse(s, 0.25, edge="ramp"),
    "active low": lambda s, seed: 1 - sg.pulse(s, 0.35, edge="ramp"),
    "bare 0/1": lambda s, seed: sg.pulse(s, 0.3, edge="bare"),
    "sine": lambda s, seed: sg.sine(s) + sg.noise(s, 0.003, seed),
    "noisy, 20:1": lambda s, seed: sg.pulse(s, 0.4, edge="ramp") + sg.noise(s, 0.05, seed),
    "10 % missed": lambda s, seed: _missing_coarse(s, "smooth", seed),
    "10 % missed, 0/1": lambda s, seed: _missing_coarse(s, "bare", seed),
}

SPEEDS = {"steady": {}, "wandering 3 %": {"wander": 0.03}, "coasting by a third": {"coast": 1 / 3}}


def shaking(s, seed):
    """The 1× with harmonics, DC and a little noise."""
    harmonics = sg.vibration(s, 0.1j, 2) + sg.vibration(s, -0.06, 3)
    return sg.vibration(s) + harmonics + 0.3 + sg.noise(s, 0.005, seed + 1000)


def _white(s, rng):
    return sg.noise(s, NOISE, rng.integers(2**32))


def _beside_a_neighbour(s, rng):
    hz = (
        (s.turns[-1] - s.turns[0])
        / s.time_s[-1]
        * (1 + rng.choice([-1, 1]) * rng.uniform(0.04, 0.06))
    )
    return sg.tone(s, hz, 3 * abs(sg.TRUTH), rng.uniform(0, 2 * np.pi)) + _white(s, rng)


NOISE = 0.2
DISTURBANCES = {
    "white noise": _white,
    "coloured noise": lambda s, rng: sg.coloured(s, NOISE, rng.integers(2**32)),
    "a neighbour 3 times louder, in white noise": _beside_a_neighbour,
}


def trials(disturbance, count, seconds=10.0, seed=0):
    """Return the share of 95 % circles that hold the truth, and the RMS error over the least
    possible in the white noise, the Cramér–Rao bound 2σ/√N."""
    rng = np.random.default_rng(seed)
    held, squares = [], []
    for _ in range(count):
        s = sg.shaft(rng.uniform(1200, 1800), seconds, 1000.0, start=rng.random())
        sensors = [sg.vibration(s) + disturbance(s, rng) for _ in range(SENSORS)]
        reading = sg.read(s, *sensors, sg.pulse(s, 0.3, edge="ramp"), tacho=SENSORS)
        for channel in reading.channels:
            error = abs(channel.phasor - sg.TRUTH)
            held.append(error <= channel.uncertainty)
            squares.append(error**2 / (4 * NOISE**2 / len(s.turns)))
    return float(np.mean(held)), float(np.sqrt(np.mean(squares)))


SENSORS = 8  # independent trials that share one tacho, which saves most of the time
