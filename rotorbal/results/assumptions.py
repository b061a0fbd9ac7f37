"""What an answer and its uncertainty rest on, in words."""

from collections.abc import Iterator

import balance
from balance.errors import listed
from rotorbal.job.conventions import placement, repeatability_percent
from rotorbal.job.model import Job
from rotorbal.text.figures import amount, figure

# A correction for speed of less than this share of a reading is not worth a word.
_NOTABLE_CHANGE = 0.002
_MOST_LISTED = 4


def assumptions(job: Job, solution: balance.Solution) -> Iterator[str]:
    yield from _speeds(job, solution)
    yield from _scatter(job, solution)
    deg, percent = placement(job)
    if deg or percent:
        yield f"Weights are taken as placed to {deg:g}° and weighed to {percent:g} %."
    if job.amplitudes is None and not solution.background and _has_typed_levels(job, solution):
        yield (
            "The uncertainty allows for the amplitudes being overall levels. If they are of the 1× "
            'alone, put amplitudes = "1x" in the job.'
        )
    for sensor, level in solution.background.items():
        floor = amount(level, job.amplitude_unit, 2)
        yield f"Of the level at {sensor}, about {floor} is other vibration, which will stay."
    yield from _moved_radii(job)


def _has_typed_levels(job: Job, solution: balance.Solution) -> bool:
    typed = (run for run in job.active_runs if not run.settings)
    return any(solution.without_phase.intersection(run.readings) for run in typed)


def _speeds(job: Job, solution: balance.Solution) -> Iterator[str]:
    runs, common = job.active_runs, sorted({round(rpm) for rpm in solution.rpm.values()})
    if speeds := solution.sweep_rpm:
        if len(speeds) == 1:
            yield f"The sweeps were fitted at {common[0]} rpm alone."
        else:
            yield (
                f"The sweeps were fitted at {len(speeds)} speeds from {speeds[0]:.0f} to "
                f"{speeds[-1]:.0f} rpm. The vibration shown is that at {common[0]} rpm, where it "
                "was largest."
            )
        return
    if any(run.sweep for run in runs):
        steady = [f"run {run.number}" for run in runs if not run.sweep]
        why = f"as {listed(steady)} held no sweep" if steady else "that of the stored coefficients"
        yield f"The sweeps were read at one speed only, {why}."
    changes = {run: s for run, s in solution.speed_changes.items() if s >= _NOTABLE_CHANGE}
    if changes:
        each = listed(f"{run} by {figure(100 * share, 2)} %" for run, share in changes.items())
        if len(changes) > _MOST_LISTED:
            each = f"them by up to {figure(100 * max(changes.values()), 2)} %"
        has_slopes = any(run.slopes or run.sweep for run in runs)
        how = "by how they followed the speed" if has_slopes else "by a usual law for their unit"
        speed = f"{common[0]} rpm" if len(common) == 1 else "one speed for each sensor"
        yield f"The readings were corrected to {speed}, {how}, which changed {each}."
    elif not solution.speed_changes and len({run.rpm for run in runs if run.rpm}) > len(common):
        yield "The runs' speeds differ: that is not corrected, but the uncertainty allows for it."


def _scatter(job: Job, solution: balance.Solution) -> Iterator[str]:
    runs, factor = job.active_runs, solution.scatter_factor
    if any(run.readings.keys() - run.uncertainty.keys() for run in runs):
        percent = f"{100 * balance.TYPED_UNCERTAINTY * (factor or 1):.2g} %"
        shown = ", going by the repeated runs" if factor and factor > 1 else ""
        yield f"Typed readings are taken as good to {percent}{shown}."
    elif factor:
        yield (
            f"Going by the repeated runs, the machine repeats to "
            f"{factor * repeatability_percent(job):.2g} % from one start to the next."
        )
    elif job.machine.repeatability_percent is None and any(run.settings for run in runs):
        yield (
            f"The machine is taken to repeat to {repeatability_percent(job):g} % from one start "
            "to the next; a repeated run would show how it does."
        )


def _moved_radii(job: Job) -> Iterator[str]:
    """A radius that was only mistyped at first would now scale the answer, so say it."""
    length = job.measures.length
    stored = [job.influence_radius_mm, *(run.radii_mm for run in job.active_runs)]
    for name, now_mm in job.radii_mm(job.plane_names).items():
        if earlier := sorted({radii_mm.get(name, now_mm) for radii_mm in stored} - {now_mm}):
            radii = f"{' and '.join(map(length.number, earlier))} {length.unit}"
            yield (
                f"The answer for {name} is for a radius of {length.text(now_mm)}, and earlier "
                f"weights are taken to have sat at {radii}. If "
                "they did not, correct that radius where it stands in the job file."
            )
