"""Say when a job's speed sits on a resonance, and which speed would serve better."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from balance.speed_law import NEAR
from balance.vectors import Complexes, Reals
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, RunSweep
from rotorbal.notices import Notice
from rotorbal.results.history import usual_rpm
from rotorbal.results.modes import Curve, critical_speeds

# A speed that is advised keeps further off, since a critical speed is known only roughly.
CLEAR = 0.22
# How far one start's speed differs from the next one's, in judging how flat a curve is.
SPEED_REPEATS = 0.02
# A speed serves if that and the noise together move its reading by no more than this share.
USABLE = 0.2
# A steady run averages about ten times as long as a sweep stays at one of its speeds.
STEADY_NOISE = 1 / 3
# Of the job's speed. Slower than this, the unbalance pulls with under a tenth of its force.
SLOWEST = 0.3
# More curves than these tell no more of the modes, and take longer.
MOST_CURVES = 12


def resonance_notices(job: Job, resonance_rpm: float | None = None) -> tuple[Notice, ...]:
    """Return `near-resonance`, or nothing. `resonance_rpm` is one that the solver saw nearby."""
    steady = [run for run in job.active_runs if not run.sweep]
    from_sweeps = not (steady or job.influence)
    runs = job.active_runs if from_sweeps else steady
    speeds = [rpm for sensor in job.sensors if (rpm := usual_rpm(job, runs, sensor))]
    # A job at several speeds is a flexible rotor's, which is read near its criticals on purpose.
    if not speeds or max(speeds) > (1 + NEAR) * min(speeds):
        return ()
    service_rpm = job.machine.service_rpm
    rpm = service_rpm if from_sweeps and service_rpm else max(speeds)
    curves = _all_curves(job)
    criticals = [*_fitted(curves, CLEAR), *_stored(job)]
    critical = min(criticals, key=lambda c: abs(rpm / c - 1), default=None)
    if critical is None or abs(rpm / critical - 1) > NEAR:
        if not resonance_rpm or from_sweeps:
            return ()
        criticals.append(critical := resonance_rpm)
    # A machine that passed its service speed in a test is not rated to stay there.
    reached = [service_rpm] if service_rpm else [*_stored(job), *(c.rpm[-1] for c in curves)]
    better = _better_rpm(criticals, curves, SLOWEST * rpm, max([rpm, *reached]))
    where = f"{rpm:.0f} rpm, is on or near a resonance at about {_rounded(critical)} rpm."
    if from_sweeps:
        subject = "The service speed" if service_rpm else "The runs' top speed"
        cure = f"Run the machine at about {better} rpm if you can, or" if better else "To cure it,"
        words = (
            f"{subject}, {where} That does not spoil an answer from coast-downs, but at that speed "
            f"a little unbalance gives much vibration. {cure} change its mounting's stiffness."
        )
    else:
        words = (
            f"The job's speed, {where} There a small change of speed or temperature changes the "
            "readings much, so hold the speed closely and make a check run. If the balance does "
            "not settle, start a new job "
            + (f"at about {better} rpm, or " if better else "")
            + "from coast-downs."
        )
    return (Notice("near-resonance", words),)


def criticals_passed(job: Job) -> Sequence[float]:
    """Return the critical speeds in rpm that the job's coast-downs went through."""
    return _stored(job) or _fitted(_all_curves(job), 0)


def _all_curves(job: Job) -> list[Curve]:
    sweeps = [run.sweep for run in job.active_runs if run.sweep]
    sweeps = sweeps or [last.sweep for last in job.coast_downs[-1:] if last.sweep]
    return [curve for sweep in sweeps for curve in _curves(job, sweep)][:MOST_CURVES]


def _curves(job: Job, sweep: RunSweep) -> list[Curve]:
    as_lag = convention(job).reading
    return [
        Curve(
            sweep.rpm,
            tuple(as_lag(z - job.runout.get(sensor, 0)) for z in vectors),
            sweep.uncertainty[sensor],
        )
        for sensor, vectors in sweep.readings.items()
    ]


def _fitted(curves: Sequence[Curve], beyond: float) -> list[float]:
    """A mode's flank tells where its peak is only so far `beyond` the speeds that were seen."""
    return [
        rpm
        for rpm in critical_speeds(tuple(curves))
        if any(c.rpm[0] < (1 + beyond) * rpm and (1 - beyond) * rpm < c.rpm[-1] for c in curves)
    ]


def _stored(job: Job) -> tuple[float, ...]:
    """Only the last coast-down counts: the mounting may have been changed since the others."""
    return job.coast_downs[-1].critical_rpm if job.coast_downs else ()


def _better_rpm(
    criticals: Sequence[float], curves: Sequence[Curve], low_rpm: float, top_rpm: float
) -> int | None:
    """Return the clear speed whose reading is surest or, without a curve, the fastest."""
    speeds = np.arange(_rounded(top_rpm, math.floor), low_rpm, -_step(top_rpm))
    speeds = speeds[np.abs(speeds[:, None] / criticals - 1).min(axis=1) >= CLEAR]
    errors = np.zeros(len(speeds))
    if curves:
        errors = np.median([_relative_error(curve, speeds) for curve in curves], axis=0)
    return int(speeds[errors.argmin()]) if len(speeds) and errors.min() <= USABLE else None


def _relative_error(curve: Curve, speeds: Reals) -> Reals:
    """Return the share by which noise and a start's own speed would move a reading at `speeds`."""

    def at(rpm: Reals) -> Complexes:
        return np.asarray(np.interp(rpm, curve.rpm, curve.vectors), complex)

    # Over a narrower span the slope would be the noise's.
    low, high = curve.rpm[0], curve.rpm[-1]
    above, below = (np.clip(speeds * (1 + s), low, high) for s in (NEAR / 2, -NEAR / 2))
    slope = np.abs(at(above) - at(below)) / np.maximum(np.log(above / below), SPEED_REPEATS)
    noise = STEADY_NOISE * np.interp(speeds, curve.rpm, curve.radii)
    error = np.hypot(SPEED_REPEATS * slope, noise)
    seen = (low <= speeds) & (speeds <= high) & (at(speeds) != 0)
    shares = np.full(len(speeds), np.inf)
    shares[seen] = error[seen] / np.abs(at(speeds))[seen]
    return shares


def _step(rpm: float) -> int:
    """Return a round step of about 1 %, as fine as these speeds are known.

    >>> _step(1480), _step(380), _step(9000)
    (10, 10, 100)
    """
    return int(10 ** max(0, round(math.log10(rpm)) - 2))


def _rounded(rpm: float, whole: Callable[[float], int] = round) -> int:
    return whole(rpm / _step(rpm)) * _step(rpm)
