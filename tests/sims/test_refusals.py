import math
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sims import Faults, Ramp, Sensor, SimError, SimulatedRotor, Support, Tacho, Unbalance, preset
from sims.balls import settle, study, vibration_forces
from tests.sims.bench import samples, stand, symmetric, with_drums

FAN, SHAFT = preset("fan"), preset("flexible")
PARTS = [
    FAN, FAN.dynamics, FAN.dynamics.supports[0], FAN.planes[0], FAN.sensors[0], FAN.unbalances[0],
    SHAFT.dynamics, SHAFT.dynamics.modes[0], stand().drums[0], Ramp(1, 2, 3), Tacho(),
    Faults(neighbour_rpm=100, clipping=1, bits=8, harmonics=(1,)),
]  # fmt: skip


def numbers(part):
    for field in fields(part):
        value = getattr(part, field.name)
        first = value[0] if isinstance(value, tuple) and value else value
        if isinstance(first, int | float | complex) and not isinstance(first, bool):
            yield pytest.param(part, field.name, id=f"{type(part).__name__}.{field.name}")


@pytest.mark.parametrize(("part", "name"), [case for part in PARTS for case in numbers(part)])
def test_every_number_is_refused_by_name_when_it_is_absurd(part, name):
    old = getattr(part, name)
    for bad in (math.nan, math.inf, -1e30):
        with pytest.raises(SimError, match=name):
            replace(part, **{name: (bad, *old[1:]) if isinstance(old, tuple) else bad})


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: replace(FAN.dynamics, polar_inertia_kg_m2=5), "twice"),
        (lambda: replace(FAN.dynamics, supports=FAN.dynamics.supports[:1]), "supports"),
        (lambda: replace(FAN.dynamics, supports=(Support(0, (1, 1), (1, 1)),) * 2), "z_mm"),
        (lambda: replace(FAN, sensors=(Sensor("Tacho", 0),)), "already taken"),
        (lambda: replace(FAN, planes=FAN.planes[:1] * 2), "'left' is already taken"),
        (lambda: replace(SHAFT, unbalances=(Unbalance(1300, 1),)), "off the shaft"),
        (lambda: replace(SHAFT.dynamics, stations_mm=(0, 1)), "stations_mm"),
        (lambda: with_drums(stand(), z_mm=0), "same z_mm"),
        (lambda: with_drums(stand(), ball_radius_mm=30), "ball_radius_mm"),
        (lambda: with_drums(stand(), start_deg=()), "start_deg"),
        (lambda: settle(with_drums(stand(), viscous_n_s_m=1e6)), "viscous_n_s_m"),
        (lambda: settle(stand(), limit_s=1e6), "hours"),
        (lambda: vibration_forces(stand(), [[1, 2]]), "each drum"),
        (lambda: study(FAN), "no balls"),
        (lambda: preset("pump"), "fan, propeller"),
        (lambda: stand().suggested_trial_g, "no correction plane"),
        (lambda: SimulatedRotor(FAN, weights={"top": 1}), "left, right"),
        (lambda: SimulatedRotor(FAN, weights={"left": math.nan}), "weight in 'left'"),
        (lambda: SimulatedRotor(FAN, rate_hz=100), "Hz or more"),
        (lambda: SimulatedRotor(FAN, seconds=0), "seconds"),
        (lambda: SimulatedRotor(FAN, seed=-1), "seed"),
        (lambda: SimulatedRotor(FAN, rpm=0), "rpm"),
        (lambda: SimulatedRotor(replace(stand(), faults=Faults(scatter=0.1))), "scatter"),
    ],
)
def test_impossible_rotors_are_refused_with_the_cause(make, named):
    with pytest.raises(SimError, match=named):
        make()


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@settings(max_examples=20)
@given(decades(0, 6), decades(-2, 12), decades(-2, 12), decades(-3, 9), decades(-4, 7))
def test_extreme_but_allowed_rotors_give_finite_results_or_a_refusal(rpm, kx, ky, damping, ball_g):
    rotor = symmetric(rpm, stiffness=(kx, ky), damping=(damping, 0), faults=FAN.faults)
    balancer = with_drums(replace(stand(rpm=rpm), dynamics=rotor.dynamics), ball_mass_g=ball_g)
    try:
        assert np.isfinite(samples(SimulatedRotor(rotor, seconds=0.01))).all()
        assert np.isfinite(settle(balancer, limit_s=0.001).vibration).all()
    except SimError as error:
        assert str(error).endswith(".")  # noqa: PT017 (either outcome is allowed)
