"""Agree a rate and a number of channels with a card, or say why it refuses."""

from daq.card.catalogue import WASAPI, CardInfo
from daq.card.child import Child, JsonObject
from daq.messages import Message
from daq.source import DaqError

MAX_INPUTS = 8
# Nothing outside this is an audio rate; a sound server would accept it and resample.
RATE_RANGE_HZ = (1000, 768_000)
# What nearly all hardware runs at. These host APIs report 44.1 kHz regardless, and resample.
USUAL_RATE_HZ = 48_000.0
APIS_THAT_GUESS_THE_RATE = ("ALSA", "MME", "Windows DirectSound")

# PortAudio's error codes.
INVALID_SAMPLE_RATE = -9997
DEVICE_UNAVAILABLE = -9985


def check_settings(rate_hz: float | None, inputs: int | None) -> None:
    low, high = RATE_RANGE_HZ
    if rate_hz is not None and not low <= rate_hz <= high:
        raise DaqError(
            Message(
                "A sound card cannot run at {hz:g} Hz. Leave {rate_hz} out, or give one such as "
                "48000.",
                hz=rate_hz,
            )
        )
    if inputs is not None and inputs not in range(1, MAX_INPUTS + 1):
        raise DaqError(
            Message(
                "Cannot open {count} inputs. Give {inputs} from 1 to {most}.",
                count=inputs,
                most=MAX_INPUTS,
            )
        )


def start_stream(
    child: Child, card: CardInfo, rate_hz: float | None, inputs: int | None
) -> tuple[float, int]:
    """Start capturing. Return the rate granted and the number of channels in each frame."""
    if inputs is not None and inputs > card.inputs:
        raise DaqError(
            Message(
                "{name!r} has only {count} input{plural}, not {asked}. Give a smaller {inputs}, or "
                "choose another card.",
                name=card.name,
                count=card.inputs,
                plural="s" * (card.inputs > 1),
                asked=inputs,
            )
        )
    refusals = []
    for request in _requests(card, rate_hz, inputs):
        reply = child.ask(request)
        if "error" not in reply:
            return float(reply["rate_hz"]), request["inputs"]
        refusals.append((request, reply))
    codes = {reply.get("code"): request for request, reply in refusals}
    if INVALID_SAMPLE_RATE in codes and refusals[-1][1].get("code") != DEVICE_UNAVAILABLE:
        request = codes[INVALID_SAMPLE_RATE]
        rates = child.ask({**request, "list_rates": True}).get("rates_hz") or [card.rate_hz]
        raise DaqError(
            Message(
                "{name!r} refuses {hz:g} Hz. Leave {rate_hz} out, or give one that it accepts: "
                "{accepted}.",
                name=card.name,
                hz=request["rate_hz"],
                accepted=", ".join(f"{rate:g}" for rate in rates),
            )
        )
    if DEVICE_UNAVAILABLE in codes:
        raise DaqError(
            f"{card.name!r} is busy or has been unplugged. Close the program that is using it "
            "(a call, a recorder, another measurement), and try again."
        )
    raise DaqError(
        f"{card.name!r} cannot be opened ({refusals[-1][1]['error']}). Plug it in again, close "
        "other programs that use it, and check that this program may use the microphone."
    )


def _requests(card: CardInfo, rate_hz: float | None, inputs: int | None) -> list[JsonObject]:
    """What to try, best first."""
    if rate_hz is not None:
        rates = [float(rate_hz)]
    elif card.host_api in APIS_THAT_GUESS_THE_RATE:
        rates = [USUAL_RATE_HZ, card.rate_hz]
    else:
        rates = [card.rate_hz]
    # Opening fewer channels than there are gets the rest mixed into them: open all, and slice.
    counts = [MAX_INPUTS, max(inputs or 0, 2)] if card.virtual else [card.inputs]
    # Exclusive mode bypasses Windows' enhancements and automatic gain.
    modes = [True, False] if card.host_api == WASAPI else [False]
    return [
        {"index": card.index, "rate_hz": rate, "inputs": count, "exclusive": exclusive}
        for exclusive in modes
        for count in dict.fromkeys(counts)
        for rate in dict.fromkeys(rates)
    ]
