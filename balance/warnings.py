"""A second look at a job: weak trials, planes that act alike, speeds and contradictions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from balance.errors import BalanceError, Notice, figure, listed, named
from balance.influence import Agreement, Model, agreement, aside_surprise, fit
from balance.observations import Observations
from balance.planning import determine
from balance.problem import Problem
from balance.uncertainty import ONE_IN_100, chi_square_limit, radius_95
from balance.vectors import Complexes, Reals

# A change below this share of the reading is the last digit of a display, or the machine's mood.
NO_EFFECT = 0.015
# The field's rule asks for a change of 25 to 30 %. Below 20 %, runs that repeat to 3 % put the
# correction out by more than a fifth.
WEAK_EFFECT = 0.2
# The change that a suggested trial mass aims at.
GOOD_EFFECT = 0.5
# A trial is also weak when its effect is less than this many times its own uncertainty.
CLEAR_OF_NOISE = 2.0
# Darlow's criterion: a plane is redundant when less than this share of its effect is its own.
INDEPENDENT = 0.2
# Unbalance force goes with the square of speed, so this spread already moves readings by 5 %.
SPEED_SPREAD = 0.025
# Finding the one odd run takes a fit without each run in turn.
MOST_RUNS_TO_SIFT = 30


def trial_notices(seen: Observations, model: Model, planes: Sequence[int]) -> Iterator[Notice]:
    """Warn of each weak trial, and refuse one without effect."""
    problem = seen.problem
    saved = np.asarray(seen.present[:, seen.runs :].all(axis=0))
    tried = [plane for plane in planes if not (saved.size and saved[plane])]
    if not tried:
        return
    masses = _trial_masses(seen)
    effects = np.abs(model.influence) * masses
    doubts = radius_95(model.errors[:, 1:]) * masses
    # A sensor that happens to be quiet as found would make any trial look strong.
    level = np.maximum(np.abs(model.as_found), 0.3 * seen.scale)
    typed = (seen.typed & seen.present).any(axis=1)
    for plane in tried:
        name, mass = problem.planes[plane], float(masses[plane])
        share, doubt = effects[:, plane] / level, doubts[:, plane] / level
        # The default for typed readings is a guess, and no ground for refusing them.
        chi_square = 6 * np.sum((share / doubt)[~typed] ** 2)
        felt = chi_square > chi_square_limit(2 * max(int((~typed).sum()), 1), ONE_IN_100)
        if not ((share > NO_EFFECT) & (typed | felt)).any():
            raise BalanceError(
                f"The trial weight in plane {name} had no effect: the readings changed no more "
                "than they do by themselves. Check that it was on the rotor and that the run is "
                f"the right one, or replace that run by one with about "
                f"{problem.mass_text(4 * mass, 2)}."
            )
        strength = np.minimum(share / WEAK_EFFECT, share / (CLEAR_OF_NOISE * doubt))
        if strength.max() < 1:
            best = int(strength.argmax())
            wanted = max(GOOD_EFFECT, 2 * CLEAR_OF_NOISE * doubt[best]) / share[best]
            # The effect may be as large as its circle allows: at worst, double the vibration.
            factor = max(2.0, min(wanted, 1 / (share + doubt).max()))
            change = f"changed the vibration by only {figure(100 * share.max(), 2)} %"
            if share.max() >= WEAK_EFFECT:
                change = "changed the readings by little more than their uncertainty"
            yield Notice(
                "weak-trial",
                f"The trial weight in plane {name} {change}, so the correction is uncertain. "
                f"Make another trial run with about {problem.mass_text(factor * mass, 2)}, "
                "if the rotor can carry that.",
            )


def _trial_masses(seen: Observations) -> Reals:
    """Return for each plane the mass of the one plain trial that would tell as much as its runs."""
    design = seen.design[: seen.runs] / seen.mass_scale
    design = np.array(list(dict.fromkeys(map(tuple, design.round(9).tolist()))))  # each row once
    spread = (np.abs(np.linalg.pinv(design)[1:]) ** 2).sum(axis=1)
    heaviest = np.abs(seen.weights[:, None] - seen.weights).max(axis=(0, 1))
    equivalent = seen.mass_scale[1:] * np.sqrt(2 / np.maximum(spread, 1e-30))
    return np.asarray(np.minimum(equivalent, np.minimum(heaviest, seen.mass_scale[1:])))


def alike_planes(influence: Complexes, names: Sequence[str]) -> tuple[float, str, str]:
    """Return the least share of a plane's effect that is its own, its name, and words for it.

    This is Gram–Schmidt with the most distinct plane taken first, so the last one is redundant.
    """
    columns = influence / np.maximum(np.linalg.norm(influence, axis=0), np.finfo(float).tiny)
    rest, own = columns, 1.0
    order: list[int] = []
    for _ in names:
        lengths = np.linalg.norm(rest, axis=0)
        lengths[order] = -1
        order.append(int(lengths.round(9).argmax()))
        own = float(lengths[order[-1]])
        if own < INDEPENDENT and len(order) < len(names):
            order.append(int(np.where(lengths < 0, 2, lengths).argmin()))
            own = float(lengths[order[-1]])
            break
        direction = rest[:, order[-1]] / max(own, np.finfo(float).tiny)
        rest = rest - np.outer(direction, direction.conj() @ rest)
    redundant = order[-1]
    if own >= INDEPENDENT:
        return own, names[redundant], ""
    others = [plane for plane in range(len(names)) if plane != redundant]
    parts = np.abs(np.linalg.lstsq(columns[:, others], columns[:, redundant], rcond=1e-3)[0])
    partners = [plane for plane, part in zip(others, parts, strict=True) if part >= parts.max() / 3]
    return own, names[redundant], listed(names[plane] for plane in sorted([redundant, *partners]))


def plane_notices(influence: Complexes, names: Sequence[str]) -> Iterator[Notice]:
    own, redundant, group = alike_planes(influence, names)
    if own < INDEPENDENT:
        yield Notice(
            "dependent-planes",
            f"Planes {group} act much alike: only {figure(100 * own, 2)} % of the effect of "
            f"{redundant} is its own. Their weights may be large, work against each other and "
            f"be uncertain. Drop plane {redundant}, or add a sensor or speed to tell them apart.",
        )


def speed_notices(problem: Problem) -> Iterator[Notice]:
    """Compare speeds for each sensor by itself, since another speed is another sensor."""
    worst, text = SPEED_SPREAD, ""
    timed = [(index, run) for index, run in enumerate(problem.runs) if run.rpm]
    for sensor in problem.sensors if timed else ():
        speeds = [
            (run.rpm, problem.run_name(index))
            for index, run in timed
            if run.rpm and sensor in run.readings
        ]
        if sensor in problem.influence_rpm:
            speeds.append((problem.influence_rpm[sensor], "the saved coefficients"))
        if speeds:
            (slow, slow_run), (fast, fast_run) = min(speeds), max(speeds)
            if (spread := fast / slow - 1) > worst:
                worst = spread
                text = f"{slow:.0f} rpm for {slow_run} and {fast:.0f} rpm for {fast_run}"
    if text:
        yield Notice(
            "speed-mismatch",
            f"The speeds differ by {figure(100 * worst, 2)} %: {text}. A weight's effect changes "
            "with speed, so the correction may be out by more than its uncertainty. Repeat the "
            "odd run at the speed of the others.",
        )


def amplitude_notices(seen: Observations, model: Model) -> Iterator[Notice]:
    """Warn when an amplitude that was not fitted is far from what the other runs predict."""
    if seen.aside.any() and (surprise := aside_surprise(seen, model)).max() > 1:
        sensor, run = divmod(int(surprise.argmax()), surprise.shape[1])
        problem, expected = seen.problem, abs(model.predict(seen.weights[run])[sensor])
        read = f"{figure(abs(seen.values[sensor, run]))} {problem.vibration_unit}".rstrip()
        yield Notice(
            "inconsistent-runs",
            f"Sensor {problem.sensors[sensor]} read {read} in {problem.run_name(run)}, where the "
            f"other runs predict {figure(expected, 2)}. Check the weights and their angles, and "
            "that the trial weights are off. To trim, repeat the run with phase, or make trial "
            "runs with these weights left on.",
        )


def contradiction(seen: Observations, found: Agreement) -> Notice:
    problem = seen.problem
    suspects = [problem.run_name(run) for run in _odd_runs(seen)]
    blame = ""
    if len(suspects) == 1:
        blame = f" Without {suspects[0]} the others agree."
    elif len(suspects) == 2:
        blame = f" The fault lies in {suspects[0]} or {suspects[1]}."
    if problem.influence:
        blame += " The saved coefficients may no longer hold: if so, delete them and make trials."
    where = named("sensor", [problem.sensors[found.sensor]])
    return Notice(
        "inconsistent-runs",
        f"The runs contradict each other: they miss the best fit by {figure(100 * found.misfit, 2)}"
        f" %, most at {where}.{blame} Check that each run lists every weight that was on, and "
        "look for a moved sensor or tacho, a loose part or a change of load; then repeat the run.",
    )


def without_runs(seen: Observations, runs: slice) -> Observations:
    present = seen.present.copy()
    present[:, runs] = False
    return replace(seen, present=present, bare=seen.bare & present)


def _odd_runs(seen: Observations) -> Iterator[int]:
    """Yield each run without which the others determine the model and agree."""
    for run in range(seen.runs if seen.runs <= MOST_RUNS_TO_SIFT else 0):
        others = without_runs(seen, slice(run, run + 1))
        if not others.present[:, : seen.runs].any(axis=1).all():
            continue
        starts, lacking = determine(others)
        if not lacking:
            found = agreement(others, starts, fit(others, starts))
            if found is None or found.surprise <= 1:
                yield run
