"""A refusal for want of a tacho names the true cause, and its advice leads to the answer."""

import zipfile

import numpy as np
import pytest

import dsp
import rotorbal
from rotorbal import Setup

TIME_S = np.arange(3000) / 1000
VECTOR = 0.5 * np.exp(1j)


def rotor(hz):
    return 0.5 * np.cos(2 * np.pi * hz * TIME_S - 1), 1.0 * (hz * TIME_S % 1 < 0.14)


def table(header, *columns):
    return (
        header
        + "".join("\n" + ",".join(f"{x:.5f}" for x in row) for row in zip(*columns, strict=True))
        + "\n"
    )


@pytest.mark.parametrize("hz", [13.7, 19.11, 24.3])
@pytest.mark.parametrize("stall", [4, 10])
def test_regular_stalls_are_no_swap_and_hide_none(tmp_path, hz, stall):
    kept, path = np.arange(len(TIME_S)) % (32 + stall) < 32, tmp_path / "log.csv"
    columns = [column[kept] for column in (TIME_S, *rotor(hz))]
    path.write_text(table("time_s,AcZ,Tacho", *columns), encoding="utf-8")
    assert rotorbal.measure(path).reading.channels[0].phasor == pytest.approx(VECTOR, rel=0.03)
    path.write_text(table("time_s,Tacho,AcZ", *columns), encoding="utf-8")
    with pytest.raises(dsp.NoTacho, match="swapped"):
        rotorbal.measure(path)


@pytest.mark.parametrize("axes", ["x", "xyz"])
def test_the_other_parts_of_a_file_are_named(tmp_path, axes):
    shaking, pulses = rotor(9.3)
    noise = np.random.default_rng(0).normal(0, 0.02, (len(axes), len(TIME_S)))
    header = ",".join(["Time (s)", *(f"Acceleration {axis} (m/s^2)" for axis in axes)])
    with zipfile.ZipFile(path := tmp_path / "phone.zip", "w") as archive:
        archive.writestr("Accelerometer.csv", table(header, TIME_S, *(shaking + noise)))
        archive.writestr("Magnetometer.csv", table("Time (s),Field (µT)", TIME_S, 40 * pulses))
    with pytest.raises(dsp.NoTacho, match=r"'Magnetometer.csv'.*--part.*'Accelerometer.csv,NAME'"):
        rotorbal.measure(path)
    measured = rotorbal.measure(path, Setup(part="Accelerometer.csv,Magnetometer.csv"))
    assert measured.reading.channels[0].phasor == pytest.approx(VECTOR, rel=0.03)
