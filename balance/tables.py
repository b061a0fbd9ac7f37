"""From the solver's arrays back to estimates by the names of planes and sensors."""

from collections.abc import Sequence

import numpy as np

from balance.influence import Model
from balance.observations import Observations
from balance.solution import Goal
from balance.vectors import Complexes, Estimate, Reals


def estimates(names: Sequence[str], values: Complexes, radii: Reals) -> dict[str, Estimate]:
    return dict(zip(names, map(Estimate, values.tolist(), radii.tolist()), strict=True))


def _reading(observed: Observations, sensor: int, run: int) -> Estimate:
    reading = observed.problem.runs[run].readings[observed.problem.sensors[sensor]]
    return Estimate(complex(reading.value), observed.uncertainty(sensor, run))


def as_found_readings(observed: Observations, model: Model) -> dict[str, Estimate]:
    read = (observed.present | observed.held_out)[:, : observed.runs] & ~observed.weights.any(
        axis=1
    )
    runs = np.where(read.any(axis=1), read.argmax(axis=1), -1).tolist()
    return {
        name: _reading(observed, sensor, run)
        if run >= 0
        else Estimate(
            complex(model.as_found[sensor]) + observed.problem.runout.get(name, 0),
            float(model.radii[sensor, 0]),
        )
        for sensor, (name, run) in enumerate(zip(observed.problem.sensors, runs, strict=True))
    }


def latest_readings(observed: Observations) -> dict[str, Estimate]:
    read = (observed.present | observed.held_out)[:, : observed.runs]
    runs = (read * np.arange(observed.runs)).argmax(axis=1).tolist()
    return {
        name: _reading(observed, sensor, runs[sensor])
        for sensor, name in enumerate(observed.problem.sensors)
    }


def coefficients(
    observed: Observations, model: Model, goal: Goal
) -> dict[str, dict[str, Estimate]]:
    problem = observed.problem
    radii = model.radii[:, 1:]
    table = {
        name: estimates(problem.planes, model.influence[sensor], radii[sensor])
        for sensor, name in enumerate(problem.sensors)
    }
    for plane in goal.dropped:
        for sensor, row in table.items():
            tried = any(sensor in run.readings and run.weights.get(plane) for run in problem.runs)
            if not tried and plane not in (problem.influence or {}).get(sensor, {}):
                del row[plane]
    return table


def common_speeds(observed: Observations) -> dict[str, float]:
    speeds = observed.speed.rpm.tolist() if observed.speed else []
    known = {name: rpm for name, rpm in zip(observed.problem.sensors, speeds, strict=False) if rpm}
    return dict(observed.problem.influence_rpm) | known


def speed_changes(observed: Observations) -> dict[str, float]:
    changes = observed.speed.changes.tolist() if observed.speed else []
    return {observed.problem.run_name(run): share for run, share in enumerate(changes) if share}
