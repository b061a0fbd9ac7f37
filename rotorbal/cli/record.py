"""`rotorbal record`: capture now, analyse later."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from rotorbal.acquisition import measuring
from rotorbal.acquisition.live_status import LevelMeter
from rotorbal.acquisition.setup import Setup
from rotorbal.cli import output
from rotorbal.cli.interruption import telling_what_is_kept
from rotorbal.cli.live_display import Display, level_lines, stop_button
from rotorbal.cli.options import SOURCE_OPTIONS, SourceName, with_setup
from rotorbal.cli.output import Force, Json
from rotorbal.errors import RotorbalError
from rotorbal.files.outputs import check_output
from rotorbal.notices import warnings_json

app = typer.Typer()


@app.command(
    epilog=output.examples(
        "rotorbal record card:USB fan.wav --seconds 20",
        "rotorbal record serial:COM3 coast-down.wav      (until Ctrl-C)",
    )
)
@with_setup(SOURCE_OPTIONS)
def record(
    source: SourceName,
    out: Annotated[Path, typer.Argument(metavar="OUT.wav", help="The file to write.")],
    force: Force = False,
    as_json: Json = False,
    *,
    setup: Setup,
) -> None:
    """Record every channel to a WAV file, with names, units and gaps."""
    if out.suffix.lower() != ".wav":
        raise RotorbalError(f"A recording is a WAV file. End {out} in .wav.")
    check_output(out, overwrite=force)
    with telling_what_is_kept(), stop_button() as stop, closing(Display()) as display:

        def show(meter: LevelMeter) -> None:
            heading = f"Recording to {out}; Ctrl-C stops   {meter.seconds:.0f} s"
            display.show(meter.seconds, [heading, "", *level_lines(meter.take())])

        seconds, warnings = measuring.record(
            source, out, setup, overwrite=force, on_levels=show, stop=stop
        )
    if as_json:
        output.say_json({"path": str(out), "seconds": seconds, "warnings": warnings_json(warnings)})
    else:
        output.say(f"Recorded {seconds:.1f} s to {out}.")
        output.say_warnings(warnings)
