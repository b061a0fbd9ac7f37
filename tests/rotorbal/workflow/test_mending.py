"""Mistakes are mended as a user would, on a rotor whose answer is known in closed form."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rotorbal
from rotorbal.job.model import CoastDown, RunSweep
from rotorbal.job.store import edit_job
from rotorbal.results.job_state import job_state
from rotorbal.text.figures import write_vector
from rotorbal.workflow.from_earlier_job import job_from
from rotorbal.workflow.runs import confirm_weights
from tests.rotorbal.captures import polar, samples_at, vector, write_capture

# In lag and against rotation. The rotor needs -0.2@70 / 0.05@30 = 4 g at 220°.
AS_FOUND, PER_GRAM, NEEDED = polar(0.2, 70), polar(0.05, 30), polar(4, 220)
TYPED = """\
format = 1   # mine
planes = ["disc"]
sensors = ["A", "B"]

# before lunch
[[run]]
rpm = 1480  # by strobe
[run.readings]
a = "72@238"  # the drive end
B = "13,5 @ 296°"  # as shown

[[run]]  # the trial
weights = { disc = "2.5@0" }
readings = { A = "4.9@114", B = "9.2@347" }  # twice
"""


def reads(weight):
    return AS_FOUND + PER_GRAM * weight


def start(cli, options=""):
    assert cli(f"new job.toml --planes disc --sensors A {options}").status == 0
    return Path("job.toml")


def typed(path, weight, *, lead=False, note=""):
    value = reads(weight).conjugate() if lead else reads(weight)
    weights = {"disc": weight} if weight else {}
    return rotorbal.add_run(path, {"A": value}, weights=weights, note=note)


def measured(path, weight, seed, *, listed=None):
    file = write_capture(f"take-{seed}.wav", [reads(weight)], seed=seed)
    return rotorbal.measure_run(path, file, weights={"disc": listed or weight} if weight else {})


def correction(cli, path="job.toml"):
    return vector(cli(f"solve {path} --json").json["corrections"]["disc"])


def test_a_typo_is_mended_and_all_else_stays_as_it_was_typed(cli):
    (path := Path("job.toml")).write_text(TYPED, "utf-8")
    assert cli("runs job.toml --edit 1 --reading A=7.2@238 --rpm 1490").status == 0
    assert path.read_text("utf-8") == TYPED.replace("72@", "7.2@").replace("1480", "1490")
    assert "Run 2: washer" in cli("runs job.toml --edit 2 --reading b=9@340 --note washer").out
    assert 'readings = { A = "4.9@114", B = "9@340" }  # twice' in path.read_text("utf-8")
    assert rotorbal.edit_run(path, 1, rpm="").run(1).rpm is None
    assert "not a vector" in cli("runs job.toml --edit 1 --reading A=1@2@3").refusal
    assert cli("runs job.toml --edit 1").status == cli("runs job.toml --note x").status == 2


def test_a_measured_run_takes_a_note_but_no_typed_reading(cli):
    measured(start(cli), 0, 1)
    assert "--remeasure 1" in cli("runs job.toml --edit 1 --reading A=1@2").refusal
    listing = cli("runs job.toml --edit 1 --note cold").out
    assert "Run 1: from take-1.wav: A on channel 1, tacho on channel 2; cold" in listing


@pytest.mark.parametrize("numbers", ["1", "2", "1,2"])
def test_a_deleted_run_comes_back_with_its_comments(cli, numbers):
    (path := Path("job.toml")).write_text(TYPED, "utf-8")
    before = rotorbal.load_job(path)
    listed = cli(f"runs job.toml --json --delete {numbers}").json
    assert ",".join(str(run["run"]) for run in listed["deleted"]) == numbers
    assert [run["run"] for run in listed["runs"]] == [1] * (len(numbers) == 1)
    assert rotorbal.load_job(path).on_rotor == before.on_rotor
    assert cli(f"runs job.toml --undelete {numbers}").status == 0
    assert rotorbal.load_job(path) == before
    assert path.read_text("utf-8").split() == TYPED.split()
    assert "No run of this job is deleted" in cli("runs job.toml --undelete 1").refusal


def test_deleting_the_last_run_takes_no_weight_off_until_the_user_says_so(cli):
    typed(path := start(cli), 0), typed(path, polar(2, 0))
    assert "On the rotor now: disc: 2.00 g at 0°" in cli("runs job.toml --delete 2").out
    cli("runs job.toml --all-off")
    assert cli("run job.toml --reading A=1@2 --json").json["weights"] == {}


def test_what_refers_to_runs_follows_them(cli):
    path = start(cli)
    typed(path, polar(9, 9), note="stray"), typed(path, 0, note="found")
    job = typed(path, polar(2, 0), note="spoilt")
    typed(path, NEEDED, note="check")
    rotorbal.delete_runs(path, [1])
    confirm_weights(path, job.on_rotor, repeats=2)
    typed(path, polar(2, 0), note="repeat")
    coast_down = CoastDown(capture="x.wav", settings=rotorbal.Setup(), after_run=4)
    edit_job(path, lambda _, document: document.append_coast_down(coast_down))
    job = rotorbal.update_job(path, {"finished_after_run": 4})
    assert (job.run(4).repeats, job.run(2).set_aside, job.coast_downs[0].after_run) == (2, True, 4)
    job = rotorbal.delete_runs(path, [2])
    assert [run.note for run in job.active_runs] == ["found", "repeat", "check"]
    assert (job.finished, job.coast_downs[0].after_run) == (True, 3)
    job = rotorbal.undelete_runs(path, [1, 3])
    assert [run.note for run in job.active_runs] == ["stray", "found", "repeat", "check"]
    assert (job.finished, job.run(5).repeats, job.coast_downs[0].after_run) == (False, 3, 5)


def test_a_run_deleted_before_a_change_of_unit_is_read_again_or_refused(cli):
    measured(path := start(cli), 0, 1), measured(path, polar(2, 0), 2), typed(path, polar(2, 90))
    cli("runs job.toml --delete 2,3")
    assert cli("runs job.toml --remeasure all --scale '10 g' --unit g --detector rms").status == 0
    assert "is in FS" in cli("runs job.toml --undelete 3").refusal
    assert cli("runs job.toml --undelete 2").status == 0
    assert correction(cli) == pytest.approx(NEEDED, rel=0.01)


def test_a_deleted_job_comes_back_whole_beside_one_that_took_its_name(cli, tmp_path):
    job = measured(path := start(cli), 0, 1)
    deleted = rotorbal.delete_job(path)
    assert not path.exists()
    start(cli)
    assert [(d.id, d.name) for d in rotorbal.deleted_jobs(tmp_path)] == [(deleted.id, "job.toml")]
    back = rotorbal.restore_job(tmp_path, deleted.id)
    assert (back.name, rotorbal.load_job(back)) == ("job-2.toml", job)
    assert rotorbal.remeasure(back, [1]).run(1).readings["A"] == pytest.approx(AS_FOUND, rel=0.01)
    with pytest.raises(rotorbal.RotorbalError, match="no deleted job"):
        rotorbal.restore_job(tmp_path, "job.toml")


def test_the_first_typed_phase_is_said_to_be_taken_as_lag(cli):
    start(cli)
    outs = [cli(f"run job.toml --reading A={value}").out for value in ("2", "2@5", "2@6")]
    assert ["taken as a lag" in out for out in outs] == [False, True, False]
    start(cli, "--phase lag --force")
    assert "taken as a lag" not in cli("run job.toml --reading A=2@5").out


def test_lead_gives_typed_phases_another_meaning_and_measured_ones_other_figures(cli):
    measured(path := start(cli), 0, 1)
    measured(path, polar(2, 200), 2)
    typed(path, polar(2, 60), lead=True)
    sweep = RunSweep(
        direction="down", rpm=(1, 2), readings={"1": (1j, 2j)}, uncertainty={"1": (0.1, 0.1)}
    )
    coast_down = CoastDown(capture="x.wav", settings=rotorbal.Setup(), sweep=sweep)
    edit_job(path, lambda _, document: document.append_coast_down(coast_down))
    cli("runs job.toml --delete 2")
    assert "restated as leads" in cli("runs job.toml --phase lead").out
    assert correction(cli) == pytest.approx(NEEDED, rel=0.01)
    job = rotorbal.undelete_runs(path, [2])
    assert correction(cli) == pytest.approx(NEEDED, rel=0.01)
    assert job.coast_downs[0].sweep.readings["1"] == pytest.approx((-1j, -2j))
    assert "lag, lead" in cli("runs job.toml --phase sideways").refusal


def test_measured_coefficients_keep_their_meaning_for_an_instrument_that_shows_lead(cli):
    measured(path := start(cli), 0, 1), measured(path, polar(2, 60), 2)
    job_from(path, "again.toml")
    typed("again.toml", 0, lead=True)
    cli("runs again.toml --phase lead")
    assert correction(cli, "again.toml") == pytest.approx(NEEDED, rel=0.01)


def test_typed_coefficients_change_their_meaning_with_the_readings(cli):
    path = start(cli)
    rotorbal.update_job(path, {"influence": {"A": {"disc": write_vector(PER_GRAM.conjugate())}}})
    typed(path, 0, lead=True)
    cli("runs job.toml --phase lead")
    assert correction(cli) == pytest.approx(NEEDED, rel=1e-4)


def test_a_false_warning_is_accepted_stays_visible_and_lets_the_job_end(cli):
    path = start(cli)
    measured(path, 0, 1), measured(path, polar(2, 60), 2)
    check = write_capture("check.wav", [reads(NEEDED) + 0.004], noise=2e-3, seed=3)
    job = rotorbal.measure_run(path, check, weights={"disc": NEEDED})
    assert job_state(job).outcome == "in-doubt"
    assert "It has: gain-changed" in cli("runs job.toml --accept 3=clipping").refusal
    assert "gain-changed (accepted)" in cli("runs job.toml --accept 3=gain-changed").out
    assert job_state(rotorbal.load_job(path)).outcome == "done"
    assert "accepted as harmless" in rotorbal.report_html(rotorbal.load_job(path))
    cli("runs job.toml --unaccept 3=gain-changed")
    assert rotorbal.load_job(path) == job


@pytest.mark.parametrize("options", ["", "--tacho-level 0.3 --seconds 2"])
def test_one_recording_given_twice_is_named_under_any_name(cli, options):
    measured(start(cli), 0, 1)
    shutil.copy("take-1.wav", "trial.wav")
    said = cli(f"run job.toml trial.wav --weight disc=2@0 {options}")
    words = " ".join((said.out + said.err).split())
    assert "same recording as run 1 (trial.wav is a copy of take-1.wav)" in words
    solved = cli("solve job.toml")
    for text in (words, solved.out + solved.err):
        assert "same recording" in " ".join(text.split())
        assert "8.0 g" not in text
        assert "had no effect" not in text
    assert rotorbal.next_step(rotorbal.load_job("job.toml")).set_aside == (2,)
    assert "cannot be accepted" in cli("runs job.toml --accept 2=same-recording").refusal


def test_it_is_named_in_a_job_that_holds_no_digests(cli):
    measured(path := start(cli), 0, 1)
    rotorbal.measure_run(path, "take-1.wav", weights={"disc": "2@0"})
    lines = path.read_text("utf-8").splitlines(keepends=True)
    path.write_text("".join(x for x in lines if not x.startswith(("digest", "file"))), "utf-8")
    assert [w.code for w in rotorbal.load_job(path).run(2).warnings] == ["same-recording"]


def test_other_channels_or_stretches_of_one_file_are_other_runs(cli):
    cli("new job.toml --planes disc --sensors A,B")
    write_capture("both.wav", [AS_FOUND, PER_GRAM], seconds=4)
    for sensor, channel, start_s in (("A", 1, 0), ("B", 2, 0), ("A", 1, 2)):
        options = f"--sensors {sensor} --channels {channel} --start {start_s} --seconds 2"
        assert cli(f"run job.toml both.wav {options} --json").json["warnings"] == []


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        ("lead", "--phase lead"),
        ("typed", "--angles with-rotation"),
        ("measured", "--angles with-rotation"),
    ],
)
def test_following_the_mirror_warning_gives_the_right_answer(cli, mistake, cure):
    path = start(cli)
    # A user who counts with rotation fits each weight at the mirror of its listed angle.
    really = (lambda listed: listed) if mistake == "lead" else (lambda listed: listed.conjugate())

    def make_run(listed, seed):
        if mistake == "measured":
            return measured(path, really(listed), seed, listed=listed)
        value = reads(really(listed))
        value = value.conjugate() if mistake == "lead" else value
        return rotorbal.add_run(path, {"A": value}, weights={"disc": listed} if listed else {})

    make_run(0, 1), make_run(polar(2, 0), 2)
    make_run(correction(cli), 3)
    (warning,) = cli("solve job.toml --json").json["warnings"]
    assert (warning["code"], cure in warning["message"]) == ("mirrored-angles", True)
    assert ("--phase" in warning["message"]) == (mistake != "measured")
    cli(f"runs job.toml {cure}")
    assert cli("solve job.toml --json").json["warnings"] == []
    assert really(correction(cli)) == pytest.approx(NEEDED, rel=0.01)


def swapped_words(outcome):
    words = " ".join(outcome.refusal.split())
    assert "tacho and a sensor seem swapped" in words
    assert "sensitivity" not in words
    return words


def test_a_tacho_swapped_with_a_sensor_is_named_by_option_or_by_plug(cli):
    path = start(cli)
    write_capture("found.wav", [AS_FOUND], noise=0.01)
    assert "use --tacho 2" in swapped_words(cli("run job.toml found.wav --tacho 1"))
    assert cli("run job.toml found.wav --tacho 2").status == 0
    samples, rate_hz = soundfile.read(write_capture("trial.wav", [reads(2)], noise=0.01, seed=1))
    soundfile.write("trial.wav", samples[:, ::-1], rate_hz)
    assert "use --tacho 1" in swapped_words(cli("run job.toml trial.wav --weight disc=2@0"))
    assert len(rotorbal.load_job(path).runs) == 1


@pytest.mark.parametrize("name", ["as-found", "trial-plane-1", "check"])
def test_a_swap_is_named_in_real_recordings(cli, shared, name):
    cli("new job.toml --planes left,right --sensors A,B --vibration-unit mm/s")
    file = shared / "recordings" / "two-plane-job" / f"{name}.csv"
    swapped_words(cli("run job.toml --tacho accel1_g --channels trigger,accel2_g", file))
    rows = file.read_text("utf-8").partition("\n")[2]
    Path("plugged.csv").write_text(f"accel1_g,trigger,accel2_g,dt_us\n{rows}", "utf-8")
    assert "use --tacho accel2_g" in swapped_words(cli("run job.toml plugged.csv"))
    assert cli("run job.toml", file).status == 0


def test_a_sine_tacho_beside_a_true_vibration_is_no_swap(cli):
    turns = np.arange(12_000) / 4000 * 1473 / 60
    samples = samples_at(turns, [AS_FOUND], noise=0.01)
    samples[:, 1] = 0.5 * np.sin(2 * np.pi * turns)
    soundfile.write("sine.wav", samples, 4000)
    assert cli("measure sine.wav --tacho 2 --json").json["warnings"] == []


def test_a_real_recording_given_twice_draws_that_warning_alone(cli, shared):
    cli("new job.toml --planes left,right --sensors A,B")
    file = shared / "recordings" / "two-plane-job" / "as-found.csv"
    cli("run job.toml", file)
    result = cli("run job.toml --weight left=1@0 --json", file).json
    assert [warning["code"] for warning in result["warnings"]] == ["same-recording"]
