"""Where a job stands, worked out from its file alone. Every front end shows this one value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import balance
from rotorbal.job.conventions import problem_of
from rotorbal.job.description import Method
from rotorbal.job.hazards import DANGEROUS_WEIGHT, HIGH_VIBRATION, stands
from rotorbal.job.model import Job, Run, Weights
from rotorbal.messages import sentences
from rotorbal.notices import Notice, gathered, warnings_json
from rotorbal.results.answer import Answer, solve_job
from rotorbal.results.changes import (
    weights_json,
)
from rotorbal.results.danger import alarm_of, dangerous_weights
from rotorbal.results.ending import (
    GOOD_REDUCTION,
    End,
    Ending,
    exhausted,
    good_enough,
    reached,
    share_left,
)
from rotorbal.results.fitting import Fitting
from rotorbal.results.history import (
    Measured,
    as_found_runs,
    closing_runs,
    is_unmeasured,
    measured,
    off_speed,
    run_warnings,
)
from rotorbal.results.resonance import resonance_notices
from rotorbal.results.roles import Role, roles_of
from rotorbal.results.standing import headline_of, hindrance_of, remarks_of, simulation_label
from rotorbal.results.styles import usual_fitting
from rotorbal.results.target import Target, target_of
from rotorbal.results.tolerance import Tolerance, flattering
from rotorbal.results.way_out import WayOut, way_out_of

Outcome = Literal[
    "unfinished",  # a run is missing
    "unsolvable",
    "contradictory",  # the runs miss any linear model by more than a sound machine does
    "check-incomplete",  # the check has not read every sensor
    "in-doubt",  # the readings look good or were made at another speed, and cannot be trusted
    "check-due",  # the weights are on, and no run that counts has measured them
    "correction-due",
    "trim-due",
    "done",
]
Rating = Literal["good", "doubt", "bad", "pending"]

# ISO 20816-3 takes no worse zone than this to be fit for running without a time limit.
_WORST_GOOD_ZONE = "B"
_FIXED_RATINGS: dict[Outcome, Rating] = {
    "unfinished": "pending",
    "unsolvable": "bad",
    "contradictory": "bad",
    "check-incomplete": "doubt",
    "in-doubt": "doubt",
    "check-due": "pending",
    "correction-due": "pending",
}


@dataclass(frozen=True)
class JobState:
    """A job with its answer, or with the `obstacle` to one. The rest is worked out when asked."""

    job: Job
    answer: Answer | None
    obstacle: balance.BalanceError | None = None
    weak_trials: tuple[str, ...] = ()
    """What is wrong with the trials of a job that is still unfinished."""
    chosen: Fitting | None = None
    """The way to fit, if the user has asked for one."""

    @cached_property
    def outcome(self) -> Outcome:
        answer, job = self.answer, self.job
        if not answer:
            unfinished = isinstance(self.obstacle, balance.UnfinishedError)
            return "unfinished" if unfinished else "unsolvable"
        if answer.unchecked_sensors:
            return "check-incomplete"
        if self._off_speed:
            return "in-doubt"
        if self.way_out:
            return "contradictory"
        if job.confirmed_anew and is_unmeasured(job):
            return "check-due"
        if not (self.alarm or (answer.checked and is_unmeasured(job))):
            if self.needs_heavier_run and (self._good_enough or self._exhausted):
                return "in-doubt"
            if self._good_enough:
                return "in-doubt" if flattering(job, answer.warnings) else "done"
            if self._exhausted:
                return "done"
        if is_unmeasured(job) and not self._fitting.changes.any_work:
            return "check-due"
        return "trim-due" if answer.checked else "correction-due"

    @cached_property
    def rating(self) -> Rating:
        """How good the news is: the colour of the result."""
        if self.alarm:
            return "bad"
        if self.outcome in _FIXED_RATINGS:
            return _FIXED_RATINGS[self.outcome]
        if self._still_shakes:
            return "bad"
        if self._is_success:
            return "good"
        rating: Rating = "good" if self.outcome == "done" else "doubt"
        if tolerance := self.tolerance:
            rating = "doubt" if not tolerance.certain else "good" if tolerance.passed else "bad"
        elif self.reduction is not None and self.reduction <= 0:
            rating = "bad"
        is_short = (
            self.outcome != "done" or self.is_exhausted or (self.target and not self.target.met)
        )
        return "doubt" if rating == "good" and (self._poor_zone or is_short) else rating

    @property
    def ending(self) -> Ending | None:
        """Why the job has ended, if it has. One that was "finished" keeps its outcome."""
        return self._end.kind if self._end else None

    @property
    def trim_is_optional(self) -> bool:
        """Whether the job is a success as it stands, so that its trim is only on offer."""
        return self.outcome == "trim-due" and self._is_success and not self.job.finished

    @property
    def needs_heavier_run(self) -> bool:
        """Without phase, light weights cannot tell a rotor that is balanced from one far off."""
        solution = self.answer and self.answer.solution
        weak = solution and any(warning.code == "weak-trial" for warning in solution.warnings)
        return bool(weak and solution and solution.without_phase)

    @cached_property
    def alarm(self) -> str:
        """What to do at once, while the rotor carries a weight that shook the machine."""
        return alarm_of(self.job)

    @cached_property
    def dangers(self) -> tuple[Notice, ...]:
        """What is to be confirmed before the fitting that is due or on offer is carried out."""
        is_offered = self.fitting or self.can_go_further
        return dangerous_weights(self, self._fitting.weights) if is_offered else ()

    @cached_property
    def target(self) -> Target | None:
        """How the job's target stands, unless the runs are unfit to say."""

        def largest(read: Callable[[str], Measured | None]) -> float | None:
            levels = [one.level for one in map(read, self.job.sensors) if one]
            return max(levels) if len(levels) == len(self.job.sensors) else None

        if not self.job.target or self.way_out or self.unread_sensors or self._off_speed:
            return None
        before, after = largest(self.before), largest(self.after)
        if after is not None and self.answer and (bode := self.answer.bode):
            before, after = (
                max(abs(z) for curve in curves.values() for z in curve)
                for curves in (bode.as_found, bode.checked)
            )
        return target_of(self.job, before, after)

    @property
    def headline(self) -> str:
        """Where the job stands, in a few words."""
        return headline_of(self)

    @property
    def summary(self) -> str:
        """Why the job has ended, may end, is in doubt or held up; empty while it merely goes on."""
        if end := self._end:
            gained = self._is_success and self.is_exhausted
            return sentences(share_left(self)[1] if gained else "", end.words)
        if self.trim_is_optional:
            return (
                f"{share_left(self)[1]} That is a good result: you can finish here, or go further "
                "with a trim."
            )
        return hindrance_of(self, self._off_speed)

    @property
    def verdict_beside_warnings(self) -> str:
        """The summary, less a way out that one of the warnings gives."""
        is_said = self.way_out and any(self.way_out.words in w.message for w in self.warnings)
        return "Fit no weight yet." if is_said and self.outcome == "contradictory" else self.summary

    @cached_property
    def way_out(self) -> WayOut | None:
        """What to do about runs that contradict each other, if they do."""
        return way_out_of(self.answer) if self.answer else None

    @property
    def caution(self) -> str:
        """What to say before an instruction that rests on runs in doubt."""
        goes_on = self.outcome in ("unfinished", "correction-due", "trim-due")
        if goes_on and self._still_shakes and not (self.alarm or self.ending):
            return "The machine shakes dangerously: read the warning before you start it again."
        heavy = any(w.code == DANGEROUS_WEIGHT and not w.accepted for w in self.warnings)
        doubted = goes_on and not self.ending and (heavy or flattering(self.job, self.warnings))
        return "Read the warnings before you go on: they put the runs in doubt." if doubted else ""

    @property
    def remarks(self) -> list[str]:
        """What a reader of the result alone would otherwise miss."""
        return remarks_of(self, self._poor_zone)

    @cached_property
    def fitting(self) -> Fitting | None:
        """What to fit next, if anything should be."""
        due = self.outcome in ("correction-due", "trim-due")
        return self._fitting if due and not self.job.finished else None

    @property
    def is_exhausted(self) -> bool:
        """Whether the job is done only because no weight that can be fitted would help."""
        return self.outcome == "done" and not self._good_enough

    @property
    def can_go_further(self) -> bool:
        """Whether a correction could be fitted, if the user insists, although none is due."""
        optional = self.outcome == "done" and not (self.is_exhausted or self.job.finished)
        return bool(optional and self.answer and not (self.answer.balanced or self._exhausted))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if self.answer:
            return self.answer.warnings
        return gathered(run_warnings(self.job), resonance_notices(self.job))

    @property
    def tolerance(self) -> Tolerance | None:
        """The grade's verdict, unless the runs are unfit to give one."""
        unfit = self.outcome in ("contradictory", "check-incomplete") or self._off_speed
        return None if unfit or not self.answer else self.answer.tolerance

    @cached_property
    def check_runs(self) -> tuple[Run, ...]:
        """The runs at the job's end that checked a correction."""
        return closing_runs(self.job) if self.answer and self.answer.checked else ()

    @property
    def judged_weights(self) -> Weights:
        """The weights that the result speaks of: the check's, or none."""
        return self.check_runs[-1].weights if self.check_runs else {}

    @property
    def unread_sensors(self) -> tuple[str, ...]:
        return self.answer.unchecked_sensors if self.answer else ()

    def before(self, sensor: str) -> Measured | None:
        """Return a sensor's first reading as found. The answer's may be merely calculated."""
        return next(iter(measured(self.job, self._as_found_runs, sensor, self._rpm)), None)

    def after(self, sensor: str) -> Measured | None:
        """Return a sensor's last reading in the check. The answer's may stem from a trial."""
        return next(reversed(measured(self.job, self.check_runs, sensor, self._rpm)), None)

    def reduction_at(self, *sensors: str) -> float | None:
        """Return the share of these sensors' largest vibration that is measured to be gone."""
        before, after = (
            [one.level for sensor in sensors if (one := read(sensor))]
            for read in (self.before, self.after)
        )
        if self._off_speed or not len(before) == len(after) == len(sensors) or not max(before):
            return None
        return 1 - max(after) / max(before)

    @cached_property
    def reduction(self) -> float | None:
        return self.reduction_at(*self.job.sensors)

    @cached_property
    def roles(self) -> Mapping[int, Role]:
        """By run number: what it was for."""
        return roles_of(self.job, self.answer)

    @property
    def simulated(self) -> str:
        """What must stand over any result that is not wholly a real machine's."""
        return simulation_label(self.job)

    def to_json(self) -> dict[str, Any]:
        """Return what `rotorbal solve --json` prints beside the answer, which there must be."""
        fitting = self._fitting.to_json()
        if self.way_out:
            fitting |= {
                "preparation": self.summary,
                "instructions": dict.fromkeys(self.job.plane_names, "fit nothing yet."),
                "pieces": {name: [] for name in self.job.plane_names},
                "changes": [],
                "residual": {
                    name: abs(read.value) for name, read in self._fitting.answer.latest.items()
                },
            }
        return {
            "fitting": fitting,
            "warnings": warnings_json([*self.dangers, *self.warnings]),
            "outcome": self.outcome,
            "ending": self.ending,
            "finished": self.job.finished,
            "trim_is_optional": self.trim_is_optional,
            "target": self.target and self.target.to_json(),
            "alarm": self.alarm,
            "reduction": self.reduction,
            "on_rotor": weights_json(self.job.on_rotor),
        }

    @property
    def _rpm(self) -> float | None:
        return self.answer.rpm if self.answer else None

    @cached_property
    def _as_found_runs(self) -> tuple[Run, ...]:
        return as_found_runs(self.job)

    @cached_property
    def _off_speed(self) -> tuple[Run, float] | None:
        return off_speed(self.job) if self.check_runs and not self.unread_sensors else None

    @cached_property
    def _fitting(self) -> Fitting:
        assert self.answer
        return self.chosen or usual_fitting(self.answer)

    @property
    def _still_shakes(self) -> bool:
        return any(stands(run, HIGH_VIBRATION) for run in self.job.active_runs[-1:])

    @property
    def _poor_zone(self) -> str:
        zones = self.answer.zones.values() if self.answer else ()
        return max((zone.letter for zone in zones if zone.letter > _WORST_GOOD_ZONE), default="")

    @cached_property
    def _good_enough(self) -> End | None:
        return good_enough(self)

    @cached_property
    def _exhausted(self) -> End | None:
        return exhausted(self, self._fitting)

    @property
    def _end(self) -> End | None:
        if self.outcome == "done":
            return self._good_enough or self._exhausted
        return End("finished", reached(self)) if self.job.finished else None

    @cached_property
    def _is_success(self) -> bool:
        """Whether the check shows a good result, in a job that has nothing else to go by."""
        has_goal = self.tolerance or (self.target and not self.target.idle)
        if has_goal or not self.check_runs or self.outcome not in ("trim-due", "done"):
            return False
        is_marred = (
            self._poor_zone or flattering(self.job, self.warnings) or is_unmeasured(self.job)
        )
        return not (is_marred or self._still_shakes) and share_left(self)[0] <= 1 - GOOD_REDUCTION


def job_state(job: Job, method: Method | None = None) -> JobState:
    try:
        try:
            return JobState(job, solve_job(job, method))
        except balance.UnfinishedError as unfinished:
            return JobState(job, None, unfinished, _weak_trials(job))
    except balance.BalanceError as obstacle:
        return JobState(job, None, obstacle)


def _weak_trials(job: Job) -> tuple[str, ...]:
    """Judge the trials that are made, before more runs are spent. One without effect raises."""
    tried = {name for run in job.active_runs for name in job.effect(run.weights).by_plane}
    untried = set(job.plane_names) - tried | set(job.method.drop)
    if len(untried) == len(job.planes):
        return ()
    try:
        warnings = balance.solve(problem_of(job), drop=untried).warnings
    except balance.UnfinishedError:
        return ()
    return tuple(warning.message for warning in warnings if warning.code == "weak-trial")
