"""Say in a terminal what must not be missed."""

import sys

from rotorbal.acquisition.vibration_limits import STOP
from rotorbal.cli.output import say, say_wrapped

BANNER = f"*** {STOP.upper().rstrip('.')} ***"
_BELL = "\a"


def say_alarm(alarm: str) -> None:
    if alarm:
        ring()
        say(f"\n{BANNER}")
        say_wrapped(alarm)
        say()


def ring() -> None:
    if sys.stderr.isatty():
        print(_BELL, end="", file=sys.stderr, flush=True)


def someone_is_there() -> bool:
    """Tell whether a question would reach a person, rather than upset a script."""
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())
