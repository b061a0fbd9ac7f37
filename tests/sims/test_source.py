import math
import subprocess
import sys
import time
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest

from sims import PRESETS, Faults, Sensor, SimulatedRotor, Tacho, preset, with_speed
from tests.sims.bench import at, edges, faulty, phasor, samples, symmetric

EVERYTHING = Faults(
    noise=1, hum=2, harmonics=(3, 1), neighbour=2, runout=1j, nonlinearity=0.1, scatter=0.02,
    wander=0.01, ac_coupling_hz=3, clipping=60, bits=12, crosstalk=0.01, missed_pulses=0.1,
    false_pulses=0.1, bouncing_pulses=0.1, tacho_jitter_deg=0.3, tacho_noise=0.01,
)  # fmt: skip


def run(rotor, **options):
    return samples(SimulatedRotor(rotor, **{"seconds": 4} | options))


def added_by(**faults):
    return run(faulty(**faults))[:, 0] - run(faulty())[:, 0]


def test_the_samples_hold_the_true_vector_behind_the_tachos_half_height():
    source = SimulatedRotor(symmetric(1483))
    assert phasor(samples(source)) == pytest.approx(source.truth().vibration["A"], rel=1e-4)
    assert [(c.name, c.unit) for c in source.channels] == [("A", "µm"), ("tacho", "V")]


def test_at_low_speed_the_peak_comes_as_the_heavy_spot_passes_the_sensor():
    sensor = Sensor("A", 0, direction_deg=25, quantity="displacement")
    data = run(symmetric(60, damping=(0, 0), sensors=(sensor,)), rate_hz=3600)
    mark = round(edges(data[:, 1])[0])
    assert np.argmax(data[mark : mark + 3600, 0]) / 10 == pytest.approx(40 + 25, abs=0.11)


@pytest.mark.parametrize("name", PRESETS)
def test_a_presets_noise_leaves_its_one_times_clear(name):
    rotor = replace(preset(name), tacho=Tacho())
    rotor = replace(rotor, faults=replace(rotor.faults, ac_coupling_hz=0))
    source = SimulatedRotor(rotor, seed=3)
    assert phasor(samples(source)) == pytest.approx(source.truth().vibration["A"], rel=0.005)


def test_a_seed_repeats_its_samples_and_another_seed_keeps_the_unbalance():
    rotor = symmetric(faults=EVERYTHING)
    first, second = SimulatedRotor(rotor, seed=1), SimulatedRotor(rotor, seed=2)
    assert np.array_equal(samples(first), samples(first))
    assert not np.allclose(samples(first), samples(second))
    assert first.truth().correction == second.truth().correction


def test_neither_length_nor_real_time_changes_the_samples():
    rotor = symmetric(faults=EVERYTHING)
    began = time.monotonic()
    live = SimulatedRotor(rotor, seconds=0.6, realtime=True)
    blocks = list(live.blocks())
    assert time.monotonic() - began >= 0.59
    assert live.live
    assert len(blocks) >= 0.6 * 20
    assert np.array_equal(np.vstack([b.samples for b in blocks]), run(rotor)[: live.frames])


def test_a_live_rotor_is_endless_until_it_is_closed():
    source = SimulatedRotor(symmetric(), realtime=True)
    blocks = source.blocks()
    assert source.frames is None
    assert all(a.stop == b.start for a, b in pairwise(islice(blocks, 3)))
    source.close()
    assert list(blocks) == []


@pytest.mark.parametrize(("first", "last"), [(300, 1500), (1500, 300)])
def test_a_slow_ramp_passes_through_the_steady_response_of_each_speed(first, last):
    damped = symmetric(damping=(200, 200))
    source = SimulatedRotor(with_speed(damped, first, to_rpm=last, seconds=40))
    data = samples(source)
    marks = edges(data[:, 1])
    assert len(marks) == pytest.approx(900 / 60 * 40, abs=1)
    for index in range(10, len(marks) - 10, 50):
        rpm = 60 * source.rate_hz / (marks[index + 1] - marks[index])
        middle_s = (marks[index + 1] + marks[index]) / 2 / source.rate_hz
        assert rpm == pytest.approx(first + (last - first) * middle_s / 40, rel=1e-3)
        turn = data[int(marks[index]) - 5 : int(marks[index + 1]) + 5]
        assert phasor(turn) == pytest.approx(source.truth(rpm=rpm).vibration["A"], rel=0.02)


def test_a_given_speed_overrides_the_ramp():
    data = run(with_speed(symmetric(), 300, to_rpm=3000), rpm=600)
    assert np.diff(edges(data[:, 1])) == pytest.approx(800)


def test_wander_has_the_stated_rms():
    periods = np.diff(edges(run(faulty(wander=0.02), seconds=200, rate_hz=2000)[:, 1]))
    assert periods.std() / periods.mean() == pytest.approx(0.02, rel=0.15)


