"""`rotorbal guide`: lead through a whole job in the terminal, one step at a time."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.sources import FILE, SIM, SOURCE_FORMS, kind_of, split_source
from rotorbal.cli import output
from rotorbal.cli.alarm import ring, say_alarm, someone_is_there
from rotorbal.cli.interruption import telling_what_is_kept
from rotorbal.cli.live_display import enter_pressed, live_meter
from rotorbal.cli.options import JobPath, SourceAsBefore, all_but, with_setup
from rotorbal.cli.output import say, say_wrapped, working
from rotorbal.cli.print_answer import say_answer
from rotorbal.cli.print_mending import say_how_to_accept, say_typing_check
from rotorbal.cli.print_runs import say_run
from rotorbal.cli.print_step import after_alarm
from rotorbal.cli.questions import AGAIN, FINISH, Finished, Left, OfferTaken, ask, choose
from rotorbal.cli.sizes import Sizes
from rotorbal.errors import refusal
from rotorbal.job import values
from rotorbal.job.hazards import HIGH_VIBRATION
from rotorbal.job.model import Job, Weight, Weights, drilled, joined
from rotorbal.job.parse import MAX_RUNS, load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.results.changes import changes_between, describe_undoing, describe_weights
from rotorbal.results.job_state import JobState, job_state
from rotorbal.text import lists, notation
from rotorbal.workflow.finishing import finish_job, set_limits
from rotorbal.workflow.mending import correct_conventions
from rotorbal.workflow.next_step import Step
from rotorbal.workflow.run_plan import Choices, RunPlan, plan_run
from rotorbal.workflow.run_setup import TooFewChannels, sensors_at_once
from rotorbal.workflow.runs import add_run, confirm_weights, measure_run, set_aside
from rotorbal.workflow.simulated_job import practice_job

app = typer.Typer()

_STOP = "Stop the machine, let it come to rest, and make sure that it cannot start."
_START = "Close the guards, stand clear and start the machine."
_TAKE_OFFER = Choices(take_offer=True)
# As a source: the readings come from another instrument.
_TYPE = "type"
_YES = ("yes", "y")
_YES_NO = (*_YES, "no", "n")
_TITLES = {
    "as-found": "As found",
    "trial": "Trial run",
    "check": "Check run",
    "correct": "Correction",
    "trim": "Trim",
    "done": "Done",
    "stuck": "A run needs another look",
}


@app.command(
    epilog=output.examples(
        "rotorbal guide practice.toml sim:fan",
        "rotorbal guide fan.toml card:USB",
        "rotorbal guide fan.toml card:USB --one-sensor       (a stereo card)",
        "rotorbal guide wheel.toml card:USB --sweep          (from coast-downs)",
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
    say(f"Type {FINISH} at any question to end the job with what it has reached.")
    try:
        source = source or source_option
        job = load_job(path) if path.exists() else _start(path, source)
        guided = _Guide(path, source, setup, one_sensor=one_sensor)
        if job.finished:
            _offer_to_resume(path, job)
        while guided.advance(load_job(path)):
            pass
    except (Left, Finished):  # before the first run, there is nothing to finish
        say(f"\nStop the machine before you touch it. To go on later: rotorbal guide {path}")


class _Guide:
    def __init__(self, path: Path, source: str | None, setup: Setup, *, one_sensor: bool) -> None:
        self._path, self._source, self._setup = path, source, setup
        self._one_sensor = one_sensor
        self._running = False
        self._offered: Step | None = None

    def advance(self, job: Job) -> bool:
        """Take the user through one step, and tell whether there is another."""
        with working("Solving"):
            state = job_state(job)
            plan = plan_run(state)
        if goes_on := self._is_partly_read(plan.step.offer):
            plan = plan_run(state, _TAKE_OFFER)
        self._offered = plan.step if plan.is_offer else None
        title = "A good result" if state.trim_is_optional else _TITLES[plan.step.kind]
        say(f"\n== {f'Run {plan.repeats} again' if plan.repeats else title} ==")
        if plan.step.kind == "done" and not plan.confirmed:
            say_answer(state, None)
            say(f"\nStop the machine. For a report: rotorbal report {self._path} -o report.pdf")
            return False
        try:
            self._take(state, plan, goes_on=goes_on)
        except Finished:
            if not load_job(self._path).runs:
                raise
            finish_job(self._path)
        return True

    def _take(self, state: JobState, plan: RunPlan, *, goes_on: bool) -> None:
        try:
            if plan.step.kind == "stuck" and not plan.confirmed:
                self._mend(state, plan.step)
            else:
                self._measure(state.job if goes_on else self._fit(state, plan), plan)
        except OfferTaken:
            plan = plan_run(state, _TAKE_OFFER)
            self._offered = plan.step
            say(f"\n== {_TITLES[plan.step.kind]}, again ==")
            self._measure(self._fit(state, plan), plan)

    def _sweeps(self, job: Job) -> bool:
        return bool(job.setup.sweep if self._setup.sweep is None else self._setup.sweep)

    def _is_partly_read(self, offer: Step | None) -> bool:
        """Tell whether the user took this offer, and has sensors left to read in turn."""
        taken = self._offered
        return bool(offer and taken and set(offer.sensors) < set(taken.sensors))

    def _mend(self, state: JobState, step: Step) -> None:
        job, self._running = state.job, False
        say_alarm(step.alarm)
        say_typing_check(state)
        output.say_warnings(state.warnings)
        is_verdict = state.outcome == "contradictory"
        say_wrapped(f"{state.verdict_beside_warnings if is_verdict else after_alarm(step)} {_STOP}")
        say("To change what a run lists, type q and use `rotorbal runs --correct`.")
        say_how_to_accept(state)
        numbers = step.set_aside or [run.number for run in job.active_runs[-1:]]
        question, default = (
            f"Run{'s' * (len(numbers) > 1)} to set aside",
            ",".join(map(str, numbers)),
        )
        if step.offer:
            question, default = f"{question}, or `{AGAIN}` to repeat the as-found run", AGAIN

        def parse(typed: str) -> list[int]:
            return [job.run(number).number for number in lists.counts(typed, MAX_RUNS)]

        set_aside(self._path, ask(question, default, parse, step.offer))

    def _fit(self, state: JobState, plan: RunPlan) -> Job:
        """Have the plan's weights fitted, and return the job that knows them to be on."""
        job = state.job
        if not job.runs:
            say("Mark 0° on the rotor. Fix the sensors and the tacho: they must not move again.")
            if not (self._sweeps(job) or job.amplitudes == "overall"):
                say_wrapped(
                    "If the rotor cannot hold a speed, or must pass a critical one, balance it "
                    "from coast-downs: type q, and start the guide with --sweep."
                )
        if plan.confirmed or (plan.ready and not plan.is_offer):
            return job
        if state.trim_is_optional and someone_is_there():
            say_wrapped(state.summary)
            choose(f"Type {FINISH}, or trim", FINISH, FINISH, "trim")
        say(_STOP)
        self._running, changes = False, plan.changes
        new = dict(changes.after("fit", "drill"))
        if plan.fitting:
            say_answer(state, plan.fitting, brief=True)
            new = dict.fromkeys(job.plane_names, ()) | new
        else:
            say_alarm(state.alarm)
            output.say_warnings(plan.dangers)
            if not plan.is_offer:
                say_wrapped(after_alarm(plan.step))
            is_said = plan.step.kind == "trial" and not plan.is_offer
            if not is_said and (undoing := describe_undoing(job, changes)):
                say_wrapped(undoing)
            say_wrapped(f"No other added weight may be on. Angles are {job.direction}.")
            new |= {plan.open_plane: ()} if plan.open_plane else {}
        if offer := plan.step.offer:
            what = "a heavier trial" if offer.kind == "trial" else "a second as-found run"
            say_wrapped(f"{plan.step.offer_words} For {what}, type `{AGAIN}`.".lstrip())
        while True:
            fitted = {
                n: _ask_weights(job, n, w, offer, trial=plan.is_trial) for n, w in new.items()
            }
            if not new:
                ask("Enter when that is done", " ", str, offer)
            weights = joined(changes.after("leave"), fitted)
            if _are_meant(plan.with_weights(weights)):
                return confirm_weights(self._path, weights)
            say("Put that right, and give the weights anew; or type q to leave.")

    def _measure(self, job: Job, plan: RunPlan) -> None:
        sensors = plan.sensors[:1] if self._one_sensor else sensors_at_once(job, plan.sensors)
        say_wrapped(f"Added weights now on the rotor: {describe_weights(job, job.on_rotor)}.")
        if len(sensors) < len(job.sensors):
            say(f"Connect sensor {', '.join(sensors)}. Stop the machine if you must reach near it.")
        while True:
            source = self._source or job.setup.source or _TYPE * (job.amplitudes == "overall")
            if not source:
                source = ask(f"Source: `{_TYPE}`, a recording, {SOURCE_FORMS}", "", str)
            if source == _TYPE:
                self._source = source
                self._type_readings(job, plan)
                return
            if kind_of(source) is not FILE:
                self._source = source
                if self._sweeps(job):
                    say("This run is a coast-down: bring it up to speed, and switch off when told.")
                ask(f"{'' if self._running else _START + ' '}Enter measures", " ", str)
            else:
                self._source = None  # a recording serves one run
            alarms: list[str] = []
            try:
                with telling_what_is_kept(), live_meter(alarms) as show:
                    job = measure_run(
                        self._path,
                        source,
                        self._setup,
                        weights=job.on_rotor,
                        sensors=sensors,
                        on_status=show,
                        stop=enter_pressed if self._sweeps(job) else None,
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
                if alarms and job.effect(job.on_rotor) != job.effect(_measured_weights(job)):
                    self._take_off(job, alarms[0])
                    return
                self._source = ask("Put that right, then try again with source", source, str)
        run = job.runs[-1]
        self._running = run.sweep is None
        say_run(job, run)
        is_alarming = any(warning.code == HIGH_VIBRATION for warning in run.warnings)
        if is_alarming and run.weights:
            return  # no question may stand between the user and the alarm
        if run.warnings and ask("Keep this run, y or n", "y", str).casefold().startswith("n"):
            set_aside(self._path, [run.number])

    def _take_off(self, job: Job, alarm: str) -> None:
        """A run that was broken off leaves no record, so its weights are dealt with here."""
        self._running = False
        kept = changes_between(job, job.on_rotor, _measured_weights(job))
        staying = joined(kept.after("leave"), drilled(kept.after("refill")))
        say_alarm(f"{alarm} {describe_undoing(job, changes_between(job, job.on_rotor, staying))}")
        ask("Enter when that is done. Then go on with a far lighter weight", " ", str)
        confirm_weights(self._path, staying)

    def _type_readings(self, job: Job, plan: RunPlan) -> None:
        say_wrapped(f"{_START} Read the meter at the same spot, in the same way, for every run.")
        question = f"Reading at {{}}, as {job.amplitude_unit}@degrees or without phase"
        parse: Callable[[str], complex | float] = partial(values.reading, job)
        if job.amplitudes == "overall":
            question = f"Overall level at {{}}, in {job.amplitude_unit}, without phase"
            parse = partial(values.amplitude, job)

        def checked(typed: str) -> str:
            parse(typed)
            return typed

        readings = {s: ask(question.replace("{}", s, 1), "", checked) for s in plan.sensors}
        has_phase = any(map(notation.has_angle, readings.values()))
        if has_phase and not job.phase_stated and someone_is_there():
            say_wrapped(
                "Does your instrument show phase as a lag or a lead? Its manual says; a lag grows "
                "as the machine speeds up through a resonance. The wrong one mirrors the answer."
            )
            correct_conventions(self._path, phase=choose("lag or lead", "lag", "lag", "lead"))
        job = add_run(self._path, readings, weights=job.on_rotor)
        self._running = True
        say_run(job, job.runs[-1])


def _start(path: Path, source: str | None) -> Job:
    kind, name = split_source(source)
    if kind is SIM:
        return practice_job(path, name)
    say(f"There is no {path} yet, so this is a new job.")
    planes = ask("Planes that can take weights", "left,right", lists.names_or_count)
    sensors = ",".join("ABCDEFGH"[: len(planes)])
    job = ask("Sensors", sensors, lambda typed: new_job(path, planes, lists.names_or_count(typed)))
    from rotorbal.report.details import start_details  # slow to load

    output.say_warnings(start_details(path))
    if someone_is_there():
        _ask_for_sizes(path, job)
    return job


def _ask_for_sizes(path: Path, job: Job) -> None:
    def optional(question: str, store: Callable[[str], object]) -> None:
        ask(question, " ", lambda typed: typed.strip() and store(typed.strip()))

    def machine(key: str, unit: str = "") -> Callable[[str], Job]:
        return lambda typed: update_job(path, {"machine": {key: notation.plain(typed, unit)}})

    def radius(typed: str) -> Job:
        each = {name: {"radius_mm": notation.plain(typed)} for name in job.plane_names}
        return update_job(path, {"plane": each})

    say("With the next three, a dangerous weight can be caught. Enter skips a question.")
    optional("The rotor's mass, in kg or like 100 lb", machine("rotor_mass_kg"))
    optional("The weights' radius, in mm or like 6 in", radius)
    optional("The speed, in rpm", machine("service_rpm", "rpm"))
    optional("The vibration to reach, like 2 mm/s", lambda typed: set_limits(path, target=typed))
    output.say_warnings(load_job(path).doubts)


def _offer_to_resume(path: Path, job: Job) -> None:
    if job_state(job).ending == "finished":
        with suppress(Finished):
            if choose("This job is finished. Take it up again, yes or no", "no", *_YES_NO) in _YES:
                finish_job(path, finished=False)


def _are_meant(plan: RunPlan) -> bool:
    if not (dangers := plan.dangers):
        return True
    ring()
    output.say_warnings(dangers)
    return choose("Are these weights right, and safe to run with, yes or no", "", *_YES_NO) in _YES


def _measured_weights(job: Job) -> Weights:
    return job.active_runs[-1].weights if job.active_runs else {}


def _ask_weights(
    job: Job, plane: str, offered: tuple[Weight, ...], offer: Step | None, *, trial: bool
) -> tuple[Weight, ...]:
    def parse(typed: str) -> tuple[Weight, ...]:
        if typed.casefold() == "none" and not trial:
            return ()
        pieces = list(map(Sizes(job.measures).weight, re.split(r" \+ |;", typed)))
        return values.weights(job, {plane: pieces}).get(plane, ())

    default = " + ".join(values.write_weight(weight) for weight in offered)
    question = f"Fitted in {plane}, as {job.mass_unit}@degrees"
    return ask(question, default or ("" if trial else "none"), parse, offer)
