"""The tasks that read a source: watching its inputs, checking them, a run, and a coast-down."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import dsp
from rotorbal.acquisition import measuring
from rotorbal.acquisition.alarm import Vibration
from rotorbal.acquisition.check.findings import RigCheck
from rotorbal.acquisition.check.first_check import LIVE_S, check_rig
from rotorbal.acquisition.check.loopback import check_loopback
from rotorbal.acquisition.live_status import Status
from rotorbal.acquisition.setup import DEFAULT_SETUP, OPENING, Setup
from rotorbal.acquisition.vibration_limits import STOP
from rotorbal.errors import RotorbalError
from rotorbal.job.hazards import limits_of
from rotorbal.job.model import Job
from rotorbal.job.store import update_job
from rotorbal.messages import ON_WAIT
from rotorbal.results.changes import describe_planes
from rotorbal.screen import signals
from rotorbal.screen.access import Workspace
from rotorbal.screen.messages import explain
from rotorbal.screen.responses import Live, MachineLevel, SweepView, TaskView
from rotorbal.screen.worker import Cancelled, Task, Worker
from rotorbal.text import units
from rotorbal.text.figures import figure
from rotorbal.workflow.live_source import measure_coast_down, open_for, wiring_of
from rotorbal.workflow.run_setup import has_too_few_inputs
from rotorbal.workflow.runs import measure_run

# Pages ask again at least once a second. What none asks for this long is no longer worked out,
# and a watched device is given back for other programs to use.
WANTED_FOR_S = 3.0
RETRY_S = 1.5
SWEEP_REDRAW_S = 1.0

Upload = tuple[Path, Setup, ExitStack]
ShowStatus = Callable[[Sequence[str], Status], None]


class _Outdated(Exception):
    """Nobody looks at a watch any more, or its job's set-up has changed."""


