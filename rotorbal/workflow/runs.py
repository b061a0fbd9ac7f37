"""Add runs to a job, typed or measured; set them aside; measure them again."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from rotorbal.acquisition.live_status import OnStatus, Stop
from rotorbal.acquisition.measuring import measure
from rotorbal.acquisition.read_ahead import OnProgress
from rotorbal.acquisition.setup import DEFAULT_SETUP, OPENING, Setup
from rotorbal.acquisition.sources import found_again, is_simulated, open_source, split_source
from rotorbal.errors import RotorbalError, place
from rotorbal.job import captures, values
from rotorbal.job.document import Document
from rotorbal.job.model import Job, Run
from rotorbal.job.parse import load_job
from rotorbal.job.store import edit_job
from rotorbal.job.values import Typed
from rotorbal.text import notation, units
from rotorbal.workflow.run_setup import (
    as_found_amplitude,
    check_wiring,
    fitted_to_job,
    run_setup,
    to_remember,
)
from rotorbal.workflow.simulated_job import simulated_weights_g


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
    "2.5@0"})`. `weights` is every weight on the rotor, counted from the rotor as found.
    """

    def append(job: Job, document: Document) -> None:
        run = Run(
            number=len(job.runs) + 1,
            weights=values.weights(job, weights),
            readings=values.readings(job, readings),
            rpm=None if rpm is None else notation.positive(rpm, "rpm", units.SPEED),
            time=_now(),
            note=note,
        )
        document.append_run(run)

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
    given the weights, and keeps the pace of the clock if `realtime`. The rest is as in `measure`;
    if `on_status` raises, the job stays as it was.
    """
    path = Path(path)
    job = load_job(path)
    on_rotor = values.weights(job, weights)
    read = tuple(
        values.by_name([(s, 0) for s in sensors or job.sensors], job.sensors, "sensor", int)
    )
    name = str(source or setup.source or job.setup.source or "")
    if not name:
        raise RotorbalError(
            "This job remembers no source. Name a recording, card:NAME, serial:PORT or sim:NAME, "
            f"or type the values with --reading {job.sensors[0]}=7.2@238."
        )
    kind, location = split_source(name)
    opening = run_setup(job, setup, read, name)
    with ExitStack() as stack:
        opened = stack.enter_context(
            open_source(
                name,
                opening,
                weights_g=simulated_weights_g(job, on_rotor, location) if kind == "sim" else None,
                seed=len(job.runs),
                realtime=realtime,
            )
        )
        suffix = Path(location).suffix if kind == "file" else ".wav"
        capture = stack.enter_context(
            captures.new_capture(path, len(job.runs) + 1, suffix, precious=opened.live)
        )
        names = [channel.name for channel in opened.channels]
        settings = run_setup(job, setup, read, name, channel_names=names)
        check_wiring(settings, names, read)
        measurement = measure(
            opened,
            settings,
            capture=None if kind == "file" else capture,
            reference=as_found_amplitude(job, read),
            on_status=on_status,
            on_progress=on_progress,
            stop=stop,
        )
        remembered = to_remember(job, found_again(name, opened, setup), measurement.setup, read)
        opened.close()
        if kind == "file":
            captures.copy(Path(location), capture)
        else:
            # The capture carries its own rate and channels, and is all of the reading.
            replay = measurement.setup.without(*OPENING, "seconds", "time_limit_s")
            measurement = replace(measurement, setup=replay)

        def append(job: Job, document: Document) -> None:
            run = Run(
                number=len(job.runs) + 1,
                weights=on_rotor,
                readings=dict.fromkeys(read, 0.0),
                time=_now(),
                note=note,
                capture=captures.relative(capture, path),
                simulated=is_simulated(opened),
            )
            run, unit = fitted_to_job(job, run, measurement)
            document.update({"vibration_unit": unit, "setup": remembered})
            document.append_run(run)

        return edit_job(path, append)


def set_aside(path: str | Path, numbers: Iterable[int], *, aside: bool = True) -> Job:
    """Leave runs out of the solution without deleting them; `aside=False` takes them back."""

    def mark(job: Job, document: Document) -> None:
        for run in map(job.run, numbers):
            document.update_run(run, replace(run, set_aside=aside))

    return edit_job(path, mark)


def correct_weights(path: str | Path, number: int, weights: Typed) -> Job:
    """Put right what a run lists as having been on the rotor. Its readings stay."""

    def rewrite(job: Job, document: Document) -> None:
        run = job.run(number)
        document.update_run(run, replace(run, weights=values.weights(job, weights)))

    return edit_job(path, rewrite)


def remeasure(
    path: str | Path,
    numbers: Iterable[int],
    setup: Setup = DEFAULT_SETUP,
    *,
    on_progress: OnProgress | None = None,
) -> Job:
    """Read runs again from their captures, with `setup` over the settings that each was made with.

    The edge, the detector and the unit can only change for all measured runs together.
    """
    path = Path(path)
    job = load_job(path)
    runs = [job.run(number) for number in sorted(set(numbers))]
    chosen = {run.number for run in runs}

    def others(job: Job) -> Job:
        rest = tuple(run for run in job.active_runs if run.number not in chosen)
        return replace(job, runs=rest, unit_stated=job.unit_stated and not setup.unit)

    measured = []
    for run in runs:
        with place(f"run {run.number}"):
            capture = captures.find(run, path)
            as_made = replace(others(job), setup=(run.settings or job.setup).without("source"))
            settings = run_setup(as_made, setup, tuple(run.readings), str(capture))
            measured.append(measure(capture, settings, on_progress=on_progress))

    def rewrite(job: Job, document: Document) -> None:
        settled = others(job)
        if runs and not any(run.settings for run in settled.runs):
            said, sensors = setup.without(*OPENING), tuple(runs[0].readings)
            document.update({"setup": to_remember(job, said, measured[0].setup, sensors)})
        for run, measurement in zip(runs, measured, strict=True):
            now = job.run(run.number)
            if now.capture != run.capture:
                raise RotorbalError(f"{path} was changed meanwhile. Try again.")
            again, unit = fitted_to_job(settled, now, measurement)
            document.update({"vibration_unit": unit})
            document.update_run(now, again)
            # Each run is judged against those before it, as it was when it was made.
            settled = replace(settled, runs=(*settled.runs, again), vibration_unit=unit)

    return edit_job(path, rewrite)


def _now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
