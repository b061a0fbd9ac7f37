"""Whole commands on a usual job and on larger ones, against a process that only imports NumPy.

python -m benchmarks.growth. It reads each process's CPU time and memory, so not on Windows.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from balance import angle_deg
from tests.balance.jobs import Rotor, normal

# Planes and sensors: a usual job, ten times that, and one near the limit of the file's size.
SIZES = ((2, 2), (20, 20), (50, 500))
# Without phase the last three are at the limit of planes times sensors.
SIZES_WITHOUT_PHASE = ((2, 2), (10, 10), (20, 20), (5, 500), (20, 125), (50, 50))
STOCK_SEARCHES = ((2, 24, 6, 3), (20, 24, 6, 3), (2, 240, 50, 3), (2, 720, 50, 12))


def cost(*arguments, repeats=1, before=lambda: None):
    """Return the least CPU time of a Python process, and its peak memory in MB."""
    found = []
    for _ in range(repeats):
        before()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        found.append((usage.ru_utime + usage.ru_stime, megabytes, process.returncode))
    return min(found)


def typed(value):
    return f"{abs(value):.4f}" + f"@{angle_deg(value):.1f}" * isinstance(value, complex)


def table(values):
    return "{ " + ", ".join(f'{name} = "{typed(value)}"' for name, value in values) + " }"


def write_job(path, planes, sensors, *, phase=True, in_all=0):
    """Write a job that is ready to solve, and return the options that add its first run again."""
    rotor = Rotor.random(0, sensors, planes, noise=0.01)
    runs = rotor.trials(1, (0,) if phase else (0, 120, 240), phase=phase)
    runs += [rotor.run(normal(rotor.rng, planes) / 2) for _ in range(in_all - len(runs))]
    lines = ["format = 1", f"planes = {rotor.planes}", f"sensors = {rotor.sensors}"]
    for run in runs:
        readings = table((name, one.value) for name, one in run.readings.items())
        lines += ["[[run]]", f"weights = {table(run.weights.items())}", f"readings = {readings}"]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return [f"--reading={name}={typed(one.value)}" for name, one in runs[0].readings.items()]


def main():
    reference_s = cost("-c", "import numpy", repeats=9)[0]
    print(f"import numpy takes {reference_s:.2f} s of CPU\n")

    def show(title, *arguments, **options):
        seconds, megabytes, status = cost("-m", "rotorbal", *arguments, **options)
        figures = f"{seconds:6.2f} s {seconds / reference_s:6.1f} × {megabytes:5.0f} MB"
        print(f"{title:60}{figures}{'  refused' * bool(status)}", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        job, copy = Path(folder, "job.toml"), Path(folder, "copy.toml")

        def add_run(title, readings, **options):
            show(title, "run", copy, *readings, before=lambda: shutil.copy(job, copy), **options)

        for planes, sensors in SIZES:
            again, repeats = write_job(job, planes, sensors), 9 if planes == 2 else 3
            size = f"{planes} planes, {sensors} sensors"
            show(f"solve, {size}", "solve", job, repeats=repeats)
            add_run(f"run, {size}", again, repeats=3)
            odd = [option.split("@")[0] + "@0" for option in again]
            add_run(f"run that contradicts, {size}", odd, repeats=3)
        for planes, sensors in ((2, 2), (20, 50)):
            write_job(job, planes, sensors, in_all=500)
            show(
                f"solve, {planes} planes, {sensors} sensors, 500 runs with new weights",
                "solve",
                job,
            )
        for planes, sensors in SIZES_WITHOUT_PHASE:
            again = write_job(job, planes, sensors, phase=False)
            size = f"{planes} planes, {sensors} sensors"
            show(f"solve without phase, {size}", "solve", job)
            if planes == sensors <= 20:
                odd = [option.rpartition("=")[0] + "=3" for option in again]
                add_run(f"run that contradicts without phase, {size}", odd)
        for planes, holes, masses, count in STOCK_SEARCHES:
            write_job(job, planes, planes)
            stock = ", ".join(f"{mass:.4f}" for mass in np.geomspace(0.02, 1, masses))
            title = f"stock, {planes} planes, {count} weights of {masses} masses in {holes} holes"
            show(title, "solve", job, "--holes", holes, "--stock", stock, "--max-count", count)
        job.write_text("format = 1\n" + "a." * 20_000 + "a = 1\n", encoding="utf-8")
        show("a key with 20,000 dots", "solve", job)


if __name__ == "__main__":
    main()
