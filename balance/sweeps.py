"""Runs that hold sweeps: each sensor at each speed is a sensor of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median_low
from typing import TypeVar

from balance.errors import BalanceError, figure
from balance.observations import FINEST_UNCERTAINTY, TYPED_UNCERTAINTY
from balance.problem import Problem, Reading, Run
from balance.solution import Solution
from balance.vectors import Estimate

# More sensors at speeds than this add time and no knowledge, so speeds are then left out evenly.
MOST_SENSORS = 400
# No two coast-downs are quite alike, and a resonance rings on. So a speed's reading differs this
# much (95 %) from a steady run's, and lies this far off in speed.
SWEEP_ERROR, SWEEP_LAG = 0.02, 0.01
# A speed whose noise is this share of its readings counts half as much as its variance says, and a
# noisier one ever less: its coefficients are then unsure too.
NOISY = 0.2

T = TypeVar("T")


@dataclass(frozen=True)
class OverSpeeds:
    """A `problem` whose sensors are named by `sensor_at`, for each of `rpm`."""

    problem: Problem
    sensors: Sequence[str]
    rpm: tuple[float, ...]
    weighting: Mapping[str, float]

    def spread(self, by_sensor: Mapping[str, T]) -> dict[str, T]:
        pickups = self.problem.pickups.items()
        return {name: by_sensor[pickup] for name, pickup in pickups if pickup in by_sensor}

    def at_worst_speed(self, whole: Solution) -> Solution:
        """Restate a solution for the real sensors, at the speed where the rotor shook the most."""

        def at(rpm: float, table: Mapping[str, T]) -> dict[str, T]:
            return {s: table[name] for s in self.sensors if (name := sensor_at(s, rpm)) in table}

        rpm = max(
            self.rpm,
            key=lambda rpm: max(v.magnitude_range[0] for v in at(rpm, whole.as_found).values()),
        )
        goal, other = whole.goal, whole.alternative
        return replace(
            whole,
            residual=at(rpm, whole.residual),
            as_found=at(rpm, whole.as_found),
            latest=at(rpm, whole.latest),
            influence=at(rpm, whole.influence),
            goal=replace(
                goal, weighting=at(rpm, goal.weighting), max_residual=at(rpm, goal.max_residual)
            ),
            alternative=other and replace(other, solution=self.at_worst_speed(other.solution)),
            rpm=dict.fromkeys(self.sensors, rpm),
            sweep_rpm=self.rpm,
            over_speeds=whole,
        )


def sensor_at(sensor: str, rpm: float) -> str:
    """Return the name that a sensor at one speed of a sweep has in `Solution.over_speeds`."""
    return f"{sensor} at {figure(rpm, 4)} rpm"


def over_speeds(problem: Problem, rpm_range: tuple[float, float] | None) -> OverSpeeds | None:
    """Return the problem over the speeds that all its runs share; None if one holds no sweep."""
    runs = problem.runs
    if problem.influence or not (runs and all(run.sweep for run in runs)):
        return None
    shared = [
        rpm
        for rpm in sorted(runs[0].sweep)
        if all(run.sweep.get(rpm, {}).keys() >= run.readings.keys() for run in runs)
    ]
    if not shared:
        spans = (f"{_span(list(run.sweep))} in {problem.run_name(n)}" for n, run in enumerate(runs))
        raise BalanceError(
            f"The sweeps share no speed: {', '.join(spans)}. Set the odd run aside, and repeat it "
            "from the same speed as the others."
        )
    low, high = rpm_range or (0, math.inf)
    if not (speeds := [rpm for rpm in shared if low <= rpm <= high]):
        raise BalanceError(
            f"No speed from {low:g} to {high:g} rpm was read in every run: the sweeps share "
            f"{_span(shared)}. Name a wider range within that."
        )
    step = math.ceil(len(speeds) * len(problem.sensors) / MOST_SENSORS)
    speeds = speeds[::-step][::-1]
    pickups = {sensor_at(sensor, rpm): sensor for sensor in problem.sensors for rpm in speeds}

    def spread(run: Run) -> Run:
        readings = {
            sensor_at(sensor, rpm): reading
            for rpm in speeds
            for sensor, reading in run.sweep[rpm].items()
        }
        return replace(run, readings=readings, rpm=None, sweep={})

    whole = replace(
        problem,
        sensors=list(pickups),
        runs=list(map(spread, runs)),
        runout={name: problem.runout[s] for name, s in pickups.items() if s in problem.runout},
        influence_rpm={},
        influence_uncertainty=None,
        pickups=pickups,
    )
    return OverSpeeds(whole, problem.sensors, tuple(speeds), _weighting(problem, speeds))


def _weighting(problem: Problem, speeds: Sequence[float]) -> dict[str, float]:
    """Return a factor for each sensor at each speed: the inverse of how unsure its readings are."""

    def unsure(sensor: str, rpm: float) -> float:
        readings = [run.sweep[rpm][sensor] for run in problem.runs if sensor in run.sweep[rpm]]
        noise = sum(_radius(one) ** 2 for one in readings)
        signal = sum(abs(one.value) ** 2 for one in readings)
        noise = max(noise, FINEST_UNCERTAINTY**2 * signal)
        if not signal:
            return math.inf
        variance = noise * (1 + noise / signal / NOISY**2)
        return math.sqrt(variance / len(readings))

    radii = {sensor_at(s, rpm): unsure(s, rpm) for s in problem.sensors for rpm in speeds}
    least = min(radii.values())
    return {name: 1.0 if radius == least else least / radius for name, radius in radii.items()}


def at_steady_speed(problem: Problem) -> Problem:
    """Read each sweep at the speed of the saved coefficients, or of the runs that hold none."""
    if not any(run.sweep for run in problem.runs):
        return problem
    steady = [run.rpm for run in problem.runs if run.rpm and not run.sweep]
    if not (speeds := list(problem.influence_rpm.values()) or steady):
        return problem
    return replace(problem, runs=[_read_at(run, median_low(speeds)) for run in problem.runs])


def _read_at(run: Run, wanted_rpm: float) -> Run:
    if len(run.sweep) < 2:
        return run
    rpm, beside, *_ = sorted(run.sweep, key=lambda rpm: abs(rpm - wanted_rpm))
    step, readings = math.log(beside / rpm), dict(run.readings)
    for sensor in run.sweep[rpm].keys() & run.sweep[beside].keys():
        one, other = run.sweep[rpm][sensor], run.sweep[beside][sensor]
        slope = complex(other.value - one.value) / step
        radius = math.hypot(_radius(one), _radius(other)) / abs(step)
        lag = math.hypot(SWEEP_ERROR * abs(one.value), SWEEP_LAG * abs(slope))
        readings[sensor] = Reading(
            one.value, math.hypot(_radius(one), lag), Estimate(slope, radius)
        )
    return replace(run, readings=readings, rpm=rpm)


def _radius(reading: Reading) -> float:
    typed = TYPED_UNCERTAINTY * abs(reading.value)
    return typed if reading.uncertainty is None else reading.uncertainty


def _span(speeds: Sequence[float]) -> str:
    return f"{min(speeds):.0f} to {max(speeds):.0f} rpm"
