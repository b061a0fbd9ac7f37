"""The workflow's messages as the page shows them: with its fields in place of options."""

import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

from rotorbal.errors import refusal
from rotorbal.notices import Coded
from rotorbal.text.names import printable

FIELD_OF_OPTION = {
    "--tacho": "Tacho input",
    "--channels": "Sensor inputs",
    "--sensors": "Sensors to read",
    "--rate": "Sample rate",
    "--inputs": "Inputs to open",
    "--baud": "Baud rate",
    "--time": "Time column",
    "--decimal": "Decimal sign",
    "--time-limit": "Longest wait",
    "--sensitivity": "Sensitivity",
    "--full-scale": "Full scale",
    "--counts-per-g": "Counts per g",
    "--highpass": "High-pass corner",
    "--holes": "Holes or blades",
    "--stock": "Stock weights",
}
# A whole command in backquotes stays as it is: it is for the terminal.
_OPTION = re.compile(r"`[^`]*`|--[a-z][a-z-]*")

_log = logging.getLogger(__name__)


def for_page(message: str) -> str:
    """
    >>> for_page("Choose another channel with --tacho, or try `rotorbal info --rate 8`.")
    'Choose another channel with “Tacho input”, or try `rotorbal info --rate 8`.'
    """

    def field(found: re.Match[str]) -> str:
        return f"“{FIELD_OF_OPTION[found[0]]}”" if found[0] in FIELD_OF_OPTION else found[0]

    return _OPTION.sub(field, printable(message))


def warnings_for_page(warnings: Iterable[Coded]) -> list[str]:
    return [for_page(warning.message) for warning in warnings]


def explain(error: BaseException, root: Path) -> str:
    """Return what to show for any error, with paths counted from the jobs' folder."""
    message = refusal(error)
    if message is None:
        _log.error("rotorbal has a fault", exc_info=error)
        return (
            "rotorbal has a fault of its own here; the terminal shows the details. "
            "The runs so far are safe in the job file."
        )
    inside = re.escape(f"{root}{os.sep}") + rf"(\.upload-\w+{re.escape(os.sep)})?"
    return for_page(re.sub(inside, "", message))
