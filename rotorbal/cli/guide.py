"""`rotorbal guide`: lead through a whole job in the terminal, one step at a time."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.sources import FILE, SIM, SOURCE_FORMS, kind_of, split_source
from rotorbal.cli import output
from rotorbal.cli.live_display import live_meter
from rotorbal.cli.options import JobPath, SourceAsBefore, all_but, with_setup
from rotorbal.cli.output import say, say_wrapped
from rotorbal.cli.print_answer import say_answer
from rotorbal.cli.print_runs import say_run
from rotorbal.errors import RotorbalError, refusal
from rotorbal.job import values
from rotorbal.job.model import Job, Weight, joined
from rotorbal.job.parse import MAX_RUNS, load_job
from rotorbal.job.store import new_job
from rotorbal.results.changes import describe_undoing, describe_weights
from rotorbal.results.job_state import JobState, job_state
from rotorbal.text import notation
from rotorbal.text.names import printable
from rotorbal.workflow.run_plan import RunPlan, plan_run
from rotorbal.workflow.run_setup import TooFewChannels, sensors_at_once
from rotorbal.workflow.runs import confirm_weights, measure_run, set_aside
from rotorbal.workflow.simulated_job import practice_job

app = typer.Typer()

T = TypeVar("T")

_STOP = "Stop the machine, let it come to rest, and make sure that it cannot start."
_TITLES = {
    "as-found": "As found",
    "trial": "Trial run",
    "check": "Check run",
    "correct": "Correction",
    "trim": "Trim",
    "done": "Done",
    "stuck": "A run needs another look",
}


class _Left(Exception):
    """The user leaves the guide."""


@app.command(
    epilog=output.examples(
        "rotorbal guide practice.toml sim:fan",
        "rotorbal guide fan.toml card:USB",
        "rotorbal guide fan.toml card:USB --one-sensor       (a stereo card)",
        "rotorbal guide fan.toml                             (go on where you left off)",
    )
)
@with_setup(all_but("order"))
def guide(
    path: JobPath,
    source: SourceAsBefore = None,
    source_option: Annotated[
        str | None, typer.Option("--source", metavar="SOURCE", help="The same, as an option.")
    ] = None,
    one_sensor: Annotated[
        bool, typer.Option("--one-sensor", help="Read the sensors in turn, on one input.")
    ] = False,
    *,
    setup: Setup,
) -> None:
    """Be led through a whole job: what to fit, and when to start and stop."""
    say("Enter takes what is in [brackets]. Type q to leave; every finished run is saved.")
    try:
        source = source or source_option
        job = load_job(path) if path.exists() else _start(path, source)
        guided = _Guide(path, source, setup, one_sensor=one_sensor)
        while guided.advance(job_state(job)):
            job = load_job(path)
    except _Left:
        say(f"\nStop the machine before you touch it. To go on later: rotorbal guide {path}")


class _Guide:
    def __init__(self, path: Path, source: str | None, setup: Setup, *, one_sensor: bool) -> None:
        self._path, self._source, self._setup = path, source, setup
        self._one_sensor = one_sensor
        self._running = False

    def advance(self, state: JobState) -> bool:
        """Take the user through one step, and tell whether there is another."""
        plan = plan_run(state)
        say(f"\n== {f'Run {plan.repeats} again' if plan.repeats else _TITLES[plan.step.kind]} ==")
        if plan.confirmed or plan.step.kind not in ("done", "stuck"):
            self._measure(self._fit(state, plan), plan)
        elif plan.step.kind == "stuck":
            self._mend(state)
        else:
            say_answer(state, None)
            say(f"\nStop the machine. For a report: rotorbal report {self._path} -o report.pdf")
            return False
        return True

    def _mend(self, state: JobState) -> None:
        job, self._running = state.job, False
        output.say_warnings(state.warnings)
        say_wrapped(f"{state.summary} {_STOP}")
        say("To change what a run lists, type q and use `rotorbal runs --correct`.")
        last = str(job.active_runs[-1].number) if job.active_runs else ""
        run = _ask("Run to set aside", last, lambda n: job.run(notation.whole(n, MAX_RUNS)))
        set_aside(self._path, [run.number])

    def _fit(self, state: JobState, plan: RunPlan) -> Job:
        """Have the plan's weights fitted, and return the job that knows them to be on."""
        job = state.job
        if not job.runs:
            say("Mark 0° on the rotor. Fix the sensors and the tacho: they must not move again.")
        if plan.ready:
            return job
        say(_STOP)
        self._running, changes = False, plan.changes
        new = dict(changes.after("fit", "drill"))
        if plan.fitting:
            say_answer(state, plan.fitting, brief=True)
            new = dict.fromkeys(job.plane_names, ()) | new
        else:
            say_wrapped(plan.step.message)
            if plan.step.kind != "trial" and (undoing := describe_undoing(job, changes)):
                say_wrapped(undoing)
            say_wrapped(f"No other added weight may be on. Angles are {job.direction}.")
            new |= {plan.open_plane: ()} if plan.open_plane else {}
        fitted = {n: _ask_weights(job, n, w, trial=plan.is_trial) for n, w in new.items()}
        if not new:
            _ask("Enter when that is done", " ", str)
        return confirm_weights(self._path, joined(changes.after("leave"), fitted))

    def _measure(self, job: Job, plan: RunPlan) -> None:
        sensors = plan.sensors[:1] if self._one_sensor else sensors_at_once(job, plan.sensors)
        say_wrapped(f"Added weights now on the rotor: {describe_weights(job, job.on_rotor)}.")
        if len(sensors) < len(job.sensors):
            say(f"Connect sensor {', '.join(sensors)}. Stop the machine if you must reach near it.")
        while True:
            source = self._source or job.setup.source
            if not source:
                source = _ask(f"Source: a recording, {SOURCE_FORMS}", "", str)
            if kind_of(source) is not FILE:
                self._source = source
                start = "Close the guards, stand clear and start the machine. "
                _ask(f"{'' if self._running else start}Enter measures", " ", str)
            else:
                self._source = None  # a recording serves one run
            try:
                with live_meter() as show:
                    job = measure_run(
                        self._path,
                        source,
                        self._setup,
                        weights=job.on_rotor,
                        sensors=sensors,
                        on_status=show,
                    )
                break
            except TooFewChannels:
                say("This source cannot read all the sensors at once, so they are read in turn.")
                self._one_sensor = True
                self._measure(job, plan)
                return
            except Exception as error:
                if not (message := refusal(error)):
                    raise
                say_wrapped(message)
                self._source = _ask("Put that right, then try again with source", source, str)
        run = job.runs[-1]
        self._running = True
        say_run(job, run)
        if run.warnings and _ask("Keep this run, y or n", "y", str).casefold().startswith("n"):
            set_aside(self._path, [run.number])