class Tasks:
    """The one instrument that all pages share."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._wanted: dict[tuple[str, str], float] = {}
        self.worker = Worker(self._explain)

    def want(self, job: str, *, watch: bool, signal: bool) -> None:
        """Note what a page is looking at."""
        now = time.monotonic()
        self._wanted = {k: t for k, t in self._wanted.items() if now - t < WANTED_FOR_S}
        if signal:
            self._wanted[job, "signal"] = now
        if watch:
            self._wanted[job, "watch"] = now
            self.worker.start(Task(TaskView(kind="watch", job=job)), self._watch)

    def start_run(self, name: str, job: Job, sensors: Sequence[str], upload: Upload | None) -> None:
        """Measure from the job's source, or from an upload, whose stack is closed afterwards."""
        path = self._workspace.folder.job(name)
        source, setup, cleanup = upload or self._own_source(job)

        def work(task: Task) -> None:
            show = self._display(task, job, sweeping=bool(job.setup.sweep))
            with cleanup:
                measure_run(
                    path,
                    source,
                    setup,
                    weights=job.on_rotor,
                    sensors=sensors,
                    realtime=True,
                    on_status=partial(show, sensors),
                    on_progress=lambda share: task.show(Live(progress=share)),
                    stop=task.finish.is_set,
                )

        weights = describe_planes(job, job.on_rotor, holes=True)
        view = TaskView(
            kind="run", job=name, sensors=list(sensors), weights=weights, after=len(job.runs)
        )
        self.worker.start(Task(view), work)

    def start_sweep(self, name: str, job: Job, upload: Upload | None) -> None:
        path = self._workspace.folder.job(name)
        source, said, cleanup = upload or self._own_source(job)

        def work(task: Task) -> None:
            with cleanup:
                measure_coast_down(
                    path,
                    job,
                    str(source),
                    said,
                    on_status=self._display(task, job, sweeping=True),
                    on_progress=lambda share: task.show(Live(progress=share)),
                    stop=task.finish.is_set,
                )

        self.worker.start(Task(TaskView(kind="sweep", job=name)), work)

    def check(self, name: str, job: Job, upload: tuple[Path, Setup] | None) -> RigCheck | None:
        """Check the job's source, or an upload, as a run would read it."""
        path, said = upload or self._own_source(job)[:2]
        source = str(path)

        def work(task: Task) -> RigCheck:
            def show(status: Status) -> None:
                live = self._live(task, job, (), status)
                live.progress = status.seconds / LIVE_S
                task.show(live)

            return check_rig(
                source,
                said,
                opener=partial(open_for, job),
                wiring=lambda opened: wiring_of(job, source, said, opened)[1],
                on_status=show,
                on_progress=lambda share: task.show(Live(progress=share)),
                limits=limits_of(job),
            )

        return self._outcome(name, work)

    def check_loopback(self, name: str, job: Job, output: str) -> RigCheck | None:
        source, opening, _ = self._own_source(job)

        def work(task: Task) -> RigCheck:
            def show(share: float) -> None:
                task.show(Live(progress=share))

            # A job's count of inputs may be one; the test needs both.
            setup = opening.without("inputs")
            return check_loopback(
                source, setup, output=output, before_sound=lambda _: show(0), on_progress=show
            )

        return self._outcome(name, work)

    def _outcome(self, name: str, work: Callable[[Task], RigCheck]) -> RigCheck | None:
        """Take the instrument for a check, and wait for it. None if it is cancelled."""
        outcome: Future[RigCheck | None] = Future()

        def settle(task: Task) -> None:
            try:
                outcome.set_result(work(task))
            except Cancelled:
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        self.worker.start(Task(TaskView(kind="check", job=name)), settle)
        return outcome.result()

    def _display(self, task: Task, job: Job, *, sweeping: bool) -> ShowStatus:
        """Return what shows each status of a task, and if `sweeping` the curve so far."""
        drawn_s = 0.0
        so_far: SweepView | None = None

        def show(sensors: Sequence[str], status: Status) -> None:
            nonlocal drawn_s, so_far
            if sweeping and status.seconds - drawn_s >= SWEEP_REDRAW_S:
                drawn_s = status.seconds
                with suppress(dsp.DspError):  # too few turns so far
                    sweep = replace(status.analyser.sweep(), critical_rpm=(), warnings=())
                    if sweep.points[0].direction != "steady":
                        so_far = signals.sweep_view(job, sensors, sweep)
            live = self._live(task, job, sensors, status)
            task.show(live.model_copy(update={"sweep": so_far}) if so_far else live)

        return show

    def _own_source(self, job: Job) -> tuple[str, Setup, ExitStack]:
        """A source lent by the command line is not in the file, but what opens it may be."""
        said = job.setup.without("source").to_mapping()
        opening = Setup.from_mapping({name: said[name] for name in OPENING if name in said})
        return self._workspace.source_of(job), opening, ExitStack()

    def _watch(self, task: Task) -> None:
        """Follow the job's source, through unplugging and changes of set-up, while wanted."""
        revision = ""
        while self._is_wanted(task.job, "watch"):
            if revision != (revision := self._workspace.folder.revision(task.job)):
                task.show(Live(inputs=task.shown.inputs))  # the problem may have been mended
            try:
                self._watch_until_changed(task, revision)
            except _Outdated:
                task.show(Live())
            except Cancelled:
                raise
            except Exception as error:
                task.show(Live(problem=self._explain(error), inputs=task.shown.inputs))
                task.cancel.wait(RETRY_S)

    def _watch_until_changed(self, task: Task, revision: str) -> None:
        folder, job = self._workspace.folder, self._workspace.load(task.job)

        def check_current() -> None:
            nonlocal revision, job
            if not self._is_wanted(task.job, "watch"):
                raise _Outdated
            if revision != (revision := folder.revision(task.job)):
                job, before = self._workspace.load(task.job), job
                if _heard(job) != _heard(before):
                    raise _Outdated

        def wait(words: str) -> None:
            task.show_waiting(words)
            check_current()

        ON_WAIT.set(wait)
        source = self._workspace.source_of(job)
        with open_for(job, source, DEFAULT_SETUP) as opened:
            if not opened.live:
                raise RotorbalError("The source is a recording, so there is nothing live to show.")
            # Even if the set-up does not suit the source, the page must offer its inputs.
            inputs = [channel.name for channel in opened.channels]
            task.show(task.shown.model_copy(update={"inputs": inputs, "waiting": ""}))
            if has_too_few_inputs(job, len(inputs)) and not opened.simulated:
                update_job(folder.job(task.job), {"setup": {"inputs": len(inputs)}})
                job = self._workspace.load(task.job)
            sensors, setup = wiring_of(job, source, DEFAULT_SETUP, opened)
            for status in measuring.watch(opened, setup, limits=limits_of(job)):
                task.show(self._live(task, job, sensors, status))
                check_current()

    def _live(self, task: Task, job: Job, sensors: Sequence[str], status: Status) -> Live:
        live = signals.status_view(job, sensors, status)
        live.level = _level(job, status.vibration) if status.vibration else None
        live.danger = status.alarm.removeprefix(STOP).strip()
        if self._is_wanted(task.job, "signal"):
            waveform = status.analyser.waveform(max_age_s=WANTED_FOR_S)
            live.signal = signals.signal_view(job, sensors, status.reading, waveform)
        return live

    def _is_wanted(self, job: str, what: str) -> bool:
        return time.monotonic() - self._wanted.get((job, what), -WANTED_FOR_S) < WANTED_FOR_S

    def _explain(self, error: Exception) -> str:
        return explain(error, self._workspace.folder.root)


def _level(job: Job, seen: Vibration) -> MachineLevel:
    unit = signals.unit_text(job.shown_unit(units.spelling(seen.unit, units.VIBRATION)))
    return MachineLevel(
        rpm=f"{'≈' * (not seen.from_tacho)}{seen.rpm:.0f}" if seen.rpm else "",
        amplitude=f"{'≈' * seen.clipped}{figure(seen.amplitude)}",
        unit=unit if seen.detector == "peak" else f"{unit} {seen.detector}",
    )


def _heard(job: Job) -> object:
    """Return all of a job that bears on what its source is heard to say."""
    reading = job.setup, job.vibration_unit, job.unit_stated, job.phase, job.mass_unit
    return *reading, job.machine, job.runs, job.on_rotor
