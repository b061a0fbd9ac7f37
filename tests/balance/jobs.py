"""Jobs for the tests: the published cases, and random linear rotors with a known answer."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from balance import Convention, Problem, Reading, Run, polar

CASES = Path(__file__).parent.parent / "cases"


def vector(text):
    return polar(*map(float, text.split("@"))) if isinstance(text, str) else float(text)


def case(name, *, vibration_scale=1.0, mass_scale=1.0):
    job = tomllib.loads((CASES / f"{name}.toml").read_text(encoding="utf-8"))
    way = Convention(job.get("phase", "lag"), job.get("angles", "against-rotation"))
    runs = [
        Run(
            {
                s: Reading(way.reading(vector(v)) * vibration_scale)
                for s, v in r["readings"].items()
            },
            {p: way.weight(vector(w)) * mass_scale for p, w in r.get("weights", {}).items()},
            r.get("rpm"),
        )
        for r in job["run"]
    ]
    influence = {
        s: {p: way.influence(vector(v)) * vibration_scale / mass_scale for p, v in row.items()}
        for s, row in job.get("influence", {}).items()
    }
    return Problem(job["planes"], job["sensors"], runs, influence=influence, convention=way)


def values(estimates):
    return np.array([estimate.value for estimate in estimates.values()])


def codes(solution):
    return [warning.code for warning in solution.warnings]


def normal(rng, *shape):
    """Complex noise with a mean square of 1."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


@dataclass
class Rotor:
    """reading = as_found + influence · weights, with noise whose 95 % radius is `noise`."""

    influence: np.ndarray
    as_found: np.ndarray
    rng: np.random.Generator
    noise: float = 0.0

    @classmethod
    def random(cls, seed, sensors=2, planes=2, *, noise=0.0, unreachable=0.0):
        """Each plane acts most on its own sensors, and needs a correction of 0.7 to 1.4."""
        rng = np.random.default_rng(seed)
        own = np.arange(sensors)[:, None] % planes == np.arange(planes)
        size = np.where(own, 1, 0.5 / planes) * rng.uniform(0.7, 1.4, (sensors, planes))
        influence = size * np.exp(2j * np.pi * rng.random((sensors, planes)))
        unbalance = rng.uniform(0.7, 1.4, planes) * np.exp(2j * np.pi * rng.random(planes))
        return cls(
            influence, influence @ unbalance + unreachable * normal(rng, sensors), rng, noise
        )

    @property
    def planes(self):
        return [f"p{n + 1}" for n in range(self.influence.shape[1])]

    @property
    def sensors(self):
        return [f"s{n + 1}" for n in range(len(self.influence))]

    @property
    def correction(self):
        return np.linalg.lstsq(self.influence, -self.as_found)[0]

    def vibration(self, weights):
        return self.as_found + self.influence @ np.asarray(weights, complex)

    def run(self, weights=None, *, really=None, phase=True, stated=None, only=None, rpm=None):
        """A run entered with `weights`, made with `really`; `stated` replaces the true noise."""
        weights = np.zeros(len(self.planes)) if weights is None else weights
        true = self.vibration(weights if really is None else really)
        if phase:
            read = true + self.noise / np.sqrt(np.log(20)) * normal(self.rng, len(true))
        else:
            read = np.abs(np.abs(true) + self.noise / 1.96 * self.rng.normal(size=len(true)))
        readings = {
            sensor: Reading(value, stated or self.noise or None)
            for sensor, value in zip(self.sensors, read.tolist(), strict=True)
            if only is None or sensor in only
        }
        on = {p: complex(w) for p, w in zip(self.planes, weights, strict=True) if w}
        return Run(readings, on, rpm)

    def trials(self, mass=1.0, angles=(0,), **options):
        """The as-found run, then each plane's trial weight at each angle."""
        weights = [row * polar(mass, a) for row in np.eye(len(self.planes)) for a in angles]
        return [self.run(on, **options) for on in [None, *weights]]

    def problem(self, runs, **options):
        return Problem(self.planes, self.sensors, runs, **options)
