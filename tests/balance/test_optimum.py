import numpy as np
import pytest
from scipy.optimize import minimize

from balance import BalanceError, InfeasibleError, best_weights
from tests.balance.jobs import normal


def by_slsqp(influence, as_found, method, max_mass, max_residual):
    """The same problem through scipy's general solver, which shares nothing with ours."""
    planes = influence.shape[1]

    def squares(x):
        weights = x[:planes] + 1j * x[planes:-1]
        return abs(as_found + influence @ weights) ** 2, abs(weights) ** 2

    def room(x):
        left, masses = squares(x)
        top = x[-1] - (left if method == "min-max" else left.sum(keepdims=True))
        return np.concatenate([top, max_mass**2 - masses, [max_residual**2 - left[0]]])

    start = np.append(np.zeros(2 * planes), 30)
    rules = {"type": "ineq", "fun": room}
    found = minimize(lambda x: x[-1], start, constraints=rules, method="SLSQP", tol=1e-11)
    return found.x[-1]


@pytest.mark.parametrize("method", ["least-squares", "min-max"])
@pytest.mark.parametrize("seed", range(12))
def test_limited_optimum_agrees_with_an_independent_solver(method, seed):
    rng = np.random.default_rng(seed)
    influence, as_found = normal(rng, 3 + seed % 5, 3), normal(rng, 3 + seed % 5)
    max_mass = 0.4
    max_residual = max(abs(as_found[0]) - 0.6 * max_mass * abs(influence[0]).sum(), 0.05)
    limits = [max_residual] + [np.inf] * (len(as_found) - 1)
    weights = best_weights(
        influence, as_found, method=method, max_mass=max_mass, max_residual=limits
    )
    left = abs(as_found + influence @ weights) ** 2
    assert abs(weights).max() <= max_mass
    assert left[0] <= max_residual**2
    reached = left.max() if method == "min-max" else left.sum()
    expected = by_slsqp(influence, as_found, method, max_mass, max_residual)
    assert reached == pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_min_max_of_one_plane_is_the_centre_of_the_smallest_circle():
    weights = best_weights(np.ones((4, 1)), [0, 4, 2 + 1j, 1], method="min-max")
    assert weights == pytest.approx([-2], abs=1e-3)


def test_a_mass_limit_on_one_plane_shortens_the_weight_without_turning_it():
    assert best_weights([[1j]], [3], max_mass=2) == pytest.approx([2j], abs=1e-6)


@pytest.mark.parametrize("method", ["least-squares", "min-max"])
def test_infeasible_limits_say_how_much_wider_they_must_be(method):
    # 3 − m ≤ 1.5·1 and m ≤ 1.5·1 just meet.
    with pytest.raises(InfeasibleError, match="50 % wider"):
        best_weights([[1]], [3], method=method, max_mass=1, max_residual=1)
    barely = best_weights([[1]], [3], method=method, max_mass=1.501, max_residual=1.5)
    assert barely == pytest.approx([-1.501], abs=1e-4)


@pytest.mark.parametrize("method", ["least-squares", "min-max"])
def test_a_tight_limit_on_one_sensor_leaves_the_other_planes_free(method):
    rng = np.random.default_rng(1)
    influence, as_found = normal(rng, 6, 3), normal(rng, 6)
    weights = best_weights(influence, as_found, method=method, max_residual=[1e-5] + [np.inf] * 5)
    left = abs(as_found + influence @ weights) ** 2
    reached = left.max() if method == "min-max" else left.sum()
    assert left[0] <= 1e-10
    assert reached == pytest.approx(by_slsqp(influence, as_found, method, 99, 1e-3), rel=1e-2)


@pytest.mark.parametrize(
    "arguments",
    [([], []), ([[1, 2]], [1]), ([[1], [2]], [1]), ([[np.nan]], [1]), ([[1, 2], [2, 4]], [1, 1])],
)
def test_meaningless_arrays_are_refused(arguments):
    with pytest.raises(BalanceError):
        best_weights(*arguments)
