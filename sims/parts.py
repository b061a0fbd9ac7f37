"""What is fixed to a rotor or stands beside it.

z runs along the shaft. Angles on the rotor count from its zero mark, against rotation.
"""

from dataclasses import KW_ONLY, dataclass

from sims.errors import SimError, require_choice, require_count, require_range, require_vector

# Limits lie far beyond real machines; they keep typing errors from overflowing the arithmetic.
LONGEST_MM = 1e5
SLOWEST_RPM, FASTEST_RPM = 1.0, 1e6
LONGEST_S = 1e6
MOST_BALLS = 32
# Parts closer together than this along the shaft are in one place.
SAME_PLACE_MM = 0.1

# quantity: (derivatives of displacement, unit, units in one SI unit)
QUANTITIES = {
    "displacement": (0, "µm", 1e6),
    "velocity": (1, "mm/s", 1e3),
    "acceleration": (2, "m/s²", 1.0),
}
# An element's moment of inertia about its own centre, over m·r².
SPIN_INERTIA = {"ball": 2 / 5, "roller": 1 / 2}


def require_position(z_mm: float) -> None:
    require_range("z_mm", z_mm, -LONGEST_MM, LONGEST_MM)


@dataclass(frozen=True)
class Unbalance:
    """A heavy spot at `z_mm`: `g_mm` is grams·millimetres·exp(i·angle against rotation)."""

    z_mm: float
    g_mm: complex

    def __post_init__(self) -> None:
        require_position(self.z_mm)
        require_vector("g_mm", self.g_mm, 1e12)


@dataclass(frozen=True)
class Plane:
    """Where weights can be fitted. `holes` are equally spaced, the first at the zero mark."""

    name: str
    z_mm: float
    radius_mm: float
    _: KW_ONLY
    holes: int | None = None

    def __post_init__(self) -> None:
        require_position(self.z_mm)
        require_range("radius_mm", self.radius_mm, 0.01, LONGEST_MM)
        if self.holes is not None:
            require_range("holes", self.holes, 2, 3600)


@dataclass(frozen=True)
class Sensor:
    """A pickup. It stands still, so `direction_deg` counts with rotation: 0 is x and 90 is y.

    `quantity` is "displacement" (µm), "velocity" (mm/s) or "acceleration" (m/s²).
    """

    name: str
    z_mm: float
    _: KW_ONLY
    direction_deg: float = 0.0
    quantity: str = "velocity"

    def __post_init__(self) -> None:
        require_position(self.z_mm)
        require_range("direction_deg", self.direction_deg, -360, 360)
        require_choice("quantity", self.quantity, QUANTITIES)

    @property
    def unit(self) -> str:
        """The unit of its samples: µm, mm/s or m/s²."""
        return QUANTITIES[self.quantity][1]

    @property
    def derivative(self) -> int:
        """How often displacement is differentiated to give its quantity: 0, 1 or 2."""
        return QUANTITIES[self.quantity][0]

    @property
    def units_per_si(self) -> float:
        """How many of its unit make one m, m/s or m/s²."""
        return QUANTITIES[self.quantity][2]


@dataclass(frozen=True, kw_only=True)
class Tacho:
    """A probe on the x axis: its pulse is at half height just as the zero mark arrives.

    `duty` is the pulse's share of a turn. It rises from 0 to `height_v` volts, or if `inverted`
    falls from there to 0.
    """

    duty: float = 0.08
    height_v: float = 4.0
    inverted: bool = False

    def __post_init__(self) -> None:
        require_range("duty", self.duty, 0.001, 0.5)
        require_range("height_v", self.height_v, 0, 1000)


@dataclass(frozen=True)
class Ramp:
    """A run-up or coast-down at constant acceleration, which takes `seconds`.

    The first speed is held for `hold_s` seconds before it, and the last one ever after.
    """

    from_rpm: float
    to_rpm: float
    seconds: float
    hold_s: float = 0.0

    def __post_init__(self) -> None:
        require_range("from_rpm", self.from_rpm, SLOWEST_RPM, FASTEST_RPM)
        require_range("to_rpm", self.to_rpm, SLOWEST_RPM, FASTEST_RPM)
        require_range("seconds", self.seconds, 0.1, LONGEST_S)
        require_range("hold_s", self.hold_s, 0, LONGEST_S)


@dataclass(frozen=True, kw_only=True)
class Drum:
    """A race of equal free balls or rollers, one for each angle in `start_deg`.

    `path_radius_mm` runs to their centres. `viscous_n_s_m` is the drag on one per unit of its speed
    along the race, and `rolling_resistance_mm` the arm of its rolling resistance. `element` is
    "ball" or "roller". Angles count against rotation.
    """

    z_mm: float
    path_radius_mm: float
    ball_mass_g: float
    ball_radius_mm: float
    viscous_n_s_m: float
    start_deg: tuple[float, ...]
    rolling_resistance_mm: float = 0.0
    element: str = "ball"

    def __post_init__(self) -> None:
        require_position(self.z_mm)
        require_range("path_radius_mm", self.path_radius_mm, 0.1, LONGEST_MM)
        require_range("ball_mass_g", self.ball_mass_g, 1e-4, 1e7)
        require_range("ball_radius_mm", self.ball_radius_mm, 0.01, LONGEST_MM)
        require_range("viscous_n_s_m", self.viscous_n_s_m, 0, 1e7)
        require_range("rolling_resistance_mm", self.rolling_resistance_mm, 0, self.ball_radius_mm)
        require_choice("element", self.element, SPIN_INERTIA)
        require_count("balls in start_deg", len(self.start_deg), 1, MOST_BALLS)
        for angle in self.start_deg:
            require_range("start_deg", angle, -720, 720)
        if self.ball_radius_mm >= self.path_radius_mm:
            raise SimError(
                f"ball_radius_mm is {self.ball_radius_mm:g}, so the ball would cover the axis; it "
                f"must be less than path_radius_mm, {self.path_radius_mm:g}."
            )

    @property
    def ball_g_mm(self) -> float:
        """The unbalance of one ball, in g·mm."""
        return self.ball_mass_g * self.path_radius_mm
