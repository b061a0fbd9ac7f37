"""The benchmark of field faults draws what it says, and judges by its stated rules."""

import pytest

from benchmarks import field_faults
from benchmarks.field_faults import KINDS, Kind, Trouble, balance_one, sound_rotor, verdict
from benchmarks.random_rotors import Dice
from sims import SimulatedRotor


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_draws_rotors_that_can_be_simulated(name):
    for seed in range(10):
        trouble = KINDS[name].draw(dice := Dice(seed))
        rotor = sound_rotor(dice, trouble)
        later = field_faults.with_faults(rotor, trouble.later | trouble.each_run())
        source = SimulatedRotor(later, rate_hz=trouble.rate_hz or min(field_faults.RATES_HZ))
        assert len(source.truth().correction) == len(source.channels) - 1


@pytest.mark.parametrize(
    ("right", "codes", "refusal", "expected"),
    [
        (True, {"weak-trial"}, "", "right"),
        (False, {"weak-trial", "identical-channels"}, "", "told"),
        (False, set(), "This is a mono socket.", "told"),
        (False, {"weak-trial"}, "", "misled"),
        (False, set(), "The trial weight had no effect.", "misled"),
        (False, set(), "", "silent"),
    ],
)
def test_only_the_true_cause_counts_as_told(right, codes, refusal, expected):
    assert verdict(KINDS["mono-socket"], right, codes, refusal) == expected


def test_a_clean_job_is_right_and_quiet():
    outcome = balance_one("clean", 0)
    assert (outcome.verdict, outcome.codes, outcome.error < 0.05) == ("right", set(), True)


@pytest.mark.parametrize(("speed", "expected"), [(1.02, "right"), (1.6, "told")])
def test_another_speed_is_right_where_it_is_corrected_and_otherwise_told(
    monkeypatch, speed, expected
):
    later = Kind(lambda dice: Trouble(later_speed=speed, planes=1), KINDS["other-speed"].codes)
    monkeypatch.setitem(KINDS, "other-speed", later)
    assert balance_one("other-speed", 0).verdict == expected


def test_a_fault_that_no_signal_shows_comes_out_silently_wrong(monkeypatch):
    def with_runout(dice, trouble):
        rotor = sound_rotor(dice, trouble)
        return field_faults.with_faults(rotor, {"runout": complex(0.5 * rotor.as_found()[0])})

    monkeypatch.setitem(KINDS, "runout", Kind(lambda dice: Trouble(planes=1)))
    monkeypatch.setattr(field_faults, "sound_rotor", with_runout)
    outcome = balance_one("runout", 0)
    assert (outcome.verdict, outcome.error) == ("silent", pytest.approx(0.5, abs=0.05))
