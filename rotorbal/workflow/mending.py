"""Put mistakes right: edit, delete or restore a run, accept a warning, correct the conventions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rotorbal.acquisition.setup import SCALES, Setup
from rotorbal.errors import RotorbalError, place
from rotorbal.job import values
from rotorbal.job.comparison import why_not_acceptable
from rotorbal.job.document import Document
from rotorbal.job.hazards import is_hazard
from rotorbal.job.model import Confirmed, Deletion, Job, Run, RunSweep
from rotorbal.job.parse import load_job
from rotorbal.job.store import edit_job
from rotorbal.job.values import Typed
from rotorbal.text import notation, units
from rotorbal.text.figures import write_vector
from rotorbal.text.names import folded
from rotorbal.workflow.run_setup import check_comparable
from rotorbal.workflow.runs import now, read_again


def edit_run(
    path: str | Path,
    number: int,
    *,
    readings: Typed | Iterable[tuple[str, Any]] | None = None,
    rpm: float | str | None = None,
    note: str | None = None,
) -> Job:
    """Put right what was typed for a run, and return the job. What is not given stays.

    `readings` are as in `add_run`, and replace those of the sensors that they name. An empty
    `rpm` or `note` removes it. Of a measured run only the note can be changed.
    """

    def rewrite(job: Job, document: Document) -> None:
        run = edited = job.run(number)
        if run.is_measured and (readings or rpm is not None):
            raise RotorbalError(
                f"Run {number} was measured, so its readings and speed change only if it is "
                f"measured again from its capture: `rotorbal runs JOB --remeasure {number}`. "
                "Or else delete it, and make the run again."
            )
        if readings:
            typed = list(readings.items() if isinstance(readings, Mapping) else readings)
            edited = replace(edited, readings={**run.readings, **values.readings(job, typed)})
            if notation.has_clock([value for _, value in typed]):
                document.show_clock()
        if rpm is not None:
            with place("rpm"):
                speed = notation.positive(rpm, "rpm", units.SPEED) if str(rpm).strip() else None
            edited = replace(edited, rpm=speed)
            if speed:  # 59.5 is written even over 59.500, which settles that
                run = replace(run, rpm=None)
        document.update_run(run, edited if note is None else replace(edited, note=note))

    return edit_job(path, rewrite)


def delete_runs(path: str | Path, numbers: Iterable[int]) -> Job:
    """Take runs out of the job, and return it. Later runs move up, and the rotor keeps its weights.

    Nothing is destroyed: the runs are among `Job.deleted_runs`, for `undelete_runs`.
    """

    def delete(job: Job, document: Document) -> None:
        runs = [job.run(number) for number in sorted(set(numbers), reverse=True)]
        deletion = Deletion(time=now(), mass_unit=job.mass_unit, vibration_unit=job.vibration_unit)
        # Said before the runs move up, while a repeat's number still holds.
        if runs and runs[0] is job.runs[-1] and not (job.confirmed or is_hazard(runs[0])):
            rest = replace(job, runs=tuple(run for run in job.runs if run not in runs))
            if job.effect(rest.on_rotor) != job.effect(job.on_rotor):
                document.confirm(job, Confirmed(job.on_rotor, runs[0].repeats))
        for run in runs:
            document.update_run(run, replace(run, deleted=deletion))
        _keep_finished(job, runs, len(job.runs) - len(runs), document)

    return edit_job(path, delete)


def undelete_runs(path: str | Path, numbers: Iterable[int]) -> Job:
    """Put deleted runs back in their places, by their numbers in `Job.deleted_runs`.

    A measured one is read again if the job's unit, edge, marks or detector has changed since.
    """
    path = Path(path)
    seen = load_job(path)
    runs = [seen.deleted_run(number) for number in sorted(set(numbers))]
    restored = [_as_the_job_reads_now(path, seen, run) for run in runs]

    def restore(job: Job, document: Document) -> None:
        if job != seen:
            raise RotorbalError(f"{path} was changed meanwhile. Try again.")
        for run, again in zip(runs, restored, strict=True):
            document.update_run(run, replace(again, deleted=None))
        _keep_finished(job, runs, len(job.runs) + len(runs), document)
        after = document.job()
        by_runs = job.effect(replace(after, confirmed=None).on_rotor)
        was_by_runs = job.effect(replace(job, confirmed=None).on_rotor)
        if job.confirmed and by_runs == job.effect(job.on_rotor) != was_by_runs:
            document.update({"on_rotor": None})  # the restored run says it again

    return edit_job(path, restore)


def accept_warning(path: str | Path, number: int, code: str, *, accepted: bool = True) -> Job:
    """Store that a run's warning was looked into and is harmless; `accepted=False` takes it back.

    The warning is still shown, also in the report, but no longer puts the result in doubt.
    """

    def mark(job: Job, document: Document) -> None:
        run, wanted = job.run(number), folded(code)
        codes = dict.fromkeys(warning.code for warning in run.warnings)
        if wanted not in (codes if accepted else run.accepted):
            has = f"It has: {', '.join(codes)}." if codes else "It has none."
            kind = "warning" if accepted else "accepted warning"
            raise RotorbalError(f'Run {number} has no {kind} "{code[:40]}". {has}')
        if accepted and (reason := why_not_acceptable(wanted)):
            raise RotorbalError(f"The warning {wanted} cannot be accepted. {reason}")
        others = tuple(other for other in run.accepted if other != wanted)
        document.update_run(run, replace(run, accepted=others + (wanted,) * accepted))

    return edit_job(path, mark)


def correct_conventions(
    path: str | Path, *, phase: str | None = None, angles: str | None = None
) -> Job:
    """Say how the phases and weight angles were really meant, and return the job.

    What was typed keeps its figures and takes the new meaning: readings, runout, coefficients,
    weights and holes. What was measured keeps its meaning and takes new figures.
    """

    def correct(job: Job, document: Document) -> None:
        document.update({k: v for k, v in {"phase": phase, "angles": angles}.items() if v})
        meant = document.job()
        if meant.angles != job.angles and any(run.simulated for run in job.runs):
            raise RotorbalError(
                f"The simulated rotor took every weight {job.direction}, so they are right as "
                "they stand. To count the other way, start a new job."
            )
        if meant.phase != job.phase:
            _mirror_measured(job, document)

    return edit_job(path, correct)


def _mirror_measured(job: Job, document: Document) -> None:
    """A lead is the negative of a lag. A signature's harmonics are lags in any job."""
    for run in (run for run in (*job.runs, *job.deleted_runs) if run.is_measured):
        mirrored = replace(
            run,
            readings={sensor: value.conjugate() for sensor, value in run.readings.items()},
            slopes={s: replace(one, value=one.value.conjugate()) for s, one in run.slopes.items()},
            sweep=run.sweep and _mirrored(run.sweep),
        )
        document.update_run(run, mirrored)
    for index, coast_down in enumerate(job.coast_downs):
        if coast_down.sweep:
            document.update_coast_down(index, _mirrored(coast_down.sweep))
    if job.influence_measured:
        rows = {
            sensor: {plane: write_vector(c.conjugate()) for plane, c in row.items()}
            for sensor, row in job.influence.items()
        }
        document.update({"influence": rows})


