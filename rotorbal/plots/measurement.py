"""A reading as waveforms, spectra and vectors; a sweep as Bode and polar plots."""

import textwrap
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.gridspec import SubplotSpec
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

import dsp
from rotorbal.plots.figure import COLOURS, MARKERS, canvas, check_plot_path, save_figure

_WIDTH_IN = 11.0
_ROW_IN = 2.5
_LINE_IN = 0.17
_ORDERS_SHOWN = 10.5
_GREY = "#999999"
# Where the uncertainty is half the amplitude, the phase is unsure by 30° and only clutters.
_PHASE_KNOWN = 0.5
_LEG_NAMES = {"up": "run-up", "down": "coast-down", "steady": "steady"}


def save_measurement(
    reading: dsp.Reading,
    waveform: dsp.Waveform | None,
    path: str | Path,
    *,
    title: str,
    overwrite: bool = False,
) -> None:
    """Draw each channel's last turns, spectrum and vector, as PNG or SVG."""
    path = Path(path)
    check_plot_path(path, overwrite=overwrite)
    tacho = reading.tacho is not None and waveform is not None and waveform.tacho is not None
    heights = [1.0] * len(reading.channels) + [0.45] * tacho
    notes = _notes(reading.warnings)
    with canvas(_WIDTH_IN, _ROW_IN * sum(heights) + 0.6 + _LINE_IN * len(notes)) as figure:
        summary = f"{reading.rpm:.0f} rpm, {reading.revolutions} turns in {reading.seconds:.1f} s"
        _caption(figure, f"{title}: {summary}", notes)
        widths = [1.0, 1.0, 0.6][: 3 if reading.tacho else 2]
        grid = figure.add_gridspec(
            len(heights), len(widths), height_ratios=heights, width_ratios=widths
        )
        for row, channel in enumerate(reading.channels):
            if waveform is not None:
                _draw_wave(figure.add_subplot(grid[row, 0]), waveform, row, reading.order)
            spectrum = figure.add_subplot(grid[row, 1] if waveform else grid[row, :2])
            _draw_spectrum(spectrum, reading, channel)
            if channel.phasor is not None:
                _draw_vector(_polar(figure, grid[row, 2]), channel.phasor, channel.uncertainty)
        if tacho and reading.tacho and waveform:
            _draw_tacho(figure.add_subplot(grid[-1, 0]), waveform, reading.tacho)
        save_figure(figure, path, overwrite=overwrite)


def save_sweep(sweep: dsp.Sweep, path: str | Path, *, title: str, overwrite: bool = False) -> None:
    """Draw each channel's amplitude and phase against speed, and its polar plot."""
    path = Path(path)
    check_plot_path(path, overwrite=overwrite)
    count, notes = len(sweep.points[0].channels), _notes(sweep.warnings)
    row_in = 3.6 if sweep.tacho else _ROW_IN
    with canvas(_WIDTH_IN, row_in * count + 0.6 + _LINE_IN * len(notes)) as figure:
        speeds = ", ".join(f"{rpm:.0f}" for rpm in sweep.critical_rpm)
        found = f"critical at {speeds} rpm" if speeds else "no critical speed found"
        _caption(figure, f"{title}: {found}", notes)
        rows = figure.add_gridspec(count, 1)
        for index in range(count):
            _draw_sweep(figure, rows[index], sweep, index)
        save_figure(figure, path, overwrite=overwrite)


def _notes(warnings: Sequence[dsp.Notice]) -> list[str]:
    return [line for one in warnings for line in textwrap.wrap(f"Warning: {one.message}", 165)]


def _caption(figure: Figure, title: str, notes: list[str]) -> None:
    figure.suptitle(textwrap.fill(title, 100), fontsize=12, fontweight="bold")
    if notes:
        figure.supxlabel("\n".join(notes), x=0.01, ha="left", fontsize=8.5, color=COLOURS[1])


def _unit(channel: dsp.ChannelVector) -> str:
    return f"{channel.unit} {channel.detector}".strip()


def _polar(figure: FigureBase, cell: SubplotSpec) -> PolarAxes:
    axes = figure.add_subplot(cell, projection="polar")
    assert isinstance(axes, PolarAxes)
    axes.set_theta_zero_location("N")
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.tick_params(labelsize=7.5, pad=0)
    axes.set_xlabel("phase lag")
    return axes


def _draw_wave(axes: Axes, waveform: dsp.Waveform, index: int, order: float) -> None:
    time_ms, raw = 1e3 * waveform.time_s, waveform.raw[:, index]
    axes.plot(time_ms, raw - raw.mean(), color=_GREY, linewidth=0.6, label="signal, less DC")
    axes.plot(time_ms, waveform.filtered[:, index], linewidth=1.6, label=f"{order:g}×")
    _draw_marks(axes, waveform)
    axes.set_ylabel(waveform.units[index])
    axes.set_title(f"Channel {waveform.channels[index]}", loc="left", fontweight="bold")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _draw_marks(axes: Axes, waveform: dsp.Waveform) -> None:
    for mark_s in waveform.marks_s if waveform.tacho is not None else ():
        axes.axvline(1e3 * mark_s, color=COLOURS[1], linewidth=0.8, linestyle="--")
    axes.grid(visible=False, axis="x")
    axes.set_xlabel("time, ms")


