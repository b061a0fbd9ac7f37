"""Ready-made rotors. A careful job on any of them raises no warning."""

import cmath
import math
from collections.abc import Mapping
from types import MappingProxyType

from sims.dynamics import Flexible, Mode, Rigid, Support
from sims.errors import SimError
from sims.faults import Faults
from sims.parts import Plane, Sensor, Tacho, Unbalance
from sims.rotor import Rotor


def _spot(z_mm: float, g_mm: float, angle_deg: float) -> Unbalance:
    return Unbalance(z_mm, cmath.rect(g_mm, math.radians(angle_deg)))


_FAN = Rotor(
    Rigid(
        mass_kg=48,
        transverse_inertia_kg_m2=2.2,
        polar_inertia_kg_m2=0.3,
        supports=(
            Support(-300, stiffness_n_m=(9.0e4, 1.0e5), damping_n_s_m=(170, 170)),
            Support(300, stiffness_n_m=(1.0e5, 1.1e5), damping_n_s_m=(170, 170)),
        ),
    ),
    rpm=1480,
    name="Spring-mounted fan",
    unbalances=(_spot(-120, 1500, 228), _spot(140, 1150, 305)),
    planes=(Plane("left", -160, 200, holes=12), Plane("right", 160, 200, holes=12)),
    sensors=(Sensor("A", -300), Sensor("B", 300)),
    faults=Faults(
        noise=0.4,
        hum=0.15,
        harmonics=(0.7, 0.25, 0, 0, 0.4),
        scatter=0.003,
        wander=0.0005,
        tacho_jitter_deg=0.05,
        tacho_noise=0.004,
    ),
)

_PROPELLER = Rotor(
    Rigid(
        mass_kg=0.16,
        transverse_inertia_kg_m2=1.1e-4,
        polar_inertia_kg_m2=3e-5,
        supports=(
            Support(-25, stiffness_n_m=(3000, 3600), damping_n_s_m=(2.2, 2.2)),
            Support(20, stiffness_n_m=(3000, 3600), damping_n_s_m=(2.2, 2.2)),
        ),
    ),
    rpm=5400,
    name="Model propeller, measured through a sound card",
    unbalances=(_spot(30, 4.2, 112),),
    planes=(Plane("prop", 30, 60),),
    sensors=(Sensor("A", 15, quantity="acceleration"),),
    tacho=Tacho(duty=0.06, height_v=0.6),
    faults=Faults(
        noise=1.2,
        hum=0.4,
        harmonics=(4.0, 0.6, 1.5),
        scatter=0.005,
        wander=0.002,
        ac_coupling_hz=5,
        clipping=120,
        bits=16,
        crosstalk=0.001,
        tacho_jitter_deg=0.1,
        tacho_noise=0.005,
    ),
)

_GRINDING_WHEEL = Rotor(
    Rigid(
        mass_kg=22,
        transverse_inertia_kg_m2=0.5,
        polar_inertia_kg_m2=0.06,
        supports=(
            Support(-140, stiffness_n_m=(2.5e5, 3.0e5), damping_n_s_m=(280, 280)),
            Support(110, stiffness_n_m=(2.5e5, 3.0e5), damping_n_s_m=(280, 280)),
        ),
    ),
    rpm=2850,
    name="Overhung wheel of a pedestal grinder",
    unbalances=(_spot(210, 120, 67),),
    planes=(Plane("wheel", 210, 55),),
    sensors=(Sensor("A", 110),),
    faults=Faults(
        noise=0.12,
        hum=0.01,
        harmonics=(0.25, 0.08),
        scatter=0.003,
        wander=0.0003,
        tacho_jitter_deg=0.05,
        tacho_noise=0.004,
    ),
)

_STATIONS_MM = tuple(range(0, 1201, 50))


def _bending(half_waves: int, critical_rpm: float) -> Mode:
    shape = tuple(math.sin(half_waves * math.pi * z_mm / 1200) for z_mm in _STATIONS_MM)
    return Mode((critical_rpm, critical_rpm), 0.04, 15, shape)


_FLEXIBLE = Rotor(
    Flexible(30, _STATIONS_MM, (_bending(1, 1200), _bending(2, 3300), _bending(3, 7800))),
    rpm=4200,
    name="Slender shaft above its second critical speed",
    unbalances=(_spot(250, 260, 40), _spot(550, 210, 150), _spot(900, 180, 285)),
    planes=(Plane("left", 250, 80), Plane("middle", 600, 80), Plane("right", 950, 80)),
    sensors=(
        Sensor("A", 200, quantity="displacement"),
        Sensor("B", 600, quantity="displacement"),
        Sensor("C", 1000, quantity="displacement"),
    ),
    faults=Faults(
        noise=1.0,
        harmonics=(1.5, 0.5),
        scatter=0.002,
        wander=0.0002,
        tacho_jitter_deg=0.05,
        tacho_noise=0.004,
    ),
)

PRESETS: Mapping[str, Rotor] = MappingProxyType(
    {"fan": _FAN, "propeller": _PROPELLER, "grinding-wheel": _GRINDING_WHEEL, "flexible": _FLEXIBLE}
)


def preset(name: str) -> Rotor:
    """Return the rotor in `PRESETS` of that name, or raise `SimError` with the names there are.

    >>> [plane.name for plane in preset("fan").planes]
    ['left', 'right']
    """
    try:
        return PRESETS[name.strip().lower().replace("_", "-").replace(" ", "-")]
    except KeyError:
        raise SimError(
            f"There is no simulated rotor called {name!r}. Choose from {', '.join(PRESETS)}."
        ) from None
