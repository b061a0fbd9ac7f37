"""Hold a new run against the job's earlier ones, while the user still stands at the machine."""

import math
from collections.abc import Iterator, Mapping

from rotorbal.acquisition.setup import SCALES
from rotorbal.acquisition.sources import SIM, kind_of
from rotorbal.job.model import Job, Run
from rotorbal.notices import Notice, gathered
from rotorbal.results.history import as_found_amplitude

# A 1× that is lost in the noise is good news once the noise is this small beside the as-found 1×.
_SMALL_SHARE = 0.1
_ONLY_SMALL = ("weak-signal", "not-unbalance")
# No running machine is this quiet beside its as-found 1×, or loses this much of its noise.
_DEAD_OVERALL_SHARE, _DEAD_NOISE_SHARE = 0.02, 0.2
# An amplitude within this many of its own uncertainties of zero may be mere noise.
_IN_THE_NOISE = 2


def run_warnings(job: Job, run: Run, overall: Mapping[str, float]) -> tuple[Notice, ...]:
    """Return the meter's warnings that matter in this job, and those from comparing the runs."""
    own = run.warnings
    as_found = as_found_amplitude(job, run.readings)
    if run.weights and max(run.uncertainty.values()) < _SMALL_SHARE * as_found:
        own = (*(w for w in own if w.code not in _ONLY_SMALL), *_gone_quiet(job, run, overall))
    return gathered(own, _changed_calibration(job, run), _mixed_with_simulation(job, run))


def is_real(job: Job) -> bool:
    """Tell whether a job is known to be about a real machine."""
    if job.setup.source:
        return kind_of(job.setup.source) is not SIM
    return any(not run.simulated for run in job.active_runs)


def _mixed_with_simulation(job: Job, run: Run) -> Iterator[Notice]:
    simulated = [str(earlier.number) for earlier in job.active_runs if earlier.simulated]
    if run.simulated and is_real(job):
        yield Notice(
            "simulated-run",
            "This run is a simulated rotor's, in the job of a real machine, so any answer is "
            "meaningless. Set it aside, and practise in a job of its own.",
        )
    elif simulated and not run.simulated and not is_real(job):
        yield Notice(
            "simulated-run",
            f"This run is a real machine's, but run {', '.join(simulated)} was simulated, so any "
            "answer is meaningless. Set it aside, and start a new job for the real machine.",
        )


def _gone_quiet(job: Job, run: Run, overall: Mapping[str, float]) -> Iterator[Notice]:
    """Tell an unplugged sensor from a balanced rotor: balancing takes away the 1× alone."""
    for sensor, uncertainty in run.uncertainty.items():
        usual = (earlier.uncertainty.get(sensor, math.inf) for earlier in job.active_runs)
        if (
            abs(run.readings[sensor]) <= _IN_THE_NOISE * uncertainty
            and overall[sensor] < _DEAD_OVERALL_SHARE * as_found_amplitude(job, [sensor])
            and uncertainty < _DEAD_NOISE_SHARE * min(usual, default=math.inf)
        ):
            yield Notice(
                "weak-signal",
                f"Sensor {sensor} shows next to nothing, not even the noise of the earlier runs. "
                "Check its cable and power before you take the rotor for balanced.",
            )


def _calibration(run: Run, sensor: str) -> list[object]:
    assert run.settings
    index, lists = list(run.readings).index(sensor), run.settings.lists()
    own = [lists[name][index % len(lists[name])] if name in lists else None for name in SCALES]
    return [*own, run.settings.full_scale_v, run.settings.highpass_hz]


def _changed_calibration(job: Job, run: Run) -> Iterator[Notice]:
    for earlier in reversed(job.active_runs):
        if earlier.settings and (shared := run.readings.keys() & earlier.readings.keys()):
            if any(_calibration(earlier, s) != _calibration(run, s) for s in shared):
                yield Notice(
                    "calibration-changed",
                    f"The calibration is not that of run {earlier.number}. That is right only if "
                    "the sensor or the gain changed with it; if not, measure one of them again "
                    "from its capture.",
                )
            return
