"""A whole simulated machine, and its steady response to unbalance."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from sims.dynamics import RAD_S_PER_RPM, Flexible, Matrices, Phasors, Reals, Rigid
from sims.errors import SimError, require_count, require_distinct, require_range, require_vector
from sims.faults import Faults
from sims.parts import (
    FASTEST_RPM,
    SAME_PLACE_MM,
    SLOWEST_RPM,
    Drum,
    Plane,
    Ramp,
    Sensor,
    Tacho,
    Unbalance,
)

KG_M_PER_G_MM = 1e-6
TACHO_NAME = "tacho"
# A trial weight should change the readings by about this share of the as-found vibration.
TRIAL_EFFECT = 0.8
# With nothing to go by, a trial weight pulls with a tenth of the rotor's weight.
TRIAL_PULL_M_S2 = 0.981
# A gram that does less than this share of the as-found vibration sits at a node.
NO_EFFECT = 1e-9
# A coast-down starts and ends clear of the resonances, and ignores those far above service.
ABOVE_CRITICAL, BELOW_CRITICAL, OUT_OF_REACH = 1.3, 0.4, 1.75
COAST_DOWN_S = 60.0


@dataclass(frozen=True)
class Rotor:
    """A machine with a known answer. `rpm` is its rated speed, held unless there is a `ramp`."""

    dynamics: Rigid | Flexible
    rpm: float
    _: KW_ONLY
    sensors: tuple[Sensor, ...]
    unbalances: tuple[Unbalance, ...] = ()
    planes: tuple[Plane, ...] = ()
    drums: tuple[Drum, ...] = ()
    ramp: Ramp | None = None
    tacho: Tacho = field(default_factory=Tacho)
    faults: Faults = field(default_factory=Faults)
    name: str = ""

    def __post_init__(self) -> None:
        require_range("rpm", self.rpm, SLOWEST_RPM, FASTEST_RPM)
        require_count("sensors", len(self.sensors), 1, 32)
        require_count("unbalances", len(self.unbalances), 0, 1000)
        require_count("planes", len(self.planes), 0, 32)
        require_count("drums", len(self.drums), 0, 2)
        require_distinct("plane", (plane.name for plane in self.planes))
        require_distinct("sensor", [TACHO_NAME, *(sensor.name for sensor in self.sensors)])
        self.shapes([*self.sensors, *self.unbalances, *self.planes, *self.drums])
        channels = range(1, len(self.sensors) + 2)
        mono = () if self.faults.mono_socket is None else (self.faults.mono_socket,)
        for name, numbers in (
            ("swapped_channels", self.faults.swapped_channels),
            ("mono_socket", mono),
        ):
            if any(number not in channels for number in numbers):
                raise SimError(
                    f"{name} names a channel that is not there. They count from 1 to "
                    f"{channels[-1]}, with the tacho last."
                )
        if len(self.drums) == 2 and abs(self.drums[0].z_mm - self.drums[1].z_mm) < SAME_PLACE_MM:
            raise SimError("Both drums have the same z_mm. Move them apart, or use one drum.")

    @property
    def mass_kg(self) -> float:
        """The rotor's mass in kilograms, without weights or balls."""
        return self.dynamics.mass_kg

    @property
    def critical_rpm(self) -> tuple[float, ...]:
        """The undamped critical speeds in rpm that unbalance excites, lowest first."""
        return self.matrices.critical_rpm()

    @property
    def suggested_trial_g(self) -> float:
        """A trial mass in grams, to two digits, with a clear effect in any of the planes."""
        if not self.planes:
            raise SimError("This rotor has no correction plane. Add a [[plane]] to its file.")
        as_found = np.linalg.norm(self.as_found())
        weakest = np.linalg.norm(self.influence(self.rpm), axis=0).min()
        if as_found > 0 and weakest > NO_EFFECT * as_found:
            grams = TRIAL_EFFECT * as_found / weakest
        else:
            kg_m = TRIAL_PULL_M_S2 * self.mass_kg / (self.rpm * RAD_S_PER_RPM) ** 2
            grams = kg_m / KG_M_PER_G_MM / self.planes[0].radius_mm
        return float(f"{grams:.2g}")

    @cached_property
    def matrices(self) -> Matrices:
        """The equations of motion in SI units, with the mass of the balls riding on the shaft."""
        without_balls = self.dynamics.matrices()
        shapes = self.shapes(self.drums)
        balls_kg = [len(drum.start_deg) * drum.ball_mass_g / 1000 for drum in self.drums]
        return replace(
            without_balls,
            mass=without_balls.mass + np.kron(shapes * balls_kg @ shapes.T, np.eye(2)),
        )

    @cached_property
    def pickups(self) -> Reals:
        """Rows that turn q, or its derivative, into each sensor's reading in its unit."""
        rows = []
        for sensor in self.sensors:
            direction = np.radians(sensor.direction_deg)
            along = np.kron(
                self.dynamics.shape(sensor.z_mm), [np.cos(direction), np.sin(direction)]
            )
            rows.append(sensor.units_per_si * along)
        return np.array(rows)

    def shapes(self, parts: Iterable[Sensor | Unbalance | Plane | Drum]) -> Reals:
        """Return each shape's deflection at each part, shaped (shapes, parts)."""
        columns = [self.dynamics.shape(part.z_mm) for part in parts]
        return np.reshape(columns, (-1, len(self.dynamics.shape(self.sensors[0].z_mm)))).T

    def load(self, unbalances: Iterable[Unbalance]) -> Phasors:
        """Return the generalised unbalance, one for each shape, in kg·m.

        A spot at φ against rotation stands at θ − φ, so the angles change sign here.
        """
        spots = list(unbalances)
        kg_m = np.array([spot.g_mm for spot in spots], np.complex128).conj() * KG_M_PER_G_MM
        return np.asarray(self.shapes(spots) @ kg_m, np.complex128)

    def starting_load(self) -> Phasors:
        """Return the generalised unbalance in kg·m, with any balls held where they start."""
        balls = [
            Unbalance(drum.z_mm, drum.ball_g_mm * np.exp(1j * np.radians(drum.start_deg)).sum())
            for drum in self.drums
        ]
        return self.load([*self.unbalances, *balls])

    def plane_loads(self) -> Phasors:
        """Return the generalised unbalance in kg·m of a gram at 0°, shaped (shapes, planes)."""
        kg_m = [plane.radius_mm * KG_M_PER_G_MM for plane in self.planes]
        return (self.shapes(self.planes) * kg_m).astype(np.complex128)

    def readings(self, rpm: Reals, loads: Phasors) -> Phasors:
        """Return the steady 1× as amplitude·exp(i·lag), shaped (speeds, sensors, loads).

        `loads` is shaped (shapes, loads) in kg·m, and each amplitude is the peak in its sensor's
        unit. Re(V·exp(iθ)) peaks at θ = −arg V, so the lag is the angle of V's conjugate.
        """
        speeds = rpm * RAD_S_PER_RPM
        derivatives = np.array([sensor.derivative for sensor in self.sensors])
        rates = (1j * speeds[:, None, None]) ** derivatives[:, None]
        return np.asarray(np.conj(rates * (self.pickups @ self.matrices.whirl(speeds, loads))))

    def as_found(self) -> Phasors:
        """Return each sensor's linear 1× at the rated speed: peak·exp(i·lag), in its unit."""
        return self.readings(np.array([self.rpm]), self.starting_load()[:, None])[0, :, 0]

    def influence(self, rpm: float) -> Phasors:
        """Return the 1× of a gram at 0°, in each sensor's unit, shaped (sensors, planes)."""
        return np.asarray(self.readings(np.array([rpm]), self.plane_loads())[0])

    def levels(self) -> Reals:
        """Return, for each sensor, the largest as-found peak 1× of all that share its unit."""
        units = np.array([sensor.unit for sensor in self.sensors])
        amplitudes = np.abs(self.as_found())
        return np.array([amplitudes[units == unit].max() for unit in units])

    def fitted(self, weights: Mapping[str, complex]) -> "Rotor":
        """Return this rotor with weights, grams·exp(i·angle), fixed in the named planes."""
        planes = {plane.name: plane for plane in self.planes}
        added = []
        for name, grams in weights.items():
            if name not in planes:
                known = f"its planes are {', '.join(planes)}" if planes else "it has no [[plane]]"
                raise SimError(f"The simulated rotor has no plane {name!r}: {known}.")
            require_vector(f"The weight in {name!r}, in grams,", grams, 1000 * self.mass_kg)
            added.append(Unbalance(planes[name].z_mm, grams * planes[name].radius_mm))
        return replace(self, unbalances=(*self.unbalances, *added))


