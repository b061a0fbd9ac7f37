"""The live meter in a terminal, and Ctrl-C as its stop button."""

import select
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import dsp
from rotorbal.acquisition.alarm import Vibration
from rotorbal.acquisition.live_status import Level, OnStatus, Status, Stop
from rotorbal.cli.alarm import BANNER, ring
from rotorbal.cli.output import tell
from rotorbal.cli.print_reading import vector_cells
from rotorbal.text.figures import amount
from rotorbal.text.names import printable

if TYPE_CHECKING:
    from rich.live import Live

_STATES = {
    "waiting": "Waiting for the tacho",
    "settling": "Waiting for a steady speed",
    "averaging": "Averaging",
    "watching": "Live; Ctrl-C stops",
    "running-up": "Bring the machine up to speed",
    "switch-off": "SWITCH OFF NOW, and let it run down; Enter ends the run",
    "coasting": "Coasting down; the run ends by itself, or on Enter",
}
_BAR_CELLS = 20
_RING_EVERY_S = 1.0


@contextmanager
def stop_button() -> Iterator[Stop]:
    """Give a function that tells whether Ctrl-C was pressed. A second press interrupts."""
    pressed = threading.Event()

    def press(*_: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    before = {number: signal.signal(number, press) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield pressed.is_set
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def enter_pressed() -> bool:
    """Tell, without waiting, whether a line was typed on the terminal. That line is used up."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.kbhit() and msvcrt.getwch() in "\r\n"
    return bool(select.select([sys.stdin], [], [], 0)[0] and sys.stdin.readline())


class Display:
    """Lines that are redrawn in place on a terminal; elsewhere one line is logged each second."""

    def __init__(self) -> None:
        self._live: Live | None = None
        self._logged_s = 0

    def show(self, seconds: float, lines: Sequence[str], *, log: str = "", alarm: str = "") -> None:
        if not sys.stderr.isatty():
            if log and seconds >= self._logged_s + 1:
                self._logged_s = int(seconds)
                tell(log)
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            self._live = Live(console=Console(stderr=True), transient=True, auto_refresh=False)
            self._live.start()
        text = Text()
        if alarm:
            text.append(printable(f"\n{BANNER}\n{alarm}\n\n"), style="bold white on red")
        text.append(printable("\n".join(lines)))
        self._live.update(text, refresh=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()


@contextmanager
def live_meter(alarms: list[str] | None = None) -> Iterator[OnStatus]:
    """Give a function that shows a status. Nothing appears until it is called.

    The first alarm is added to `alarms`, and stays on the terminal once the meter is gone.
    """
    display, told, rung_s = Display(), set[str](), -_RING_EVERY_S
    sounded = [] if alarms is None else alarms

    def show(status: Status) -> None:
        nonlocal rung_s
        if status.alarm and status.seconds - rung_s >= _RING_EVERY_S:
            rung_s = status.seconds
            ring()
        if status.alarm and not sounded:
            sounded.append(status.alarm)
            tell(f"{BANNER} {status.alarm}")
        if status.state == "switch-off" and not sys.stderr.isatty() and status.state not in told:
            told.add(status.state)
            tell("Switch off now, and let the machine run down.")
        heading = f"{_STATES[status.state]}   {status.seconds:.0f} s"
        body = (
            _reading_lines(status.reading)
            if status.reading
            else [*_rough_lines(status.vibration), status.problem]
        )
        levels = level_lines(status.levels)
        log = " | ".join(" ".join(line.split()) for line in (*body, *levels))
        display.show(
            status.seconds,
            [heading, "", *body, "", *levels],
            log=f"{status.seconds:.0f} s | {log}" if status.state == "watching" else "",
            alarm=status.alarm,
        )

    try:
        yield show
    finally:
        display.close()


def level_lines(levels: Sequence[Level]) -> list[str]:
    width = max(len(level.channel) for level in levels)
    lines = []
    for level in levels:
        if level.share is None:
            text = f"±{amount(level.peak, level.unit, 2)}"
        else:
            bar = "#" * round(_BAR_CELLS * level.share)
            hot = "  TOO LOUD" if level.too_loud else ""
            text = f"[{bar:.<{_BAR_CELLS}}] {100 * level.share:3.0f} %{hot}"
        lines.append(f"input {level.channel:<{width}}  {text}")
    return lines


def _rough_lines(seen: Vibration | None) -> list[str]:
    if not seen:
        return []
    speed = f"about {seen.rpm:.0f} rpm" if seen.rpm else "no speed yet"
    level = amount(seen.amplitude, seen.unit, 2) + f" {seen.detector}" * (seen.detector != "peak")
    return [f"{speed}   {seen.channel}: {level}{', clipped' * seen.clipped}"]


def _reading_lines(reading: dsp.Reading) -> list[str]:
    tacho = reading.tacho
    if tacho is None:
        health = "no tacho"
    elif tacho.missed or tacho.false:
        health = f"tacho: {tacho.missed} missed, {tacho.false} false"
    else:
        health = "tacho: good"
    lines = [f"{reading.rpm:.1f} rpm   {health}"]
    for channel in reading.channels:
        name, amplitude, phase, uncertainty = vector_cells(channel)
        lines.append(f"{name:<10}{amplitude:>16}   lag {phase:>6}   {uncertainty}")
    return lines + [f"! {warning.code}" for warning in reading.warnings]
