"""Which sound inputs there are, and which one a name means."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from daq.card.child import START_S, Child
from daq.source import DaqError

WASAPI = "Windows WASAPI"
# Windows lists each device once for each of these. Only WASAPI can bypass the mixer.
WINDOWS_APIS_BEST_FIRST = (WASAPI, "Windows WDM-KS", "Windows DirectSound", "MME")
MME_NAME_LENGTH = 31
# What changes in a name with the socket: ALSA's "(hw:1,0)" and the "2- " that Windows puts in.
SOCKET_NUMBER = re.compile(r"(?<=\(hw:)\d+|(?<=\()\d+- ")
# PulseAudio claims 32 inputs, PipeWire 64 and ALSA's converter 128, whatever is behind them.
SERVER_INPUTS = 32
# Longer numbers are model names, such as "404".
INDEX_DIGITS = 2

GET_PORTAUDIO = {
    "linux": "Install it with `sudo apt install libportaudio2` (Fedora, Arch: `portaudio`)",
    "darwin": "Install it with `brew install portaudio`",
}.get(sys.platform, "Get it with `pip install --force-reinstall sounddevice`")


@dataclass(frozen=True)
class CardInfo:
    """A sound input. `inputs` and `rate_hz` are what it claims; `index` changes on replugging."""

    index: int
    name: str
    host_api: str
    inputs: int
    rate_hz: float
    default: bool = False

    @property
    def identity(self) -> str:
        """A name for `SoundCard` that finds this device again after it has been replugged."""
        return f"{self.name} [{self.host_api}]"

    @property
    def virtual(self) -> bool:
        """True for a sound server's input, whose claimed number of channels means nothing."""
        return self.inputs >= SERVER_INPUTS and "(hw:" not in self.name


def list_cards() -> list[CardInfo]:
    """The sound inputs present now. Raises DaqError if PortAudio is missing or does not answer."""
    child = Child()
    try:
        return read_cards(child)
    finally:
        child.kill()


def read_cards(child: Child) -> list[CardInfo]:
    child.reply(within_s=START_S)
    reply = child.reply()
    if reply.get("missing") == "OSError":
        raise DaqError(
            f"Sound cards need the PortAudio library, which cannot be loaded ({reply['error']}). "
            f"{GET_PORTAUDIO}. Files and serial ports work without it."
        )
    if "missing" in reply:
        raise DaqError(
            f"Sound cards need the sounddevice package, which cannot be loaded ({reply['error']}). "
            "Install it with `pip install sounddevice`."
        )
    if "error" in reply:
        raise DaqError(
            f"The sound system cannot list its devices ({reply['error']}). "
            "Check that the sound server is running, or restart the computer."
        )
    return [CardInfo(**card) for card in reply["cards"]]


def choose_card(cards: Sequence[CardInfo], name: str | int | None) -> CardInfo:
    """The card meant by an index, an identity, a name or part of one; by default the system's."""
    if not cards:
        raise DaqError(
            "No sound input was found. Plug the card in, and close any program that is using it: "
            "a busy card may not be listed."
        )
    wanted = "" if name is None else str(name).strip()
    matches = _matches(cards, wanted.casefold())
    if not matches:
        raise DaqError(
            f"No sound input matches {wanted or 'default'!r}. Plug it in and close any program "
            f"that is using it, or choose one of these:{_listing(cards)}"
        )
    if len(matches) > 1 and not _one_windows_device(matches):
        raise DaqError(
            f"{wanted!r} matches {len(matches)} sound inputs. "
            f"Give more of the name, or the number:{_listing(matches)}"
        )
    if len(matches) > 1:
        return min(matches, key=lambda card: WINDOWS_APIS_BEST_FIRST.index(card.host_api))
    return matches[0]


def _matches(cards: Sequence[CardInfo], wanted: str) -> list[CardInfo]:
    if wanted in ("", "default"):
        default = [card for card in cards if card.default]
        twins = [card for card in cards if default and _short(card) == _short(default[0])]
        return twins if _one_windows_device(twins) else default
    if wanted.isdecimal() and len(wanted) <= INDEX_DIGITS:
        return [card for card in cards if card.index == int(wanted)]
    unplaced = SOCKET_NUMBER.sub("", wanted)
    return (
        [card for card in cards if wanted in (card.identity.casefold(), card.name.casefold())]
        or [card for card in cards if unplaced == SOCKET_NUMBER.sub("", card.identity.casefold())]
        or [card for card in cards if wanted in card.identity.casefold()]
        or [card for card in cards if wanted == str(card.index)]
        or [
            card
            for card in cards
            if card.host_api == "MME" and wanted[:MME_NAME_LENGTH].strip() == card.name.casefold()
        ]
    )


def _short(card: CardInfo) -> str:
    return card.name[:MME_NAME_LENGTH].strip()


def _one_windows_device(cards: Sequence[CardInfo]) -> bool:
    apis = {card.host_api for card in cards}
    return (
        len(apis) == len(cards)
        and apis <= set(WINDOWS_APIS_BEST_FIRST)
        and len({_short(card) for card in cards}) == 1
    )


def _listing(cards: Sequence[CardInfo]) -> str:
    return "".join(f"\n  card:{card.index}  {card.identity}" for card in cards)
