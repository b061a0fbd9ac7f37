"""Reading one part of a long log."""

import numpy as np
import pytest
import soundfile

from tests.rotorbal.captures import RATE_HZ, polar, samples_at, vector

HELD = {1200: polar(0.1, 30), 1800: polar(0.2, 70), 2400: polar(0.3, 200)}


@pytest.fixture
def log(cli):
    """Three seconds at each speed."""
    turns = np.cumsum(np.repeat(list(HELD), 3 * RATE_HZ)) / 60 / RATE_HZ
    parts = [
        samples_at(part, [z]) for part, z in zip(np.split(turns, 3), HELD.values(), strict=True)
    ]
    soundfile.write("log.wav", np.vstack(parts), RATE_HZ, subtype="PCM_24")
    return "log.wav"


@pytest.mark.parametrize(
    ("options", "rpm"),
    [
        ("--start 0 --seconds 3", 1200),
        ("--start 3.1 --seconds 2.8", 1800),
        ("--start 6.1", 2400),
        ("--at-rpm 1790", 1800),
    ],
)
def test_a_stretch_is_read_alone(cli, log, options, rpm):
    result = cli(f"measure {log} {options} --json").json
    assert (result["rpm"], result["warnings"]) == (pytest.approx(rpm, rel=1e-3), [])
    assert vector(result["channels"][0]) == pytest.approx(HELD[rpm], rel=0.01)


def test_several_speeds_are_listed_with_the_option_that_picks_one(cli, log):
    result = cli(f"measure {log} --json").json
    assert sorted(speed["rpm"] for speed in result["steady_speeds"]) == pytest.approx(
        list(HELD), rel=0.01
    )
    (warning,) = result["warnings"]
    assert (warning["code"], "--at-rpm" in warning["message"]) == ("several-speeds", True)


def test_a_start_beyond_the_end_is_refused_with_the_length(cli, log):
    assert "ends after 9 s. Give an earlier --start" in cli(f"measure {log} --start 12").refusal


def test_a_run_keeps_its_own_stretch_and_the_job_only_the_speed(cli, log):
    cli("new job.toml --planes disc --sensors A")
    cli(f"run job.toml {log} --start 3.1 --seconds 2.8 --at-rpm 1800")
    cli(f"run job.toml {log}")
    for run in cli("runs job.toml --remeasure all --json").json["runs"]:
        assert vector(run["readings"]["A"]) == pytest.approx(HELD[1800], rel=0.01)
