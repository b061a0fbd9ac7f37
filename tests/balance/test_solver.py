import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from balance import BalanceError, Convention, Problem, Reading, Run, angle_deg, polar, solve
from tests.balance.jobs import CASES, Rotor, codes, values

seeds = st.integers(0, 10_000)


@given(seeds, st.integers(1, 5), st.integers(0, 4))
def test_exact_runs_give_the_exact_correction_for_any_size(seed, planes, extra):
    rotor = Rotor.random(seed, planes + extra, planes, unreachable=0.2)
    solution = solve(rotor.problem(rotor.trials(0.8, angles=(seed,))))
    assert values(solution.corrections) == pytest.approx(rotor.correction)
    assert values(solution.residual) == pytest.approx(rotor.vibration(rotor.correction), abs=1e-9)
    assert np.array([values(row) for row in solution.influence.values()]) == pytest.approx(
        rotor.influence
    )


@pytest.mark.parametrize("phase", ["lag", "lead"])
@pytest.mark.parametrize("angles", ["against-rotation", "with-rotation"])
def test_all_four_conventions_put_the_weight_opposite_the_heavy_spot(phase, angles):
    # The heavy spot is 70° against rotation; the sensor lags 25° behind any weight.
    way = Convention(phase, angles)
    phase_sign, angle_sign = (1 if phase == "lag" else -1), (1 if angles[0] == "a" else -1)
    found, with_trial = polar(3, 95), polar(3, 95) + polar(2, 40 + 25)
    typed = [polar(abs(v), phase_sign * angle_deg(v)) for v in (found, with_trial)]
    trial = {"p": way.weight(polar(2, angle_sign * 40))}
    runs = [Run({"A": Reading(way.reading(typed[0]))})]
    runs.append(Run({"A": Reading(way.reading(typed[1]))}, trial))
    known = {"A": {"p": way.influence(polar(1, phase_sign * 25))}}
    for problem in (Problem(["p"], ["A"], runs), Problem(["p"], ["A"], runs[:1], influence=known)):
        weight = way.weight(solve(problem).corrections["p"].value)
        assert weight == pytest.approx(polar(3, angle_sign * 250))


def test_an_amplitude_without_phase_stays_one_in_any_convention():
    assert not Reading(Convention("lead").reading(2.5)).has_phase


@pytest.mark.parametrize("kind", [complex, np.complex64, np.complex128, np.clongdouble, np.array])
def test_any_type_of_complex_number_has_a_phase(kind):
    # 1 g at 90° changes 4 by 4i, so a gram at 0° makes 4, and 1 g at 180° cancels.
    found, tried = (Reading(Convention("lead").reading(kind(v))) for v in (4 + 0j, 4 - 4j))
    runs = [Run({"A": found}), Run({"A": tried}, {"p": kind(1j)}, pieces={"p": (kind(1j),)})]
    solution = solve(Problem(["p"], ["A"], runs, runout={"A": kind(0j)}))
    assert (found.has_phase, solution.without_phase) == (True, set())
    assert solution.corrections["p"].value == pytest.approx(-1)
    with pytest.raises(BalanceError, match="not a usable number"):
        Problem(["p"], ["A"], [Run({"A": Reading(kind(complex(math.nan, 0)))})])


@pytest.mark.parametrize("kind", [int, float, np.int16, np.float32, np.float64, np.array])
def test_any_type_of_real_number_has_none(kind):
    assert not Reading(kind(4)).has_phase


def last_run_is_a_check(trial, last):
    """One gram at 0° cancels the vibration, so weights w leave the share |1 − w| of it."""
    rotor = Rotor(np.array([[2j]]), np.array([-2j]), np.random.default_rng(0))
    return solve(rotor.problem([rotor.run(), rotor.run([trial]), rotor.run([last])])).checked


@pytest.mark.parametrize(("left", "checked"), [(0.66, True), (0.68, False)])
def test_a_new_mass_is_a_check_if_it_removes_a_third(left, checked):
    assert last_run_is_a_check(1j, 1 - left) is checked


@pytest.mark.parametrize(("left", "checked"), [(0.24, True), (0.26, False)])
def test_a_moved_trial_mass_is_a_check_only_if_it_removes_three_quarters(left, checked):
    assert last_run_is_a_check((1 - left) * 1j, 1 - left) is checked


def test_trial_weights_left_on_count_in_what_to_add_now():
    rotor = Rotor.random(1)
    solution = solve(rotor.problem([rotor.run(), rotor.run([1, 0]), rotor.run([1, 1j])]))
    assert values(solution.corrections) == pytest.approx(rotor.correction)
    assert values(solution.add_now) == pytest.approx(rotor.correction - [1, 1j])


