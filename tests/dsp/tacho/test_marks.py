"""Several pulses in a turn, and keeping to one of them through a job."""

import dataclasses
import tomllib

import numpy as np
import pytest
from scipy.signal import bilinear, lfilter

import dsp
from tests.dsp import signals as sg
from tests.dsp.tacho import faults

SHAFT = sg.shaft(seconds=3)
SHAKE = sg.vibration(SHAFT)
TAPE = sg.pulse(SHAFT, 0.1)


def mark_of(tacho, **settings):
    return sg.read(SHAFT, SHAKE, tacho, tacho=1, **settings).tacho.mark


def assert_right(reading, truth=sg.TRUTH, rpm=1483):
    sg.assert_accurate(reading, truth)
    assert reading.rpm == pytest.approx(rpm, rel=1e-3)
    assert not reading.warnings


@pytest.mark.parametrize(
    "kind",
    ["clean", "reflection", "two-reflections", "later-reflection", "inverted", "marked-blade"],
)
@pytest.mark.parametrize("seed", range(4))
def test_random_geometries_read_right_in_both_runs(kind, seed):
    assert faults.KINDS[kind](np.random.default_rng(seed)) == faults.RIGHT


@pytest.mark.parametrize("at", [0.13, 0.25, 1 / 3, 0.46, 0.48, 0.5, 0.535, 0.75, 0.85, 0.95])
@pytest.mark.parametrize("height", [0.5, 1, 2])
def test_a_glint_anywhere_in_the_turn_moves_neither_speed_nor_phase(at, height):
    assert_right(sg.read(SHAFT, SHAKE, TAPE + height * sg.pulse(SHAFT, 0.02, at=at)))


@pytest.mark.parametrize("at", [0.485, 0.511, 0.519])
def test_a_wide_reflection_nearly_opposite_the_tape_is_not_smoothed_away_as_jitter(at):
    assert_right(sg.read(SHAFT, SHAKE, sg.pulse(SHAFT, 0.17) + sg.pulse(SHAFT, 0.07, at=at)))


def test_of_two_like_marks_the_one_after_the_longer_gap_counts():
    assert_right(sg.read(SHAFT, SHAKE, TAPE + sg.pulse(SHAFT, 0.1, at=0.3)))


def test_the_mark_describes_the_pulse_and_its_place():
    mark = mark_of(5 - 3 * TAPE - 4 * sg.pulse(SHAFT, 0.02, at=0.8))
    assert (mark.edge, mark.pulses) == ("falling", 2)
    assert mark.width_deg == pytest.approx(36, abs=mark.width_uncertainty_deg)
    assert mark.gap_deg == pytest.approx(72, abs=1)
    assert (mark.height, mark.relative_height, mark.duty) == pytest.approx(
        (3, 0.75, 0.12), rel=0.04
    )


@pytest.mark.parametrize("period", [14.0, 20.0, 23.4, 61.7])
def test_a_coarse_width_lies_within_its_uncertainty(period):
    s = sg.shaft(60_000 / period, 2, 1000)
    mark = sg.read(s, sg.vibration(s), sg.pulse(s, 0.17, edge="bare")).tacho.mark
    assert mark.width_uncertainty_deg == pytest.approx(360 / period, rel=0.01)
    assert mark.width_deg == pytest.approx(0.17 * 360, abs=mark.width_uncertainty_deg)


def test_a_mark_survives_a_toml_file():
    mark = mark_of(TAPE + sg.pulse(SHAFT, 0.02, at=0.8))
    text = "\n".join(f"{key} = {value!r}" for key, value in dataclasses.asdict(mark).items())
    assert dsp.Mark(**tomllib.loads(text)) == mark


@pytest.mark.parametrize(
    "wrong", [{"edge": "up"}, {"width_deg": 400}, {"height": np.nan}, {"duty": "1"}, {"pulses": 0}]
)
def test_an_impossible_mark_is_refused(wrong):
    with pytest.raises(dsp.DspError, match=next(iter(wrong))):
        dataclasses.replace(dsp.Mark("rising", 36, 1, 0.5, 0.1), **wrong)


def test_a_reflection_that_has_outgrown_the_tape_does_not_take_over():
    patch = sg.pulse(SHAFT, 0.16, at=0.4)
    mark = mark_of(TAPE + 0.5 * patch)
    assert_right(sg.read(SHAFT, SHAKE, 0.3 * (TAPE + 0.9 * patch), mark=mark))


def test_a_new_reflection_just_like_the_tape_leaves_the_phase_in_doubt():
    reading = sg.read(SHAFT, SHAKE, TAPE + sg.pulse(SHAFT, 0.1, at=0.7), mark=mark_of(TAPE))
    assert sg.codes(reading) == {"phase-ambiguous"}


@pytest.mark.parametrize(
    "tacho",
    [
        TAPE,
        sg.pulse(SHAFT, 0.55),
        sg.pulse(SHAFT, 0.45),
        sg.drooped(SHAFT, sg.pulse(SHAFT, 0.3)),
        sg.magnetic(SHAFT),
        sg.bouncing(SHAFT),
    ],
    ids=["10 %", "55 %", "45 %", "drooping", "magnetic", "bouncing"],
)
@pytest.mark.parametrize("gain", [0.5, -1])
def test_the_edge_turns_over_with_the_signal_and_only_then(tacho, gain):
    mark = mark_of(tacho)
    reading = sg.read(SHAFT, SHAKE, gain * tacho, mark=mark, edge=mark.edge)
    assert_right(reading)
    assert (reading.tacho.edge == mark.edge) == (gain > 0)
    assert reading.tacho.mark.width_deg == pytest.approx(mark.width_deg, abs=2)


