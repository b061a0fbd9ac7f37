"""Tell whether the runs determine the model, and if not, which run to make next."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np

from balance import no_phase
from balance.errors import BalanceError, listed, named, require_known
from balance.influence import Starts
from balance.least_squares import with_same_rows
from balance.observations import Observations, observe
from balance.problem import Problem
from balance.uncertainty import Z_99, chi_square_limit
from balance.vectors import Complexes, Flags, angle_deg, polar

# Sets of weights that differ from proportional by less than this tell nothing new.
RANK_TOLERANCE = 1e-6
# Without phase, three positions evenly around the rotor determine a plane best.
POSITION_STEP_DEG = 120.0
# On a line the trial weight goes to the other side, and then takes these shares of its first mass.
LINE_TRIALS = (-1, 0.5, -0.5, 0.75, -0.75)
# Closing runs without phase that may be held out: two checks, read with two sensors in turn.
MOST_CHECKS = 4
# Trial positions that leave more than half a turn empty lie all on one side. A degree is allowed
# for typed angles.
ONE_SIDED_GAP_DEG = 181
# Trial weights that agree to this share are the same one.
SAME_TRIAL = 0.05
# Without phase each sensor takes a search of its own, whose time grows with the planes. Beyond this
# product of the two a sound job takes some twenty seconds, and a doubtful one minutes.
MOST_WITHOUT_PHASE = 2500
# Angles that agree to this many decimals of a degree are one position.
ANGLE_DECIMALS = 6


@dataclass(frozen=True)
class NextRun:
    """The run that a job needs, with a `message` that says so to the user.

    `plane` takes the trial weight, and is None for the as-found run. `sensors` are to be read.
    `weights` is all to have on, by plane, in the problem's mass unit; None for a trial of any size.
    """

    kind: Literal["as-found", "trial"]
    plane: str | None
    sensors: tuple[str, ...]
    weights: Mapping[str, complex] | None
    message: str
    balanced: bool = False  # the as-found readings cannot be told from zero


class UnfinishedError(BalanceError):
    """The job needs another run, which `next_run` describes."""

    def __init__(self, next_run: NextRun) -> None:
        super().__init__(next_run)
        self.next_run = next_run

    def __str__(self) -> str:
        return self.next_run.message


def next_run(problem: Problem, *, drop: Collection[str] = ()) -> NextRun | None:
    """Return the run to make next, or None if the job can be solved without planes in `drop`."""
    require_known(drop, problem.planes, "plane", "the planes to drop")
    try:
        require_finished(observe(problem, drop))
    except UnfinishedError as unfinished:
        return unfinished.next_run
    return None


def require_finished(observed: Observations) -> tuple[Observations, Starts]:
    """Return what to fit and where the fits without phase start, or raise `UnfinishedError`."""
    observed, starts, lacking = determine_with_hold_out(observed)
    if not lacking:
        return observed, starts
    wanted = _choose(observed, lacking)
    if wanted.kind == "trial" and _is_within_noise(observed):
        message = (
            "The rotor is already balanced: its as-found vibration cannot be told from zero. "
            f"If it does shake, check the sensors. To go on all the same: {wanted.message}"
        )
        wanted = replace(wanted, message=message, balanced=True)
    raise UnfinishedError(wanted)


def determine_with_hold_out(observed: Observations) -> tuple[Observations, Starts, list[int]]:
    """As `determine`, after holding out the amplitudes that could only blur a finished job.

    A check without phase tells how much is left but not where. Fitted, it would pull the model to
    an arbitrary point of a ring around the correction.
    """
    size = observed.design.shape[1]
    if observed.any_phaseless.any():
        by_phase = _full_rank(observed, observed.present & ~observed.phaseless)
        observed = observed.hold_out(observed.phaseless & by_phase[:, None])
        _require_few_without_phase(observed)
    starts, lacking = determine(observed)
    shorter, unsettled, found = observed, lacking, dict(starts)
    for run in range(observed.runs - 1, max(size, observed.runs - 1 - MOST_CHECKS), -1):
        if not lacking or not observed.any_phaseless[lacking].all():
            break
        cells = np.zeros_like(observed.phaseless)
        cells[unsettled, run] = observed.phaseless[unsettled, run]
        shorter = shorter.hold_out(cells)
        more, unsettled = determine(shorter, unsettled)
        found |= more
        if not unsettled:
            return shorter, dict(sorted(found.items())), []
    return observed, starts, lacking


def _require_few_without_phase(observed: Observations) -> None:
    planes, sensors = len(observed.problem.planes), int(observed.any_phaseless.sum())
    if sensors > (most := max(MOST_WITHOUT_PHASE // planes, 1)):
        raise BalanceError(
            f"This job has {sensors} sensors that were read without phase, which would take too "
            f"long to solve: with {planes} planes the limit is {most}. Keep the {most} that matter "
            "most, and delete the others from the job and its runs. Or set the runs without phase "
            "aside, and measure with a tacho."
        )


def determine(
    observed: Observations, sensors: Iterable[int] | None = None, *, one_will_do: bool = False
) -> tuple[Starts, list[int]]:
    """Return the starts of the fits without phase, and the sensors that lack runs, or the first.

    Only `sensors` are looked at, if given.
    """
    starts, lacking = {}, []
    full, any_phaseless = _full_rank(observed, observed.present), observed.any_phaseless
    dof = no_phase.residual_dof(observed)
    for sensor in range(len(full)) if sensors is None else sensors:
        if not full[sensor]:
            lacking.append(sensor)
        elif any_phaseless[sensor]:
            start = no_phase.only_solution(observed, sensor, dof[sensor])
            if start is None:
                lacking.append(sensor)
            else:
                starts[sensor] = start
        if lacking and one_will_do:
            break
    return starts, lacking


def _full_rank(observed: Observations, cells: Flags) -> Flags:
    """Flag the sensors whose `cells` would determine a model, if they all had a phase."""
    full = np.zeros(len(cells), bool)
    for sensors in with_same_rows(cells):
        full[sensors] = _rank(observed, cells[sensors[0]]) == observed.design.shape[1]
    return full


def _rank(observed: Observations, rows: Flags, extra: Complexes | None = None) -> int:
    """Return the rank of some rows of the design, with one more row if given."""
    design = observed.design[rows] if extra is None else np.vstack([observed.design[rows], extra])
    if not len(design):
        return 0
    design = design / observed.mass_scale
    design /= np.abs(design).max(axis=1, keepdims=True)
    return int((np.linalg.svd(design, compute_uv=False) > RANK_TOLERANCE).sum())


def _gaining(observed: Observations, sensors: list[int], row: Complexes) -> list[int]:
    """Return those of `sensors` whose rank one more row would raise."""
    gaining = np.zeros(len(sensors), bool)
    for alike in with_same_rows(observed.present[sensors]):
        rows = observed.present[sensors[alike[0]]]
        gaining[alike] = _rank(observed, rows, row) > _rank(observed, rows)
    return list(compress(sensors, gaining))


def _choose(observed: Observations, lacking: list[int]) -> NextRun:
    problem = observed.problem
    unloaded = np.zeros(len(problem.planes), complex)
    without_phase = observed.any_phaseless
    # The weights now on come first, then the rotor as found, then the other sets in their order.
    for weights in [*observed.weights[-1:], unloaded, *observed.weights]:
        read = observed.present[:, : observed.runs] @ observed.runs_with(weights)
        unread = [sensor for sensor in lacking if not read[sensor]]
        gaining = set(_gaining(observed, unread, np.append(1, weights)))
        if missing := [sensor for sensor in unread if without_phase[sensor] or sensor in gaining]:
            return _repeat(observed, weights, missing)
    for index, plane in enumerate(problem.planes):
        if without_phase[lacking[0]] and _positions_lacking(observed, lacking[0], index):
            return _new_position(observed, index, lacking)
        row = np.eye(len(problem.planes) + 1, dtype=complex)[1 + index]
        if sensors := [problem.sensors[s] for s in _gaining(observed, lacking, row)]:
            return _first_trial(observed, plane, sensors)
    return _deciding_run(observed, lacking)


def _repeat(observed: Observations, weights: Complexes, missing: list[int]) -> NextRun:
    problem = observed.problem
    sensors = tuple(problem.sensors[sensor] for sensor in missing)
    read = named("sensor", sensors)
    on = _by_plane(problem, weights)
    if not on:
        message = f"Next, make the as-found run: with no weight added, measure {read}."
        return NextRun("as-found", None, sensors, {}, message)
    run = int(observed.runs_with(weights).argmax())
    changed = np.abs(weights - (observed.weights[run - 1] if run else 0)) * (weights != 0)
    message = (
        f"Next, measure {read} with the same trial weights on as in {problem.run_name(run)} "
        f"({_describe(problem, on)})."
    )
    return NextRun("trial", problem.planes[int(changed.argmax())], sensors, on, message)


def _first_trial(observed: Observations, plane: str, sensors: list[str]) -> NextRun:
    message = (
        f"Next, make a trial run for plane {plane}: fix a trial weight there and measure "
        f"{named('sensor', sensors)}."
    )
    if observed.weights[:, observed.problem.planes.index(plane)].any():
        message += (
            " So far its weights have only changed together with another plane's, so change "
            "this plane alone."
        )
    return NextRun("trial", plane, tuple(sensors), None, message)


def _positions_lacking(observed: Observations, sensor: int, plane: int) -> bool:
    """Tell whether a plane's weights lie on one line or circle, in which solutions mirror."""
    tried = (
        observed.weights[observed.present[sensor, : observed.runs], plane]
        / observed.mass_scale[1 + plane]
    )
    terms = np.column_stack([np.ones(len(tried)), tried.real, tried.imag, np.abs(tried) ** 2])
    needed = 3 if observed.lines[plane] else 4
    return bool(tried.any() and np.linalg.matrix_rank(terms, tol=RANK_TOLERANCE) < needed)


