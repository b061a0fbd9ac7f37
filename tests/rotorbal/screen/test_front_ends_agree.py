"""Awkward jobs through `run`, `solve`, `guide`, the screen and the report, which must agree.

The disc needs 5 g at 60°. What each job should lead to is worked out by hand.
"""

import io
import math
import re

import pytest

import rotorbal
from tests.rotorbal.report.jobs import disc_run, disc_runs, graded, job_text, polar, typed
from tests.rotorbal.report.test_report import html_text
from tests.rotorbal.results.test_job_state import drilled_run

HOLES = {"plane": {"disc": {"holes": 4}}}
BOTH = {"sensors": "AB"}
CLIPPED = {"warnings": [{"code": "clipping", "message": "A is clipped."}]}
ASIDE = {"set_aside": True}
SPAN_AND_CHORD = {
    "planes": ["disc", "chord"],
    "plane": {"disc": {"holes": [0, 180]}, "chord": {"holes": [90, 270]}},
}


def overall_run(*weights):
    """A vibration pen reads the disc's 1×, and 6 mm/s of other vibration."""
    left = sum(polar(*weight) for weight in weights) - polar(5, 60)
    return disc_run(*weights) | {"readings": {"A": math.hypot(2 * abs(left), 6)}}


def swept_run(*weights):
    """The disc coasts through a resonance at 900 rpm."""
    left, speeds = sum(polar(*weight) for weight in weights) - polar(5, 60), range(600, 1501, 100)
    vectors = [typed(left * r**2 / (1 - r**2 - 0.2j * r)) for r in (n / 900 for n in speeds)]
    sweep = {"direction": "down", "rpm": list(speeds), "readings": {"A": vectors}}
    sweep["uncertainty"] = {"A": [0.02] * len(speeds)}
    return disc_run(*weights, rpm=1500, sweep=sweep) | {"readings": {"A": vectors[-1]}}


# name: runs, keys, step, outcome, the handiwork
JOBS = {
    "plain": (disc_runs(), {}, "correct", "correction-due", "take-off 3@180, fit 5@60"),
    "holes": (
        disc_runs(),
        HOLES,
        "correct",
        "correction-due",
        "take-off 3@180, fit 2.5@0, fit 4.33@90",
    ),
    "holes and stock": (
        disc_runs(),
        HOLES | {"stock": {"masses": [2.5, 4]}},
        "correct",
        "correction-due",
        "take-off 3@180, fit 2.5@0, fit 4@90",
    ),
    "trim from what is left of the stock": (
        [*disc_runs(), disc_run((4.3, 90))],
        HOLES | {"stock": {"masses": ["4.3x1", 1]}},
        "trim",
        "trim-due",
        "leave 4.3@90, fit 1@0",
    ),
    "drilled trial": (
        [disc_run(), drilled_run(2, 240)],
        {"solve": {"fit": "remove"}},
        "correct",
        "correction-due",
        "leave 2@240, drill 3@240",
    ),
    "moved radius": (
        [disc_run(), disc_run((3, 180), radius_mm={"disc": 55})],
        {"plane": {"disc": {"radius_mm": 110}}},
        "correct",
        "correction-due",
        "take-off 3@180, fit 2.5@60",
    ),
    "an earlier trial repeated": (
        [disc_run(), disc_run((2, 0), **ASIDE), disc_run((3, 180)), disc_run((2, 0))],
        {},
        "correct",
        "correction-due",
        "take-off 2@0, fit 5@60",
    ),
    "stray run set aside": (
        [*disc_runs(), disc_run((9, 30), **ASIDE)],
        {},
        "correct",
        "correction-due",
        "take-off 9@30, fit 5@60",
    ),
    "check set aside": (
        [*disc_runs(), disc_run((5, 60), **ASIDE)],
        {},
        "check",
        "check-due",
        "leave 5@60",
    ),
    "confirmed elsewhere": (
        disc_runs(),
        {"on_rotor": {"after_run": 2, "weights": {"disc": "4.5@50"}}},
        "check",
        "check-due",
        "leave 4.5@50",
    ),
    "half a check": (
        [*disc_runs(**BOTH), disc_run((4.9, 60))],
        BOTH,
        "check",
        "check-incomplete",
        "leave 4.9@60",
    ),
    "check in two orders": (
        [
            *disc_runs(**BOTH),
            disc_run((2, 60), (2.9, 60)),
            disc_run((2.9, 60), (2, 60), sensors="B"),
        ],
        BOTH,
        "done",
        "done",
        "leave 2.9@60, leave 2@60",
    ),
    "check at 300 rpm": (
        [*disc_runs(rpm=1500), disc_run((4.8, 60), rpm=300)],
        {},
        "stuck",
        "in-doubt",
        "leave 4.8@60",
    ),
    "clipped check": (
        [*disc_runs(), disc_run((4.9, 60), **CLIPPED)],
        {},
        "stuck",
        "in-doubt",
        "leave 4.9@60",
    ),
    "mirrored": (
        [*disc_runs(), disc_run((5, 300)) | {"weights": {"disc": "5@60"}}],
        {},
        "stuck",
        "contradictory",
        "leave 5@60",
    ),
    "probe knocked by 30°": (
        [disc_run() | {"readings": {"A": "10@300"}}, disc_run((3, 180)), disc_run((4, 130))],
        {},
        "stuck",
        "contradictory",
        "leave 4@130",
    ),
    "two blades": (
        disc_runs(),
        {"plane": {"disc": {"holes": [0, 180]}}},
        "correct",
        "correction-due",
        "take-off 3@180, fit 2.5@0",
    ),
    "span and chord": (
        [*disc_runs(), disc_run((3, 270), plane="chord")],
        SPAN_AND_CHORD,
        "correct",
        "correction-due",
        "fit 2.5@0, take-off 3@270, fit 4.33@90",
    ),
    # The holes would take 2.5 g and 4.33 g. Each giving up as much leaves the least.
    "limit on the pieces": (
        disc_runs(),
        {"plane": {"disc": {"holes": 4, "max_mass": 4.83}}},
        "correct",
        "correction-due",
        "take-off 3@180, fit 1.5@0, fit 3.33@90",
    ),
    "clock angles": (
        [disc_run(), disc_run((3, 180)) | {"weights": {"disc": "3@6:00"}}],
        HOLES,
        "correct",
        "correction-due",
        "take-off 3@180, fit 2.5@0, fit 4.33@90",
    ),
    "overall levels": (
        [overall_run(), *(overall_run((4, deg)) for deg in (0, 120, 240))],
        {"amplitudes": "overall"},
        "correct",
        "correction-due",
        "take-off 4@240, fit 5@60",
    ),
    "coast-downs": (
        [swept_run(), swept_run((3, 180))],
        {},
        "correct",
        "correction-due",
        "take-off 3@180, fit 5@60",
    ),
    "coast-downs, checked": (
        [swept_run(), swept_run((3, 180)), swept_run((4.9, 60))],
        {},
        "done",
        "done",
        "leave 4.9@60",
    ),
    "failed grade": (disc_runs((4, 60)), graded(6.3), "trim", "trim-due", "leave 4@60, fit 1@60"),
    "passed grade": (disc_runs((4.9, 60)), graded(6.3), "done", "done", "leave 4.9@60"),
}
GUIDE_TITLES = {
    "correct": "Correction",
    "trim": "Trim",
    "check": "Check run",
    "stuck": "A run needs another look",
    "done": "Done",
}
STAGES = {"correct": "fit", "trim": "fit", "check": "measure", "stuck": "mend", "done": "result"}


