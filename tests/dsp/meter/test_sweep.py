import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg


def response(rpm, criticals=(1200, 2300), damping=0.04):
    """The displacement, as a lag phasor, of lightly damped modes driven by unbalance."""
    ratios = [np.asarray(rpm) / critical for critical in criticals]
    return sum(r**2 / (1 - r**2 - 2j * damping * r) for r in ratios) + 0 * rpm


def swept(s, phasor, sigma=0.05, unit="um", **options):
    meter = dsp.Meter(s.rate_hz, ["a", "b"], dsp.MeterSettings(**options), units=[unit, ""])
    shake = sg.vibration(s, phasor) + sg.noise(s, sigma)
    meter.feed(np.column_stack([shake, sg.pulse(s, 0.2)]))
    return meter.sweep()


UP_AND_DOWN = sg.profile([0, 2, 22, 26, 56, 58], [0, 0, 3000, 3000, 0, 0], 4000)
RPM = 60 * UP_AND_DOWN.rate_hz * UP_AND_DOWN.step


@pytest.fixture(scope="module")
def sweep():
    return swept(UP_AND_DOWN, response(RPM))


def test_points_follow_the_rotors_response(sweep):
    points = [point for point in sweep.points if point.rpm > 500]
    truth = response(np.array([point.rpm for point in points]))
    measured = np.array([point.channels[0].phasor for point in points])
    assert len(points) > 150
    assert np.all(np.abs(measured - truth) < 0.02 * np.abs(truth) + 0.02)
    assert not sweep.warnings


def test_run_up_and_coast_down_are_kept_apart(sweep):
    times = [point.time_s for point in sweep.points]
    assert times == sorted(times)
    assert {(p.leg, p.direction) for p in sweep.points if p.time_s < 21} == {(0, "up")}
    assert {(p.leg, p.direction) for p in sweep.points if p.time_s > 27} == {(1, "down")}


def test_critical_speeds_are_found_once_each(sweep):
    assert sweep.critical_rpm == pytest.approx((1200, 2300), rel=0.01)
    assert [one.direction for one in sweep.criticals] == ["up", "up", "down", "down"]


@pytest.mark.parametrize("damping", [0.02, 0.1, 0.2])
def test_an_accelerometer_shows_the_critical_speed_too(damping):
    s = sg.profile([0, 30], [3000, 300], 4000)
    rpm = 60 * s.rate_hz * s.step
    found = swept(s, response(rpm, (1500,), damping) * (rpm / 1500) ** 2, unit="g").critical_rpm
    assert found == pytest.approx((1500,), rel=0.01 + 1.5 * damping**2)


@pytest.mark.parametrize("phasor", [(RPM / 3000) ** 2, 0 * RPM], ids=["rigid", "noise"])
def test_a_rotor_without_resonance_has_no_critical_speed(phasor):
    assert swept(UP_AND_DOWN, phasor, sigma=0.2).critical_rpm == ()


def test_the_points_uncertainty_holds_the_truth():
    points = swept(UP_AND_DOWN, sg.TRUTH, sigma=0.2).points
    held = [abs(one.phasor - sg.TRUTH) < one.uncertainty for p in points for one in p.channels]
    assert 0.9 < np.mean(held) < 0.99


def test_each_point_is_converted_at_its_own_speed(sweep):
    for before, after in zip(sweep.points, dsp.convert(sweep, unit="mm/s").points, strict=True):
        # Velocity leads displacement by 90°.
        velocity = -1j * 2 * np.pi * before.rpm / 60 * before.channels[0].phasor / 1000
        assert after.channels[0].phasor == pytest.approx(velocity)


def test_a_steady_speed_is_no_sweep():
    assert sg.codes(swept(sg.shaft(), sg.TRUTH)) == {"no-sweep"}
