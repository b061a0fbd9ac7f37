"""`rotorbal ui`: the instrument's screen, in a browser."""

import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from rotorbal.cli.options import SOURCE_HELP
from rotorbal.cli.output import examples, say

app = typer.Typer()


@app.command(
    epilog=examples(
        "rotorbal ui",
        "rotorbal ui practice.toml --source sim:fan",
        "rotorbal ui fan.toml --source card:USB --lan",
    )
)
def ui(
    job: Annotated[
        Path | None,
        typer.Argument(metavar="[JOB]", help="A job file, or a folder of jobs. [default: here]"),
    ] = None,
    source: Annotated[
        str | None, typer.Option("--source", metavar="SOURCE", help=SOURCE_HELP)
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The port. [default: 8421, if free]"),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    lan: Annotated[
        bool, typer.Option("--lan", help="Let a phone on the same network join, by QR code.")
    ] = False,
) -> None:
    """Open the screen, which leads through a whole job."""
    from rotorbal.screen.lan import qr_text
    from rotorbal.screen.server import Screen

    screen = Screen(job, source=source, port=port, lan=lan)
    say(f"The screen is at {screen.url}")
    say(f"Jobs are kept in {screen.workspace.folder.root}")
    if screen.phone_urls:
        say(f"\n{qr_text(screen.phone_urls[0])}")
        say(f"On a phone, scan this code or open {' or '.join(screen.phone_urls)}")
        say("Whoever has that address can work on these jobs, and it is not encrypted.")
    elif lan:
        say("This machine is on no network. Join the phone's Wi-Fi or hotspot, then start again.")
    say("Press Ctrl+C to stop. Every finished run is saved.")
    if not no_browser:
        # Some systems wait for the browser to end.
        threading.Thread(target=webbrowser.open, args=(screen.url,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        screen.serve()
