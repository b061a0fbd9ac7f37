"""Trials that can be fitted and measured. Each gram on the disc changes its 10 mm/s by a fifth."""

import math

import pytest

import rotorbal
from rotorbal.results.job_state import job_state
from rotorbal.text.figures import angle_of
from rotorbal.workflow.run_plan import Choices, plan_run
from tests.rotorbal.captures import polar
from tests.rotorbal.report.jobs import disc_run, job_of

# At 100 mm, 2 g pull with a tenth of this rotor's weight.
MACHINE = {"rotor_mass_kg": 2e-4 * 1000**2 / 0.980665, "service_rpm": 30000 / math.pi}


def disc(runs, stock=None, **plane):
    keys = {"stock": stock} if stock else {}
    return job_of(runs, machine=MACHINE, plane={"disc": {"radius_mm": 100, **plane}}, **keys)


def pieces(step, plane="disc"):
    return [(round(abs(w.value), 6), round(angle_of(w.value)) % 360) for w in step.weights[plane]]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [(2, 0)]),
        ({"holes": 5, "blocked": [1]}, [(2, 72)]),
        ({"max_mass": 1.27}, [(1.2, 0)]),
        ({"holes": 12, "stock": {"masses": [1, 2.5, 10]}}, [(2.5, 0)]),
        ({"holes": 12, "max_mass": 2.4, "stock": {"masses": ["1.7x1", 2.5]}}, [(1.7, 0)]),
        ({"holes": 12, "stock": {"masses": ["1x2"]}}, [(1, 0), (1, 30)]),
        ({"holes": [90, 270], "stock": {"masses": [1]}}, [(1, 90)]),
        ({"holes": 12, "stock": {"masses": [50]}}, [(2, 0)]),
    ],
)
def test_the_first_trial_keeps_to_the_holes_the_stock_and_the_limits(keys, expected):
    assert pieces(rotorbal.next_step(disc([disc_run()], **keys))) == expected


def test_a_light_trial_brings_the_offer_of_one_that_measures_well_and_shakes_less():
    step = rotorbal.next_step(disc([disc_run(), disc_run((0.75, 200))], holes=12))
    assert (step.kind, pieces(step.offer)) == ("correct", [(3, 60)])
    assert "3.00 g at 60° (hole 3)" in step.offer.message
    assert rotorbal.next_step(disc([disc_run(), disc_run((2, 200))])).offer is None


@pytest.mark.parametrize("keys", [{"phase": "lead"}, {"angles": "with-rotation"}])
def test_the_heavier_trial_goes_where_the_correction_will_in_any_convention(keys):
    step = rotorbal.next_step(job_of([disc_run(), disc_run((0.75, 200))], **keys))
    assert pieces(step.offer)[0][1] == round(angle_of(step.answer.corrections["disc"].value))


def test_no_trial_pulls_with_more_than_half_the_rotors_weight():
    runs = [{"readings": {"A": "10@0"}}, {"readings": {"A": "9.5@0"}, "weights": {"disc": "2@0"}}]
    assert pieces(rotorbal.next_step(disc(runs)).offer) == [(10, 0)]
    assert rotorbal.next_step(disc(runs, max_mass=2)).offer is None


def test_a_trial_without_effect_is_followed_by_a_heavier_one_from_the_stock():
    runs = [disc_run(), disc_run() | {"weights": {"disc": "1@0"}}]
    keys = {"holes": 6, "stock": {"masses": [1, 5]}}
    step = rotorbal.next_step(disc(runs, **keys))
    assert (step.kind, step.set_aside) == ("stuck", (2,))
    assert "try 5.00 g at 0° (hole 1)" in step.message
    runs[1]["set_aside"] = True
    assert pieces(rotorbal.next_step(disc(runs, **keys))) == [(5, 0)]


def two_planes(runs, **keys):
    radii = {"disc": {"radius_mm": 100, "holes": 4}, "hub": {"radius_mm": 50, "holes": 4}}
    return job_of(runs, planes=["disc", "hub"], sensors="AB", plane=radii, **keys)


def test_the_second_planes_trial_is_sized_by_the_firsts_effect_and_their_radii():
    runs = [disc_run(sensors="AB"), disc_run((1.75, 0), sensors="AB")]
    assert pieces(rotorbal.next_step(two_planes(runs)), "hub") == [(7, 0)]


def test_a_weak_trial_is_followed_by_no_mass_but_those_that_can_be_fitted():
    runs = [disc_run(sensors="AB"), disc_run((0.5, 0), sensors="AB")]
    step = rotorbal.next_step(two_planes(runs, stock={"masses": [0.5, 3]}))
    assert "another trial run with 3.00 g at 90° (hole 2)" in step.message
    assert ("about" in step.message, step.offer_words) == (False, "")


@pytest.mark.parametrize(("plane", "expected"), [({}, [1.75]), ({"hub": {"holes": 2}}, [])])
def test_without_radii_no_heavier_trial_is_borrowed_and_none_for_a_line(plane, expected):
    runs = [disc_run(sensors="AB"), disc_run((1.75, 0), sensors="AB")]
    step = rotorbal.next_step(job_of(runs, planes=["disc", "hub"], sensors="AB", plane=plane))
    assert [abs(w.value) for w in step.weights.get("hub", ())] == pytest.approx(expected, abs=0.06)


def test_a_trial_is_sized_by_another_planes_stored_coefficients():
    influence = {sensor: {"disc": "2@90"} for sensor in "AB"}
    step = rotorbal.next_step(two_planes([disc_run(sensors="AB")], influence=influence))
    assert pieces(step, "hub") == [(8, 0)]


def test_a_stock_piece_that_stays_on_is_not_suggested_again():
    runs = [disc_run(sensors="AB"), disc_run((4, 0), sensors="AB")]
    state = job_state(two_planes(runs, stock={"masses": ["4x1", "3x1"]}))
    assert pieces(plan_run(state), "hub") == [(4, 0)]
    assert pieces(plan_run(state, Choices(keep_trial=True)), "hub") == [(3, 0)]


@pytest.mark.parametrize(
    "plane", [{"holes": 5}, {"holes": 4}, {"holes": 3, "blocked": [3]}, {"holes": 2}]
)
def test_without_phase_every_position_is_a_free_hole(plane):
    runs = [{"readings": {"A": 5.0}}]
    while (step := rotorbal.next_step(job := disc(runs, **plane))).kind == "trial":
        ((mass, angle_deg),) = pieces(step)
        assert angle_deg in map(round, job.planes[0].free_holes.values())
        assert f"at {angle_deg}°" in step.message
        assert len(runs) < 6
        level = 2 * abs(polar(mass, angle_deg) - polar(2.5, 60))
        runs.append({"readings": {"A": level}, "weights": {"disc": f"{mass}@{angle_deg}"}})
    assert step.answer.corrections["disc"].value.real == pytest.approx(1.25, abs=0.01)


def test_a_second_as_found_run_is_on_offer_once_and_replaces_nothing():
    plan = plan_run(job_state(disc([disc_run()])), Choices(take_offer=True))
    assert (plan.step.kind, plan.weights, plan.repeats, plan.ready) == ("as-found", {}, None, True)
    assert rotorbal.next_step(disc([disc_run()])).kind == "trial"
    assert rotorbal.next_step(disc([disc_run(), disc_run()])).offer is None
