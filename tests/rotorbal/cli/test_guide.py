import io

import pytest

import rotorbal
from rotorbal.workflow.simulated_job import true_vibration
from tests.rotorbal.captures import polar, write_capture


@pytest.fixture
def guide(cli, monkeypatch):
    def run(arguments, typed):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        outcome = cli(f"guide job.toml {arguments}")
        assert outcome.status == 0, outcome.err
        return outcome.out

    return run


def removed():
    job = rotorbal.load_job("job.toml")
    before, after = (true_vibration(job, job.runs[index].weights) for index in (0, -1))
    return min(1 - after[sensor] / before[sensor] for sensor in job.sensors)


def test_pressing_enter_throughout_balances_the_simulated_fan(guide):
    out = guide("sim:fan", "\n" * 30)
    assert "passes G6.3" in out
    assert out.count("Stop the machine, let it come to rest") == 3
    assert removed() > 0.95


def test_it_resumes_where_it_was_left(guide):
    assert "To go on later" in guide("sim:fan", "\n5@90\n\nq\n")
    assert rotorbal.load_job("job.toml").runs[1].weights["left"][0].value == pytest.approx(5j)
    out = guide("", "\n" * 30)
    assert ("As found" in out, "trial run for plane right" in out) == (False, True)
    assert removed() > 0.95


def test_one_sensor_at_a_time_needs_no_more_stops(guide):
    out = guide("sim:fan --one-sensor", "\n" * 40)
    read = [list(run.readings) for run in rotorbal.load_job("job.toml").runs]
    assert read == [["A"], ["B"]] * 4
    assert out.count("Stop the machine, let it come to rest") == 3
    assert removed() > 0.95


def test_a_weight_fitted_badly_is_trimmed(guide):
    guide("sim:fan", "\n")
    rotorbal.update_job("job.toml", {"machine": {"grade": 1}})
    out = guide("", "\n" * 4 + "nonsense\n5@51\n5.6@115\n" + "\n" * 20)
    assert ("not a vector" in out, "== Trim ==" in out, "== Done ==" in out) == (True, True, True)
    assert removed() > 0.95


def test_a_new_job_from_recordings_gets_past_a_bad_file_and_a_trial_without_effect(guide):
    write_capture("found.wav", [polar(0.2, 0)])
    write_capture("trial.wav", [polar(0.3, 0)])
    write_capture("weak.wav", [polar(0.2001, 0)], seed=1)
    typed = ["disc", "", "typo.wav", "found.wav", "1@0", "weak.wav", "", "2@0", "trial.wav"]
    out = guide("", "\n".join(typed) + "\n")
    assert "disc: add 4.00 g at 180°" in out
    assert [run.set_aside for run in rotorbal.load_job("job.toml").runs] == [False, True, False]


def test_a_stereo_source_is_noticed_and_read_in_turn(guide):
    rotorbal.new_job("job.toml", ["left", "right"], ["A", "B"])
    write_capture("stereo.wav", [polar(0.2, 0)])
    assert "read in turn" in guide("", "stereo.wav\n" * 3)
    assert [list(run.readings) for run in rotorbal.load_job("job.toml").runs] == [["A"], ["B"]]


def test_two_blades_get_the_part_of_the_weight_along_them(guide):
    rotorbal.new_job("job.toml", ["prop"], ["A"], details={"plane": {"prop": {"holes": 2}}})
    rotorbal.add_run("job.toml", {"A": "4@45"})
    rotorbal.add_run("job.toml", {"A": "8@145"}, weights={"prop": "4@20"})
    assert "prop: add 0.416 g at 0°" in guide("", "")  # 1.676 g at 75.6°, along the blades


@pytest.mark.parametrize(("option", "as_found"), [("", 2), ("--one-sensor", 4)])
def test_a_second_as_found_run_is_offered_once_and_follows_a_stop(guide, option, as_found):
    out = guide(f"sim:fan {option}", "\n" * (as_found // 2) + "again\n" + "\n" * as_found + "q\n")
    runs = rotorbal.load_job("job.toml").active_runs
    assert [run.weights for run in runs[:as_found]] == [{}] * as_found
    assert " ".join(out.split()).count("make a second as-found run") == 1
    assert "start the machine" in out.split("As found, again")[1]


def test_overall_levels_are_typed_and_clock_angles_taken(guide):
    rotorbal.new_job("job.toml", ["disc"], ["A"], details={"amplitudes": "overall", "clock": True})

    def level(mass, angle_deg):
        return f"{abs(complex(2 * abs(polar(mass, angle_deg) - polar(5, 60)), 4)):.3f}"

    typed = ["3@40", level(0, 0), "4@12:00", level(4, 0), "", level(4, 120), "", level(4, 240)]
    out = guide("", "\n".join([*typed, "", level(5, 60)]) + "\n")
    assert ("(2:00)" in out, "== Done ==" in out) == (True, True)
    assert rotorbal.load_job("job.toml").on_rotor["disc"][0].value == pytest.approx(
        polar(5, 60), 0.01
    )


def test_enter_leads_out_of_a_contradiction(guide):
    # The tacho is knocked 50° round after the first run. The disc needs 2 g at 60°.
    for name, weight, turn in [("a", 0, 0), ("b", 2, 50), ("c", -2j, 50), ("d", 0, 50)]:
        write_capture(f"{name}.wav", [polar(0.1, turn) * (weight - polar(2, 60))])
    rotorbal.new_job("job.toml", ["disc"], ["A"])
    for name, weights in [("a", {}), ("b", {"disc": "2@0"}), ("c", {"disc": "2@270"})]:
        rotorbal.measure_run("job.toml", f"{name}.wav", weights=weights)
    out = guide("", "\n\nd.wav\n\n2@0\nb.wav\n")
    assert out.count("disc: add") == 1
    assert "disc: add 2.00 g at 60°" in out


def test_readings_from_another_instrument_can_be_typed(guide):
    out = guide(
        "", "\n".join(["disc", "", "type", "4@45", "again", "", "4@45", "4@20", "8@145"]) + "\n"
    )
    assert "disc: add 1.68 g at 76°" in out
