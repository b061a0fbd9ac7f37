"""A second look at a job: weak trials, planes that act alike, speeds and contradictions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from balance.errors import SMALLEST, BalanceError, Notice, figure, listed
from balance.influence import Model, held_out_chi_square_ratio
from balance.observations import Observations
from balance.problem import Problem
from balance.solution import Solution
from balance.uncertainty import CIRCLE_95, Z_99, chi_square_limit, radius_95
from balance.vectors import Complexes, Reals

# A change below this share of the reading is the last digit of a display, or the machine's scatter.
NO_EFFECT = 0.015
# A machine may well scatter only this share of what is assumed, so only that refuses a trial.
STEADIEST = 0.6
# The field's rule asks for a change of 25 to 30 %. Below 20 %, runs that repeat to 3 % put the
# correction out by more than a fifth.
WEAK_EFFECT = 0.2
# The change that a suggested trial mass aims at.
GOOD_EFFECT = 0.5
# A trial is also weak when its effect is less than this many times its own uncertainty.
CLEAR_OF_NOISE = 2.0
# Darlow's criterion: a plane is redundant when less than this share of its effect is its own.
INDEPENDENT = 0.2
# Unbalance force goes with the square of speed, so this spread already moves readings by 4 %.
SPEED_SPREAD = 0.02
# Beyond this a fifth of a change in the vibration may be the speed's doing, and more near a
# resonance, which no slope foretells.
OTHER_SPEED = 0.1
# Runs that were brought to one speed draw no warning, unless that leaves a reading this unsure:
# twice as much as a machine scatters.
SPEED_DOUBT = 0.1
# Noise alone seldom moves an answer by this share when a background is fitted too.
MUCH_DIFFERENT = 0.25
# A sensor that happens to be quiet as found would make any trial look strong, so an effect is
# compared with at least this share of the sensor's largest reading.
LEAST_LEVEL = 0.3
# A vector that ends on its own 95 % circle has this χ², with two degrees of freedom.
CHI_SQUARE_95 = 6
# A new trial mass is at least this multiple of a weak one, and this of one that showed nothing.
LEAST_MASS_FACTOR, NO_EFFECT_MASS_FACTOR = 2.0, 4
# Without phase, this much more mass shows four times as clearly how the mean square rises.
HEAVIER = 2.0
# A redundant plane is named with those that make up this share or more of what its closest does.
PARTNER_SHARE = 1 / 3
# The other planes may be alike too; below this singular value they share their part evenly.
PARTNER_RCOND = 1e-3
# Scaled values that agree to this many decimals differ only by rounding.
TIE_DECIMALS = 9


def trial_notices(observed: Observations, model: Model, planes: Sequence[int]) -> Iterator[Notice]:
    """Warn of each weak trial, and refuse one without effect."""
    problem = observed.problem
    saved = np.asarray(observed.present[:, observed.runs :].all(axis=0))
    tried = [plane for plane in planes if not (saved.size and saved[plane])]
    if not tried:
        return
    masses = _trial_masses(observed)
    effects = np.abs(model.influence) * masses
    uncertainties = radius_95(model.errors.own[:, 1:]) * masses
    level = np.maximum(np.abs(model.as_found), LEAST_LEVEL * observed.scale)
    typed = (observed.typed & observed.present).any(axis=1)
    steadiest = observed.variance - (1 - STEADIEST**2) * observed.scatter
    sharper = (observed.variance / steadiest)[:, : observed.runs].max(axis=1)
    for plane in tried:
        name, mass = problem.planes[plane], float(masses[plane])
        share, uncertainty = effects[:, plane] / level, uncertainties[:, plane] / level
        # The default for typed readings is a guess, and no ground for refusing them.
        chi_square = CHI_SQUARE_95 * np.sum((sharper * (share / uncertainty) ** 2)[~typed])
        significant = chi_square > chi_square_limit(2 * max(int((~typed).sum()), 1), Z_99)
        if not ((share > NO_EFFECT) & (typed | significant)).any():
            raise BalanceError(
                f"The trial weight in plane {name} had no effect: the readings changed no more "
                "than they do by themselves. Check that it was on the rotor and that the run is "
                f"the right one, or replace that run by one with about "
                f"{problem.mass_text(NO_EFFECT_MASS_FACTOR * mass, 2)}."
            )
        strength = np.minimum(share / WEAK_EFFECT, share / (CLEAR_OF_NOISE * uncertainty))
        if any(own.unsettled for own in model.fits.values()):
            yield Notice(
                "weak-trial",
                f"The trial weight in plane {name} is too light to show how much of the level is "
                "unbalance. The correction's angle holds, but its mass may be well out. A run with "
                f"about {problem.mass_text(HEAVIER * np.abs(observed.weights[:, plane]).max(), 2)} "
                "at that angle would show it, if the rotor can carry that.",
            )
        elif strength.max() < 1:
            best = int(strength.argmax())
            wanted = max(GOOD_EFFECT, 2 * CLEAR_OF_NOISE * uncertainty[best]) / share[best]
            # The effect may be as large as its circle allows: at worst, double the vibration.
            factor = max(LEAST_MASS_FACTOR, min(wanted, 1 / (share + uncertainty).max()))
            change = f"changed the vibration by only {figure(100 * share.max(), 2)} %"
            if share.max() >= WEAK_EFFECT:
                change = "changed the readings by little more than their uncertainty"
            yield Notice(
                "weak-trial",
                f"The trial weight in plane {name} {change}, so the correction is uncertain. "
                f"Make another trial run with about {problem.mass_text(factor * mass, 2)}, "
                "if the rotor can carry that.",
            )


def _trial_masses(observed: Observations) -> Reals:
    """Return for each plane the mass of the one plain trial that would tell as much as its runs."""
    design = observed.design[: observed.runs] / observed.mass_scale
    distinct_rows = dict.fromkeys(map(tuple, design.round(TIE_DECIMALS).tolist()))
    design = np.array(list(distinct_rows))
    spread = (np.abs(np.linalg.pinv(design)[1:]) ** 2).sum(axis=1)
    heaviest = np.abs(observed.weights[:, None] - observed.weights).max(axis=(0, 1))
    equivalent = observed.mass_scale[1:] * np.sqrt(2 / np.maximum(spread, SMALLEST))
    return np.asarray(np.minimum(equivalent, np.minimum(heaviest, observed.mass_scale[1:])))


def alike_planes(influence: Complexes, names: Sequence[str]) -> tuple[float, list[str]]:
    """Return the least share of a plane's effect that is its own, and the planes alike, it first.

    This is Gram–Schmidt with the most distinct plane taken first, so the last one is redundant.
    """
    columns = influence / np.maximum(np.linalg.norm(influence, axis=0), np.finfo(float).tiny)
    rest, own = columns, 1.0
    order: list[int] = []
    for _ in names:
        lengths = np.linalg.norm(rest, axis=0)
        lengths[order] = -1
        order.append(int(lengths.round(TIE_DECIMALS).argmax()))
        own = float(lengths[order[-1]])
        if own < INDEPENDENT and len(order) < len(names):
            order.append(int(np.where(lengths < 0, 2, lengths).argmin()))
            own = float(lengths[order[-1]])
            break
        direction = rest[:, order[-1]] / max(own, np.finfo(float).tiny)
        rest = rest - np.outer(direction, direction.conj() @ rest)
    redundant = order[-1]
    if own >= INDEPENDENT:
        return own, []
    others = [plane for plane in range(len(names)) if plane != redundant]
    parts = np.abs(
        np.linalg.lstsq(columns[:, others], columns[:, redundant], rcond=PARTNER_RCOND)[0]
    )
    partners = [
        plane
        for plane, part in zip(others, parts, strict=True)
        if part >= PARTNER_SHARE * parts.max()
    ]
    return own, [names[plane] for plane in (redundant, *partners)]


def speed_notices(observed: Observations) -> Iterator[Notice]:
    """Compare speeds for each sensor by itself, since another speed is another sensor."""
    problem, worst, text = observed.problem, SPEED_SPREAD, ""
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
    if not (text and observed.speed):
        return
    doubt = CIRCLE_95 * np.sqrt(observed.speed.whole_variance) / observed.scale[:, None]
    has_slopes = any(one.slope for run in problem.runs for one in run.readings.values())
    if worst > OTHER_SPEED:
        why = "That is too far to allow for, so the correction may be out by more than it says."
    elif not (problem.correct_speed and has_slopes):
        why = (
            "The uncertainty is wider for that. But these readings cannot show a resonance, near "
            "which even this much matters, and the correction may then be out by more."
        )
    elif doubt.max() > SPEED_DOUBT:
        why = "The vibration changes so fast with speed here that this is only roughly allowed for."
    else:
        return
    yield Notice(
        "speed-mismatch",
        f"The speeds differ by {figure(100 * worst, 2)} %: {text}. {why} Repeat the odd run at the "
        "speed of the others.",
    )


def background_notice(problem: Problem, as_1x: Solution, as_overall: Solution) -> Notice | None:
    """Warn if it matters much whether amplitudes are of the 1× alone, which the user left open."""
    plain, other = (
        np.array([weight.value for weight in solution.corrections.values()])
        for solution in (as_1x, as_overall)
    )
    if np.linalg.norm(plain - other) <= MUCH_DIFFERENT * np.linalg.norm(plain):
        return None
    answer = listed(
        f"{problem.weight_text(weight.value)} in {plane}"
        for plane, weight in as_1x.corrections.items()
        if weight.value
    )
    return Notice(
        "overall-level",
        "These amplitudes look like overall levels, as a vibration pen or a phone app shows, and "
        f"were solved so. If they are of the 1× alone, the correction is {answer} instead. Say "
        'which they are, with amplitudes = "overall" or "1x" in the job.',
    )


def amplitude_notices(observed: Observations, model: Model) -> Iterator[Notice]:
    """Warn when an amplitude that was not fitted is far from what the other runs predict."""
    if (
        observed.held_out.any()
        and (chi_square_ratio := held_out_chi_square_ratio(observed, model)).max() > 1
    ):
        sensor, run = divmod(int(chi_square_ratio.argmax()), chi_square_ratio.shape[1])
        problem, expected = observed.problem, abs(model.predict(observed.weights[run])[sensor])
        read = f"{figure(abs(observed.values[sensor, run]))} {problem.vibration_unit}".rstrip()
        yield Notice(
            "inconsistent-runs",
            f"Sensor {problem.sensors[sensor]} read {read} in {problem.run_name(run)}, where the "
            f"other runs predict {figure(expected, 2)}. Check the weights and their angles, and "
            "that the trial weights are off. To trim, repeat the run with phase, or make trial "
            "runs with these weights left on.",
        )


def without_runs(observed: Observations, runs: slice) -> Observations:
    present = observed.present.copy()
    present[:, runs] = False
    return replace(observed, present=present, phaseless=observed.phaseless & present)
