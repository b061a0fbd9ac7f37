import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.sims.bench import at, edges, phasor

SWITCHES = (
    "noise hum harmonics neighbour runout nonlinearity scatter wander ac-coupling-hz clipping bits "
    "crosstalk missed-pulses false-pulses bouncing-pulses tacho-jitter-deg tacho-noise "
    "dropouts-per-s reflection pulses-per-turn tape-deg tape-duty inverted-tacho dead-probe knocks "
    "blade-tone phase-swing-deg speed-steps preamp-clipping swapped-channels mono-socket gain "
    "tacho-gain automatic-gain converter-noise"
)


def wav(name):
    return soundfile.read(name)[0]


def test_the_capture_holds_the_truth_that_is_written_beside_it(cli):
    truth = cli("simulate fan a.wav --weight left=5@30 --weight 'LEFT=1 g @ 30°' --json").json
    assert json.loads(Path("a.json").read_text(encoding="utf-8")) == truth
    assert truth["weights"] == {"left": pytest.approx({"mass": 6, "angle_deg": 30})}
    for column, channel in enumerate(truth["channels"]):
        true = at(channel["amplitude"], channel["phase_deg"])
        assert phasor(wav("a.wav"), column) == pytest.approx(true, rel=0.005)


def test_the_printed_ideal_weights_still_the_rotor(cli):
    lines = [line.split() for line in cli("simulate sim:fan a.wav").out.splitlines()[-2:]]
    weights = " ".join(f"--weight {w[0][:-1]}={w[1]}@{w[4]}" for w in lines)
    cli(f"simulate fan b.wav {weights}")
    assert abs(phasor(wav("b.wav"))) < 0.01 * abs(phasor(wav("a.wav")))


@pytest.mark.parametrize("fault", SWITCHES.split())
def test_each_fault_can_be_switched_on_and_off(cli, fault):
    for name, options in ("a", ""), ("b", f"--fault {fault}"), ("c", f"--fault {fault}=off"):
        assert cli(f"simulate fan {name}.wav --clean --rate 2000 {options}").status == 0
    assert not np.array_equal(wav("a.wav"), wav("b.wav"))
    assert np.array_equal(wav("a.wav"), wav("c.wav"))


def test_faults_take_values(cli):
    options = "--fault harmonics=2,0.5 --fault wander=1% --fault runout=1@40 --fault noise=0,5"
    faults = cli(f"simulate fan a.wav --seconds 1 {options} --json").json["faults"]
    chosen = [faults[name] for name in ("harmonics", "wander", "runout", "noise")]
    assert chosen == [[2, 0.5], 0.01, "1@40", 0.5]


def test_faults_take_lists_switches_and_units(cli):
    typed = "swapped-channels=1,3 speed-steps=50%,1 speed-step-s=500ms aliasing=true tape-deg=-20°"
    truth = cli("simulate fan a.wav --json --fault " + " --fault ".join(typed.split())).json
    names = ("swapped_channels", "speed_steps", "speed_step_s", "aliasing", "tape_deg")
    assert [truth["faults"][name] for name in names] == [[1, 3], [0.5, 1], 0.5, True, -20]
    assert (truth["seconds"], [point["rpm"] for point in truth["points"]]) == (1, [740, 1480])


def test_a_run_up_fills_the_given_time_and_its_truth_lists_the_speeds(cli):
    truth = cli("simulate fan a.wav --clean --rpm 600 --to-rpm 1200 --seconds 10 --json").json
    assert len(edges(wav("a.wav")[:, -1])) == 900 / 60 * 10
    assert [truth["points"][i]["rpm"] for i in (0, -1)] == [600, 1200]


@pytest.mark.parametrize("existing", ["a.wav", "a.json"])
def test_neither_file_is_overwritten_unasked(cli, existing):
    Path(existing).write_bytes(b"mine")
    assert "--force" in cli("simulate fan a.wav").refusal
    assert [path.read_bytes() for path in Path().iterdir()] == [b"mine"]
    assert cli("simulate fan a.wav --force --seconds 1").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("pump a.wav", "propeller"),
        ("fan a.json", ".wav"),
        ("fan no/a.wav", "no folder"),
        ("fan a.wav --weight lfet=1@0", 'Did you mean "left"'),
        ("fan a.wav --fault nosie", 'Did you mean "noise"'),
        ("fan a.wav --fault wander=3", "wander is 3"),
        ("fan a.wav --fault mono-socket=4", "from 1 to 3"),
        ("fan a.wav --fault swapped-channels=2", "two different channels"),
        ("fan a.wav --fault pulses-per-turn=1.5", "whole number"),
        ("fan a.wav --fault dead-probe=perhaps", "true"),
        ("fan a.wav --fault speed-steps --coast-down", "ramp"),
        ("fan a.wav --rpm nan", "--rpm"),
        ("fan a.wav --seconds 100000", "GB"),
        ("fan a.wav --rate 60", "Hz or more"),
    ],
)
def test_a_refusal_names_the_cause_and_writes_nothing(cli, arguments, message):
    assert message in cli(f"simulate {arguments}").refusal
    assert not list(Path().iterdir())
