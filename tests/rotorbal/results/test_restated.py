"""One physical job gives one physical answer, however it is stated.

The expected values are worked out here, in grams, millimetres and mm/s peak, with lags and with
angles against rotation.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotorbal
from rotorbal.results.job_state import job_state
from tests.rotorbal.report.jobs import job_of, polar

GRAMS = {"g": 1, "oz": 28.349523125, "kg": 1000, "mg": 1e-3, "lb": 453.59237}
MM_S = {"mm/s": 1, "in/s": 25.4, "um/s": 1e-3, "m/s": 1000}
PER_PEAK = {"peak": 1, "rms": math.sqrt(0.5), "pk-pk": 2}

PLANES, SENSORS = ("near", "far"), ("A", "B")
RADIUS_MM, Z_MM, CENTRE_MM = np.array([100, 250]), (0, 400), 160
SHARES = np.array([0.6, 0.4])  # by the lever rule, the nearer plane has more
ROTOR_KG, RPM, GRADE = 40, 1500, 6.3
INFLUENCE = np.array([[polar(0.5, 20), polar(0.2, 200)], [polar(0.1, 300), polar(1.2, 80)]])
UNBALANCE = np.array([polar(30, 100), polar(9, 310)])
RUNOUT = np.array([polar(1.5, 40), polar(0.8, 250)])
ALLOWED_G_MM = SHARES * 1000 * GRADE * ROTOR_KG / (RPM * math.tau / 60)


@dataclass
class Statement:
    mass_unit: str
    vibration_unit: str
    detector: str
    phase: str
    angles: str
    planes: tuple
    inches: bool

    def mass(self, weight_g):
        return (weight_g if self.angles == "against-rotation" else np.conj(weight_g)) / GRAMS[
            self.mass_unit
        ]

    def vibration(self, mm_s):
        size = PER_PEAK[self.detector] / MM_S[self.vibration_unit]
        return size * (mm_s if self.phase == "lag" else np.conj(mm_s))

    def job(self, *loads_g):
        def text(value):
            return f"{abs(value):.12g}@{np.angle(value, deg=True):.9f}"

        def by_sensor(mm_s):
            return dict(zip(SENSORS, map(text, self.vibration(mm_s)), strict=True))

        def length(mm):
            return f"{mm / 25.4:.12g} in" if self.inches else int(mm)

        runs = [
            {
                "readings": by_sensor(RUNOUT + INFLUENCE @ (UNBALANCE + load)),
                "weights": {p: text(self.mass(w)) for p, w in zip(PLANES, load, strict=True) if w},
            }
            for load in map(np.array, loads_g)
        ]
        machine = {"rotor_mass_kg": ROTOR_KG, "service_rpm": RPM, "grade": GRADE}
        machine |= {"centre_z_mm": length(CENTRE_MM), "size": "medium", "support": "rigid"}
        return job_of(
            runs,
            planes=self.planes,
            sensors=SENSORS,
            **{key: vars(self)[key] for key in ("mass_unit", "vibration_unit", "phase", "angles")},
            setup={"detector": self.detector},
            runout=by_sensor(RUNOUT),
            machine=machine,
            plane={
                name: {"radius_mm": length(radius), "z_mm": length(z)}
                for name, radius, z in zip(PLANES, RADIUS_MM, Z_MM, strict=True)
            },
        )


statements = st.builds(
    Statement,
    mass_unit=st.sampled_from(list(GRAMS)),
    vibration_unit=st.sampled_from(list(MM_S)),
    detector=st.sampled_from(list(PER_PEAK)),
    phase=st.sampled_from(["lag", "lead"]),
    angles=st.sampled_from(["against-rotation", "with-rotation"]),
    planes=st.permutations(PLANES).map(tuple),
    inches=st.booleans(),
)
TRIALS = ([0, 0], [polar(20, 30), 0], [0, polar(8, 200)])


@given(statements)
def test_the_correction_and_its_static_and_couple_parts(stated):
    answer = rotorbal.solve_job(stated.job(*TRIALS))
    assert [answer.corrections[p].value for p in PLANES] == pytest.approx(stated.mass(-UNBALANCE))
    first = PLANES.index(stated.planes[0])
    whole = -UNBALANCE @ RADIUS_MM / RADIUS_MM[first]
    couple = -UNBALANCE[first] - SHARES[first] * whole
    assert answer.static_couple == pytest.approx(tuple(stated.mass(np.array([whole, couple]))))


@given(statements, st.sampled_from([(0.3, 0.3), (1.5, 0.3), (0.3, 1.5)]))
def test_the_verdict_the_reduction_and_the_zones(stated, used):
    left_g = np.array(used) * ALLOWED_G_MM / RADIUS_MM * [polar(1, 70), polar(1, 220)]
    state = job_state(stated.job(*TRIALS, left_g - UNBALANCE))
    planes = [state.tolerance.planes[name] for name in PLANES]
    assert [plane.permissible_g_mm for plane in planes] == pytest.approx(ALLOWED_G_MM)
    assert [plane.residual_g_mm for plane in planes] == pytest.approx(used * ALLOWED_G_MM)
    assert [plane.passed for plane in planes] == [share < 1 for share in used]
    assert state.outcome == ("done" if max(used) < 1 else "trim-due")
    before, after = (np.abs(INFLUENCE @ load).max() for load in (UNBALANCE, left_g))
    assert state.reduction == pytest.approx(1 - after / before)
    rms = np.abs(RUNOUT + INFLUENCE @ left_g) / math.sqrt(2)
    assert [state.answer.zones[s].velocity_rms_mm_s for s in SENSORS] == pytest.approx(rms)


@given(statements)
def test_the_uncertainty_of_the_verdict(stated):
    plain = Statement("g", "mm/s", "peak", "lag", "against-rotation", PLANES, False)
    ours, usual = (rotorbal.solve_job(s.job(*TRIALS)) for s in (stated, plain))
    for name, radius_mm in zip(PLANES, RADIUS_MM, strict=True):
        expected = usual.corrections[name].uncertainty * radius_mm
        assert ours.tolerance.planes[name].uncertainty_g_mm == pytest.approx(expected)


@given(statements)
def test_the_trial_mass_pulls_with_a_tenth_of_the_rotors_weight(stated):
    step = rotorbal.next_step(stated.job([0, 0]))
    (trial,) = step.weights[stated.planes[0]]
    kg = abs(trial.value) * GRAMS[stated.mass_unit] / 1000
    force_n = kg * RADIUS_MM[PLANES.index(step.plane)] / 1000 * (RPM * math.tau / 60) ** 2
    assert force_n == pytest.approx(0.1 * ROTOR_KG * 9.80665, rel=0.05)  # two digits are given
    in_pounds = stated.mass_unit in ("oz", "lb")
    force = f"{force_n / 4.44822:.1f} lbf" if in_pounds else f"{force_n:.0f} N"
    assert f"pulls with {force} at 1500 rpm" in step.message
