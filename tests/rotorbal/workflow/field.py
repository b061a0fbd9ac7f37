"""A job on a rotor of plain phasors, on an ordinary day, by someone who does as they are told."""

from dataclasses import replace

import numpy as np

from rotorbal.acquisition.setup import Setup
from rotorbal.job.model import Run
from rotorbal.results.job_state import job_state
from rotorbal.workflow.run_plan import Choices, plan_run
from tests.balance.jobs import Rotor, normal
from tests.rotorbal.report.jobs import job_of

# At 100 mm and 1500 rpm, one gram pulls with a tenth of this rotor's weight.
MACHINE = {"rotor_mass_kg": 2.516, "service_rpm": 1500}


class Field:
    """Weights are out by 2 % and 2.5°, and readings by `scatter`. `unbalance` is in grams.

    `really(field, weights)` and `reads(field, vibration)` may be set to put a fault in.
    """

    def __init__(self, seed, planes, *, unbalance=1.3, scatter=0.03, power=1.0, plane=(), **keys):
        self.rotor = Rotor.random(seed, planes, planes)
        self.rotor.as_found *= unbalance
        self.scatter, self.power = scatter, power
        self.really = self.reads = lambda _, value: value
        self.job = job_of(
            [],
            planes=self.rotor.planes,
            sensors=self.rotor.sensors,
            plane={name: {"radius_mm": 100, **dict(plane)} for name in self.rotor.planes},
            **{"machine": MACHINE} | keys,
        )
        self._placed = {}

    def on(self, weights):
        """Return each plane's true weight. A piece keeps its error for as long as it is on."""
        rng, pieces = self.rotor.rng, [(n, w) for n, each in weights.items() for w in each]
        self._placed = {
            piece: self._placed.get(piece, np.exp(rng.normal(size=2) @ [0.02, 0.0436j]))
            for piece in pieces
        }
        true = dict.fromkeys(self.rotor.planes, 0j)
        for (name, weight), error in self._placed.items():
            true[name] += weight.value * error
        return self.really(self, np.array(list(true.values())))

    def measure(self, weights):
        self.last_on = self.on(weights)
        true = self.rotor.vibration(self.last_on)
        true *= np.abs(true) ** (self.power - 1)
        read = self.reads(self, true * (1 + self.scatter * normal(self.rotor.rng, len(true))))
        read += 0.002 * normal(self.rotor.rng, len(true))
        run = Run(
            number=len(self.job.runs) + 1,
            weights=weights,
            readings=dict(zip(self.rotor.sensors, read.tolist(), strict=True)),
            uncertainty=dict.fromkeys(self.rotor.sensors, 0.004),
            settings=Setup(),
        )
        self.job = replace(self.job, runs=(*self.job.runs, run))

    def plan(self, **choices):
        return plan_run(job_state(self.job), Choices(**choices))

    def follow(self, until=("done",), heavier=True, most_steps=25):
        """Take each step, and each way out, and return the plan that ends it."""
        for _ in range(most_steps):
            plan = self.plan()
            step = plan.step
            if step.kind in until or step.kind == "done":
                break
            if step.offer and (step.kind == "stuck" or (heavier and step.offer.kind == "trial")):
                self.measure(self.plan(take_offer=True).weights)
            elif step.kind == "stuck":
                runs = (
                    replace(run, set_aside=run.set_aside or run.number in step.set_aside)
                    for run in self.job.runs
                )
                self.job, self.really = replace(self.job, runs=tuple(runs)), lambda _, on: on
            else:
                self.measure(plan.weights)
        return plan

    def left(self, on):
        """Return the share of the vibration that is truly left with these true weights on."""
        return np.abs(self.rotor.vibration(on)).max() / np.abs(self.rotor.as_found).max()
