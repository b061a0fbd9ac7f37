"""The published cases, against the exact answers in their headers."""

import numpy as np
import pytest

from balance import best_weights, solve
from tests.balance.jobs import CASES, case, codes, values, vector

EXACT = {
    "balanset-a": ["0.582@40.7", "0.627@193.3"],
    "darlow-dependent": ["0.875@99.4", "4.777@98.0", "5.137@271.1"],
    "flexible-rotor": ["120@220", "200@350", "150@110"],
    "goodman": [f"{17 / 21}@0", f"{31 / 21}@0"],
    "jazan-field": ["10.764@326.6", "6.202@65.4"],
    "ozoegwu-1": ["1.676@75.6"],
    "ozoegwu-3": ["4.232@130.3", "2.122@320.7"],
    "vaughan-1": ["2.690@35.8"],
    "vaughan-2": ["2.012@329.2"],
    "vaughan-3-no-phase": ["6.39@201.4"],
    "vaughan-4": ["2.951@50.2", "2.844@278.1"],
    "vaughan-6": ["1.979@236.17", "1.071@121.84"],
}
JOBS = [*EXACT, "foiles", "rk4-six-runs"]


def test_every_job_among_the_cases_is_tested():
    assert {path.stem for path in CASES.glob("*.toml")} == {*JOBS, "majewski-stand"}


@pytest.mark.parametrize("name", EXACT)
def test_published_case_gives_its_exact_answer(name):
    problem = case(name)
    found = [problem.convention.weight(w) for w in values(solve(problem).corrections)]
    assert found == pytest.approx([vector(text) for text in EXACT[name]], rel=0.002)


@pytest.mark.parametrize("name", sorted({*JOBS} - {"darlow-dependent", "rk4-six-runs"}))
def test_good_published_job_raises_no_warning(name):
    solution = solve(case(name))
    assert (codes(solution), solution.balanced, solution.checked) == ([], False, False)


@pytest.mark.parametrize(
    ("goal", "largest"),
    [
        ({}, 106.57),
        ({"method": "min-max"}, 69.941),
        ({"method": "min-max", "max_mass": 3.402}, 72.931),
    ],
)
def test_foiles_reaches_the_known_largest_residual(goal, largest):
    solution = solve(case("foiles"), **goal)
    assert abs(values(solution.residual)).max() == pytest.approx(largest, rel=4e-5)
    assert abs(values(solution.corrections)).max() <= goal.get("max_mass", np.inf)


def test_darlow_is_warned_of_and_cured_by_dropping_a_plane():
    (warning,) = solve(case("darlow-dependent")).warnings
    assert warning.code == "dependent-planes"
    assert "p2 and p3" in warning.message
    dropped = solve(case("darlow-dependent"), drop=["p2"])
    expected = [vector("0.524@44.4"), 0, vector("1.138@204.5")]
    assert values(dropped.corrections) == pytest.approx(expected, rel=0.002)
    assert codes(dropped) == []


def test_rk4_shows_its_misfit_in_an_uncertainty_that_covers_its_subsets():
    problem = case("rk4-six-runs")
    solution = solve(problem)
    assert 0.05 < solution.misfit < 0.12
    assert "dependent-planes" in codes(solution)
    readings = np.array([[r.value for r in run.readings.values()] for run in problem.runs])
    for right_run, mass in ((2, 48), (3, 30)):
        effects = (readings[[1, right_run]] - readings[0]).T / [60, mass]
        apart = abs(best_weights(effects, readings[0]) - values(solution.corrections))
        for distance, estimate in zip(apart, solution.corrections.values(), strict=True):
            assert max(distance, abs(estimate.value) / 2) < estimate.uncertainty


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("method", ["least-squares", "min-max"])
@pytest.mark.parametrize(("vibration", "mass"), [(1e-6, 1e3), (1e6, 1e-6)])
def test_units_do_not_change_the_answer(name, method, vibration, mass):
    plain = solve(case(name), method=method)
    scaled = solve(case(name, vibration_scale=vibration, mass_scale=mass), method=method)
    assert codes(scaled) == codes(plain)
    for found, expected in zip(
        scaled.corrections.values(), plain.corrections.values(), strict=True
    ):
        assert found.value / mass == pytest.approx(expected.value, rel=1e-5)
        assert found.uncertainty / mass == pytest.approx(expected.uncertainty, rel=1e-2)