def _mirrored(sweep: RunSweep) -> RunSweep:
    curves = {name: tuple(z.conjugate() for z in zs) for name, zs in sweep.readings.items()}
    return replace(sweep, readings=curves)


def _keep_finished(job: Job, changed: Iterable[Run], count: int, document: Document) -> None:
    """A job stays finished only while the runs that count are those that it ended with."""
    stays = job.finished and all(run.set_aside for run in changed)
    document.update({"finished_after_run": count if stays else None})


def _as_the_job_reads_now(path: Path, job: Job, run: Run) -> Run:
    """Return a deleted run so that it can stand beside the others, or refuse."""
    assert run.deleted
    then = run.deleted
    same_unit = then.vibration_unit == job.vibration_unit
    if run.weights and then.mass_unit != job.mass_unit:
        raise _other_unit(run, "mass_unit", then.mass_unit, job.mass_unit)
    if not (run.capture and run.settings):
        if not same_unit:
            raise _other_unit(run, "vibration_unit", then.vibration_unit, job.vibration_unit)
        return run
    if same_unit and _is_comparable(job, run.settings):
        return run
    names = (*SCALES, "full_scale_v", "highpass_hz", "tacho_edge")
    said = {name: getattr(job.setup, name) for name in names}
    setup = Setup(**said, marks=job.setup.marks or 1, detector=job.setup.detector or "peak")
    with place(f"deleted run {run.number}"):
        return read_again(path, replace(job, unit_stated=True), run, setup)[0]


def _is_comparable(job: Job, settings: Setup) -> bool:
    try:
        check_comparable(job, settings)
    except RotorbalError:
        return False
    return (settings.detector or "peak") == (job.setup.detector or "peak")


def _other_unit(run: Run, key: str, then: str, unit: str) -> RotorbalError:
    return RotorbalError(
        f"Deleted run {run.number} is in {then}, and the job's {key} is now {unit}. "
        "Type that run anew from its entry in the job file."
    )
