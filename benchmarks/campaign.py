"""Balance random simulated rotors on an ordinary day, and judge the results by the truth.

python -m benchmarks.campaign [--row NAME ...] [--jobs N] [--seed N] [--trim] [--processes N]

Every run goes from a WAV file through the job file to the solver, with no setting but `sweep`
for coast-downs. docs/simulation.md gives the figures, and the errors of weights, scatter and speed.

An ordinary rotor stands on two unequal supports with 3 to 8 % damping, up to 1.5 times as stiff in
y. Its unbalance lies in the planes, which are between the supports, and a trial is 0.4 to 1 times
its plane's, at any angle. Half of the jobs run at 0.25 to 0.75 of the first critical speed, a fifth
within 15 % of it, and the rest at 1.5 to 3 times the last. The speed wanders by 0.3 % RMS, and the
scatter is alike at all speeds of one start. A recording is 8 s of uncalibrated acceleration at
4 kHz, from one sensor for each plane, in white noise whose RMS is a quarter of the larger 1× peak
as found. A coast-down is 2 s steady, and then 15 s down to 35 %.

Rough jobs run at 600 to 6000 rpm, with calibrated captures. Hum, a neighbour, runout,
non-linearity, false pulses and dropouts are each in 15 to 50 % of them.
"""

import argparse
import cmath
import math
import os
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import soundfile

import rotorbal
from benchmarks.random_rotors import NEAR_CRITICAL, Dice, Machine, ordinary_machine, rough_machine
from rotorbal.acquisition.measuring import record
from rotorbal.errors import refusal
from rotorbal.text.figures import write_vector
from sims import SimError, SimulatedRotor, with_speed

RATE_HZ, STEADY_S = 4000, 8.0
HOLD_S, COAST_S, COAST_TO = 2.0, 15.0, 0.35
WANDER = 0.003
# The recorder's range, over the largest 1× that the unbalance can give at the job's speeds. It
# leaves room for a trial as large as the unbalance, and for the noise.
HEADROOM = 5.0
RESONANCE = "near-resonance"


@dataclass(frozen=True)
class Row:
    """A kind of job. Placement errors are standard deviations; the scatter is an RMS."""

    draw: Callable[[Dice], Machine]
    speed_span: float = 0.02
    scatter: float = 0.03
    placement_deg: float = 2.5
    placement_mass: float = 0.02
    coasts: bool = False
    calibrated: bool = False
    """The runs are rotorbal's own captures, which have units and can mark lost samples."""


TWO_PLANES = partial(ordinary_machine, planes=2)
ROWS = {
    "one-plane": Row(partial(ordinary_machine, planes=1)),
    "two-planes": Row(TWO_PLANES),
    "unequal-speeds": Row(TWO_PLANES, 0.05, scatter=0.017, placement_deg=0, placement_mass=0),
    "coast-downs": Row(TWO_PLANES, 0.05, coasts=True),
    "rough": Row(rough_machine, calibrated=True),
}


@dataclass(frozen=True)
class Step:
    """One set of weights that the program asked for."""

    removed: float
    """The share of the true as-found 1×, as an RMS over the sensors, if fitted exactly."""
    removed_as_fitted: float
    """The same, with the placement error of any other weight."""
    covered: tuple[bool, ...]
    """For each plane, whether the circle holds the ideal weight."""
    radii: tuple[float, ...]
    """For each plane, the circle's radius over the weight that it surrounds."""
    warnings: frozenset[str]


@dataclass(frozen=True)
class Outcome:
    number: int
    kind: str
    near_critical: bool
    steps: tuple[Step, ...]
    """The correction, then any trim; fewer after a refusal."""
    refusal: str

    def step(self, index):
        """A refusal leaves the rotor as it was, and counts as a warning."""
        if index < len(self.steps):
            return self.steps[index]
        removed = self.steps[-1].removed_as_fitted if self.steps else 0.0
        return Step(removed, removed, (), (), frozenset({"refused"}))


def true_vibration(rotor, weights):
    """Return the size of the 1× at the rated speed, without scatter."""
    calm = replace(rotor, faults=replace(rotor.faults, scatter=0))
    return np.linalg.norm(list(SimulatedRotor(calm, weights=weights).truth().vibration.values()))


