"""Routes that read and change jobs. Each is a thin call of the workflow."""

from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from rotorbal.acquisition import measuring
from rotorbal.acquisition.setup import DEFAULT_SETUP
from rotorbal.acquisition.sources import split_source
from rotorbal.errors import RotorbalError
from rotorbal.files.spreadsheet import csv_bytes
from rotorbal.job.model import Job
from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.screen import overview, settings, signals
from rotorbal.screen.access import Bench
from rotorbal.screen.plan import Plan, Row, Wish, plan_run, plan_view, weights_of
from rotorbal.text import notation
from rotorbal.workflow.runs import add_run, correct_weights, set_aside
from rotorbal.workflow.simulated_job import practice_job

# The report brings its own styles and pictures, and must run nothing.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'; sandbox"
)
_MEDIA_TYPES = {"html": "text/html", "pdf": "application/pdf", "csv": "text/csv"}


class NewJob(BaseModel):
    practice: str | None = None
    file: str | None = None
    name: str = ""
    planes: str = ""
    sensors: str = ""
    rotation: str | None = None


class Change(BaseModel):
    key: Annotated[list[str], Field(min_length=1)]
    value: str | list[str]


class Order(BaseModel):
    """A run to make. `after` is the number of runs that the page knew of."""

    wish: Wish
    after: int
    sensors: list[str] = []


class TypedRun(Order):
    readings: dict[str, tuple[str, str]]
    rpm: str = ""


class RunChange(BaseModel):
    set_aside: bool | None = None
    rows: list[Row] | None = None


def ordered_plan(job: Job, order: Order) -> Plan:
    """Refuse an order from a page that is out of date: it showed other weights."""
    if order.after != len(job.runs):
        raise RotorbalError("The job has changed elsewhere. Look at the step again, then go on.")
    plan = plan_run(job, order.wish)
    if plan.problem:
        raise RotorbalError(plan.problem)
    return plan


def job_routes(bench: Bench) -> APIRouter:
    routes = APIRouter(prefix="/api/jobs")

    @routes.post("")
    def create(new: NewJob) -> dict[str, str]:
        title = f"practice {new.practice}" if new.practice else new.name
        name = new.file or bench.folder.free_name(title)
        path = bench.folder.job(name)
        if new.practice:
            bench.check(f"sim:{new.practice}")
            practice_job(path, new.practice)
        else:
            details = {"name": new.name.strip() or None, "rotation": new.rotation}
            new_job(
                path, notation.listed(new.planes), notation.listed(new.sensors), details=details
            )
            bench.lent.add(name)
        return {"file": name}

    @routes.get("/{name}")
    def show(name: str) -> dict[str, Any]:
        return overview.job_view(bench, name)

    @routes.patch("/{name}")
    def change(name: str, change: Change) -> dict[str, Any]:
        path = bench.folder.job(name)
        changes = settings.change_for(load_job(path), change.key, change.value)
        is_source = change.key == ["setup", "source"]
        if is_source and (source := changes["setup"]["source"]):
            bench.check(str(source))
            if split_source(source)[0] == "file":  # a job remembers only what is live
                bench.lent.add(name)
                return show(name)
        update_job(path, changes)
        if is_source:
            bench.lent.discard(name)
        return show(name)

    @routes.post("/{name}/plan")
    def plan(name: str, wish: Wish) -> dict[str, Any]:
        return plan_view(bench.load(name), wish)

    @routes.post("/{name}/runs")
    def add_typed(name: str, typed: TypedRun) -> dict[str, Any]:
        path, plan = bench.folder.job(name), ordered_plan(bench.load(name), typed)
        readings = {
            sensor: f"{amplitude}@{phase}" if phase.strip() else amplitude
            for sensor, (amplitude, phase) in typed.readings.items()
            if (amplitude + phase).strip()
        }
        add_run(path, readings, weights=plan.weights, rpm=typed.rpm.strip() or None)
        if typed.wish.repeat:
            set_aside(path, [typed.wish.repeat])
        return show(name)

    @routes.patch("/{name}/runs/{number}")
    def change_run(name: str, number: int, change: RunChange) -> dict[str, Any]:
        path = bench.folder.job(name)
        if change.rows is not None:
            correct_weights(path, number, weights_of(load_job(path), change.rows))
        if change.set_aside is not None:
            set_aside(path, [number], aside=change.set_aside)
        return show(name)

    @routes.get("/{name}/runs/{number}")
    def replay(name: str, number: int) -> dict[str, Any]:
        run = bench.load(name).run(number)
        capture = bench.folder.capture(run, bench.folder.job(name))
        found = measuring.measure(capture, run.settings or DEFAULT_SETUP)
        return signals.signal_view(tuple(run.readings), found.reading, found.waveform)

    @routes.get("/{name}/report.{form}")
    def report(name: str, form: Literal["html", "pdf", "csv"]) -> Response:
        from rotorbal.report import report_html, report_pdf, runs_csv

        job = load_job(bench.folder.job(name))  # as on file, whatever source is lent to it
        if form == "pdf":
            content = report_pdf(job)
        else:
            content = csv_bytes(runs_csv(job)) if form == "csv" else report_html(job).encode()
        file = quote(f"{Path(name).stem}-{'runs' if form == 'csv' else 'report'}.{form}")
        disposition = "inline" if form == "html" else "attachment"
        headers = {
            "content-disposition": f"{disposition}; filename*=UTF-8''{file}",
            "content-security-policy": _REPORT_POLICY,
        }
        return Response(content, headers=headers, media_type=_MEDIA_TYPES[form])

    return routes
