"""What a job's amplitudes are, in the words that must stand beside each of them."""

from rotorbal.job.model import Job
from rotorbal.text import units

_DETECTORS = {"peak": "peak", "rms": "RMS", "pk-pk": "pk-pk"}


def reads_overall(job: Job) -> bool:
    """Tell whether the readings are overall levels, as typed from a vibration pen."""
    readings = (value for run in job.active_runs for value in run.readings.values())
    return job.amplitudes == "overall" and not any(isinstance(v, complex) for v in readings)


def quantity(job: Job) -> str:
    return "overall" if reads_overall(job) else "1×"


def unit_and_detector(job: Job) -> str:
    """Return "mm/s peak". A pen's unit, or one typed like "ips rms", gets no detector."""
    unit = job.shown_unit(job.vibration_unit)
    is_known = units.is_motion(job.vibration_unit) or any(run.capture for run in job.runs)
    detector = job.setup.detector or ("peak" if is_known and not reads_overall(job) else None)
    return f"{unit} {_DETECTORS[detector]}".strip() if detector else unit


def scale_of(job: Job) -> str:
    """Return "1×, mm/s peak", for the head of a column."""
    return f"{quantity(job)}, {unit_and_detector(job)}"
