"""Start a job from a finished one, so that the same machine is balanced again in one run."""

from pathlib import Path
from typing import Any

from balance.sweeps import sensor_at
from rotorbal.errors import RotorbalError
from rotorbal.files import tomlfile
from rotorbal.job.conventions import convention
from rotorbal.job.hazards import DANGEROUS_WEIGHT, stands
from rotorbal.job.model import Job
from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job
from rotorbal.messages import sentences
from rotorbal.results.answer import solve_job
from rotorbal.results.visits import machine_of
from rotorbal.results.way_out import way_out_of
from rotorbal.text.figures import write_vector
from rotorbal.text.names import as_key

# These describe the earlier visit; all other keys describe the machine and the instrument.
_NOT_CARRIED = (
    "format",
    "planes",
    "sensors",
    "run",
    "notes",
    "on_rotor",
    "coast_down",
    "finished_after_run",
)


def job_from(
    earlier: str | Path, path: str | Path, *, name: str | None = None, overwrite: bool = False
) -> Job:
    """Start a job with the earlier one's set-up, and the coefficients fitted from its runs.

    They hold as long as the speed, the sensors' places and the tacho's mark are the same.
    """
    job = load_job(earlier)
    if Path(path).exists() and Path(path).samefile(earlier):
        raise RotorbalError(f"{path} is the earlier job itself. Give the new job another name.")
    answer = solve_job(job)
    solution, frame = answer.solution, convention(job)
    if solution.without_phase:
        raise RotorbalError(
            f"{earlier} was measured without phase, so its coefficients cannot be used again. "
            "Start a job with --planes and --sensors."
        )
    if solution.alternative:
        raise RotorbalError(
            f"{earlier} seems to hold a mistake, which its coefficients would carry over: "
            f"{solution.alternative.mistake} Put that right first."
        )
    if way_out := way_out_of(answer):
        raise RotorbalError(
            sentences(
                f"The runs of {earlier} contradict each other, so its coefficients "
                "cannot be trusted.",
                way_out.words,
            )
        )
    if doubted := [run for run in job.active_runs if stands(run, DANGEROUS_WEIGHT)]:
        raise RotorbalError(
            f"A weight in run {doubted[0].number} of {earlier} is out of all proportion. If it was "
            "mistyped, every correction from that job would be as far out. Correct that run's "
            "weights first, or accept its warning if they are right."
        )
    typed = tomlfile.parse(tomlfile.read_text(Path(earlier)))
    details: dict[str, Any] = {as_key(key): item for key, item in typed.items()}
    rows, rpm = list(solution.influence.items()), dict(solution.rpm)
    if whole := solution.over_speeds:  # of a sweep, the speed nearest to the machine's own
        rpm = dict.fromkeys(job.sensors, solution.sweep_rpm[-1])
        rows = [(sensor, whole.influence[sensor_at(sensor, rpm[sensor])]) for sensor in rpm]
    details |= {
        "name": name or job.name or None,
        "machine": {**details.get("machine", {}), "name": machine_of(job, Path(earlier))},
        "vibration_unit": job.vibration_unit,
        "influence": {
            sensor: {plane: write_vector(frame.influence(c.value)) for plane, c in row.items()}
            for sensor, row in rows
        },
        "influence_uncertainty": {
            sensor: {plane: float(f"{c.uncertainty:.3g}") for plane, c in row.items()}
            for sensor, row in rows
        },
        "influence_measured": job.influence_measured or any(r.is_measured for r in job.active_runs),
        "report": {key: getattr(job.report, key) or None for key in ("customer", "site")},
        "influence_radius_mm": job.radii_mm(job.plane_names),
        "influence_rpm": {sensor: float(f"{speed:.6g}") for sensor, speed in rpm.items()},
    }
    if job.setup.detector:  # the runs that named it stay behind
        kept = {k: v for k, v in details.get("setup", {}).items() if as_key(k) != "detector"}
        details["setup"] = kept | {"detector": job.setup.detector}
    if job.fit == "slide":  # its angles count from evenly spaced weights, which these no longer are
        details["solve"] = {k: v for k, v in details["solve"].items() if as_key(k) != "fit"}
    carried = {key: item for key, item in details.items() if key not in _NOT_CARRIED}
    return new_job(path, job.plane_names, job.sensors, details=carried, overwrite=overwrite)
