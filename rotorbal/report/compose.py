"""Decide what a job's report says."""

from datetime import date

import balance
from rotorbal import units
from rotorbal.answer import solve_job
from rotorbal.job.model import Job
from rotorbal.notation import angle_of, angle_text, figure
from rotorbal.notices import Notice, gathered
from rotorbal.report.content import Block, Callout, Facts, Note, Report, Section, Text
from rotorbal.report.history import runs_section
from rotorbal.report.result import result_of
from rotorbal.report.standing import SIMULATED, is_simulated, standing_of
from rotorbal.report.vibration import before_and_after, vector_diagram
from rotorbal.report.weights import recommendation, tolerance_section, weights_section
from rotorbal.steps import Step, next_step
from rotorbal.version import __version__


def report_of(job: Job) -> Report:
    step = _step(job)
    answer = step.answer
    standing = standing_of(job, answer)
    fitting = None
    # Where the runs show a slip, the answer from them as entered is one that nobody should fit.
    if answer and step.kind in ("correct", "trim") and not answer.solution.alternative:
        fitting = recommendation(answer)
    predicted = fitting.residual if fitting and not standing.check_runs else {}
    warnings = answer.warnings if answer else _run_warnings(job)
    sections = (
        Section("Warnings", tuple(Callout("doubt", "", (w.message,)) for w in warnings)),
        _machine(job),
        before_and_after(standing, predicted) if job.active_runs else Section("Vibration", ()),
        weights_section(standing, fitting),
        tolerance_section(standing),
        vector_diagram(standing, predicted),
        runs_section(standing),
        _conventions(job),
    )
    return Report(
        kind="Balancing report",
        name=job.name.strip(),
        dated=_dates(job),
        banner=SIMULATED if is_simulated(job) else "",
        result=result_of(standing, step, len(warnings)),
        sections=tuple(section for section in sections if section.blocks),
        footer=f"Written by rotorbal {__version__} on {date.today()}",
        warnings=warnings,
    )


def _step(job: Job) -> Step:
    try:
        solve_job(job)
    except balance.UnfinishedError as unfinished:
        # `next_step` would go on to size a trial weight, for which it may need a rotor file.
        return Step(unfinished.next_run.kind, unfinished.next_run.message, job.sensors)
    except balance.BalanceError as error:
        return Step("stuck", str(error), job.sensors)
    return next_step(job)


def _run_warnings(job: Job) -> tuple[Notice, ...]:
    return gathered(
        Notice(warning.code, f"Run {run.number}: {warning.message}")
        for run in job.active_runs
        for warning in run.warnings
    )


def _dates(job: Job) -> str:
    days = sorted({run.time.date() for run in job.runs if run.time})
    if not days:
        return f"Report of {date.today()}"
    return f"Runs of {days[0]}" + (f" to {days[-1]}" if len(days) > 1 else "")


def _machine(job: Job) -> Section:
    machine = job.machine
    pairs = {
        "Planes": ", ".join(job.plane_names),
        "Sensors": ", ".join(job.sensors),
        "Rotor mass": machine.rotor_mass_kg and f"{machine.rotor_mass_kg:g} kg",
        "Service speed": machine.service_rpm and f"{machine.service_rpm:g} rpm",
        "Balance grade": machine.grade and f"G{machine.grade:g}",
        "Rotation": job.rotation,
        "Machine size": machine.size,
        "Support": machine.support,
    }
    blocks: list[Block] = [Facts(tuple((key, str(v)) for key, v in pairs.items() if v))]
    if job.notes.strip():
        blocks.append(Text(job.notes.strip()))
    return Section("Machine", tuple(blocks))


def _conventions(job: Job) -> Section:
    amplitude = f"Amplitudes are {job.setup.detector or 'peak'} values of the vibration at the "
    amplitude += f"running speed (1×), in {job.vibration_unit}"
    if not any(kind.find(job.vibration_unit) for kind in units.VIBRATION):
        amplitude += ", which is not a calibrated unit: they compare only with each other"
    phase = "the lag from the tacho pulse to the next positive peak"
    if job.phase == "lead":
        phase = "the lead of the positive peak over the tacho pulse"
    doubt = "± is the radius of the circle that holds the true vector 95 % of the time."
    if any(run.readings.keys() - run.uncertainty.keys() for run in job.active_runs):
        share = f"{100 * balance.TYPED_UNCERTAINTY:g} %"
        doubt += f" A reading without ± was typed in, and is taken to be good to about {share}."
    notes = [
        f"{amplitude}. Phase is {phase}.",
        f"Weight angles are {job.direction}. A run lists every weight on the rotor at the time, "
        "counted from the rotor as found.",
        doubt,
        _method(job),
    ]
    if job.runout:
        each = (
            f"{sensor} {figure(abs(value))} at {angle_text(angle_of(value))}"
            for sensor, value in job.runout.items()
        )
        notes.append(f"Runout, included in the table of runs: {'; '.join(each)}.")
    return Section("Conventions", tuple(map(Note, notes)))


def _method(job: Job) -> str:
    method = job.method
    known = "known beforehand" if job.influence else "from the runs"
    words = f"Method: influence coefficients {known}, {method.method.replace('t-s', 't s')}"
    if method.weighting:
        words += ", with the sensors weighted"
    if method.max_mass or any(plane.max_mass for plane in job.planes):
        words += ", with a limit on mass"
    if method.max_residual:
        words += ", with a limit on the vibration left"
    if method.drop:
        words += f"; no correction in {', '.join(method.drop)}"
    return words + "."
