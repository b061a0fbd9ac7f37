"""A job as the page shows it: its planes, its runs, where it stands, and what was reached."""

from typing import Any

from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job, Run
from rotorbal.results.answer import Answer
from rotorbal.results.tolerance import Tolerance, in_doubt, lacking_for_tolerance
from rotorbal.screen import settings
from rotorbal.screen.access import Bench
from rotorbal.screen.messages import for_page, warnings_for_page
from rotorbal.screen.plan import rows_of, weights_in_words
from rotorbal.screen.signals import unit_text, vector_view
from rotorbal.text.notation import figure
from rotorbal.workflow.next_step import Step, next_step, reduction


def listing(bench: Bench) -> list[dict[str, Any]]:
    """Return the folder's jobs. A damaged one is listed too, so that opening it tells why."""
    jobs = []
    for name in bench.folder.names():
        path = bench.folder.root / name
        try:
            job = bench.load(name)
            entry = {"name": job.name, "runs": len(job.runs)}
        except RotorbalError:
            entry = {"damaged": True} if _was_job(bench, name) else {}
        if entry:
            jobs.append(entry | {"file": name, "changed_s": path.stat().st_mtime})
    return jobs


def job_view(bench: Bench, name: str) -> dict[str, Any]:
    revision = bench.folder.revision(name)  # first: a change meanwhile must look newer
    job = bench.load(name)
    step = next_step(job)
    # Any rotor turns clockwise when seen from one of its ends; the page says which end is drawn.
    clockwise = job.rotation != "anticlockwise"
    return {
        "file": name,
        "revision": revision,
        "name": job.name,
        "sensors": job.sensors,
        "planes": [
            {
                "name": plane.name,
                "radius_mm": plane.radius_mm,
                "holes_deg": plane.holes_deg,
                "blocked": sorted(plane.blocked),
            }
            for plane in job.planes
        ],
        "mass_unit": job.mass_unit,
        "unit": unit_text(job.amplitude_unit),
        "phase": job.phase,
        "direction": job.direction,
        "turns_clockwise": clockwise,
        "angles_clockwise": clockwise == (job.angles == "with-rotation"),
        "phase_clockwise": clockwise == (job.phase == "lead"),
        "source": job.setup.source,
        "simulated": settings.is_simulated(job.setup.source),
        "fields": settings.fields_of(job, bench.folder.job(name)),
        "fixed": settings.FIXED_BY_RUNS if job.has_readings else (),
        "runs": [_run_view(job, run) for run in job.runs],
        "step": {"kind": step.kind, "message": for_page(step.message), "plane": step.plane},
        "stations": _stations(job, step),
        "answer": step.answer and _answer_view(step.answer),
    }


def _was_job(bench: Bench, name: str) -> bool:
    try:
        with bench.folder.job(name).open("rb") as file:
            return any(
                line.lstrip().startswith(b"sensors") for line in file.read(4096).split(b"\n")
            )
    except (RotorbalError, OSError):
        return False


def _run_view(job: Job, run: Run) -> dict[str, Any]:
    return {
        "number": run.number,
        "weights": weights_in_words(job, run.weights),
        "rows": [row.model_dump() for row in rows_of(run.weights)],
        "vectors": [
            vector_view(sensor, value, run.uncertainty.get(sensor))
            for sensor, value in run.readings.items()
        ],
        "rpm": run.rpm,
        "time": run.time and run.time.isoformat(),
        "note": run.note,
        "captured": bool(run.capture),
        "set_aside": run.set_aside,
        "warnings": warnings_for_page(run.warnings),
    }


def _stations(job: Job, step: Step) -> list[dict[str, str]]:
    """Return the way through the job, each station "done", "now" or "ahead"."""
    tried = {name for run in job.active_runs for name in run.weights}
    solved = step.answer is not None

    def station(label: str, *, now: bool, done: bool) -> dict[str, str]:
        return {"label": label, "state": "now" if now else "done" if done else "ahead"}

    trials = (
        station(f"Trial {name}", now=step.plane == name, done=name in tried)
        for name in job.plane_names
        if name in tried or not (solved or name in job.method.drop)
    )
    checked = bool(step.answer and step.answer.checked)
    return [
        station("As found", now=step.kind == "as-found", done=bool(job.active_runs)),
        *trials,
        station("Correct", now=step.kind == "correct", done=checked),
        station("Check and trim", now=step.kind in ("check", "trim"), done=checked),
        station("Result", now=step.kind == "done", done=False),
    ]


def _answer_view(answer: Answer) -> dict[str, Any]:
    job, gone = answer.job, reduction(answer)
    lacking = lacking_for_tolerance(job) if job.machine.grade else []
    return {
        "checked": answer.checked,
        "balanced": answer.balanced,
        "in_doubt": in_doubt(job, answer.solution),
        "suspect": answer.solution.alternative is not None,
        "reduction": gone,
        "levels": [
            {
                "sensor": sensor,
                "before": vector_view(sensor, abs(answer.as_found[sensor].value), None),
                # The last reading of a trial run is no result.
                "after": vector_view(sensor, abs(answer.latest[sensor].value), None)
                if answer.checked and sensor not in answer.unchecked_sensors
                else None,
            }
            for sensor in job.sensors
        ],
        "tolerance": answer.tolerance and _tolerance_view(answer.tolerance),
        "cannot_judge": bool(lacking),
        "zones": [f"Sensor {sensor}: {zone.summary}." for sensor, zone in answer.zones.items()],
        "warnings": warnings_for_page(answer.warnings),
    }


def _tolerance_view(tolerance: Tolerance) -> dict[str, Any]:
    return {
        "summary": tolerance.summary,
        "grade": f"G{tolerance.grade:g}",
        "passed": tolerance.passed,
        "certain": tolerance.certain,
        "planes": [
            {
                "name": name,
                "share": plane.residual_g_mm / plane.permissible_g_mm,
                "residual": f"{figure(plane.residual_g_mm)} ±{figure(plane.uncertainty_g_mm, 2)}",
                "allowed": figure(plane.permissible_g_mm),
            }
            for name, plane in tolerance.planes.items()
        ],
    }
