"""Which of the meter's warnings a new run keeps, and those that only its job can give it."""

import math
from collections.abc import Iterator

from rotorbal.job.comparison import LIKE_SPEED
from rotorbal.job.model import Job, Run, Weights
from rotorbal.messages import Message, sentences, settings_in
from rotorbal.notices import Notice, gathered
from rotorbal.results.changes import changes_between, describe_weights
from rotorbal.results.history import as_found_amplitude

# A 1× that is lost in the noise is good news once the noise is this small beside the as-found 1×.
# Without a tacho the bound is wider, since the 1× is looked for over a band of speeds.
_SMALL_SHARE, _SMALL_SHARE_WITHOUT_TACHO = 0.1, 0.25
_ONLY_SMALL = ("weak-signal", "not-unbalance")
# No running machine is this quiet beside its as-found 1×, or loses this much of its noise.
_DEAD_OVERALL_SHARE, _DEAD_NOISE_SHARE = 0.02, 0.2
# An amplitude within this many of its own uncertainties of zero may be mere noise.
_IN_THE_NOISE = 2
# A speed read off a nameplate, or guessed, is often this far out.
_NAMEPLATE_SHARE = 0.2


def run_warnings(job: Job, run: Run) -> tuple[Notice, ...]:
    """Return the meter's warnings that matter in this job, and the job's own."""
    own = tuple(_with_more_cures(run, w) for w in _against_service_speed(job, run))
    as_found = as_found_amplitude(job, run.readings)
    small = _SMALL_SHARE if run.settings and run.settings.has_tacho else _SMALL_SHARE_WITHOUT_TACHO
    if run.weights and max(run.uncertainty.values()) < small * as_found:
        own = (*(w for w in own if w.code not in _ONLY_SMALL), *_gone_quiet(job, run))
    return gathered(own, _mixed_with_simulation(job, run))


def _against_service_speed(job: Job, run: Run) -> Iterator[Notice]:
    """Pass the meter's warnings on. Balancing below the service speed is told only once."""
    service_rpm, settings = job.machine.service_rpm, run.settings
    if not (settings and run.rpm):
        yield from run.warnings
        return
    ratio = run.rpm / (service_rpm or run.rpm)
    is_new = not any(abs((other.rpm or 0) / run.rpm - 1) < LIKE_SPEED for other in job.active_runs)
    for warning in run.warnings:
        if warning.code != "speed-mismatch" or settings.rpm_hint != service_rpm or ratio > 1:
            yield warning
        elif is_new:
            yield Notice(
                "unexpected-speed", sentences(warning.message, "If this speed is meant, go on.")
            )
    if not (settings.has_tacho or settings.rpm_hint) and abs(ratio - 1) > _NAMEPLATE_SHARE:
        yield Notice(
            "speed-guessed",
            Message(
                "The vibration is strongest at {rpm:.0f} rpm, and the job's speed is {given:.0f} "
                "rpm. Say which the shaft turns at with {rpm_hint}.",
                rpm=run.rpm,
                given=service_rpm,
            ),
        )


def _with_more_cures(run: Run, warning: Notice) -> Notice:
    """Add to a warning of the meter's what only sweeps can cure, or cause."""
    could_sweep = run.settings and run.settings.has_tacho and not run.settings.sweep
    if could_sweep and warning.code == "unsteady" and "at_rpm" in settings_in(warning.message):
        more = Message(
            "To balance from a coast-down or run-up, make or read every run with {sweep}."
        )
    elif run.sweep and warning.code == "weak-signal":
        # The meter's own sign of this, a steady line below the pulses' rate, turns with the speed.
        more = Message(
            "If the shaft never reached {rpm:.0f} rpm, the probe sees several marks a turn: give "
            "it one piece of tape, and start the job anew.",
            rpm=run.rpm,
        )
    else:
        return warning
    return Notice(warning.code, sentences(warning.message, more))


def left_out_removal(job: Job, weights: Weights) -> tuple[Notice, ...]:
    """A new run's list is easily made without the holes that were drilled for an earlier one."""
    missing = changes_between(job, job.on_rotor, weights).after("refill")
    message = (
        f"This run does not list the material removed earlier ({describe_weights(job, missing)}). "
        "Unless that was put back, or is counted in, the answer will be wrong: list it too, with "
        "`rotorbal runs JOB --correct`."
    )
    return (Notice("removal-not-listed", message),) if missing else ()


def _mixed_with_simulation(job: Job, run: Run) -> Iterator[Notice]:
    simulated = [str(earlier.number) for earlier in job.active_runs if earlier.simulated]
    if run.simulated and job.is_real:
        yield Notice(
            "simulated-run",
            "This run is a simulated rotor's, in the job of a real machine, so any answer is "
            "meaningless. Set it aside, and practise in a job of its own.",
        )
    elif simulated and not run.simulated and not job.is_real:
        yield Notice(
            "simulated-run",
            f"This run is a real machine's, but run {', '.join(simulated)} was simulated, so any "
            "answer is meaningless. Set it aside, and start a new job for the real machine.",
        )


def _gone_quiet(job: Job, run: Run) -> Iterator[Notice]:
    """Tell an unplugged sensor from a balanced rotor: balancing takes away the 1× alone."""
    assert run.signature
    for sensor, uncertainty in run.uncertainty.items():
        usual = (earlier.uncertainty.get(sensor, math.inf) for earlier in job.active_runs)
        if (
            abs(run.readings[sensor]) <= _IN_THE_NOISE * uncertainty
            and run.signature.sensors[sensor].overall
            < _DEAD_OVERALL_SHARE * as_found_amplitude(job, [sensor])
            and uncertainty < _DEAD_NOISE_SHARE * min(usual, default=math.inf)
        ):
            yield Notice(
                "weak-signal",
                f"Sensor {sensor} shows next to nothing, not even the noise of the earlier runs. "
                "Check its cable and power, and that the machine ran, before you take the rotor "
                "for balanced.",
            )
