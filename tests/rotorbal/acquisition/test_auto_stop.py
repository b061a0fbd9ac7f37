"""A live reading waits, averages and stops by itself."""

import numpy as np
import pytest

import dsp
import rotorbal
from rotorbal import Setup
from rotorbal.acquisition import auto_stop
from tests.rotorbal.captures import RATE_HZ, Playing, polar, samples_at

TRUTH = polar(0.2, 70)
TIME_S = np.arange(40 * RATE_HZ) / RATE_HZ


def playing(rpm, **signal):
    """A rotor at these speeds, whose 1× grows with their square and is TRUTH at 1473 rpm."""
    rpm = np.broadcast_to(rpm, TIME_S.shape)
    samples = samples_at(np.cumsum(rpm) / 60 / RATE_HZ, [TRUTH], **signal)
    samples[:, 0] *= (rpm / 1473) ** 2
    return Playing(samples)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_clean_steady_signal_is_read_in_seconds():
    source = playing(1473)
    result = rotorbal.measure(source)
    assert source.played < 6 * RATE_HZ
    assert (result.reading.channels[0].phasor, codes(result)) == (pytest.approx(TRUTH, 1e-3), [])


@pytest.mark.parametrize(
    "rpm",
    [1473 * np.clip((TIME_S - 3) / 8, 0, 1), 1473 * (1 - np.exp(-TIME_S / 3))],
    ids=["ramp from standstill", "creeping up"],
)
def test_the_run_up_is_left_out_and_the_capture_replays_alike(rpm, tmp_path):
    live = rotorbal.measure(playing(rpm), capture=tmp_path / "run.wav")
    assert (live.reading.channels[0].phasor, codes(live)) == (pytest.approx(TRUTH, 0.01), [])
    replay = rotorbal.measure(tmp_path / "run.wav", live.setup)
    assert replay.reading.channels[0].phasor == pytest.approx(live.reading.channels[0].phasor, 1e-9)


@pytest.mark.parametrize("still_s", [0.25, 0.6])
def test_a_creeping_run_up_is_not_diluted_but_left_behind(monkeypatch, still_s):
    monkeypatch.setattr(auto_stop, "STILL_AVERAGE_S", still_s)
    result = rotorbal.measure(source := playing(1473 * (1 - np.exp(-TIME_S / 3))))
    assert (result.reading.channels[0].phasor, codes(result)) == (pytest.approx(TRUTH, 0.005), [])
    assert source.played < 25 * RATE_HZ


@pytest.mark.parametrize(
    ("dead_s", "expected"), [((0, 3), []), ((2, 40), ["tacho-dropout", "time-limit"])]
)
def test_a_probe_may_be_aimed_while_the_meter_waits_but_not_die(dead_s, expected):
    source = playing(1473)
    source.samples[dead_s[0] * RATE_HZ : dead_s[1] * RATE_HZ, -1] = 0
    assert codes(rotorbal.measure(source, Setup(time_limit_s=14))) == expected


def test_a_few_slow_turns_after_a_standstill_do_not_keep_the_average_unsteady():
    source = playing(1473 * np.interp(TIME_S, [3, 3.001, 3.12, 3.14], [0, 0.85, 0.85, 1]))
    assert codes(rotorbal.measure(source)) == []
    assert source.played < 12 * RATE_HZ


def test_noise_is_averaged_until_the_uncertainty_is_one_per_cent():
    source = playing(1473, noise=0.12)
    (channel,) = rotorbal.measure(source).reading.channels
    assert 6 * RATE_HZ < source.played < 30 * RATE_HZ
    assert channel.uncertainty <= 0.01 * channel.amplitude


def test_at_the_time_limit_it_gives_what_it_has_and_says_why():
    result = rotorbal.measure(playing(1473, noise=0.15), Setup(time_limit_s=5))
    assert "uncertainty was still above 1 %" in result.warnings[-1].message
    assert result.reading.channels[0].phasor == pytest.approx(TRUTH, 0.05)


def test_a_speed_that_never_settles_is_not_passed_off_as_steady():
    result = rotorbal.measure(playing(1000 + 25 * TIME_S), Setup(time_limit_s=15))
    assert "not yet steady" in result.warnings[-1].message


def test_a_machine_that_never_starts_is_refused():
    with pytest.raises(dsp.DspError, match="tacho"):
        rotorbal.measure(playing(0.0), Setup(time_limit_s=5))


def test_there_are_ten_statuses_a_second():
    statuses = []
    rotorbal.measure(playing(1473), Setup(seconds=3), on_status=statuses.append)
    assert len(statuses) >= 30
    assert statuses[-1].levels[0].share == pytest.approx(0.2, abs=0.01)