def with_speed(
    rotor: Rotor,
    rpm: float,
    *,
    to_rpm: float | None = None,
    seconds: float = COAST_DOWN_S,
    hold_s: float = 0.0,
) -> Rotor:
    """Return the rotor rated at a steady `rpm`, or on a ramp to `to_rpm` over `seconds`.

    The ramp begins after `hold_s` seconds at `rpm`.
    """
    if to_rpm is None:
        return replace(rotor, rpm=rpm, ramp=None)
    return replace(rotor, ramp=Ramp(rpm, to_rpm, seconds, hold_s))


def coast_down(rotor: Rotor, *, seconds: float | None = None) -> Rotor:
    """Return the rotor slowing through its critical speeds, or on its own ramp if it has one.

    `seconds` is how long that takes: by default a minute, or as long as its own ramp. That
    includes the ramp's hold, which keeps its share of the time.
    """
    if ramp := rotor.ramp:
        if not seconds:
            return rotor
        hold_s = seconds * ramp.hold_s / (ramp.hold_s + ramp.seconds)
        return replace(rotor, ramp=replace(ramp, seconds=seconds - hold_s, hold_s=hold_s))
    reached = [rpm for rpm in rotor.critical_rpm if rpm < OUT_OF_REACH * rotor.rpm]
    top = max([rotor.rpm, *(ABOVE_CRITICAL * rpm for rpm in reached)])
    bottom = max(BELOW_CRITICAL * min([rotor.rpm, *reached]), SLOWEST_RPM)
    return with_speed(rotor, top, to_rpm=bottom, seconds=seconds or COAST_DOWN_S)
