"""Whatever is chosen on the fitting step is what the next run lists, and a trim builds on it."""

import cmath
import math

import pytest

from rotorbal.errors import RotorbalError
from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.results.job_state import job_state
from rotorbal.screen.plan import Draft, confirm_draft, plan_view
from rotorbal.screen.responses import Row
from rotorbal.workflow.from_earlier_job import job_from
from rotorbal.workflow.next_step import next_step
from rotorbal.workflow.runs import add_run
from tests.rotorbal.screen.driving import typed_job

STEEL_G_MM3 = 7.85e-3
SLIDING = {"style": "slide", "sliding": {"mass": "10.25", "count": "3"}}


def polar(size, degrees):
    return cmath.rect(size, math.radians(degrees))


def disc(folder, radius=100, *, plane=None, **details):
    """A rotor that reads 1 for each unit of mass at its radius, and needs 8 at 90°."""
    path = folder / "job.toml"
    details["plane"] = {"disc": {"radius_mm": radius, **(plane or {})}}
    new_job(path, ["disc"], ["A"], details=details)
    add_run(path, {"A": "8@270"})
    add_run(path, {"A": 6 - 8j}, weights={"disc": "6@0"})
    return path


def shown(path, **draft):
    return plan_view(load_job(path), Draft(**draft))


def pieces(path, **draft):
    return shown(path, **draft).planes[0].pieces


def handiwork(path, **draft):
    return [(p.action, p.mass_text, p.angle_text) for p in pieces(path, **draft)]


def confirm(path, **draft):
    """As the page does, send the rows that are on show."""
    confirm_draft(path, load_job(path), Draft(**{"rows": shown(path, **draft).rows} | draft))


def check(path, drift=0j):
    """Read the rotor with what is listed as on it, and return what is left of its unbalance."""
    job = load_job(path)
    radius_mm = job.planes[0].radius_mm
    left = drift - 8j
    for weight in job.on_rotor["disc"]:
        left += weight.value * (weight.radius_mm or radius_mm) / radius_mm * (-1) ** weight.removed
    assert job_state(add_run(path, {"A": left})).answer.checked
    return abs(left)


def test_at_half_the_radius_it_takes_twice_the_mass(folder):
    path = disc(folder)
    assert handiwork(path, radii={"disc": "50"})[-1] == ("fit", "16.0 g", "90°")
    confirm(path, radii={"disc": "50"})
    assert load_job(path).on_rotor["disc"][0].radius_mm == 50
    assert check(path) < 0.01


def test_an_ounce_job_takes_and_shows_radii_in_inches(folder):
    path = disc(folder, "6 in", mass_unit="oz")
    piece = pieces(path, radii={"disc": "3"})[-1]
    assert (piece.mass_text, piece.radius_text) == ("16.0 oz", "3 in")
    assert shown(path, radii={"disc": "3"}).rows[0].radius == "3"
    confirm(path, rows=[Row(plane="disc", mass="12", angle="90", radius="4")])
    assert load_job(path).on_rotor["disc"][0].radius_mm == 101.6


def test_a_weight_whose_row_is_left_alone_stays_on_whatever_its_digits(folder):
    path = disc(folder, "6 in", mass_unit="oz")
    add_run(path, {"A": polar(8 - 1050 / 152.4, 270)}, weights={"disc": "10.5@90 r=100 mm"})
    staying, trim = shown(path).rows
    rows = [staying, trim.model_copy(update={"mass": "1"})]
    assert [action for action, *_ in handiwork(path, rows=rows)] == ["leave", "fit"]


def test_a_blade_keeps_its_number_at_another_radius(folder):
    path = disc(folder, plane={"blades": 6})
    moved = pieces(path, radii={"disc": "50"})[1:]
    # Midway between two blades 60° apart, each takes 16 / (2 cos 30°).
    assert [(piece.hole, piece.mass_text) for piece in moved] == [(2, "9.24 g"), (3, "9.24 g")]


@pytest.mark.parametrize(
    "draft",
    [
        {"radii": {"disc": "-5"}},
        {"radii": {"disc": "wide"}},
        {"radii": {"hub": "50"}},
        {"style": "remove", "drill": {"diameter": "0"}},
        {"style": "remove", "drill": {"diameter": "8", "material": "cheese"}},
        {"style": "slide"},
        {"style": "slide", "sliding": {"mass": "10", "count": "4"}},
        {"style": "slide", "sliding": {"mass": "2.6", "count": "3"}},
    ],
)
def test_a_choice_that_cannot_be_carried_out_is_refused_and_stays_on_show(folder, draft):
    path = disc(folder)
    before, plan = path.read_text(), shown(path, **draft)
    assert plan.problem
    assert plan.style == draft.get("style", "add")
    assert "fit" not in [piece.action for piece in plan.planes[0].pieces]
    with pytest.raises(RotorbalError):
        confirm_draft(path, load_job(path), Draft(**draft))
    assert path.read_text() == before


