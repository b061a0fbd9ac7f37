"""`rotorbal guide`: lead through a whole job in the terminal, one step at a time."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.sources import split_source
from rotorbal.cli import output
from rotorbal.cli.live_display import live_meter
from rotorbal.cli.options import JobPath, SourceAsBefore, all_but, with_setup
from rotorbal.cli.output import say, say_wrapped
from rotorbal.cli.print_answer import say_fitting
from rotorbal.cli.print_runs import say_run
from rotorbal.errors import RotorbalError, refusal
from rotorbal.job import values
from rotorbal.job.model import Job, Weight
from rotorbal.job.parse import MAX_RUNS, load_job
from rotorbal.job.store import new_job
from rotorbal.results.fitting import describe_weights, plan_fitting, usual_fitting
from rotorbal.text import notation
from rotorbal.text.names import printable
from rotorbal.workflow.next_step import Step, next_step
from rotorbal.workflow.run_setup import TooFewChannels, sensors_at_once
from rotorbal.workflow.runs import measure_run, set_aside
from rotorbal.workflow.simulated_job import practice_job

app = typer.Typer()

T = TypeVar("T")
Weights = Mapping[str, tuple[Weight, ...]]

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
        while guided.advance(job, next_step(job)):
            job = load_job(path)
    except _Left:
        say(f"\nStop the machine before you touch it. To go on later: rotorbal guide {path}")


class _Guide:
    def __init__(self, path: Path, source: str | None, setup: Setup, *, one_sensor: bool) -> None:
        self._path, self._source, self._setup = path, source, setup
        self._one_sensor = one_sensor
        self._running_with: str | None = None  # the weights in words, while the machine runs

    def advance(self, job: Job, step: Step) -> bool:
        """Take the user through one step, and tell whether there is another."""
        say(f"\n== {_TITLES[step.kind]} ==")
        if step.kind == "done" and step.answer:
            say_fitting(plan_fitting(step.answer), further=False)
            say(f"\nStop the machine. For a report: rotorbal report {self._path} -o report.pdf")
            return False
        if step.answer and step.answer.solution.alternative:
            output.say_warnings(step.answer.warnings)
            say_wrapped(
                f"{_STOP} Put the run right with `rotorbal runs --correct`, or set it aside."
            )
            raise _Left
        if step.kind == "stuck":
            say_wrapped(f"{step.message} {_STOP}")
            self._running_with = None
            last = str(job.active_runs[-1].number) if job.active_runs else ""
            number = _ask("Run to set aside", last, lambda n: job.run(notation.whole(n, MAX_RUNS)))
            set_aside(self._path, [number.number])
        else:
            self._measure(job, step, self._fit(job, step))
        return True

    def _fit(self, job: Job, step: Step) -> Weights:
        """Have the step's weights fitted, and return all that are then on the rotor."""
        settled = step.kind in ("as-found", "check") or (step.kind == "trial" and step.weights)
        if settled and describe_weights(job, step.weights) == self._running_with:
            return step.weights  # only the sensor changes
        if step.kind == "as-found":
            say("Mark 0° on the rotor. Fix the sensors and the tacho: they must not move again.")
            if any(run.weights for run in job.runs):
                say(f"{_STOP} Take off every weight that was added.")
            self._running_with = None
            return {}
        say(_STOP)
        self._running_with = None
        staying: Weights = {}
        if step.answer and step.kind != "check":
            fitting = usual_fitting(step.answer)
            say_fitting(fitting, brief=True)
            staying = step.answer.staying_on
            offered = {n: tuple(p.weight for p in pieces) for n, pieces in fitting.pieces.items()}
        else:
            say_wrapped(step.message)
            say(f"No other added weight may be on. Angles are {job.direction}.")
            offered = dict(step.weights or {step.plane or "": ()})
        return {
            name: (*staying.get(name, ()), *_ask_weights(job, name, pieces, trial=not step.answer))
            for name, pieces in offered.items()
        }

    def _measure(self, job: Job, step: Step, weights: Weights) -> None:
        sensors = step.sensors[:1] if self._one_sensor else sensors_at_once(job, step.sensors)
        weights = {name: pieces for name, pieces in weights.items() if pieces}
        say_wrapped(f"Added weights now on the rotor: {describe_weights(job, weights)}.")
        if len(sensors) < len(job.sensors):
            say(f"Connect sensor {', '.join(sensors)}. Stop the machine if you must reach near it.")
        while True:
            source = self._source or job.setup.source
            if not source:
                source = _ask("Source: card:NAME, serial:PORT, sim:fan or a recording", "", str)
            if split_source(source)[0] != "file":
                self._source = source
                start = "Close the guards, stand clear and start the machine. "
                _ask(f"{start if self._running_with is None else ''}Enter measures", " ", str)
            else:
                self._source = None  # a recording serves one run
            try:
                with live_meter() as show:
                    job = measure_run(
                        self._path,
                        source,
                        self._setup,
                        weights=weights,
                        sensors=sensors,
                        on_status=show,
                    )
                break
            except TooFewChannels:
                say("This source cannot read all the sensors at once, so they are read in turn.")
                self._one_sensor = True
                self._measure(job, step, weights)
                return
            except Exception as error:
                if not (message := refusal(error)):
                    raise
                say_wrapped(message)
                self._source = _ask("Put that right, then try again with source", source, str)
        run = job.runs[-1]
        self._running_with = describe_weights(job, run.weights)
        say_run(job, run)
        if run.warnings and _ask("Keep this run, y or n", "y", str).casefold().startswith("n"):
            set_aside(self._path, [run.number])


def _start(path: Path, source: str | None) -> Job:
    kind, name = split_source(source or "")
    if kind == "sim":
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

    default = " + ".join(values.write_weight(weight, digits=3) for weight in offered)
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
