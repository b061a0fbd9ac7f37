"""The short cuts that keep large jobs quick must not cost an answer, or hide a doubt."""

import numpy as np
import pytest

from balance import (
    BalanceError,
    Holes,
    Problem,
    UnfinishedError,
    evenly_spaced,
    fit_stock,
    next_run,
    polar,
    solve,
)
from tests.balance.jobs import Rotor, values


def test_ten_planes_without_phase_get_their_corrections():
    rotor = Rotor.random(3, 10, 10, noise=0.002)
    solution = solve(rotor.problem(rotor.trials(2, (0, 120, 240), phase=False)))
    assert values(solution.corrections) == pytest.approx(rotor.correction, abs=0.05)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("angles", [(0, 120), (0, 180), (0, 2, 4)])
def test_one_plane_of_six_that_could_be_mirrored_is_not_guessed(seed, angles):
    rotor = Rotor.random(seed, 6, 6, noise=0.01)
    runs = rotor.trials(1.5, (0, 120, 240), phase=False)[:-3]
    runs += [rotor.run(np.eye(6)[5] * polar(1.5, angle), phase=False) for angle in angles]
    with pytest.raises(UnfinishedError, match="p6"):
        solve(rotor.problem(runs))


def test_a_fine_stock_in_many_holes_leaves_next_to_nothing():
    rotor = Rotor.random(0)
    holes = dict.fromkeys(rotor.planes, Holes(evenly_spaced(240), max_weights=5))
    fit = fit_stock(solve(rotor.problem(rotor.trials())), holes, np.geomspace(0.02, 1, 30).tolist())
    assert np.abs(rotor.vibration(list(fit.weights.values()))).max() < 0.01


def test_a_stock_search_beyond_the_limit_is_refused():
    rotor = Rotor.random(0, 5, 5)
    holes = dict.fromkeys(rotor.planes, Holes(evenly_spaced(720), max_weights=12))
    with pytest.raises(BalanceError, match="fewer weights"):
        fit_stock(solve(rotor.problem(rotor.trials())), holes, [1])


def test_too_many_sensors_without_phase_are_refused_from_the_first_run():
    rotor = Rotor.random(0, 251, 10, noise=0.01)
    with pytest.raises(BalanceError, match=r"251 sensors .* with 10 planes the limit is 250"):
        next_run(rotor.problem([rotor.run(phase=False)]))
    fewer = Problem(
        rotor.planes, rotor.sensors[:250], [rotor.run(phase=False, only=rotor.sensors[:250])]
    )
    assert next_run(fewer).plane == "p1"


def test_a_check_without_phase_does_not_count_towards_that_limit():
    rotor = Rotor.random(0, 251, 10, noise=0.01)
    solution = solve(rotor.problem([*rotor.trials(), rotor.run(rotor.correction, phase=False)]))
    assert values(solution.corrections) == pytest.approx(rotor.correction, abs=0.02)


def test_many_sensors_share_the_error_of_a_misplaced_trial_weight():
    """A trial that sits 5° off turns the correction by 5°, however many sensors read it."""
    rotor = Rotor.random(0, 40, 1, noise=1e-4)
    solution = solve(rotor.problem([*rotor.trials(), rotor.run()], placement_deg=5))
    (weight,) = solution.corrections.values()
    assert weight.uncertainty == pytest.approx(np.radians(5) * abs(rotor.correction[0]), rel=0.01)
