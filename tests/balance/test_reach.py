"""Planes on one line, and limits on the sum of a plane's masses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from balance import (
    BalanceError,
    Holes,
    InfeasibleError,
    Reach,
    evenly_spaced,
    fit_stock,
    next_run,
    polar,
    solve,
)
from balance.optimum import optimise
from tests.balance.jobs import Rotor, codes, normal, values
from tests.balance.test_stock import brute_force

REACHES = {
    "line": Reach([30, 210]),
    "line off a hub weight": Reach([30, 210], max_mass=0.3, on=0.2j),
    "three blades": Reach(evenly_spaced(3, first_deg=10), max_mass=0.5),
    "holes on one side": Reach([0, 40, 100], max_mass=0.6, on=-0.1),
    "full": Reach([0, 120, 240], max_mass=0, on=0.4),
}


def least_by_masses(influence, as_found, reach, order):
    """The same optimum with the mass in each hole as an unknown, and the second plane free."""
    holes = np.array([polar(1, deg) for deg in reach.angles_deg])

    def vibration(x):
        return as_found + influence @ [reach.on + holes @ x[3:], x[1] + 1j * x[2]]

    def below_t(x):
        squares = abs(vibration(x)) ** 2
        return x[0] - (squares if order == np.inf else squares.sum())

    most = 99 if reach.max_mass is None else reach.max_mass
    limits = [below_t, lambda x: most - x[3:].sum(), lambda x: x[3:]]
    found = minimize(
        lambda x: x[0],
        [50, 0, 0, *np.zeros(len(holes))],
        constraints=[{"type": "ineq", "fun": limit} for limit in limits],
        method="SLSQP",
        tol=1e-12,
    )
    return np.linalg.norm(vibration(found.x), order)


@pytest.mark.parametrize("reach", REACHES.values(), ids=REACHES)
@pytest.mark.parametrize(("method", "order"), [("least-squares", 2), ("min-max", np.inf)])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_is_that_of_a_general_optimiser(seed, method, order, reach):
    rotor = Rotor.random(seed, 3, 2, unreachable=0.3)
    solution = solve(rotor.problem(rotor.trials()), method=method, reach={"p1": reach})
    left = rotor.vibration(values(solution.corrections))
    assert values(solution.residual) == pytest.approx(left)
    assert np.linalg.norm(left, order) == pytest.approx(
        least_by_masses(rotor.influence, rotor.as_found, reach, order), rel=1e-5
    )


@pytest.mark.parametrize("reach", REACHES.values(), ids=REACHES)
@pytest.mark.parametrize("method", ["least-squares", "min-max"])
def test_errors_move_the_weights_as_solving_again_does(method, reach, monkeypatch):
    monkeypatch.setattr("balance.optimum.LEAST_ROUNDING", 1e-6)  # differences see sharp corners
    rng, step = np.random.default_rng(1), 1e-3
    influence, as_found, of_influence, of_as_found = (normal(rng, 5, *n) for n in [[2], []] * 2)

    def solved(shift):
        shifted = influence + shift * of_influence, as_found + shift * of_as_found
        return optimise(*shifted, method, np.ones(5), [reach, Reach()], np.full(5, np.inf))

    optimum = solved(0)
    of_residual = of_as_found + of_influence @ optimum.weights
    carried = optimum.errors(influence, of_residual[:, None], of_influence[..., None]).sum(axis=1)
    differenced = (solved(step).weights - solved(-step).weights) / (2 * step)
    assert np.linalg.norm(carried - differenced) < 0.01 * np.linalg.norm(differenced)


def test_a_residual_that_the_line_cannot_reach_is_refused():
    rotor = two_blades(0, 1j)
    with pytest.raises(InfeasibleError):
        solve(rotor.problem(rotor.trials()), reach={"p1": Reach([0, 180])}, max_residual=0.5)


def two_blades(seed, correction, noise=0.0):
    effect = np.array([[polar(1, 70 * seed)]])
    return Rotor(effect, -effect[0] * correction, np.random.default_rng(seed), noise)


def span_and_chord(seed, sensors=1, noise=0.0):
    """Two adjustments of one plane; the chord's lever is three times the span's."""
    rng = np.random.default_rng(seed)
    influence = np.outer(np.exp(2j * np.pi * rng.random(sensors)), [1, 3])
    correction = polar(1, 360 * rng.random())
    right = np.array([correction.real, 1j * correction.imag / 3])
    return Rotor(influence, -influence @ right, rng, noise), right


SPAN_AND_CHORD = {"p1": 0, "p2": 90}
TRIALS = [None, [0.8, 0], [0, 0.3j]]


def test_the_correction_stays_the_whole_vector_where_the_sensors_determine_it():
    rotor = two_blades(1, 0.3 + 1j)
    solution = solve(rotor.problem(rotor.trials(), lines={"p1": 0}))
    assert solution.corrections["p1"].value == pytest.approx(0.3 + 1j)


@pytest.mark.parametrize("sensors", [1, 2, 3])
def test_span_and_chord_are_found_within_their_uncertainty(sensors):
    held = []
    for seed in range(60):
        rotor, right = span_and_chord(seed, sensors, noise=0.05)
        solution = solve(rotor.problem(list(map(rotor.run, TRIALS)), lines=SPAN_AND_CHORD))
        found = values(solution.corrections)
        assert [found[0].imag, found[1].real] == pytest.approx([0, 0])
        assert not codes(solution)
        held += list(abs(found - right) <= [w.uncertainty for w in solution.corrections.values()])
    assert 0.88 <= np.mean(held) < 1


def test_one_sensor_cannot_serve_a_line_and_a_whole_plane():
    rotor, _ = span_and_chord(0)
    with pytest.raises(BalanceError, match="fewer sensors"):
        solve(rotor.problem(list(map(rotor.run, TRIALS)), lines={"p1": 0}))


def test_a_blade_weight_that_can_remove_little_is_a_check_all_the_same():
    rotor = two_blades(2, -0.3 + 1j)
    problem = rotor.problem([*rotor.trials(), rotor.run([-0.3])], lines={"p1": 0})
    assert solve(problem).checked
    assert not solve(replace(problem, runs=[*rotor.trials(), rotor.run([0.5])])).checked


@pytest.mark.parametrize(("needed", "checked"), [(1 + 0.4j, True), (0.5 + 0.4j, False)])
def test_a_trial_that_is_the_correction_is_checked_by_its_repeat(needed, checked):
    rotor = two_blades(2, needed)
    assert (
        solve(rotor.problem([*rotor.trials(), rotor.run([1])], lines={"p1": 0})).checked == checked
    )


def followed(rotor, lines, first_trials):
    """Make the runs without phase that the job asks for."""
    problem = rotor.problem([rotor.run(phase=False)], lines=lines)
    while wanted := next_run(problem):
        on = wanted.weights or {wanted.plane: first_trials[wanted.plane]}
        for plane, weight in on.items():
            assert (weight / polar(1, lines[plane])).imag == pytest.approx(0)
        run = rotor.run([on.get(plane, 0) for plane in rotor.planes], phase=False)
        problem = replace(problem, runs=[*problem.runs, run])
        assert len(problem.runs) < 10
    return problem


@pytest.mark.parametrize("amplitudes", ["1x", "overall"])
@pytest.mark.parametrize("hub", [0, 0.8j, -0.8j])
def test_without_phase_a_trial_on_each_blade_finds_the_blade_weight(hub, amplitudes):
    line = polar(1, 40)
    rotor = two_blades(3, line * (-0.6 + hub))
    problem = followed(rotor, {"p1": 40}, {"p1": line})
    solution = solve(replace(problem, amplitudes=amplitudes))
    assert len(problem.runs) == 3
    assert solution.corrections["p1"].value == pytest.approx(-0.6 * line, abs=1e-3)
    left = np.hypot(abs(solution.residual["s1"].value), solution.background.get("s1", 0))
    assert left == pytest.approx(abs(hub), abs=0.01)
    assert solution.residual["s1"].uncertainty < 0.5


def test_without_phase_a_trial_on_the_hub_shows_the_side():
    rotor = two_blades(3, -0.6 + 0.8j)
    runs = [rotor.run([weight], phase=False) for weight in (0, 1, -1, 1j)]
    solution = solve(rotor.problem(runs, lines={"p1": 0}))
    assert solution.corrections["p1"].value == pytest.approx(-0.6 + 0.8j)


@pytest.mark.parametrize("seed", range(3))
def test_without_phase_span_and_chord_are_found(seed):
    rotor, right = span_and_chord(seed)
    problem = followed(rotor, SPAN_AND_CHORD, {"p1": 0.8, "p2": 0.3j})
    assert values(solve(problem).corrections) == pytest.approx(right, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_stock_for_span_and_chord_is_what_brute_force_finds(seed):
    rotor, _ = span_and_chord(seed)
    holes, owned = [Holes([0, 180]), Holes([90, 270])], {0.1: 2, 0.25: 2, 0.7: 1}
    solution = solve(rotor.problem(list(map(rotor.run, TRIALS)), lines=SPAN_AND_CHORD))
    found = fit_stock(solution, dict(zip(rotor.planes, holes, strict=True)), owned)
    assert found.optimal
    assert abs(found.residual["s1"].value) == pytest.approx(
        brute_force(rotor, holes, owned, 6, 2, np.inf)
    )