def test_noise_has_the_stated_rms():
    assert added_by(noise=3).std() == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize(
    ("faults", "hz"),
    [
        ({"hum": 2, "hum_hz": 60}, 60),
        ({"neighbour": 2, "neighbour_rpm": 1620}, 27),
        ({"harmonics": (0, 2)}, 75),
    ],
)
def test_a_tone_appears_at_its_frequency_and_amplitude(faults, hz):
    spectrum = np.abs(np.fft.rfft(added_by(**faults))) / 16000
    assert (spectrum.argmax() / 4, spectrum.max()) == pytest.approx((hz, 2))


def test_a_tone_above_the_nyquist_frequency_does_not_alias():
    quiet, loud = (run(faulty(harmonics=(0, 0, 0, 0, size)), rate_hz=275) for size in (0, 50))
    assert np.array_equal(quiet, loud)


@pytest.mark.parametrize("rpm", [100, 3000])
def test_runout_is_the_same_at_any_speed(rpm):
    rotor = symmetric(rpm, unbalances=(), faults=Faults(runout=at(7, 130)))
    assert phasor(run(rotor)) == pytest.approx(at(7, 130), rel=1e-3)


def test_nonlinearity_makes_twice_the_unbalance_more_than_twice_the_vibration():
    linear = phasor(run(faulty()))
    doubled = {"left": at(5, 40), "right": at(5, 40)}
    assert phasor(run(faulty(nonlinearity=0.1))) == pytest.approx(1.1 * linear)
    assert phasor(run(faulty(nonlinearity=0.1), weights=doubled)) == pytest.approx(2.4 * linear)


def test_scatter_has_the_stated_rms_and_is_part_of_the_truth():
    rotor, clean = faulty(scatter=0.05), SimulatedRotor(faulty()).truth().vibration["A"]
    truths = [SimulatedRotor(rotor, seed=seed).truth().vibration["A"] for seed in range(300)]
    assert np.sqrt(np.mean(np.abs(np.array(truths) / clean - 1) ** 2)) == pytest.approx(0.05, 0.1)
    assert phasor(run(rotor, seed=7)) == pytest.approx(truths[7], rel=1e-3)


def test_ac_coupling_is_a_first_order_high_pass_on_signal_and_tacho():
    plain, coupled = run(faulty()), run(faulty(ac_coupling_hz=10))
    settled = np.column_stack([coupled[:, 0], plain[:, 1]])[8000:]
    assert phasor(settled) / phasor(plain) == pytest.approx(np.conj(25j / (10 + 25j)), rel=1e-3)
    assert abs(coupled[8000:, 1].mean()) < 1e-6


def test_clipping_stops_at_the_channels_limits_and_quantisation_takes_even_steps():
    source = SimulatedRotor(faulty(clipping=32, bits=4))
    assert source.channels[0].limits == (-32, 32)
    assert np.unique(samples(source)[:, 0]).tolist() == list(range(-32, 33, 4))


def test_crosstalk_leaks_the_other_sensor_and_the_tacho():
    sensors = (Sensor("A", -200), Sensor("B", 200, direction_deg=90))
    plain = run(symmetric(sensors=sensors))
    leaky = run(symmetric(sensors=sensors, faults=Faults(crosstalk=0.1)))
    leak = 0.1 * (plain[:, 1] + plain[:, 2] / 4 * abs(phasor(plain)))
    assert leaky[:, 0] - plain[:, 0] == pytest.approx(leak, abs=1e-4)


@pytest.mark.parametrize(
    ("fault", "count"),
    [("missed_pulses", 800), ("false_pulses", 1200), ("bouncing_pulses", 1200)],
)
def test_tacho_faults_come_with_their_chance_and_leave_true_edges_in_place(fault, count):
    true, seen = (edges(run(faulty(**{fault: chance}), seconds=40)[:, 1]) for chance in (0, 0.2))
    assert len(seen) == pytest.approx(count, abs=40)
    assert np.isin(seen.round(6), true.round(6)).sum() == min(len(seen), len(true))


def test_tacho_jitter_has_the_stated_rms():
    true, seen = (edges(run(faulty(tacho_jitter_deg=deg), seconds=40)[:, 1]) for deg in (0, 1))
    assert np.std((seen - true) * 360 / 320) == pytest.approx(1, rel=0.1)


def test_an_inverted_tacho_falls_where_the_plain_one_rises():
    inverted = run(symmetric(tacho=Tacho(inverted=True)))[:, 1]
    assert inverted == pytest.approx(4 - run(symmetric())[:, 1])


def test_dropped_samples_leave_gaps_and_the_rest_in_place():
    whole = run(faulty(noise=1), seconds=30)
    source = SimulatedRotor(faulty(noise=1, dropouts_per_s=3, dropout_s=0.01), seconds=30)
    blocks = list(source.blocks())
    gaps = [b.start - a.stop for a, b in pairwise(blocks) if b.start != a.stop]
    assert set(gaps) == {80}
    assert len(gaps) == pytest.approx(87, abs=3 * math.sqrt(87))
    assert all(
        len(b.samples) and np.array_equal(b.samples, whole[b.start : b.stop]) for b in blocks
    )


def test_playing_a_preset_does_not_import_scipy():
    code = (
        "import sys, sims\n"
        "for rotor in sims.PRESETS.values(): list(sims.SimulatedRotor(rotor, seconds=1).blocks())\n"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