def _free_position(observed: Observations, plane: int) -> tuple[complex, float]:
    """Return the first trial mass in the middle of the widest gap, and that gap in degrees."""
    tried = observed.weights[observed.weights[:, plane] != 0, plane]
    if observed.lines[plane]:
        weights = tried[0] * np.array(LINE_TRIALS)
        uses = np.isclose(weights[:, None], tried, rtol=SAME_TRIAL, atol=0).sum(axis=1)
        return complex(weights[uses.argmin()]), 180
    angles = np.unique([round(angle_deg(weight), ANGLE_DECIMALS) for weight in tried])
    gaps = np.diff(angles, append=angles[0] + 360)
    widest = int(gaps.argmax())
    step = POSITION_STEP_DEG if len(angles) == 1 else gaps[widest] / 2
    return polar(abs(tried[0]), angles[widest] + step), float(gaps[widest])


def _new_position(observed: Observations, plane: int, lacking: list[int]) -> NextRun:
    name = observed.problem.planes[plane]
    reason = (
        "Without phase, each plane needs its trial weight in three or more positions well "
        "spread around the rotor: the runs so far fit more than one correction."
    )
    if observed.lines[plane]:
        reason = "Without phase, a plane on one line needs its trial weight on each side in turn."
    on = {name: _free_position(observed, plane)[0]}
    return _amplitude_run(observed.problem, name, on, lacking, reason)


