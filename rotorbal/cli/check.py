"""`rotorbal check`: test a rig before trusting it."""

import shutil
import sys
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorbal.acquisition.live_status import Status
from rotorbal.acquisition.setup import Setup
from rotorbal.cli import output
from rotorbal.cli.live_display import live_meter
from rotorbal.cli.options import SOURCE_OPTIONS, SourceName, with_setup
from rotorbal.cli.output import Force, Json
from rotorbal.files import atomic_write
from rotorbal.files.outputs import check_output

if TYPE_CHECKING:
    from rotorbal.acquisition.check.findings import RigCheck

app = typer.Typer()

_CHANNEL_OPTIONS = (
    "tacho", "tacho_edge", "tacho_level", "marks", "rpm_hint", "channels", "at_rpm", "start_s",
)  # fmt: skip
_VERDICTS = {"good": "good", "fault": "FAULT", "unknown": "not judged"}
_WIDEST = 100
_NARROWEST = 60


@app.command(
    epilog=output.examples(
        "rotorbal check card:USB                 (with the machine running)",
        "rotorbal check log.csv --tacho none",
        "rotorbal check card:USB --loopback --save findings.json",
    )
)
@with_setup((*_CHANNEL_OPTIONS, *SOURCE_OPTIONS))
def check(
    source: SourceName,
    loopback: Annotated[
        bool,
        typer.Option("--loopback", help="Play test tones through a cable from output to input."),
    ] = False,
    played_on: Annotated[
        str | None,
        typer.Option(
            "--output", metavar="NAME", help="The output to play on. [default: the card's]"
        ),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the findings, for a bug report.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    *,
    setup: Setup,
) -> None:
    """Test a rig: level, clipping, mono input, tacho, crosstalk, hum, lost samples and rate."""
    from rotorbal.acquisition.check.findings import Unheard

    if played_on and not loopback:
        raise typer.BadParameter("It serves only with --loopback.", param_hint="--output")
    if save:
        check_output(save, overwrite=force, reading=[source])
    try:
        result = _looped_back(source, setup, played_on) if loopback else _listened_to(source, setup)
    except Unheard as refusal:
        _save(refusal.check, save, force=force)
        raise
    if as_json:
        output.say_json(result.to_json())
    else:
        _print(result)
    _save(result, save, force=force)


def _save(result: "RigCheck", path: Path | None, *, force: bool) -> None:
    from rotorbal.acquisition.check.bug_report import bug_report

    if path:
        atomic_write.save(path, bug_report(result).encode(), overwrite=force)
        output.tell(f"The findings are saved in {path}.")


def _listened_to(source: str, setup: Setup) -> "RigCheck":
    from rotorbal.acquisition.check.first_check import check_rig

    with live_meter() as show, output.progress("Checking") as advance:

        def listening(status: Status) -> None:
            show(replace(status, state="averaging") if status.reading else status)

        return check_rig(source, setup, on_status=listening, on_progress=advance)


def _looped_back(source: str, setup: Setup, played_on: str | None) -> "RigCheck":
    from rotorbal.acquisition.check.loopback import NOTICE, check_loopback

    def announce(name: str) -> None:
        output.tell(f"{NOTICE} The sound goes to {name!r}.")
        if sys.stdin and sys.stdin.isatty():
            output.tell("Press Enter to start, or Ctrl-C to leave it.")
            sys.stdin.readline()

    with output.progress("Listening") as advance:
        return check_loopback(
            source, setup, output=played_on, before_sound=announce, on_progress=advance
        )


def _print(result: "RigCheck") -> None:
    """A terminal gets a table. In a pipe each finding stays one line, for grep."""
    width = max(len(finding.title) for finding in result.findings)
    columns = max(_NARROWEST, min(_WIDEST, shutil.get_terminal_size().columns - 1))
    for finding in result.findings:
        head = f"{finding.title:<{width}}  {_VERDICTS[finding.verdict]:<10}  "
        texts = [f"({w.code}) {w.message}" for w in finding.warnings] or [finding.text]
        for text in texts:
            if sys.stdout.isatty():
                lines = textwrap.wrap(text, columns - len(head), break_on_hyphens=False)
                output.say(head + f"\n{' ' * len(head)}".join(lines))
            else:
                output.say(head + text)
    output.say()
    output.say(result.headline)
