"""A job and its captures, as the first release stored them, open whole."""

import shutil
from pathlib import Path

import pytest

import rotorbal
from tests.rotorbal.captures import polar


@pytest.fixture
def path(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "moved") / "job.toml"


def test_it_opens_whole_and_solves(path):
    job = rotorbal.load_job(path)
    assert (job.name, job.vibration_unit, job.setup.tacho_edge) == ("Lüfter", "g", "rising")
    assert [(run.set_aside, bool(run.capture)) for run in job.runs] == [(0, 1), (0, 1), (1, 0)]
    answer = rotorbal.solve_job(job)
    assert answer.corrections["disc"].value == pytest.approx(polar(4, 220), rel=5e-3)
    (piece,) = rotorbal.plan_fitting(answer, "stock").pieces["disc"]
    assert (piece.hole, piece.mass) == (6, pytest.approx(4))


def test_its_captures_measure_again(path):
    job = rotorbal.remeasure(path, [1, 2])
    expected = [polar(0.2, 70), polar(0.2, 70) + polar(0.1, 30)]
    assert [run.readings["A"] for run in job.active_runs] == pytest.approx(expected, rel=2e-3)
