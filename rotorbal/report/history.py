"""The report's table of every run."""

import math
from collections.abc import Sequence

from rotorbal.job.model import Job, Run
from rotorbal.report.amplitudes import scale_of
from rotorbal.report.content import Block, Column, Note, Section, Table, Text, Tone
from rotorbal.report.vibration import reading_text
from rotorbal.results.changes import describe_origin, describe_planes, sweep_ends
from rotorbal.results.job_state import JobState

# So many sensors fit across the page beside the weights, and so many in a table of their own.
_SENSORS_BESIDE = 3
_SENSORS_ALONE = 6


def runs_sections(state: JobState) -> list[Section]:
    job = state.job
    if not job.runs:
        return [Section("Runs", (Text("No run has been made."),))]
    beside = job.sensors if len(job.sensors) <= _SENSORS_BESIDE else ()
    with_speed = any(run.rpm for run in job.runs)
    columns = [Column(Text("Run"), 19), Column(Text("Weights on the rotor"), 70 - 10 * len(beside))]
    if with_speed:
        columns.append(
            Column(
                Text("Speed", "rpm"), 12 if any(run.sweep for run in job.runs) else 9, figures=True
            )
        )
    rows = []
    for run in job.runs:
        name = f"{run.number}  {state.roles[run.number].capitalize()}"
        when = _when(run)
        row = [Text(name, when, _tone(run), bold=True), _weights(job, run)]
        if with_speed:
            row.append(_speed(run))
        rows.append((*row, *_readings(job, run, beside)))
    blocks: list[Block] = [Table((*columns, *_sensor_columns(job, beside)), tuple(rows))]
    more = []
    if not beside:
        each = math.ceil(len(job.sensors) / math.ceil(len(job.sensors) / _SENSORS_ALONE))
        for first in range(0, len(job.sensors), each):
            sensors = job.sensors[first : first + each]
            title = "Readings" if not first else "Readings, continued"
            table = _readings_table(job, sensors)
            more.append(Section(title, (table,) if table.rows else ()))
    blocks += [Text(f"Run {run.number}: {run.note}") for run in job.runs if run.note.strip()]
    origins = (f"Run {r.number}, {describe_origin(job, r)}." for r in job.runs if r.is_measured)
    if said := "\n".join(origins):
        blocks.append(Note(said))
    if len(job.active_runs) < len(job.runs):
        blocks.append(Note("A run that is set aside has no part in any result of this report."))
    return [Section("Runs", tuple(blocks)), *more]


def _readings_table(job: Job, sensors: Sequence[str]) -> Table:
    rows = (
        (
            Text(str(run.number), "set aside" if run.set_aside else "", _tone(run), bold=True),
            *_readings(job, run, sensors),
        )
        for run in job.runs
        if run.readings.keys() & set(sensors)
    )
    return Table((Column(Text("Run"), 10), *_sensor_columns(job, sensors)), tuple(rows))


def _sensor_columns(job: Job, sensors: Sequence[str]) -> list[Column]:
    return [Column(Text(sensor, scale_of(job)), 17, figures=True) for sensor in sensors]


def _readings(job: Job, run: Run, sensors: Sequence[str]) -> list[Text]:
    return [
        reading_text(
            run.readings[sensor], run.uncertainty.get(sensor), tone=_tone(run), clock=job.clock
        )
        if sensor in run.readings
        else Text("–", tone="muted")
        for sensor in sensors
    ]


def _weights(job: Job, run: Run) -> Text:
    return Text("\n".join(describe_planes(job, run.weights)) or "none", tone=_tone(run))


def _speed(run: Run) -> Text:
    """That of the readings, and below it a sweep's range."""
    swept = "{:.0f}–{:.0f}".format(*sweep_ends(run.sweep)) if run.sweep else ""
    return Text(f"{run.rpm:.0f}" if run.rpm else "–", swept, _tone(run))


def _when(run: Run) -> str:
    if not run.time:
        return ""
    # A date without a time of day is read as midnight.
    return f"{run.time:%Y-%m-%d %H:%M}".removesuffix("" if run.time.tzinfo else " 00:00")


def _tone(run: Run) -> Tone:
    return "muted" if run.set_aside else "plain"
