"""How often the meter tells of a tacho that is absent while the rotor turns, and how often wrongly.

Prints figures for docs/tacho.md. Every capture is drawn at random: speed, sample rate, length, kind
of pulse, harmonics, wander, noise, hum and a neighbour. Passes if at most 1 % of each kind of sound
capture raises `tacho-dropout`, and at least 90 % of each kind of faulty one does.
"""

import argparse
import sys

import numpy as np

import dsp
from benchmarks.signal_faults import FEWEST_TOLD, MOST_FALSE, log_uniform, rest_of_machine
from tests.dsp import lossy
from tests.dsp import signals as sg


def rotor(rng, shares, speeds):
    """A shaft that runs through `speeds`, as shares of its own, at `shares` of the capture."""
    rate_hz, seconds = rng.choice([1000, 2000, 4000]), rng.uniform(10, 16)
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    wander = 1 + rng.uniform(0, 0.01) * np.sin(rng.uniform(0.5, 3) * time_s + 7 * rng.random())
    hz = log_uniform(rng, 500, 3600) / 60 * wander * np.interp(time_s / seconds, shares, speeds)
    return sg.Shaft(rate_hz, time_s, rng.random() + np.cumsum(hz) / rate_hz)


def during(s, start, stop):
    return (s.time_s >= start * s.time_s[-1]) & (s.time_s <= stop * s.time_s[-1])


def is_told(s, rng, absent=False, loss=None):
    """Tell whether the warning is raised. The probe rests, high or low, wherever it is `absent`."""
    speed = s.step / s.step.max()
    neighbour_hz = (
        s.rate_hz * s.step.max() * rng.choice([rng.uniform(0.5, 0.9), rng.uniform(1.1, 4)])
    )
    shaking = sg.vibration(s, speed**2) + rest_of_machine(s, rng)
    shaking += sg.tone(s, neighbour_hz, rng.uniform(0, 1))
    pulses = sg.pulse(s, rng.uniform(0.15, 0.35), edge=rng.choice(["smooth", "bare"]))
    pulses = np.where(absent, rng.integers(2), pulses)
    if rng.random() < 0.5:
        pulses = sg.drooped(s, pulses, 5) + sg.tone(s, 50, rng.uniform(0, 0.02))
        pulses += sg.noise(s, rng.uniform(0, 0.02), rng.integers(2**32))
    samples = np.column_stack([shaking, pulses])
    kept = np.flatnonzero(~loss(s, rng)) if loss else np.arange(len(samples))
    meter = dsp.Meter(s.rate_hz, ["1", "2"])
    for block in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1):
        meter.feed(samples[block], int(block[0]))
    try:
        return "tacho-dropout" in sg.codes(meter.reading())
    except dsp.DspError:
        return None


def absent(start, stop, speeds=(1, 1), loss=None):
    def trial(rng):
        s = rotor(rng, (0, 1), speeds)
        return is_told(s, rng, during(s, rng.uniform(*start), rng.uniform(*stop)), loss)

    return trial


def starts_or_stops(rng):
    """From one sample to a third of the capture goes by between rest and full speed."""
    at, ramp = rng.uniform(0.2, 0.5), rng.choice([1e-6, log_uniform(rng, 0.005, 0.3)])
    return is_told(rotor(rng, (at, at + ramp), rng.permutation([0, 1])), rng)


def pauses(rng):
    ramp = log_uniform(rng, 0.005, 0.1)
    return is_told(rotor(rng, (0.3 - ramp, 0.3, 0.65, 0.65 + ramp), (1, 0, 0, 1)), rng)


def fades(rng):
    """A run-up or coast-down whose pick-up gives nothing below 10–40 % of the speed."""
    shares = np.linspace(0, 1, 50)
    speeds = np.exp(-rng.uniform(1, 4) * shares) if rng.random() < 0.5 else 1 - shares
    s = rotor(rng, shares, speeds[:: rng.choice([1, -1])])
    return is_told(s, rng, s.step < rng.uniform(0.1, 0.4) * s.step.max())


def loses_samples(rng):
    def long_gap(s, rng):
        return during(s, at := rng.uniform(0, 0.7), at + rng.uniform(0.01, 0.3))

    losses = [long_gap, long_gap, lossy.stalls(3, 8), lossy.bursts(0.3, 20), lossy.at_random(0.02)]
    return is_told(rotor(rng, (0, 1), (1, 1)), rng, loss=rng.choice(losses))


FIRST, LAST, WITHIN = (0, 0), (1, 1), (0.2, 0.8)
SOUND = {
    "The rotor starts late, or stops": starts_or_stops,
    "It stops and starts again": pauses,
    "A run-up or coast-down, whose pulses fade below 10–40 % of the speed": fades,
    "Samples are lost, in many short gaps or one long one": loses_samples,
}
FAULTY = {
    "The tacho dies": absent(WITHIN, LAST),
    "It begins late": absent(FIRST, WITHIN),
    "It is absent for 3–11 s": absent((0.15, 0.35), (0.65, 0.85)),
    "It dies in a coast-down, above half the speed": absent((0.2, 0.5), LAST, (1, 0.2)),
    "It dies in a log with many short gaps": absent(WITHIN, LAST, loss=lossy.stalls(3, 8)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    passed = True
    print("| Capture | Told | Not told | Refused |\n|---|---:|---:|---:|")
    for kind, (title, trial) in enumerate((FAULTY | SOUND).items()):
        seeds = ([options.seed, kind, k] for k in range(options.trials))
        results = [trial(np.random.default_rng(seed)) for seed in seeds]
        told, silent, refused = (results.count(each) for each in (True, False, None))
        print(f"| {title} | {told} | {silent} | {refused} |", flush=True)
        share = told / options.trials
        passed &= share <= MOST_FALSE if title in SOUND else share >= FEWEST_TOLD
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