def _draw_tacho(axes: Axes, waveform: dsp.Waveform, report: dsp.TachoReport) -> None:
    axes.plot(1e3 * waveform.time_s, np.asarray(waveform.tacho), color="black", linewidth=0.8)
    _draw_marks(axes, waveform)
    axes.set_title(f"Tacho on channel {report.channel}, {report.edge} edge", loc="left")


def _draw_spectrum(axes: Axes, reading: dsp.Reading, channel: dsp.ChannelReading) -> None:
    shaft_hz, spectrum = reading.rpm / 60, channel.spectrum
    shown = spectrum.frequency_hz <= max(_ORDERS_SHOWN, 1.5 * reading.order) * shaft_hz
    axes.plot(spectrum.frequency_hz[shown], spectrum.amplitude[shown], linewidth=0.9)
    for harmonic in channel.harmonics:
        at = (harmonic.order * shaft_hz, harmonic.amplitude)
        axes.plot(*at, "o", color=COLOURS[1], markersize=3.5)
        axes.annotate(f"{harmonic.order}×", at, (3, 3), textcoords="offset points", fontsize=8)
    axes.margins(x=0, y=0.12)
    axes.set(xlabel="frequency, Hz", ylabel=_unit(channel), ylim=(0, None))
    phase = "" if channel.phase_deg is None else f" at {round(channel.phase_deg, 1) % 360:.1f}°"
    value = f"{channel.amplitude:.4g} ± {channel.uncertainty:.2g} {_unit(channel)}"
    axes.set_title(f"{reading.order:g}×: {value}{phase}", loc="left")


def _draw_vector(axes: PolarAxes, phasor: complex, uncertainty: float) -> None:
    circle = phasor + uncertainty * np.exp(1j * np.linspace(0, 2 * np.pi, 90))
    axes.plot([np.angle(phasor)] * 2, [0, abs(phasor)], marker="o", markevery=[1], markersize=3)
    axes.fill(np.angle(circle), np.abs(circle), color=COLOURS[0], alpha=0.25)
    axes.set_ylim(0, 1.15 * (abs(phasor) + uncertainty) or 1)
    axes.set_rlabel_position(float(np.angle(phasor, deg=True)) + 160)


def _draw_sweep(figure: Figure, cell: SubplotSpec, sweep: dsp.Sweep, index: int) -> None:
    first, phased = sweep.points[0].channels[index], sweep.tacho is not None
    grid = cell.subgridspec(2, 2, width_ratios=[2, 1], height_ratios=[3, 2])
    size = figure.add_subplot(grid[0, 0] if phased else cell)
    size.set_title(f"Channel {first.channel}", loc="left", fontweight="bold")
    size.set_ylabel(f"{sweep.order:g}×, {_unit(first)}")
    lag = figure.add_subplot(grid[1, 0], sharex=size) if phased else None
    polar = _polar(figure, grid[:, 1]) if phased else None
    named = set()
    for (_, direction), leg in groupby(sweep.points, lambda point: (point.leg, point.direction)):
        rpm, amplitude, radius, lag_deg = np.array(
            [
                (point.rpm, one.amplitude, one.uncertainty, one.phase_deg or 0.0)
                for point in leg
                for one in [point.channels[index]]
            ]
        ).T
        colour, marker = COLOURS[direction == "down"], MARKERS[direction == "down"]
        label = None if direction in named else _LEG_NAMES[direction]
        named.add(direction)
        size.plot(
            rpm, amplitude, color=colour, marker=marker, markersize=2.5, linewidth=1, label=label
        )
        size.fill_between(
            rpm, amplitude - radius, amplitude + radius, color=colour, alpha=0.2, linewidth=0
        )
        if lag and polar:
            known = radius < _PHASE_KNOWN * amplitude
            lag.plot(rpm[known], lag_deg[known], marker, color=colour, markersize=2.5)
            polar.plot(
                np.radians(lag_deg),
                amplitude,
                color=colour,
                marker=marker,
                markersize=2.5,
                linewidth=1,
            )
    for critical in sweep.criticals:
        for axes in filter(None, (size, lag)):
            axes.axvline(critical.rpm, color=COLOURS[critical.direction == "down"], linestyle=":")
    size.set_ylim(0, None)
    size.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    (lag or size).set_xlabel("speed, rpm")
    if lag and polar:
        size.tick_params(labelbottom=False)
        lag.set(ylabel="phase lag, °", ylim=(0, 360), yticks=range(0, 361, 90))
        polar.set_ylim(0, None)