def _deciding_run(observed: Observations, lacking: list[int]) -> NextRun:
    """Ask for a run that decides between solutions, when every plane has had its trials."""
    problem = observed.problem
    free = {
        name: _free_position(observed, plane)
        for plane, name in enumerate(problem.planes)
        if observed.weights[:, plane].any()
    }
    if not free:
        return _first_trial(observed, problem.planes[0], [problem.sensors[s] for s in lacking])
    widest = max(free, key=lambda plane: free[plane][1])
    if len(free) == 1 or free[widest][1] > ONE_SIDED_GAP_DEG:
        return _new_position(observed, problem.planes.index(widest), lacking)
    reason = "Without phase, the runs so far fit more than one correction."
    on = {plane: weight for plane, (weight, _) in free.items()}
    return _amplitude_run(problem, widest, on, lacking, reason)


def _amplitude_run(
    problem: Problem, plane: str, on: dict[str, complex], lacking: list[int], reason: str
) -> NextRun:
    sensors = tuple(problem.sensors[sensor] for sensor in lacking)
    message = (
        f"{reason} Next, make a trial run with only {_describe(problem, on)}, and measure "
        f"{named('sensor', sensors)}."
    )
    return NextRun("trial", plane, sensors, on, message)


def _by_plane(problem: Problem, weights: Complexes) -> dict[str, complex]:
    return {plane: w for plane, w in zip(problem.planes, weights.tolist(), strict=True) if w}


def _describe(problem: Problem, on: Mapping[str, complex]) -> str:
    weights = listed(f"{problem.weight_text(weight)} in {plane}" for plane, weight in on.items())
    return f"{weights}, counted {problem.convention.angles.replace('-', ' ')}"


def _is_within_noise(observed: Observations) -> bool:
    """Tell whether every sensor was read as found, and showed only its own noise."""
    runs = np.flatnonzero(observed.runs_with(np.zeros_like(observed.weights[0])))
    read = observed.present[:, runs]
    if not read.any(axis=1).all():
        return False
    chi_square = (np.abs(observed.values[:, runs]) ** 2 / observed.variance[:, runs])[read].sum()
    return bool(chi_square <= chi_square_limit(2 * int(read.sum()), Z_99))
