"""Seeded jobs of each kind, and the share of their circles that hold the truth."""

from dataclasses import dataclass, field

import numpy as np

from balance import best_weights, next_run, solve
from tests.balance.jobs import Rotor, values


@dataclass(frozen=True)
class Kind:
    sensors: int
    planes: int
    noise: float = 0.05
    unreachable: float = 0.0
    check: bool = False
    runs: dict = field(default_factory=dict)
    goal: dict = field(default_factory=dict)


AROUND = {"angles": (0, 120, 240), "phase": False}
JOBS = {
    "one plane": Kind(1, 1),
    "two planes": Kind(2, 2),
    "two planes, readings to 15 %": Kind(2, 2, noise=0.15),
    "two planes, weak trials": Kind(2, 2, noise=0.02, runs={"mass": 0.15}),
    "two planes, trim": Kind(2, 2, check=True),
    "two planes, noise 25 times that stated": Kind(2, 2, runs={"angles": (0, 90), "stated": 2e-3}),
    "two planes, trim, noise 25 times that stated": Kind(2, 2, check=True, runs={"stated": 2e-3}),
    "6 sensors, 3 planes": Kind(6, 3, unreachable=0.3),
    "6 sensors, 2 planes, mass limit": Kind(6, 2, unreachable=0.3, goal={"max_mass": 0.9}),
    "6 sensors, 2 planes, min-max": Kind(6, 2, unreachable=0.3, goal={"method": "min-max"}),
    "4 sensors on a rigid rotor, min-max": Kind(4, 2, goal={"method": "min-max"}),
    "one plane, no phase": Kind(1, 1, runs=AROUND),
    "two planes, no phase": Kind(2, 2, runs=AROUND),
}


def coverage(name, jobs):
    kind, corrections, residuals = JOBS[name], [], []
    for seed in range(jobs):
        rotor = Rotor.random(
            seed, kind.sensors, kind.planes, noise=kind.noise, unreachable=kind.unreachable
        )
        runs = rotor.trials(**kind.runs)
        # Now and then noise leaves a job without phase ambiguous: make the run that it asks for.
        while "phase" in kind.runs and (wanted := next_run(rotor.problem(runs))):
            assert len(runs) < 12
            runs.append(rotor.run([wanted.weights.get(p, 0) for p in rotor.planes], phase=False))
        if kind.check:
            fitted = values(solve(rotor.problem(runs)).corrections)
            runs.append(rotor.run(fitted, **kind.runs))
        solution = solve(rotor.problem(runs), **kind.goal)
        true = best_weights(rotor.influence, rotor.as_found, **kind.goal)
        corrections += held(solution.corrections, true)
        residuals += held(solution.residual, rotor.vibration(values(solution.corrections)))
    return np.mean(corrections), np.mean(residuals)


def held(estimates, truths):
    pairs = zip(estimates.values(), truths, strict=True)
    return [abs(estimate.value - true) <= estimate.uncertainty for estimate, true in pairs]
