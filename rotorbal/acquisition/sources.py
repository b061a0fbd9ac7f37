"""Open what a user names: a file, card:NAME, serial:PORT or sim:NAME."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from daq.source import Source
from rotorbal.acquisition.setup import DEFAULT_SETUP, Setup
from rotorbal.errors import RotorbalError
from rotorbal.text.names import match

if TYPE_CHECKING:
    from sims import Rotor

Kind = Literal["file", "card", "serial", "sim"]
_PREFIXES: tuple[Kind, ...] = ("card", "serial", "sim")


def split_source(text: str) -> tuple[Kind, str]:
    """Return the kind of source and its name.

    >>> split_source("Card:USB"), split_source("C:/fan.wav")
    (('card', 'USB'), ('file', 'C:/fan.wav'))
    """
    prefix, colon, name = text.partition(":")
    for kind in _PREFIXES:
        if colon and prefix.strip().casefold() == kind:
            return kind, name.strip()
    return "file", text


def open_source(
    source: str | Path,
    setup: Setup = DEFAULT_SETUP,
    *,
    weights_g: Mapping[str, complex] | None = None,
    seed: int = 0,
    realtime: bool = False,
    coasting: bool = False,
) -> Source:
    """Open a source. A live one starts to capture at once.

    The keywords are for a simulated rotor: the weights on it, in grams at angles against
    rotation; the seed of its noise; whether it plays at the pace of the clock; and whether it
    coasts down through its critical speeds.
    """
    kind, name = split_source(str(source))
    if weights_g and kind != "sim":
        raise RotorbalError("Only a simulated rotor can be given weights here. Use sim:NAME.")
    # Each kind brings libraries that the others do without.
    if kind == "card":
        from daq.card import SoundCard

        return SoundCard(name, rate_hz=setup.rate_hz, inputs=setup.inputs)
    if kind == "serial":
        from daq.serial_adc import SerialAdc

        return SerialAdc(name, baud=setup.baud, rate_hz=setup.rate_hz, time=setup.time)
    if kind == "sim":
        from sims import SimulatedRotor, coast_down

        rotor = simulated_rotor(name)
        planes = [plane.name for plane in rotor.planes]
        return SimulatedRotor(
            coast_down(rotor, seconds=setup.seconds) if coasting else rotor,
            weights={match(plane, planes, "plane"): g for plane, g in (weights_g or {}).items()},
            seconds=setup.seconds,
            rate_hz=setup.rate_hz,
            seed=seed,
            realtime=realtime,
        )
    from daq.files import open_file

    return open_file(
        name, rate_hz=setup.rate_hz, time=setup.time, decimal=setup.decimal, encoding=setup.encoding
    )


def simulated_rotor(name: str) -> "Rotor":
    from rotorbal.acquisition.rotor_file import find_rotor

    return find_rotor(name)


def is_simulated(source: Source) -> bool:
    """Tell whether the samples are a simulated rotor's, at first hand or from a capture."""
    return hasattr(source, "truth") or "simulated" in getattr(source, "notes", {})


def capture_notes(source: Source) -> dict[str, str]:
    """Return what a capture must keep, so that a report never passes it off as a real machine."""
    return {"simulated": "yes"} if is_simulated(source) else {}


def found_again(text: str, source: Source, setup: Setup) -> Setup:
    """Return `setup` with what opens this source again, even after it is plugged in anew."""
    kind, name = split_source(text)
    if kind == "file":
        return setup.without("source")
    return replace(
        setup,
        source=f"{kind}:{getattr(source, 'identity', name)}",
        baud=getattr(source, "baud", None),
    )