def told(text):
    """Return each weight that a text says to add or to remove."""
    sentences = re.findall(
        r"\b(?:add|remove) ((?:[\d.]+ g at \d+°(?: \([^)]+\))?(?: and )?)+)", text
    )
    return [
        (float(g), float(deg)) for g, deg in re.findall(r"([\d.]+) g at (\d+)", " ".join(sentences))
    ]


@pytest.mark.parametrize("name", JOBS)
def test_every_front_end_says_the_same(name, cli, serve, folder, monkeypatch):
    runs, keys, kind, outcome, handiwork = JOBS[name]
    changes = [
        (do, float(g), float(deg)) for do, g, deg in re.findall(r"(\S+) (\S+)@(\d+)", handiwork)
    ]
    new = [change[1:] for change in changes if change[0] in ("fit", "drill")]
    path = folder / "job.toml"
    path.write_text(job_text(runs, **keys), "utf-8")

    assert rotorbal.next_step(rotorbal.load_job(path)).kind == kind
    solved = cli("solve", path, "--json").json
    assert solved["outcome"] == outcome
    if new or outcome == "check-due":
        listed = solved["fitting"]["changes"]
        assert [
            (c["action"], round(c["mass"], 2), round(c["angle_deg"])) for c in listed
        ] == changes
    unasked = re.split("To go further|Only if", cli("solve", path).out)[0]
    assert told(unasked) == new

    monkeypatch.setattr("sys.stdin", io.StringIO("q\n"))
    guided = cli("guide", path).out
    assert (f"== {GUIDE_TITLES[kind]} ==" in guided, told(guided)) == (True, new)

    http = serve().http
    shown, plan = (
        http.get("/api/jobs/job.toml").json(),
        http.post("/api/jobs/job.toml/plan", json={}).json(),
    )
    assert (shown["outcome"], shown["step"]["kind"], plan["stage"]) == (outcome, kind, STAGES[kind])
    pieces = [piece for plane in plan["planes"] for piece in plane["pieces"]]
    assert [
        (p["action"], float(p["mass_text"][:-2]), round(p["angle_deg"])) for p in pieces
    ] == changes

    report = html_text(path)
    assert told(report) == new
    is_green = 'class="callout good' in rotorbal.report_html(path)
    assert is_green == (shown["result"]["rating"] == "good") == (kind == "done")
    assert shown["result"]["change"] in report
    assert [remark for remark in plan["remarks"] if remark not in report] == []
    assert bool(plan["remarks"]) == (name in ("two blades", "limit on the pieces"))
    assert bool(plan["bode"]) == bool(solved["bode"]) == ("sweep" in runs[0])
    assert (solved["reduction"] is None) == (not shown["result"]["change"])

    # The same job, with its last run made by `run`.
    *earlier, last = runs
    if not (
        {"on_rotor"} & keys.keys() or last.keys() & {"set_aside", "warnings", "radius_mm", "sweep"}
    ):
        path.write_text(job_text(earlier, **keys), "utf-8")
        ((plane, weights),) = last["weights"].items()
        options = [
            f"--weight={plane}={w}" for w in ([weights] if isinstance(weights, str) else weights)
        ]
        options += [f"--reading={sensor}={read}" for sensor, read in last["readings"].items()]
        options += [f"--rpm={last['rpm']}"] if "rpm" in last else []
        assert cli("run", path, "--json", *options).json["next"] == kind