class Visit:
    """One job in `folder`: the machine, and someone who fits weights and records runs."""

    def __init__(self, row, number, seed, folder):
        self.row, self.dice = ROWS[row], Dice(seed, zlib.crc32(row.encode()), number)
        self.machine = self.row.draw(self.dice)
        rotor = self.machine.rotor
        faults = replace(rotor.faults, scatter=self.row.scatter, wander=WANDER)
        self.rotor = replace(rotor, faults=faults)
        self.ideal = SimulatedRotor(rotor).truth().correction
        self.job, self._capture = Path(folder, "job.toml"), Path(folder, "capture.wav")
        rotorbal.new_job(self.job, list(self.ideal), [sensor.name for sensor in rotor.sensors])

    def placed(self, weights):
        """Return the weights as they end up on the rotor."""
        normal, row = self.dice.random.normal, self.row
        spread_rad = math.radians(row.placement_deg)
        return {
            plane: weight * cmath.rect(normal(1, row.placement_mass), normal(0, spread_rad))
            for plane, weight in weights.items()
        }

    def start(self, fitted):
        """Return the source of one start, at a speed of its own."""
        rpm = self.rotor.rpm * (1 + self.row.speed_span * self.dice.even(-0.5, 0.5))
        seed = int(self.dice.random.integers(2**31))
        source = partial(SimulatedRotor, weights=fitted, rate_hz=RATE_HZ, seed=seed)
        if self.row.coasts:
            ramp = {"to_rpm": COAST_TO * rpm, "seconds": COAST_S, "hold_s": HOLD_S}
            return source(with_speed(self.rotor, rpm, **ramp))
        return source(self.rotor, rpm=rpm, seconds=STEADY_S)

    def run(self, listed, fitted):
        source = self.start(fitted)
        if self.row.calibrated:
            record(source, self._capture, overwrite=True)
        else:
            samples = np.vstack([block.samples for block in source.blocks()])
            samples[:, :-1] /= self._full_scale()
            samples[:, -1] /= 2 * self.rotor.tacho.height_v
            soundfile.write(self._capture, samples, RATE_HZ)
        setup = rotorbal.Setup(sweep=True) if self.row.coasts else rotorbal.Setup()
        typed = {plane: write_vector(weight) for plane, weight in listed.items()}
        rotorbal.measure_run(self.job, self._capture, setup, weights=typed)

    def trial_runs(self):
        self.run({}, {})
        for plane, trial in self.machine.trials.items():
            self.run({plane: trial}, self.placed({plane: trial}))

    def fit(self, asked, warnings, staying_on):
        """Add the weights asked for. Return the step, and all that is then on the rotor."""
        told = {plane: estimate.value for plane, estimate in asked.items()}
        exact, fitted = (
            {plane: staying_on.get(plane, 0) + weight for plane, weight in added.items()}
            for added in (told, self.placed(told))
        )
        as_found = true_vibration(self.rotor, {})
        step = Step(
            removed=1 - true_vibration(self.rotor, exact) / as_found,
            removed_as_fitted=1 - true_vibration(self.rotor, fitted) / as_found,
            covered=tuple(abs(exact[p] - self.ideal[p]) <= e.uncertainty for p, e in asked.items()),
            radii=tuple(
                e.uncertainty / abs(e.value) if e.value else math.inf for e in asked.values()
            ),
            warnings=frozenset(warning.code for warning in warnings),
        )
        return step, fitted

    def steps(self, trim):
        self.trial_runs()
        answer = rotorbal.solve_job(self.job)
        step, fitted = self.fit(answer.corrections, answer.warnings, {})
        yield step
        if trim:
            self.run({plane: weight.value for plane, weight in answer.corrections.items()}, fitted)
            answer = rotorbal.solve_job(self.job)
            yield self.fit(answer.add_now, answer.warnings, fitted)[0]

    def _full_scale(self):
        speeds = self.rotor.rpm * np.linspace(COAST_TO if self.row.coasts else 0.97, 1.03, 60)
        each = self.rotor.readings(speeds, self.rotor.plane_loads()) * list(self.ideal.values())
        return HEADROOM * np.abs(each).sum(axis=-1).max()


