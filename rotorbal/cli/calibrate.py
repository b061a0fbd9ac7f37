"""`rotorbal calibrate`: find a chain's scale from a capture of a known level."""

from dataclasses import replace
from typing import Annotated

import typer

import dsp
from rotorbal.acquisition import measuring
from rotorbal.acquisition.setup import Setup
from rotorbal.cli import output
from rotorbal.cli.live_display import live_meter
from rotorbal.cli.options import SOURCE_OPTIONS, SourceName, with_setup
from rotorbal.cli.output import Json, say
from rotorbal.errors import RotorbalError
from rotorbal.notices import warnings_json
from rotorbal.text import notation, units
from rotorbal.text.figures import figure

app = typer.Typer()


@app.command(
    epilog=output.examples(
        "rotorbal calibrate shaker.wav --level '10 m/s2' --detector rms --channels 1",
        "rotorbal calibrate card:USB --level '4.5 mm/s' --detector peak --channels 2",
    )
)
@with_setup((*SOURCE_OPTIONS, "channels", "rpm_hint", "highpass_hz", "detector"))
def calibrate(
    source: SourceName,
    level: Annotated[
        str, typer.Option(metavar="'10 m/s2'", help="The known vibration, with its unit.")
    ],
    senses: Annotated[
        str, typer.Option(metavar="UNIT", help="What the sensor responds to: g, mm/s or um.")
    ] = "g",
    as_json: Json = False,
    *,
    setup: Setup,
) -> None:
    """Find the --scale of a sensor from a shaker, or from any known level."""
    level, detector = notation.split_detector(level)
    if detector and setup.detector not in (None, detector):
        raise typer.BadParameter(f"The level says {detector}: leave out --detector.")
    setup = Setup.from_mapping({"detector": detector}).over(setup)
    if not setup.detector:
        raise typer.BadParameter("Say whether the level is --detector rms, peak or pk-pk.")
    known, unit = notation.sized(level, units.VIBRATION)
    with live_meter() as show:
        raw = replace(setup.without("detector", "highpass_hz"), tacho="none")
        result = measuring.measure(source, raw, on_status=show)
    if len(result.reading.channels) != 1:
        raise RotorbalError("One sensor is on the shaker. Name its channel with --channels.")
    calibration = dsp.Calibration.from_reference(
        result.reading,
        known,
        unit,
        detector=setup.detector,
        senses=senses,
        highpass_hz=setup.highpass_hz,
    )
    (channel,) = result.reading.channels
    scale = f"{calibration.per_unit:.5g} {units.spelling(calibration.unit, units.VIBRATION)}"
    frequency_hz, share = result.reading.rpm / 60, channel.uncertainty / channel.amplitude
    if as_json:
        output.say_json(
            {
                "channel": channel.channel,
                "scale": scale,
                "relative_uncertainty": share,
                "frequency_hz": frequency_hz,
                "warnings": warnings_json(result.warnings),
            }
        )
        return
    say(
        f"At {frequency_hz:.1f} Hz, 1 {channel.unit} on channel {channel.channel} stands for "
        f"{scale}, ±{figure(100 * share, 1)} %."
    )
    say(f'Leave the gain as it is, and measure with --scale "{scale}".')
    output.say_warnings(result.warnings)
