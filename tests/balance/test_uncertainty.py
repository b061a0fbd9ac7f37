from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from balance import Estimate, Problem, Reading, Run, best_weights, solve
from balance.optimum import optimise
from balance.reach import Reach
from balance.uncertainty import chi_square_limit, radius_95, small_sample_factor
from tests.balance.coverage import JOBS, coverage
from tests.balance.jobs import Rotor, normal, values


@pytest.mark.parametrize("name", JOBS)
def test_circles_hold_the_truth_92_to_98_times_in_100(name):
    corrections, residuals = coverage(name, 300)
    assert 0.92 <= corrections <= 0.98
    assert 0.92 <= residuals <= 0.98


@pytest.mark.parametrize("roundness", [0, 0.3, 0.6, 0.8, 1])
def test_radius_holds_95_percent_of_any_ellipse(roundness):
    axes = np.array([1, 1j * roundness]) * np.exp(0.7j)
    scatter = abs(np.random.default_rng(0).normal(size=(400_000, 2)) @ axes)
    assert radius_95(axes) == pytest.approx(np.quantile(scatter, 0.95), rel=0.007)


@pytest.mark.parametrize("dof", [2, 4, 30])
def test_quantiles_agree_with_scipy(dof):
    assert chi_square_limit(dof, 2.326) == pytest.approx(stats.chi2.ppf(0.99, dof), rel=0.01)
    expected = stats.f.ppf(0.95, 2, dof) / np.log(20)
    assert small_sample_factor(dof) == pytest.approx(expected)


@pytest.mark.parametrize("limit", [None, "max_mass", "max_residual"])
@pytest.mark.parametrize("method", ["least-squares", "min-max"])
@pytest.mark.parametrize("seed", range(3))
def test_the_hessian_moves_the_weights_as_solving_again_does(seed, method, limit):
    rng = np.random.default_rng(seed)
    influence, as_found, weighting = normal(rng, 5, 2), normal(rng, 5), rng.uniform(0.5, 2, 5)
    free = best_weights(influence, as_found, method=method, weighting=weighting)
    limits = {"max_mass": np.full(2, np.inf), "max_residual": np.full(5, np.inf)}
    if limit:  # It binds: 70 % of what the free optimum has.
        unlimited = free if limit == "max_mass" else as_found + influence @ free
        limits[limit][0] = 0.7 * abs(unlimited[0])
    of_influence, of_as_found, step = normal(rng, 5, 2), normal(rng, 5), 1e-3

    def solved(shift):
        shifted = influence + shift * of_influence, as_found + shift * of_as_found
        reach = [Reach(max_mass=most if most < np.inf else None) for most in limits["max_mass"]]
        return optimise(*shifted, method, weighting, reach, limits["max_residual"])

    optimum = solved(0)
    of_residual = of_as_found + of_influence @ optimum.weights
    carried = optimum.errors(influence, of_residual[:, None], of_influence[..., None]).sum(axis=1)
    differenced = (solved(step).weights - solved(-step).weights) / (2 * step)
    assert np.linalg.norm(carried - differenced) < 0.01 * np.linalg.norm(differenced)


@pytest.mark.parametrize("goal", [{}, {"max_mass": 0.6}, {"method": "min-max"}], ids=str)
def test_a_circle_holds_the_readings_errors_as_finite_differences_carry_them(goal, monkeypatch):
    # Finite differences know nothing of rounded corners, which here would make up to 3 %.
    monkeypatch.setattr("balance.optimum.LEAST_ROUNDING", 1e-6)
    rotor, radius, step = Rotor.random(1, 4, 2, unreachable=0.5), 1e-4, 1e-3
    runs = rotor.trials(stated=radius)

    def corrections(index, sensor, shift):
        readings = dict(runs[index].readings)
        readings[sensor] = Reading(readings[sensor].value + shift, radius)
        shifted = [*runs[:index], replace(runs[index], readings=readings), *runs[index + 1 :]]
        return values(solve(rotor.problem(shifted), **goal).corrections)

    jacobian = [
        (corrections(index, sensor, shift) - corrections(index, sensor, -shift)) / (2 * step)
        for index in range(len(runs))
        for sensor in rotor.sensors
        for shift in (step, 1j * step)
    ]
    sigma = radius / stats.rayleigh.ppf(0.95)
    errors = np.random.default_rng(0).normal(0, sigma, (100_000, len(jacobian))) @ jacobian
    stated = [each.uncertainty for each in solve(rotor.problem(runs), **goal).corrections.values()]
    assert stated == pytest.approx(np.quantile(abs(errors), 0.95, axis=0), rel=0.02)


def test_typed_readings_are_taken_as_good_to_5_percent():
    # w = −y₀/(y₁ − y₀), so |dw| = √(|y₁·dy₀|² + |y₀·dy₁|²)/|y₁ − y₀|².
    runs = [Run({"A": Reading(4 + 0j)}), Run({"A": Reading(3j)}, {"p": 1})]
    found = solve(Problem(["p"], ["A"], runs)).corrections["p"]
    assert found.uncertainty == pytest.approx(0.05 * 12 * 2**0.5 / 25)


def test_agreeing_extra_runs_narrow_the_circle_and_a_misfit_widens_it():
    rotor = Rotor.random(0, 1, 1)
    plain = rotor.trials(stated=0.01)
    extra = [rotor.run([1j], stated=0.01), rotor.run([1j], really=[1.1j], stated=0.01)]
    base, agreeing, missing = (
        solve(rotor.problem(plain + more)).corrections["p1"].uncertainty
        for more in ([], extra[:1], extra[1:])
    )
    assert agreeing < base < missing / 3


def test_the_range_of_a_magnitude_stops_at_zero():
    assert Estimate(3 + 4j, 1).magnitude_range == (4, 6)
    assert Estimate(1j, 2).magnitude_range == (0, 3)
