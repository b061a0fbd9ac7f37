"""Balance random simulated rotors as a user would, and judge the results by the truth.

python -m benchmarks.campaign [--jobs N] [--seed N] [--each]

Every run goes from a WAV file through the job file to the solver, with no settings given.
"""

import argparse
import os
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.random_rotors import KINDS, Dice, random_rotor
from rotorbal.acquisition.measuring import record
from rotorbal.errors import refusal
from rotorbal.job.store import new_job
from rotorbal.results.answer import solve_job
from rotorbal.text.notation import write_vector
from rotorbal.workflow.runs import measure_run
from sims import SimulatedRotor


@dataclass(frozen=True)
class Step:
    """One set of weights that the program asked for."""

    removed: float
    """The share of the true as-found vibration, as an RMS over the sensors."""
    warnings: frozenset[str]
    covered: tuple[bool, ...]
    """For each plane, whether the uncertainty's circle holds the ideal weight."""


@dataclass(frozen=True)
class Outcome:
    number: int
    kind: str
    steps: tuple[Step, ...]
    """The correction, then the trim; fewer after a refusal."""
    refusal: str

    def removed(self, steps):
        """A refusal leaves the rotor as it was."""
        return ([0.0] + [step.removed for step in self.steps[:steps]])[-1]

    @property
    def worse_unwarned(self):
        return any(step.removed < 0 and not step.warnings for step in self.steps)


def true_vibration(rotor, weights):
    calm = replace(rotor, faults=replace(rotor.faults, scatter=0))
    return np.linalg.norm(list(SimulatedRotor(calm, weights=weights).truth().vibration.values()))


def balance_one(number, seed=0):
    dice = Dice(seed, number)
    kind, rotor = random_rotor(dice)
    planes = [plane.name for plane in rotor.planes]
    ideal = SimulatedRotor(rotor).truth().correction
    steps = []
    with tempfile.TemporaryDirectory() as folder:
        job, capture = Path(folder, "job.toml"), Path(folder, "capture.wav")
        new_job(job, planes, [sensor.name for sensor in rotor.sensors])

        def run(weights):
            source = SimulatedRotor(rotor, weights=weights, seed=int(dice.random.integers(2**31)))
            record(source, capture, overwrite=True)
            measure_run(job, capture, weights={p: write_vector(w) for p, w in weights.items()})

        def correct():
            answer = solve_job(job)
            weights = {plane: weight.value for plane, weight in answer.corrections.items()}
            steps.append(
                Step(
                    1 - true_vibration(rotor, weights) / true_vibration(rotor, {}),
                    frozenset(warning.code for warning in answer.warnings),
                    tuple(
                        abs(weight.value - ideal[plane]) <= weight.uncertainty
                        for plane, weight in answer.corrections.items()
                    ),
                )
            )
            return weights

        try:
            run({})
            for plane in planes:
                run({plane: dice.vector(rotor.suggested_trial_g * dice.log(0.4, 1.5))})
            run(correct())
            correct()
        except Exception as error:
            if (message := refusal(error)) is None:
                error.add_note(f"In job {number} of seed {seed}.")
                raise
            return Outcome(number, kind, tuple(steps), message)
    return Outcome(number, kind, tuple(steps), "")


def report(outcomes):
    print(f"{'Vibration removed':<20}{'one correction':>22}{'and one trim':>22}")
    print(f"{'':<14}{'jobs':>6}" + f"{'median':>13}{'5th pct':>9}" * 2)
    for kind in ("all", *KINDS):
        if chosen := [outcome for outcome in outcomes if kind in ("all", outcome.kind)]:
            shares = ([outcome.removed(steps) for outcome in chosen] for steps in (1, 2))
            cells = (f"{np.median(s):>13.1%}{np.percentile(s, 5):>9.1%}" for s in shares)
            print(f"{kind:<14}{len(chosen):>6}{''.join(cells)}")

    worse = [o for o in outcomes if any(step.removed < 0 for step in o.steps)]
    print(f"\nWorse than as found: {len(worse)}")
    print(f"Worse without a warning: {sum(outcome.worse_unwarned for outcome in outcomes)}")
    print(f"Refused: {sum(bool(outcome.refusal) for outcome in outcomes)}")
    for index, name in enumerate(("Correction", "Trim")):
        steps = [outcome.steps[index] for outcome in outcomes if len(outcome.steps) > index]
        quiet = [step.removed for step in steps if not step.warnings]
        codes = Counter(code for step in steps for code in step.warnings).most_common()
        covered = np.mean([hit for step in steps for hit in step.covered] or [0])
        print(f"{name}: the circle holds the ideal weight in {covered:.1%} of planes")
        print(f"  {len(quiet)} without a warning, the least removing {min(quiet, default=0):.1%}")
        print(f"  warnings: {', '.join(f'{code} {count}' for code, count in codes)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", action="store_true", help="print a line for every job")
    options = parser.parse_args()
    outcomes = []
    for number in range(options.jobs):
        outcomes.append(outcome := balance_one(number, options.seed))
        if options.each:
            steps = (f"{step.removed:7.1%} {sorted(step.warnings)}" for step in outcome.steps)
            print(f"{number:3} {outcome.kind:<10}", *steps, outcome.refusal, flush=True)
    report(outcomes)


if __name__ == "__main__":
    main()