def test_beside_a_trial_weight_that_stays_only_the_rest_is_added(folder):
    path = disc(folder)
    assert shown(path).can_keep_trial
    assert handiwork(path, keep_trial=True) == [
        ("leave", "6.00 g", "0°"),
        ("fit", "10.0 g", "127°"),
    ]
    confirm(path, keep_trial=True)
    assert check(path, drift=1) == pytest.approx(1, abs=0.03)
    assert [action for action, *_ in handiwork(path)] == ["leave", "leave", "fit"]
    assert not shown(path).can_keep_trial


def test_a_trial_weight_that_shook_the_machine_cannot_be_left_on(folder):
    path = folder / "job.toml"
    new_job(path, ["disc"], ["A"])
    add_run(path, {"A": "8@270"})
    add_run(path, {"A": 600 - 8j}, weights={"disc": "600@0"})
    assert not shown(path).can_keep_trial
    assert handiwork(path, keep_trial=True)[0] == ("take-off", "600 g", "0°")
    assert "Stop the machine" not in shown(path).lede


def test_a_run_that_shook_the_machine_is_to_be_set_aside_and_its_weight_comes_off_first(folder):
    path = folder / "job.toml"
    new_job(path, ["left", "right"], ["A", "B"])
    add_run(path, {"A": "8@270", "B": "3@0"})
    add_run(path, {"A": 600 - 8j, "B": "90@0"}, weights={"left": "600@0"})
    assert (shown(path).stage, shown(path).set_aside) == ("shaken", [2])
    going_on = shown(path, keep_shaken=True)
    assert (going_on.stage, going_on.trial_plane) == ("fit", "right")
    assert [(p.action, p.shook) for p in going_on.planes[0].pieces] == [("take-off", True)]


def test_a_good_result_is_shown_as_one_and_its_trim_only_when_asked_for(folder):
    path = disc(folder)
    add_run(path, {"A": "1@270"}, weights={"disc": "7@90"})
    assert (shown(path).stage, shown(path).onward) == ("result", "See the result")
    assert shown(path, go_further=True).stage == "fit"
    assert handiwork(path, go_further=True)[-1] == ("fit", "1.00 g", "90°")


def test_a_trim_can_take_the_place_of_the_weights_that_are_on(folder):
    path = disc(folder)
    assert not shown(path).can_combine
    add_run(path, {"A": "2@270"}, weights={"disc": "6@90"})
    assert shown(path, go_further=True).can_combine
    assert handiwork(path, combine=True) == [
        ("take-off", "6.00 g", "90°"),
        ("fit", "8.00 g", "90°"),
    ]
    confirm(path, combine=True)
    assert check(path) < 0.01


def test_the_weights_of_a_job_that_is_done_are_combined_and_checked(folder):
    path = disc(folder)
    confirm(path, keep_trial=True)
    check(path)
    assert (shown(path).stage, shown(path).can_combine) == ("result", True)
    assert shown(path, combine=True).title == "Combine the weights"
    assert handiwork(path, combine=True)[2:] == [("fit", "7.99 g", "90°")]
    confirm(path, combine=True)
    assert shown(path).stage == "measure"
    assert check(path) < 0.02
    assert (shown(path).stage, shown(path).can_combine) == ("result", False)


def test_the_depth_is_that_of_a_cylinder_of_the_mass_and_the_job_keeps_the_drill(folder):
    path = disc(folder)
    draft = {"style": "remove", "drill": {"diameter": "10", "point_deg": "180"}}
    depth_mm = 8 / STEEL_G_MM3 / (math.pi * 5**2)
    assert pieces(path, **draft)[-1].depth_text.startswith(f"Drill {depth_mm:.1f} mm deep")
    confirm(path, **draft)
    assert check(path, drift=2j - 4j) == pytest.approx(2)
    assert shown(path).tools.drill.diameter == "10"
    trim = pieces(path)[-1]
    assert trim.action == "drill"
    assert trim.depth_text in job_state(load_job(path)).fitting.instructions["disc"]


def test_an_ounce_job_drills_in_inches(folder):
    path = disc(folder, "6 in", mass_unit="oz")
    drill = {"diameter": "1.5", "point_deg": "180"}
    depth_in = 8 * 28.3495 / STEEL_G_MM3 / 25.4**3 / (math.pi * 0.75**2)
    words = pieces(path, style="remove", drill=drill)[-1].depth_text
    assert f"Drill {depth_in:.3f} in deep" in words
    assert "1.5 in hole" in words


def test_a_hole_from_the_rim_cannot_go_past_the_axis(folder):
    drill = {"diameter": "3", "from_rim": True}
    words = pieces(disc(folder), style="remove", drill=drill)[-1].depth_text
    assert "Use a larger drill" in words


