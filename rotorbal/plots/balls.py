"""The ball balancer in pictures: what the balls do in time, why, and at which speeds."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from rotorbal.plots.figure import COLOURS, canvas, save_figure
from rotorbal.text.names import printable
from sims import with_speed
from sims.balls import Study, dead_band, vibration_forces

# More entries than this would cover the plot.
LONGEST_LEGEND = 8
SPEED_POINTS = 200
_GREY = "#777777"


def save_balls_plot(found: Study, path: Path, *, overwrite: bool = False) -> None:
    with canvas(11, 7.5) as figure:
        (angles, forces), (vibration, speeds) = figure.subplots(2, 2)
        _angles(angles, found)
        _vibration(vibration, found)
        _forces(forces, found)
        _speeds(speeds, found)
        outcome = "settled" if found.settling.settled else "not settled"
        name = printable(found.rotor.name)[:80] or "Ball balancer"
        figure.suptitle(f"{name}: {found.rotor.rpm:g} rpm, {outcome}")
        save_figure(figure, path, overwrite=overwrite)


def _ball_name(drum: int, ball: int) -> str:
    return f"drum {drum + 1}, ball {ball + 1}"


def _legend(axes: Axes) -> None:
    if 0 < len(axes.get_legend_handles_labels()[1]) <= LONGEST_LEGEND:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4, fontsize=8)


def _angles(axes: Axes, found: Study) -> None:
    start = [angle for drum in found.rotor.drums for angle in drum.start_deg]
    wrapped = np.vstack([start, found.settling.angles_deg]) % 360
    wrapped[1:][np.abs(np.diff(wrapped, axis=0)) > 180] = np.nan
    drums = enumerate(found.rotor.drums)
    names = [_ball_name(d, b) for d, drum in drums for b in range(len(drum.start_deg))]
    for column, name in zip(wrapped.T, names, strict=True):
        axes.plot([0, *found.settling.time_s], column, label=name)
    for angles in found.positions.angles_deg or ():
        for angle in angles:
            axes.axhline(angle, color=_GREY, linestyle=":", linewidth=1)
    axes.set(
        title="Ball angles (dotted: balanced)" if found.positions.angles_deg else "Ball angles",
        xlabel="Time (s)",
        ylabel="Angle against rotation (°)",
        ylim=(0, 360),
        yticks=range(0, 361, 90),
    )
    _legend(axes)


def _vibration(axes: Axes, found: Study) -> None:
    settling, sensors = found.settling, found.rotor.sensors
    for index, sensor in enumerate(sensors):
        label = f"{printable(sensor.name)[:20]} ({sensor.unit})".lstrip("_")
        style = "--" if index % 2 else "-"
        (line,) = axes.plot(settling.time_s, settling.vibration[:, index], style, label=label)
        axes.axhline(found.vibration_without_balls[index], color=line.get_color(), linestyle=":")
    unit = ", ".join(dict.fromkeys(sensor.unit for sensor in sensors))
    axes.set(
        title="Vibration (dotted: without balls)",
        xlabel="Time (s)",
        ylabel=f"Amplitude ({unit})",
        ylim=(0, None),
    )
    _legend(axes)


def _forces(axes: Axes, found: Study) -> None:
    """A ball rests where its curve crosses zero going down."""
    sweep = np.linspace(0, 360, 121)
    last = iter(found.settling.angles_deg[-1] % 360)
    final = [[next(last) for _ in drum.start_deg] for drum in found.rotor.drums]
    for d, angles in enumerate(final):
        for b, angle in enumerate(angles[: LONGEST_LEGEND // len(final)]):
            forces = []
            for moved in (angle, *sweep):
                placed = [list(drum) for drum in final]
                placed[d][b] = moved
                forces.append(vibration_forces(found.rotor, placed)[d][b])
            (line,) = axes.plot(sweep, forces[1:], label=_ball_name(d, b))
            axes.plot(angle, forces[0], "o", color=line.get_color())
    axes.axhline(0, color=_GREY, linewidth=1)
    axes.set(
        title="Mean force on one ball, the others held where they end",
        xlabel="Angle against rotation (°)",
        ylabel="Force towards larger angles (N)",
        xlim=(0, 360),
        xticks=range(0, 361, 90),
    )
    _legend(axes)


def _speeds(axes: Axes, found: Study) -> None:
    rotor = found.rotor
    edges = [rpm for span in found.stable_with_inertia_rpm for rpm in span if rpm]
    top = min(1.5 * max([rotor.rpm, *edges, rotor.critical_rpm[0]]), 1e6)
    for ranges, label, alpha in (
        (found.stable_rpm, "stable if balls move slowly", 0.15),
        (found.stable_with_inertia_rpm, "stable with their inertia", 0.3),
    ):
        for index, (low, high) in enumerate(ranges):
            shown = None if index else label
            axes.axvspan(low, high or top, color=COLOURS[2], alpha=alpha, lw=0, label=shown)
    axes.axvline(rotor.rpm, color="black", linestyle="--", linewidth=1, label="this run")

    if not any(drum.rolling_resistance_mm for drum in rotor.drums):
        axes.set(title="Stability (no rolling resistance, so no positioning error)", yticks=[])
    else:
        speeds = np.linspace(max(top / SPEED_POINTS, 1), top, SPEED_POINTS)
        errors = [_largest_error_deg(found, rpm) for rpm in speeds]
        axes.plot(speeds, errors, color=COLOURS[1], label="error")
        axes.margins(y=0.3)
        axes.set(
            title="Stability and positioning error", ylabel="Largest error (± °)", ylim=(0, None)
        )
    axes.set(xlabel="Speed (rpm)", xlim=(0, top))
    _legend(axes)


def _largest_error_deg(found: Study, rpm: float) -> float:
    stable = any(low < rpm < (high or np.inf) for low, high in found.stable_rpm)
    band = dead_band(with_speed(found.rotor, rpm)) if stable else None
    return max(map(max, band.error_deg)) if band else np.nan
