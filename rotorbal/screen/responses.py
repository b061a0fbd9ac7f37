"""All that the server tells a page. Text is ready to show; numbers are for drawing."""

from typing import Any, Literal

from pydantic import BaseModel

from rotorbal.acquisition.live_status import State
from rotorbal.job.model import Style
from rotorbal.results.changes import Action
from rotorbal.results.job_state import Outcome, Rating
from rotorbal.results.roles import Role
from rotorbal.screen.record_responses import BinnedJob, ListedJob, Records
from rotorbal.screen.tool_fields import ToolFields
from rotorbal.workflow.next_step import Kind

Stage = Literal["prepare", "fit", "measure", "shaken", "mend", "result"]
CurveRole = Literal["as-found", "predicted", "checked"]


class Refusal(BaseModel):
    """`problem` is the error without the file and the key that it lies in."""

    error: str
    problem: str = ""


class Created(BaseModel):
    file: str


class FirstJob(BaseModel):
    file: str
    exists: bool


class PracticeRotor(BaseModel):
    key: str
    name: str
    planes: int
    rpm: float


class Phone(BaseModel):
    url: str
    code: list[str]


class UploadLimit(BaseModel):
    most_bytes: int
    too_large: str


class WorkspaceView(BaseModel):
    folder: str
    first: FirstJob | None
    jobs: list[ListedJob]
    deleted: list[BinnedJob]
    rotors: list[PracticeRotor]
    phones: list[Phone]
    upload: UploadLimit


class Sources(BaseModel):
    """By the title of each kind: a label for each source."""

    groups: dict[str, dict[str, str]]
    problem: str


class Row(BaseModel):
    """One weight as it stands in the page's fields. Pages send these back, too."""

    plane: str
    mass: str
    angle: str
    radius: str = ""
    removed: bool = False


class Vector(BaseModel):
    sensor: str
    amplitude: float
    phase_deg: float | None
    uncertainty: float | None
    amplitude_text: str
    phase_text: str
    clock_text: str
    uncertainty_text: str


class BodeCurve(BaseModel):
    """One without a `role` is simply what its sensor read."""

    sensor: str
    role: CurveRole | None
    amplitude: list[float]
    phase_deg: list[float | None]


class SweepView(BaseModel):
    rpm: list[float]
    unit: str
    curves: list[BodeCurve]
    critical_rpm: list[float] = []
    warnings: list[str] = []


class PlaneView(BaseModel):
    name: str
    radius_mm: float | None
    holes_deg: list[float]
    holes_typed: list[str]
    """Each hole's angle as it stands in a weight's field."""
    blocked: list[int]
    hole_word: str
    radius_text: str


class RunView(BaseModel):
    number: int
    role: Role
    weights: list[str]
    rows: list[Row]
    vectors: list[Vector]
    rpm: float | None
    sweep: SweepView | None
    swept: str
    time: str | None
    note: str
    captured: bool
    set_aside: bool
    warnings: list[str]


class StepView(BaseModel):
    kind: Kind
    message: str
    plane: str | None


class Station(BaseModel):
    label: str
    state: Literal["done", "alarm", "now", "ahead"]


class BeforeAndAfter(BaseModel):
    sensor: str
    before: Vector | None
    after: Vector | None


class PlaneGrade(BaseModel):
    name: str
    share: float
    passed: bool
    residual: str
    allowed: str


class Grade(BaseModel):
    summary: str
    grade: str
    planes: list[PlaneGrade]


class TargetView(BaseModel):
    summary: str
    amplitude: float
    amplitude_text: str


class Result(BaseModel):
    """`change` is the measured reduction in words, and `unjudged` says why there is no grade."""

    headline: str
    reason: str
    """Why the job ends, unless the grade or the target says so."""
    is_end: bool
    rating: Rating
    checked: bool
    change: str
    remarks: list[str]
    can_go_further: bool
    exhausted: bool
    levels: list[BeforeAndAfter]
    levels_rpm: float | None
    """The speed that `levels` are read at, if the runs hold many."""
    target: TargetView | None
    tolerance: Grade | None
    unjudged: str
    zones: list[str]


