"""A rotor with two modes, on a day when weights sit a little off and no two starts are alike."""

from dataclasses import dataclass, field

import numpy as np

from balance import Estimate, Problem, Reading, Run
from tests.balance.jobs import normal, values

RPM = 1500.0
PER_RMS = np.sqrt(np.log(20))  # the 95 % radius of a complex error, over its RMS
DAY = {"placement_deg": 1.96 * 2.5, "placement_percent": 1.96 * 2, "derivative": 2}


@dataclass
class Machine:
    """Its modes are a bounce at `critical` times the speed, and a rocking 1.6 times higher."""

    seed: int
    planes: int = 2
    critical: float = 2.5
    scatter: float = 0.03
    placement: float = 1.0
    arms: tuple = (0.7, -0.7)
    runs: list = field(default_factory=list)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.ideal = self.turned(self.rng.uniform(0.5, 1, self.planes))
        self.trials = self.turned(abs(self.ideal) * self.rng.uniform(0.4, 1, self.planes))
        self.names = [f"p{n + 1}" for n in range(self.planes)], ["A", "B"][: self.planes]

    def turned(self, masses):
        return masses * np.exp(2j * np.pi * self.rng.random(self.planes))

    def vibration(self, weights, rpm=RPM):
        r = rpm / RPM / (self.critical * np.array([1, 1.6]))
        modes = (rpm / RPM) ** 2 * r**2 / (1 - r**2 - 0.1j * r) * [1, 2]
        loads = np.array([[1, 1], self.arms])[:, : self.planes] @ (weights - self.ideal)
        return (np.array([[1, 1], [1, -1]]) @ (modes * loads))[: self.planes]

    def placed(self, weights):
        mass, angle = self.placement * self.rng.normal(size=(2, self.planes))
        return weights * (1 + 0.02 * mass) * np.exp(1j * np.radians(2.5) * angle)

    def run(self, weights=None, *, really=None, rpm=RPM, slope_noise=None, sweep_noise=None):
        """Noises are RMS shares of the as-found vibration; None reads no slope, or no sweep."""
        weights = np.zeros(self.planes) if weights is None else weights
        really = self.placed(weights) if really is None else really
        gain = 1 + self.scatter * normal(self.rng, self.planes)
        level = abs(self.vibration(0)).max()

        def noisy(true, noise):
            read = gain * true + noise * level * normal(self.rng, self.planes)
            return [(z, PER_RMS * noise * level) for z in read.tolist()]

        def readings(rpm, noise, slopes=(None, None)):
            each = zip(self.names[1], noisy(self.vibration(really, rpm), noise), slopes)  # noqa: B905
            return {sensor: Reading(*read, slope) for sensor, read, slope in each}

        slopes, sweep = (None, None), {}
        if slope_noise is not None:
            true = (self.vibration(really, rpm * 1.00001) - self.vibration(really, rpm)) / 1e-5
            slopes = [Estimate(*slope) for slope in noisy(true, slope_noise)]
        if sweep_noise is not None:
            sweep = {RPM * 0.97**k: readings(RPM * 0.97**k, sweep_noise) for k in range(34)}
        on = {plane: w for plane, w in zip(self.names[0], weights.tolist(), strict=True) if w}
        self.runs.append(Run(readings(rpm, 0.002, slopes), on, rpm, scatter=0.05, sweep=sweep))
        return really

    def trial_runs(self, span=0.0, **options):
        for weights in [None, *np.diag(self.trials)]:
            self.run(weights, rpm=RPM * (1 + span * self.rng.uniform(-0.5, 0.5)), **options)
        return self

    def problem(self, **options):
        return Problem(*self.names, self.runs, **DAY | options)

    def left(self, solution):
        """Return the share of the vibration that the correction leaves."""
        after = self.vibration(values(solution.corrections))
        return np.linalg.norm(after) / np.linalg.norm(self.vibration(0))
