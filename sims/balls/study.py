"""Everything about one ball balancer at its rated speed, and the warnings that go with it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from daq.source import Notice
from sims.balls.deadband import DeadBand, dead_band
from sims.balls.model import Balls, Residual, rated_speed, residual_unbalance
from sims.balls.positions import Positions, balanced_positions
from sims.balls.settling import Settling, settle
from sims.balls.stability import Ranges, is_stable, stable_rpm
from sims.dynamics import Reals
from sims.rotor import Rotor

# Beyond this the sine of an error is no longer the error, and the band is only a guide.
WIDE_BAND_DEG = 15.0
# Vibration counts as worse only clear of rounding, and of nothing on a rotor with no unbalance.
WORSE_RATIO, NEGLIGIBLE = 1.02, 0.01
# A gap of 1 % in a ball's diameter is lost in the rounding of the angles.
TOUCHING = 0.99


@dataclass(frozen=True, eq=False)
class Study:
    """A ball balancer at its rated speed: the results of this package's other functions.

    The two ranges of speed are those of `stable_rpm` without and with `inertia`. Vibration is the
    peak 1× in each sensor's unit.
    """

    rotor: Rotor
    positions: Positions
    stable_rpm: Ranges
    stable_with_inertia_rpm: Ranges
    dead_band: DeadBand | None
    settling: Settling
    residual: Residual
    """The unbalance with the balls where they ended."""
    vibration_without_balls: Reals
    """Each sensor's 1× from the rotor's own unbalance."""
    warnings: tuple[Notice, ...] = ()


def study(
    rotor: Rotor, *, limit_s: float | None = None, progress: Callable[[float], None] | None = None
) -> Study:
    """Return positions, stability, dead band, settling and warnings. Options are `settle`'s."""
    settling = settle(rotor, limit_s=limit_s, progress=progress)
    without_balls = rotor.readings(np.array([rotor.rpm]), rotor.load(rotor.unbalances)[:, None])
    found = Study(
        rotor=rotor,
        positions=balanced_positions(rotor),
        stable_rpm=stable_rpm(rotor),
        stable_with_inertia_rpm=stable_rpm(rotor, inertia=True),
        dead_band=dead_band(rotor),
        settling=settling,
        residual=residual_unbalance(rotor, settling.final_deg),
        vibration_without_balls=np.abs(without_balls[0, :, 0]),
    )
    return replace(found, warnings=(*_design_warnings(found), *_motion_warnings(found)))


def _design_warnings(found: Study) -> Iterator[Notice]:
    positions = found.positions
    for index, drum in enumerate(found.rotor.drums):
        name, needed_g = f"drum {index + 1}", positions.needed_ball_mass_g[index]
        if not positions.suits[index] and needed_g > drum.ball_mass_g:
            yield Notice(
                "balls-too-light",
                f"The balls of {name} are too light: each needs {needed_g:.4g} g"
                f"{' or more' if len(drum.start_deg) > 1 else ''}, and has {drum.ball_mass_g:g} g.",
            )
        elif not positions.suits[index]:
            yield Notice(
                "ball-too-heavy",
                f"A lone ball must match the unbalance: that of {name} needs {needed_g:.4g} g, "
                f"and has {drum.ball_mass_g:g} g. Two or more balls can share the work.",
            )
        angles = found.settling.final_deg[index]
        gap_deg = min(np.diff([*angles, angles[0] + 360]))
        width_deg = 2 * math.degrees(math.asin(drum.ball_radius_mm / drum.path_radius_mm))
        if gap_deg < TOUCHING * width_deg:
            yield Notice(
                "balls-touch",
                f"Balls of {name} end {gap_deg:.0f}° apart, but each is {width_deg:.0f}° wide. "
                "The model lets them pass; real ones would need a track each to lie there.",
            )
    if not positions.complete:
        yield Notice(
            "too-few-drums",
            "The drums cannot cancel this unbalance, only still their own planes, so some "
            "vibration remains. A rigid rotor needs two drums, or one in the unbalance's plane.",
        )
    if found.dead_band and max(map(max, found.dead_band.error_deg)) > WIDE_BAND_DEG:
        yield Notice(
            "wide-dead-band",
            f"Rolling resistance can hold a ball over {WIDE_BAND_DEG:g}° from its place, so the "
            "band and its residual are only a guide. Use a harder, smoother race.",
        )


def _motion_warnings(found: Study) -> Iterator[Notice]:
    rotor, settling = found.rotor, found.settling
    balls, speed = Balls.of(rotor), rated_speed(rotor)
    if found.positions.angles_deg and not is_stable(balls, speed)[0]:
        yield Notice(
            "unstable-speed",
            f"At {rotor.rpm:g} rpm the balls leave their balanced positions. Run the rotor in a "
            "stable range, or soften its supports.",
        )
    elif found.positions.angles_deg and not is_stable(balls, speed, inertia=True)[0]:
        yield Notice(
            "balls-swing",
            f"At {rotor.rpm:g} rpm the balls swing ever wider about their balanced positions. "
            "Raise viscous_n_s_m or the supports' damping, or change speed.",
        )
    if not settling.settled:
        yield Notice(
            "not-settled",
            f"The balls had not settled at the limit of {settling.seconds:.3g} s, so their last "
            "angles are no resting place. They may need longer, or never settle at this speed.",
        )
    one_ball = (balls.shapes.T * balls.moment).astype(np.complex128)
    floor = NEGLIGIBLE * np.abs(rotor.readings(np.array([rotor.rpm]), one_ball)).max(axis=2)[0]
    if (settling.vibration[-1] > WORSE_RATIO * found.vibration_without_balls + floor).any():
        yield Notice(
            "vibration-worse", "A sensor ends with more vibration than it would have with no balls."
        )
