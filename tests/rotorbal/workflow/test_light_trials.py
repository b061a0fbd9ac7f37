"""Without phase, trials that are far too light never end a job, and the way on leads to its end."""

import pytest

import rotorbal
from rotorbal.job.model import Weight
from tests.rotorbal.captures import polar


@pytest.mark.parametrize(
    ("amplitudes", "background", "holes"), [("1x", 0, 2), ("overall", 4, 2), ("overall", 4, 12)]
)
def test_a_heavier_run_is_offered_until_the_mass_is_known(tmp_path, amplitudes, background, holes):
    path, needed = tmp_path / "job.toml", polar(14, 180)
    details = {"amplitudes": amplitudes, "plane": {"L": {"holes": holes}}}
    job = rotorbal.new_job(path, ["L"], ["A"], details=details)

    def run(weights):
        left = job.effect(weights)["L"] - needed
        level = abs(complex(abs(left) * 8 / 14, background))
        return rotorbal.add_run(path, {"A": level}, weights=weights), abs(left / needed)

    for on in [0, *(polar(1.5, deg) for deg in range(0, 360, 180 if holes == 2 else 120))]:
        job, left = run({"L": (Weight(on),)} if on else {})
    for _ in range(8):
        if (step := rotorbal.next_step(job)).kind == "done":
            break
        offer = step.offer
        job, left = run(offer.weights if offer else rotorbal.plan_fitting(step.answer).weights)
    assert step.kind == "done"
    assert left < 0.2
