"""From the file's numbers of runs, which count deleted ones too, to the job's, which do not.

A deleted run stays where it is in the file. So nothing there that refers to a run is ever
rewritten, and a run that is restored has its place and its comments back.
"""

from dataclasses import replace

from rotorbal.job.model import Job, Run


def without_deleted(job: Job) -> Job:
    """Return a job as it was read, with its deleted runs apart and the others numbered from 1."""
    if not any(run.deleted for run in job.runs):
        return job
    kept = [run for run in job.runs if not run.deleted]
    numbers: dict[int | None, int] = {run.number: n for n, run in enumerate(kept, start=1)}

    def up_to(entry: int) -> int:
        return sum(run.number <= entry for run in kept)

    def renumbered(run: Run) -> Run:
        first = run
        while first.repeats and 0 < first.repeats < first.number:
            first = job.run(first.repeats)
            if not first.deleted:
                return replace(run, number=numbers[run.number], repeats=numbers[first.number])
        place = None if first is run else up_to(first.number) + 0.5
        return replace(run, number=numbers[run.number], repeats=None, place=place)

    confirmed = job.confirmed
    return replace(
        job,
        runs=tuple(map(renumbered, kept)),
        deleted_runs=tuple(run for run in job.runs if run.deleted),
        confirmed=confirmed and replace(confirmed, repeats=numbers.get(confirmed.repeats)),
        coast_downs=tuple(replace(c, after_run=up_to(c.after_run)) for c in job.coast_downs),
    )
