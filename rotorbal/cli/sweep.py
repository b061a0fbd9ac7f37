"""`rotorbal sweep`: amplitude and phase against speed."""

from contextlib import nullcontext
from pathlib import Path

import typer

import dsp
from rotorbal.acquisition import measuring
from rotorbal.acquisition.analyser import sweep_json
from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.sources import Simulation, open_source
from rotorbal.cli import exports, output
from rotorbal.cli.live_display import live_meter, stop_button
from rotorbal.cli.options import Csv, Plot, SourceName, all_but, with_setup
from rotorbal.cli.output import Force, Json, say
from rotorbal.cli.print_reading import vector_cells

app = typer.Typer()

_CSV_HEADER = (
    "time_s",
    "rpm",
    "direction",
    "channel",
    "amplitude",
    "phase_deg",
    "uncertainty",
    "unit",
)
# As many as fit on a screen; --csv and --json have them all.
_ROWS_SHOWN = 24


@app.command(
    epilog=output.examples(
        "rotorbal sweep coast-down.wav --plot bode.png",
        "rotorbal sweep card:USB --csv bode.csv      (until Ctrl-C)",
        "rotorbal sweep sim:flexible",
    )
)
@with_setup(all_but("time_limit_s", "rpm_hint", "at_rpm", "sweep"))
def sweep(
    source: SourceName,
    plot: Plot = None,
    csv: Csv = None,
    force: Force = False,
    as_json: Json = False,
    *,
    setup: Setup,
) -> None:
    """Find Bode data and critical speeds in a run-up or coast-down."""
    exports.check_outputs([csv], plot, inputs=[source], as_json=as_json, force=force)
    with (
        open_source(source, setup, Simulation(coasting=True)) as opened,
        stop_button() if opened.live else nullcontext() as stop,
        live_meter() as show,
        output.progress(Path(source).name) as advance,
    ):
        result = measuring.sweep(opened, setup, on_status=show, on_progress=advance, stop=stop)
    if as_json:
        output.say_json(sweep_json(result))
    elif csv != exports.TERMINAL:
        _say(result)
    else:
        output.tell_warnings(result.warnings)
    if csv:
        rows = (
            (
                p.time_s,
                p.rpm,
                p.direction,
                c.channel,
                c.amplitude,
                c.phase_deg,
                c.uncertainty,
                c.unit,
            )
            for p in result.points
            for c in p.channels
        )
        exports.write_csv(csv, _CSV_HEADER, rows, force=force)
    if plot:
        from rotorbal.plots.measurement import save_sweep

        save_sweep(result, plot, title=Path(source).name, overwrite=force)


def _say(result: dsp.Sweep) -> None:
    stride = -(-len(result.points) // _ROWS_SHOWN)
    header = ["rpm", ""]
    for channel in result.points[0].channels:
        header += [channel.channel, "lag"]
    output.say_table(
        header,
        [
            [f"{point.rpm:.0f}", point.direction]
            + [cell for channel in point.channels for cell in vector_cells(channel)[1:3]]
            for point in result.points[::stride]
        ],
    )
    if stride > 1:
        say(f"This is one point in {stride}; --csv and --json give all {len(result.points)}.")
    speeds = ", ".join(f"{rpm:.0f}" for rpm in result.critical_rpm)
    say(f"Critical speeds: {speeds} rpm." if speeds else "No critical speed shows in this range.")
    output.say_warnings(result.warnings)