def balance_one(row, number, seed=0, *, trim=False, folder=None):
    """Do one job. Its job file and captures are kept if a `folder` is given."""
    steps, message = [], ""
    with tempfile.TemporaryDirectory() as scratch:
        visit = Visit(row, number, seed, folder or scratch)
        try:
            for step in visit.steps(trim):
                steps.append(step)
        except Exception as error:
            # A refusal by the simulator is a fault of this script, and no outcome.
            if isinstance(error, SimError) or (message := refusal(error)) is None:
                error.add_note(f"In job {number} of {row}, seed {seed}.")
                raise
    rotor = visit.rotor
    near = any(abs(rotor.rpm / rpm - 1) <= NEAR_CRITICAL for rpm in rotor.critical_rpm)
    return Outcome(number, visit.machine.kind, near, tuple(steps), message)


def share(flags):
    return f"{np.mean(flags):.1%}" if len(flags) else "-"


def table_row(name, steps):
    exact, fitted = [s.removed for s in steps], [s.removed_as_fitted for s in steps]
    radii = [radius for step in steps for radius in step.radii]
    cells = (
        *(f"{np.median(r):.1%} / {np.percentile(r, 5):.1%}".rjust(18) for r in (exact, fitted)),
        share([hit for step in steps for hit in step.covered]).rjust(8),
        (f"{np.median(radii):.1%}" if radii else "-").rjust(8),
        share([bool(step.warnings - {RESONANCE}) for step in steps]).rjust(8),
    )
    return f"{name:<18}{len(steps):>5}{''.join(cells)}"


def report(name, outcomes, index):
    """Print the figures of the first correction (`index` 0) or of the trim (1)."""
    steps = [outcome.step(index) for outcome in outcomes]
    print(table_row(name, steps))
    for kind in sorted({outcome.kind for outcome in outcomes}):
        print(table_row(f"  {kind}", [o.step(index) for o in outcomes if o.kind == kind]))
    codes = Counter(code for step in steps for code in sorted(step.warnings - {RESONANCE}))
    print("  warnings:", ", ".join(f"{code} {n}" for code, n in codes.most_common()) or "none")
    near, clear = (
        [RESONANCE in o.step(index).warnings for o in outcomes if o.near_critical == is_near]
        for is_near in (True, False)
    )
    print(
        f"  {RESONANCE}: {share(near)} of {len(near)} jobs within {NEAR_CRITICAL:.0%} of a "
        f"critical speed, {share(clear)} of {len(clear)} others"
    )
    worse = [step for step in steps if step.removed_as_fitted < 0]
    unwarned = sum(not step.warnings for step in worse)
    print(f"  worse than as found: {len(worse)}, without a warning: {unwarned}\n", flush=True)


def job_line(outcome):
    steps = (
        f"{step.removed:7.1%} {step.removed_as_fitted:7.1%} ±{max(step.radii):<5.0%} "
        f"{'held' if all(step.covered) else 'MISSED':<6} {sorted(step.warnings)}"
        for step in outcome.steps
    )
    return " ".join([f"{outcome.number:4} {outcome.kind:<10}", *steps, outcome.refusal])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    rows = f"of {', '.join(ROWS)}; by default all"
    parser.add_argument("--row", nargs="+", choices=ROWS, default=ROWS, metavar="NAME", help=rows)
    parser.add_argument("--jobs", type=int, default=200, help="for each row")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trim", action="store_true", help="go on to a check run and a trim")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--each", action="store_true", help="print a line for every job")
    options = parser.parse_args()
    if min(options.jobs, options.processes) < 1 or options.seed < 0:
        parser.error("--jobs and --processes must be 1 or more, and --seed 0 or more")

    print(f"{'':<23}{'removed: median / 5th percentile':>36}{'circle':>16}")
    headings = "".join(f"{word:>8}" for word in ("holds", "radius", "warned"))
    print(f"{'':<18}{'jobs':>5}{'fitted exactly':>18}{'as any weight':>18}{headings}")
    with ProcessPoolExecutor(options.processes) as pool:
        each = pool.map if options.processes > 1 else map
        for row in options.row:
            job, outcomes = partial(balance_one, row, seed=options.seed, trim=options.trim), []
            for outcome in each(job, range(options.jobs)):
                outcomes.append(outcome)
                if options.each:
                    print(job_line(outcome), flush=True)
            report(row, outcomes, 0)
            if options.trim:
                report("and a trim", outcomes, 1)


if __name__ == "__main__":
    main()
