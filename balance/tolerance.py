"""How good is good enough: balance grades, vibration zones, and a safe trial mass."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from balance.errors import SMALLEST, BalanceError, require_finite, require_positive
from balance.shaft import rad_per_s

GRAVITY_M_S2 = 9.80665
KG_M_PER_G_MM = 1e-6
# The grades of ISO 21940-11: the speed of the centre of mass, in mm/s.
GRADES = (0.4, 1.0, 2.5, 6.3, 16.0, 40.0, 100.0, 250.0, 630.0, 1600.0, 4000.0)
# No plane is asked for less than this share, which a centre of mass next to the other one implies.
LEAST_SHARE = 0.3
# Nor is one allowed more than this: between the planes, and overhung.
MOST_SHARE, MOST_SHARE_OVERHUNG = 0.7, 1.3
# Bearings and mounts are seldom quite linear. In a mild case, amplitude ∝ unbalance to this power.
NON_LINEAR_POWER = 1.2
# The field's rule for a first trial: it pulls with this share of the rotor's weight.
TRIAL_FORCE_SHARE = 0.1

MachineSize: TypeAlias = Literal["medium", "large"]
SupportKind: TypeAlias = Literal["rigid", "flexible"]
# ISO 20816-3, mm/s RMS: A/B, B/C and C/D. Medium is 15–300 kW, and large is above that.
ZONE_LIMITS_MM_S: dict[tuple[MachineSize, SupportKind], tuple[float, float, float]] = {
    ("large", "rigid"): (2.3, 4.5, 7.1),
    ("large", "flexible"): (3.5, 7.1, 11.0),
    ("medium", "rigid"): (1.4, 2.8, 4.5),
    ("medium", "flexible"): (2.3, 4.5, 7.1),
}
ZONE_MEANINGS = {
    "A": "as a new machine",
    "B": "fit to run without limit",
    "C": "fit to run only until it can be put right",
    "D": "severe enough to do damage",
}


@dataclass(frozen=True)
class Verdict:
    """Residual unbalance against a grade. The tuples have one entry for each plane."""

    permissible_g_mm: tuple[float, ...]
    residual_g_mm: tuple[float, ...]
    reached_mm_s: float  # the grade, as a plain number, that the worst plane just meets
    grade_reached: float | None  # the finest standard grade that is met
    passed: bool
    certain: bool  # the uncertainty cannot overturn `passed`


@dataclass(frozen=True)
class Zone:
    """A vibration zone: `letter` A to D, in words, and the limits A/B, B/C, C/D in mm/s RMS."""

    letter: str
    meaning: str
    limits_mm_s: tuple[float, float, float]


@dataclass(frozen=True)
class TrialMass:
    """A suggested trial mass in grams, and its centrifugal force in newtons."""

    mass_g: float
    force_n: float


def permissible_unbalance_g_mm(grade: float, rotor_mass_kg: float, rpm: float) -> float:
    """Return U = G·m/ω in g·mm for the whole rotor: `grade` in mm/s, at its top service speed.

    >>> round(permissible_unbalance_g_mm(6.3, 150, 1500))
    6016
    """
    require_positive(grade, "The grade")
    require_positive(rotor_mass_kg, "The rotor's mass")
    return 1000 * grade * rotor_mass_kg / rad_per_s(rpm)


def plane_shares(first_z: float, second_z: float, centre_z: float) -> tuple[float, float]:
    """Share the permissible unbalance between two planes as they share the rotor's weight.

    The planes and the centre of mass are at places along the shaft, in any one unit. Each fraction
    returned is from 0.3 to 0.7, or to 1.3 on an overhung rotor.

    >>> plane_shares(0, 10, centre_z=4)
    (0.6, 0.4)
    """
    for z in (first_z, second_z, centre_z):
        require_finite(z, "A position along the shaft")
    if math.isclose(first_z, second_z, abs_tol=SMALLEST):
        raise BalanceError("The two planes are at the same place. Give each its own position.")
    span = abs(second_z - first_z)
    between = min(first_z, second_z) <= centre_z <= max(first_z, second_z)
    most = MOST_SHARE if between else MOST_SHARE_OVERHUNG
    first, second = (
        min(max(abs(other - centre_z) / span, LEAST_SHARE), most) for other in (second_z, first_z)
    )
    return first, second


def judge(
    residual_g_mm: Sequence[float],
    grade: float,
    rotor_mass_kg: float,
    rpm: float,
    *,
    shares: Sequence[float] | None = None,
    uncertainty_g_mm: Sequence[float] | None = None,
) -> Verdict:
    """Compare each plane's residual unbalance with its share of what `grade`, in mm/s, permits.

    `shares` are fractions as from `plane_shares`, equal by default. `uncertainty_g_mm` holds each
    residual's 95 % radius, which decides whether the verdict is `certain`.
    """
    count = len(residual_g_mm)
    if not count:
        raise BalanceError("Give the residual unbalance of at least one plane.")
    shares = [1 / count] * count if shares is None else shares
    uncertainties = [0.0] * count if uncertainty_g_mm is None else uncertainty_g_mm
    if not count == len(shares) == len(uncertainties):
        raise BalanceError(f"Give one residual for each of the {len(shares)} planes, not {count}.")
    whole = permissible_unbalance_g_mm(grade, rotor_mass_kg, rpm)
    used = []
    for residual, share, uncertainty in zip(residual_g_mm, shares, uncertainties, strict=True):
        require_positive(residual, "A residual unbalance", or_zero=True)
        require_positive(share, "A plane's share")
        require_positive(uncertainty, "An uncertainty", or_zero=True)
        used.append([(residual + side * uncertainty) / (share * whole) for side in (-1, 0, 1)])
    least, worst, most = (max(column) for column in zip(*used, strict=True))
    return Verdict(
        permissible_g_mm=tuple(share * whole for share in shares),
        residual_g_mm=tuple(residual_g_mm),
        reached_mm_s=grade * worst,
        grade_reached=next((standard for standard in GRADES if standard >= grade * worst), None),
        passed=worst <= 1,
        certain=most <= 1 or least > 1,
    )


def non_linear_factor(reading: float, reference: float) -> float:
    """Return how much more unbalance a `reading` may stand for than linear coefficients say.

    They were found from readings up to `reference`, V. If v = k·uᵖ, the secant from zero to V makes
    v the unbalance U·v/V, where it is U·(v/V)^(1/p).

    >>> round(non_linear_factor(1, 64), 6)
    2.0
    """
    return float(max(reference / max(reading, SMALLEST), 1) ** (1 - 1 / NON_LINEAR_POWER))


def vibration_zone(velocity_mm_s_rms: float, size: MachineSize, support: SupportKind) -> Zone:
    """Return the ISO 20816-3 zone of a velocity over 10–1000 Hz. The 1× alone can only flatter.

    >>> vibration_zone(3.0, "medium", "rigid").letter
    'C'
    """
    require_positive(velocity_mm_s_rms, "The velocity", or_zero=True)
    if (size, support) not in ZONE_LIMITS_MM_S:
        raise BalanceError(
            "A machine is 'medium' (15–300 kW) or 'large', on a 'rigid' or 'flexible' support; "
            f"not '{size}' and '{support}'."
        )
    limits = ZONE_LIMITS_MM_S[size, support]
    letter = "ABCD"[bisect.bisect_left(limits, velocity_mm_s_rms)]
    return Zone(letter, ZONE_MEANINGS[letter], limits)


def centrifugal_force_n(mass_g: float, radius_mm: float, rpm: float) -> float:
    """Return m·r·ω² in newtons, of a mass in grams at a radius in millimetres."""
    require_positive(mass_g, "The mass", or_zero=True)
    require_positive(radius_mm, "The radius")
    return mass_g * radius_mm * KG_M_PER_G_MM * rad_per_s(rpm) ** 2


def trial_mass(
    rotor_mass_kg: float, radius_mm: float, rpm: float, *, force_share: float = TRIAL_FORCE_SHARE
) -> TrialMass:
    """Suggest the grams whose force is `force_share` of the rotor's weight: felt, and safe.

    >>> round(trial_mass(10, 50, 3000, force_share=0.07).mass_g, 3)
    1.391
    """
    require_positive(rotor_mass_kg, "The rotor's mass")
    require_positive(force_share, "The force's share of the rotor's weight")
    force_n = force_share * rotor_mass_kg * GRAVITY_M_S2
    return TrialMass(force_n / centrifugal_force_n(1, radius_mm, rpm), force_n)
