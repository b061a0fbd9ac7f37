"""Add runs to a job, typed or measured; set them aside; measure them again."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from rotorbal.acquisition.live_status import OnStatus, Stop
from rotorbal.acquisition.measuring import measure
from rotorbal.acquisition.read_ahead import OnProgress
from rotorbal.acquisition.setup import DEFAULT_SETUP, OPENING, SCALES, Setup
from rotorbal.acquisition.sources import (
    FILE,
    SIM,
    SOURCE_FORMS,
    Simulation,
    found_again,
    open_source,
    split_source,
)
from rotorbal.errors import RotorbalError, place
from rotorbal.job import captures, values
from rotorbal.job.document import Document
from rotorbal.job.hazards import limits_of
from rotorbal.job.model import Confirmed, Job, Run, Style, Weights, joined
from rotorbal.job.parse import load_job
from rotorbal.job.signature import Signature
from rotorbal.job.store import edit_job
from rotorbal.job.values import Typed
from rotorbal.results.changes import describe_weights
from rotorbal.results.history import as_found_amplitude
from rotorbal.text import notation, units
from rotorbal.text.units import is_motion
from rotorbal.workflow.capturing import for_capture, new_capture, run_command
from rotorbal.workflow.run_checks import left_out_removal
from rotorbal.workflow.run_reading import with_measurement
from rotorbal.workflow.run_setup import WHOLE_JOB, check_wiring, run_setup, to_remember
from rotorbal.workflow.simulated_job import simulated_weights_g


def run_weights(job: Job, typed: Typed | None, *, keep: bool = False) -> Weights:
    """Return what a new run lists: the `typed` weights, with `keep` on top of those that are on.

    If nothing at all is said, they are the weights that were confirmed for this run, or none.
    """
    if typed is None and job.confirmed:
        return job.on_rotor
    if keep and typed and job.confirmed_anew:
        raise RotorbalError(
            f"These weights were confirmed for this run: {describe_weights(job, job.on_rotor)}. "
            "Name no weight if that is all, or else list every weight and keep none."
        )
    return joined(job.on_rotor if keep else {}, values.weights(job, typed))


def confirm_weights(
    path: Path, weights: Weights, *, repeats: int | None = None, style: Style | None = None
) -> Job:
    """Store that `weights` are on the rotor for the run to come, and how the user likes to fit."""

    def confirm(job: Job, document: Document) -> None:
        document.confirm(job, Confirmed(weights, repeats))
        if style:
            document.update({"solve": {"fit": style}})

    return edit_job(path, confirm)


def add_run(
    path: str | Path,
    readings: Typed | Iterable[tuple[str, Any]],
    *,
    weights: Typed | None = None,
    rpm: float | str | None = None,
    note: str = "",
) -> Job:
    """Append a run that was read from another instrument, and return the job with it.

    Values are written as in the job file: `add_run(path, {"A": "4.9@114"}, weights={"left":
    "2.5@0"})`. `weights` is every weight on the rotor, counted from the rotor as found; by
    default those confirmed on the screen or in the guide, or else none. Amplitudes and masses are
    in the job's units unless they name another.
    """

    pairs = list(readings.items() if isinstance(readings, Mapping) else readings)
    typed = [value for _, value in pairs]

    def append(job: Job, document: Document) -> None:
        # Whoever types "rms" once reads all the later runs off the same meter.
        is_open = not (job.setup.detector or job.has_readings or job.deleted_runs)
        if is_open and (detector := values.detector_named(typed)):
            document.state_detector(detector)
            job = document.job()
        run = _new_run(job, run_weights(job, weights), values.readings(job, pairs), note)
        if notation.has_clock(typed):
            document.show_clock()
        speed = None if rpm is None else notation.positive(rpm, "rpm", units.SPEED)
        _append(job, document, replace(run, rpm=speed))

    return edit_job(path, append)


def measure_run(
    path: str | Path,
    source: str | Path | None = None,
    setup: Setup = DEFAULT_SETUP,
    *,
    weights: Typed | None = None,
    sensors: Sequence[str] | None = None,
    note: str = "",
    realtime: bool = False,
    on_status: OnStatus | None = None,
    on_progress: OnProgress | None = None,
    stop: Stop | None = None,
) -> Job:
    """Measure a run, keep its capture beside the job, append it, and return the job with it.

    The source and settings that are not given are the ones that the job remembers. The
    vibration channels are `sensors` in order, by default all the job's. A simulated rotor is
    given the weights, and keeps the pace of the clock if `realtime`. `weights` are as in `add_run`
    and the rest as in `measure`; if `on_status` raises, the job stays as it was.
    """
    path = Path(path)
    job = load_job(path)
    job = _without_repeated(job, run_weights(job, weights))
    on_rotor, radii_mm = run_weights(job, weights), job.radii_mm(job.plane_names)
    read = tuple(
        values.by_name([(s, 0) for s in sensors or job.sensors], job.sensors, "sensor", int)
    )
    name = str(source or setup.source or job.setup.source or "")
    if not name:
        raise RotorbalError(
            f"This job remembers no source. Name a recording, {SOURCE_FORMS}, "
            f"or type the values with --reading {job.sensors[0]}=7.2@238."
        )
    kind, location = split_source(name)
    weights_g = simulated_weights_g(job, on_rotor, location) if kind is SIM else {}
    made = len(job.runs) + len(job.deleted_runs)
    simulation = Simulation(weights_g=weights_g, seed=made, realtime=realtime)
    with ExitStack() as stack:
        opened = stack.enter_context(
            open_source(name, run_setup(job, setup, read, name), simulation)
        )
        suffix = captures.suffix_for(location) if kind is FILE else ".wav"
        use = partial(run_command, path, on_rotor, () if read == job.sensors else read, setup, note)
        capture = stack.enter_context(
            new_capture(path, f"run-{made + 1:02}", suffix, opened, is_copy=kind is FILE, use=use)
        )
        names = [channel.name for channel in opened.channels]
        settings = run_setup(job, setup, read, name, channel_names=names)
        check_wiring(settings, names, read)
        measurement = measure(
            opened,
            settings,
            capture=None if kind is FILE else capture,
            reference=as_found_amplitude(job, read),
            limits=limits_of(job),
            on_status=on_status,
            on_progress=on_progress,
            stop=stop,
        )
        again = found_again(name, opened, setup)
        remembered = to_remember(job, again, measurement.setup, read)
        signature = Signature.of(opened, again.source)
        opened.close()
        if kind is FILE:
            captures.copy(Path(location), capture)
            digest = captures.digest(capture)
        else:
            digest = None
            measurement = replace(measurement, setup=for_capture(measurement.setup))

        def append(job: Job, document: Document) -> None:
            # The set-up may have been changed during the reading; the weights were not.
            sat = values.at_radii(job, on_rotor, radii_mm)
            run = replace(
                _new_run(job, sat, dict.fromkeys(read, 0.0), note),
                capture=captures.relative(capture, path),
                simulated=opened.simulated,
                file=captures.name_of(location) if kind is FILE else None,
                digest=digest,
            )
            run, unit = with_measurement(_without_repeated(job, sat), run, measurement, signature)
            is_stray = run.simulated and job.is_real
            document.update({"vibration_unit": unit, "setup": {} if is_stray else remembered})
            _append(job, document, run)

        return edit_job(path, append)


def set_aside(path: str | Path, numbers: Iterable[int], *, aside: bool = True) -> Job:
    """Leave runs out of the solution without deleting them; `aside=False` takes them back.

    Runs count from 1. The last run still says what is on the rotor, even when set aside.
    """

    def mark(job: Job, document: Document) -> None:
        for run in map(job.run, numbers):
            document.update_run(run, replace(run, set_aside=aside))

    return edit_job(path, mark)


def correct_weights(path: str | Path, number: int, weights: Typed) -> Job:
    """Put right what a run lists as having been on the rotor. Its readings stay.

    `weights` are as in `add_run`. One without a radius sits where its plane's was in that run.
    """

    def rewrite(job: Job, document: Document) -> None:
        run = job.run(number)
        listed = values.weights(job, weights)
        radii_mm = job.radii_mm(listed) | {n: mm for n, mm in run.radii_mm.items() if n in listed}
        document.update_run(run, replace(run, weights=listed, radii_mm=radii_mm))
        document.drop_warning(run, "removal-not-listed")

    return edit_job(path, rewrite)


def remeasure(
    path: str | Path,
    numbers: Iterable[int],
    setup: Setup = DEFAULT_SETUP,
    *,
    on_progress: OnProgress | None = None,
    automatic: Sequence[str] = (),
) -> Job:
    """Read runs again from their captures, with `setup` over the settings that each was made with.

    The edge, the detector and the unit can only change for all measured runs together.
    The settings named in `automatic` are forgotten, so that the meter finds them itself.
    """
    path = Path(path)
    job = load_job(path)
    runs = [job.run(number) for number in sorted(set(numbers))]
    chosen = {run.number for run in runs}

    # A unit such as FS or V was only the source's own, and gives way to a calibration's.
    is_calibrated = any(name in setup.to_mapping() for name in (*SCALES, "full_scale_v"))
    gives_way = setup.unit or (is_calibrated and not is_motion(job.vibration_unit))
    keeps_unit = job.unit_stated and not gives_way

    def others(job: Job) -> Job:
        rest = tuple(run for run in job.active_runs if run.number not in chosen)
        return replace(job, runs=rest, deleted_runs=(), unit_stated=keeps_unit)

    # Each run is read and judged against those before it, as it was when it was made.
    settled, measured = others(job), []
    for run in runs:
        unsaid = replace(run, settings=run.settings and run.settings.without(*automatic))
        with place(f"run {run.number}"):
            again, unit, used = read_again(path, settled, unsaid, setup, on_progress)
        settled = replace(settled, runs=(*settled.runs, again), vibration_unit=unit)
        measured.append((again, used))

    def rewrite(latest: Job, document: Document) -> None:
        if latest.runs[: len(job.runs)] != job.runs:
            raise RotorbalError(f"{path} was changed meanwhile. Try again.")
        if measured and not any(run.settings for run in others(latest).runs):
            said, (first, used) = setup.without(*OPENING), measured[0]
            # A live source keeps its own wiring and calibration.
            gone = (name for name in automatic if name in WHOLE_JOB or not latest.setup.source)
            document.update({"setup": dict.fromkeys(gone)})
            remembered = to_remember(others(latest), said, used, tuple(first.readings))
            document.update({"setup": remembered})
        for again, _ in measured:
            document.update({"vibration_unit": settled.vibration_unit})
            document.update_run(latest.run(again.number), again)

    return edit_job(path, rewrite)


def read_again(
    path: Path, job: Job, run: Run, setup: Setup, on_progress: OnProgress | None = None
) -> tuple[Run, str, Setup]:
    """Return `run` as its capture reads beside the runs of `job`, with the unit and settings.

    What was accepted of the earlier reading does not hold for the new one.
    """
    capture = captures.find(run.capture, path)
    as_made = replace(job, setup=(run.settings or job.setup).without("source"))
    settings = run_setup(as_made, setup, tuple(run.readings), str(capture))
    with open_source(capture, settings) as opened:
        measurement = measure(opened, settings, on_progress=on_progress)
    device = run.signature.device if run.signature else None
    signature = Signature.of(opened, device)
    return *with_measurement(
        job, replace(run, accepted=()), measurement, signature
    ), measurement.setup


def _new_run(job: Job, weights: Weights, readings: Mapping[str, complex | float], note: str) -> Run:
    return Run(
        number=len(job.runs) + 1,
        weights=weights,
        radii_mm=job.radii_mm(weights),
        readings=readings,
        time=now(),
        note=note,
    )


def _repeated(job: Job, weights: Weights) -> Run | None:
    """Return the run that one with these weights was confirmed to replace."""
    confirmed = job.confirmed
    if confirmed and confirmed.repeats and job.effect(confirmed.weights) == job.effect(weights):
        return job.run(confirmed.repeats)
    return None


def _without_repeated(job: Job, weights: Weights) -> Job:
    old = _repeated(job, weights)
    return replace(job, runs=tuple(replace(r, set_aside=True) if r is old else r for r in job.runs))


def _append(job: Job, document: Document, run: Run) -> None:
    if old := _repeated(job, run.weights):
        document.update_run(old, replace(old, set_aside=True))
    warnings = (*run.warnings, *(() if run.simulated else left_out_removal(job, run.weights)))
    document.append_run(replace(run, warnings=warnings, repeats=old.number if old else None))


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
