"""Runs as they are printed."""

from typing import Any

from rotorbal.cli.output import say, say_table, say_warnings, say_wrapped
from rotorbal.job.model import Job, Run
from rotorbal.notices import warnings_json
from rotorbal.results.changes import (
    describe_angle,
    describe_origin,
    describe_weights,
    inputs_of,
    sweep_ends,
    tacho_of,
    weights_json,
)
from rotorbal.text.figures import amount, angle_of, figure


def reading_text(job: Job, value: complex | float) -> str:
    phase = f" at {describe_angle(job, angle_of(value))}" if isinstance(value, complex) else ""
    return amount(abs(value), job.amplitude_unit) + phase


def say_run(job: Job, run: Run) -> None:
    speed = f" at {run.rpm:.0f} rpm" if run.rpm else ""
    heading = f"reading ({job.phase})"
    if sweep := run.sweep:
        kind = "run-up" if sweep.direction == "up" else "coast-down"
        heading, speed = (
            heading + speed,
            ", a {} from {:.0f} to {:.0f} rpm".format(kind, *sweep_ends(sweep)),
        )
    weights = f"{describe_weights(job, run.weights)}, {job.direction}"
    say(f"Run {run.number}{speed}, {f'with {weights}' if run.weights else 'as found'}")
    say_table(
        ["sensor", heading, "95 %"],
        [
            [
                sensor,
                reading_text(job, value),
                f"±{figure(run.uncertainty[sensor], 2)}" if sensor in run.uncertainty else "typed",
            ]
            for sensor, value in run.readings.items()
        ],
    )
    if run.file:
        say(f"From {describe_origin(job, run)}.")
    if job.unit_legend:
        say(job.unit_legend)
    typed_phases = (r for r in job.runs if not r.is_measured and _has_phase(r))
    if not job.phase_stated and next(typed_phases, None) is run:
        say_wrapped(
            "The phase that you typed is taken as a lag. If your instrument shows a lead, say so "
            "with `rotorbal runs JOB --phase lead`, or the answer will be mirrored."
        )
    say_warnings(run.warnings)


def _has_phase(run: Run) -> bool:
    return any(isinstance(value, complex) for value in run.readings.values())


def run_json(run: Run) -> dict[str, Any]:
    return {
        "run": run.number,
        "rpm": run.rpm,
        "weights": weights_json(run.weights),
        "readings": {
            sensor: {
                "amplitude": abs(value),
                "phase_deg": angle_of(value) if isinstance(value, complex) else None,
                "uncertainty": run.uncertainty.get(sensor),
            }
            for sensor, value in run.readings.items()
        },
        "sweep": run.sweep
        and {"direction": run.sweep.direction, "rpm_range": [run.sweep.rpm[0], run.sweep.rpm[-1]]},
        "time": run.time and run.time.isoformat(),
        "note": run.note,
        "capture": run.capture,
        "file": run.file,
        "channels": inputs_of(run),
        "tacho": tacho_of(run),
        "set_aside": run.set_aside,
        "warnings": warnings_json(run.warnings),
    }
