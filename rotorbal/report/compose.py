"""Decide what a job's report says."""

from datetime import date
from pathlib import Path

from rotorbal.job.model import Job
from rotorbal.report.amplitudes import quantity, reads_overall, unit_and_detector
from rotorbal.report.bode import bode_section
from rotorbal.report.content import Block, Callout, Facts, Report, Section, Text, typed_texts
from rotorbal.report.history import runs_sections
from rotorbal.report.parties import parties, pictures, signatures
from rotorbal.report.result import result_of
from rotorbal.report.spectra import overall_section
from rotorbal.report.vibration import before_and_after, reading_text, vector_diagram
from rotorbal.report.weights import tolerance_section, weights_section
from rotorbal.results.job_state import job_state
from rotorbal.results.resonance import criticals_passed
from rotorbal.text import units
from rotorbal.version import __version__

# Two lines of the table of facts.
_LONGEST_LIST = 70
_METHODS = {"least-squares": "least squares", "min-max": "min-max"}


def report_of(job: Job, folder: Path | None = None) -> Report:
    """`folder` is the job's, which holds its captures and images."""
    state = job_state(job)
    logo, photos, left_out = pictures(job.report, folder)
    answer, fitting = state.answer, state.fitting
    warnings = (*state.dangers, *state.warnings, *left_out)
    standing = (warning for warning in warnings if not warning.accepted)
    predicted = fitting.residual if fitting and not state.check_runs else {}
    sections = (
        Section("Warnings", tuple(Callout("doubt", "", (w.message,)) for w in standing)),
        _machine(job),
        before_and_after(state, predicted) if job.active_runs else Section("Vibration", ()),
        overall_section(state, folder),
        weights_section(state),
        tolerance_section(state),
        vector_diagram(state, predicted),
        bode_section(state),
        *runs_sections(state),
        Section("Accepted warnings", tuple(Text(w.message) for w in warnings if w.accepted)),
        photos,
        _conventions(job, answer.caveat if answer else ""),
    )
    return Report(
        kind="Balancing report",
        name=job.name.strip(),
        dated=_dates(job),
        banner=state.simulated,
        result=result_of(state),
        sections=tuple(section for section in sections if section.blocks),
        footer=f"Written by rotorbal {__version__} on {date.today()}",
        warnings=warnings,
        logo=logo,
        parties=parties(job.report),
        typed=typed_texts(job),
    )


def _dates(job: Job) -> str:
    days = sorted({run.time.date() for run in job.runs if run.time})
    if not days:
        return f"Report of {date.today()}"
    return f"Runs of {days[0]}" + (f" to {days[-1]}" if len(days) > 1 else "")


def _listed(names: tuple[str, ...]) -> str:
    text = ("; " if any("," in name for name in names) else ", ").join(names)
    return text if len(text) <= _LONGEST_LIST or len(names) == 1 else str(len(names))


def _machine(job: Job) -> Section:
    machine = job.machine
    criticals = criticals_passed(job)
    pairs = {
        "Machine": machine.name,
        "Planes": _listed(job.plane_names),
        "Sensors": _listed(job.sensors),
        "Rotor mass": machine.rotor_mass_kg and job.measures.rotor_mass.text(machine.rotor_mass_kg),
        "Service speed": machine.service_rpm and f"{machine.service_rpm:g} rpm",
        "Balance grade": machine.grade and f"G{machine.grade:g}",
        "Target": job.target and f"{job.target:g} {unit_and_detector(job)}, {quantity(job)}",
        "Rotation": job.rotation,
        "Repeatability": machine.repeatability_percent and f"{machine.repeatability_percent:g} %",
        "Machine size": machine.size,
        "Support": machine.support,
        "Critical speeds": criticals and f"{', '.join(f'{rpm:.0f}' for rpm in criticals)} rpm",
    }
    blocks: list[Block] = [Facts(tuple((key, str(v)) for key, v in pairs.items() if v), per_row=2)]
    if job.notes.strip():
        blocks.append(Text(job.notes.strip()))
    return Section("Machine", tuple(blocks))


def _conventions(job: Job, caveat: str) -> Section:
    detector = {"rms": "RMS", "pk-pk": "Peak-to-peak"}.get(job.setup.detector or "", "Peak")
    amplitude = f"{detector} value of the vibration at the running speed (1×)"
    if reads_overall(job):
        amplitude = "The overall level, as the instrument showed it"
    elif job.amplitudes == "overall":
        amplitude += " or, where there is no phase, the overall level"
    amplitude += f", in {job.shown_unit(job.vibration_unit)}"
    if not units.is_motion(job.vibration_unit):
        amplitude += ". That is no calibrated unit, so the figures compare only with each other"
    phase = "Lag from the tacho pulse to the next positive peak."
    if job.phase == "lead":
        phase = "Lead of the positive peak over the tacho pulse."
    if not any(isinstance(v, complex) for run in job.runs for v in run.readings.values()):
        phase = "Not read." if job.runs else phase
    runout = (f"{name} {reading_text(value, None).text}" for name, value in job.runout.items())
    pairs = {
        "Amplitude": f"{amplitude}.",
        "Units": job.unit_legend,
        "Phase": phase,
        "Weights": f"Angles are {job.direction}. A run lists every weight on the rotor at the "
        "time, counted from the rotor as found.",
        "Uncertainty": "± is the radius of the circle that holds the true vector 95 % of the "
        f"time. A reading smaller than its ± is given without phase. {caveat}",
        "Runout": job.runout and f"Included in the table of runs: {'; '.join(runout)}.",
        "Method": _method(job),
    }
    facts = Facts(tuple((key, str(v)) for key, v in pairs.items() if v))
    # In one section with the last words, so that nobody is asked to sign an empty page.
    return Section("Conventions", (facts, signatures(job.report)))


def _method(job: Job) -> str:
    method = job.method
    known = "known beforehand" if job.influence else "from the runs"
    words = f"Influence coefficients {known}, {_METHODS[method.method]}"
    if method.weighting:
        words += ", with the sensors weighted"
    if method.max_mass or any(plane.max_mass for plane in job.planes):
        words += ", with a limit on mass"
    if method.max_residual:
        words += ", with a limit on the vibration left"
    if method.drop:
        words += f"; no correction in {', '.join(method.drop)}"
    return words + "."
