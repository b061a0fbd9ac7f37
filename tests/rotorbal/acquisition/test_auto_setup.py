"""Columns as other people's sketches log them. The shaft turns at 1473 rpm."""

import numpy as np
import pytest

import dsp
import rotorbal
from daq import Block, Channel, Source
from rotorbal import Setup
from rotorbal.acquisition.channel_names import accelerometers, not_vibration
from tests.rotorbal.captures import polar

RATE_HZ, RPM = 1000, 1473
TIME_S = np.arange(8 * RATE_HZ) / RATE_HZ
TURNS = TIME_S * RPM / 60
PULSES, FLIPS = 1.0 * (TURNS % 1 < 0.1), 1.0 * (TURNS % 2 < 1)
TRUTH = polar(100, 70)


class Columns(Source):
    rate_hz = RATE_HZ

    def __init__(self, live=False, **columns):
        self.live, self._samples = live, np.column_stack(list(columns.values()))
        self.channels = tuple(map(Channel, columns))

    def blocks(self):
        for start in range(0, len(self._samples), 40):
            yield Block(start, self._samples[start : start + 40])


def wave(phasor, order=1, *, seed=0, turns=TURNS):
    noise = np.random.default_rng(seed).normal(0, 3, len(turns))
    return np.abs(phasor) * np.cos(2 * np.pi * order * turns - np.angle(phasor)) + noise


def speeds():
    """As a sketch works it out from each turn's milliseconds."""
    return np.repeat(RPM + np.random.default_rng(1).integers(-9, 10, 200), 40)


def imu(x=TRUTH, y=0.6j * TRUTH):
    gyro = {name: wave(900, seed=n) for n, name in enumerate(("gx", "gy", "gz"), start=3)}
    axes = {"ax": wave(x), "ay": wave(y, seed=1), "az": 16384 + wave(0, seed=2)}
    return {**axes, "temp": np.full(len(TURNS), 24.5), **gyro, "hall": PULSES}


def codes(result):
    return [warning.code for warning in result.warnings]


def logged(path, columns):
    rows = np.column_stack([TIME_S, *columns.values()])
    np.savetxt(path, rows, "%.6g", ",", header=",".join(["time_s", *columns]), comments="")
    return path


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("name", ["rpm", "headspeed", "2"])
def test_a_speed_column_finds_the_shaft_beside_a_louder_neighbour(name, live):
    vibration = wave(TRUTH) + 300 * np.sin(2 * np.pi * 41 * TIME_S)
    result = rotorbal.measure(Columns(live, a=vibration, **{name: speeds()}))
    (channel,) = result.reading.channels
    assert (result.reading.rpm, channel.amplitude) == pytest.approx((RPM, 100), rel=0.01)
    assert (channel.phase_deg, codes(result)) == (None, ["speed-column"])


def test_a_speed_may_be_in_hertz():
    result = rotorbal.measure(Columns(a=wave(TRUTH), speed_hz=speeds() / 60))
    assert result.reading.rpm == pytest.approx(RPM, 1e-3)


def test_a_board_with_no_marks_yet_is_told_how_to_wait_for_them():
    board = Columns(True, a=wave(TRUTH))
    board.hides_idle_tacho = True
    with pytest.raises(dsp.NoTacho, match=r"start the rotor first.*--wait"):
        rotorbal.measure(board)


@pytest.mark.parametrize("ramp_s", [1.3, 1.7, 2, 2.4, 3.1])
def test_the_last_of_a_run_up_does_not_spoil_a_live_average(ramp_s):
    share = ((np.arange(30 * RATE_HZ) / RATE_HZ - 8) / ramp_s).clip(0, 1)
    turns = np.cumsum(share) * RPM / 60 / RATE_HZ + 0.3
    source = Columns(True, a=wave(TRUTH * share**2, turns=turns), tacho=1.0 * (turns % 1 < 0.15))
    result = rotorbal.measure(source)
    assert (result.reading.channels[0].phasor, codes(result)) == (pytest.approx(TRUTH, 0.01), [])


def test_confirming_a_speed_column_ends_its_warning():
    result = rotorbal.measure(Columns(a=wave(TRUTH), rpm=speeds()), Setup(tacho="none"))
    assert ([c.channel for c in result.reading.channels], codes(result)) == (["a"], [])


def test_a_speed_column_beside_pulses_is_only_left_out():
    result = rotorbal.measure(Columns(rpm=speeds(), a=wave(TRUTH), ir=PULSES))
    (channel,) = result.reading.channels
    assert (channel.phasor, codes(result)) == (pytest.approx(TRUTH, 0.02), [])
    assert result.reading.tacho.index == 2


@pytest.mark.parametrize("pulses", [PULSES, 1023 - 990 * PULSES])
def test_pulses_under_the_name_rpm_are_still_a_tacho(pulses):
    result = rotorbal.measure(Columns(a=wave(TRUTH), rpm=pulses))
    assert (result.reading.channels[0].phasor, codes(result)) == (pytest.approx(TRUTH, 0.02), [])