def test_a_stereo_card_may_read_each_sensor_in_its_own_run():
    rotor = Rotor.random(2)
    runs = [rotor.run(on, only=[s]) for on in ([0, 0], [1, 0], [0, 1]) for s in rotor.sensors]
    assert values(solve(rotor.problem(runs)).corrections) == pytest.approx(rotor.correction)
    runs += [rotor.run(0.9 * rotor.correction, only=[sensor]) for sensor in rotor.sensors]
    solution = solve(rotor.problem(runs))
    assert solution.checked
    assert values(solution.latest) == pytest.approx(0.1 * rotor.as_found)
    assert values(solution.add_now) == pytest.approx(0.1 * rotor.correction)


def test_a_job_needs_no_as_found_run_if_the_others_determine_it():
    rotor = Rotor.random(3, 1, 1)
    solution = solve(rotor.problem([rotor.run([1]), rotor.run([-1])]))
    assert values(solution.as_found) == pytest.approx(rotor.as_found)


def test_runout_is_not_balanced_away():
    rotor = Rotor.random(4)
    shaking = rotor.correction
    rotor.as_found = rotor.as_found + np.array([0.5j, 0])
    solution = solve(rotor.problem(rotor.trials(), runout={"s1": 0.5j}))
    assert values(solution.corrections) == pytest.approx(shaking)
    assert values(solution.as_found) == pytest.approx(rotor.as_found)


def test_saved_coefficients_balance_the_machine_again_in_one_run():
    rotor = Rotor.random(5, noise=1e-3)
    first = solve(rotor.problem(rotor.trials())).influence
    rotor.as_found = rotor.influence @ [2j, -1]
    saved = {s: {p: e.value for p, e in row.items()} for s, row in first.items()}
    spread = {s: {p: e.uncertainty for p, e in row.items()} for s, row in first.items()}
    typed = rotor.problem([rotor.run()], influence=saved)
    solution = solve(replace(typed, influence_uncertainty=spread))
    assert values(solution.corrections) == pytest.approx([-2j, 1], abs=0.01)
    assert solution.corrections["p1"].uncertainty < solve(typed).corrections["p1"].uncertainty / 5


def test_coefficients_for_one_plane_leave_only_the_other_to_try():
    rotor = Rotor.random(6)
    known = {s: {"p1": a} for s, a in zip(rotor.sensors, rotor.influence[:, 0], strict=True)}
    solution = solve(rotor.problem([rotor.run(), rotor.run([0, 1])], influence=known))
    assert values(solution.corrections) == pytest.approx(rotor.correction)


def test_a_trim_cancels_the_check_run_and_not_an_average_of_all_runs():
    rotor = Rotor.random(7)
    runs, fitted = rotor.trials(), rotor.correction
    rotor.as_found = rotor.as_found + 0.08
    solution = solve(rotor.problem([*runs, rotor.run(fitted)]))
    assert solution.checked
    assert codes(solution) == []
    assert values(solution.add_now) == pytest.approx(rotor.correction - fitted, rel=0.1)


def test_a_check_run_refines_poor_saved_coefficients():
    rotor = Rotor.random(8, 1, 1, noise=1e-3)
    saved = {"s1": {"p1": rotor.influence[0, 0] * polar(1.1, 6)}}
    runs = [rotor.run()]
    runs.append(rotor.run(values(solve(rotor.problem(runs, influence=saved)).corrections)))
    solution = solve(rotor.problem(runs, influence=saved))
    assert solution.influence["s1"]["p1"].value == pytest.approx(rotor.influence[0, 0], rel=0.02)
    assert values(solution.corrections) == pytest.approx(rotor.correction, rel=0.005)


def test_a_dropped_plane_needs_no_trial_and_loses_its_weight():
    rotor = Rotor.random(9)
    alone = np.linalg.lstsq(rotor.influence[:, :1], -rotor.as_found)[0][0]
    untried = solve(rotor.problem(rotor.trials()[:2]), drop=["p2"])
    assert values(untried.corrections) == pytest.approx([alone, 0])
    assert list(untried.influence["s1"]) == ["p1"]
    tried = solve(rotor.problem(rotor.trials()), max_mass={"p2": 0})
    assert values(tried.add_now) == pytest.approx([alone, -1])


def test_weighting_multiplies_a_sensors_residual():
    rotor = Rotor.random(10, 3, 1, unreachable=0.5)
    factors = np.array([3, 1, 0])
    solution = solve(rotor.problem(rotor.trials()), weighting={"s1": 3, "s3": 0})
    expected = np.linalg.lstsq(factors[:, None] * rotor.influence, -factors * rotor.as_found)[0]
    assert values(solution.corrections) == pytest.approx(expected)


