"""`rotorbal devices`: the sound cards and serial ports that can be measured from."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from rotorbal.cli.output import Json, examples, say, say_json
from rotorbal.messages import message_of

if TYPE_CHECKING:
    from daq.card import CardInfo
    from daq.serial_adc import PortInfo

app = typer.Typer()


@app.command(epilog=examples("rotorbal devices", "rotorbal devices --json"))
def devices(as_json: Json = False) -> None:
    """List the sound cards and serial ports, with what to type for each."""
    from daq.card import list_cards
    from daq.serial_adc import list_ports
    from daq.source import DaqError

    try:
        cards, problems = list_cards(), []
    except DaqError as error:
        cards, problems = [], [message_of(error)]
    ports = list_ports()
    if as_json:
        say_json(
            {
                "cards": [
                    {"source": f"card:{card.identity}", **asdict(card), "virtual": card.virtual}
                    for card in cards
                ],
                "ports": [{"source": f"serial:{port.device}", **asdict(port)} for port in ports],
                "warnings": [{"code": "no-sound-system", "message": text} for text in problems],
            }
        )
        return
    no_cards = "None. Plug one in, and close any program that is using it."
    _section("Sound cards", [*map(_card_line, cards), *problems] or [no_cards])
    say()
    no_ports = "None. Plug the board in with a cable that carries data."
    _section("Serial ports", [*map(_port_line, ports)] or [no_ports])
    if cards:
        say()
        say("A card's number changes when it is replugged; part of its name works too: card:USB")


def _section(title: str, lines: list[str]) -> None:
    say(title)
    for line in lines:
        say(f"  {line}")


def _card_line(card: "CardInfo") -> str:
    inputs = f"{card.inputs} input{'s' * (card.inputs > 1)}, {card.rate_hz:g} Hz"
    about = "through the sound server" if card.virtual else inputs
    return f"card:{card.index:<3} {card.identity}: {about}{' (default)' * card.default}"


def _port_line(port: "PortInfo") -> str:
    return f"serial:{port.device}  {port.description}".rstrip()
