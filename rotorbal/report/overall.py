"""The overall level before and after: what a customer's vibration pen reads, unlike the 1×."""

import math
from dataclasses import dataclass

from dsp.signal.spectrum import SEVERITY_BAND_HZ
from dsp.units import motion_of, per_peak
from rotorbal.job.model import Job, Run
from rotorbal.report.amplitudes import reads_overall
from rotorbal.report.content import Block, Column, Note, Table, Text, name_column
from rotorbal.results.ending import change_words
from rotorbal.results.job_state import JobState
from rotorbal.text.figures import figure

Stages = dict[str, dict[str, Run]]
"""For "as found" and "after", as far as they were read: each sensor's run."""


@dataclass(frozen=True)
class Level:
    """An RMS in `unit`, and how much of it is 1×. Only a velocity has a `band`."""

    rms: float
    of_1x: float | None
    unit: str
    band: str | None

    @property
    def scale(self) -> str:
        return f"{self.unit} RMS, {self.band or 'whole signal'}"


def stages_of(state: JobState) -> Stages:
    job = state.job
    stages = {
        stage: {sensor: job.run(one.run) for sensor in job.sensors if (one := read(sensor))}
        for stage, read in (("as found", state.before), ("after", state.after))
    }
    return {stage: runs for stage, runs in stages.items() if runs}


def level_of(job: Job, run: Run, sensor: str) -> Level | None:
    if run.sweep:
        return None
    of_1x = abs(run.readings[sensor]) / per_peak(job.setup.detector or "peak") / math.sqrt(2)
    if sensor in run.velocity_rms:
        velocity, motion = job.measures.velocity, motion_of(job.vibration_unit)
        low_hz, high_hz = SEVERITY_BAND_HZ
        if run.signature:  # in round tens, since a board's clock differs a little between runs
            high_hz = min(high_hz, 10 * (run.signature.rate_hz // 20) or high_hz)
        in_band = None
        if motion and run.rpm and low_hz <= run.rpm / 60 <= high_hz:
            omega = math.tau * run.rpm / 60
            in_band = velocity.shown(1e3 * of_1x * motion.si * omega ** (1 - motion.derivative))
        rms = velocity.shown(run.velocity_rms[sensor])
        return Level(rms, in_band, velocity.unit, f"{low_hz:.0f}–{high_hz:.0f} Hz")
    if run.signature and (background := run.signature.sensors.get(sensor)):
        return Level(background.overall, of_1x, job.shown_unit(job.vibration_unit), None)
    return None


def overall_sentence(state: JobState) -> str:
    """Return what must follow the 1× at the check run, lest it be taken for a pen's reading."""
    job, stages = state.job, stages_of(state)
    if reads_overall(job):
        return ""
    before, after = (_largest(job, stages.get(stage, {})) for stage in ("as found", "after"))
    if not after:
        return "The overall level, which a vibration pen reads, was not recorded."
    said = f"The largest overall level is {figure(after.rms)} {after.unit} RMS"
    said += f" over {after.band}" if after.band else ""
    if before and before.unit == after.unit:
        said += f", against {figure(before.rms)} as found"
    return said + (": compare a vibration pen with that." if after.band else ".")


def overall_blocks(state: JobState) -> list[Block]:
    job, stages = state.job, stages_of(state)
    levels = {
        stage: {sensor: level_of(job, run, sensor) for sensor, run in runs.items()}
        for stage, runs in stages.items()
    }
    known = [level for by_sensor in levels.values() for level in by_sensor.values() if level]
    if not known:
        return []
    scales = {level.scale for level in known}
    shared = known[0].scale if len(scales) == 1 else ""
    columns = [name_column("Sensor", job.sensors)]
    columns += [Column(Text(f"Overall, {stage}", shared), 30, figures=True) for stage in levels]
    columns.append(Column(Text("Change" * (len(levels) > 1)), 87 - 30 * len(levels), figures=True))
    rows = []
    for sensor in job.sensors:
        own = [by_sensor.get(sensor) for by_sensor in levels.values()]
        cells = (_cell(level, with_scale=not shared) for level in own)
        change = _change(*own) if len(own) > 1 and state.reduction_at(sensor) is not None else ""
        rows.append((Text(sensor, bold=True), *cells, Text(change, bold=True)))
    return [Table(tuple(columns), tuple(rows)), Note(_explanation(known))]


def _largest(job: Job, runs: dict[str, Run]) -> Level | None:
    """The largest of only some sensors would understate it."""
    levels = [level for sensor, run in runs.items() if (level := level_of(job, run, sensor))]
    is_whole = len(levels) == len(job.sensors) and len({level.unit for level in levels}) == 1
    return max(levels, key=lambda level: level.rms) if is_whole else None


def _cell(level: Level | None, *, with_scale: bool) -> Text:
    if not level:
        return Text("not recorded", tone="muted")
    details = [level.scale] if with_scale else []
    if level.of_1x is not None:
        details.append(f"the 1× alone: {figure(level.of_1x)}")
    elif level.band:
        details.append("the 1× may lie outside this band")
    return Text(figure(level.rms), "\n".join(details))


def _change(before: Level | None, after: Level | None) -> str:
    if before and after and before.rms and before.unit == after.unit:
        return change_words(1 - after.rms / before.rms)
    return ""


def _explanation(levels: list[Level]) -> str:
    said = (
        "The 1× is the vibration at the running speed, and all that weights can change. The "
        "overall level also holds that of bearings, blades, belts and other machines. "
    )
    if not all(level.band for level in levels):
        return said + "A level that is no calibrated velocity cannot be compared with a pen's."
    said += "A vibration pen reads the overall level, over 10–1000 Hz."
    if any(level.band != "10–1000 Hz" for level in levels):
        said += " The sample rate held less than that band, so a pen may read more."
    return said
