"""What the server tells the home page, Set up and Runs."""

from pydantic import BaseModel


class ListedJob(BaseModel):
    """Jobs of one machine have the same text in `machine`, and the same `simulated`."""

    file: str
    changed_s: float
    begun_s: float
    machine: str
    name: str = ""
    runs: int = 0
    damaged: bool = False
    simulated: bool = False
    reusable: bool = False


class BinnedJob(BaseModel):
    id: str
    file: str
    deleted_s: float


class VisitView(BaseModel):
    file: str
    time_s: float
    as_found: float
    after: float | None
    as_found_text: str
    after_text: str


class Trend(BaseModel):
    """Those visits to a machine that can share an axis, the earliest first."""

    quantity: str
    unit: str
    visits: list[VisitView]


class RunWarning(BaseModel):
    code: str
    message: str
    accepted: bool
    can_accept: bool


class RunRecord(BaseModel):
    """`readings`, `rpm` and `settings` are as they stand in the fields that change them."""

    origin: str
    measured: bool
    readings: dict[str, tuple[str, str]]
    rpm: str
    settings: dict[str, str]
    warnings: list[RunWarning]


class DeletedRun(BaseModel):
    id: int
    time: str | None
    weights: list[str]
    readings: list[str]
    origin: str


class Units(BaseModel):
    """`vibration` is empty while the first measurement may still bring a unit of its own."""

    rotor_mass: str
    gravity: str
    vibration: str


class Records(BaseModel):
    """`whole_job` names the settings that can only change for all measured runs together."""

    machine: str
    from_earlier: bool
    reusable: bool
    units: Units
    runs: list[RunRecord]
    deleted: list[DeletedRun]
    whole_job: list[str]
