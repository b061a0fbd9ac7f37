import pytest

from balance import Convention, Reading, Run, UnfinishedError, next_run, solve
from tests.balance.jobs import Rotor, values


@pytest.mark.parametrize(("phase", "count"), [(True, 3), (False, 7)])
@pytest.mark.parametrize("at_once", [1, 2])
def test_following_the_advice_finishes_a_job_in_the_fewest_runs(phase, count, at_once):
    rotor, runs = Rotor.random(0), []
    while (wanted := next_run(rotor.problem(runs))) and len(runs) < 20:
        on = {wanted.plane: 1} if wanted.weights is None else wanted.weights
        weights = [on.get(plane, 0) for plane in rotor.planes]
        runs.append(rotor.run(weights, phase=phase, only=wanted.sensors[:at_once]))
    assert len(runs) == count * 2 // at_once
    assert values(solve(rotor.problem(runs)).corrections) == pytest.approx(rotor.correction)


def test_solve_on_an_unfinished_job_names_the_next_run():
    rotor = Rotor.random(0)
    with pytest.raises(UnfinishedError, match="as-found run"):
        solve(rotor.problem([]))
    with pytest.raises(UnfinishedError, match="trial run for plane p2") as refusal:
        solve(rotor.problem(rotor.trials()[:2]))
    assert refusal.value.next_run.sensors == ("s1", "s2")


def test_a_missing_sensor_is_asked_for_in_the_jobs_own_angles():
    rotor = Rotor.random(0)
    runs = [rotor.run(), rotor.run([2j, 0], only=["s1"])]
    wanted = next_run(rotor.problem(runs, convention=Convention(angles="with-rotation")))
    assert (wanted.plane, wanted.sensors, wanted.weights) == ("p1", ("s2",), {"p1": 2j})
    assert "2 g at 270° in p1, counted with rotation" in wanted.message


def test_planes_that_only_changed_together_need_another_trial():
    rotor = Rotor.random(0)
    runs = [rotor.run(), rotor.run([1, 1]), rotor.run([2j, 2j])]
    assert "change this plane alone" in next_run(rotor.problem(runs)).message


def test_pieces_that_cancel_are_no_trial():
    rotor = Rotor.random(0, 1, 1)
    trial = Run(rotor.run([0.1]).readings, {"p1": 1e-16j}, pieces={"p1": (1, -1 + 1e-16j)})
    assert next_run(rotor.problem([rotor.run(), trial])).plane == "p1"


def test_a_still_rotor_is_told_so_before_any_trial():
    rotor = Rotor.random(0, 1, 1)
    assert next_run(rotor.problem([Run({"s1": Reading(0.01j, 0.02)})])).balanced
    assert not next_run(rotor.problem([Run({"s1": Reading(0.01j)})])).balanced