@pytest.mark.parametrize(("duty", "ring_hz"), [(0.03, 1500), (0.07, 900), (0.24, 180), (0.3, 130)])
@pytest.mark.parametrize("gain", [1, -1])
def test_an_overshoot_is_neither_a_mark_nor_an_inversion(duty, ring_hz, gain):
    tau = 1 / (2 * np.pi * ring_hz)
    second_order = bilinear([1], [tau**2, 0.5 * tau, 1], SHAFT.rate_hz)  # overshoots by 44 %
    tacho = lfilter(*second_order, sg.pulse(SHAFT, duty)) + sg.noise(SHAFT, 0.005)
    first = sg.read(SHAFT, SHAKE, tacho)
    mark = first.tacho.mark
    assert (mark.edge, mark.pulses, first.warnings) == ("rising", 1, ())
    assert mark.width_deg == pytest.approx(360 * duty, rel=0.15)
    assert_right(sg.read(SHAFT, SHAKE, gain * tacho, mark=mark), first.channels[0].phasor)


def test_a_square_wave_whose_duty_drifts_across_a_half_is_not_inverted():
    mark = mark_of(sg.pulse(SHAFT, 0.515))
    assert_right(sg.read(SHAFT, SHAKE, sg.pulse(SHAFT, 0.485), mark=mark))


@pytest.mark.parametrize("marks", [1, 3])
def test_a_brighter_blade_gives_speed_and_phase_whether_or_not_the_blades_are_declared(marks):
    blades = sum(sg.pulse(SHAFT, 0.05, at=k / 3) for k in range(3)) + 0.25 * sg.pulse(SHAFT, 0.05)
    assert_right(sg.read(SHAFT, SHAKE, blades, marks=marks))


def test_declared_marks_are_told_apart_by_a_few_degrees_of_spacing():
    wire = sg.pulse(SHAFT, 0.25) + sg.pulse(SHAFT, 0.25, at=0.485)
    assert_right(sg.read(SHAFT, SHAKE, wire, marks=2))


def test_an_engines_uneven_turns_are_not_taken_for_two_marks():
    even = SHAFT.turns
    s = dataclasses.replace(SHAFT, turns=even + 0.01 * np.cos(np.pi * even))
    assert sg.read(s, sg.vibration(s), sg.pulse(s)).rpm == pytest.approx(1483, rel=1e-3)


@pytest.mark.parametrize("period", [12 + 1 / 3, 23 + 1 / 3, 40.5, 200.5, 266 + 2 / 3])
@pytest.mark.parametrize("edge", ["bare", "ringing", "smooth"])
@pytest.mark.parametrize("duty", [0.2, 0.5])
def test_pulses_that_alternate_only_by_sampling_are_one_mark(period, edge, duty):
    s = sg.shaft(60_000 / period, 0.06 * period, 1000)
    reading = sg.read(s, sg.vibration(s), sg.pulse(s, duty, edge=edge), tacho=1)
    assert reading.rpm == pytest.approx(60_000 / period, rel=1e-3)


@pytest.mark.parametrize("rpm", [400, 821, 1200, 2000, 6000])
def test_pulses_that_alternate_only_by_hum_are_one_mark(rpm):
    s = sg.shaft(rpm, 60 * 40 / rpm)
    assert_right(sg.read(s, sg.vibration(s), sg.pulse(s) + sg.tone(s, 50, 0.3)), rpm=rpm)


def test_missed_pulses_of_the_tape_are_counted_beside_a_glint():
    s = sg.shaft(seconds=6)
    thinned, missed = sg.missing(s, sg.pulse(s), 0.04)
    reading = sg.read(s, sg.vibration(s), thinned + sg.pulse(s, 0.03, at=0.7))
    sg.assert_accurate(reading)
    assert reading.tacho.missed == missed


@pytest.mark.parametrize("at", [0.5, 0.7, 0.88])
def test_a_glint_that_comes_up_during_the_run_does_not_take_over(at):
    s = sg.shaft(seconds=24, rate_hz=4000)
    tacho = sg.pulse(s) + sg.pulse(s, 0.03, at=at) * (s.turns > 260)
    reading = sg.read(s, sg.vibration(s), tacho)
    sg.assert_accurate(reading)
    assert reading.rpm == pytest.approx(1483, rel=1e-3)
    assert reading.seconds > 22


@pytest.mark.parametrize("at", [0.5, 0.7, 0.88])
def test_the_mark_is_kept_from_standstill_to_standstill(at):
    s = sg.profile([0, 2, 6, 20, 26, 28], [0, 0, 1480, 1480, 0, 0])
    reading = sg.read(s, sg.vibration(s), sg.pulse(s) + sg.pulse(s, 0.03, at=at))
    sg.assert_accurate(reading)
    assert reading.rpm == pytest.approx(1480, rel=2e-3)


def test_with_reflections_the_answer_depends_neither_on_blocks_nor_on_asking():
    s = sg.shaft(seconds=14, rate_hz=4000, wander=0.01)
    tacho = sg.pulse(s) + 0.8 * sg.pulse(s, at=0.5) + sg.noise(s, 0.005)
    samples = np.column_stack([sg.vibration(s), tacho])
    meter = dsp.Meter(s.rate_hz, ["1", "2"])
    for start in range(0, len(samples), 3001):
        meter.feed(samples[start : start + 3001])
        sg.assert_accurate(meter.recent(1))
    assert meter.reading() == dsp.measure(samples, s.rate_hz)


def test_shaft_turns_count_from_the_tape():
    turns = dsp.shaft_turns(TAPE + sg.pulse(SHAFT, 0.03, at=0.5), SHAFT.rate_hz)
    assert np.abs((turns - SHAFT.turns + 0.5) % 1 - 0.5).max() < 0.003