def _start(path: Path, source: str | None) -> Job:
    kind, name = split_source(source)
    if kind is SIM:
        return practice_job(path, name)
    say(f"There is no {path} yet, so this is a new job.")
    planes = _ask("Planes that can take weights", "left,right", notation.listed)
    sensors = ",".join("ABCDEFGH"[: len(planes)])
    return _ask("Sensors", sensors, lambda typed: new_job(path, planes, notation.listed(typed)))


def _ask_weights(
    job: Job, plane: str, offered: tuple[Weight, ...], *, trial: bool
) -> tuple[Weight, ...]:
    def parse(typed: str) -> tuple[Weight, ...]:
        if typed.casefold() == "none" and not trial:
            return ()
        return values.weights(job, {plane: typed.split(" + ")}).get(plane, ())

    default = " + ".join(values.write_weight(weight) for weight in offered)
    question = f"Fitted in {plane}, as {job.mass_unit}@degrees"
    return _ask(question, default or ("" if trial else "none"), parse)


def _ask(question: str, default: str, parse: Callable[[str], T]) -> T:
    """Ask until the answer makes sense. An empty `default` insists on an answer."""
    while True:
        typed = "q"
        with suppress(EOFError, KeyboardInterrupt):
            offer = f" [{default}]" if default.strip() else ""
            typed = input(printable(f"{question}{offer}: ")).strip()
        if typed.casefold() in ("q", "quit"):
            raise _Left
        if typed or default:
            try:
                return parse(typed or default)
            except RotorbalError as error:
                say_wrapped(str(error))