def test_a_dead_probe_beside_a_speed_column_is_told():
    with pytest.raises(dsp.NoTacho, match="tacho: it is silent"):
        rotorbal.measure(Columns(a=wave(TRUTH), tacho=0 * PULSES, rpm=speeds()))


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("bit", [FLIPS, 1 - FLIPS])
def test_a_bit_that_flips_marks_every_turn(bit, live):
    result = rotorbal.measure(Columns(live, a=wave(TRUTH) + wave(40, 2, seed=1), bit=bit))
    assert result.reading.rpm == pytest.approx(RPM, 1e-3)
    assert result.reading.channels[0].phasor == pytest.approx(TRUTH, 0.02)
    assert codes(result) == ["tacho-flips"]


@pytest.mark.parametrize("second", [0, 400])
def test_tape_on_half_the_shaft_is_no_flipping_bit(second):
    vibration = wave(TRUTH) + wave(second, 2, seed=1)
    result = rotorbal.measure(Columns(a=vibration, ir=1.0 * (TURNS % 1 < 0.5)))
    assert result.reading.rpm == pytest.approx(RPM, 1e-3)


def test_a_live_shaft_that_starts_late_is_still_understood():
    turns = (np.arange(20 * RATE_HZ) / RATE_HZ - 7).clip(0) * RPM / 60
    source = Columns(True, a=wave(TRUTH * (turns > 0), turns=turns), bit=1.0 * (turns % 2 < 1))
    assert rotorbal.measure(source).reading.channels[0].phasor == pytest.approx(TRUTH, 0.02)


@pytest.mark.parametrize("live", [False, True])
def test_of_an_imu_the_axes_across_the_shaft_are_read(live):
    result = rotorbal.measure(Columns(live, **imu()))
    assert [channel.channel for channel in result.reading.channels] == ["ax", "ay"]
    assert codes(result) == ["axes-chosen"]


def test_a_gyro_can_be_asked_for():
    result = rotorbal.measure(Columns(**imu()), Setup(channels="gz"))
    assert (result.reading.channels[0].amplitude, codes(result)) == (pytest.approx(900, 0.01), [])


@pytest.mark.parametrize(
    ("names", "axes", "aside"),
    [
        ("accel_x,accel_y,gyro_x,gyro_y,mag_x,mag_y,tacho", [[0, 1]], [2, 3, 4, 5]),
        ("AccX,AccY,AsX,AsY,AngleX,AngleY,HX,HY", [[0, 1]], [2, 3, 4, 5, 6, 7]),
        ("gFx,gFy,gFz,TgF,wx,wy,wz", [[0, 1, 2]], [3, 4, 5, 6]),
        ("ax1,ay1,gx1,gy1,ax2,ay2", [[0, 1], [4, 5]], [2, 3]),
        ("gyroADC[0],gyroADC[1],accSmooth[0],accSmooth[1]", [[2, 3]], [0, 1]),
        ("left,right,temp,tacho", [], []),
    ],
)
def test_axes_are_known_by_the_names_that_libraries_and_apps_give(names, axes, aside):
    assert (accelerometers(names.split(",")), not_vibration(names.split(","))) == (axes, aside)


@pytest.mark.parametrize("tacho", [PULSES, FLIPS], ids=["pulses", "flips"])
def test_a_job_keeps_to_the_axis_and_the_marks_of_its_first_run(tacho, tmp_path):
    """Each gram at 0° adds 30 at 250° to ax, and turns ay into the larger."""
    path = tmp_path / "job.toml"
    rotorbal.new_job(path, planes=["fan"], sensors=["bearing"])
    rotorbal.measure_run(path, logged(tmp_path / "a.csv", imu() | {"hall": tacho}))
    trial = imu(TRUTH + 2 * polar(30, 250), 300) | {"hall": tacho}
    job = rotorbal.measure_run(path, logged(tmp_path / "b.csv", trial), weights={"fan": "2@0"})
    assert "axes-chosen" in codes(job.runs[0])
    assert not {"axes-chosen", "tacho-flips"} & set(codes(job.runs[1]))
    assert job.runs[1].readings["bearing"] == pytest.approx(polar(40, 70), 0.03)


def test_a_job_from_a_speed_column_has_amplitudes(tmp_path):
    path = tmp_path / "job.toml"
    rotorbal.new_job(path, planes=["fan"], sensors=["bearing"])
    columns = {name: one for name, one in imu().items() if name != "hall"} | {"rpm": speeds()}
    job = rotorbal.measure_run(path, logged(tmp_path / "a.csv", columns))
    assert job.runs[0].readings["bearing"] == pytest.approx(100, 0.01)


def test_a_speed_that_no_rotor_reaches_is_refused():
    with pytest.raises(dsp.DspError, match="No rotor turns"):
        dsp.measure(np.column_stack([wave(TRUTH), PULSES]), 86_400_000)


@pytest.mark.parametrize(("name", "level"), [("a0", 16 * RPM), ("accel", RPM)])
def test_a_quiet_sensor_whose_level_could_be_a_speed_is_still_read(name, level):
    counts = np.rint(level + wave(polar(12, 70)) / 15)
    (found,) = rotorbal.measure(Columns(**{name: counts}, tacho=PULSES)).reading.channels
    in_counts = 2 * np.mean((counts - level) * np.exp(2j * np.pi * TURNS))
    assert found.amplitude == pytest.approx(abs(in_counts), rel=0.02)
