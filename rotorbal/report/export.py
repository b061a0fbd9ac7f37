"""A job's runs as CSV."""

from rotorbal.acquisition.sources import SIM, kind_of
from rotorbal.files.spreadsheet import Cell, csv_text
from rotorbal.job.model import Job, Run
from rotorbal.results.changes import describe_weights
from rotorbal.text.figures import angle_of


def runs_table(job: Job) -> str:
    """Return a row for each run. Each heading holds its unit and, for an angle, its convention."""
    detector, direction = job.setup.detector or "peak", job.angles.replace("-", " ")
    unit = job.vibration_unit + ("" if detector == "peak" else f" {detector}")
    header = ["run", "time", "set aside", "speed (rpm)"]
    for plane in job.plane_names:
        header += [f"{plane} mass ({job.mass_unit})", f"{plane} angle (deg {direction})"]
    for sensor in job.sensors:
        header += [
            f"{sensor} amplitude ({unit})",
            f"{sensor} phase (deg {job.phase})",
            f"{sensor} uncertainty ({unit})",
        ]
    header += ["weights", "note", "warnings", "capture", "simulated", "file", "accepted"]
    return csv_text(header, (_row(job, run) for run in job.runs))


def _row(job: Job, run: Run) -> list[Cell]:
    time = run.time.isoformat(sep=" ") if run.time else None
    row: list[Cell] = [run.number, time, _yes(run.set_aside), _rounded(run.rpm)]
    effects = job.effects(run.weights)
    for plane in job.plane_names:
        weight = effects.get(plane, 0j)
        row += [_rounded(abs(weight)), _angle(weight)]
    for sensor in job.sensors:
        value = run.readings.get(sensor)
        amplitude = None if value is None else abs(value)
        row += [_rounded(amplitude), _angle(value), _rounded(run.uncertainty.get(sensor))]
    codes = " ".join(warning.code for warning in run.warnings)
    weights = describe_weights(job, run.weights)
    simulated = run.simulated or kind_of(job.setup.source) is SIM
    return [
        *row,
        weights,
        run.note,
        codes,
        run.capture,
        _yes(simulated),
        run.file,
        " ".join(run.accepted),
    ]


def _rounded(value: float | None) -> float | None:
    """Keep the digits of the job file, without the noise of a trip through complex numbers."""
    return None if value is None else float(f"{value:.7g}")


def _angle(value: complex | float | None) -> float | None:
    return round(angle_of(value), 4) % 360 if isinstance(value, complex) and value else None


def _yes(truth: bool) -> str:
    return "yes" if truth else "no"
