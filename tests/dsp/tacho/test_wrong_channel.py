"""Knocks that pass for a tacho, and one signal that passes for two."""

import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg
from tests.dsp.tacho import faults

SHAFT = sg.shaft(seconds=2)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("kind", "outcome"),
    [
        ("dead-probe-and-knocks", faults.REFUSED),
        ("tacho-and-knocks", faults.RIGHT),
        ("mono-socket", faults.TOLD),
    ],
)
def test_random_faults_come_out_as_they_should(kind, outcome, seed):
    assert faults.KINDS[kind](np.random.default_rng(seed)) == outcome


@pytest.mark.parametrize("name", ["impacts", "buried", "coasting"])
@pytest.mark.parametrize("start", [0, 170, 330])
def test_real_knocks_never_stand_in_for_a_dead_probe(shared, name, start):
    path = shared / "recordings" / "prism" / f"{name}.csv"
    samples = np.loadtxt(path, delimiter=",", skiprows=1)[start:]
    assert dsp.measure(samples, 952).tacho.index == 0
    samples[:, 0] = 1
    with pytest.raises(dsp.NoTacho):
        dsp.measure(samples, 952)


@pytest.mark.parametrize(
    "tacho",
    [
        sg.drooped(SHAFT, sg.bouncing(SHAFT, 0.1)),
        sg.pulse(SHAFT, 0.01, edge="ringing"),
        sg.drooped(
            SHAFT,
            sum(sg.pulse(SHAFT, w, at=at) for w, at in ((0.08, 0), (0.03, 0.15), (0.03, 0.27))),
            60,
        ),
    ],
    ids=["drooping bounce", "a converter's ringing", "three drooping reflections"],
)
def test_a_tacho_that_swings_is_no_knock(tacho):
    assert sg.read(SHAFT, sg.vibration(SHAFT), tacho).tacho.index == 1


@pytest.mark.parametrize("counts", [2, 3, 5])
@pytest.mark.parametrize("rpm", [1483, 12_000])
def test_a_vibration_of_a_few_counts_is_no_tacho_for_all_its_steps(counts, rpm):
    s = sg.shaft(rpm, 1)
    staircase = np.round(counts * np.cos(2 * np.pi * s.turns))
    assert sg.read(s, staircase, sg.pulse(s, 0.2)).tacho.index == 1
    with pytest.raises(dsp.NoTacho):
        sg.read(s, staircase, 0 * staircase)


@pytest.mark.parametrize("edge_samples", [2, 3, 4, 8])
def test_a_noiseless_pulse_that_climbs_in_equal_steps_is_still_the_tacho(edge_samples):
    s = sg.shaft(1200, 3, 4000, start=0)
    tacho = np.convolve(np.arange(len(s.turns)) % 200 < 20, np.ones(edge_samples), "same")
    assert sg.read(s, sg.vibration(s), tacho).tacho.index == 1


def test_uneven_pulses_that_the_vibration_follows_are_doubted_only_beside_a_dead_channel():
    strength = np.random.default_rng(0).uniform(0.7, 1.3, 99)[(SHAFT.turns + 0.5).astype(int)]
    tacho = strength * sg.pulse(SHAFT, 0.02)
    assert not sg.read(SHAFT, sg.vibration(SHAFT), tacho).warnings
    reading = sg.read(SHAFT, sg.vibration(SHAFT), tacho, 0 * tacho, channels=(0,))
    sg.assert_accurate(reading)
    assert sg.codes(reading) == {"tacho-guessed"}
    assert not sg.read(SHAFT, sg.vibration(SHAFT), tacho, tacho=1).warnings


def test_a_mono_socket_that_has_lost_the_tacho_is_named():
    sides = (sg.vibration(SHAFT) + sg.noise(SHAFT, 0.001, seed) for seed in (1, 2))
    with pytest.raises(dsp.NoTacho, match="Channels 1 and 2 carry the same signal"):
        sg.read(SHAFT, *sides)


def test_one_sensor_on_two_converters_is_told_from_two_sensors_that_shake_alike():
    def read(shared_noise, own_noise):
        signal = sg.vibration(SHAFT) + sg.vibration(SHAFT, 0.05, 2) + sg.noise(SHAFT, shared_noise)
        sides = (gain * signal + sg.noise(SHAFT, own_noise, k) for k, gain in ((1, 1), (2, 1.02)))
        return sg.codes(sg.read(SHAFT, *sides, sg.pulse(SHAFT)))

    assert read(0.005, 0.0005) == {"identical-channels"}
    assert read(0, 0.005) == set()
    assert read(0, 0.0005) == set()
