"""The folder's jobs by machine. Listing solves nothing, and reads no unchanged job twice."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job
from rotorbal.job.parse import load_job
from rotorbal.job.trash import deleted_jobs
from rotorbal.results.job_state import job_state
from rotorbal.results.visits import Visit, begun, has_coefficients, machine_of, visit_of
from rotorbal.screen.folder import MAX_LISTED, Folder
from rotorbal.screen.record_responses import BinnedJob, ListedJob, Trend, VisitView
from rotorbal.screen.signals import unit_text
from rotorbal.text.figures import figure
from rotorbal.text.names import folded

# Room for each listed job as it is, and as it was.
_REMEMBERED = 2 * MAX_LISTED


def listing(folder: Folder) -> list[ListedJob]:
    """Return the folder's jobs. A damaged one is listed too, so that opening it tells why."""
    jobs = []
    spelling: dict[str, str] = {}
    for name in folder.names():
        with suppress(OSError):  # deleted meanwhile
            if (revision := folder.revision(name)) and (job := _listed(folder.job(name), revision)):
                machine = spelling.setdefault(folded(job.machine), job.machine)
                jobs.append(job.model_copy(update={"machine": machine}))
    return jobs


def binned(folder: Folder) -> list[BinnedJob]:
    """Return the deleted jobs that would be inside the folder if they were restored."""
    jobs = []
    for deleted in deleted_jobs(folder.root):
        with suppress(RotorbalError):
            folder.job(deleted.name)
            if folder.holds(deleted.path):
                time_s = deleted.time.timestamp()
                jobs.append(BinnedJob(id=deleted.id, file=deleted.name, deleted_s=time_s))
    return jobs[:MAX_LISTED]


def trends(folder: Folder, name: str) -> list[Trend]:
    """Return the vibration over time of the machine that the job `name` is about."""
    folder.job(name)
    jobs = sorted((job for job in listing(folder) if not job.damaged), key=lambda j: j.begun_s)
    machine = next(((job.machine, job.simulated) for job in jobs if job.file == name), None)
    axes: dict[tuple[str, str], list[VisitView]] = {}
    for job in (job for job in jobs if (job.machine, job.simulated) == machine):
        if visit := _visit(folder.job(job.file), folder.revision(job.file)):
            axes.setdefault((visit.quantity, visit.unit), []).append(_visit_view(job, visit))
    return [
        Trend(quantity=quantity, unit=unit_text(unit), visits=visits)
        for (quantity, unit), visits in axes.items()
    ]


@lru_cache(_REMEMBERED)
def _listed(path: Path, _revision: str) -> ListedJob | None:
    changed_s = path.stat().st_mtime
    listed = ListedJob(file=path.name, changed_s=changed_s, begun_s=changed_s, machine=path.stem)
    try:
        job = load_job(path)
    except RotorbalError:
        return listed.model_copy(update={"damaged": True}) if _was_job(path) else None
    listed.name, listed.machine, listed.runs = job.name, machine_of(job, path), len(job.runs)
    listed.simulated, listed.reusable = _is_practice(job), has_coefficients(job)
    with suppress(ValueError, OverflowError, OSError):  # a year that no clock has
        listed.begun_s = time.timestamp() if (time := begun(job)) else changed_s
    return listed


@lru_cache(_REMEMBERED)
def _visit(path: Path, _revision: str) -> Visit | None:
    try:
        return visit_of(job_state(load_job(path)))
    except RotorbalError:
        return None


def _is_practice(job: Job) -> bool:
    return bool(job.setup.source or job.active_runs) and not job.is_real


def _was_job(path: Path) -> bool:
    with path.open("rb") as file:
        return any(line.lstrip().startswith(b"sensors") for line in file.read(4096).split(b"\n"))


def _visit_view(job: ListedJob, visit: Visit) -> VisitView:
    after = "not checked" if visit.after is None else figure(visit.after)
    return VisitView(
        file=job.file,
        time_s=job.begun_s,
        as_found=visit.as_found,
        after=visit.after,
        as_found_text=figure(visit.as_found),
        after_text=after + ", in doubt" * visit.in_doubt,
    )
