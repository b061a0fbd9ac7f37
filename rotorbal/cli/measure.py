"""`rotorbal measure`: one reading, a table of many, or a live meter."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from daq.recording import Recording
from rotorbal.acquisition import measuring
from rotorbal.acquisition.analyser import Measurement
from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.sources import Simulation, open_source
from rotorbal.cli import exports, output
from rotorbal.cli.live_display import live_meter, stop_button
from rotorbal.cli.options import SOURCE_HELP, Csv, Plot, all_but, weight_lists, with_setup
from rotorbal.cli.output import Force, Json, say, say_table
from rotorbal.cli.print_reading import vector_cells
from rotorbal.cli.wildcards import with_wildcards
from rotorbal.errors import RotorbalError, refusal
from rotorbal.files.spreadsheet import Cell
from rotorbal.notices import gathered
from rotorbal.text import notation, units
from rotorbal.text.figures import amount, angle_text, figure

app = typer.Typer()

_CSV_HEADER = (
    "source", "rpm", "channel", "amplitude", "phase_deg", "uncertainty", "unit", "detector",
    "overall_rms", "velocity_rms_mm_s", "warnings", "error",
)  # fmt: skip

Results = Mapping[str, Measurement | str]


@app.command(
    epilog=output.examples(
        "rotorbal measure fan.wav",
        "rotorbal measure log.csv --tacho trigger --channels x,y --rate 1555",
        "rotorbal measure accel.wav+tacho.wav",
        "rotorbal measure card:USB --watch",
        "rotorbal measure fan.wav --sensitivity 100 --full-scale 1.4 --unit mm/s --plot fan.png",
        "rotorbal measure *.wav --csv readings.csv",
    )
)
@with_setup(all_but("sweep"))
def measure(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=SOURCE_HELP)],
    watch: Annotated[bool, typer.Option("--watch", help="A live meter, until Ctrl-C.")] = False,
    harmonics: Annotated[bool, typer.Option("--harmonics", help="List the harmonics.")] = False,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="PLANE=G@DEG", help="A weight on a simulated rotor."),
    ] = None,
    plot: Plot = None,
    csv: Csv = None,
    spectrum: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the spectrum as CSV.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    *,
    setup: Setup,
) -> None:
    """Read speed, 1× amplitude and phase, with their uncertainty."""
    sources = with_wildcards(sources)
    many = len(sources) > 1
    if many and (watch or plot or spectrum or harmonics):
        raise typer.BadParameter("--watch, --plot, --spectrum and --harmonics take one source.")
    exports.check_outputs([csv, spectrum], plot, inputs=sources, as_json=as_json, force=force)
    weights_g = {
        plane: sum((notation.vector(text, "g", units.MASS) for text in texts), 0j)
        for plane, texts in weight_lists(weight).items()
    }
    results: dict[str, Measurement | str] = {}
    for name in sources:
        try:
            results[name] = _read(name, setup, weights_g, watch=watch)
        except Exception as error:
            if not (many and (message := refusal(error))):
                raise
            results[name] = message
            output.tell(f"{name}: {message}")

    only = results[sources[0]]
    on_terminal = exports.TERMINAL in (csv, spectrum)
    if many or isinstance(only, str):
        _say_many(results, as_json=as_json, quiet=on_terminal)
    else:
        _say_one(only, as_json=as_json, quiet=on_terminal, harmonics=harmonics)
        if spectrum:
            _write_spectrum(spectrum, only, force=force)
        if plot:
            from rotorbal.plots.measurement import save_measurement

            title = Path(sources[0]).name
            save_measurement(only.reading, only.waveform, plot, title=title, overwrite=force)
    if csv:
        exports.write_csv(csv, _CSV_HEADER, _csv_rows(results), force=force)
    if any(isinstance(result, str) for result in results.values()):
        raise typer.Exit(1)


def _read(name: str, setup: Setup, weights_g: Mapping[str, complex], *, watch: bool) -> Measurement:
    with (
        open_source(name, setup, Simulation(weights_g=weights_g, realtime=watch)) as source,
        live_meter() as show,
    ):
        if isinstance(source, Recording) and source.part and not setup.part:
            output.tell(f"Reading {source.part} of {Path(name).name}.")
        if not (watch or source.live):
            with output.progress(Path(name).name) as advance:
                return measuring.measure(source, setup, on_progress=advance)
        with stop_button() as stop:
            if not watch:
                return measuring.measure(source, setup, on_status=show, stop=stop)
            last, problem = None, "The source ended before there was a reading."
            with closing(measuring.watch(source, setup)) as statuses:
                for status in statuses:
                    show(status)
                    last, problem = (status if status.reading else last), status.problem
                    if stop():
                        break
            if not (last and last.reading):
                raise RotorbalError(problem)
            warnings = gathered(source.warnings, last.analyser.assumptions, last.reading.warnings)
            return Measurement(last.reading, warnings, setup, last.analyser.waveform())


def _say_one(result: Measurement, *, as_json: bool, quiet: bool, harmonics: bool) -> None:
    if as_json:
        output.say_json(result.to_json())
        return
    if quiet:
        output.tell_warnings(result.warnings)
        return
    reading, tacho = result.reading, result.reading.tacho
    origin = f"tacho on channel {tacho.channel}, {tacho.edge} edge" if tacho else "no tacho"
    say(f"{reading.rpm:.1f} rpm, {reading.revolutions} turns in {reading.seconds:.1f} s; {origin}")
    header = ["channel", f"{reading.order:g}× amplitude", "lag", "95 %", "overall RMS"]
    rows = [[*vector_cells(c), amount(c.overall, c.unit)] for c in reading.channels]
    if any(channel.velocity_rms is not None for channel in reading.channels):
        header.append("10–1000 Hz RMS")
        for row, channel in zip(rows, reading.channels, strict=True):
            row.append(
                "-" if channel.velocity_rms is None else amount(channel.velocity_rms, "mm/s")
            )
    say_table(header, rows)
    if harmonics:
        say()
        say_table(
            ["channel", "order", "amplitude", "lag"],
            [
                [
                    channel.channel,
                    f"{harmonic.order:g}×",
                    amount(harmonic.amplitude, channel.unit),
                    "-" if harmonic.phase_deg is None else angle_text(harmonic.phase_deg),
                ]
                for channel in reading.channels
                for harmonic in channel.harmonics
            ],
        )
    output.say_warnings(result.warnings)


def _say_many(results: Results, *, as_json: bool, quiet: bool) -> None:
    good = {name: result for name, result in results.items() if not isinstance(result, str)}
    if as_json:
        files = [
            {"source": name} | ({"error": result} if isinstance(result, str) else result.to_json())
            for name, result in results.items()
        ]
        output.say_json({"files": files})
    elif good and not quiet:
        say_table(
            ["source", "rpm", "channel", "amplitude", "lag", "95 %"],
            [
                [name, figure(result.reading.rpm, 5), *vector_cells(channel)]
                for name, result in good.items()
                for channel in result.reading.channels
            ],
        )
        output.say_warnings(
            warning.about(name) for name, result in good.items() for warning in result.warnings
        )


def _csv_rows(results: Results) -> Iterator[list[Cell]]:
    for name, result in results.items():
        if isinstance(result, str):
            yield [name, *[None] * (len(_CSV_HEADER) - 2), result]
            continue
        codes = " ".join(dict.fromkeys(warning.code for warning in result.warnings))
        for c in result.reading.channels:
            vector: list[Cell] = [c.amplitude, c.phase_deg, c.uncertainty, c.unit, c.detector]
            yield [
                name,
                result.reading.rpm,
                c.channel,
                *vector,
                c.overall,
                c.velocity_rms,
                codes,
                "",
            ]


def _write_spectrum(target: str, result: Measurement, *, force: bool) -> None:
    channels = result.reading.channels
    columns = [channels[0].spectrum.frequency_hz, *(c.spectrum.amplitude for c in channels)]
    header = ["frequency (Hz)", *(f"{c.channel} ({c.unit} {c.detector})" for c in channels)]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    exports.write_csv(target, header, rows, force=force)
