"""Time `rotorbal measure` on a long recording against just reading it, and two SciPy recipes.

Each is a whole process on the same 4-channel, 48 kHz, 24-bit WAV, and the best of a few runs.
Passes if `measure` takes at most 2.5 times the reader, in under 200 MB and at most 1.25 times
the memory that a tenth of the recording needs. Linux and macOS only.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

RATE_HZ = 48_000
RPM = 1483.0
AMPLITUDE, LAG_DEG = 0.2, 70.0
TARGET_RATIO = 2.5
MOST_MB, MOST_GROWTH = 200, 1.25

# Even the writer is a process of its own, since a child inherits its parent's peak memory.
WRITE = f"""
import sys, numpy as np, soundfile
rng = np.random.default_rng(0)
with soundfile.SoundFile(sys.argv[1], "w", {RATE_HZ}, 4, "PCM_24") as file:
    for second in range(int(sys.argv[2])):
        t = second + np.arange({RATE_HZ}) / {RATE_HZ}
        turns = {RPM} / 60 * t + 0.1 * np.sin(t) + 0.4
        angle = 2 * np.pi * turns[:, None] - np.radians([{LAG_DEG}, 200, 310])
        shake = {AMPLITUDE} * np.cos(angle) + 0.05 * np.cos(2 * angle)
        since = ((turns + 0.5) % 1 - 0.5) * {RATE_HZ * 60 / RPM}
        tacho = 0.4 * (np.tanh(since) - np.tanh(since - 200))
        noise = rng.standard_normal(({RATE_HZ}, 4)) * [0.05, 0.05, 0.05, 0.003]
        file.write(np.column_stack([shake, tacho]) + noise)
"""
READ = """
import sys, soundfile
for block in soundfile.blocks(sys.argv[1], 65536, dtype="float32"):
    pass
"""
RECIPE = """
import json, sys, numpy as np, soundfile
from scipy import signal
samples, rate = soundfile.read(sys.argv[1], dtype="float32")
tacho = samples[:, 3] - (samples[:, 3].min() + samples[:, 3].max()) / 2
k = np.flatnonzero((tacho[:-1] < 0) & (tacho[1:] >= 0))
edges = k + tacho[k] / (tacho[k] - tacho[k + 1]).astype(float)
frames = np.arange(k[0] + 1, k[-1])
carrier = np.exp(-2j * np.pi * np.interp(frames, edges, np.arange(len(edges))))
hz = rate / np.diff(edges).mean()
vectors = []
for shake in samples[k[0] + 1 : k[-1], :3].T:
    {}
    vectors.append({{"amplitude": abs(z), "phase_deg": -np.angle(z, deg=True) % 360}})
print(json.dumps({{"channels": vectors}}))
"""
DEMODULATE = RECIPE.format(
    "z = 2 * signal.sosfilt(signal.butter(2, 0.115 * hz, fs=rate, output='sos'), "
    "shake * carrier).mean()"
)
HILBERT = RECIPE.format(
    "sos = signal.butter(2, [0.885 * hz, 1.115 * hz], 'bandpass', fs=rate, output='sos'); "
    "from scipy.fft import next_fast_len as fast; "
    "z = (signal.hilbert(signal.sosfiltfilt(sos, shake), fast(len(shake)))[: len(shake)] "
    "* carrier).mean()"
)


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def cost_of(*arguments):
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE) as child:
        output = child.stdout.read().decode("utf-8")
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"A job failed with status {child.returncode}. Out of memory? Try --no-recipes.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e6, output)


def error_of(output):
    if not output:
        return "–"
    first = json.loads(output)["channels"][0]
    percent, degrees = 100 * (first["amplitude"] / AMPLITUDE - 1), first["phase_deg"] - LAG_DEG
    return f"{abs(percent):.2f} %, {abs(degrees):.2f}°"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--no-recipes", action="store_true", help="they need about 4 GB")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        long, short = Path(folder) / "long.wav", Path(folder) / "short.wav"
        cost_of("-c", WRITE, long, options.seconds)
        cost_of("-c", WRITE, short, max(1, options.seconds // 10))
        jobs = {
            "Reading with soundfile": ("-c", READ, long),
            "`rotorbal measure`": ("-m", "rotorbal", "measure", long, "--json"),
            "The same on a tenth of the file": ("-m", "rotorbal", "measure", short, "--json"),
        }
        # Taking turns spreads any other load on the machine over all jobs alike.
        rounds = [[cost_of(*job) for job in jobs.values()] for _ in range(options.repeats)]
        costs = {
            name: min(tries, key=lambda cost: cost.seconds)
            for name, tries in zip(jobs, zip(*rounds, strict=True), strict=True)
        }
        if not options.no_recipes:
            costs["SciPy, full-rate demodulation"] = cost_of("-c", DEMODULATE, long)
            costs["SciPy, band-pass and Hilbert"] = cost_of("-c", HILBERT, long)
    reader, ours, tenth, *_ = costs.values()
    print("| Process | Time | ÷ reading | CPU ÷ reading | Peak memory | Error |")
    print("|---|---:|---:|---:|---:|---:|")
    for name, cost in costs.items():
        ratios = (
            f"{cost.seconds / reader.seconds:.1f} | {cost.cpu_seconds / reader.cpu_seconds:.1f}"
        )
        memory, error = f"{cost.megabytes:.0f} MB", error_of(cost.output)
        print(f"| {name} | {cost.seconds:.2f} s | {ratios} | {memory} | {error} |")
    lean = ours.megabytes < min(MOST_MB, MOST_GROWTH * tenth.megabytes)
    return 0 if lean and ours.seconds <= TARGET_RATIO * reader.seconds else 1


if __name__ == "__main__":
    sys.exit(main())