class JobView(BaseModel):
    """`revision` changes with the file, and `rotor_key` with what is or was on the rotor."""

    file: str
    revision: str
    rotor_key: str
    name: str
    sensors: list[str]
    planes: list[PlaneView]
    mass_unit: str
    length_unit: str
    unit: str
    unit_legend: str
    phase: str
    asks_phase: bool
    """Whether a typed phase must come with its convention."""
    direction: str
    turns_clockwise: bool
    angles_clockwise: bool
    phase_clockwise: bool
    clock: bool
    overall: bool
    sweeps: bool
    source: str | None
    simulated: bool
    live: bool
    """Whether the source can be watched, as a recording cannot."""
    fields: dict[str, Any]
    """The settings as they are typed in the file, nested as they are there."""
    fixed: list[str]
    runs: list[RunView]
    records: Records
    coast_downs: int
    outcome: Outcome
    step: StepView
    stations: list[Station]
    warnings: list[str]
    danger: str
    """Why the last run says to stop the machine, if it does."""
    goal: str
    """The target, and how the job stands against it."""
    finished: bool
    can_finish: bool
    result: Result | None


class PieceView(BaseModel):
    action: Action
    removed: bool
    angle_deg: float
    mass_text: str
    angle_text: str
    clock_text: str
    hole: int | None
    radius_mm: float | None
    force_text: str
    radius_text: str
    depth_text: str
    slides: bool = False
    from_deg: float | None = None
    """Where a sliding weight is now, if a run has listed it."""
    from_text: str = ""
    shook: bool = False
    """It shook the machine, and must come off before anything else."""


class PlanePlan(BaseModel):
    name: str
    pieces: list[PieceView]
    uncertainty: str


class Offer(BaseModel):
    """A run that may be made first. `label` names its button; `message` may be in the lede."""

    message: str
    label: str


class PlanView(BaseModel):
    """`title` heads the stage, and `onward` names the button that leads to it from a run."""

    stage: Stage
    title: str
    lede: str
    measuring: str
    onward: str
    confirmation: str
    rows: list[Row]
    planes: list[PlanePlan]
    words: list[str]
    sensors: list[str]
    at_once: list[str]
    repeats: int | None
    style: Style | None
    styles: list[Style]
    can_keep_trial: bool
    can_combine: bool
    can_move: bool
    """Whether the correction may go at another radius."""
    tools: ToolFields
    sliding_remark: str
    trial_plane: str | None
    dangers: list[str]
    needs_mass: bool
    any_work: bool
    edited: bool
    problem: str
    cut_short: bool
    caveat: str
    predicted: dict[str, str]
    remarks: list[str]
    bode: list[SweepView]
    """One for each sensor, if the job is solved from sweeps."""
    offer: Offer | None
    is_offer: bool
    set_aside: list[int]
    """The runs whose setting aside would let a stuck job go on."""


class Curve(BaseModel):
    x: list[float]
    y: list[float]


class Trace(BaseModel):
    sensor: str
    unit: str
    raw: Curve
    filtered: Curve | None


class SpectrumView(BaseModel):
    sensor: str
    unit: str
    curve: Curve


class Pulses(BaseModel):
    """The tacho's signal, with the trigger's level and the marks at which turns begin."""

    curve: Curve | None
    level: float | None
    marks_ms: list[float]
    summary: str
    problem: str
    warnings: list[str]


class Signal(BaseModel):
    pulses: Pulses
    rpm: float | None
    marks_ms: list[float]
    traces: list[Trace]
    spectra: list[SpectrumView]


class LevelView(BaseModel):
    peak: float
    share: float | None
    too_loud: bool
    text: str
    role: str


class MachineLevel(BaseModel):
    """Speed and level as they are known from the first turn, with or without a tacho."""

    rpm: str
    amplitude: str
    unit: str


class Live(BaseModel):
    """The meter's newest state. A page is sent only the fields that were set."""

    state: State | None = None
    seconds: float | None = None
    progress: float | None = None
    waiting: str = ""
    problem: str = ""
    inputs: list[str] | None = None
    levels: list[LevelView] = []
    in_turn: bool = False
    rpm: float | None = None
    level: MachineLevel | None = None
    danger: str = ""
    turns: int | None = None
    tacho: str | None = None
    channels: list[str] = []
    unit: str = ""
    goal: float | None = None
    vectors: list[Vector] = []
    warnings: list[str] = []
    signal: Signal | None = None
    sweep: SweepView | None = None


class TaskView(BaseModel):
    """For a run, `after` is the number of runs before it."""

    kind: Literal["watch", "run", "sweep", "check"]
    job: str
    sensors: list[str] = []
    weights: list[str] = []
    after: int | None = None


class FailureView(TaskView):
    message: str


class Frame(BaseModel):
    job: str
    revision: str
    task: TaskView | None
    live: Live
    failure: FailureView | None