def test_weighting_by_uncertainty_trusts_the_finer_sensor():
    run = Run({"fine": Reading(1 + 0j, 0.01), "rough": Reading(2 + 0j, 0.1)})
    known = {"fine": {"p": 1}, "rough": {"p": 1}}
    problem = Problem(["p"], ["fine", "rough"], [run], influence=known)
    assert solve(problem).corrections["p"].value == pytest.approx(-1.5)
    assert solve(problem, weighting="uncertainty").corrections["p"].value == pytest.approx(
        -102 / 101
    )


@pytest.mark.parametrize("options", [{}, {"weighting": "uncertainty"}, {"max_mass": 1.0}])
def test_on_100_sensors_and_20_planes_each_method_wins_by_its_own_measure(options):
    rotor = Rotor.random(0, 100, 20, noise=1e-3, unreachable=0.05)
    problem = rotor.problem(rotor.trials())
    squares, peak = (
        abs(rotor.vibration(values(solve(problem, method=method, **options).corrections)))
        for method in ("least-squares", "min-max")
    )
    assert np.linalg.norm(squares) < np.linalg.norm(peak)
    assert peak.max() < squares.max() < abs(rotor.as_found).max() / 2


def test_solving_does_not_import_scipy():
    script = (
        "import sys; from tests.balance.jobs import case; from balance import solve;"
        "solve(case('foiles'), method='min-max'); solve(case('vaughan-3-no-phase'));"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=CASES.parents[1]).returncode == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "best"}, "'least-squares' or 'min-max'"),
        ({"weighting": "noise"}, "'uncertainty'"),
        ({"weighting": {"s9": 1}}, "Unknown sensor 's9'"),
        ({"weighting": {"s1": -1}}, "zero or more"),
        ({"weighting": {"s1": 0}}, "fewer sensors"),
        ({"max_mass": math.nan}, "not a usable number"),
        ({"max_mass": {"p9": 1}}, "Unknown plane 'p9'"),
        ({"max_residual": {"s1": 0}}, "more than zero"),
        ({"drop": ["p1", "p2"]}, "No plane is left"),
        ({"drop": ["p9"]}, "Unknown plane 'p9'"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, words):
    rotor = Rotor.random(0)
    with pytest.raises(BalanceError, match=words):
        solve(rotor.problem(rotor.trials()), **options)


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (Run({}), "no reading in run 1"),
        (Run({"B": Reading(1j)}), "Unknown sensor 'B'"),
        (Run({"A": Reading(1j)}, {"q": 1}, label="the trial"), "Unknown plane 'q' in the trial"),
        (Run({"A": Reading(complex(math.nan, 0))}), "not a usable number"),
        (Run({"A": Reading(1e200j)}), "not a usable number"),
        (Run({"A": Reading(-1.0)}), "zero or more"),
        (Run({"A": Reading(1j, -1)}), "zero or more"),
        (Run({"A": Reading(1j)}, {"p": math.inf}), "not a usable number"),
        (Run({"A": Reading(1j)}, rpm=0), "more than zero"),
    ],
)
def test_a_bad_run_is_refused_with_its_cause(run, words):
    with pytest.raises(BalanceError, match=words):
        Problem(["p"], ["A"], [run])


sizes = st.sampled_from([0.0, 1e-29, 1e-9, 0.5, 1.0, 1.0, 2.0, 3.0, 1e9, 1e29])
vectors = st.builds(polar, sizes, st.sampled_from([0, 90, 180, 200]))
readings = st.builds(Reading, vectors | vectors | sizes, st.none() | sizes)


@st.composite
def absurd_jobs(draw):
    planes, sensors = ["p", "q"][: draw(st.integers(1, 2))], ["A", "B"][: draw(st.integers(1, 2))]
    by_plane = st.dictionaries(st.sampled_from(planes), vectors)
    run = st.builds(Run, st.fixed_dictionaries(dict.fromkeys(sensors, readings)), by_plane)
    known = draw(st.none() | st.dictionaries(st.sampled_from(sensors), by_plane))
    return Problem(planes, sensors, draw(st.lists(run, max_size=6)), influence=known)


@given(absurd_jobs(), st.sampled_from(["least-squares", "min-max"]), st.none() | sizes)
def test_any_job_gives_finite_numbers_or_a_refusal(problem, method, max_mass):
    try:
        solution = solve(problem, method=method, max_mass=max_mass)
    except BalanceError:
        return
    for estimate in [*solution.corrections.values(), *solution.residual.values()]:
        assert math.isfinite(abs(estimate.value) + estimate.uncertainty)
