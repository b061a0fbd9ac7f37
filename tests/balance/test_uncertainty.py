import numpy as np
import pytest
from scipy import stats

from balance import Estimate, Problem, Reading, Run, solve
from balance.uncertainty import chi_square_limit, radius_95, small_sample_factor
from tests.balance.coverage import JOBS, coverage
from tests.balance.jobs import Rotor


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


@pytest.mark.parametrize("freedom", [2, 4, 30])
def test_quantiles_agree_with_scipy(freedom):
    assert chi_square_limit(freedom, 2.326) == pytest.approx(
        stats.chi2.ppf(0.99, freedom), rel=0.01
    )
    expected = stats.f.ppf(0.95, 2, freedom) / np.log(20)
    assert small_sample_factor(freedom) == pytest.approx(expected)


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
