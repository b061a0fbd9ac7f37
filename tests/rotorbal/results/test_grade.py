"""When a pass is beyond doubt, and when a job may end."""

import pytest

from rotorbal.report.result import result_of
from rotorbal.results.job_state import job_state
from tests.rotorbal.captures import polar
from tests.rotorbal.report.jobs import disc_run, disc_runs, graded, job_of, typed


def stiffening(*weights):
    """The disc, with its amplitude going as the unbalance to the power 1.2."""
    left = sum(polar(*weight) for weight in weights) - polar(5, 60)
    return disc_run(*weights) | {"readings": {"A": typed(2j * left * abs(left / 5) ** 0.2)}}


@pytest.mark.parametrize(("grade", "certain"), [(2.5, False), (2.9, False), (4.5, True)])
def test_a_pass_is_certain_only_if_the_true_residual_would_pass(grade, certain):
    runs = [stiffening(), stiffening((3, 180)), stiffening((4.7, 60))]  # 30 g·mm are left
    keys = graded(grade)
    keys["machine"]["repeatability_percent"] = 15  # so that the runs seem to agree
    tolerance = job_state(job_of(runs, **keys)).tolerance
    disc = tolerance.planes["disc"]
    assert disc.residual_g_mm + disc.uncertainty_g_mm < 25
    assert (tolerance.passed, tolerance.certain) == (True, certain)
    assert disc.certain == certain


def test_a_pass_in_doubt_gets_one_trim_and_may_then_end():
    state = job_state(job_of(disc_runs((4.5, 60)), **graded(6.3)))
    assert (state.tolerance.passed, state.outcome) == (True, "trim-due")
    state = job_state(job_of(disc_runs((4.5, 60), (5.5, 60)), **graded(6.3)))
    assert (state.outcome, state.rating, state.can_go_further) == ("done", "doubt", True)
    assert "not beyond doubt" in state.summary


def test_a_job_ends_when_no_stock_weight_would_help():
    keys = {"plane": {"disc": {"holes": 6}}, "stock": {"masses": [4]}}
    state = job_state(job_of(disc_runs((4, 60)), **keys))
    assert (state.outcome, state.rating, state.can_go_further) == ("done", "good", False)
    assert "No stock weight" in " ".join(result_of(state).lines)


def test_a_job_on_two_blades_ends_when_only_the_part_across_them_is_left():
    keys = {"plane": {"disc": {"holes": 2}}}
    runs = [disc_run(), disc_run((3, 180))]
    assert job_state(job_of(runs, **keys)).outcome == "correction-due"
    state = job_state(job_of([*runs, disc_run((2.5, 0))], **keys))
    assert (state.outcome, state.rating) == ("done", "doubt")


def test_an_overall_level_need_not_fall_below_its_background():
    def level(*weights):
        left = sum(polar(*weight) for weight in weights) - polar(5, 60)
        listed = {"weights": {"disc": [f"{m}@{deg}" for m, deg in weights]}} if weights else {}
        return {"readings": {"A": abs(complex(2 * abs(left), 4))}} | listed

    runs = [level(), *(level((4, deg)) for deg in (0, 120, 240))]
    assert job_state(job_of([*runs, level((4.9, 60))], amplitudes="overall")).outcome == "done"
    assert job_state(job_of([*runs, level((3, 60))], amplitudes="overall")).outcome != "done"
