"""A job's runs as they can be mended: their fields, their origins, and those that are deleted."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

from rotorbal.job.comparison import can_accept
from rotorbal.job.model import Job, Run
from rotorbal.results.changes import describe_angle, describe_origin, describe_planes
from rotorbal.results.visits import has_coefficients, machine_of
from rotorbal.screen.messages import for_page
from rotorbal.screen.record_responses import DeletedRun, Records, RunRecord, RunWarning, Units
from rotorbal.screen.settings import field_text
from rotorbal.screen.signals import unit_text
from rotorbal.text.figures import amount, angle_of, write_vector
from rotorbal.text.measures import beside_masses
from rotorbal.text.numerals import beyond_doubt
from rotorbal.workflow.run_setup import WHOLE_JOB

RemeasureOption = Literal[
    "tacho", "tacho_edge", "tacho_level", "marks", "channels", "rpm_hint", "at_rpm", "start_s",
    "seconds", "sensitivity_mv_g", "full_scale_v", "counts_per_g", "highpass_hz", "detector",
]  # fmt: skip


def records_of(job: Job, path: Path) -> Records:
    return Records(
        machine=machine_of(job, path),
        from_earlier=bool(job.influence),
        reusable=has_coefficients(job),
        units=Units(
            rotor_mass=job.measures.rotor_mass.unit,
            gravity=job.shown_unit("g"),
            vibration=unit_text(job.amplitude_unit) if job.unit_is_fixed else "",
        ),
        runs=[_record(job, run) for run in job.runs],
        deleted=[_deleted(job, run) for run in job.deleted_runs],
        whole_job=list(WHOLE_JOB),
    )


def _record(job: Job, run: Run) -> RunRecord:
    used = run.settings.to_mapping() if run.settings else {}
    return RunRecord(
        origin=for_page(describe_origin(job, run)),
        measured=run.is_measured,
        readings={sensor: _typed(job, value) for sensor, value in run.readings.items()},
        rpm=beyond_doubt(f"{run.rpm:.7g}") if run.rpm else "",
        settings={key: field_text(used.get(key)) for key in get_args(RemeasureOption)},
        warnings=[
            RunWarning(
                code=warning.code,
                message=for_page(warning.message),
                accepted=warning.accepted,
                can_accept=can_accept(warning),
            )
            for warning in run.warnings
        ],
    )


def _typed(job: Job, value: complex | float) -> tuple[str, str]:
    if not isinstance(value, complex):
        return f"{value:.7g}", ""
    amplitude, _, phase = write_vector(value, clock=job.clock).partition("@")
    return amplitude, phase


def _deleted(job: Job, run: Run) -> DeletedRun:
    """Its figures are in the units that the job had when it was deleted."""
    assert run.deleted
    then = replace(job, mass_unit=run.deleted.mass_unit)
    unit = unit_text(beside_masses(run.deleted.vibration_unit, job.mass_unit))
    return DeletedRun(
        id=run.number,
        time=run.time.isoformat() if run.time else None,
        weights=describe_planes(then, run.weights),
        readings=[
            f"{sensor}: {amount(abs(value), unit)}"
            + (f" at {describe_angle(job, angle_of(value))}" if isinstance(value, complex) else "")
            for sensor, value in run.readings.items()
        ],
        origin=for_page(describe_origin(job, run)),
    )