@pytest.mark.parametrize("count", [2, 3])
def test_sliding_weights_move_for_a_trim_and_none_is_added(folder, count):
    path = disc(folder)
    draft = {"style": "slide", "sliding": {"mass": "10.25", "count": str(count)}}
    assert [p.slides for p in pieces(path, **draft)] == [False] + [True] * count
    confirm(path, **draft)
    # Each weight is up to half a degree from its place.
    rounding = count * 10.25 * math.radians(0.5)
    assert check(path, drift=-1j) == pytest.approx(1, abs=rounding)

    moves = [piece for piece in pieces(path) if piece.action != "leave"]
    assert moves
    assert all(p.slides and abs(p.angle_deg - p.from_deg) < 10 for p in moves)
    assert "take off" not in job_state(load_job(path)).fitting.preparation.lower()
    confirm(path)
    assert [abs(w.value) for w in load_job(path).on_rotor["disc"]] == pytest.approx([10.25] * count)
    assert check(path, drift=-1j) < 0.5


@pytest.mark.parametrize("spaced", [False, True], ids=["left as set", "spaced evenly"])
def test_a_visit_after_sliding_weights_cancels_the_unbalance_wherever_they_sit(folder, spaced):
    earlier, path = disc(folder), folder / "again.toml"
    confirm(earlier, **SLIDING)
    check(earlier)
    job = job_from(earlier, path)
    assert "space them evenly before" in next_step(job).message
    assert "space them evenly before" in shown(path).sliding_remark

    # The rotor has gained 3 at 0°. Left as they were set, the weights still cancel its 8 at 270°.
    as_found = 3 - 8j * spaced
    add_run(path, {"A": as_found})
    assert job_state(load_job(path)).fitting.style == "add"
    confirm(path, style="slide" if spaced else None)
    fitted = [weight.value for weight in load_job(path).on_rotor["disc"]]
    assert len(fitted) == (3 if spaced else 1)
    assert sum(fitted) == pytest.approx(-as_found, abs=3 * 10.25 * math.radians(0.5))


def test_heavier_sliding_weights_take_the_place_of_the_old_ones(folder):
    path = disc(folder)
    confirm(path, **SLIDING)
    check(path, drift=-1j)
    work = handiwork(path, sliding={"mass": "20"})
    assert [change[:2] for change in work] == [("take-off", "10.2 g")] * 3 + [("fit", "20.0 g")] * 3


def test_sliding_weights_that_cannot_be_set_any_finer_end_the_job(folder):
    path = disc(folder, target=0.001)
    confirm(path, style="slide", sliding={"mass": "50"})
    assert check(path) > 0.1
    assert shown(path).stage == "result"


def test_a_dangerous_weight_is_stored_only_once_that_very_weight_is_confirmed(folder):
    path = folder / "job.toml"
    details = {"machine": {"rotor_mass_kg": 48}, "plane": {"fan": {"radius_mm": 200}}}
    new_job(path, ["fan"], ["A"], details=details)
    add_run(path, {"A": "11.6@40"}, rpm=1480)
    safe, typo, worse = ([Row(plane="fan", mass=g, angle="0")] for g in ("6.40", "640", "6400"))
    assert not shown(path, rows=safe).dangers
    heard = shown(path, rows=typo).dangers
    assert heard
    for draft in ({"rows": typo}, {"rows": worse, "accepted": heard}):
        with pytest.raises(RotorbalError, match="confirm that it is meant"):
            confirm(path, **draft)
    assert not load_job(path).confirmed
    confirm(path, rows=typo, accepted=heard)
    assert abs(load_job(path).on_rotor["fan"][0].value) == 640


def test_lag_or_lead_is_asked_with_the_first_typed_phase_and_kept(folder, serve):
    new_job(folder / "job.toml", ["disc"], ["A"])
    typed_job(folder, name="begun.toml")
    http = serve().http
    assert http.get("/api/jobs/job.toml").json()["asks_phase"]
    assert not http.get("/api/jobs/begun.toml").json()["asks_phase"]
    run = {"after": 0, "readings": {"A": ["8", "70"]}, "phase": "lead"}
    assert not http.post("/api/jobs/job.toml/runs", json=run).json()["asks_phase"]
    job = load_job(folder / "job.toml")
    assert (job.phase, job.runs[0].readings["A"]) == ("lead", pytest.approx(polar(8, 70)))


def test_what_is_left_for_the_hub_is_said_in_the_jobs_own_terms(folder):
    path = disc(folder, "6 in", mass_unit="oz")
    update_job(path, {"plane": {"disc": {"blades": 2}}})
    summary = job_state(load_job(path)).summary
    assert "line of the blades" in summary
    assert "radius of 6 in" in summary
