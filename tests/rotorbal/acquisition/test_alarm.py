"""The live alarm. The machine read 0.02 as found, so its limit is 0.1."""

import numpy as np
import pytest

import rotorbal
from rotorbal import Setup
from rotorbal.acquisition.measuring import watch
from rotorbal.acquisition.vibration_limits import Limits
from tests.rotorbal.captures import RATE_HZ, Playing, samples_at

RPM = 1473
LIMITS = Limits(unit="FS", as_found=0.02, rpm=RPM)
WIRED = Setup(tacho="2", channels=("1",))
TIME_S = np.arange(5 * RATE_HZ) / RATE_HZ


def machine(level, rpm=RPM, *, tacho=True, more=0):
    turns = np.cumsum(np.broadcast_to(rpm, TIME_S.shape)) / 60 / RATE_HZ
    samples = samples_at(turns, [0])
    samples[:, 0] += level * np.cos(2 * np.pi * turns) + more
    samples[:, 1] *= tacho
    return Playing(samples.clip(-1, 1))


def first_alarm_s(source, setup=WIRED, limits=LIMITS):
    return next((s.seconds for s in watch(source, setup, limits=limits) if s.alarm), None)


def test_speed_and_level_show_without_a_tacho():
    status = next(s for s in watch(machine(0.05, tacho=False), WIRED) if s.vibration)
    seen = status.vibration
    assert (status.reading, seen.from_tacho, status.alarm) == (None, False, "")
    assert (seen.amplitude, seen.rpm) == pytest.approx((0.05, RPM), rel=0.02)


@pytest.mark.parametrize("tacho", [True, False])
@pytest.mark.parametrize(("level", "within_s"), [(0.5, 0.7), (0.12, 1.8)])
def test_a_level_above_the_limit_sounds_soon(level, within_s, tacho):
    assert first_alarm_s(machine(level, tacho=tacho)) < within_s


def test_a_gross_unbalance_sounds_early_in_the_run_up():
    share = TIME_S / 5  # three times the limit is reached at 0.39 of full speed
    assert first_alarm_s(machine(2 * share**2, RPM * share)) < 0.55 * 5


def test_a_clipped_wave_is_known_to_be_higher_than_the_range():
    limits = Limits(unit="FS", as_found=0.5, rpm=RPM)
    status = next(s for s in watch(machine(4), WIRED, limits=limits) if s.alarm)
    assert (status.vibration.clipped, status.vibration.amplitude) == (True, pytest.approx(4, 0.1))


def test_passing_a_critical_speed_does_not_sound():
    share = np.clip(TIME_S / 3.5, 1e-3, 1)
    ratio = share / 0.6
    level = 0.025 * ratio**2 / np.hypot(1 - ratio**2, 0.1 * ratio)  # Q = 10: 2.5 times the limit
    assert first_alarm_s(machine(level, RPM * share)) is None


def test_a_knock_and_a_loud_blade_tone_do_not_sound():
    since = (TIME_S - 2).clip(0)
    knock = 0.7 * np.exp(-since / 0.1) * np.sin(2 * np.pi * 20 * since)
    blades = 0.25 * np.sin(2 * np.pi * 6 * RPM / 60 * TIME_S)
    assert first_alarm_s(machine(0.03, more=knock + blades)) is None


@pytest.mark.parametrize(("mm_s_rms", "sounds"), [(40, False), (50, True)])
def test_a_calibrated_source_has_a_limit_without_any_job(mm_s_rms, sounds):
    peak_g = mm_s_rms * 2**0.5 * 2 * np.pi * RPM / 60 / 9806.65
    source, setup = machine(peak_g / 10), Setup(scale=("10 g",))
    assert (first_alarm_s(source, setup, None) is not None) == sounds


def test_the_reading_of_a_job_remembers_the_alarm():
    result = rotorbal.measure(machine(0.5), WIRED, limits=LIMITS)
    assert [warning.code for warning in result.warnings] == ["high-vibration"]
