"""The tasks that read a source: watching its inputs, measuring a run, and a coast-down."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import dsp
from daq.source import Source
from rotorbal.acquisition import measuring
from rotorbal.acquisition.live_status import Status
from rotorbal.acquisition.setup import DEFAULT_SETUP, OPENING, Setup
from rotorbal.acquisition.sources import open_source, split_source
from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job, Weight
from rotorbal.screen import signals
from rotorbal.screen.access import Bench
from rotorbal.screen.messages import explain
from rotorbal.screen.plan import weights_in_words
from rotorbal.screen.worker import Cancelled, Task, Worker
from rotorbal.workflow.run_setup import run_setup, sensors_at_once
from rotorbal.workflow.runs import measure_run, set_aside
from rotorbal.workflow.simulated_job import simulated_weights_g

# Pages ask again at least once a second. What none asks for this long is no longer worked out,
# and a watched device is given back for other programs to use.
WANTED_FOR_S = 3.0
RETRY_S = 1.5
SWEEP_REDRAW_S = 1.0
# Long enough for a smooth curve, short enough to sit through.
PRACTICE_COAST_DOWN_S = 20.0


class Meter:
    """The one instrument that all pages share."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._wanted: dict[tuple[str, str], float] = {}
        self.worker = Worker(self._explain)
        self.sweeps: dict[str, dict[str, Any]] = {}

    def want(self, job: str, *, watch: bool, signal: bool) -> None:
        """Note what a page is looking at."""
        now = time.monotonic()
        self._wanted = {k: t for k, t in self._wanted.items() if now - t < WANTED_FOR_S}
        if signal:
            self._wanted[job, "signal"] = now
        if watch:
            self._wanted[job, "watch"] = now
            self.worker.start(Task("watch", job), self._watch)

    def start_run(
        self,
        name: str,
        weights: Mapping[str, tuple[Weight, ...]],
        sensors: Sequence[str],
        *,
        replaces: int | None = None,
        upload: tuple[Path, Setup, ExitStack] | None = None,
    ) -> None:
        """Measure from the job's source, or from an upload, whose stack is closed afterwards."""
        path, job = self._bench.folder.job(name), self._bench.load(name)
        source, setup, cleanup = upload or self._own_source(job)

        def work(task: Task) -> None:
            with cleanup:
                measure_run(
                    path,
                    source,
                    setup,
                    weights=weights,
                    sensors=sensors,
                    realtime=True,
                    on_status=lambda status: self._show(task, job, sensors, status),
                    on_progress=lambda share: task.show(progress=share),
                    stop=task.finish.is_set,
                )
            if replaces:
                set_aside(path, [replaces])

        about = {"sensors": sensors, "weights": weights_in_words(job, weights)}
        self.worker.start(Task("run", name, about | {"after": len(job.runs)}), work)

    def start_sweep(self, name: str, upload: tuple[Path, Setup, ExitStack] | None = None) -> None:
        job = self._bench.load(name)
        source, said, cleanup = upload or self._own_source(job)

        def work(task: Task) -> None:
            drawn_s = 0.0

            def on_status(status: Status) -> None:
                nonlocal drawn_s
                self._show(task, job, sensors, status)
                if status.seconds - drawn_s >= SWEEP_REDRAW_S:
                    drawn_s = status.seconds
                    with suppress(dsp.DspError):  # too few turns so far
                        so_far = replace(status.analyser.sweep(), critical_rpm=(), warnings=())
                        self.sweeps[name] = signals.sweep_view(job, sensors, so_far)

            self.sweeps.pop(name, None)
            with cleanup, _open(job, str(source), said, coasting=True) as opened:
                sensors, setup = _wiring(job, str(source), said, opened)
                result = measuring.sweep(
                    opened,
                    setup,
                    on_status=on_status,
                    on_progress=lambda share: task.show(progress=share),
                    stop=task.finish.is_set,
                )
            self.sweeps[name] = signals.sweep_view(job, sensors, result)

        self.worker.start(Task("sweep", name), work)

    def _own_source(self, job: Job) -> tuple[str, Setup, ExitStack]:
        """A source lent by the command line is not in the file, but what opens it may be."""
        opening = {name: getattr(job.setup, name) for name in OPENING if name != "source"}
        return self._bench.source_of(job), Setup(**opening), ExitStack()

    def _watch(self, task: Task) -> None:
        """Follow the job's source, through unplugging and changes of set-up, while wanted."""
        while self._is_wanted(task.job, "watch"):
            try:
                self._watch_until_changed(task)
            except Cancelled:
                raise
            except Exception as error:
                task.show(problem=self._explain(error), inputs=task.shown.get("inputs"))
                task.cancel.wait(RETRY_S)

    def _watch_until_changed(self, task: Task) -> None:
        revision = self._bench.folder.revision(task.job)
        job = self._bench.load(task.job)
        source = self._bench.source_of(job)
        with _open(job, source, DEFAULT_SETUP) as opened:
            if not opened.live:
                raise RotorbalError("The source is a recording, so there is nothing live to show.")
            # Even if the set-up does not suit the source, the page must offer its inputs.
            task.show(**task.shown | {"inputs": [channel.name for channel in opened.channels]})
            sensors, setup = _wiring(job, source, DEFAULT_SETUP, opened)
            for status in measuring.watch(opened, setup):
                self._show(task, job, sensors, status)
                if not self._is_wanted(task.job, "watch"):
                    return
                if revision != (revision := self._bench.folder.revision(task.job)):
                    job, before = self._bench.load(task.job), job
                    if _heard(job) != _heard(before):
                        task.show()
                        return

    def _show(self, task: Task, job: Job, sensors: Sequence[str], status: Status) -> None:
        shown = signals.status_view(job, sensors, status)
        if self._is_wanted(task.job, "signal"):
            waveform = status.analyser.waveform(max_age_s=WANTED_FOR_S)
            shown["signal"] = signals.signal_view(sensors, status.reading, waveform)
        task.show(**shown)

    def _is_wanted(self, job: str, what: str) -> bool:
        return time.monotonic() - self._wanted.get((job, what), -WANTED_FOR_S) < WANTED_FOR_S

    def _explain(self, error: Exception) -> str:
        return explain(error, self._bench.folder.root)


def _heard(job: Job) -> object:
    """Return all of a job that bears on what its source is heard to say."""
    return job.setup, job.vibration_unit, job.unit_stated, job.phase, job.runs


def _open(job: Job, source: str, said: Setup, *, coasting: bool = False) -> Source:
    """Open a source. A simulated rotor carries the weights of the last run."""
    kind, name = split_source(source)
    setup, weights_g = run_setup(job, said, job.sensors, source).without("seconds"), None
    if kind == "sim":
        weights_g = simulated_weights_g(job, job.runs[-1].weights if job.runs else {}, name)
        setup = replace(setup, seconds=PRACTICE_COAST_DOWN_S if coasting else None)
    return open_source(source, setup, weights_g=weights_g, realtime=True, coasting=coasting)


def _wiring(job: Job, source: str, said: Setup, opened: Source) -> tuple[Sequence[str], Setup]:
    """Return the sensors that are heard, if that is known, and the settings that read them."""
    sensors = job.sensors if said.channels else sensors_at_once(job, job.sensors)
    names = [channel.name for channel in opened.channels]
    setup = run_setup(job, said, sensors, source, channel_names=names).without("seconds")
    # Of sensors that share an input, only the user knows which is plugged in.
    return sensors if len(sensors) == len(job.sensors) else (), setup
